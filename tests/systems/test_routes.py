"""One loop, given by every route, against the real loop. The oracle is NumPy, and shares no code with us."""

import json
import warnings
from typing import NamedTuple

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import signal
from sympy.physics.control import lti

import ctrlalg as ca
from ctrlalg.cli.main import main

k = sympy.Symbol("k")
NEAR_ONE = {k: (1, "1.000001")}


class Model(NamedTuple):
    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray


class Drawn(NamedTuple):
    plant: Model
    dt: float
    gains: dict
    controller: Model | None


def draw(seed, feedback, has_feedthrough, dt, signals):
    generator = np.random.default_rng(seed)

    def matrix(*shape, size=0.8):
        return generator.uniform(-size, size, shape).round(2)

    def model(n, feedthrough):
        A = (matrix(n, n, size=0.6) - (0 if dt else 0.4) * np.eye(n)).round(2)
        return Model(A, matrix(n, signals), matrix(signals, n), matrix(signals, signals, size=feedthrough))

    plant = model(2, 0.8 * has_feedthrough)
    if feedback in ("static", "dynamic"):
        return Drawn(plant, dt, {}, model(int(feedback == "dynamic"), 0.6))
    gains = {"K": matrix(signals, 2), "L": matrix(2, signals)}
    return Drawn(plant, dt, {name: gains[name] for name in feedback}, None)


def room(loop, factor=1, index=0, at="input"):
    """How far the poles are inside, from the equations of the signals, with a factor in one of them."""
    A, B, C, D = loop.plant
    if "L" in loop.gains:
        K, L = loop.gains.values()
        # The estimator is fed the control that it asked for, -K x_e.
        Ac, Bc, Cc, Dc = A + B @ -K - L @ (C + D @ -K), L, K, np.zeros(D.T.shape)
    elif loop.gains:
        C, D = np.eye(2), np.zeros(B.shape)
        Ac, Bc, Cc, Dc = np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((B.shape[1], 0)), loop.gains["K"]
    else:
        Ac, Bc, Cc, Dc = loop.controller
    (p, m), n, nc = D.shape, len(A), len(Ac)
    into, out = np.eye(m, dtype=complex), np.eye(p, dtype=complex)
    (into if at == "input" else out)[index, index] = factor
    # u = -into (Cc xc + Dc y) and y = out (C x + D u).
    signals = np.linalg.solve(
        np.block([[np.eye(m), into @ Dc], [-out @ D, np.eye(p)]]),
        np.block([[np.zeros((m, n)), -into @ Cc], [out @ C, np.zeros((p, nc))]]),
    )
    states = np.block([[A, np.zeros((n, nc))], [np.zeros((nc, n)), Ac]])
    poles = np.linalg.eigvals(states + np.vstack([B @ signals[:m], Bc @ signals[m:]]))
    return 1 - abs(poles).max() if loop.dt else -poles.real.max()


def check_margins(loop, margins, at="input"):
    for index, one in enumerate(margins.loops):
        low, high = one.gain
        edges = [(edge, step) for edge, step in ((low, -1e-3), (high, 1e-3)) if 1e-6 < edge < 1e6]
        factors = [(edge * (1 - step), edge * (1 + step)) for edge, step in edges]
        if one.phase_deg < 179:
            factors.append([np.exp(1j * np.radians(one.phase_deg) * x) for x in (0.999, 1.001)])
        for inside, outside in factors:
            assert room(loop, inside, index, at) > 0 > room(loop, outside, index, at)


def exact(M):
    return sympy.Matrix(*M.shape, [sympy.Rational(str(x)) for x in M.flat])


def in_library(model, dt, library):
    """The system, and the arguments that it needs beside it."""
    if not len(model.A):
        return model.D, {}
    if library == "scipy":
        return signal.StateSpace(*model, **({"dt": dt} if dt else {})), {}
    if library == "sympy":
        return lti.StateSpace(*map(exact, model)), {"dt": dt} if dt else {}
    if library == "sympy.tf":
        x = sympy.Symbol("z" if dt else "s")
        A, B, C, D = map(exact, model)
        shifted = x * sympy.eye(A.rows) - A
        bottom = shifted.det()
        return lti.TransferFunction((C * shifted.adjugate() * B + D * bottom)[0].expand(), bottom, x), {}
    return control.ss(*model, dt), {}


LOOPS = st.builds(
    draw,
    st.integers(0, 10**6),
    st.sampled_from(["K", "KL", "static", "dynamic"]),
    st.booleans(),
    st.sampled_from([0, 0.1]),
    st.integers(1, 2),
)
LIBRARIES = st.sampled_from(["control", "scipy", "sympy", "sympy.tf"])


