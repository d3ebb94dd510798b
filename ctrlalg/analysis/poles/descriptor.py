"""The finite eigenvalues of a descriptor pair (A, E), apart from the infinite ones."""

from __future__ import annotations

from typing import NamedTuple

from control.exception import ControlArgument

from ctrlalg.algebra.matrices import Matrix


class Reduction(NamedTuple):
    """``W (zE - A) T = diag(zI - J, zN - I)``, with N strictly upper triangular (Weierstrass)."""

    W: Matrix
    T: Matrix
    J: Matrix
    N: Matrix


def weierstrass(A: Matrix, E: Matrix) -> Reduction:
    n, identity = A.shape[0], Matrix.identity(A.field, A.shape[0])
    if E.det():
        W = E.inverse()
        return Reduction(W, identity, W @ A, Matrix.zeros(A.field, 0, 0))
    shift = next((s for s in range(n + 1) if (E * s - A).det()), None)
    if shift is None:
        raise ControlArgument("det(zE - A) is zero for every z, so the pair (A, E) has no eigenvalues")
    # The infinite eigenvalues are the eigenvalue 0 of G. A basis that grows with the kernels of the
    # powers of G makes N triangular.
    G = (E * shift - A).solve(E)
    power, infinite = identity, Matrix.zeros(A.field, n, 0)
    while True:
        power = power @ G
        kernel = power.nullspace()
        if kernel.shape[1] <= infinite.shape[1]:
            break
        joined = Matrix.block([[infinite, kernel]])
        infinite = joined.take(columns=joined.rref()[1])
    finite = power.column_space()
    r = finite.shape[1]
    W = Matrix.block([[E @ finite, A @ infinite]]).inverse()
    J = W.take(slice(r)) @ A @ finite
    N = W.take(slice(r, n)) @ E @ infinite
    return Reduction(W, Matrix.block([[finite, infinite]]), J, N)
