"""The arguments of the iterations, read and checked."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from control.exception import ControlArgument, ControlDimension

from ctrlalg.equations.iterations.driver import Stopping
from ctrlalg.equations.iterations.polynomial import Array
from ctrlalg.equations.iterations.result import IteratedSolvent
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.errors import DoubleRangeError
from ctrlalg.reading.checks import check_method, check_shape, check_square
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Floats, Operand
from ctrlalg.runtime.limits import DEGREE, ITERATION_ORDER

# For each method, the keywords that it takes and what to try when it fails.
METHODS = {
    "newton": (("X0", "line_search"), "try another X0, a complex one if no real solvent is near"),
    "fixed-point": (("X0", "which"), "try the other arrangement with which=, or method='newton'"),
    "bernoulli": (("which",), "there may be no such solvent; try more max_steps, or method='newton'"),
    "traub": (("which", "switch"), "there may be no such solvent; try a later switch, or method='newton'"),
    "characteristic": (("X0",), "try another X0, or method='newton'"),
}


def check_options(method: str, side: str, options: Mapping[str, Any]) -> None:
    check_method(method, METHODS)
    if not (isinstance(side, str) and side in ("right", "left")):
        raise ControlArgument(f"side must be 'right' or 'left', not {side!r}")
    for name, value in options.items():
        if value is not None and name not in METHODS[method][0]:
            raise ControlArgument(
                f"method={method!r} takes no {name}, only {' and '.join(METHODS[method][0])}"
            )
    which = options["which"]
    if which is not None and not (isinstance(which, str) and which in ("dominant", "minimal")):
        raise ControlArgument(f"which must be 'dominant' or 'minimal', not {which!r}")
    _check_count(options["switch"], "switch")


def _check_count(value: Any, name: str) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and 0 < int(value) < 2**31):
        raise ControlArgument(f"{name} must be a positive integer below 2^31, not {value!r}")


def read_stopping(tolerance: Any, max_steps: int | None, default: int, advice: str) -> Stopping:
    _check_count(max_steps, "max_steps")
    if tolerance is not None and not (isinstance(tolerance, numbers.Real) and 0 <= float(tolerance) < 1):
        raise ControlArgument(f"tolerance must be a number from 0 up to 1, not {tolerance!r}")
    return Stopping(None if tolerance is None else float(tolerance), int(max_steps or default), advice)


def read_coefficients(coefficients: Any, floats: str) -> dict[str, Operand]:
    """The coefficients by their names, from the first that is not zero on."""
    try:
        count = 0 if isinstance(coefficients, str | Mapping) else len(coefficients)
    except TypeError:
        count = 0
    if count < 2:
        raise ControlArgument("coefficients must be a sequence [A0, ..., Am] of at least two matrices")
    DEGREE.check(count - 1)
    operands = {f"A{k}": read_matrix(M, f"A{k}", floats) for k, M in enumerate(coefficients)}
    n = check_square(operands["A0"], "A0")
    ITERATION_ORDER.check(n * max(count - 2, 1))
    for name, M in operands.items():
        check_shape(M, name, n, n)
    for name, M in list(operands.items())[:-1]:
        if M.array.any() if isinstance(M, Floats) else not M.exact.is_zero:
            return operands
        del operands[name]
    raise ControlArgument("the coefficients of all powers of X are zero, so there is nothing to iterate on")


def as_array(M: Operand, name: str) -> Array:
    """The nearest doubles, on which the iteration runs. The proof is for the exact matrix."""
    if isinstance(M, Floats):
        return M.array
    if not M.exact.simplified().field.is_numeric:
        raise ControlArgument(f"an iteration needs numbers, but {name} has parameters; substitute for them")
    try:
        return ExactValue(M.exact).rounded()
    except DoubleRangeError:
        raise DoubleRangeError(f"{name} is beyond the range of float64; rescale the equation") from None


def _read_guess(value: Any, name: str, floats: str) -> Operand:
    return read_matrix(np.asarray(value) if isinstance(value, IteratedSolvent) else value, name, floats)


def read_start(value: Any, name: str, shape: tuple[int, int], floats: str) -> Array:
    M = _read_guess(value, name, floats)
    check_shape(M, name, *shape)
    return as_array(M, name)


def read_polynomial(X0: Any, n: int, floats: str) -> Array:
    """The first guess of the characteristic polynomial, highest power first."""
    if n == 1:
        raise ControlDimension("method='characteristic' needs matrices of order 2 or more; use 'newton'")
    guess = np.zeros((n, n)) if X0 is None else as_array(_read_guess(X0, "X0", floats), "X0")
    if guess.shape == (n, n):
        with np.errstate(all="ignore"):
            return np.poly(guess)
    if guess.shape == (1, n) or (guess.shape == (1, n + 1) and guess[0, 0] == 1):
        return np.append(1, guess[0, -n:])
    raise ControlDimension(f"X0 must be a matrix of order n = {n}, or the coefficients [1, a1, ..., an]")
