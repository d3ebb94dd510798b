"""Real matrices in fixed point, for work on single entries and on blocks, which an `Enclosure` lacks.

A fixed-point matrix is a stack of digits. Digit k has the unit ``2^(-22 k)``, so entries stay below 2^20.
"""

from __future__ import annotations

import numpy as np
from flint import arb, arb_mat

from ctrlalg.numerics.enclosures.digit_arithmetic import WIDTH, split
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Enclosure, powers_of_two

# A shift that makes any entry zero.
DROPPED = -(2**40)


def digit_count(bits: int) -> int:
    """Return how many digits have a last unit of at most ``2^-bits``."""
    return 1 - (-bits // WIDTH)


def as_enclosure(digits: Array) -> DigitEnclosure:
    """Return the fixed-point matrix as an exact enclosure."""
    return DigitEnclosure(list(digits), 0, (digits.shape[1], digits.shape[2]), arb(0))


def submatrix(M: Enclosure, rows: Array, columns: Array) -> Enclosure:
    """Return these rows and columns of the midpoint of M, both in rising order."""
    shape = len(rows), len(columns)
    if shape == M.shape:
        return M
    if isinstance(M, DigitEnclosure):
        return DigitEnclosure([digit[np.ix_(rows, columns)] for digit in M.digits], M.exponent, shape, arb(0))
    entries = M.entries_at(rows.repeat(len(columns)), np.tile(columns, len(rows)))
    return ArbEnclosure(arb_mat(*shape, entries))


def to_fixed(M: Enclosure, shifts: Array | int, bits: int) -> Array:
    """Return the midpoint of M times ``2^shifts``, entry by entry, each within ``2^-bits``.

    The caller knows that the entries are then below 2^18.
    """
    count = digit_count(bits)
    if not isinstance(M, DigitEnclosure):
        places = np.broadcast_to(shifts, M.shape).ravel() + WIDTH * (count - 1)
        numbers = (x.real.man_exp() for x in M.entries())
        integers = [_floor(int(m), int(e) + place) for (m, e), place in zip(numbers, places.tolist())]
        return from_integers(np.array(integers, dtype=object).reshape(M.shape), count)
    # Digit k + offset of M, times 2^rest, lands on place k. Any that would land before place 0 is zero,
    # since a number is at least a third of the unit of its first nonzero digit.
    offsets, rests = np.divmod(np.asarray(shifts, dtype=np.int64) + M.exponent, WIDTH)
    sums = _digits_from(M, offsets, count + 1)
    sums *= powers_of_two(rests)
    # What is left out is about half a unit: a quarter for the digits after these, and the last remainder.
    return _carried(sums)[:count]


def _digits_from(M: DigitEnclosure, offsets: Array, count: int) -> Array:
    """Return `count` digits of each entry, from its offset on, with zeros where M has none."""
    zero = np.zeros(M.shape)
    padded = np.array([zero, *M.digits, zero])
    # An index before the start or past the end is clipped, and so finds a zero.
    indices = np.arange(zero.size, dtype=np.int64).reshape(M.shape) + offsets * zero.size
    result = np.empty((count, *M.shape))
    for digit in result:
        indices += zero.size
        padded.take(indices, mode="clip", out=digit)
    return result


def _floor(mantissa: int, exponent: int) -> int:
    return mantissa << exponent if exponent >= 0 else mantissa >> -exponent


def _carried(sums: Array) -> Array:
    """Reduce integers below 2^52 to digits, in place."""
    for place in range(len(sums) - 1, 0, -1):
        sums[place - 1] += split(sums[place])
    return sums


def from_integers(integers: Array, count: int) -> Array:
    """Return `count` digits for Python integers that are in units of the last."""
    digits = np.zeros((count, *integers.shape))
    # Every other place takes two digits at once, which the carries then part.
    for place in range(count - 1, 0, -2):
        width = WIDTH * min(place, 2)
        digits[place] = integers & ((1 << width) - 1)
        integers = integers >> width
    digits[0] = integers
    return _carried(digits)
