"""The functions of MATLAB itself that are evaluated. Each takes an `Arithmetic`, and then its arguments."""

from __future__ import annotations

import operator
from collections.abc import Callable

import numpy as np
from flint import acb, arb, fmpq

from ctrlalg.systems.files.matlab import numbers
from ctrlalg.systems.files.matlab.arrays import (
    Arithmetic,
    Array,
    as_array,
    as_matrix,
    as_number,
    as_vector,
    integers,
    row,
    scalar,
    subscript_ranges,
)
from ctrlalg.systems.files.matlab.numbers import NotEvaluated, Number
from ctrlalg.systems.files.matlab.values import Cells, Held

# In steps of `Arithmetic`.
_COST_OF_A_BALL_FUNCTION = 10


def _sizes(arguments: tuple[Held, ...]) -> list[int]:
    """The arguments of ``zeros``, where one number gives a square."""
    sizes = [max(size, 0) for argument in arguments for size in integers(argument)]
    if len(sizes) > 3 or (len(arguments) > 1 and len(sizes) != len(arguments)) or (arguments and not sizes):
        raise NotEvaluated("an array of such sizes")
    return sizes if len(sizes) > 1 else (sizes or [1]) * 2


def _eye(arithmetic: Arithmetic, *arguments: Held) -> Array:
    sizes = _sizes(arguments)
    if len(sizes) != 2:
        raise NotEvaluated("eye with three sizes")
    return arithmetic.identity(*sizes)


def _diag(arithmetic: Arithmetic, value: Held, offset: Held | None = None) -> Array:
    M = as_matrix(value)
    k = 0 if offset is None else integers(scalar(as_number(offset)))[0]
    if not M.size or (1 not in M.shape and not -len(M) < k < M.shape[1]):
        raise NotEvaluated("an empty diagonal")
    if 1 not in M.shape:
        return M.diagonal(k).reshape(-1, 1)
    result = arithmetic.constant([M.size + abs(k)] * 2, 0)
    for i, z in enumerate(M.flat):
        result[i + max(-k, 0), i + max(k, 0)] = z
    return result


def _blkdiag(arithmetic: Arithmetic, first: Held, *others: Held) -> Array:
    blocks = [as_matrix(block) for block in (first, *others)]
    result = arithmetic.constant([sum(block.shape[axis] for block in blocks) for axis in (0, 1)], 0)
    top = left = 0
    for block in blocks:
        rows, columns = block.shape
        result[top : top + rows, left : left + columns] = block
        top, left = top + rows, left + columns
    return result


def _kron(arithmetic: Arithmetic, left: Held, right: Held) -> Array:
    A, B = as_matrix(left), as_matrix(right)
    if not (A.size and B.size):
        raise NotEvaluated("kron of an empty matrix")
    arithmetic.spend(A.size * B.size, A, B)
    return arithmetic.each(numbers.bounded, np.kron(A, B))


def _repmat(arithmetic: Arithmetic, block: Held, *counts: Held) -> Array:
    return _kron(arithmetic, arithmetic.constant(_sizes(counts), 1), block)


def _reshape(_: Arithmetic, value: Held, *arguments: Held) -> Array:
    sizes, array = [size for argument in arguments for size in integers(argument)], as_array(value)
    if len(sizes) != 2 or len(arguments) > 2 or min(sizes) < 1 or sizes[0] * sizes[1] != array.size:
        raise NotEvaluated("reshape to such sizes")
    return array.reshape(sizes, order="F")


def _size(_: Arithmetic, value: Held, axis: Held | None = None) -> Array:
    shape = as_array(value).shape
    if axis is None:
        return row([fmpq(size) for size in shape])
    k = integers(scalar(as_number(axis)))[0]
    if k < 1:
        raise NotEvaluated("size along such an axis")
    return scalar(shape[k - 1] if k <= len(shape) else 1)


def sizes_of(value: Held, count: int) -> list[Held]:
    """The outputs of ``[m, n] = size(value)``."""
    return [scalar(size) for size in subscript_ranges(as_array(value).shape, count)]


def _length(_: Arithmetic, value: Held) -> Array:
    array = as_array(value)
    return scalar(max(array.shape) if array.size else 0)


def _inv(arithmetic: Arithmetic, value: Held) -> Array:
    M = as_matrix(value)
    return arithmetic.solve(M, arithmetic.identity(len(M), len(M)))


def _sum(arithmetic: Arithmetic, value: Held) -> Array:
    M = as_matrix(value)
    M = M.reshape(-1, 1) if len(M) == 1 or M.shape == (0, 0) else M
    return arithmetic.product(arithmetic.constant((1, len(M)), 1), M)


def poly(arithmetic: Arithmetic, roots: Held) -> Array:
    coefficients: list[Number] = [fmpq(1)]
    for root in as_vector(roots):
        coefficients = arithmetic.convolution(coefficients, [fmpq(1), -root])
    return row(coefficients)


