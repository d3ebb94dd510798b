"""Names, modes and warnings that a loop could lose on its way to a report."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from scipy import signal
from sympy.physics.control import lti

import ctrlalg as ca
from ctrlalg.runtime.tasks import run_tasks
from ctrlalg.runtime.warn import warn
from ctrlalg.systems.connections import lower_lft
from ctrlalg.systems.libraries import read_state_space

I = np.eye(2)
NAMED = control.ss(I, I, I, 0, inputs=["u1", "u2"], outputs=["y1", "y2"], states=["a", "b"])
s = control.tf("s")


def gain(inputs, outputs):
    return control.ss([], [], [], 3 * I, inputs=inputs, outputs=outputs)


@pytest.mark.parametrize("function", [ca.certify, ca.stability, ca.loop_margins])
def test_names_in_another_order_warn(function):
    for controller in (gain(["y2", "y1"], ["u1", "u2"]), gain(["e1", "e2"], ["u2", "v"])):
        with pytest.warns(ca.ControllerWarning, match="another order"):
            function(NAMED, controller=controller)
    with warnings.catch_warnings(action="error"):
        for controller in (gain(["y1", "y2"], ["u1", "u2"]), gain(["e2", "e1"], ["v2", "v1"]), 3 * I):
            function(NAMED, controller=controller)


@pytest.mark.extras
def test_the_columns_of_a_gain_in_another_order_warn():
    pandas = pytest.importorskip("pandas")
    with pytest.warns(ca.ControllerWarning, match="another order"):
        ca.certify(NAMED, K=pandas.DataFrame(3 * I, columns=["b", "a"]))


@pytest.mark.parametrize("form", [control.ss, control.tf])
def test_the_deployed_controller_keeps_its_names(form):
    controller = form(1 / (s + 2), inputs="e", outputs="u", name="lag")
    deployed = ca.certify(1 / (s + 1), controller=controller, rounding="Q8.8").controller
    assert (deployed.input_labels, deployed.output_labels, deployed.name) == (["e"], ["u"], "lag")


def test_a_pid_controller_survives_pickling():
    x = sympy.Symbol("s")
    pid = lti.PIDController(1, 2, 3, sympy.Rational(1, 8), x)
    for controller in (pid, lti.Series(pid, lti.TransferFunction(1, x + 9, x))):
        report = pickle.loads(pickle.dumps(ca.certify(1 / (s + 1), controller=controller)))
        assert report.controller.doit().to_expr().equals(controller.doit().to_expr())


def test_the_warning_of_a_task_is_given_by_its_caller():
    def task(item):
        warn(ca.ControllerWarning(item))

    with ThreadPoolExecutor(1) as pool, pytest.warns(ca.ControllerWarning, match="from a task") as caught:
        run_tasks(task, ["from a task"], pool)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("coupling", [0, 1])
@pytest.mark.parametrize("dt", [0, 0.1])
def test_a_cancelled_pole_does_not_vanish_behind_its_twin(coupling, dt):
    pole, gains = (2, (1.8, 1.9)) if dt else (1, (4, 3))
    lag = [1, 0] if dt else [1, 2]
    P = control.tf([[[1], [0]], [[0], [1]]], [[[1, -pole], [1]], [[1], [1, -pole]]], dt)
    first = [0.5, -0.5 * pole] if dt else [gains[0], -gains[0] * pole]
    C = control.tf([[first, [coupling]], [[0], [gains[1]]]], [[lag, [1]], [[1], [1]]], dt)
    assert not ca.loop_margins(P, controller=C).stable
    with pytest.raises(ControlArgument, match="controller="):
        ca.loop_margins(C * P)


def test_a_zero_that_hides_a_mode_in_one_direction_warns():
    P = control.tf([[[1], [0]], [[0], [1]]], [[[1, -1], [1]], [[1], [1, -1]]])
    C = control.tf([[[3], [3]], [[3], [6, 0]]], [[[1], [1]], [[1], [1, 1]]])  # Singular at s = 1.
    assert not ca.loop_margins(P, controller=C).stable
    with pytest.warns(ca.ControllerWarning, match="hide one more"):
        assert ca.loop_margins(C * P).stable


def test_a_rounded_product_is_not_called_unstable_in_silence():
    P = control.tf([[[0.24], [0.06]], [[0.04], [0.23]]], [[[1, -0.82], [1, -0.69]], [[1, -0.61]] * 2], 1)
    C = control.tf([[[0.08, 0], [-0.03, 0]], [[-0.01, 0], [0.17, 0]]], [[[1, -1]] * 2] * 2, 1)
    with warnings.catch_warnings(action="error"):
        assert ca.loop_margins(P, controller=C).stable
    with pytest.warns(ca.ControllerWarning, match="rounded coefficients"):
        assert not ca.loop_margins(C * P).stable


@pytest.mark.parametrize("order", [0, 2])
def test_the_lower_fractional_transformation_is_that_of_python_control(order):
    generator = np.random.default_rng(order)

    def system(n, outputs, inputs):
        return control.ss(*(generator.normal(size=(p, m)) for p in (n, outputs) for m in (n, inputs)))

    plant, controller = system(3, 5, 3), system(order, 1, 2)
    found = lower_lft(read_state_space(plant), read_state_space(controller))
    wanted = plant.lft(controller)
    for M, letter in zip(found.exact(), "ABCD"):
        assert np.array(M.to_sympy(), float) == pytest.approx(getattr(wanted, letter))


TWINS = control.tf([[[1, -1], [0]], [[0], [1]]], [[[1, 1, -2], [1]], [[1], [1, -1]]])
TOO_FAST = ca.Region.half_plane(-50)


@pytest.mark.parametrize("regions", [TOO_FAST, ["lhp", TOO_FAST]])
def test_a_region_that_fails_does_not_let_a_cancelled_pole_vanish(regions):
    k = sympy.Symbol("k")
    with pytest.raises(ControlArgument, match="a zero cancels"):
        ca.certify(TWINS, regions, controller=3 * I)
    with pytest.raises(ControlArgument, match="a zero cancels"):
        ca.certify(TWINS, regions, controller=k * sympy.eye(2), over={k: (3, 4)})
    with pytest.raises(ControlArgument, match="a zero cancels"):
        ca.stability(TWINS, TOO_FAST, controller=3 * I)
    assert not ca.certify(TWINS, regions, controller=I / 2).stable


def test_a_cancelled_pole_does_not_vanish_beside_a_parameter():
    x, a = sympy.symbols("s a")

    def plant(pole):
        cancelling = lti.TransferFunction(x - pole, sympy.expand((x - pole) * (x + a)), x)
        return lti.TransferFunctionMatrix([[cancelling], [lti.TransferFunction(1, x - pole, x)]])

    with pytest.raises(ControlArgument, match="a zero cancels"):
        ca.stability(plant(1), controller=[[0, 3]], over={a: (1, 2)})
    with pytest.warns(ca.ControllerWarning, match="share a pole"):
        ca.stability(plant(a), controller=[[0, 3]], over={a: (1, 2)})
    with warnings.catch_warnings(action="error"):
        assert ca.stability(plant(-5), controller=[[0, 3]], over={a: (1, 2)}).stable


def test_a_parameter_in_a_system_of_scipy_is_no_loop_gain():
    k = sympy.Symbol("k")
    plant = signal.StateSpace(np.array([[k]]), [[1]], [[1]], [[0]])
    assert ca.stable_range(plant, k) == sympy.Interval.open(-sympy.oo, 0)


@pytest.mark.extras
def test_a_parameter_in_a_frame_is_no_loop_gain():
    pd = pytest.importorskip("pandas")
    k = sympy.Symbol("k")
    plant = control.ss([[0, 1], [-2, -3]], [[0], [1]], [[1, 0]], 0)
    for K in (pd.DataFrame([[k, 1]]), pd.Series([k, 1])):
        assert ca.stable_range(plant, k, K=K) == sympy.Interval.open(-2, sympy.oo)


@pytest.mark.extras
@pytest.mark.parametrize("order", ["ab", "ba"])
def test_the_labels_of_series_weights_and_plants_are_compared(order):
    pd = pytest.importorskip("pandas")
    plant = control.ss(-I, [[1], [2]], I, 0, states=["a", "b"])
    A = pd.DataFrame(plant.A, index=["a", "b"], columns=["a", "b"])
    square = pd.DataFrame(I, index=list(order), columns=list(order))
    row = pd.Series([1.0, 2.0], index=list(order))
    for obj, parts in ((plant, {"K": row}), (plant, {"Q": square}), (A, {"B": I, "K": square})):
        with warnings.catch_warnings(record=True, action="always") as caught:
            ca.certify(obj, **parts)
        assert any("another order" in str(warning.message) for warning in caught) == (order == "ba")
