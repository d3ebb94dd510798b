"""All eigenvalues of a pencil, with proved errors. Only the clusters that need it get more work."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
from flint import acb, arb
from scipy.optimize import linear_sum_assignment

from ctrlalg.numerics.approximate.schur import Schur
from ctrlalg.numerics.eigenvalues.eigenbasis import Block, Eigenbasis, Tolerance, standard_form
from ctrlalg.numerics.eigenvalues.pencil import Pencil, upper_double
from ctrlalg.numerics.enclosures.double_enclosure import UNIT, above, below, modulus_above, modulus_below
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, binary_exponent, ldexp
from ctrlalg.numerics.theorems.gershgorin import Estimates
from ctrlalg.numerics.theorems.rouche import by_rouche
from ctrlalg.runtime.precision import precision

# Bounds are kept in doubles, which underflow not far beyond this.
MOST_BITS = 768
# A Jordan block of order k needs over 40 k bits, so no larger one is within reach.
_LARGEST_POLYNOMIAL = 16
# Each change of basis improves the conditioning by some 30 bits, and costs about twice as many.
_BITS_PER_BASIS = 64
_LARGEST_RADIUS = 2.0**-64
# Values are not moved further than this just to tidy them.
_NEGLIGIBLE = 2.0**-44


class EnclosedSpectrum:
    """The eigenvalues of a pencil. `found` matches them one to one, with multiplicity, within its errors.

    Use it inside ``with precision(...)``, and with NumPy's warnings off. `form` is as in `Eigenbasis`.
    """

    def __init__(
        self,
        pencil: Pencil,
        tolerance: Tolerance,
        depth: int = 0,
        nudged: bool = False,
        form: Schur | None = None,
    ) -> None:
        self._tolerance, self._depth = tolerance, depth
        self._basis = Eigenbasis.of(pencil, tolerance, nudged, form)
        if self._basis is None:
            self.found = _unproved(pencil)
            return
        apart, joined = self._basis.estimates()
        self.found = joined
        if not self.is_sharp:
            rough = self.rough
            self.found = Estimates(*(np.where(rough, *choices) for choices in zip(apart, joined)))
            if self._basis.is_nudged:
                self._take_lapacks_values(pencil)
            clusters = [members for members in self._basis.members(rough) if 1 < len(members) < pencil.size]
            self._resolve(self._basis.blocks(clusters), 0)

    @property
    def rough(self) -> Array:
        """Where the error is above the tolerance."""
        return rough(self.found, self._tolerance)

    @property
    def is_sharp(self) -> bool:
        return not self.rough.any()

    def refine(self, pencil: Pencil, bits: int) -> None:
        """Work on the rough clusters with `bits` bits, given an enclosure of the pencil as narrow as that."""
        if self._basis is None or self.is_sharp:
            return
        blocks: list[Block] = []
        with suppress(Breakdown, np.linalg.LinAlgError):
            blocks = list(self._basis.refined_blocks(self._basis.members(self.rough), pencil, bits))
            self._resolve(blocks, bits)
        accurate = pencil.F.norm() * 2.0**-48
        if self.is_sharp or self._basis.is_nudged or any(block.radius < accurate for _, block in blocks):
            return
        # The basis was independent, but too nearly dependent for the refinement to converge.
        other = EnclosedSpectrum(pencil, self._tolerance, self._depth, nudged=True)
        other.refine(pencil, bits)
        if other.rough.sum() <= self.rough.sum() and np.isfinite(other.found.errors).all():
            self._basis, self.found = other._basis, other.found

    def _take_lapacks_values(self, pencil: Pencil) -> None:
        """Where nothing better is known, estimate by the pencil's own eigenvalues, not by a nearby one's."""
        (values, errors), rough, plain = self.found, self.rough, _unproved(pencil).values
        if np.isfinite(plain).all() and np.isfinite(values).all():
            plain = plain[linear_sum_assignment(np.sqrt(np.abs(values[:, None] - plain)))[1]]
            errors[rough] = above(errors + modulus_above(plain - values), 2)[rough]
            values[rough] = plain[rough]

    def _resolve(self, blocks: Iterable[Block], bits: int) -> None:
        for members, block in blocks:
            if not block.radius.is_finite() or (not bits and self._depth > 1):
                continue
            found = _of_block(block, self._tolerance, bits, self._depth + 1)
            sharp = not rough(found, self._tolerance).any()
            if sharp or np.log(found.errors).sum() < np.log(self.found.errors[members]).sum():
                self.found.values[members], self.found.errors[members] = found


def rough(found: Estimates, tolerance: Tolerance) -> Array:
    """Return where the error is above the tolerance."""
    return ~(found.errors <= tolerance(found.values))


def with_known(found: Estimates, known: Estimates, tolerance: Tolerance) -> Estimates | None:
    """Return all eigenvalues sharp, if those that `found` has not are among the `known` ones.

    An eigenvalue in a disk that meets none of the known ones is another one. So it is enough to count.
    """
    distances = below(modulus_below(found.values[:, None] - known.values))
    apart = (distances > above(found.errors[:, None] + known.errors)).all(axis=1)
    others = apart & ~rough(found, tolerance)
    if others.sum() + len(known.values) != len(found.values):
        return None
    return Estimates(*(np.concatenate([ours[others], theirs]) for ours, theirs in zip(found, known)))


def _unproved(pencil: Pencil) -> Estimates:
    values = np.full(pencil.size, np.nan, dtype=complex)
    with suppress(np.linalg.LinAlgError):
        values = np.linalg.eigvals(standard_form(pencil)).astype(complex)
    return Estimates(values, np.full(pencil.size, np.inf))


def _of_block(block: Pencil, tolerance: Tolerance, bits: int, depth: int) -> Estimates:
    """Estimate the eigenvalues of a cluster's block. Less its mean, doubles see it magnified."""
    size, floats = block.size, block.F.floats()
    shift = np.trace(floats) / size
    if not np.abs(floats - shift * np.eye(size)).max() < abs(shift) / 2:
        shift = 0.0
    working = max(bits, 128) + 64
    with precision(working):
        centered = block.F - type(block.F).around(shift * np.eye(size), working)
    # No eigenvalue exceeds the norm.
    norm = centered.norm() + block.radius
    found = Estimates(np.full(size, shift, dtype=complex), np.full(size, upper_double(norm)))
    if size == 1 or not rough(found, tolerance).any():
        return found
    scale = binary_exponent(norm)
    magnified = Pencil(centered.scaled(-scale), None, block.radius * arb((1, -scale)))
    inner = EnclosedSpectrum(
        magnified, lambda z: ldexp(tolerance(shift + ldexp(z, scale)), -scale) / 2, depth
    )
    if not inner.is_sharp and bits and size <= _LARGEST_POLYNOMIAL:
        with precision(working):
            roots = by_rouche(*block.balls(), working, in_balls(tolerance))
        if roots is not None:
            return of_roots(roots, tolerance)
    # Refining cannot shrink the block's own radius, and an ill-conditioned basis magnifies that.
    if depth * _BITS_PER_BASIS <= bits and magnified.radius < _LARGEST_RADIUS:
        inner.refine(magnified, bits + min(scale - binary_exponent(block.F.norm()), 0))
    values = shift + ldexp(inner.found.values, scale)
    errors = above(ldexp(inner.found.errors, scale) + UNIT * modulus_above(values), 2)
    return Estimates(values, errors) if np.isfinite(errors).all() else found


