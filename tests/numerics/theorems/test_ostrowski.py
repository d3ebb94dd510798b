import numpy as np
from flint import arb

from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.theorems.ostrowski import Congruence, eigenvalue_balls
from ctrlalg.runtime.precision import precision


def exact(rows):
    return DigitEnclosure.near(np.array(rows, dtype=float), 200)


def balls(K, N=None, K_error=0, N_error=0, shift_exponent=-20):
    N = np.eye(len(K)) if N is None else N
    with precision(100):
        return eigenvalue_balls(
            Congruence(exact(K), exact(N), arb(K_error), arb(N_error)), shift_exponent, 0.5
        )


def test_a_coupling_splits_equal_entries_by_its_whole_size():
    largest, least = balls([[1, 0.25], [0.25, 1]])
    assert largest.contains(1.25) and least.contains(0.75) and not largest.contains(1.26)


def test_a_basis_that_is_not_orthonormal():
    assert balls([[0.75]], [[0.75]])[0].contains(1)
    assert balls([[0.75]], N_error=0.25)[0].contains(1)


def test_an_error_of_the_matrix():
    assert balls([[1]], K_error=0.25, shift_exponent=0)[0].contains(1.25)


def test_the_block_below_the_shift_may_gather_its_trace_in_one_eigenvalue():
    largest, _, least = balls(np.ones((3, 3)) / 16, shift_exponent=0)
    assert largest.contains(3 / 16) and least.contains(0)


def test_large_couplings_are_refused():
    assert balls([[1, 1], [1, 1]]) is None
    assert balls([[1]], [[2]]) is None


def test_errors_grow_with_a_rotation_that_stretches():
    with precision(100):
        rotated = Congruence(exact([[1]]), exact([[1]]), arb(1), arb(1)).rotated(exact([[2]]), 60)
    assert rotated.K_error.upper() >= 4 and rotated.N_error.upper() >= 4
