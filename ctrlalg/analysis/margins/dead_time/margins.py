"""The sharp margins of one stable loop with a dead time.

As without a delay, each margin is the least change that takes L to -1 at some frequency. The phase and the
further delay are read at the crossovers, which the delay does not move. The other margins need a search over
all frequencies, since the delay winds the Nyquist curve around the origin without end.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from flint import acb, arb, arb_poly, ctx, fmpq, fmpz_poly

from ctrlalg.analysis.margins.bounds import (
    ZERO_GAIN,
    Bound,
    Bounds,
    factor_towards_one,
    just_above,
    just_below,
)
from ctrlalg.analysis.margins.crossings import End, positive_roots, slope_of_ratio
from ctrlalg.analysis.margins.dead_time.bands import (
    INFINITY,
    NOTHING,
    Assessment,
    Attained,
    Band,
    Curve,
    Gains,
    NeedsMoreBits,
    maximum,
    over_band,
)
from ctrlalg.analysis.margins.dead_time.loop import DelayedLoop
from ctrlalg.analysis.margins.one_loop import phase_and_delay_margins, sharp_margins
from ctrlalg.runtime.precision import precision, rising_precision

# That of the Taylor polynomial of the delay. A high one keeps the bands wide where a peak is flat.
_DEGREE = 6
_ACCURACY_BITS = 48
_NO_CROSSING = Assessment(arb(0))


def delayed_margins(loop: DelayedLoop) -> Bounds:
    """Return all margins. The delay margin is the further delay that the loop bears."""
    if loop.on_axis.numerator.is_zero():  # L = 0, so there is nothing to delay.
        return sharp_margins(loop.on_axis, loop.dt)
    phase, delay = _phase_and_delay_margins(loop)
    for bits in rising_precision("the margins of a delayed loop", 128 + 4 * loop.ratio.denominator.degree):
        with precision(bits), suppress(NeedsMoreBits):
            curves = Curve.all_of(loop)
            low_gain, high_gain = _gain_margins(curves)
            return Bounds(low_gain, high_gain, phase, delay, _disk_margin(curves), _sensitivity_peak(curves))
    raise AssertionError("rising_precision ends by raising")


def _phase_and_delay_margins(loop: DelayedLoop) -> tuple[Bound, Bound]:
    def lag_at(x: arb) -> arb:
        t = x.sqrt()
        return arb.pi() + loop.direction(t, loop.lag_of_delay(t)).arg()

    L = loop.on_axis
    if loop.dt is not None:  # At the Nyquist frequency, each sample of delay is the factor -1.
        L = L._replace(at_infinity=End((-1) ** loop.samples * L.at_infinity.N, L.at_infinity.M))
    return phase_and_delay_margins(L, loop.dt, positive_roots(L.excess), lag_at)


def _ends(curves: Sequence[Curve]) -> Iterator[tuple[End, float]]:
    """Yield L and the frequency at the ends of the axis.

    In continuous time L circles at its limiting gain for ever, and the worst of that circle is negative.
    """
    for curve in curves:
        yield curve.L.at_zero, curve.frequency(fmpq(0))
        if curve.loop.dt is None:
            N, M = curve.L.at_infinity
            yield End(-abs(N), abs(M)), math.inf


# The disk margin and the sensitivity peak. Both are peaks of |S - center|, where S = 1 / (1 + L).


def _sensitivity_peak(curves: Sequence[Curve]) -> Bound:
    peak, frequency = _peak(curves, center=fmpq(0))
    return Bound(just_above(peak), frequency)


def _disk_margin(curves: Sequence[Curve]) -> Bound:
    """The factor ``(2 + d) / (2 - d)`` takes L to -1 for ``|d| = 1 / |S - 1/2|``."""
    peak, frequency = _peak(curves, center=fmpq(1, 2))
    return Bound(just_below(1 / peak), frequency)


def _peak(curves: Sequence[Curve], center: fmpq) -> tuple[fmpq, float | None]:
    known = [Attained(arb(abs(M / (M + N) - center)).lower(), w) for (N, M), w in _ends(curves)]
    return maximum([(curve, partial(_assess_peak, curve, center)) for curve in curves], known)


def _assess_peak(curve: Curve, center: fmpq, band: Band) -> Assessment:
    """Bound ``|S - center|`` on a band, both by the gain alone and by Taylor's theorem."""
    by_gain = _peak_at_any_phase(curve.gains(band), center)
    if band.high is None:
        return Assessment(by_gain)
    numerator, denominator = band.expand(curve.numerator), band.expand(curve.denominator)
    turn_real, turn_imag = curve.turn_on(band, _DEGREE)
    real = band.expand(curve.real) * turn_real - band.expand(curve.imag) * turn_imag
    # |S - c|^2 is |(1 - c) M - c N|^2 over |M + N|^2, with the delay in N.
    c = arb(center)
    top = (1 - c) * (1 - c) * denominator + c * c * numerator - 2 * c * (1 - c) * real
    bottom = denominator + numerator + 2 * real
    if bottom[0].rel_accuracy_bits() < _ACCURACY_BITS:
        raise NeedsMoreBits
    at_middle = top[0] / bottom[0]
    attained = Attained(at_middle.abs_lower().sqrt().lower(), curve.frequency(band.middle))
    if not over_band(bottom) > 0:
        return Assessment(by_gain, attained)
    # This form has no constant term, so it is tight near a peak.
    level = at_middle.mid()
    rise = over_band(top - level * bottom).abs_upper() / over_band(bottom).lower()
    by_taylor = (abs(level) + rise).abs_upper().sqrt().upper()
    return Assessment(min(by_gain, by_taylor), attained)


