"""Characteristic polynomials that depend on parameters, and resultants over pairs of their roots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count, islice
from math import comb

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ctrlalg.algebra.domains.fields import QQ, Element
from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.domains.resultants import resultant
from ctrlalg.algebra.linear.denominators import common_denominator, without_denominators
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.extensions import common_field, conjugation_closure
from ctrlalg.algebra.symbolic.function_fields import (
    FunctionField,
    RationalFunction,
    Terms,
    field_of_atoms,
    function_field,
)
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.runtime.limits import TERMS
from ctrlalg.runtime.progress import track


def parameter_field(
    polynomial: Poly, parts: Sequence[Inequality], symbols: Sequence[sympy.Expr] = ()
) -> FunctionField:
    """The rational functions in which the polynomial and the region both lie."""
    fields = [polynomial.field, *(part.field for part in parts)]
    field = conjugation_closure(common_field(fields))
    names = dict.fromkeys([*field.symbols, *symbols])
    base = field.base if isinstance(field, FunctionField) else field
    return field_of_atoms(base, list(names), wide=True)


def denominators(subject: PoleProblem, field: FunctionField) -> list[fmpq_mpoly]:
    """What must not vanish for the data to exist."""
    entries = {x for M in subject.data.values() if M.is_symbolic for x in M.exact.entries()}
    return [field(x).denominator for x in entries]


def pair_product(f: Poly, tables: Sequence[Matrix]) -> list[fmpq_mpoly]:
    """The coefficients in t, lowest first, of the product of ``h_0 + t h_1 + ...`` over all pairs of roots.

    The table c of each h stands for the sum of ``c[i, j] conj(u)^i v^j`` at the roots u and v of f, which
    has no denominators. The product comes scaled by a sign, and by powers of f's leading coefficient and
    its conjugate.
    """
    field = function_field(f.field)
    h = _table_polynomial(field, tables)
    h = _eliminate(_eliminate(h, f.conjugate(), "u"), f, "v")
    return _by_powers(h, "t", field)


def partner_polynomial(f: Poly, table: Matrix) -> Poly:
    """A polynomial in v that vanishes exactly where ``h(conj u, v) = 0`` for some root u of f."""
    field = function_field(f.field)
    h = _eliminate(_table_polynomial(field, [table]), without_denominators(f.conjugate()), "u")
    return Poly(field, map(field.fraction, _by_powers(h, "v", field)))


def irreducible_factors(f: Poly) -> list[tuple[Poly, int]]:
    """Coprime monic squarefree factors, with multiplicities. Over the rationals they are irreducible."""
    field = function_field(f.field)
    found = []
    for part, times in [(f, 1)] if field.degree == 1 else f.squarefree():
        for factor, power in _in_variable(without_denominators(part), "v").factor()[1]:
            p = Poly(field, map(field.fraction, _by_powers(factor, "v", field)))
            if p.degree > 0:
                found.append((p.monic(), times * int(power)))
    return found


def _ring(field: FunctionField) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get((*field.ring.names(), "u", "v", "t"), "lex")


def _lifted(x: Element, field: FunctionField) -> fmpq_mpoly:
    ring = _ring(field)
    return field(x).numerator.compose(*ring.gens()[:-3], ctx=ring)


def _in_variable(p: Poly, name: str) -> fmpq_mpoly:
    """A polynomial without denominators, in the variable u, v or t."""
    field = function_field(p.field)
    ring = _ring(field)
    x = ring.gen(ring.variable_to_index(name))
    return sum((_lifted(c, field) * x**k for k, c in enumerate(p.coefficients)), ring.constant(0))


def _by_powers(h: fmpq_mpoly, name: str, field: FunctionField) -> list[fmpq_mpoly]:
    """The coefficients, lowest first, of a polynomial in just one of u, v and t."""
    index = h.context().variable_to_index(name)
    terms: list[Terms] = [{} for _ in range(max(int(h.degrees()[index]), 0) + 1)]
    for powers, c in h.terms():
        terms[powers[index]][powers[:-3]] = c
    return [field.ring.from_dict(table) for table in terms]


def _table_polynomial(field: FunctionField, tables: Sequence[Matrix]) -> fmpq_mpoly:
    """``h_0 + t h_1 + ...`` in u and v, times a common denominator."""
    ring = _ring(field)
    u, v, t = ring.gens()[-3:]
    scale = common_denominator(field, (field(x) for c in tables for x in c.entries()))
    h = ring.constant(0)
    for power, c in enumerate(tables):
        for i, row in enumerate(c.rows()):
            h += sum(_lifted(field(x) * scale, field) * u**i * v**j * t**power for j, x in enumerate(row))
    return h


def _eliminate(h: fmpq_mpoly, p: Poly, name: str) -> fmpq_mpoly:
    """The product of h over the roots of p in one variable, times a power of p's leading coefficient."""
    base, ring = function_field(p.field).base, h.context()
    index = ring.variable_to_index(name)
    h = h**p.degree if h.degrees()[index] < 1 else _resultant(_in_variable(p, name), h, index)
    if isinstance(base, NumberField):
        h %= sum(c * ring.gen(0) ** k for k, c in enumerate(base.modulus.coeffs()))
    return h


