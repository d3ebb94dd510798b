"""The enclosures behind the norms hold the exact values, also when what is proposed is off by 2^-k."""

import control
import pytest
from flint import arb, fmpq

from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.analysis.frequency import definite_factor, hankel
from ctrlalg.analysis.frequency.gramian import ControllabilityGramian
from ctrlalg.analysis.frequency.peak_gain import peak_gain
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.libraries import read_state_space

SWEEP = pytest.mark.parametrize("k", [2, 8, 20, 40, 70])


@SWEEP
@pytest.mark.parametrize("is_larger", [True, False])
def test_hankel_values_hold_for_a_factor_with_any_defect(monkeypatch, k, is_larger):
    def spoiled_factor(P, bits):
        F, steps, defect = definite_factor.factor(P, bits)
        with precision(bits + 32):
            F = F + F.scaled(-k) if is_larger else F - F.scaled(-k)
            return F, steps, ((1 + defect) * (1 + arb(2) ** -k) ** 2 - 1).upper()

    monkeypatch.setattr(hankel, "factor", spoiled_factor)
    system = read_state_space(control.ss(-3, 1, 1, 0))  # Both Gramians are 1/6.
    with proof_context(), precision(300):
        (square,) = hankel._squares(
            (ControllabilityGramian(system, 200), ControllabilityGramian(system.transposed(), 200)), -160, 200
        )
    low, high = end_points(square)
    assert low <= fmpq(1, 36) <= high


def test_a_hankel_value_is_within_one_unit_of_all_its_ball_or_refused():
    outcomes = set()
    for k in range(10, 70):
        with precision(200):
            square = arb(9, 2.0**-k)
            try:
                (value,) = hankel._rounded_roots([square])
            except Breakdown:
                outcomes.add("refused")
                continue
            outcomes.add("rounded")
            assert abs(square.sqrt() - value) <= 2.0**-51
    assert outcomes == {"refused", "rounded"}


@pytest.mark.parametrize("k", [1, 10, 26, 27, 40, 70, 200])
@pytest.mark.parametrize("states", [0, 1])
def test_a_peak_gain_just_above_a_double_is_enclosed(k, states):
    """The row [1, 2^-k] has the gain sqrt(1 + 4^-k). With a state, that is the gain at frequency 0."""
    row = [[1, 2.0**-k]]
    system = control.ss(-1, row, 1, 0) if states else control.ss([], [], [], row)
    peak = peak_gain(read_state_space(system, floats="binary"))
    assert peak.lower**2 <= 1 + fmpq(1, 4**k) <= peak.upper**2
