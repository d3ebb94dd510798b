import pickle
from fractions import Fraction

import flint
import numpy as np
import pytest
import sympy as sp
from control.exception import ControlArgument
from hypothesis import given
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.algebra.numbers.balls import dyadic, end_points, round_balls
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.runtime.precision import precision


def solution(value):
    return ca.Solution(ExactValue(read_matrix(value, "X").exact))


@given(st.fractions(), st.integers(-1100, 900))
def test_balls_round_like_fractions(value, exponent):
    value *= Fraction(2) ** exponent
    with precision(400):
        balls = flint.arb_mat([[flint.fmpq(value.numerator, value.denominator)]])
    assert round_balls(balls)[0, 0] == float(value)


def test_a_ball_across_a_rounding_boundary_is_not_rounded():
    with precision(200):
        tie = flint.arb(1) + flint.arb(2) ** -53
        assert round_balls(flint.arb_mat([[tie + flint.arb(0, 2.0**-100)]])) is None
        assert round_balls(flint.arb_mat([[1, flint.arb(0, 2.0**-100)]])) is None
        assert round_balls(flint.arb_mat([[1, flint.arb(0, flint.arb(2) ** -1080)]])).tolist() == [[1, 0]]


@pytest.mark.parametrize("side", [-1, 1])
def test_a_tie_goes_to_the_even_neighbour_wherever_the_midpoint_lies(side):
    with precision(400):
        ball = 1 + flint.arb(2) ** -53 + flint.arb(side * 2.0**-200, 2.0**-190)
    assert round_balls(flint.arb_mat([[ball]]))[0, 0] == 1


@given(st.integers(2, 10**9))
def test_square_roots_round_like_ieee(n):
    assert np.asarray(solution(sp.sqrt(n)))[0, 0] == np.sqrt(n)


def test_enclosure_has_the_digits_asked_for():
    ball = solution([[sp.sqrt(2), 0]]).enclosure(500)[0, 0]
    low, high = end_points(ball)
    assert low**2 < 2 < high**2
    assert dyadic(ball.rad()) * 10**500 < 2


def test_enclosure_of_an_entry_that_is_zero_in_an_inexact_ball():
    ball = ca.care_solution([[-1, 0], [0, -2]], np.eye(2), np.eye(2), method="certified").enclosure(30)[0, 1]
    assert ball.contains(0)
    assert ball.rad() < 1e-30


def test_forms_of_an_algebraic_solution():
    X = pickle.loads(pickle.dumps(solution([[sp.sqrt(3), 1], [1, sp.I]])))
    assert X.minimal_polynomial(0, 0).all_coeffs() == [1, 0, -3]
    assert (X.is_real, X.is_rational, X.is_symmetric) == (False, False, True)
    assert "sqrt(3)" in repr(X)
    assert r"\sqrt{3}" in X._repr_latex_()
    assert read_matrix(X, "Q").exact.to_sympy() == X.to_sympy()


def test_a_solution_cannot_be_changed():
    X = solution([[1, 2]])
    np.asarray(X)[0, 0] = 5
    X.to_sympy()[0, 0] = 5
    assert (np.asarray(X)[0, 0], X.to_sympy()[0, 0]) == (1, 1)
    with pytest.raises(AttributeError):
        X.is_real = False


def test_what_has_no_float_form_says_so():
    with pytest.raises(ca.DoubleRangeError):
        np.asarray(solution("1e400"))
    assert "beyond the range" in repr(solution("1e400"))
    with pytest.raises(ControlArgument, match="depends on a"):
        np.asarray(solution(sp.Symbol("a")))
    with pytest.raises(ControlArgument, match="imaginary part"):
        np.asarray(solution(1j), dtype=float)
