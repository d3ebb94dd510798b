"""The finite eigenvalues of a descriptor pair (A, E), apart from the infinite ones."""

from __future__ import annotations

from itertools import count
from typing import NamedTuple

from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.algebra.linear.matrix_algorithms import null_space_entries
from ctrlalg.analysis.poles.float_proofs import Quotient
from ctrlalg.analysis.poles.stiff_pairs import is_proved_invertible
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.runtime.progress import track

_SINGULAR = "det(zE - A) is zero for every z, so the pair (A, E) has no eigenvalues"


class WeierstrassForm(NamedTuple):
    """``W (zE - A) T = diag(zI - J, zN - I)``, with N strictly upper triangular (Weierstrass)."""

    W: Matrix
    T: Matrix
    J: Matrix
    N: Matrix


def weierstrass(A: Matrix, E: Matrix) -> WeierstrassForm:
    n, identity = A.shape[0], Matrix.identity(A.field, A.shape[0])
    if E.det():
        W = E.inverse()
        return WeierstrassForm(W, identity, W @ A, Matrix.zeros(A.field, 0, 0))
    shift = next((s for s in range(n + 1) if (E * s - A).det()), None)
    if shift is None:
        raise ControlArgument(_SINGULAR)
    # The infinite eigenvalues are the eigenvalue 0 of G. A basis that grows with the null spaces of the
    # powers of G makes N triangular.
    G = (E * shift - A).solve(E)
    power, infinite = identity, Matrix.zeros(A.field, n, 0)
    while True:
        power = power @ G
        null_space = power.nullspace()
        if null_space.shape[1] <= infinite.shape[1]:
            break
        joined = Matrix.block([[infinite, null_space]])
        infinite = joined.take(columns=joined.rref()[1])
    finite = power.column_space()
    r = finite.shape[1]
    W = Matrix.block([[E @ finite, A @ infinite]]).inverse()
    J = W.take(slice(r)) @ A @ finite
    N = W.take(slice(r, n)) @ E @ infinite
    return WeierstrassForm(W, Matrix.block([[finite, infinite]]), J, N)


class Deflation(NamedTuple):
    """A pair with an invertible E, and the number of rounds that it took: the index of the given pair."""

    A: Matrix
    E: Matrix
    rounds: int


def deflated(A: Matrix, E: Matrix) -> Deflation:
    """Return a pair that has only the finite eigenvalues, with their Jordan blocks.

    If ``E Z = 0``, then ``(zE - A) Z`` is constant, and of full rank for a regular pair. Rows L that
    annihilate it make the pair block triangular, with the rest in ``L (zE - A)`` at the other columns.
    Unlike Weierstrass's form this inverts no block of E. For circuits and constrained mechanisms the
    null spaces have short entries if they are taken from the left and from the right in turn.
    """
    A, E = unify(A, E)
    for rounds in track(count(), None, "infinite eigenvalues"):
        A, E = A.T, E.T
        Z, kept = _null_space(E)
        if not Z.shape[1]:
            return Deflation(A, E, rounds)
        L = _null_space((A @ Z).T)[0].T
        if L.shape[0] > len(kept):
            raise ControlArgument(_SINGULAR)
        A, E = L @ A.take(columns=kept), L @ E.take(columns=kept)
    raise AssertionError("each round makes the pair smaller")


def _null_space(M: Matrix) -> tuple[Matrix, list[int]]:
    """A basis of the null space, and the unit vectors that complete it."""
    size = M.shape[1]
    if not size or (M.shape[0] == size and is_proved_invertible(M)):
        return Matrix.zeros(M.field, size, 0), list(range(size))
    R, pivots = M.rref()
    entries = null_space_entries(R.rows(), pivots, size)
    return Matrix.from_entries(M.field, size, size - len(pivots), entries), pivots


class FinitePart(Operand):
    """A matrix with the finite eigenvalues of a pair and their Jordan blocks, which is seldom formed.

    `blocks` have the same eigenvalues. Those at 0 are split off exactly, since no ball would place them.
    """

    def __init__(self, A: Operand, E: Operand) -> None:
        self._finite = finite = deflated(A.exact, E.exact)
        self.shape, self.is_complex = finite.A.shape, A.is_complex or E.is_complex
        self.is_impulsive = finite.rounds > 1
        # The eigenvalues at 0 are the infinite ones of the pair (E, A).
        rest_E, rest_A, rounds = deflated(finite.E, finite.A)
        self.is_zero_semisimple = rounds <= 1
        self.blocks: list[Operand] = [Exact(Matrix.zeros(QQ, 1, 1))] * (self.shape[0] - rest_A.shape[0])
        if rest_A.shape[0]:
            self.blocks.append(Quotient(Exact(rest_E), Exact(rest_A), None))

    def _evaluate(self) -> Matrix:
        return self._finite.E.solve(self._finite.A)
