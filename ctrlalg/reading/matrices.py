"""The boundary: whatever the user passes for a matrix becomes an `Operand`, or a clear error."""

from __future__ import annotations

import numbers
import reprlib
import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeAlias

import flint
import numpy as np
from control.exception import ControlArgument, ControlDimension
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ, Element, Field
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.errors import LimitExceededError
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.scalars import check_floats, float_value, looks_typed, parse_complex, shortest_decimal
from ctrlalg.reading.sympy_objects import is_sympy
from ctrlalg.runtime.floating_point import check_blas_threads, check_floating_point
from ctrlalg.runtime.limits import ORDER

if TYPE_CHECKING:
    import mpmath
    import sympy

_Float: TypeAlias = float | np.floating
# The real and the imaginary part of an entry, before and after its floats are read.
_Parts: TypeAlias = tuple[fmpq | _Float, fmpq | _Float]
_RationalParts: TypeAlias = tuple[fmpq, fmpq]

# Integers below this are exact doubles, and the same number under every reading.
_SMALL_INTEGER = 10**15
_FLINT_MATRICES = (flint.fmpz_mat, flint.fmpq_mat, flint.nmod_mat, flint.arb_mat, flint.acb_mat)


def read_matrix(value: object, name: str, floats: str = "auto") -> Operand:
    """Read the argument called `name`. A scalar is 1 by 1, and a flat sequence is one row."""
    check_floating_point()
    check_floats(floats)
    if isinstance(value, Operand):
        return value
    if isinstance(value, Matrix):
        return Exact(value)
    if hasattr(value, "__ctrlalg_operand__"):  # A Solution, which is read exactly.
        return value.__ctrlalg_operand__()
    operand = _read_table(_table(value, name), name, floats)
    if operand.shape[0] == 1:
        operand.is_flat = _is_flat(value)
    else:
        check_blas_threads(min(operand.shape))
    return operand


def _read_table(table: np.ndarray | list[list[object]], name: str, floats: str) -> Operand:
    if isinstance(table, np.ndarray):
        if _fits_doubles(table):
            return _read_array(table, name, floats)
        table = [list(row) for row in table]
    if _all_doubles(table):
        return _read_array(np.array(table), name, floats)
    return _read_entries(table, name, floats)


def read_scalar(value: object, name: str, floats: str = "auto") -> Matrix:
    """Read one number or expression, as a 1 by 1 matrix, which carries its field."""
    operand = read_matrix(value, name, floats)
    if operand.shape != (1, 1):
        raise ControlDimension(f"{name} must be a scalar, but has shape {operand.shape}")
    return operand.exact


def readings(operands: Mapping[str, Operand | None]) -> dict[str, str]:
    """How the floats of each named operand were read."""
    return {name: M.reading for name, M in operands.items() if M is not None and M.reading}


def oriented(M: Operand, rows: int | None = None, columns: int | None = None) -> Operand:
    """`M`, or the column with its entries if it was given flat and only a column has the wanted size."""
    length = M.shape[1]
    if not M.is_flat or length == 1:
        return M
    fits_as_row = rows in (None, 1) and columns in (None, length)
    fits_as_column = rows in (None, length) and columns in (None, 1)
    if fits_as_row or not fits_as_column:
        return M
    column: Operand
    if isinstance(M, Floats):
        column = Floats(M.array.reshape(length, 1), M.reading)
    else:
        column = Exact(M.exact.T, M.reading, M.wants_sympy)
    column.epsilon, column.has_sympy_floats = M.epsilon, M.has_sympy_floats
    return column


def _is_flat(value: Any) -> bool:
    shape = getattr(value, "shape", None)
    if isinstance(shape, tuple):
        return len(shape) == 1
    return _is_sequence(value) and not _is_sequence(value[0])


