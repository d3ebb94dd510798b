"""Zeros by structure and by cancellation, small entries, and changes of units."""

from fractions import Fraction
from math import comb

import control
import numpy as np
import pytest
from scipy.linalg import block_diag

import ctrlalg as ca
from ctrlalg.equations.certified.refinement import GAIN, SOLUTION
from ctrlalg.equations.certified.riccati import BalancedRiccati, _Zeros
from ctrlalg.equations.certified.rising_precision import RisingPrecision, proof_context
from ctrlalg.equations.certified.zeros import LinearZeros
from ctrlalg.equations.linear.solve import solve_exact
from ctrlalg.equations.results.solution import value_of
from ctrlalg.numerics.enclosures.interface import power_of_two
from ctrlalg.reading.linear_equation import read_linear
from ctrlalg.reading.riccati_equation import read_riccati


def sparse(rng, rows, columns, density):
    return rng.uniform(0.1, 0.3, (rows, columns)) * (rng.random((rows, columns)) < density)


def same_bits(first, second):
    return first.tobytes() == second.tobytes()


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", ["plain", "with E", "Sylvester"])
def test_linear_zeros_are_zeros_of_the_exact_solution(discrete, form):
    rng, found = np.random.default_rng(1), 0
    for _ in range(12):
        A, B = (sparse(rng, 6, 6, 0.2) - (not discrete) * np.eye(6) for _ in "AB")
        C = sparse(rng, 6, 6, 0.04)
        if form == "Sylvester":
            equation = read_linear(discrete, A, B, C)
        else:
            E = np.eye(6) + sparse(rng, 6, 6, 0.1) if form == "with E" else None
            equation = read_linear(discrete, A, C + C.T, None, E)
        zeros, true = LinearZeros(equation)(), np.asarray(solve_exact(equation)) == 0
        assert not (zeros & ~true).any()
        assert form == "with E" or (zeros == true).all()
        found += zeros.sum()
    assert found > 50


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("descriptor", [False, True])
def test_riccati_zeros_are_zeros_of_the_enclosure_without_them(discrete, descriptor):
    rng, found = np.random.default_rng(2), 0
    for _ in range(25):
        A = sparse(rng, 6, 6, 0.1) - (not discrete) * np.eye(6)
        C, R = sparse(rng, 3, 6, 0.25), sparse(rng, 3, 3, 0.1)
        E = np.eye(6) + sparse(rng, 6, 6, 0.06) if descriptor else None
        B, S = sparse(rng, 6, 3, 0.2), sparse(rng, 6, 3, 0.03) / 8
        equation = read_riccati(discrete, A, B, C.T @ C, np.eye(3) + R + R.T, S, E)
        with proof_context():
            enclosures = RisingPrecision(BalancedRiccati(equation))
            assert enclosures.prove(53)
            for index in (SOLUTION, GAIN):
                enclosure = enclosures.narrow(index, power_of_two(-200))
                balls = enclosure._replace(zeros=None).balls()
                assert all(balls[i, j].contains(0) for i, j in np.argwhere(enclosure.zeros()).tolist())
                found += enclosure.zeros().sum()
    assert found > 300


def test_zeros_by_structure_need_no_refinement(backend):
    # Twin axes, and a stable filter on both that the cost does not see.
    axis = np.array([[0, 1], [-0.3, 0.1]])
    A = block_diag(axis, axis, -0.7)
    A[4, :4] = 0.2
    B = np.vstack([block_diag([[0], [0.9]], [[0], [0.9]]), [[0.1, 0]]])
    X = ca.care_solution(A, B, np.diag([0.3, 0.1, 0.3, 0.1, 0]), method="certified")
    alone = ca.care_solution(axis, [[0], [0.9]], np.diag([0.3, 0.1]), method="certified")
    assert same_bits(np.asarray(X), block_diag(np.asarray(alone), np.asarray(alone), 0.0))
    assert same_bits(np.asarray(X.gain)[:, :4], block_diag(np.asarray(alone.gain), np.asarray(alone.gain)))
    assert value_of(X).enclosure().radius > power_of_two(-150)


