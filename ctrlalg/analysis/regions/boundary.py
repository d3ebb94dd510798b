"""Deciding exactly which roots of a polynomial lie on a curve h(z) = 0.

With z = x + iy they are the real solutions of Re f = Im f = h = 0. Resultants give the values of
t = y + cx at all solutions, and where t tells them apart, x and y are polynomials in t.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import count, islice
from typing import NamedTuple

from flint import acb, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ctrlalg.algebra.domains.fields import QQ, Element, Field
from ctrlalg.algebra.domains.number_fields import GAUSSIAN, NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.extensions import adjoin, common_field
from ctrlalg.analysis.regions.inequality import Form
from ctrlalg.runtime.precision import precision

_PLANE = fmpq_mpoly_ctx.get(("theta", "x", "y"), "lex")


class BoundaryPoint(NamedTuple):
    """The number x(t) + i y(t), for a real t."""

    t: Algebraic
    x: fmpq_poly
    y: fmpq_poly

    def ball(self, bits: int) -> acb:
        t = self.t.ball(bits)
        with precision(bits):
            return Poly.from_flint(self.x).balls(bits)(t) + 1j * Poly.from_flint(self.y).balls(bits)(t)


def boundary_point(root: Algebraic, form: Form) -> BoundaryPoint | None:
    """`root` in real coordinates if h(root) = 0; otherwise None."""
    return _points(root.coefficients, form).get(root)


@lru_cache(maxsize=64)
def _points(coefficients: tuple[int, ...], form: Form) -> dict[Algebraic, BoundaryPoint]:
    """All roots on the curve of the irreducible polynomial with these coefficients."""
    f = fmpq_poly(list(coefficients))
    field, terms = _in_coordinates(form)
    theta, x, y = _PLANE.gens()
    rational = all(field.as_rational(c) is not None for c in terms.values())
    h = _PLANE.from_dict({(k, *m): a for m, c in terms.items() for k, a in enumerate(c.residue.coeffs())})
    if not rational:  # The norm vanishes on this curve and on its conjugates.
        h = h.resultant(sum(a * theta**k for k, a in enumerate(field.modulus.coeffs())), "theta")
    for slope in count():
        # From here on the variable y stands for t. Horner's rule gives u = Re f and v = Im f.
        moved = y - slope * x
        u, v = _PLANE.constant(0), _PLANE.constant(0)
        for a in reversed(coefficients):
            u, v = u * x - v * moved + a, u * moved + v * x
        points = _solutions(u, v, h.compose(theta, x, moved), slope)
        if points is not None:
            break
    kept = [point for point in points or () if rational or _vanishes(field, terms, point)]
    return {Algebraic.select(Algebraic.conjugates(f), point.ball): point for point in kept}


def _in_coordinates(form: Form) -> tuple[NumberField, dict[tuple[int, int], Element]]:
    """The coefficients of x^a y^b in h, which are real."""
    field = common_field([form.c.field, GAUSSIAN])
    if not isinstance(field, NumberField):
        raise TypeError("a region has numeric data")
    unit, x, y = _PLANE.gens()  # The first variable stands for i here.
    i = field(GAUSSIAN.generator)
    terms: dict[tuple[int, int], Element] = {}
    for (row, column), c in form.blocks.items():
        for (k, a, b), weight in ((x - unit * y) ** row * (x + unit * y) ** column).terms():
            terms[a, b] = terms.get((a, b), field.zero) + field(c[0, 0]) * i ** (int(k) % 4) * weight
    return field, terms


def _solutions(u: fmpq_mpoly, v: fmpq_mpoly, h: fmpq_mpoly, slope: int) -> list[BoundaryPoint] | None:
    """The real common zeros, in the variables x and t; None if two common zeros share a real t."""
    eliminant = reduce(fmpq_poly.gcd, islice(_eliminants(u, v, h), 2))
    points = []
    for factor, _ in eliminant.factor()[1]:
        real = [t for t in Algebraic.conjugates(factor) if t.is_real]
        if not real:
            continue
        field, t = adjoin(QQ, real[0])
        common = reduce(Poly.gcd, (Poly(field, [p(t) for p in _by_powers_of_x(g)]) for g in (h, u, v)))
        common //= common.gcd(common.derivative())
        if common.degree > 1:
            return None
        if common.degree == 1:
            x = fmpq_poly([-common[0]]) if field is QQ else -common[0].residue
            points += [BoundaryPoint(t, x, fmpq_poly([0, 1]) - slope * x) for t in real]
    return points


def _eliminants(u: fmpq_mpoly, v: fmpq_mpoly, h: fmpq_mpoly) -> Iterator[fmpq_poly]:
    """Nonzero polynomials in t that vanish at every common zero of u, v and h."""
    # u and v are coprime, so each factor of h divides at most one of their combinations.
    for k in count(1):
        g = u + k * v
        free = next((p for p in (h, g) if p.degrees()[1] < 1), None)
        result = g.resultant(h, "x") if free is None else free
        if not result.is_zero():
            yield _by_powers_of_x(result)[0].to_flint()


def _by_powers_of_x(g: fmpq_mpoly) -> list[Poly]:
    """The coefficients of 1, x, x^2, ..., each a polynomial in t."""
    _, rows, columns = (int(d) + 1 for d in g.degrees())
    table = [[0] * columns for _ in range(rows)]
    for (_, a, b), c in g.terms():
        table[a][b] = c
    return [Poly(QQ, row) for row in table]


def _vanishes(field: Field, terms: dict[tuple[int, int], Element], point: BoundaryPoint) -> bool:
    """Whether h, given by its `terms`, is exactly zero at the point."""
    field, t = adjoin(field, point.t)
    x, y = (Poly.from_flint(p, field)(t) for p in (point.x, point.y))
    return not sum((field(c) * x ** int(a) * y ** int(b) for (a, b), c in terms.items()), field.zero)