def _peak_at_any_phase(gains: Gains, center: fmpq) -> arb:
    """For a center from 0 to 1/2, the worst L is negative, and has the gain that is nearest to 1."""
    if gains.most < 1:
        return (1 / (1 - gains.most) - center).upper()
    if gains.least > 1 and gains.least.is_finite():
        return (1 / (gains.least - 1) + center).upper()
    return INFINITY


# The gain margins. Where L is negative, the factor f = 1 / |L| takes it to -1. Each search is for the f
# nearest to 1 on one side. It maximizes a "nearness" that grows without bound as f tends to 1, so that a
# small relative error in it is a small one both in f and in f - 1.


def _nearness_from_above(gain: arb) -> arb:
    """Return ``1 / (f - 1)`` for a gain below 1."""
    return gain / (1 - gain)


def _nearness_from_below(gain: arb) -> arb:
    """Return ``f / (1 - f)`` for a gain above 1, which may be infinite."""
    return 1 / (gain - 1) if gain.is_finite() else arb(0)


def _high_side(gains: Gains) -> tuple[arb, arb]:
    """Return the least and the most nearness of a factor above 1, for a crossing with these gains."""
    if gains.least >= 1:
        return arb(0), arb(0)
    if gains.most >= 1:
        return arb(0), INFINITY
    return _nearness_from_above(gains.least).lower(), _nearness_from_above(gains.most).upper()


def _low_side(gains: Gains) -> tuple[arb, arb]:
    """Return the same for a factor below 1."""
    if gains.most <= 1:
        return arb(0), arb(0)
    if gains.least <= 1:
        return arb(0), INFINITY
    return _nearness_from_below(gains.most).lower(), _nearness_from_below(gains.least).upper()


_Side = Callable[[Gains], tuple[arb, arb]]


