"""Margins and norms in a certificate: claims just inside the truth pass, and those just outside do not."""

import math
from fractions import Fraction

import control
import numpy as np
import pytest
import scipy.linalg
from control.exception import ControlArgument
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.analysis.verdict import certificate_format as write
from ctrlalg.certificates.verifier.margins import Response, delay_theorem, on_axis
from ctrlalg.reading.matrices import read_matrix

INSIDE, OUTSIDE = 1 - 1e-7, 1 + 1e-7


def exact(M):
    return read_matrix(np.atleast_2d(np.array(M, dtype=float)), "M", "decimal").exact


def rational(x):
    return fmpq(*Fraction(repr(float(x))).as_integer_ratio())


def matrices_of(system, suffix=""):
    return {name + suffix: exact(M) for name, M in zip("ABCD", control.ssdata(system)) if M.size}


def certificate_of(kind, matrices, dt, closed):
    claims = ca.stability(closed.to_sympy(), "unit-disk" if dt else "lhp").certificate["claims"]
    return write.system_fields(kind, matrices, dt) | {"claims": claims}


class Loop:
    """An open loop, with the certificate of its stability."""

    def __init__(self, L):
        if isinstance(L, control.TransferFunction):
            L = control.tf2ss(L, method="scipy")  # The companion form, which keeps integrators exact.
        self.matrices = matrices_of(L)
        A, B, C, D = self.matrices.values()
        self.closed = A - B @ D.shifted(1).solve(C)
        self.stability = certificate_of("loop", self.matrices, L.dt, self.closed)

    def claiming(self, *loops):
        field = write.margins_field(self.closed.charpoly(), [write.LoopBounds()] * len(loops))
        field["margins"]["loops"] = [{name: texts(x) for name, x in loop.items()} for loop in loops]
        return self.stability | field

    def has(self, **margins):
        return ca.verify(self.claiming(margins)).valid


def texts(x):
    return [texts(item) for item in x] if isinstance(x, tuple) else repr(float(x))


CUBIC = Loop(control.tf(2, [1, 3, 3, 1]))
CROSSOVER = (2 ** (2 / 3) - 1) ** 0.5
LAG = math.pi - 3 * math.atan(CROSSOVER)
W = np.linspace(0, 5, 200_001)
DISK = 1 / np.abs(1 / (1 + 2 / (1j * W + 1) ** 3) - 0.5).max()


@pytest.mark.parametrize(
    ("name", "true"), [("phase_deg", math.degrees(LAG)), ("delay", LAG / CROSSOVER), ("disk", DISK)]
)
def test_a_cubic_lag_by_hand(name, true):
    assert CUBIC.has(**{name: true * INSIDE}) and not CUBIC.has(**{name: true * OUTSIDE})


@pytest.mark.parametrize(
    ("L", "low", "high"),
    [
        (control.tf(2, [1, 3, 3, 1]), -0.5, 4),
        (control.tf(4, [1, 4, 1, -2]), 0.5, 1.5),  # Conditionally stable.
        (control.tf(0.25, [1, -1.5, 0.5], 0.1), 0, 2),
        (control.tf(0.5, [1, -1], 0.1), 0, 4),  # The limit is at z = -1.
        (control.tf([1, 1], [1, 0, 0]), 0, math.inf),
        (control.tf([1, 2, 1], [1, 0, 0, 0]), 0.5, math.inf),
        (control.tf([-0.5, 1], [1, 1]), -1, 2),  # At the gain 2 the loop is ill-posed.
    ],
)
def test_ranges_of_gain(L, low, high):
    loop = Loop(L)
    assert loop.has(gain=(low and low + 1e-7, high * INSIDE))
    assert not loop.has(gain=(low - 1e-7, high * INSIDE))
    if high < math.inf:
        assert not loop.has(gain=(0.9, high * OUTSIDE)) and not loop.has(gain=(0.9, math.inf))


def test_poles_on_the_axis_need_a_positive_lowest_gain():
    loop = Loop(control.tf([1, 1], [1, 0, 2]))
    assert loop.has(gain=(1e-9, math.inf)) and not loop.has(gain=(-1e-9, math.inf))


def test_a_needle_that_touches_minus_one():
    # The resonance is a circle of diameter 1/2 through 0, which points at -1 and is 1e-8 wide.
    loop = Loop(control.tf([-1e-8, 0], [1, 2e-8, 2]))
    assert loop.has(gain=(0, 2 * INSIDE), phase_deg=180, delay=1e6, disk=2 / 3 * INSIDE)
    assert not loop.has(gain=(0, 2 * OUTSIDE)) and not loop.has(disk=2 / 3 * OUTSIDE)


