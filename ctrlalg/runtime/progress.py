"""A progress bar for long loops, drawn only on a terminal."""

import sys
from collections.abc import Iterable, Iterator
from threading import Lock
from time import monotonic
from typing import TypeVar

T = TypeVar("T")

QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.1
_WIDTH = 24
_line = Lock()  # Of nested or concurrent loops, the first to become slow owns the line.


def track(items: Iterable[T], total: int | None, label: str) -> Iterator[T]:
    """Yield `items`, with a bar on standard error once they take more than a second."""
    stream = sys.stderr
    if not (hasattr(stream, "isatty") and stream.isatty()):
        yield from items
        return
    due = monotonic() + QUIET_SECONDS
    owns_line, drawn = False, 0
    try:
        for done, item in enumerate(items):
            is_due = monotonic() >= due
            if is_due and not owns_line:
                owns_line = _line.acquire(blocking=False)
            if is_due and owns_line:
                text = _bar(label, done, total)
                stream.write("\r" + text.ljust(drawn))
                stream.flush()
                due = monotonic() + _REDRAW_SECONDS
                drawn = max(drawn, len(text))
            yield item
    finally:
        if owns_line:
            _line.release()
            stream.write("\r" + " " * drawn + "\r")
            stream.flush()


def _bar(label: str, done: int, total: int | None) -> str:
    if not total:
        return f"{label}: {done:,}"
    filled = min(_WIDTH, _WIDTH * done // total)
    return f"{label} [{'#' * filled}{'.' * (_WIDTH - filled)}] {done:,}/{total:,}"
