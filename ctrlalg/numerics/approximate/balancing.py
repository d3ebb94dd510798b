"""Balancing by powers of two, which is exact, so no proof depends on the choices made here.

Pencils and equations are given by binary logarithms of the moduli, so data of any range can be balanced.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.numerics.enclosures.loading import log_moduli, log_product
from ctrlalg.reading.operands import Floats, Operand
from ctrlalg.reading.riccati_equation import RiccatiEquation


class PencilScaling(NamedTuple):
    """Exponents for the rows and columns of A and E, and the size that A then has."""

    rows: Array
    columns: Array
    size: int


class RiccatiScaling(NamedTuple):
    """Exponents of L, D and U, and t, which give an equivalent equation with the data ::

        2^-t L A D,   2^-t L B U,   D Q D,   U R U,   D S U,   L E D.

    Its solution and gain, X^ and K^, give ``X = 2^-t L X^ L`` and ``K = U K^ D^-1``.
    """

    rows: Array
    states: Array
    inputs: Array
    time: int


def whole(logs: Array) -> Array:
    """Round to integers; the logarithm of zero counts as 0."""
    return np.rint(np.where(np.isfinite(logs), logs, 0)).astype(np.int64)


def largest(logs: Array) -> int:
    """Return the largest logarithm, rounded; 0 for a zero matrix."""
    top = float(logs.max())
    return round(top) if top > -np.inf else 0


@np.errstate(all="ignore")
def balancing_exponents(A: Array) -> Array:
    """Return exponents e for which ``A[i, j] 2^(e[j] - e[i])`` has rows and columns of like norms."""
    gebal = lapack.zgebal if A.dtype.kind == "c" else lapack.dgebal
    *_, factors, _ = gebal(A, scale=1, permute=0)
    return np.frexp(factors)[1] - 1


def _balance(logs: Array) -> Array:
    """Return the `balancing_exponents` of a matrix of any range, given its logarithms."""
    total = np.zeros(len(logs), dtype=np.int64)
    for _ in range(64):
        # Each pass sees the 900 binary orders below the largest entry.
        relative = logs - largest(logs)
        clipped = (relative < -900) & (relative > -np.inf)
        step = balancing_exponents(np.exp2(np.where(clipped, -900, relative) + 450))
        total += step
        if not (step.any() and clipped.any()):
            break
        logs = logs + step - step[:, None]
    return total


def _equilibrate(A: Array, E: Array) -> tuple[Array, Array]:
    """Return exponents that bring the largest entry of each row and column of E near 1."""
    rows = -whole(_unless_zero(E.max(axis=1), A.max(axis=1)))
    A, E = A + rows[:, None], E + rows[:, None]
    columns = -whole(_unless_zero(E.max(axis=0), A.max(axis=0)))
    return rows, columns


def _unless_zero(logs: Array, otherwise: Array) -> Array:
    """Return `logs`, with the entries of `otherwise` in place of the logarithms of zero."""
    return np.where(logs > -np.inf, logs, otherwise)


def _invariant_size(logs: Array) -> int:
    """Return a size of the matrix that no diagonal similarity changes."""
    return largest((logs + logs.T) / 2)


def scale_pencil(A: Array, E: Array | None) -> PencilScaling:
    """Balance the pencil whose logarithms are given. Without E it is a similarity."""
    if E is None:
        similarity = _balance(A)
        rows, columns = -similarity, similarity
    else:
        rows, columns = _equilibrate(A, E)
        shift = rows[:, None] + columns
        similarity = _balance(np.maximum(A + shift - _invariant_size(A + shift), E + shift))
        rows, columns = rows - similarity, columns + similarity
    return PencilScaling(rows, columns, largest(A + rows[:, None] + columns))


def optional_logs(operand: Operand | None) -> Array | None:
    return None if operand is None else log_moduli(operand)


def _is_tame(equation: RiccatiEquation) -> bool:
    """Whether the equation is so small, and its entries so moderate, that balancing would not pay."""
    arrays = [M.array.ravel() for M in equation.operands if isinstance(M, Floats)]
    if max(equation.B.shape) > 12 or len(arrays) < len(equation.operands):
        return False
    sizes = np.abs(np.concatenate(arrays))
    return bool(sizes.max() < 2**7 and sizes.min(where=sizes > 0, initial=1) > 2.0**-14)


def _common_exponent(A: Array, G: Array, Q: Array, discrete: bool) -> int:
    """Return one exponent for all states that makes G and Q alike, or the one that is not zero like A."""
    has_G, has_Q = G.max() > -np.inf, Q.max() > -np.inf
    if has_G and has_Q:
        return (largest(G) - largest(Q)) // 4
    A_size = 0 if discrete else _invariant_size(A)
    if has_G:
        return (largest(G) - A_size) // 2
    return (A_size - largest(Q)) // 2


def scale_riccati(equation: RiccatiEquation) -> RiccatiScaling:
    """Balance the Hamiltonian matrix ``[A G; Q A']``, keeping its structure, and bring R near I."""
    size, width = equation.B.shape
    if _is_tame(equation):
        zeros = np.zeros(size, dtype=np.int64)
        return RiccatiScaling(zeros, zeros, np.zeros(width, dtype=np.int64), 0)
    A, B, Q, R = map(log_moduli, (equation.A, equation.B, equation.Q, equation.R))
    S, E = optional_logs(equation.S), optional_logs(equation.E)
    rows = columns = np.zeros(size, dtype=np.int64)
    if E is not None:
        rows, columns = _equilibrate(A, E)
        A = A + rows[:, None] + columns
        B = B + rows[:, None]
        Q = Q + columns[:, None] + columns
        A = np.maximum(A, E + rows[:, None] + columns + _invariant_size(A))
    weights = R.diagonal()
    if equation.discrete:
        weights = np.maximum(weights, (log_product(Q, B) + B).max(axis=0))
    inputs = -whole(_unless_zero(weights, R.max(axis=1)) / 2)
    G = 2 * (B + inputs).max(axis=1)  # about the diagonal of B R^-1 B'
    if S is not None:
        cross = 2 * (S + columns[:, None] + inputs).max(axis=1)  # about the diagonal of S R^-1 S'
        Q = Q.copy()
        np.fill_diagonal(Q, np.maximum(Q.diagonal(), cross))
    common = _common_exponent(A, G, Q, equation.discrete)
    hamiltonian = np.full((2 * size, 2 * size), -np.inf)
    hamiltonian[:size, :size], hamiltonian[size:, size:] = A, A.T
    hamiltonian[size:, :size] = Q + 2 * common
    np.fill_diagonal(hamiltonian[:size, size:], G - 2 * common)
    both = _balance(hamiltonian)
    # Opposite exponents for states and costates keep the matrix Hamiltonian.
    states = (both[:size] - both[size:]) // 2
    half_time = 0
    if not equation.discrete:
        both = np.concatenate([states, -states])
        half_time = largest(hamiltonian + both - both[:, None]) // 2
    states = states + (common - half_time)
    return RiccatiScaling(rows - states, columns + states, inputs, 2 * half_time)
