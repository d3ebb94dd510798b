"""The named values of a file, before any of them has a meaning."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse

from ctrlalg.errors import LimitExceededError

Purpose: TypeAlias = Literal["plant", "gain", "controller"]


@dataclass(frozen=True)
class Unreadable:
    """A value that is not read. It is an error only if it is needed.

    Attributes
    ----------
    what : completes "K is ...", as "an object of class 'frd'" does.
    shape : its size, if that is known.
    purpose : what it is for, if its class or the function that made it tells.
    limit : the error of the limit that kept it from being read.
    """

    what: str
    shape: tuple[int, ...] = ()
    purpose: Purpose | None = None
    limit: LimitExceededError | None = None


@dataclass(frozen=True, eq=False)
class System:
    """An ``ss``, ``tf`` or ``zpk`` object.

    Its `fields` are A, B, C, D and E, or num and den; and Ts, delays and names, as MATLAB calls them.
    """

    fields: Mapping[str, Value]
    # Whether ``feedback`` made it.
    is_closed_loop: bool = False


@dataclass(frozen=True, eq=False)
class Polynomials:
    """The numerators or the denominators of a transfer matrix, with a row for each output."""

    rows: list[list[Value]]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])


# Numbers that a file holds as text stay text, so that no digit is lost. A structure is a dictionary.
# A list is a row, a matrix, a cell array or an array of structures. None is empty.
Value: TypeAlias = (
    "np.ndarray | scipy.sparse.coo_array | str | bool | list[Value] | dict[str, Value] "
    "| System | Polynomials | Unreadable | None"
)


class Remark(NamedTuple):
    """A comment, a title, or a call that says something `about` one variable."""

    place: str
    text: str
    about: str | None = None


class Aside(NamedTuple):
    """Numbers that are in no variable, such as a line ``mass, 2.5`` below a table."""

    place: str
    label: str
    value: Value


@dataclass(frozen=True, eq=False)
class Origin:
    """One assignment of a script, and the earlier ones that its value was computed from."""

    path: str
    inputs: tuple[Origin, ...] = field(repr=False)


@dataclass
class Workspace:
    """All that a file holds.

    Attributes
    ----------
    places : where in the file a variable stands.
    remarks, asides : the words and the numbers that belong to no variable.
    examined : the matrices whose eigenvalues a script asks for, each labelled with its expression.
    notes : what the user should know about how the file was read.
    notes_on : further notes, each with the variable that it is about. They are shown if that is used.
    origins : for a script, the last assignment to each variable and field.
    unseen : the statements of a script that may define any variable, such as ``load``.
    stacks_last : MATLAB stacks matrices along the last axis, and NumPy along the first.
    """

    format: str
    variables: dict[str, Value]
    places: dict[str, str] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    asides: list[Aside] = field(default_factory=list)
    examined: list[Aside] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    notes_on: list[tuple[str, str]] = field(default_factory=list)
    origins: dict[str, Origin] = field(default_factory=dict)
    unseen: list[Remark] = field(default_factory=list)
    stacks_last: bool = True

    def inputs_of(self, paths: Iterable[str]) -> set[str]:
        """The variables from whose final values a script computed those at the `paths`."""
        own = [self.origins[holder] for path in paths for holder in holders(path) if holder in self.origins]
        pending = [earlier for origin in own for earlier in origin.inputs]
        found: set[Origin] = set()
        while pending:
            origin = pending.pop()
            if origin not in found:
                found.add(origin)
                pending += origin.inputs
        return {origin.path for origin in found if self.origins.get(origin.path) is origin}

    def place_of(self, path: str) -> str | None:
        return next((self.places[holder] for holder in holders(path) if holder in self.places), None)


def holders(path: str) -> list[str]:
    """The path and the structures around it: ``p(2).A``, ``p(2)`` and ``p``."""
    return [path, *(path[:k] for k in reversed(range(len(path))) if path[k] in ".(")]


def shown(text: str) -> str:
    """A piece of a file for a message: short, quoted, and without control characters."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
