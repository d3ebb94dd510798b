"""From matrices as they were read to enclosures, scaled exactly by powers of two."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from ctrlalg.numerics.enclosures import decimals
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure, to_flint
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import (
    Array,
    Enclosure,
    binary_exponent,
    largest_part,
    ldexp,
    power_of_two,
)
from ctrlalg.reading.operands import Adjoint, Block, Floats, HermitianPart, Operand, Product
from ctrlalg.reading.scalars import shortest_decimal
from ctrlalg.runtime.precision import precision

_WORD_BYTES = 6
_WORD = 8 * _WORD_BYTES
_BAND = 1000  # So many binary orders fit into one array of doubles without underflow.
_ABSENT = -(2**60)  # The exponent of zero.


def is_binary(operand: Floats) -> bool:
    """Whether the entries are known to stand for their binary values.

    Integers below 10^15 do under every reading.
    """
    array = operand.array
    return operand.reading != "decimal" or (largest_part(array) < 1e15 and (np.rint(array) == array).all())


def load(operand: Operand, rows: Array, columns: Array, kind: type[Enclosure], bits: int) -> Enclosure:
    """Enclose ``diag(2^rows) M diag(2^columns)`` to about `bits` bits, at FLINT's current precision."""
    if isinstance(operand, Adjoint):
        return load(operand.parts[0], columns, rows, kind, bits).H
    if isinstance(operand, HermitianPart):
        M = load(operand.parts[0], rows, columns, kind, bits)
        mirror = M if np.array_equal(rows, columns) else load(operand.parts[0], columns, rows, kind, bits)
        return (M + mirror.H).scaled(-1)
    if isinstance(operand, Product):
        inner = [np.zeros(part.shape[0], dtype=np.int64) for part in operand.parts[1:]]
        scalings = zip(operand.parts, [rows, *inner], [*inner, columns])
        factors = (load(part, left, right, kind, bits) for part, left, right in scalings)
        return reduce(lambda left, right: left.times(right, bits), factors)
    if isinstance(operand, Block):
        return reduce(add, _placed_parts(operand, rows, columns, kind, bits))
    exponents = rows[:, None] + columns
    if isinstance(operand, Floats):
        return _load_floats(operand, exponents, kind, bits)
    balls = operand.exact.balls(bits + 8)
    values = (balls if operand.is_complex else balls.real).entries()
    places = np.arange(len(values)).reshape(operand.shape)
    return _gather(values, places, exponents, kind, bits)


def load_optional(
    operand: Operand | None, rows: Array, columns: Array, kind: type[Enclosure], bits: int
) -> Enclosure | None:
    """As `load`, for a matrix that may be absent."""
    return None if operand is None else load(operand, rows, columns, kind, bits)


def _placed_parts(
    operand: Block, rows: Array, columns: Array, kind: type[Enclosure], bits: int
) -> Iterator[Enclosure]:
    """Yield each part, moved to its place among zeros by exact selection matrices."""
    top = 0
    for line in operand.rows:
        left = 0
        for part in line:
            height, width = part.shape
            M = load(part, rows[top : top + height], columns[left : left + width], kind, bits)
            move_down = kind.near(np.eye(len(rows), height, -top), 1)
            move_right = kind.near(np.eye(width, len(columns), left), 1)
            yield move_down.times(M, 2 * bits).times(move_right, 2 * bits)
            left += width
        top += height


def _load_floats(operand: Floats, exponents: Array, kind: type[Enclosure], bits: int) -> Enclosure:
    """Convert the whole array at once where that is possible, and else entry by entry."""
    array, binary = operand.array, is_binary(operand)
    if binary:
        scaled = _scaled_exactly(array, exponents)
        if scaled is not None and (bits <= _BAND or kind is ArbEnclosure):
            return kind.around(scaled, bits)
    elif kind is ArbEnclosure and not operand.is_complex:
        quotient = _load_common_fraction(array, exponents)
        if quotient is not None:
            return quotient
    elif kind is DigitEnclosure and bits <= 400 and np.abs(exponents).max() <= 64:
        return _load_decimals(array, exponents, bits)  # Within these limits no word underflows.
    values, places = _read_distinct(array, binary, bits)
    return _gather(values, places, exponents, kind, bits)


def _load_common_fraction(array: Array, exponents: Array) -> ArbEnclosure | None:
    """Enclose real decimals by one division, or return None if they share no denominator."""
    fraction = decimals.common_fraction(array)
    if fraction is None:
        return None
    numerators, denominator = fraction
    scaled = _scaled_exactly(numerators, exponents)
    return None if scaled is None else ArbEnclosure(to_flint(scaled) / denominator)


def _read_distinct(array: Array, binary: bool, bits: int) -> tuple[list[arb] | list[acb], Array]:
    """Return a ball for each distinct entry, and for each entry the place of its ball in that list."""
    distinct, places = np.unique(array, return_inverse=True)
    read = arb if binary else lambda x: arb(shortest_decimal(x))
    with precision(bits + 8):
        values = [read(x) for x in distinct.real.tolist()]
        if array.dtype.kind == "c":
            values = [acb(real, read(x)) for real, x in zip(values, distinct.imag.tolist())]
    return values, places.reshape(array.shape)


def _load_decimals(array: Array, exponents: Array, bits: int) -> DigitEnclosure:
    words, errors, others = decimals.expand(array, bits)
    scale = ldexp(np.ones(array.shape), exponents)
    entry_error = arb(2 * float((errors * scale).max()))  # Twice, for a real and an imaginary part.
    total = DigitEnclosure.around(words[0] * scale, bits).widened(entry_error * arb(array.size).sqrt())
    for k, word in enumerate(words[1:], 1):
        total += DigitEnclosure.around(word * scale, bits - 52 * k)
    if others.any():
        values, places = _read_distinct(others, False, bits)
        total += _gather_in_digits(values, places, exponents, bits)
    return total


