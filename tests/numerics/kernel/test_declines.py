"""The kernel declines on each boundary and just past it, and serves what lies a little inside."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import ctrlalg as ca
from ctrlalg.numerics.kernel import extension
from ctrlalg.numerics.kernel.extension import (
    attempt_gramian,
    attempt_h2_norm,
    attempt_linear,
    attempt_riccati,
    attempt_sylvester,
)

ONE, TWO = np.eye(1), np.eye(2)
ROTATION = np.array([[0.6, 0.8], [-0.8, 0.6]])
# A change of basis with whole entries and a whole inverse, which hides structure without rounding.
T, T_INVERSE = np.array([[2.0, 1], [1, 1]]), np.array([[1.0, -1], [-1, 2]])


def hidden(*poles):
    return T @ np.diag(poles) @ T_INVERSE


def riccati(discrete, A, B, Q, R=ONE):
    return attempt_riccati(discrete, A, B, None, Q, R, None)


@pytest.mark.parametrize(
    ("discrete", "singular", "regular"),
    [
        (False, hidden(0, -1), hidden(-(2.0**-30), -1)),
        (False, hidden(1, -1), hidden(1 + 2.0**-30, -1)),
        (False, np.array([[0.1, 1], [-1, -0.1]]), np.array([[0.1, 1], [-1, -0.100001]])),
        (True, hidden(1, 0.5), hidden(1 - 2.0**-30, 0.5)),
        (True, hidden(2, 0.5), hidden(2 + 2.0**-30, 0.5)),
        # Only its decimals put these on the boundary.
        (True, ROTATION, ROTATION * 0.999999),
        (True, np.diag([10, 0.1]), np.diag([10, 0.100001])),
    ],
)
def test_a_singular_equation(discrete, singular, regular):
    for Q in (TWO, 0 * TWO):
        assert attempt_linear(discrete, singular, None, Q).X is None
        assert attempt_linear(discrete, regular, None, Q).X is not None


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("step", [-(2.0**-30), 0, 2.0**-48, 2.0**-30])
def test_a_gramian_needs_a_stable_system(discrete, step):
    A = hidden(discrete + step, -0.5)
    for B in (TWO, T[:, 1:]):  # The second does not reach the critical mode.
        assert (attempt_gramian(discrete, A, B).X is not None) == (step < 0)
        assert (attempt_h2_norm(discrete, A, B, TWO, 0 * B) is not None) == (step < 0)
    assert (attempt_gramian(discrete, A, TWO, factor=True).X is not None) == (step < 0)


def test_a_singular_gramian_has_no_proved_factor():
    assert attempt_gramian(False, -TWO, np.ones((2, 1)), factor=True).X is None


def test_the_h2_norm_is_declined_if_it_is_infinite_or_zero():
    assert attempt_h2_norm(False, -ONE, ONE, ONE, 1e-300 * ONE) is None
    assert attempt_h2_norm(False, -TWO, np.ones((2, 1)), np.array([[1.0, -1]]), 0 * ONE) is None


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("step", [-(2.0**-20), 0, 2.0**-48, 2.0**-20])
def test_an_unstabilizable_plant(discrete, step):
    assert (riccati(discrete, hidden(discrete + step, -0.5), T[:, 1:], TWO).X is not None) == (step < 0)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_marginal_solution(discrete):
    A = ROTATION if discrete else np.array([[0.0, 1], [-1, 0]])
    assert riccati(discrete, A, TWO[:, :1], 0 * TWO).X is None
    assert riccati(discrete, A, TWO[:, :1], 1e-12 * TWO).outputs()
    # With a negative cost the two solutions meet, and then leave the real line.
    A, critical = (ONE / 2, -0.25) if discrete else (-ONE, -1)
    for factor, is_solvable in ((1 - 1e-9, True), (1, False), (1 + 2.0**-52, False)):
        assert (riccati(discrete, A, ONE, critical * factor * ONE).X is not None) == is_solvable


def test_a_singular_weight():
    assert riccati(False, -TWO, TWO, TWO, np.array([[0.1, 0.3], [0.3, 0.9]])).X is None
    assert riccati(False, -TWO, TWO, TWO, np.array([[0.1, 0.3], [0.3, 0.900001]])).outputs()


def test_a_result_that_overflows_or_is_subnormal():
    for A, Q, X in ((-0.25, 2.0**1022, 2.0**1023), (-4, 2.0**-1018, 2.0**-1021)):
        assert attempt_linear(False, A * ONE, None, Q * ONE, b"bbb").X == X
    assert attempt_linear(False, -0.25 * ONE, None, 2.0**1023 * ONE, b"bbb").X is None
    assert attempt_linear(False, -12 * ONE, None, 2.0**-1020 * ONE, b"bbb").X is None
    assert riccati(False, 1e200 * ONE, 1e-60 * ONE, ONE).X is None


@pytest.mark.parametrize("mode", range(1, 6))
def test_another_rounding_or_flushing_to_zero(probe, mode):
    A = -ONE
    try:
        if not probe.library.set_arithmetic(mode):
            pytest.skip("this processor has no such mode")
        attempt = attempt_linear(False, A, None, ONE)
    finally:
        probe.library.set_arithmetic(0)
    assert attempt.X is None
    assert "rounding mode" in attempt.reason


def test_arrays_of_the_wrong_kind():
    good = [-TWO, TWO, TWO, TWO, TWO, TWO / 2]
    assert attempt_riccati(False, *good).X is not None
    for k in range(6):
        for bad in (
            np.eye(3),
            np.eye(2, dtype="f4"),
            TWO.astype(">f8"),
            TWO + 0j,
            np.empty((2, 0)),
            TWO * np.nan,
        ):
            assert attempt_riccati(False, *good[:k], bad, *good[k + 1 :]).X is None
    assert attempt_linear(False, -np.eye(201), None, np.eye(201)).X is None
    assert attempt_linear(False, -TWO, np.ones((2, 201)), None).X is None
    assert attempt_linear(False, -TWO, None, None).X is None
    assert extension.native.linear(False, b"aaa", -TWO, None, TWO, np.empty(3))[0] == 0


def test_arrays_that_do_not_fit_a_sylvester_equation():
    good = [-TWO, -ONE, np.ones((2, 1))]
    for kind, other in ((float, complex), (complex, float)):
        arrays = [M.astype(kind) for M in good]
        assert (attempt_sylvester(False, *arrays).X == 0.5).all()
        for k, M in enumerate(arrays):
            for bad in (np.ones((3, 1), kind), np.ones((1, 2), kind), good[k].astype(other), M * np.nan):
                assert attempt_sylvester(False, *arrays[:k], bad, *arrays[k + 1 :]).X is None
    assert attempt_sylvester(False, -np.eye(101) + 0j, -ONE + 0j, np.ones((101, 1), complex)).X is None


@pytest.mark.parametrize(
    ("discrete", "a", "b"), [(False, 0.1, -0.1), (True, 10, 0.1), (True, 1, 1), (False, 0, 0)]
)
def test_a_singular_sylvester_equation(discrete, a, b):
    for C in (np.ones((2, 1)), np.zeros((2, 1))):
        A = np.array([[a, 1], [0, -0.5]])
        assert attempt_sylvester(discrete, A, b * ONE, C).X is None
        assert attempt_sylvester(discrete, A, (b - 1e-9) * ONE, C).X is not None


def test_a_weight_that_is_not_symmetric():
    assert attempt_linear(False, -TWO, None, np.array([[1, 1e-15], [0, 1]])).X[0, 1] == 2.5e-16
    assert attempt_linear(False, -TWO, None, np.array([[1, 1e-13], [0, 1]])).X is None


@settings(max_examples=300)
@given(st.booleans(), arrays(float, (4, 2, 2), elements=st.floats(allow_nan=False, allow_infinity=False)))
def test_any_doubles_give_a_finite_result_or_none(discrete, matrices):
    A, B, Q, R = matrices
    Q, R = (np.triu(M) + np.triu(M, 1).T for M in (Q, R))
    found = [*riccati(discrete, A, B, Q, R)[:3], attempt_linear(discrete, A, None, Q).X]
    found += [attempt_gramian(discrete, A, B, factor=True).X, attempt_h2_norm(discrete, A, B, Q, 0 * R)]
    assert all(M is None or np.isfinite(M).all() for M in found)


def test_python_proves_the_poles_that_the_kernel_leaves(python_path):
    # No input reaches this Jordan block, and its order needs more bits than the kernel has.
    A, B, Q = np.eye(14, k=1) + np.eye(14) / 4, np.eye(14)[:, :1], np.eye(14)
    attempt = riccati(True, A, B, Q)
    assert attempt.X is not None
    assert attempt.poles is None
    with warnings.catch_warnings(action="error"):
        ours = ca.dare(A, B, Q)
    with python_path():
        assert all((expected == M).all() for M, expected in zip(ours, ca.dare(A, B, Q)))


@pytest.mark.parametrize(("setting", "shown"), [("off", "turned off"), ("portable", "in use, portable")])
def test_the_version_says_whether_the_kernel_is_in_use(monkeypatch, setting, shown):
    monkeypatch.setenv("CTRLALG_KERNEL", setting)
    command = [sys.executable, "-m", "ctrlalg", "--version"]
    assert shown in subprocess.run(command, capture_output=True, text=True, check=True).stdout
