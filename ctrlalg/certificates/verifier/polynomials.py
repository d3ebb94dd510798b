"""Matrices that are polynomial or rational in the parameters of a box."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from math import comb, prod
from operator import add
from typing import Any, TypeVar

from ctrlalg.certificates.verifier.matrices import Matrix, identity, scalar
from ctrlalg.certificates.verifier.refusals import bit_length, confirm, expect, reserve

Powers = tuple[int, ...]  # One exponent for each parameter.
Cell = list[tuple[Fraction, Fraction]]  # The lowest and highest value of each parameter.


class Polynomial:
    """A polynomial in real parameters, with matrix coefficients. It has at least one term."""

    def __init__(self, terms: Iterable[tuple[Powers, Matrix]]) -> None:
        self.terms: dict[Powers, Matrix] = {}
        for powers, M in terms:
            self.terms[powers] = self.terms[powers] + M if powers in self.terms else M
            # Each term counts for eight more entries, which is about what its lists take.
            reserve(self.terms[powers].bits, (M.height * M.width + 8) * len(self.terms))
        self.shape, *others = {M.shape for M in self.terms.values()}
        expect(not others, "the shapes of the matrices do not agree")
        self.degrees = tuple(map(max, zip(*self.terms)))

    @property
    def is_zero(self) -> bool:
        return all(M.is_zero for M in self.terms.values())

    @property
    def is_real(self) -> bool:
        return all(M.imag is None for M in self.terms.values())

    def constant(self, M: Matrix) -> Polynomial:
        """M, as a polynomial in the same parameters."""
        return Polynomial([((0,) * len(self.degrees), M)])

    def termwise(self, linear_map: Callable[[Matrix], Matrix]) -> Polynomial:
        return Polynomial((powers, linear_map(M)) for powers, M in self.terms.items())

    def adjoint(self) -> Polynomial:
        return self.termwise(Matrix.adjoint)

    def times(self, factor: int | Fraction) -> Polynomial:
        return self.termwise(lambda M: M.times(factor))

    def __add__(self, other: Polynomial) -> Polynomial:
        return Polynomial([*self.terms.items(), *other.terms.items()])

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + other.times(-1)

    def __matmul__(self, other: Polynomial) -> Polynomial:
        return self.convolved(other, Matrix.__matmul__)

    def kronecker(self, other: Polynomial) -> Polynomial:
        return self.convolved(other, Matrix.kronecker)

    def convolved(self, other: Polynomial, multiply: Callable[[Matrix, Matrix], Matrix]) -> Polynomial:
        pairs = product(self.terms.items(), other.terms.items())
        return Polynomial((tuple(map(add, a, b)), multiply(X, Y)) for (a, X), (b, Y) in pairs)

    def at(self, values: Sequence[Fraction]) -> Matrix:
        reserve(sum(degree * bit_length(x) for x, degree in zip(values, self.degrees)))
        return reduce(add, (M.times(prod(map(pow, values, powers))) for powers, M in self.terms.items()))

    def on_cell(self, cell: Cell, degrees: Powers) -> Polynomial:
        """The coefficients of t^k (1 - t)^(degree - k), where each parameter is low (1 - t) + high t.

        Up to positive binomial factors these are the Bernstein coefficients. They multiply as those of
        ordinary polynomials do, and those of equal degrees add.
        """
        result = self
        for axis, ((low, high), degree) in enumerate(zip(cell, degrees)):
            reserve(degree * bit_length(low, high))
            result = Polynomial(
                ((*powers[:axis], k, *powers[axis + 1 :]), M.times(weight))
                for powers, M in result.terms.items()
                for k, weight in enumerate(power_on_interval(powers[axis], degree, low, high))
            )
        return result

    def is_positive_definite(self) -> bool:
        """For coefficients on a cell, whose basis polynomials are >= 0 there, and never all zero."""
        complete = len(self.terms) == prod(degree + 1 for degree in self.degrees)
        return complete and all(M.is_positive_definite() for M in self.terms.values())


Coefficient = TypeVar("Coefficient", int, Fraction)


def convolution(p: Sequence[Coefficient], q: Sequence[Coefficient]) -> list[Coefficient]:
    """The coefficients of the product of two polynomials in one variable."""
    result: list[Any] = [0] * (len(p) + len(q) - 1)
    for (i, a), (j, b) in product(enumerate(p), enumerate(q)):
        result[i + j] += a * b
    return result


def power_on_interval(power: int, degree: int, low: Fraction, high: Fraction) -> list[Fraction]:
    """Expand (low (1 - t) + high t)^power ((1 - t) + t)^(degree - power)."""
    first = [comb(power, k) * low ** (power - k) * high**k for k in range(power + 1)]
    return convolution(first, [Fraction(comb(degree - power, k)) for k in range(degree - power + 1)])


def adjugate_and_determinant(M: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The recurrence of Faddeev and LeVerrier."""
    order = M.shape[0]
    adjugate = one = M.constant(identity(order))
    for k in range(1, order):
        step = M @ adjugate
        adjugate = step.termwise(Matrix.trace).times(Fraction(1, k)).kronecker(one) - step
    return adjugate, (M @ adjugate).termwise(Matrix.trace).times(Fraction(1, order))


