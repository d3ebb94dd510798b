"""Cholesky's factorization in fixed point, at hundreds of bits and on BLAS. It only proposes.

A block of rows at a time is reduced by one product of digits. Its leading square is factored in
Python's integers, and the inverse of that factor gives the rows by a second product. Being backward
stable, the method needs no more bits than the least eigenvalue does.
"""

from __future__ import annotations

from math import isqrt

import numpy as np

from ctrlalg.numerics.enclosures.digit_arithmetic import CAPACITY, WIDTH, split, to_integers
from ctrlalg.numerics.enclosures.fixed_point import digit_count, from_integers
from ctrlalg.numerics.enclosures.interface import Array, Breakdown

# Larger blocks spend their time in Python's integers, and smaller ones in calls of NumPy.
_BLOCK = 8


def cholesky(S: Array, bits: int) -> Array:
    """Return an upper triangular R with R'R within about ``2^-bits`` of S, whose diagonal is near 1.

    Both are fixed-point matrices. Raises `Breakdown` if a pivot is not positive.
    """
    size = S.shape[1]
    R = np.zeros((digit_count(bits), size, size))
    for start in range(0, size, _BLOCK):
        end = min(start + _BLOCK, size)
        rows = np.zeros((len(R), end - start, size - start))
        rows[: len(S)] = S[: len(R), start:end, start:]
        if start:
            rows -= _product(R[:, :start, start:end].transpose(0, 2, 1), R[:, :start, start:], len(R))
            _carry(rows)
        inverse = _inverse_factor(rows[:, :, : end - start])
        R[:, start:end, start:] = np.triu(_product(inverse, rows, len(inverse))[-len(R) :])
    return R


def _product(left: Array, right: Array, count: int) -> Array:
    """Return about the first `count` digits of a product. All digits of the thin `left` go in one call."""
    _, rows, inner = left.shape
    sums = np.zeros((count + 1, rows, right.shape[2]))
    load = 0  # the products that each entry of `sums` holds
    for start in range(0, inner, CAPACITY):
        stack = np.concatenate(list(left[:, :, start : start + CAPACITY]))
        for place, digit in enumerate(right[:, start : start + CAPACITY]):
            if load + len(digit) > CAPACITY:
                _carry(sums)
                load = 0
            terms = (stack[: rows * (len(sums) - place)] @ digit).reshape(-1, *sums.shape[1:])
            sums[place : place + len(terms)] += terms
            load += len(digit)
    _carry(sums)
    return sums[:count]


def _carry(sums: Array) -> None:
    """Reduce integers to digits, in place. They are digits even if the number is too large for them."""
    for place in range(len(sums) - 1, 0, -1):
        sums[place - 1] += split(sums[place])
    split(sums[0])


def _inverse_factor(S: Array) -> Array:
    """Return the inverse of R' for the factor R of a small S, by elimination on [S, I].

    Its last digit has the unit of that of S, and it may have more digits in front.
    """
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
    return from_integers(inverse, max(len(S), digit_count(int(np.abs(inverse).max()).bit_length())))
