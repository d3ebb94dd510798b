"""Enclosures in Arb keep true bounds of their norms, and conversions to balls lose no member."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, arb_mat

from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure, as_balls
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Breakdown, binary_exponent, power_of_two
from ctrlalg.runtime.precision import precision


@pytest.mark.parametrize("scale", [1, 1j, 2.0**-600, 2.0**600])
def test_the_norm_covers_squares_that_doubles_lose(gaussian, scale):
    array = np.array([[1, 2.0**-30]]) * scale
    with precision(200), np.errstate(all="ignore"):
        M = ArbEnclosure.near(array, 53)
        gaussian.of(array).check_norm_ball(M)
        (gaussian.of(array).H * -8).check_norm_ball(-M.H.scaled(3))


def test_the_radius_reaches_the_farthest_member(gaussian):
    with precision(64):
        gaussian.of([[2, 5]]).check_norm_ball(ArbEnclosure(arb_mat([[arb(1, 1), arb(3, 2)]])))


@pytest.mark.parametrize("kind", [ArbEnclosure, DigitEnclosure])
@pytest.mark.parametrize("value", [np.inf, np.nan])
def test_an_overflow_is_a_breakdown(kind, value):
    with pytest.raises(Breakdown):
        kind.near(np.array([[1.0, value]]), 53)


@pytest.mark.parametrize("unit", [1, 1j])
def test_balls_hold_every_matrix_within_the_radius(gaussian, unit):
    array = np.array([[unit, 0.0]])
    with precision(64):
        gaussian.of([[unit, 2 * unit]]).check_balls(as_balls(ArbEnclosure.near(array, 53), arb(2)))
        in_digits = DigitEnclosure.near(array, 53).widened(arb(1))
        gaussian.of([[unit, 3 * unit]]).check_balls(as_balls(in_digits, arb(2)))


def test_a_binary_exponent_bounds_the_whole_ball():
    with precision(64):
        for mid, radius in ((3, 0), (-255, 0), (1, 6), (0.75, 0)):
            assert (
                abs(mid) + radius
                <= Fraction(2) ** binary_exponent(arb(mid, radius))
                <= 2 * (abs(mid) + radius)
            )
        assert binary_exponent(3 * power_of_two(-5000)) == -4998
        with pytest.raises(Breakdown):
            binary_exponent(arb("inf"))
