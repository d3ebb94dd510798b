"""Verdicts, roundings and enclosures must not trust what a ball only suggests."""

from fractions import Fraction

import numpy as np
import pytest
from flint import acb, acb_mat, arb, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.equations.results.solution import Solution, _has_digits
from ctrlalg.equations.results.sources import Solutions
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.runtime.precision import precision

TINY = fmpq(1, 2**300)


class Blurred(MatrixValue):
    """An exact matrix whose balls have an absolute radius of 2^(lost - bits), as after cancellation."""

    def __init__(self, rows, field=QQ, lost=0):
        self.matrix = Matrix.from_rows(field, rows)
        self.shape = self.matrix.shape
        self.lost = lost

    def exact(self):
        return self.matrix

    def balls(self, bits):
        with precision(bits):
            blur = arb(0, arb(2) ** (self.lost - bits))
            return acb_mat(*self.shape, [z + acb(blur, blur) for z in self.matrix.balls(bits).entries()])


def test_what_balls_cannot_refute_is_not_taken_for_true():
    assert not Blurred([[TINY]]).is_zero()
    assert not Blurred([[GAUSSIAN.generator * TINY + 1]], GAUSSIAN).is_real()
    assert not Blurred([[1, 2], [2 + TINY, 1]]).is_symmetric()
    assert [[1 + Fraction(1, 2**300)]] not in Solutions([Solution(Blurred([[1]]))])


def test_wide_balls_refute_nothing_that_is_true():
    assert Blurred([[0]], lost=200).is_zero()
    assert Blurred([[1]], lost=200).is_real()
    assert Blurred([[1, 2], [2, 1]], lost=200).is_symmetric()
    assert [[1]] in Solutions([Solution(Blurred([[1]], lost=200))])


@pytest.mark.parametrize(("offset", "expected"), [(-1, 1.0), (1, 1 + 2.0**-52)])
def test_rounding_waits_until_a_ball_leaves_the_tie(offset, expected):
    value = Blurred([[1 + fmpq(1, 2**53) + fmpq(offset, 2**150)]])
    assert value.rounded()[0, 0] == expected


def test_a_matrix_that_long_looks_like_zero_is_not_rounded_to_zero():
    assert Blurred([[3]], lost=3000).rounded()[0, 0] == 3
    assert np.array_equal(Blurred([[0]], lost=3000).rounded(), [[0]])


def test_a_matrix_that_long_looks_like_zero_is_not_enclosed_by_zero():
    low, high = end_points(Solution(Blurred([[3]], lost=3000)).enclosure(5)[0, 0])
    assert low <= 3 <= high
    assert high - low <= fmpq(6, 10**5)


@pytest.mark.parametrize(("share", "enough"), [(fmpq(99, 100), True), (fmpq(101, 100), False)])
def test_each_radius_is_measured_against_its_own_entry(share, enough):
    with precision(200):
        own = acb_mat([[1000, arb(1, arb(share / 10**6))]])
        around_zero = acb_mat([[1000, arb(0, arb(share / 10**3))]])
    assert _has_digits(own, 6) == enough
    assert _has_digits(around_zero, 6) == enough


def test_a_radius_is_measured_against_the_near_end_of_its_ball():
    # The ball holds 0.905, and its radius is more than a tenth of that.
    assert not _has_digits(acb_mat([[arb(1, 0.095)]]), 1)
