"""From an enclosure to the nearest doubles, entry by entry and mostly without a Python loop."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from ctrlalg.algebra.linear.patterns import Pattern
from ctrlalg.algebra.numbers.balls import round_ball, size_bound
from ctrlalg.algebra.numbers.floors import GENERAL, HERMITIAN, Floor
from ctrlalg.numerics.enclosures.double_enclosure import above
from ctrlalg.numerics.enclosures.interface import Array, Enclosure, binary_exponent, ldexp, power_of_two

# Below this, in units of the norm, two doubles an entry no longer describe the midpoint.
_EXPANSION_ERROR = 2.0**-800
# An estimated entry this many bits below the largest may be the noise around a zero.
_NOISE_BITS = 36
# An entry that is lost in the noise and has no floor is looked for at least this many bits deeper.
_SEARCH_BITS = 128
_UNDERFLOW_EXPONENT = -1075


class ScaledEnclosure(NamedTuple):
    """Each entry of the true matrix lies within `radius` of `mid`, both times ``2^exponents``.

    `zeros` finds entries that are exactly zero. It is called only if some entry may be.
    """

    mid: Enclosure
    radius: arb
    exponents: Array
    hermitian: bool
    zeros: Callable[[], Pattern] | None = None

    def balls(self) -> acb_mat:
        entries = zip(self.mid.entries(), self.exponents.ravel().tolist())
        balls = acb_mat(*self.mid.shape, [self._ball(value, exponent) for value, exponent in entries])
        if self.zeros is not None:
            for i, j in np.argwhere(self.zeros()).tolist():
                balls[i, j] = 0
        return balls

    def part_balls(self, rows: Array, places: Array, width: int = 1) -> list[arb]:
        """Return the balls in these places among the `parts`, of which `width` make an entry."""
        columns, are_imaginary = np.divmod(places, width)
        values = self.mid.entries_at(rows, columns)
        if width > 1:
            values = [z.imag if imaginary else z.real for z, imaginary in zip(values, are_imaginary)]
        return list(map(self._ball, values, self.exponents[rows, columns].tolist()))

    def _ball(self, value: arb | acb, exponent: int) -> arb | acb:
        if isinstance(value, acb):
            return acb(self._ball(value.real, exponent), self._ball(value.imag, exponent))
        mantissa, own = value.man_exp()
        return arb((mantissa, own + exponent), self.radius * power_of_two(exponent))

    def parts(self, array: Array) -> tuple[Array, Array, int]:
        """Return the real numbers in `array`, their exponents, and how many of them make an entry.

        In a complex array, each column of real parts is followed by that of the imaginary parts.
        """
        if array.dtype.kind != "c":
            return array, self.exponents, 1
        return np.ascontiguousarray(array).view(float), self.exponents.repeat(2, axis=1), 2

    def zero_parts(self, width: int) -> Pattern:
        """Return where the `parts` are known to be zero."""
        zeros = np.zeros(self.mid.shape, dtype=bool) if self.zeros is None else self.zeros()
        zeros = zeros.repeat(width, axis=1)
        if self.hermitian and width == 2:
            np.fill_diagonal(zeros[:, 1::2], True)
        return zeros


def deciding_radius(estimate: ScaledEnclosure, floor: Floor | None = None) -> arb | None:
    """Guess a radius that decides the rounding of every entry; None if any radius may.

    A ball of radius r around x holds a rounding boundary with a chance of at most ``2^54 r / |x|``.
    An entry that is lost in the noise is probably zero, which only its floor or underflow decides.
    The noise is the radius of `estimate`, or a guess if that is zero. Nothing here proves anything.
    """
    scale = binary_exponent(estimate.mid.norm())
    if estimate.radius.is_zero():
        if abs(scale) <= 100:
            scale = 0  # Doubles hold it as it is.
        doubles = estimate.mid.scaled(-scale).floats()
    else:
        doubles = estimate.mid.expansion(scale).high  # It shows small entries too.
    parts, exponents, width = estimate.parts(doubles)
    sizes = np.abs(parts)
    largest = float(sizes.max())
    if not largest:
        return None
    if estimate.radius.is_zero() and sizes.min() > largest * 2.0**-_NOISE_BITS:
        return _radius_for(sizes) * power_of_two(scale)
    # From here on, sizes are exponents in the units of `mid`.
    top = scale + np.frexp(largest)[1]
    noise = top - _NOISE_BITS if estimate.radius.is_zero() else binary_exponent(estimate.radius) + 1
    orders = np.where(sizes > _EXPANSION_ERROR, np.frexp(sizes)[1] + scale, -np.inf)
    wanted = ~estimate.zero_parts(width)
    visible = wanted & (orders > noise)
    limits = np.full(sizes.shape, -np.inf)
    if floor is not None or estimate.hermitian:
        known = np.where(visible, orders + exponents, -np.inf)
        known = known.reshape(len(known), -1, width).max(axis=2)
        limits = (floor or HERMITIAN).limits(known).repeat(width, axis=1)
    has_floor = limits > -np.inf
    limits = np.maximum(limits, _UNDERFLOW_EXPONENT) - exponents
    deeper = noise - max(_SEARCH_BITS, top - noise)
    hidden = np.where(has_floor, limits - 4, np.maximum(limits - 4, deeper))[wanted & ~visible]
    radii = [power_of_two(hidden.min())] if hidden.size else []
    if (decidable := visible & (orders > limits)).any():
        radii.append(_radius_for(sizes[decidable]) * power_of_two(scale))
    return min(radii, default=None)


def _radius_for(sizes: Array) -> arb:
    """Return the radius at which the chances of all these entries add up to 1/16."""
    return arb(1 / float((1 / sizes).sum())) * power_of_two(-58)


def round_enclosure(enclosure: ScaledEnclosure, floor: Floor = GENERAL) -> Array | None:
    """Return the nearest doubles, with zeros under the `floor`, or None if that needs a smaller radius."""
    bound = enclosure.mid.norm() + enclosure.radius
    if bound.is_zero():
        return np.zeros(enclosure.mid.shape)
    scale = binary_exponent(bound)
    expansion = enclosure.mid.expansion(scale)
    high, exponents, width = enclosure.parts(expansion.high)
    low, _, _ = enclosure.parts(expansion.low)
    shifts = exponents + scale  # From here on, each number is in units of 2^shifts.
    sizes = np.abs(high)
    radius = above(float((enclosure.radius * power_of_two(-scale)).upper()) + _EXPANSION_ERROR, 2)
    # The true entry lies within `error` of high + low, so within `distance` of high.
    error = above(radius + 2.0**-90 * sizes, 2)
    distance = above(np.abs(low) + error)
    orders = np.frexp(sizes)[1] + shifts
    normal = (orders > -1021) & (orders <= 1024) & (sizes > 0)
    half_gap = (sizes - np.nextafter(sizes, 0)) / 2  # Below a power of two, the gap is the smaller one.
    done = normal & (distance < half_gap)
    parts, bounds = ldexp(high, shifts), None
    if not done.all():
        parts[~done] = 0.0
        bounds = (np.frexp(above(sizes + distance))[1] + shifts).astype(float)
        done |= (bounds <= _UNDERFLOW_EXPONENT) | enclosure.zero_parts(width)
        # Where the radius, not the expansion, leaves an entry open, its exact ball will not do better.
        is_tight = (error <= 2.0**-85 * sizes) | (radius <= 2 * _EXPANSION_ERROR)
        is_extreme = ~normal & (sizes > 2 * error)
        rows, places = np.nonzero(~done & (is_tight | is_extreme))
        for i, j, ball in zip(rows, places, enclosure.part_balls(rows, places, width)):
            if (value := round_ball(ball)) is None:
                bounds[i, j] = size_bound(ball)
            else:
                parts[i, j], done[i, j] = value, True
        bounds = None if done.all() else np.where(done, -np.inf, bounds)
    result = floor.settle(parts, width, bounds)
    if result is None or width == 1:
        return result
    return result.view(complex) if result[:, 1::2].any() else np.ascontiguousarray(result[:, ::2])