def test_a_disturbance_state_that_acts_on_nothing_has_no_gain_and_needs_no_refinement(backend):
    # State 1 is a disturbance, which drives the plant and a filter that only the cost sees.
    A = [[0.3, 0.7, 0], [0, -0.1, 0], [0, 0.9, -0.6]]
    gain = ca.care_solution(A, [[0.2], [0], [0]], np.eye(3), method="certified").gain
    assert (np.asarray(gain) != 0).tolist() == [[True, True, False]]
    assert value_of(gain).enclosure().radius > power_of_two(-150)


@pytest.mark.parametrize("pole", [1.0, 2.0**-40])
def test_an_unseen_mode_that_is_barely_unstable_is_not_ignored(pole):
    K, X, _ = ca.lqr(np.diag([-1, pole]), np.eye(2), np.diag([3, 0]), np.eye(2), floats="binary")
    assert K.tolist() == X.tolist() == [[1, 0], [0, 2 * pole]]
    equation = read_riccati(False, np.diag([-1, pole]), np.eye(2), np.diag([3, 0]), floats="binary")
    with proof_context():
        enclosures = RisingPrecision(BalancedRiccati(equation))
        K = enclosures.latest()[GAIN].mid
        # With so wide a radius the mode seems to get no feedback.
        zeros = _Zeros(enclosures.balanced, K, K.norm(), enclosures.proved.loop)
        assert not zeros.of_solution()[1, 1]


@pytest.mark.parametrize("size", [14, 40])
def test_lags_in_series(size):
    A, B = 0.01 * np.eye(size, k=-1) - np.eye(size), np.eye(size, 1)
    true = [[comb(i + j, i) / (2 * 200 ** (i + j)) for j in range(size)] for i in range(size)]
    assert ca.gram(control.ss(A, B, B.T, 0), "c").tolist() == true


@pytest.mark.parametrize("discrete", [False, True])
def test_a_long_cascade_needs_no_more_bits_than_a_short_one(discrete):
    size, solve = 60, ca.dlyap_solution if discrete else ca.lyap_solution
    shift, Q = np.eye(size, k=-1), np.diag(np.eye(size)[0])
    X = solve(0.3 * shift / 2**11 - 0.7 * np.eye(size), Q, floats="binary", method="certified")
    plain = solve(0.3 * shift - 0.7 * np.eye(size), Q, floats="binary", method="certified")
    units = -11 * np.arange(size)
    expected = np.ldexp(np.asarray(plain), units[:, None] + units)
    normal = np.abs(expected) > 1e-300
    assert np.asarray(X)[normal].tolist() == expected[normal].tolist()
    assert value_of(X).enclosure().radius > power_of_two(-300)


@pytest.mark.parametrize("floats", ["binary", "decimal"])
def test_data_that_span_all_doubles_need_no_finer_solver(floats):
    A, Q = np.eye(20, k=1) + np.eye(20, k=-1) - 3 * np.eye(20), np.eye(20)
    B = block_diag(1e30 * Q, 1e-300 * Q)
    with ca.limits(multiprecision_order=1, exact_order=1):
        X = ca.lyap(block_diag(A, A), block_diag(A, A), B, floats=floats)
    assert same_bits(X[20:, 20:], ca.lyap(A, 1e-300 * Q, floats=floats))


@pytest.mark.parametrize("weight", [1e-55, 1e-300, 1e-320])
def test_a_decoupled_state_with_a_tiny_weight(backend, weight):
    K, X, _ = ca.lqr(-np.diag([3.0, 7.0]), np.eye(2), np.diag([1, weight]), np.eye(2))
    assert K[1, 1] == X[1, 1] == float(Fraction(str(weight)) / 14)


def test_a_weakly_driven_state_keeps_its_gain(backend):
    K, _, _ = ca.lqr(-np.eye(2), [[1], [1e-200]], np.diag([3, 2]), 1)
    assert K.tolist() == [[1, 2 / (3 * 10**200)]]


def test_zeros_by_cancellation(backend):
    # Two equal lags share an input, and a third follows their difference.
    A = np.array([[-0.3, 0, 0], [0, -0.3, 0], [0.7, -0.7, -0.9]])
    B = np.array([[0.6], [0.6], [0]])
    expected = block_diag(np.full((2, 2), 0.6), 0.0)
    assert same_bits(ca.gram(control.ss(A, B, B.T, 0), "c"), expected)
    K, X, _ = ca.lqr(A.T, [[0.1], [0], [0]], B @ B.T, 1)
    assert same_bits(X[2], np.zeros(3)) and K[0, 2] == 0 and K[0, 0] == K[0, 1] > 0


