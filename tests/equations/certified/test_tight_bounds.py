"""Proofs from approximations so poor that every term of a radius counts."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from flint import acb, arb, arb_mat

from ctrlalg.equations.certified import closed_loop, pole_proof, stabilizing_gain
from ctrlalg.equations.certified.linear import BalancedLinear
from ctrlalg.equations.certified.pole_proof import PoleProof
from ctrlalg.equations.certified.riccati import BalancedRiccati, RiccatiRefinement
from ctrlalg.equations.certified.rising_precision import approximator_for, proof_context
from ctrlalg.equations.certified.solve import gain_stabilizes, solve_linear, solve_riccati
from ctrlalg.equations.results.riccati import loop_of
from ctrlalg.equations.results.solution import value_of
from ctrlalg.numerics.eigenvalues.eigenbasis import Eigenbasis
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.numerics.theorems.gershgorin import Estimates
from ctrlalg.reading.linear_equation import read_linear
from ctrlalg.reading.riccati_equation import read_riccati

OFF = 2.0**-12


def ball(M, radius=0):
    return ArbEnclosure(arb_mat([[arb(x, radius) for x in row] for row in np.array(M, ndmin=2).tolist()]))


def blurred(M):
    """A ball that still holds M, with its midpoint far from it."""
    return M + ball(0.25, 0.25)


def test_the_radius_of_a_linear_solution(gaussian):
    with proof_context():
        refinement = next(BalancedLinear(read_linear(False, -3, 1)).refinements(approximator_for(1, 53)))
        refinement._state = refinement._state._replace(X=refinement._state.X + ball(OFF))
        refinement._restart(80)
        gaussian.of([[Fraction(1, 6)]]).check_balls(refinement._prove()[0].balls())
        refinement._state = refinement._state._replace(X=blurred(refinement._state.X))
        gaussian.of([[Fraction(1, 6)]]).check_balls(refinement._prove()[0].balls())


def refine(equation, X, K):
    """Start from this X and K. The equations here are so tame that they are not scaled."""
    balanced = BalancedRiccati(equation)
    assert not balanced.exponents.any() and not balanced.gain_exponents.any()
    data = balanced.load(ArbEnclosure, 200)
    refinement = RiccatiRefinement(balanced, approximator_for(balanced.size, 53), data, 200, ball(X), ball(K))
    refinement._restart(80)
    return refinement


def test_the_radii_of_a_riccati_solution_and_its_gain(gaussian):
    # X = K = 3 solves 2 X - X^2 + 3 = 0.
    with proof_context():
        refinement = refine(read_riccati(False, 1, 1, 3), 3 + OFF, 3 + OFF)
        found = refinement._prove()
        center = refinement._center
        refinement._center = center._replace(X=blurred(center.X), K=blurred(center.K))
        for enclosure in found + refinement._prove():
            gaussian.of([[3]]).check_balls(enclosure.balls())


@pytest.mark.parametrize(("stabilizing", "other"), [(True, -1.0), (False, 3.0)])
def test_the_solution_on_the_other_side_is_refused(stabilizing, other):
    with proof_context(), pytest.raises(Breakdown):
        refine(read_riccati(False, 1, 1, 3, stabilizing=stabilizing), other, other)


def test_a_pole_at_infinity_is_not_antistable():
    A, B, E = 2 * np.eye(2), np.zeros((2, 1)), np.diag([1.0, 0.0])
    equation = read_riccati(True, A, B, np.eye(2), stabilizing=False)
    with proof_context(), pytest.raises(Breakdown):
        balanced = BalancedRiccati(equation)
        data = balanced.load(ArbEnclosure, 200)._replace(E=ball(E))
        RiccatiRefinement(balanced, approximator_for(2, 53), data, 200, ball(-np.eye(2)), ball(B.T))


def loop_with(refinement):
    """The closed loop of a solution, set back to what this refinement proves."""
    solution = solve_riccati(refinement.balanced.equation)
    loop = loop_of(solution)
    loop._enclosures._latest, loop._enclosures._proved = refinement._prove(), refinement
    return solution, loop


def test_the_balls_of_the_closed_loop_hold_the_true_one(gaussian):
    with proof_context():
        _, loop = loop_with(refine(read_riccati(False, 1, 1, 3), 3 + OFF, 3 + OFF))
        gaussian.of([[-2]]).check_balls(PoleProof(loop._balanced, loop._enclosures).closed_loop(0).balls()[0])


@pytest.mark.parametrize(
    ("discrete", "A", "Q", "X", "K", "pole"), [(False, 1, 3, 3, 3, -2), (True, 1, 0.5, 1, 0.5, 0.5)]
)
def test_poles_are_not_taken_from_a_rough_loop(discrete, A, Q, X, K, pole):
    with proof_context():
        _, loop = loop_with(refine(read_riccati(discrete, A, 1, Q), X, K + 2.0**-38))
    assert abs(loop.poles()[0] - pole) <= 2.0**-40 * max(1, abs(pole))


def test_a_multiple_pole_is_as_accurate_as_promised(monkeypatch):
    def as_wrong_as_allowed(F, E, bits, tolerance):
        return [acb(-1 - tolerance(acb(-1)).mid())] * 2

    monkeypatch.setattr(pole_proof, "by_rouche", as_wrong_as_allowed)
    monkeypatch.setattr(Eigenbasis, "of", lambda *_: None)
    solution = solve_riccati(read_riccati(False, [[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 2]]))
    assert 0 < abs(solution.poles + 1).max() <= 2.0**-40 / 5


def test_a_pole_that_underflows_stays_on_its_side():
    solution = solve_riccati(read_riccati(False, 0, 1, Fraction(1, 10**800)))
    assert solution.poles[0].real < 0


@pytest.mark.parametrize("sign", [1, -1])
def test_a_midpoint_of_the_wrong_sign_decides_no_inertia(sign):
    # The solution is zero.
    with proof_context():
        solution, loop = loop_with(refine(read_riccati(False, -1, 1, 0), sign * OFF, 0.0))
    assert loop.inertia(value_of(solution)) == (0, 1, 0)


def test_a_rounded_gain_on_the_boundary_is_not_called_stabilizing():
    # The true gain is 2^60 + 1, which rounds to A.
    solution = solve_riccati(read_riccati(False, 2**60, 1, 2**120 + 1, 1, 2**60))
    assert isinstance(loop_of(solution), closed_loop.CertifiedLoop)
    assert np.asarray(solution.gain).item() == 2.0**60
    assert not loop_of(solution).rounded_gain_stabilizes()


@pytest.mark.parametrize("pole", [-1e-3, 1e-3])
def test_a_pole_whose_error_reaches_the_boundary_decides_nothing(monkeypatch, pole):
    found = Estimates(np.array([complex(pole)]), np.array([2e-3]))
    spectrum = SimpleNamespace(found=found, refine=lambda pencil, bits: None)

    def roots(F, E, bits, tolerance):
        # The root 0 is within the tolerance of this proposal only if that reaches the boundary.
        return [acb(-1)] if tolerance(acb(-1)) >= 1 else None

    monkeypatch.setattr(stabilizing_gain, "EnclosedSpectrum", lambda pencil, tolerance: spectrum)
    monkeypatch.setattr(stabilizing_gain, "by_rouche", roots)
    with proof_context():
        assert stabilizing_gain._GainLoop(read_riccati(False, 1, 1, 1), np.ones((1, 1))).by_poles(256) is None


@pytest.mark.parametrize(
    ("K", "stable"), [([1, 1], True), ([1, -1], False), ([-2, 1], False), ([1, 0], False)]
)
def test_the_exact_test_of_a_gain(K, stable):
    equation = read_riccati(False, [[0, 1], [0, 0]], [[0], [1]], np.eye(2))
    with proof_context():
        loop = stabilizing_gain._GainLoop(equation, np.array([K], dtype=float))
    assert loop.exactly() is gain_stabilizes(equation, np.array([K])) is stable


def test_balls_around_zero_do_not_show_a_solution_real():
    tiny = Fraction(1, 10**200)
    value = value_of(solve_linear(read_linear(False, "-1/3", "-2/3", f"1+{tiny}j")))
    assert not value.is_real()
