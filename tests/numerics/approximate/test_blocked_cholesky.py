import numpy as np
import pytest

from ctrlalg.numerics.approximate import blocked_cholesky
from ctrlalg.numerics.enclosures.digit_arithmetic import to_integers
from ctrlalg.numerics.enclosures.fixed_point import digit_count, from_integers
from ctrlalg.numerics.enclosures.interface import Breakdown

BITS = 264


def hilbert(size):
    numbers = np.arange(size).astype(object)
    return (1 << BITS) // (numbers[:, None] + numbers + 1)


@pytest.mark.parametrize("capacity", [2047, 5])
def test_the_factor_of_a_hilbert_matrix_leaves_a_small_residual(monkeypatch, capacity):
    monkeypatch.setattr(blocked_cholesky, "CAPACITY", capacity)
    S = hilbert(40)  # Its least eigenvalue is near 2^-200.
    digits = blocked_cholesky.cholesky(from_integers(S, digit_count(BITS)), BITS)
    R = to_integers(digits)
    assert np.abs(digits).max() <= 2**21
    assert not np.tril(R, -1).any()
    assert np.abs((R.T @ R >> BITS) - S).max() < 64


def test_an_indefinite_matrix_has_no_factor():
    S = hilbert(30)
    S[-1, -1] -= 1 << (BITS - 40)
    with pytest.raises(Breakdown):
        blocked_cholesky.cholesky(from_integers(S, digit_count(BITS)), BITS)
