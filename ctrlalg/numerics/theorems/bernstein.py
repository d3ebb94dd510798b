"""A polynomial matrix inequality on a whole cell, from finitely many coefficients, in integers.

**Theorem** (Bernstein). Write a polynomial in the basis of the products of ``t^k (1 - t)^(degree - k)``,
with one factor for each parameter. For 0 <= t <= 1 these are non-negative and never all zero. So if every
coefficient is positive definite, the polynomial is positive definite on the whole closed cell.

Up to binomial factors these are the Bernstein coefficients. They multiply as those of ordinary polynomials
do, and those of equal degrees add. A complex matrix X + iY is held as ``[[X, -Y], [Y, X]]``.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import comb, lcm, prod
from operator import add
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpz, fmpz_mat, fmpz_poly

Cell: TypeAlias = tuple[tuple[fmpq, fmpq], ...]  # The ends of each parameter.
_Terms: TypeAlias = dict[tuple[int, ...], fmpz_mat | fmpz]


def on_cell(powers: np.ndarray, cell: Cell) -> np.ndarray:
    """From the integer coefficients of the powers of the parameters, those on a cell.

    The first axes of the array belong to the parameters. The result comes times a positive factor that
    depends only on the cell and on the lengths of those axes.
    """
    result = powers
    for axis, (low, high) in enumerate(cell):
        degree = powers.shape[axis] - 1
        scale = low.q.lcm(high.q)
        value = fmpz_poly([(low * scale).p, (high * scale).p])
        one = fmpz_poly([scale, scale])
        expansions = [value**power * one ** (degree - power) for power in range(degree + 1)]
        change = np.array([[int(p[k]) for p in expansions] for k in range(degree + 1)], dtype=object)
        result = np.moveaxis(np.tensordot(change, result, (1, axis)), 0, axis)
    return result


def binomials(shape: Sequence[int]) -> np.ndarray:
    """What the Bernstein coefficients of this shape are multiplied by, to give those on a cell."""
    degrees = [length - 1 for length in shape]
    values = [prod(map(comb, degrees, index)) for index in np.ndindex(*shape)]
    return np.array(values, dtype=object).reshape(shape)


def bernstein_coefficients(coefficients: np.ndarray) -> np.ndarray:
    """From the integer coefficients on a cell, a positive multiple of the Bernstein coefficients."""
    divisors = binomials(coefficients.shape)
    return coefficients * (lcm(*divisors.flat) // divisors)


def halved(coefficients: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The Bernstein coefficients on each half of a cell, times 2^degree (de Casteljau's algorithm)."""
    rows = np.moveaxis(coefficients, axis, 0)
    lower, upper = np.empty_like(rows), np.empty_like(rows)
    degree = len(rows) - 1
    for k in range(degree + 1):
        lower[k] = rows[0] << (degree - k)
        upper[degree - k] = rows[-1] << (degree - k)
        rows = rows[:-1] + rows[1:]
    return np.moveaxis(lower, 0, axis), np.moveaxis(upper, 0, axis)


def is_positive_definite(M: fmpz_mat) -> bool:
    """A symmetric matrix has real eigenvalues. By Descartes' rule, alternating signs make all positive."""
    if M.transpose() != M:
        return False
    return all(c > 0 for c in (-M).charpoly().coeffs())


def lyapunov_holds(
    blocks: Mapping[tuple[int, int], tuple[np.ndarray, np.ndarray]],
    N: np.ndarray,
    d: np.ndarray,
    P: np.ndarray,
) -> bool:
    """True only if d > 0, P > 0 and F(N/d, P) > 0 on the whole cell.

    F(A, P) is the sum of the Kronecker products of C[i, j] and ``A'^i P A^j``, and `blocks` has the real and
    imaginary part of each C. If one is complex, N and P must be held as complex matrices. N, d and P are
    integer coefficients on the cell, those of N and d of the same degrees.
    """
    numerator, lyapunov = _matrices(N), _matrices(P)
    if not (d > 0).all() or not all(map(is_positive_definite, lyapunov.values())):
        return False
    denominator: _Terms = {index: fmpz(d[index]) for index in np.ndindex(d.shape)}
    adjoint: _Terms = {index: M.transpose() for index, M in numerator.items()}
    degree = max(i + j for i, j in blocks)
    order = N.shape[-1]
    total: dict[tuple[int, ...], fmpz_mat] = {}
    for (i, j), (real, imaginary) in blocks.items():
        term: _Terms = dict(lyapunov)
        for _ in range(i):
            term = _product(adjoint, term)
        for factor in [numerator] * j + [denominator] * (degree - i - j):
            term = _product(term, factor)
        weight = np.kron(real, np.eye(order, dtype=int))
        if imaginary.any():
            unit = np.kron([[0, -1], [1, 0]], np.eye(order // 2, dtype=int))
            weight = weight + np.kron(imaginary, unit)
        left = fmpz_mat(weight.tolist())
        for index, X in term.items():
            summand = left * _repeated(X, len(real))
            total[index] = total[index] + summand if index in total else summand
    return all(map(is_positive_definite, total.values()))


def _matrices(array: np.ndarray) -> dict[tuple[int, ...], fmpz_mat]:
    return {index: fmpz_mat(array[index].tolist()) for index in np.ndindex(array.shape[:-2])}


def _product(left: _Terms, right: _Terms) -> _Terms:
    result: _Terms = {}
    for a, X in left.items():
        for b, Y in right.items():
            index = tuple(map(add, a, b))
            result[index] = result[index] + X * Y if index in result else X * Y
    return result


def _repeated(X: fmpz_mat, times: int) -> fmpz_mat:
    """The block diagonal matrix of so many copies."""
    if times == 1:
        return X
    return fmpz_mat(np.kron(np.eye(times, dtype=int), np.array(X.tolist(), dtype=object)).tolist())