def test_a_frequency_at_which_bands_meet_is_not_skipped():
    loop = Loop(control.tf([-1, 0], [1, 2, 1]))  # L(i) = -1/2.
    assert loop.has(gain=(0, 1.99)) and not loop.has(gain=(0, 2.01))


def test_delays_of_a_sampled_loop():
    loop = Loop(control.tf(0.5, [1, -1], 0.1))
    angle = 2 * math.asin(0.25)
    delay = 0.1 * (math.pi / 2 - angle / 2) / angle
    assert loop.has(delay=delay * INSIDE) and not loop.has(delay=delay * OUTSIDE)


def test_a_lag_of_more_than_half_a_turn():
    # The only crossover of 2 / (1 - s), at w = sqrt(3), has L = exp(i pi / 3): a lag of 4 pi / 3.
    L = Response(*(on_axis(p, p)[0] for p in ([2, 0], [1, -1])), *on_axis([2, 0], [1, -1]))
    true = 4 * math.pi / 3 / 3**0.5
    assert delay_theorem(L, Fraction(true * INSIDE), None)
    assert not any(delay_theorem(L, Fraction(true * k), None) for k in (OUTSIDE, 1.4, 2.2, 2.45))


def test_a_loop_that_does_not_roll_off_survives_no_delay():
    loop = Loop(control.tf([2, 4], [1, 1]))
    assert loop.has(phase_deg=180) and not loop.has(delay=1e-9)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.5]))
def test_random_loops_against_python_control(seed, dt):
    rng = np.random.default_rng(seed)
    poles = -rng.uniform(0.2, 3, 4)
    L = control.tf(1.5 * poles.prod(), np.poly(poles))
    L = L.sample(dt) if dt else L
    if not ca.stability(control.feedback(L)):
        return
    gain, phase, _, _, crossover, _ = control.stability_margins(L, method="poly")
    delay, loop = math.radians(phase) / crossover, Loop(L)
    assert loop.has(gain=(0, gain * 0.9999), phase_deg=phase * 0.9999, delay=delay * 0.9999)
    for false in ({"gain": (0, gain * 1.0001)}, {"phase_deg": phase * 1.0001}, {"delay": delay * 1.0001}):
        assert not loop.has(**false)


def test_the_denominator_must_be_the_loops():
    for denominator in (["1", "3", "3", "2"], ["0"], ["0", "1", "3", "3", "3"], ["1", "3", "3", "3", "0"]):
        certificate = CUBIC.claiming({"gain": (0.5, 2)})
        certificate["margins"]["denominator"] = denominator
        assert "denominator" in ca.verify(certificate).problem


def test_an_unstable_loop_has_no_margins():
    loop = Loop(control.tf(20, [1, 3, 3, 1]))
    assert ca.verify(loop.stability).verdict == "NOT STABLE" and not loop.has(gain=(0.9, 1.1))


@pytest.mark.parametrize("margins", [{"gain": (5, 6)}, {"phase_deg": 360}, {"disk": -1}, {"more": 1}])
def test_malformed_margins(margins):
    with pytest.raises(ControlArgument):
        CUBIC.has(**margins)


@pytest.mark.parametrize(
    ("name", "met", "missed"),
    [
        ("gain_margin_db", "6.0205999", "6.0206"),
        ("phase_margin_deg", "60", "60.0001"),
        ("delay_margin", "1.5", "1.51"),
        ("disk_margin", "0.5", "0.51"),
    ],
)
def test_a_requirement_passes_only_if_it_is_proved(name, met, missed):
    certificate = CUBIC.claiming({"gain": (0.5, 3), "phase_deg": 60, "delay": 1.5, "disk": 0.5})
    assert ca.verify(certificate | {"require": {name: met}}).passed
    for failing in (certificate | {"require": {name: missed}}, CUBIC.stability | {"require": {name: met}}):
        checked = ca.verify(failing)
        assert checked.stable and not checked.passed and checked.verdict.startswith("STABLE, but")


def test_decibels_upward_and_exactly():
    certificate = Loop(control.tf(1, [1, 0])).claiming({"gain": (0, 10)})
    assert ca.verify(certificate | write.requirements_field({"gain_margin_db": fmpq(20)})).passed
    assert not ca.verify(certificate | {"require": {"gain_margin_db": "20.000001"}}).passed


# The spinning satellite of Doyle: each loop alone has a disk margin of 2, but together they have 0.0998.
SATELLITE = control.ss([[0, 10], [-10, 0]], np.eye(2), [[1, 10], [-10, 1]], 0)


