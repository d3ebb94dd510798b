"""MATLAB's operators and subscripts, on arrays of `Number`. No array is changed in place."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from flint import acb_mat, fmpq, fmpq_mat

from ctrlalg.runtime.limits import ORDER, SCRIPT_STEPS
from ctrlalg.systems.files.matlab import numbers
from ctrlalg.systems.files.matlab.numbers import NotEvaluated, Number

# It has two axes, or three if it has pages.
Array: TypeAlias = np.ndarray
# Subscripts from 1, or a slice for a colon.
Subscript: TypeAlias = np.ndarray | slice

_ELEMENTWISE: dict[str, Callable[[Any, Any], Number]] = {
    "+": operator.add,
    "-": lambda x, y: x + -y,
    ".*": operator.mul,
    "./": lambda x, y: x * numbers.reciprocal(y),
    ".\\": lambda x, y: y * numbers.reciprocal(x),
    ".^": numbers.power,
}


def filled(shape: Sequence[int], entries: Iterable[Number]) -> Array:
    """The entries are listed row by row."""
    array = np.empty(math.prod(shape), dtype=object)
    array[:] = list(entries)
    return array.reshape(shape)


def scalar(z: Number | int) -> Array:
    return filled((1, 1), [fmpq(z) if isinstance(z, int) else z])


def row(entries: Sequence[Number]) -> Array:
    return filled((1, len(entries)), entries)


def as_array(value: object) -> Array:
    if not isinstance(value, np.ndarray):
        raise NotEvaluated("an operation on something other than numbers")
    return value


def as_matrix(value: object) -> Array:
    if as_array(value).ndim != 2:
        raise NotEvaluated("a matrix operation on an array with pages")
    return as_array(value)


def as_vector(value: object) -> list[Number]:
    if min(as_matrix(value).shape) > 1:
        raise NotEvaluated("a matrix in place of a vector")
    return list(as_matrix(value).flat)


def as_number(value: object) -> Number:
    if as_array(value).size != 1:
        raise NotEvaluated("a matrix in place of one number")
    return as_array(value).item()


def integers(value: object) -> list[int]:
    """The entries, column by column."""
    found = [numbers.whole(z) for z in as_array(value).ravel(order="F")]
    if None in found:
        raise NotEvaluated("a size or a subscript that is no whole number")
    return [k for k in found if k is not None]


def _squeezed(array: Array) -> Array:
    return array[:, :, 0] if array.shape[2:] == (1,) else array


def _paged(array: Array) -> Array:
    return array if array.ndim == 3 else array[:, :, None]


class Arithmetic:
    """Counts its `steps`, each of which is about one operation on short numbers."""

    def __init__(self) -> None:
        self.steps = 0
        # Long whole numbers that the script writes as floats, such as 1.2345678901234567e20.
        self.written_as_floats: set[fmpq] = set()

    def literal(self, text: str) -> Array:
        z = numbers.literal(text)
        if isinstance(z, fmpq) and z.q == 1 and z.height_bits() >= 50 and not text.lstrip("-").isdigit():
            self.written_as_floats.add(abs(z))
        return scalar(z)

    def spend(self, steps: int, *operands: Array) -> None:
        """One operation may take half of what is left, so a large unused array leaves room for the model."""
        SCRIPT_STEPS.check(self.steps + 2 * steps)
        longest = max((numbers.bits(z) for array in operands for z in array.flat), default=0)
        steps *= 1 + longest // 128
        SCRIPT_STEPS.check(self.steps + 2 * steps)
        self.steps += steps + sum(array.size for array in operands) // 4

    def constant(self, shape: Sequence[int], z: int) -> Array:
        ORDER.check(max(shape))
        self.spend(math.prod(max(size, 1) for size in shape) // 4)
        return _squeezed(np.full(shape, fmpq(z), dtype=object))

    def identity(self, rows: int, columns: int) -> Array:
        array = self.constant((rows, columns), 0)
        np.fill_diagonal(array, fmpq(1))
        return array

    def each(self, function: Callable[[Number], Number], array: Array, cost: int = 1) -> Array:
        self.spend(cost * array.size, array)
        return filled(array.shape, map(function, array.flat))

    def transposed(self, array: Array, conjugate: bool) -> Array:
        return self.each(numbers.conjugate, as_matrix(array).T) if conjugate else as_matrix(array).T

    def binary(self, symbol: str, left: Array, right: Array) -> Array:
        by_scalar = {"*": 1 in (left.size, right.size), "/": right.size == 1, "\\": left.size == 1}
        if by_scalar.get(symbol) or (symbol == "^" and left.size == right.size == 1):
            symbol = "." + symbol
        if symbol in _ELEMENTWISE:
            return self._elementwise(symbol, left, right)
        left, right = as_matrix(left), as_matrix(right)
        if symbol == "*":
            return self.product(left, right)
        if symbol == "\\":
            return self.solve(left, right)
        if symbol == "/":
            return self.solve(right.T, left.T).T
        if symbol == "^":
            return self._matrix_power(left, right)
        raise NotEvaluated(f"the operator {symbol}")

    def _elementwise(self, symbol: str, left: Array, right: Array) -> Array:
        try:
            lefts, rights = np.broadcast_arrays(_paged(left), _paged(right))
        except ValueError:
            raise NotEvaluated(f"{symbol.lstrip('.')} between arrays of different sizes") from None
        self.spend(lefts.size * (20 if symbol == ".^" else 1), left, right)
        entries = map(_ELEMENTWISE[symbol], lefts.flat, rights.flat)
        return _squeezed(filled(lefts.shape, map(numbers.bounded, entries)))

    def product(self, left: Array, right: Array) -> Array:
        (m, n), (inner, k) = left.shape, right.shape
        if n != inner:
            raise NotEvaluated("a product of matrices whose sizes do not fit")
        if _is_rational(left) and _is_rational(right):
            self.spend(m * k * (1 + n // 16), left, right)
            entries = (_rational(left) * _rational(right)).entries()
        else:
            self.spend(m * k * n, left, right)
            entries = (left @ right).flat if n else [fmpq(0)] * (m * k)
        return filled((m, k), map(numbers.bounded, entries))

    def solve(self, left: Array, right: Array) -> Array:
        n, k = right.shape
        if left.shape != (n, n) or not n:
            raise NotEvaluated("a division by a matrix that is not square, or does not fit")
        self.spend(n * (n + k) * (1 + n * n // 64), left, right)
        try:
            if _is_rational(left) and _is_rational(right):
                return filled((n, k), map(numbers.bounded, _rational(left).solve(_rational(right)).entries()))
            return filled((n, k), map(numbers.from_ball, _balls(left).solve(_balls(right)).entries()))
        except ZeroDivisionError:
            raise NotEvaluated("a division by a singular matrix") from None

    def _matrix_power(self, base: Array, exponent: Array) -> Array:
        k, n = numbers.whole(as_number(exponent)), len(base)
        if k is None or base.shape != (n, n) or abs(k) > 2**20:
            raise NotEvaluated("such a power of a matrix")
        result = self.identity(n, n)
        if k < 0:
            base = self.solve(base, result)
        for digit in f"{abs(k):b}":
            result = self.product(result, result)
            if digit == "1":
                result = self.product(result, base)
        return result

    def exponential(self, array: Array) -> Array:
        n = len(array)
        if as_matrix(array).shape != (n, n) or not all(abs(numbers.as_ball(z)) < 2**20 for z in array.flat):
            raise NotEvaluated("the exponential of such a matrix")
        self.spend(100 + 4 * n**3, array)
        return filled((n, n), map(numbers.from_ball, _balls(array).exp().entries()))

    def convolution(self, first: Sequence[Number], other: Sequence[Number]) -> list[Number]:
        if not (first and other):
            raise NotEvaluated("a polynomial without coefficients")
        self.spend(len(first) * len(other), row(first), row(other))
        return list(map(numbers.bounded, np.convolve(row(first)[0], row(other)[0])))

    def colon(self, start: Number, step: Number, stop: Number) -> Array:
        if not (isinstance(start, fmpq) and isinstance(step, fmpq) and isinstance(stop, fmpq)):
            raise NotEvaluated("a range of irrational numbers")
        count = max(int(((stop - start) / step).floor()) + 1, 0) if step else 0
        ORDER.check(count)  # So a long time vector takes no work.
        self.spend(count, row([start, step]))
        return row([start + k * step for k in range(count)])

    def joined(self, blocks: Sequence[Array], axis: int) -> Array:
        """Side by side if the axis is 1, and one below the other if it is 0."""
        blocks = [as_matrix(block) for block in blocks if block.shape != (0, 0)]
        if len({block.shape[1 - axis] for block in blocks}) > 1:
            blocks = [block for block in blocks if block.shape not in ((1, 0), (0, 1))]
        if len({block.shape[1 - axis] for block in blocks}) > 1:
            raise NotEvaluated("a matrix whose rows or blocks differ in length")
        self.spend(sum(block.size for block in blocks) // 4)
        return np.concatenate(blocks, axis) if blocks else np.empty((0, 0), dtype=object)

    def picked(self, array: Array, subscripts: Sequence[Subscript]) -> Array:
        """``array(subscripts)``."""
        if not subscripts:
            return array
        sizes = subscript_ranges(array.shape, len(subscripts))
        positions = [_positions(subscript, size) for subscript, size in zip(subscripts, sizes)]
        if any(max(along, default=-1) >= size for along, size in zip(positions, sizes)):
            raise NotEvaluated("a subscript past the end")
        self.spend(math.prod(map(len, positions)) // 4 + array.size // 100)
        found = array.reshape(sizes, order="F")[np.ix_(*positions)]
        if len(subscripts) > 1:
            return _squeezed(found)
        if isinstance(subscripts[0], slice):
            return found.reshape(-1, 1)
        shape = subscripts[0].shape
        if array.ndim == 3 and array.shape[:2] == (1, 1):
            raise NotEvaluated("one subscript into pages of numbers")
        if array.size != 1 and array.ndim == 2 and 1 in array.shape and 1 in shape:
            # A vector keeps its direction.
            shape = (1, found.size) if array.shape[0] == 1 else (found.size, 1)
        return found.reshape(shape, order="F")

    def replaced(self, array: Array, subscripts: Sequence[Subscript], new: Array) -> Array:
        """The array after ``array(subscripts) = new``, which may make it grow."""
        if not new.size or not subscripts or 1 < len(subscripts) < array.ndim:
            raise NotEvaluated("such an assignment to a part of an array")
        sizes = subscript_ranges(array.shape, len(subscripts))
        positions = [_positions(subscript, size) for subscript, size in zip(subscripts, sizes)]
        if not array.size and len(subscripts) > 1:
            positions = _fitted_colons(subscripts, positions, array, new)
        counts = [len(along) for along in positions]
        fits = [k for k in counts if k != 1] == [k for k in new.shape if k != 1]
        if not (fits or new.size == 1 or counts == [new.size]) or not all(counts):
            raise NotEvaluated("an assignment whose two sides differ in size")
        grown = [max(size, max(along) + 1) for size, along in zip(sizes, positions)]
        self.spend(math.prod(grown) // (100 if grown == sizes else 4) + math.prod(counts) // 4)
        result = np.full(grown, fmpq(0), dtype=object)
        result[tuple(map(slice, sizes))] = array.reshape(sizes, order="F")
        result[np.ix_(*positions)] = new.reshape(counts if new.size > 1 else (), order="F")
        if len(subscripts) > 1:
            return _squeezed(result)
        if grown == sizes:
            return result.reshape(array.shape, order="F")
        if array.ndim == 3 or (array.shape != (0, 0) and 1 not in array.shape) or array.shape == (0, 1):
            raise NotEvaluated("one subscript past the end of a matrix")
        return result.reshape((-1, 1) if len(array) > 1 else (1, -1))


def subscript_ranges(shape: Sequence[int], count: int) -> list[int]:
    """The value of ``end`` in each of so many subscripts. The last runs through all further axes."""
    if count > 3:
        raise NotEvaluated("more than three subscripts")
    padded = [*shape, 1, 1]
    return [*padded[: count - 1], math.prod(padded[count - 1 :])]


def _positions(subscript: Subscript, size: int) -> list[int]:
    if isinstance(subscript, slice):
        return list(range(size))
    positions = [k - 1 for k in integers(subscript)]
    if min(positions, default=0) < 0:
        raise NotEvaluated("a subscript below 1")
    return positions


def _fitted_colons(
    subscripts: Sequence[Subscript], positions: list[list[int]], array: Array, new: Array
) -> list[list[int]]:
    """In a new variable, the colons of ``A(:, :, 1) = M`` take the sizes of the value."""
    colons = [k for k, subscript in enumerate(subscripts) if isinstance(subscript, slice)]
    lengths = [new.size] if len(colons) == 1 and min(new.shape) == 1 else list(new.shape)
    others = [along for k, along in enumerate(positions) if k not in colons]
    if colons and (array.shape != (0, 0) or len(lengths) != len(colons) or any(len(x) != 1 for x in others)):
        raise NotEvaluated("a colon in a variable that has no size yet")
    fitted = dict(zip(colons, lengths))
    return [list(range(fitted[k])) if k in fitted else along for k, along in enumerate(positions)]


def _is_rational(array: Array) -> bool:
    return all(isinstance(z, fmpq) for z in array.flat)


def _rational(array: Array) -> fmpq_mat:
    return fmpq_mat(*array.shape, list(array.flat))


def _balls(array: Array) -> acb_mat:
    return acb_mat(*array.shape, list(map(numbers.as_ball, array.flat)))
