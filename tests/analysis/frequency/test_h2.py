import control
import numpy as np
import pytest
from flint import arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.analysis.frequency import h2
from ctrlalg.analysis.frequency.gramian import ControllabilityGramian, ScaledGramian, exact_midpoint, trace
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure
from ctrlalg.reading.operands import Floats
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.libraries import read_state_space


def without_kernel(system):
    return h2.h2_norm(read_state_space(system, "binary"))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 999),
    states=st.integers(1, 5),
    discrete=st.booleans(),
    spread=st.sampled_from([0, 90]),
)
def test_the_norm_is_the_nearest_double_in_any_units(systems, seed, states, discrete, spread):
    G = systems.random(seed, states, discrete=discrete)
    C, D = systems.rational(G.C), systems.rational(G.D)
    energy = C * systems.gramian(G.A, G.B, discrete) * C.transpose() + D * D.transpose()
    with precision(300):
        expected = float(arb(energy[0, 0] + energy[1, 1]).sqrt())
    G = systems.rescaled(G, np.random.default_rng(seed).integers(-spread, spread + 1, states))
    assert without_kernel(G) == ca.norm(G, floats="binary") == expected


@pytest.mark.parametrize("states", [3, 20])
def test_a_difference_of_close_models_keeps_every_digit(systems, states):
    G = systems.random(1, states)
    assert without_kernel(G - G) == 0
    assert without_kernel(G - G * (1 - 2.0**-48)) == without_kernel(G) * 2.0**-48


def test_a_feedthrough_remains_where_the_states_cancel(systems):
    G = systems.random(1, 3, 1, 1, discrete=True)
    assert without_kernel(G - G + 2.0**-400) == 2.0**-400


def test_the_energy_holds_for_the_worst_gramian_in_the_ball():
    # W = I + d u u' with the unit vector u along C.
    W = ScaledGramian(DigitEnclosure.identity(2), arb(0.25), np.zeros(2, dtype=np.int64), 1)
    with precision(100):
        energy = h2._output_energy(Floats(np.array([[3.0, 4.0]])), W, 80)
    assert end_points(energy)[1] >= fmpq(125, 2)


def test_the_trace_holds_for_a_multiple_of_the_identity_in_the_ball():
    with precision(100):
        assert trace(DigitEnclosure.identity(4).widened(arb(1))).contains(6)


def test_the_distance_of_a_gramian_holds_if_every_entry_errs_alike(monkeypatch):
    with proof_context():
        gramian = ControllabilityGramian(
            read_state_space(control.ss(-np.eye(3), np.ones((3, 1)), np.ones((1, 3)), 0)), 60
        )
        ball = ScaledEnclosure(DigitEnclosure.identity(3), arb(1), np.zeros((3, 3), dtype=np.int64), True)
        monkeypatch.setattr(
            "ctrlalg.equations.certified.rising_precision.RisingPrecision.narrow", lambda *_: ball
        )
        enclosure = gramian.enclose(60)
    assert exact_midpoint(enclosure.mid).trace() == 3
    assert enclosure.distance >= 3  # The norm of a matrix of ones.
