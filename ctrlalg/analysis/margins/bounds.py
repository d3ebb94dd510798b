"""Proved margins, as short exact numbers on their safe side, and as the doubles that users see."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, fmpq

from ctrlalg.algebra.numbers.balls import double_above, double_below, end_points
from ctrlalg.algebra.numbers.number_text import round_down
from ctrlalg.runtime.precision import precision

# A bound stays this far inside its margin, so that the verifier's bisection ends soon.
_SLACK = fmpq(1, 10**10)
_DIGITS = 9
_SHOWN_DIGITS = 6


class Bound(NamedTuple):
    """A margin, which is None if it is infinite, and the frequency that limits it, if one does."""

    value: fmpq | None
    frequency: float | None = None


UNLIMITED = Bound(None)
ZERO_GAIN = Bound(fmpq(0))


class Bounds(NamedTuple):
    """The margins of a loop. The phase is in degrees.

    `low_gain` and `sensitivity_peak` are upper bounds, and finite. The others are lower bounds.
    """

    low_gain: Bound
    high_gain: Bound
    phase: Bound
    delay: Bound
    disk: Bound
    sensitivity_peak: Bound


def just_below(x: arb | fmpq) -> fmpq:
    """Return a short decimal below all of a positive ball, by 1e-10 to 1.1e-8 of it."""
    lower, _ = _ends(x)
    return round_down(lower * (1 - _SLACK), _DIGITS)


def just_above(x: arb | fmpq) -> fmpq:
    """Return a short decimal above all of a positive ball, by 1e-10 to 1.1e-8 of it."""
    _, upper = _ends(x)
    return -round_down(-upper * (1 + _SLACK), _DIGITS)


def _ends(x: arb | fmpq) -> tuple[fmpq, fmpq]:
    return (x, x) if isinstance(x, fmpq) else end_points(x)


def factor_towards_one(factor: arb | fmpq) -> fmpq:
    """Return a short decimal between 1 and a positive factor, just beside the factor.

    Near 1 it is the distance from 1 that is rounded, so the margin in decibels keeps its digits too.
    """
    lower, upper = _ends(factor)
    if lower > 1:
        return 1 + just_below(lower - 1)
    if 2 * lower > 1:
        return 1 - just_below(1 - upper)
    return just_above(upper)


def least(bounds: list[Bound]) -> Bound:
    """Return the smallest bound. Where there is no finite one, nothing limits the margin."""
    finite = [bound for bound in bounds if bound.value is not None]
    return min(finite, key=_finite_value, default=UNLIMITED)


def greatest(bounds: list[Bound]) -> Bound:
    """Return the largest of some finite bounds."""
    return max(bounds, key=_finite_value)


def _finite_value(bound: Bound) -> fmpq:
    assert bound.value is not None
    return bound.value


def worst_of(loops: list[Bounds]) -> Bounds:
    """Return, for each margin, that of the loop in which it is worst."""
    return Bounds(
        low_gain=greatest([loop.low_gain for loop in loops]),
        high_gain=least([loop.high_gain for loop in loops]),
        phase=least([loop.phase for loop in loops]),
        delay=least([loop.delay for loop in loops]),
        disk=least([loop.disk for loop in loops]),
        sensitivity_peak=greatest([loop.sensitivity_peak for loop in loops]),
    )


@dataclass(frozen=True, repr=False)
class MarginSet:
    """Proved margins of one loop, or of all at once. `LoopMargins` explains the attributes."""

    gain: tuple[float, float]
    gain_db: float
    phase_deg: float
    delay: float
    disk: float
    gain_frequencies: tuple[float | None, float | None]
    phase_frequency: float | None
    delay_frequency: float | None
    disk_frequency: float | None
    sensitivity_peak: float = math.inf
    sensitivity_frequency: float | None = None

    def __repr__(self) -> str:
        low, high = self.gain
        rows: list[tuple[str, str, tuple[float | None, ...]]] = [
            ("gain", f"{shown(low, upwards=True)} to {shown(high)}", self.gain_frequencies),
            ("phase", f"{shown(self.phase_deg)} deg", (self.phase_frequency,)),
            ("delay", shown(self.delay), (self.delay_frequency,)),
            ("disk", shown(self.disk), (self.disk_frequency,)),
            ("Ms", shown(self.sensitivity_peak, upwards=True), (self.sensitivity_frequency,)),
        ]
        width = max(len(value) for _, value, _ in rows)
        lines = []
        for name, value, frequencies in rows:
            places = " and ".join(f"{w:.{_SHOWN_DIGITS}g}" for w in frequencies if w is not None)
            where = f"at frequency {places}" if places else ""
            lines.append(f"{name:5}  {value:{width}}  {where}".rstrip())
        return "\n".join(lines)


def in_doubles(bounds: Bounds) -> MarginSet:
    """Round each margin to its safe side."""
    low, high, phase, delay, disk, peak = bounds
    return MarginSet(
        gain=(_rounded_up(low.value), _rounded_down(high.value)),
        gain_db=_decibels(low.value, high.value),
        phase_deg=_rounded_down(phase.value),
        delay=_rounded_down(delay.value),
        disk=_rounded_down(disk.value),
        gain_frequencies=(low.frequency, high.frequency),
        phase_frequency=phase.frequency,
        delay_frequency=delay.frequency,
        disk_frequency=disk.frequency,
        sensitivity_peak=_rounded_up(peak.value),
        sensitivity_frequency=peak.frequency,
    )


def _rounded_down(value: fmpq | None) -> float:
    return math.inf if value is None else double_below(value)


def _rounded_up(value: fmpq | None) -> float:
    return math.inf if value is None else double_above(value)


def _decibels(low: fmpq | None, high: fmpq | None) -> float:
    """Return the change of gain that is allowed both down to `low` and up to `high`, rounded down."""
    factors = []
    if low:
        factors.append(1 / low)
    if high:
        factors.append(high)
    if not factors:
        return math.inf
    with precision(96):
        decibels = 20 * arb(min(factors) - 1).log1p() / arb(10).log()
        return double_below(end_points(decibels)[0])


def gain_words(margins: MarginSet) -> str:
    """How far the gain may fall and rise, in decibels, as the table of a report has it."""
    texts = []
    for factor in margins.gain:
        is_limited = 0 < factor < math.inf
        texts.append(f"{shown(abs(20 * math.log10(factor)))} dB" if is_limited else "unlimited")
    return f"{texts[0]} down, {texts[1]} up"


def shown(x: float, upwards: bool = False) -> str:
    """Write six digits, rounded down or `upwards`; and more where those would read as 1."""
    if x in (0, 1, math.inf):
        return f"{x:g}"
    sign = -1 if upwards else 1
    exact = fmpq(*x.as_integer_ratio())
    digits = _SHOWN_DIGITS
    while (short := sign * round_down(sign * exact, digits)) == 1:
        digits += 1
    return f"{float(short):.{digits}g}"
