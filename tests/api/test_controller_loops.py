"""`certify` with a controller that is a system, rounded as it is deployed."""

from fractions import Fraction as F

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument, ControlDimension
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from sympy.physics.control import lti

import ctrlalg as ca

s, z = sympy.symbols("s z")
PLANT = control.tf(1, [1, 3, 3, 1])
SAMPLED = control.ss(0.5, 1, 1, 0, 0.1)


def poles(report):
    found = [complex(z) for z in report.results[0].eigenvalues for _ in range(z.multiplicity)]
    return np.sort_complex(np.round(found, 7))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.1]), st.integers(0, 2))
def test_the_loop_is_that_of_python_control(seed, dt, order):
    generator = np.random.default_rng(seed)

    def system(n, outputs, inputs):
        A, B, C, D = (0.3 * generator.normal(size=(p, m)) for p in (n, outputs) for m in (n, inputs))
        return control.ss(A - (0 if dt else 0.5 * np.eye(n)), B, C, D, dt)

    plant, controller = system(3, 2, 1), system(order, 1, 2)
    report = ca.certify(plant, controller=controller)
    expected = control.feedback(plant, controller).poles()
    assert np.allclose(poles(report), np.sort_complex(np.round(expected, 7)), atol=1e-6)
    assert report.stable == all(abs(expected) < 1 if dt else expected.real < 0) == ca.verify(report).stable


@pytest.mark.parametrize(
    "controller",
    [
        control.tf([2, 1], [1, 4]),
        control.ss(-4, 1, -7, 2),
        signal.TransferFunction([2, 1], [1, 4]),
        signal.ZerosPolesGain([-0.5], [-4], 2),
        signal.StateSpace(-4, 1, -7, 2),
        lti.TransferFunction(2 * s + 1, s + 4, s),
        lti.Parallel(lti.TransferFunction(2, 1, s), lti.TransferFunction(-7, s + 4, s)),
        lti.StateSpace(*(sympy.Matrix([[x]]) for x in (-4, 1, -7, 2))),
    ],
    ids=range(8),
)
def test_every_library_gives_the_same_loop(controller):
    report = ca.certify(PLANT, controller=controller, rounding="Q8.8")
    assert np.allclose(poles(report), np.sort_complex(np.round(np.roots([1, 7, 15, 15, 5]), 7)))
    assert ca.certify(PLANT, controller=report.controller).margins.gain == report.margins.gain


def test_margins_and_requirements():
    """2 / (s + 1)^3 stands a gain of 4, and 67.598 degrees."""
    report = ca.certify(PLANT, controller=2, require={"gain_margin_db": 12, "phase_margin_deg": 67.5})
    assert report.passed and report and report.margins.gain == pytest.approx((0, 4))
    for require in ({"gain_margin_db": 12.05}, {"phase_margin_deg": 67.6}, {"delay_margin": 1.54}):
        report = ca.certify(PLANT, controller=2, require=require)
        checked = ca.verify(report)
        assert report.stable and checked.stable and not (report or report.passed or checked.passed)
    unstable = ca.certify(PLANT, controller=9, require={"disk_margin": 0.1})
    assert not unstable.margins.stable and ca.verify(unstable.to_html()).verdict == "NOT STABLE"


def test_a_loop_of_bare_matrices_has_the_timebase_of_its_regions():
    options = {"B": 1, "K": 1}
    assert ca.certify([[0.5]], **options).margins.gain == pytest.approx((0.5, np.inf))
    assert ca.certify([[0.5]], "|z| < 0.9", **options).margins.gain == pytest.approx((0, 1.5))
    undecided = ca.certify([[0.5]], "Re z < 3", **options)
    assert undecided.stable and undecided.margins is None and "need a timebase" in repr(undecided)


def test_an_ideal_pid_controller():
    """The loop (s^2 + s + k) / (s (s + 1)^3) is stable for k < 20/9, by Routh."""
    for k, stable in ((2.2, True), (2.3, False)):
        report = ca.certify(PLANT, controller=control.tf([1, 1, k], [1, 0]))
        assert np.allclose(poles(report), np.sort_complex(np.round(np.roots([1, 3, 4, 2, k]), 7)))
        assert report.stable is stable is report.margins.stable is ca.verify(report).stable


def test_a_cancelled_unstable_pole_is_not_stable():
    assert not ca.certify(control.tf(1, [1, -1]), controller=control.tf([1, -1], [1, 1])).stable


def test_a_transfer_matrix_gets_no_copies_of_its_poles():
    plant = control.tf([[[1], [2]]], [[[1, -1], [1, -1]]])
    assert ca.certify(plant, controller=[[1], [1]]).stable


