import ctypes
import os
import platform
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import control as ct
import numpy as np
import pytest

import ctrlalg as ca
from ctrlalg.runtime.floating_point import check_blas_threads

pytestmark = pytest.mark.skipif(
    (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"), reason="sets MXCSR through glibc"
)
MODES = {"flush": 0x8000, "denormals": 0x40, "down": 0x2000, "up": 0x4000, "toward zero": 0x6000}
each_mode = pytest.mark.parametrize("bits", MODES.values(), ids=MODES)

# The threads of OpenBLAS start while NumPy is imported, and keep the mode of that moment.
THREADS = """
import ctypes, struct, sys
libm, usual = ctypes.CDLL("libm.so.6"), ctypes.create_string_buffer(32)
libm.fegetenv(usual)
libm.fesetenv(usual.raw[:28] + struct.pack("I", struct.unpack_from("I", usual, 28)[0] | int(sys.argv[1])))
import numpy
libm.fesetenv(usual)
from ctrlalg.runtime.floating_point import check_blas_threads
check_blas_threads(16)
"""


@contextmanager
def mode(bits):
    libm, usual = ctypes.CDLL("libm.so.6"), ctypes.create_string_buffer(32)
    libm.fegetenv(usual)
    libm.fesetenv(usual.raw[:28] + struct.pack("I", struct.unpack_from("I", usual, 28)[0] | bits))
    try:
        yield
    finally:
        libm.fesetenv(usual)


@each_mode
def test_every_kind_of_call_is_refused_while_the_mode_lasts(bits):
    plant, transfer = ct.ss(-1, 1, 1, 0), ct.tf(1, [1, 1])
    exact, certified = (ca.care_solution(1, 1, 1, method=method) for method in ("exact", "certified"))
    rational = ca.lyap_solution(-3, 1)
    calls = [
        lambda: ca.lyap(-np.eye(2), np.eye(2)),
        lambda: ca.lqr(plant, np.eye(1), np.eye(1)),
        lambda: ca.gram(plant, "c"),
        lambda: ca.solve_sylvester(1, 1, 1),
        lambda: ca.stability(transfer),
        lambda: ca.certify(plant),
        lambda: ca.loop_margins(transfer),
        lambda: ca.norm(plant),
        lambda: ca.norm(transfer, "inf"),
        lambda: ca.hsvd(plant),
        lambda: ca.matrix_roots(4),
        lambda: ca.iterate_care(1, 1, 1),
        lambda: np.asarray(rational),
        lambda: exact.poles,
        lambda: certified.enclosure(40),
    ]
    for call in calls:
        with pytest.raises(ca.FloatingPointModeError), mode(bits):
            call()
        call()


def test_each_thread_answers_for_itself():
    def flushed():
        with mode(MODES["flush"]):
            return ca.lyap(-1, 1)

    with ThreadPoolExecutor(1) as pool:
        assert isinstance(pool.submit(flushed).exception(), ca.FloatingPointModeError)
        with mode(MODES["flush"]):
            assert pool.submit(ca.lyap, -1, 1).result()[0, 0] == 0.5


@each_mode
def test_the_probe_notices_each_mode_in_one_block_of_a_product(bits, monkeypatch):
    def product(left, right):
        result = left @ right
        with mode(bits):
            result[-8:, -4:] = left[-8:] @ right[:, -4:]
        return result

    check_blas_threads(128)
    monkeypatch.setattr(np, "matmul", product)
    with pytest.raises(ca.FloatingPointModeError, match="BLAS"):
        ca.lyap(-np.eye(128), np.eye(128))


def test_threads_that_started_in_another_mode_are_noticed():
    bits = MODES["flush"]
    if len(os.sched_getaffinity(0)) < 2 or not (Path(np.__file__).parents[1] / "numpy.libs").exists():
        pytest.skip("needs two threads of the OpenBLAS in NumPy's wheel")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, "-c", THREADS, str(bits)], env=environment, capture_output=True)
    assert b"FloatingPointModeError: the threads of NumPy's BLAS" in done.stderr