def _resultant(g: fmpq_mpoly, h: fmpq_mpoly, index: int) -> fmpq_mpoly:
    """Eliminate a variable. If one other is left, interpolate: FLINT's univariate resultant is modular."""
    a, b = g.degrees(), h.degrees()
    others = [k for k in range(len(a)) if k != index and max(a[k], b[k]) > 0]
    if len(others) != 1:
        degree = int(a[index] * h.total_degree() + b[index] * g.total_degree())
        if comb(degree + len(others), degree) <= TERMS.value:  # It has no more terms than this.
            return g.resultant(h, index)
        return _bounded_resultant(g, h, index)
    (other,) = others
    ring = g.context()
    # The resultant is a determinant with a[index] rows from h and b[index] from g, which bounds its degree.
    size = int(a[index] * b[other] + b[index] * a[other]) + 1
    G, H = _coefficients(g, index, other), _coefficients(h, index, other)
    # Where a leading coefficient vanishes, the resultant of the values is another one.
    nodes = list(islice((x for x in count() if G[-1](x) and H[-1](x)), size))
    result, basis = fmpq_poly(), fmpq_poly([1])
    # Newton's interpolation: `basis` is zero at all earlier nodes.
    for x in track(nodes, size, "resultant"):
        value = fmpq_poly([c(x) for c in G]).resultant(fmpq_poly([c(x) for c in H]))
        result += basis * ((value - result(x)) / basis(x))
        basis *= fmpq_poly([-x, 1])
    return sum((c * ring.gen(other) ** k for k, c in enumerate(result.coeffs())), ring.constant(0))


def _bounded_resultant(g: fmpq_mpoly, h: fmpq_mpoly, index: int) -> fmpq_mpoly:
    """The resultant up to its sign, by products that each keep the limit on terms, as FLINT's does not."""
    ring = g.context()
    field = FunctionField(QQ, [sympy.Dummy() for _ in ring.gens()[1:]])

    def by_powers(p: fmpq_mpoly) -> list[RationalFunction]:
        tables: list[Terms] = [{} for _ in range(int(p.degrees()[index]) + 1)]
        for powers, c in p.terms():
            tables[powers[index]][*powers[:index], 0, *powers[index + 1 :]] = c
        return [field.fraction(field.ring.from_dict(table)) for table in tables]

    def divider(d: RationalFunction) -> Callable[[RationalFunction], RationalFunction]:
        return lambda x: field.fraction(x.numerator / d.numerator)

    high, low = sorted((by_powers(g), by_powers(h)), key=len, reverse=True)
    excess = field.one
    if len(high) == len(low):
        # With a for the leading coefficient of `high`, and r = a low - b high of degree d:
        # Res(high, r) = a^d Res(high, low).
        a, b = high[-1], low[-1]
        rest = Poly(field, low) * a - Poly(field, high) * b
        low, excess = list(rest.coefficients), a ** max(rest.degree, 0)
    value = divider(excess)(resultant(high, low, divider)[0])
    return ring.from_dict(value.numerator.to_dict())


def _coefficients(p: fmpq_mpoly, index: int, other: int) -> list[fmpq_poly]:
    """The coefficients of the powers of variable `index`, as polynomials in variable `other`."""
    degrees = p.degrees()
    table = [[0] * int(degrees[other] + 1) for _ in range(degrees[index] + 1)]
    for powers, c in p.terms():
        table[powers[index]][powers[other]] = c
    return [fmpq_poly(row) for row in table]
