"""The Nyquist curve of one loop N/M with a dead time, and what can be told of a short stretch of it.

A point t stands for s = it. A sampled curve has two arcs: z = (1 + it) / (1 - it) for t from 0 to 1, and then
minus that for t from -1 to 0. On each arc L = (N/M) exp(-i lag), where the lag of the delay is T t, or
2k arctan t for k samples. Polynomials are lists of integers, lowest power first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import accumulate
from math import ceil, factorial
from typing import NamedTuple

from ctrlalg.certificates.verifier.margins import combination, in_s_plane
from ctrlalg.certificates.verifier.polynomials import convolution
from ctrlalg.certificates.verifier.refusals import (
    ALLOWANCE,
    BISECTIONS,
    TooLarge,
    bit_length,
    confirm,
    reserve,
)
from ctrlalg.certificates.verifier.series import ERROR, PI, UNIT, angle, cosine, shortened

STRETCHES = 20_000  # For one claim.
NARROWEST = Fraction(1, 2**128)  # Relatively. The errors of the series outweigh what narrower ones gain.
TAYLOR_TERMS = 6


def argument(x: int | Fraction, y: int | Fraction) -> Fraction:
    """arg(x + iy), between -pi and pi."""
    size = angle(Fraction(x), Fraction(y))
    return -size if y < 0 else size


def rescaled(p: list[int], factor: Fraction) -> list[int]:
    """The coefficients of p(factor t), times the denominator of the factor to the degree."""
    top, bottom = factor.as_integer_ratio()
    reserve(len(p) * bit_length(factor), len(p))
    return [c * (top**k * bottom ** (len(p) - 1 - k)) for k, c in enumerate(p)]


class Parts(NamedTuple):
    """The real and the imaginary part of a complex polynomial in t. They have one length."""

    real: list[int]
    imag: list[int]

    @staticmethod
    def at_it(p: list[int]) -> Parts:
        """p(it)."""
        real = [c * (1, 0, -1, 0)[k % 4] for k, c in enumerate(p)]
        imag = [c * (0, 1, 0, -1)[k % 4] for k, c in enumerate(p)]
        return Parts(real, imag)

    def times_conjugate(self, other: Parts) -> Parts:
        (a, b), (c, d) = self, other
        real = combination((1, convolution(a, c)), (1, convolution(b, d)))
        imag = combination((1, convolution(b, c)), (-1, convolution(a, d)))
        return Parts(real, imag)


class Arc:
    """The curve of a continuous loop, or one half of that of a sampled loop, as polynomials in t.

    `product` is N conj M, which has the phase of L without its delay. `numerator` is |N|^2, `denominator` is
    |M|^2, and `excess` is their difference, which has the sign of |L| - 1. `rate` is the steepest slope of
    the delay's lag: T, or 2k.
    """

    def __init__(
        self,
        N: list[int],
        M: list[int],
        delay: Fraction,
        sample_time: Fraction | None,
        is_second: bool = False,
    ) -> None:
        self.N, self.M = Parts.at_it(N), Parts.at_it(M)
        self.product = self.N.times_conjugate(self.M)
        self.numerator = self.N.times_conjugate(self.N).real
        self.denominator = self.M.times_conjugate(self.M).real
        self.excess = combination((1, self.numerator), (-1, self.denominator))
        self.sample_time, self.is_second = sample_time, is_second
        self.rate = delay if sample_time is None else 2 * delay / sample_time

    def lag_of_delay(self, t: Fraction) -> Fraction:
        return self.rate * (t if self.sample_time is None else argument(1, t))

    def error(self, t: Fraction) -> Fraction:
        """A generous bound on the rounding error of the phase at t.

        It grows with the lag, since each whole turn that is taken off adds the error of 2 PI.
        """
        return ERROR * (8 + self.rate * (abs(t) if self.sample_time is None else 1))


class Angles(NamedTuple):
    """All angles within `spread` of `middle`."""

    middle: Fraction
    spread: Fraction

    def are_between(self, low: int | Fraction, high: Fraction, period: Fraction = 2 * PI) -> bool:
        """True only if all of them are strictly between the two, once whole periods are taken off."""
        return low + self.spread < self.middle % period < high - self.spread


class Stretch(NamedTuple):
    """The points of an arc with low <= t <= high. The last stretch in continuous time has no end."""

    arc: Arc
    low: Fraction
    high: Fraction | None

    @property
    def middle(self) -> Fraction:
        return 2 * self.low if self.high is None else (self.low + self.high) / 2

    def point(self, t: Fraction) -> Stretch:
        return Stretch(self.arc, t, t)

    def expanded(self, p: list[int]) -> list[int]:
        """p in a variable u that runs from -1 to 1; on the last stretch, from 0 on.

        The result has a positive factor, which is the same for all polynomials of one length.
        """
        if self.low == self.high:
            return [sum(rescaled(p, self.low))]
        start = self.low if self.high is None else self.middle  # It is never 0.
        ratio = (self.middle - self.low) / start
        # With t = start (1 + v), the shift takes only sums, and then v = ratio u.
        rest, shifted = rescaled(p, start)[::-1], []
        while rest:
            rest = list(accumulate(rest))
            shifted.append(rest.pop())
        return rescaled(shifted, ratio)

    def value_at(self, t: Fraction, p: Parts) -> tuple[int, int]:
        """The two parts of a positive multiple of p(t)."""
        return self.point(t).expanded(p.real)[0], self.point(t).expanded(p.imag)[0]

    def sign(self, p: list[int]) -> int:
        """1 or -1 only if p has that sign on all of the stretch, and otherwise 0."""
        first, *others = self.expanded(p)
        if self.high is None:
            keeps_sign = first != 0 and all(c * first >= 0 for c in others)
        else:
            keeps_sign = abs(first) > sum(map(abs, others))
        return (1 if first > 0 else -1) if keeps_sign else 0

    def has_no_root(self, p: list[int]) -> bool:
        """True only if p has none on the stretch, other than t = 0."""
        return any(p) and self.sign(p[lowest_power(p) :]) != 0

    def has_gain_outside(self, inner: Fraction, outer: Fraction | None) -> bool:
        """True only if |L| < inner on all of the stretch, or |L| > outer."""

        def compared_with(gain: Fraction) -> int:
            return self.sign(combination((1, self.arc.numerator), (-gain * gain, self.arc.denominator)))

        return (inner > 0 and compared_with(inner) < 0) or (outer is not None and compared_with(outer) > 0)

    def variation(self, p: Parts) -> Fraction | None:
        """An r < 1 such that p stays within r |p(middle)| of p(middle), if there is one."""
        (x, *other_x), (y, *other_y) = map(self.expanded, p)
        change, size = sum(map(abs, other_x + other_y)), max(abs(x), abs(y))
        if self.high is None or change >= size:
            return None
        return Fraction(change * UNIT // size + 1, UNIT)

    def lags(self, product: Parts) -> Angles:
        """Enclose pi + arg L on the stretch: the further lag that would make L negative.

        At a crossover that is the phase margin. `product` has the phase of L without its delay. If it stays
        within a share r of its value at the middle, it turns by less than arcsin r, which is below 2r.
        """
        variation = self.variation(product)
        if variation is None:
            return Angles(Fraction(0), 2 * PI)
        t, radius = self.middle, self.middle - self.low
        spread = 2 * variation + self.arc.rate * radius + self.arc.error(t)
        return Angles(PI + argument(*self.value_at(t, product)) - self.arc.lag_of_delay(t), spread)

    def highest_frequency(self) -> Fraction | None:
        """In radians per unit of time, rounded up."""
        if self.high is None or self.arc.sample_time is None:
            return self.high
        start = PI if self.arc.is_second else 0
        return (start + 2 * argument(1, self.high) + ERROR) / self.arc.sample_time

    def keeps_positive(self, of_denominator: Fraction, of_numerator: Fraction, of_real: Fraction) -> bool:
        """True only if of_denominator + of_numerator |L|^2 + of_real Re L > 0 on all of the stretch.

        Times |M|^2, and with a Taylor polynomial for the delay, that is a polynomial. `of_real` is positive.
        """
        series = None if self.high is None else self.delay_series()
        if series is None:
            return False
        turn, error = series
        real, imag = map(self.expanded, self.arc.product)
        turned = combination((1, convolution(real, turn.real)), (-1, convolution(imag, turn.imag)))
        turned[0] -= ceil(error * UNIT) * sum(map(abs, real + imag))
        padding = [0] * (len(turned) - len(real))
        first, *others = combination(
            (of_denominator * UNIT, self.expanded(self.arc.denominator) + padding),
            (of_numerator * UNIT, self.expanded(self.arc.numerator) + padding),
            (of_real, turned),
        )
        return first > sum(map(abs, others))

    def delay_series(self) -> tuple[Parts, Fraction] | None:
        """UNIT times the Taylor polynomial in u of E = exp(-i lag), and a bound below 1 on its error.

        E solves (a + bu + cu^2) E' = -i rate radius E. About any real point, its series in t is majorized by
        that of exp(rate t); for a sampled loop, by that of (1 - t)^-rate. That bounds the remainder.
        """
        t, radius, rate = self.middle, self.middle - self.low, self.arc.rate
        if self.arc.sample_time is None:
            a, b, c, reach = Fraction(1), Fraction(0), Fraction(0), radius * rate
        else:
            a, b, c, reach = 1 + t * t, 2 * t * radius, radius * radius, radius * (rate + TAYLOR_TERMS)
        remainder = reach**TAYLOR_TERMS / factorial(TAYLOR_TERMS)
        if remainder >= 1:
            return None
        lag = self.arc.lag_of_delay(t) % (2 * PI)
        x, y = [Fraction(0), cosine(lag)], [Fraction(0), -cosine(lag - PI / 2)]
        for j in range(TAYLOR_TERMS - 1):
            next_x = rate * radius * y[-1] - j * b * x[-1] - (j - 1) * c * x[-2]
            next_y = -rate * radius * x[-1] - j * b * y[-1] - (j - 1) * c * y[-2]
            x.append(shortened(next_x / ((j + 1) * a)))
            y.append(shortened(next_y / ((j + 1) * a)))
        turn = Parts([int(term * UNIT) for term in x[1:]], [int(term * UNIT) for term in y[1:]])
        return turn, remainder + self.arc.error(t)


def lowest_power(p: list[int]) -> int:
    """The multiplicity of the root t = 0, for a polynomial that is not zero."""
    return next(k for k, c in enumerate(p) if c)


def whole_curve(N: list[int], M: list[int], delay: Fraction, sample_time: Fraction | None) -> list[Stretch]:
    """The stretches from the lowest frequency to the highest. N and M have one length, and are in s or z."""
    zero, one = Fraction(0), Fraction(1)
    if sample_time is None:
        arc = Arc(N, M, delay, None)
        return [Stretch(arc, zero, one), Stretch(arc, one, None)]
    samples = int(delay / sample_time)
    opposite_N = [-c if (k + samples) % 2 else c for k, c in enumerate(N)]  # With the sign of (-1)^samples.
    opposite_M = [-c if k % 2 else c for k, c in enumerate(M)]
    first = Arc(in_s_plane(N), in_s_plane(M), delay, sample_time)
    second = Arc(in_s_plane(opposite_N), in_s_plane(opposite_M), delay, sample_time, is_second=True)
    return [Stretch(first, zero, one), Stretch(second, -one, zero)]


def halved_until(passes: Callable[[Stretch], bool], curve: list[Stretch], problem: str) -> Iterator[Stretch]:
    """Yield stretches that pass and cover the curve, in order; or refuse with the problem."""
    pending = [(stretch, 0) for stretch in reversed(curve)]
    for _ in range(STRETCHES * ALLOWANCE.get()):
        stretch, depth = pending.pop()
        if passes(stretch):
            yield stretch
        else:
            is_narrowest = stretch.middle - stretch.low < abs(stretch.middle) * NARROWEST
            confirm(depth < BISECTIONS * ALLOWANCE.get() and not is_narrowest, problem)
            pending.append((stretch._replace(low=stretch.middle), depth + 1))
            pending.append((stretch._replace(high=stretch.middle), depth + 1))
        if not pending:
            return
    raise TooLarge("too large for the allowance")
