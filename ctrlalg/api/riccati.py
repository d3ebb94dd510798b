"""One solution of a Riccati equation."""

from ctrlalg.equations.results.riccati import RiccatiSolution
from ctrlalg.reading.checks import check_method
from ctrlalg.reading.riccati_equation import RiccatiEquation, read_riccati
from ctrlalg.reading.types import MatrixLike, ProvedMethod, Reading
from ctrlalg.runtime.warn import warn

METHODS = ("exact", "elimination", "certified")


def solve_riccati(equation: RiccatiEquation, method: str | None) -> RiccatiSolution:
    """Solve an equation that has been read, and warn if the solution is marginal. None is "certified"."""
    method = "certified" if method is None else method
    check_method(method, METHODS)
    if method == "certified" and equation.is_symbolic:
        method = "exact"  # Floating point cannot hold a symbol.
    # Each solver is imported when it is needed, so that a numeric call starts quickly.
    if method == "certified":
        from ctrlalg.equations.certified import solve as certified

        solution = certified.solve_riccati(equation)
        if certified.is_proved_off_boundary(solution):
            return solution
    else:
        from ctrlalg.equations.riccati.solve import solve_exact

        solution = solve_exact(equation, method)
    from ctrlalg.equations.riccati.solve import marginal_warning

    warning = marginal_warning(equation, solution)
    if warning is not None:
        warn(warning)
    return solution


def care_solution(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    stabilizing: bool = True,
    *,
    method: ProvedMethod | None = "exact",
    floats: Reading = "auto",
) -> RiccatiSolution:
    """Find the stabilizing solution of a continuous-time algebraic Riccati equation, as an exact object.

    With ``'`` for the conjugate transpose, the equation and the gain are::

        A'XE + E'XA - (E'XB + S) K + Q = 0,    K = R^-1 (B'XE + S')

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. Entries may be numbers, or SymPy expressions in parameters.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight on the states.
    R : (m, m) array_like, optional
        The symmetric weight on the inputs, which must be nonsingular. The default is the identity.
    S : (n, m) array_like, optional
        The cross weight. The default is zero.
    E : (n, n) array_like, optional
        The nonsingular descriptor matrix. The default is the identity.
    stabilizing : bool, optional
        False asks for the solution that puts every pole in the right half plane.
    method : {"exact", "elimination", "certified"}, optional
        "elimination" runs Cayley-Hamilton elimination on the whole equation. "exact" first splits off
        costless modes and independent subsystems. "certified" proves a floating-point solution, and is
        much faster on large numeric data.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    RiccatiSolution
        X, with its ``gain`` and ``poles``. It is a `SymbolicRiccatiSolution` if the data have parameters or
        constants such as pi.

    Raises
    ------
    NoStabilizingSolutionError
        If there is none. Its ``cause``, ``modes`` and ``states`` say why.
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open, or on an identity
        between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    Warns
    -----
    MarginalSolutionWarning
        If the solution returned leaves poles exactly on the imaginary axis.

    See Also
    --------
    care : X, the poles and K as arrays.
    care_solvents : All solutions.
    dare_solution : The discrete-time equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A, B = np.array([[0.0, 1.0], [0.0, 0.0]]), np.array([[0.0], [1.0]])
    >>> X = ca.care_solution(A, B, np.eye(2))
    >>> np.asarray(X.gain)
    array([[1.        , 1.73205081]])
    >>> X.to_sympy()
    Matrix([
    [sqrt(3),       1],
    [      1, sqrt(3)]])
    """
    equation = read_riccati(False, A, B, Q, R, S, E, stabilizing=stabilizing, floats=floats)
    return solve_riccati(equation, "exact" if method is None else method)


def dare_solution(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    stabilizing: bool = True,
    *,
    method: ProvedMethod | None = "exact",
    floats: Reading = "auto",
) -> RiccatiSolution:
    """Find the stabilizing solution of a discrete-time algebraic Riccati equation, as an exact object.

    With ``'`` for the conjugate transpose, the equation and the gain are::

        A'XA - E'XE - (A'XB + S) K + Q = 0,    K = (R + B'XB)^-1 (B'XA + S')

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It may be singular. Entries may be numbers, or SymPy expressions in parameters.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight on the states.
    R : (m, m) array_like, optional
        The symmetric weight on the inputs, which may be singular. The default is the identity.
    S : (n, m) array_like, optional
        The cross weight. The default is zero.
    E : (n, n) array_like, optional
        The nonsingular descriptor matrix. The default is the identity.
    stabilizing : bool, optional
        False asks for the solution that puts every pole outside the unit circle.
    method : {"exact", "elimination", "certified"}, optional
        "elimination" runs Cayley-Hamilton elimination on the whole equation. "exact" first splits off
        costless modes and independent subsystems. "certified" proves a floating-point solution, and is
        much faster on large numeric data.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    RiccatiSolution
        X, with its ``gain`` and ``poles``. It is a `SymbolicRiccatiSolution` if the data have parameters or
        constants such as pi.

    Raises
    ------
    NoStabilizingSolutionError
        If there is none. Its ``cause``, ``modes`` and ``states`` say why.
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open, or on an identity
        between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    Warns
    -----
    MarginalSolutionWarning
        If the solution returned leaves poles exactly on the unit circle.

    See Also
    --------
    dare : X, the poles and K as arrays.
    dare_solvents : All solutions.
    care_solution : The continuous-time equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = B = Q = np.array([[1.0]])
    >>> X = ca.dare_solution(A, B, Q)
    >>> np.asarray(X)
    array([[1.61803399]])
    >>> X.to_sympy()
    Matrix([[1/2 + sqrt(5)/2]])
    """
    equation = read_riccati(True, A, B, Q, R, S, E, stabilizing=stabilizing, floats=floats)
    return solve_riccati(equation, "exact" if method is None else method)
