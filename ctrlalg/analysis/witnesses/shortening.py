"""Round a witness to few decimal digits, so that its certificate is short and quick to check.

Nothing here is trusted. The caller tests each rounding, and keeps the first that still proves its claim.

The digits of an entry count from the size that matters to the proof, not from the entry's own size. In a
Hermitian P that is ``sqrt(P[i, i] P[j, j])``, which makes the rounding independent of the units of the
states. In any other matrix it is the largest entry of the row.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from flint import acb_mat, fmpq, fmpq_mat

from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.gaussian_rationals import complex_matrix
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.matrix_algorithms import from_layers
from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.algebra.numbers.number_text import decimal_exponent, nearest_multiple
from ctrlalg.numerics.enclosures.interface import Array

_EXPONENT_OF_ZERO = -(10**9)  # Stands for the logarithm of 0.
_LEAST_EXPONENT = -307  # Smaller powers of ten underflow in float64.


def _leading_exponents(sizes: Array, hermitian: bool) -> Array:
    """The power of ten from which each entry's digits count, as the module's docstring says.

    `sizes` holds the logarithms to base ten of the entries' moduli, or roughly those.
    """
    if hermitian:
        diagonal = sizes.diagonal()
        reference = (diagonal[:, None] + diagonal) / 2
    else:
        reference = sizes.max(axis=1, keepdims=True)
    # An entry of an indefinite matrix can be larger than both its diagonal entries.
    return np.floor(np.maximum(sizes, reference)).astype(int)


class Rounder:
    """Rounds the midpoints of a ball matrix to any number of digits. A `hermitian` one stays so, exactly."""

    def __init__(self, M: acb_mat, hermitian: bool) -> None:
        self._shape, self._hermitian = (M.nrows(), M.ncols()), hermitian
        self._entries = [(dyadic(z.real.mid()), dyadic(z.imag.mid())) for z in M.entries()]
        sizes = [decimal_exponent(abs(x) + abs(y)) if x or y else _EXPONENT_OF_ZERO for x, y in self._entries]
        leading = _leading_exponents(np.reshape(sizes, self._shape), hermitian)
        self._leading = {
            (i, j): int(leading[i, j])
            for i, j in np.ndindex(self._shape)
            if any(self._entries[i * M.ncols() + j]) and (j <= i or not hermitian)
        }

    def rounded(self, digits: int) -> Matrix:
        rows, columns = self._shape
        units = {leading: fmpq(10) ** (leading - digits + 1) for leading in set(self._leading.values())}
        entries = [(fmpq(0), fmpq(0))] * (rows * columns)
        for (i, j), leading in self._leading.items():
            x, y = (nearest_multiple(part, units[leading]) for part in self._entries[i * columns + j])
            entries[i * columns + j] = x, y
            if self._hermitian:
                entries[j * columns + i] = (x, fmpq(0)) if i == j else (x, -y)
        return complex_matrix(rows, columns, entries)


def roundings(M: Matrix, hermitian: bool, digits: int = 2) -> Iterator[Matrix]:
    """Yield M with `digits` digits, and then with about 1.5 times as many each time, without end."""
    bits = 0
    while True:
        if 4 * digits > bits:
            bits = 16 * digits + 64
            rounder = Rounder(M.balls(bits), hermitian)
        yield rounder.rounded(digits)
        digits += max(2, digits // 2)


class DecimalArray(NamedTuple):
    """The array ``mantissas * 10^exponents``. The mantissas are whole numbers, held in float64."""

    mantissas: Array
    exponents: Array

    def in_doubles(self) -> Array:
        # Positive powers of ten are exact up to 10^22, and negative ones never are. Hence the division.
        powers = 10.0 ** np.abs(self.exponents)
        return np.where(self.exponents < 0, self.mantissas / powers, self.mantissas * powers)

    def exact(self) -> Matrix:
        exponents = self.exponents.ravel().tolist()
        units = {exponent: fmpq(10) ** exponent for exponent in set(exponents)}

        def part(mantissas: Array) -> fmpq_mat:
            whole = mantissas.astype(np.int64).ravel().tolist()
            return fmpq_mat(*mantissas.shape, [units[exponent] * x for x, exponent in zip(whole, exponents)])

        if not self.mantissas.imag.any():
            return Matrix.from_flint(part(self.mantissas.real))
        layers = [part(self.mantissas.real), part(self.mantissas.imag)]
        return Matrix(GAUSSIAN, self.mantissas.shape, from_layers(GAUSSIAN, layers))


def roundings_in_doubles(P: Array, digit_counts: Iterable[int]) -> Iterator[DecimalArray]:
    """Round a float64 P as `Rounder` does, to each of `digit_counts`, but without a slow exact matrix.

    P is exactly Hermitian, or a stack of such matrices, which then share their exponents. Nothing is
    yielded unless P is finite and has no zero on its diagonal.
    """
    largest = np.abs(P).reshape(-1, *P.shape[-2:]).max(axis=0)
    if not (np.isfinite(largest).all() and largest.diagonal().all()):
        return
    with np.errstate(divide="ignore"):
        leading = _leading_exponents(np.log10(largest), hermitian=True)
    for digits in digit_counts:
        exponents = leading - digits + 1
        if exponents.min() < _LEAST_EXPONENT:
            return
        yield DecimalArray(np.rint(P / 10.0**exponents), exponents)
