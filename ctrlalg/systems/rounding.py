"""Round gains and coefficients to the number format in which they will run.

A proof is about the rounded controller, so each rounded value is kept exactly.
"""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.linear.gaussian_rationals import complex_matrix, gaussian_parts, is_gaussian
from ctrlalg.algebra.numbers.number_text import decimal_exponent, rational_text
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand

_MOST_DIGITS = 17
_LONGEST_WORD = 64
_Q_FORMAT = re.compile(r"[Qq](?:([0-9]{1,2})\.)?([0-9]{1,2})")


class FixedPoint(NamedTuple):
    """A two's complement format such as Q8.8, with `whole` and `fraction` bits. The sign is a whole bit."""

    name: str
    whole: int
    fraction: int

    def nearest(self, x: fmpq, owner: str) -> fmpq:
        """Round x to this format. On overflow, raise an error that names the `owner` of x."""
        unit = fmpq(1, 2**self.fraction)
        limit = 2 ** (self.whole - 1)
        rounded = _nearest_multiple(x, unit)
        if not -limit <= rounded < limit:
            raise ControlArgument(
                f"{owner} overflows {self.name}, whose numbers x have {-limit} <= x < {limit}; "
                f"its entry of {_short(x)} needs more whole bits, or another scaling"
            )
        return rounded


# "float64" or "float32", a number of significant digits, a fixed-point format, or None for no rounding.
Rounding = str | int | FixedPoint | None


def read_rounding(rounding: object) -> Rounding:
    """Check the user's ``rounding=`` argument, and return it as a `Rounding`."""
    if rounding is None:
        return None
    if isinstance(rounding, numbers.Integral) and not isinstance(rounding, bool):
        if 1 <= int(rounding) <= _MOST_DIGITS:
            return int(rounding)
    elif isinstance(rounding, str) and (found := _Q_FORMAT.fullmatch(rounding)):
        whole = max(1, int(found[1] or 1))  # Q15 and Q0.15 both mean Q1.15: the sign needs a bit.
        fraction = int(found[2])
        if 2 <= whole + fraction <= _LONGEST_WORD:
            return FixedPoint(rounding.upper(), whole, fraction)
    elif isinstance(rounding, str | type | np.dtype):
        for name in ("float64", "float32"):
            if rounding in (name, getattr(np, name)):
                return name
    raise ControlArgument(
        f"rounding must be 'float64', 'float32', fixed point of up to {_LONGEST_WORD} bits such as 'Q15' or "
        f"'Q8.8', 1 to {_MOST_DIGITS} significant digits or None, not {rounding!r}"
    )


def describe(rounding: Rounding) -> str:
    """The rounding in words, as a report states it."""
    if isinstance(rounding, FixedPoint):
        return f"rounded to {rounding.name} ({rounding.whole + rounding.fraction} bits)"
    if isinstance(rounding, int):
        noun = "digits" if rounding > 1 else "digit"
        return f"rounded to {rounding} significant {noun}"
    return "exactly as given" if rounding is None else f"rounded to {rounding}"


def format_name(rounding: Rounding) -> str:
    """The name of the number format in a certificate."""
    if isinstance(rounding, FixedPoint):
        return f"Q{rounding.whole}.{rounding.fraction}"
    if isinstance(rounding, int):
        return f"{rounding} digits"
    return rounding or "exact"


class RoundedGain(NamedTuple):
    """A gain after rounding: the exact `operand` for the proof, and the nearest `array` for the user."""

    operand: Operand
    array: np.ndarray


def deployed(gain: Operand, name: str, rounding: Rounding) -> RoundedGain:
    """Round a numeric gain. `name` is for error messages."""
    if gain.is_symbolic:
        raise ControlArgument(f"{name} must be numeric")
    if isinstance(rounding, FixedPoint):
        gain = _each_part(gain, lambda x: rounding.nearest(x, name))
    elif isinstance(rounding, int):
        gain = _each_part(gain, lambda x: _to_significant_digits(x, rounding))
    array = nearest_doubles(gain)
    if rounding == "float32":
        with np.errstate(over="ignore"):
            array = array.astype(np.complex64 if np.iscomplexobj(array) else np.float32)
        if not np.isfinite(array).all():
            raise ControlArgument(f"{name} has an entry beyond the range of float32; rescale the plant")
    if isinstance(rounding, str):  # In a floating-point format, the array is itself the rounded gain.
        gain = Floats(array.astype(np.result_type(array, float)), "binary")
    return RoundedGain(gain, array)


def deployed_entries(M: Operand, name: str, rounding: Rounding) -> Operand:
    """Round each entry that is a number, such as 2 pi. One that holds a parameter stays as it is."""
    if rounding is None or not all(M.shape):
        return M
    if not M.is_symbolic:
        return deployed(M, name, rounding).operand
    import sympy

    def rounded(x: sympy.Expr) -> sympy.Expr:
        if x.free_symbols:
            return x
        number = x if x.is_Rational else sympy.Rational(x.evalf(60))
        result = deployed(read_matrix(number, name, "auto"), name, rounding).operand.exact
        return result.field.to_sympy(result[0, 0])

    rows = [[rounded(M.exact.field.to_sympy(x)) for x in row] for row in M.exact.rows()]
    return read_matrix(sympy.Matrix(rows), name, "auto")


def nearest_doubles(gain: Operand) -> np.ndarray:
    """A new array with the float64 that is nearest to each entry."""
    if not all(gain.shape):
        return np.zeros(gain.shape)
    if isinstance(gain, Floats):
        return np.array(gain.array)
    return np.array(ExactValue(gain.exact).rounded())


def _each_part(gain: Operand, nearest: Callable[[fmpq], fmpq]) -> Operand:
    """Round the real and the imaginary part of each entry."""
    M = gain.exact
    if not is_gaussian(M):  # An irrational gain, such as sqrt(2), is rounded by way of float64.
        M = Floats(nearest_doubles(gain)).exact
    pairs = []
    for entry in M.entries():
        parts = gaussian_parts(M.field, entry)
        assert parts is not None
        real, imaginary = parts
        pairs.append((nearest(real), nearest(imaginary)))
    return Exact(complex_matrix(*M.shape, pairs))


def _to_significant_digits(x: fmpq, digits: int) -> fmpq:
    if not x:
        return x
    return _nearest_multiple(x, fmpq(10) ** (decimal_exponent(x) - digits + 1))


def _nearest_multiple(x: fmpq, unit: fmpq) -> fmpq:
    """The multiple of `unit` that is nearest to x. Ties go to even."""
    units = x / unit
    return round(Fraction(int(units.p), int(units.q))) * unit


def _short(x: fmpq) -> str:
    return rational_text(_to_significant_digits(x, 7), decimal=True)