def in_balls(tolerance: Tolerance) -> Callable[[acb], arb]:
    """Return the tolerance for Rouché's theorem. Half is left for rounding to doubles."""
    return lambda z: arb(float(tolerance(np.array([complex(z)]))[0]) / 2)


def of_roots(roots: list[acb], tolerance: Tolerance) -> Estimates:
    """Round what Rouché's theorem proved with ``in_balls(tolerance)``.

    Each root has a disk whose radius is its half tolerance over 2n, and is matched within its connected
    group of disks. So its error is at most the largest half tolerance among the roots that near.
    """
    values = np.array([complex(z) for z in roots])
    halves, rounding = tolerance(values) / 2, UNIT * modulus_above(values)
    # A group is no wider than the largest half tolerance in it.
    reach = above(2 * (halves + rounding) + 2 * rounding[:, None], 4)
    near = np.abs(values[:, None] - values) <= reach
    return Estimates(values, above(np.where(near, halves, 0).max(axis=1) + rounding, 2))


def tidied(found: Estimates, real: bool) -> Estimates:
    """Make zero what may be zero, and for a `real` pencil give real numbers and exact conjugate pairs.

    The errors grow by the distances moved.
    """
    values = np.where(modulus_above(found.values) <= found.errors.clip(max=_NEGLIGIBLE), 0, found.values)
    if real and not np.array_equal(np.sort_complex(values), np.sort_complex(values.conj())):
        values = _symmetric(values, found.errors)
    moved = values != found.values
    errors = np.where(moved, above(found.errors + modulus_above(values - found.values), 2), found.errors)
    return Estimates(values, errors)


def _symmetric(values: Array, errors: Array) -> Array:
    """Pair each value, the surest first, with the nearest to its mirror image, or else make it real."""
    result = values.copy()
    free = np.ones(len(values), dtype=bool)
    for k in np.argsort(errors):
        if not free[k]:
            continue
        free[k] = False
        distances = np.where(free, np.abs(values - values[k].conjugate()), np.inf)
        partner = distances.argmin()
        noise = min(errors[k], _NEGLIGIBLE * abs(values[k]))
        if abs(values[k].imag) > max(distances[partner], noise):
            result[partner], free[partner] = values[k].conjugate(), False
        else:
            result[k] = values[k].real
    return result
