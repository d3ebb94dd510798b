"""The maximal and the minimal one among the real symmetric (or Hermitian) solutions.

With a positive definite weight (R, or R + B'XB in discrete time), the more stable poles a solution
takes, the larger it is. So the order can be read from the poles, and no solutions are compared.

The reason: the difference D = X - Y of two solutions vanishes where their subspaces meet. On the
rest, the closed loop of X has the poles that X takes and Y does not, and D solves a Lyapunov (Stein)
equation whose right side has the sign of the weight. By the inertia theorem, D >= 0 iff those poles
are stable. One on the boundary would be uncontrollable, and would put a whole line of solutions
through X. So X is maximal iff its subspace holds the stable part of all others, and no part on the
boundary can move.

A negative definite weight reverses the order. With an indefinite one, the solutions are compared.
"""

from __future__ import annotations

from collections.abc import Sequence

from ctrlalg.algebra.linear.inertia import Inertia, ball_inertia, inertia
from ctrlalg.algebra.numbers.balls import adjoint
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.riccati.all_solutions.null_spaces import least_nullity_of_difference
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.equations.solvents.all_solvents import AllSolvents
from ctrlalg.equations.solvents.families import FamilyMember
from ctrlalg.equations.solvents.isolated import IsolatedValue, SolventValue
from ctrlalg.equations.solvents.isolated_formulas import Ranks
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.precision import precision, rising_precision


def extremal(source: AllSolvents, plant: RiccatiMatrices, largest: bool) -> Solution | None:
    """The extremal member of a set that holds just the real symmetric (Hermitian) solutions."""
    some = source.isolated()[:1] or [family.sample(0) for family in source.families()[:1]]
    if not some:
        return None
    sign = weight_sign(plant, some[0])
    if not sign:
        return _by_comparison(source, 1 if largest else -1)
    side = -sign if largest else sign
    return _whole_side(source, side) or _by_poles(source, side)


def weight_sign(plant: RiccatiMatrices, X: Solution) -> int:
    """1 or -1 if the weight is definite, otherwise 0. Its inertia is the same at all solutions."""
    found = discrete_weight_inertia(plant, X) if plant.discrete else inertia(plant.R)
    return bool(found.positive) - bool(found.negative)


def discrete_weight_inertia(plant: RiccatiMatrices, X: Solution) -> Inertia:
    for bits in rising_precision("the inertia of R + B'XB", 128):
        B, R, balls = plant.B.balls(bits), plant.R.balls(bits), value_of(X).balls(bits)
        with precision(bits):
            found = ball_inertia(R + adjoint(B) * balls * B, bits)
        if found is not None:
            return found
    raise AssertionError("rising_precision ends by raising")


def _whole_side(source: AllSolvents, side: int) -> Solution | None:
    """The solution that takes every pole on one side, if it exists and the boundary is rigid."""
    search, choice = source.search, []
    for group in search.groups:
        parts = group.parts(rigid_only=True)
        if not parts:
            return None
        choice.append(max(parts, key=lambda part: part.rank_on(side)))
    ranks = search.ranks(tuple(choice))
    outcome = search.decide(ranks)
    if outcome is False:
        return None
    return source.make_solution(IsolatedValue(search, ranks, None if outcome is True else outcome))


def _by_poles(source: AllSolvents, side: int) -> Solution | None:
    """The solution that takes each pole on one side as often as any other does, if there is one."""

    def taken(X: Solution) -> Ranks:
        value = value_of(X)
        ranks = value.ranks if isinstance(value, SolventValue) else ()
        return tuple(k for root, k in zip(source.search.roots, ranks) if root.side == side)

    samples = [(family.sample(0), family.dimension) for family in source.families()]
    for X, _ in samples:
        value = value_of(X)
        parts = value.chart.choice if isinstance(value, FamilyMember) else ()
        if any(part.dimension and part.group.root.side == 0 for part in parts):
            return None
    single = [*source.isolated(), *(X for X, dimension in samples if not dimension)]
    everyone = [*single, *(X for X, _ in samples)]
    most = tuple(max(counts) for counts in zip(*map(taken, everyone)))
    return next((X for X in single if taken(X) == most), None)


def _by_comparison(source: AllSolvents, sign: int) -> Solution | None:
    """The solution X with ``sign * (X - Y) >= 0`` for all Y of a finite set, if there is one."""
    if not source.is_finite():
        raise UndecidedError(
            "the order among infinitely many solutions is decided only for a definite weight R "
            "(in discrete time R + B'XB); compare the families' to_sympy()"
        )

    return dominant(points(source), sign)


def points(source: AllSolvents) -> list[Solution]:
    """The members of a finite set."""
    return [*source.isolated(), *(family.sample(0) for family in source.families())]


def dominant(solvents: Sequence[Solution], sign: int) -> Solution | None:
    """The X among these Hermitian solvents with ``sign * (X - Y) >= 0`` for all Y, if there is one."""
    if not solvents:
        return None
    best = solvents[0]
    for X in solvents[1:]:
        if _dominates(X, best, sign):
            best = X
    return best if all(X is best or _dominates(best, X, sign) for X in solvents) else None


def _dominates(X: Solution, Y: Solution, sign: int) -> bool:
    first, second = value_of(X), value_of(Y)
    assert isinstance(first, SolventValue)
    assert isinstance(second, SolventValue)
    rank = X.shape[0] - least_nullity_of_difference(first, second)
    for bits in (256, 1024, 4096):
        with precision(bits):
            difference = (first.balls(bits) - second.balls(bits)) * sign
            if any(difference[i, i].real < 0 for i in range(X.shape[0])):
                return False
        found = ball_inertia(difference, bits, rank)
        if found is not None:
            return not found.negative
    return not inertia((first.exact() - second.exact()) * sign).negative
