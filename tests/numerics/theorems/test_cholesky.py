"""Enclosures of Cholesky factors, where they are tight."""

from flint import arb

from ctrlalg.numerics.theorems.cholesky import factor_error, factor_in_balls
from ctrlalg.runtime.precision import precision


def test_a_pivot_that_may_be_zero_is_refused():
    with precision(64):
        assert factor_in_balls([[arb(4), arb(2)], [0, arb(2, 1)]], [0, 1])[1] == 1
        R, proved = factor_in_balls([[arb(4), arb(2)], [0, arb(2, 0.75)]], [0, 1])
    assert proved == 2 and R[0, 0] == 2 and R[0, 1] == 1
    assert R[1, 1].contains(0.5)


def test_the_bound_is_nearly_attained():
    # C is the identity, and M has e off its diagonal. Then R_12 is e, and the sum of the theorem is 1.
    e = 2.0**-20
    with precision(64):
        assert e <= factor_error(arb(e), arb(1 - e), 2) <= 1.001 * e


def test_the_bound_is_refused_where_a_matrix_may_be_singular():
    with precision(64):
        assert factor_error(arb(0.25), arb(1), 3) is None
        assert factor_error(arb(0.25), arb(1.25), 3) == 1
