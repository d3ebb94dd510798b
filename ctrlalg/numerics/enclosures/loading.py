"""From matrices as they were read to wide matrices, scaled exactly by powers of two."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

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
_ABSENT = -(2**60)  # The exponent of zero.


def is_binary(operand: Floats) -> bool:
    """Whether the entries are known to stand for their binary values.

    Integers below 10^15 do under every reading.
    """
    array = operand.array
    return operand.reading != "decimal" or (largest_part(array) < 1e15 and (np.rint(array) == array).all())


def load(operand: Operand | None, rows: Array, columns: Array, wide: type[Enclosure], bits: int) -> Any:
    """Enclose ``diag(2^rows) M diag(2^columns)`` to about `bits` bits, at FLINT's current precision."""
    if operand is None:
        return None
    if isinstance(operand, Adjoint):
        return load(operand.parts[0], columns, rows, wide, bits).H
    if isinstance(operand, HermitianPart):
        M = load(operand.parts[0], rows, columns, wide, bits)
        mirror = M if np.array_equal(rows, columns) else load(operand.parts[0], columns, rows, wide, bits)
        return (M + mirror.H).scaled(-1)
    if isinstance(operand, Product):
        inner = [np.zeros(part.shape[0], dtype=np.int64) for part in operand.parts[1:]]
        scalings = zip(operand.parts, [rows, *inner], [*inner, columns])
        factors = (load(part, left, right, wide, bits) for part, left, right in scalings)
        return reduce(lambda left, right: left.times(right, bits), factors)
    if isinstance(operand, Block):
        return _load_block(operand, rows, columns, wide, bits)
    exponents = rows[:, None] + columns
    if isinstance(operand, Floats):
        return _load_floats(operand, exponents, wide, bits)
    balls = operand.exact.balls(bits + 8)
    values = (balls if operand.is_complex else balls.real).entries()
    return _gather(values, np.arange(len(values)).reshape(operand.shape), exponents, wide, bits)


def _load_block(operand: Block, rows: Array, columns: Array, wide: type[Enclosure], bits: int) -> Any:
    """Add up the parts, each moved to its place by exact selection matrices."""
    total, top = None, 0
    for line in operand.rows:
        left = 0
        for part in line:
            height, width = part.shape
            M = load(part, rows[top : top + height], columns[left : left + width], wide, bits)
            M = wide.near(np.eye(len(rows), height, -top), 1).times(M, 2 * bits)
            M = M.times(wide.near(np.eye(width, len(columns), left), 1), 2 * bits)
            total, left = M if total is None else total + M, left + width
        top += height
    return total


def _load_floats(operand: Floats, exponents: Array, wide: type[Enclosure], bits: int) -> Any:
    array, binary = operand.array, is_binary(operand)
    if binary and (scaled := _scaled_exactly(array, exponents)) is not None:
        return wide.around(scaled, bits)
    if (
        not binary
        and wide is ArbEnclosure
        and not operand.is_complex
        and (fraction := decimals.common_fraction(array))
    ):
        numerators = _scaled_exactly(fraction[0], exponents)
        if numerators is not None:
            return ArbEnclosure(to_flint(numerators) / fraction[1])
    if not binary and wide is DigitEnclosure and bits <= 400 and np.abs(exponents).max() <= 64:
        return _load_decimals(array, exponents, bits)
    return _load_distinct(array, binary, exponents, wide, bits)


def _load_distinct(array: Array, binary: bool, exponents: Array, wide: type[Enclosure], bits: int) -> Any:
    """Read each distinct entry by itself."""
    distinct, places = np.unique(array, return_inverse=True)
    read = arb if binary else lambda x: arb(shortest_decimal(x))
    with precision(bits + 8):
        values = [read(x) for x in distinct.real.tolist()]
        if array.dtype.kind == "c":
            values = [acb(real, read(x)) for real, x in zip(values, distinct.imag.tolist())]
    return _gather(values, places.reshape(array.shape), exponents, wide, bits)


