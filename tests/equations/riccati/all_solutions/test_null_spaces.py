"""Kernels that are read from the poles, against exact ranks."""

from itertools import combinations

import control
import numpy as np
import pytest
from scipy.linalg import block_diag

import ctrlalg as ca
from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.equations.results.solution import value_of
from ctrlalg.equations.riccati.all_solutions.null_spaces import least_nullity, least_nullity_of_difference
from ctrlalg.equations.solvents.families import FamilyMember
from ctrlalg.equations.solvents.isolated import IsolatedValue

SERVO, I2 = np.array([[0, 1], [0, -3]]), np.eye(2)
PLANTS = {
    "unweighted double integrator": (ca.care_solvents, np.eye(3, k=1), [[0], [0], [1]], np.diag([0, 0, 1])),
    "Jordan block, half hidden": (ca.care_solvents, [[1, 1], [0, 1]], [[0], [1]], 0 * I2),
    "sampled integrator": (ca.dare_solvents, [[1, 1], [0, 2]], [[0], [1]], np.diag([0, 1])),
    "delay": (ca.dare_solvents, [[2, 1], [0, 0]], [[0], [1]], 0 * I2),
    "twins without weight": (ca.care_solvents, I2, I2, 0 * I2),
    "twin poles, one hidden": (ca.care_solvents, np.diag([5, 3]), I2, np.diag([0, 16])),
    "twin servos": (ca.care_solvents, np.kron(I2, SERVO), np.kron(I2, [[0], [1]]), np.diag([0, 16, 0, 16])),
    "twin oscillators": (ca.care_solvents, np.kron(I2, [[1, 1], [-1, 1]]), np.eye(4), np.zeros((4, 4))),
}


def members(name):
    solve, *data = PLANTS[name]
    solvents = solve(*data, real=True, symmetric=True)
    found = [*solvents.isolated, *(family.sample(1) for family in solvents.families)]
    assert found
    return found


def nullity(M):
    return M.shape[0] - M.rank()


@pytest.mark.parametrize("name", PLANTS)
def test_the_nullity_is_that_of_the_exact_matrix(name):
    for X in members(name):
        assert least_nullity(value_of(X)) == nullity(value_of(X).exact())
        assert X.inertia == inertia(value_of(X).exact())


@pytest.mark.parametrize("name", PLANTS)
def test_the_nullity_of_a_difference(name):
    for X, Y in combinations(map(value_of, members(name)), 2):
        bound, true = least_nullity_of_difference(X, Y), nullity(X.exact() - Y.exact())
        assert bound == true if X.is_isolated or Y.is_isolated else bound <= true


def test_two_members_of_one_family_need_share_nothing():
    (family,) = ca.care_solvents(I2, I2, 0 * I2, real=True, symmetric=True).families
    X, Y = (value_of(family.sample(seed)) for seed in (1, 2))
    assert least_nullity_of_difference(X, Y) == nullity(X.exact() - Y.exact()) == 0


def test_sampled_plants_need_no_exact_form(monkeypatch):
    for kind in (IsolatedValue, FamilyMember):
        monkeypatch.delattr(kind, "_exact")
    axis = control.c2d(
        control.ss([[0, 1, 0], [0, -10, 1], [0, -0.02, -2]], [[0], [0], [2]], np.eye(3), 0), 0.05
    )
    A, B = block_diag(axis.A, axis.A), block_diag(axis.B, axis.B)
    twins = ca.dare_solvents(A, B, np.diag([0, 1, 0] * 2), real=True, symmetric=True)
    assert [family.sample(0).inertia.zero for family in twins.families] == [2] * 9
    game = ca.dare_solvents(axis.A, np.hstack([axis.B, [[0], [0.05], [0]]]), np.eye(3), np.diag([1, -900]))
    points = [np.asarray(X) for X in game if X.is_real and X.is_symmetric]
    scale = 1e-9 * np.abs(points).max()
    top = [X for X in points if all(np.linalg.eigvalsh(X - Y)[0] > -scale for Y in points)]
    assert points
    np.testing.assert_array_equal([] if game.maximal is None else [np.asarray(game.maximal)], top)
