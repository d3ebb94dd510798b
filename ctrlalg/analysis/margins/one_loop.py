"""The margins of one loop ``L = N / M``, whose closed loop is stable.

They are *sharp*: each is the true margin, rounded to its safe side.

With a factor f in the loop, the poles are the roots of ``M + f N``. They move continuously with f, so they
leave the stable region only where ``f L = -1`` on its boundary, infinity included. Each margin is the
least change that achieves this, over the roots of a polynomial and the two ends of the axis.

`crossings` explains the point t of the frequency axis, and ``x = t^2``. As polynomials in x, `L.numerator` is
``|N|^2`` and `L.denominator` is ``|M|^2``. `dt` is the sample time, and None in continuous time.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import acb, arb, fmpq

from ctrlalg.algebra.roots.positive import PositiveRoot
from ctrlalg.analysis.margins.bounds import (
    ZERO_GAIN,
    Bound,
    Bounds,
    factor_towards_one,
    greatest,
    just_above,
    just_below,
    least,
)
from ctrlalg.analysis.margins.crossings import (
    AxisLoop,
    at,
    enclose,
    frequency_at,
    highest_frequency,
    positive_roots,
    slope_of_ratio,
)


def sharp_margins(L: AxisLoop, dt: fmpq | None) -> Bounds:
    """Return all margins of a loop without a dead time."""

    def lag_at(x: arb) -> arb:
        # L is not -1, so its argument is continuous here.
        return arb.pi() + acb(at(L.real, x), x.sqrt() * at(L.imag, x)).arg()

    low_gain, high_gain = _gain_margins(L, dt)
    phase, delay = phase_and_delay_margins(L, dt, positive_roots(L.excess), lag_at)
    return Bounds(low_gain, high_gain, phase, delay, _disk_margin(L, dt), _sensitivity_peak(L, dt))


def _ends(L: AxisLoop, dt: fmpq | None) -> list[tuple[fmpq, fmpq, float]]:
    """Return N, M and the frequency at the two ends of the axis, where L is real."""
    return [(*L.at_zero, 0.0), (*L.at_infinity, highest_frequency(dt))]


def _gain_margins(L: AxisLoop, dt: fmpq | None) -> tuple[Bound, Bound]:
    """Return the gain margins: the factors below and above 1 between which the loop stays stable.

    Where L is real, the factor -1 / L puts a pole on the boundary. At a pole or zero of L, none does.
    If L is real everywhere, then ``M + N`` is even and stable, so L is constant and the ends suffice.
    """

    def quantities(x: arb) -> list[arb]:
        factor = -at(L.real, x) / at(L.numerator, x)
        return [factor, factor - 1, frequency_at(x, dt)]  # Its distance from 1 must be accurate too.

    critical = [Bound(factor_towards_one(-M / N), w) for N, M, w in _ends(L, dt) if N * M < 0]
    for root in positive_roots(L.imag, unless=L.real):
        factor, _, w = enclose(quantities, root)
        if factor > 0:
            critical.append(Bound(factor_towards_one(factor), float(w)))
    below = [bound for bound in critical if bound.value is not None and bound.value < 1]
    above = [bound for bound in critical if bound not in below]
    return greatest([ZERO_GAIN, *below]), least(above)


def phase_and_delay_margins(
    L: AxisLoop, dt: fmpq | None, crossovers: Sequence[PositiveRoot], lag_at: Callable[[arb], arb]
) -> tuple[Bound, Bound]:
    """Return the phase margin and the delay margin, from the points x at which ``|L| = 1``.

    There the lag ``lag_at(x)``, between 0 and 2 pi, takes L to -1. So does a lead of 2 pi less that lag.
    The phase margin is the least of these lags and leads, in degrees. The delay margin is the least lag over
    its frequency, in units of time.

    If ``|L| = 1`` everywhere, then ``M + N`` is even or odd and stable, so L is 1 and the ends suffice.
    """

    def quantities(x: arb) -> list[arb]:
        lag, w = lag_at(x), frequency_at(x, dt)
        degrees = 180 * (1 - abs(lag / arb.pi() - 1))
        return [degrees, lag / w, w]

    phases = [Bound(just_below(fmpq(180)), w) for N, M, w in _ends(L, dt) if N == M]
    delays = []
    for root in crossovers:
        phase, delay, w = enclose(quantities, root)
        phases.append(Bound(just_below(phase), float(w)))
        delays.append(Bound(just_below(delay), float(w)))
    N, M = L.at_infinity
    if abs(N) >= abs(M):
        # Any delay, or in discrete time that of one sample, turns the end of the curve around -1.
        delays.append(Bound(fmpq(0) if dt is None else just_below(dt), highest_frequency(dt)))
    return least(phases), least(delays)


def _disk_margin(L: AxisLoop, dt: fmpq | None) -> Bound:
    """Return the least ``|d|`` for which the factor ``(2 + d) / (2 - d)`` takes L to -1.

    That is ``2 |M + N| / |M - N|``. Its minimum is at an end of the axis, or where its derivative is zero.
    """
    both = L.denominator + L.numerator
    # These are |M + N|^2 and |M - N|^2.
    top, bottom = both + 2 * L.real, both - 2 * L.real

    def quantities(x: arb) -> list[arb]:
        return [2 * (at(top, x) / at(bottom, x)).sqrt(), frequency_at(x, dt)]

    sizes = [Bound(just_below(2 * abs((M + N) / (M - N))), w) for N, M, w in _ends(L, dt) if N != M]
    for root in positive_roots(slope_of_ratio(top, bottom), unless=bottom):
        size, w = enclose(quantities, root)
        sizes.append(Bound(just_below(size), float(w)))
    return least(sizes)


def _sensitivity_peak(L: AxisLoop, dt: fmpq | None) -> Bound:
    """Return the maximum of ``|M| / |M + N|``, which is at an end or where its derivative is zero."""
    top, bottom = L.denominator, L.denominator + L.numerator + 2 * L.real

    def quantities(x: arb) -> list[arb]:
        return [(at(top, x) / at(bottom, x)).sqrt(), frequency_at(x, dt)]

    peaks = [Bound(just_above(abs(M / (M + N))), w) for N, M, w in _ends(L, dt)]
    for root in positive_roots(slope_of_ratio(top, bottom), unless=top):
        peak, w = enclose(quantities, root)
        peaks.append(Bound(just_above(peak), float(w)))
    return greatest(peaks)
