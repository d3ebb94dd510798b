"""Drop-ins for the five matrix-equation solvers of ``scipy.linalg``."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from control.exception import ControlArgument

from ctrlalg.adapter import scipy_arguments
from ctrlalg.adapter.operand_values import keeping_small_parts
from ctrlalg.adapter.scipy_arguments import Equation, Stack
from ctrlalg.adapter.shortcuts import (
    scipy_lyapunov_shortcut,
    scipy_riccati_shortcut,
    scipy_sylvester_shortcut,
)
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
    """Solve a continuous-time Riccati equation, as ``scipy.linalg.solve_continuous_are`` does.

    With ``'`` for the conjugate transpose::

        a'Xe + e'Xa - (e'Xb + s) r^-1 (b'Xe + s') + q = 0

    Each argument may be a stack of matrices. The stacks broadcast, and give a stack of solutions.

    Parameters
    ----------
    a : (..., n, n) array_like
        The state matrix.
    b : (..., n, m) array_like
        The input matrix.
    q : (..., n, n) array_like
        The symmetric weight of the states.
    r : (..., m, m) array_like
        The symmetric weight of the inputs.
    e : (..., n, n) array_like, optional
        The nonsingular descriptor matrix; I by default.
    s : (..., n, m) array_like, optional
        The cross weight; 0 by default.
    balanced : bool, optional
        Has no effect: a correctly rounded result does not depend on the algorithm.

    Returns
    -------
    (..., n, n) ndarray
        The stabilizing X, with each entry correctly rounded; complex if an argument has a complex type.

    Raises
    ------
    NoStabilizingSolutionError
        If there is no such solution, with the cause. It is a ``numpy.linalg.LinAlgError``.
    ValueError
        If a matrix has the wrong shape, is not finite, or holds symbols; if q or r is not symmetric.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the stability boundary exists. That one is returned.

    See Also
    --------
    care : The same equation, with the poles and the gain too.
    solve_discrete_are : The discrete-time equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> a = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> b = np.array([[0.0], [1.0]])
    >>> ca.solve_continuous_are(a, b, np.diag([1.0, 2.0]), 1)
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
    """Solve a discrete-time Riccati equation, as ``scipy.linalg.solve_discrete_are`` does.

    With ``'`` for the conjugate transpose::

        a'Xa - e'Xe - (a'Xb + s) (r + b'Xb)^-1 (b'Xa + s') + q = 0

    Each argument may be a stack of matrices. The stacks broadcast, and give a stack of solutions.

    Parameters
    ----------
    a : (..., n, n) array_like
        The state matrix.
    b : (..., n, m) array_like
        The input matrix.
    q : (..., n, n) array_like
        The symmetric weight of the states.
    r : (..., m, m) array_like
        The symmetric weight of the inputs.
    e : (..., n, n) array_like, optional
        The nonsingular descriptor matrix; I by default.
    s : (..., n, m) array_like, optional
        The cross weight; 0 by default.
    balanced : bool, optional
        Has no effect: a correctly rounded result does not depend on the algorithm.

    Returns
    -------
    (..., n, n) ndarray
        The stabilizing X, with each entry correctly rounded; complex if an argument has a complex type.

    Raises
    ------
    NoStabilizingSolutionError
        If there is no such solution, with the cause. It is a ``numpy.linalg.LinAlgError``.
    ValueError
        If a matrix has the wrong shape, is not finite, or holds symbols; if q or r is not symmetric.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the stability boundary exists. That one is returned.

    See Also
    --------
    dare : The same equation, with the poles and the gain too.
    solve_continuous_are : The continuous-time equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> a = np.array([[1.0, 1.0], [0.0, 1.0]])
    >>> b = np.array([[0.5], [1.0]])
    >>> ca.solve_discrete_are(a, b, np.eye(2), 1).round(4)
    array([[2.3671, 1.118 ],
           [1.118 , 2.5875]])
    """
    if e is None and s is None and (X := scipy_riccati_shortcut(True, a, b, q, r)) is not None:
        return X
    return _solve(scipy_arguments.read_discrete_are, a, b, q, r, e, s)


def solve_continuous_lyapunov(a: MatrixLike, q: MatrixLike) -> np.ndarray:
    """Solve a Lyapunov equation, as ``scipy.linalg.solve_continuous_lyapunov`` does.

    With ``'`` for the conjugate transpose::

        a X + X a' = q

    Each argument may be a stack of matrices. The stacks broadcast, and give a stack of solutions.

    Parameters
    ----------
    a : (..., n, n) array_like
        The state matrix. It need not be stable.
    q : (..., n, n) array_like
        The right side. It need not be symmetric.

    Returns
    -------
    (..., n, n) ndarray
        X, correctly rounded to float64; then to single precision, if all arguments have that.

    Raises
    ------
    SingularEquationError
        If there is no solution, or many. It is a ``numpy.linalg.LinAlgError``.
    ValueError
        If a matrix has the wrong shape, is not finite, or holds symbols.

    See Also
    --------
    lyap : The form of python-control, whose Q is -q.
    solve_discrete_lyapunov : The discrete-time equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> a = np.array([[-1.0, 0.0], [0.0, -2.0]])
    >>> ca.solve_continuous_lyapunov(a, -np.eye(2))
    array([[0.5 , 0.  ],
           [0.  , 0.25]])
    """
    if (X := scipy_lyapunov_shortcut(False, a, q)) is not None:
        return X
    return _solve(scipy_arguments.read_continuous_lyapunov, a, q)


def solve_discrete_lyapunov(
    a: MatrixLike, q: MatrixLike, method: Literal["direct", "bilinear"] | None = None
) -> np.ndarray:
    """Solve a Stein equation, as ``scipy.linalg.solve_discrete_lyapunov`` does.

    With ``'`` for the conjugate transpose::

        a X a' - X + q = 0

    Each argument may be a stack of matrices. The stacks broadcast, and give a stack of solutions.

    Parameters
    ----------
    a : (..., n, n) array_like
        The state matrix. It need not be stable.
    q : (..., n, n) array_like
        The constant term. It need not be symmetric.
    method : {None, "direct", "bilinear"}, optional
        Has no effect: a correctly rounded result does not depend on the algorithm.

    Returns
    -------
    (..., n, n) ndarray
        X, with each entry correctly rounded. It is always in double precision.

    Raises
    ------
    SingularEquationError
        If there is no solution, or many. It is a ``numpy.linalg.LinAlgError``.
    ValueError
        If a matrix has the wrong shape, is not finite, or holds symbols.

    See Also
    --------
    dlyap : The same equation, in python-control's form.
    solve_continuous_lyapunov : The continuous-time equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> a = np.array([[0.5, 0.0], [0.0, -0.5]])
    >>> ca.solve_discrete_lyapunov(a, np.array([[3.0, 5.0], [5.0, 6.0]]))
    array([[4., 4.],
           [4., 8.]])
    """
    if method is None and (X := scipy_lyapunov_shortcut(True, a, q)) is not None:
        return X
    return _solve(scipy_arguments.read_discrete_lyapunov, a, q, method)


def solve_sylvester(a: MatrixLike, b: MatrixLike, q: MatrixLike) -> np.ndarray:
    """Solve a Sylvester equation, as ``scipy.linalg.solve_sylvester`` does.

    The equation is::

        a X + X b = q

    Each argument may be a stack of matrices. The stacks broadcast, and give a stack of solutions.

    Parameters
    ----------
    a : (..., n, n) array_like
        The matrix on the left of X.
    b : (..., m, m) array_like
        The matrix on the right of X.
    q : (..., n, m) array_like
        The right side.

    Returns
    -------
    (..., n, m) ndarray
        X, correctly rounded to float64; then to single precision, if all arguments have that.

    Raises
    ------
    SingularEquationError
        If there is no solution, or many: when an eigenvalue of a and one of b sum to 0. It is a
        ``numpy.linalg.LinAlgError``.
    ValueError
        If a matrix has the wrong shape, is not finite, or holds symbols.

    See Also
    --------
    lyap : The form of python-control, ``lyap(a, b, -q)``.
    lyap_solvents : All solutions of a singular equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> a = np.array([[1.0, 0.0], [0.0, 3.0]])
    >>> ca.solve_sylvester(a, np.eye(1), np.ones((2, 1)))
    array([[0.5 ],
           [0.25]])
    """
    if (X := scipy_sylvester_shortcut(a, b, q)) is not None:
        return X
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
