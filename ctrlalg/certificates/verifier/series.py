"""Square roots, cosines, angles and logarithms, each within a known error."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from itertools import count
from math import isqrt

# Each series is summed in whole multiples of 1/UNIT, until its terms vanish. That takes under 300 terms, and
# no rounding error grows by more than e^7, so the result is within ERROR / 2^20 of the truth. Whoever uses
# one moves it by ERROR to the safe side.
UNIT = 2**256
ERROR = Fraction(1, 2**200)


def series(first: Fraction, base: Fraction, ratio: Callable[[int], tuple[int, int]]) -> Fraction:
    """The sum in which term k is term k - 1 times base p / q, where p and q are the positive ratio(k)."""
    total, term = 0, int(first * UNIT)
    for k in count(1):
        total += term
        p, q = ratio(k)
        top, bottom = term * base.numerator * p, base.denominator * q
        term = top // bottom if top > 0 else -(-top // bottom)  # Towards zero.
        if not term:
            break
    return Fraction(total, UNIT)


def shortened(x: Fraction) -> Fraction:
    return Fraction(int(x * UNIT), UNIT)


def square_root(x: Fraction) -> Fraction:
    """Rounded down."""
    return Fraction(isqrt(int(x * UNIT * UNIT)), UNIT)


def cosine(x: Fraction) -> Fraction:
    """Taylor's series, for |x| <= 7."""
    square = shortened(x * x)
    return series(Fraction(1), -square, lambda k: (1, 2 * k * (2 * k - 1)))


def arctangent(x: Fraction) -> Fraction:
    """Euler's series, for 0 <= x <= 1."""
    y = shortened(x * x / (1 + x * x))
    return series(x / (1 + x * x), y, lambda k: (2 * k, 2 * k + 1))


def logarithm(x: Fraction) -> Fraction:
    """For x = 2^e y > 0 with 1/2 <= y <= 2, by the series of log y = 2 artanh((y - 1) / (y + 1))."""

    def near_one(y: Fraction) -> Fraction:
        u = shortened((y - 1) / (y + 1))
        return series(2 * u, u * u, lambda k: (2 * k - 1, 2 * k + 1))

    e = x.numerator.bit_length() - x.denominator.bit_length()
    return e * near_one(Fraction(2)) + near_one(x / Fraction(2) ** e)


PI = 4 * arctangent(Fraction(1))


def angle(x: Fraction, y: Fraction) -> Fraction:
    """|arg(x + iy)|, for a number that is not zero."""
    if x < 0:
        return PI - angle(-x, y)
    return PI / 2 - arctangent(x / abs(y)) if abs(y) > x else arctangent(abs(y) / x)
