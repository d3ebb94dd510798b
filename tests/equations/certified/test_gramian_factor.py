"""Factors of Gramians that are known in closed form, against a factorization in rationals."""

from fractions import Fraction
from math import comb, isqrt

import control
import numpy as np
import pytest
from flint import arb, fmpq
from scipy.linalg import block_diag

import ctrlalg as ca
from ctrlalg.equations.certified import gramian_factor
from ctrlalg.equations.certified.rising_precision import proof_context

POINT = 1500


def oracle(W, shifted=False):
    """The nearest doubles to the factor of a definite rational matrix, by elimination with 1500 bits."""
    size = len(W)
    S = np.array([[int(Fraction(x) * 2**POINT) for x in row] for row in W], dtype=object)
    if shifted:
        S += np.diag(S.diagonal() >> 160)
    R = np.zeros((size, size))
    for k in range(size):
        row = (S[k, k:] << POINT) // isqrt(S[k, k] << POINT)
        S[k:, k:] -= np.outer(row, row) >> POINT
        R[k, k:] = row / 2**POINT
    return R


def factor(A, B, method=None):
    return ca.gram(control.ss(A, B, np.ones(len(A)), 0), "cf", method, floats="binary")


def lags(poles, B):
    """Lags in parallel: their A, B and Gramian."""
    BB = (B @ B.T).tolist()
    W = [[Fraction(x) / (int(p) + int(q)) for x, q in zip(row, poles)] for row, p in zip(BB, poles)]
    return -np.diag(poles), B, W


@pytest.fixture
def on_blas(monkeypatch):
    monkeypatch.setattr(gramian_factor, "_MOST_BITS_IN_BALLS", {})


@pytest.mark.parametrize("method", [None, "exact"])
def test_a_large_numerically_singular_gramian_is_shifted(method):
    A, B, W = lags(np.arange(1.0, 51), np.ones((50, 1)))
    R = factor(A, B, method)
    assert R.tolist() == oracle(W, shifted=True).tolist()
    # The shift leaves the leading rows alone, and R'R is W to the last digits.
    assert R[:12].tolist() == oracle(W)[:12].tolist()
    assert pytest.approx(np.array(W, dtype=float), rel=1e-14, abs=0) == R.T @ R


@pytest.mark.parametrize(("size", "inputs"), [(45, 45), (24, 1), (16, 1)])
def test_where_it_is_cheap_the_factor_is_that_of_the_gramian_itself(size, inputs):
    B = np.random.default_rng(0).integers(1, 9, (size, inputs)).astype(float)
    A, B, W = lags(np.arange(1.0, size + 1) + 1000 * (size == 16), B)
    assert factor(A, B).tolist() == oracle(W).tolist()


@pytest.mark.parametrize("size", [12, 44])
def test_units_scale_the_factor_bit_for_bit(size):
    rng = np.random.default_rng(1)
    A, B = np.eye(size, k=1) + np.eye(size, k=-1) - 2.1 * np.eye(size), np.eye(size, 1)
    d = 2.0 ** rng.integers(-200, 200, size)
    assert factor(A * d[:, None] / d, B * d[:, None]).tobytes() == (factor(A, B) * d).tobytes()


def test_a_column_outlives_the_underflow_of_its_diagonal_entry(backend):
    size, coupling = 7, 2.0**-200
    W = [[Fraction(comb(i + j, i), 2 ** (i + j + 1)) for j in range(size)] for i in range(size)]
    expected = np.ldexp(oracle(W), -200 * np.arange(size))
    assert expected[5, 5] > 0 and not expected[:, 6].any()
    assert factor(coupling * np.eye(size, k=-1) - np.eye(size), np.eye(size, 1)).tolist() == expected.tolist()


def test_a_state_that_copies_one_that_underflows():
    A = np.diag([-1.0, -2, -2])
    A[1:, 0] = 2.0**-1000, 2.0**-100
    R = factor(A, [[2.0**-100], [0], [0]])
    assert not R[:, 1].any()
    assert R[2, 2] == pytest.approx(2.0**-200 / 6, rel=1e-15, abs=0)


def test_twin_axes_and_states_that_no_input_reaches(on_blas, backend):
    # The first state has no input, and the second follows the difference of two equal lags.
    axis = np.array([[0, 1], [-3, -0.7]])
    A = block_diag(-1, -2, axis, axis, -0.3, -0.3)
    A[1, 6:] = 0.9, -0.9
    B = np.vstack([np.zeros((2, 3)), block_diag([[0], [1]], [[0], [1]], [[1], [1]])])
    R, alone = factor(A, B), factor(axis, [[0], [1]])
    assert alone[0, 1] == 0
    assert R[:6, :6].tobytes() == block_diag(np.zeros((2, 2)), alone, alone).tobytes()
    assert R[7, 7] == pytest.approx(2.0**-79.5 * R[6, 7], rel=1e-15, abs=0)


@pytest.mark.parametrize("exponent", [-159, -170])
def test_the_first_row_keeps_what_is_over_the_floor(on_blas, exponent):
    R = factor(-np.eye(2) / 2, [[1, 0], [2.0**exponent, 1]])
    assert R.tolist() == [[1, 2.0**exponent if exponent > -160 else 0], [0, 1]]


def test_a_complex_gramian():
    plant = control.ss(-np.eye(2), np.ones((2, 1)), np.ones((1, 2)), 0)
    plant.A = np.diag([-0.5, -0.5 + 1j])
    # W is [[1, (1 - i)/2], [(1 + i)/2, 1]].
    assert ca.gram(plant, "cf").tolist() == [[1, 0.5 - 0.5j], [0, 0.5**0.5]]


def holds(enclosure, R):
    balls = enclosure.balls()
    return all(balls[i, j].real.contains(arb(fmpq(*x.as_integer_ratio()))) for (i, j), x in np.ndenumerate(R))


def enclose(S, error, least):
    zeros = np.tri(len(S), k=-1, dtype=bool)
    return gramian_factor._enclose_factor(S[None], arb(error), least, 88, np.zeros(len(S), dtype=int), zeros)


def test_the_enclosure_holds_the_factor_of_every_matrix_within_the_error():
    S, error = np.diag([2.0, 2, 2]), 2.0**-20
    with proof_context():
        for sign in (1, -1):
            assert holds(enclose(S, error, 1.9), np.linalg.cholesky(S + sign * error).T)


def test_a_poor_factor_gets_a_wide_enclosure(monkeypatch):
    monkeypatch.setattr(
        gramian_factor,
        "cholesky",
        lambda S, bits: np.array([np.eye(2) * 2, np.ones((2, 2)) - np.eye(2, k=-1)]),
    )
    with proof_context():
        assert holds(enclose(4 * np.eye(2), 2.0**-80, 4.0), 2 * np.eye(2))
