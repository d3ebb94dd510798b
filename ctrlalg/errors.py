"""Errors and warnings.

Bad shapes and arguments raise python-control's ``ControlDimension`` and ``ControlArgument``.
"""

from collections.abc import Sequence
from typing import Any

from numpy.linalg import LinAlgError

try:
    from slycot.exceptions import SlycotArithmeticError as _SolverError
except ImportError:
    _SolverError = ArithmeticError


class CtrlAlgError(Exception):
    """Base class of ctrlalg's errors.

    Bad shapes and arguments raise python-control's ``ControlDimension`` and ``ControlArgument`` instead.
    """


class _UnsolvableError(CtrlAlgError, LinAlgError, _SolverError):
    """Caught by the ``except`` clauses of scripts that were written for SciPy or for Slycot."""

    def __init__(self, message: str) -> None:
        Exception.__init__(self, message)
        self.info = 1  # Handlers of Slycot's errors read this code; any positive one means failure.


class SingularEquationError(_UnsolvableError):
    """A linear matrix equation is proved to have no solution, or many.

    Attributes
    ----------
    eigenvalues : tuple
        The pair of eigenvalues that makes the equation singular: complex numbers, or SymPy
        expressions for data with parameters.
    consistent : bool or None
        True if there are many solutions, False if there is none. None for a singular pencil (A, E)
        past the limit ``kronecker_unknowns``, or if an unknown identity between constants would decide it.

    See Also
    --------
    lyap_solvents, dlyap_solvents, linear_solvents : All solutions of a singular equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> try:
    ...     ca.lyap(np.diag([1.0, -1.0]), np.eye(2))
    ... except ca.SingularEquationError as error:
    ...     print(error.consistent)
    True
    """

    def __init__(
        self, message: str, *, eigenvalues: Sequence[object] = (), consistent: bool | None = False
    ) -> None:
        super().__init__(message)
        self.eigenvalues = tuple(eigenvalues)
        self.consistent = consistent


class NoStabilizingSolutionError(_UnsolvableError):
    """A Riccati equation is proved to have no stabilizing (or anti-stabilizing) solution.

    Attributes
    ----------
    cause : str
        The reason: "uncontrollable", "unobservable", "indefinite cost", "singular R" or "pole at zero".
    modes : tuple
        The eigenvalues at fault.
    states : tuple
        The states that those modes involve: labels for a system, otherwise indices.

    See Also
    --------
    care_solvents, dare_solvents : The solutions that there are.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> try:
    ...     ca.lqr(np.diag([2.0, -1.0]), np.array([[0.0], [1.0]]), np.eye(2), 1)
    ... except ca.NoStabilizingSolutionError as error:
    ...     print(error.cause, error.modes, error.states)
    uncontrollable ((2+0j),) (0,)
    """

    def __init__(
        self, message: str, *, cause: str = "", modes: Sequence[object] = (), states: Sequence[object] = ()
    ) -> None:
        super().__init__(message)
        self.cause = cause
        self.modes = tuple(modes)
        self.states = tuple(states)


class LimitExceededError(CtrlAlgError):
    """The work is past a size limit, and was refused.

    Attributes
    ----------
    limit : str
        The keyword of `ctrlalg.limits`.
    size, allowed : int
        What the work needs, and what the limit admits.
    problem : str
        The message without its advice on how to go on.

    See Also
    --------
    limits : Change a limit for a block of code.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> try:
    ...     ca.matrix_roots(np.eye(2), 1000)
    ... except ca.LimitExceededError as error:
    ...     print(error.limit, error.size, error.allowed)
    degree 1000 500
    """

    def __init__(
        self, message: str, *, limit: str = "", size: int = 0, allowed: int = 0, advice: str = ""
    ) -> None:
        super().__init__(f"{message}; {advice}" if advice else message)
        self.problem = message
        self.limit = limit
        self.size = size
        self.allowed = allowed


class UndecidedError(CtrlAlgError):
    """A question could not be decided within the limits. It does not mean "no".

    The message says what was left open: a sign that the assumptions on the parameters do not give, a number
    that may be zero by an unknown identity, or a part of a box of parameters.

    Attributes
    ----------
    remaining : tuple of dict
        With ``over=``, the cells that are left, each in the form of that argument. Otherwise empty.

    See Also
    --------
    limits : Allow more precision or more work.
    """

    remaining: tuple[dict[Any, tuple[Any, Any]], ...] = ()


