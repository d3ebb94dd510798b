"""Gershgorin's bounds, against planted rational eigenvalues."""

import numpy as np
from flint import fmpq
from scipy.optimize import linear_sum_assignment

from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.theorems.gershgorin import gershgorin_disks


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


def test_plain_disks_reach_the_eigenvalue_that_attains_the_row_sum():
    # The member full of ones has the eigenvalue 3.
    disks = gershgorin_disks(DoubleEnclosure(np.zeros((3, 3)), np.ones((3, 3))))
    assert_matched(*disks, [(0, 0), (0, 0), (3, 0)])
    assert disks.radii.max() < 3.001


def test_plain_disks_need_independent_eigenvectors():
    assert gershgorin_disks(DoubleEnclosure.exact(np.eye(3, k=1))) is None
