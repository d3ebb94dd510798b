"""Cholesky's factorization in fixed point, at hundreds of bits and on BLAS. It only proposes.

A block of rows at a time is reduced by one product of digits. Its leading square is factored in
Python's integers, and the inverse of that factor gives the rows by a second product. Being backward
stable, the method needs no more bits than the least eigenvalue does.
"""

from __future__ import annotations

from math import isqrt

import numpy as np

from ctrlalg.numerics.enclosures.digit_arithmetic import WIDTH
from ctrlalg.numerics.enclosures.fixed_point import (
    as_enclosure,
    digit_count,
    from_integers,
    to_fixed,
    to_integers,
)
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, binary_exponent

# Larger blocks spend their time in Python's integers, and smaller ones in calls of NumPy.
_BLOCK = 16


def cholesky(S: Array, bits: int) -> Array:
    """Return an upper triangular R with R'R within about ``2^-bits`` of S, whose diagonal is near 1.

    Both are fixed-point matrices. Raises `Breakdown` if a pivot is not positive.
    """
    size = S.shape[1]
    R = np.zeros((digit_count(bits), size, size))
    for start in range(0, size, _BLOCK):
        end = min(start + _BLOCK, size)
        rows = as_enclosure(S[:, start:end, start:])
        if start:
            above = as_enclosure(R[:, :start, start:])
            rows = rows - _product(as_enclosure(R[:, :start, start:end]).H, above, bits)
        reduced = to_fixed(rows, 0, bits)
        inverse = _inverse_factor(reduced[:, :, : end - start])
        R[:, start:end, start:] = np.triu(to_fixed(_product(inverse, as_enclosure(reduced), bits), 0, bits))
    return R


def _product(left: DigitEnclosure, right: DigitEnclosure, bits: int) -> DigitEnclosure:
    """Multiply to an absolute error of about ``2^-bits``."""
    return left.times(right, bits + binary_exponent(left.norm() * right.norm())).mid()


def _inverse_factor(S: Array) -> DigitEnclosure:
    """Return the inverse of R' for the factor R of a small S, by elimination on [S, I]."""
    size, places = S.shape[1], WIDTH * (len(S) - 1)
    # The inverse may be as large as 2^(places / 2), which the extra places make up for.
    extra = WIDTH * (len(S) // 2)
    point = places + extra
    table = np.hstack([to_integers(S) << extra, np.eye(size, dtype=int).astype(object) << point])
    for k in range(size):
        if table[k, k] <= 0:
            raise Breakdown("a pivot is not positive")
        active = slice(k + 1, size + k + 1)
        row = table[k, active] = (table[k, active] << point) // isqrt(table[k, k] << point)
        table[k + 1 :, active] -= np.outer(row[: size - k - 1], row) >> point
    inverse = table[:, size:] >> extra
    count = digit_count(int(np.abs(inverse).max()).bit_length())
    return as_enclosure(from_integers(inverse, count)).scaled(WIDTH * (count - 1) - places)
