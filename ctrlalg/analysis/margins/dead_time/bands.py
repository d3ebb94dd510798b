"""The delayed loop on bands of frequencies, and a search for the largest value of a function of it.

`crossings` explains the variable t. All that is here works in ball arithmetic, at the current precision.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable
from itertools import count
from typing import NamedTuple

from flint import acb, arb, arb_poly, ctx, fmpq, fmpz_poly

from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.analysis.margins.crossings import AxisLoop, on_axis, positive_roots, slope_of_ratio
from ctrlalg.analysis.margins.dead_time.loop import DelayedLoop
from ctrlalg.runtime.limits import DELAY_BANDS

INFINITY = arb("inf")
# A search ends when its bound is this near to a value that is attained, relatively.
_TOLERANCE = fmpq(1, 2**34)
_T, _T_SQUARED = fmpz_poly([0, 1]), fmpz_poly([0, 0, 1])


class NeedsMoreBits(Exception):
    """Rounding errors, and not the width of a band, keep a search from ending."""


class Band(NamedTuple):
    """The points with ``low <= t <= high``. The last band of a continuous loop has no end."""

    low: fmpq
    high: fmpq | None

    @property
    def middle(self) -> fmpq:
        return 2 * self.low if self.high is None else (self.low + self.high) / 2

    @property
    def radius(self) -> fmpq:
        return self.middle - self.low

    @property
    def ball(self) -> arb:
        return arb(self.middle) + arb(self.radius) * arb(0, 1)

    def halves(self) -> tuple[Band, Band]:
        return Band(self.low, self.middle), Band(self.middle, self.high)

    def is_narrow(self, bits: int) -> bool:
        """Whether its ends agree to so many bits."""
        return self.radius * 2**bits < self.low

    def expand(self, p: arb_poly) -> arb_poly:
        """Return p as a polynomial in u, where ``t = middle + radius u`` and u runs from -1 to 1."""
        return p(arb_poly([self.middle, self.radius]))

    def values(self, p: arb_poly) -> arb:
        """Enclose the values of p. Expanding it first avoids the cancellation between its terms."""
        return over_band(self.expand(p))


def over_band(expanded: arb_poly) -> arb:
    """Enclose the values of a polynomial in u."""
    return expanded(arb(0, 1))


class Gains(NamedTuple):
    """Exact bounds on ``|L|``. Either may be infinite."""

    least: arb
    most: arb


class Curve:
    """A stretch of the Nyquist curve, on which ``L = (real + i imag) exp(-i lag) / denominator``.

    A continuous loop has one curve. A sampled loop has two, each for t from 0 to 1. The second is that of
    ``L(-z)``, which runs down from the Nyquist frequency, and is the mirror image of that half of L.

    Attributes
    ----------
    numerator, denominator, real, imag : those of the `AxisLoop`, but as polynomials in t; `imag` times t.
    """

    def __init__(self, loop: DelayedLoop, L: AxisLoop, runs_down: bool = False) -> None:
        self.loop, self.L, self.runs_down = loop, L, runs_down
        self.exact_real, self.exact_imag = L.real(_T_SQUARED), _T * L.imag(_T_SQUARED)
        self.real, self.imag = arb_poly(self.exact_real), arb_poly(self.exact_imag)
        self.numerator = arb_poly(L.numerator(_T_SQUARED))
        self.denominator = arb_poly(L.denominator(_T_SQUARED))
        turns = positive_roots(slope_of_ratio(L.numerator, L.denominator))
        points = [root.ball(ctx.prec // 2).sqrt() for root in turns]
        self._turns = [(*end_points(t), self._gains_at(t)) for t in points]

    @staticmethod
    def all_of(loop: DelayedLoop) -> list[Curve]:
        """Return the curves that together hold every frequency."""
        first = Curve(loop, loop.on_axis)
        if loop.dt is None:
            return [first]
        # Taking z to -z takes s to 1 / s, and gives each sample of the delay the factor -1.
        N, M = loop.fraction
        powers = range(max(N.degree(), M.degree()), -1, -1)
        top, bottom = fmpz_poly([N[k] for k in powers]), fmpz_poly([M[k] for k in powers])
        return [first, Curve(loop, on_axis((-1) ** loop.samples * top, bottom), runs_down=True)]

    def bands(self) -> list[Band]:
        """Return bands that cover the curve."""
        first = Band(fmpq(0), fmpq(1))
        return [first, Band(fmpq(1), None)] if self.loop.dt is None else [first]

    def frequency(self, t: fmpq) -> float:
        """Return the frequency of a point, rounded, in radians per unit of time."""
        if self.loop.dt is None:
            return float(arb(t))
        angle = 2 * arb(t).atan()
        return float((arb.pi() - angle if self.runs_down else angle) / self.loop.dt)

    def gains(self, band: Band) -> Gains:
        """Bound ``|L|``, whose extremes are at the ends of the band or where its derivative is zero."""
        found = [self._gains_at(arb(band.low))]
        if band.high is None:
            N, M = self.L.at_infinity
            found.append(_gains(arb(N * N), arb(M * M)))
        else:
            found.append(self._gains_at(arb(band.high)))
        for low, high, gains in self._turns:
            if band.low <= high and (band.high is None or low <= band.high):
                found.append(gains)
        return Gains(min(gains.least for gains in found), max(gains.most for gains in found))

    def _gains_at(self, t: arb) -> Gains:
        return _gains(self.numerator(t), self.denominator(t))

    def turn(self, t: arb) -> acb:
        """Return ``exp(-i lag)``, the factor of the delay."""
        return acb(0, -self.loop.lag_of_delay(t)).exp()

    def turn_on(self, band: Band, degree: int) -> tuple[arb_poly, arb_poly]:
        """Return the real and the imaginary part of `turn`, as polynomials in u that hold them for each u.

        By Taylor's theorem, the last coefficient is that at some other point of the band.
        """
        terms = self._taylor_terms(arb(band.middle), band.radius, degree)
        terms[-1] = self._taylor_terms(band.ball, band.radius, degree)[-1]
        return arb_poly([term.real for term in terms]), arb_poly([term.imag for term in terms])

    def _taylor_terms(self, t: arb, radius: fmpq, degree: int) -> list[acb]:
        """Expand ``E = turn(t + radius u)``, which solves ``(a + b u + c u^2) dE/du = -i rate E``."""
        h = arb(radius)
        if self.loop.dt is None:
            rate, a, b, c = self.loop.delay * h, arb(1), arb(0), arb(0)
        else:  # The derivative of arctan t is 1 / (1 + t^2).
            rate, a, b, c = 2 * self.loop.samples * h, 1 + t * t, 2 * t * h, h * h
        terms = [acb(0), self.turn(t)]
        for j in range(degree):
            terms.append(-(acb(j * b, rate) * terms[-1] + (j - 1) * c * terms[-2]) / ((j + 1) * a))
        return terms[1:]


def _gains(numerator: arb, denominator: arb) -> Gains:
    """Bound ``sqrt(numerator / denominator)``, where the denominator may be zero."""

    def root_of_ratio(top: arb, bottom: arb) -> arb:
        return INFINITY if bottom.is_zero() else (top / bottom).sqrt()

    least = root_of_ratio(numerator.abs_lower(), denominator.abs_upper())
    most = root_of_ratio(numerator.abs_upper(), denominator.abs_lower())
    return Gains(least.lower(), most.upper())


class Attained(NamedTuple):
    """The function is at least `value`, an exact number, at this frequency."""

    value: arb
    frequency: float | None


NOTHING = Attained(arb(0), None)


class Assessment(NamedTuple):
    """On a band the function is at most `bound`, which is exact or infinite."""

    bound: arb
    attained: Attained = NOTHING


Assessor = Callable[[Band], Assessment]


def maximum(curves: Iterable[tuple[Curve, Assessor]], known: Iterable[Attained]) -> tuple[fmpq, float | None]:
    """Return a close upper bound of a function that is not negative, and the frequency of its maximum.

    This is branch and bound: the band with the highest bound is halved, until that bound is all but
    attained. `known` are the function's values at the ends of the axis.
    """
    best = max([NOTHING, *known], key=lambda attained: attained.value)
    fresh = [(band, assess) for curve, assess in curves for band in curve.bands()]
    pending: list[tuple[arb, int, Band, Assessor]] = []
    serial = count(1)
    while True:
        for band, assess in fresh:
            number = next(serial)
            DELAY_BANDS.check(number)
            if band.is_narrow(ctx.prec // 2 + 16):
                raise NeedsMoreBits
            bound, attained = assess(band)
            if attained.value > best.value:
                best = attained
            heapq.heappush(pending, (-bound, -number, band, assess))  # Of equal bounds, the newest is first.
        enough = (best.value * (1 + _TOLERANCE)).upper()
        negated_bound, _, band, assess = heapq.heappop(pending)
        if -negated_bound <= enough:
            return end_points(enough)[1], best.frequency
        fresh = [(half, assess) for half in band.halves()]
