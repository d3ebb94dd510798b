"""Generalized Sylvester equations on arrays of doubles, factored once for many right-hand sides."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.linalg
from numpy.linalg import LinAlgError

from ctrlalg.numerics.approximate.arrays import is_singular
from ctrlalg.numerics.approximate.schur import Schur, schur, solve_sylvester
from ctrlalg.numerics.enclosures.interface import Array, Breakdown

# Dividing by a leading matrix with this condition number costs a Newton step four digits, which
# the next step wins back. Beyond it the slower QZ algorithm avoids the division.
_WELL_CONDITIONED = 1e4


class SylvesterSolver:
    """Solves ``P H + C H F = R`` for any R in O(n^3), by Bartels and Stewart's method. C may be singular."""

    def __init__(self, P: Array, C: Array, F: Array) -> None:
        self._real = not any(np.iscomplexobj(M) for M in (P, C, F))
        self._weight: Array | None = None
        if is_singular(C, 1 / _WELL_CONDITIONED):
            self._left, self._weight, Q, self._Z = scipy.linalg.qz(P, C, output="complex")
            self._into = Q.conj().T
            self._right, self._V = _schur(F, is_complex=True)
        else:
            inverse = np.linalg.inv(C)
            self._left, self._Z = _schur(inverse @ P, not self._real)
            self._into = self._Z.conj().T @ inverse
            self._right, self._V = _schur(F, not self._real).adjoint()

    def solve(self, R: Array) -> Array:
        """Return H, or raise ``LinAlgError`` if the operator is singular in floating point."""
        if self._real and np.iscomplexobj(R):
            return self.solve(R.real) + 1j * self.solve(R.imag)
        Y = self._into @ R @ self._V
        if self._weight is not None:
            Y = self._substitute(Y, self._weight)
        elif solve_sylvester(self._left, self._right, Y, compiled=False):
            raise LinAlgError("the Sylvester operator is singular")
        H = self._Z @ Y @ self._V.conj().T
        if not np.isfinite(H).all():
            raise LinAlgError("the Sylvester operator is singular")
        return H.real if self._real else H

    def _substitute(self, R: Array, weight: Array) -> Array:
        """Solve ``left Y + weight Y right = R`` column by column; all three matrices are triangular."""
        Y = np.zeros_like(R)
        for j in range(R.shape[1]):
            known = R[:, j] - weight @ (Y[:, :j] @ self._right[:j, j])
            system = self._left + self._right[j, j] * weight
            Y[:, j] = scipy.linalg.solve_triangular(system, known, check_finite=False)
        return Y


def _schur(F: Array, is_complex: bool) -> Schur:
    """Return the Schur form, with NumPy's errors: ``ValueError`` after an overflow, else ``LinAlgError``."""
    try:
        return schur(np.asarray_chkfinite(F), is_complex)
    except Breakdown as error:
        raise LinAlgError(str(error)) from None


def by_eigenvectors(
    P: Array, F: Array, G: Array, S: Array, *, discrete: bool, scale: float
) -> Callable[[Array], Array]:
    """Return a solver for real data that takes only four matrix products for each right-hand side R.

    It solves ``P X G + F X S = R / scale``, or in discrete time ``F X G - P X S = R / scale``. P and S
    must be invertible. Unlike `SylvesterSolver`, it loses accuracy if the eigenvectors are ill-conditioned.
    """
    P_inverse, S_inverse = np.linalg.inv(P), np.linalg.inv(S)
    left, U = np.linalg.eig(P_inverse @ F)
    right, V = np.linalg.eig(G @ S_inverse)
    eigenvalues = np.outer(left, right) - 1 if discrete else np.add.outer(left, right)
    # The data are real, so the eigenvalues below the real axis only mirror those above it.
    kept = left.imag >= 0
    weights = 1 / (scale * eigenvalues[kept])
    into_left, into_right = np.linalg.solve(U, P_inverse)[kept], S_inverse @ V
    back_left = U[:, kept] * np.where(left[kept].imag > 0, 2, 1)
    back_right = np.linalg.inv(V)

    def solve(R: Array) -> Array:
        Y = (into_left @ R @ into_right) * weights
        return (back_left @ (Y @ back_right)).real

    return solve
