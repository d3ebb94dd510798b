import pytest

import ctrlalg as ca
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.runtime.blas_threads import scipy_pool


@pytest.mark.skipif(scipy_pool() is None, reason="SciPy does not bring its own OpenBLAS")
def test_scipys_thread_count_comes_back():
    count, set_count = scipy_pool()
    before = count()
    set_count(2)
    try:
        with proof_context():
            assert count() == 1
        ca.lqr(1.5, 1, 1, 1)
        with pytest.raises(ca.SingularEquationError):
            ca.lyap(0, 1)
        assert count() == 2
    finally:
        set_count(before)
