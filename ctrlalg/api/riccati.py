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
    if method == "certified" and not equation.is_symbolic:
        from ctrlalg.equations.certified import solve as certified

        solution = certified.solve_riccati(equation)
        if certified.is_proved_off_boundary(solution):
            return solution
    else:
        from ctrlalg.equations.riccati.solve import solve_exact

        solution = solve_exact(equation, "exact" if method == "certified" else method)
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
    """The stabilizing solution of the continuous-time algebraic Riccati equation, as an exact object.

    With ``'`` for the conjugate transpose, the equation and the gain are::

        A'XE + E'XA - (E'XB + S) K + Q = 0,    K = R^-1 (B'XE + S')

    Parameters
    ----------
    A, B, Q : array_like
        The plant, n by n and n by m, and the symmetric weight on the states.
    R : array_like, optional
        The symmetric, nonsingular weight on the inputs. The default is the identity.
    S, E : array_like, optional
        The cross weight, n by m, and the nonsingular descriptor matrix.
    stabilizing : bool, optional
        False asks for the solution that puts every pole in the right half plane.
    method : {"exact", "elimination", "certified"}, optional
        ``"elimination"`` runs Cayley-Hamilton elimination on the whole equation. ``"exact"`` first
        splits off costless modes and independent subsystems. ``"certified"`` proves a
        floating-point solution, and is much faster on large numeric data.
    floats : {"auto", "decimal", "binary"}, optional
        Which number a float stands for.

    Returns
    -------
    RiccatiSolution
        A `SymbolicRiccatiSolution` if the data have parameters.

    Raises
    ------
    NoStabilizingSolutionError
        If there is none. Its ``cause``, ``modes`` and ``states`` say why.
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open.

    Warns
    -----
    MarginalSolutionWarning
        If the solution returned leaves poles exactly on the imaginary axis.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.care_solution([[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 1]], 1).to_sympy()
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
    """The stabilizing solution of the discrete-time algebraic Riccati equation, as an exact object.

    With ``'`` for the conjugate transpose, the equation and the gain are::

        A'XA - E'XE - (A'XB + S) K + Q = 0,    K = (R + B'XB)^-1 (B'XA + S')

    Parameters
    ----------
    A, B, Q : array_like
        The plant, n by n and n by m, and the symmetric weight on the states. A may be singular.
    R : array_like, optional
        The symmetric weight on the inputs, which may be singular. The default is the identity.
    S, E : array_like, optional
        The cross weight, n by m, and the nonsingular descriptor matrix.
    stabilizing : bool, optional
        False asks for the solution that puts every pole outside the unit circle.
    method : {"exact", "elimination", "certified"}, optional
        As for `care_solution`.
    floats : {"auto", "decimal", "binary"}, optional
        Which number a float stands for.

    Returns
    -------
    RiccatiSolution
        A `SymbolicRiccatiSolution` if the data have parameters.

    Raises
    ------
    NoStabilizingSolutionError
        If there is none. Its ``cause``, ``modes`` and ``states`` say why.
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open.

    Warns
    -----
    MarginalSolutionWarning
        If the solution returned leaves poles exactly on the unit circle.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.dare_solution(1, 1, 1, 1).to_sympy()
    Matrix([[1/2 + sqrt(5)/2]])
    """
    equation = read_riccati(True, A, B, Q, R, S, E, stabilizing=stabilizing, floats=floats)
    return solve_riccati(equation, "exact" if method is None else method)
