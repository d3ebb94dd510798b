"""The verifier refuses false claims about dead times and sensitivity peaks, however slightly false."""

import copy
from fractions import Fraction
from functools import cache

import control as ct
import mpmath
import numpy as np
import pytest
from control.exception import ControlArgument

import ctrlalg as ca
from ctrlalg.certificates.verifier.delayed_curve import Stretch, whole_curve
from ctrlalg.certificates.verifier.series import UNIT

s, z = ct.tf("s"), ct.tf([1, 0], [1], 1)
TWO_INPUTS = ct.ss([[0.9, 0.1], [0, 1]], np.eye(2), [[0.1, 0], [0.05, 0.2]], 0, 1)
LOOPS = {
    "unstable lag": (2 / (s - 1), 0.3),
    "stabilized by the delay": (-0.3 / (s**2 - 0.05 * s + 1), 1.2),
    "resonance many turns out": (0.02 / s + 0.9 * s / (s**2 + s + 400), 20),
    "undamped": (-0.1 * (s**2 + 0.1 * s + 1.3) / (s**2 + 1) ** 2, 0.5),
    "neutral": ((0.9 * s + 0.1) / (s + 1) + 0.01 / s, 1),
    "sampled": (0.1 / (z - 1.02), 5),
    "near the Nyquist frequency": (-0.1 / (z + 1.02), 4),
    "no delay": (ct.tf(4, [1, 4, 1, -2]), 0),
}


@cache
def _certificate(name):
    L, delay = LOOPS[name]
    return ca.loop_margins(L, delay=delay).certificate


def claiming(certificate, **claims):
    """With only these margins."""
    certificate = copy.deepcopy(certificate)
    loop = certificate["margins"]["loops"][0]
    certificate["margins"]["loops"][0] = {key: loop[key] for key in loop.keys() & {"undamped"}} | claims
    return certificate


def scaled(text, factor):
    return str(Fraction(text) * factor)


@pytest.mark.parametrize("name", LOOPS)
def test_each_margin_is_refused_just_beyond_its_true_value(name):
    certificate, excess = _certificate(name), Fraction(1, 10**7)
    loop = certificate["margins"]["loops"][0]
    low, high = loop["gain"]
    false = [{field: scaled(loop[field], 1 + excess)} for field in ("phase_deg", "delay", "disk")]
    false.append({"sensitivity_peak": scaled(loop["sensitivity_peak"], 1 - excess)})
    false.append({"gain": [low, scaled(high, 1 + excess)]})
    if low != "0":
        false.append({"gain": [scaled(low, 1 - excess), high]})
    for claim in false:
        assert "not proved" in ca.verify(claiming(certificate, **claim)).problem, claim


@pytest.mark.parametrize("name", LOOPS)
def test_the_true_margins_are_accepted(name):
    assert ca.verify(_certificate(name)).stable


@pytest.mark.parametrize(
    ("L", "delay", "claim"),
    [
        (2 / (s - 1), 0.3, {"gain": ["0", "2"]}),
        (2 / (s - 1), 0.3, {"delay": "inf"}),
        (1 / s, 1, {"gain": ["0", "inf"]}),
        (1 / s, 1, {"gain": ["-1", "1.5"]}),
        (1 / s, 1, {"disk": "2"}),
        (1 / s, 1, {"sensitivity_peak": "0.5"}),
        (-0.4 / (s**2 + 1), 1, {"gain": ["0", "2.6"]}),
        (ct.tf(0.5, 1), 1, {"gain": ["0", "2.0001"]}),
        (ct.tf(0.5, 1), 1, {"sensitivity_peak": "1.9999"}),
        (-0.1 / (z + 1), 2, {"delay": "1.000001"}),
        (ct.tf(0.25, [1, 0.5], 1), 2, {"gain": ["0", "2.0001"]}),
        (-0.3 / (s**2 - 0.05 * s + 1), 1.2, {"phase_deg": "60"}),  # A lead limits this one.
    ],
)
def test_a_false_margin_at_an_end_or_a_pole_is_refused(L, delay, claim):
    certificate = ca.loop_margins(L, delay=delay).certificate
    assert not ca.verify(claiming(certificate, **claim)).valid


def test_a_crossing_cannot_be_passed_off_as_an_undamped_pole():
    certificate = ca.loop_margins(0.25 * z / (z**2 + 0.5), delay=1).certificate  # It crosses at z = i.
    assert not ca.verify(claiming(certificate, gain=["0", "3"], undamped=[["1", "-1"]])).valid


