"""The operating points of `certify`, and the arguments that may differ from one to the next."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from control.exception import ControlArgument

from ctrlalg.systems.libraries import is_system
from ctrlalg.systems.plants import is_matrix


def operating_points(obj: object) -> dict[object, Any] | None:
    """The operating points by their keys or indices; None if `obj` is a single system."""
    if isinstance(obj, Mapping):
        if not obj:
            raise ControlArgument("there are no operating points")
        return dict(obj)
    return dict(enumerate(obj)) if isinstance(obj, Iterable) and _holds_points(obj) else None


def _holds_points(obj: Iterable[object]) -> bool:
    """Whether these are many systems or matrices, and not the rows of one, or a pair (A, E)."""
    is_list = isinstance(obj, list | tuple) and len(obj) > 0
    if not is_list and getattr(obj, "ndim", 0) != 3:
        return False
    if isinstance(obj, tuple) and len(obj) == 2:
        return all(map(is_system, obj))
    return all(is_system(item) or is_matrix(item) for item in obj)


def is_schedule(value: object) -> bool:
    """Whether this is a controller or a gain for each operating point."""
    return operating_points(list(value) if isinstance(value, tuple) else value) is not None


def at_each_point(value: Any, name: str, keys: Sequence[object] | None) -> list[Any]:
    """A fixed controller or gain repeated, or a schedule in the order of the points."""
    if not is_schedule(value):
        return [value] * len(keys or [None])
    return _in_order(value, name, keys)


def delay_at_each_point(delay: Any, keys: Sequence[object] | None) -> list[Any]:
    """The same for a dead time, which is a number where a gain is a matrix."""
    if isinstance(delay, Mapping | list | tuple) or getattr(delay, "ndim", 0) == 1:
        return _in_order(dict(delay.items()) if hasattr(delay, "items") else delay, "delay", keys)
    return [delay] * len(keys or [None])


def _in_order(value: Any, name: str, keys: Sequence[object] | None) -> list[Any]:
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
