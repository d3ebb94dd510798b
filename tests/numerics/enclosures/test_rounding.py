"""The rounding rule, through equations whose solution is their right-hand side."""

from fractions import Fraction

import numpy as np
import pytest

from ctrlalg.equations.certified.solve import solve_linear, solve_riccati
from ctrlalg.errors import DoubleRangeError
from ctrlalg.reading.linear_equation import read_linear
from ctrlalg.reading.riccati_equation import read_riccati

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


def test_an_entry_far_below_the_largest_is_within_the_floor(backend):
    one, tiny = rounded(Fraction(1), Fraction(1, 3 * 10**60))
    assert one == 1 and abs(tiny) <= 2.0**-159


def test_a_gain_that_is_zero_though_nothing_is_exact(backend):
    A = np.diag([0.3, 0.7], 1)
    solution = solve_riccati(read_riccati(True, A, [[0], [0], [0.1]], 0.1 * np.eye(3)))
    assert np.asarray(solution).tolist() == np.diag([0.1, 0.109, 0.15341]).tolist()
    assert np.asarray(solution.gain).tolist() == [[0, 0, 0]]
    assert solution.poles.tolist() == [0, 0, 0]
