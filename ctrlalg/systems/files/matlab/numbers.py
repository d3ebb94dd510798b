"""The numbers of a script. Fractions stay exact. The others are balls, rounded once, at the end."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

from flint import acb, arb, fmpq, fmpz

from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.reading.scalars import parse_rational

# The precision of the balls.
BITS = 256
# A fraction with more bits than this becomes a ball, so that no step is slow.
_EXACT_BITS = 8192
# A ball around 0 with a smaller radius is rounded to 0, as sin(pi) is.
_NEGLIGIBLE = 2.0**-160

Real: TypeAlias = "fmpq | arb"
Number: TypeAlias = "Real | Complex"


class NotEvaluated(Exception):
    """The message names what stands in the way, such as "the function place"."""


@dataclass(frozen=True)
class Complex:
    """A number whose imaginary part is not known to be 0."""

    real: Real
    imag: Real

    def __add__(self, other: Number) -> Number:
        x, y = parts(other)
        return from_parts(self.real + x, self.imag + y)

    def __mul__(self, other: Number) -> Number:
        x, y = parts(other)
        return from_parts(self.real * x - self.imag * y, self.real * y + self.imag * x)

    def __neg__(self) -> Number:
        return Complex(-self.real, -self.imag)

    __radd__, __rmul__ = __add__, __mul__


def parts(z: Number) -> tuple[Real, Real]:
    return (z.real, z.imag) if isinstance(z, Complex) else (z, fmpq(0))


def from_parts(real: Real, imag: Real) -> Number:
    return real if imag == 0 else Complex(real, imag)


def conjugate(z: Number) -> Number:
    return Complex(z.real, -z.imag) if isinstance(z, Complex) else z


def reciprocal(z: Number) -> Number:
    if isinstance(z, Complex):
        return conjugate(z) * reciprocal(z.real * z.real + z.imag * z.imag)
    if not z != 0:  # For a ball, this also holds if it may be 0.
        raise NotEvaluated("a division by zero")
    return 1 / z


def literal(text: str) -> Number:
    """Such as ``2.5e-3``, ``1d3`` or ``2i``."""
    digits = text.lower().replace("d", "e")
    try:
        value = parse_rational(digits.rstrip("ij"))
    except ValueError:
        raise NotEvaluated(f"the number {text[:20]}") from None
    return from_parts(fmpq(0), value) if digits[-1] in "ij" else value


def bits(z: Number) -> int:
    """A measure of the work that arithmetic with it takes."""
    if isinstance(z, Complex):
        return 4 * (bits(z.real) + bits(z.imag))
    return z.height_bits() if isinstance(z, fmpq) else BITS


def bounded(z: Number) -> Number:
    """The same number, as a fraction if it is a short one, and otherwise as a ball."""
    if isinstance(z, Complex):
        real, imag = parts(bounded(z.real))[0], parts(bounded(z.imag))[0]
        return from_parts(real, imag)
    if isinstance(z, fmpq):
        return z if z.height_bits() <= _EXACT_BITS else arb(z)
    if not z.is_finite() or abs(z.mid().man_exp()[1]) > 2**30 or abs(z.rad().man_exp()[1]) > 2**30:
        raise NotEvaluated("a result that is infinite or undefined")
    return dyadic(z) if z.is_exact() and abs(z.man_exp()[1]) < _EXACT_BITS else z


def as_ball(z: Number) -> acb:
    return acb(*map(arb, parts(z)))


def from_ball(z: acb) -> Number:
    return bounded(from_parts(z.real, z.imag))


def analytic(function: Callable[[acb], acb]) -> Callable[[Number], Number]:
    """A function of balls as one of numbers."""
    return lambda z: from_ball(function(as_ball(z)))


def whole(z: Number) -> int | None:
    """The integer that this is, if it is one."""
    return int(z.p) if isinstance(z, fmpq) and z.q == 1 else None


def power(base: Number, exponent: Number) -> Number:
    k = whole(exponent)
    if k is None or abs(k) * max(bits(base), 1) > _EXACT_BITS:
        if bits(exponent) > 4 * BITS:
            raise NotEvaluated("a power with so long an exponent")
        return from_ball(as_ball(base) ** as_ball(exponent))
    if k < 0:
        base, k = reciprocal(base), -k
    if isinstance(base, Complex):
        return math.prod([base] * k, start=fmpq(1))
    return base**k if k else fmpq(1)


def is_exact(z: Number) -> bool:
    return all(isinstance(part, fmpq) for part in parts(z))


def as_text(z: Number) -> str:
    """In the notation of `plain_number`."""
    real, imag = map(_real_text, parts(z))
    return real if imag == "0" else f"{real}{'' if imag[0] == '-' else '+'}{imag}j"


def _real_text(x: Real) -> str:
    if isinstance(x, arb):
        return _rounded_text(x)
    if x.q == 1:
        return str(x.p)
    # A fraction that has a decimal form is written so. Then digits that a program printed are seen as such.
    places = x.q.bit_length()
    digits, remainder = divmod(x.p * fmpz(10) ** places, x.q)
    if remainder:
        return str(x)
    text = str(digits)
    zeros = len(text) - len(text.rstrip("0"))
    return str(Decimal(f"{text[: len(text) - zeros]}e{zeros - places}")).lower()


def _rounded_text(x: arb) -> str:
    if 0 in x and x.rad() < _NEGLIGIBLE:
        return "0"
    double = float(x.mid())
    if x.rel_accuracy_bits() < 64 or not 0 < abs(double) < math.inf:
        raise NotEvaluated("a number that cannot be rounded to float64")
    return repr(double)
