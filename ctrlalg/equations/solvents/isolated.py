"""The isolated solvents, each known by the eigenvalues that it takes, as a lazy sequence."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from itertools import count
from math import prod
from operator import index as as_index
from threading import RLock
from typing import NamedTuple, overload

import numpy as np
from flint import acb, acb_mat

from ctrlalg.algebra.domains.factors import degree_bound, factor_with_roots
from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.comparisons import comparing_values
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.equations.solvents.isolated_formulas import Ranks
from ctrlalg.equations.solvents.membership import locate
from ctrlalg.equations.solvents.problems.graph import solved
from ctrlalg.equations.solvents.search import Outcome, SolventSearch
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import SOLVENTS
from ctrlalg.runtime.progress import track
from ctrlalg.runtime.tasks import run_tasks

_LABEL = "solvents"
_TASKS = 32
_TRACKED = 1000


class SolventValue(MatrixValue):
    """A solvent of the problem of `search`, which takes each of its roots `ranks` times."""

    # Whether it is an isolated solvent, if its construction tells.
    is_isolated: bool | None = None

    def __init__(self, search: SolventSearch, ranks: Ranks) -> None:
        self.search, self.ranks = search, ranks
        self.shape = search.problem.shape
        self.complex_data = search.problem.complex_data

    @cached_property
    def _degree(self) -> int:
        """A bound on the degree of its characteristic polynomial's field over that of the data."""
        return degree_bound(self.search.problem.characteristic, self.search.taken(self.ranks))

    def solves(self, search: SolventSearch) -> bool:
        """True if the problem of `search` is its own, as after pickling or a second call."""
        return search is self.search or search.problem.is_same(self.search.problem)

    def is_rational(self) -> bool:
        # A rational solvent has its characteristic polynomial over the field of the data.
        return self._degree == 1 and super().is_rational()

    def is_zero(self) -> bool:
        return self._degree == 1 and super().is_zero()


class IsolatedValue(SolventValue):
    """A rigid solvent. Its eigenvalues determine it, so they also tell its symmetries."""

    is_isolated = True

    def __init__(self, search: SolventSearch, ranks: Ranks, array: np.ndarray | None) -> None:
        super().__init__(search, ranks)
        self.array = array

    @cached_property
    def known_symmetric(self) -> bool:  # type: ignore[override]
        return bool(self.search.is_symmetric(self.ranks))

    def balls(self, bits: int) -> acb_mat:
        # Fewer bits cannot show that an entry is negligible, and they cost nearly as much.
        X = self.search.enclose(self.ranks, max(bits, 256))
        return acb_mat(*self.shape, [acb("nan", "nan")] * prod(self.shape)) if X is None else X

    @cached_property
    def _exact(self) -> Matrix:
        """Solve ``f(M) V = 0`` with ``top V = I``, for the solvent's characteristic polynomial f."""
        problem = self.search.problem
        f = factor_with_roots(problem.characteristic, self.search.taken(self.ranks), prod(self.shape))
        reduced = problem.M.evaluate(f)
        system = Matrix.block([[problem.top], [reduced]])
        identity = Matrix.identity(QQ, system.shape[0]).take(columns=slice(problem.order))
        X = (problem.bottom @ solved(system, identity)).simplified()
        return X.T if problem.transposed else X

    def exact(self) -> Matrix:
        return self._exact

    def is_real(self) -> bool:
        known = self.search.is_real(self.ranks)
        return super().is_real() if known is None else known

    def is_symmetric(self) -> bool:
        known = self.search.is_symmetric(self.ranks)
        return super().is_symmetric() if known is None else known

    def rounded(self) -> np.ndarray:
        return super().rounded() if self.array is None else self.array

    def shows_exactly(self) -> bool:
        return self.search.problem.order <= 4 and self._degree * self.search.problem.M.field.degree <= 6


class _Image(NamedTuple):
    """A solvent that is known from another, by conjugating or transposing it."""

    ranks: Ranks
    conjugated: bool
    transposed: bool


def _decide_all(task: tuple[SolventSearch, list[Ranks]]) -> list[Outcome]:
    search, candidates = task
    return list(map(search.decide, candidates))


