"""`hinfsyn` and `mixsyn`, against closed forms and against loops that are formed independently."""

import copy
import math
import warnings
from fractions import Fraction

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument, ControlDimension
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import ctrlalg as ca
from ctrlalg.reading.operands import Floats
from ctrlalg.runtime.precision import precision
from ctrlalg.synthesis import design, hinf
from ctrlalg.synthesis.rounding import prove_loop, roundings
from ctrlalg.systems.libraries import read_state_space
from ctrlalg.systems.realization import Realization

pytestmark = pytest.mark.filterwarnings("ignore::ctrlalg.SynthesisWarning")

s = control.tf("s")
W = (0.5 * s + 2) / (s + 0.25)


def solve(known, **options):
    return (ca.mixsyn if known.is_mixed else ca.hinfsyn)(*known.arguments, **options)


def check_loop(P, result, exact_loop):
    """The exact loop is stable, and its gain stays below gamma on a grid."""
    matrices = exact_loop(P, result.K)
    assert ca.stability(matrices[0], "unit-disk" if P.dt else "lhp").stable
    A, B, C, D = (np.array(M, dtype=float) for M in matrices)
    for ours, theirs in zip((result.CL.A, result.CL.B, result.CL.C, result.CL.D), (A, B, C, D)):
        assert np.allclose(ours, theirs, rtol=1e-14, atol=0)
    for t in np.logspace(-3, 3, 25):
        point = (1 + 1j * t) / (1 - 1j * t) if P.dt else 1j * t
        gain = np.linalg.norm(D + C @ np.linalg.solve(point * np.eye(len(A)) - A, B), 2)
        assert gain <= result.gam * (1 + 1e-4) + 1e-6


def test_the_bounds_hold_the_known_optimum(known):
    result = solve(known)
    assert result.lower * (1 - 1e-15) <= known.optimum <= result.gam * (1 + 1e-15)
    assert Fraction(result.gam) <= (1 + Fraction(1e-3)) * Fraction(result.lower)
    if known.is_mixed:
        assert ca.certify(known.arguments[0], controller=result.K).stable


@pytest.mark.parametrize("name", ["coupling", "twins", "resonance"])
@pytest.mark.parametrize("tol", [1e-6, 1e-9])
def test_regular_problems_reach_a_fine_tolerance_without_a_warning(problems, name, tol):
    with warnings.catch_warnings(action="error"):
        result = solve(problems[name], tol=tol)
    assert result.lower <= problems[name].optimum <= result.gam <= (1 + tol) * result.lower
    assert result.rcond[:2].tolist() == [1, 1]


def test_the_example_of_skogestad_and_postlethwaite():
    g = 200 / (10 * s + 1) / (0.05 * s + 1) ** 2
    K, CL, (gam, rcond) = ca.mixsyn(g, (s / 1.5 + 10) / (s + 1e-3), 1)
    assert round(gam, 2) == 1.37
    assert (K.nstates, CL.nstates, len(rcond)) == (4, 8, 4)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 10**6), dt=st.sampled_from([0, 0.5]))
def test_sparse_integer_plants(exact_loop, seed, dt):
    """Most are singular, with poles and zeros on the boundary, and with D11 and D22."""
    rng = np.random.default_rng(seed)
    n, w, u, z, y = rng.integers(1, [4, 3, 3, 3, 3])
    M = rng.integers(-2, 3, (n + z + y, n + w + u)) * (rng.random((n + z + y, n + w + u)) < 0.6)
    P = control.ss(M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:], dt)
    try:
        result = ca.hinfsyn(P, y, u)
    except ca.NoStabilizingSolutionError as error:
        hautus = (
            np.hstack([P.A, P.B[:, w:]]) if error.cause == "uncontrollable" else np.vstack([P.A, P.C[z:]])
        )
        assert np.linalg.svd(hautus - error.modes[0] * np.eye(*hautus.shape), compute_uv=False)[-1] < 1e-12
        return
    assert result.lower <= result.gam <= (1.001 * result.lower or 1e-2)
    assert result.K.dt == dt
    assert result.K.nstates <= n
    check_loop(P, result, exact_loop)


def test_a_delay_of_one_sample_leaves_the_weight_at_infinity():
    result = ca.mixsyn(control.tf(1, [1, -0.5], 0.1), control.tf([0.75, -0.25], [1, -0.875], 0.1))
    assert result.lower <= 0.75 <= result.gam <= 1.001 * result.lower
    assert result.K.dt == result.CL.dt == 0.1


def test_sampled_poles_at_both_one_and_minus_one(exact_loop):
    B, C = [[1, 0, 1], [1, 0, 2]], [[1, 1], [0, 0], [1, 3]]
    P = control.ss(np.diag([1, -1]), B, C, [[0, 0, 0], [0, 0, 1], [0, 1, 0.5]], True)
    result = ca.hinfsyn(P, 1, 1)
    assert result.gam <= 1.001 * result.lower
    assert result.K.dt is True
    check_loop(P, result, exact_loop)


