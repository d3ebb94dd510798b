"""Solve an equation, and return what python-control's callers expect."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ctrlalg.api.linear import solve_linear
from ctrlalg.api.riccati import solve_riccati
from ctrlalg.equations.certified.solve import gain_stabilizes
from ctrlalg.equations.results.riccati import RiccatiSolution, loop_of
from ctrlalg.errors import LimitExceededError, RoundedGainWarning, UndecidedError
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.warn import warn

if TYPE_CHECKING:
    import sympy

Output: TypeAlias = "np.ndarray | sympy.Matrix"
Outputs: TypeAlias = "tuple[Output, Output, Output]"


def choose_method(equation: LinearEquation | RiccatiEquation, method: str | None) -> str:
    """The method that runs. SymPy output is exact, so an enclosure would be wasted on it."""
    if method in (None, "certified"):
        return "exact" if equation.wants_sympy else "certified"
    return str(method)


def linear_output(equation: LinearEquation, method: str | None) -> Output:
    solution = solve_linear(equation, choose_method(equation, method))
    return solution.to_sympy() if equation.wants_sympy else np.asarray(solution)


def riccati_output(equation: RiccatiEquation, method: str | None) -> Outputs:
    """X, the poles and the gain; for an estimator, the poles and gain of A - LC."""
    solution = solve_riccati(equation, choose_method(equation, method))
    if equation.wants_sympy:
        return _sympy_output(equation, solution)
    X, poles, K = np.asarray(solution), np.asarray(solution.poles), np.asarray(solution.gain)
    if equation.stabilizing and solution.is_stabilizing and not loop_of(solution).rounded_gain_stabilizes():
        _check_rounded_gain(equation, K)
    if not equation.estimator:
        return X, poles, K
    if equation.is_complex:
        return X, poles.conj(), K.conj().T
    return X, poles, K.conj().T


def _sympy_output(equation: RiccatiEquation, solution: RiccatiSolution) -> Outputs:
    import sympy

    X = solution.to_sympy()
    poles = sympy.Matrix(loop_of(solution).exact_poles())
    K = solution.gain.to_sympy()
    if not equation.estimator:
        return X, poles, K
    if equation.is_complex:
        return X, poles.conjugate(), K.H
    return X, poles, K.T


def _check_rounded_gain(equation: RiccatiEquation, K: np.ndarray) -> None:
    try:
        if gain_stabilizes(equation, K):
            return
        finding = "does not"
    except (UndecidedError, LimitExceededError) as error:
        finding = f"could not be proved to ({error})"
    warn(
        RoundedGainWarning(
            f"the true gain stabilizes, but its rounding to float64 {finding}; the poles returned are those "
            f"of the true gain. {'dare' if equation.discrete else 'care'}_solution gives it to more digits"
        )
    )
