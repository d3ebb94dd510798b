import threading
from concurrent.futures import ThreadPoolExecutor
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


pytestmark = pytest.mark.skipif(
    not Path(scipy.__file__).parent.with_name("scipy.libs").exists(), reason="SciPy brings no BLAS of its own"
)


@pytest.fixture(autouse=True)
def two_blas_threads(monkeypatch):
    """Start from two threads in each pool, which no thread controls. Hide what other tests left running."""
    leftovers = set(threading.enumerate()) - {threading.current_thread()}
    running = threading.enumerate
    monkeypatch.setattr(threading, "enumerate", lambda: [t for t in running() if t not in leftovers])

    def in_a_passing_thread(function, *args):
        with ThreadPoolExecutor(1) as worker:
            return worker.submit(function, *args).result()

    limit = in_a_passing_thread(threadpool_limits, 2, "blas")
    yield
    in_a_passing_thread(limit.restore_original_limits)


def test_only_scipys_threads_rest_and_they_come_back():
    before = counts()
    assert before["scipy.libs"] == 2
    with proof_context():
        assert counts() == {**before, "scipy.libs": 1}
    ca.lqr(1.5, 1, 1, 1)
    with pytest.raises(ca.SingularEquationError):
        ca.lyap(0, 1)
    assert counts() == before


def test_a_limit_in_another_thread_works_after_a_solve():
    def counts_under_a_limit():
        with threadpool_limits(1):
            return set(counts().values())

    ca.lyap(-1 + 1j, 1)
    with ThreadPoolExecutor(1) as worker:
        assert worker.submit(counts_under_a_limit).result() == {1}


def test_a_limit_that_overlaps_a_solve_works_and_is_undone():
    before = counts()
    with ThreadPoolExecutor(1) as worker:
        worker.submit(int).result()  # It starts the thread.
        with proof_context():
            limit = worker.submit(lambda: threadpool_limits(1).__enter__()).result()
        during = counts()
        worker.submit(limit.__exit__, None, None, None).result()
    assert set(during.values()) == {1}
    assert counts() == before


def test_the_threads_of_a_notebook_do_not_count():
    stop = threading.Event()

    def heartbeat():
        stop.wait()

    heartbeat.__module__ = "ipykernel.heartbeat"
    thread = threading.Thread(target=heartbeat)
    thread.start()
    try:
        with proof_context():
            assert counts()["scipy.libs"] == 1
    finally:
        stop.set()
        thread.join()
