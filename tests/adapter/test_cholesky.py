"""The Cholesky factor in balls must prove every pivot positive."""

from flint import acb_mat, arb

from ctrlalg.adapter.cholesky import _cholesky
from ctrlalg.runtime.precision import precision


def test_a_pivot_that_may_be_zero_is_refused():
    with precision(64):
        assert _cholesky(acb_mat([[4, 2], [2, arb(2, 1)]])) is None
        R = _cholesky(acb_mat([[4, 2], [2, arb(2, 0.75)]]))
    assert R[0, 0] == 2 and R[0, 1] == 1
    assert R[1, 1].contains(0.5)
