"""The floors of rounding: how small an entry must be before it may come out as zero.

No ball shows that a value is zero, so refinement must stop somewhere. Each floor is measured by other
entries of the result, in a way that a change of units cannot raise. docs/proofs.md states the rules.

Sizes are given as exponents: e stands for ``2^(e - 1) <= |x| < 2^e``, and -inf for zero.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]

# An entry is negligible below 2^-NEGLIGIBLE_BITS of the size that its floor measures it by.
NEGLIGIBLE_BITS = 160
# Exponents overstate that size by less than two bits.
_depth: ContextVar[int] = ContextVar("ctrlalg_floor_depth", default=NEGLIGIBLE_BITS + 2)
# No entry is under a floor if all lie within this factor of each other.
_NARROW_RANGE = 2.0**-75


@contextmanager
def lowered_floors(bits: int) -> Iterator[None]:
    """Lower every floor by so many bits, for the roundings in a ``with`` block."""
    token = _depth.set(_depth.get() + bits)
    try:
        yield
    finally:
        _depth.reset(token)


def exponents_of(array: NDArray[np.inexact]) -> Doubles:
    """The exponent of each entry; for a complex one, that of its larger part."""
    if array.dtype.kind == "c":
        array = np.maximum(np.abs(array.real), np.abs(array.imag))
    return np.where(array != 0, np.frexp(array)[1], -np.inf)


def _less(exponents: Doubles, others: Doubles, otherwise: float) -> Doubles:
    """Return the difference, or `otherwise` where a size is zero."""
    with np.errstate(invalid="ignore"):
        difference = exponents - others
    return np.where(np.isfinite(difference), difference, otherwise)


class Floor(ABC):
    """A rule for the entries that are too small to be decided."""

    # Whether a decided entry under the floor becomes zero too, so that no radius shows in the result.
    is_canonical = True

    @abstractmethod
    def limits(self, exponents: Doubles) -> Doubles:
        """Return the largest exponent that is under the floor, in each place; -inf where there is none.

        Entries that are under the floor may be given as zeros: that does not change the limits.
        """

    def settle(self, parts: Doubles, width: int, bounds: Doubles | None = None) -> Doubles | None:
        """Return the result, or None if an open entry may be over the floor.

        `parts` holds the nearest doubles, with zeros for the open ones, and `width` of them in a row make
        one entry. An open part is less than ``2^bounds`` in size; for the others `bounds` is -inf.
        """
        if bounds is None:
            sizes = np.abs(parts)
            if not self.is_canonical or sizes.min(initial=np.inf) > _NARROW_RANGE * sizes.max(initial=0):
                return parts
        exponents = exponents_of(parts)
        whole = exponents if width == 1 else np.maximum(exponents[:, ::2], exponents[:, 1::2])
        limits = self.limits(whole).repeat(width, axis=1)
        # What is less than 2^bound may be rounded up to it, and then has the next exponent.
        if bounds is not None and (bounds + 1 > limits).any():
            return None
        return np.where(exponents <= limits, 0.0, parts) if self.is_canonical else parts


class HermitianFloor(Floor):
    """Entry (i, j) is measured by ``sqrt(|X_ii X_jj|)``."""

    def limits(self, exponents: Doubles) -> Doubles:
        diagonal = exponents.diagonal()
        return np.floor((diagonal[:, None] + diagonal) / 2) - _depth.get()


class GainFloor(Floor):
    """An entry is measured by its column, with states in units of ``sqrt(|X_jj|)`` and rows of size 1.

    `diagonal` gives the rounded diagonal of X.
    """

    def __init__(self, diagonal: Callable[[], Doubles]) -> None:
        self._diagonal = diagonal

    def limits(self, exponents: Doubles) -> Doubles:
        states = exponents_of(self._diagonal()) / 2
        scaled = _less(exponents, states, -np.inf)
        rows = scaled.max(axis=1, keepdims=True)
        columns = _less(scaled, rows, -np.inf).max(axis=0)
        return np.floor(rows + columns + states) - _depth.get()


class FactorFloor(Floor):
    """An entry of a Cholesky factor is measured by the largest of its column, unless it is a pivot."""

    def limits(self, exponents: Doubles) -> Doubles:
        is_pivot = np.eye(len(exponents), dtype=bool)
        return np.where(is_pivot, -np.inf, exponents.max(axis=0) - _depth.get())


class GeneralFloor(Floor):
    """Entry (i, j) is measured by the least ``X_il X_kj / X_kl``, which scales as it does.

    The largest entries of its own row and column bound that.
    """

    is_canonical = False

    def limits(self, exponents: Doubles) -> Doubles:
        if len(exponents) > exponents.shape[1]:
            return self.limits(exponents.T).T
        # As NaN, zeros drop out of every ratio. Single precision holds the exponents exactly.
        known = np.where(exponents > -np.inf, exponents, np.nan).astype(np.float32)
        ratios = np.empty(known.shape)
        for i, row in enumerate(known):
            over_other_rows = np.fmin.reduce(row - known, axis=1, keepdims=True)
            ratios[i] = np.fmin.reduce(over_other_rows + known, axis=0)
        ratios[np.isnan(ratios)] = -np.inf
        largest = np.minimum(exponents.max(axis=1, keepdims=True), exponents.max(axis=0))
        return np.minimum(ratios, largest) - _depth.get()


HERMITIAN, FACTOR, GENERAL = HermitianFloor(), FactorFloor(), GeneralFloor()
