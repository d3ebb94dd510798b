"""Each step from an exact margin to what the user sees goes to the safe side, also next to a double."""

from fractions import Fraction

import control as ct
import mpmath
import numpy as np
import pytest
from flint import fmpq

import ctrlalg as ca
from ctrlalg.analysis.margins.all_loops import implied_by_disk
from ctrlalg.analysis.margins.bounds import UNLIMITED, Bound, Bounds, in_doubles, shown, worst_of

# Numbers just above and just below a double, so that rounding to nearest errs on each side.
OFFSETS = [sign * Fraction(1, 2**k) for k in (30, 55, 60, 100) for sign in (1, -1)]


def bound(x):
    return Bound(fmpq(x.numerator, x.denominator))


@pytest.mark.parametrize("offset", OFFSETS)
def test_doubles_and_printed_digits_are_on_the_safe_side(offset):
    low, high, phase, delay, disk = (Fraction(x) * (1 + offset) for x in (0.25, 3, 45, 0.125, 0.75))
    margins = in_doubles(Bounds(*map(bound, (low, high, phase, delay, disk, high))))
    assert high <= margins.sensitivity_peak <= Fraction(repr(margins).splitlines()[-1].split()[1])
    assert low <= margins.gain[0] <= Fraction(shown(margins.gain[0], upwards=True))
    for double, exact in zip((margins.gain[1], margins.phase_deg, margins.delay), (high, phase, delay)):
        assert Fraction(shown(double)) <= double <= exact
    assert margins.disk <= disk
    with mpmath.workdps(60):
        assert margins.gain_db <= 20 * mpmath.log10(mpmath.mpf(high.numerator) / high.denominator)


@pytest.mark.parametrize("offset", OFFSETS)
@pytest.mark.parametrize("center", [Fraction(2, 3), 2])
def test_gains_lie_inside_their_disk(center, offset):
    """At 2/3 the low factor is 1/2, and from 2 on the disk holds every positive factor."""
    size = bound(center * (1 + offset)).value
    low, high, *_, peak = implied_by_disk(Bound(size), UNLIMITED)
    assert peak.value >= 1 / size + fmpq(1, 2)
    assert low.value >= (2 - size) / (2 + size)
    if size < 2:
        assert high.value is not None and high.value <= (2 + size) / (2 - size)


@pytest.mark.parametrize("loops", [2, 4, 8])
def test_the_delay_of_all_loops_holds_where_their_gains_add_up(loops):
    """Along (1, ..., 1) this is the loop n / (s + 1/8), though no entry is larger than 1 / (s + 1/8)."""
    ones = np.ones((loops, loops))
    together = ca.loop_margins(ct.ss(-np.eye(loops) / 8, np.eye(loops), ones, 0)).all_loops
    assert together.delay <= ca.loop_margins(ct.tf(loops, [1, 1 / 8])).delay
    # The proof needs |T| < 1/2 beyond the frequency phase / delay, and T is n / (s + 1/8 + n) there.
    beyond = np.radians(together.phase_deg) / together.delay
    assert loops / abs(1j * beyond + 1 / 8 + loops) < 0.5


@pytest.mark.parametrize("k", [2, 4, 7, 10])
def test_the_delay_of_all_loops_holds_for_a_feedthrough_just_below_a_half(k):
    T = 0.5 - 2.0**-k + ct.ss(-1, 1, 0.25, 0)
    together = ca.loop_margins(ct.feedback(T, 1, sign=1), sharp=False)
    beyond = np.radians(together.phase_deg) / together.delay
    assert abs(T(1j * beyond)) < 0.5


@pytest.mark.parametrize("offset", OFFSETS)
def test_the_worst_loop_is_told_from_one_that_is_nearly_as_bad(offset):
    margins = [Fraction(x) for x in (0.25, 3, 45, 0.125, 0.75, 1.5)]
    first, second = Bounds(*map(bound, margins)), Bounds(*(bound(x * (1 + offset)) for x in margins))
    smaller, larger = (first, second) if offset > 0 else (second, first)
    assert worst_of([first, second]) == smaller._replace(
        low_gain=larger.low_gain, sensitivity_peak=larger.sensitivity_peak
    )
