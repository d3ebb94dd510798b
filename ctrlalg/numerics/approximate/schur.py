"""Schur forms in doubles: the Bartels-Stewart solver, and block diagonalization."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from ctrlalg.numerics.enclosures.interface import Array, Breakdown
from ctrlalg.numerics.kernel import loops

# LAPACK's triangular solver works an entry at a time; above this size, halving the problem
# moves the work into matrix products.
_LEAF = 32
# An asymmetry of this relative size is no more than the QR iteration would add.
_ROUNDING = 2.0**-50


class Schur(NamedTuple):
    """``F = U T U'`` with U unitary and T upper triangular, or quasi-triangular if real."""

    T: Array
    U: Array

    def adjoint(self) -> Schur:
        """Return the Schur form of F'. Reversing the basis makes T' upper triangular again."""
        return Schur(self.T[::-1, ::-1].conj().T.copy(), self.U[:, ::-1].copy())

    def triangular_part(self, F: Array) -> Array:
        """Return ``U' F U`` without what lies below the blocks of T. That is little if F nearly commutes."""
        M = self.U.conj().T @ F @ self.U
        return np.triu(M) + np.diag(np.where(self.T.diagonal(-1), M.diagonal(-1), 0), -1)


def schur(F: Array, is_complex: bool) -> Schur:
    """Return the Schur form of a finite matrix."""
    if not np.isfinite(F).all():
        raise Breakdown("an approximation overflowed")
    gees = lapack.zgees if is_complex else lapack.dgees
    # The first argument selects eigenvalues for sorting, which is off.
    T, *_, U, _, failed = gees(lambda *eigenvalue: None, F, lwork=80 * len(F) + 4200)
    if failed:
        raise Breakdown("the QR iteration did not converge")
    return Schur(T, U)


def diagonal_form(F: Array, is_complex: bool) -> Schur | None:
    """Return the Schur form of a large F that is Hermitian, as in diffusion, in a third of the time."""
    if len(F) <= _LEAF:
        return None
    allowed = _ROUNDING * np.linalg.norm(F)
    # The first row tells most other matrices apart.
    if not np.linalg.norm(F[0] - F[:, 0].conj()) < allowed or not np.linalg.norm(F - F.conj().T) < allowed:
        return None
    try:
        values, vectors = np.linalg.eigh(F)
    except np.linalg.LinAlgError:
        return None
    kind = complex if is_complex else float
    return Schur(np.diag(values).astype(kind, copy=False), vectors.astype(kind, copy=False))


def solve_sylvester(T: Array, S: Array, C: Array, compiled: bool = True) -> bool:
    """Overwrite C with the solution of ``T Y + Y S' = C``, for (quasi-)triangular T and S.

    Return whether the equation is singular in doubles. LAPACK then solves a perturbed one.
    With `compiled`, the last bits depend on whether the kernel is in use.
    """
    if compiled and max(C.shape) <= loops.LARGEST_SYLVESTER and loops.solve_sylvester(T, S, C):
        return False
    if max(C.shape) <= _LEAF:
        trsyl = lapack.ztrsyl if T.dtype.kind == "c" else lapack.dtrsyl
        Y, scale, perturbed = trsyl(T, S, C, tranb="C")
        C[...] = Y if scale == 1 else Y / scale
        return bool(perturbed)
    if len(T) >= len(S):
        k = _middle(T)
        singular = solve_sylvester(T[k:, k:], S, C[k:], compiled)
        C[:k] -= T[:k, k:] @ C[k:]
        singular |= solve_sylvester(T[:k, :k], S, C[:k], compiled)
    else:
        k = _middle(S)
        singular = solve_sylvester(T, S[k:, k:], C[:, k:], compiled)
        C[:, :k] -= C[:, k:] @ S[:k, k:].conj().T
        singular |= solve_sylvester(T, S[:k, :k], C[:, :k], compiled)
    return singular


def solve_lyapunov(T: Array, C: Array) -> None:
    """Overwrite the Hermitian C with the solution of ``T Y + Y T' = C``, in half the work."""
    if len(T) <= _LEAF:
        solve_sylvester(T, T, C)
        C[...] = (C + C.conj().T) * 0.5
        return
    k = _middle(T)
    solve_lyapunov(T[k:, k:], C[k:, k:])
    C[:k, k:] -= T[:k, k:] @ C[k:, k:]
    solve_sylvester(T[:k, :k], T[k:, k:], C[:k, k:])
    C[k:, :k] = C[:k, k:].conj().T
    update = T[:k, k:] @ C[k:, :k]
    C[:k, :k] -= update + update.conj().T
    solve_lyapunov(T[:k, :k], C[:k, :k])


def _middle(T: Array) -> int:
    """Return an index near the middle that does not cut a 2 by 2 block."""
    k = len(T) // 2
    return k + 1 if T[k, k - 1] else k


def complex_form(form: Schur) -> Schur:
    """Return the form with a triangular T, without 2 by 2 blocks."""
    return form if form.T.dtype.kind == "c" else Schur(*scipy.linalg.rsf2csf(*form, check_finite=False))


def diagonalize(form: Schur, limit: float) -> tuple[Array, Array] | None:
    """Do what `block_diagonalize` does, at a tenth of the cost, if all blocks have order 1."""
    try:
        values, vectors = np.linalg.eig(form.T)
    except np.linalg.LinAlgError:
        return None
    # Unit eigenvectors of a triangular matrix are nearly dependent if their diagonal entries are small.
    if np.abs(vectors.diagonal()).min() * limit > 1:
        return form.U @ vectors, np.diag(values)
    return None


def block_diagonalize(form: Schur, limit: float) -> tuple[Array, Array]:
    """Return V and T with ``F V = V T``, and T made of small triangular blocks; the form is complex.

    This is the method of Bavely and Stewart: a leading block is decoupled from the rest if a
    transformation with entries below `limit` does it, and otherwise takes in the nearest
    eigenvalues. It grows by half each time, which keeps the cost of a large block cubic.
    """
    T, V = np.array(form.T, order="F"), np.array(form.U, order="F")
    size = len(T)
    start, end = 0, 1  # the leading block
    while end < size:
        Y = _decoupling(T[start:end, start:end], T[end:, end:], T[start:end, end:])
        if np.abs(Y).max() <= limit:
            V[:, end:] += V[:, start:end] @ Y
            T[start:end, end:] = 0
            start, end = end, end + 1
            continue
        for _ in range(min(size - end, 1 + (end - start) // 2)):
            values = T.diagonal()
            distances = np.abs(values[end:, None] - values[start:end]).min(axis=1)
            nearest = end + int(distances.argmin())
            T, V, _ = lapack.ztrexc(T, V, nearest + 1, end + 1, overwrite_a=1, overwrite_q=1)
            end += 1
    return V, np.triu(T)


def _decoupling(first: Array, rest: Array, coupling: Array) -> Array:
    """Return Y with ``first Y - Y rest = -coupling``."""
    if not coupling.any():
        return np.zeros_like(coupling)
    Y, scale, _ = lapack.ztrsyl(first, rest, -coupling, isgn=-1)
    return Y / scale
