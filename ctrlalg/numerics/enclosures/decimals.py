"""The shortest decimals of a whole array of doubles, without a Python loop.

Powers of ten up to 10^22 are doubles, so the quotient of an integer d by one is correctly rounded.
If it equals x and ``|d| < 10^15``, it is the shortest decimal of x, because no two decimals of 15
digits round to the same normal double.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ctrlalg.numerics.enclosures.interface import Array, largest_part

_POWERS = np.array([float(10**k) for k in range(23)])


def common_fraction(array: Array) -> tuple[Array, int] | None:
    """Return integers and one power of ten whose quotients are the shortest decimals, if there are any."""
    places = 14 - math.floor(math.log10(largest_part(array)))
    if not 0 <= places <= 22:
        return None
    numerators = np.rint(array * _POWERS[places])
    if largest_part(numerators) < 1e15 and (numerators / _POWERS[places] == array).all():
        return numerators, 10**places
    return None


class Quotients(NamedTuple):
    """The shortest decimals of an array: the sum of `words`, plus the shortest decimals of `others`.

    Each real or imaginary part of that sum is wrong by at most its entry of `errors`.
    """

    words: list[Array]
    errors: Array
    others: Array  # The entries that are no quotient d / 10^k. Their words are zero.


def expand(array: Array, bits: int) -> Quotients:
    """Write the shortest decimals as sums of doubles, to about `bits` bits.

    This is long division: the remainder of a correctly rounded quotient is a double, and Dekker's
    product finds it exactly. Nothing underflows while `bits` is at most 400.
    """
    parts = np.ascontiguousarray(array).view(float)
    places = 14 - np.floor(np.log10(np.maximum(np.abs(parts), 1e-9))).astype(int)
    divisors = _POWERS[np.clip(places, 0, 22)]
    remainder = np.rint(parts * divisors)
    found = (np.abs(remainder) < 1e15) & (remainder / divisors == parts)
    remainder[~found] = 0.0
    high, low = _halves(divisors)
    words = []
    for _ in range(bits // 52 + 1):
        word = remainder / divisors
        word_high, word_low = _halves(word)
        rounded = word * divisors
        error = ((word_high * high - rounded) + word_high * low + word_low * high) + word_low * low
        remainder = (remainder - rounded) - error
        words.append(word.view(array.dtype))
    missing = np.abs(remainder / divisors).reshape(*array.shape, -1)
    errors = missing.max(axis=2) * (1 + 2.0**-50)
    return Quotients(words, errors, np.where(found, 0.0, parts).view(array.dtype))


def _halves(array: Array) -> tuple[Array, Array]:
    """Veltkamp's splitting into two doubles of 26 bits."""
    scaled = array * (2.0**27 + 1)
    high = scaled - (scaled - array)
    return high, array - high
