"""Decimal text and directed rounding, against exact rationals."""

from fractions import Fraction

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.algebra.numbers.number_text import decimal_exponent, nearest_multiple, rational_text, round_down

TEN, HAIR = fmpq(10), fmpq(1, 10**50)


def test_the_exponent_on_both_sides_of_each_power_of_ten():
    for e in range(-330, 330):
        assert decimal_exponent(TEN**e) == decimal_exponent(-(TEN**e) * (1 + HAIR)) == e
        assert decimal_exponent(TEN**e * (1 - HAIR)) == e - 1


@pytest.mark.parametrize("e", [-400, -2, 0, 30])
def test_rounding_down_never_rounds_up(e):
    unit = TEN**e
    assert round_down(123 * unit, 3) == 123 * unit
    assert round_down((123 - HAIR) * unit, 3) == 122 * unit
    assert round_down((-123 - HAIR) * unit, 3) == -124 * unit
    assert round_down((1000 - HAIR) * unit, 3) == 999 * unit


def test_the_nearest_multiple_is_within_half_a_unit():
    assert nearest_multiple(fmpq(1, 4) - HAIR, fmpq(1, 10)) == fmpq(2, 10)
    assert nearest_multiple(fmpq(1, 4) + HAIR, fmpq(1, 10)) == fmpq(3, 10)


@given(st.integers(-(10**20), 10**20), st.integers(-25, 25), st.sampled_from([1, 3, 2**70]), st.booleans())
def test_text_is_exact(digits, exponent, divisor, decimal):
    x = digits * TEN**exponent / divisor
    assert Fraction(rational_text(x, decimal)) == Fraction(int(x.p), int(x.q))


@pytest.mark.parametrize("text", ["0", "-0.5", "0.0001", "1e-5", "1200", "1.2e7", "12.5", "1/3"])
def test_short_forms(text):
    assert rational_text(fmpq(*Fraction(text).as_integer_ratio())) == text