def _load_decimals(array: Array, exponents: Array, bits: int) -> DigitEnclosure:
    words, bounds, others = decimals.expand(array, bits)
    scale = ldexp(np.ones(array.shape), exponents)
    total = DigitEnclosure.around(words[0] * scale, bits).widened(
        arb(2 * float((bounds * scale).max())) * arb(array.size).sqrt()
    )
    for k, word in enumerate(words[1:], 1):
        total += DigitEnclosure.around(word * scale, bits - 52 * k)
    return total + _load_distinct(others, False, exponents, DigitEnclosure, bits) if others.any() else total


def _scaled_exactly(array: Array, exponents: Array) -> Array | None:
    """Return the scaled array, or None if an entry leaves the range of doubles."""
    if not exponents.any():
        return array
    scaled = ldexp(array, exponents)
    return scaled if (ldexp(scaled, -exponents) == array).all() else None


def _gather(values: list[Any], places: Array, exponents: Array, wide: type[Enclosure], bits: int) -> Any:
    """Enclose the matrix whose entries are the balls ``values[places] * 2^exponents``."""
    is_real = isinstance(values[0], arb)
    if wide is ArbEnclosure:
        pairs = zip(places.ravel().tolist(), exponents.ravel().tolist())
        kind = arb_mat if is_real else acb_mat
        return ArbEnclosure(
            kind(*places.shape, [values[place] * power_of_two(exponent) for place, exponent in pairs])
        )
    real = _gather_limbs([value.real for value in values], places, exponents, bits, 1.0)
    if is_real:
        return real
    return real + _gather_limbs([value.imag for value in values], places, exponents, bits, 1j)


def _gather_limbs(
    values: list[arb], places: Array, exponents: Array, bits: int, unit: complex
) -> DigitEnclosure:
    """Cut each midpoint into words of 48 bits, which doubles hold, and add up the words."""
    count = bits // _WORD + 2
    signs, tops, errors, raw = [], [], [], []
    for value in values:
        mantissa, exponent = map(int, value.mid().man_exp())
        excess = mantissa.bit_length() - count * _WORD
        fixed = abs(mantissa) >> excess if excess > 0 else abs(mantissa) << -excess
        raw.append(fixed.to_bytes(count * _WORD_BYTES))
        signs.append(-1.0 if mantissa < 0 else 1.0)
        tops.append(exponent + mantissa.bit_length() if mantissa else _ABSENT)
        error = value.rad() + power_of_two(exponent + excess) if excess > 0 else value.rad()
        errors.append(_ABSENT if error.is_zero() else binary_exponent(error))
    table = np.frombuffer(b"".join(raw), np.uint8).reshape(len(values), count, _WORD_BYTES)
    words = table @ 256.0 ** np.arange(_WORD_BYTES)[::-1] * np.array(signs)[:, None]
    scales = np.array(tops)[places] + exponents
    top, worst = int(scales.max()), int((np.array(errors)[places] + exponents).max())
    present = scales > _ABSENT // 2
    # An entry 1000 binary orders below the largest would underflow; it goes into the error.
    dropped = present & (scales < top - 1000)
    weights = unit * ldexp((present & ~dropped).astype(float), np.maximum(scales - top, -1000))
    error = (power_of_two(worst) if worst > _ABSENT // 2 else arb(0)) + (
        power_of_two(top - 1000) if dropped.any() else 0
    )
    total = DigitEnclosure([], 0, (len(places), places.shape[1]), error * arb(places.size).sqrt())
    for k in range(count if present.any() else 0):
        word = DigitEnclosure.around(words[places, k] * weights, bits - k * _WORD)
        total += word.scaled(top - _WORD * (k + 1))
    return total


def log_moduli(operand: Operand) -> Array:
    """Return rough binary logarithms of the moduli of the entries, whatever their range."""
    if isinstance(operand, Floats):
        array = operand.array
        return np.log2(np.maximum(abs(array.real), abs(array.imag)) if operand.is_complex else abs(array))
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
    rows, columns = np.maximum(left.max(axis=1), -1e9)[:, None], np.maximum(right.max(axis=0), -1e9)
    return np.log2(np.exp2(left - rows) @ np.exp2(right - columns)) + rows + columns
