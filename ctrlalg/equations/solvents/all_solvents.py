"""What stands behind a `SolventSet`: the isolated solvents and the families of one search."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.results.family import Family
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.results.sources import SolventSource
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.equations.solvents.families import families, has_continuum, weighted_candidates
from ctrlalg.equations.solvents.isolated import IsolatedSolvents, SolventValue
from ctrlalg.equations.solvents.isolated_formulas import Ranks
from ctrlalg.equations.solvents.membership import choice_of, locate
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import SOLVENTS

# Printing a set enumerates it, unless that takes more than about a second.
_PRINTED_CANDIDATES = 4000


@dataclass(frozen=True)
class SolutionMaker:
    """Makes a `Solution` of each solvent."""

    readings: Mapping[str, str]

    def __call__(self, value: SolventValue) -> Solution:
        return Solution(value, self.readings)


class GivenValue(ExactValue, SolventValue):
    """A solvent that is at hand as an exact matrix."""

    def __init__(self, search: SolventSearch, ranks: Ranks, X: Matrix) -> None:
        ExactValue.__init__(self, X)
        SolventValue.__init__(self, search, ranks)


class AllSolvents(SolventSource):
    """All solvents of a `search`; `make_solution` turns each into a `Solution`."""

    def __init__(
        self,
        search: SolventSearch,
        make_solution: Callable[[SolventValue], Solution],
        executor: Executor | None = None,
    ) -> None:
        self.search, self.make_solution = search, make_solution
        self.shape, self.discrete = search.problem.shape, search.problem.discrete
        self._isolated = IsolatedSolvents(search, make_solution, executor)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.search, self.make_solution)

    def isolated(self) -> Sequence[Solution]:
        return self._isolated

    @cached_property
    def _families(self) -> list[Family]:
        return sorted(families(self.search, self.make_solution), key=lambda family: -family.dimension)

    def families(self) -> Sequence[Family]:
        return self._families

    @cached_property
    def _is_finite(self) -> bool:
        return not has_continuum(self.search)

    def is_finite(self) -> bool:
        return self._is_finite

    def contains(self, X: Matrix) -> bool:
        return self.search.admits(X) and self.search.problem.subspace(X) is not None

    def solution(self, X: Matrix) -> Solution:
        """A solvent that is at hand in exact form, with the eigenvalues that it takes."""
        key = locate(self.search, X)
        if key is None:
            raise ValueError("the matrix is no solvent")
        return self.make_solution(GivenValue(self.search, self.search.ranks(choice_of(self.search, key)), X))

    def owns(self, solution: Solution) -> bool:
        value, search = value_of(solution), self.search
        if not isinstance(value, SolventValue):
            return False
        return value.search is search or (value.solves(search) and search.admits_solution(solution))

    def check_size(self) -> None:
        if not self._isolated.is_complete:
            SOLVENTS.check(self.search.rigid.size)

    def is_cheap_to_count(self) -> bool:
        rigid = 0 if self._isolated.is_complete else self.search.rigid.size
        moving = 0 if "_families" in vars(self) else weighted_candidates(self.search)
        return rigid + moving <= _PRINTED_CANDIDATES

    def poles(self, solution: Solution) -> np.ndarray | None:
        value = value_of(solution)
        return value.search.poles(value.ranks) if isinstance(value, SolventValue) else None
