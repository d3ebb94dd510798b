"""Keep SciPy's BLAS threads from competing with NumPy's.

The wheels of NumPy and SciPy each bring an OpenBLAS whose idle threads spin for a while. The solvers
alternate between SciPy's factorizations and NumPy's products, and on two cores took twice as long
with both pools awake. The products gain more from threads, so SciPy's pool is the one that rests.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import scipy.linalg
from threadpoolctl import LibController, ThreadpoolController


@cache
def scipy_pool() -> LibController | None:
    """The BLAS in SciPy's wheel; None if SciPy uses the system's, which NumPy's products share."""
    package = Path(scipy.__file__).resolve().parent
    folders = package, package.with_name("scipy.libs")  # On macOS, and on Linux and Windows.
    for library in ThreadpoolController().select(user_api="blas").lib_controllers:
        if any(Path(library.filepath).is_relative_to(folder) for folder in folders):
            return library
    return None


@cache
def _product_pools() -> list[LibController]:
    """The BLAS libraries that may be NumPy's."""
    pools = ThreadpoolController().select(user_api="blas").lib_controllers
    scipys = scipy_pool()
    return [pool for pool in pools if scipys is None or pool.filepath != scipys.filepath]


def product_threads() -> int:
    """How many threads NumPy's products may use; one for each core if its BLAS does not say."""
    return max((pool.get_num_threads() for pool in _product_pools()), default=0) or os.cpu_count() or 1


@contextmanager
def serial_scipy() -> Iterator[None]:
    """Run SciPy's LAPACK on one thread, then restore the count. The caller holds the precision lock."""
    pool = scipy_pool()
    if pool is None or (before := pool.get_num_threads()) == 1:
        yield
        return
    pool.set_num_threads(1)
    try:
        yield
    finally:
        pool.set_num_threads(before)
