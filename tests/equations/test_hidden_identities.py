"""The exact solvers and membership on data whose zeros are hidden in constants."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import sympy
from sympy import Matrix, Rational, atan, cos, cosh, exp, eye, log, pi, sin, sinh

import ctrlalg as ca

t = sympy.Symbol("t", real=True)
a, q, T = sympy.symbols("a q T", positive=True)
SYLVESTER = [[0, 1], [1, 0]]
SEVENTHS = cos(pi / 7) - cos(2 * pi / 7) + cos(3 * pi / 7) - Rational(1, 2)
KNOWN = [
    sin(1) ** 2 + cos(1) ** 2 - 1,
    cosh(1) ** 2 - sinh(1) ** 2 - 1,
    log(6) - log(2) - log(3),
    SEVENTHS,
    sin(t) ** 2 + cos(t) ** 2 - 1,
]
UNKNOWN = atan(Rational(1, 2)) + atan(Rational(1, 3)) - pi / 4


def rotation(angle):
    return Matrix([[cos(angle), -sin(angle)], [sin(angle), cos(angle)]])


def reflection(angle):
    return Matrix([[cos(angle), sin(angle)], [sin(angle), -cos(angle)]])


def floats(M):
    return np.array(Matrix(M).evalf(30), dtype=float)


@pytest.mark.parametrize("zero", KNOWN)
def test_a_known_zero_is_zero(zero):
    for solve in (
        lambda: ca.lyap(zero, 1),
        lambda: ca.dlyap(1 + zero, 1),
        lambda: ca.linear_solution(SYLVESTER, 1 + zero, -1, 1),
    ):
        with pytest.raises(ca.SingularEquationError, match="no solution"):
            solve()
    with pytest.raises(ca.SingularEquationError, match="many"):
        ca.lyap(0, zero)
    with pytest.raises(ca.NoStabilizingSolutionError, match="uncontrollable"):
        ca.lqr(sympy.diag(1, 1 + zero), [1, 1], eye(2), 1)
    assert not ca.LinearOperator(SYLVESTER, 1 + zero, -1).is_invertible
    assert ca.dlqr(2, 1, 1, zero)[0] == Matrix([[2]])
    assert ca.dlyap_solvents(1 + zero, 0).dimension == 1
    assert ca.linear_solvents(SYLVESTER, 0, 0, zero).dimension == 1
    roots = ca.matrix_roots(eye(2))
    assert eye(2) * (1 + zero) in roots.isolated
    assert [[zero, 1], [1, 0]] in roots.families[0]
    assert [[1]] in ca.lyap_solvents(zero - 1, 2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ca.lyap(UNKNOWN, 1),
        lambda: ca.lyap(UNKNOWN * t + UNKNOWN**2, 1),
        lambda: ca.lyap(atan(a) + atan(1 / a) - pi / 2, 1),
        lambda: ca.dlyap(1 + UNKNOWN, 1),
        lambda: ca.lyap(-1, 1 / UNKNOWN),
        lambda: ca.lyap_solvents(0, UNKNOWN),
        lambda: ca.LinearOperator(SYLVESTER, UNKNOWN, 0).is_invertible,
        lambda: ca.lqr(1, UNKNOWN, 1, 1),
        lambda: ca.dlqr(2, UNKNOWN, 1, 1),
        lambda: ca.lqr(sympy.diag(UNKNOWN, 1), [0, 1], eye(2), 1),
        lambda: ca.care_solution(sympy.diag(1, 1 + UNKNOWN, 2), [1, 1, 1], eye(3)),
        lambda: ca.matrix_roots([[UNKNOWN, 1], [0, 0]]),
        lambda: [[1 + UNKNOWN]] in ca.matrix_roots(1),
        lambda: [[1]] in ca.matrix_roots(1 + UNKNOWN),
        lambda: [[1]] in ca.lyap_solvents(UNKNOWN - 1, 2),
        lambda: [[UNKNOWN, 0], [0, 1]] in ca.lyap_solvents(sympy.diag(-1, 0), sympy.zeros(2)),
    ],
)
def test_an_unknown_zero_is_undecided(call):
    with ca.limits(precision=2**15), pytest.raises(ca.UndecidedError):
        call()


def test_a_zero_that_does_not_matter_stops_nothing():
    X = ca.lyap_solution([[-1, UNKNOWN], [0, -1]], eye(2))
    assert X.conditions == ()
    assert np.array_equal(X, np.eye(2) / 2)


def test_a_tiny_number_is_not_zero():
    X = ca.lyap_solution(SEVENTHS - Rational(1, 2**700), 1)
    assert np.asarray(X)[0, 0] == 2.0**699
    assert reflection(1) * (1 + exp(-300)) not in ca.matrix_roots(eye(2))


@pytest.mark.parametrize("angle", [1, pi / 7, t])
def test_a_reflection(angle):
    stable_mode = [sin(angle), -1 - cos(angle)]
    with pytest.raises(ca.NoStabilizingSolutionError, match="mode at 1"):
        ca.lqr(reflection(angle), stable_mode, eye(2), 1)
    roots = ca.matrix_roots(eye(2))
    assert reflection(angle) in roots
    assert reflection(angle) not in roots.isolated
    assert rotation(angle) not in roots
    assert rotation(angle) in ca.matrix_roots(rotation(2 * angle))


def test_formulas_use_the_relations():
    noise = q * (1 - exp(-2 * a * T)) / (2 * a)
    assert ca.dlyap(exp(-a * T), noise)[0] == q / (2 * a)
    X = ca.dlyap_solution(exp(-a * T) * rotation(t), noise * eye(2))
    assert X.to_sympy() == q / (2 * a) * eye(2)
    assert not any(condition.has(sin) for condition in X.conditions)
    assert ca.lyap(sympy.diag(-cos(1), -sin(1)), sympy.ones(2))[0, 1] == 1 / (cos(1) + sin(1))


def test_a_condition_at_half_a_turn_is_kept():
    conditions = ca.lyap_solution(sympy.diag(1 + cos(t), 2 + sin(t)), eye(2)).conditions
    assert any(condition.subs(t, pi) == 0 for condition in conditions)


@pytest.mark.parametrize(
    ("discrete", "A", "B"),
    [
        (False, reflection(1), [0, 1]),
        (True, rotation(pi / 9), [0, 1]),
        (True, [[1, 1 - exp(-1)], [0, exp(-1)]], [exp(-1), 1 - exp(-1)]),
        # These have no formula in radicals.
        (False, [[0, 1, 0], [0, 0, 1], [-pi, -1, -2]], [0, 0, 1]),
        (True, [[0, 1, 0], [0, 0, 1], [-pi, -1, -2]], [0, 0, 1]),
    ],
)
def test_riccati_solutions_in_constants_are_numbers(discrete, A, B):
    solve = ca.dare_solution if discrete else ca.care_solution
    peer = scipy.linalg.solve_discrete_are if discrete else scipy.linalg.solve_continuous_are
    X = pickle.loads(pickle.dumps(solve(A, B, eye(len(B)))))
    assert X.conditions == ()
    np.testing.assert_allclose(X, peer(floats(A), floats(B), np.eye(len(B)), 1), rtol=1e-11)
    poles = np.linalg.eigvals(floats(A) - floats(B) @ np.asarray(X.gain))
    assert (abs(poles) < 1 if discrete else poles.real < 0).all()


def test_other_solutions_in_constants_are_numbers():
    A, Q = rotation(1) * exp(-1), sympy.diag(1, pi)
    X = ca.dlyap_solution(A, Q)
    np.testing.assert_allclose(X, scipy.linalg.solve_discrete_lyapunov(floats(A), floats(Q)), rtol=1e-13)
    assert X.enclosure(40)[0, 0].rad() < 1e-39
    solvents = [complex(np.asarray(X)[0, 0]) for X in ca.care_solvents(pi, 1, -20)]
    assert sorted(solvents, key=np.imag) == pytest.approx(sorted(np.roots([1, -2 * np.pi, 20]), key=np.imag))
