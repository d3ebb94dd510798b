"""Kantorovich's theorem on ``h^2 - h + eta = 0`` at h = 0, where beta = gamma = 1 and it is tight."""

import pytest
from flint import arb, fmpq

from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.numerics.theorems.contraction import find_contraction
from ctrlalg.runtime.precision import precision


def ball_for(root):
    """The ball for the equation whose roots are `root` and ``1 - root``."""
    return find_contraction(arb(root * (1 - root)).upper(), arb(1), arb(1))


@pytest.mark.parametrize("root", [fmpq(1, 1000), fmpq(1, 4), fmpq(499, 1000)])
def test_the_ball_holds_one_root_and_not_the_other(root):
    with precision(128):
        ball = ball_for(root)
        assert root <= dyadic(ball.radius) < 1 - root
        assert ball.is_unique_within(ball.radius)
        assert not ball.is_unique_within(arb(1 - root))


def test_a_double_root_is_refused():
    with precision(128):
        assert ball_for(fmpq(1, 2)) is None


@pytest.mark.parametrize("point", [fmpq(0), fmpq(2, 5), fmpq(4989, 10000)])
def test_the_error_of_a_point_is_bounded_from_its_residual(point):
    root = fmpq(499, 1000)
    with precision(128):
        error = ball_for(root).error(arb(point), arb((root - point) * (1 - root - point)))
    assert root - point <= dyadic(error) < 2 * (root - point)
