"""Fixed-point matrices, against exact rationals."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.numerics.enclosures.digit_arithmetic import to_integers
from ctrlalg.numerics.enclosures.fixed_point import from_integers, to_fixed
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.runtime.precision import precision


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_integers_come_back_from_any_number_of_digits(count):
    largest = 2 ** (22 * count - 2)
    integers = np.array([[0, 1, -1], [largest - 1, -largest, largest // 3]], dtype=object)
    digits = from_integers(integers, count)
    assert np.abs(digits).max() <= 2**21
    assert (to_integers(digits) == integers).all()


@pytest.mark.parametrize("kind", [ArbEnclosure, DigitEnclosure])
@given(st.integers(0, 1000), st.integers(1, 90))
def test_each_entry_is_scaled_to_within_the_last_bit(kind, seed, bits):
    rng = np.random.default_rng(seed)
    exponents = rng.integers(-200, 200, (2, 3))
    array = np.ldexp(rng.uniform(-1, 1, (2, 3)), exponents)
    shifts = rng.integers(-30, 18, (2, 3)) - exponents
    with precision(64):
        digits = to_fixed(kind.around(array, 500), shifts, bits)
    assert np.abs(digits).max() <= 2**21
    unit = Fraction(1, 2 ** (22 * (len(digits) - 1)))
    for integer, true in zip(to_integers(digits).ravel(), np.ldexp(array, shifts).ravel()):
        assert abs(integer * unit - Fraction(true)) <= Fraction(1, 2**bits)


@given(st.lists(st.integers(-(2**105), 2**105), min_size=1, max_size=4))
def test_integers_come_back(integers):
    assert to_integers(from_integers(np.array([integers], dtype=object), 5)).tolist() == [integers]
