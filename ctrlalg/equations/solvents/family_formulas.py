"""A chart as a SymPy matrix of rational functions. Importing this module loads SymPy."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce
from math import prod

import sympy
from flint import fmpq, fmpq_mpoly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.equations.results.family import ChartFormula
from ctrlalg.equations.solvents.subspaces.arithmetic import (
    Minors,
    PolynomialArithmetic,
    Terms,
    small_field_of,
)
from ctrlalg.equations.solvents.subspaces.charts import SubspaceChart
from ctrlalg.equations.solvents.subspaces.dependence import vanishes
from ctrlalg.equations.solvents.subspaces.jordan_strata import ObjectArray

# Up to this degree the numbers are joined in one field, which makes every coefficient canonical.
_JOINED_DEGREE = 16
# Past this order, or so many products of powers of the numbers, nobody could read Cramer's rule.
_EXPANDED_ORDER = 8
_EXPANDED_TERMS = 256


def chart_formula(chart: SubspaceChart, parameters: Sequence[sympy.Symbol]) -> ChartFormula | None:
    """The solvents of a chart by Cramer's rule, or None if it holds none."""
    problem = chart.problem
    eliminate = chart.rigid_degree <= _JOINED_DEGREE
    numbers = chart.numbers(eliminate)
    field = small_field_of(numbers, prod(problem.shape), _JOINED_DEGREE)
    arithmetic = PolynomialArithmetic(numbers, chart.dimension, field or QQ)
    top, bottom = chart.ends(arithmetic, arithmetic.parameters, eliminate)
    writer = _Writer(arithmetic, parameters)
    too_many_terms = field is None and prod(number.degree for number in numbers) > _EXPANDED_TERMS
    if problem.order > _EXPANDED_ORDER or too_many_terms:
        return _unexpanded(writer, top, bottom, problem.transposed)

    minors = Minors(arithmetic, top)
    everything = tuple(range(problem.order))
    determinant = minors(everything, everything)
    if all(vanishes(terms, arithmetic.numbers) for terms in arithmetic.coefficients(determinant).values()):
        return None
    scale = _normalizer(arithmetic, determinant)
    determinant = arithmetic.reduced(determinant * scale)
    without = [everything[:k] + everything[k + 1 :] for k in everything]
    adjugate = arithmetic.zeros(*top.shape)
    for i in everything:
        for j in everything:
            adjugate[i, j] = arithmetic.reduced(minors(without[j], without[i]) * scale * (-1) ** (i + j))

    entries = [writer.fraction(entry, determinant) for entry in arithmetic.product(bottom, adjugate).flat]
    X = sympy.ImmutableMatrix(*bottom.shape, entries)
    factors = (writer.polynomial(factor) for factor, _ in writer.factors(determinant))
    conditions = tuple(factor for factor in factors if factor.free_symbols)
    return (X.T if problem.transposed else X), conditions


def _unexpanded(writer: _Writer, top: ObjectArray, bottom: ObjectArray, transposed: bool) -> ChartFormula:
    """The quotient of two explicit matrices, as a matrix expression."""
    T, B = (sympy.ImmutableMatrix(*A.shape, list(map(writer.polynomial, A.flat))) for A in (top, bottom))
    X = sympy.MatMul(sympy.Inverse(T.T), B.T) if transposed else sympy.MatMul(B, sympy.Inverse(T))
    return X, (sympy.Determinant(T),)


def _normalizer(arithmetic: PolynomialArithmetic, polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """The constant that makes a polynomial in the parameters monic, and so real if it can be."""
    field = arithmetic.field
    if not isinstance(field, NumberField):
        return arithmetic.rational(1)
    terms = max(arithmetic.coefficients(polynomial).items())[1]
    leading = field.from_coordinates([terms.get((k,), 0) for k in range(field.degree)])
    return arithmetic.composed(leading.inverse().residue, arithmetic.ring.gen(0))


class _Writer:
    """Turns the polynomials of `arithmetic` into SymPy expressions in `parameters`."""

    def __init__(self, arithmetic: PolynomialArithmetic, parameters: Sequence[sympy.Symbol]) -> None:
        self.arithmetic, self.parameters = arithmetic, parameters
        self.coefficient = cache(self._coefficient)

    def _coefficient(self, terms: tuple[tuple[tuple[int, ...], fmpq], ...]) -> sympy.Expr:
        field = self.arithmetic.field
        if isinstance(field, NumberField):
            return field.to_sympy(
                field.from_coordinates([dict(terms).get((k,), 0) for k in range(field.degree)])
            )
        numbers = [number.to_sympy() for number in self.arithmetic.numbers]
        return sympy.Add(*(_term(QQ.to_sympy(c), numbers, powers) for powers, c in terms))

    def polynomial(self, polynomial: fmpq_mpoly) -> sympy.Expr:
        grouped = self.arithmetic.coefficients(polynomial).items()
        return sympy.Add(*(_term(self.coefficient(tuple(c.items())), self.parameters, k) for k, c in grouped))

    def factors(self, polynomial: fmpq_mpoly) -> list[tuple[fmpq_mpoly, int]]:
        """The factors that hold only parameters, and the rest in one factor, which is the last."""
        size, ring = len(self.arithmetic.numbers), self.arithmetic.ring
        layers: dict[tuple[int, ...], Terms] = {}
        for exponents, coefficient in polynomial.terms():
            layers.setdefault(exponents[:size], {})[(0,) * size + exponents[size:]] = coefficient
        content = reduce(lambda a, b: a.gcd(b), map(ring.from_dict, layers.values()), ring.constant(0))
        factors = [(factor, int(power)) for factor, power in content.factor()[1]]
        return [*factors, (polynomial / prod((f**k for f, k in factors), start=ring.constant(1)), 1)]

    def fraction(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> sympy.Expr:
        if numerator.is_zero():
            return sympy.S.Zero
        shared = numerator.gcd(denominator)
        if not any(shared.degrees()[len(self.arithmetic.numbers) :]):
            shared = self.arithmetic.rational(1)  # It holds no parameter, so cancelling gains nothing.
        above = [self.polynomial(factor) ** k for factor, k in self.factors(numerator / shared)]
        below = [self.polynomial(factor) ** -k for factor, k in self.factors(denominator / shared)]
        return sympy.Mul(*above, *below)


def _term(coefficient: sympy.Expr, bases: Sequence[sympy.Expr], powers: Sequence[int]) -> sympy.Expr:
    return sympy.Mul(coefficient, *(base**power for base, power in zip(bases, powers)))
