"""Solve an equation, and return what python-control's callers expect."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from ctrlalg.adapter.operand_values import keeping_small_parts
from ctrlalg.adapter.sympy_data import call_for_arrays
from ctrlalg.api.linear import solve_linear
from ctrlalg.api.riccati import solve_riccati
from ctrlalg.equations.certified.compiled import attempt_linear, attempt_riccati
from ctrlalg.equations.certified.solve import gain_stabilizes
from ctrlalg.equations.results.riccati import loop_of
from ctrlalg.errors import LimitExceededError, RoundedGainWarning, UndecidedError
from ctrlalg.numerics.kernel.extension import Attempt
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Operand
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.limits import overrides, overriding
from ctrlalg.runtime.warn import warn

if TYPE_CHECKING:
    import sympy

Output: TypeAlias = "np.ndarray | sympy.Matrix"
Outputs: TypeAlias = "tuple[Output, Output, Output]"
_Equation = TypeVar("_Equation", LinearEquation, RiccatiEquation)

# Whoever gives Floats and names no exact method does not want to wait minutes for a formula. These
# limits admit a dense Riccati equation of order 5, and a dense Lyapunov equation of order about 30.
_WITHIN_SECONDS = {"resolvent_degree": 32, "solution_megabytes": 5}


def choose_method(equation: LinearEquation | RiccatiEquation, method: str | None) -> str:
    """Return the method to run. If the user gave SymPy objects, "certified" becomes "exact"."""
    if method in (None, "certified"):
        return "exact" if equation.wants_sympy else "certified"
    return str(method)


def linear_output(equation: LinearEquation, method: str | None, attempt: Attempt | None = None) -> Output:
    """Return X. `attempt` is what the kernel made of the equation, if it has been asked."""
    if equation.wants_sympy:
        (X,) = _exact_or_floats(equation, method, exact=_exact_linear, numeric=_numeric_linear)
        return X
    method = choose_method(equation, method)
    if method == "certified":
        attempt = attempt or attempt_linear(equation)
        if attempt.X is not None:
            return attempt.X
    with keeping_small_parts(equation):
        return np.asarray(solve_linear(equation, method))


def riccati_output(equation: RiccatiEquation, method: str | None, attempt: Attempt | None = None) -> Outputs:
    """Return X, the poles and the gain. For an estimator they are P, the poles of A - LC, and L."""
    if equation.wants_sympy:
        X, poles, K = _exact_or_floats(equation, method, exact=_exact_riccati, numeric=_numeric_riccati)
        return X, poles, K
    X, poles, K = _riccati_arrays(equation, choose_method(equation, method), attempt)
    if not equation.estimator:
        return X, poles, K
    # An estimator is solved as the dual regulator, whose loop is the conjugate transpose of A - LC.
    if equation.is_complex:
        poles = poles.conj()
    return X, poles, K.conj().T


def _riccati_arrays(
    equation: RiccatiEquation, method: str, attempt: Attempt | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return X, the poles and K. Take what the kernel has proved, and prove the rest in Python."""
    if method == "certified":
        attempt = attempt or attempt_riccati(equation)
        if attempt.X is not None and attempt.K is not None:
            poles = attempt.poles
            if poles is None:
                poles = np.asarray(solve_riccati(equation, method).poles)
            if not attempt.gain_stabilizes:
                _check_rounded_gain(equation, attempt.K)
            return attempt.X, poles, attempt.K
    with keeping_small_parts(equation):
        solution = solve_riccati(equation, method)
        X = np.asarray(solution)
        poles = np.asarray(solution.poles)
        K = np.asarray(solution.gain)
    if equation.stabilizing and solution.is_stabilizing and not loop_of(solution).rounded_gain_stabilizes():
        _check_rounded_gain(equation, K)
    return X, poles, K


def _exact_or_floats(
    equation: _Equation,
    method: str | None,
    exact: Callable[[_Equation, str], tuple[Output, ...]],
    numeric: Callable[[_Equation], tuple[Output, ...]],
) -> tuple[Output, ...]:
    """Return SymPy matrices, which `exact` computes.

    If the data hold SymPy Floats and no symbols, and `exact` meets a limit, then `numeric` solves the
    equation instead, and its arrays become matrices of Floats.
    """
    import sympy

    chosen = choose_method(equation, method)
    if not any(M.has_sympy_floats for M in equation.operands):
        return exact(equation, chosen)
    matrices = {key: M.exact.to_sympy() for key, M in vars(equation).items() if isinstance(M, Operand)}
    if any(M.free_symbols for M in matrices.values()):
        return exact(equation, chosen)
    asked_for_exact = chosen == method
    limits = {} if asked_for_exact else _WITHIN_SECONDS | overrides()
    with suppress(LimitExceededError, UndecidedError), overriding(limits):
        return exact(equation, chosen)

    def solve_with(**operands: Any) -> tuple[Output, ...]:
        return numeric(replace(equation, **operands))

    results = call_for_arrays(solve_with, (), matrices)
    return tuple(sympy.Matrix(M) for M in results)


def _numeric_linear(equation: LinearEquation) -> tuple[Output]:
    return (linear_output(equation, "certified"),)


def _numeric_riccati(equation: RiccatiEquation) -> Outputs:
    return riccati_output(equation, "certified")


def _exact_linear(equation: LinearEquation, method: str) -> tuple[Output]:
    return (solve_linear(equation, method).to_sympy(),)


def _exact_riccati(equation: RiccatiEquation, method: str) -> Outputs:
    import sympy

    solution = solve_riccati(equation, method)
    X = solution.to_sympy()
    poles = sympy.Matrix(loop_of(solution).exact_poles())
    K = solution.gain.to_sympy()
    if not equation.estimator:
        return X, poles, K
    if equation.is_complex:
        return X, poles.conjugate(), K.H
    return X, poles, K.T


def _check_rounded_gain(equation: RiccatiEquation, K: np.ndarray) -> None:
    """Warn unless K, which is the true gain rounded to float64, is proved to stabilize."""
    try:
        if gain_stabilizes(equation, K):
            return
        finding = "does not"
    except (UndecidedError, LimitExceededError) as error:
        finding = f"could not be proved to ({error})"
    function = "dare_solution" if equation.discrete else "care_solution"
    warn(
        RoundedGainWarning(
            f"the true gain stabilizes, but its rounding to float64 {finding}; the poles returned are those "
            f"of the true gain. {function} gives it to more digits"
        )
    )
