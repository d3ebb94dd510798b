"""From the value of a variable to the matrix, text or sample time that its role asks for."""

from __future__ import annotations

import math
import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from itertools import chain
from typing import TypeAlias

import numpy as np
import scipy.sparse
from control.exception import ControlArgument

from ctrlalg.errors import LimitExceededError
from ctrlalg.reading.scalars import parse_complex
from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.text import plain_number
from ctrlalg.systems.files.workspace import Polynomials, System, Unreadable, Value

# An array of numbers, or of their texts.
FileMatrix: TypeAlias = np.ndarray
_ROW = re.compile(r"\[\s*[-+.0-9]+[\s,;]+[-+.0-9]|^[-+.0-9e]+([\s,;]+[-+.0-9e]+)+$")


def shape_of(value: Value) -> tuple[int, ...]:
    """The sizes of an array or of nested lists, judged by their first items."""
    shape: tuple[int, ...] = ()
    while isinstance(value, list) and value:
        shape, value = (*shape, len(value)), value[0]
    return (*shape, *getattr(value, "shape", ()))


def is_scalar(value: Value) -> bool:
    if isinstance(value, Unreadable):
        return value.shape == (1, 1)
    return not (value is None or isinstance(value, System)) and math.prod(shape_of(value)) == 1


def is_empty(value: Value) -> bool:
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value is None or (isinstance(value, list | str) and not value)


def is_text(value: Value) -> bool:
    if isinstance(value, np.ndarray) and value.dtype.kind != "U":
        return False
    texts = as_texts(value)
    return texts is not None and not any(plain_number(text) for text in texts)


def holds_a_row(value: Value) -> bool:
    """Whether this is a text with several numbers, such as "[-5 0]"."""
    return is_text(value) and any(map(_ROW.search, as_texts(value) or ()))


def in_doubles(value: Value) -> np.ndarray | None:
    """The numbers of a value, rounded, or None. They serve to recognize it, and never to prove."""
    if isinstance(value, bool):
        return np.array([[float(value)]])
    if isinstance(value, scipy.sparse.coo_array) and 8 * math.prod(value.shape) > MODEL_BYTES.value:
        return None
    try:
        M = as_matrix(value, "", "binary")
        if M.dtype.kind in "OU":
            M = np.array([complex(*map(float, parse_complex(str(x)))) for x in M.flat]).reshape(M.shape)
    except (ControlArgument, LimitExceededError, ValueError, ArithmeticError):
        return None
    return np.atleast_2d(M if M.imag.any() else M.real.astype(float))


def are_equal(first: Value, other: Value) -> bool:
    """Whether two values are the same numbers."""
    if first is other:
        return True
    if isinstance(first, Polynomials) and isinstance(other, Polynomials):
        entries = zip(chain(*first.rows), chain(*other.rows))
        return first.shape == other.shape and all(are_equal(a, b) for a, b in entries)
    try:
        a, b = (np.atleast_2d(as_matrix(value, "", "auto")) for value in (first, other))
    except ControlArgument:
        return False
    return np.array_equal(a, b)


def pages(value: Value, stacks_last: bool) -> list[Value] | None:
    """The matrices of a stack or a cell array, one for each operating point; None for a single matrix."""
    if len(shape_of(value)) < 3:
        return None
    if isinstance(value, list):
        return value
    array = np.asarray(value)
    if stacks_last:
        return list(np.moveaxis(array.reshape(*array.shape[:2], -1, order="F"), 2, 0))
    return list(array.reshape(-1, *array.shape[-2:]))


def as_matrix(value: Value, name: str, floats: str) -> FileMatrix:
    if isinstance(value, Unreadable):
        raise value.limit or ControlArgument(f"{name} is {value.what}; give it as plain numbers")
    if isinstance(value, System | Polynomials):
        raise ControlArgument(f"{name} is a system, and no matrix")
    if is_empty(value):
        raise ControlArgument(f"{name} is empty")
    if isinstance(value, scipy.sparse.coo_array):
        MODEL_BYTES.check(8 * math.prod(value.shape))
        return value.toarray()
    if isinstance(value, np.ndarray):
        return value
    rows = value if isinstance(value, list) else [value]
    cells = [cell for row in rows for cell in (row if isinstance(row, list) else [row])]
    texts = [_number_text(cell, name) for cell in cells]
    if len({shape_of(row) for row in rows}) > 1:
        raise ControlArgument(f"the rows of {name} differ in length")
    # Written numbers stay exact, unless all of them are doubles that a program printed.
    if floats != "decimal" and all(_is_double(text, floats == "binary") for text in set(texts)):
        return np.array([float(text) for text in texts]).reshape(shape_of(value))
    return np.array(texts, dtype=object).reshape(shape_of(value))


def _number_text(cell: Value, name: str) -> str:
    if isinstance(cell, str) and cell.lstrip("-") not in ("NaN", "Infinity"):
        return cell
    words = {type(None): "null", bool: str(cell).lower(), str: cell}
    raise ControlArgument(f"{name} holds {words.get(type(cell), 'a nested value')}, which is not a number")


def _is_double(text: str, nearest: bool) -> bool:
    """Say whether printing the nearest double to as many digits gives this number again."""
    try:
        written, double = Decimal(text), float(text)
    except (InvalidOperation, ValueError):
        return False
    digits = len(written.as_tuple().digits)
    if not math.isfinite(double) or (digits > 15 and text.strip().lstrip("+-").isdigit()):
        return False
    return nearest or written in (Decimal(repr(double)), Decimal(f"{double:.{digits - 1}e}"))


def as_texts(value: Value) -> tuple[str, ...] | None:
    """A text or a list of them, with "" for a blank; None if the value is something else."""
    items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
    texts = []
    for item in items if isinstance(items, list) else [items]:
        # MATLAB wraps each text of a cell array in an array of its own.
        text = item[0] if isinstance(item, list) and len(item) == 1 else item
        if not isinstance(text, str | None):
            return None
        texts.append((text or "").strip())
    return tuple(texts)


def as_timebase(value: Value, name: str) -> float | bool:
    if isinstance(value, Unreadable):
        raise ControlArgument(f"the sample time is {value.what}; give it with --dt, where 0 is continuous")
    if isinstance(value, bool):
        return value
    try:
        (entry,) = np.ravel(np.array(value, dtype=object))
        text = str(entry).replace("True", "-1").replace("False", "0")
        dt = float(Fraction(text)) if "/" in text else float(text)
    except (TypeError, ValueError, ArithmeticError):
        dt = math.nan
    if dt == -1:  # MATLAB's unspecified sample time.
        return True
    if not 0 <= dt < math.inf:
        raise ControlArgument(f"{name} must be 0 (continuous time), a sample time, or true")
    return dt
