"""Sharp margins, against results by hand, python-control, and the poles of the changed loop."""

import math
import pickle
from fractions import Fraction

import control as ct
import numpy as np
import pytest
from control.exception import ControlArgument
from flint import arb, fmpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.analysis.margins.bounds import factor_towards_one, just_above, just_below, shown
from ctrlalg.runtime.precision import precision

s, inf, pi = ct.tf("s"), math.inf, math.pi
W = (2 ** (2 / 3) - 1) ** 0.5
LAG = pi - 3 * math.atan(W)
LEAD = pi - 2 * math.atan((8 / 3) ** 0.5 * 2) + math.atan((8 / 3) ** 0.5 * 2) + math.atan((8 / 3) ** 0.5 / 3)

# Each has the margins that are known by hand.
BY_HAND = {
    "three lags": (2 / (s + 1) ** 3, {"gain": (0, 4), "phase_deg": math.degrees(LAG), "delay": LAG / W}),
    "integrator": (3 / s, {"gain": (0, inf), "phase_deg": 90, "delay": pi / 6, "disk": 2}),
    "no crossover": (0.5 / (s + 1), {"gain": (0, inf), "phase_deg": inf, "delay": inf, "disk": 2}),
    "gain of 1 at rest": (1 / (s + 1), {"phase_deg": 180, "delay": inf}),
    "positive feedback": (-0.5 / (s + 1), {"gain": (0, 2), "disk": 2 / 3}),
    "unstable pole": (
        2 / (s - 1),
        {"gain": (0.5, inf), "phase_deg": 60, "delay": pi / 27**0.5, "disk": 2 / 3},
    ),
    "conditionally stable": (ct.tf(4, [1, 4, 1, -2]), {"gain": (0.5, 1.5)}),
    "triple integrator": (6 * (s + 1) ** 2 / s**3, {"gain": (1 / 12, inf)}),
    "undamped pole": ((s + 1) / (s**2 + 1), {"gain": (0, inf), "phase_deg": 60, "delay": pi / 27**0.5}),
    "undamped zero": ((s**2 + 1) / (s + 2) ** 3, {"gain": (0, inf)}),
    "real at an undamped zero": ((s**2 + 1) / (s * (s + 1) ** 2), {"gain": (0, inf)}),
    "touches the circle": (s * (1 - s) / ((s**2 + s + 1) * (s + 1)), {"phase_deg": 90, "delay": pi / 2}),
    "touches the axis": (ct.tf([1, 1, 6], [1, 1, 1, -3]), {"gain": (0.5, 2)}),
    "passes through 1": (s / (s**2 + s + 1), {"phase_deg": 180, "delay": pi}),
    "feedthrough": ((2 * s + 1) / (s + 3), {"phase_deg": math.degrees(LEAD), "delay": 0, "disk": 4}),
    "limited at infinity": ((1 - s) / (2 * s + 2), {"gain": (0, 2), "delay": inf, "disk": 2 / 3}),
    "hidden stable mode": ((s + 5) / (s * (s + 5)), {"phase_deg": 90, "delay": pi / 2}),
    "static": (ct.tf(-2, 1), {"gain": (0.5, inf), "phase_deg": inf, "delay": 0, "disk": 2 / 3}),
    "one": (ct.tf(1, 1), {"gain": (0, inf), "phase_deg": 180, "delay": 0, "disk": inf}),
    "zero": (ct.ss(-1, 1, 0, 0), {"gain": (0, inf), "phase_deg": inf, "delay": inf, "disk": 2}),
    "fast": (1e40 / s, {"phase_deg": 90, "delay": pi / 2e40}),
    "slow": (1e-40 / s, {"phase_deg": 90, "delay": pi / 2e-40}),
    "sampled": (ct.tf(0.25, [1, -1.5, 0.5], 0.1), {"gain": (0, 2)}),
    "deadbeat": (ct.tf(1, [1, -1], 0.5), {"gain": (0, 2), "phase_deg": 60, "delay": 0.5, "disk": 2 / 3}),
    "in samples": (ct.tf(1, [1, -1], True), {"delay": 1}),
    "high at the last frequency": (ct.tf(-0.5, [1, 0.9], 0.1), {"gain": (0, 3.8), "delay": 0.1}),
    "pole at -1": (ct.tf(-0.5, [1, 1], 1), {"gain": (0, 4)}),
    "sampled oscillator": (ct.tf(-0.5, [1, 0, 1], 1), {"gain": (0, 4)}),
}


def is_just_below(bound, true):
    return bound == true if true in (0, inf) else true * (1 - 1e-7) < bound < true


@pytest.mark.parametrize(("L", "expected"), BY_HAND.values(), ids=BY_HAND)
def test_margins_known_by_hand_are_met_from_the_safe_side(L, expected):
    margins = ca.loop_margins(L)
    for name, true in expected.items():
        if name == "gain":
            assert is_just_below(true[0], margins.gain[0]) and is_just_below(margins.gain[1], true[1])
        else:
            assert is_just_below(getattr(margins, name), true), name
    assert ca.verify(margins.certificate).stable


