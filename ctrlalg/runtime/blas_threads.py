"""Keep SciPy's BLAS threads from competing with NumPy's.

The wheels of NumPy and SciPy each bring an OpenBLAS whose idle threads spin for a while. The solvers
alternate between SciPy's factorizations and NumPy's products, and on two cores took twice as long
with both pools awake. The products gain more from threads, so SciPy's pool is the one that rests.
"""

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
