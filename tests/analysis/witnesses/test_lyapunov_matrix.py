"""The tests of definiteness refuse what is wrong by less than doubles can see."""

import pytest
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.regions.inequality import rational_inequality
from ctrlalg.analysis.witnesses.lyapunov_matrix import (
    DefinitenessTest,
    find_lyapunov_matrix,
    negative_direction,
    shortest,
)
from ctrlalg.errors import UndecidedError

TINY = fmpq(1, 10**40)
LEFT = rational_inequality("left_of", 0)


def matrix(*rows):
    return Matrix.from_rows(QQ, rows)


@pytest.mark.parametrize("excess", [-TINY, 0, TINY])
def test_a_lyapunov_inequality_that_is_nearly_singular(excess):
    # For P = I the residual is [[2, -c], [-c, 2]], which is definite exactly if c < 2.
    A = matrix([-1, 2 + excess], [0, -1])
    assert DefinitenessTest(A).holds(LEFT.blocks, Matrix.identity(QQ, 2)) == (excess < 0)


@pytest.mark.parametrize("eigenvalue", [0, TINY, 1])
def test_no_matrix_is_found_for_a_system_that_is_not_stable(eigenvalue):
    # Where the eigenvalue is positive, the hint has a definite residual but is indefinite itself.
    A, hint = matrix([-1, 0], [0, eigenvalue]), matrix([1, 0], [0, -1])
    with pytest.raises(UndecidedError):
        find_lyapunov_matrix(A, [LEFT], [hint], most_bits=128)


def test_a_rounding_is_kept_only_if_it_passes_the_test():
    def is_close(M):
        return abs(M[0, 0] - fmpq(1, 3)) < fmpq(1, 10**5)

    assert shortest(matrix([fmpq(1, 3)]), is_close)[0, 0] == fmpq(333333, 10**6)


@pytest.mark.parametrize("slope", [fmpq(1), fmpq(1, 3), fmpq(22, 7)])
def test_a_direction_that_is_barely_negative(slope):
    H = matrix([1, slope], [slope, slope**2 - TINY**3])
    v = negative_direction(H)
    assert (v.H @ H @ v).simplified()[0, 0] < 0
