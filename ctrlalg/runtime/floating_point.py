"""Check that doubles behave as the proofs assume: rounded to nearest, with gradual underflow.

Each thread has its own mode, and any library can change it at any time; those built with
``-ffast-math`` do so when they are loaded. So `read_matrix`, which every call passes, checks it, and so
does `precision`, which results pass that are computed on demand.
"""

import os
import sys
from functools import cache

import numpy as np

from ctrlalg.errors import FloatingPointModeError

# Variables, so that the compiler cannot do the arithmetic below in advance.
_LEAST_NORMAL = sys.float_info.min
_NEXT_AFTER_ONE = 1.0 + sys.float_info.epsilon
_QUARTER_STEP = sys.float_info.epsilon / 4

# OpenBLAS starts a thread for each 64^3 multiplications of a product, so this order reaches 64 threads.
_PROBE_ORDER = 256
_LEAST_THREADED_ORDER = 16  # Products of stacked digits are several times the size of the data.
_LEAST_REPEATED_ORDER = 100  # From here on, a product is a small part of any solve.


def check_floating_point() -> None:
    """Raise `FloatingPointModeError` unless this thread's arithmetic is IEEE 754's default."""
    # Flush-to-zero loses the result of the first product, and denormals-are-zero the factor of the second.
    if _LEAST_NORMAL * 0.5 * 2.0 != _LEAST_NORMAL:
        raise _error("this thread flushes subnormal numbers to zero")
    # Rounding upward changes the sum; rounding downward or toward zero changes the difference.
    if 1.0 + _QUARTER_STEP != 1.0 or _NEXT_AFTER_ONE - _QUARTER_STEP != _NEXT_AFTER_ONE:
        raise _error("this thread does not round to nearest")


def check_blas_threads(order: int) -> None:
    """The same for the threads of NumPy's BLAS, before work on a matrix of this order.

    They keep the mode of the thread that started them. One probe therefore serves the process, unless
    they are shared with another library; for that case it is repeated where it costs little.
    """
    if order >= _LEAST_THREADED_ORDER:
        _probe_once()
    if order >= _LEAST_REPEATED_ORDER:
        _probe(min(order, _PROBE_ORDER))


@cache
def _probe_once() -> None:
    _probe(_PROBE_ORDER)


if hasattr(os, "register_at_fork"):  # BLAS starts its threads anew after fork(), on both sides.
    os.register_at_fork(after_in_child=_probe_once.cache_clear, after_in_parent=_probe_once.cache_clear)


def _probe(order: int) -> None:
    """Compare a product by BLAS with this thread's. Each entry has one term, so both must agree."""
    left, right = np.zeros((order, order)), np.zeros((order, order))
    with np.errstate(all="ignore"):
        # In each block of rows: a subnormal product, and inexact products of both signs.
        left[0::8, -1] = _LEAST_NORMAL / 2
        left[1::8, -1] = 0.1
        left[2::8, -1] = -0.1
        right[-1, ::4] = 3 / 8  # 0.1 times this is rounded away from zero.
        product = np.matmul(left, right)[:, ::4]
        if (product != left[:, -1:] * (3 / 8)).any():
            raise _error(
                "the threads of NumPy's BLAS flush subnormal numbers to zero, or do not round to nearest",
                "start Python with OPENBLAS_NUM_THREADS=1 and OMP_NUM_THREADS=1",
            )


def _error(fault: str, remedy: str = "call ctrlalg in another process") -> FloatingPointModeError:
    return FloatingPointModeError(
        f"{fault}, so no bound can be proved. Another library has changed the floating-point mode, "
        f"as those built with -ffast-math do; undo its setting, or {remedy}"
    )
