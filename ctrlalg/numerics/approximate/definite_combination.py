"""A combination of Hermitian matrices that is positive definite in many blocks at once.

This is a primal-dual interior-point method, with the direction of Helmberg, Kojima and Monteiro, and
Mehrotra's predictor and corrector. It only proposes.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ctrlalg.numerics.enclosures.interface import Array

_STEPS = 30
_LEAST_GAP = 1e-8


@np.errstate(all="ignore")
def definite_combination(terms: Array) -> Array | None:
    """A real x for which the sum of ``x[i] terms[i, k]`` is positive definite for every k, or None.

    With ``means[i]`` the mean eigenvalue of ``terms[i]``, it maximizes ``means @ x`` while
    ``S = I + sum of x[i] (terms[i] - means[i] I)`` stays positive definite. Past 1, x is an answer. The
    trace of a feasible dual X bounds that maximum. `terms` is overwritten.
    """
    count, blocks, order, _ = terms.shape
    diagonal = np.arange(order)
    means = terms[..., diagonal, diagonal].real.mean(axis=(1, 2))
    terms[..., diagonal, diagonal] -= means[:, None, None]
    x = np.zeros(count)
    S = np.tile(np.eye(order, dtype=terms.dtype), (blocks, 1, 1))
    X = S / (blocks * order)
    infeasibility = 1.0
    with suppress(np.linalg.LinAlgError):
        for _ in range(_STEPS):
            excess, gap = means @ x - 1, np.vdot(X, S).real
            is_hopeless = infeasibility < 1e-2 and excess + 2 * gap < 0
            if excess > gap / 4 or is_hopeless or not gap > _LEAST_GAP:
                break
            x, S, X, length = _step(terms, means, x, S, X)
            infeasibility *= 1 - length
    return x if means @ x > 1 else None


def _step(terms: Array, means: Array, x: Array, S: Array, X: Array) -> tuple[Array, Array, Array, float]:
    """The next x, S and X, and the length of the step in X."""
    root = np.linalg.cholesky(X)
    whiten_X, whiten_S = np.linalg.inv(root), np.linalg.inv(np.linalg.cholesky(S))
    inverse = adjoints(whiten_S) @ whiten_S
    scaled = (whiten_S @ (terms @ root)).reshape(len(x), -1).view(float)
    schur = scaled @ scaled.T
    schur[np.diag_indices(len(x))] *= 1 + 1e-13
    schur[np.diag_indices(len(x))] += 1e-14
    flat = terms.reshape(len(x), -1).view(float)

    def direction(target: Array) -> tuple[Array, Array, Array]:
        dx = np.linalg.solve(schur, means + flat @ target.ravel().view(float))
        dS = (dx @ flat).view(terms.dtype).reshape(S.shape)
        dX = target - X - inverse @ dS @ X
        return dx, dS, (dX + adjoints(dX)) / 2

    _, dS, dX = direction(np.zeros_like(S))
    gap = np.vdot(X, S).real
    predicted = np.vdot(X + _length(whiten_X, dX) * dX, S + _length(whiten_S, dS) * dS).real
    center = (predicted / gap) ** 2 * gap / (S.shape[0] * S.shape[1])
    dx, dS, dX = direction(center * inverse - inverse @ dS @ dX)
    along_S, along_X = _length(whiten_S, dS), _length(whiten_X, dX)
    return x + along_S * dx, S + along_S * dS, X + along_X * dX, along_X


def _length(whiten: Array, change: Array) -> float:
    """A full step, or one that goes nine tenths of the way to a singular matrix."""
    least = np.linalg.eigvalsh(whiten @ change @ adjoints(whiten)).min()
    return 0.9 / max(0.9, -float(least))


def adjoints(M: Array) -> Array:
    """The conjugate transpose of each matrix in a stack."""
    return M.conj().swapaxes(-1, -2)
