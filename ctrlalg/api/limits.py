"""The user's side of the size limits."""

import numbers
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from control.exception import ControlArgument

from ctrlalg.runtime.limits import DECLARED, overriding


def limits(**values: int) -> AbstractContextManager[dict[str, int]]:
    """Change size limits inside a ``with`` block, for the current thread and the tasks it submits.

    Exact work can grow without bound, so a call that would pass a limit is refused before it starts.

    Parameters
    ----------
    **values : int
        The new value of each limit, by its name. The manual's page on limits lists the names, and a
        `LimitExceededError` gives the one to raise.

    Returns
    -------
    context manager
        Its value is a dictionary of all the limits in force.

    Raises
    ------
    TypeError
        If there is no limit of that name.
    ControlArgument
        If a value is not a positive integer.

    See Also
    --------
    LimitExceededError : What a call raises when it is past a limit.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> with ca.limits(exact_order=2):
    ...     ca.lyap_solution(-np.eye(3), np.eye(3))
    Traceback (most recent call last):
    ctrlalg.errors.LimitExceededError: ... 3, past the limit of 2; ...
    >>> with ca.limits(exact_order=1000) as current:
    ...     current["exact_order"]
    1000
    """
    for name, value in values.items():
        if name not in DECLARED:
            raise TypeError(f"there is no limit {name!r}; the limits are {', '.join(sorted(DECLARED))}")
        if not isinstance(value, numbers.Integral) or value < 1:
            raise ControlArgument(f"the limit {name} must be a positive integer, not {value!r}")
    return _in_force({name: int(value) for name, value in values.items()})


@contextmanager
def _in_force(values: dict[str, int]) -> Iterator[dict[str, int]]:
    with overriding(values):
        yield {name: limit.value for name, limit in DECLARED.items()}
