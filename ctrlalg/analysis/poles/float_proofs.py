"""Guesses in double precision, and the proofs that double precision can give about them."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from operator import add

import numpy as np
from flint import acb, arb, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import nearest_double, widened
from ctrlalg.analysis.poles.stiff_pairs import sharp_disks
from ctrlalg.analysis.regions.inequality import Blocks, Form
from ctrlalg.errors import DoubleRangeError
from ctrlalg.numerics.approximate.balancing import balancing_exponents
from ctrlalg.numerics.approximate.region_lyapunov import solve_for_circle, solve_for_curve
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.numerics.theorems.gershgorin import gershgorin_disks
from ctrlalg.numerics.theorems.inertia import count_by_inertia
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import DESCRIPTOR_ORDER
from ctrlalg.runtime.precision import precision

# Beyond this, squares and products of entries could overflow inside LAPACK.
_LARGEST = 1e100


class Quotient(Operand):
    """E^-1 A, and its enclosure if doubles give one. Its exact entries are long, and seldom needed."""

    def __init__(self, E: Operand, A: Operand, enclosure: DoubleEnclosure | None) -> None:
        self.E, self.A, self.enclosure = E, A, enclosure
        self.shape, self.is_complex = A.shape, A.is_complex or E.is_complex

    def _evaluate(self) -> Matrix:
        return self.E.exact.solve(self.A.exact)

    @cached_property
    def sharp_disks(self) -> list[acb] | None:
        """As `gershgorin`, with far more digits and at a far higher cost."""
        DESCRIPTOR_ORDER.check(self.shape[0])
        return sharp_disks(self.A.exact, self.E.exact)


def _enclosure(M: Operand) -> DoubleEnclosure:
    if isinstance(M, Quotient):
        return M.enclosure or DoubleEnclosure(np.zeros(M.shape), np.full(M.shape, np.inf))
    if isinstance(M, Exact) and M.matrix.field in (QQ, GAUSSIAN):
        with suppress(DoubleRangeError):
            return DoubleEnclosure.rounded(_nearest_doubles(M))
    return DoubleEnclosure.of(M)


def _nearest_doubles(M: Exact) -> np.ndarray:
    """Round rational or Gaussian rational entries, which is several times faster than by way of balls."""

    def rounded(parts: Iterable[fmpq]) -> np.ndarray:
        return np.array([nearest_double(x) if x else 0.0 for x in parts])

    entries = M.matrix.entries()
    if M.matrix.field is QQ:
        return rounded(entries).reshape(M.shape)
    interleaved = rounded(x.residue[k] for x in entries for k in (0, 1))
    array = interleaved.view(complex) if M.is_complex else interleaved[::2]
    return array.reshape(M.shape)


def enclose(M: Operand | Matrix) -> DoubleEnclosure | None:
    """An enclosure of a numeric matrix, or None if an entry is too large for work in doubles."""
    found = _enclosure(M if isinstance(M, Operand) else Exact(M))
    return found if found.moduli().max(initial=0) < _LARGEST else None


def balanced(A: DoubleEnclosure) -> DoubleEnclosure:
    """A similar matrix whose rows and columns have like norms."""
    exponents = balancing_exponents(A.mid)
    return A.scaled(exponents - exponents[:, None]) if exponents.any() else A


def gershgorin(M: Operand) -> list[acb] | None:
    """Balls around disks that hold the eigenvalues; k disks apart from the rest hold k of them."""
    A = _enclosure(M)
    largest = A.moduli().max()
    if not np.isfinite(largest):
        return None
    exponent = int(np.frexp(largest)[1])
    disks = gershgorin_disks(balanced(A.scaled(-exponent)))
    if disks is None:
        return None
    centers, radii = disks
    with precision(64):
        scale = arb(2) ** exponent
        return [widened(acb(z), arb(r)) * scale for z, r in zip(centers.tolist(), radii.tolist())]


@np.errstate(all="ignore")
def guess_solution(A: np.ndarray, form: Form) -> np.ndarray | None:
    """Roughly the P for which the sum of ``c[i, j] A'^i P A^j`` is I, by Bartels and Stewart's method."""
    coefficients = enclose(form.c)
    if coefficients is None:
        return None
    c = coefficients.mid
    is_circle = len(c) == 2 and form.signature == (1, 0, 1)
    try:
        P = solve_for_circle(A, c) if is_circle else solve_for_curve(A, c)
    except (np.linalg.LinAlgError, ValueError, Breakdown):
        return None
    P = (P + P.conj().T) / 2
    if not np.abs(P).max() < _LARGEST:
        return None
    return P if np.iscomplexobj(A) or np.iscomplexobj(c) else P.real


def apply_enclosed(blocks: Blocks, A: DoubleEnclosure, P: DoubleEnclosure) -> DoubleEnclosure | None:
    """Enclose the sum of the Kronecker products of ``C[i, j]`` and ``A'^i P A^j``."""
    terms = []
    for (i, j), block in blocks.items():
        C = enclose(block)
        if C is None:
            return None
        X = P
        for _ in range(i):
            X = A.H @ X
        for _ in range(j):
            X = X @ A
        terms.append(_kronecker(C, X))
    total = reduce(add, terms)
    return total if np.isfinite(total.moduli()).all() else None


def _kronecker(C: DoubleEnclosure, X: DoubleEnclosure) -> DoubleEnclosure:
    """Enclose the Kronecker product of two square matrices, as a product entry by entry."""
    m, n = len(C.mid), len(X.mid)
    spread = DoubleEnclosure(*(part.repeat(n, axis=0).repeat(n, axis=1) for part in (C.mid, C.rad)))
    tiled = DoubleEnclosure(np.tile(X.mid, (m, m)), np.tile(X.rad, (m, m)))
    return spread * tiled


def inertia_count(A: DoubleEnclosure, form: Form) -> int | None:
    """How many eigenvalues have h > 0, if it is proved that none has h = 0, which is a line or a circle.

    The inertia theorem needs no eigenvectors, so this serves defective matrices.
    """
    A = balanced(A)
    guess = guess_solution(A.mid, form)
    if guess is None:
        return None
    P = DoubleEnclosure.exact(guess)
    residual = apply_enclosed(form.blocks, A, P)
    return None if residual is None else count_by_inertia(P, residual)
