"""The families of solvents: the choices with a moving part that hold graphs.

A choice whose solvents are all limits of those of a larger choice belongs to the family of that one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count
from math import prod
from typing import TYPE_CHECKING

import numpy as np
from flint import acb, acb_mat, fmpq

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.results.family import ChartFormula, Family, FamilyValue, random_rationals
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.solvents.isolated import SolventValue
from ctrlalg.equations.solvents.membership import ChoiceKey, choice_of, key_of, locate
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.equations.solvents.subspaces.arithmetic import (
    BallArithmetic,
    FieldArithmetic,
    field_of,
    small_field_of,
)
from ctrlalg.equations.solvents.subspaces.charts import SubspaceChart
from ctrlalg.equations.solvents.subspaces.choices import Choice
from ctrlalg.errors import LimitExceededError
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import FAMILY_CANDIDATES
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track

if TYPE_CHECKING:
    import sympy

_SHOWN_DEGREE = 8
_LARGE_ORDER = 13


class FamilyMember(SolventValue):
    """The solvent at rational `values` of the parameters of the dense chart of a choice."""

    is_isolated = False

    def __init__(self, search: SolventSearch, key: ChoiceKey, values: Sequence[fmpq]) -> None:
        self.key, self.values = key, tuple(values)
        self.chart = SubspaceChart.dense(search.problem, choice_of(search, key))
        super().__init__(search, search.ranks(self.chart.choice))
        self.known_symmetric = search.symmetric

    def __reduce__(self) -> tuple[object, ...]:
        return FamilyMember, (self.search, self.key, self.values)

    def balls(self, bits: int) -> acb_mat:
        with precision(bits):
            top, bottom = self.chart.ends(BallArithmetic(bits), list(map(acb, self.values)))
            X = acb_mat(top.T.tolist()).solve(acb_mat(bottom.T.tolist()), nonstop=True)
        return X if self.search.problem.transposed else X.transpose()

    @cached_property
    def _exact(self) -> Matrix:
        arithmetic = FieldArithmetic(field_of(self.chart.numbers(eliminate=True), prod(self.shape)))
        ends = self.chart.ends(arithmetic, list(map(arithmetic.rational, self.values)), eliminate=True)
        top, bottom = map(arithmetic.to_matrix, ends)
        X = top.T.solve(bottom.T).simplified()
        return X if self.search.problem.transposed else X.T

    def exact(self) -> Matrix:
        return self._exact

    def is_real(self) -> bool:
        return self.search.real or self.chart.is_plainly_real() or super().is_real()

    def shows_exactly(self) -> bool:
        return _is_small(self.chart)


def _is_small(chart: SubspaceChart) -> bool:
    """Whether the exact form is cheap: a small order, and a small field."""
    if chart.problem.order > 4 or chart.rigid_degree > _SHOWN_DEGREE:
        return False
    with suppress(LimitExceededError):
        numbers = chart.numbers(eliminate=True)
        return small_field_of(numbers, prod(chart.problem.shape), _SHOWN_DEGREE) is not None
    return False


class StrataFamily(FamilyValue):
    """The solvents of the choice `keys[0]`, and of the other `keys`, which are limits of them."""

    def __init__(
        self,
        search: SolventSearch,
        keys: Sequence[ChoiceKey],
        make_solution: Callable[[SolventValue], Solution],
    ) -> None:
        self.search, self.keys, self.make_solution = search, tuple(keys), make_solution
        self.chart = SubspaceChart.dense(search.problem, choice_of(search, keys[0]))
        self.shape, self.dimension = search.problem.shape, self.chart.dimension
        self.free_poles = sum(self.chart.orders)
        self.real = search.real or (search.symmetric and search.problem.complex_data)

    def __reduce__(self) -> tuple[object, ...]:
        return StrataFamily, (self.search, self.keys, self.make_solution)

    def charts(self) -> Iterator[ChartFormula]:
        from ctrlalg.equations.solvents.family_formulas import chart_formula

        parameters: tuple[sympy.Symbol, ...] = self.parameters()
        for key in self.keys:
            for chart in SubspaceChart.dense(self.search.problem, choice_of(self.search, key)).cover():
                if (found := chart_formula(chart, parameters)) is not None:
                    yield found

    def sample(self, rng: np.random.Generator) -> Solution:
        for attempt in count():
            values = random_rationals(rng, self.dimension, 12 + 4 * attempt)
            member = FamilyMember(self.search, self.keys[0], values)
            bits = 128 << min(attempt // 2, 12)
            # Finite balls prove that the top is invertible, which it is for almost all values.
            if all(z.is_finite() for z in member.balls(bits).entries()):
                break
        return self.make_solution(member)

    def contains(self, X: Matrix) -> bool:
        return locate(self.search, X) in self.keys

    def owns(self, solution: Solution) -> bool:
        value = value_of(solution)
        if not (isinstance(value, FamilyMember) and value.key in self.keys and value.solves(self.search)):
            return False
        return (value.search.real, value.search.symmetric) == (self.search.real, self.search.symmetric)

    def poles(self) -> np.ndarray | None:
        search = self.search
        return search.poles(search.ranks(self.chart.choice)) if search.problem.has_own_poles else None

    def shows_exactly(self) -> bool:
        return self.dimension <= 9 and _is_small(self.chart)


def _moving_choices(search: SolventSearch) -> Iterator[Choice]:
    """Yield the choices that are not rigid and hold solvents."""
    for choice in track(iter(search.general), search.general.size, "families"):
        can_move = search.problem.null_space or any(part.stratum for part in choice)
        if can_move and search.graph_check.holds_graph(choice):
            yield choice


def weighted_candidates(search: SolventSearch) -> int:
    """The number of choices to examine. A large chart is evaluated entry by entry, so it counts for many."""
    return search.general.size * (1 + (search.problem.order // _LARGE_ORDER) ** 4)


def has_continuum(search: SolventSearch) -> bool:
    """Whether some family has a parameter. It stops at the first such."""
    return any(SubspaceChart.dense(search.problem, choice).dimension for choice in _moving_choices(search))


def _wider_choices(choice: Choice) -> Iterator[Choice]:
    """Yield the choice with one part at a time moved to a next larger stratum."""
    for place, part in enumerate(choice):
        for wider in part.wider():
            yield (*choice[:place], wider, *choice[place + 1 :])


def families(search: SolventSearch, make_solution: Callable[[SolventValue], Solution]) -> list[Family]:
    """One family for each choice that is a limit of no other, together with its limits."""
    FAMILY_CANDIDATES.check(weighted_candidates(search), "real=True and symmetric=True leave fewer choices")
    largest_first = sorted(
        _moving_choices(search), key=lambda choice: -sum(part.dimension for part in choice)
    )
    # The first choice of a family is its leader. A limit may lie in several families.
    leaders: dict[Choice, list[Choice]] = {}
    members: dict[Choice, list[ChoiceKey]] = {}
    for choice in largest_first:
        inherited = [leader for wider in _wider_choices(choice) for leader in leaders.get(wider, ())]
        leaders[choice] = list(dict.fromkeys(inherited)) or [choice]
        for leader in leaders[choice]:
            members.setdefault(leader, []).append(key_of(choice))
    return [Family(StrataFamily(search, keys, make_solution)) for keys in members.values()]
