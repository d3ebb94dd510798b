"""Warnings that point at the user's line."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_held: ContextVar[list[Warning] | None] = ContextVar("held warnings", default=None)


def user_frame() -> tuple[FrameType | None, int]:
    """The innermost frame outside ctrlalg and python-control, and how far it is from the caller."""
    frame, depth = inspect.currentframe(), -1
    while frame is not None and frame.f_back is not None and _is_library(frame):
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def _is_library(frame: FrameType) -> bool:
    package, *rest = str(frame.f_globals.get("__name__")).split(".")
    return package in ("ctrlalg", "control") and "tests" not in rest


def warn(warning: Warning) -> None:
    held = _held.get()
    if held is None:
        warnings.warn(warning, stacklevel=user_frame()[1] + 1)
    else:
        held.append(warning)


@contextmanager
def holding_warnings() -> Iterator[list[Warning]]:
    """Collect what `warn` is given in this thread, so that a worker can send it to its caller."""
    held: list[Warning] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
