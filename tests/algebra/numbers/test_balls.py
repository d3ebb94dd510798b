"""Bounds and rounding of balls, against exact rationals."""

import math

import pytest
from flint import acb, acb_mat, arb, arb_mat, fmpq
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.algebra.numbers.balls import (
    adjoint,
    dyadic,
    end_points,
    frobenius,
    largest_entry,
    root_as_complex,
    round_ball,
    size_bound,
    widened,
)
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.runtime.precision import precision

TWO = fmpq(2)


def ball(middle, radius=0):
    with precision(2000):
        return arb(fmpq(middle), fmpq(radius))


def test_end_points_hold_the_whole_ball():
    low, high = end_points(ball(3, TWO**-70))
    assert 3 - TWO**-69 < low <= 3 - TWO**-70
    assert 3 + TWO**-70 <= high < 3 + TWO**-69


def test_a_ball_is_rounded_only_if_all_its_points_round_alike():
    tie = 1 + TWO**-53
    assert round_ball(ball(tie + TWO**-90, TWO**-91)) == math.nextafter(1, 2)
    assert round_ball(ball(tie - TWO**-90, TWO**-91)) == 1
    assert round_ball(ball(tie + TWO**-161, 9 * TWO**-163)) is None
    assert round_ball(ball(tie + TWO**-162, 7 * TWO**-163)) == 1  # As a tie, to even.


def test_a_ball_around_zero_is_zero_only_if_it_underflows():
    assert round_ball(ball(0, TWO**-1076)) == 0
    assert round_ball(ball(0, 3 * TWO**-1076)) is None


def test_a_size_bound_is_above_the_whole_ball():
    assert size_bound(ball(-3, 1)) == 3
    assert size_bound(ball(2, 1)) == 2
    assert size_bound(arb("nan")) == math.inf


def test_the_largest_entry_is_bounded_from_below():
    assert 6.99 < float(largest_entry(arb_mat([[ball(-8, 1), ball(0, 100), arb("nan")]]))) <= 7


def test_a_widened_ball_holds_the_disc_of_the_largest_radius():
    disc = widened(acb(1, 1), ball(2, 1))
    assert all(disc.contains(z) for z in (acb(4, 1), acb(-2, 1), acb(1, 4), acb(1, -2)))
    segment = widened(acb(1), ball(2, 1), real=True)
    assert segment.contains(4) and segment.imag.is_zero()


@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (5, 2), (17, 18)])
@given(st.integers(1, 10**6), st.integers(0, 10**6), st.sampled_from([0, 1]))
def test_the_norm_bound_holds_at_the_far_corner_and_is_tight(shape, real, imaginary, radius):
    count = shape[0] * shape[1]
    with precision(53):
        bound = frobenius(acb_mat(*shape, [acb(ball(-real, radius), imaginary)] * count))
    square = count * ((real + radius) ** 2 + imaginary**2)
    assert bound.is_exact()
    assert square <= dyadic(bound) ** 2 <= square * fmpq(1000001, 1000000)


def test_the_norm_of_an_empty_or_unbounded_matrix():
    assert frobenius(arb_mat(0, 3)) == 0
    assert frobenius(arb_mat([[1, arb("nan")]])) > 10**400


def test_the_adjoint():
    assert adjoint(acb_mat([[1, 2j]])) == acb_mat([[1], [-2j]])
    assert adjoint(arb_mat([[1, 2]])) == arb_mat([[1], [2]])


def test_a_root_beyond_the_doubles_is_shown_as_infinite():
    assert root_as_complex(Algebraic((-2, 0, 1), 1)) == math.sqrt(2)
    assert root_as_complex(Algebraic.rational(-(10**400))) == -math.inf
