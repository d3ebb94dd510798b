"""No level above the optimum is ever proved, however near it is."""

import math
from fractions import Fraction

import control
import numpy as np
import pytest
from flint import acb_mat, arb

from ctrlalg.algebra.linear.inertia import has_negative_eigenvalue
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.synthesis import lower_bound, parrott, relaxation
from ctrlalg.synthesis.arguments import read_mixed_sensitivity, read_problem
from ctrlalg.synthesis.lower_bound import LowerBound

s = control.tf("s")


@pytest.fixture(autouse=True)
def _context():
    with proof_context():
        yield


def test_levels_are_proved_up_to_the_optimum_and_no_further(known):
    bound = LowerBound(known.problem().plant)
    for k in (1, 20, 45):
        assert not bound.raise_to(known.optimum * (1 + 2.0**-k))
    for k in (3, 30):
        assert bound.raise_to(known.optimum * (1 - 2.0**-k))
    assert bound.proved <= known.optimum * (1 + 2.0**-51)


def test_a_failure_of_the_riccati_solver_proves_nothing(problems, monkeypatch):
    monkeypatch.setattr(lower_bound, "stabilizing_solution", lambda *_: None)
    assert not LowerBound(problems["coupling"].problem().plant).raise_to(1.4)


def test_a_singular_solution_is_not_taken_for_an_indefinite_one():
    # Only the unstable mode needs control, so X has rank 1, in a direction that no float holds.
    A = [[0.3, 1, 0], [0.7, -1, 0.1], [0, 0.2, -2]]
    P = control.ss(A, [[1, 1], [0, 0.3], [1, 0]], [[0, 0, 0], [1, 0.1, 0]], [[0, 1], [1, 0]])
    bound = LowerBound(read_problem(P, 1, 1, "auto")[0].plant)
    for level in (100.0, 200.0, 300.0, 500.0):
        assert not bound.raise_to(level)


def test_zeros_on_the_axis_whose_conjugates_are_unstable(monkeypatch):
    # The zeros are r, -r and +-jr, with r^4 = 2. The weight is largest at +-jr, and 0 at r, or nearly.
    weight = (s - 1.19) / (s + 1.19) * s / (s**2 + s + 1.4)
    problem, _ = read_mixed_sensitivity((s**4 - 2) / (s + 1) ** 5, {"w1": weight}, "auto")
    optimum = abs(weight(2**0.25 * 1j))
    assert LowerBound(problem.plant).proved == pytest.approx(optimum, rel=1e-12)
    # A coarse shift only loses sharpness.
    monkeypatch.setattr(relaxation, "_SHIFT_BITS", 3)
    assert not LowerBound(problem.plant).raise_to(optimum * 1.0001)


def test_a_zero_with_two_directions():
    g = control.ss(-np.eye(2), np.eye(2), -np.eye(2), np.eye(2))  # Twice s / (s + 1).
    problem, _ = read_mixed_sensitivity(g, {"w1": [[1, 2], [0, 3]]}, "auto")
    assert [zero.directions for zero in relaxation.relax(problem.plant).zeros] == [2]
    assert LowerBound(problem.plant).proved == pytest.approx(np.linalg.norm([[1, 2], [0, 3]], 2), rel=1e-14)


def test_parrotts_bound_agrees_with_a_projection_of_the_response():
    rng = np.random.default_rng(0)
    P = control.ss(*(rng.standard_normal(shape) for shape in ((3, 3), (3, 3), (4, 3), (4, 3))))
    G = P(0.75j)
    P11, P12 = G[:3, :2], G[:3, 2:]
    expected = np.linalg.norm(P11 - P12 @ np.linalg.pinv(P12) @ P11, 2)
    assert parrott.bound_at(read_problem(P, 1, 1, "auto")[0].plant, 0.75j) == pytest.approx(
        expected, rel=1e-12
    )


def test_the_root_of_an_eigenvalue_is_rounded_down():
    assert parrott._root_of_largest_eigenvalue(acb_mat([[arb(4, 1)]])) <= math.sqrt(3)
    for square in range(2, 20):
        assert Fraction(parrott._root_of_largest_eigenvalue(acb_mat([[square]]))) ** 2 <= square


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([[1, 1], [1, 1]], False),
        ([[1, 0], [0, arb(-1e-9, 1e-8)]], False),
        ([[1, 0, 0], [0, -1e-30, 0], [0, 0, 0]], True),
        ([[0, 1, 0], [1, 0, 0], [0, 0, 0]], True),
    ],
)
def test_a_negative_eigenvalue_is_proved_at_any_rank(rows, expected):
    assert has_negative_eigenvalue(acb_mat(rows), 64) is expected
