"""The arguments of the iterations, read and checked."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from control.exception import ControlArgument, ControlDimension

from ctrlalg.equations.iterations.driver import Stopping
from ctrlalg.equations.iterations.result import IteratedSolvent
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.errors import DoubleRangeError
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.reading.checks import check_method, check_shape, check_square
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.matrix_polynomials import check_side, read_matrix_coefficients
from ctrlalg.reading.operands import Floats, Operand
from ctrlalg.reading.types import MatrixLike
from ctrlalg.runtime.limits import ITERATION_ORDER


class Method(NamedTuple):
    """The keywords that a method takes, and what to try when it fails."""

    keywords: tuple[str, ...]
    advice: str


METHODS = {
    "newton": Method(
        ("X0", "which", "line_search"), "try another X0, a complex one if no real solvent is near"
    ),
    "fixed-point": Method(("X0", "which"), "try the other arrangement with which=, or method='newton'"),
    "bernoulli": Method(("which",), "there may be no such solvent; try more max_steps, or method='newton'"),
    "traub": Method(
        ("which", "switch"), "there may be no such solvent; try a later switch, or method='newton'"
    ),
    "characteristic": Method(("X0",), "try another X0, or method='newton'"),
}
AIMED_ADVICE = "there may be no such solvent; leave out which= to find another"


def check_options(method: str, side: str, options: Mapping[str, object]) -> None:
    check_method(method, METHODS)
    check_side(side)
    keywords = METHODS[method].keywords
    for name, value in options.items():
        if value is not None and name not in keywords:
            raise ControlArgument(f"method={method!r} takes no {name}, only {' and '.join(keywords)}")
    which = options["which"]
    if which is not None and not (isinstance(which, str) and which in ("dominant", "minimal")):
        raise ControlArgument(f"which must be 'dominant' or 'minimal', not {which!r}")
    if method == "newton" and which is not None and options["X0"] is not None:
        raise ControlArgument(
            "Newton's method goes to a solvent near X0, so give X0 or which; method='fixed-point' takes both"
        )
    _check_count(options["switch"], "switch")


def _check_count(value: object, name: str) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and 0 < int(value) < 2**31):
        raise ControlArgument(f"{name} must be a positive integer below 2^31, not {value!r}")


def read_stopping(tolerance: object, max_steps: int | None, default: int, advice: str) -> Stopping:
    _check_count(max_steps, "max_steps")
    if tolerance is not None and not (isinstance(tolerance, numbers.Real) and 0 <= float(tolerance) < 1):
        raise ControlArgument(f"tolerance must be a number from 0 up to 1, not {tolerance!r}")
    return Stopping(None if tolerance is None else float(tolerance), int(max_steps or default), advice)


def read_square_coefficients(coefficients: Collection[object], floats: str) -> dict[str, Operand]:
    """The coefficients by their names, from the first that is not zero on."""
    operands = read_matrix_coefficients(coefficients, floats)
    degree = len(operands) - 1
    if degree < 1:
        raise ControlArgument("coefficients must be a sequence [A0, ..., Am] of at least two matrices")
    n = check_square(operands["A0"], "A0")
    ITERATION_ORDER.check(n * max(degree - 1, 1))
    for name, M in list(operands.items())[:-1]:
        if not _is_zero(M):
            return operands
        del operands[name]
    raise ControlArgument("the coefficients of all powers of X are zero, so there is nothing to iterate on")


def _is_zero(M: Operand) -> bool:
    return not M.array.any() if isinstance(M, Floats) else M.exact.is_zero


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


def _read_guess(value: MatrixLike, name: str, floats: str) -> Operand:
    return read_matrix(np.asarray(value) if isinstance(value, IteratedSolvent) else value, name, floats)


def read_start(value: MatrixLike, name: str, shape: tuple[int, int], floats: str) -> Array:
    M = _read_guess(value, name, floats)
    M = oriented(M, *shape)
    check_shape(M, name, *shape)
    return as_array(M, name)


def read_polynomial(X0: MatrixLike | None, n: int, floats: str) -> Array:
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