def test_rounding_is_in_the_form_that_was_given():
    """A double pole at 0.9991 stays inside as two numbers of 12 bits, and not as a polynomial."""
    plant = control.ss(0.5, 1, 0, 0, 0.001)
    factored = signal.ZerosPolesGain([], [0.9991, 0.9991], 0.5, dt=0.001)
    report = ca.certify(plant, controller=factored, rounding="Q2.12")
    assert report.stable and report.controller.poles.tolist() == [4092 / 4096] * 2
    report = ca.certify(plant, controller=factored.to_tf(), rounding="Q2.12")
    assert not report.stable and report.controller.den[0][0].tolist() == [1, -8185 / 4096, 4089 / 4096]
    section = lti.TransferFunction(0.5, z - 0.9991, z)
    assert ca.certify(plant, controller=lti.Series(section, section), rounding="Q2.12").stable


def test_each_gain_of_a_sympy_pid_controller_is_rounded():
    pid = lti.PIDController(1.26, sympy.pi / 10, 0.014, 0.0126, s)
    deployed = ca.certify(PLANT, controller=pid, rounding=2).controller
    assert [deployed.kp, deployed.ki, deployed.kd, deployed.tf] == [
        sympy.Rational(x) for x in ("1.3", "0.31", "0.014", "0.013")
    ]


@pytest.mark.parametrize(
    ("rounding", "gain", "word"),
    [
        ("Q15", 0.3, F(9830, 2**15)),
        ("Q15", -1, F(-1)),
        ("Q1.15", 1 - 2**-15, 1 - F(1, 2**15)),
        ("Q8.8", 127.997, F(32767, 256)),
        ("q8.8", 2.5 / 256, F(2, 256)),
        ("Q15", 1 - 2**-16, None),
        ("Q15", -1 - 2**-15, None),
        ("Q8.8", 128, None),
    ],
)
def test_fixed_point(rounding, gain, word):
    for name, options in (("K", {"K": gain}), ("L", {"K": 0, "L": gain}), ("Dc", {"controller": gain})):
        if word is None:
            with pytest.raises(ControlArgument, match="overflows"):
                ca.certify(SAMPLED, rounding=rounding, **options)
        else:
            system = ca.certify(SAMPLED, rounding=rounding, **options).certificate["system"]
            assert F(system[name][0][0]) == word


def test_the_leading_one_of_a_denominator_is_not_stored():
    report = ca.certify(SAMPLED, controller=control.tf([0.25, 0], [1, -1], 0.1), rounding="Q15")
    assert report.stable and report.controller.den[0][0].tolist() == [1, -1]


@pytest.mark.parametrize(
    ("plant", "options", "error", "message"),
    [
        (PLANT, {"controller": SAMPLED}, ControlArgument, "timebases differ"),
        (SAMPLED, {"controller": control.ss(0.5, 1, 1, 0, 0.2)}, ControlArgument, "timebases differ"),
        (SAMPLED, {"controller": lti.TransferFunction(1, s, s)}, ControlArgument, "timebases differ"),
        (PLANT, {"controller": lti.TransferFunction(1, z, z)}, ControlArgument, "timebases differ"),
        (SAMPLED, {"controller": control.tf([1, 0], 1, 0.1)}, ControlArgument, "not causal"),
        (PLANT, {"controller": [[1, 1]]}, ControlDimension, "must have 1 inputs"),
        (control.ss(-1, 1, 1, 1), {"controller": -1}, ControlArgument, "ill-posed"),
        (SAMPLED, {"controller": 1, "K": 1}, ControlArgument, "leave out K"),
        ([[1]], {"controller": 1}, ControlArgument, "B= and C="),
        (PLANT, {"controller": [PLANT, PLANT]}, ControlArgument, "one plant"),
        ([PLANT] * 3, {"controller": [PLANT, PLANT]}, ControlArgument, "holds 2"),
        ({"a": PLANT}, {"controller": {"b": PLANT}}, ControlArgument, "nothing for"),
        (PLANT, {"controller": control.tf(1, [1e-6, 1]), "rounding": "Q8.8"}, ControlArgument, "leading"),
        (PLANT, {"controller": 1, "rounding": "Q40.40"}, ControlArgument, "rounding must be"),
        (PLANT, {"require": {"disk_margin": 1}}, ControlArgument, "margins of a loop"),
        (PLANT, {"controller": 1, "require": {"phase": 1}}, ControlArgument, "keys of require"),
        (PLANT, {"controller": 1, "require": {"disk_margin": 0}}, ControlArgument, "positive"),
        (PLANT, {"date": "yesterday"}, ControlArgument, "date must be"),
    ],
)
def test_bad_input(plant, options, error, message):
    with pytest.raises(error, match=message):
        ca.certify(plant, **options)
