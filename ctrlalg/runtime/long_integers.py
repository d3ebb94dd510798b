"""Python refuses to write an integer of more than 4,300 digits. Exact results may have more."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

_lock = Lock()
# For each block that is open, in any thread, the limit that held before the first.
_open: list[int] = []


@contextmanager
def all_digits() -> Iterator[None]:
    """Lift the interpreter's limit inside the block. The last block to end puts it back."""
    with _lock:
        _open.append(_open[0] if _open else sys.get_int_max_str_digits())
        sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        with _lock:
            before = _open.pop()
            if not _open:
                sys.set_int_max_str_digits(before)