class IsolatedSolvents(Sequence[Solution]):
    """The rigid choices that are graphs, found as far as they are asked for."""

    def __init__(
        self,
        search: SolventSearch,
        make_solution: Callable[[SolventValue], Solution],
        executor: Executor | None = None,
    ) -> None:
        self._search, self._make_solution, self._executor = search, make_solution, executor
        self._outcomes: dict[Ranks, Outcome] = {}
        # By the index of the candidate, so that an interrupted step can simply be repeated.
        self._found: list[tuple[int, Solution]] = []
        self._examined = 0
        self._lock = RLock()

    def __reduce__(self) -> tuple[object, ...]:
        return IsolatedSolvents, (self._search, self._make_solution)

    def _images(self, ranks: Ranks) -> list[_Image]:
        """The solvent itself, its conjugate and their adjoints, as far as these are solvents too."""
        search = self._search
        images = [_Image(ranks, False, False)]
        if search.conjugated is not None:
            images.append(_Image(search.conjugated(ranks), True, False))
        if search.adjoint is not None and not search.symmetric:
            for image in images.copy():
                conjugated = image.conjugated != search.problem.complex_data
                images.append(_Image(search.adjoint(image.ranks), conjugated, True))
        return images

    def _record(self, ranks: Ranks, outcome: Outcome) -> None:
        for image, conjugated, transposed in reversed(self._images(ranks)):
            if isinstance(outcome, bool):
                self._outcomes[image] = outcome
            else:
                array = outcome.conj() + 0.0 if conjugated else outcome  # Adding zero turns -0.0 into 0.0.
                self._outcomes[image] = array.T.copy() if transposed else array

    def _examine(self, index: int, ranks: Ranks) -> None:
        if ranks not in self._outcomes:
            self._record(ranks, self._search.decide(ranks))
        outcome = self._outcomes[ranks]
        is_listed = bool(self._found) and self._found[-1][0] == index
        if outcome is not False and not is_listed:
            value = IsolatedValue(self._search, ranks, None if outcome is True else outcome)
            self._found.append((index, self._make_solution(value)))
        self._examined = index + 1

    def _reach(self, size: int) -> bool:
        """Find the first `size` solvents, and tell whether there are so many."""
        search = self._search
        with self._lock:
            if len(self._found) < size:
                for index in track(range(self._examined, search.rigid.size), search.rigid.size, _LABEL):
                    if max(index + 1, size) > SOLVENTS.value:
                        SOLVENTS.check(search.rigid.size)
                    self._examine(index, search.ranks(search.rigid[index]))
                    if len(self._found) >= size:
                        break
            return len(self._found) >= size

    def __len__(self) -> int:
        search = self._search
        with self._lock:
            rest = range(self._examined, search.rigid.size)
            if rest:
                SOLVENTS.check(search.rigid.size)
                if self._executor is not None:
                    self._distribute([search.ranks(search.rigid[index]) for index in rest])
                for index in track(rest, len(rest), _LABEL):
                    self._examine(index, search.ranks(search.rigid[index]))
            return len(self._found)

    def _distribute(self, candidates: list[Ranks]) -> None:
        """Decide the candidates on the executor, only one of each set of images."""
        covered, distinct = set(self._outcomes), []
        for ranks in candidates:
            if ranks not in covered:
                distinct.append(ranks)
                covered.update(image.ranks for image in self._images(ranks))
        tasks = [(self._search, distinct[k::_TASKS]) for k in range(min(_TASKS, len(distinct)))]
        for (_, part), outcomes in zip(tasks, run_tasks(_decide_all, tasks, self._executor, _LABEL)):
            for ranks, outcome in zip(part, outcomes):
                self._record(ranks, outcome)

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | Sequence[Solution]:
        if isinstance(index, slice):
            forward = index.stop is not None and min(index.start or 0, index.stop, index.step or 1) >= 0
            self._reach(index.stop if forward else len(self))
            return [solution for _, solution in self._found[index]]
        position = as_index(index) if index >= 0 else as_index(index) + len(self)
        if position < 0 or not self._reach(position + 1):
            raise IndexError(f"there is no isolated solvent {index}; there are {len(self._found)}")
        return self._found[position][1]

    def __iter__(self) -> Iterator[Solution]:
        size = self._search.rigid.size
        if self._executor is not None and size <= SOLVENTS.value:
            len(self)
        # A bar would also time the caller's loop, so a short enumeration shows none.
        quiet = self.is_complete or size < _TRACKED
        for position in count() if quiet else track(count(), size, _LABEL):
            if position >= len(self._found) and not self._reach(position + 1):
                return
            yield self._found[position][1]

    def __bool__(self) -> bool:
        return self._reach(1)

    def __contains__(self, X: object) -> bool:
        search = self._search
        if isinstance(X, Solution):
            value = value_of(X)
            if isinstance(value, SolventValue) and value.is_isolated is not None and value.solves(search):
                return value.is_isolated and search.admits_solution(X)
        operand = read_matrix(X, "X")
        if operand.shape != search.problem.shape or search.problem.null_space:
            return False
        with comparing_values(operand.is_symbolic):
            key = locate(search, operand.exact)
        return key is not None and all(stratum is None for _, _, stratum in key)

    @property
    def is_complete(self) -> bool:
        return self._examined == self._search.rigid.size

    def __repr__(self) -> str:
        size = self._search.rigid.size
        if self.is_complete:
            return f"<{len(self._found):,} isolated solvents>"
        return f"<isolated solvents, found on demand among {size:,} candidates>"
