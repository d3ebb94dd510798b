"""Stability and margins of one loop N/M with a dead time. The delay is never approximated.

The poles are the roots of F = M + N exp(-sT); for a delay of k samples, those of z^k M + N. M is the whole
characteristic polynomial of the open loop, so hidden modes count. Stable means exponentially stable.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import lcm

from ctrlalg.certificates.verifier.delayed_curve import (
    Arc,
    Parts,
    Stretch,
    argument,
    halved_until,
    lowest_power,
    whole_curve,
)
from ctrlalg.certificates.verifier.margins import (
    combination,
    exact_quotient,
    read_delay,
    read_gains,
    real_matrices,
)
from ctrlalg.certificates.verifier.matrices import Matrix, identity
from ctrlalg.certificates.verifier.polynomials import Quotient, convolution
from ctrlalg.certificates.verifier.reading import (
    read_exactly,
    read_fields,
    read_index,
    read_list,
    read_number,
    read_positive,
    read_sample_time,
)
from ctrlalg.certificates.verifier.refusals import Json, confirm, expect, reserve
from ctrlalg.certificates.verifier.regions import stable_region
from ctrlalg.certificates.verifier.series import PI
from ctrlalg.certificates.verifier.systems import break_point, open_loop, read_dead_time


def has_nyquist_claim(point: Json) -> bool:
    """Whether the point has a dead time without states. The other kind is a delay line in a sampled loop."""
    return "delay" in point and read_list(point["claims"], 32)[0]["witness"]["kind"] == "nyquist"


def check_delayed_loop(point: Json, data: dict[str, Quotient]) -> None:
    """The one claim is about plain stability. A stable loop may have margins."""
    delay, sample_time = read_dead_time(point), read_sample_time(point["dt"])
    expect(not {"all_loops", "norm", "reduction"} & point.keys(), "a field does not go with a dead time")
    [claim] = read_exactly(point["claims"], 1)
    region, stable, witness = read_fields(claim, "region stable witness")
    expect(region == stable_region(point), "with a dead time, the region is that of plain stability")
    matrices = real_matrices(open_loop(point["system"]["kind"], data, break_point(point)))
    loop = DelayedLoop(matrices, delay, sample_time)
    confirm(stable is loop.is_stable(witness), "the verdict on the loop with its dead time is wrong")
    if "margins" in point:
        confirm(stable, "a system that is not stable has no margins and no norm")
        [loops] = read_fields(point["margins"], "loops")
        loop.check_margins(read_exactly(loops, 1)[0])


def open_fraction(A: Matrix, b: Matrix, c: Matrix, d: Matrix) -> list[list[int]]:
    """N and M = det(sI - A), with one positive factor, by the recurrence of Faddeev and LeVerrier."""
    N, M, adjugate = [d.value()], [Fraction(1)], identity(A.height)
    for k in range(1, A.height + 1):
        step = A @ adjugate
        M.append(-step.trace().value() / k)
        N.append((c @ adjugate @ b).value() + d.value() * M[-1])
        adjugate = step + identity(A.height).times(M[-1])
    scale = lcm(*(x.denominator for x in N + M))
    return [[int(x * scale) for x in reversed(p)] for p in (N, M)]


def read_factor(texts: Json) -> list[int]:
    """An integer polynomial that is not constant."""
    factor = [read_number(text) for text in reversed(read_list(texts, 2**17, least=2))]
    expect(factor[-1] and all(c.denominator == 1 for c in factor), "a factor needs integer coefficients")
    return [int(c) for c in factor]


class DelayedLoop:
    """The open loop, given by its A, b, c and d, with a dead time. `sample_time` is None if continuous."""

    def __init__(self, matrices: list[Matrix], delay: Fraction, sample_time: Fraction | None) -> None:
        expect(matrices[-1].shape == (1, 1), "a dead time without states needs a single loop")
        self.N, self.M = open_fraction(*matrices)
        self.delay, self.sample_time = delay, sample_time
        self.curve = whole_curve(self.N, self.M, delay, sample_time)

    def is_stable(self, witness: Json) -> bool:
        """Decide it, or refuse. The witness only helps where a pole is on the boundary."""
        read_fields(witness, "kind part", "mirrored")
        read_index(witness["part"], 1, "part")
        if "mirrored" in witness:
            self.check_mirrored(read_factor(witness["mirrored"]))
            return False
        if self.sample_time is None:
            if abs(self.N[-1]) >= abs(self.M[-1]):  # A chain of poles has Re s -> log |L(infinity)| / T.
                return False
            if self.N[0] + self.M[0] == 0:
                return False
        return unstable_poles(self.curve, len(self.M) - 1) == 0

    def check_mirrored(self, factor: list[int]) -> None:
        """Its roots are poles, and come in pairs s and -s, or z and 1/z. So one of them is not stable."""
        if self.sample_time is None:
            mirror_image = [-c if k % 2 else c for k, c in enumerate(factor)]
            multiples = [self.N, self.M]
        else:
            mirror_image = factor[::-1]
            samples = int(self.delay / self.sample_time)
            reserve(0, samples)
            multiples = [combination((1, [0] * samples + self.M), (1, self.N + [0] * samples))]
        confirm(mirror_image in (factor, [-c for c in factor]), "the factor is not symmetric")
        for multiple in multiples:
            exact_quotient(multiple, factor)

    def check_margins(self, claimed: Json) -> None:
        """The loop is stable. So each margin holds if its changes take L to -1 at no frequency."""
        read_fields(claimed, "", "gain undamped phase_deg delay disk sensitivity_peak")
        tests: dict[str, Callable[[Stretch], bool]] = {}
        if "gain" in claimed:
            factors = [*map(read_factor, read_list(claimed.get("undamped", []), least=0))]
            tests["gain margin"] = delayed_gain_test(*read_gains(claimed["gain"]), factors)
        if "phase_deg" in claimed:
            tests["phase margin"] = delayed_phase_test(read_positive(claimed["phase_deg"]))
        if "delay" in claimed:
            tests["delay margin"] = further_delay_test(read_delay(claimed["delay"]))
        if "disk" in claimed:
            tests["disk margin"] = delayed_disk_test(read_positive(claimed["disk"]))
        if "sensitivity_peak" in claimed:
            tests["sensitivity peak"] = delayed_peak_test(read_positive(claimed["sensitivity_peak"]))
        for name, test in tests.items():
            list(halved_until(test, self.curve, f"the {name} is not proved"))


# Stability.


def unstable_poles(curve: list[Stretch], order: int) -> int:
    """The argument principle: along the curve, arg F grows by (order - 2 unstable) pi / 2.

    F is M (1 + L), and it is also N exp(-i lag) (1 + 1/L). The second form is used where |L| > 1. Where L is
    not negative, either serves. So the bracket never reaches the negative axis, and its argument is 0 at both
    ends of the curve. It counts only where the form changes, and there the two brackets differ by arg L.
    """
    growth, was_large = Fraction(0), None
    for stretch in halved_until(has_plain_form, curve, "a pole may be on the boundary"):
        arc, is_large = stretch.arc, stretch.sign(stretch.arc.excess) > 0
        if was_large not in (None, is_large):
            argument_of_loop = stretch.point(stretch.low).lags(arc.product).middle % (2 * PI) - PI
            growth += argument_of_loop if is_large else -argument_of_loop
        if is_large:
            assert stretch.high is not None  # |L| < 1 at infinity.
            confirm(arc.error(stretch.high) < Fraction(1, 2**60), "the delay is too long to count its turns")
            growth += growth_of_argument(stretch, arc.N)
            growth -= arc.lag_of_delay(stretch.high) - arc.lag_of_delay(stretch.low)
        else:
            growth += growth_of_argument(stretch, arc.M)
        was_large = is_large
    return round(Fraction(order, 2) - growth / PI)


def has_plain_form(stretch: Stretch) -> bool:
    """Whether `unstable_poles` can follow arg F across the stretch from its two ends.

    Either |L| > 1 and N stays in a half plane; or M does, and |L| < 1 or L is nowhere negative.
    """
    arc = stretch.arc
    if stretch.high is None:  # The leading term of M outweighs the others.
        sizes = [abs(x + y) * stretch.low**k for k, (x, y) in enumerate(zip(*arc.M))]
        return stretch.sign(arc.excess) < 0 and sizes[-1] > sum(sizes[:-1])
    side = stretch.sign(arc.excess)
    if stretch.variation(arc.N if side > 0 else arc.M) is None:
        return False
    return side != 0 or stretch.lags(arc.product).are_between(0, 2 * PI)


def growth_of_argument(stretch: Stretch, p: Parts) -> Fraction:
    """How far arg p turns along the stretch. That is less than pi, since p stays in a half plane."""
    a, b = stretch.value_at(stretch.low, p)
    c, d = (p.real[-1], p.imag[-1]) if stretch.high is None else stretch.value_at(stretch.high, p)
    return argument(c * a + d * b, d * a - c * b)


# Margins. Each test is true only if no change within the margin takes L to -1 on the stretch.


def delayed_gain_test(
    low: Fraction, high: Fraction | None, undamped: list[list[int]]
) -> Callable[[Stretch], bool]:
    """A factor f > 0 takes L to -1 only where L is negative and |L| = 1 / f. A `high` of None is infinite."""
    confirm(low >= 0, "a loop with a dead time has only positive gains")
    inner, outer = Fraction(0) if high is None else 1 / high, 1 / low if low else None

    @cache
    def direction(arc: Arc) -> tuple[Parts, list[int]]:
        reduced = without_real_factors(arc, undamped)
        return reduced, slope_of_phase(arc, reduced)

    def test(stretch: Stretch) -> bool:
        if not any(stretch.arc.numerator) or stretch.has_gain_outside(inner, outer):
            return True
        if stretch.lags(stretch.arc.product).are_between(0, 2 * PI):
            return True
        return is_never_real(stretch, *direction(stretch.arc))

    return test


def without_real_factors(arc: Arc, undamped: list[list[int]]) -> Parts:
    """N conj M without powers of t, and without the factors, which are polynomials in t^2.

    At their roots L has a pole or a zero, and no positive factor takes that to -1.
    """
    real, imag = arc.product
    for factor in undamped:
        in_t = [c for coefficient in factor for c in (0, coefficient)][1:]
        if arc.is_second:  # There t stands for what is -1/t on the first arc.
            in_t = in_t[::-1]
        expect(in_t[-1], "a factor vanishes at 0")
        real, imag = exact_quotient(real, in_t), exact_quotient(imag, in_t)
    power = lowest_power([x or y for x, y in zip(real, imag)])
    return Parts(real[power:], imag[power:])


def derivative_of(p: list[int]) -> list[int]:
    """dp/dt, padded with a zero to the length of p."""
    return [k * c for k, c in enumerate([*p, 0])][1:]


def slope_of_phase(arc: Arc, p: Parts) -> list[int]:
    """A polynomial with the sign of the derivative of arg p - lag. That of arg p is Im(p' conj p) / |p|^2."""
    derivative = Parts(derivative_of(p.real), derivative_of(p.imag))
    rise, size = derivative.times_conjugate(p).imag, p.times_conjugate(p).real
    weight = [1, 0, 0] if arc.sample_time is None else [1, 0, 1]  # The lag has the slope rate / weight.
    return combination((1, convolution(rise, weight)), (-arc.rate, [*size, 0, 0]))


def is_never_real(stretch: Stretch, direction: Parts, slope: list[int]) -> bool:
    """True only if L is not real on the stretch, except at t = 0, where it is not negative."""
    lags = stretch.lags(direction)
    if lags.are_between(0, PI, period=PI):
        return True
    if stretch.high is None or lags.spread > 1 or not stretch.has_no_root(slope):
        return False
    # The phase is monotone, and changes by less than pi. So L is real at one point at most.
    if 0 in (stretch.low, stretch.high) and direction.imag[0] == 0:
        return stretch.arc.product.real[0] >= 0
    ends = [stretch.point(t).lags(direction) for t in (stretch.low, stretch.high)]
    return any(all(end.are_between(start, start + PI) for end in ends) for start in (0, PI))


def delayed_phase_test(degrees: Fraction) -> Callable[[Stretch], bool]:
    """At t = 0, L is real and not -1, so no shift of less than 180 degrees takes it there."""
    expect(degrees <= 180, "a phase margin is over 180 degrees")
    shift = degrees * PI / 180

    def test(stretch: Stretch) -> bool:
        if stretch.has_no_root(stretch.arc.excess):
            return True
        return stretch.lags(stretch.arc.product).are_between(shift, 2 * PI - shift)

    return test


def further_delay_test(delay: Fraction | None) -> Callable[[Stretch], bool]:
    """At each crossover, the lag that takes L to -1 exceeds that of the delay. None is any delay.

    If |L| >= 1 at the Nyquist frequency, one more sample turns the end of the curve around -1.
    """

    def test(stretch: Stretch) -> bool:
        arc = stretch.arc
        if arc.is_second and arc.excess[0] >= 0:
            assert arc.sample_time is not None
            confirm(delay is not None and delay <= arc.sample_time, "the delay margin is not proved")
        if stretch.has_no_root(arc.excess):
            return True
        frequency = stretch.highest_frequency()
        if delay is None or frequency is None:
            return False
        return stretch.lags(arc.product).are_between(frequency * delay, 2 * PI)

    return test


def delayed_disk_test(disk: Fraction) -> Callable[[Stretch], bool]:
    """2 |1 + L| > disk |1 - L|. That holds at any phase if no factor of the disk has the modulus 1 / |L|."""
    inner, square = (2 - disk) / (2 + disk), disk * disk

    def test(stretch: Stretch) -> bool:
        if inner > 0 and stretch.has_gain_outside(inner, 1 / inner):
            return True
        return stretch.keeps_positive(4 - square, 4 - square, 8 + 2 * square)

    return test


def delayed_peak_test(peak: Fraction) -> Callable[[Stretch], bool]:
    """|1 + L| > 1 / peak. That holds at any phase if |L| is further than that from 1."""
    distance = 1 / peak

    def test(stretch: Stretch) -> bool:
        if stretch.has_gain_outside(1 - distance, 1 + distance):
            return True
        return stretch.keeps_positive(1 - distance * distance, Fraction(1), Fraction(2))

    return test
