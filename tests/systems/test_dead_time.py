"""The delays of the argument, the plant and the controller add up, exactly."""

from dataclasses import replace
from fractions import Fraction

import control
import pytest
import sympy
from control.exception import ControlArgument
from flint import fmpq
from sympy.physics.control import TransferFunction

import ctrlalg as ca
from ctrlalg.systems.arguments import Given, read_loop
from ctrlalg.systems.libraries import read_model
from ctrlalg.systems.timebase import ASSUMED


def lag(dt=0, delay=0):
    return replace(read_model(control.tf(1, [1, 0.5], dt)), delay=fmpq(delay))


def delay_of(plant, controller=1, delay=None):
    given = Given(plant, {"controller": controller}, delay=delay)
    return read_loop(given, ASSUMED, None, "auto", None).delay


@pytest.mark.parametrize(
    ("plant", "controller", "delay", "total"),
    [
        (lag(), 1, None, 0),
        (lag(), 1, 0, 0),
        (lag(), 1, 0.6, fmpq(3, 5)),
        (lag(delay=2), lag(delay=3), Fraction(1, 3), fmpq(16, 3)),
        (lag(0.1), 1, 3 * 0.1, fmpq(3, 10)),
        (lag(0.1, 1), lag(True, 2), 0.3, fmpq(15, 10)),
        (lag(True), 1, 4, 4),
    ],
)
def test_delays_add_up(plant, controller, delay, total):
    assert delay_of(plant, controller, delay) == total


@pytest.mark.parametrize("delay", [-1, True, 1j, [1, 2], sympy.Symbol("T"), sympy.pi, float("nan")])
def test_a_bad_delay_is_refused(delay):
    with pytest.raises((ControlArgument, ValueError), match="delay"):
        delay_of(lag(), 1, delay)


@pytest.mark.parametrize(("dt", "delay"), [(0.1, 0.25), (True, 0.5), (0.1, 0.3000000001), (1, 1e-20)])
def test_a_sampled_delay_is_whole_samples(dt, delay):
    with pytest.raises(ControlArgument, match="whole number"):
        delay_of(lag(dt), 1, delay)


def test_what_cannot_honour_a_delay_refuses_it():
    with pytest.raises(ControlArgument, match="dead time"):
        ca.stability(lag(delay=1), controller=1)
    with pytest.raises(ControlArgument, match="dead time"):
        ca.stable_range(lag(), "k", controller=lag(delay=1))


def test_without_feedback_a_delay_moves_no_pole():
    result = ca.stability(lag(delay=1))
    assert result.stable and any("dead time" in note for note in result.notes)


@pytest.mark.parametrize("T", [1, 0.6, sympy.Rational(3, 5), -2, sympy.Symbol("T")])
def test_an_exponential_points_to_the_argument(T):
    s = sympy.Symbol("s")
    with pytest.raises(ControlArgument, match="delay="):
        ca.loop_margins(TransferFunction(sympy.exp(-T * s), s + 1, s))
    with pytest.raises(ControlArgument, match="delay="):
        ca.certify(TransferFunction(1, s + 1, s), controller=TransferFunction(sympy.exp(-T * s), 1, s))
