"""Lyapunov, Stein and Sylvester equations: the one solution, or all of them."""

from __future__ import annotations

from concurrent.futures import Executor

from control.exception import ControlArgument

from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.solvent_set import SolventSet
from ctrlalg.reading.checks import check_method
from ctrlalg.reading.linear_equation import LinearEquation, read_linear
from ctrlalg.reading.types import ExactLinearMethod, LinearMethod, MatrixLike, Reading
from ctrlalg.runtime.tasks import check_executor


def solve_linear(equation: LinearEquation, method: str | None, executor: Executor | None = None) -> Solution:
    """Solve an equation that has been read, by the named method. None is "certified"."""
    # Each solver is imported when it is needed, so that a numeric call starts quickly.
    is_certified = method is None or (isinstance(method, str) and method == "certified")
    if is_certified:
        from ctrlalg.equations.certified import solve as certified

        check_executor(executor)
        return certified.solve_linear(equation)
    from ctrlalg.equations.linear.solve import METHODS, solve_exact

    check_method(method, ("certified", *METHODS))
    return solve_exact(equation, str(method), executor)


def lyap_solution(
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    *,
    method: LinearMethod | None = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> Solution:
    """Solve a continuous-time Lyapunov or Sylvester equation exactly.

    With ``'`` for the conjugate transpose, the equation is that of `lyap`::

        A X + X A' + Q = 0
        A X + X Q + C = 0            if C is given
        A X E' + E X A' + Q = 0      if E is given

    It has one solution exactly when no eigenvalue of A and one of A' (or of Q) sum to zero. In
    the third form these are the eigenvalues of the pencil (A, E), and E must be invertible.

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It need not be stable. Entries may be numbers, or SymPy expressions in parameters.
    Q : (n, n) or (m, m) array_like
        The symmetric constant term. If C is given, the matrix on the right of X, of any order m.
    C : (n, m) array_like, optional
        The constant term of a Sylvester equation.
    E : (n, n) array_like, optional
        The descriptor matrix. It cannot be given with C.
    method : str, optional
        "exact", the default, picks the fastest of "integer", "low-rank", "lifting", "modular", "rational"
        and "kronecker". "elimination" always eliminates with the characteristic polynomial. "certified"
        and "contour" give proved enclosures, and the exact form only on demand.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the primes of the modular algorithm in parallel. "exact" then picks it for rational data.

    Returns
    -------
    Solution
        X. ``np.asarray`` rounds it correctly, and its ``to_sympy()`` is exact.

    Raises
    ------
    SingularEquationError
        If there is no solution or there are many. It says which, and names the eigenvalues.
    UndecidedError
        If the answer rests on an unknown identity between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    See Also
    --------
    lyap : The same solution as an array.
    dlyap_solution : The discrete-time equations.
    lyap_solvents : All solutions of a singular equation.

    References
    ----------
    T. E. Djaferis and S. K. Mitter, Algebraic methods for the study of some linear matrix equations.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> X = ca.lyap_solution(np.array([[-1.0, 1.0], [0.0, -2.0]]), np.eye(2))
    >>> np.asarray(X)
    array([[0.58333333, 0.08333333],
           [0.08333333, 0.25      ]])
    >>> X.to_sympy()[0, 0]
    7/12

    With parameters, the formula holds wherever its conditions are not zero:

    >>> import sympy
    >>> c, k = sympy.symbols("c k")
    >>> X = ca.lyap_solution([[0, 1], [-k, -c]], [[0, 0], [0, 1]])
    >>> X.to_sympy().diagonal(), X.conditions
    (Matrix([[1/(2*c*k), 1/(2*c)]]), (c, k))
    """
    equation = read_linear(discrete=False, A=A, Q=Q, C=C, E=E, floats=floats)
    return solve_linear(equation, method, executor)


def dlyap_solution(
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    *,
    method: LinearMethod | None = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> Solution:
    """Solve a discrete-time Lyapunov (Stein) or Sylvester equation exactly.

    With ``'`` for the conjugate transpose, the equation is that of `dlyap`::

        A X A' - X + Q = 0
        A X Q' - X + C = 0           if C is given
        A X A' - E X E' + Q = 0      if E is given

    It has one solution exactly when no eigenvalue of A and one of A' (or of Q') have the product 1.
    In the third form these are the eigenvalues of the pencil (A, E); one of A and E may be singular.

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It need not be stable. Entries may be numbers, or SymPy expressions in parameters.
    Q : (n, n) or (m, m) array_like
        The symmetric constant term. If C is given, the matrix on the right of X, of any order m.
    C : (n, m) array_like, optional
        The constant term of a Sylvester equation.
    E : (n, n) array_like, optional
        The descriptor matrix. It cannot be given with C.
    method : str, optional
        "exact", the default, picks the fastest of "integer", "low-rank", "lifting", "modular", "rational"
        and "kronecker". "elimination" always eliminates with the characteristic polynomial. "certified"
        and "contour" give proved enclosures, and the exact form only on demand.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the primes of the modular algorithm in parallel. "exact" then picks it for rational data.

    Returns
    -------
    Solution
        X. ``np.asarray`` rounds it correctly, and its ``to_sympy()`` is exact.

    Raises
    ------
    SingularEquationError
        If there is no solution or there are many. It says which, and names the eigenvalues.
    UndecidedError
        If the answer rests on an unknown identity between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    See Also
    --------
    dlyap : The same solution as an array.
    lyap_solution : The continuous-time equations.
    dlyap_solvents : All solutions of a singular equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> X = ca.dlyap_solution(np.array([[0.5, 1.0], [0.0, 0.0]]), np.eye(2))
    >>> X
    Solution:
    [[8/3, 0],
     [  0, 1]]
    >>> np.asarray(X).diagonal()
    array([2.66666667, 1.        ])
    """
    equation = read_linear(discrete=True, A=A, Q=Q, C=C, E=E, floats=floats)
    return solve_linear(equation, method, executor)


def lyap_solvents(
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    *,
    real: bool = False,
    symmetric: bool = False,
    method: ExactLinearMethod = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> SolventSet:
    """Find every solution of a continuous-time Lyapunov or Sylvester equation, singular or not.

    With ``'`` for the conjugate transpose::

        A X + X A' + Q = 0
        A X + X Q + C = 0            if C is given
        A X E' + E X A' + Q = 0      if E is given

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It need not be stable. Entries may be numbers, or SymPy expressions in parameters.
    Q : (n, n) or (m, m) array_like
        The symmetric constant term. If C is given, the matrix on the right of X, of any order m.
    C : (n, m) array_like, optional
        The constant term of a Sylvester equation.
    E : (n, n) array_like, optional
        The descriptor matrix. It cannot be given with C.
    real : bool, optional
        Keep only the real solutions.
    symmetric : bool, optional
        Keep only the symmetric solutions; for complex data, the Hermitian ones. Not with C.
    method : str, optional
        An exact method of `lyap_solution`. It is used if there is just one solution.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the primes of the modular algorithm in parallel. "exact" then picks it for rational data.

    Returns
    -------
    SolventSet
        One isolated solution, one affine family, or nothing. With parameters, it is the set wherever none
        of its ``conditions`` vanishes.

    Raises
    ------
    UndecidedError
        If the answer rests on an unknown identity between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    See Also
    --------
    lyap_solution : The solution, if there is just one.
    dlyap_solvents : The discrete-time equations.

    Examples
    --------
    An integrator that no noise drives may have any variance:

    >>> import numpy as np, ctrlalg as ca
    >>> ca.lyap_solvents(np.diag([-1.0, 0.0]), np.diag([2.0, 0.0])).families
    [Family of dimension 1:
    [[1, 0],
     [0, t1]]]
    """
    equation = read_linear(discrete=False, A=A, Q=Q, C=C, E=E, floats=floats)
    return _solvents(equation, real, symmetric, method, executor)


def dlyap_solvents(
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    *,
    real: bool = False,
    symmetric: bool = False,
    method: ExactLinearMethod = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> SolventSet:
    """Find every solution of a discrete-time Lyapunov or Sylvester equation, singular or not.

    With ``'`` for the conjugate transpose::

        A X A' - X + Q = 0
        A X Q' - X + C = 0           if C is given
        A X A' - E X E' + Q = 0      if E is given

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It need not be stable. Entries may be numbers, or SymPy expressions in parameters.
    Q : (n, n) or (m, m) array_like
        The symmetric constant term. If C is given, the matrix on the right of X, of any order m.
    C : (n, m) array_like, optional
        The constant term of a Sylvester equation.
    E : (n, n) array_like, optional
        The descriptor matrix. It cannot be given with C.
    real : bool, optional
        Keep only the real solutions.
    symmetric : bool, optional
        Keep only the symmetric solutions; for complex data, the Hermitian ones. Not with C.
    method : str, optional
        An exact method of `lyap_solution`. It is used if there is just one solution.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the primes of the modular algorithm in parallel. "exact" then picks it for rational data.

    Returns
    -------
    SolventSet
        One isolated solution, one affine family, or nothing. With parameters, it is the set wherever none
        of its ``conditions`` vanishes.

    Raises
    ------
    UndecidedError
        If the answer rests on an unknown identity between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    See Also
    --------
    dlyap_solution : The solution, if there is just one.
    lyap_solvents : The continuous-time equations.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> quarter_turn = np.array([[0.0, 1.0], [-1.0, 0.0]])
    >>> ca.dlyap_solvents(quarter_turn, np.zeros((2, 2)), symmetric=True).families
    [Family of dimension 1:
    [[t1, 0],
     [0, t1]]]
    """
    equation = read_linear(discrete=True, A=A, Q=Q, C=C, E=E, floats=floats)
    return _solvents(equation, real, symmetric, method, executor)


def _solvents(
    equation: LinearEquation, real: bool, symmetric: bool, method: str, executor: Executor | None
) -> SolventSet:
    # Imported here, since a numeric `lyap` uses this module, and must not load the exact solvers.
    from ctrlalg.equations.linear.all_solutions import all_solutions_of

    if symmetric and equation.B is not None:
        raise ControlArgument("symmetric=True is for Lyapunov and Stein equations, so C cannot be given")
    return all_solutions_of(equation, bool(real), bool(symmetric), method, executor)
