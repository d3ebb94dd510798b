"""The back ends of a `SolventSet`: what each must offer, and one for solvents that are at hand."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.comparisons import comparing_values
from ctrlalg.equations.results.family import Family
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.reading.matrices import read_matrix

if TYPE_CHECKING:
    import sympy


class SolventSource(ABC):
    """The back end of a `SolventSet`. It must pickle."""

    shape: tuple[int, int]
    # For a control Riccati equation, whether its time is discrete.
    discrete: bool | None = None
    # Whether `contains` computes with parameters or constants, also for a matrix of numbers.
    is_symbolic: bool = False

    @abstractmethod
    def isolated(self) -> Sequence[Solution]: ...

    @abstractmethod
    def families(self) -> Sequence[Family]: ...

    @abstractmethod
    def contains(self, X: Matrix) -> bool:
        """Whether a matrix of the right shape is in the set."""

    def is_finite(self) -> bool:
        return not any(family.dimension for family in self.families())

    def conditions(self) -> tuple[sympy.Expr, ...]:
        """Expressions in the parameters that must not vanish for the set to be right and complete."""
        return ()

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

    def least_semidefinite(self) -> Solution | None:
        raise ControlArgument(
            "least_semidefinite is for care_solvents, dare_solvents, lyap_solvents and dlyap_solvents "
            "with numeric data"
        )


class Solutions(tuple[Solution, ...]):
    """Solutions that are at hand, with exact membership."""

    def __contains__(self, X: object) -> bool:
        if any(X is solution for solution in self):
            return True
        M = read_matrix(X, "X").exact
        return any(_are_equal(value_of(solution), M) for solution in self)


def _are_equal(value: MatrixValue, M: Matrix) -> bool:
    if value.shape != M.shape:
        return False
    if value.is_numeric and M.field.is_numeric and not value.balls(128).overlaps(M.balls(128)):
        return False
    with comparing_values(bool(value.symbols or M.field.symbols)):
        return value.exact() == M


class ListedSolvents(SolventSource):
    """A set whose exact solutions and families are at hand. `find_least` gives its `least_semidefinite`."""

    def __init__(
        self,
        shape: tuple[int, int],
        isolated: Sequence[Solution] = (),
        families: Sequence[Family] = (),
        find_least: Callable[[ListedSolvents], Solution | None] | None = None,
        conditions: tuple[sympy.Expr, ...] = (),
    ) -> None:
        self._conditions = conditions
        self.shape, self._find_least = shape, find_least
        self._isolated = Solutions(isolated)
        self._families = tuple(families)

    def isolated(self) -> Sequence[Solution]:
        return self._isolated

    def families(self) -> Sequence[Family]:
        return self._families

    def conditions(self) -> tuple[sympy.Expr, ...]:
        return self._conditions

    def contains(self, X: Matrix) -> bool:
        return X in self._isolated or any(X in family for family in self._families)

    def least_semidefinite(self) -> Solution | None:
        return super().least_semidefinite() if self._find_least is None else self._find_least(self)
