"""One loop ``L = N / M`` on the boundary of the stable region, as exact polynomials in ``x = t^2``.

The point t stands for ``s = i t``, or in discrete time for ``z = (1 + i t) / (1 - i t)``.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from flint import arb, arb_poly, fmpq, fmpq_poly, fmpz_poly

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.polynomials import Poly, cayley
from ctrlalg.algebra.roots.positive import PositiveRoot, isolate_positive
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.systems.realization import Realization

_ACCURACY_BITS = 48
_MINUS_X = fmpz_poly([0, -1])


class AxisLoop(NamedTuple):
    """``|N|^2``, ``|M|^2``, the real part of ``N conj M``, and its imaginary part over t.

    N and M are coprime, and M + N has no root on the axis. `at_infinity` holds the leading coefficients.
    """

    numerator: fmpz_poly
    denominator: fmpz_poly
    real: fmpz_poly
    imag: fmpz_poly
    at_zero: tuple[fmpq, fmpq]
    at_infinity: tuple[fmpq, fmpq]


def loops_on_axis(T: Realization, characteristic: Poly) -> Iterator[AxisLoop]:
    """Yield each loop with the others closed, from the stable complementary sensitivity T.

    Entry (i, i) of T is ``N / (M + N)``, and ``det(sI - A - bc) = det(sI - A) (1 - c (sI - A)^-1 b)``.
    """
    A, B, C, D = T.matrices()
    for i in range(D.shape[0]):
        opened = (A + B.take(columns=[i]) @ C.take([i])).charpoly() if T.order else characteristic
        N = characteristic * (1 + D[i, i]) - opened
        pair = [N, characteristic - N]
        if T.discrete:
            pair = [cayley(p, T.order) for p in pair]
        yield _on_axis(*(p.to_flint() for p in pair))


def _on_axis(top: fmpq_poly, bottom: fmpq_poly) -> AxisLoop:
    N, M = top.numer() * bottom.denom(), bottom.numer() * top.denom()
    hidden = N.gcd(M)  # It divides M + N, so its roots are stable.
    N, M = N // hidden, M // hidden
    at_zero, at_infinity = ((fmpq(N[k]), fmpq(M[k])) for k in (0, (M + N).degree()))
    return AxisLoop(_parts(N, N)[0], _parts(M, M)[0], *_parts(N, M), at_zero, at_infinity)


def _parts(p: fmpz_poly, q: fmpz_poly) -> tuple[fmpz_poly, fmpz_poly]:
    """Return the real part of ``p(it) conj q(it)``, and its imaginary part over t."""
    coefficients = (p * q(_MINUS_X)).coeffs()
    return fmpz_poly(coefficients[::2])(_MINUS_X), fmpz_poly(coefficients[1::2])(_MINUS_X)


def positive_roots(p: fmpz_poly, unless: fmpz_poly | None = None) -> list[PositiveRoot]:
    """Return the distinct positive roots of p at which `unless` is not zero; none if p is zero."""
    if p.is_zero():
        return []
    simple = p // p.gcd(p.derivative())
    simple //= simple.gcd(_MINUS_X if unless is None else _MINUS_X * unless)
    return isolate_positive(simple)


def undamped_factors(L: AxisLoop) -> list[Poly]:
    """Return factors of `real` whose product takes from `imag` its roots at poles and zeros of L."""
    factors, rest = [], L.imag
    while not rest.is_zero() and positive_roots(shared := rest.gcd(L.real)):
        factors.append(shared // shared.content())
        rest //= factors[-1]
    return [Poly(QQ, factor.coeffs()) for factor in factors]


def at(p: fmpz_poly, x: arb) -> arb:
    return arb_poly(p)(x)


def enclose(quantities: Callable[[arb], list[arb]], root: PositiveRoot) -> list[arb]:
    """Evaluate functions that are finite and not zero at a root, to 48 bits."""
    for bits in rising_precision("a margin at a crossing", 80):
        x = root.ball(bits)
        with precision(2 * bits):
            values = quantities(x)
        if all(value.is_finite() and value.rel_accuracy_bits() >= _ACCURACY_BITS for value in values):
            return values
    raise AssertionError("rising_precision ends by raising")


def frequency_at(x: arb, dt: fmpq | None) -> arb:
    """In radians per unit of time. `dt` is None in continuous time."""
    return x.sqrt() if dt is None else 2 * x.sqrt().atan() / dt


def highest_frequency(dt: fmpq | None) -> float:
    return math.inf if dt is None else math.pi / float(dt)
