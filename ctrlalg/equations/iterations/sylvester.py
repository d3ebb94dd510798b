"""The linear equation of a Newton step, in floating point."""

from __future__ import annotations

import numpy as np
import scipy.linalg
from numpy.linalg import LinAlgError

from ctrlalg.equations.iterations.polynomial import Array, is_singular

# Dividing by a leading matrix with this condition number costs a step four digits, which
# the next step wins back. Beyond it the slower QZ algorithm avoids the division.
_WELL_CONDITIONED = 1e4


class SylvesterSolver:
    """Solves ``P H + C H F = R`` for any R in O(n^3), by Bartels and Stewart's method.

    Nothing here is rigorous: its answers are guesses for the iterations and the refinement.
    """

    def __init__(self, P: Array, C: Array, F: Array) -> None:
        self._real = not any(np.iscomplexobj(M) for M in (P, C, F))
        self._weight: Array | None = None
        if is_singular(C, 1 / _WELL_CONDITIONED):
            self._left, self._weight, Q, self._Z = scipy.linalg.qz(P, C, output="complex")
            self._into = Q.conj().T
            self._right, self._V = scipy.linalg.schur(F, output="complex")
        else:
            output = "real" if self._real else "complex"
            inverse = np.linalg.inv(C)
            self._left, self._Z = scipy.linalg.schur(inverse @ P, output=output)
            self._into = self._Z.conj().T @ inverse
            self._right, self._V = scipy.linalg.schur(F, output=output)

    def solve(self, R: Array) -> Array:
        """Return H, or raise ``LinAlgError`` if the operator is singular in floating point."""
        if self._real and np.iscomplexobj(R):
            return self.solve(R.real) + 1j * self.solve(R.imag)
        T = self._into @ R @ self._V
        T = self._standard(T) if self._weight is None else self._generalized(T, self._weight)
        H = self._Z @ T @ self._V.conj().T
        if not np.isfinite(H).all():
            raise LinAlgError("the Sylvester operator is singular")
        return H.real if self._real else H

    def _standard(self, T: Array) -> Array:
        (trsyl,) = scipy.linalg.get_lapack_funcs(("trsyl",), (self._left, self._right, T))
        solution, scale, info = trsyl(self._left, self._right, T)
        if info:
            raise LinAlgError("the Sylvester operator is singular")
        return np.asarray(solution / scale)

    def _generalized(self, T: Array, weight: Array) -> Array:
        H = np.zeros_like(T)
        for j in range(T.shape[1]):
            known = T[:, j] - weight @ (H[:, :j] @ self._right[:j, j])
            system = self._left + self._right[j, j] * weight
            H[:, j] = scipy.linalg.solve_triangular(system, known, check_finite=False)
        return H
