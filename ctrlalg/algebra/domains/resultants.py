"""Resultants, and inverses modulo a polynomial, without fractions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ctrlalg.algebra.domains.fields import QQ, Element
from ctrlalg.algebra.domains.polynomials import Poly


class _Remainder(NamedTuple):
    """A remainder, and the cofactor t for which it is ``t g`` modulo f."""

    remainder: list[Element]
    cofactor: list[Element]


def resultant(
    f: Sequence[Element], g: Sequence[Element], divider: Callable[[Element], Callable[[Element], Element]]
) -> tuple[Element, list[Element]]:
    """The resultant r of f and g up to its sign, and t with ``t g = r`` modulo f.

    Polynomials are lists over an integral domain, lowest power first, with ``deg f > deg g``.
    ``divider(d)`` returns the function that divides exactly by d. This is the subresultant
    algorithm of Collins and Brown, which forms no fractions.
    """
    zero, one = f[-1] * 0, f[-1] ** 0
    old, new = _Remainder(list(f), []), _Remainder(_trimmed(g), [one])
    lead = scale = one
    while new.remainder:
        gap = len(old.remainder) - len(new.remainder)
        if len(new.remainder) == 1:
            (constant,) = new.remainder
            factor = constant ** (gap - 1)
            divide = divider(scale ** (gap - 1))
            return divide(constant * factor), [divide(c * factor) for c in new.cofactor]
        divide = divider(lead * scale**gap)
        rest, cofactor = _pseudo_remainder(old, new, zero)
        old, new = new, _Remainder([divide(c) for c in rest], [divide(c) for c in cofactor])
        lead = old.remainder[-1]
        scale = divider(scale ** (gap - 1))(lead**gap)
    return zero, []


def _pseudo_remainder(old: _Remainder, new: _Remainder, zero: Element) -> _Remainder:
    """Reduce the remainder of `old` by that of `new`, and treat the cofactors alike."""
    lead = new.remainder[-1]
    steps = len(old.remainder) - len(new.remainder) + 1
    padding = len(new.cofactor) + steps - 1 - len(old.cofactor)
    rest, cofactor = old.remainder, old.cofactor + [zero] * padding
    for shift in reversed(range(steps)):
        top = rest[-1]
        rest = [c * lead for c in rest[:-1]]
        cofactor = [c * lead for c in cofactor]
        for k, c in enumerate(new.remainder[:-1]):
            rest[shift + k] -= top * c
        for k, c in enumerate(new.cofactor):
            cofactor[shift + k] -= top * c
    return _Remainder(_trimmed(rest), _trimmed(cofactor))


def _trimmed(coefficients: Sequence[Element]) -> list[Element]:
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
    u, v = (t, s) if monic is g else (s, t)
    u, v = _at_square(u), _at_square(v)
    numerator = u * f[0] - Poly(field, (v * f[0] - f * v[0]).coefficients[1:])
    return numerator % f, r * f[0] * 2 * sign


def _at_square(p: Poly) -> Poly:
    """p(x^2)."""
    return Poly(p.field, [x for c in p.coefficients for x in (c, 0)])
