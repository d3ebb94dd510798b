"""A huge set, whose eigenvalues are computed only when one of its solvents is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import overload

import numpy as np

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.results.family import Family
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.sources import SolventSource
from ctrlalg.equations.solvents.counting import CandidateCount
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import SOLVENTS

Builder = Callable[[Executor | None], SolventSource]


class DeferredSolvents(SolventSource):
    """The set that `build` makes on first use. Its `candidate_count` is known beforehand."""

    def __init__(
        self,
        build: Builder,
        shape: tuple[int, int],
        candidate_count: CandidateCount,
        executor: Executor | None,
    ) -> None:
        self.build, self.shape, self.candidate_count, self.executor = build, shape, candidate_count, executor

    def __reduce__(self) -> tuple[object, ...]:
        built = {"whole": self.whole} if "whole" in vars(self) else None
        return DeferredSolvents, (self.build, self.shape, self.candidate_count, None), built

    @cached_property
    def whole(self) -> SolventSource:
        return self.build(self.executor)

    @property
    def discrete(self) -> bool | None:  # type: ignore[override]
        return self.whole.discrete

    def check_size(self) -> None:
        SOLVENTS.check(self.candidate_count.size, "by a lower bound" if self.candidate_count.is_bound else "")
        self.whole.check_size()

    def isolated(self) -> Sequence[Solution]:
        return DeferredIsolated(self)

    def families(self) -> Sequence[Family]:
        return () if self.candidate_count.is_finite else self.whole.families()

    def is_finite(self) -> bool:
        return self.candidate_count.is_finite or self.whole.is_finite()

    def contains(self, X: Matrix) -> bool:
        return self.whole.contains(X)

    def owns(self, solution: Solution) -> bool:
        return self.whole.owns(solution)

    def is_cheap_to_count(self) -> bool:
        return "whole" in vars(self) and self.whole.is_cheap_to_count()

    def poles(self, solution: Solution) -> np.ndarray | None:
        return self.whole.poles(solution)

    def extremal(self, largest: bool) -> Solution | None:
        return self.whole.extremal(largest)

    def least_semidefinite(self) -> Solution | None:
        return self.whole.least_semidefinite()


class DeferredIsolated(Sequence[Solution]):
    """Its isolated solvents. A request for too many is refused before the set is built."""

    def __init__(self, source: DeferredSolvents) -> None:
        self._source = source

    def __len__(self) -> int:
        self._source.check_size()
        return len(self._source.whole.isolated())

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | Sequence[Solution]:
        last = index.stop if isinstance(index, slice) else index
        if last is None or not 0 <= last <= SOLVENTS.value:
            self._source.check_size()
        return self._source.whole.isolated()[index]

    def __iter__(self) -> Iterator[Solution]:
        # A generator, since list() takes the iterator before it asks for the length.
        yield from self._source.whole.isolated()

    def __bool__(self) -> bool:
        return bool(self._source.whole.isolated())

    def __contains__(self, X: object) -> bool:
        return X in self._source.whole.isolated()

    def __repr__(self) -> str:
        source = self._source
        if "whole" in vars(source):
            return repr(source.whole.isolated())
        count = source.candidate_count
        size = f"at least {count.size:,}" if count.is_bound else f"{count.size:,}"
        return f"<isolated solvents, found on demand among {size} candidates>"
