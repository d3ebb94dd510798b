from pathlib import Path

import pytest
import scipy
from threadpoolctl import threadpool_info, threadpool_limits

import ctrlalg as ca
from ctrlalg.equations.certified.rising_precision import proof_context


def counts():
    """The threads of each BLAS, by the folder that holds it."""
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return {Path(pool["filepath"]).parent.name: pool["num_threads"] for pool in pools}


@pytest.mark.skipif(
    not Path(scipy.__file__).parent.with_name("scipy.libs").exists(), reason="SciPy brings no BLAS of its own"
)
def test_only_scipys_threads_rest_and_they_come_back():
    with threadpool_limits(2, "blas"):
        before = counts()
        assert before["scipy.libs"] == 2
        with proof_context():
            assert counts() == {**before, "scipy.libs": 1}
        ca.lqr(1.5, 1, 1, 1)
        with pytest.raises(ca.SingularEquationError):
            ca.lyap(0, 1)
        assert counts() == before
