"""A solution of a Riccati equation, with the loop that it closes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from ctrlalg.algebra.linear.inertia import Inertia, ball_inertia, inertia
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.runtime.floating_point import check_floating_point

if TYPE_CHECKING:
    import sympy

# An eigenvalue: an algebraic number for numeric data, an expression if there are parameters.
ExactPole: TypeAlias = "Algebraic | sympy.Expr"


class Sides(NamedTuple):
    """How many closed-loop poles are stable, on the boundary and unstable, with multiplicity."""

    inside: int
    on_boundary: int
    outside: int


class ClosedLoop(ABC):
    """The back end for everything about a Riccati solution X but X itself. It must pickle."""

    # The poles that a marginal solution leaves on the boundary, with multiplicity.
    marginal: Sequence[ExactPole] = ()
    # The sign of R (discrete time: R + B'XB), if the solver had to find it; 0 stands for neither sign.
    cost_sign: int | None = None

    @abstractmethod
    def gain(self) -> MatrixValue: ...

    @abstractmethod
    def poles(self) -> np.ndarray | list[sympy.Expr]:
        """The eigenvalues of (A - BK, E) as complex128; as SymPy expressions if there are parameters."""

    @abstractmethod
    def exact_poles(self) -> list[sympy.Expr]:
        """The poles as SymPy expressions, with multiplicity. This may be costly."""

    @abstractmethod
    def sides(self) -> Sides:
        """Proved counts."""

    def inertia(self, X: MatrixValue) -> Inertia | None:
        """The inertia of X, or None if it is not Hermitian. Override this to use structure."""
        if not X.is_symmetric() or not (X.complex_data or X.is_real()):
            return None
        for bits in (128, 512, 2048):
            found = ball_inertia(X.balls(bits), bits)
            if found is not None:
                return found
        return inertia(X.exact())

    def rounded_gain_stabilizes(self) -> bool:
        """True if a proof is at hand that the float64 gain stabilizes too. False decides nothing."""
        return False


class RiccatiSolution(Solution):
    """A `Solution` X of a control Riccati equation, with its gain K and closed loop A - BK.

    See Also
    --------
    care_solution, dare_solution : The functions that return these.
    Solution : The conversions that every solution has.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A, B = np.array([[0.0, 1.0], [0.0, 0.0]]), np.array([[0.0], [1.0]])
    >>> X = ca.care_solution(A, B, np.eye(2))
    >>> np.asarray(X.gain), X.gain.to_sympy()
    (array([[1.        , 1.73205081]]), Matrix([[1, sqrt(3)]]))
    >>> X.is_stabilizing, X.is_positive_definite
    (True, True)
    """

    def __init__(
        self, value: MatrixValue, loop: ClosedLoop, readings: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(value, readings)
        self._loop = loop
        self._gain: Solution | None = None
        # In a tuple once it is computed, since None is an answer too.
        self._inertia: tuple[Inertia | None] | None = None

    @property
    def gain(self) -> Solution:
        """The feedback gain K, as a `Solution`."""
        if self._gain is None:
            self._gain = Solution(self._loop.gain(), self._readings)
        return self._gain

    @property
    def poles(self) -> np.ndarray | list[sympy.Expr]:
        """The closed-loop poles as complex128; as SymPy expressions if there are parameters."""
        check_floating_point()
        poles = self._loop.poles()
        if isinstance(poles, np.ndarray):
            return poles + 0j  # A copy, without -0.0.
        return list(poles)

    @property
    def is_stabilizing(self) -> bool:
        """Whether all poles lie in the open left half plane (discrete time: the open unit disk)."""
        return self._loop.sides().inside == self.shape[0]

    @property
    def is_antistabilizing(self) -> bool:
        """Whether all poles lie in the open right half plane (discrete time: outside the unit circle)."""
        return self._loop.sides().outside == self.shape[0]

    @property
    def inertia(self) -> Inertia | None:
        """The counts of ``positive``, ``zero`` and ``negative`` eigenvalues; None unless X is Hermitian."""
        if self._inertia is None:
            self._inertia = (self._loop.inertia(self._value),)
        return self._inertia[0]

    @property
    def is_positive_definite(self) -> bool:
        """Whether X is Hermitian with positive eigenvalues."""
        return self.inertia is not None and self.inertia.positive == self.shape[0]

    @property
    def is_positive_semidefinite(self) -> bool:
        """Whether X is Hermitian with no negative eigenvalue."""
        return self.inertia is not None and self.inertia.negative == 0


def loop_of(solution: RiccatiSolution) -> ClosedLoop:
    """The back end of a solution's gain and poles, for the package's own use."""
    return solution._loop
