"""A cached property that takes no lock."""

import functools
from typing import Self, TypeVar, overload

T = TypeVar("T")


class cached_property(functools.cached_property[T]):
    """As in Python 3.12. Threads may compute the value twice, but all get the one stored first.

    Python 3.11 holds one lock for all instances while it computes. A thread that waits for that
    lock inside a `precision` block would deadlock with one that waits for `precision` inside it.
    """

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type | None = None) -> T: ...
    def __get__(self, instance: object, owner: type | None = None) -> Self | T:
        if instance is None:
            return self
        return vars(instance).setdefault(str(self.attrname), self.func(instance))
