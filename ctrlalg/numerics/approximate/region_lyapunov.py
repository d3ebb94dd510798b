"""The Lyapunov equation of a region in doubles: the sum of ``c[i, j] A'^i P A^j`` is I."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ctrlalg.numerics.approximate.schur import schur, solve_lyapunov
from ctrlalg.numerics.enclosures.interface import Array


def solve_for_circle(A: Array, c: Array) -> Array:
    """Return P if c describes a line, or a circle, which Cayley's transform turns into a line."""
    I = np.eye(len(A))
    if c[1, 1]:
        center = -c[1, 0] / c[1, 1]
        radius = np.sqrt(abs(center) ** 2 - (c[0, 0] / c[1, 1]).real)
        W = np.linalg.inv((A - center * I) / radius + I)
        K = I - 2 * W
        C = W.conj().T @ W * (2 / (c[1, 1].real * radius**2))
    else:
        K = c[0, 1] * A + c[0, 0] / 2 * I
        C = I
    # What is left is K'P + P K = C.
    T, U = schur(K.conj().T, np.iscomplexobj(K))
    Y = U.conj().T @ C @ U
    solve_lyapunov(T, Y)
    return U @ Y @ U.conj().T


def solve_for_curve(A: Array, c: Array) -> Array:
    """Return P for any c, column by column in a complex Schur basis of A."""
    T, U = schur(A, True)
    powers = np.array([np.linalg.matrix_power(T, k) for k in range(len(c))])
    # With left[j] the sum of c[i, j] T'^i, the terms are left[j] X T^j.
    left = np.einsum("ij,iba->jab", c, powers.conj())
    X = np.eye(len(A), dtype=complex)
    for k in range(len(A)):
        X[:, k] -= sum(L @ (X[:, :k] @ R[:k, k]) for L, R in zip(left[1:], powers[1:]))
        diagonal = np.tensordot(powers[:, k, k], left, 1)
        X[:, k] = scipy.linalg.solve_triangular(diagonal, X[:, k], lower=True, check_finite=False)
    return U @ X @ U.conj().T
