"""What synthesis prints is true as printed, and what its input says is not lost."""

import re
import warnings
from fractions import Fraction

import control
import numpy as np
import pytest
from control.exception import ControlArgument, ControlDimension

import ctrlalg as ca
from ctrlalg.adapter.synthesis_in_scripts import judge_design
from ctrlalg.synthesis import hinf

TWO_LOOPS = control.ss(-np.eye(2), np.eye(2), np.eye(2), np.eye(2), inputs=["a", "b"], outputs=["p", "q"])


def with_optimum(gain):
    """No control reaches the error ``z = gain w``, so every loop has that norm."""
    return control.ss([], [], [], [[gain, 0], [1, 0]])


@pytest.mark.parametrize("gain", [1 / 3, 2 / 3])
def test_the_bounds_in_a_warning_are_rounded_outward(monkeypatch, gain):
    approach = hinf._Search.approach_optimum
    monkeypatch.setattr(hinf._Search, "approach_optimum", lambda search: not approach(search))
    with pytest.warns(ca.SynthesisWarning) as caught:
        ca.hinfsyn(with_optimum(gain), 1, 1)
    lower, upper = re.search(r"between (\S+) and (\S+),", str(caught[0].message)).groups()
    assert Fraction(lower) <= gain <= Fraction(upper)


@pytest.mark.parametrize("gain", [1 / 3, 2 / 3])
def test_the_bounds_in_the_audit_are_rounded_outward(gain):
    def printed_bound(gamma):
        result = control.ss([], [], [], 0), None, gamma, None
        verdict = judge_design("hinfsyn", (with_optimum(gain), 1, 1), {}, result)
        return Fraction(verdict.remark.split()[-1])

    assert printed_bound(gamma=0.1) <= gain <= printed_bound(gamma=1)


@pytest.mark.parametrize(("name", "labels"), [("w1", ["p", "q"]), ("w2", ["a", "b"]), ("w3", ["p", "q"])])
def test_a_weight_whose_names_are_in_another_order_is_reported(name, labels):
    def design(inputs):
        weight = control.ss([], [], [], np.diag([1, 2]), inputs=inputs)
        return ca.mixsyn(TWO_LOOPS, **{"w1": 1, "w2": 1, name: weight})

    with warnings.catch_warnings(action="error"):
        design(labels)
    with pytest.warns(ca.ControllerWarning, match=f"{name}: .*'{labels[0]}' goes into '{labels[1]}'"):
        design(labels[::-1])


@pytest.mark.parametrize("vector", [[1, 2], (1, 2), np.array([1.0, 2.0])])
def test_a_vector_is_not_guessed_to_weight_the_sum_of_the_signals(vector):
    with pytest.raises(ControlDimension, match=r"w1 is a vector.*np\.diag"):
        ca.mixsyn(TWO_LOOPS, vector, 1)
    assert ca.mixsyn(TWO_LOOPS, [vector], 1).CL.noutputs == 3
    assert ca.mixsyn(TWO_LOOPS, np.diag(vector), 1).CL.noutputs == 4


def test_a_gamma_past_the_range_of_doubles_is_refused():
    with pytest.raises(ControlArgument, match="gamma must be"):
        ca.mixsyn(control.tf(1, [1, 1]), 1, 1, gamma=10**400)
