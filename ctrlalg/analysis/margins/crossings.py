"""One loop ``L = N / M`` on the frequency axis, as exact polynomials, and the roots of those.

A point t >= 0 of the axis stands for ``s = i t``. In discrete time it stands for the point
``z = (1 + i t) / (1 - i t)`` of the unit circle, so that t runs to infinity at the Nyquist frequency. The
loop is real, so its gain and phase can be written with polynomials in ``x = t^2``.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from flint import arb, arb_poly, fmpq, fmpq_poly, fmpz_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly, cayley
from ctrlalg.algebra.roots.positive import PositiveRoot, isolate_positive
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.systems.realization import Realization

_ACCURACY_BITS = 48
_MINUS_X = fmpz_poly([0, -1])


class End(NamedTuple):
    """The loop ``N / M`` at t = 0 or at infinity, where it is real. M is 0 at a pole."""

    N: fmpq
    M: fmpq


class AxisLoop(NamedTuple):
    """The loop ``L = N / M``, for N and M without a common root, as polynomials in ``x = t^2``.

    So ``|L|^2 = numerator / denominator``, and ``L = (real + i t imag) / denominator``.

    Attributes
    ----------
    numerator, denominator : ``|N|^2`` and ``|M|^2``.
    real, imag : the real part of ``N conj(M)``, and its imaginary part divided by t.
    at_zero, at_infinity : the loop at the two ends of the axis.
    """

    numerator: fmpz_poly
    denominator: fmpz_poly
    real: fmpz_poly
    imag: fmpz_poly
    at_zero: End
    at_infinity: End

    @property
    def excess(self) -> fmpz_poly:
        """Positive where ``|L| > 1``. Its roots are the gain crossovers."""
        return self.numerator - self.denominator


def loops_on_axis(T: Realization, characteristic: Poly) -> Iterator[AxisLoop]:
    """Yield each loop with the others closed, from the stable complementary sensitivity T.

    Entry (i, i) of T is ``N / (M + N)``, where ``M + N`` is the `characteristic` polynomial of T. The
    determinant lemma gives N: ``det(sI - A - bc) = det(sI - A) (1 - c (sI - A)^-1 b)``.
    """
    A, B, C, D = T.matrices()
    for i in range(D.shape[0]):
        opened = (A + B.take(columns=[i]) @ C.take([i])).charpoly() if T.order else characteristic
        N = characteristic * (1 + D[i, i]) - opened
        M = characteristic - N
        if T.discrete:
            N, M = cayley(N, T.order), cayley(M, T.order)
        yield on_axis(*coprime(N.to_flint(), M.to_flint()))


def coprime(top: fmpq_poly, bottom: fmpq_poly) -> tuple[fmpz_poly, fmpz_poly]:
    """Return the same ratio with integer coefficients, and without its hidden modes."""
    N = top.numer() * bottom.denom()
    M = bottom.numer() * top.denom()
    hidden = N.gcd(M)
    return N // hidden, M // hidden


def on_axis(N: fmpz_poly, M: fmpz_poly) -> AxisLoop:
    """Put ``s = i t`` into a loop ``N(s) / M(s)`` that is in lowest terms."""
    real, imag = _times_conjugate(N, M)
    degree = max(N.degree(), M.degree())
    return AxisLoop(
        numerator=_times_conjugate(N, N)[0],
        denominator=_times_conjugate(M, M)[0],
        real=real,
        imag=imag,
        at_zero=End(fmpq(N[0]), fmpq(M[0])),
        at_infinity=End(fmpq(N[degree]), fmpq(M[degree])),
    )


def _times_conjugate(p: fmpz_poly, q: fmpz_poly) -> tuple[fmpz_poly, fmpz_poly]:
    """Return the real part of ``p(it) conj q(it)``, and its imaginary part over t, as polynomials in x."""
    coefficients = (p * q(_MINUS_X)).coeffs()  # Of p(s) q(-s), in which s^2 is -x.
    even, odd = fmpz_poly(coefficients[::2]), fmpz_poly(coefficients[1::2])
    return even(_MINUS_X), odd(_MINUS_X)


def positive_roots(p: fmpz_poly, unless: fmpz_poly | None = None) -> list[PositiveRoot]:
    """Return the distinct positive roots of p at which `unless` is not zero; none if p is zero."""
    if p.is_zero():
        return []
    simple = p // p.gcd(p.derivative())
    simple //= simple.gcd(_MINUS_X if unless is None else _MINUS_X * unless)
    return isolate_positive(simple)


def slope_of_ratio(top: fmpz_poly, bottom: fmpz_poly) -> fmpz_poly:
    """Return the numerator of the derivative of ``top / bottom``."""
    return top.derivative() * bottom - top * bottom.derivative()


def undamped_factors(L: AxisLoop) -> list[Poly]:
    """Return the factors of `imag` that vanish at poles and zeros of L on the axis.

    Such a root of `imag` is no phase crossover, so the verifier divides them out. Each factor divides `real`
    too, which is how the verifier knows them.
    """
    factors, rest = [], L.imag
    while not rest.is_zero() and positive_roots(shared := rest.gcd(L.real)):
        factors.append(shared // shared.content())
        rest //= factors[-1]
    return [Poly(QQ, factor.coeffs()) for factor in factors]


def at(p: fmpz_poly, x: arb) -> arb:
    """Evaluate a polynomial on a ball."""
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
    """Return the frequency of the point x, in radians per unit of time. `dt` is None in continuous time."""
    return x.sqrt() if dt is None else 2 * x.sqrt().atan() / dt


def highest_frequency(dt: fmpq | None) -> float:
    """Return the frequency at the far end of the axis."""
    return math.inf if dt is None else math.pi / float(dt)
