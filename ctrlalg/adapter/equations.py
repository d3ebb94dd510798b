"""Drop-in ``lyap``, ``dlyap``, ``care`` and ``dare``. Their overloads are in equations.pyi.

Each offers plain arrays to the compiled kernel first. If that declines, it reads and checks the arguments,
and solves in Python. The kernel's `attempt` is passed on, so that it is not asked twice.
"""

from __future__ import annotations

from ctrlalg.adapter.arguments import read_care, read_dare, read_lyapunov
from ctrlalg.adapter.python_control import ORIGINALS, is_theirs
from ctrlalg.adapter.return_values import Output, Outputs, linear_output, riccati_output
from ctrlalg.adapter.shortcuts import kernel_readings, linear_shortcut, riccati_shortcut
from ctrlalg.reading.types import DropInMethod, MatrixLike, Reading


def lyap(
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Output:
    """Solve a continuous-time Lyapunov or Sylvester equation, as ``control.lyap`` does.

    With ``'`` for the conjugate transpose::

        lyap(A, Q)        A X + X A' + Q = 0
        lyap(A, Q, C)     A X + X Q + C = 0
        lyap(A, Q, E=E)   A X E' + E X A' + Q = 0

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It need not be stable.
    Q : (n, n) or (m, m) array_like
        The symmetric constant term. If C is given, the matrix on the right of X, of any order m.
    C : (n, m) array_like, optional
        The constant term of a Sylvester equation.
    E : (n, n) array_like, optional
        The descriptor matrix. It cannot be given with C.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        None means "certified": solve in floating point, and prove the result. "exact" and "elimination"
        compute in exact arithmetic. The last two are python-control's, and prove nothing.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    ndarray or sympy.Matrix
        X, with each entry correctly rounded. It is a SymPy matrix, and exact, if an argument holds SymPy
        objects or Fractions.

    Raises
    ------
    SingularEquationError
        If there is no solution, or many: when two eigenvalues sum to 0.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    See Also
    --------
    dlyap : The discrete-time equations.
    lyap_solution : The solution as an object, with its exact form and enclosures.
    lyap_solvents : All solutions of a singular equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = np.array([[-1.0, 0.0], [0.0, -2.0]])
    >>> ca.lyap(A, np.array([[1.0, 3.0], [3.0, 1.0]]))
    array([[0.5 , 1.  ],
           [1.  , 0.25]])

    A symbol asks for a formula:

    >>> import sympy
    >>> ca.lyap(-sympy.Symbol("a"), 1)
    Matrix([[1/(2*a)]])
    """
    attempt = None
    if E is None:
        attempt = linear_shortcut(False, kernel_readings(method, floats), A, Q, C)
    if attempt and attempt.X is not None:
        return attempt.X
    if is_theirs(method, floats):
        return ORIGINALS["lyap"](A, Q, C, E, method=method)
    equation = read_lyapunov(False, A, Q, C, E, floats)
    return linear_output(equation, method, attempt)


def dlyap(
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Output:
    """Solve a Stein or discrete-time Sylvester equation, as ``control.dlyap`` does.

    With ``'`` for the conjugate transpose::

        dlyap(A, Q)        A X A' - X + Q = 0
        dlyap(A, Q, C)     A X Q' - X + C = 0
        dlyap(A, Q, E=E)   A X A' - E X E' + Q = 0

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It need not be stable.
    Q : (n, n) or (m, m) array_like
        The symmetric constant term. If C is given, the matrix on the right of X, of any order m.
    C : (n, m) array_like, optional
        The constant term of a Sylvester equation.
    E : (n, n) array_like, optional
        The descriptor matrix. It cannot be given with C.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        None means "certified": solve in floating point, and prove the result. "exact" and "elimination"
        compute in exact arithmetic. The last two are python-control's, and prove nothing.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    ndarray or sympy.Matrix
        X, with each entry correctly rounded. It is a SymPy matrix, and exact, if an argument holds SymPy
        objects or Fractions.

    Raises
    ------
    SingularEquationError
        If there is no solution, or many: when two eigenvalues have the product 1.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    See Also
    --------
    lyap : The continuous-time equations.
    dlyap_solution : The solution as an object, with its exact form and enclosures.
    dlyap_solvents : All solutions of a singular equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = np.array([[0.5, 0.0], [0.0, -0.5]])
    >>> ca.dlyap(A, np.array([[3.0, 5.0], [5.0, 6.0]]))
    array([[4., 4.],
           [4., 8.]])

    A Fraction asks for the exact solution:

    >>> from fractions import Fraction
    >>> ca.dlyap(Fraction(1, 2), 1)
    Matrix([[4/3]])
    """
    attempt = None
    if E is None:
        attempt = linear_shortcut(True, kernel_readings(method, floats), A, Q, C)
    if attempt and attempt.X is not None:
        return attempt.X
    if is_theirs(method, floats):
        return ORIGINALS["dlyap"](A, Q, C, E, method=method)
    equation = read_lyapunov(True, A, Q, C, E, floats)
    return linear_output(equation, method, attempt)


def care(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
    **names: str,
) -> Outputs:
    """Solve the continuous-time algebraic Riccati equation, as ``control.care`` does.

    With ``'`` for the conjugate transpose::

        A'XE + E'XA - (E'XB + S) K + Q = 0,    K = R^-1 (B'XE + S')

    Each entry of X and K is correctly rounded. The results are SymPy matrices, and exact, if an argument
    holds SymPy objects or Fractions.

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight of the states. It may be indefinite.
    R : (m, m) array_like, optional
        The symmetric weight of the inputs; I by default. It may be indefinite, but not singular.
    S : (n, m) array_like, optional
        The cross weight; 0 by default.
    E : (n, n) array_like, optional
        The nonsingular descriptor matrix; I by default.
    stabilizing : bool, optional
        False asks for the anti-stabilizing solution.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        None means "certified": solve in floating point, and prove the result. "exact" and "elimination"
        compute in exact arithmetic. The last two are python-control's, and prove nothing.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    **names : str
        The private keywords ``_As`` to ``_Es`` of python-control, which rename the matrices in messages.

    Returns
    -------
    X : (n, n) ndarray
        The stabilizing solution.
    poles : (n,) ndarray
        The eigenvalues of the closed loop (A - BK, E), for the true K.
    K : (m, n) ndarray
        The gain.

    Raises
    ------
    NoStabilizingSolutionError
        If there is no such solution. The message gives the cause, such as a mode that no input moves.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the stability boundary exists. That one is returned.
    PoleAccuracyWarning
        If the poles of a large loop are proved to fewer than 12 digits.
    RoundedGainWarning
        If the gain, rounded to float64, no longer stabilizes.

    See Also
    --------
    dare : The discrete-time equation.
    lqr : The same equation, with the gain returned first.
    care_solution : The solution as an object, with its exact form and enclosures.
    care_solvents : All solutions.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> B = np.array([[0.0], [1.0]])
    >>> X, poles, K = ca.care(A, B, np.diag([1.0, 2.0]), 1)
    >>> X
    array([[2., 1.],
           [1., 2.]])
    >>> K
    array([[1., 2.]])
    """
    attempt = None
    if E is None and stabilizing is True and not names:
        attempt = riccati_shortcut(False, kernel_readings(method, floats), A, B, Q, R, S)
    if attempt and (arrays := attempt.outputs()):
        return arrays
    if is_theirs(method, floats):
        return ORIGINALS["care"](A, B, Q, R, S, E, stabilizing, method, **names)
    equation = read_care(A, B, Q, R, S, E, stabilizing, floats=floats, **names)
    return riccati_output(equation, method, attempt)


def dare(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
    **names: str,
) -> Outputs:
    """Solve the discrete-time algebraic Riccati equation, as ``control.dare`` does.

    With ``'`` for the conjugate transpose::

        A'XA - E'XE - (A'XB + S) K + Q = 0,    K = (R + B'XB)^-1 (B'XA + S')

    Each entry of X and K is correctly rounded. The results are SymPy matrices, and exact, if an argument
    holds SymPy objects or Fractions.

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It may be singular.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight of the states. It may be indefinite.
    R : (m, m) array_like, optional
        The symmetric weight of the inputs; I by default. It may be indefinite or singular.
    S : (n, m) array_like, optional
        The cross weight; 0 by default.
    E : (n, n) array_like, optional
        The nonsingular descriptor matrix; I by default.
    stabilizing : bool, optional
        False asks for the anti-stabilizing solution.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        None means "certified": solve in floating point, and prove the result. "exact" and "elimination"
        compute in exact arithmetic. The last two are python-control's, and prove nothing.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    **names : str
        The private keywords ``_As`` to ``_Es`` of python-control, which rename the matrices in messages.

    Returns
    -------
    X : (n, n) ndarray
        The stabilizing solution.
    poles : (n,) ndarray
        The eigenvalues of the closed loop (A - BK, E), for the true K.
    K : (m, n) ndarray
        The gain.

    Raises
    ------
    NoStabilizingSolutionError
        If there is no such solution. The message gives the cause, such as a mode that no input moves.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the stability boundary exists. That one is returned.
    PoleAccuracyWarning
        If the poles of a large loop are proved to fewer than 12 digits.
    RoundedGainWarning
        If the gain, rounded to float64, no longer stabilizes.

    See Also
    --------
    care : The continuous-time equation.
    dlqr : The same equation, with the gain returned first.
    dare_solution : The solution as an object, with its exact form and enclosures.
    dare_solvents : All solutions.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = np.array([[1.0, 1.0], [0.0, 1.0]])
    >>> B = np.array([[0.5], [1.0]])
    >>> X, poles, K = ca.dare(A, B, np.eye(2), 1)
    >>> K.round(4)
    array([[0.4345, 1.0285]])
    """
    attempt = None
    if E is None and stabilizing is True and not names:
        attempt = riccati_shortcut(True, kernel_readings(method, floats), A, B, Q, R, S)
    if attempt and (arrays := attempt.outputs()):
        return arrays
    if is_theirs(method, floats):
        return ORIGINALS["dare"](A, B, Q, R, S, E, stabilizing, method, **names)
    equation = read_dare(A, B, Q, R, S, E, stabilizing, floats=floats, **names)
    return riccati_output(equation, method, attempt)
