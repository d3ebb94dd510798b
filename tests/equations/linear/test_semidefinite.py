"""The least semidefinite solution of a singular Lyapunov or Stein equation."""

import numpy as np
import pytest
import scipy.linalg
import sympy
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_the_covariance_of_the_states_that_noise_reaches(seed, discrete, descriptor):
    rng = np.random.default_rng(seed)
    stable = np.triu(rng.integers(-2, 3, (2, 2)), 1) + np.diag([0.5, -0.25] if discrete else [-1, -2])
    A = scipy.linalg.block_diag(stable, [[0, 1], [-1, 0]], 2)
    A[:2, 2:] = rng.integers(-2, 3, (2, 3))
    G = np.vstack([rng.integers(-2, 3, (2, 1)), np.zeros((3, 1))])
    T, E = (np.eye(5) + np.tril(rng.integers(-1, 2, (5, 5)), -1) for _ in range(2))
    Q = G[:2] @ G[:2].T
    reached = (
        scipy.linalg.solve_discrete_lyapunov(stable, Q)
        if discrete
        else scipy.linalg.solve_lyapunov(stable, -Q)
    )
    A, G = T @ A @ np.round(np.linalg.inv(T)), T @ G
    solve = ca.dlyap_solvents if discrete else ca.lyap_solvents
    solvents = solve(E @ A, E @ G @ (E @ G).T, E=E) if descriptor else solve(A, G @ G.T)
    assert solvents.least_semidefinite in solvents.families[0]
    np.testing.assert_allclose(solvents.least_semidefinite, T[:, :2] @ reached @ T[:, :2].T, atol=1e-9)


@pytest.mark.parametrize(
    ("A", "Q", "least"),
    [
        ([-1, -2], [2, 4], [1, 1]),
        ([-1, 2], [2, 4], None),
        ([-1, 0], [2, 1], None),
        ([-1, 1], [2, 2], None),
        ([1, 0], [2, 0], None),
        ([1, 0], [-2, 0], [1, 0]),
        ([1, -1], [0, 0], [0, 0]),
        ([1, -2, 0], [-2, 4, 0], [1, 1, 0]),
        ([-1 + 1j, 1j], [2, 0], [1, 0]),
    ],
)
def test_diagonal_equations(A, Q, least):
    found = ca.lyap_solvents(np.diag(A), np.diag(Q)).least_semidefinite
    assert found is None if least is None else np.array_equal(found, np.diag(least))


def test_a_singular_E():
    solvents = ca.dlyap_solvents(np.diag([1, 2, 1]), np.diag([-1, -3, 0]), E=np.diag([0, 1, 1]))
    assert np.array_equal(solvents.least_semidefinite, np.diag([1, 1, 0]))


def test_what_is_not_decided_is_not_answered_with_none():
    with pytest.raises(ca.UndecidedError, match="indefinite Q"):
        _ = ca.lyap_solvents([[0, 1], [-1, 0]], np.diag([1, -1])).least_semidefinite
    with pytest.raises(ControlArgument, match="C cannot"):
        _ = ca.lyap_solvents(1, 1, 1).least_semidefinite
    with pytest.raises(ControlArgument, match="parameters"):
        _ = ca.lyap_solvents(sympy.Symbol("a"), 1).least_semidefinite
