"""Every step of the exact Riccati solver that rests on balls, where they only just decide or must not."""

import pytest
import sympy
from flint import acb, arb, fmpq

import ctrlalg as ca
from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.equations.riccati.closed_loop import GainValue, RootLoop, side
from ctrlalg.equations.riccati.cost import cost_sign, is_proved_definite
from ctrlalg.equations.riccati.elimination import eliminate_in_balls
from ctrlalg.equations.riccati.extremal import EliminatedValue, NotAGraph
from ctrlalg.equations.riccati.pencil import RiccatiMatrices, RiccatiPencil
from ctrlalg.equations.riccati.pole_selection import select
from ctrlalg.equations.riccati.symbolic import formulas
from ctrlalg.equations.riccati.symbolic.signs import is_nonzero, sign_of
from ctrlalg.reading.riccati_equation import read_riccati
from ctrlalg.runtime.precision import precision

TINY = fmpq(1, 3**200)


def rational(rows):
    return Matrix.from_rows(QQ, rows)


def scalar_plant(discrete, A, B, Q, R):
    return RiccatiMatrices(discrete, *(rational([[x]]) for x in (A, B, Q, R, 0)))


def selection(A, B, Q, R):
    equation = read_riccati(False, A, B, Q, R)
    return select(equation, RiccatiPencil(RiccatiMatrices.of(equation)))


def holds(ball, x):
    low, high = end_points(ball.real)
    return low <= x <= high


@pytest.mark.parametrize("expected", [-1, 0, 1])
def test_a_pole_nearer_to_the_boundary_than_a_ball_sees_gets_its_true_side(expected):
    assert side(Algebraic.rational(1 + expected * TINY), discrete=True) == expected
    for root, _ in Poly(QQ, [2 + expected * TINY, -1, 2]).roots():
        assert side(root, discrete=True) == expected
    for root, _ in Poly(QQ, [2, -expected * TINY, 1]).roots():
        assert side(root, discrete=False) == expected


@pytest.mark.parametrize("bits", [40, 64, 200])
def test_ball_elimination_holds_a_planted_solution(bits):
    # B = R = I, and the closed loop has irrational poles.
    A = rational([[-1, 1], [1, -3]])
    X = rational([[fmpq(1, 3), fmpq(1, 7)], [fmpq(1, 7), fmpq(1, 5)]])
    one = Matrix.identity(QQ, 2)
    balls = eliminate_in_balls(selection(A, one, X @ X - A.T @ X - X @ A, one), 1, bits)
    assert all(holds(ball, x) for ball, x in zip(balls.entries(), X.entries()))
    assert all(ball.rad() < arb(2) ** (20 - bits) for ball in balls.entries())


def test_a_subspace_that_is_no_graph_is_refused():
    # The inputs of opposite cost cancel on the unstable mode, which lies along no axis.
    T = rational([[1, fmpq(1, 3)], [fmpq(1, 7), 1]])
    A = T @ rational([[1, 0], [0, -1]]) @ T.inverse()
    B = T @ rational([[1, 1, 0], [0, 0, 1]])
    chosen = selection(A, B, Matrix.identity(QQ, 2), Matrix.diagonal(QQ, [1, -1, 1]))
    assert all(eliminate_in_balls(chosen, 1, bits) is None for bits in (64, 256, 1024))
    with pytest.raises(NotAGraph):
        EliminatedValue(chosen).prove()


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_of_a_discrete_cost_survives_cancellation(sign):
    plant = scalar_plant(True, 1, 1, 1, fmpq(-1, 3))
    assert cost_sign(plant, ExactValue(rational([[fmpq(1, 3) + sign * TINY]]))) == sign


def test_an_indefinite_or_singular_cost_is_not_proved_definite():
    # With A = 0, Popov's function is Q + R all around the unit circle.
    assert not is_proved_definite(scalar_plant(True, 0, 1, fmpq(1, 3), fmpq(-1, 3)), 256)
    assert is_proved_definite(scalar_plant(True, 0, 1, fmpq(1, 3) + TINY, fmpq(-1, 3)), 512)
    zero, one = Matrix.zeros(QQ, 2, 2), Matrix.identity(QQ, 2)
    indefinite = Matrix.diagonal(QQ, [1, -2])
    for discrete in (False, True):
        assert not is_proved_definite(RiccatiMatrices(discrete, zero, one, one, indefinite, zero), 256)


def test_the_gain_is_unbounded_until_its_denominator_is_proved_nonzero():
    X = fmpq(1, 3) + TINY
    gain = GainValue(scalar_plant(True, 1, 1, 1, fmpq(-1, 3)), ExactValue(rational([[X]])))
    assert not gain.balls(128)[0, 0].is_finite()
    assert holds(gain.balls(512)[0, 0], X / TINY)


def test_an_inertia_that_no_ball_shows_comes_from_the_exact_matrix():
    third = fmpq(1, 3)
    for sign, expected in ((1, (2, 0, 0)), (0, (1, 1, 0)), (-1, (1, 0, 1))):
        X = ExactValue(rational([[3, 1], [1, third + sign * TINY**10]]))
        assert RootLoop(scalar_plant(False, 0, 1, 1, 1), X, []).inertia(X) == expected


def test_a_tiny_eigenvalue_of_the_solution_is_not_taken_for_zero():
    weights = Matrix.diagonal(QQ, [1, TINY])
    X = ca.care_solution([[-1, 0], [0, -2]], [[1], [1]], weights, method="elimination")
    assert X.inertia == (2, 0, 0)
    X = ca.care_solution([[-1, 0], [0, -2]], [[1], [1]], [[1, 0], [0, 0]], method="elimination")
    assert X.inertia == (1, 1, 0)


def test_rows_that_differ_by_rounding_alone_are_not_independent():
    third = fmpq(1, 3)
    rows = [[1, 3], [third, 1], [third + fmpq(1, 2**50), 1]]
    with precision(64):
        assert formulas._independent_rows([[acb(x) for x in row] for row in rows]) == [0, 2]


def test_the_ball_around_a_constant_holds_it():
    with precision(2048):  # Then reading the digits adds next to no radius of its own.
        low, high = end_points(formulas._constant(sympy.sqrt(2)))
    assert low**2 < 2 < high**2
    assert high - low < fmpq(1, 2**500)


def test_a_narrow_change_of_sign_is_seen():
    x, y = sympy.symbols("x y", real=True)
    tiny = sympy.Rational(1, 10**40)
    assert sign_of(sympy.expand((x - 3) ** 2 + 2 * tiny)) == 1
    assert sign_of(sympy.expand((x - 3) ** 2 - 2 * tiny)) is None
    assert not is_nonzero(sympy.expand((x - 3) ** 2 - 2 * tiny))
    assert sign_of(x**2 + (2 - tiny) * x * y + y**2) == 1
    assert sign_of(x**2 + (2 + tiny) * x * y + y**2) is None


def test_a_root_at_the_end_of_a_range_counts_against_nonzero():
    t = sympy.Symbol("t", nonnegative=True)
    assert not is_nonzero(t**3 - t**2 + t)
    assert is_nonzero(t**2 - t + 1)
