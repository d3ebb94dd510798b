import math

import control
import numpy as np
import pytest
from flint import arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from ctrlalg.analysis.frequency import peak_gain as module
from ctrlalg.analysis.frequency import response
from ctrlalg.analysis.frequency.bounded_real import is_never_reached
from ctrlalg.analysis.frequency.level_sets import LevelSets
from ctrlalg.analysis.frequency.peak_gain import peak_gain
from ctrlalg.analysis.frequency.witness import bounded_real_witness
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.systems.libraries import read_state_space
from ctrlalg.systems.realization import Realization


def read(system):
    return read_state_space(system, "binary")


def exactly(x):
    return fmpq(*float(x).as_integer_ratio())


def squared_resonance_peak(damping, gain=1):
    square = exactly(damping) ** 2
    return exactly(gain) ** 2 / (4 * square * (1 - square))


def assert_brackets(peak, square, tolerance):
    assert peak.lower**2 <= square <= peak.upper**2
    assert peak.upper <= peak.lower * (1 + exactly(tolerance))


@pytest.fixture(params=["level sets", "Riccati", "better coordinates"])
def route(request, monkeypatch):
    """Send a system of any size down one route, and fail if it leaves it."""
    if request.param == "level sets":
        monkeypatch.setattr(module, "_SMALL_ORDER", 99)
        return
    monkeypatch.setattr(module, "_FEW_CHANNELS", 0)
    monkeypatch.delattr(module, "LevelSets")
    if request.param == "better coordinates":
        monkeypatch.setattr(
            module, "is_never_reached", lambda *args: len(args) == 4 and is_never_reached(*args)
        )


@pytest.mark.parametrize("damping", [0.25, 2.0**-20])
def test_a_narrow_peak_beside_a_wide_one_of_nearly_its_height(systems, route, damping):
    gain = float((squared_resonance_peak(0.5) / squared_resonance_peak(damping)) * (1 + fmpq(1, 1000))) ** 0.5
    peak = peak_gain(read(systems.resonances([0.5, damping], [1, gain])), 1e-6)
    assert_brackets(peak, squared_resonance_peak(damping, gain), 1e-6)
    assert peak.frequency == pytest.approx(2 * math.sqrt(1 - 2 * damping**2), rel=1e-6)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 999), states=st.sampled_from([1, 4, 18]), discrete=st.booleans(), flip=st.booleans()
)
def test_no_frequency_has_a_higher_gain_and_one_has_that(systems, seed, states, discrete, flip):
    G = systems.random(seed, states, 3, 2, discrete)
    if flip:  # Unstable.
        G = control.ss(G.A * (3 if discrete else -1), G.B, G.C, G.D + 1, G.dt)
    peak = peak_gain(read(G), 1e-8)

    def gain(frequency):
        if frequency == math.inf:
            return np.linalg.norm(G.D, 2)
        z = np.exp(1j * frequency) if discrete else 1j * frequency
        return np.linalg.norm(G.C @ np.linalg.solve(z * np.eye(states) - G.A, G.B) + G.D, 2)

    assert gain(peak.frequency) == pytest.approx(float(peak.upper), rel=1e-8)
    assert max(map(gain, np.linspace(0, np.pi if discrete else 60, 200))) <= float(peak.upper) * (1 + 1e-12)


@pytest.mark.parametrize("damping", [2.0**-30, 2.0**-100])
def test_peaks_narrower_than_doubles(systems, damping):
    peak = peak_gain(read(systems.resonances([0.5, 0.125, damping], [1, 1, 1])), 0)
    assert_brackets(peak, squared_resonance_peak(damping), 2.0**-50)


@pytest.mark.parametrize("padding", [0, 20])
def test_a_wrong_guess_does_not_change_the_answer(systems, monkeypatch, padding):
    monkeypatch.setattr(module, "guess_peak", lambda *_, **__: None)
    G = systems.resonances([0.5, 2.0**-8], [1, 1])
    if padding:
        G = control.append(G, systems.random(0, padding, 1, 1) / 64)
    assert_brackets(peak_gain(read(G)), squared_resonance_peak(2.0**-8), 1e-6)


