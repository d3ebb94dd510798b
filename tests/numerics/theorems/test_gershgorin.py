"""Gershgorin's bounds, against planted rational eigenvalues."""

import numpy as np
import pytest
from flint import arb, arb_mat, fmpq, fmpq_mat
from scipy.optimize import linear_sum_assignment

from ctrlalg.numerics.enclosures.in_doubles import DoubleEnclosure
from ctrlalg.numerics.theorems import gershgorin
from ctrlalg.numerics.theorems.gershgorin import (
    _corrected,
    _gershgorin_errors,
    by_gershgorin,
    gershgorin_disks,
)
from ctrlalg.runtime.precision import precision

NO_PAIRS = np.array([], dtype=int)


def exact(x):
    return fmpq(*float(x).as_integer_ratio())


def assert_matched(values, errors, true):
    """The true eigenvalues, pairs of a real and an imaginary part, lie one in each disk."""
    misses = np.array(
        [
            [(exact(z.real) - x) ** 2 + (exact(z.imag) - y) ** 2 > exact(error) ** 2 for x, y in true]
            for z, error in zip(values, errors)
        ]
    )
    assert not misses[linear_sum_assignment(misses)].any()


@pytest.mark.parametrize("shift", [fmpq(1, 2**40), fmpq(1, 1000), fmpq(1, 70), fmpq(1), fmpq(100)])
def test_entries_off_the_diagonal_move_the_eigenvalues(shift):
    # [0 f; f 1] has the eigenvalues -shift and 1 + shift if f^2 = shift (1 + shift).
    with precision(200):
        f = arb(shift * (1 + shift)).sqrt()
        found = _corrected(np.array([0.0, 1.0]), np.eye(2), arb_mat([[0, f], [f, 0]]), NO_PAIRS)
    assert_matched(*found, [(-shift, 0), (1 + shift, 0)])
    assert found.errors.max() < 50 * float(shift)


def test_disks_that_meet_are_not_taken_for_single_ones():
    # The diagonal entries may both be 0, and [0 1; 1 0] has the eigenvalues -1 and 1.
    centers = np.array([-20.0, 20.0])
    errors = _gershgorin_errors(centers, np.full(2, 20.0), np.ones(2))
    assert (errors >= 41).all()


def test_the_rounding_of_a_center_counts():
    with precision(200):
        found = _corrected(np.array([1.0]), np.eye(1), arb_mat([[2.0**-54]]), NO_PAIRS)
    assert_matched(*found, [(1 + fmpq(1, 2**54), 0)])


@pytest.mark.parametrize(("image_radius", "residual_radius"), [(0.25, 0), (0, 0.25), (0.2, 0.5)])
def test_the_errors_hold_for_the_ends_of_the_balls(image_radius, residual_radius):
    with precision(200):
        image, residual = arb_mat([[arb(1, image_radius * 0.9)]]), arb_mat([[arb(1, residual_radius)]])
        found = _corrected(np.array([0.0]), image, residual, NO_PAIRS)
    assert_matched(*found, [((1 + exact(residual_radius)) / (1 - exact(image_radius * 0.9)), 0)])


def test_balls_off_the_diagonal_count():
    # The member [0 f; f 1] of the first test, with a shift of 1/3 and f = 2/3.
    with precision(200):
        f = arb(0, 2 / 3 + 1e-9)
        found = _corrected(np.array([0.0, 1.0]), np.eye(2), arb_mat([[0, f], [f, 0]]), NO_PAIRS)
    assert_matched(*found, [(fmpq(-1, 3), 0), (fmpq(4, 3), 0)])


def test_a_basis_that_may_be_singular_proves_nothing():
    with precision(200):
        found = _corrected(np.array([0.0]), arb_mat([[arb(1, 1)]]), arb_mat([[1]]), NO_PAIRS)
    assert np.isinf(found.errors).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_rounding_errors_of_an_ill_conditioned_basis_count(seed):
    rng = np.random.default_rng(seed)
    image = np.ones((2, 2)) + 1e-9 * rng.standard_normal((2, 2))
    with precision(200):
        residual = arb_mat(image.tolist()) * arb_mat([[fmpq(1, 3), 0], [0, fmpq(1, 7)]])
        found = _corrected(np.array([0.0, 100.0]), image, residual, NO_PAIRS)
    assert_matched(*found, [(fmpq(1, 3), 0), (100 + fmpq(1, 7), 0)])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("gap", [fmpq(1), fmpq(1, 10**7), fmpq(1, 10**12)])
@pytest.mark.parametrize("seed", range(3))
def test_every_estimate_of_a_pencil_holds(maker, seed, gap, weighted):
    make = maker(seed)
    make.is_complex = False
    T, E = make.invertible(4).real, make.invertible(4).real
    x, y = fmpq(1, 3), fmpq(2, 7)
    F = T.solve(fmpq_mat([[x, y, 0, 0], [-y, x, 0, 0], [0, 0, -x, 1], [0, 0, 0, -x - gap]]) * T)
    with precision(320):
        pencil = (arb_mat(E * F), arb_mat(E)) if weighted else (arb_mat(F), None)
    estimates = [found for found in by_gershgorin(*pencil, 320) if np.isfinite(found.errors).all()]
    for found in estimates:
        assert_matched(*found, [(x, y), (x, -y), (-x, 0), (-x - gap, 0)])
    assert estimates[-1].errors.max() < 1e-14


def test_rounding_errors_count_when_the_computed_defect_is_zero():
    # In doubles 3 * (1 / 3) is 1, and the center comes out as 0.
    found = _corrected(np.array([-1 / 3]), np.array([[3.0]]), np.array([[1.0]]), NO_PAIRS)
    assert_matched(*found, [(fmpq(1, 3) - exact(1 / 3), 0)])


def test_the_whole_neumann_series_counts(monkeypatch):
    # The radii of real balls are doubled, which would hide the later terms. Here 1 / (1 - 1/4) is attained.
    monkeypatch.setattr(gershgorin, "_paired", lambda M, pairs: (np.eye(1), arb(M)))
    assert_matched(*_corrected(np.array([0.0]), 0.25, 0, NO_PAIRS), [(fmpq(4, 3), 0)])


def test_plain_disks_reach_the_eigenvalue_that_attains_the_row_sum():
    # The member full of ones has the eigenvalue 3.
    disks = gershgorin_disks(DoubleEnclosure(np.zeros((3, 3)), np.ones((3, 3))))
    assert_matched(*disks, [(0, 0), (0, 0), (3, 0)])
    assert disks.radii.max() < 3.001


def test_plain_disks_need_independent_eigenvectors():
    assert gershgorin_disks(DoubleEnclosure.exact(np.eye(3, k=1))) is None
