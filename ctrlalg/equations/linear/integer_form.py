"""Rational matrices as integers over one denominator.

Bringing every entry of a large solution to lowest terms takes a gcd each, which neither its
rounding nor its enclosure needs. So that waits until the exact form is asked for.
"""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from flint import acb_mat, arb, arb_mat, fmpq, fmpq_mat, fmpz, fmpz_mat, nmod, nmod_mat

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.errors import DoubleRangeError
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import SOLUTION_MEGABYTES
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track

_Entry = TypeVar("_Entry")


def pack(M: fmpz_mat | nmod_mat, symmetric: bool) -> list[fmpz] | list[nmod]:
    """The entries of a FLINT matrix row by row; only those up to the diagonal if it is symmetric."""
    if symmetric:
        return [M[i, j] for i in range(M.nrows()) for j in range(i + 1)]
    return list(M.entries())


def unpack(entries: list[_Entry], shape: tuple[int, int], symmetric: bool) -> list[_Entry]:
    """All entries row by row, from what `pack` gave."""
    if not symmetric:
        return entries
    n = shape[0]
    row_start = [i * (i + 1) // 2 for i in range(n)]
    return [entries[row_start[max(i, j)] + min(i, j)] for i in range(n) for j in range(n)]


def identity(n: int) -> fmpz_mat:
    M = fmpz_mat(n, n)
    for i in range(n):
        M[i, i] = 1
    return M


def check_solution_size(shape: tuple[int, int], denominator: fmpz) -> None:
    """Each entry takes a numerator and a denominator of about this length."""
    SOLUTION_MEGABYTES.check(shape[0] * shape[1] * denominator.bit_length() // 4_000_000)


class ScaledValue(MatrixValue):
    """The matrix with the packed `numerators` over `denominator`."""

    def __init__(
        self, numerators: list[fmpz], denominator: fmpz, shape: tuple[int, int], symmetric: bool
    ) -> None:
        self.numerators = numerators
        self.denominator = denominator
        self.shape = shape
        self.known_symmetric = symmetric

    @cached_property
    def _matrix(self) -> Matrix:
        numerators = track(self.numerators, len(self.numerators), "reducing fractions")
        entries = [fmpq(x, self.denominator) for x in numerators]
        return Matrix.from_flint(fmpq_mat(*self.shape, unpack(entries, self.shape, self.known_symmetric)))

    def exact(self) -> Matrix:
        return self._matrix

    def balls(self, bits: int) -> acb_mat:
        with precision(bits):
            entries = [arb(x) / self.denominator for x in self.numerators]
            return acb_mat(arb_mat(*self.shape, unpack(entries, self.shape, self.known_symmetric)))

    def rounded(self) -> np.ndarray:
        denominator = int(self.denominator)
        try:  # Python's division of integers is correctly rounded.
            entries = [int(x) / denominator + 0.0 for x in self.numerators]
        except OverflowError:
            raise DoubleRangeError from None
        return np.array(unpack(entries, self.shape, self.known_symmetric)).reshape(self.shape)

    def is_real(self) -> bool:
        return True

    def is_rational(self) -> bool:
        return True

    def is_zero(self) -> bool:
        return not any(self.numerators)

    def __reduce__(self) -> tuple[type[ScaledValue], tuple[list[fmpz], fmpz, tuple[int, int], bool]]:
        return ScaledValue, (self.numerators, self.denominator, self.shape, self.known_symmetric)
