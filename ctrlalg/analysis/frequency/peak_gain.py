"""Proved bounds of the peak gain: the H-infinity norm of a stable system, the L-infinity norm of any.

The gain at one frequency is a lower bound, and `search` guesses the best one. A level just above that gain is
then proved to be an upper bound, by the first of these that succeeds:

1. `modal_bound`, which bounds the sum over the modes on intervals of frequencies.
2. `bounded_real`, a Riccati equation; if need be in better coordinates, and with more bits.
3. `level_sets`, an exact polynomial. It proves the level, or shows a frequency with a higher gain, so it
   always ends. Small systems go to it at once.
"""

from __future__ import annotations

import math
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic, end_points
from ctrlalg.analysis.frequency.bounded_real import is_never_reached
from ctrlalg.analysis.frequency.coordinates import input_normal
from ctrlalg.analysis.frequency.level_sets import LevelSets
from ctrlalg.analysis.frequency.modal_bound import ModalBound
from ctrlalg.analysis.frequency.poles import count_poles
from ctrlalg.analysis.frequency.response import Point, Response, largest_singular_value
from ctrlalg.analysis.frequency.search import Guess, climb, guess_peak
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, proof_context
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.loading import load
from ctrlalg.runtime.limits import EXACT_ORDER, MULTIPRECISION_ORDER
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.runtime.progress import track
from ctrlalg.systems.realization import Realization

# No smaller tolerance can be met by a double that is an upper bound.
FINEST_TOLERANCE = 2.0**-50
# Up to this order the exact polynomial is about as quick as the Riccati equation, and gives every digit.
_SMALL_ORDER = 16
# The channels are the inputs or the outputs, whichever are fewer. While the order times their number is at
# most this, the polynomial is quicker than a Riccati equation that doubles do not solve at once.
_MODERATE_ORDER = 64
# With more channels than this, the determinant that gives the polynomial is slow at every order.
_FEW_CHANNELS = 6
# Doubles prove this tolerance for most systems. It is tried first up to the order where failing is cheap.
_USUAL_TOLERANCE = 2.0**-32
_CHEAP_ORDER = 90
_LONG_BITS = 128


class PeakGain(NamedTuple):
    """``lower <= peak <= upper``, and the gain at `point` (see `response`) is at least `lower`.

    `frequency` is that point in radians per unit of time, rounded. It may be infinite.
    """

    lower: fmpq
    upper: fmpq
    point: Point
    frequency: float


class _Sample(NamedTuple):
    """An enclosure of the gain at one point."""

    point: Point
    gain: arb


class _Bracket(NamedTuple):
    """The peak is at least the gain of `best`, and at most `upper`."""

    best: _Sample
    upper: fmpq


def peak_gain(system: Realization, tolerance: float = 1e-6) -> PeakGain | None:
    """Bound the largest singular value over all frequencies; None if A has an eigenvalue on the boundary.

    ``upper <= lower (1 + tolerance)``, also after `upper` is rounded up to a double. A tolerance
    below `FINEST_TOLERANCE` counts as that.
    """
    counts = count_poles(system)
    if counts.on_boundary:
        return None
    if counts.outside and system.order <= EXACT_ORDER.value:
        system = system.controllable_part()  # The Riccati equation needs a stabilizable pair.
    tolerance = min(max(tolerance, FINEST_TOLERANCE), 1.0)
    with proof_context():
        best, upper = _bracket(system, tolerance, stable=not counts.outside)
        return PeakGain(end_points(best.gain)[0], upper, best.point, frequency_of(best.point, system))


def _bracket(system: Realization, tolerance: float, stable: bool) -> _Bracket:
    """Bound the peak from both sides, trying the proofs in the order of the module's docstring."""
    if not system.order:
        return _static_bracket(system)
    response = Response(system)
    guess = guess_peak(response, thorough=False)
    best = _first_sample(response, 0.0 if guess is None else guess.point)
    if best is None:
        return _Bracket(_Sample(0.0, arb(0)), fmpq(0))
    has_few_channels = min(system.D.shape) <= _FEW_CHANNELS
    if has_few_channels and system.order <= _SMALL_ORDER:
        return _by_level_sets(response, best, FINEST_TOLERANCE)

    # The tolerances to try, the finer one first. They are no stability margins.
    margins = [tolerance]
    if tolerance > _USUAL_TOLERANCE and system.order <= _CHEAP_ORDER:
        margins.insert(0, _USUAL_TOLERANCE)
    # The highest resonance is nearly always the peak, so the modes are tried before a thorough search.
    modes = ModalBound(response)
    if (bracket := _by_modes(modes, best, margins[0])) is not None:
        return bracket
    first_guess, guess = guess, guess_peak(response, thorough=True)
    if guess is not None and first_guess is not None and guess.point != first_guess.point:
        best = _highest(best, _Sample(guess.point, response.gain(guess.point, best.gain / 2)))
        if (bracket := _by_modes(modes, best, margins[0])) is not None:
            return bracket

    for margin in margins:
        level = _level_above(best.gain, margin)
        if is_never_reached(system, level, DOUBLE_BITS):
            return _Bracket(best, level)
    if system.order * min(system.D.shape) > _MODERATE_ORDER or not has_few_channels:
        best, proved = _by_harder_riccati(response, best, guess, tolerance, stable)
        if proved is not None:
            return _Bracket(best, proved)
    return _by_level_sets(response, best, min(tolerance, _USUAL_TOLERANCE))


def _by_modes(modes: ModalBound, best: _Sample, tolerance: float) -> _Bracket | None:
    level = _level_above(best.gain, tolerance)
    return _Bracket(best, level) if modes.is_below(level, tolerance) else None


