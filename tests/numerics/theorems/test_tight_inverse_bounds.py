"""The bounds of inverses where they are nearly attained, and with proposals that are wrong on purpose."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, arb_mat, fmpq

from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.equations.certified.rising_precision import approximator_for, proof_context
from ctrlalg.numerics.approximate.operators import EnclosedPencil, Operator, Solver
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.numerics.theorems import comparison
from ctrlalg.numerics.theorems.comparison import comparison_bound
from ctrlalg.numerics.theorems.lyapunov import find_lyapunov_function, invert, sylvester_bound


@pytest.fixture(autouse=True)
def context():
    with proof_context():
        yield


def ball(M, radius=0):
    rows = np.array(M, dtype=object, ndmin=2).tolist()
    return ArbEnclosure(arb_mat([[arb(x) + arb(0, radius) for x in row] for row in rows]))


def solver(A, B=None, E=None, discrete=False, bits=53):
    operator = Operator(EnclosedPencil(A, E), B and EnclosedPencil(B, None), discrete, False)
    return Solver.factor(approximator_for(A.shape[0], bits), operator)


def assert_tight(bound, true, slack=Fraction(21, 20)):
    true = Fraction(true)
    ratio = end_points(bound)[1] / fmpq(true.numerator, true.denominator)
    assert 1 <= ratio <= fmpq(slack.numerator, slack.denominator)


@pytest.mark.parametrize(
    ("a", "e", "discrete", "true", "boundary"),
    [(-1, 1, False, 1, 1), (-1, 8, False, Fraction(1, 8), 1), (0.25, 1, True, Fraction(16, 7), 0.75)],
)
def test_a_lyapunov_function_holds_up_to_the_boundary_and_no_further(a, e, discrete, true, boundary):
    # `true` is 1 / |L| once a has moved by 1/2 towards the boundary.
    found = find_lyapunov_function(solver(ball(a), E=ball(e), discrete=discrete))
    assert_tight(found.inverse_bound(arb(0.5)), true)
    assert found.inverse_bound(arb(boundary)) is None


def test_a_lyapunov_function_holds_for_every_member():
    assert_tight(find_lyapunov_function(solver(ball(-1, 0.5))).inverse_bound(), 1)
    assert find_lyapunov_function(solver(ball(-1, 1))) is None


def test_a_wrong_proposal_proves_no_stability():
    unstable = solver(ball(1))
    unstable.approximate = lambda C: np.array([[0.5]])
    assert find_lyapunov_function(unstable) is None


def test_the_sylvester_bound_is_the_geometric_mean():
    assert_tight(sylvester_bound(solver(ball(-0.25, 0.125), ball(-0.25, 0.125))), 4)
    # Against 1 / (a + b), the mean 1 / (2 sqrt(a b)) is 5/4 too large.
    for a, b in ((-1, -4), (-4, -1)):
        assert_tight(sylvester_bound(solver(ball(a), ball(b))), Fraction(1, 5), Fraction(13, 10))
    assert sylvester_bound(solver(ball(-1), ball(1.5))) is None


def test_the_inverse_of_the_smallest_member():
    approximator = approximator_for(1, 53)
    assert_tight(invert(approximator, ball(1, 0.25))[1], Fraction(4, 3))
    with pytest.raises(Breakdown):
        invert(approximator, ball(1, 1.5))


@pytest.mark.parametrize(
    ("a", "b", "discrete", "true"),
    [
        ((3, 0.25), (-2, 0.25), False, 2),
        ((2, 0), (0.25, 0), True, 2),
        ((-1, 0.5), None, False, 1),
    ],
)
def test_the_comparison_bound_of_numbers(a, b, discrete, true):
    found = comparison_bound(solver(ball(*a), b and ball(*b), discrete=discrete))
    assert_tight(found.bound, true)


def test_the_comparison_bound_refuses_a_ball_with_a_singular_member():
    assert comparison_bound(solver(ball(3, 1.5), ball(-2))) is None


def test_the_comparison_bound_covers_a_descriptor():
    assert_tight(comparison_bound(solver(ball(3), E=ball(0.125))).bound, Fraction(4, 3))


JORDAN = [[1, 64], [0, 1]]


@pytest.mark.parametrize("on_the_left", [True, False])
def test_the_comparison_bound_covers_a_jordan_block(monkeypatch, on_the_left):
    # L is JORDAN itself, whose inverse has the entry -64.
    order = 1 if on_the_left else -1
    matrices = [JORDAN, 0][::order]
    problem = solver(*map(ball, matrices))
    bases = [(np.eye(2), JORDAN), (1, 0)][::order]
    monkeypatch.setattr(
        comparison, "_bases", lambda side: iter([tuple(map(ball, bases[side is problem.right]))])
    )
    assert_tight(comparison_bound(problem).bound, 64, Fraction(21, 10))


def test_a_proposal_that_is_not_triangular_is_refused(monkeypatch):
    singular = [[1, 1], [1, 1]]
    monkeypatch.setattr(comparison, "_bases", lambda side: iter([(ball(np.eye(2)), ball(singular))]))
    assert comparison_bound(solver(ball(singular))) is None


def test_the_comparison_matrix_is_checked(monkeypatch):
    monkeypatch.setattr(comparison, "_back_substitute", lambda gaps, *_: 0.999 / gaps)
    assert comparison_bound(solver(ball(3), ball(-2))) is None


@pytest.mark.parametrize("gap", [Fraction(3, 2**54), Fraction(1, 2**90), Fraction(2**10 - 1, 2**60)])
def test_a_gap_between_eigenvalues_that_doubles_round_up(gap):
    a = 1 + arb(gap.numerator) / gap.denominator
    assert_tight(comparison_bound(solver(ball(a), ball(-1), bits=128)).bound, 1 / gap, Fraction(2))


def test_a_gap_whose_doubles_are_trusted():
    # The sum in doubles is 2^-44, too large by a factor that the other allowances do not cover.
    gap = Fraction(1, 2**44) - Fraction(1, 2**54)
    a = 1 + arb(gap.numerator) / gap.denominator
    assert_tight(comparison_bound(solver(ball(a), ball(-1), bits=128)).bound, 1 / gap)


def test_stability_is_claimed_only_of_one_stable_pencil():
    assert comparison_bound(solver(ball([[-1, 0], [0, -2]]))).stable
    assert not comparison_bound(solver(ball([[-1, 0], [0, 2]]))).stable
    assert not comparison_bound(solver(ball(-1), ball(2))).stable
