"""FLINT's working precision, which is one global for all threads."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from flint import ctx

from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.floating_point import check_floating_point
from ctrlalg.runtime.limits import PRECISION

_lock = RLock()


def _renew_lock() -> None:
    # A child of fork() would otherwise inherit a lock held by a thread that it does not have.
    global _lock
    _lock = RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Hold FLINT's precision at `bits`, then restore it.

    All ball arithmetic belongs inside such a block. Never yield or wait for another thread in one.
    """
    check_floating_point()
    with _lock:
        before = ctx.prec
        ctx.prec = max(int(bits), 2)
        try:
            yield
        finally:
            ctx.prec = before


def rising_precision(question: str, start: int = 64) -> Iterator[int]:
    """Yield doubling precisions, and raise `UndecidedError` about `question` past the limit."""
    bits = min(start, PRECISION.value)
    while True:
        yield bits
        if bits >= PRECISION.value:
            raise UndecidedError(
                f"could not decide {question} with {bits:,} bits; "
                f"to go on, use `with ctrlalg.limits(precision={4 * bits}):`"
            )
        bits = min(2 * bits, PRECISION.value)