def _by_harder_riccati(
    response: Response, best: _Sample, guess: Guess | None, tolerance: float, stable: bool
) -> tuple[_Sample, fmpq | None]:
    """Search and prove again in better coordinates, and then with more bits.

    Return the best sample so far, and a proved upper bound or None.
    """
    system, E = response.system, None
    MULTIPRECISION_ORDER.check(system.order, "the peak gain is ill-conditioned")
    if stable and (normal := input_normal(system)) is not None:
        system, E = normal.system, normal.E
        guess = guess_peak(Response(system), thorough=True) or guess
    if guess is not None:
        at_rest = _Sample(0.0, response.gain(0.0, best.gain / 2))  # Noise moves a peak that is at 0.
        best = _highest(best, at_rest, _climbed(response, guess, best.gain, tolerance))
    level = _level_above(best.gain, tolerance)
    for bits in (DOUBLE_BITS, _LONG_BITS):
        if is_never_reached(system, level, bits, E):
            return best, level
    return best, None


def _static_bracket(system: Realization) -> _Bracket:
    """Bound the norm of D, which is the peak gain of a system without states.

    The upper bound is a double from the norm's enclosure, if ``level^2 I - D' D`` is semidefinite for that
    level. So a norm of exactly 1 has the bound 1. Otherwise it is the top of the enclosure.
    """
    rows, columns = (np.zeros(size, dtype=np.int64) for size in system.D.shape)
    with precision(128):
        enclosure = load(system.D, rows, columns, DigitEnclosure, 128)
        gain = largest_singular_value(enclosure.mid()) + arb(0, enclosure.radius())
    if (level := _double_inside(gain)) is not None:
        D = system.D.exact
        if not inertia(Matrix.identity(D.field, D.shape[1]) * D.field(level * level) - D.T @ D).negative:
            return _Bracket(_Sample(0.0, gain), level)
    return _Bracket(_Sample(0.0, gain), end_points(gain)[1])


def _first_sample(response: Response, point: Point) -> _Sample | None:
    """Return a point whose gain is proved positive, or None if the response is zero everywhere."""
    for attempt, bits in enumerate(rising_precision("whether a system is zero", 64)):
        # The second point changes each time, so it leaves every zero of the response behind.
        for trial in (point, math.sqrt(attempt + 2)):
            gain = response.try_gain(trial, bits)
            if gain is not None and gain > 0:
                if gain.rel_accuracy_bits() < 56:
                    gain = response.gain(trial)
                return _Sample(trial, gain)
            if gain is None:
                break
        # No enclosure shows that the response is zero; a minimal realization does.
        if not attempt and not response.system.has_feedthrough and not response.system.minimal().order:
            return None
    raise AssertionError("rising_precision ends by raising")


def _climbed(response: Response, guess: Guess, known: arb, tolerance: float) -> _Sample:
    """Take the guess, or climb from it on enclosed gains if doubles were too noisy to place the peak."""
    found = response.gain(guess.point, known / 2)
    # The gain is flat at its peak, so an error in the place costs about its square.
    if abs(found - guess.gain) < found * (math.sqrt(tolerance) / 16):
        return _Sample(guess.point, found)

    def gain(point: float) -> float:
        return float(response.gain(point, known / 1024) / known)

    point, _ = climb(gain, lambda _: guess.width, guess.point)
    return _Sample(point, response.gain(point, known / 2))


def _highest(best: _Sample, *others: _Sample) -> _Sample:
    """Return the sample with the highest gain. Each of the `others` is accurate, or proved below `best`."""
    rivals = [sample for sample in others if not sample.gain < best.gain]
    return max([best, *rivals], key=lambda sample: sample.gain.mid())


def _level_above(gain: arb, tolerance: float) -> fmpq:
    """Return a short number that exceeds the gain, relatively, by a quarter to a half of the tolerance."""
    with precision(96):
        level = (gain * (1 + arb(tolerance) / 4)).upper()
    with precision(4 - math.frexp(tolerance)[1]):
        return dyadic(level.upper())


def _double_inside(gain: arb) -> fmpq | None:
    """Return a double that lies in the enclosure, or None. A peak is often exactly such a number, as 1."""
    nearest = float(gain.mid())
    if math.isfinite(nearest) and gain.contains(nearest):
        return fmpq(*nearest.as_integer_ratio())
    return None


def _by_level_sets(response: Response, best: _Sample, tolerance: float) -> _Bracket:
    """Raise the level until the gain exceeds it nowhere.

    Each round raises the lower bound by a fixed fraction at least, so it ends. It converges quadratically.
    """
    system = response.system
    level_sets = LevelSets(system)
    level = _double_inside(best.gain) or _level_above(best.gain, tolerance)
    for _ in track(count(), None, "levels of the gain"):
        points = level_sets.sample_points(level)
        if points is None and min(system.D.shape) == 1:
            return _Bracket(best, level)  # The one singular value equals the level everywhere.
        if points is not None:
            samples = [_Sample(point, response.gain(point, best.gain / 2)) for point in points]
            if all(end_points(sample.gain)[1] <= level for sample in samples):
                return _Bracket(best, level)
            best = _highest(best, *samples)
        level = _level_above(best.gain, tolerance)
    raise AssertionError("the count does not end")


def frequency_of(point: Point, system: Realization) -> float:
    """Return the frequency of a point, in radians per unit of time."""
    t = float(arb(point))
    return 2 * math.atan(t) / float(system.dt) if system.dt else t
