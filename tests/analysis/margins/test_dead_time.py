"""Loops with a dead time, against a fine grid, Pade models, the delay's states and results by hand."""

import math
from fractions import Fraction
from functools import partial
from math import inf

import control as ct
import mpmath
import numpy as np
import pytest
from flint import arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.optimize import brentq, minimize_scalar

import ctrlalg as ca
from ctrlalg.analysis.margins.dead_time import bands
from ctrlalg.analysis.margins.dead_time.loop import DelayedLoop
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.libraries import read_model

s, z = ct.tf("s"), ct.tf([1, 0], [1], 1)
NAMES = ("gain", "phase_deg", "delay", "disk", "sensitivity_peak")


# The oracle, in float64. It shares nothing with the package.


def response(num, den, dt, delay, w):
    point = np.exp(1j * w * dt) if dt else 1j * w
    return np.polyval(num, point) / np.polyval(den, point) * np.exp(-1j * w * delay)


def frequencies(dt, delay):
    top = math.pi / dt if dt else 300.0
    steps = int(max(20_000, 40 * top * delay))
    return np.unique(np.concatenate([np.geomspace(1e-5, top, 40_000), np.linspace(1e-5, top, steps)]))


def unstable_poles(num, den, dt, delay):
    """From the states of a sampled delay; otherwise from the winding of M + N exp(-sT) around 0."""
    if dt:
        characteristic = np.polyadd(np.append(den, np.zeros(round(delay / dt))), num)
        return int(np.sum(np.abs(np.roots(characteristic)) >= 1))
    s = 1j * np.append(0, frequencies(dt, delay))
    F = (np.polyval(den, s) + np.polyval(num, s) * np.exp(-s * delay)) / (s + 1) ** (len(den) - 1)
    phase = np.unwrap(np.angle(F))
    return round((phase[0] - phase[-1]) / math.pi)


def estimated_margins(num, den, dt, delay):
    """On a fine grid, refined by Brent's methods. The names are those of `LoopMargins`."""
    L, w = partial(response, num, den, dt, delay), frequencies(dt, delay)
    ends = [L(w[-1])] if dt else [-abs(num[0] / den[0]) * (len(num) == len(den))]
    if np.polyval(den, 1 if dt else 0):
        ends.append(L(0.0))
    ends = np.real(ends)

    def zeros(f):
        values = f(w)
        return np.array(
            [brentq(f, w[k], w[k + 1], xtol=1e-300) for k in np.flatnonzero(values[:-1] * values[1:] < 0)]
        )

    def peak(center):
        def size(x):
            return np.abs(1 / (1 + L(x)) - center)

        values = size(w)
        tops = 1 + np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:]))
        found = [*np.abs(1 / (1 + ends) - center), values[0]]
        for k in tops[np.argsort(-values[tops])[:8]]:
            span = w[k - 1] - w[k], w[k + 1] - w[k]
            found.append(
                -minimize_scalar(lambda x, k=k: -size(w[k] + x), bounds=span, options={"xatol": 1e-14}).fun
            )
        return max(found)

    real = np.append(L(zeros(lambda x: L(x).imag)).real, ends)
    factors = -1 / real[(real < 0) & (real > -1e9)]
    crossovers = zeros(lambda x: np.abs(L(x)) - 1)
    lags = np.angle(L(crossovers)) + math.pi
    delay_margin = (lags / crossovers).min(initial=dt if dt and abs(ends[0]) >= 1 else inf)
    return {
        "gain": (factors[factors < 1].max(initial=0), factors[factors > 1].min()),
        "phase_deg": np.degrees(np.minimum(lags, 2 * math.pi - lags)).min(initial=inf),
        "delay": delay_margin,
        "disk": 1 / peak(0.5),
        "sensitivity_peak": peak(0),
    }


def random_loop(seed):
    """Lags, resonances, integrators and unstable poles, under a gain that often leaves the loop stable."""
    rng = np.random.default_rng(seed)
    dt = 0.125 * (seed % 2)

    def factors(count):
        p = np.ones(1)
        for _ in range(count):
            a = rng.integers(1, 17) / 8
            damping = rng.choice([1 / 32, 1 / 4, -1 / 32])
            if dt:
                choices = [
                    [1, -a / 2.125],
                    [1, a / 4],
                    [1, -1],
                    [1, -1.03125],
                    [1, 1 - a * 1.25, 1 - damping],
                ]
            else:
                choices = [[1, a], [1, 4 * a], [1, 0], [1, -a / 8], [1, 2 * damping * a, a * a]]
            p = np.polymul(p, np.round(np.array(choices[rng.integers(5)]) * 1024) / 1024)
        return p

    den, num = factors(rng.integers(1, 4)), factors(rng.integers(3))
    if len(num) > len(den):
        num, den = den, num
    gain = rng.choice([1, 1, 1, -1]) * rng.choice([3, 5, 7]) * 2.0 ** rng.integers(-8, 0)
    delay = dt * rng.choice([1, 2, 3, 8, 25]) if dt else rng.choice([1 / 32, 1 / 4, 1, 5])
    return gain * num, den, dt, float(delay)


