"""Singular linear equations behind the names of SciPy and python-control.

ctrlalg's own functions refuse an equation that has many solutions. The hosts often return one of them,
and scripts rely on that. So here the refusal stands only if the host, too, raises or fails to solve it.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ctrlalg.adapter import scipy_arguments, scipy_solvers
from ctrlalg.adapter.arguments import read_lyapunov
from ctrlalg.adapter.operand_values import as_array, coarsest_epsilon
from ctrlalg.adapter.python_control import ORIGINALS
from ctrlalg.adapter.scipy_stand_ins import ScipyCall
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.errors import LimitExceededError, SingularEquationError, SingularEquationWarning
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.runtime.limits import EXACT_ORDER, MULTIPRECISION_ORDER
from ctrlalg.runtime.warn import warn

_REFUSALS = (SingularEquationError, LimitExceededError)
# Up to this many unknowns, the exact solution of least norm takes about a second at most.
_FEW_UNKNOWNS = 400


def lyapunov_for_script(
    name: str, solve: Callable[[], object], args: Sequence[Any], keywords: Mapping[str, Any]
) -> object:
    """Answer a call of ``control.lyap`` or ``control.dlyap`` that names no method. `solve` is ctrlalg's."""
    try:
        return solve()
    except _REFUSALS as error:
        if not _is_about_singularity(error):
            raise
        equation = read_lyapunov(name == "dlyap", *args, **keywords)
        theirs = _host_result(partial(ORIGINALS[name], *args, **keywords))
        if theirs is None or equation.wants_sympy:
            raise
        return _one_solution(equation, error, theirs, "python-control")


def scipy_for_script(call: ScipyCall) -> np.ndarray:
    """Answer a call of one of SciPy's five solvers."""
    try:
        return getattr(scipy_solvers, call.name)(*call.args, **call.keywords)
    except _REFUSALS as error:
        if not _is_about_singularity(error) or call.name.endswith("_are"):
            raise
        first_error = error
    stack = scipy_arguments.READERS[call.name](*call.args, **call.keywords)
    theirs = _host_result(partial(call.original, *call.args, **call.keywords))
    if theirs is None:
        raise first_error
    their_solutions = stack.sign * theirs.reshape(stack.shape)

    def solve(index: tuple[int, ...], equation: scipy_arguments.Equation) -> np.ndarray:
        assert isinstance(equation, LinearEquation)
        if not stack.batch:  # The only equation has been refused already.
            return _one_solution(equation, first_error, their_solutions, "SciPy")
        try:
            return scipy_solvers.solve_equation(equation)
        except _REFUSALS as error:
            return _one_solution(equation, error, their_solutions[index], "SciPy")

    return scipy_solvers.solve_stack(stack, solve)


def _is_about_singularity(error: Exception) -> bool:
    """Whether the equation was refused as singular, or as too large to decide that."""
    if isinstance(error, LimitExceededError):
        return error.limit in (MULTIPRECISION_ORDER.name, EXACT_ORDER.name)
    return True


def _host_result(solve: Callable[[], object]) -> np.ndarray | None:
    """Return what the script would get without ctrlalg, or None if that is an error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.asarray(solve())
    except Exception:  # The caller raises ctrlalg's error, which says more.
        return None


def _one_solution(equation: LinearEquation, error: Exception, theirs: np.ndarray, host: str) -> np.ndarray:
    """Return a solution of a singular equation with a warning, or raise `error`. `theirs` is the host's."""
    rows, columns = equation.C.shape
    is_solvable = isinstance(error, SingularEquationError) and error.consistent
    if is_solvable and rows * columns <= _FEW_UNKNOWNS:
        X = ExactValue(_least_norm_solution(equation)).rounded()
        choice = "This is the one of least Frobenius norm"
    elif _solves_up_to_rounding(equation, theirs.reshape(rows, columns)):
        X = theirs.reshape(rows, columns)
        choice = f"This result is {host}'s, and is not proved"
        if not is_solvable:
            choice += "; it solves the equation up to rounding errors, as many others may"
    else:
        raise error
    warn(SingularEquationWarning(f"{error}. {choice}"))
    return X


def _least_norm_solution(equation: LinearEquation) -> Matrix:
    """Take any solution, and subtract its orthogonal projection on the null space of the equation.

    The result is unique. So it is real for real data, and Hermitian for a Lyapunov or Stein equation.
    """
    from ctrlalg.equations.linear.singular.solution_set import solution_set
    from ctrlalg.equations.linear.solve import read_form

    solutions = solution_set(read_form(equation, "exact", None))
    assert solutions is not None
    rows, columns = equation.C.shape
    x = solutions.point.reshape(rows * columns, 1)
    N = Matrix.block([[direction.reshape(rows * columns, 1) for direction in solutions.directions]])
    projection = N @ (N.H @ N).solve(N.H @ x)
    return (x - projection).reshape(rows, columns)


def _solves_up_to_rounding(equation: LinearEquation, X: np.ndarray) -> bool:
    """Whether X cancels the constant term to two thirds of the digits that the type of the data has."""
    A, C = as_array(equation.A), as_array(equation.C)
    B = A if equation.B is None else as_array(equation.B)
    E = np.eye(len(X)) if equation.E is None else as_array(equation.E)
    if A is None or B is None or C is None or E is None:
        return False
    with np.errstate(all="ignore"):
        if equation.B is not None and equation.discrete:
            residual = A @ X @ B.conj().T - X + C
        elif equation.B is not None:
            residual = A @ X + X @ B + C
        elif equation.discrete:
            residual = A @ X @ A.conj().T - E @ X @ E.conj().T + C
        else:
            residual = A @ X @ E.conj().T + E @ X @ A.conj().T + C
    tolerance = coarsest_epsilon(equation.operands) ** (2 / 3)
    return bool(np.abs(residual).max() <= tolerance * np.abs(C).max())