def test_a_biproper_plant_whose_best_gain_is_infinite():
    result = ca.mixsyn((s + 2) / (s + 1), W)
    assert result.lower == 0 < result.gam < 1e-2


def test_a_singular_problem_warns_with_its_cause_and_the_fastest_pole(problems):
    with pytest.warns(ca.SynthesisWarning, match="D12 lacks full column rank.*fastest pole is at s = -"):
        result = solve(problems["zero at infinity"])
    assert result.rcond[0] == 0
    with pytest.warns(ca.SynthesisWarning, match="P21 has an invariant zero on the imaginary axis"):
        ca.mixsyn(1 / s, W, 1)


def test_the_controller_is_no_faster_than_the_tolerance_needs():
    # With S = s / (s + a), the weighted gain exceeds 0.5 by about 1 / a at most.
    for tol in (1e-1, 1e-3):
        assert np.abs(ca.mixsyn(1 / (s + 1), W, tol=tol).K.poles()).max() < 20 / tol


def test_a_controller_with_four_orders_of_lead_bears_rounding():
    g = 1 / (s**2 * (s**2 + 2))
    result = ca.mixsyn(g, (0.5 * s + 1) / (s + 0.001), None, (s + 5) / (0.01 * s + 10))
    assert result.gam <= 1.001 * result.lower


@pytest.mark.parametrize("dt", [0, 0.1])
def test_all_roundings_have_one_transfer_matrix(dt):
    rng = np.random.default_rng(0)
    K = control.ss(*(rng.standard_normal(shape) for shape in ((5, 5), (5, 2), (3, 5), (3, 2))), dt)
    with precision(256):
        forms = list(roundings(read_state_space(K)))
    assert len(forms) == 5
    for form in forms:
        assert form.dt == dt
        assert np.allclose(control.ss(*(M.array for M in form.operands))(0.3j), K(0.3j))


def test_an_optimum_of_zero_warns_with_both_bounds():
    P = control.ss(-1, [[1, 1]], [[1], [1]], 0)
    with pytest.warns(ca.SynthesisWarning, match="between 0 and"):
        result = ca.hinfsyn(P, 1, 1)
    assert result.lower == 0 < result.gam <= 1e-3


def test_a_gap_that_cannot_be_closed_warns_with_both_bounds(problems, monkeypatch):
    monkeypatch.setattr(hinf.LowerBound, "raise_to", lambda *_: False)
    with pytest.warns(ca.SynthesisWarning, match=r"gap is wider than tol.*between 0\.99999+ and 1\.41"):
        result = solve(problems["coupling"])
    assert result.gam < 1.002 * math.sqrt(2)


def test_an_optimum_that_needs_an_exact_cancellation_gets_a_controller_that_does_not():
    # These zeros are stable, by less than float64 resolves.
    g = control.tf([1, 1e-18, 2], [1, 3, 3, 1])
    with pytest.warns(ca.SynthesisWarning, match="gap is wider than tol"):
        result = ca.mixsyn(g, W)
    assert result.lower == 0.5
    assert result.gam < 1.3 * abs(W(2**0.5 * 1j))


def test_a_given_level(problems):
    known = problems["coupling"]
    for gamma in (10, 1.5, math.sqrt(2) + 1e-7):
        assert known.optimum < solve(known, gamma=gamma).gam <= gamma
    for gamma in (0.5, math.sqrt(2) - 1e-7):
        with pytest.raises(
            ca.NoStabilizingSolutionError, match="proved to have a norm of at least"
        ) as caught:
            solve(known, gamma=gamma)
        assert caught.value.cause == "gamma too small"
    with pytest.raises(ca.UndecidedError, match="none is ruled out"):
        solve(known, gamma=math.sqrt(2))


def test_a_level_that_equals_the_lower_bound_is_not_called_too_small(problems):
    known = problems["static"]
    with pytest.raises(ca.UndecidedError, match="none is ruled out"):
        solve(known, gamma=solve(known).lower)


@pytest.mark.parametrize("spoil", [0.5, 0.999, 1.001, 2])
def test_a_spoiled_search_gives_true_bounds(problems, monkeypatch, spoil):
    known = problems["unstable coupling"]
    guess = known.optimum * spoil
    monkeypatch.setattr(hinf._Search, "_bisect", lambda *_: hinf.Bracket(guess, guess * 1.00001))
    result = solve(known)
    assert result.lower <= known.optimum <= result.gam


@pytest.mark.parametrize("k", [2, 8, 14])
def test_a_spoiled_controller_gives_a_true_gamma(problems, exact_loop, monkeypatch, k):
    central = design.central_controller

    def spoiled(*arguments):
        controller = central(*arguments)
        return controller._replace(C=controller.C * (1 - 2.0**-k))

    monkeypatch.setattr(design, "central_controller", spoiled)
    known = problems["unstable coupling"]
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = solve(known)
    assert result.gam <= 1.001 * result.lower or caught
    check_loop(known.arguments[0], result, exact_loop)