def assert_sharp_and_safe(margins, expected):
    for name, true in expected.items():
        # The low gain and the sensitivity peak are upper bounds.
        sides = {"gain": [1, -1], "sensitivity_peak": [1]}.get(name, [-1])
        for ours, value, side in zip(np.ravel(getattr(margins, name)), np.ravel(true), sides):
            assert ours == value or -1e-11 < side * (ours / value - 1) < 1e-6, name


def verified(L, delay, **options):
    margins = ca.loop_margins(L, delay=delay, **options)
    checked = ca.verify(margins.certificate)
    assert checked.valid and checked.stable is margins.stable
    return margins


# Against the oracle.


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_random_loops_agree_with_the_oracle(seed):
    num, den, dt, delay = loop = random_loop(seed)
    margins = verified(ct.tf(num, den, dt), delay, floats="binary" if dt == 0 else "auto")
    if margins.stable:
        assert unstable_poles(*loop) == 0
        assert_sharp_and_safe(margins, estimated_margins(*loop))
    elif "unstable pole" in repr(margins):
        assert f"has {unstable_poles(*loop)} unstable" in repr(margins)


STABLE = {
    "PI on a lag": (ct.tf([5, 1], [5, 1, 0]), 0.6),
    "unstable lag": (2 / (s - 1), 0.3),
    "stable again": (0.5 / (s**2 + 0.1 * s + 1), 4.8),
    "stabilized by the delay": (-0.3 / (s**2 - 0.05 * s + 1), 1.2),
    "marginal without the delay": (-0.4 / (s**2 + 1), 1),
    "double undamped pole": (-0.1 * (s**2 + 0.1 * s + 1.3) / (s**2 + 1) ** 2, 0.5),
    "notch": (0.3 * (s**2 + 4) / (s * (s + 2) ** 2), 1),
    "double integrator": ((8 * s + 4) / (s**2 * (0.02 * s + 1)), 0.04),
    "triple integrator": ((s + 0.1) ** 2 / s**3, 0.2),
    "ideal PID": (ct.tf([1.5, 4, 0.7], [5, 1, 0]), 1),
    "limited at infinity": ((0.9 * s + 0.1) / (s + 1), 1),
    "resonance many turns out": (0.02 / s + 0.9 * s / (s**2 + s + 400), 20),
    "300 samples": (0.004 / (z - 1), 300),
    "sampled double integrator": (0.01 * (z - 0.97) / (z - 1) ** 2, 5),
    "high at the Nyquist frequency": (-0.1 / (z + 1.02), 4),
    "crossing at a quarter turn": (0.25 * z / (z**2 + 0.5), 1),
    "ill-posed without the delay": (ct.tf([-1, 0.9], [1, -0.5], 1), 1),
    "flat sensitivity": (1.5 * z / (z - 2), 1),
}


@pytest.mark.parametrize(("L", "delay"), STABLE.values(), ids=STABLE)
def test_loops_with_structure_agree_with_the_oracle(L, delay):
    loop = L.num[0][0], L.den[0][0], L.dt, delay
    assert_sharp_and_safe(verified(L, delay), estimated_margins(*loop))


@pytest.mark.parametrize("name", ["PI on a lag", "stable again", "marginal without the delay"])
def test_a_pade_model_of_high_order_has_the_same_margins(name):
    L, delay = STABLE[name]
    rational = ca.loop_margins(L, controller=ct.tf(*ct.pade(delay, 16)))
    margins = ca.loop_margins(L, delay=delay)
    for margin in NAMES:
        assert getattr(margins, margin) == pytest.approx(getattr(rational, margin), rel=1e-7)