@pytest.mark.parametrize(
    ("L", "peak", "frequency"),
    [
        (3 / s, 1, inf),
        (-0.5 / (s + 1), 2, 0),
        (1 / (s * (s + 1)), (1 + 2 / 3**0.5) ** 0.5, ((1 + 3**0.5) / 2) ** 0.5),
        ((1 - s) / (2 * s + 2), 2, inf),
        (ct.tf(1, [1, -1], 0.5), 2, 2 * pi),
        (ct.tf(3, 1), 0.25, 0),
    ],
)
def test_sensitivity_peaks_known_by_hand(L, peak, frequency):
    margins = ca.loop_margins(L)
    assert is_just_below(peak, margins.sensitivity_peak)
    assert margins.sensitivity_frequency == pytest.approx(frequency)
    assert ca.loop_margins(L, sharp=False).sensitivity_peak >= peak


def test_the_sensitivity_peak_of_each_loop_is_the_norm_of_its_entry():
    L = ct.ss([[0, 10], [-10, -1]], np.eye(2), [[1, 3], [-2, 0.5]], 0)
    S = ct.feedback(ct.ss([], [], [], np.eye(2)), L)
    peaks = [float(ca.norm(S[i, i], "inf")) for i in range(2)]
    margins = ca.loop_margins(L)
    assert [loop.sensitivity_peak for loop in margins.loops] == pytest.approx(peaks, rel=1e-6)
    assert max(peaks) * (1 - 1e-6) < margins.sensitivity_peak <= margins.all_loops.sensitivity_peak


def test_the_limiting_frequencies():
    margins = ca.loop_margins(ct.tf(4, [1, 4, 1, -2]))
    assert margins.gain_frequencies == (0, 1)
    assert margins.gain_db == pytest.approx(20 * math.log10(1.5))
    margins = ca.loop_margins(ct.tf(1, [1, -1], 0.5))
    assert margins.gain_frequencies == (None, 2 * pi)
    assert margins.phase_frequency == margins.delay_frequency == pytest.approx(2 * pi / 3)


def test_phase_and_delay_can_be_limited_at_different_crossovers():
    L = 1 / (s * (s + 1)) + 50 / (s**2 + 0.5 * s + 400) * s / 20
    _, phases, _, _, crossovers, _ = ct.stability_margins(L, returnall=True)
    margins = ca.loop_margins(L)
    assert margins.phase_deg == pytest.approx(np.abs(phases).min())
    assert margins.delay == pytest.approx((np.radians(phases % 360) / crossovers).min())
    assert margins.phase_frequency < 1 < 20 < margins.delay_frequency


@pytest.mark.parametrize("damping", [1e-6, 1e-12, 1e-25])
def test_a_needle_has_the_margins_of_its_circle(damping):
    """Across it, L runs around a circle of diameter 5 that hangs from the value of the rest."""
    A = [[0, 1, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1], [0, 0, -25, -10 * damping]]
    margins = ca.loop_margins(ct.ss(A, [[0], [1], [0], [1]], [[1, 0, 250 * damping, 0]], 0))
    L = 1 / (5j * (5j + 1)) - 2.5j + 2.5 * np.exp(1j * np.linspace(0, 2 * pi, 400_001))
    assert margins.disk == pytest.approx(np.abs(2 * (1 + L) / (1 - L)).min(), rel=1e-4)
    assert margins.disk_frequency == pytest.approx(5, rel=1e-4)
    assert ca.verify(margins.certificate).stable


def test_doyles_lqg_loop_has_almost_no_margins():
    A, B, C = np.array([[1, 1], [0, 1]]), np.array([[0], [1]]), np.array([[1, 0]])
    K, gain = 10 * np.ones((1, 2)), 10 * np.ones((2, 1))
    margins = ca.loop_margins(ct.ss(A - B @ K - gain @ C, gain, K, 0) * ct.ss(A, B, C, 0))
    assert is_just_below(margins.gain[1], 1.01) and margins.phase_deg < 1


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([0, 0.5]))
def test_the_changed_loop_is_stable_up_to_each_margin_and_not_beyond(seed, order, dt):
    rng = np.random.default_rng(seed)
    closed = np.poly(rng.uniform(-0.8, 0.8, order) if dt else -rng.uniform(0.2, 3, order)).round(3)
    N = np.append(rng.choice([0, 0, 0.3]), rng.normal(size=order).round(2))
    M = (closed - N).round(3)
    margins = ca.loop_margins(ct.tf(N, M, dt))
    assume(margins.stable)

    def is_stable(factor):
        poles = np.roots(M + factor * N)
        return (np.abs(poles) < 1).all() if dt else (poles.real < 0).all()

    low, high = margins.gain
    assert all(map(is_stable, np.geomspace(low or 1e-3, min(high, 1e3), 30)))
    assert (not low or not is_stable(low * (1 - 1e-6))) and (high == inf or not is_stable(high * (1 + 1e-6)))
    shift = math.radians(min(margins.phase_deg, 180))
    assert all(map(is_stable, np.exp(1j * np.linspace(0, shift * (1 - 1e-6), 30))))
    assert margins.phase_deg > 179.9 or not is_stable(np.exp(1j * shift * (1 + 1e-6)))
    d = margins.disk * np.exp(1j * np.linspace(0.01, pi - 0.01, 100))
    assert all(map(is_stable, (2 + d) / (2 - d)))
    w = min(margins.disk_frequency, 1e12)
    point = np.exp(1j * w * dt) if dt else 1j * w
    S = np.polyval(M, point) / np.polyval(M + N, point)
    assert margins.disk == pytest.approx(1 / abs(S - 0.5), rel=1e-6)
    assert ca.verify(margins.certificate).stable


