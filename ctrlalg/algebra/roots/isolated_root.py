"""One root of an irreducible integer polynomial, known by its number among the isolating balls."""

from __future__ import annotations

from flint import acb, fmpq, fmpq_poly, fmpz_poly

from ctrlalg.algebra.roots.isolation import isolating_balls, refined_ball
from ctrlalg.runtime.precision import precision


def primitive_coefficients(polynomial: fmpq_poly | fmpz_poly) -> tuple[int, ...]:
    """The coefficients of the multiple with coprime integer ones and a positive leading one."""
    integral = fmpq_poly(polynomial).numer()
    content = integral.content() if integral.leading_coefficient() > 0 else -integral.content()
    return tuple(int(c // content) for c in integral.coeffs())


class IsolatedRoot:
    """Root number `index` of the irreducible integer polynomial `coefficients` (lowest power first).

    `Algebraic` adds the operations on such numbers.
    """

    __slots__ = ("_best", "coefficients", "index")

    def __init__(self, coefficients: tuple[int, ...], index: int) -> None:
        self.coefficients = coefficients
        self.index = index
        self._best: tuple[int, acb] | None = None

    @property
    def polynomial(self) -> fmpq_poly:
        """The monic minimal polynomial."""
        return fmpq_poly(list(self.coefficients), self.coefficients[-1])

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def height_bits(self) -> int:
        """The length of the longest coefficient of its minimal polynomial."""
        return max(c.bit_length() for c in self.coefficients)

    @property
    def is_real(self) -> bool:
        return self.degree == 1 or bool(isolating_balls(self.coefficients)[self.index].imag.is_zero())

    def as_rational(self) -> fmpq | None:
        return fmpq(-self.coefficients[0], self.coefficients[1]) if self.degree == 1 else None

    def ball(self, bits: int) -> acb:
        """A ball with at least about `bits` correct bits; exactly real for a real number."""
        if self.degree == 1:
            with precision(bits):
                return acb(self.as_rational())
        known_bits, ball = self._best or (64, isolating_balls(self.coefficients)[self.index])
        if known_bits < bits:
            known_bits, ball = bits, refined_ball(self.coefficients, self.index, ball, bits)
        self._best = known_bits, ball
        return ball

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, IsolatedRoot):
            return False
        return self.coefficients == other.coefficients and self.index == other.index

    def __hash__(self) -> int:
        return hash((self.coefficients, self.index))
