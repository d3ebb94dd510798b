"""From an enclosure to the nearest doubles, entry by entry and mostly without a Python loop."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from ctrlalg.algebra.balls import NEGLIGIBLE_BITS, round_ball
from ctrlalg.numerics.enclosures.in_doubles import above, below
from ctrlalg.numerics.enclosures.interface import Array, Enclosure, binary_exponent, ldexp, power_of_two

# Below this, in units of the norm, two doubles an entry no longer describe the midpoint.
_FLOOR = 2.0**-800
_NO_EXPONENT = -(2**60)
# An estimated entry this far below the largest is probably the noise around a zero.
_NOISE = 2.0**-36


class ScaledEnclosure(NamedTuple):
    """Each entry of the true matrix lies within `radius` of `mid`, both times ``2^exponents``."""

    mid: Enclosure
    radius: arb
    exponents: Array
    hermitian: bool

    def balls(self) -> acb_mat:
        entries = zip(self.mid.entries(), self.exponents.ravel().tolist())
        return acb_mat(*self.mid.shape, [self._ball(value, exponent) for value, exponent in entries])

    def ball(self, row: int, column: int) -> arb | acb:
        """Return one entry of `balls`."""
        return self._ball(self.mid.entry(row, column), int(self.exponents[row, column]))

    def _ball(self, value: arb | acb, exponent: int) -> arb | acb:
        if isinstance(value, acb):
            return acb(self._ball(value.real, exponent), self._ball(value.imag, exponent))
        mantissa, own = value.man_exp()
        return arb((mantissa, own + exponent), self.radius * power_of_two(exponent))

    def parts(self, array: Array) -> tuple[Array, Array, Array]:
        """Return the real numbers in `array`, their exponents, and where they are known to be zero.

        In a complex array, each column of real parts is followed by that of the imaginary parts.
        """
        if array.dtype.kind != "c":
            return array, self.exponents, np.zeros(array.shape, dtype=bool)
        parts = np.ascontiguousarray(array).view(float)
        known_zero = np.zeros(parts.shape, dtype=bool)
        if self.hermitian:
            np.fill_diagonal(known_zero[:, 1::2], True)
        return parts, self.exponents.repeat(2, axis=1), known_zero


def deciding_radius(estimate: ScaledEnclosure) -> arb | None:
    """Guess a radius that decides the rounding of every entry; None if the estimate is zero.

    A ball of radius r around x holds a rounding boundary with a chance of at most ``2^54 r / |x|``.
    An entry that looks like noise is probably zero, which only a negligible radius decides.
    """
    scale = binary_exponent(estimate.mid.norm())
    if abs(scale) <= 500:
        scale = 0  # Doubles hold it as it is.
    parts, exponents, known_zero = estimate.parts(estimate.mid.scaled(-scale).floats())
    sizes = np.abs(parts)
    largest = sizes.max()
    if not largest:
        return None
    sizes[known_zero] = largest
    if sizes.min() > largest * _NOISE:
        # The chances of all entries then add up to 1/16.
        return arb(1 / float((1 / sizes).sum())) * power_of_two(scale - 58)
    top = (np.frexp(sizes)[1] + exponents)[sizes > largest * _NOISE].max()
    return power_of_two(int(top - exponents.max()) + scale - NEGLIGIBLE_BITS - 4)


def round_enclosure(enclosure: ScaledEnclosure) -> Array | None:
    """Return the nearest doubles, or None if that needs a smaller radius.

    An entry whose rounding is open is rounded anyway once its radius is at most 2^-160 of the
    largest entry: to zero if its ball holds zero, and to even if it holds a tie.
    """
    bound = enclosure.mid.norm() + enclosure.radius
    if bound.is_zero():
        return np.zeros(enclosure.mid.shape)
    scale = binary_exponent(bound)
    expansion = enclosure.mid.expansion(scale)
    high, exponents, known_zero = enclosure.parts(expansion.high)
    low, _, _ = enclosure.parts(expansion.low)
    shifts = exponents + scale  # From here on, each number is in units of 2^shifts.
    sizes = np.abs(high)
    radius = above(float((enclosure.radius * power_of_two(-scale)).upper()) + _FLOOR, 2)
    # The true entry lies within `error` of high + low, so within `distance` of high.
    error = above(radius + 2.0**-90 * sizes, 2)
    distance = above(np.abs(low) + error)
    orders = np.frexp(sizes)[1] + shifts
    normal = (orders > -1021) & (orders <= 1024) & (sizes > 0)
    half_gap = (sizes - np.nextafter(sizes, 0)) / 2  # Below a power of two, the gap is the smaller one.
    done = (normal & (distance < half_gap)) | known_zero
    result = np.where(known_zero, 0.0, ldexp(high, shifts))
    if not done.all():
        # 2^top is a lower bound of the largest entry.
        least = below(sizes - distance)
        top = int(np.where(least > 0, np.frexp(least)[1] - 1 + shifts, _NO_EXPONENT).max())
        negligible = np.frexp(error)[1] + shifts <= top - NEGLIGIBLE_BITS
        underflows = np.frexp(above(sizes + distance))[1] + shifts <= -1075
        zero = ~done & (underflows | (negligible & (least <= 0)))
        result[zero] = 0.0
        # A negligible ball that holds several rounding boundaries goes to its midpoint.
        done |= zero | (negligible & normal & (error > 2 * half_gap))
        # Where the radius, not the expansion, leaves an entry open, its exact ball will not do better.
        too_wide = ~done & ~negligible & (error > 2.0**-85 * sizes) & normal
        if radius > 2 * _FLOOR and too_wide.any():
            return None
        threshold = power_of_two(top - NEGLIGIBLE_BITS) if top > _NO_EXPONENT else arb(0)
        parts_per_entry = high.shape[1] // enclosure.mid.shape[1]
        for i, j in np.argwhere(~done).tolist():
            column, is_imaginary = divmod(j, parts_per_entry)
            ball = enclosure.ball(i, column)
            value = round_ball(ball.imag if is_imaginary else ball.real, threshold)
            if value is None:
                return None
            result[i, j] = value
    if expansion.high.dtype.kind != "c":
        return result
    return result.view(complex) if result[:, 1::2].any() else np.ascontiguousarray(result[:, ::2])