def test_the_proof_of_a_loop(problems):
    def gain(value):
        return Realization.static(Floats(np.array([[value]]), "binary"))

    system = problems["unstable coupling"].problem().system
    assert prove_loop(system, gain(-0.5), 1e-6) is None
    assert prove_loop(system, gain(-1.0), 1e-6) is None
    # At rest the loop is [1 -2; -2 2], whose norm (3 + sqrt 17) / 2 is the peak.
    proof = prove_loop(system, gain(-2.0), 1e-6)
    peak = (3 + sympy.sqrt(17)) / 2
    assert sympy.Rational(proof.attained) < peak < sympy.Rational(proof.gamma)


def test_a_short_controller_is_proved_for_its_binary_values():
    # The controller that cancels w has the entry 1/10, and float64 leaves a trace of w.
    result = ca.hinfsyn(control.ss([], [], [], [[0.1, -1], [1, 0]]), 1, 1)
    assert result.K.D.item() == 0.1
    assert Fraction(result.gam) >= Fraction(0.1) - Fraction(1, 10) > 0


def test_an_integrator_in_a_weight_is_refused_with_advice():
    with pytest.raises(ca.NoStabilizingSolutionError, match=r"w1.x\[0\].*1/\(s \+ a\)") as caught:
        ca.mixsyn(1 / (s + 1), (s + 1) / s, 1)
    assert (caught.value.cause, caught.value.modes) == ("unobservable", (0,))


def test_a_cancelled_unstable_pole_still_counts():
    with pytest.raises(ca.NoStabilizingSolutionError) as caught:
        ca.mixsyn(control.tf([1, -1], [1, 0, -1]), W, 1)
    assert caught.value.modes == (1,)


def test_all_forms_of_a_problem_agree():
    g = 1 / (s - 1)
    generalized = control.tf(
        [[[0.5, 2], [-0.5, -2]], [[0], [1]], [[1], [-1]]],
        [[[1, 0.25], [1, -0.75, -0.25]], [[1], [1]], [[1], [1, -1]]],
    )
    results = [
        ca.mixsyn(g, W, 1),
        ca.mixsyn(signal.lti([1], [1, -1]), W, [[1]]),
        ca.hinfsyn(generalized, 1, 1),
        ca.hinfsyn(control.augw(g, W, control.tf(1, 1)), 1, 1),
    ]
    assert max(result.lower for result in results) <= min(result.gam for result in results)
    assert results[2].K.nstates == 2


def test_a_transfer_matrix_as_the_plant():
    g = control.tf([[[1], [1]], [[1, 0.5], [1]]], [[[1, 1], [1, 1]], [[1, 3, 2], [1, 2]]])
    result = ca.mixsyn(g, W, 0.1)
    assert result.gam <= 1.001 * result.lower
    assert ca.certify(g, controller=result.K).stable


def test_signals_keep_their_names(problems):
    P = control.ss(
        problems["coupling"].arguments[0], inputs=["d", "n", "force"], outputs=["e", "effort", "seen"]
    )
    result = copy.deepcopy(ca.hinfsyn(P, 1, 1))
    K, CL, gam, _ = result
    assert (K.input_labels, K.output_labels) == (["seen"], ["force"])
    assert (CL.input_labels, CL.output_labels) == (["d", "n"], ["e", "effort"])
    assert result.lower < result.gam == gam


@pytest.mark.parametrize(
    ("counts", "options", "error", "words"),
    [
        ((3, 1), {}, ControlDimension, "nmeas is 3.*an error z"),
        ((1, 0), {}, ControlDimension, "ncon is 0"),
        ((1.0, 1), {}, ControlArgument, "nmeas must be an integer"),
        ((1, 1), {"tol": 0}, ControlArgument, "tol must"),
        ((1, 1), {"gamma": math.nan}, ControlArgument, "gamma must"),
    ],
)
def test_bad_arguments(problems, counts, options, error, words):
    with pytest.raises(error, match=words):
        ca.hinfsyn(problems["coupling"].arguments[0], *counts, **options)


def test_bad_weights():
    g = 1 / (s + 1)
    with pytest.raises(ValueError, match="at least one"):
        ca.mixsyn(g)
    with pytest.raises(ValueError, match="w3 is not proper"):
        ca.mixsyn(g, W, None, s)
    with pytest.raises(ValueError, match="w2 must be scalar or have 1 inputs"):
        ca.mixsyn(g, W, np.eye(2))
    with pytest.raises(ControlArgument, match="timebases differ"):
        ca.mixsyn(control.c2d(g, 0.1), W)
    with ca.limits(synthesis_order=1), pytest.raises(ca.LimitExceededError, match="synthesis_order=2"):
        ca.mixsyn(g, W)
    with ca.limits(synthesis_order=1), pytest.raises(ca.LimitExceededError, match="sampled"):
        ca.mixsyn(control.c2d(g, 0.1), 1)
