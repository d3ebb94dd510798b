import math
import warnings

import control as ct
import numpy as np
import pytest
from control.exception import ControlArgument

import ctrlalg as ca

s = ct.tf("s")
LAG = ct.ss(-1, 1, 1, 0)


def heat_rod(n):
    return ct.ss(np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n), np.eye(n, 1), np.eye(1, n, n - 1), 0)


@pytest.mark.parametrize(
    ("system", "peak", "frequency"),
    [
        (1 / (s + 1), 1, 0),
        (s / (s + 1), 1, math.inf),
        (1 / (s - 2), 0.5, 0),
        ((s - 1) / ((s - 1) * (s + 4)), 0.25, 0),
        (ct.tf(0, [1, 1]), 0, 0),
        (ct.ss([], [], [], [[3, 4]]), 5, 0),
        (ct.tf(1, [1, 0.5], 0.25), 2, 4 * math.pi),
        (1 / (s**2 + 9), math.inf, 3),
        (ct.tf(1, [1, 1], 0.5), math.inf, 2 * math.pi),
    ],
)
def test_peaks_that_doubles_hold(system, peak, frequency):
    assert ca.linfnorm(system) == (peak, frequency)
    assert ca.norm(system, "inf", print_warning=False) == peak


def test_an_upper_bound_is_rounded_up():
    assert ca.norm(ct.tf(1, [1, 3]), "inf", tol=0) * 3 < 1 + 1e-15
    assert ca.norm(ct.ss([], [], [], [[1, 1, 1]]), "inf") == math.nextafter(math.sqrt(3), 2)


def test_a_light_damping_is_no_pole_on_the_axis():
    resonance = ct.tf(1, [1, 2e-9, 1])
    assert ca.norm(resonance) == 2.5e8**0.5
    assert 5e8 <= ca.norm(resonance, "inf", tol=1e-10) <= 5e8 * (1 + 1e-10)


@pytest.mark.parametrize(
    ("system", "p", "words"),
    [
        (1 / s, 2, "Poles close to, or on, the imaginary axis"),
        (1 / s, "inf", "Poles close to, or on, the imaginary axis"),
        (ct.tf(1, [1, -1], 1), 2, "Poles close to, or on, the complex unit circle"),
        (s / (s - 1), 2, "System is unstable!"),
        (ct.ss(1, 0, 0, 0), 2, "System is unstable!"),
        (LAG + 1, 2, "System has a direct feedthrough term!"),
        (ct.tf(2, 1), 2, "System has a direct feedthrough term!"),
    ],
)
def test_infinite_norms_warn_as_python_control_does(system, p, words):
    for function in (ca.norm, ct.norm):
        with pytest.warns(UserWarning, match=words):
            assert function(system, p) == math.inf


def test_bad_arguments():
    with pytest.raises(ControlArgument, match="p=1"):
        ca.norm(LAG, 1)
    for tol in (-1, math.nan, "small"):
        with pytest.raises(ControlArgument, match="tol"):
            ca.norm(LAG, "inf", tol)
    with pytest.raises(ValueError, match="unstable"):
        ca.hsvd(ct.ss(0, 1, 1, 0))


@pytest.mark.parametrize("system", [heat_rod(20), ct.ss(-np.eye(3), np.ones((3, 1)), np.ones((1, 3)), 0)])
@pytest.mark.parametrize("p", [2, "inf"])
@pytest.mark.extras
def test_registering_keeps_a_right_norm_and_its_type(system, p):
    pytest.importorskip("slycot")
    before = ct.norm(system, p)
    with ca.register(default="certified"):
        after = ct.norm(system, p)
        assert after == ct.system_norm(system, p, 1e-6, True, "exact") == ca.norm(system, p)
    assert after == pytest.approx(before, rel=2e-6) and isinstance(after, type(before))


@pytest.mark.parametrize("p", [2, "inf"])
def test_a_script_keeps_the_infinite_norm_of_poles_that_only_rounding_moved(p):
    with ca.register(default="certified"):
        for plant in (1 / (s**2 + 1), 1 / (s**2 * (s + 3))):
            with pytest.warns(UserWarning, match="complex unit circle"):
                assert ct.norm(ct.c2d(plant, 0.1), p) == math.inf
        assert ct.norm(ct.c2d(LAG, 1e-7), p) < 1.01
        assert ct.norm(ct.tf(1, [1, 2e-9, 1]), p) < 6e8


