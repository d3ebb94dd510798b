"""Proved bounds, in the Frobenius norm, on the inverse of the map from H to ``P H + C H T``."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import scipy.linalg
from flint import acb, acb_mat, arb, arb_mat
from numpy.linalg import LinAlgError

from ctrlalg.algebra.balls import frobenius
from ctrlalg.equations.iterations.ball_forms import kronecker, minus_diagonal
from ctrlalg.numerics.approximate.arrays import norm
from ctrlalg.numerics.enclosures.in_arb import to_array, to_flint
from ctrlalg.numerics.enclosures.interface import Array

# Moving the matrices by this fraction parts repeated eigenvalues, so that there is a basis of
# near eigenvectors also for short Jordan chains. The bound is then checked on the true matrices.
_NUDGE = 2.0**-42
_KRONECKER_UNKNOWNS = 400


def inverse_bound(P: arb_mat | acb_mat, C: arb_mat | acb_mat, T: arb_mat | acb_mat) -> arb | None:
    """A bound, or None if the map could not be proved invertible."""
    for nudge in (_NUDGE, 0.0):
        with suppress(LinAlgError, ValueError), np.errstate(all="ignore"):
            bound = _by_diagonalizing(P, C, T, nudge)
            if bound is not None:
                return bound
    if P.nrows() * T.nrows() > _KRONECKER_UNKNOWNS:
        return None
    bound = frobenius(kronecker(P, C, T).inv(nonstop=True))
    return bound if bound.is_finite() else None


def _by_diagonalizing(
    P: arb_mat | acb_mat, C: arb_mat | acb_mat, T: arb_mat | acb_mat, nudge: float
) -> arb | None:
    """In O(n^3), from floating-point eigenvectors of which nothing is assumed.

    With H = U Z V^, multiplying by W and V gives the map from Z to
    ``(WPU) Z (V^V) + (WCU) Z (V^TV)``. The four factors are nearly diagonal, with entries a_i, 1,
    b_i and t_j. The diagonal map has the least singular value min |a_i + b_i t_j|, and the rest
    lowers that by at most its norm (Weyl). If something is left, all four transformations are
    invertible, and their norms carry the bound back.
    """
    rng = np.random.default_rng(0)

    def nudged(M: Array) -> Array:
        return M + rng.standard_normal(M.shape) * (nudge * norm(M) / len(M))

    first, second, right = (nudged(to_array(M)) for M in (P, C, T))
    sizes = norm(first) or 1.0, norm(second) or 1.0
    (a, b), U = scipy.linalg.eig(first / sizes[0], second / sizes[1], homogeneous_eigvals=True)
    U, length = U / np.linalg.norm(U, axis=0), np.hypot(np.abs(a), np.abs(b))
    a, b = a / length, b / length
    W = np.linalg.inv(first @ U * a.conj() / sizes[0] + second @ U * b.conj() / sizes[1])
    t, V = np.linalg.eig(right)
    guesses = U, W, V, np.linalg.inv(V)
    if not all(np.isfinite(M).all() for M in guesses):
        return None
    U, W, V, inverse = (to_flint(M if M.imag.any() else M.real) for M in guesses)
    alphas, betas, ts = ([acb(complex(z)) for z in values] for values in (a * sizes[0], b * sizes[1], t))
    pairs = [(W * P * U, alphas, inverse * V, [acb(1)] * len(ts)), (W * C * U, betas, inverse * T * V, ts)]
    least = min((x + y * z).abs_lower() for x, y in zip(alphas, betas) for z in ts)
    for L, left, R, diagonal in pairs:
        off_left, off_right = (
            frobenius(minus_diagonal(acb_mat(M), d)) for M, d in ((L, left), (R, diagonal))
        )
        largest_left, largest_right = (max(z.abs_upper() for z in d) for d in (left, diagonal))
        least -= off_left * (largest_right + off_right) + largest_left * off_right
    if not least > 0:
        return None
    return (frobenius(U) * frobenius(W) * frobenius(V) * frobenius(inverse) / least).upper()