@pytest.mark.parametrize("numerator", [0.05, 0.11, 0.3, 0.7])
def test_a_sampled_loop_stands_just_the_whole_samples_below_its_delay(numerator):
    samples = math.ceil(ca.loop_margins(ct.tf(numerator, [1, -1], 0.1)).delay / 0.1)
    delayed = [[1, -1, *[0] * (k - 1), numerator] for k in (samples - 1, samples)]
    assert [ca.stability(p, "unit-disk").stable for p in delayed] == [True, False]


@pytest.mark.parametrize("seed", range(4))
def test_python_control_agrees_on_ordinary_loops(seed):
    rng = np.random.default_rng(seed)
    L = ct.zpk([], -rng.uniform(1, 3, 4), 1) / s
    gain, phase, _, at_gain, at_phase, _ = ct.stability_margins(L)
    disk, _, _ = ct.disk_margins(L, np.logspace(-2, 1, 2000))
    margins = ca.loop_margins(L)
    assert (margins.gain[1], margins.phase_deg) == pytest.approx((gain, phase))
    assert (margins.gain_frequencies[1], margins.phase_frequency) == pytest.approx((at_gain, at_phase))
    assert disk * (1 - 1e-4) < margins.disk < disk


NOT_STABLE = {
    "too much gain": 9 / (s + 1) ** 3,
    "on the boundary": 8 / (s + 1) ** 3,
    "cancelled pole": (s - 1) / ((s - 1) * (s + 2)),
    "hidden integrator": ct.ss([[-1, 0], [0, 0]], [[1], [0]], [[1, 1]], 0),
    "sampled": ct.tf(2, [1, -1], 1),
}


@pytest.mark.parametrize("L", NOT_STABLE.values(), ids=NOT_STABLE)
def test_an_unstable_loop_has_no_margins(L):
    margins = ca.loop_margins(L)
    assert not margins and not margins.loops and "not stable" in repr(margins)
    assert {margins.gain, margins.phase_deg, margins.delay, margins.disk, margins.all_loops} == {None}
    checked = ca.verify(margins.certificate)
    assert checked.valid and not checked.stable


def test_bad_input_is_named():
    with pytest.raises(ControlArgument, match="as many outputs as inputs"):
        ca.loop_margins(ct.ss(-1, 1, [[1], [2]], 0))
    with pytest.raises(ControlArgument, match="ill-posed"):
        ca.loop_margins(-s / (s + 1))
    with pytest.raises(ValueError, match="non-proper"):
        ca.loop_margins(s + 1)
    with pytest.raises(TypeError, match="StateSpace"):
        ca.loop_margins(ct.frd([1, 2], [1, 2]))
    with pytest.raises(ControlArgument, match="sharp must be"):
        ca.loop_margins(1 / s, sharp="no")
    with ca.limits(margin_order=2), pytest.raises(ca.LimitExceededError, match="sharp=False"):
        ca.loop_margins(1 / (s + 1) ** 3)


def test_a_bound_lies_beside_all_of_its_ball():
    with precision(64):
        assert just_below(arb(3, 0.25)) < fmpq(11, 4)
        assert just_above(arb(3, 0.25)) > fmpq(13, 4)
        assert 1 < factor_towards_one(arb(3, 0.25)) < fmpq(11, 4)
        assert fmpq(7, 8) < factor_towards_one(arb(0.75, 0.125)) < 1
        assert fmpq(3, 8) < factor_towards_one(arb(0.25, 0.125)) < 1


def test_a_margin_next_to_1_keeps_its_side():
    margins = ca.loop_margins(ct.tf(1 + 2**-40, [1, -1]))
    assert 1 / (1 + Fraction(2) ** -40) < margins.gain[0] < 1
    assert float(shown(margins.gain[0], upwards=True)) < 1
    assert ca.verify(margins.certificate).stable
    assert (shown(2 / 3), shown(1 / 3, upwards=True)) == ("0.666666", "0.333334")


def test_a_result_can_be_sent_to_another_process():
    margins = ca.loop_margins((s + 1) / (s**2 + 1))
    assert pickle.loads(pickle.dumps(margins)).certificate == margins.certificate
