"""The rounding rule: on given enclosures, and through equations whose solution is their right-hand side."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, arb_mat

from ctrlalg.algebra.numbers.floors import HERMITIAN
from ctrlalg.equations.certified.solve import solve_linear, solve_riccati
from ctrlalg.errors import DoubleRangeError
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.interface import Expansion
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure, round_enclosure
from ctrlalg.reading.linear_equation import read_linear
from ctrlalg.reading.riccati_equation import read_riccati
from ctrlalg.runtime.precision import precision

ULP, SMALLEST = Fraction(1, 2**52), Fraction(1, 2**1074)
LARGEST = (2 - ULP) * 2**1023


def rounded(*values):
    """Round a row by solving -X/3 - 2X/3 + C = 0, in which no step is exact."""
    B = np.diag([Fraction(-2, 3)] * len(values))
    return np.asarray(solve_linear(read_linear(False, [[Fraction(-1, 3)]], B, [list(values)])))[0].tolist()


@pytest.mark.parametrize(
    "values",
    [
        [1 + ULP / 2, 1 + 3 * ULP / 2, -1 - ULP / 2, 1 - ULP / 4, 1 - 3 * ULP / 4],
        [1 + ULP / 2 + ULP**3, 1 + 3 * ULP / 2 - ULP**3, 1 - ULP / 4 - ULP**3],
        [Fraction(1, 3), Fraction(0), Fraction(1, 3 * 10**30)],
        [SMALLEST / 2, 3 * SMALLEST / 2, SMALLEST / 3, 2 * SMALLEST / 3, SMALLEST * (2**52 - Fraction(1, 2))],
        [SMALLEST * (2**51 + Fraction(1, 2) + Fraction(1, 2**30))],
        [SMALLEST / 10**100, Fraction(0)],
        [LARGEST, LARGEST + 2**969, -LARGEST],
    ],
    ids=["ties", "near ties", "zero", "subnormal", "no double rounding", "underflow", "largest"],
)
def test_the_nearest_double(backend, values):
    assert rounded(*values) == [float(value) for value in values]


@pytest.mark.parametrize("value", [LARGEST + 2**971, Fraction(10) ** 400])
def test_overflow_is_an_error(backend, value):
    with pytest.raises(DoubleRangeError, match="overflows"):
        rounded(1, value)


def test_an_entry_far_below_the_others_of_its_row_is_decided(backend):
    values = [Fraction(1, 3 * 10**k) for k in (0, 60, 250, 320, 330)]
    assert rounded(*values) == [float(value) for value in values]


def test_a_gain_that_is_zero_though_nothing_is_exact(backend):
    A = np.diag([0.3, 0.7], 1)
    solution = solve_riccati(read_riccati(True, A, [[0], [0], [0.1]], 0.1 * np.eye(3)))
    assert np.asarray(solution).tolist() == np.diag([0.1, 0.109, 0.15341]).tolist()
    assert np.asarray(solution.gain).tolist() == [[0, 0, 0]]
    assert solution.poles.tolist() == [0, 0, 0]


def exactly(value):
    value = Fraction(value)
    return arb(value.numerator) / value.denominator


def round_row(values, radius, exponents=0, kind=ArbEnclosure):
    """Round the balls with these dyadic midpoints and one radius."""
    with precision(2000), np.errstate(all="ignore"):
        mid = kind(arb_mat([[exactly(value) for value in values]]))
        exponents = np.zeros(mid.shape, dtype=int) + exponents
        result = round_enclosure(ScaledEnclosure(mid, exactly(radius), exponents, False))
    return None if result is None else result[0].tolist()


@pytest.mark.parametrize(
    ("mid", "distance", "exponent"),
    [
        (Fraction(3, 2), ULP / 2, 0),
        (Fraction(3, 2) + 3 * ULP / 8, ULP / 8, 0),
        (1, ULP / 4, 0),
        (Fraction(3, 2), ULP, -1023),
        (Fraction(3, 2) + ULP, 0, -1023),
        (Fraction(3, 4), Fraction(1, 4), -1075),
    ],
    ids=["a double", "between doubles", "a power of two", "subnormal", "subnormal tie", "underflow"],
)
def test_a_ball_is_rounded_only_if_it_holds_no_boundary(mid, distance, exponent):
    # `distance` is that of the nearest point at which the rounding changes.
    assert round_row([mid], distance * Fraction(65, 64) or ULP / 1024, exponent) is None
    assert round_row([mid], distance * Fraction(63, 64), exponent) == [float(mid * Fraction(2) ** exponent)]


def test_a_tie_is_rounded_only_once_the_radius_is_negligible_beside_it():
    assert round_row([2**100, 1 + ULP / 2], Fraction(9, 8) / 2**160) is None
    assert round_row([2**100, 1 + ULP / 2], Fraction(7, 8) / 2**160) == [2**100, 1]


def test_an_open_entry_is_measured_by_its_whole_ball():
    def round_hermitian(corner, radius):
        with precision(2000), np.errstate(all="ignore"):
            mid = ArbEnclosure(arb_mat([[1, exactly(corner)], [exactly(corner), 1]]))
            enclosure = ScaledEnclosure(mid, exactly(radius), np.zeros((2, 2), dtype=int), True)
            return round_enclosure(enclosure, HERMITIAN)

    step = Fraction(1, 2**166)
    assert round_hermitian(9 * step, 8 * step) is None
    assert round_hermitian(7 * step, 8 * step).tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("value", "high", "low", "exponent"),
    [
        (Fraction(3, 2) + ULP / 2 + Fraction(1, 2**120), 1.5, 2.0**-53 - 2.0**-91, 0),
        (Fraction(1, 2**790), 2.0**-790 - 2.0**-801, 0.0, 790),
    ],
    ids=["relative", "absolute"],
)
def test_an_expansion_may_be_as_wrong_as_its_contract_says(value, high, low, exponent):
    class Sloppy(ArbEnclosure):
        def expansion(self, scale):
            return Expansion(np.ldexp([[1.0, high]], -scale), np.ldexp([[0.0, low]], -scale))

    assert round_row([1, value], 0, np.array([0, exponent]), Sloppy) == [1, float(value * 2**exponent)]


def test_the_balls_are_scaled_with_their_radius(gaussian):
    with precision(64):
        enclosure = ScaledEnclosure(
            ArbEnclosure.near(np.array([[1 + 2j]]), 53), arb(1), np.array([[3]]), False
        )
        gaussian.of([[16 + 8j]]).check_balls(enclosure.balls())
