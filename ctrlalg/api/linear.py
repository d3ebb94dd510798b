"""Lyapunov, Stein and Sylvester equations: the one solution, or all of them."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

from control.exception import ControlArgument

from ctrlalg.algebra.comparisons import with_identities
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.solvent_set import SolventSet
from ctrlalg.equations.results.sources import ListedSolvents
from ctrlalg.reading.checks import check_method
from ctrlalg.reading.linear_equation import LinearEquation, read_linear
from ctrlalg.reading.types import ExactLinearMethod, LinearMethod, MatrixLike, Reading
from ctrlalg.runtime.tasks import check_executor


def solve_linear(equation: LinearEquation, method: str | None, executor: Executor | None = None) -> Solution:
    """Solve by the named method; None is "certified"."""
    if method is not None and not (isinstance(method, str) and method == "certified"):
        from ctrlalg.equations.linear.solve import METHODS, solve_exact

        check_method(method, ("certified", *METHODS))
        return solve_exact(equation, str(method), executor)
    from ctrlalg.equations.certified import solve

    check_executor(executor)
    return solve.solve_linear(equation)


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
    """Solve a Lyapunov or Sylvester equation exactly.

    With ' the conjugate transpose, the equation is that of `control.lyap`::

        A X + X A' + Q = 0
        A X + X Q + C = 0            if C is given
        A X E' + E X A' + Q = 0      if E is given

    It has one solution exactly when no eigenvalue of A and one of A' (or of Q) sum to zero. In
    the third form these are the eigenvalues of the pencil (A, E), and E must be invertible.

    Parameters
    ----------
    A, Q, C, E : array_like
        Numbers, algebraic numbers or rational functions of SymPy symbols. Without C, Q is symmetric.
    method : str
        ``"exact"`` picks the fastest of ``"integer"``, ``"low-rank"``, ``"lifting"``,
        ``"modular"``, ``"rational"`` and ``"kronecker"``. ``"elimination"`` always eliminates with
        the characteristic polynomial. ``"certified"`` and ``"contour"`` give proved enclosures,
        and the exact form only on demand.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.
    executor : concurrent.futures.Executor, optional
        Runs the primes of the modular algorithm, which ``"exact"`` then picks for rational data.

    Returns
    -------
    Solution

    Raises
    ------
    SingularEquationError
        If there is no solution or there are many. It says which, and names the eigenvalues.

    References
    ----------
    T. E. Djaferis and S. K. Mitter, Algebraic methods for the study of some linear matrix equations.

    Examples
    --------
    >>> import ctrlalg as ca, sympy
    >>> c, k = sympy.symbols("c k")
    >>> X = ca.lyap_solution([[0, 1], [-k, -c]], [[0, 0], [0, 1]])
    >>> X.to_sympy().diagonal(), X.conditions
    (Matrix([[1/(2*c*k), 1/(2*c)]]), (c, k))
    """
    return solve_linear(read_linear(False, A, Q, C, E, floats), method, executor)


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
    """Solve a Stein or discrete Sylvester equation exactly.

    With ' the conjugate transpose, the equation is that of `control.dlyap`::

        A X A' - X + Q = 0
        A X Q' - X + C = 0           if C is given
        A X A' - E X E' + Q = 0      if E is given

    It has one solution exactly when no eigenvalue of A and one of A' (or of Q') have the product 1.
    In the third form these are the eigenvalues of the pencil (A, E); one of A and E may be singular.

    Parameters
    ----------
    A, Q, C, E, method, floats, executor
        As for `lyap_solution`.

    Returns
    -------
    Solution

    Raises
    ------
    SingularEquationError
        If there is no solution or there are many. It says which, and names the eigenvalues.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.dlyap_solution([[0.5, 1], [0, 0]], [[1, 0], [0, 1]])
    Solution:
    [[8/3, 0],
     [  0, 1]]
    """
    return solve_linear(read_linear(True, A, Q, C, E, floats), method, executor)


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
    """Find every solution of the equations of `lyap_solution`, also when they are singular.

    Parameters
    ----------
    A, Q, C, E, floats, executor
        As for `lyap_solution`.
    real : bool
        Keep only the real solutions.
    symmetric : bool
        Keep only the symmetric solutions; for complex data, the Hermitian ones. Not with C.
    method : str
        An exact method of `lyap_solution`, which is used if there is just one solution.

    Returns
    -------
    SolventSet
        One isolated solution, one affine family, or nothing. With parameters, it is the set for
        all their values outside the zeros of some polynomials, which ``conditions`` lists.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.lyap_solvents([[-1, 0], [0, 0]], [[2, 0], [0, 0]]).families
    [Family of dimension 1:
    [[1, 0],
     [0, t1]]]
    """
    return _solvents(read_linear(False, A, Q, C, E, floats), real, symmetric, method, executor)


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
    """Find every solution of the equations of `dlyap_solution`, also when they are singular.

    Parameters
    ----------
    A, Q, C, E, real, symmetric, method, floats, executor
        As for `lyap_solvents`.

    Returns
    -------
    SolventSet
        One isolated solution, one affine family, or nothing.

    Examples
    --------
    The quadratic forms that a quarter turn keeps:

    >>> import ctrlalg as ca
    >>> ca.dlyap_solvents([[0, 1], [-1, 0]], [[0, 0], [0, 0]], symmetric=True).families
    [Family of dimension 1:
    [[t1, 0],
     [0, t1]]]
    """
    return _solvents(read_linear(True, A, Q, C, E, floats), real, symmetric, method, executor)


def _solvents(
    equation: LinearEquation, real: bool, symmetric: bool, method: str, executor: Executor | None
) -> SolventSet:
    return with_identities(
        partial(_solvent_set, equation, real, symmetric, method, executor), equation.is_symbolic
    )


def _solvent_set(
    equation: LinearEquation, real: bool, symmetric: bool, method: str, executor: Executor | None
) -> SolventSet:
    from ctrlalg.equations.linear.singular.semidefinite import least_semidefinite
    from ctrlalg.equations.linear.singular.solution_set import (
        real_part,
        set_conditions,
        solution_set,
        solvents_of,
        symmetric_part,
    )
    from ctrlalg.equations.linear.solve import read_form, solve_form

    if symmetric and equation.B is not None:
        raise ControlArgument("symmetric=True is for Lyapunov and Stein equations, so C cannot be given")
    form = read_form(equation, method, executor)
    listed = partial(ListedSolvents, equation.C.shape, find_least=partial(least_semidefinite, equation, real))
    if not form.is_singular:
        solution = Solution(solve_form(form, method, executor), equation.readings)
        kept = [solution] if not real or solution.is_real else []
        return SolventSet(listed(kept, conditions=solution.conditions))
    whole = found = solution_set(form)
    complex_data = not form.is_real
    if found is not None and real:
        found = real_part(found)
    if found is not None and symmetric:
        found = symmetric_part(found, hermitian=complex_data and not real)
    conditions = set_conditions(form.terms, form.C, found or whole)
    real = bool(real or (symmetric and complex_data))
    members = solvents_of(found, conditions, equation.readings, real=real, complex_data=complex_data)
    return SolventSet(listed(*members, conditions=conditions))
