"""Characteristic polynomials that depend on parameters, and resultants over pairs of their roots."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, islice

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ctrlalg.algebra.extensions import common_field, conjugation_closure
from ctrlalg.algebra.fields import Element
from ctrlalg.algebra.function_fields import FunctionField, Terms, function_field
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_fields import NumberField
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.poles.system import System
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.runtime.progress import track


def parameter_field(
    polynomial: Poly, parts: Sequence[Inequality], symbols: Sequence[sympy.Expr] = ()
) -> FunctionField:
    """The rational functions in which the polynomial and the region both lie."""
    fields = [polynomial.field, *(part.field for part in parts)]
    field = conjugation_closure(common_field(fields))
    names = dict.fromkeys([*field.symbols, *symbols])
    base = field.base if isinstance(field, FunctionField) else field
    return FunctionField(base, list(names))


def denominators(subject: System, field: FunctionField) -> list[fmpq_mpoly]:
    """What must not vanish for the data to exist."""
    entries = {x for M in subject.data.values() if M.is_symbolic for x in M.exact.entries()}
    return [field(x).denominator for x in entries]


def pair_product(f: Poly, tables: Sequence[Matrix]) -> list[fmpq_mpoly]:
    """The coefficients in t, lowest first, of the product of ``h_0 + t h_1 + ...`` over all pairs of roots.

    The table c of each h stands for the sum of ``c[i, j] conj(u)^i v^j`` at the roots u and v of f, which
    has no denominators. The product comes scaled by powers of f's leading coefficient and its conjugate.
    """
    field = function_field(f.field)
    ring = fmpq_mpoly_ctx.get((*field.ring.names(), "u", "v", "t"), "lex")
    *inner, u, v, t = ring.gens()

    def lifted(x: Element) -> fmpq_mpoly:
        return field(x).numerator.compose(*inner, ctx=ring)

    h = ring.constant(0)
    for power, c in enumerate(tables):
        for i, row in enumerate(c.rows()):
            h += sum(lifted(x) * u**i * v**j * t**power for j, x in enumerate(row))
    for p, name in ((f.conjugate(), "u"), (f, "v")):
        index = ring.variable_to_index(name)
        if h.degrees()[index] < 1:
            h = h**p.degree
        else:
            g = sum(lifted(c) * ring.gen(index) ** k for k, c in enumerate(p.coefficients))
            h = _resultant(g, h, index)
        if isinstance(field.base, NumberField):
            h %= sum(c * inner[0] ** k for k, c in enumerate(field.base.modulus.coeffs()))
    terms: list[Terms] = [{} for _ in range(max(int(h.degrees()[-1]), 0) + 1)]
    for powers, c in h.terms():
        terms[powers[-1]][powers[:-3]] = c
    return [field.ring.from_dict(table) for table in terms]


def _resultant(g: fmpq_mpoly, h: fmpq_mpoly, index: int) -> fmpq_mpoly:
    """Eliminate a variable. If one other is left, interpolate: FLINT's univariate resultant is modular."""
    a, b = g.degrees(), h.degrees()
    others = [k for k in range(len(a)) if k != index and max(a[k], b[k]) > 0]
    if len(others) != 1:
        return g.resultant(h, index)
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


def _coefficients(p: fmpq_mpoly, index: int, other: int) -> list[fmpq_poly]:
    """The coefficients of the powers of variable `index`, as polynomials in variable `other`."""
    degrees = p.degrees()
    table = [[0] * int(degrees[other] + 1) for _ in range(degrees[index] + 1)]
    for powers, c in p.terms():
        table[powers[index]][powers[other]] = c
    return [fmpq_poly(row) for row in table]
