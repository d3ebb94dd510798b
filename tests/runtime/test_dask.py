import os
from concurrent.futures import Executor

import numpy as np
import pytest

import ctrlalg as ca

pytestmark = pytest.mark.extras


class KillingOnce(Executor):
    """Passes tasks on, and ends the worker that first runs one of them."""

    def __init__(self, executor, marker):
        self.executor, self.marker = executor, str(marker)

    def submit(self, function, /, *args):
        marker = self.marker

        def task(*args):
            try:
                os.mkdir(marker)
            except FileExistsError:
                return function(*args)
            os._exit(1)

        return self.executor.submit(task, *args)


@pytest.fixture(scope="module")
def executor():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client.get_executor(pure=False)


A = np.random.default_rng(0).integers(-9, 10, (4, 4)) - 30 * np.eye(4, dtype=int)
I = np.eye(4)


def without_time(report):
    """A certificate says in which minute it was made, and two runs need not share that."""
    certificate = report.certificate
    return {**certificate, "unchecked": {**certificate["unchecked"], "created": None}}


WORK = {
    "solvents": lambda pool: [np.asarray(X).tolist() for X in ca.care_solvents(A, I, I, executor=pool)],
    "primes": lambda pool: ca.lyap_solution(A, I, method="modular", executor=pool).to_sympy(),
    "points": lambda pool: [without_time(r) for r in ca.certify({"a": A, "b": -A}, executor=pool).values()],
}


@pytest.mark.parametrize("kind", WORK)
def test_results_equal_the_serial_ones_though_a_worker_dies(executor, kind, tmp_path):
    assert WORK[kind](KillingOnce(executor, tmp_path / "killed")) == WORK[kind](None)
    assert (tmp_path / "killed").exists()
