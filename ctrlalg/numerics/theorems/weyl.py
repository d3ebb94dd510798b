"""A bound, in the Frobenius norm, of the inverse of the map from H to ``P H + C H T``.

**Theorem** (Weyl). Adding a linear map to another lowers its least singular value by at most the
norm of what is added.

Take any U, W, V and V^. With ``H = U Z V^``, multiplying by W and V gives the map from Z to
``(W P U) Z (V^ V) + (W C U) Z (V^ T V)``. For approximate eigenvectors the four factors are nearly
diagonal, with entries a_i, 1, b_i and t_j. The diagonal map has the least singular value
``min |a_i + b_i t_j|``, and the theorem takes the rest from that. If something is left, all four
transformations are invertible, and their norms carry the bound back.

The bounds in `lyapunov` and `comparison` are sharper and work at the speed of BLAS, but start from a
factored `Solver`. This one takes any three ball matrices, also if both P and C are singular.
Call it inside a `precision` block.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import acb, acb_mat, arb, arb_mat
from numpy.linalg import LinAlgError

from ctrlalg.algebra.numbers.balls import frobenius
from ctrlalg.numerics.approximate.arrays import norm
from ctrlalg.numerics.enclosures.in_arb import to_array, to_flint
from ctrlalg.numerics.enclosures.interface import Array

# Moving the matrices by this fraction parts repeated eigenvalues, so that there is a basis of
# near eigenvectors also for short Jordan chains. The bound is then checked on the true matrices.
_NUDGE = 2.0**-42
_KRONECKER_UNKNOWNS = 400


def inverse_bound(P: arb_mat | acb_mat, C: arb_mat | acb_mat, T: arb_mat | acb_mat) -> arb | None:
    """Return a bound for all members of the balls, or None if the map could not be proved invertible."""
    for nudge in (_NUDGE, 0.0):
        with suppress(LinAlgError, ValueError), np.errstate(all="ignore"):
            bound = _by_diagonalizing(P, C, T, nudge)
            if bound is not None:
                return bound
    # Long Jordan chains need the whole matrix of the map, which takes O(n^6).
    if P.nrows() * T.nrows() > _KRONECKER_UNKNOWNS:
        return None
    bound = frobenius(kronecker(P, C, T).inv(nonstop=True))
    return bound if bound.is_finite() else None


def kronecker(P: arb_mat | acb_mat, C: arb_mat | acb_mat, T: arb_mat | acb_mat) -> arb_mat | acb_mat:
    """Return the matrix of the map, for the entries of H taken row by row."""
    kind = acb_mat if any(isinstance(M, acb_mat) for M in (P, C, T)) else arb_mat
    columns = T.transpose().tolist()
    rows = []
    for P_row, C_row in zip(P.tolist(), C.tolist()):
        for j, column in enumerate(columns):
            row = [c * t for c in C_row for t in column]
            for k, p in enumerate(P_row):
                row[k * len(columns) + j] += p
            rows.append(row)
    return kind(rows)


class _NearlyDiagonal(NamedTuple):
    """Upper bounds of the 2-norm of a diagonal matrix, and of the distance of a ball matrix from it."""

    size: arb
    error: arb

    @classmethod
    def of(cls, M: arb_mat | acb_mat, diagonal: list[acb]) -> _NearlyDiagonal:
        rest = acb_mat(M)
        for i, value in enumerate(diagonal):
            rest[i, i] -= value
        return cls(max(z.abs_upper() for z in diagonal), frobenius(rest))


def _term_error(left: _NearlyDiagonal, right: _NearlyDiagonal) -> arb:
    """Bound the distance of the map from Z to ``left Z right`` from its diagonal counterpart."""
    return left.error * (right.size + right.error) + left.size * right.error


def _by_diagonalizing(
    P: arb_mat | acb_mat, C: arb_mat | acb_mat, T: arb_mat | acb_mat, nudge: float
) -> arb | None:
    """Apply the theorem in O(n^3), with floating-point eigenvectors of which nothing is assumed."""
    rng = np.random.default_rng(0)

    def nudged(M: arb_mat | acb_mat) -> Array:
        array = to_array(M)
        return array + rng.standard_normal(array.shape) * (nudge * norm(array) / len(array))

    a, b, U, W = _diagonalize_pencil(nudged(P), nudged(C))
    t, V = np.linalg.eig(nudged(T))
    bases = U, W, V, np.linalg.inv(V)
    if not all(np.isfinite(M).all() for M in bases):
        return None
    U, W, V, V_inverse = (to_flint(M if M.imag.any() else M.real) for M in bases)
    alphas, betas, ts = ([acb(complex(z)) for z in values] for values in (a, b, t))
    ones = [acb(1)] * len(ts)
    least = min((x + y * z).abs_lower() for x, y in zip(alphas, betas) for z in ts)
    least -= _term_error(_NearlyDiagonal.of(W * P * U, alphas), _NearlyDiagonal.of(V_inverse * V, ones))
    least -= _term_error(_NearlyDiagonal.of(W * C * U, betas), _NearlyDiagonal.of(V_inverse * T * V, ts))
    if not least > 0:
        return None
    return (frobenius(U) * frobenius(W) * frobenius(V) * frobenius(V_inverse) / least).upper()


def _diagonalize_pencil(P: Array, C: Array) -> tuple[Array, Array, Array, Array]:
    """Return a, b, U and W such that ``W P U`` is about ``diag(a)``, and ``W C U`` about ``diag(b)``."""
    P_size, C_size = norm(P) or 1.0, norm(C) or 1.0
    (a, b), U = scipy.linalg.eig(P / P_size, C / C_size, homogeneous_eigvals=True)
    U = U / np.linalg.norm(U, axis=0)
    length = np.hypot(np.abs(a), np.abs(b))
    a, b = a / length, b / length
    # Since |a|^2 + |b|^2 = 1, this combination works whether an eigenvalue is zero or infinite.
    W = np.linalg.inv(P @ U * a.conj() / P_size + C @ U * b.conj() / C_size)
    return a * P_size, b * C_size, U, W
