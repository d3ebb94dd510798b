"""Proved margins, as short exact numbers on their safe side, and as the doubles that users see."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, fmpq

from ctrlalg.algebra.balls import double_above, double_below, end_points
from ctrlalg.algebra.number_text import round_down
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
    """The margins of a loop. The phase is in degrees."""

    low_gain: Bound
    high_gain: Bound
    phase: Bound
    delay: Bound
    disk: Bound


def just_below(x: arb | fmpq) -> fmpq:
    """Return a short decimal below all of a positive ball, by 1e-10 to 1.1e-8 of it."""
    lower = x if isinstance(x, fmpq) else end_points(x)[0]
    return round_down(lower * (1 - _SLACK), _DIGITS)


def factor_towards_one(factor: arb | fmpq) -> fmpq:
    """Return a short decimal between 1 and a positive factor, just beside the factor."""
    lower, upper = (factor, factor) if isinstance(factor, fmpq) else end_points(factor)
    if lower > 1:
        return 1 + just_below(lower - 1)
    if 2 * lower > 1:
        return 1 - just_below(1 - upper)
    return -round_down(-upper * (1 + _SLACK), _DIGITS)


def least(bounds: list[Bound]) -> Bound:
    finite = [(bound.value, index) for index, bound in enumerate(bounds) if bound.value is not None]
    return bounds[min(finite)[1]] if finite else UNLIMITED


def greatest(bounds: list[Bound]) -> Bound:
    """Of finite bounds."""
    return max(bounds, key=lambda bound: bound.value or 0)


def worst_of(loops: list[Bounds]) -> Bounds:
    low_gains, *others = map(list, zip(*loops))
    return Bounds(greatest(low_gains), *map(least, others))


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

    def __repr__(self) -> str:
        low, high = self.gain
        rows: list[tuple[str, str, tuple[float | None, ...]]] = [
            ("gain", f"{shown(low, upwards=True)} to {shown(high)}", self.gain_frequencies),
            ("phase", f"{shown(self.phase_deg)} deg", (self.phase_frequency,)),
            ("delay", shown(self.delay), (self.delay_frequency,)),
            ("disk", shown(self.disk), (self.disk_frequency,)),
        ]
        width = max(len(row[1]) for row in rows)
        lines = []
        for name, value, frequencies in rows:
            places = " and ".join(f"{w:.{_SHOWN_DIGITS}g}" for w in frequencies if w is not None)
            where = f"at frequency {places}" if places else ""
            lines.append(f"{name:5}  {value:{width}}  {where}".rstrip())
        return "\n".join(lines)


def in_doubles(bounds: Bounds) -> MarginSet:
    """Round each margin to its safe side."""
    low, high, phase, delay, disk = bounds
    return MarginSet(
        gain=(double_above(low.value or fmpq(0)), _rounded_down(high.value)),
        gain_db=_decibels(low.value, high.value),
        phase_deg=_rounded_down(phase.value),
        delay=_rounded_down(delay.value),
        disk=_rounded_down(disk.value),
        gain_frequencies=(low.frequency, high.frequency),
        phase_frequency=phase.frequency,
        delay_frequency=delay.frequency,
        disk_frequency=disk.frequency,
    )


def _rounded_down(value: fmpq | None) -> float:
    return math.inf if value is None else double_below(value)


def _decibels(low: fmpq | None, high: fmpq | None) -> float:
    factors = [1 / low] if low else []
    factors += [high] if high else []
    if not factors:
        return math.inf
    with precision(96):
        return double_below(end_points(20 * arb(min(factors) - 1).log1p() / arb(10).log())[0])


def shown(x: float, upwards: bool = False) -> str:
    """Six digits on the safe side, and more where those would read as 1."""
    if x in (0, 1, math.inf):
        return f"{x:g}"
    sign = -1 if upwards else 1
    exact = fmpq(*x.as_integer_ratio())
    digits = _SHOWN_DIGITS
    while (short := sign * round_down(sign * exact, digits)) == 1:
        digits += 1
    return f"{float(short):.{digits}g}"
