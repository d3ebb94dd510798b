import control
import numpy as np
import pytest
from flint import arb, fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.analysis.frequency import hankel
from ctrlalg.analysis.frequency.gramian import ScaledGramian
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.runtime.precision import precision


def roots_of_eigenvalues(product):
    """From the exact characteristic polynomial, with the floor applied."""
    with precision(200):
        roots = product.charpoly().numer().complex_roots()
        values = sorted((float(z.real.sqrt()) for z, times in roots for _ in range(times)), reverse=True)
    return np.array([value * (value >= values[0] * 2.0**-80) for value in values])


def assert_within_one_unit(found, expected):
    assert found.dtype == float and ((found == 0) == (expected == 0)).all()
    assert (np.abs(found - expected) <= np.spacing(expected)).all()


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 999),
    states=st.integers(1, 5),
    discrete=st.booleans(),
    spread=st.sampled_from([0, 90]),
)
def test_values_agree_with_exact_ones_in_any_units(systems, seed, states, discrete, spread):
    G = systems.random(seed, states, discrete=discrete)
    expected = roots_of_eigenvalues(
        systems.gramian(G.A, G.B, discrete) * systems.gramian(G.A.T, G.C.T, discrete)
    )
    G = systems.rescaled(G, np.random.default_rng(seed).integers(-spread, spread + 1, states))
    assert_within_one_unit(ca.hsvd(G, floats="binary"), expected)


@pytest.mark.parametrize("states", [16, 30])
def test_values_are_right_down_to_the_floor(states):
    # Both Gramians are the Cauchy matrix 1 / (i + j).
    rates = range(8, 8 + states)
    G = control.ss(-np.diag(rates), np.ones((states, 1)), np.ones((1, states)), 0)
    W = fmpq_mat([[fmpq(1, i + j) for j in rates] for i in rates])
    expected = roots_of_eigenvalues(W * W)
    assert expected[-1] == 0 and expected[expected > 0][-1] < 1e-22
    assert_within_one_unit(ca.hsvd(G), expected)


@pytest.mark.parametrize("gap", [0, 2.0**-50, 2.0**-30])
def test_equal_and_nearly_equal_values(systems, gap):
    G = systems.random(3, 10, 1, 1)
    single = ca.hsvd(G)
    twins = ca.hsvd(control.append(G, control.ss(G.A, G.B, G.C, 0) * (1 + gap)), floats="binary")
    assert np.allclose(twins, np.sort([*single, *single * (1 + gap)])[::-1], rtol=5e-16, atol=0)


def test_lightly_damped_modes_have_close_pairs_of_values(systems):
    modes = systems.resonances([2.0**-22] * 10, [1] * 10)
    G = control.ss(modes.A, modes.B.sum(axis=1, keepdims=True), modes.C.sum(axis=0), 0)
    assert np.allclose(ca.hsvd(G), 2.0**20, rtol=1e-5)


def test_a_delay_has_only_ones_and_a_zero_system_only_zeros(systems):
    assert ca.hsvd(control.tf(1, [1] + [0] * 20, 1)).tolist() == [1] * 20
    G = systems.random(0, 3)
    assert ca.hsvd(G - G).tolist() == [0] * 6
    assert ca.hsvd(control.tf(2, 1)).shape == (0,)


class Loose:
    """A scalar Gramian that may be anywhere from 3 to 5."""

    def enclose(self, bits):
        return ScaledGramian(DigitEnclosure.identity(1).scaled(2), arb(1), np.zeros(1, dtype=np.int64), 0)


def test_the_squares_hold_for_all_gramians_in_their_balls():
    with precision(96):
        (square,) = hankel._squares((Loose(), Loose()), -40, 100)
    low, high = end_points(square)
    assert low <= 9 and high >= 25


def test_a_large_system_gets_its_leading_values_and_a_warning():
    poles = -np.arange(1.0, 25)
    plant = control.ss(np.diag(poles), np.ones((24, 1)), np.ones((1, 24)), 0)
    whole = ca.hsvd(plant)
    with ca.limits(multiprecision_order=20), pytest.warns(ca.HankelFloorWarning, match=r"2\^-32") as caught:
        leading = ca.hsvd(plant)
    is_above = whole > caught[0].message.floor * whole[0]
    assert 0 < is_above.sum() < np.count_nonzero(whole)
    assert leading == pytest.approx(np.where(is_above, whole, 0), rel=2.0**-51, abs=0)
    with ca.limits(multiprecision_order=20, hankel_order=23), pytest.raises(ca.LimitExceededError):
        ca.hsvd(plant)
