"""Keep SciPy's BLAS threads from competing with NumPy's.

The wheels of NumPy and SciPy each bring an OpenBLAS whose idle threads spin for a while. The solvers
alternate between SciPy's factorizations and NumPy's products, and on two cores took twice as long
with both pools awake. The products gain more from threads, so SciPy's pool is the one that rests.
"""

import os
import threading
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path

import scipy.linalg
from threadpoolctl import LibController, ThreadpoolController

_SERVICE_PACKAGES = ("ipykernel", "IPython", "tqdm")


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


@cache
def _scipy_controller() -> ThreadpoolController:
    pool = scipy_pool()
    assert pool is not None
    return ThreadpoolController().select(filepath=pool.filepath)


def serial_scipy() -> AbstractContextManager[object]:
    """Return a context in which SciPy's LAPACK runs on one thread, unless other threads could notice.

    The count belongs to the whole process. A `threadpool_limits` that another thread entered meanwhile
    would be ignored, and on its exit would "restore" our count of one for good.
    """
    pool = scipy_pool()
    if pool is None or pool.get_num_threads() == 1 or not _is_only_user_thread():
        return nullcontext()
    return _scipy_controller().limit(limits=1)


def _is_only_user_thread() -> bool:
    current = threading.current_thread()
    return all(thread is current or _is_service(thread) for thread in threading.enumerate())


def _is_service(thread: threading.Thread) -> bool:
    """Whether the thread is one that a notebook or a progress bar keeps for itself."""
    code = getattr(thread, "_target", None) or type(thread)
    package, _, _ = str(getattr(code, "__module__", "")).partition(".")
    return package in _SERVICE_PACKAGES
