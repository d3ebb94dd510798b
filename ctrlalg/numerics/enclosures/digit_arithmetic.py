"""Exact arithmetic on BLAS with digits: matrices of integers up to 2^21 that are stored in doubles.

A product of two digits is a sum of integers, and every partial sum stays below 2^53. So it is exact
in any order of summation, with or without fused multiply-add.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.numerics.kernel import loops

WIDTH = 22
BASE = 2.0**WIDTH
# A product of two entries of digits is at most 2^42. A sum of 2047 of them leaves 2^42 of room
# below 2^53 for the carries, which are at most 2^31 each.
CAPACITY = 2047
# From this order on, a look for a diagonal factor costs far less than a product.
_SMALLEST_DIAGONAL = 48


def sum_of_squares(matrix: Array) -> float:
    """Return the computed sum of the squares of the moduli."""
    flat = matrix.ravel(order="K")
    return float(np.vdot(flat, flat).real)


def is_nonzero(integers: Array) -> bool:
    """Whether any of these integers is not zero. A corner nearly always tells, and sooner."""
    return bool(integers[0, 0]) or sum_of_squares(integers) > 0


def to_integers(digits: Array) -> Array:
    """Return the entries of a real stack of digits as Python integers, in units of the last digit."""
    # Python's integers are slow, so the digits are first joined in pairs, which fit into 64 bits.
    padded = np.zeros((len(digits) + len(digits) % 2, *digits.shape[1:]), dtype=np.int64)
    padded[-len(digits) :] = digits
    first, *pairs = (padded[::2] << WIDTH) + padded[1::2]
    total = first.astype(object)
    for pair in pairs:
        total = (total << 2 * WIDTH) + pair.astype(object)
    return np.asarray(total)


def _cuts(size: int, strips: int) -> list[tuple[int, int]]:
    return list(pairwise(size * k // strips for k in range(strips + 1)))


def _is_large_diagonal(M: Array) -> bool:
    """Most other matrices show at once, next to the first diagonal entry, that they are not."""
    if len(M) < _SMALLEST_DIAGONAL or M.shape[0] != M.shape[1] or M[0, 1] or M[1, 0] or M[-1, 0]:
        return False
    return np.count_nonzero(M != 0) == np.count_nonzero(M.diagonal())


def multiply(left: Array, right: Array, strips: int) -> Array:
    """Return the product, or with several `strips` at least its block upper triangle, for `mirror`."""
    if _is_large_diagonal(right):
        return np.asarray(left * right.diagonal())
    if left.dtype.kind == "f" and right.dtype.kind == "c":
        # The real and imaginary parts, side by side, are a real matrix. That halves the work.
        parts = multiply(left, np.ascontiguousarray(right).view(float), 1)
        return np.ascontiguousarray(parts).view(complex)
    if (result := loops.sparse_product(left, right)) is not None:
        return result
    if strips == 1:
        return np.asarray(left @ right)
    result = np.zeros((len(left), len(left)), np.result_type(left, right))
    for start, end in _cuts(len(left), strips):
        np.matmul(left[start:end], right[:, start:], out=result[start:end, start:])
    return result


def mirror(matrix: Array, strips: int) -> None:
    """Fill in what `multiply` left out of a Hermitian matrix."""
    for start, end in _cuts(len(matrix), strips):
        matrix[end:, start:end] = matrix[start:end, end:].conj().T


def split(total: Array) -> Array:
    """Reduce integers to digits, in place and exactly, and return the carry."""
    if (carry := loops.split(total)) is not None:
        return carry
    carry = total * (1 / BASE)
    np.rint(carry, out=carry)
    carry *= BASE
    total -= carry
    carry *= 1 / BASE
    return carry


def split_sum(x: Array, factor: float, y: Array, carry: Array) -> Array:
    """Return the last digit of ``x + factor y + carry``, and overwrite `carry` with the rest.

    That is exact for digits, a carry and a power of two up to 2^21.
    """
    if (digit := loops.split_sum(x, factor, y, carry)) is not None:
        return digit
    total: Array = np.multiply(y, factor, dtype=carry.dtype, order="C")
    total += x
    total += carry
    carry[...] = split(total)
    return total


def _joined(pairs: list[tuple[Array, Array]]) -> list[tuple[Array, Array]]:
    """Turn a sum of products of thin factors into one product, which saves passes over the result."""
    if len(pairs) < 2 or 4 * len(pairs[0][1]) > min(len(pairs[0][0]), pairs[0][1].shape[1]):
        return pairs
    lefts, rights = zip(*pairs, strict=True)
    return [(np.concatenate(lefts, axis=1), np.concatenate(rights))]


def accumulate(
    products: dict[int, list[tuple[Array, Array]]], rest: Array | None, last: int, carry: Array, strips: int
) -> tuple[list[Array], Array]:
    """Add up the products at each place, and integers `rest` of any size at the last place.

    Return the digits of the sum and the carry out of the first. `carry` starts as zero.
    """
    weight = 2 if carry.dtype.kind == "c" else 1  # Real products in each part of a product.
    step = CAPACITY // weight
    digits, carrying = [], False
    for place in range(last, -1, -1):
        if rest is not None and not carrying and place not in products:
            digits.append(rest)
            rest = split(rest)
            continue
        carrying = True
        total, load = carry, 0  # `load` counts the products that each entry of `total` holds.
        overflow = []
        if rest is not None:
            digit, rest = rest, split(rest)
            total += digit
            if not is_nonzero(rest):
                rest = None
        for left, right in _joined(products.get(place, [])):
            for start in range(0, len(right), step):
                piece = right[start : start + step]
                if load + weight * len(piece) > CAPACITY:
                    overflow.append(split(total))
                    load = 0
                total += multiply(left[:, start : start + step], piece, strips)
                load += weight * len(piece)
        carry = sum(overflow, split(total))
        digits.append(total)
    # What is left of `rest` is at most the product of the two matrices, over 2^22: below 2^53.
    return digits[::-1], carry if rest is None else carry + rest
