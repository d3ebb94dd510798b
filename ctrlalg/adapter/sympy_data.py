"""Numerical answers for data that hold SymPy objects or Fractions.

A direct call answers such data with SymPy matrices. python-control and SciPy return arrays, so behind their
names the data are first turned into operands that do not ask for SymPy results.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from control.exception import ControlArgument, ControlDimension

from ctrlalg.errors import LimitExceededError, UndecidedError
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.sympy_objects import is_sympy
from ctrlalg.runtime.limits import overriding

if TYPE_CHECKING:
    import sympy

Result = TypeVar("Result")
_Argument = TypeVar("_Argument")

# Data within these limits, such as a few square roots, are read exactly.
_FEW_ROOTS = {"algebraic_degree": 16, "parameters": 0}
# Other irrational data are rounded to each of these numbers of digits, and the two results must agree.
_DIGITS = (60, 120)


def call_for_arrays(
    function: Callable[..., Result], args: Sequence[object], keywords: Mapping[str, object]
) -> Result:
    """Call a drop-in so that it returns arrays, unless its data have free symbols."""
    entries = [x for value in (*args, *keywords.values()) for x in _exact_entries(value)]
    if not entries or any(map(_has_symbols, entries)):
        return function(*args, **keywords)
    floats = str(keywords.get("floats", "auto"))

    def read(digits: int | None) -> Callable[[], Result]:
        """Read the arguments, exactly if `digits` is None, and return the call that is then to be made."""
        convert = partial(_as_numbers, floats=floats, digits=digits)
        numeric_args = [convert(M) for M in args]
        numeric_keywords = {key: convert(M) for key, M in keywords.items()}
        return partial(function, *numeric_args, **numeric_keywords)

    try:
        with overriding(_FEW_ROOTS):
            call = read(None)
    except LimitExceededError:
        coarse, fine = (read(digits)() for digits in _DIGITS)
        _require_agreement(coarse, fine)
        return fine
    return call()


def _exact_entries(value: Any) -> Iterator[object]:
    """The entries of an argument that would make the result a SymPy matrix."""
    if type(value) is np.ndarray and value.dtype != object:
        return
    parts = _parts(value)
    if parts is not None:
        for part in parts:
            if type(part) not in (int, float):
                yield from _exact_entries(part)
    elif isinstance(value, Fraction) or is_sympy(value):
        yield value


def _parts(value: Any) -> Sequence[object] | None:
    """The rows of a matrix or the entries of a row, if they may be SymPy objects."""
    if isinstance(value, list | tuple):
        return value
    if is_sympy(value):
        if hasattr(value, "as_explicit") and not value.free_symbols:  # Such as Identity or BlockMatrix.
            value = value.as_explicit()
        return value.tolist() if hasattr(value, "tolist") else None
    if hasattr(value, "columns"):  # A pandas frame.
        value = value.to_numpy()
    if getattr(value, "dtype", None) == np.dtype(object):
        return np.atleast_1d(value).tolist()
    return None


def _has_symbols(entry: object) -> bool:
    return is_sympy(entry) and not getattr(entry, "is_number", False)


def _as_numbers(value: _Argument, floats: str, digits: int | None) -> _Argument | object:
    """The argument as an operand that does not ask for SymPy results."""
    if not any(True for _ in _exact_entries(value)):
        return value
    try:
        operand = read_matrix(_plain(value, floats, digits), "an argument", floats)
    except (ControlArgument, ControlDimension):
        return value  # The drop-in raises the error again, with the name of the matrix.
    operand.wants_sympy = False
    return operand


def _plain(value: object, floats: str, digits: int | None) -> object:
    """Return the matrix as nested lists, with `_plain_number` applied to its SymPy entries."""
    parts = _parts(value)
    if parts is not None:
        return [_plain(part, floats, digits) for part in parts]
    return _plain_number(value, floats, digits) if is_sympy(value) else value


def _plain_number(x: sympy.Expr, floats: str, digits: int | None) -> object:
    """Return an int or a float that equals `x`, since those are solved fastest.

    If there is none, return `x` itself, or for an irrational one its value to `digits`, if they are given.
    """
    import sympy

    from ctrlalg.reading.expressions import float_looks_typed, is_double, without_floats

    if x.is_Integer:
        return int(x)
    if x.is_Float and is_double(x):
        return float(x)
    if digits is None or x.is_Rational or x.is_Float:
        return x
    if floats == "auto":
        floats = "decimal" if all(map(float_looks_typed, x.atoms(sympy.Float))) else "binary"
    rounded = without_floats(x, floats).evalf(digits)
    return without_floats(rounded, "binary")


def _require_agreement(coarse: object, fine: object) -> None:
    """Refuse a result that depends on the last digits of the data, as that of a singular equation does."""
    for first, second in zip(_sorted_sizes(coarse), _sorted_sizes(fine)):
        allowed = 1e-12 * second.max() + 10.0 ** (-_DIGITS[0] / 2)
        if np.abs(first - second).max() > allowed:
            raise UndecidedError(
                f"the result depends on the irrational entries beyond their first {_DIGITS[0]} digits, "
                "so the equation is singular or nearly so; method='exact' reads them exactly"
            )


def _sorted_sizes(result: object) -> list[np.ndarray]:
    """Return the absolute values in each array of a result. They are sorted, since poles have no order."""
    arrays = result if isinstance(result, tuple) else (result,)
    return [np.sort(np.abs(np.asarray(M)), axis=None) for M in arrays]
