"""Balls: their end points and norms, and rounding them to the nearest doubles."""

import math
import sys
from typing import Protocol

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpz

from ctrlalg.algebra.numbers.floors import GENERAL, NEGLIGIBLE_BITS, Floor
from ctrlalg.errors import DoubleRangeError
from ctrlalg.runtime.precision import precision

_UNDERFLOW = arb((1, -1075))  # Whatever is no larger rounds to zero.
# A constant such as exp(exp(100)) has a ball, but a power of two beyond this would fill the memory.
_LARGEST_EXPONENT = 2**30
# Up to this order, forming all of M M' in Arb is quicker than copying M into one row.
_SMALL_ORDER = 16


def dyadic(x: arb) -> fmpq:
    """The value of an exact ball, such as a midpoint or a radius."""
    mantissa, exponent = x.man_exp()
    if abs(exponent) > _LARGEST_EXPONENT:
        raise DoubleRangeError(
            f"the number {x.str(3, radius=False)} is too far from 1 to write out; rescale the data"
        )
    if exponent >= 0:
        return fmpq(mantissa << int(exponent))
    return fmpq(mantissa, fmpz(1) << int(-exponent))


def end_points(x: arb) -> tuple[fmpq, fmpq]:
    """The exact lower and upper end of a finite ball."""
    middle, radius = dyadic(x.mid()), dyadic(x.rad())
    return middle - radius, middle + radius


def nearest_double(x: fmpq) -> float:
    """Round to nearest, ties to even: Python's division of integers is correctly rounded."""
    try:
        return int(x.p) / int(x.q) + 0.0
    except OverflowError:
        raise DoubleRangeError from None


def double_below(x: fmpq) -> float:
    """The greatest double that is at most x, which may be minus infinity."""
    if abs(x) > fmpq(*sys.float_info.max.as_integer_ratio()):
        return sys.float_info.max if x > 0 else -math.inf
    value = nearest_double(x)
    return value if fmpq(*value.as_integer_ratio()) <= x else math.nextafter(value, -math.inf)


def double_above(x: fmpq) -> float:
    """The least double that is at least x. Raises `DoubleRangeError` if that is infinite."""
    value = 0.0 - double_below(-x)
    if value == math.inf:
        raise DoubleRangeError
    return value


def round_ball(x: arb) -> float | None:
    """The double nearest to every point of `x`, or None if that needs a smaller ball.

    A ball that holds the point half way between two doubles is rounded as that tie, once its radius
    is negligible beside it.
    """
    if not x.is_finite():
        return None
    if x.contains(0):
        return 0.0 if x.abs_upper() <= _UNDERFLOW else None
    # FLINT's own rounding is the nearest in the normal range, and rounding is monotone.
    if (quick := float(x.lower())) == float(x.upper()) and 1e-300 < abs(quick) < 1e300:
        return quick
    if x.abs_upper() <= _UNDERFLOW:
        return 0.0
    low, high = end_points(x)
    near, far = (low, high) if low > 0 else (high, low)
    first = nearest_double(near)
    try:
        last = nearest_double(far)
    except DoubleRangeError:
        last = math.copysign(math.inf, first)
    if first == last:
        return first
    if (high - low) * 2 ** (NEGLIGIBLE_BITS - 1) > abs(near):
        return None
    if not math.isfinite(last):
        raise DoubleRangeError  # The tie above the largest double overflows.
    return nearest_double((fmpq(*first.as_integer_ratio()) + fmpq(*last.as_integer_ratio())) / 2)


def size_bound(x: arb) -> float:
    """An exponent e with ``|x| < 2^e``, for a ball that is not exactly zero."""
    if not x.is_finite():
        return math.inf
    mantissa, exponent = x.abs_upper().man_exp()
    return float(exponent + mantissa.bit_length())


def largest_entry(balls: acb_mat | arb_mat) -> arb:
    """An exact lower bound on the largest modulus."""
    with precision(64):
        return max((x.abs_lower() for x in balls.entries() if x.is_finite()), default=arb(0))


def round_balls(balls: acb_mat | arb_mat, floor: Floor = GENERAL) -> np.ndarray | None:
    """The correctly rounded matrix (complex for ``acb_mat``), or None if that needs smaller balls."""
    parts, width = balls.entries(), 1
    if isinstance(balls, acb_mat):
        parts, width = [part for z in parts for part in (z.real, z.imag)], 2
    shape = balls.nrows(), width * balls.ncols()
    values = [round_ball(part) for part in parts]
    bounds = None
    if None in values:
        sizes = [size_bound(part) if value is None else -math.inf for part, value in zip(parts, values)]
        bounds = np.array(sizes).reshape(shape)
    result = floor.settle(np.array([value or 0.0 for value in values]).reshape(shape), width, bounds)
    if result is None or width == 1:
        return result
    return result.view(complex)


def widened(z: acb, radius: arb, real: bool = False) -> acb:
    """`z` with `radius` added around it; along the real line only if `real`."""
    error = arb(0, radius.abs_upper())
    return acb(z.real + error) if real else z + acb(error, error)


def adjoint(M: acb_mat | arb_mat) -> acb_mat | arb_mat:
    """The conjugate transpose."""
    return M.transpose() if isinstance(M, arb_mat) else M.conjugate().transpose()


def frobenius(M: acb_mat | arb_mat) -> arb:
    """An exact upper bound on the Frobenius norm of every member, hence on the 2-norm.

    It is infinite if an entry is not finite. The square of the norm is the trace of M M'.
    """
    rows, columns = M.nrows(), M.ncols()
    if min(rows, columns) > _SMALL_ORDER:
        M = type(M)(1, rows * columns, M.entries())
    elif rows > columns:
        M = M.transpose()
    square = (M * adjoint(M)).trace().real
    if not square.is_finite():
        return arb("inf")
    return square.abs_upper().sqrt().upper()


class ExactNumber(Protocol):
    """An exact number that can be rounded and enclosed, such as an `Algebraic`."""

    def __complex__(self) -> complex: ...

    def ball(self, bits: int) -> acb: ...


def root_as_complex(root: ExactNumber) -> complex:
    """The nearest complex double, for showing and sorting. A part beyond the doubles' range is infinite."""
    try:
        return complex(root)
    except DoubleRangeError:
        return complex(root.ball(64))
