"""Three kinds of number in which the one formula for a subspace can be evaluated.

Balls give a solvent to any precision, a number field gives it exactly, and polynomials give it as a
formula in the parameters of its family.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress, count
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from flint import acb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ctrlalg.algebra.domains.fields import QQ, Field
from ctrlalg.algebra.domains.number_fields import GAUSSIAN, Number, NumberField
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.extensions import adjoin
from ctrlalg.equations.solvents.subspaces.jordan_strata import ObjectArray, filled
from ctrlalg.errors import LimitExceededError


class RingElement(Protocol):
    """What a formula does with its numbers."""

    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def __pow__(self, exponent: int, /) -> Self: ...


Scalar = TypeVar("Scalar", bound=RingElement)
# The coefficient for each tuple of exponents.
Terms = dict[tuple[int, ...], fmpq]


def object_array(rows: int, columns: int, entries: Iterable[object]) -> ObjectArray:
    return np.fromiter(entries, dtype=object, count=rows * columns).reshape(rows, columns)


def field_of(numbers: Iterable[Algebraic], entries: int) -> Field:
    """The field that the numbers generate. It is refused if so many `entries` in it would be huge."""
    field = QQ
    for number in sorted(numbers, key=lambda number: -number.degree):
        if isinstance(field, NumberField):
            field.check_size_with(number, entries)
        field = _adjoined(field, number)
    return field


def small_field_of(numbers: Iterable[Algebraic], entries: int, degree: int) -> Field | None:
    """That field, or None as soon as it is seen to exceed `degree` or to be costly."""
    ordered = sorted(numbers, key=lambda number: -number.degree)
    if ordered and ordered[0].degree > degree:
        return None
    field = QQ
    for count_joined in range(1, len(ordered) + 1):
        try:
            field = field_of(ordered[:count_joined], entries)
        except LimitExceededError:
            return None
        if field.degree > degree:
            return None
    return field


@lru_cache(maxsize=256)
def _adjoined(field: Field, number: Algebraic) -> Field:
    return adjoin(field, number)[0]


class FormulaArithmetic(ABC, Generic[Scalar]):
    """A ring that holds the algebraic numbers of a formula; `conjugate` asks for their conjugates."""

    @abstractmethod
    def rational(self, value: fmpq | int) -> Scalar: ...

    @abstractmethod
    def irrational(self, value: Algebraic) -> Scalar: ...

    def reduced(self, x: Scalar) -> Scalar:
        """The same value in its shortest form."""
        return x

    def number(self, value: Algebraic, conjugate: bool = False) -> Scalar:
        if value.degree == 1:
            return self.rational(value.as_rational())
        return self.irrational(value.conjugate() if conjugate else value)

    def imaginary_unit(self, conjugate: bool = False) -> Scalar:
        unit = self.irrational(GAUSSIAN.theta)
        return -unit if conjugate else unit

    def powers(self, value: Algebraic, size: int, conjugate: bool = False) -> ObjectArray:
        """The column of the powers below `size`."""
        column = [self.rational(1)]
        for _ in range(size - 1):
            column.append(self.reduced(column[-1] * self.number(value, conjugate)))
        return object_array(size, 1, column)

    def matrix(self, A: Matrix, conjugate: bool = False) -> ObjectArray:
        A = A.simplified()
        if not isinstance(A.field, NumberField):
            return object_array(*A.shape, map(self.rational, A.entries()))
        powers = self.powers(A.field.theta, A.field.degree, conjugate)[:, 0]
        zero = self.rational(0)

        def value(entry: Number) -> Scalar:
            return sum((power * c for power, c in zip(powers, entry.residue.coeffs()) if c), zero)

        return object_array(*A.shape, map(value, A.entries()))

    def zeros(self, rows: int, columns: int) -> ObjectArray:
        return filled(rows, columns, self.rational(0))

    def product(self, A: ObjectArray, B: ObjectArray) -> ObjectArray:
        if not A.shape[1]:
            return self.zeros(A.shape[0], B.shape[1])
        return object_array(A.shape[0], B.shape[1], map(self.reduced, (A @ B).flat))

    def substitute(
        self, basis: ObjectArray, parameters: Sequence[Scalar], conjugate: bool = False
    ) -> ObjectArray:
        """Substitute for the imaginary unit and the parameters in a chart of a stratum."""

        def value(polynomial: fmpq_mpoly) -> Scalar:
            total = self.rational(0)
            for exponents, coefficient in polynomial.terms():
                term = self.rational(coefficient)
                for index in compress(count(), exponents):  # The variables that occur.
                    factor = parameters[index - 1] if index else self.imaginary_unit(conjugate)
                    term = term * factor ** int(exponents[index])
                total = total + term
            return self.reduced(total)

        return object_array(basis.shape[0], basis.shape[1], map(value, basis.flat))


class BallArithmetic(FormulaArithmetic[acb]):
    """Ball arithmetic, inside a `precision` block. It records the `numbers` that were asked for."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.numbers: dict[Algebraic, acb] = {}

    def rational(self, value: fmpq | int) -> acb:
        return acb(value)

    def irrational(self, value: Algebraic) -> acb:
        if value not in self.numbers:
            self.numbers[value] = value.ball(self.bits)
        return self.numbers[value]


