"""The roots of a polynomial with parameters: in radicals where its form allows, otherwise as `Root`s."""

from __future__ import annotations

import sympy

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.denominators import common_denominator, without_denominators
from ctrlalg.algebra.symbolic.function_fields import RationalFunction
from ctrlalg.equations.parametric.tower import Tower
from ctrlalg.equations.riccati.symbolic.root_location import cayley


class Root(sympy.Function):
    """``Root(k, a, b, ...)`` is root k of the polynomial with the coefficients a, b, ..., highest first.

    It becomes SymPy's ``CRootOf`` once they are rational numbers or Floats.
    """

    @classmethod
    def eval(cls, index: sympy.Integer, *coefficients: sympy.Expr) -> sympy.Expr | None:
        if not all(c.is_Rational or c.is_Float for c in coefficients):
            return None
        return sympy.CRootOf(sympy.Poly(list(map(sympy.Rational, coefficients)), sympy.Symbol("x")), index)


def roots_of(f: Poly, tower: Tower) -> list[RationalFunction]:
    """All roots of a monic squarefree polynomial over the tower's field. They are adjoined as needed."""
    n, field = f.degree, tower.field
    shift = f[n - 1] / n
    if n == 1:
        return [-shift]
    centered = _reduced(f(Poly(field, [-shift, 1])), tower)
    if n == 4 and _is_in_powers(centered, 2):
        # McDonald's form (x^2 + ux + d)(x^2 - ux + d), which gives the familiar formulas.
        d = tower.sqrt(centered[0])
        u, v = (tower.sqrt(d * k - centered[2]) for k in (2, -2))
        return [(u * j + v * k) / 2 - shift for j in (-1, 1) for k in (-1, 1)]
    for power, extract in ((2, _square_roots), (3, _cube_roots)):
        if _is_in_powers(centered, power):
            radicands = roots_of(Poly(field, centered.coefficients[::power]), tower)
            return [root - shift for w in radicands for root in extract(w, tower)]
    if f == f.reversed() and n == 4:  # As in discrete time. Cayley's transform leads to McDonald's form.
        return [tower.rationalized((1 + s) / (1 - s)) for s in roots_of(_reduced(cayley(f), tower), tower)]
    if f == f.reversed():  # Then w = x + 1/x solves an equation of half the degree.
        sums = roots_of(_in_sum_with_inverse(f), tower)
        return [(w + root) / 2 for w in sums for root in _square_roots(w * w - 4, tower)]
    return _named_roots(f, tower)


def _reduced(f: Poly, tower: Tower) -> Poly:
    return Poly(f.field, map(tower.rationalized, f.coefficients))


def _is_in_powers(f: Poly, power: int) -> bool:
    return not any(c for k, c in enumerate(f.coefficients) if k % power)


def _square_roots(x: RationalFunction, tower: Tower) -> list[RationalFunction]:
    root = tower.sqrt(x)
    return [root, -root]


def _cube_roots(x: RationalFunction, tower: Tower) -> list[RationalFunction]:
    field = tower.field
    scale = field.fraction(x.denominator)
    cube = tower.reduced(x * scale**3)
    turn = (tower.sqrt(field(-3)) - 1) / 2
    root = tower.adjoin(Poly(field, [-cube, 0, 0, 1]), sympy.cbrt(tower.show(cube))) / scale
    return [tower.reduced(root * turn**k) for k in range(3)]


def _in_sum_with_inverse(f: Poly) -> Poly:
    """The g with f(x) = x^d g(x + 1/x), for a palindromic f of degree 2d."""
    d, w = f.degree // 2, Poly(f.field, [0, 1])
    g, lower, power = Poly(f.field, [f[d]]), Poly(f.field, [2]), w
    for k in range(1, d + 1):  # `power` is x^k + x^-k.
        g += power * f[d + k]
        lower, power = power, power * w - lower
    return g


def _named_roots(f: Poly, tower: Tower) -> list[RationalFunction]:
    """Each root is one of the polynomial that is left when the earlier ones are divided out."""
    field = tower.field
    coefficients = [tower.show(c) for c in reversed(without_denominators(f).coefficients)]
    scale = common_denominator(field, f.coefficients)
    rest, roots = f.stretched(scale), []
    for k in range(f.degree - 1):
        root = tower.adjoin(rest, tower.show(scale) * Root(k, *coefficients))
        rest = _reduced(rest // Poly(field, [-root, 1]), tower)
        roots.append(root / scale)
    return [*roots, -rest[0] / scale]
