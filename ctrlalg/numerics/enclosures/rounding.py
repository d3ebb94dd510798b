"""From an enclosure to the nearest doubles, entry by entry and mostly without a Python loop."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from ctrlalg.algebra.balls import NEGLIGIBLE_BITS, round_ball
from ctrlalg.numerics.enclosures.in_doubles import above, below
from ctrlalg.numerics.enclosures.interface import Array, Enclosure, binary_exponent, ldexp, power_of_two

# Below this, in units of the norm, two doubles an entry no longer describe the midpoint.
_FLOOR = 2.0**-800
_NONE = -(2**60)


class ScaledEnclosure(NamedTuple):
    """Each entry of the true matrix lies within `radius` of `mid`, both times ``2^exponents``."""

    mid: Enclosure
    radius: arb
    exponents: Array
    hermitian: bool

    def balls(self) -> acb_mat:
        entries = zip(self.mid.entries(), self.exponents.ravel().tolist())
        return acb_mat(*self.mid.shape, [self._ball(value, exponent) for value, exponent in entries])

    def _ball(self, value: Any, exponent: int) -> Any:
        if isinstance(value, acb):
            return acb(self._ball(value.real, exponent), self._ball(value.imag, exponent))
        mantissa, own = value.man_exp()
        return arb((mantissa, own + exponent), self.radius * power_of_two(exponent))

    def parts(self, array: Array) -> tuple[Array, Array, Array]:
        """Return the real numbers in `array`, their exponents, and where they are known to be zero."""
        if array.dtype.kind != "c":
            return array, self.exponents, np.zeros(array.shape, dtype=bool)
        parts = np.ascontiguousarray(array).view(float)
        known = np.zeros(parts.shape, dtype=bool)
        if self.hermitian:
            np.fill_diagonal(known[:, 1::2], True)
        return parts, self.exponents.repeat(2, axis=1), known


def deciding_radius(estimate: ScaledEnclosure) -> arb | None:
    """Guess a radius that decides the rounding of every entry; None if the estimate is zero.

    A ball of radius r around x holds a rounding boundary with a chance of at most ``2^54 r / |x|``.
    An entry that looks like noise is probably zero, which only a negligible radius decides.
    """
    scale = binary_exponent(estimate.mid.norm())
    scale = scale if abs(scale) > 500 else 0
    parts, exponents, known = estimate.parts(estimate.mid.scaled(-scale).floats())
    sizes = np.abs(parts)
    largest = sizes.max()
    if not largest:
        return None
    sizes[known] = largest
    if sizes.min() > largest * 2.0**-36:
        return arb(1 / float((1 / sizes).sum())) * power_of_two(scale - 58)
    top = (np.frexp(sizes)[1] + exponents)[sizes > largest * 2.0**-36].max()
    return power_of_two(int(top - exponents.max()) + scale - NEGLIGIBLE_BITS - 4)


def round_enclosed(enclosed: ScaledEnclosure) -> Array | None:
    """Return the nearest doubles, or None if that needs a smaller radius.

    An entry whose rounding is open is rounded anyway once its radius is at most 2^-160 of the
    largest entry: to zero if its ball holds zero, and to even if it holds a tie.
    """
    if (enclosed.mid.norm() + enclosed.radius).is_zero():
        return np.zeros(enclosed.mid.shape)
    scale = binary_exponent(enclosed.mid.norm() + enclosed.radius)
    expansion = enclosed.mid.expansion(scale)
    (high, exponents, known), low = enclosed.parts(expansion.high), enclosed.parts(expansion.low)[0]
    shifts, sizes = exponents + scale, np.abs(high)
    radius = above(float((enclosed.radius * power_of_two(-scale)).upper()) + _FLOOR, 2)
    # The true entry lies within `error` of high + low, so within `distance` of high.
    error = above(radius + 2.0**-90 * sizes, 2)
    distance = above(np.abs(low) + error)
    orders = np.frexp(sizes)[1] + shifts
    normal = (orders > -1021) & (orders <= 1024) & (sizes > 0)
    half_gap = (sizes - np.nextafter(sizes, 0)) / 2
    done = (normal & (distance < half_gap)) | known
    result = np.where(known, 0.0, ldexp(high, shifts))
    if not done.all():
        # 2^top is a lower bound of the largest entry.
        least = below(sizes - distance)
        top = int(np.where(least > 0, np.frexp(least)[1] - 1 + shifts, _NONE).max())
        negligible = np.frexp(error)[1] + shifts <= top - NEGLIGIBLE_BITS
        underflows = np.frexp(above(sizes + distance))[1] + shifts <= -1075
        zero = ~done & (underflows | (negligible & (least <= 0)))
        result[zero] = 0.0
        done |= zero | (negligible & normal & (error > 2 * half_gap))
        if radius > 2 * _FLOOR and (~done & ~negligible & (error > 2.0**-85 * sizes) & normal).any():
            return None
        threshold = power_of_two(top - NEGLIGIBLE_BITS) if top > _NONE else arb(0)
        step = high.shape[1] // enclosed.mid.shape[1]
        for i, j in np.argwhere(~done).tolist():
            ball = enclosed._ball(enclosed.mid.entry(i, j // step), int(exponents[i, j]))
            value = round_ball(ball.imag if j % step else ball.real, threshold)
            if value is None:
                return None
            result[i, j] = value
    if expansion.high.dtype.kind != "c":
        return result
    return result.view(complex) if result[:, 1::2].any() else np.ascontiguousarray(result[:, ::2])
