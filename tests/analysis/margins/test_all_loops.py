"""Several inputs, conservative margins, and the witness in doubles that they rest on."""

import math

import control as ct
import numpy as np
import pytest
from control.exception import ControlArgument
from flint import fmpq

import ctrlalg as ca
from ctrlalg.analysis.frequency.quick_witness import BoundedRealTest, EnclosedSystem, QuickWitness
from ctrlalg.analysis.margins.findings import MarginFindings
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.reading.operands import Floats
from ctrlalg.systems.libraries import read_state_space
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.timebase import Timebase

SATELLITE = ct.ss([[0, 10], [-10, 0]], np.eye(2), [[1, 10], [-10, 1]], 0)


def lqr_loop(states, inputs, dt=0, seed=0):
    rng = np.random.default_rng(seed)
    A, B = rng.normal(size=(states, states)) / states**0.5, rng.normal(size=(states, inputs))
    if not dt:
        A -= 0.8 * np.eye(states)
    K, _, _ = (ct.dlqr if dt else ct.lqr)(A, B, np.eye(states), np.eye(inputs))
    return ct.ss(A, B, K, 0, dt)


@pytest.mark.parametrize("dt", [0, 0.1])
def test_each_loop_is_that_of_its_input_with_the_others_closed(dt):
    L = lqr_loop(5, 3, dt)
    margins = ca.loop_margins(L)
    for i, loop in enumerate(margins.loops):
        alone = ca.loop_margins(ct.feedback(L, np.diag(np.arange(3) != i).astype(float))[i, i])
        assert (*loop.gain, loop.phase_deg, loop.delay, loop.disk) == pytest.approx(
            (*alone.gain, alone.phase_deg, alone.delay, alone.disk)
        )
    assert margins.gain[0] == max(loop.gain[0] for loop in margins.loops)
    assert margins.disk == min(loop.disk for loop in margins.loops) > margins.all_loops.disk
    assert ca.verify(margins.certificate).stable


def test_the_satellite_is_robust_only_one_loop_at_a_time():
    margins = ca.loop_margins(SATELLITE)
    assert margins.disk == pytest.approx(2) and "all loops at once" in repr(margins)
    low, high = margins.all_loops.gain
    # The factors 1 + e and 1 - e put a pole at 0 if e^2 = 1 / 101.
    assert 0.95 / 101**0.5 < 1 - low < 1 / 101**0.5
    assert ca.stability(SATELLITE.A - np.diag([low, high]) @ SATELLITE.C).stable


def test_a_transfer_matrix_gets_no_copies_of_its_poles_but_keeps_a_cancelled_one():
    top, bottom = [[[1, -100], [10, 10]], [[-10, -10], [1, -100]]], [[[1, 0, 100]] * 2] * 2
    with pytest.warns(ca.ControllerWarning, match="share a pole"):
        margins = ca.loop_margins(ct.tf(top, bottom))
    assert margins.all_loops.disk == pytest.approx(ca.loop_margins(SATELLITE).all_loops.disk, rel=1e-4)
    assert ca.verify(margins.certificate).stable
    assert not ca.loop_margins(ct.tf([[[1, -1], [1]], [[0], [1]]], [[[1, 0, -1], [1, 2]], [[1], [1, 0]]]))


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_units_of_the_inputs_do_not_matter(unit):
    L, units = lqr_loop(4, 2), np.array([1, unit])
    scaled = ca.loop_margins(ct.ss(L.A, L.B * units, L.C / units[:, None], 0))
    assert scaled.all_loops.disk == pytest.approx(ca.loop_margins(L).all_loops.disk, rel=2e-3)
    assert ca.verify(scaled.certificate).stable


def test_a_cascade_has_the_disk_of_its_worst_loop():
    margins = ca.loop_margins(ct.ss([[1, 0], [50, 0]], np.eye(2), [[2, 0], [0, 1]], 0))
    assert 0.99 * 2 / 3 < margins.all_loops.disk < margins.disk < 2 / 3


@pytest.mark.extras
def test_the_disk_of_all_loops_is_near_python_controls_estimate():
    pytest.importorskip("slycot")
    L = lqr_loop(4, 2)
    estimate, _, _ = ct.disk_margins(L, np.logspace(-2, 3, 300))
    assert 0.9 * estimate < ca.loop_margins(L).all_loops.disk < estimate


LOOPS = {
    "three lags": ct.tf(2, [1, 3, 3, 1]),
    "fast integrator": ct.tf(1000, [1, 0]),
    "fast mode": ct.tf(1, [1, 0]) + ct.tf([3, 0], [1, 1, 1e4]),
    "deadbeat": ct.tf(1, [1, -1], 0.5),
    "sampled, high at the end": ct.tf(-0.5, [1, 0.9], 0.1),
    "feedthrough": ct.tf([2, 1], [1, 3]),
    "static": ct.ss([], [], [], [[0.1, 0.2], [0, 0.3]]),
    "needle": ct.tf(1e-12, [1, 1e-12, 1]),
    "two inputs": lqr_loop(6, 2),
}


