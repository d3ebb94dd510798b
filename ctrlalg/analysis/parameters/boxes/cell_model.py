"""The plants of one cell in double precision. Nothing here is trusted."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval2d

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.parameters.boxes.family import MatrixFamily
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.numerics.approximate.balancing import balancing_exponents
from ctrlalg.numerics.approximate.definite_combination import adjoints
from ctrlalg.numerics.enclosures.in_arb import to_array
from ctrlalg.numerics.enclosures.interface import Array, powers_of_two
from ctrlalg.numerics.theorems.bernstein import binomials

FloatBlocks: TypeAlias = Mapping[tuple[int, int], Array]


def in_doubles(M: Matrix) -> Array:
    array = to_array(M.balls(64))
    return array if array.imag.any() else array.real


def weights(shape: Sequence[int]) -> Array:
    """The `binomials`, shaped to multiply a stack of matrices at each index."""
    return binomials(shape).astype(float)[..., None, None, None]


@dataclass(frozen=True, eq=False)
class CellModel:
    """The coefficients of N and d on a cell, for the states ``x / scales``, which balance its center."""

    N: Array
    d: Array
    scales: Array

    @staticmethod
    def of(on_cell: MatrixFamily) -> CellModel:
        """Raises OverflowError for data beyond the range of doubles."""
        largest = abs(on_cell.denominator).max()
        parts = (on_cell.numerator / largest).astype(float)
        N = parts[..., 0, :, :] if on_cell.is_real else parts[..., 0, :, :] + 1j * parts[..., 1, :, :]
        d = (on_cell.denominator / largest).astype(float)
        sizes = np.abs(N).reshape(-1, *N.shape[-2:]).max(axis=0)
        scales = powers_of_two(balancing_exponents(sizes))
        return CellModel(N * scales / scales[:, None], d, scales)

    @property
    def center(self) -> Array:
        return self.at(np.full((1, self.d.ndim), 0.5))[0]

    def at(self, places: Array) -> Array:
        """The matrix at each row of `places`, which are fractions of the cell's widths."""
        basis = np.ones((len(places), 1))
        for t, length in zip(places.T[:, :, None], self.d.shape):
            k = np.arange(length)
            factor = t**k * (1 - t) ** k[::-1]
            basis = (basis[:, :, None] * factor[:, None, :]).reshape(len(places), -1)
        N = np.tensordot(basis, self.N.reshape(self.d.size, *self.N.shape[-2:]), 1)
        return N / (basis @ self.d.ravel())[:, None, None]

    def similar(self, T: Array, inverse: Array) -> CellModel:
        return CellModel(T @ self.N @ inverse, self.d, self.scales)

    def form(self, blocks: FloatBlocks, P: Array) -> Array:
        """The Bernstein coefficients of ``d^g F(N/d, P)``, from those of a stack of matrices P."""
        axes = self.d.ndim
        N, d = self.N[..., None, :, :], self.d[..., None, None, None]
        degree = max(i + j for i, j in blocks)
        terms = []
        for (i, j), C in blocks.items():
            term = P * weights(P.shape[:axes])
            for _ in range(i):
                term = _product(adjoints(N), term, np.matmul)
            for _ in range(j):
                term = _product(term, N, np.matmul)
            for _ in range(degree - i - j):
                term = _product(term, d, np.multiply)
            terms.append(np.kron(C, term))
        return sum(terms) / weights(terms[0].shape[:axes])


def _product(left: Array, right: Array, multiply: Callable[[Array, Array], Array]) -> Array:
    """The product of two polynomials, each with a stack of matrices at each index."""
    left_shape, right_shape = left.shape[:-3], right.shape[:-3]
    if np.prod(left_shape) < np.prod(right_shape):
        return _product(right, left, lambda X, Y: multiply(Y, X))
    shape = [a + b - 1 for a, b in zip(left_shape, right_shape)]
    sample = multiply(left[(0,) * len(shape)], right[(0,) * len(shape)])
    result = np.zeros((*shape, *sample.shape), sample.dtype)
    for index in np.ndindex(right_shape):
        window = tuple(slice(k, k + length) for k, length in zip(index, left_shape))
        result[window] += multiply(left, right[index])
    return result


class Clearance:
    """About how far each pole is inside a region. The stability conditions are that all these are > 0."""

    def __init__(self, inequalities: Sequence[Inequality]) -> None:
        algebraic = [part for part in inequalities if not part.is_spiral]
        self.tables = [in_doubles(form.c) for part in algebraic for form in part.forms]
        self.zetas = [in_doubles(part.data[0]).item() for part in inequalities if part.is_spiral]

    @np.errstate(all="ignore")
    def of(self, matrices: Array) -> Array:
        """A row for each matrix, with an entry for each pole."""
        z = np.linalg.eigvals(np.nan_to_num(matrices)).astype(complex)
        distances = []
        for c in self.tables:
            slope = 2 * np.abs(polyval2d(z.conj(), z, polyder(c, axis=1)))
            distances.append(polyval2d(z.conj(), z, c).real / (slope + 1e-150))
        for zeta in self.zetas:
            distances.append(np.exp(-zeta / np.sqrt(1 - zeta**2) * np.abs(np.angle(z))) - np.abs(z))
        return np.nan_to_num(np.min(distances, axis=0))
