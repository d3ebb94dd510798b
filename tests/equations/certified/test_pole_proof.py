"""The poles of large and structured loops: proved, or with a warning that says how far."""

import control
import numpy as np
import pytest
import scipy.linalg
from flint import arb_mat
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import ctrlalg as ca
from ctrlalg.equations.certified import closed_loop, pole_proof
from ctrlalg.equations.certified.delay_lines import without_delays
from ctrlalg.equations.certified.pole_structure import Graph, Part, distinct_parts
from ctrlalg.equations.certified.solve import solve_riccati
from ctrlalg.reading.riccati_equation import read_riccati
from ctrlalg.runtime.precision import precision

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _no_last_resort(request, monkeypatch):
    if "last_resort" not in request.node.name:
        monkeypatch.delattr(pole_proof.PoleProof, "_by_polynomial")


def matched(poles, true, error=2.0**-39, floor=0):
    true = np.asarray(true)
    misses = abs(poles[:, None] - true) > error * np.maximum(abs(true), floor)
    return len(poles) == len(true) and not misses[linear_sum_assignment(misses)].any()


def slow_poles(A, B, solution, bits=600):
    """The roots of the characteristic polynomial, from a long gain."""
    with precision(bits):
        F = arb_mat(A.tolist()) - arb_mat(B.tolist()) * solution.gain.enclosure(bits // 4)
        return np.array([complex(z) for z in F.mid().eig(algorithm="approx")])


def delayed(plant, inputs, delays):
    """Put a line of so many samples before each input."""
    A = scipy.linalg.block_diag(plant, *(np.eye(d, k=1) for d in delays))
    B, start = np.zeros((len(A), len(delays))), len(plant)
    for k, d in enumerate(delays):
        A[: len(plant), start], B[start + d - 1, k] = inputs[:, k], 1
        start += d
    return A, B


@pytest.mark.parametrize(("order", "delays"), [(1, [40]), (3, [70]), (4, [15, 30]), (45, [9, 9])])
def test_input_delays_add_poles_at_zero(order, delays):
    rng = np.random.default_rng(order)
    plant = rng.standard_normal((order, order)) / (2 * order) ** 0.5
    inputs = rng.standard_normal((order, len(delays)))
    A, B = delayed(plant, inputs, delays)
    # The weight on each state of a line acts as one more on its input.
    true = control.dlqr(plant, inputs, np.eye(order), np.diag(1.0 + np.array(delays)))[2]
    poles = ca.dlqr(A, B, np.eye(len(A)), np.eye(len(delays)))[2]
    assert (poles == 0).sum() == sum(delays)
    assert matched(poles, [*true, *[0] * sum(delays)], 1e-9, 1)


def test_an_estimator_of_a_delayed_plant():
    A, B = delayed(np.array([[0.9]]), np.ones((1, 1)), [45])
    poles = ca.dlqe(A, B, np.eye(46)[:1], 1, 1)[2]
    assert matched(poles, [ca.dlqr(0.9, 1, 1, 1)[2][0], *[0] * 45])


@pytest.mark.parametrize("weighted", [False, True])
def test_a_delay_between_two_lags(weighted):
    A = np.eye(44, k=1)
    A[0, 0], A[-1, -1], unit = 0.9, 0.5, np.eye(44)
    E = 2 * unit if weighted else None
    scale = 2 if weighted else 1
    poles = ca.dare(scale * A, scale * unit[:, -1:], np.diag(unit[0]), 1, E=E)[1]
    true = ca.dlqr([[0.9, 1], [0, 0.5]], [[0], [1]], np.diag([1, 0]), 1)[2]
    assert matched(poles, [*true, *[0] * 42])


@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_what_is_claimed_of_the_poles_at_zero_holds_for_any_weights(seed):
    rng = np.random.default_rng(seed)
    A, B = delayed(rng.integers(-3, 4, (2, 2)) / 4, rng.integers(-2, 3, (2, 2)), rng.integers(1, 3, 2))
    size = len(A)
    A, B = A * rng.integers(1, 3, (size, 1)), B * 3 + (rng.random(B.shape) < 0.05)
    if seed % 2:
        A, B = A.T, np.eye(size)[:, :2]
    root = np.eye(size + 2) + (rng.random((size + 2, size + 2)) < 0.06)
    W = root.T @ root + np.eye(size + 2)
    equation = read_riccati(True, A, B, W[:size, :size], W[size:, size:], W[:size, size:])
    try:
        F = A - B @ np.asarray(solve_riccati(equation).gain)
    except ca.NoStabilizingSolutionError:
        assume(False)
    true = np.poly(F)
    zeros = Graph(equation).poles_at_zero(Part(np.arange(size), np.arange(2)))
    assert np.allclose(true[size + 1 - zeros :], 0, atol=1e-10)
    if (shorter := without_delays(equation)) is not None:
        found = np.poly(solve_riccati(shorter).poles)
        assert np.allclose(np.pad(found, (0, size + 1 - len(found))), true, atol=1e-10)


def test_twin_axes_with_triple_poles():
    A, B, Q = (np.kron(np.eye(15), M) for M in (np.eye(3, k=1), np.eye(3)[:, -1:], np.diag([1, 3, 3])))
    assert matched(ca.lqr(A, B, Q, np.eye(15))[2], [-1] * 45)


@pytest.mark.parametrize("changed", "ABQRSE")
def test_axes_are_twins_only_if_all_their_data_agree(changed):
    axis = {"A": [[0, 1], [0, 0]], "B": [[0], [1]], "Q": np.diag([1, 2]), "R": [[1]], "S": [[0], [0.25]]}
    axis["E"] = np.eye(2)
    other = {**axis, changed: 2 * np.array(axis[changed])}
    data = [scipy.linalg.block_diag(axis[name], other[name], axis[name]) for name in axis]
    equation = read_riccati(False, *data)
    parts = distinct_parts(equation, Graph(equation).parts(np.ones(6, dtype=bool)))
    assert [(part.states.tolist(), copies) for part, copies in parts] == [([0, 1], 2), ([2, 3], 1)]


def test_a_jordan_block_hidden_among_many_poles_needs_no_traces(monkeypatch):
    monkeypatch.delattr(pole_proof, "remaining_polynomial")
    modes, H = np.arange(26) / 4 + 2, scipy.linalg.hadamard(32)
    A = scipy.linalg.block_diag(-np.diag(modes), np.eye(6, k=1) - np.eye(6))
    X = ca.care_solution(H @ A @ H / 32, H[:, :26], np.eye(32) / 32, np.eye(26), method="certified")
    assert matched(X.poles, [*-np.hypot(modes, 1), *[-1] * 6])


@pytest.mark.parametrize("weighted", [False, True])
def test_poles_in_the_basis_of_a_solver_beyond_doubles(monkeypatch, weighted):
    monkeypatch.delattr(pole_proof.PoleProof, "_by_parts")
    rng, unit = np.random.default_rng(0), np.eye(32)
    A, B = rng.integers(-4, 5, (32, 32)) + 4 * unit, rng.integers(-4, 5, (32, 1)) + 0.0
    E = unit + weighted * np.eye(32, k=1)
    X = solve_riccati(read_riccati(False, E @ A, E @ B, unit, E=E if weighted else None))
    assert matched(X.poles, slow_poles(A, B, X))


def test_axes_that_only_the_cost_joins_are_not_split():
    # In the sum and the difference of the two axes, the weights are 4 and 2 on the first state.
    axis, unit = np.eye(6, k=1) - 2 * np.eye(6), np.eye(6)
    A, B = np.kron(np.eye(2), axis), np.kron(np.eye(2), unit[:, :1])
    Q = np.kron([[3, 1], [1, 3]], np.diag(unit[0]))
    with ca.limits(proved_poles=1):
        poles = solve_riccati(read_riccati(False, A, B, Q)).poles
    assert matched(poles, [-(8**0.5), -(6**0.5), *[-2] * 10])


@pytest.mark.parametrize("disguised", [False, True])
def test_a_long_uncontrollable_jordan_block(disguised):
    unit = np.eye(50)
    U = unit + disguised * np.diag(np.random.default_rng(0).integers(-1, 2, 49), -1)
    inverse = np.rint(np.linalg.inv(U))
    A = U @ (np.eye(50, k=1) - 2 * unit) @ inverse
    assert matched(ca.lqr(A, U[:, :1], inverse.T @ inverse, 1)[2], [-(5**0.5), *[-2] * 49])


@pytest.mark.parametrize(("discrete", "mode", "pole"), [(False, -2, -2), (False, 2, -2), (True, 2, 0.5)])
def test_modes_that_the_cost_does_not_see_stay_or_are_mirrored(discrete, mode, pole):
    A = np.eye(42, k=1) / 4 + mode * np.eye(42)
    assert matched(solve_riccati(read_riccati(discrete, A, np.eye(42), 0 * A)).poles, [pole] * 42)


def chain_of_lags(size):
    """With 1 / (s + 1)^n and unit weights, the poles solve (1 - s^2)^n = -1."""
    unit = np.eye(size)
    true = -np.sqrt(1 - np.exp(1j * np.pi * (2 * np.arange(size) + 1) / size))
    return (np.eye(size, k=1) - unit, unit[:, -1:], np.diag(unit[0]), 1), true


@pytest.mark.parametrize("stabilizing", [True, False])
@pytest.mark.parametrize(
    ("discrete", "mode", "lag", "true"),
    [(False, 1, -1.5, [-1] * 6 + [-2.5]), (True, 2, 1, [0.5] * 6 + [3 - 8**0.5])],
)
def test_an_unweighed_jordan_block_on_the_wrong_side_takes_part_of_the_gain(
    discrete, mode, lag, true, stabilizing
):
    if not stabilizing:
        mode, true = (1 / mode, 1 / np.array(true)) if discrete else (-mode, -np.array(true))
    A = scipy.linalg.block_diag(scipy.linalg.companion(np.poly([mode] * 6)), lag)
    B, Q = np.eye(7)[:, [0]] + np.eye(7)[:, [6]], np.diag([0] * 6 + [4])
    solve = ca.dare_solution if discrete else ca.care_solution
    assert matched(solve(A, B, Q, 1, stabilizing=stabilizing, method="certified").poles, true, 1e-12, 1)


def test_ill_conditioned_poles_are_proved():
    problem, true = chain_of_lags(50)
    assert matched(ca.lqr(*problem)[2], true)


@pytest.mark.parametrize("size", [42, 70])
def test_the_warning_tells_how_many_digits_hold(monkeypatch, size):
    monkeypatch.setattr(pole_proof, "_MOST_WORK", 0)
    monkeypatch.setattr(pole_proof.EnclosedSpectrum, "refine", lambda *_: None)
    problem, true = chain_of_lags(size)
    with pytest.warns(ca.PoleAccuracyWarning, match=rf"proved_poles={size}") as caught:
        poles = ca.lqr(*problem)[2]
    (warning,) = caught
    assert warning.filename == __file__ and (poles.real < 0).all()
    assert not warning.message.digits or matched(poles, true, 10.0**-warning.message.digits)
    assert warning.message.digits < 12


@pytest.mark.parametrize(("error", "digits"), [(2e-6, 5), (6e-6, 4), (0.06, 0), (np.inf, 0), (np.nan, 0)])
def test_the_digits_leave_room_for_moving_a_pole_to_its_side(error, digits):
    assert closed_loop._accuracy_warning(error, 50).digits == digits


def test_the_last_resort_serves_up_to_the_limit(monkeypatch):
    monkeypatch.setattr(pole_proof.EnclosedSpectrum, "refine", lambda *_: None)
    problem, true = chain_of_lags(42)
    with ca.limits(proved_poles=42):
        assert matched(ca.lqr(*problem)[2], true)


def test_a_stiff_plant_with_close_poles():
    rng = np.random.default_rng(0)
    rates = np.concatenate([1 + 2.0**-30 * np.arange(6), 10.0 ** np.arange(1, 9)])
    V = np.linalg.qr(rng.standard_normal((14, 14)))[0]
    A, B = -V @ np.diag(rates) @ V.T, rng.standard_normal((14, 1))
    solution = solve_riccati(read_riccati(False, A, B, np.eye(14), floats="binary"))
    assert matched(solution.poles, slow_poles(A, B, solution))