def _is_sequence(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _check_size(shape: tuple[int, ...], name: str) -> None:
    if len(shape) > 2:
        raise ControlDimension(f"{name} must be a matrix, but has {len(shape)} dimensions")
    if not all(isinstance(size, numbers.Integral) for size in shape):
        raise ControlDimension(f"{name} must have a known size, not {shape}")
    if 0 in shape:
        raise ControlDimension(f"{name} is empty; it needs at least one row and one column")
    ORDER.check(max(shape, default=1), name)


def _table(value: Any, name: str) -> np.ndarray | list[list[object]]:
    """A two-dimensional array or rectangular nested list. The size is checked before any copy."""
    if isinstance(value, _FLINT_MATRICES):
        _check_size((value.nrows(), value.ncols()), name)
        return value.tolist()
    if isinstance(getattr(value, "shape", None), tuple):
        _check_size(value.shape, name)
        if is_sympy(value):
            explicit = value.as_explicit() if hasattr(value, "as_explicit") else value
            return _table(explicit.tolist(), name)
        if np.ma.is_masked(value):
            raise ControlArgument(f"{name} has masked entries; fill them first")
        if hasattr(value, "toarray"):
            value = value.toarray()
        elif hasattr(value, "columns") and len(set(value.dtypes)) > 1:
            # A common dtype would round a frame's long integers and widen its float32 columns.
            columns = [value.iloc[:, j].to_numpy() for j in range(value.shape[1])]
            return [list(row) for row in zip(*columns)]
        return np.atleast_2d(np.asarray(value))
    if not _is_sequence(value):
        return [[value]]
    _check_size((len(value),), name)
    if not any(map(_is_sequence, value)):
        return [list(value)]
    for i, row in enumerate(value):
        if not _is_sequence(row) or len(row) != len(value[0]):
            raise ControlDimension(f"{name} is ragged: row {i} does not have the length of the others")
    _check_size((len(value), len(value[0])), name)
    return [list(row) for row in value]


def _all_doubles(table: list[list[object]]) -> bool:
    """Whether a float64 or complex128 array holds every entry as it is."""
    kinds = set(map(type, chain.from_iterable(table)))
    if not kinds <= {int, float, complex, np.float64, np.complex128}:
        return False
    if int not in kinds:
        return True
    return all(abs(x) < _SMALL_INTEGER for row in table for x in row if type(x) is int)


def _fits_doubles(array: np.ndarray) -> bool:
    """Whether the array converts to float64 or complex128 without loss."""
    if array.dtype.kind in "iu":
        return int(array.min()) > -_SMALL_INTEGER and int(array.max()) < _SMALL_INTEGER
    return array.dtype.kind == "b" or (array.dtype.kind in "fc" and array.real.dtype.itemsize <= 8)


def _read_array(array: np.ndarray, name: str, floats: str) -> Floats:
    if array.dtype.kind not in "fc":
        return Floats(np.array(array, dtype=float, order="C"))
    if not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise ControlArgument(f"{name}[{i}, {j}] is {array[i, j]}; entries must be finite")
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    is_complex = array.dtype.kind == "c"
    narrow = array.real.dtype.itemsize < 8  # float32 or float16
    # Real and imaginary parts, side by side in one real array.
    parts = np.array(array, order="C").view(array.real.dtype)
    if floats == "auto":
        # The first entries settle it for nearly all computed data, without sorting the rest.
        head = parts.flat[:16]
        typed = looks_typed(head if narrow else head.tolist())
        floats = "decimal" if typed and (parts.size <= 16 or looks_typed(np.unique(parts))) else "binary"
    if narrow and floats == "decimal":
        # The double nearest to a float32's shortest decimal has that same shortest decimal.
        values, where = np.unique(parts, return_inverse=True)
        parts = np.array([float(shortest_decimal(x)) for x in values])[where].reshape(parts.shape)
    parts = parts.astype(float, copy=False)
    operand = Floats(parts.view(complex) if is_complex else parts, floats)
    operand.epsilon = float(np.finfo(array.dtype).eps)
    return operand


def _read_entries(table: list[list[object]], name: str, floats: str) -> Exact:
    """The general path: entries of any type, mixed."""
    rows, columns = len(table), len(table[0])
    entries = [x[()] if isinstance(x, np.ndarray) else x for row in table for x in row]
    parts = []
    plain_floats: list[_Float] = []
    sympy_floats: list[sympy.Float] = []
    for k, x in enumerate(entries):
        part = _split_entry(x, name, k // columns, k % columns)
        parts.append(part)
        if isinstance(part, tuple):
            plain_floats += [value for value in part if not isinstance(value, fmpq)]
        else:
            sympy_floats += _floats_in(part)
    reading = _reading(floats, plain_floats, sympy_floats)
    exact_parts = [_rational_parts(x, reading) if isinstance(x, tuple) else x for x in parts]
    try:
        field, elements = _elements(exact_parts, reading)
    except (ValueError, ZeroDivisionError) as error:
        raise ControlArgument(f"{name} cannot be read: {error}") from None
    wants_sympy = any(isinstance(x, Fraction) or is_sympy(x) for x in entries)
    operand = Exact(Matrix.from_entries(field, rows, columns, elements).simplified(), reading, wants_sympy)
    operand.has_sympy_floats = bool(sympy_floats)
    if reading:
        epsilons = [float(np.finfo(type(x)).eps) for x in plain_floats]
        operand.epsilon = max([sys.float_info.epsilon, *epsilons])
    return operand


def _floats_in(expression: sympy.Expr) -> set[sympy.Float]:
    import sympy

    return expression.atoms(sympy.Float)


def _reading(floats: str, plain_floats: list[_Float], sympy_floats: list[sympy.Float]) -> str | None:
    """How the floats of one matrix are read; None if it has none."""
    if not (plain_floats or sympy_floats):
        return None
    if floats != "auto":
        return floats
    typed = looks_typed(plain_floats)
    if typed and sympy_floats:
        from ctrlalg.reading.expressions import float_looks_typed

        typed = all(map(float_looks_typed, sympy_floats))
    return "decimal" if typed else "binary"


def _rational_parts(parts: _Parts, reading: str | None) -> _RationalParts:
    real, imaginary = (x if isinstance(x, fmpq) else float_value(x, reading) for x in parts)
    return real, imaginary


def _split_entry(x: object, name: str, i: int, j: int) -> _Parts | sympy.Expr:
    """`_split`, with errors that name the entry."""
    where = f"{name}[{i}, {j}]"
    if _is_sequence(x):
        raise ControlDimension(f"{name} must be a matrix, but {where} is itself a sequence")
    try:
        return _split(x)
    except ValueError as error:
        raise ControlArgument(f"{where} is {reprlib.repr(x)}: {error}") from None
    except LimitExceededError as error:
        error.args = (f"{where}: {error}",)
        raise


def _split(x: Any) -> _Parts | sympy.Expr:
    """A SymPy expression, or the real and imaginary part, each a rational or a float."""
    zero = fmpq(0)
    if is_sympy(x) or type(x).__module__.startswith("mpmath."):
        from ctrlalg.reading.expressions import check_expression

        x = x if is_sympy(x) else _from_mpmath(x)
        check_expression(x)
        return (fmpq(x.p, x.q), zero) if x.is_Rational else x
    if isinstance(x, np.timedelta64):
        raise ValueError("not a number")
    if isinstance(x, fmpq):
        return x, zero
    if isinstance(x, numbers.Integral | np.bool_ | flint.fmpz | flint.nmod):
        return fmpq(int(x)), zero  # type: ignore[call-overload]
    if isinstance(x, numbers.Rational):
        return fmpq(int(x.numerator), int(x.denominator)), zero
    if isinstance(x, float | complex | np.inexact):
        if not np.isfinite(x):
            raise ValueError("entries must be finite")
        return x.real, x.imag or zero
    if isinstance(x, Decimal) and not x.is_finite():
        raise ValueError("entries must be finite")
    if isinstance(x, str | Decimal):
        try:
            return parse_complex(str(x))
        except ValueError as error:
            raise ValueError(
                f"{error}; write numbers like '1/3' or '1e-30', and symbols with SymPy"
            ) from None
    if isinstance(x, flint.arb | flint.acb):
        return _from_ball(flint.acb(x))
    raise ValueError(f"a {type(x).__name__} is not a number")


def _from_mpmath(x: mpmath.mpf | mpmath.mpc) -> sympy.Expr:
    import sympy

    real, imaginary = (sympy.Float(part, precision=x.context.prec) for part in (x.real, x.imag))
    return real + sympy.I * imaginary


def _from_ball(z: flint.acb) -> _RationalParts:
    if not (z.is_exact() and z.is_finite()):
        raise ValueError("a ball with a radius is not one number; pass its mid()")
    return dyadic(z.real), dyadic(z.imag)


def _elements(parts: list[_RationalParts | sympy.Expr], reading: str | None) -> tuple[Field, list[Element]]:
    """A field that holds all entries, and them as its elements."""
    if all(isinstance(x, tuple) for x in parts):
        if any(imaginary for _, imaginary in parts):
            return GAUSSIAN, [GAUSSIAN.from_coordinates(list(x)) for x in parts]
        return QQ, [real for real, _ in parts]
    import sympy

    from ctrlalg.reading.expressions import to_field, without_floats

    expressions = []
    for x in parts:
        if isinstance(x, tuple):
            expressions.append(QQ.to_sympy(x[0]) + sympy.I * QQ.to_sympy(x[1]))
        else:
            expressions.append(without_floats(x, reading))
    return to_field(expressions)
