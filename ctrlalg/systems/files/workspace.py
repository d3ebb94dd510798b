"""The named values of a file, before any of them has a meaning."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import scipy.sparse


@dataclass(frozen=True)
class Unreadable:
    """A value that is not read, such as "an object of class ss". It is an error only if it is needed."""

    what: str


# Numbers that a file holds as text stay text, so that no digit is lost. A structure is a dictionary.
# A list is a row, a matrix, a cell array or an array of structures. None is empty.
Value: TypeAlias = (
    "np.ndarray | scipy.sparse.coo_array | str | bool | list[Value] | dict[str, Value] | Unreadable | None"
)


@dataclass
class Workspace:
    """`places` say where in the file a variable stands. `skipped` are titles and footnotes."""

    format: str
    variables: dict[str, Value]
    places: dict[str, str] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    # MATLAB stacks matrices along the last axis, and NumPy along the first.
    stacks_last: bool = True


def shown(text: str) -> str:
    """A piece of a file for a message: short, quoted, and without control characters."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
