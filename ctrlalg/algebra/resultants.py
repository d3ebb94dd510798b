"""Resultants, and inverses modulo a polynomial, without fractions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ctrlalg.algebra.fields import QQ, Element
from ctrlalg.algebra.polynomials import Poly


def resultant(f: Sequence[Any], g: Sequence[Any], divider: Callable[[Any], Any]) -> tuple[Any, list[Any]]:
    """The resultant r of f and g up to its sign, and t with ``t g = r`` modulo f.

    Polynomials are lists over an integral domain, lowest power first, with ``deg f > deg g``.
    ``divider(d)`` returns the function that divides exactly by d. This is the subresultant
    algorithm of Collins and Brown, which forms no fractions.
    """
    zero, one = f[-1] * 0, f[-1] ** 0
    old: tuple[list[Any], list[Any]] = list(f), []
    new = _trimmed(g), [one]
    lead = scale = one
    while new[0]:
        gap = len(old[0]) - len(new[0])
        if len(new[0]) == 1:
            factor, divide = new[0][0] ** (gap - 1), divider(scale ** (gap - 1))
            return divide(new[0][0] * factor), [divide(c * factor) for c in new[1]]
        divide = divider(lead * scale**gap)
        rest, cofactor = _pseudo_remainder(old, new, zero)
        old, new = new, ([divide(c) for c in rest], [divide(c) for c in cofactor])
        lead = old[0][-1]
        scale = divider(scale ** (gap - 1))(lead**gap)
    return zero, []


def _pseudo_remainder(old: Any, new: Any, zero: Any) -> tuple[list[Any], list[Any]]:
    """Reduce the first member of the pair `old` by that of `new`, and treat the second members alike."""
    lead, steps = new[0][-1], len(old[0]) - len(new[0]) + 1
    rest, cofactor = old[0], old[1] + [zero] * (len(new[1]) + steps - 1 - len(old[1]))
    for shift in reversed(range(steps)):
        top = rest[-1]
        rest, cofactor = [c * lead for c in rest[:-1]], [c * lead for c in cofactor]
        for target, source in ((rest, new[0][:-1]), (cofactor, new[1])):
            for k, c in enumerate(source):
                target[shift + k] -= top * c
    return _trimmed(rest), _trimmed(cofactor)


def _trimmed(coefficients: Sequence[Any]) -> list[Any]:
    values = list(coefficients)
    while values and not values[-1]:
        values.pop()
    return values


def bezout(f: Poly, g: Poly) -> tuple[Element, Poly]:
    """r and t with ``t g = r`` modulo the nonzero f. Up to sign and powers of f's leading
    coefficient, r is their resultant."""
    if f.degree == 0:
        return f.field.one, Poly(f.field, [])
    r, t = resultant(f.coefficients, (g % f).coefficients, lambda d: (1 / d).__mul__)
    return r, Poly(f.field, t)


def inverse_modulo(g: Poly, f: Poly) -> tuple[Poly, Element]:
    """The numerator and denominator of 1/g modulo the monic f; the denominator is 0 if there is none."""
    field = f.field
    if f.degree > 1 and f[0] and f.reflected() in (g, -g):
        return _inverse_of_reflection(f, 1 if g == f.reflected() else -1)
    if field is QQ:
        shared, inverse, _ = (g % f).to_flint().xgcd(f.to_flint())
        return Poly(QQ, inverse.numer().coeffs()), QQ(inverse.denom() if shared == 1 else 0)
    denominator, numerator = bezout(f, g)
    return numerator, denominator


def _inverse_of_reflection(f: Poly, sign: int) -> tuple[Poly, Element]:
    """Invert f(-x) from polynomials of half the degree, which halves the length of every number.

    For f = h(x^2) + x g(x^2), f(-x) is both 2 h(x^2) and -2 x g(x^2) modulo f. So u h + v g = r
    gives f(-x) (u(x^2) - v(x^2) / x) = 2 r, and 1/x is -(f - f(0)) / (x f(0)).
    """
    field = f.field
    h, g = Poly(field, f.coefficients[0::2]), Poly(field, f.coefficients[1::2])
    monic, other = (g, h) if f.degree % 2 else (h, g)
    t, r = inverse_modulo(other, monic)
    s = (-(t * other) + r) // monic
    u, v = (
        Poly(field, [x for c in p.coefficients for x in (c, 0)]) for p in ((t, s) if monic is g else (s, t))
    )
    numerator = u * f[0] - Poly(field, (v * f[0] - f * v[0]).coefficients[1:])
    return numerator % f, r * f[0] * 2 * sign
