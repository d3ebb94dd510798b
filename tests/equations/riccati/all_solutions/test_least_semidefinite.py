"""The least semidefinite solution, against all solutions and against long finite horizons."""

import pickle

import numpy as np
import pytest
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.equations.results.solution import value_of
from ctrlalg.equations.results.values import ExactValue

I2 = np.eye(2)


def is_semidefinite(X):
    return np.linalg.eigvalsh(X)[0] > -1e-8


def check_against_all_solutions(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 4), rng.integers(1, 3)
    A, B, C = (rng.integers(-2, 3, shape) * (rng.random(shape) < 0.5) for shape in ((n, n), (n, m), (n, n)))
    discrete = rng.integers(2)
    R = np.diag(rng.choice([1, 1, 1, -1, -9, 0 if discrete else 1], m))
    Q = [C @ C.T, C @ C.T, C + C.T, -C @ C.T][rng.integers(4)]
    solvents = (ca.dare_solvents if discrete else ca.care_solvents)(A, B, Q, R, real=True, symmetric=True)
    try:
        least = solvents.least_semidefinite
    except ca.UndecidedError:
        assert not solvents.is_finite
        assert not (is_semidefinite(Q) and is_semidefinite(R))
        return
    members = [*solvents.isolated, *(family.sample(rng) for family in solvents.families for _ in range(6))]
    others = [X for X in map(np.asarray, members) if is_semidefinite(X)]
    if least is None:
        assert not any(all(is_semidefinite(Y - X) for Y in others) for X in others)
    else:
        assert ca.Solution(ExactValue(value_of(least).exact())) in solvents  # By the equation itself.
        assert is_semidefinite(np.asarray(least))
        assert all(is_semidefinite(Y - np.asarray(least)) for Y in others)


@settings(max_examples=80)
@given(st.integers(0, 2**32))
def test_random_plants(seed):
    check_against_all_solutions(seed)


def test_a_member_of_a_family_is_the_limit_of_long_horizons():
    # Both axes have the poles 2 and 1/2, and the first costs nothing.
    A, Q = np.diag([2, 1]), np.diag([0, 0.5])
    solvents = ca.dare_solvents(A, I2, Q)
    X = np.zeros((2, 2))
    for _ in range(100):
        X = Q + A.T @ X @ np.linalg.solve(I2 + X, A)
    least = pickle.loads(pickle.dumps(solvents.least_semidefinite))
    np.testing.assert_allclose(least, X, atol=1e-14)
    assert least not in solvents.isolated and any(least in family for family in solvents.families)
    assert least.inertia == (1, 1, 0) and list(least.poles) == [0.5, 2]


def test_twin_games_at_and_past_the_best_level():
    # Each axis solves x^2 - 2x + q = 0.
    assert np.array_equal(ca.care_solvents(-I2, I2, I2, -I2).least_semidefinite, I2)
    assert ca.care_solvents(-I2, I2, 2 * I2, -I2).least_semidefinite is None


def test_a_lost_game_is_not_taken_for_the_least():
    # x^2 - 9x + 12 = 0, and R + B'XB is positive at both roots. The larger one stabilizes.
    solvents = ca.dare_solvents(2, 1, 12, -1)
    assert solvents[0].is_stabilizing and solvents[0].is_positive_definite
    assert np.asarray(solvents.least_semidefinite) == np.asarray(solvents[1]) < np.asarray(solvents[0])


def test_a_descriptor_plant_with_a_cross_term_and_complex_data():
    A, B, E = np.array([[1j, 1], [0, 2]]), np.array([[1], [1j]]), np.array([[2, 1], [0, 1]])
    output = np.array([[0, 3, 1]])
    cost = output.T @ output + np.diag([0, 1, 0])
    solvents = ca.care_solvents(A, B, cost[:2, :2], cost[2:, 2:], cost[:2, 2:], E, symmetric=True)
    others = [X for X in map(np.asarray, solvents) if is_semidefinite(X)]
    assert solvents.least_semidefinite in solvents
    assert all(is_semidefinite(Y - np.asarray(solvents.least_semidefinite)) for Y in others)


def test_other_equations_have_none():
    with pytest.raises(ControlArgument, match="care_solvents"):
        _ = ca.matrix_roots(4).least_semidefinite