def test_an_entry_under_the_floor_is_zero_however_small_the_radius(backend):
    Q = np.array([[1, 2.0**-170], [2.0**-170, 1]])
    X = ca.lyap_solution(-np.eye(2) / 2, Q, floats="binary", method="certified")
    X.enclosure(200)
    assert np.asarray(X).tolist() == [[1, 0], [0, 1]]


def banded(rng, size, coupling):
    """A stable matrix whose solutions decay, through the floor if `coupling` is small."""
    neighbours = np.eye(size, k=1) + np.eye(size, k=-1)
    return np.diag(-rng.uniform(0.3, 0.8, size)) + coupling * neighbours * rng.standard_normal((size, size))


@pytest.mark.parametrize("coupling", [0.05, 1e-15])
@pytest.mark.parametrize("discrete", [False, True])
def test_units_of_states_and_inputs_scale_the_results_bit_for_bit(backend, discrete, coupling):
    rng = np.random.default_rng(3)
    A, B = banded(rng, 6, coupling), np.eye(6)[:, [0, 2, 5]]
    d, u = (2.0 ** rng.integers(-200, 200, size) for size in (6, 3))
    linear, riccati = (ca.dlyap, ca.dlqr) if discrete else (ca.lyap, ca.lqr)
    scaled_A, both = A * d / d[:, None], np.outer(d, d)
    for Q in (np.eye(6), np.diag([1.0, 0, 0, 0, 0, 0]), np.diag([1.0, -1, 1, -1, 1, -1])):
        assert same_bits(linear(scaled_A, Q / both, floats="binary"), linear(A, Q, floats="binary") / both)
    K, X, _ = riccati(A, B, np.eye(6), np.eye(3), floats="binary")
    scaled = riccati(scaled_A, B * u / d[:, None], np.diag(d * d), np.diag(u * u), floats="binary")
    assert same_bits(scaled[0], K * d / u[:, None])
    assert same_bits(scaled[1], X * both)
    assert (X == 0).any() == (K == 0).any() == (coupling < 1e-10)


def test_units_scale_the_solution_of_a_sylvester_equation_bit_for_bit(backend):
    rng = np.random.default_rng(4)
    A, B, C = banded(rng, 5, 0.1), banded(rng, 3, 0.1), np.eye(5, 3)
    d, e = (2.0 ** rng.integers(-300, 300, size) for size in (5, 3))
    scaled = ca.lyap(A * d[:, None] / d, B * e / e[:, None], C * np.outer(d, e), floats="binary")
    assert same_bits(scaled, ca.lyap(A, B, C, floats="binary") * np.outer(d, e))


def test_the_exact_method_keeps_small_entries():
    A, B, d = np.array([[0, 1, 0], [0, 0, 1], [-1, -2, 1]]), np.eye(3)[:, 2:], 2.0 ** np.array([0, -150, 120])
    K, X, _ = ca.lqr(A, B, np.eye(3), 1)
    scaled = ca.care_solution(
        A * d / d[:, None], B / d[:, None], np.diag(d * d), floats="binary", method="exact"
    )
    assert same_bits(np.asarray(scaled), X * np.outer(d, d))
    assert same_bits(np.asarray(scaled.gain), K * d)


def test_solvents_keep_small_entries():
    roots = ca.matrix_roots([[2, 1e-200], [0, 2.5]], 2)
    largest = max(map(np.asarray, roots), key=np.trace)
    assert largest[1, 0] == 0
    assert largest[0, 1] == pytest.approx(1e-200 / (2**0.5 + 2.5**0.5), rel=1e-15, abs=0)


def test_an_iteration_keeps_small_entries_and_proves_zeros():
    coefficients = [np.eye(2), np.zeros((2, 2)), [[-2, -1e-200], [0, -2.5]]]
    X = ca.iterate_solvent(coefficients, "newton", X0=np.eye(2))
    assert X.enclosure(20)[1, 0].is_zero()
    assert np.asarray(X)[0, 1] == pytest.approx(1e-200 / (2**0.5 + 2.5**0.5), rel=1e-15, abs=0)
