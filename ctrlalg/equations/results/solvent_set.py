"""All solvents of an equation: the isolated ones and the families."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.matrices import Matrix
from ctrlalg.equations.results import solvent_table
from ctrlalg.equations.results.family import Family
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.errors import InfiniteSetError
from ctrlalg.reading.matrices import read_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SolventSource(ABC):
    """The back end of a `SolventSet`. It must pickle."""

    shape: tuple[int, int]
    # For a control Riccati equation, whether its time is discrete.
    discrete: bool | None = None

    @abstractmethod
    def isolated(self) -> Sequence[Solution]: ...

    @abstractmethod
    def families(self) -> Sequence[Family]: ...

    @abstractmethod
    def contains(self, X: Matrix) -> bool:
        """Whether a matrix of the right shape is in the set."""

    def owns(self, solution: Solution) -> bool:
        """True if `solution` is in the set by its construction. False decides nothing."""
        return False

    def check_size(self) -> None:  # noqa: B027
        """Raise `LimitExceededError` if going through all isolated solvents is past the limit."""

    def is_cheap_to_count(self) -> bool:
        """Whether printing may enumerate the set."""
        return True

    def poles(self, solution: Solution) -> np.ndarray | None:
        """The eigenvalues that one of these solvents takes, if the equation has a spectrum."""
        return None

    def extremal(self, largest: bool) -> Solution | None:
        raise ControlArgument("only care_solvents and dare_solvents have minimal and maximal solutions")


class Solutions(tuple[Solution, ...]):
    """Solutions that are at hand, with exact membership."""

    def __contains__(self, X: Any) -> bool:
        if any(X is solution for solution in self):
            return True
        M = read_matrix(X, "X").exact
        return any(_are_equal(value_of(solution), M) for solution in self)


def _are_equal(value: MatrixValue, M: Matrix) -> bool:
    if value.shape != M.shape:
        return False
    apart = value.is_numeric and M.field.is_numeric and not value.balls(128).overlaps(M.balls(128))
    return not apart and value.exact() == M


class ListedSolvents(SolventSource):
    """A set whose exact solutions and families are at hand."""

    def __init__(
        self, shape: tuple[int, int], isolated: Sequence[Solution] = (), families: Sequence[Family] = ()
    ) -> None:
        self.shape, self._isolated, self._families = shape, Solutions(isolated), tuple(families)

    def isolated(self) -> Sequence[Solution]:
        return self._isolated

    def families(self) -> Sequence[Family]:
        return self._families

    def contains(self, X: Matrix) -> bool:
        return X in self._isolated or any(X in family for family in self._families)


class SolventSet:
    """Every solvent of an equation, with a proof that none is missing. Solvers make these.

    ``len``, iteration and indexing raise `InfiniteSetError` on an infinite set, so that nobody
    misses a family. ``X in solvents`` is exact.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> I = [[1, 0], [0, 1]]
    >>> solvents = ca.care_solvents([[0, 0], [0, 0]], I, I, symmetric=True)
    >>> len(solvents.isolated), solvents.dimension
    (2, 1)
    >>> [["3/5", "4/5"], ["4/5", "-3/5"]] in solvents
    True
    """

    def __init__(self, source: SolventSource) -> None:
        self._source = source

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("a SolventSet is immutable")
        super().__setattr__(name, value)

    @property
    def isolated(self) -> Sequence[Solution]:
        """The isolated points of the complex solution set: lazy, in a fixed order, stabilizing first."""
        return self._source.isolated()

    @property
    def families(self) -> list[Family]:
        """The families, largest first. With `isolated` they cover every solvent.

        Among real or Hermitian solvents a family may have dimension 0: it is then the one such
        member of a complex family.
        """
        return list(self._source.families())

    @property
    def dimension(self) -> int:
        """The dimension of the largest family; 0 without one."""
        return max((family.dimension for family in self._source.families()), default=0)

    @property
    def is_finite(self) -> bool:
        """Whether there are finitely many solvents."""
        return self.dimension == 0

    @property
    def maximal(self) -> Solution | None:
        """The real symmetric (Hermitian) solution X with X >= Y for every other Y, or None."""
        return self._source.extremal(largest=True)

    @property
    def minimal(self) -> Solution | None:
        """The real symmetric (Hermitian) solution X with X <= Y for every other Y, or None."""
        return self._source.extremal(largest=False)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the poles that each solvent and family takes, and return the axes."""
        from ctrlalg.equations.results.solvent_plot import plot_poles

        return plot_poles(self._source, ax)

    def _points(self) -> Iterator[Solution]:
        """The members of the families of a finite set."""
        if not self.is_finite:
            raise InfiniteSetError(
                f"there are infinitely many solvents (a family of dimension {self.dimension}); "
                "use .isolated and .families"
            )
        return (family.sample(0) for family in self._source.families())

    def __len__(self) -> int:
        self._source.check_size()
        return sum(1 for _ in self._points()) + len(self.isolated)

    def __iter__(self) -> Iterator[Solution]:
        self._source.check_size()
        return chain(self.isolated, self._points())

    def __getitem__(self, index: Any) -> Any:
        points = list(self._points())
        return [*self.isolated, *points][index] if points else self.isolated[index]

    def __bool__(self) -> bool:
        return bool(self.isolated) or bool(self._source.families())

    def __contains__(self, X: Any) -> bool:
        if isinstance(X, Solution) and self._source.owns(X):
            return True
        operand = read_matrix(X, "X")
        return operand.shape == self._source.shape and self._source.contains(operand.exact)

    def __repr__(self) -> str:
        return solvent_table.text(self._source)

    def _repr_html_(self) -> str:
        return solvent_table.html(self._source)