class Quotient:
    """A matrix that is rational in the parameters, of which there may be none.

    The denominator is real, and a product of powers of `divisors`: all that was divided by on the way.
    """

    def __init__(self, numerator: Polynomial, denominator: Polynomial, divisors: Iterable[Polynomial] = ()):
        self.numerator, self.denominator, self.divisors = numerator, denominator, frozenset(divisors)
        self.shape = numerator.shape

    def constant(self, M: Matrix) -> Quotient:
        return Quotient(self.numerator.constant(M), self.numerator.constant(scalar(1)))

    def termwise(self, linear_map: Callable[[Matrix], Matrix]) -> Quotient:
        return Quotient(self.numerator.termwise(linear_map), self.denominator, self.divisors)

    def __add__(self, other: Quotient) -> Quotient:
        divisors = self.divisors | other.divisors
        if (self.denominator - other.denominator).is_zero:
            return Quotient(self.numerator + other.numerator, self.denominator, divisors)
        numerator = other.denominator.kronecker(self.numerator) + self.denominator.kronecker(other.numerator)
        return Quotient(numerator, self.denominator @ other.denominator, divisors)

    def __neg__(self) -> Quotient:
        return self.termwise(lambda M: M.times(-1))

    def __sub__(self, other: Quotient) -> Quotient:
        return self + -other

    def __matmul__(self, other: Quotient) -> Quotient:
        divisors = self.divisors | other.divisors
        return Quotient(self.numerator @ other.numerator, self.denominator @ other.denominator, divisors)

    def inverse(self, name: str) -> Quotient:
        adjugate, determinant = adjugate_and_determinant(self.numerator)
        expect(not determinant.is_zero, f"{name} is zero or singular")
        if not determinant.is_real:
            conjugate = determinant.adjoint()
            adjugate, determinant = conjugate.kronecker(adjugate), conjugate @ determinant
        return Quotient(self.denominator.kronecker(adjugate), determinant, self.divisors | {determinant})

    def at(self, values: Sequence[Fraction] = ()) -> Matrix:
        """Each divisor is tested, since `inverse` moves the denominator of its matrix into the numerator."""
        confirm(not any(divisor.at(values).is_zero for divisor in self.divisors), "a denominator vanishes")
        return self.numerator.at(values).times(1 / self.denominator.at(values).value())


def beside(left: Quotient, right: Quotient) -> Quotient:
    first = left.termwise(lambda M: M.padded(0, 0, 0, right.shape[1]))
    return first + right.termwise(lambda M: M.padded(0, 0, left.shape[1], 0))


def stacked(top: Quotient, bottom: Quotient) -> Quotient:
    first = top.termwise(lambda M: M.padded(0, bottom.shape[0], 0, 0))
    return first + bottom.termwise(lambda M: M.padded(top.shape[0], 0, 0, 0))
