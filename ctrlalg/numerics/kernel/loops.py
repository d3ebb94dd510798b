"""Compiled loops that the Python path borrows for real matrices of any size.

Each declines if the kernel is not in use or the arrays do not suit it. The caller then uses NumPy or LAPACK.
"""

from __future__ import annotations

import numpy as np

from ctrlalg.numerics.kernel import extension
from ctrlalg.runtime.blas_threads import product_threads

# As in large/large.h.
LARGEST_SYLVESTER = 64
# From this order on, a look for zeros costs far less than a product.
_SMALLEST_SPARSE = 96
# On one thread, that admits triangular factors and the [0 I; K D] of mechanics.
_MOST_FILLED = 0.6


def split(total: np.ndarray) -> np.ndarray | None:
    """Do what `digit_arithmetic.split` does, in one pass over the memory where that takes five."""
    if extension.native is None:
        return None
    carry = np.empty_like(total)
    by_rows = (total.T, carry.T) if total.flags.f_contiguous else (total, carry)
    return carry if extension.native.split(*by_rows) else None


def split_sum(x: np.ndarray, factor: float, y: np.ndarray, carry: np.ndarray) -> np.ndarray | None:
    """Do what `digit_arithmetic.split_sum` does, in one pass."""
    if extension.native is None or carry.dtype.kind == "c":
        return None
    digit = np.empty(carry.shape)
    x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
    return digit if extension.native.split_sum(x, y, np.full((1, 1), factor, float), digit, carry) else None


def sparse_product(left: np.ndarray, right: np.ndarray) -> np.ndarray | None:
    """Return ``left @ right`` for finite factors, if one has so many zeros that skipping them beats BLAS."""
    if extension.native is None or min(*left.shape, right.shape[1]) < _SMALLEST_SPARSE:
        return None
    left_share, right_share = _filled_share(left), _filled_share(right)
    if min(left_share, right_share) * product_threads() > _MOST_FILLED:
        return None
    result = np.empty((len(left), right.shape[1]))
    arrays = (right.T, left.T, result.T) if right_share < left_share else (left, right, result)
    return result if extension.native.sparse_product(*arrays) else None


def _filled_share(M: np.ndarray) -> float:
    """Guess the share of the entries that are not zero."""
    sample = M[::11, ::13]
    return np.count_nonzero(sample) / sample.size


def solve_sylvester(T: np.ndarray, S: np.ndarray, C: np.ndarray) -> bool:
    """Overwrite C with about the Y of ``T Y + Y S' = C``, for small real Schur forms, or return False."""
    return extension.native is not None and extension.native.sylvester(T, S, C)
