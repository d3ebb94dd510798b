from contextlib import suppress
from fractions import Fraction

import control as ct
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca

pytestmark = pytest.mark.filterwarnings("error")

A, I2 = np.array([[-0.5, 0.25], [0.0, -0.75]]), np.eye(2)
INDEFINITE = np.array([[1, 2], [2, 1]]) / 64
each_filter = pytest.mark.parametrize("design", [ca.lqe, ca.dlqe])


@each_filter
@pytest.mark.parametrize(
    ("covariances", "finding"),
    [
        ((INDEFINITE, I2), "QN has the negative eigenvalue -0.0156"),
        ((INDEFINITE.tolist(), I2), "QN has"),
        ((INDEFINITE * 1e-40, I2), "QN has"),
        ((INDEFINITE.astype(np.float32), I2), "QN has"),
        (([[0, Fraction(1, 64)], [Fraction(1, 64), 0]], I2), "QN has"),
        (([[0, 1j / 64], [-1j / 64, 0]], I2), "QN has"),
        ((np.diag([1, -1e-12]), I2), "QN has"),
        ((-I2 / 64, I2), "QN has"),
        ((I2, np.diag([1, -100])), "RN has"),
        ((I2, I2, 1.01 * I2), "NN is too large"),
        ((1e-20 * I2, I2, 1.01e-10 * I2), "NN is too large"),
    ],
)
def test_an_indefinite_covariance_warns_at_the_users_line(design, covariances, finding):
    with pytest.warns(ca.CovarianceWarning, match=finding) as caught, suppress(ca.NoStabilizingSolutionError):
        design(A, I2, I2, *covariances)
    assert [warning.filename for warning in caught] == [__file__]


def test_scalars_are_checked():
    with pytest.warns(ca.CovarianceWarning, match="QN has the negative eigenvalue -0.5"):
        ca.lqe(-1, 1, 1, -0.5, 1)


def test_a_system_and_a_registered_call_warn_too():
    with ca.register(default="certified"), pytest.warns(ca.CovarianceWarning):
        ct.lqe(ct.ss(A, I2, I2, 0), INDEFINITE, I2)


@each_filter
@settings(max_examples=20, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), dtype=st.sampled_from([np.float32, np.float64]))
def test_a_singular_covariance_that_was_rounded_does_not_warn(design, seed, dtype):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(5, 2)).astype(dtype)
    joint = factor @ factor.T
    QN, RN, NN = joint[:4, :4], joint[4:, 4:], joint[:4, 4:]
    L, _, _ = design(A, rng.normal(size=(2, 4)), [[1, 1]], QN, RN, NN)
    assert np.isfinite(L).all()


def test_zero_noise_and_parameters_do_not_warn():
    assert not ca.lqe(A, I2, I2, 0 * I2, I2)[0].any()
    assert ca.lqe(-1, 1, 1, sp.Symbol("q", positive=True), 1)[0].free_symbols
