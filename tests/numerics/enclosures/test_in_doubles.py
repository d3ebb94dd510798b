"""Enclosures in doubles hold the exact results, and prove only what is true."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.numerics.enclosures.in_doubles import DoubleEnclosure, above


@given(st.integers(0, 2**32), st.sampled_from([1.0, 1e-160, 1e150]), st.booleans())
def test_arithmetic(gaussian, seed, scale, is_complex):
    parts = np.random.default_rng(seed).standard_normal((2, 3, 5, 5)).round(6) * scale
    arrays = parts[0] + 1j * parts[1] if is_complex else parts[0]
    A, B, C = map(DoubleEnclosure.rounded, arrays)
    a, b, c = (gaussian.of(array, decimal=True) for array in arrays)
    (a @ b.H - c).check_enclosure(A @ B.H - C)
    (a * Fraction(1, 2**600) + b).check_enclosure(A.scaled(-600) + B)
    (a * 3).check_enclosure(A * DoubleEnclosure.exact([[3.0]]))
    a.solve(b).check_enclosure(A.solve(B))
    assert (
        np.linalg.norm(arrays[0] / scale, 2) <= A.norm() / scale <= 4 * np.linalg.norm(arrays[0] / scale, 2)
    )


def test_overflow_proves_nothing():
    huge = DoubleEnclosure.exact(np.full((2, 2), 1e200) + 1e200 * np.eye(2))
    square = huge @ huge
    assert square.norm() == np.inf
    assert not square.is_positive_definite()
    assert square.least_eigenvalue() == 0.0
    assert square.solve(huge) is None


def test_a_singular_matrix_is_never_proved_definite_or_invertible():
    rng = np.random.default_rng(0)
    for _ in range(50):
        factor = rng.integers(-1000, 1000, (6, 5))
        M = DoubleEnclosure.exact(factor @ factor.T)
        assert not M.is_positive_definite()
        assert M.solve(M) is None


@pytest.mark.parametrize("order", [2, 8])
def test_definiteness_of_a_graded_hilbert_matrix(order):
    grades, hilbert = 2.0 ** (40 * np.arange(order)), scipy.linalg.hilbert(order)
    assert DoubleEnclosure.rounded(hilbert * grades * grades[:, None]).is_positive_definite()
    least = np.linalg.eigvalsh(hilbert)[0]
    assert 0.9 * least < DoubleEnclosure.rounded(hilbert).least_eigenvalue() < least
    assert not DoubleEnclosure.rounded(hilbert).eigenvalues_exceed(1.001 * least)


@pytest.mark.parametrize("count", [1, 10, 1000])
def test_above_covers_a_sum_that_rounds_down_at_every_step(count):
    computed = 1.0
    for _ in range(count):
        computed += 2.0**-53
    assert computed == 1
    assert Fraction(above(computed, count)) >= 1 + Fraction(count, 2**53)
