"""The operating points of `certify`, and the arguments that may differ from one to the next."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from control.exception import ControlArgument

from ctrlalg.systems.libraries import is_system
from ctrlalg.systems.plants import is_matrix


def operating_points(obj: object) -> dict[object, Any] | None:
    """Turn a mapping or a list of plants into a dict, by key or by index. None for a single plant."""
    if isinstance(obj, Mapping):
        if not obj:
            raise ControlArgument("there are no operating points")
        return dict(obj)
    if isinstance(obj, Iterable) and _holds_points(obj):
        return dict(enumerate(obj))
    return None


def _holds_points(obj: Iterable[object]) -> bool:
    """Whether these are many systems or matrices, and not the rows of one, or a pair (A, E)."""
    is_list = isinstance(obj, list | tuple) and len(obj) > 0
    is_stack_of_matrices = getattr(obj, "ndim", 0) == 3
    if not (is_list or is_stack_of_matrices):
        return False
    if isinstance(obj, tuple) and len(obj) == 2:  # Two matrices in a tuple are a pair (A, E).
        return all(map(is_system, obj))
    return all(is_system(item) or is_matrix(item) for item in obj)


def is_schedule(value: object) -> bool:
    """Whether this holds a controller or a gain for each operating point."""
    if isinstance(value, tuple):  # Unlike two plant matrices, two gains are never a pair (A, E).
        value = list(value)
    return operating_points(value) is not None


def at_each_point(value: Any, name: str, keys: Sequence[object] | None) -> list[Any]:
    """The controller or gain of each operating point, from one for all or from a schedule.

    `keys` are those of the operating points, or None for a single plant. `name` is for error messages.
    """
    if is_schedule(value):
        return _in_order(value, name, keys)
    return _repeated(value, keys)


def delay_at_each_point(delay: Any, keys: Sequence[object] | None) -> list[Any]:
    """As `at_each_point`, for a dead time. That is a number, so a flat list is already a schedule."""
    is_scheduled = isinstance(delay, Mapping | list | tuple) or getattr(delay, "ndim", 0) == 1
    if not is_scheduled:
        return _repeated(delay, keys)
    if hasattr(delay, "items"):  # A pandas Series is matched by its index, as a mapping is.
        delay = dict(delay.items())
    return _in_order(delay, "delay", keys)


def _repeated(value: Any, keys: Sequence[object] | None) -> list[Any]:
    return [value] * len(keys) if keys else [value]


def _in_order(value: Any, name: str, keys: Sequence[object] | None) -> list[Any]:
    """The entries of a schedule in the order of `keys`. It must have exactly one for each."""
    if keys is None:
        raise ControlArgument(f"{name} holds several, but there is one plant; give a plant for each")
    if not isinstance(value, Mapping):
        if len(value) != len(keys):
            raise ControlArgument(f"{name} holds {len(value)}, but there are {len(keys)} operating points")
        return list(value)
    if missing := [key for key in keys if key not in value]:
        raise ControlArgument(f"{name} has nothing for the operating point {missing[0]!r}")
    if spare := [key for key in value if key not in keys]:
        raise ControlArgument(f"{name} has an entry for {spare[0]!r}, which is no operating point")
    return [value[key] for key in keys]