class FieldArithmetic(FormulaArithmetic[fmpq | Number]):
    """Arithmetic in a `field` that holds every number of the formula."""

    def __init__(self, field: Field) -> None:
        self.field = field

    def rational(self, value: fmpq | int) -> fmpq | Number:
        return self.field(value)

    def irrational(self, value: Algebraic) -> fmpq | Number:
        return adjoin(self.field, value)[1]

    def to_matrix(self, A: ObjectArray) -> Matrix:
        return Matrix.from_entries(self.field, A.shape[0], A.shape[1], A.flat)


class PolynomialArithmetic(FormulaArithmetic[fmpq_mpoly]):
    """Rational polynomials in one variable for each of `numbers`, and then in the parameters.

    They are reduced by the minimal polynomials. Other relations among the numbers are ignored, so
    a nonzero polynomial may have the value zero, unless one `field` was given for all numbers.
    """

    def __init__(self, numbers: Iterable[Algebraic], parameters: int, field: Field = QQ) -> None:
        self.field = field
        self.numbers = [field.theta] if isinstance(field, NumberField) else list(numbers)
        self.ring = fmpq_mpoly_ctx.get(("x", len(self.numbers) + max(parameters, 1)), "lex")
        self.variables = dict(zip(self.numbers, self.ring.gens()))
        self.parameters = list(self.ring.gens()[len(self.numbers) :][:parameters])
        self.moduli = [self.composed(a.polynomial, x) for a, x in self.variables.items()]

    def composed(self, polynomial: fmpq_poly, variable: fmpq_mpoly) -> fmpq_mpoly:
        return sum((variable**k * c for k, c in enumerate(polynomial.coeffs())), self.rational(0))

    def rational(self, value: fmpq | int) -> fmpq_mpoly:
        return self.ring.constant(value)

    def irrational(self, value: Algebraic) -> fmpq_mpoly:
        if value not in self.variables:
            self.variables[value] = self.composed(adjoin(self.field, value)[1].residue, self.ring.gen(0))
        return self.variables[value]

    def reduced(self, x: fmpq_mpoly) -> fmpq_mpoly:
        for modulus in self.moduli:
            x %= modulus
        return x

    def coefficients(self, polynomial: fmpq_mpoly) -> dict[tuple[int, ...], Terms]:
        """For each monomial in the parameters, the terms in the numbers."""
        found: dict[tuple[int, ...], Terms] = {}
        size = len(self.numbers)
        for exponents, coefficient in polynomial.terms():
            powers = tuple(map(int, exponents))
            found.setdefault(powers[size:], {})[powers[:size]] = coefficient
        return found


class Minors:
    """The minors of a matrix of polynomials, by Laplace expansion with shared subminors."""

    def __init__(self, arithmetic: PolynomialArithmetic, A: ObjectArray) -> None:
        self.arithmetic, self.A = arithmetic, A
        self.known: dict[tuple[tuple[int, ...], tuple[int, ...]], fmpq_mpoly] = {
            ((), ()): arithmetic.rational(1)
        }

    def __call__(self, rows: tuple[int, ...], columns: tuple[int, ...]) -> fmpq_mpoly:
        key = rows, columns
        if key not in self.known:
            total = self.arithmetic.rational(0)
            for place, row in enumerate(rows):
                if not self.A[row, columns[-1]].is_zero():
                    term = self.A[row, columns[-1]] * self(rows[:place] + rows[place + 1 :], columns[:-1])
                    total = total + term if (len(rows) - place) % 2 else total - term
            self.known[key] = self.arithmetic.reduced(total)
        return self.known[key]
