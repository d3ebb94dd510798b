"""A dead time is honoured or refused on every route."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import control as ct
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from flint import fmpq
from matplotlib.figure import Figure

import ctrlalg as ca
from ctrlalg.systems.libraries import read_model

PLANT, PI = ct.tf(2, [5, 1]), ct.tf([2.5, 0.5], [1, 0])  # The loop 1 / s, which stands pi / 2.
CART = ct.ss([[0, 1], [0, -1]], [[0], [1]], [[1, 0]], 0)
TWO_INPUTS = ct.ss([[0.9, 0.1], [0, 1]], np.eye(2), [[1, 0], [0.5, 2]], 0, 0.1)
NAMES = ("stable", "gain", "phase_deg", "delay", "disk", "sensitivity_peak")


def same_margins(first, second):
    if not second.stable:
        return not first.stable
    return all(getattr(first, name) == pytest.approx(getattr(second, name), rel=1e-7) for name in NAMES)


def with_states(plant, samples):
    """The plant after its delay, formed by python-control."""
    line = ct.ss(ct.tf(1, [1] + [0] * samples, plant.dt))
    return plant * ct.append(*[line] * plant.ninputs)


@pytest.mark.parametrize(("delay", "stable"), [(1.57, True), (1.571, False)])
def test_every_form_of_a_report_has_the_verdict_of_the_delayed_loop(delay, stable, tmp_path):
    report = ca.certify(PLANT, controller=PI, delay=delay)
    [result] = report.results
    assert report.stable is report.passed is result.stable is bool(result) is report.margins.stable is stable
    for source in (report, result, report.save(tmp_path / "report.html"), pickle.loads(pickle.dumps(report))):
        checked = ca.verify(source)
        assert checked.stable is stable and f"dead time of {delay} " in checked.statement[0]
        assert checked.proved[0]["delay"] == str(delay)
    for text in (repr(report), repr(result), repr(report.margins), report.to_markdown()):
        assert str(delay) in text and "dead time" in text
    assert "Poles" not in report.to_markdown()
    assert report.plot(ax=Figure().subplots()).axes[0, 0].get_xlabel() == "Phase [deg]"
    with pytest.raises(AttributeError, match="dead time"):
        _ = result.eigenvalues


def test_requirements_are_about_the_delayed_loop():
    def passes(**require):
        return ca.certify(PLANT, controller=PI, delay=0.6, require=require).passed

    assert passes(
        sensitivity_peak=1.774, phase_margin_deg=55.6, delay_margin=0.97, all_loops_disk_margin=0.757
    )
    assert not any([passes(sensitivity_peak=1.773), passes(delay_margin=0.971), passes(gain_margin_db=8.4)])


def test_no_delay_is_the_same_as_none():
    options = {"controller": PI, "date": "2031-05-17"}
    assert ca.certify(PLANT, "Re z < -0.1", delay=0, **options).to_json() == (
        ca.certify(PLANT, "Re z < -0.1", **options).to_json()
    )
    assert ca.loop_margins(PLANT, delay=0.0).certificate == ca.loop_margins(PLANT).certificate


def test_the_delays_of_models_add_to_the_argument():
    plant, controller = (
        replace(read_model(PLANT), delay=fmpq(1, 2)),
        replace(read_model(PI), delay=fmpq(1, 4)),
    )
    report = ca.certify(plant, controller=controller, delay=0.25)
    assert same_margins(report.margins, ca.loop_margins(ct.tf(1, [1, 0]), delay=1))


def test_gains_an_estimator_and_an_ideal_pid_controller():
    K, L = np.array([[1.0, 1.0]]), np.array([[3.0], [2.0]])
    estimator = ct.ss(CART.A - CART.B @ K - L @ CART.C, L, K, 0)
    pid = ct.tf([1, 2, 0.25], [1, 0])
    for options, loop in [
        ({"K": K}, ct.ss(CART.A, CART.B, K, 0)),
        ({"K": K, "L": L}, estimator * CART),
        ({"K": K, "L": L, "at": "output"}, estimator * CART),
        ({"controller": pid}, pid * ct.tf(1, [1, 1, 0])),
    ]:
        report = ca.certify(CART, delay=0.3, **options)
        assert ca.verify(report).stable and same_margins(report.margins, ca.loop_margins(loop, delay=0.3))


@pytest.mark.parametrize("at", ["input", "output"])
@pytest.mark.parametrize(("samples", "stable"), [(2, True), (9, False)])
def test_a_sampled_loop_with_several_inputs_gets_states(at, samples, stable):
    controller = np.array([[0.125, 0], [0.0625, 0.125]])
    report = ca.certify(TWO_INPUTS, controller=controller, delay=samples / 10, at=at)
    explicit = ca.loop_margins(with_states(TWO_INPUTS, samples), controller=controller, at=at)
    margins = ca.loop_margins(TWO_INPUTS, controller=controller, delay=samples / 10, at=at)
    assert (
        explicit.stable is stable
        and same_margins(report.margins, explicit)
        and same_margins(margins, explicit)
    )
    assert sum(pole.multiplicity for pole in report.results[0].eigenvalues) == 2 + 2 * samples
    for source in (report, report.results[0], margins.certificate):
        checked = ca.verify(source)
        assert checked.stable is stable and "dead time" in checked.statement[0]


def test_one_sampled_input_broken_at_its_states():
    plant, K = ct.ss([[1, 0.125], [0, 0.875]], [[0], [0.125]], np.eye(2), 0, True), np.array([[1.0, 1.0]])
    margins = ca.loop_margins(plant, K=K, delay=3, at="output")
    assert ca.verify(margins.certificate).stable
    assert same_margins(margins, ca.loop_margins(with_states(plant, 3), controller=K, at="output"))


def test_each_operating_point_may_have_its_own_delay(tmp_path):
    plants = dict.fromkeys(["near", "far", "local"], PLANT)
    with ThreadPoolExecutor(2) as pool:
        reports = ca.certify(plants, controller=PI, delay={"local": 0, "far": 2, "near": 1}, executor=pool)
    assert [report.stable for report in reports.values()] == [True, False, True]
    checked = ca.verify(reports.save(tmp_path / "envelope.html"))
    assert checked.valid and not checked.stable
    assert "Dead time" in reports.to_markdown() and "Poles" not in reports.to_markdown()
    for delays in ([1, 2], (1, 2), np.array([1.0, 2.0])):
        assert [report.stable for report in ca.certify([PLANT] * 2, controller=PI, delay=delays)] == [
            True,
            False,
        ]
    assert not any(ca.certify([PLANT] * 2, controller=PI, delay=2))


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        (PLANT, {"controller": PI, "regions": "damping(0.5)"}, "region"),
        (PLANT, {"controller": PI, "regions": ["lhp", "Re z < -0.1"]}, "region"),
        (TWO_INPUTS, {"controller": np.eye(2), "regions": "|z| < 0.9"}, "region"),
        (PLANT, {"controller": PI, "method": "lyapunov"}, "method"),
        (PLANT, {"controller": sympy.Symbol("k"), "over": {"k": (1, 2)}}, "box"),
        (PLANT, {}, "give controller="),
        (PLANT, {"controller": ct.tf([1, 1, 1], 1)}, "non-proper"),
        (ct.ss(-np.eye(2), np.eye(2), np.eye(2), 0), {"controller": np.eye(2)}, "single loop"),
        (CART, {"K": [[1, 1]], "at": "output"}, "single loop"),
        (PLANT, {"controller": PI, "delay": [1, 2]}, "one plant"),
        ([PLANT] * 2, {"controller": PI, "delay": [1, 2, 3]}, "2 operating points"),
        ({"a": PLANT}, {"controller": PI, "delay": {"b": 1}}, "nothing for"),
    ],
)
def test_what_is_not_covered_is_refused(plant, options, words):
    with pytest.raises(ControlArgument, match=words):
        ca.certify(plant, **{"delay": 1} | options)


def test_too_many_states_for_a_delay_are_refused_at_once():
    with pytest.raises(ca.LimitExceededError, match="dead time"):
        ca.loop_margins(TWO_INPUTS, delay=1e8)


def test_without_margins_a_report_still_has_its_verdict():
    with ca.limits(delay_bands=3):
        report = ca.certify(PLANT, controller=PI, delay=1)
        assert report.margins is None and "No margins" in repr(report) and ca.verify(report).stable
        with pytest.raises(ca.LimitExceededError):
            ca.certify(PLANT, controller=PI, delay=1, require={"disk_margin": 0.1})