@pytest.mark.parametrize("L", LOOPS.values(), ids=LOOPS)
def test_conservative_margins_are_inside_the_sharp_ones(L):
    rough, sharp = ca.loop_margins(L, sharp=False), ca.loop_margins(L)
    assert not rough.sharp and "conservative" in repr(rough)
    assert sharp.gain[0] <= rough.gain[0] < 1 < rough.gain[1] <= sharp.gain[1]
    assert rough.phase_deg < sharp.phase_deg and rough.delay <= sharp.delay and rough.disk < sharp.disk
    assert L.ninputs > 1 or rough.disk > 0.998 * sharp.disk
    assert ca.verify(rough.certificate).stable


def test_the_conservative_delay_is_the_phase_over_a_bound_of_the_bandwidth():
    """T = 3 / (s + 3) is bounded by 3 / (w - 3), which is 1/2 at w = 9."""
    assert 0.999 < ca.loop_margins(ct.tf(3, [1, 0]), sharp=False).delay / (math.pi / 2 / 9) < 1


def test_a_large_loop_gets_conservative_margins_from_doubles(monkeypatch):
    monkeypatch.setattr("ctrlalg.analysis.margins.all_loops.bounded_real_witness", None)
    findings = MarginFindings(Loop("loop", read_state_space(lqr_loop(70, 2)).named(), Timebase(0)))
    assert not findings.sharp and findings.worst.disk.value > fmpq(2, 3)  # As LQR promises.
    assert list(findings.certificate_fields()) == ["all_loops"]


def test_doubles_serve_a_sampled_rod_that_is_heated_at_one_end_and_measured_at_the_other(monkeypatch):
    monkeypatch.setattr("ctrlalg.analysis.margins.all_loops.peak_gain", None)
    unit = np.eye(40)
    rod = ct.ss(np.eye(40, k=1) + np.eye(40, k=-1) - 2 * unit, unit[:, :1], 20 * unit[-1:], 0)
    sampled = ca.loop_margins(rod.sample(0.01), sharp=False)
    assert sampled.disk == pytest.approx(ca.loop_margins(rod).disk, rel=0.01)


@pytest.mark.parametrize(("system", "P"), [(ct.ss(-1, 1, 1, 0), 1.0), (ct.ss(0.5, 1, 0.5, 0, 1), 0.5)])
def test_the_lemma_in_doubles_separates_levels_next_to_the_norm(system, P):
    system = read_state_space(system)
    for excess in (fmpq(1, 10**9), fmpq(0), fmpq(-1, 10**9)):
        test = BoundedRealTest(system, EnclosedSystem.of(system), 1 + excess)
        assert test.holds(Floats(np.array([[P]]))) == (excess > 0)


@pytest.mark.parametrize(("C", "holds"), [(0.25, True), (4, False)])
def test_where_rounding_errors_hide_the_lemma_it_is_formed_exactly(C, holds):
    """The enclosure is wide, and its middle satisfies the lemma whether the system does or not."""
    middle = EnclosedSystem.of(read_state_space(ct.ss(-1, 1, 0.25, 0)))
    wide = middle._replace(C=DoubleEnclosure(middle.C.mid, np.array([[4.0]])))
    test = BoundedRealTest(read_state_space(ct.ss(-1, 1, C, 0)), wide, fmpq(1))
    assert test.holds(Floats(np.array([[1.0]]))) == holds


def test_a_large_loop_that_doubles_do_not_serve_is_refused():
    with ca.limits(margin_order=1), pytest.raises(ca.LimitExceededError, match="doubles do not prove"):
        ca.loop_margins(ct.tf(1e-20, [1, 1e-20, 1]), sharp=False)


def test_a_wrong_guess_at_the_peak_gives_no_witness():
    quick = QuickWitness.of(read_state_space(ct.tf(1, [1, 0.2, 1])))
    assert quick.find(fmpq(503, 100)) is not None
    quick.peak = fmpq(1)
    assert quick.find(fmpq(502, 100)) is None


SYSTEMS = {
    "resonance": ct.tf(1, [1, 1e-7, 1]),
    "sampled": ct.tf([1, 0.3], [1, -0.5, 0.4], 0.1),
    "two by one": ct.ss([[-1, 3], [0, -2]], [[1], [1]], np.eye(2), [[0], [1]]),
    "static": ct.tf(3, 1),
}


@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-12])
@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_a_certificate_of_the_norm(system, tol):
    certificate = ca.norm_certificate(system, tol)
    norm = ca.norm(system, "inf", tol=1e-15)
    assert norm < float(certificate["norm"]["bound"]) <= norm * (1 + tol + 1e-15)
    assert ca.verify(certificate).stable
    certificate["norm"]["bound"] = repr(float(norm) * (1 - 1e-12))
    assert not ca.verify(certificate).valid


def test_an_unstable_system_has_no_norm_in_its_certificate():
    certificate = ca.norm_certificate(ct.tf(1, [1, -1]))
    assert "norm" not in certificate and ca.verify(certificate).valid and not ca.verify(certificate).stable
    with pytest.raises(ControlArgument, match="tol must be"):
        ca.norm_certificate(ct.tf(1, [1, 1]), tol=0)
