"""Drop-ins for the five matrix-equation solvers of ``scipy.linalg``."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from control.exception import ControlArgument

from ctrlalg.adapter import scipy_arguments
from ctrlalg.adapter.operand_values import keeping_small_parts
from ctrlalg.adapter.scipy_arguments import Equation, Stack
from ctrlalg.adapter.shortcuts import scipy_lyapunov_shortcut, scipy_riccati_shortcut
from ctrlalg.adapter.sympy_data import call_for_arrays
from ctrlalg.api.linear import solve_linear
from ctrlalg.api.riccati import solve_riccati
from ctrlalg.equations.certified.compiled import attempt_linear, attempt_riccati
from ctrlalg.errors import CtrlAlgError, DoubleRangeError
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.reading.types import MatrixLike


def solve_continuous_are(
    a: MatrixLike,
    b: MatrixLike,
    q: MatrixLike,
    r: MatrixLike,
    e: MatrixLike | None = None,
    s: MatrixLike | None = None,
    balanced: bool = True,
) -> np.ndarray:
    """The stabilizing solution of a Riccati equation, as ``scipy.linalg.solve_continuous_are`` gives it.

    With ``'`` for the conjugate transpose::

        a'Xe + e'Xa - (e'Xb + s) r^-1 (b'Xe + s') + q = 0

    Parameters
    ----------
    a, b, q, r, e, s : matrix_like
        Matrices, or stacks of them that broadcast. e defaults to I, and s to 0.
    balanced : bool
        Has no effect: the nearest doubles do not depend on the algorithm.

    Returns
    -------
    X : ndarray
        The nearest doubles; complex if an argument has a complex type.

    Raises
    ------
    NoStabilizingSolutionError
        With the cause. It is a ``numpy.linalg.LinAlgError``.
    ValueError
        For bad arguments.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the boundary exists.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.solve_continuous_are([[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 2]], 1)
    array([[2., 1.],
           [1., 2.]])
    """
    if e is None and s is None and (X := scipy_riccati_shortcut(False, a, b, q, r)) is not None:
        return X
    return _solve(scipy_arguments.read_continuous_are, a, b, q, r, e, s)


def solve_discrete_are(
    a: MatrixLike,
    b: MatrixLike,
    q: MatrixLike,
    r: MatrixLike,
    e: MatrixLike | None = None,
    s: MatrixLike | None = None,
    balanced: bool = True,
) -> np.ndarray:
    """The stabilizing solution of a Riccati equation, as ``scipy.linalg.solve_discrete_are`` gives it.

    With ``'`` for the conjugate transpose::

        a'Xa - e'Xe - (a'Xb + s) (r + b'Xb)^-1 (b'Xa + s') + q = 0

    The arguments, result and errors are those of `solve_continuous_are`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.solve_discrete_are(2, 1, 0, 1)
    array([[3.]])
    """
    if e is None and s is None and (X := scipy_riccati_shortcut(True, a, b, q, r)) is not None:
        return X
    return _solve(scipy_arguments.read_discrete_are, a, b, q, r, e, s)


def solve_continuous_lyapunov(a: MatrixLike, q: MatrixLike) -> np.ndarray:
    """Solve ``a X + X a' = q``, as ``scipy.linalg.solve_continuous_lyapunov`` does.

    The sign of q is the opposite of `lyap`'s.

    Parameters
    ----------
    a, q : matrix_like
        Square matrices, or stacks of them that broadcast. q need not be symmetric.

    Returns
    -------
    X : ndarray
        The nearest doubles, rounded to single precision if all arguments have it.

    Raises
    ------
    SingularEquationError
        If there is no solution, or many. It is a ``numpy.linalg.LinAlgError``.
    ValueError
        For bad arguments.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.solve_continuous_lyapunov(-2, 1)
    array([[-0.25]])
    """
    if (X := scipy_lyapunov_shortcut(False, a, q)) is not None:
        return X
    return _solve(scipy_arguments.read_continuous_lyapunov, a, q)


def solve_discrete_lyapunov(
    a: MatrixLike, q: MatrixLike, method: Literal["direct", "bilinear"] | None = None
) -> np.ndarray:
    """Solve ``a X a' - X + q = 0``, as ``scipy.linalg.solve_discrete_lyapunov`` does.

    The result is always in double precision, and `method` has no effect on it. All else is as for
    `solve_continuous_lyapunov`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.solve_discrete_lyapunov([[0.5]], [[3]])
    array([[4.]])
    """
    if method is None and (X := scipy_lyapunov_shortcut(True, a, q)) is not None:
        return X
    return _solve(scipy_arguments.read_discrete_lyapunov, a, q, method)


def solve_sylvester(a: MatrixLike, b: MatrixLike, q: MatrixLike) -> np.ndarray:
    """Solve ``a X + X b = q``, as ``scipy.linalg.solve_sylvester`` does.

    Stacks, the result and errors are as for `solve_continuous_lyapunov`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.solve_sylvester([[1, 0], [0, 3]], 1, [[1], [1]])
    array([[0.5 ],
           [0.25]])
    """
    return _solve(scipy_arguments.read_sylvester, a, b, q)


def _solve(read: Callable[..., Stack], *args: object) -> np.ndarray:
    """Read SciPy's arguments with `read`, and solve each equation that they hold."""

    def solve_all(*numeric_args: object) -> np.ndarray:
        return solve_stack(read(*numeric_args), lambda _, equation: solve_equation(equation))

    try:
        return call_for_arrays(solve_all, args, {})
    except ControlArgument as error:  # A TypeError, where SciPy's callers expect a ValueError.
        raise ValueError(str(error)) from None


def solve_stack(stack: Stack, solve: Callable[[tuple[int, ...], Equation], np.ndarray]) -> np.ndarray:
    """Call `solve` with each index and equation, and give the results SciPy's sign, shape and type."""
    solutions = []
    for index, equation in stack.equations():
        try:
            solutions.append(solve(index, equation))
        except CtrlAlgError as error:
            if index:
                error.add_note(f"This is equation {list(index)} of the stack.")
            raise
    X = np.array(solutions).reshape(stack.shape)
    X = stack.sign * X + 0.0  # Adding zero removes -0.0.
    with np.errstate(over="ignore", under="ignore"):
        result = np.asarray(X, dtype=stack.dtype)
    if not np.isfinite(result).all():
        raise DoubleRangeError("an entry of the result overflows single precision; pass float64 arrays")
    return result


def solve_equation(equation: Equation) -> np.ndarray:
    """Return the nearest doubles to X: from the kernel if it proves them, and otherwise from Python."""
    if equation.is_symbolic:
        raise ValueError("the data hold symbols; substitute numbers, or use lyap, dlyap, care or dare")
    if isinstance(equation, RiccatiEquation):
        attempt = attempt_riccati(equation, with_poles=False)
    else:
        attempt = attempt_linear(equation)
    if attempt.X is not None:
        return attempt.X
    with keeping_small_parts(equation):
        if isinstance(equation, RiccatiEquation):
            return np.asarray(solve_riccati(equation, "certified"))
        return np.asarray(solve_linear(equation, "certified"))