def test_a_difference_of_close_models(systems, monkeypatch):
    monkeypatch.setattr(module, "_FEW_CHANNELS", 0)
    monkeypatch.delattr(module, "LevelSets")
    G = systems.random(2, 10)
    whole, part = peak_gain(read(G)), peak_gain(read(G - G * (1 - 2.0**-30)))
    assert part.lower * 2**30 <= whole.upper and whole.lower <= part.upper * 2**30
    assert peak_gain(read(G - G)).upper == 0


def test_an_unstable_mode_that_no_input_reaches(systems, monkeypatch):
    monkeypatch.setattr(module, "_FEW_CHANNELS", 0)
    monkeypatch.delattr(module, "LevelSets")
    G = control.append(systems.resonances([0.25], [1]), control.ss(1, 0, 1, 0))
    assert_brackets(peak_gain(read(G)), squared_resonance_peak(0.25), 1e-6)


def test_exact_and_algebraic_data():
    import sympy

    matrices = (read_matrix(x, "M").exact for x in (-sympy.sqrt(2), "1/3", 1, 0))
    assert_brackets(peak_gain(Realization.of_matrices(*matrices)), fmpq(1, 18), 1e-6)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_level_just_below_the_peak_is_refused(systems, discrete):
    system = read(systems.random(5, 4, discrete=discrete))
    peak = peak_gain(system)
    below, above = peak.lower * (1 - fmpq(1, 2**24)), peak.upper * (1 + fmpq(1, 2**24))
    with proof_context():
        assert is_never_reached(system, above, 53) and not is_never_reached(system, below, 53)
        gains = [response.Response(system).gain(t) for t in LevelSets(system).sample_points(below)]
        assert any(gain > arb(below) for gain in gains)


def test_a_gain_is_enclosed_even_by_a_rough_solution(monkeypatch):
    monkeypatch.setattr(response, "_MOST_STEPS", 1)
    monkeypatch.setattr(
        response, "invert", lambda _, M: (type(M).identity(1).scaled(-1), 1 / M.entry(0, 0).real)
    )
    with proof_context():
        gain = response.Response(read(control.ss(-1, 1, 1, 0))).try_gain(0.0, 64)
    assert gain.contains(1) and not gain.contains(1.01)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("room_bits", [2, 20])
def test_a_witness_is_short_and_passes_an_independent_check(systems, discrete, room_bits):
    G = systems.rescaled(systems.random(7, 5, discrete=discrete), [0, 30, -30, 5, 0])
    G = control.append(G, control.ss(-0.5, 0, 0, 0, G.dt))  # with a hidden state
    peak = peak_gain(read(G))
    level = exactly(peak.upper * (1 + fmpq(1, 2**room_bits)))
    P = bounded_real_witness(read(G), level).raw
    blocks = (G.A, G.B), (np.eye(6), 0 * G.B), (G.C, G.D), (0 * G.B.T, np.eye(3))
    step, x, y, u = (systems.rational(np.hstack(pair)) for pair in blocks)
    if discrete:
        change = step.transpose() * P * step - x.transpose() * P * x
    else:
        change = step.transpose() * P * x + x.transpose() * P * step
    supply = u.transpose() * u * level**2 - y.transpose() * y
    for definite in (P, supply - change):
        assert definite == definite.transpose()
        assert all(c > 0 for c in (-definite).charpoly().coeffs())
    significant = [str(abs(x * 10**60)).rstrip("0") for x in P.entries()]
    assert all(digits.isdigit() for digits in significant if digits)
    assert 10 ** max(map(len, significant)) <= 2 ** (room_bits + 28)
    assert bounded_real_witness(read(G), peak.lower) is None


def test_an_unstable_system_has_no_witness():
    assert bounded_real_witness(read(control.ss(1, 1, 1, 0)), fmpq(2)) is None
