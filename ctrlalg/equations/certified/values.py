"""The matrix behind a certified `Solution`: an enclosure that shrinks until it answers what is asked."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import acb_mat, arb

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.floors import Floor
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.certified.exact_fallback import ExactFallback
from ctrlalg.equations.certified.refinement import GAIN, SOLUTION, Refinement
from ctrlalg.equations.certified.rising_precision import RisingPrecision, proof_context
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, binary_exponent, power_of_two
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure, deciding_radius, round_enclosure

if TYPE_CHECKING:
    import sympy


class CertifiedValue(MatrixValue):
    """The solution or the gain, as `index` says, of an equation that has been proved.

    Questions that balls cannot settle go to the exact solution.
    """

    def __init__(self, enclosures: RisingPrecision[Refinement], index: int, exactly: ExactFallback) -> None:
        self._enclosures, self._index, self._exactly = enclosures, index, exactly
        with proof_context():
            first = enclosures.latest()[index]
            self.shape, self.known_symmetric = first.mid.shape, first.hermitian
            self._scale = binary_exponent(first.mid.norm() + first.radius)
        self.complex_data = enclosures.balanced.equation.is_complex
        self._rounded: Array | None = None

    def _exact_value(self) -> MatrixValue:
        return self._exactly.value(self._index)

    def enclosure(self) -> ScaledEnclosure:
        return self._enclosures.latest()[self._index]

    def narrow(self, radius: arb) -> ScaledEnclosure:
        """Return an enclosure of about this radius, or raise `Breakdown`. Call it inside `proof_context`."""
        return self._enclosures.narrow(self._index, radius)

    def balls(self, bits: int) -> acb_mat:
        try:
            with proof_context():
                return self.narrow(power_of_two(self._scale - bits)).balls()
        except Breakdown:
            return self._exact_value().balls(bits)

    def rounded(self) -> Array:
        if self._rounded is None:
            try:
                with proof_context():
                    self._rounded = self._round()
            except Breakdown:
                self._rounded = self._exact_value().rounded()
        return self._rounded

    def floor(self) -> Floor:
        if self._index == GAIN and self._exactly.equation.E is None:
            return CertifiedValue(self._enclosures, SOLUTION, self._exactly).gain_floor()
        return super().floor()

    def _round(self) -> Array:
        """Shrink the enclosure until it decides the rounding."""
        enclosure, floor, bits = self.enclosure(), self.floor(), 16
        while (result := round_enclosure(enclosure, floor)) is None:
            bits *= 2
            radius = (enclosure.radius * power_of_two(-bits)).upper()
            guess = deciding_radius(enclosure, floor)
            enclosure = self.narrow(radius if guess is None else radius.min(guess))
        if self.known_symmetric and not (result == result.conj().T).all():
            return self.mirrored(result)
        return result

    def exact(self) -> Matrix:
        return self._exact_value().exact()

    def entry(self, i: int, j: int) -> Algebraic:
        return self._exact_value().entry(i, j)

    def to_sympy(self) -> sympy.Matrix:
        return self._exact_value().to_sympy()

    def is_real(self) -> bool:
        # The solution is unique, and the conjugate of a real equation is the same equation.
        if not self.complex_data:
            return True
        return all(z.imag.contains(0) for z in self.balls(128).entries()) and self._exact_value().is_real()

    def is_rational(self) -> bool:
        return self.is_real() and self._exact_value().is_rational()

    def is_zero(self) -> bool:
        return all(z.contains(0) for z in self.balls(128).entries()) and self._exact_value().is_zero()
