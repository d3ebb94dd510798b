"""The closed loop of a certified Riccati solution: its gain, its poles and their side."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ctrlalg.algebra.linear.inertia import Inertia
from ctrlalg.equations.certified.exact_fallback import ExactFallback
from ctrlalg.equations.certified.pole_proof import POLE_BITS, PoleProof, ProvedPoles
from ctrlalg.equations.certified.refinement import GAIN, SOLUTION
from ctrlalg.equations.certified.riccati import BalancedRiccati, RiccatiRefinement
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, RisingPrecision, proof_context
from ctrlalg.equations.certified.values import CertifiedValue
from ctrlalg.equations.results.riccati import ClosedLoop, Sides, loop_of
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.errors import DoubleRangeError, PoleAccuracyWarning
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure, above
from ctrlalg.numerics.enclosures.interface import (
    Array,
    Breakdown,
    binary_exponent,
    ldexp,
    power_of_two,
)
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.warn import warn

if TYPE_CHECKING:
    import sympy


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
            solution = self._enclosures.latest()[SOLUTION]
            mid, radius = solution.mid, solution.radius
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
        """Whether the loop's Lyapunov function also holds for the float64 gain. False decides nothing."""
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
        values, error = self._poles
        if not error <= 2.0**-POLE_BITS:
            warn(_accuracy_warning(error, self._balanced.size))
        return values

    @cached_property
    def _poles(self) -> ProvedPoles:
        try:
            with proof_context():
                values, error = PoleProof(self._balanced, self._enclosures).poles()
        except Breakdown:
            return ProvedPoles(np.asarray(self._exactly.riccati_solution.poles), error=0.0)
        if not np.isfinite(values).all():
            raise DoubleRangeError
        return ProvedPoles(np.sort_complex(self._kept_on_their_side(values)), error)

    def _kept_on_their_side(self, values: Array) -> Array:
        """Nudge back each value that its error has put on or over the boundary. The true poles are not."""
        stable = self._equation.stabilizing
        if not self._equation.discrete:
            least = math.ulp(0.0)
            if stable:
                values.real = np.minimum(values.real, -least)
            else:
                values.real = np.maximum(values.real, least)
            return values
        if stable:
            doubtful, nudge = np.abs(values) > 1 - 1e-15, 1 - 2.0**-52
        else:
            doubtful, nudge = np.abs(values) < 1 + 1e-15, 1 + 2.0**-52
        for k in np.flatnonzero(doubtful):
            z = complex(values[k]) or 1.0
            if (abs(z) > 1) == stable:
                z /= abs(z)
            while not _on_side(z, stable):
                z *= nudge
            values[k] = z
        return values


def _accuracy_warning(error: float, size: int) -> PoleAccuracyWarning:
    # Moving a pole to its side can add as much again, and the error is relative to the true pole.
    digits = math.floor(-math.log10(4 * error)) if error < 0.025 else 0
    return PoleAccuracyWarning(
        f"the closed-loop poles are ill-conditioned, and only {digits} of the usual 12 digits are proved to "
        "hold for all of them. The solution, the gain and the side of the poles are proved. To prove the "
        f"poles too, which can take long, use `with ctrlalg.limits(proved_poles={size}):`",
        digits=digits,
    )


def _on_side(z: complex, stable: bool) -> bool:
    """Whether z is strictly inside (or outside) the unit circle, both truly and as ``abs`` sees it."""
    square = Fraction(z.real) ** 2 + Fraction(z.imag) ** 2
    if stable:
        return square < 1 and abs(z) < 1
    return square > 1 and abs(z) > 1
