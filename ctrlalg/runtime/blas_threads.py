"""Keep SciPy's BLAS threads from competing with NumPy's.

The wheels of NumPy and SciPy each bring an OpenBLAS whose idle threads spin for a while. The solvers
alternate between SciPy's factorizations and NumPy's products, and on two cores took twice as long
with both pools awake. The products gain more from threads, so SciPy's pool is the one that rests.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import scipy.linalg


class ThreadPool(NamedTuple):
    get_count: Callable[[], int]
    set_count: Callable[[int], None]


@cache
def scipy_pool() -> ThreadPool | None:
    """The threads of the OpenBLAS in SciPy's wheel; None for any other BLAS."""
    try:
        library = ctypes.CDLL(scipy.linalg._flapack.__file__)
        return ThreadPool(library.scipy_openblas_get_num_threads, library.scipy_openblas_set_num_threads)
    except (AttributeError, OSError):
        return None


@contextmanager
def serial_scipy() -> Iterator[None]:
    """Run SciPy's LAPACK on one thread, then restore the count. The caller holds the precision lock."""
    pool = scipy_pool()
    if pool is None or (before := pool.get_count()) == 1:
        yield
        return
    pool.set_count(1)
    try:
        yield
    finally:
        pool.set_count(before)
