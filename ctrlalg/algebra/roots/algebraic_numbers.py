"""Algebraic numbers, each an isolated root of its minimal polynomial over the rationals."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from flint import acb, acb_mat, acb_poly, arb, fmpq, fmpq_poly, fmpz_poly

from ctrlalg.algebra.numbers.balls import round_balls
from ctrlalg.algebra.numbers.number_text import format_number
from ctrlalg.algebra.roots.isolated_root import IsolatedRoot, primitive_coefficients
from ctrlalg.runtime.precision import precision, rising_precision

if TYPE_CHECKING:
    import sympy

# Given a working precision in bits, a ball around one fixed number. The radius tends to zero.
BallAtPrecision = Callable[[int], acb]


class Algebraic(IsolatedRoot):
    """An algebraic number: exact signs, order and symmetries, and conversion to floats and SymPy."""

    __slots__ = ()

    @staticmethod
    def rational(value: fmpq | int) -> Algebraic:
        value = fmpq(value)
        return Algebraic((-int(value.p), int(value.q)), 0)

    @staticmethod
    def conjugates(irreducible: fmpq_poly | fmpz_poly) -> list[Algebraic]:
        """All roots of an irreducible polynomial. Nothing is isolated until a ball is needed."""
        coefficients = primitive_coefficients(irreducible)
        return [Algebraic(coefficients, index) for index in range(len(coefficients) - 1)]

    @staticmethod
    def roots_of(polynomial: fmpq_poly | fmpz_poly) -> list[tuple[Algebraic, int]]:
        """The distinct roots of a nonzero polynomial, with their multiplicities, in a fixed order."""
        factors = sorted(
            polynomial.factor()[1], key=lambda pair: (pair[0].degree(), primitive_coefficients(pair[0]))
        )
        return [(root, count) for factor, count in factors for root in Algebraic.conjugates(factor)]

    @staticmethod
    def identify(polynomial: fmpq_poly | fmpz_poly, enclosure: BallAtPrecision) -> Algebraic:
        """The number in `enclosure`, which the caller knows to be a root of `polynomial`."""
        factors = [factor for factor, _ in polynomial.factor()[1]]
        for bits in rising_precision("which factor has a given root"):
            if len(factors) <= 1:
                break
            with precision(bits):
                ball = acb(enclosure(bits))
                factors = [f for f in factors if acb_poly(fmpq_poly(f).numer())(ball).contains(0)]
        return Algebraic.select([root for f in factors for root in Algebraic.conjugates(f)], enclosure)

    @staticmethod
    def select(candidates: list[Algebraic], enclosure: BallAtPrecision) -> Algebraic:
        """The number in `enclosure`, which the caller knows to be one of the distinct `candidates`."""
        for bits in rising_precision("which root lies in a given ball"):
            if len(candidates) <= 1:
                break
            with precision(bits):
                ball = acb(enclosure(bits))
            candidates = [root for root in candidates if root.ball(bits).overlaps(ball)]
        if not candidates:
            raise ValueError("the ball holds none of the given roots")
        return candidates[0]

    def _image(self, coefficients: list[int], function: Callable[[acb], acb]) -> Algebraic:
        """The `function` of this number, given the minimal polynomial of that value."""
        candidates = Algebraic.conjugates(fmpz_poly(coefficients))
        return Algebraic.select(candidates, lambda bits: function(self.ball(bits)))

    def conjugate(self) -> Algebraic:
        return self if self.is_real else self._image(list(self.coefficients), acb.conjugate)

    def __neg__(self) -> Algebraic:
        reflected = [-c if k % 2 else c for k, c in enumerate(self.coefficients)]
        return self._image(reflected, lambda z: -z)

    def inverse(self) -> Algebraic:
        if not self:
            raise ZeroDivisionError("inverse of zero")
        return self._image(list(self.coefficients[::-1]), lambda z: 1 / z)

    def real_sign(self) -> int:
        """The sign of the real part. It is zero exactly when -z is the conjugate of z."""
        symmetric = not any(self.coefficients[1::2]) or not self
        if symmetric and -self == self.conjugate():
            return 0
        return nonzero_sign(lambda bits: self.ball(bits).real)

    def modulus_sign(self) -> int:
        """The sign of |z| - 1. It is zero exactly when 1/z is the conjugate of z."""
        reciprocal = self.coefficients in (self.coefficients[::-1], (-1, 1))
        if reciprocal and self.inverse() == self.conjugate():
            return 0
        return nonzero_sign(lambda bits: abs(self.ball(bits)) - 1)

    def __lt__(self, other: Algebraic) -> bool:
        if not (self.is_real and other.is_real):
            raise TypeError("only real numbers are ordered")
        return self != other and nonzero_sign(lambda bits: (self.ball(bits) - other.ball(bits)).real) < 0

    def __bool__(self) -> bool:
        return self.coefficients[0] != 0

    def __reduce__(self) -> tuple[type[Algebraic], tuple[tuple[int, ...], int]]:
        return Algebraic, (self.coefficients, self.index)

    def __complex__(self) -> complex:
        """The nearest complex double."""
        for bits in rising_precision("the rounding of a root"):
            rounded = round_balls(acb_mat([[self.ball(bits)]]))
            if rounded is not None:
                return complex(rounded[0, 0])
        raise AssertionError("rising_precision ends by raising")

    def __str__(self) -> str:
        value = self.as_rational()
        if value is not None and value.height_bits() <= 20:
            return str(value)
        return format_number(complex(self))

    def __repr__(self) -> str:
        return f"<Algebraic of degree {self.degree} near {self}>"

    def to_sympy(self) -> sympy.Expr:
        """A rational, radicals where they are found, otherwise a ``CRootOf``."""
        from ctrlalg.algebra.roots.radicals import expression

        return expression(self)


def nonzero_sign(enclosure: Callable[[int], arb]) -> int:
    """The sign of a real number that the caller knows not to be zero."""
    for bits in rising_precision("the sign of a number"):
        with precision(bits):
            ball = enclosure(bits)
            if ball > 0:
                return 1
            if ball < 0:
                return -1
    raise AssertionError("rising_precision ends by raising")
