"""What synthesis prints is true as printed, and what its input says is not lost."""

import re
from fractions import Fraction

import control
import pytest

import ctrlalg as ca
from ctrlalg.adapter.synthesis_in_scripts import judge_design
from ctrlalg.synthesis import hinf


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
