"""All solvents of an equation: the isolated ones and the families."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, overload

from control.exception import ControlArgument

from ctrlalg.algebra.symbolic.comparisons import comparing_values
from ctrlalg.equations.results import solvent_table
from ctrlalg.equations.results.family import Family
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.sources import SolventSource
from ctrlalg.errors import InfiniteSetError
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.types import MatrixLike

if TYPE_CHECKING:
    import sympy
    from matplotlib.axes import Axes


class SolventSet:
    """Every solvent of an equation, with a proof that none is missing. Solvers make these.

    ``len``, iteration and indexing raise `InfiniteSetError` on an infinite set, so that nobody
    misses a family. ``X in solvents`` is exact, and raises `UndecidedError` if the answer rests on an
    unknown identity between constants.

    See Also
    --------
    care_solvents : One of the functions that return these.
    Family : A continuum of solvents.
    Solution : One solvent.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> solvents = ca.care_solvents(np.zeros((2, 2)), np.eye(2), np.eye(2), symmetric=True)
    >>> len(solvents.isolated), solvents.dimension
    (2, 1)
    >>> np.array([[0.6, 0.8], [0.8, -0.6]]) in solvents
    True
    """

    def __init__(
        self, source: SolventSource, find_principal: Callable[[], Solution | None] | None = None
    ) -> None:
        self._source = source
        self._find_principal = find_principal
        # In a list once it is computed, since None is an answer too.
        self._principal: list[Solution | None] = []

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
        return self._source.is_finite()

    @property
    def conditions(self) -> tuple[sympy.Expr, ...]:
        """Expressions in the parameters. Where none of them vanishes, these are all the solvents."""
        return self._source.conditions()

    @property
    def maximal(self) -> Solution | None:
        """The real symmetric (Hermitian) solution X with X >= Y for every other Y, or None."""
        return self._source.extremal(largest=True)

    @property
    def minimal(self) -> Solution | None:
        """The real symmetric (Hermitian) solution X with X <= Y for every other Y, or None."""
        return self._source.extremal(largest=False)

    @property
    def least_semidefinite(self) -> Solution | None:
        """The positive semidefinite solution X with X <= Y for every other such Y, or None.

        It is for Lyapunov, Stein and control Riccati equations, and may be a member of a family.
        """
        return self._source.least_semidefinite()

    @property
    def principal(self) -> Solution | None:
        """For ``X^p = B``, the root whose eigenvalues z have ``|arg z| < pi / p`` or are a semisimple 0.

        It is None if B has a negative eigenvalue, or a longer Jordan block at 0. No other root is computed.
        """
        if self._find_principal is None:
            raise ControlArgument("only the matrix_roots of a numeric matrix have a principal one")
        if not self._principal:
            self._principal = [self._find_principal()]
        return self._principal[0]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the poles that each solvent and family takes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from ctrlalg.equations.results.solvent_plot import plot_poles

        return plot_poles(self._source, ax)

    def _points(self) -> Iterator[Solution]:
        """The members of the families of a finite set."""
        if not self.is_finite:
            raise InfiniteSetError("there are infinitely many solvents; use .isolated and .families")
        return (family.sample(0) for family in self._source.families())

    def __len__(self) -> int:
        self._source.check_size()
        return sum(1 for _ in self._points()) + len(self.isolated)

    def __iter__(self) -> Iterator[Solution]:
        self._source.check_size()
        return chain(self.isolated, self._points())

    @overload
    def __getitem__(self, index: int) -> Solution: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Solution]: ...

    def __getitem__(self, index: int | slice) -> Solution | Sequence[Solution]:
        points = list(self._points())
        solvents = [*self.isolated, *points] if points else self.isolated
        return solvents[index]

    def __bool__(self) -> bool:
        return bool(self.isolated) or bool(self._source.families())

    def __contains__(self, X: MatrixLike) -> bool:
        if isinstance(X, Solution) and (any(X is root for root in self._principal) or self._source.owns(X)):
            return True
        operand = read_matrix(X, "X")
        if operand.shape != self._source.shape:
            return False
        with comparing_values(operand.is_symbolic or self._source.is_symbolic):
            return self._source.contains(operand.exact)

    def __repr__(self) -> str:
        return solvent_table.text(self._source)

    def _repr_html_(self) -> str:
        return solvent_table.html(self._source)