@pytest.mark.parametrize(
    "L", [0.1 / (z + 1), -0.1 / (z + 1), 0.1 / (z**2 + 1), 2 + 0 * z, 1 / (z - 1), z / (2 * z + 1)]
)
@pytest.mark.parametrize("samples", [1, 2, 3, 6])
def test_the_states_of_the_delay_give_the_same_margins(L, samples):
    margins, rational = verified(L, samples), ca.loop_margins(L / z**samples)
    assert margins.stable is rational.stable
    for margin in NAMES if margins.stable else ():
        assert getattr(margins, margin) == pytest.approx(getattr(rational, margin), rel=1e-7)


# Near ties, and loops on an edge.


@pytest.mark.parametrize("k", [10, 20, 40, 70])
def test_an_integrator_just_within_and_beyond_its_limit(k):
    with mpmath.workdps(60):
        limit = Fraction(str(mpmath.pi / 2))
    assert not verified(1 / s, limit * (1 + Fraction(1, 2**k))).stable
    margins = verified(1 / s, limit * (1 - Fraction(1, 2**k)))
    assert_sharp_and_safe(margins, {"phase_deg": 90 / 2**k, "delay": math.pi / 2 / 2**k})
    assert margins.gain_db == pytest.approx(-20 * math.log1p(-(2.0**-k)) / math.log(10), rel=1e-6)


def test_the_turns_of_a_long_delay_are_counted():
    """L = 1 / s has its crossover at 1, and gains a pair of poles with each turn after the first quarter."""
    with mpmath.workdps(60):
        limit = Fraction(str(mpmath.pi / 2 + 2 * mpmath.pi * 10**9))
    assert "has 2000000000 unstable" in repr(verified(1 / s, limit - Fraction(1, 10**20)))
    assert "has 2000000002 unstable" in repr(verified(1 / s, limit + Fraction(1, 10**20)))


def test_a_gain_that_only_touches_one_lets_no_pole_cross():
    L = s / (s**2 + s + 1)  # It is 1 at the frequency 1, so a delay of pi takes it to -1.
    assert_sharp_and_safe(verified(L, 3.14159), {"delay": float(mpmath.pi - mpmath.mpf("3.14159"))})
    assert verified(L, 3.1416).stable and verified(L, 20).stable
    assert not verified(1.000000001 * L, 3.14159).stable


def test_a_curve_that_leaves_a_pole_along_the_axis_errs_on_the_safe_side():
    L = (z**2 + 0.75) / (16 * z**2 * (z**2 + 1))
    (low, high), rational = verified(L, 1).gain, ca.loop_margins(L / z)
    assert rational.gain[0] <= low < 1e-8 and high == pytest.approx(rational.gain[1])


NOT_STABLE = {
    "gain of 1 at infinity": (s / (s + 1), 1e-9, "high frequency"),
    "gain of -1 at infinity": (-s / (s + 1), 1, "high frequency"),
    "gain of -1 at rest": (-1 / (s + 1), 1, "pole at 0"),
    "hidden integrator": (s / (s * (s + 2)), 1, "pole at 0"),
    "hidden oscillator": ((s**2 + 1) / ((s**2 + 1) * (s + 2)), 1, "boundary"),
    "hidden unstable mode": ((s - 1) / ((s - 1) * (s + 2)), 1, "1 unstable pole."),
    "hidden twin of a pole": (ct.ss(np.eye(2), [[1], [0]], [[2, 0]], 0), 0.1, "1 unstable pole."),
    "hidden sampled mode": (0.1 * (z + 1.5) / ((z + 1.5) * z), 9, "1 unstable pole."),
    "sampled and marginal": (1 / (z - 1), 1, "boundary"),
    "sampled all-pass": ((1 - 2 * z) / (2 * (z - 2)) * 2 / z, 4, "boundary"),
    "a high static gain": (2 + 0 * z, 7, "7 unstable"),
}


@pytest.mark.parametrize(("L", "delay", "reason"), NOT_STABLE.values(), ids=NOT_STABLE)
def test_a_loop_that_is_not_stable_says_why(L, delay, reason):
    margins = verified(L, delay)
    assert not margins and margins.gain is None and margins.sensitivity_peak is None
    assert reason in repr(margins) and "stable_range" not in repr(margins)