@pytest.mark.parametrize(
    ("A", "peak"),
    [([[0, 1], [1e-17, 0]], 1e17), ([[-1e-11, 1], [-1, -1e-11]], 5e10), ([[-4e-16]], 2.5e15)],
    ids=["double integrator", "oscillator", "integrator"],
)
def test_a_script_keeps_its_warning_where_rounding_may_have_made_the_norm_finite(A, peak):
    with ca.register(default="certified"), pytest.warns(UserWarning, match="this is the norm of the system"):
        unit = np.eye(len(A))
        assert ct.norm(ct.ss(A, unit[:, -1:], unit[:1], 0), "inf") == pytest.approx(peak)


def test_every_alias_is_registered_and_restored():
    names = "norm", "system_norm", "linfnorm", "hsvd", "hankel_singular_values"
    before = [getattr(ct, name) for name in names]
    sampled = ct.ss(0.5, 1, 1, 0, 1)
    with ca.register(default="certified"):
        assert ct.hsvd(sampled) == ct.hankel_singular_values(sys=sampled) == 4 / 3
        assert ct.linfnorm(sampled) == (2, 0)
    assert [getattr(ct, name) for name in names] == before


@pytest.mark.extras
def test_a_script_keeps_slycots_cancellations():
    pytest.importorskip("slycot")
    L = 3.3 / (s - 1.1) / (0.1 * s + 1)
    assert ca.norm(L / (1 + L), print_warning=False) == math.inf
    with ca.register(default="certified"):
        with pytest.warns(UserWarning, match="as it is written, its norm is inf"):
            assert ct.norm(L / (1 + L)) == pytest.approx(ca.norm(ct.feedback(L)))
        assert ct.norm(L / (1 + L), "inf") == pytest.approx(1.5)


@pytest.mark.extras
def test_cancelling_goes_with_poles_that_rounding_moved_off_the_axis():
    pytest.importorskip("slycot")
    L = math.pi * (s + 0.7) / (s**2 + math.e)
    with ca.register(default="certified"), pytest.warns(UserWarning, match="python-control has cancelled"):
        assert ct.norm(L / (1 + L), "inf") == pytest.approx(ca.norm(ct.feedback(L), "inf"))


@pytest.mark.extras
@pytest.mark.parametrize("p", [2, "inf"])
def test_cancelling_leaves_the_norm_of_an_oscillator_infinite(p):
    L = math.pi / (s - 1 / 3)
    with ca.register(default="certified"), pytest.warns(UserWarning, match="imaginary axis"):
        assert ct.norm(L / (1 + L) / (s**2 + math.e), p) == math.inf


def test_a_script_keeps_the_poles_that_slycot_drops_from_a_small_gain():
    G = 1e-20 * (s + 1.000001) / (s + 1) / (s + 2)
    with ca.register(default="certified"):
        assert ct.norm(G, "inf") == pytest.approx(1.000001e-20 / 2, rel=1e-12, abs=0)
        assert ct.norm(G) == ca.norm(G) > 0


@pytest.mark.extras
def test_past_a_limit_a_script_gets_python_controls_answer_and_a_warning():
    pytest.importorskip("slycot")
    before = ct.hsvd(heat_rod(3))
    with ca.register(default="certified"), ca.limits(multiprecision_order=2, hankel_order=2):
        with pytest.warns(UserWarning, match="not proved"):
            assert (ct.hsvd(heat_rod(3)) == before).all()
        with pytest.raises(ca.LimitExceededError):
            ct.hsvd(heat_rod(3), method="certified")


@pytest.mark.extras
def test_the_audit_watches_norms():
    pytest.importorskip("slycot")
    with ca.audit(quiet=True) as report, warnings.catch_warnings(action="ignore"):
        ct.norm(LAG), ct.norm(LAG, "inf"), ct.linfnorm(LAG), ct.hsvd(LAG), ct.norm(1 / s)
        assert ct.norm(ct.tf(1, [1, 2e-9, 1])) == math.inf
    assert [call.digits > 14 for call in report.calls] == [True] * 5 + [False]


@pytest.mark.extras
def test_an_estimator_does_not_need_the_equation_that_python_control_drops():
    # The hidden pole 0.6 is stable, but not for the continuous equation that is solved on the way.
    plant = ct.ss([[0.7, 0.1], [0.1, 0.7]], [[1], [0.3]], [[0.3, 0.3]], 0, 1)
    try:
        ct.create_estimator_iosystem(plant, np.eye(1), np.eye(1))
    except ArithmeticError:
        pytest.skip("with this LAPACK, Slycot notices that there is no solution")
    with ca.register(default="certified"):
        assert ct.create_estimator_iosystem(plant, np.eye(1), np.eye(1)).nstates == 6
        with pytest.raises(ca.NoStabilizingSolutionError):
            ct.lqe(plant.A, plant.B, plant.C, 1, 1)
