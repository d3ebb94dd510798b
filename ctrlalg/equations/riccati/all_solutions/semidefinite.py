"""The least positive semidefinite solution of ``care`` or ``dare``.

For the usual costs it vanishes on the motions that cost nothing, and stabilizes the others. Below,
S has been removed by feedback where R is invertible.

Continuous time, Q >= 0, any R
    The null space of a semidefinite solution is invariant and costs nothing. Modulo that null space the
    inverse P solves ``AP + PA' + PQP = B R^-1 B'``, and so does its block for the observable states.
    The inverse of that block is a solution that is no larger. The equation of the block has a
    controllable semidefinite quadratic term. So if it has a Hermitian solution it has a greatest one,
    the only one with all poles in the closed left half plane (Lancaster and Rodman, "Algebraic
    Riccati Equations", chapter 7). For Q <= 0, reverse the time.
Discrete time, a semidefinite cost
    The optimal costs of ever longer horizons rise to a solution, and stay below every semidefinite
    one. Its null space is what costs nothing, and as a Lyapunov function it shows the rest to be stable.
Discrete time, Q >= 0, and R + B'XB with the inertia of R, as in H-infinity control
    The same sequence rises to a solution with that null space. On the observable states the recursion is
    concave in the inverse of X. So a definite stabilizing solution, if there is one, is the least.

Otherwise the semidefinite solutions are compared.
"""

from __future__ import annotations

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.results.riccati import RiccatiSolution
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.riccati.all_solutions import ordering
from ctrlalg.equations.riccati.all_solutions.null_spaces import hidden_subspace
from ctrlalg.equations.riccati.all_solutions.observable import LiftedValue, ObservableProblem
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.equations.solvents.all_solvents import AllSolvents, GivenValue
from ctrlalg.equations.solvents.families import FamilyMember
from ctrlalg.equations.solvents.isolated import IsolatedValue, SolventValue
from ctrlalg.equations.solvents.membership import key_of
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.errors import UndecidedError


def least_semidefinite(source: AllSolvents, plant: RiccatiMatrices) -> Solution | None:
    """The least semidefinite member of a set that holds just the real symmetric (Hermitian) solutions."""
    side = _side_of_poles(plant)
    if side:
        return _if_semidefinite(_one_sided(source, side))
    if plant.discrete and _is_game(plant):
        X = _if_semidefinite(_one_sided(source, -1))
        if X is not None and _wins_game(source.search, plant, X):
            return X
    return _by_comparison(source, plant)


def _side_of_poles(plant: RiccatiMatrices) -> int:
    """The side that the observable poles of the least semidefinite solution are known to take, or 0."""
    if plant.discrete:
        cost = Matrix.block([[plant.Q, plant.S], [plant.S.H, plant.R]])
        return 0 if inertia(cost).negative else -1
    signs = inertia(plant.without_cross_term.Q)
    if not signs.negative:
        return -1
    return 0 if signs.positive else 1


def _is_game(plant: RiccatiMatrices) -> bool:
    return not inertia(plant.R).zero and not inertia(plant.without_cross_term.Q).negative


def _wins_game(search: SolventSearch, plant: RiccatiMatrices, X: Solution) -> bool:
    """Whether the weight at X has the inertia of R, and no observable pole lies on the boundary."""
    value = value_of(X)
    assert isinstance(value, SolventValue)
    taken = zip(search.roots, value.ranks, hidden_subspace(search).ranks)
    if any(root.side == 0 and rank > hidden for root, rank, hidden in taken):
        return False
    return ordering.discrete_weight_inertia(plant, X) == inertia(plant.R)


def _if_semidefinite(X: Solution | None) -> Solution | None:
    return X if isinstance(X, RiccatiSolution) and X.is_positive_semidefinite else None


def _one_sided(source: AllSolvents, side: int) -> Solution | None:
    """The solution that vanishes on the hidden subspace, and has no other pole beyond the boundary."""
    search = source.search
    hidden, n = hidden_subspace(search), search.problem.order
    if hidden.basis.shape[1] == n:
        return source.make_solution(GivenValue(search, hidden.ranks, Matrix.zeros(QQ, n, n)))
    if not hidden.basis.shape[1]:
        X = _closed_side(search, side)
        return None if X is None else source.make_solution(X)
    problem = ObservableProblem(search.problem, hidden.basis)
    Y = _closed_side(SolventSearch(problem, search.real, True, search.method), side)
    if Y is None:
        return None
    observable = dict(Y.search.taken(Y.ranks))
    ranks = tuple(k + observable.get(root.value, 0) for root, k in zip(search.roots, hidden.ranks))
    if all(root.is_rigid(k) for root, k in zip(search.roots, ranks)):
        return source.make_solution(IsolatedValue(search, ranks, None))
    return source.make_solution(LiftedValue(search, ranks, problem.states, Y))


def _closed_side(search: SolventSearch, side: int) -> SolventValue | None:
    """The solvent with all poles on one side or on the boundary, if it is the only such."""
    choice = []
    for group in search.groups:
        parts = group.parts(rigid_only=group.root.side != 0)
        if not parts or parts[0].dimension:
            return None
        choice.append(max(parts, key=lambda part: part.rank_on(side)))
    if not search.graph_check.holds_graph(tuple(choice)):
        return None
    if any(part.stratum for part in choice):
        return FamilyMember(search, key_of(tuple(choice)), ())
    return IsolatedValue(search, search.ranks(tuple(choice)), None)


def _by_comparison(source: AllSolvents, plant: RiccatiMatrices) -> Solution | None:
    if source.is_finite():
        return ordering.dominant([X for X in ordering.points(source) if _if_semidefinite(X)], -1)
    if ordering.weight_sign(plant, source.families()[0].sample(0)):
        lowest = _if_semidefinite(ordering.extremal(source, plant, largest=False))
        if lowest is not None:
            return lowest
        highest = ordering.extremal(source, plant, largest=True)
        if highest is not None and _if_semidefinite(highest) is None:
            return None
    raise UndecidedError(
        "for this indefinite cost the least semidefinite one of infinitely many solutions is not computed; "
        "use the inertia of the isolated solvents, and the families' to_sympy()"
    )