def _scaled_exactly(array: Array, exponents: Array) -> Array | None:
    """Return the scaled array, or None if an entry leaves the range of doubles."""
    if not exponents.any():
        return array
    scaled = ldexp(array, exponents)
    return scaled if (ldexp(scaled, -exponents) == array).all() else None


def _gather(
    values: list[arb] | list[acb], places: Array, exponents: Array, kind: type[Enclosure], bits: int
) -> Enclosure:
    """Enclose the matrix whose entries are the balls ``values[places] * 2^exponents``."""
    if kind is not ArbEnclosure:
        return _gather_in_digits(values, places, exponents, bits)
    pairs = zip(places.ravel().tolist(), exponents.ravel().tolist())
    entries = [values[place] * power_of_two(exponent) for place, exponent in pairs]
    matrix = arb_mat if isinstance(values[0], arb) else acb_mat
    return ArbEnclosure(matrix(*places.shape, entries))


def _gather_in_digits(
    values: list[arb] | list[acb], places: Array, exponents: Array, bits: int
) -> DigitEnclosure:
    real = _gather_part([value.real for value in values], places, exponents, bits, 1.0)
    if isinstance(values[0], arb):
        return real
    return real + _gather_part([value.imag for value in values], places, exponents, bits, 1j)


class _Words(NamedTuple):
    """Ball i lies within ``2^errors[i]`` of the sum over k of ``words[i, k] 2^(tops[i] - 48 (k + 1))``."""

    words: Array
    tops: Array
    errors: Array


def _cut_into_words(values: list[arb], count: int) -> _Words:
    """Cut each midpoint into `count` integers of 48 bits, which doubles hold."""
    signs, tops, errors, raw = [], [], [], []
    for value in values:
        mantissa, exponent = map(int, value.mid().man_exp())
        excess = mantissa.bit_length() - count * _WORD
        error = value.rad()
        if excess > 0:
            fixed = abs(mantissa) >> excess
            error += power_of_two(exponent + excess)
        else:
            fixed = abs(mantissa) << -excess
        raw.append(fixed.to_bytes(count * _WORD_BYTES))
        signs.append(-1.0 if mantissa < 0 else 1.0)
        tops.append(exponent + mantissa.bit_length() if mantissa else _ABSENT)
        errors.append(_ABSENT if error.is_zero() else binary_exponent(error))
    table = np.frombuffer(b"".join(raw), np.uint8).reshape(len(values), count, _WORD_BYTES)
    byte_weights = 256.0 ** np.arange(_WORD_BYTES)[::-1]
    words = (table @ byte_weights) * np.array(signs)[:, None]
    return _Words(words, np.array(tops), np.array(errors))


def _gather_part(
    values: list[arb], places: Array, exponents: Array, bits: int, unit: complex
) -> DigitEnclosure:
    """Enclose ``unit * values[places] * 2^exponents`` for real balls, by adding up their words."""
    count = bits // _WORD + 2
    words, tops, errors = _cut_into_words(values, count)
    scales = tops[places] + exponents
    top = int(scales.max())
    present = scales > _ABSENT // 2
    worst = int((errors[places] + exponents).max())
    entry_error = power_of_two(worst) if worst > _ABSENT // 2 else arb(0)
    # An entry far below what was asked for goes into the error.
    depth = max(bits, _BAND)
    dropped = present & (scales < top - depth)
    if dropped.any():
        entry_error += power_of_two(top - depth)
    total = DigitEnclosure([], 0, (len(places), places.shape[1]), entry_error * arb(places.size).sqrt())
    left = present & ~dropped
    while left.any():
        first = int(scales[left].max())
        band = left & (scales >= first - _BAND)
        weights = unit * ldexp(band.astype(float), np.clip(scales - first, -_BAND, 0))
        for k in range(count):
            word = DigitEnclosure.around(words[places, k] * weights, bits - k * _WORD - (top - first))
            total += word.scaled(first - _WORD * (k + 1))
        left &= ~band
    return total


def log_moduli(operand: Operand) -> Array:
    """Return rough binary logarithms of the moduli of the entries, whatever their range."""
    if isinstance(operand, Floats):
        array = operand.array
        moduli = np.maximum(abs(array.real), abs(array.imag)) if operand.is_complex else abs(array)
        return np.log2(moduli)
    if isinstance(operand, Adjoint):
        return log_moduli(operand.parts[0]).T
    if isinstance(operand, HermitianPart):
        return log_moduli(operand.parts[0])
    if isinstance(operand, Product):
        return reduce(log_product, map(log_moduli, operand.parts))
    if isinstance(operand, Block):
        return np.block([[log_moduli(part) for part in row] for row in operand.rows])
    sizes = (z.abs_upper() for z in operand.exact.balls(64).entries())
    logs = [-math.inf if size.is_zero() else float(binary_exponent(size)) for size in sizes]
    return np.array(logs).reshape(operand.shape)


def log_product(left: Array, right: Array) -> Array:
    """Return the logarithms of the product of two non-negative matrices, given theirs."""
    # Take out the largest of each row and column, which is kept finite where all are zero.
    rows = np.maximum(left.max(axis=1), -1e9)[:, None]
    columns = np.maximum(right.max(axis=0), -1e9)
    return np.log2(np.exp2(left - rows) @ np.exp2(right - columns)) + rows + columns
