"""The solvents of ``care`` or ``dare`` that vanish on the motions that cost nothing."""

from __future__ import annotations

from flint import acb_mat

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import adjoint
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.equations.solvents.isolated import SolventValue
from ctrlalg.equations.solvents.isolated_formulas import Ranks
from ctrlalg.equations.solvents.problems.graph import GraphProblem, solved
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.runtime.precision import precision


class ObservableProblem(GraphProblem):
    """The problem `whole` modulo an invariant subspace `hidden` with a zero bottom.

    Its Hermitian solvents Y give those of the whole that vanish there, as ``states' Y states``.
    """

    def __init__(self, whole: GraphProblem, hidden: Matrix) -> None:
        self.discrete, self.complex_data = whole.discrete, whole.complex_data
        costless, size = (whole.top @ hidden).H, hidden.shape[1]
        self.states = costless.nullspace().H
        # The graph of a Hermitian solvent that holds `hidden` lies in this invariant subspace.
        orthogonal = (costless @ whole.bottom).nullspace()
        spanning = Matrix.block([[hidden, orthogonal]])
        basis = spanning.take(columns=spanning.rref()[1])
        rest = basis.take(columns=slice(size, None))
        self.M = solved(basis, whole.M @ rest).take(slice(size, None))
        self.top = self.states @ whole.top @ rest
        self.bottom = solved(self.states.H, whole.bottom @ rest)

    def subspace(self, X: Matrix) -> Matrix | None:
        V = self.ends.particular_solution(Matrix.block([[Matrix.identity(X.field, self.order)], [X]]))
        return None if V is None or V.particular_solution(self.M @ V) is None else V


class LiftedValue(SolventValue):
    """The member ``states' Y states`` of a family, for a solvent Y of the observable problem."""

    is_isolated, known_symmetric = False, True

    def __init__(self, search: SolventSearch, ranks: Ranks, states: Matrix, Y: MatrixValue) -> None:
        super().__init__(search, ranks)
        self.states, self.Y = states, Y

    def balls(self, bits: int) -> acb_mat:
        states, Y = self.states.balls(bits), self.Y.balls(bits)
        with precision(bits):
            return adjoint(states) * Y * states

    def exact(self) -> Matrix:
        return (self.states.H @ self.Y.exact() @ self.states).simplified()

    def is_real(self) -> bool:
        return not self.complex_data or super().is_real()

    def shows_exactly(self) -> bool:
        return self.Y.shows_exactly()
