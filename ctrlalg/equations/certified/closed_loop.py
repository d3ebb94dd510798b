"""The closed loop of a certified Riccati solution: its gain, its poles and their side."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from ctrlalg.algebra.inertia import Inertia
from ctrlalg.equations.certified.exact_fallback import ExactFallback
from ctrlalg.equations.certified.refinement import GAIN, SOLUTION
from ctrlalg.equations.certified.riccati import BalancedRiccati, RiccatiRefinement
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, RisingPrecision, proof_context
from ctrlalg.equations.certified.values import CertifiedValue
from ctrlalg.equations.results.riccati import ClosedLoop, Sides, loop_of
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.errors import DoubleRangeError
from ctrlalg.numerics.enclosures.in_arb import as_balls
from ctrlalg.numerics.enclosures.in_doubles import DoubleEnclosure, above, modulus_below
from ctrlalg.numerics.enclosures.interface import (
    Array,
    Breakdown,
    binary_exponent,
    ldexp,
    power_of_two,
)
from ctrlalg.numerics.theorems.gershgorin import Estimates, by_gershgorin
from ctrlalg.numerics.theorems.rouche import by_rouche, symmetrized
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import PROVED_POLES
from ctrlalg.runtime.precision import precision, rising_precision

if TYPE_CHECKING:
    import sympy

# Poles are proved to this many bits, which leaves room for rounding them within 2^-40.
_POLE_BITS = 41


class CertifiedLoop(ClosedLoop):
    """The loop of an equation whose solution is proved to be stabilizing, or anti-stabilizing."""

    def __init__(
        self,
        balanced: BalancedRiccati,
        enclosures: RisingPrecision[RiccatiRefinement],
        exactly: ExactFallback,
    ) -> None:
        self._balanced, self._enclosures, self._exactly = balanced, enclosures, exactly
        self._equation = balanced.equation
        self._gain = CertifiedValue(enclosures, GAIN, exactly)

    def gain(self) -> MatrixValue:
        return self._gain

    def exact_poles(self) -> list[sympy.Expr]:
        return loop_of(self._exactly.riccati_solution).exact_poles()

    def sides(self) -> Sides:
        size = self._balanced.size
        return Sides(size, 0, 0) if self._equation.stabilizing else Sides(0, 0, size)

    def inertia(self, X: MatrixValue) -> Inertia | None:
        # The balanced solution is congruent to X.
        with proof_context():
            mid, radius, *_ = self._enclosures.latest()[SOLUTION]
            scale = binary_exponent(mid.norm() + radius)
            high = mid.expansion(scale).high
            # The midpoint is `high` up to its rounding, and up to what an Expansion may miss.
            error = float((radius * power_of_two(-scale)).upper()) + 2.0**-799
            balanced = DoubleEnclosure(high, above(2 * DoubleEnclosure.rounded(high).rad + error, 3))
        if balanced.is_positive_definite():
            return Inertia(len(high), 0, 0)
        if (-balanced).is_positive_definite():
            return Inertia(0, 0, len(high))
        return super().inertia(X)

    def rounded_gain_stabilizes(self) -> bool:
        if not self._equation.stabilizing:
            return False
        rounded = self._gain.rounded()
        with proof_context():
            gain = self._gain.enclosure()
            balanced = ldexp(rounded, -gain.exponents)
            if not (ldexp(balanced, gain.exponents) == rounded).all():
                return False
            near = type(gain.mid).around(balanced, 2 * DOUBLE_BITS)
            return bool(self._enclosures.proved.loop.tolerates((near - gain.mid).norm() + gain.radius))

    def poles(self) -> Array:
        return self._poles

    @cached_property
    def _poles(self) -> Array:
        try:
            with proof_context():
                if self._balanced.size <= PROVED_POLES.value:
                    values = self._proved_poles()
                else:
                    values = self._backward_stable_poles()
        except Breakdown:
            return np.asarray(self._exactly.riccati_solution.poles)
        if not np.isfinite(values).all():
            raise DoubleRangeError
        return np.sort_complex(self._kept_on_their_side(values))

    def _balls(self, bits: int | None) -> tuple[arb_mat | acb_mat, arb_mat | acb_mat | None]:
        """Enclose the balanced closed loop and E, to `bits` bits or as they are known now."""
        if bits is not None:
            B_norm = self._enclosures.proved.loop.center.B.norm()
            self._enclosures.narrow(GAIN, (power_of_two(-bits) / (B_norm + 1)).lower(), bits)
        center, radii, _ = self._enclosures.proved.loop
        with precision((bits or 0) + 128):
            F = as_balls(center.F, center.B.norm() * radii.gain)
            E = None if center.E is None else as_balls(center.E, arb(0))
        return F, E

    def _is_sharp(self, found: Estimates) -> bool:
        """Whether the errors are as small as is promised of the poles."""
        values, errors = found
        if self._equation.discrete:
            return bool((errors <= np.maximum(modulus_below(values), 1) * 2.0**-_POLE_BITS).all())
        allowed = np.minimum(modulus_below(values) * 2.0**-_POLE_BITS, np.abs(values.real) / 1024)
        return bool((errors <= allowed).all())

    def _proved_poles(self) -> Array:
        def tolerance(z: acb) -> arb:
            # One tolerance for the proof and four for the symmetry stay within 2^-40.
            size = abs(z).max(1) if self._equation.discrete else abs(z.real)
            return size * power_of_two(-_POLE_BITS - 2)

        time = self._balanced.scaling.time
        for found in by_gershgorin(*self._balls(None), 128):
            if self._is_sharp(found):
                return ldexp(found.values, time)
        for bits in rising_precision("the closed-loop poles", 192):
            F, E = self._balls(bits)
            # Eigenvectors are the cheaper way for a large matrix, but never get past a Jordan block.
            if self._balanced.size > 12 and bits < 512:
                for found in by_gershgorin(F, E, bits):
                    if self._is_sharp(found):
                        return ldexp(found.values, time)
            roots = by_rouche(F, E, bits, tolerance)
            if roots is not None and not self._equation.is_complex:
                roots = symmetrized(roots, tolerance)
            if roots is not None:
                break
        return np.array([complex(z * power_of_two(time)) for z in roots or ()])

    def _backward_stable_poles(self) -> Array:
        """Return LAPACK's eigenvalues of the true closed loop, or of a better conditioned similar matrix."""
        time, values = self._balanced.scaling.time, None
        if self._enclosures.proved.approximator.bits == DOUBLE_BITS:
            center, radii, _ = self._enclosures.proved.loop
            # What may be zero is made zero, so that LAPACK sees a triangular structure.
            F = center.F.floats().copy()
            F[np.abs(F) <= float(center.B.norm() * radii.gain + center.F.radius())] = 0
            with suppress(np.linalg.LinAlgError):
                if center.E is not None:
                    F = np.linalg.solve(center.E.floats(), F)
                values = np.linalg.eigvals(F)
                stable = np.abs(values) < 1 if self._equation.discrete else values.real < 0
                if (stable == self._equation.stabilizing).all():
                    return ldexp(values.astype(complex), time)
        bits = self._enclosures.proved.approximator.bits + 64
        for found in by_gershgorin(*self._balls(bits), bits + 192):
            values = found.values
            if self._is_sharp(found):
                break
        return self._proved_poles() if values is None else ldexp(values.astype(complex), time)

    def _kept_on_their_side(self, values: Array) -> Array:
        """Move just to their proved side the poles that errors put on or over the boundary."""
        stable = self._equation.stabilizing
        if not self._equation.discrete:
            least = math.ulp(0.0)
            values.real = np.minimum(values.real, -least) if stable else np.maximum(values.real, least)
            return values
        doubtful = np.abs(values) > 1 - 1e-15 if stable else np.abs(values) < 1 + 1e-15
        nudge = 1 - 2.0**-52 if stable else 1 + 2.0**-52
        for k in np.flatnonzero(doubtful):
            z = complex(values[k]) or 1.0
            if (abs(z) > 1) == stable:
                z /= abs(z)
            while not _on_side(z, stable):
                z *= nudge
            values[k] = z
        return values


def _on_side(z: complex, stable: bool) -> bool:
    """Whether z is strictly inside (or outside) the unit circle, both truly and as ``abs`` sees it."""
    square = Fraction(z.real) ** 2 + Fraction(z.imag) ** 2
    if stable:
        return square < 1 and abs(z) < 1
    return square > 1 and abs(z) > 1
