"""Gains as they will be deployed."""

from __future__ import annotations

import numbers
from fractions import Fraction

import numpy as np
from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.gaussian_rationals import complex_matrix, gaussian_parts, is_gaussian
from ctrlalg.algebra.number_text import decimal_exponent
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.reading.operands import Exact, Floats, Operand

Rounding = str | int | None

_MOST_DIGITS = 17


def read_rounding(rounding: object) -> Rounding:
    """``"float64"``, ``"float32"``, a number of significant digits, or None."""
    if rounding is None:
        return None
    if isinstance(rounding, numbers.Integral) and not isinstance(rounding, bool):
        if 1 <= int(rounding) <= _MOST_DIGITS:
            return int(rounding)
    elif isinstance(rounding, str | type | np.dtype):
        for name in ("float64", "float32"):
            if rounding in (name, getattr(np, name)):
                return name
    raise ControlArgument(
        f"rounding must be 'float64', 'float32', 1 to {_MOST_DIGITS} significant digits or None, "
        f"not {rounding!r}"
    )


def describe(rounding: Rounding) -> str:
    if isinstance(rounding, int):
        noun = "digits" if rounding > 1 else "digit"
        return f"rounded to {rounding} significant {noun}"
    return "exactly as given" if rounding is None else f"rounded to {rounding}"


def deployed(gain: Operand, name: str, rounding: Rounding) -> tuple[Operand, np.ndarray]:
    """The rounded gain exactly, and as an array."""
    if gain.is_symbolic:
        raise ControlArgument(f"{name} must be numeric")
    if isinstance(rounding, int):
        M = gain.exact if is_gaussian(gain.exact) else Floats(_nearest(gain)).exact
        pairs = [pair for x in M.entries() if (pair := gaussian_parts(M.field, x)) is not None]
        rounded = [(_digits(x, rounding), _digits(y, rounding)) for x, y in pairs]
        gain = Exact(complex_matrix(*M.shape, rounded))
    array = _nearest(gain)
    if rounding == "float32":
        with np.errstate(over="ignore"):
            array = array.astype(np.complex64 if np.iscomplexobj(array) else np.float32)
        if not np.isfinite(array).all():
            raise ControlArgument(f"{name} has an entry beyond the range of float32; rescale the plant")
    if isinstance(rounding, str):
        gain = Floats(array.astype(np.result_type(array, float)), "binary")
    return gain, array


def _nearest(gain: Operand) -> np.ndarray:
    return np.array(gain.array if isinstance(gain, Floats) else ExactValue(gain.exact).rounded())


def _digits(x: fmpq, digits: int) -> fmpq:
    """Round to nearest, and ties to even."""
    unit = fmpq(10) ** (decimal_exponent(x) - digits + 1) if x else QQ.one
    units = x / unit
    return round(Fraction(int(units.p), int(units.q))) * unit
