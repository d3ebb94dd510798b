"""Characteristic polynomials that depend on parameters, and resultants over pairs of their roots."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, islice
from typing import Any

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ctrlalg.algebra.extensions import common_field, conjugation_closure
from ctrlalg.algebra.function_fields import FunctionField
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.poles.system import System
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.runtime.progress import track


def parameter_field(polynomial: Poly, parts: Sequence[Inequality], symbols: Sequence[sympy.Expr] = ()) -> Any:
    """The rational functions in which the polynomial and the region both lie."""
    fields = [polynomial.field, *(part.field for part in parts)]
    field = conjugation_closure(common_field(fields))
    names = dict.fromkeys([*field.symbols, *symbols])
    return FunctionField(getattr(field, "base", field), list(names))


def denominators(subject: System, field: FunctionField) -> list[fmpq_mpoly]:
    """What must not vanish for the data to exist."""
    entries = {x for M in subject.data.values() if M.is_symbolic for x in M.exact.entries()}
    return [field(x).denominator for x in entries]


def pair_product(f: Poly, tables: Sequence[Matrix]) -> list[fmpq_mpoly]:
    """The coefficients in t, lowest first, of the product of ``h_0 + t h_1 + ...`` over all pairs of roots.

    The table c of each h stands for the sum of ``c[i, j] conj(u)^i v^j`` at the roots u and v of f, which
    has no denominators. The product comes scaled by powers of f's leading coefficient and its conjugate.
    """
    field: Any = f.field
    ring = fmpq_mpoly_ctx.get((*field.ring.names(), "u", "v", "t"), "lex")
    *inner, u, v, t = ring.gens()

    def lifted(x: Any) -> fmpq_mpoly:
        return field(x).numerator.compose(*inner, ctx=ring)

    h = ring.constant(0)
    for power, c in enumerate(tables):
        h += sum(
            lifted(x) * u**i * v**j * t**power for i, row in enumerate(c.rows()) for j, x in enumerate(row)
        )
    for p, variable, name in ((f.conjugate(), u, "u"), (f, v, "v")):
        g = sum(lifted(c) * variable**k for k, c in enumerate(p.coefficients))
        free = h.degrees()[ring.variable_to_index(name)] < 1
        h = h**p.degree if free else _resultant(g, h, ring.variable_to_index(name))
        if field.degree > 1:
            h %= sum(c * inner[0] ** k for k, c in enumerate(field.base.modulus.coeffs()))
    terms: list[dict[Any, Any]] = [{} for _ in range(max(int(h.degrees()[-1]), 0) + 1)]
    for powers, c in h.terms():
        terms[powers[-1]][powers[:-3]] = c
    return [field.ring.from_dict(table) for table in terms]


def _resultant(g: fmpq_mpoly, h: fmpq_mpoly, index: int) -> fmpq_mpoly:
    """Eliminate a variable. If one other is left, interpolate: FLINT's univariate resultant is modular."""
    a, b = g.degrees(), h.degrees()
    others = [k for k in range(len(a)) if k != index and max(a[k], b[k]) > 0]
    if len(others) != 1:
        return g.resultant(h, index)
    (other,), ring = others, g.context()
    size = int(a[index] * b[other] + b[index] * a[other]) + 1
    tables = [[[0] * int(d[other] + 1) for _ in range(d[index] + 1)] for d in (a, b)]
    for table, p in zip(tables, (g, h)):
        for powers, c in p.terms():
            table[powers[index]][powers[other]] = c
    G, H = ([fmpq_poly(row) for row in table] for table in tables)
    # Where a leading coefficient vanishes, the resultant of the values is another one.
    nodes = list(islice((x for x in count() if G[-1](x) and H[-1](x)), size))
    result, basis = fmpq_poly(), fmpq_poly([1])
    for x in track(nodes, size, "resultant"):
        value = fmpq_poly([c(x) for c in G]).resultant(fmpq_poly([c(x) for c in H]))
        result += basis * ((value - result(x)) / basis(x))
        basis *= fmpq_poly([-x, 1])
    return sum((c * ring.gen(other) ** k for k, c in enumerate(result.coeffs())), ring.constant(0))