def _conv(arithmetic: Arithmetic, first: Held, other: Held) -> Array:
    product = row(arithmetic.convolution(as_vector(first), as_vector(other)))
    are_columns = {len(M) > 1 for M in (as_array(first), as_array(other)) if M.size > 1}
    if len(are_columns) > 1:
        raise NotEvaluated("conv of a row and a column")
    return product.T if True in are_columns else product


def _struct(_: Arithmetic, *arguments: Held) -> Held:
    names, values = arguments[::2], arguments[1::2]
    if len(names) != len(values) or any(isinstance(value, Cells) for value in values):
        raise NotEvaluated("struct with cells")
    if not all(isinstance(name, str) and name.isidentifier() for name in names):
        raise NotEvaluated("struct with such names")
    return {str(name): value for name, value in zip(names, values)}


def _absolute(z: Number) -> Number:
    return numbers.bounded(abs(numbers.as_ball(z)) if isinstance(z, numbers.Complex) else abs(z))


def _real_only(function: Callable[[acb], acb]) -> Callable[[acb], acb]:
    """MATLAB and Octave differ on the branch cuts of the inverse functions."""

    def checked(z: acb) -> acb:
        value = function(z)
        if not (z.imag == 0 and value.imag == 0):
            raise NotEvaluated("an inverse sine, cosine or tangent that is not real")
        return value

    return checked


def _atan2(arithmetic: Arithmetic, y: Held, x: Held) -> Array:
    point = [numbers.as_ball(as_number(part)) for part in (x, y)]
    if not all(part.imag == 0 for part in point) or (point[1] == 0 and not point[0].real > 0):
        raise NotEvaluated("atan2 on its branch cut")
    arithmetic.spend(_COST_OF_A_BALL_FUNCTION)
    return scalar(numbers.bounded(arb.atan2(point[1].real, point[0].real)))


def _entry_by_entry(
    function: Callable[[Number], Number], cost: int = 1
) -> Callable[[Arithmetic, Held], Array]:
    return lambda arithmetic, value: arithmetic.each(function, as_array(value), cost)


_OF_BALLS: dict[str, Callable[[acb], acb]] = {
    **{name: operator.methodcaller(name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan")},
    **{name: operator.methodcaller(name) for name in ("sinh", "cosh", "tanh", "cot", "sec", "csc")},
    **{name: _real_only(operator.methodcaller(name)) for name in ("asin", "acos", "atan")},
    "log10": lambda z: z.log() / acb(10).log(),
    "log2": lambda z: z.log() / acb(2).log(),
    "sind": lambda z: (z / 180).sin_pi(),
    "cosd": lambda z: (z / 180).cos_pi(),
    "tand": lambda z: (z / 180).tan_pi(),
    "deg2rad": lambda z: z * acb.pi() / 180,
    "rad2deg": lambda z: z * 180 / acb.pi(),
}
FUNCTIONS: dict[str, Callable[..., Held]] = {
    **{name: _entry_by_entry(numbers.analytic(f), _COST_OF_A_BALL_FUNCTION) for name, f in _OF_BALLS.items()},
    **dict.fromkeys(("i", "j"), lambda _: scalar(numbers.Complex(fmpq(0), fmpq(1)))),
    **dict.fromkeys(("double", "full", "sparse"), lambda _, value: as_array(value)),
    "pi": lambda _: scalar(arb.pi()),
    "true": lambda _: True,
    "false": lambda _: False,
    "abs": _entry_by_entry(_absolute),
    "conj": _entry_by_entry(numbers.conjugate),
    "real": _entry_by_entry(lambda z: numbers.parts(z)[0]),
    "imag": _entry_by_entry(lambda z: numbers.parts(z)[1]),
    "atan2": _atan2,
    "zeros": lambda arithmetic, *sizes: arithmetic.constant(_sizes(sizes), 0),
    "ones": lambda arithmetic, *sizes: arithmetic.constant(_sizes(sizes), 1),
    "eye": _eye,
    "diag": _diag,
    "blkdiag": _blkdiag,
    "kron": _kron,
    "repmat": _repmat,
    "reshape": _reshape,
    "horzcat": lambda arithmetic, *blocks: arithmetic.joined([*map(as_matrix, blocks)], 1),
    "vertcat": lambda arithmetic, *blocks: arithmetic.joined([*map(as_matrix, blocks)], 0),
    "transpose": lambda arithmetic, value: arithmetic.transposed(as_array(value), conjugate=False),
    "ctranspose": lambda arithmetic, value: arithmetic.transposed(as_array(value), conjugate=True),
    "size": _size,
    "length": _length,
    "numel": lambda _, value: scalar(as_array(value).size),
    "sum": _sum,
    "inv": _inv,
    "expm": lambda arithmetic, value: arithmetic.exponential(as_matrix(value)),
    "poly": poly,
    "conv": _conv,
    "struct": _struct,
}