@pytest.mark.parametrize(
    ("L", "delay"),
    [*list(LOOPS.values())[:-1], (1 / s, 1.571), (s / (s + 1), 1), (-1 / (s + 1), 1), (1 / (z - 1), 2)],
)
def test_the_opposite_verdict_is_refused(L, delay):
    certificate = ca.loop_margins(L, delay=delay).certificate
    certificate.pop("margins", None)
    certificate["claims"][0]["stable"] ^= True
    assert "verdict" in ca.verify(certificate).problem


@pytest.mark.parametrize(
    ("L", "factor"),
    [
        ((s + 1) / ((s + 1) * (s + 2)), ["1", "1"]),  # A hidden mode, but a stable one.
        (-0.4 / (s**2 + 1), ["1", "0", "1"]),  # It divides M alone.
        (0.3 * (s**2 + 4) / (s * (s + 2) ** 2), ["1", "0", "4"]),  # And this N.
        (0.25 / (z - 1), ["2", "-1"]),  # A pole of the closed loop, but a stable one.
        (0.25 / (z - 1), ["1", "-1"]),
    ],
)
def test_a_false_factor_does_not_make_a_loop_unstable(L, factor):
    certificate = ca.loop_margins(L, delay=1).certificate
    del certificate["margins"]
    certificate["claims"][0]["stable"] = False
    certificate["claims"][0]["witness"]["mirrored"] = factor
    assert not ca.verify(certificate).valid


def test_a_marginal_loop_is_not_stable_without_its_witness_either():
    certificate = ca.loop_margins(1 / (z - 1), delay=1).certificate
    certificate["claims"][0] |= {"stable": True, "witness": {"kind": "nyquist", "part": 0}}
    assert "boundary" in ca.verify(certificate).problem


def test_an_unstable_loop_has_no_margins():
    certificate = ca.loop_margins(1 / s, delay=2).certificate
    assert not ca.verify(certificate | {"margins": {"loops": [{"disk": "0.01"}]}}).valid


def is_accepted(certificate):
    try:
        return ca.verify(certificate).valid
    except ControlArgument:
        return False


@pytest.mark.parametrize(
    ("L", "delay", "other"), [(1 / s, 1, "1.6"), (0.1 / (z - 1), 3, "16"), (TWO_INPUTS, 2, "9")]
)
def test_a_proof_holds_for_its_own_delay_only(L, delay, other):
    certificate = ca.loop_margins(L, delay=delay).certificate
    assert is_accepted(certificate) and not is_accepted(certificate | {"version": 2})
    assert not is_accepted(certificate | {"delay": other})
    assert not is_accepted({key: x for key, x in certificate.items() if key != "delay"})
    assert not is_accepted(ca.loop_margins(L).certificate | {"delay": other})


def test_a_delay_is_refused_where_it_would_be_ignored():
    assert not is_accepted(ca.stability([[0.5]], dt=1).certificate | {"delay": "1"})
    certificate = ca.loop_margins(0.1 / (z - 1), delay=3).certificate
    del certificate["margins"]
    assert not is_accepted(certificate | {"delay": "3.5"})
    assert not is_accepted(certificate | {"all_loops": {"disk": "1", "scaling": ["1"], "P": [["1"]]}})
    certificate["claims"][0]["region"][0]["radius"] = "0.1"
    assert not is_accepted(certificate)


def test_an_older_version_has_no_sensitivity_peak():
    certificate = _certificate("no delay") | {"version": 2}
    assert is_accepted(claiming(certificate, disk="0.01")) and not is_accepted(certificate)


@pytest.mark.parametrize("sample_time", [None, Fraction(1)])
@pytest.mark.parametrize("width", [Fraction(1, 4), Fraction(1, 64)])
@pytest.mark.parametrize("delay", [1, 5])
def test_the_bounds_of_a_stretch_hold_at_its_ends(sample_time, width, delay):
    arc = whole_curve([1, 0], [3, 1], Fraction(delay), sample_time)[0].arc
    stretch = Stretch(arc, Fraction(1, 8), Fraction(1, 8) + width)
    (real, imag), error = stretch.delay_series()
    lags = stretch.lags(arc.product)
    with mpmath.workdps(90):
        for u, t in ((-1, stretch.low), (1, stretch.high)):
            it = 1j * mpmath.mpf(t.numerator) / t.denominator
            point = it if sample_time is None else (1 + it) / (1 - it)
            turn = mpmath.exp(-delay * it) if sample_time is None else point**-delay
            series = sum(mpmath.mpc(x, y) * u**k for k, (x, y) in enumerate(zip(real, imag))) / UNIT
            assert abs(series - turn) < float(error)
            miss = mpmath.arg(-turn / (point + 3) * mpmath.expj(-float(lags.middle)))
            assert abs(miss) < float(lags.spread)