def storage(system, bound):
    """A P for the bounded-real inequality, from the Riccati equation with a little more weight."""
    A, B, C, D = control.ssdata(system)
    solve = scipy.linalg.solve_discrete_are if system.dt else scipy.linalg.solve_continuous_are
    P = solve(A, B, C.T @ C + 1e-8 * np.eye(len(A)), D.T @ D - bound**2 * np.eye(len(D.T)), s=C.T @ D)
    return exact((P + P.T) / 2)


def test_one_loop_at_a_time_and_all_at_once():
    units = np.diag([1, 8.0])
    loop = Loop(np.linalg.inv(units) * SATELLITE * units)
    each = {"gain": (0, math.inf), "phase_deg": 89.999, "disk": 1.999}
    assert ca.verify(loop.claiming(each, each)) and not ca.verify(loop.claiming(each, {"disk": 2.001}))
    weaker = loop.claiming(each, {"disk": 1}) | {"require": {"disk_margin": "1.5"}}
    assert ca.verify(weaker).passed is False
    P = storage(0.5 * np.eye(2) - control.feedback(SATELLITE, np.eye(2)), 1 / 0.0997)
    P = exact(np.array(P.to_sympy(), dtype=float))
    for disk, scale, valid in ((0.0997, 8, True), (0.0998, 8, False), (0.0997, 1, False)):
        field = write.all_loops_field(rational(disk), [fmpq(1), fmpq(scale)], P)
        assert ca.verify(loop.stability | field).valid is valid


@pytest.mark.parametrize(
    ("system", "norm"), [(control.tf([1, 3], [1, 1]), 3), (control.tf([1, 0], [1, 0.5], True), 2)]
)
def test_the_bounded_real_lemma(system, norm):
    system = control.ss(system)
    certificate = certificate_of("state_space", matrices_of(system), system.dt, exact(system.A))
    P = storage(system, norm * 1.0001)
    checked = ca.verify(certificate | write.norm_field(rational(norm * 1.0001), P))
    assert checked.passed and "H-infinity norm is below" in checked.statement[1]
    assert not ca.verify(certificate | write.norm_field(fmpq(norm), P))


def test_the_verifier_breaks_each_kind_of_loop_at_the_plants_input():
    plant = control.ss([[1, 1], [0, 1]], [[0], [1]], [[1, 0]], 0)
    K, L = np.array([[10.0, 10]]), np.array([[10.0], [10]])
    estimator = control.ss(plant.A - plant.B @ K - L @ plant.C, L, K, 0)
    A, B, C, _ = matrices_of(plant).values()
    direct, lead = control.ss(-1, 1, 2, 0.5), control.ss(-4, 1, -8, -1)
    for kind, matrices, open_loop in (
        ("lqr", {"A": A, "B": B, "K": exact(K)}, control.ss(plant.A, plant.B, K, 0)),
        ("lqg", {"A": A, "B": B, "C": C, "K": exact(K), "L": exact(L)}, estimator * plant),
        ("feedback", matrices_of(plant) | matrices_of(estimator, "c"), estimator * plant),
        ("feedback", matrices_of(direct) | matrices_of(-lead, "c"), -lead * direct),
        ("feedback", matrices_of(direct) | {"Dc": exact(-0.25)}, -0.25 * direct),
        ("feedback", {"D": exact(0.25)} | matrices_of(lead, "c"), lead * 0.25),
    ):
        response = open_loop(1j * np.append(0, np.geomspace(1e-3, 1e5, 4000)))
        disk = 1 / np.abs(1 / (1 + response) - 0.5).max()
        loop = Loop(open_loop)
        loop.stability = certificate_of(kind, matrices, 0, loop.closed)
        assert loop.has(disk=disk * 0.999) and not loop.has(disk=disk * 1.001), kind


def test_a_sampled_loop_is_said_to_stand_only_delays_of_whole_samples():
    """With its feedthrough of 2, this loop is unstable once the input comes late at all."""
    sampled = Loop(control.tf([2, 0], [1, -0.1], 0.1))
    assert "below 0.1 time units that are whole samples" in str(ca.verify(sampled.claiming({"delay": 0.1})))
    assert "samples" not in str(ca.verify(CUBIC.claiming({"delay": 0.1})))


def test_a_sampled_loop_whose_gain_is_one_at_every_frequency():
    certificate = ca.loop_margins(control.tf(1, 1, 0.1)).certificate
    assert ca.verify(certificate).passed
    certificate.pop("statement", None)
    certificate["margins"]["loops"][0]["delay"] = "0.1000001"
    assert not ca.verify(certificate)
