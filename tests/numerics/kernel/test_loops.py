"""The loops that the Python path borrows, against exact integers, planted solutions and that path itself."""

import runpy
from fractions import Fraction
from pathlib import Path

import control
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import ctrlalg as ca
from ctrlalg.numerics.approximate.schur import schur, solve_lyapunov, solve_sylvester
from ctrlalg.numerics.enclosures.digit_arithmetic import split, split_sum
from ctrlalg.numerics.kernel import extension, loops

PLANTS = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "plants.py"))["PLANTS"]


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    with threadpool_limits(1, "blas"):
        yield


def digits(rng, shape, share=1.0):
    return rng.integers(-(2**21), 2**21, shape, endpoint=True) * (rng.random(shape) < share)


@pytest.mark.parametrize("order", "CF")
def test_a_split_is_exact_at_every_size(instruction_set, python_path, order):
    rng = np.random.default_rng(0)
    numbers = np.rint(rng.standard_normal((120, 37)) * 2.0 ** np.arange(120)[:, None])
    numbers[0, :6] = 2**21, -(2**21), 3 * 2**21, 2**21 + 1, 2**53 - 1, (2**52 + 1) * 2**22
    digit = numbers.copy(order)
    carry = loops.split(digit)
    assert np.abs(digit).max() <= 2**21
    assert (carry == np.rint(carry)).all()
    for x, low, high in zip(numbers.flat, digit.flat, carry.flat):
        assert Fraction(low) + Fraction(high) * 2**22 == x
    with python_path():
        assert (split(numbers) == carry).all()


@pytest.mark.parametrize("factor", [1, -(2**21)])
def test_a_sum_of_digits_is_split_exactly(instruction_set, python_path, factor):
    x, y, before = digits(np.random.default_rng(0), (3, 37, 37))
    carry, expected_carry = before * 1.0, before * 1.0
    digit = loops.split_sum(x * 1.0, factor, y.T * 1.0, carry)
    assert np.abs(digit).max() <= 2**21
    assert (digit + carry * 2**22 == x + factor * y.T + before).all()
    with python_path():
        assert (split_sum(x * 1.0, factor, y.T * 1.0, expected_carry) == digit).all()
    assert (carry == expected_carry).all()


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 5, 23), (4, 70, 24), (9, 2, 49), (515, 7, 30)])
@pytest.mark.parametrize("share", [0, 0.1, 1])
def test_a_sparse_product_of_digits_is_exact(instruction_set, shape, share):
    rng, (rows, inner, columns) = np.random.default_rng(0), shape
    A, B = digits(rng, (rows, inner), share), digits(rng, (inner, columns))
    for order in "CF":
        result = np.full((rows, columns), np.nan, order=order)
        assert extension.native.sparse_product(A.astype(float, order), B.astype(float, order)[::-1], result)
        assert (result == A @ B[::-1]).all()


def test_entries_that_cancel_or_are_tiny_are_not_skipped():
    A, result = np.array([[1, 5e-324], [-1, 0], [0, 0], [0, 0]]), np.empty((4, 2))
    assert extension.native.sparse_product(A, np.eye(2), result)
    assert (result == A).all()


def test_zeros_are_skipped_on_either_side_and_only_where_that_pays():
    rng = np.random.default_rng(0)
    sparse, full = digits(rng, (100, 100), 0.05), digits(rng, (100, 100))
    for A, B in ((sparse, full), (full, sparse)):
        assert (loops.sparse_product(A * 1.0, B * 1.0) == A @ B).all()
    assert loops.sparse_product(full * 1.0, full * 1.0) is None
    assert loops.sparse_product(sparse * 1.0, full * 1j) is None
    with threadpool_limits(2, "blas"):
        half = np.triu(full) * 1.0
        assert (loops.sparse_product(half, half) is None) == (loops.product_threads() > 1)


@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (1, 2), (7, 12), (64, 64)])
def test_a_planted_sylvester_solution(instruction_set, shape):
    rng = np.random.default_rng(1)
    T, S = (schur(rng.standard_normal((n, n)) / n**0.5 - 2 * np.eye(n), False) for n in shape)
    T, S, Y = T.T, S.adjoint().T, rng.standard_normal(shape)
    C = T @ Y + Y @ S.T
    assert loops.solve_sylvester(T, S, C)
    assert np.abs(C - Y).max() < 1e-13


def test_lightly_damped_modes_leave_a_small_residual():
    rng, n = np.random.default_rng(0), 150
    T = np.kron(np.diag(np.logspace(-3, 0, n // 2)), [[-1e-7, 4], [-0.25, -1e-7]])
    C = rng.standard_normal((n, n))
    C += C.T
    Y = C.copy()
    solve_lyapunov(T, Y)
    assert (np.abs(T @ Y + Y @ T.T - C) < 1e-11 * (np.abs(T) @ np.abs(Y) + np.abs(Y) @ np.abs(T.T))).all()


def test_lapack_gets_what_is_singular_or_no_schur_form():
    rotation, C = np.array([[0.0, 1], [-1, 0]]), np.ones((2, 2))
    unit = np.eye(2)
    for T in (
        rotation,
        np.array([[1.0, 1], [-1, 2]]),
        np.ones((2, 2)),
        1e200 * unit,
        1e-200 * unit,
        1j * unit,
    ):
        assert not loops.solve_sylvester(T, T, C)
    assert (C == 1).all()
    assert solve_sylvester(rotation, rotation, C)


def test_arrays_that_do_not_fit_are_declined():
    native, M = extension.native, np.ones((4, 4))
    frozen = np.broadcast_to(M, M.shape)
    unaligned = np.zeros(129, np.uint8)[1:].view(float).reshape(4, 4)
    for other in (M[:3], M[:, :3], M[0], M[:0], M.astype(np.float32), M.tolist(), frozen, unaligned):
        assert not native.split(M, other)
        assert not native.split_sum(M, M, M, M, other)
        assert not native.sparse_product(M, M, other)
        assert not native.sylvester(np.eye(4), np.eye(4), other)
    assert not native.sylvester(np.eye(65), np.eye(65), np.eye(65))
    assert (M == 1).all()
    with pytest.raises(TypeError, match="2 arguments"):
        native.split(M)


@pytest.mark.parametrize("name", PLANTS)
def test_large_plants_get_the_same_bits(python_path, name):
    A, B, C, discrete = PLANTS[name](96)
    plant = control.ss(A, B, C, 0, discrete)

    def results():
        K, X, _ = ca.lqr(plant, np.eye(len(A)), np.eye(B.shape[1]))
        return K.tobytes(), X.tobytes(), ca.gram(plant, "c").tobytes(), ca.norm(plant, 2)

    with python_path():
        expected = results()
    assert results() == expected
