"""The minimal and maximal solutions, against eigenvalues of differences."""

from fractions import Fraction

import numpy as np
import pytest
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca


def check_extremal(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 4), rng.integers(1, 3)
    A, B, Q = (rng.integers(-2, 3, shape) * (rng.random(shape) < 0.5) for shape in ((n, n), (n, m), (n, n)))
    R = np.diag(rng.choice([1, 1, 1, -1], m))
    solve = ca.care_solvents if rng.integers(2) else ca.dare_solvents
    Q = Q @ Q.T if rng.integers(2) else Q + Q.T
    solvents = solve(A, B, Q, R, real=True, symmetric=True)
    points = [np.asarray(X) for X in solvents.isolated]
    # Samples stand for a family, so only the other solvents can be extremal.
    samples = [[np.asarray(family.sample(rng)) for _ in range(8)] for family in solvents.families]
    points += [group[0] for group, family in zip(samples, solvents.families) if not family.dimension]
    others = points + [X for group in samples for X in group]
    for name, sign in (("maximal", 1), ("minimal", -1)):
        expected = [X for X in points if all(np.linalg.eigvalsh(sign * (X - Y))[0] > -1e-8 for Y in others)]
        try:
            found = getattr(solve(A, B, Q, R), name)
        except ca.UndecidedError:
            assert m > 1
            assert not solvents.is_finite
        else:
            np.testing.assert_array_equal([] if found is None else [np.asarray(found)], expected)


@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_random_plants(seed):
    check_extremal(seed)


def test_an_unstabilizable_plant_can_have_a_maximal_solution():
    solvents = ca.care_solvents(np.diag([1, 2]), [[1], [0]], np.eye(2))
    assert not solvents.maximal.is_stabilizing
    assert np.asarray(solvents.maximal)[0, 0] > np.asarray(solvents.minimal)[0, 0]


def test_a_line_of_solutions_has_no_end():
    solvents = ca.care_solvents(np.diag([1, 0]), [[1], [0]], np.diag([1, 0]))
    assert solvents.maximal is None
    assert solvents.minimal is None


def test_other_equations_have_no_order():
    with pytest.raises(ControlArgument, match="care_solvents"):
        _ = ca.matrix_roots(4).maximal


def test_inertia_of_singular_solutions():
    A = np.random.default_rng(1).integers(-9, 10, (5, 5))
    for X in ca.care_solvents(A, np.ones((5, 1)), 0 * A, real=True, symmetric=True):
        eigenvalues = np.linalg.eigvalsh(np.asarray(X))
        assert X.inertia == (sum(eigenvalues > 1e-8), sum(abs(eigenvalues) <= 1e-8), sum(eigenvalues < -1e-8))


TINY = Fraction(1, 10**100)


def diagonal(*entries):
    return np.diag(np.array(entries, dtype=object)).tolist()


def test_an_indefinite_weight_orders_nearly_equal_solutions():
    # The entries solve x^2 = 1 and (y + 1/3)^2 = TINY^2.
    third = Fraction(1, 3)
    solvents = ca.care_solvents(
        diagonal(0, third), np.eye(2), diagonal(1, third**2 - TINY**2), diagonal(1, -1)
    )
    assert solvents.maximal.to_sympy().tolist() == diagonal(1, TINY - third)
    assert solvents.minimal.to_sympy().tolist() == diagonal(-1, -TINY - third)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("R", [Fraction(1, 3), Fraction(5, 7)])
def test_the_sign_of_a_tiny_discrete_weight(sign, R):
    # The weight w = R + B^2 X solves w^2 - (R + B^2 Q + A^2 R) w + (A R)^2 = 0.
    weights = sign * TINY, 4 * sign * TINY
    A, B = 2 * TINY / R, Fraction(3, 11)
    solvents = ca.dare_solvents(A, B, (sum(weights) - R - A * A * R) / B**2, R)
    assert solvents.maximal.to_sympy()[0] == (max(weights) - R) / B**2
    assert solvents.minimal.to_sympy()[0] == (min(weights) - R) / B**2


def test_a_tiny_eigenvalue_of_a_solution_is_not_counted_as_zero():
    # The entries solve x (2 - x) = 0 and y^2 = TINY^4.
    solvents = ca.care_solvents(diagonal(1, 0), np.eye(2), diagonal(0, TINY**4), real=True, symmetric=True)
    assert sorted(X.inertia for X in solvents) == [(0, 1, 1), (1, 0, 1), (1, 1, 0), (2, 0, 0)]
