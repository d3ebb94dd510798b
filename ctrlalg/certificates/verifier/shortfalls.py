"""Proofs that a loop misses a required margin: at one frequency, a smaller change takes L to -1.

The witness is a short stretch of the Nyquist curve. There L = -|L| exp(i lag), as in `Stretch.lags`.
"""

from __future__ import annotations

from fractions import Fraction

from ctrlalg.certificates.verifier.dead_time import has_nyquist_claim, open_fraction
from ctrlalg.certificates.verifier.delayed_curve import Angles, Stretch, argument, whole_curve
from ctrlalg.certificates.verifier.margins import combination, loop_fraction, real_matrices
from ctrlalg.certificates.verifier.polynomials import Quotient
from ctrlalg.certificates.verifier.reading import (
    read_exactly,
    read_fields,
    read_index,
    read_number,
    read_positive,
    read_sample_time,
)
from ctrlalg.certificates.verifier.refusals import Json, confirm, expect, expect_known
from ctrlalg.certificates.verifier.requirements import REQUIREMENTS, claimed_loops
from ctrlalg.certificates.verifier.series import ERROR, PI, cosine, logarithm, square_root
from ctrlalg.certificates.verifier.systems import (
    break_point,
    closed_loop,
    delay_samples,
    open_loop,
    read_dead_time,
)


def curve_of_loop(point: Json, data: dict[str, Quotient], index: int) -> list[Stretch]:
    """That of one loop, with the others closed."""
    kind, at, sample_time = point["system"]["kind"], break_point(point), read_sample_time(point["dt"])
    if has_nyquist_claim(point):
        N, M = open_fraction(*real_matrices(open_loop(kind, data, at)))
        return whole_curve(N, M, read_dead_time(point), sample_time)
    A, B, C, D = real_matrices(closed_loop(open_loop(kind, data, at, delay_samples(point))))
    b, c, d = B[:, index : index + 1], C[index : index + 1, :], D.entry(index, index).value()
    N, M = loop_fraction(A, b, c, d, point["margins"]["denominator"])
    return whole_curve(N, M, Fraction(0), sample_time)


def read_stretch(curve: list[Stretch], band: Json) -> Stretch:
    """A band of negative t lies on the second arc of a sampled loop."""
    low, high = map(read_number, read_exactly(band, 2))
    first, last = curve
    within_first = low >= 0 and (high <= 1 or last.high is None)
    within_second = last.arc.is_second and low >= -1 and high <= 0
    expect(low < high and (within_first or within_second), "a band is not on the curve")
    return Stretch(first.arc if within_first else last.arc, low, high)


def frequency_below(t: Fraction, is_second: bool, sample_time: Fraction | None) -> Fraction:
    """That of a point of an arc, in radians per unit of time, rounded down."""
    if sample_time is None:
        return t
    return max(Fraction(0), ((PI if is_second else 0) + 2 * argument(1, t) - ERROR) / sample_time)


def has_crossover(stretch: Stretch) -> bool:
    """|L| = 1 somewhere, by the intermediate value theorem."""
    assert stretch.high is not None
    at_low, at_high = (stretch.point(t).sign(stretch.arc.excess) for t in (stretch.low, stretch.high))
    return at_low * at_high <= 0


def lags_within(stretch: Stretch, size: Fraction) -> bool:
    """True only if |lag| < size on all of the stretch."""
    middle, spread = stretch.lags(stretch.arc.product)
    return Angles(middle + size, spread).are_between(0, 2 * size)


def meets_negative_axis(stretch: Stretch) -> bool:
    """L is real at t = 0. Elsewhere the lag has to stay small, and to change its sign."""
    assert stretch.high is not None
    if 0 in (stretch.low, stretch.high):
        return stretch.arc.product.real[0] < 0
    ends = [stretch.point(t).lags(stretch.arc.product) for t in (stretch.low, stretch.high)]
    changes_sign = all(any(end.are_between(start, start + PI) for end in ends) for start in (0, PI))
    return changes_sign and lags_within(stretch, Fraction(1))


def misses_gain(stretch: Stretch, decibels: Fraction, factor: Fraction) -> bool:
    """L is negative at a point where 1 / factor < |L| < factor, and the factor is within the limit."""
    is_within = 20 * (logarithm(factor) + ERROR) < decibels * (logarithm(Fraction(10)) - ERROR)
    arc, square = stretch.arc, factor * factor
    is_above = stretch.sign(combination((square, arc.numerator), (-1, arc.denominator))) > 0
    is_below = stretch.sign(combination((1, arc.numerator), (-square, arc.denominator))) < 0
    return is_within and is_above and is_below and meets_negative_axis(stretch)


def misses_delay(stretch: Stretch, delay: Fraction) -> bool:
    frequency = frequency_below(stretch.low, stretch.arc.is_second, stretch.arc.sample_time)
    return has_crossover(stretch) and stretch.lags(stretch.arc.product).are_between(0, frequency * delay)


def is_negative_at(stretch: Stretch, constant: Fraction, of_square: Fraction, of_real: Fraction) -> bool:
    """True only if this combination of 1, |L|^2 and Re L is negative at the middle. `of_real` is positive."""
    middle, arc = stretch.point(stretch.middle), stretch.arc
    numerator, denominator = (middle.expanded(p)[0] for p in (arc.numerator, arc.denominator))
    if not denominator:
        return False
    square, (lag, spread) = Fraction(numerator, denominator), middle.lags(arc.product)
    least_cosine = cosine(lag % (2 * PI)) - spread - ERROR
    modulus = square_root(square) + (ERROR if least_cosine < 0 else 0)
    return constant + of_square * square < of_real * modulus * least_cosine


def misses(field: str, stretch: Stretch, record: Json) -> bool:
    """True only if the margin of this field is worse than the record's limit."""
    limit = read_positive(record["limit"])
    if field == "gain":
        return misses_gain(stretch, limit, read_positive(record["factor"]))
    if field == "phase_deg":
        return has_crossover(stretch) and lags_within(stretch, min(limit, Fraction(180)) * PI / 180)
    if field == "delay":
        return misses_delay(stretch, limit)
    if field == "disk":  # 2 |1 + L| < limit |1 - L|
        square = limit * limit
        return is_negative_at(stretch, 4 - square, 4 - square, 8 + 2 * square)
    expect_known(field, ["sensitivity_peak"], "shortfall")
    return is_negative_at(stretch, 1 - 1 / (limit * limit), Fraction(1), Fraction(2))  # |1 + L| < 1 / limit


def check_shortfalls(point: Json, data: dict[str, Quotient]) -> None:
    """For a point whose margins have been checked. One loop that misses a disk disproves it for all loops."""
    expect("margins" in point and "box" not in point, "a shortfall needs the margins of a single system")
    for requirement, record in point["shortfalls"].items():
        expect_known(requirement, REQUIREMENTS, "requirement")
        field = REQUIREMENTS[requirement].field
        index, _, band, *_ = read_fields(record, "loop limit band" + (" factor" if field == "gain" else ""))
        curve = curve_of_loop(point, data, read_index(index, len(claimed_loops(point)), "loop"))
        confirm(misses(field, read_stretch(curve, band), record), f"{requirement} is not disproved")
