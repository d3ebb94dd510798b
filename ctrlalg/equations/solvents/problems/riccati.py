"""The Riccati equation ``XEX + DX + XF + G = 0`` as a graph problem."""

from __future__ import annotations

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.solvents.problems.graph import GraphProblem


class NonsymmetricRiccatiProblem(GraphProblem):
    """X is a solvent iff the range of [I; X] is invariant under `M`; X has `columns` columns."""

    def __init__(self, M: Matrix, columns: int) -> None:
        identity = Matrix.identity(M.field, M.shape[0])
        self.M = M
        self.top = identity.take(slice(columns))
        self.bottom = identity.take(slice(columns, None))
        self.complex_data = not M.is_real

    @staticmethod
    def of(E: Matrix, D: Matrix, F: Matrix, G: Matrix) -> NonsymmetricRiccatiProblem:
        """The problem whose matrix acts on the subspace as F + EX does."""
        return NonsymmetricRiccatiProblem(Matrix.block([[F, E], [-G, -D]]), F.shape[0])

    def subspace(self, X: Matrix) -> Matrix | None:
        V = Matrix.block([[Matrix.identity(X.field, self.order)], [X]])
        image = self.M @ V
        return V if X @ self.top @ image == self.bottom @ image else None
