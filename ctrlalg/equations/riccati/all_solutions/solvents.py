"""All solvents of ``care`` and ``dare``, with the loops that they close."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

from control.exception import ControlArgument

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.inertia import Inertia, ball_inertia, inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.results.riccati import RiccatiSolution, loop_of
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.sources import ListedSolvents, SolventSource
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.equations.riccati.all_solutions.null_spaces import least_nullity
from ctrlalg.equations.riccati.all_solutions.ordering import extremal
from ctrlalg.equations.riccati.all_solutions.semidefinite import least_semidefinite
from ctrlalg.equations.riccati.closed_loop import RootLoop
from ctrlalg.equations.riccati.pencil import RiccatiMatrices, RiccatiPencil, SingularPencil
from ctrlalg.equations.solvents.all_solvents import AllSolvents
from ctrlalg.equations.solvents.counting import independent_rows
from ctrlalg.equations.solvents.isolated import SolventValue
from ctrlalg.equations.solvents.problems.graph import GraphProblem, solved
from ctrlalg.equations.solvents.problems.riccati import NonsymmetricRiccatiProblem
from ctrlalg.equations.solvents.real_solvents import RealSolvents, riccati_relaxations
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.caching import cached_property


class ControlProblem(GraphProblem):
    """The Hamiltonian matrix, or the symplectic pencil on its finite eigenvalues.

    In discrete time the eigenvalues that a solvent leaves are the roots of a determinant whose value
    at 0 is that of R + B'XB. So this matrix is invertible iff the solvent takes all of the eigenvalue 0.
    """

    def __init__(self, plant: RiccatiMatrices) -> None:
        self.pencil, n = RiccatiPencil(plant), plant.order
        self.discrete, self.complex_data = plant.discrete, not plant.is_real
        W = self.pencil.matrix
        self.states = Matrix.identity(W.field, 2 * n)
        if self.pencil.shift is not None:
            # W is 1 / (z - shift), so its powers annihilate the infinite eigenvalues.
            while W.shape[0] > self.pencil.polynomial.degree:
                echelon, pivots = W.T.rref()
                V = echelon.take(slice(len(pivots))).T
                self.states, W = self.states @ V, W.take(pivots) @ V
            W = _on_finite_part(plant, self.states)
        self.M, self.top, self.bottom = W, self.states.take(slice(n)), self.states.take(slice(n, None))

    @cached_property
    def characteristic(self) -> Poly:
        return self.pencil.polynomial.over(self.M.field)

    def subspace(self, X: Matrix) -> Matrix | None:
        plant = self.pencil.plant.standard
        try:
            K = plant.gain(X)
        except ZeroDivisionError:
            return None
        closed = X @ (plant.A - plant.B @ K)
        cost = plant.Q - plant.S @ K
        change = plant.A.H @ closed - X if plant.discrete else plant.A.H @ X + closed
        if not (change + cost).is_zero:
            return None
        return solved(self.states, Matrix.block([[Matrix.identity(X.field, plant.order)], [X]]))


def _on_finite_part(plant: RiccatiMatrices, V: Matrix) -> Matrix:
    """The T with ``M [V; U] = N [V; U] T``, for a basis V of the states with finite eigenvalues.

    It is shift + W^-1 on V, but the entries of the pencil are far shorter than those of W.
    """
    M, N = plant.standard.extended_pencil()
    size, finite = V.shape
    states, inputs = slice(size), slice(size, None)
    unknown = Matrix.block([[N.take(columns=states) @ V, M.take(columns=inputs)]])
    image = M.take(columns=states) @ V
    # Enough independent rows determine the solution, and a square system is solved much faster.
    rows = independent_rows(unknown)
    if len(rows) < unknown.shape[1]:
        return solved(unknown, image).take(slice(finite))
    return unknown.take(rows).solve(image.take(rows)).take(slice(finite))


class SolventLoop(RootLoop):
    """The closed loop of one solvent."""

    X: SolventValue

    def inertia(self, X: MatrixValue) -> Inertia | None:
        if not X.is_symmetric() or not (X.complex_data or X.is_real()):
            return None
        # So many zero eigenvalues are certain, and balls can prove the rest nonzero, without the exact form.
        rank = X.shape[0] - least_nullity(self.X)
        for bits in (256, 1024, 4096):
            found = ball_inertia(X.balls(bits), bits, rank)
            if found is not None:
                return found
        return inertia(X.exact())


@dataclass(frozen=True)
class RiccatiSolutionMaker:
    """Makes a `RiccatiSolution` of each solvent."""

    plant: RiccatiMatrices
    readings: Mapping[str, str]

    def __call__(self, value: SolventValue) -> Solution:
        return RiccatiSolution(
            value, SolventLoop(self.plant, value, value.search.taken(value.ranks)), self.readings
        )


class ControlSolvents(AllSolvents):
    """All solvents of ``care`` or ``dare``, which also have an order."""

    make_solution: RiccatiSolutionMaker

    def owns(self, solution: Solution) -> bool:
        if super().owns(solution):
            return True
        # What care_solution and dare_solution return for the same data.
        plant = getattr(loop_of(solution), "plant", None) if isinstance(solution, RiccatiSolution) else None
        return plant == self.make_solution.plant and self.search.admits_solution(solution)

    @cached_property
    def _hermitian(self) -> ControlSolvents:
        """The real symmetric solutions; for complex data, the Hermitian ones."""
        search, real = self.search, not self.search.problem.complex_data
        if search.symmetric and search.real == real:
            return self
        return ControlSolvents(SolventSearch(search.problem, real, True, search.method), self.make_solution)

    def extremal(self, largest: bool) -> Solution | None:
        return extremal(self._hermitian, self.make_solution.plant, largest)

    def least_semidefinite(self) -> Solution | None:
        return least_semidefinite(self._hermitian, self.make_solution.plant)


class NoSolvents(ListedSolvents):
    """The empty set of a ``dare`` whose R + B'XB could never be invertible."""

    def extremal(self, largest: bool) -> None:
        return None

    def least_semidefinite(self) -> None:
        return None


def control_solvents(
    equation: RiccatiEquation, real: bool, symmetric: bool, method: str, executor: Executor | None
) -> SolventSource:
    plant = RiccatiMatrices.of(equation)
    try:
        problem = ControlProblem(plant)
    except SingularPencil:
        if plant.discrete:
            return NoSolvents((plant.order, plant.order))
        raise ControlArgument(
            "R must be nonsingular, since the continuous-time equation holds its inverse; "
            "give every input a weight"
        ) from None
    if real and problem.pencil.matrix.is_real:
        # Complex data, such as an imaginary B, may still give a real equation.
        problem.complex_data = False
    search = SolventSearch(problem, real and not problem.complex_data, symmetric, method)
    whole = ControlSolvents(search, RiccatiSolutionMaker(plant, equation.readings), executor)
    return RealSolvents(whole, partial(_relaxations, problem)) if real and problem.complex_data else whole


def _relaxations(problem: ControlProblem) -> Iterator[tuple[GraphProblem, bool]]:
    for relaxed, _ in riccati_relaxations(NonsymmetricRiccatiProblem(problem.pencil.matrix, problem.order)):
        yield relaxed, False