def _gain_margins(curves: Sequence[Curve]) -> tuple[Bound, Bound]:
    phases = [_Phase(curve) for curve in curves]
    negative = [(-N / M, w) for (N, M), w in _ends(curves) if N * M < 0]

    def nearest(side: _Side, at_ends: list[tuple[fmpq, float]]) -> tuple[fmpq, float | None]:
        known = [Attained(arb(nearness).lower(), w) for nearness, w in at_ends]
        return maximum([(phase.curve, partial(_assess_crossings, phase, side)) for phase in phases], known)

    nearness, frequency = nearest(_low_side, [(1 / (gain - 1), w) for gain, w in negative if gain > 1])
    low = Bound(factor_towards_one(nearness / (1 + nearness)), frequency) if nearness else ZERO_GAIN
    # Enough gain destabilizes every loop with a delay, so this one is not zero.
    nearness, frequency = nearest(_high_side, [(gain / (1 - gain), w) for gain, w in negative if gain < 1])
    return low, Bound(factor_towards_one(1 + 1 / nearness), frequency)


def _assess_crossings(phase: _Phase, side: _Side, band: Band) -> Assessment:
    """Bound the nearness of the factors at the points t > 0 of a band where L is negative."""
    curve = phase.curve
    gains = curve.gains(band)
    least, most = side(gains)
    if band.high is None or most.is_zero():
        return Assessment(most)
    crosses = phase.crosses(band)
    if crosses is False:
        return _NO_CROSSING
    if crosses:
        band = phase.around_crossing(band)
        least, most = side(curve.gains(band))
    elif not (band.is_narrow(ctx.prec // 2) and most.is_finite()):
        return Assessment(most, NOTHING)
    elif not gains.most.is_finite():
        # A sampled curve can be real exactly at the end of a band, touch the axis, or leave a pole along it.
        # Such a band is taken for a crossing, which is the safe side. At a pole its factor is all but 0.
        least = most
    return Assessment(most, Attained(least, curve.frequency(band.middle)))


class _Phase:
    """Finds the phase crossovers of a curve: the points at which L is negative.

    L is a real factor times the `_direction`. That is never zero, so it has a phase also where L has a pole
    or a zero on the axis.
    """

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        factor = curve.exact_real.gcd(curve.exact_imag)
        real, imag = curve.exact_real // factor, curve.exact_imag // factor
        self._factor, self._real, self._imag = arb_poly(factor), arb_poly(real), arb_poly(imag)
        self._starts_real = imag[0] == 0
        # The phase of real + i imag has the derivative rise / size. That of the delay's lag is subtracted.
        rise, size, loop = slope_of_ratio(imag, real), real * real + imag * imag, curve.loop
        if loop.dt is None:
            slope = rise * loop.delay.q - size * loop.delay.p
        else:
            slope = rise * fmpz_poly([1, 0, 1]) - size * (2 * loop.samples)
        lowest_power = next((k for k, c in enumerate(slope.coeffs()) if c), 0)
        self._slope = arb_poly(slope.right_shift(lowest_power))  # It has the same signs for t > 0.

    def crosses(self, band: Band) -> bool | None:
        """Whether L is negative at exactly one point t > 0 of the band, or at none. None if that is open."""
        assert band.high is not None
        direction = acb(band.values(self._real), band.values(self._imag)) * self.curve.turn(band.ball)
        real_part = band.values(self._factor) * direction.real
        if not direction.imag.contains(0) or real_part > 0:
            return False
        if direction.real.contains(0) or band.values(self._slope).contains(0):
            return None
        # The phase is monotone, and stays within a half plane. So L is real at one point at most.
        if band.low == 0 and self._starts_real:
            return False
        at_ends = self._direction(band.low).imag * self._direction(band.high).imag
        if at_ends > 0:
            return False
        return True if at_ends < 0 and real_part < 0 else None

    def around_crossing(self, band: Band) -> Band:
        """Narrow a band that `crosses` to its crossing, by bisection."""
        at_low = self._direction(band.low).imag
        while not band.is_narrow(ctx.prec // 2):
            product = at_low * self._direction(band.middle).imag
            if product.contains(0):
                break
            lower, upper = band.halves()
            band = upper if product > 0 else lower
        return band

    def _direction(self, t: fmpq) -> acb:
        return acb(self._real(arb(t)), self._imag(arb(t))) * self.curve.turn(arb(t))