@pytest.mark.parametrize(
    ("L", "delay", "expected"),
    [
        (ct.tf(0.5, 1), 3, {"gain": (0, 2), "phase_deg": inf, "disk": 2 / 3, "sensitivity_peak": 2}),
        (ct.tf(0.5, 1, 1), 500, {"gain": (0, 2), "delay": inf, "sensitivity_peak": 2}),
        ((0.999999 * s + 0.1) / (s + 1), 1, {"sensitivity_peak": 1e6}),
        (ct.ss(-1, 1, 0, 0), 1, {"gain": (0, inf), "disk": 2, "sensitivity_peak": 1}),
        (1 / (s + 1), 3, {"phase_deg": 180, "delay": inf}),
        (1e40 / s, 1e-40, {"gain": (0, math.pi / 2), "delay": (math.pi / 2 - 1) * 1e-40}),
        (1e-40 / s, 1e40, {"gain": (0, math.pi / 2), "phase_deg": 90 - math.degrees(1)}),
        (0.5 / (s**2 + s + 1), 1e9, {"gain": (0, 3**0.5), "sensitivity_peak": 1 / (1 - 3**-0.5)}),
    ],
)
def test_margins_known_by_hand(L, delay, expected):
    assert_sharp_and_safe(verified(L, delay), expected)


def test_the_limiting_frequencies():
    margins = ca.loop_margins(0.5 / s, delay=1)
    assert margins.gain_frequencies == (None, pytest.approx(math.pi / 2))
    assert margins.phase_frequency == margins.delay_frequency == pytest.approx(0.5)
    L = response([0.5], [1, 0], 0, 1, margins.sensitivity_frequency)
    assert 1 / abs(1 + L) == pytest.approx(margins.sensitivity_peak)
    margins = ca.loop_margins(ct.tf(0.25, [1, 0.5], 0.1), delay=0.2)  # It is -1/2 at the Nyquist frequency.
    assert margins.gain_frequencies[1] == margins.disk_frequency == pytest.approx(10 * math.pi)


@pytest.mark.parametrize("k", [2, 6, 12])
@pytest.mark.parametrize("name", ["stable again", "resonance many turns out", "sampled double integrator"])
def test_a_search_that_stops_early_stays_on_the_safe_side(monkeypatch, name, k):
    L, delay = STABLE[name]
    sharp = ca.loop_margins(L, delay=delay)
    monkeypatch.setattr(bands, "_TOLERANCE", fmpq(1, 2**k))
    coarse = ca.loop_margins(L, delay=delay)
    assert coarse.sensitivity_peak >= sharp.sensitivity_peak * (1 - 2e-8)
    assert coarse.disk <= sharp.disk * (1 + 2e-8) and coarse.gain[1] <= sharp.gain[1] * (1 + 2e-8)


@pytest.mark.parametrize("dt", [0, 1])
@pytest.mark.parametrize("degree", [1, 3, 6])
def test_the_taylor_model_holds_the_delay_on_all_of_its_band(dt, degree):
    ratio = read_model(ct.tf(1, [1, 2], dt)).rows[0][0]
    band = bands.Band(fmpq(1, 4), fmpq(1, 2))
    with precision(128):
        curve = bands.Curve.all_of(DelayedLoop(ratio, fmpq(5), fmpq(1) if dt else None))[0]
        real, imag = curve.turn_on(band, degree)
        for u in (-1, fmpq(1, 3), 1):
            t = arb(band.middle + band.radius * u)
            lag = 10 * t.atan() if dt else 5 * t
            assert real(arb(u)).overlaps(lag.cos()) and imag(arb(u)).overlaps(-lag.sin())


def test_the_limits():
    with pytest.raises(ca.LimitExceededError, match="delay_samples"):
        ca.loop_margins(0.1 / (z - 0.5), delay=10**12)
    with ca.limits(delay_bands=5), pytest.raises(ca.LimitExceededError, match="delay_bands"):
        ca.loop_margins(1 / s, delay=1)


# The chart.


@pytest.mark.parametrize("name", ["PI on a lag", "resonance many turns out", "300 samples", "notch"])
def test_the_delayed_curve_touches_the_marks_of_its_margins(name):
    L, delay = STABLE[name]
    ax = Figure().subplots()
    [curve] = ca.loop_margins(L, delay=delay).plot(ax=ax).lines[0]
    marks = {line.get_label().split()[0]: line.get_xydata() for line in ax.lines}
    for end in (marks["gain"][1], marks["phase"][1]):
        assert np.nanmin(np.linalg.norm(curve.get_xydata() - end, axis=1)) < 2.5


@pytest.mark.parametrize("L", [ct.tf(0.5, 1), ct.tf(2, 1, 1), ct.ss(-1, 1, 0, 0), 3 / s])
def test_static_and_unstable_loops_are_drawn(L):
    ax, margins = Figure().subplots(), ca.loop_margins(L, delay=2)
    margins.plot(ax=ax)
    assert ("not stable" in ax.get_title()) is not margins.stable
