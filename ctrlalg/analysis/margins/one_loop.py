"""The sharp margins of one loop ``L = N / M``, whose closed loop is stable.

With a factor f in the loop, the poles are the roots of ``M + f N``. They move continuously with f, so they
leave the stable region only where ``f L = -1`` on its boundary, infinity included. Each margin is the
least change that achieves this, over the roots of a polynomial and the two ends of the axis.
"""

from __future__ import annotations

from flint import acb, arb, fmpq

from ctrlalg.analysis.margins.bounds import (
    ZERO_GAIN,
    Bound,
    Bounds,
    factor_towards_one,
    greatest,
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
)


def sharp_margins(L: AxisLoop, dt: fmpq | None) -> Bounds:
    """`dt` is the sample time, and None in continuous time."""
    return Bounds(*_gain_margins(L, dt), *_phase_and_delay_margins(L, dt), _disk_margin(L, dt))


def _ends(L: AxisLoop, dt: fmpq | None) -> list[tuple[fmpq, fmpq, float]]:
    """Return N, M and the frequency at the two ends of the axis, where L is real."""
    return [(*L.at_zero, 0.0), (*L.at_infinity, highest_frequency(dt))]


def _gain_margins(L: AxisLoop, dt: fmpq | None) -> tuple[Bound, Bound]:
    """Where L is real, the factor -1 / L puts a pole on the boundary. At a pole or zero of L, none does.

    If L is real everywhere, then ``M + N`` is even and stable, so L is constant and the ends suffice.
    """

    def quantities(x: arb) -> list[arb]:
        factor = -at(L.real, x) / at(L.numerator, x)
        return [factor, factor - 1, frequency_at(x, dt)]

    critical = [Bound(factor_towards_one(-M / N), w) for N, M, w in _ends(L, dt) if N * M < 0]
    for root in positive_roots(L.imag, unless=L.real):
        factor, _, w = enclose(quantities, root)
        if factor > 0:
            critical.append(Bound(factor_towards_one(factor), float(w)))
    below = [bound for bound in critical if bound.value is not None and bound.value < 1]
    above = [bound for bound in critical if bound not in below]
    return greatest([ZERO_GAIN, *below]), least(above)


def _phase_and_delay_margins(L: AxisLoop, dt: fmpq | None) -> tuple[Bound, Bound]:
    """Where ``|L| = 1``, a lag of ``pi + arg L`` takes L to -1, and so does a lead of ``pi - arg L``.

    If ``|L| = 1`` everywhere, then ``M + N`` is even or odd and stable, so L is 1 and the ends suffice.
    """

    def quantities(x: arb) -> list[arb]:
        angle = acb(at(L.real, x), x.sqrt() * at(L.imag, x)).arg()  # L is not -1, so this is continuous.
        w = frequency_at(x, dt)
        return [180 * (1 - abs(angle) / arb.pi()), (arb.pi() + angle) / w, w]

    phases = [Bound(just_below(fmpq(180)), w) for N, M, w in _ends(L, dt) if N == M]
    delays = []
    for root in positive_roots(L.numerator - L.denominator):
        phase, delay, w = enclose(quantities, root)
        phases.append(Bound(just_below(phase), float(w)))
        delays.append(Bound(just_below(delay), float(w)))
    N, M = L.at_infinity
    if abs(N) >= abs(M):
        # Any delay, or in discrete time that of one sample, turns the end of the curve around -1.
        delays.append(Bound(fmpq(0) if dt is None else just_below(dt), highest_frequency(dt)))
    return least(phases), least(delays)


def _disk_margin(L: AxisLoop, dt: fmpq | None) -> Bound:
    """The factor ``(2 + d) / (2 - d)`` takes L to -1 for ``|d| = 2 |M + N| / |M - N|``.

    That has its minimum at an end of the axis, or where its derivative is zero.
    """
    both = L.denominator + L.numerator
    top, bottom = both + 2 * L.real, both - 2 * L.real

    def quantities(x: arb) -> list[arb]:
        return [2 * (at(top, x) / at(bottom, x)).sqrt(), frequency_at(x, dt)]

    sizes = [Bound(just_below(2 * abs((M + N) / (M - N))), w) for N, M, w in _ends(L, dt) if N != M]
    slope = top.derivative() * bottom - top * bottom.derivative()
    for root in positive_roots(slope, unless=bottom):
        size, w = enclose(quantities, root)
        sizes.append(Bound(just_below(size), float(w)))
    return least(sizes)
