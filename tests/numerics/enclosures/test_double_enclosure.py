"""Enclosures in doubles hold the exact results, and prove only what is true."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from flint import acb, acb_mat, arb, arb_mat
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.numerics.enclosures.double_enclosure import (
    DoubleEnclosure,
    above,
    below,
    modulus_above,
    modulus_below,
    norm_above,
)
from ctrlalg.runtime.precision import precision

U = Fraction(1, 2**53)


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


@pytest.mark.parametrize("count", [1, 10, 1000])
def test_below_covers_a_sum_that_rounds_up_at_every_step(count):
    computed, term = 1.0, 2.0**-53 + 2.0**-100
    for _ in range(count):
        computed += term
    assert Fraction(below(computed, count)) <= 1 + count * Fraction(term) < computed


def test_above_and_below_cover_underflow():
    for factor in (0.25, 0.75):  # The products round to 0 and to 2^-1074.
        computed = 2.0**-1074 * factor
        assert below(computed) <= Fraction(factor) / 2**1074 <= above(computed)


@pytest.mark.parametrize("z", [1 + 1e-20j, 1e-20 - 1j, 3 + 4j, -1 + 1j])
def test_moduli(z):
    array = np.array([z])
    square = Fraction(z.real) ** 2 + Fraction(z.imag) ** 2
    assert Fraction(modulus_below(array)[0]) ** 2 <= square <= Fraction(modulus_above(array)[0]) ** 2


@pytest.mark.parametrize("scale", [1.0, 2.0**-900, 2.0**900])
def test_the_norm_of_a_matrix_of_rank_one(scale):
    # Its 2-norm is its Frobenius norm. Sums of thousands of equal squares drift one way.
    for entry in np.linspace(0.5, 1, 20) * scale:
        for shape in ((1, 40000), (40000, 1)):
            square = Fraction(norm_above(np.full(shape, entry))) ** 2
            assert 1 <= square / (40000 * Fraction(entry) ** 2) < 1.001


def test_a_norm_is_never_nan():
    assert norm_above(np.array([[1.0, np.nan]])) == np.inf


def test_balls_are_enclosed_with_their_radii_and_their_rounding(gaussian):
    with precision(200):
        third = DoubleEnclosure.of_balls(arb_mat([[arb(1) / 3]]))
        square = DoubleEnclosure.of_balls(acb_mat([[acb(arb(0, 1), arb(0, 1))]]))
    gaussian.of([[Fraction(1, 3)]]).check_enclosure(third)
    gaussian.of([[1 + 1j]]).check_enclosure(square)


def around(mid, rad):
    return DoubleEnclosure(np.array([[float(mid)]]), np.array([[float(rad)]]))


def test_the_farthest_members_are_enclosed(gaussian):
    A, B = around(3, 1), around(5, 2)
    gaussian.of([[11]]).check_enclosure(A + B)
    gaussian.of([[28]]).check_enclosure(A @ B)
    gaussian.of([[64]]).check_enclosure(A.scaled(4))
    gaussian.of([[Fraction(7, 2)]]).check_enclosure(A.solve(B))
    assert 4 <= A.norm() < 4.001


def test_what_is_rounded_off_is_enclosed(gaussian):
    gaussian.of([[1 + U]]).check_enclosure(around(1, 0) + around(U, 0))
    gaussian.of([[Fraction(1, 2**1100)]]).check_enclosure(around(1, 0).scaled(-1100))
    gaussian.of([[Fraction(1, 2**1200)]]).check_enclosure(around(2.0**-600, 0) @ around(2.0**-600, 0))


def term_by_term(left, right):
    """A row times a column, in the order that loses most. BLAS is free to choose it."""
    real = imag = 0.0
    for a, b in zip(left.ravel().tolist(), right.ravel().tolist()):
        real = real + a.real * b.real - a.imag * b.imag
        imag = imag + a.real * b.imag + a.imag * b.real
    return np.array([[complex(real, imag) if np.iscomplexobj(left) else real]])


@pytest.mark.parametrize("unit", [1, 1 + 1j])
def test_a_product_whose_sum_rounds_down_at_every_step(gaussian, unit):
    left = np.array([[1.0] + [2.0**-27 * unit] * 200])
    right = np.array([[1.0] + [2.0**-26 * unit.conjugate()] * 200]).T
    product = DoubleEnclosure.exact(left)._product(DoubleEnclosure.exact(right), term_by_term, 201)
    assert product.mid.item() == 1
    (gaussian.of(left) @ gaussian.of(right)).check_enclosure(product)


def test_a_ball_that_holds_a_singular_matrix_is_refused():
    assert around(1, 1.5).solve(around(1, 0)) is None
    assert not around(1, 1).is_positive_definite()
    assert around(1, 0.5).is_positive_definite()


def test_nothing_rests_on_lapack(monkeypatch):
    monkeypatch.setattr(scipy.linalg, "eigvalsh", lambda *_, **__: [1.5])
    assert 0 < around(1, 0).least_eigenvalue() <= 1
    monkeypatch.setattr(np.linalg, "cholesky", lambda M: np.eye(len(M)))
    assert not DoubleEnclosure.exact([[1, 2], [2, 1]]).is_positive_definite()