@settings(max_examples=40)
@given(LOOPS, LIBRARIES, LIBRARIES)
def test_every_function_is_about_the_real_loop(loop, of_plant, of_controller):
    assume(abs(room(loop)) > 2e-3)
    if loop.plant.D.size > 1 or loop.gains:
        of_plant, of_controller = of_plant.removesuffix(".tf"), of_controller.removesuffix(".tf")
    stable = bool(room(loop) > 0)
    plant, options = in_library(loop.plant, loop.dt, of_plant)
    if loop.controller:
        options["controller"], needed = in_library(loop.controller, loop.dt, of_controller)
        options |= needed
    options |= loop.gains

    assert ca.stability(plant, **options).stable is stable
    assert bool(ca.stable_range(plant, k, **options).contains(1)) is stable
    report = ca.certify(plant, **options)
    assert report.stable is stable is ca.verify(report).stable
    check_margins(loop, report.margins)
    assert ca.certify({"a": plant}, **options).stable is stable
    for at in ("input", "output"):
        margins = ca.loop_margins(plant, at=at, **options)
        assert margins.stable is stable is ca.verify(margins.certificate).stable
        check_margins(loop, margins, at)


@settings(max_examples=15)
@given(LOOPS)
def test_a_box_and_a_file_are_about_the_real_loop(tmp_path_factory, loop):
    assume(abs(room(loop)) > 2e-3)
    stable = bool(room(loop) > 0)
    A, B, C, D = map(exact, loop.plant)
    uncertain = lti.StateSpace(A, B * k, C, D * k)
    options = dict(loop.gains or {"controller": in_library(loop.controller, loop.dt, "control")[0]})
    with warnings.catch_warnings(action="ignore", category=ca.ControllerWarning):
        assert (
            ca.stability(uncertain, "unit-disk" if loop.dt else "lhp", over=NEAR_ONE, **options).stable
            is stable
        )
        assert ca.verify(ca.certify(uncertain, dt=loop.dt, over=NEAR_ONE, **options)).stable is stable
    if loop.controller is None or len(loop.controller.A):
        content = {name: M.tolist() for name, M in (loop.plant._asdict() | loop.gains).items()}
        if loop.controller:
            content["controller"] = {name: M.tolist() for name, M in loop.controller._asdict().items()}
        path = tmp_path_factory.mktemp("loop") / "model.json"
        path.write_text(json.dumps(content | {"Ts": loop.dt}))
        assert main(["certify", str(path)]) == (not stable)


def test_an_accelerometer_has_the_margins_of_its_feedthrough(tmp_path):
    matrices = {"A": [[0, 1], [-4, -0.2]], "B": [[0], [1]], "C": [[-4, -0.2]], "D": [[1]]}
    gains = {"K": np.array([[1.1, 3.3]]), "L": np.array([[-0.92], [-2.32]])}
    plant = control.ss(*matrices.values())
    report = ca.certify(plant, **gains, require={"gain_margin_db": 6})
    assert report.stable and not report.passed and not ca.verify(report).passed
    assert (round(report.margins.gain_db, 1), round(report.margins.phase_deg)) == (4.6, 36)
    assert report.K.tolist() == gains["K"].tolist()
    check_margins(Drawn(Model(*map(np.array, matrices.values())), 0, gains, None), report.margins)
    path = tmp_path / "model.json"
    path.write_text(json.dumps(matrices | {name: M.tolist() for name, M in gains.items()}))
    assert main(["certify", str(path), "--require", "gain_margin_db=6"]) == 1
    assert main(["certify", str(path), "--require", "gain_margin_db=4.5"]) == 0


def test_a_gain_is_rounded_on_every_route():
    """With 2 digits the gain is 1, which leaves a pole at 0."""
    plant = control.ss(1, 1, 1, 0)
    uncertain = lti.StateSpace(*(sympy.Matrix([[x]]) for x in (1, 1, 1 + 0 * k, 0)))
    for feedback in ({"K": 1.04}, {"controller": 1.04}, {"controller": control.tf([1.04, 2.04], [1, 2])}):
        assert ca.certify(plant, **feedback) and not ca.certify(plant, rounding=2, **feedback)
        assert ca.stability(plant, **feedback)
    gain = sympy.Matrix([[1.04], [k]])
    uncertain = lti.StateSpace(uncertain.A, sympy.Matrix([[1, 0]]), uncertain.C, sympy.zeros(1, 2))
    assert ca.certify(uncertain, K=gain, over=NEAR_ONE)
    assert not ca.certify(uncertain, K=gain, over=NEAR_ONE, rounding=2)


def test_a_range_leaves_out_the_gain_at_which_a_loop_is_ill_posed():
    """Around the gain 1 nothing moves the controller's hidden pole, but 1 + k must not vanish."""
    s = sympy.Symbol("s")
    values = ca.stable_range(control.ss(-1, 0, 1, 1), k, controller=lti.TransferFunction(k, 1, s))
    assert values == sympy.Reals - sympy.FiniteSet(-1)


def test_a_report_on_a_box_is_no_operating_point():
    reports = ca.ReportDict(a=ca.certify([[-k]], over=NEAR_ONE))
    with pytest.raises(ControlArgument, match="about a box"):
        reports.to_json()
