"""The bound of the inverse of ``P H + C H T``, against the exact Kronecker matrix."""

import numpy as np
import pytest
from flint import arb, arb_mat, fmpq, fmpq_mat

from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.numerics.theorems import weyl
from ctrlalg.numerics.theorems.weyl import _by_diagonalizing, inverse_bound
from ctrlalg.runtime.precision import precision


@pytest.mark.parametrize("radii", [(2, 0, 0), (0, 0.5, 0), (0, 0, 0.5), (1, 0.5, 0.5)])
def test_the_worst_member_of_scalar_balls_attains_the_bound(radii):
    # At 10 - 2 * 3 the value is 4, and least at the lower end of P and the upper ends of C and T.
    p, c, t = (fmpq(*float(radius).as_integer_ratio()) / 2 for radius in radii)
    with precision(128):
        balls = (arb_mat([[arb(middle, radius)]]) for middle, radius in ((10, p), (2, c), (-3, t)))
        bound = dyadic(inverse_bound(*balls))
    assert 1 <= bound * (10 - p - (2 + c) * (3 + t)) < fmpq(1001, 1000)


def test_balls_with_a_singular_member_get_no_bound():
    with precision(128):
        assert inverse_bound(arb_mat([[arb(7, 1.01)]]), arb_mat([[2]]), arb_mat([[-3]])) is None


def assert_bounds_the_inverse(bound, P, C, T):
    """For the map K, ``bound^2 K'K - I`` must have positive leading minors."""
    K = np.kron(P, np.eye(len(T), dtype=int)) + np.kron(C, np.transpose(T))
    K = fmpq_mat(K.tolist())
    rows = (dyadic(bound) ** 2 * K.transpose() * K - fmpq_mat(np.eye(K.nrows(), dtype=int).tolist())).tolist()
    assert all(fmpq_mat([row[:k] for row in rows[:k]]).det() > 0 for k in range(1, len(rows) + 1))


@pytest.mark.parametrize(
    ("P", "C", "T"),
    [
        ([[1, 1000], [0, 2]], [[1, 0], [0, 1]], [[1]]),
        ([[1]], [[1]], [[1, 1000], [0, 2]]),
        ([[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [-1, 0]]),
    ],
)
def test_ill_conditioned_eigenvectors_count(P, C, T):
    with precision(128):
        assert_bounds_the_inverse(_by_diagonalizing(*map(arb_mat, (P, C, T)), 0.0), P, C, T)


def test_a_long_jordan_chain_is_bounded_through_the_whole_matrix(monkeypatch):
    monkeypatch.setattr(weyl, "_by_diagonalizing", lambda *arguments: None)
    P, C, T = 9 * np.eye(8, k=1, dtype=int), np.eye(8, dtype=int), np.array([[1, 1], [0, 1]])
    with precision(128):
        bound = inverse_bound(*(arb_mat(M.tolist()) for M in (P, C, T)))
    assert_bounds_the_inverse(bound, P, C, T)