class ConvergenceError(CtrlAlgError):
    """An iteration broke down or did not converge.

    Attributes
    ----------
    step : int
        The step at which it stopped.
    cause : str
        The reason: "breakdown", "divergence" or "no convergence".
    history : tuple
        The steps taken until then.

    See Also
    --------
    iterate_solvent : One of the functions that raise it.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> try:
    ...     ca.iterate_solvent([np.eye(2), np.zeros((2, 2)), -np.eye(2)], X0=np.zeros((2, 2)))
    ... except ca.ConvergenceError as error:
    ...     print(error.cause)
    breakdown
    """

    def __init__(
        self, message: str, *, step: int = 0, cause: str = "", history: Sequence[object] = ()
    ) -> None:
        super().__init__(message)
        self.step = step
        self.cause = cause
        self.history = tuple(history)


class DoubleRangeError(CtrlAlgError, OverflowError):
    """A result exists, but is too large for float64.

    See Also
    --------
    Solution : Its ``to_sympy`` and ``enclosure`` have no such range.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> try:
    ...     ca.lyap(np.array([[-1e-300]]), np.array([[1e300]]))
    ... except ca.DoubleRangeError as error:
    ...     print("too large")
    too large
    """

    def __init__(
        self,
        message: str = "an entry of the result overflows the range of float64 (1.8e308); rescale the "
        "data, or call a *_solution function and use its to_sympy() or enclosure()",
    ) -> None:
        super().__init__(message)


class FloatingPointModeError(CtrlAlgError):
    """Another library has set flush-to-zero or a directed rounding, under which no bound holds."""


class InfiniteSetError(CtrlAlgError, TypeError):
    """An infinite set of solvents was counted or iterated; use its ``isolated`` and ``families``.

    See Also
    --------
    SolventSet : Its ``is_finite`` tells beforehand.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> try:
    ...     len(ca.matrix_roots(np.eye(2)))
    ... except ca.InfiniteSetError as error:
    ...     print(error)
    there are infinitely many solvents; use .isolated and .families
    """


class MarginalSolutionWarning(UserWarning):
    """No stabilizing solution exists; the one returned leaves poles exactly on the boundary.

    Attributes
    ----------
    modes : tuple
        Those poles.
    """

    def __init__(self, message: str, *, modes: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.modes = tuple(modes)


class PoleAccuracyWarning(UserWarning):
    """The closed-loop poles are proved to fewer than the usual 12 digits. X and K are not affected.

    Attributes
    ----------
    digits : int
        Each pole p is proved to be within ``10**-digits * abs(p)`` of a true one; in discrete time,
        within ``10**-digits * max(1, abs(p))``. With 0, only the side of the poles is proved.
    """

    def __init__(self, message: str, *, digits: int = 0) -> None:
        super().__init__(message)
        self.digits = digits


class HankelFloorWarning(UserWarning):
    """A system is so large that more of its small Hankel singular values are returned as 0 than usual.

    Attributes
    ----------
    floor : float
        Each value that is returned as 0 is proved to be below this fraction of the largest.
    """

    def __init__(self, message: str, *, floor: float = 0.0) -> None:
        super().__init__(message)
        self.floor = floor


class SingularEquationWarning(UserWarning):
    """A singular equation was solved behind a name of SciPy or python-control. It has other solutions too."""


class CovarianceWarning(UserWarning):
    """A noise covariance has a negative eigenvalue that rounding does not explain."""


class ControllerWarning(UserWarning):
    """The loop that is proved may not be the one that was meant.

    Its estimator is rebuilt from each plant, its signals have the same names in another order, or a transfer
    matrix does not settle its modes.
    """


class RegionWarning(UserWarning):
    """The region may not be the one that was meant, such as a half plane for a sampled system."""


class SynthesisWarning(UserWarning):
    """A synthesis problem is singular, or its gap is wider than was asked. The loop is still proved."""


class RoundedGainWarning(UserWarning):
    """The true gain stabilizes, but the nearest float64 gain does not."""
