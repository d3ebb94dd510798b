"""The way to `zero_tests` for code that also serves numeric data, which must not load SymPy."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

Result = TypeVar("Result")


def comparing_values(is_symbolic: bool) -> AbstractContextManager[None]:
    """`zero_tests.by_value`, if the data have symbols."""
    if not is_symbolic:
        return nullcontext()
    from ctrlalg.algebra.symbolic.zero_tests import by_value

    return by_value()


def with_identities(compute: Callable[[], Result], is_symbolic: bool) -> Result:
    """The result of `compute`, which for symbolic data is `zero_tests.retried_by_value`."""
    if not is_symbolic:
        return compute()
    from ctrlalg.algebra.symbolic.zero_tests import retried_by_value

    return retried_by_value(compute)()
