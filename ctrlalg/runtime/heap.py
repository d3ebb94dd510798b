"""Keep the C library from handing a solver's memory back to the system between its steps.

The solvers make and drop many matrices. glibc trims its heap when a few of them lie free at the top, and
faulting the pages in again took a fifth of the time at 200 states. Its threshold for trimming follows the
largest block that was ever freed, up to 32 MiB: see M_MMAP_THRESHOLD in mallopt(3).
"""

import numpy as np

_MOST_BYTES = 31 << 20


def expect_matrices(order: int, count: int = 32) -> None:
    """Free a block the size of `count` matrices. It is never touched, so it takes no memory."""
    np.empty(min(count * 8 * order**2, _MOST_BYTES), np.uint8)
