"""The size and the conditioning of an array of doubles. They steer, and prove nothing."""

from __future__ import annotations

import numpy as np

from ctrlalg.numerics.enclosures.interface import Array

EPSILON = float(np.finfo(float).eps)


def norm(M: Array) -> float:
    """The Frobenius norm, without overflow or underflow in the squares."""
    largest = float(np.abs(M).max())
    if largest == 0 or not np.isfinite(largest):
        return largest
    return largest * float(np.linalg.norm(np.abs(M) / largest))


def is_singular(M: Array, threshold: float = EPSILON) -> bool:
    """Whether M is too near a singular matrix to divide by."""
    if not np.isfinite(M).all():
        return True
    values = np.linalg.svd(M, compute_uv=False)
    return not values[-1] > threshold * values[0]
