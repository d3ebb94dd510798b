"""Rounding and enclosing integers over one denominator."""

import pytest
from flint import fmpq, fmpz

from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.equations.linear.integer_form import ScaledValue
from ctrlalg.errors import DoubleRangeError


def scalar(numerator, denominator):
    return ScaledValue([fmpz(numerator)], fmpz(denominator), (1, 1), symmetric=True)


@pytest.mark.parametrize(("offset", "expected"), [(-1, 1.0), (0, 1.0), (1, 1 + 2.0**-52)])
def test_rounding_sees_the_last_digit_beside_a_tie(offset, expected):
    long = 3**100
    assert scalar((2**53 + 1) * long + offset, 2**53 * long).rounded()[0, 0] == expected


def test_an_overflow_is_refused():
    with pytest.raises(DoubleRangeError):
        scalar(10**400, 3).rounded()


def test_balls_hold_the_quotient():
    low, high = end_points(scalar(10**60 + 1, 3**100).balls(64)[0, 0].real)
    assert low < fmpq(10**60 + 1, 3**100) < high
    assert high - low < low / 2**58
