"""The record of which variables of a model file its loops use, and which are left over.

It decides nothing. The other modules of this folder search it for a `Doubt`, such as an unused second gain.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ctrlalg.runtime.caching import cached_property
from ctrlalg.systems.files.objects import characteristic_polynomial
from ctrlalg.systems.files.selection import Roles, Selection, states_of
from ctrlalg.systems.files.values import (
    are_equal,
    as_texts,
    holds_a_row,
    in_doubles,
    is_empty,
    is_text,
    shape_of,
)
from ctrlalg.systems.files.variables import Scope, Variable
from ctrlalg.systems.files.workspace import Polynomials, Remark, Unreadable, Workspace, holders


class Doubt(NamedTuple):
    """What may change the verdict, and what the user can do about it."""

    problem: str
    remedy: str


@dataclass(frozen=True)
class Point:
    """One operating point of the file.

    Attributes
    ----------
    selection : the variables that were picked for it, each for a role such as "A", "K" or "den".
    used : by role, those of them that its loop needs.
    dt : its sample time, as in python-control.
    """

    selection: Selection
    used: Roles
    dt: float | bool | None

    @property
    def plant(self) -> Variable:
        return self.selection.plant

    @property
    def has_gain(self) -> bool:
        return "K" in self.used or "Q" in self.used

    @property
    def is_closed(self) -> bool:
        return self.has_gain or bool(self.selection.controller)

    @property
    def states(self) -> int:
        if self.plant.role == "den" and not isinstance(self.plant.value, Polynomials):
            return max(math.prod(shape_of(self.plant.value)) - 1, 1)
        return states_of(self.plant) or 1

    @property
    def inputs(self) -> int:
        """The number of the plant's inputs; 0 if the file gives it none."""
        return self._signals("B")

    @property
    def outputs(self) -> int:
        return self._signals("C")

    def _signals(self, role: str) -> int:
        roles = self.selection.roles
        if role not in roles or self.plant.role == "den":
            return int("num" in roles)
        # A 3-D array is a stack of matrices, which MATLAB calls pages.
        pages = math.prod(shape_of(self.plant.value)) // self.states**2
        shape = shape_of(roles[role].value)
        return max(math.prod(shape) // (self.states * (max(pages, 1) if len(shape) > 2 else 1)), 1)

    @cached_property
    def matrices(self) -> dict[str, np.ndarray]:
        """The plant's matrices and its gains in doubles, where they are plain numbers."""
        found = {role: in_doubles(v.value) for role, v in self.selection.roles.items() if role in "ABCKL"}
        return {role: M for role, M in found.items() if M is not None and M.ndim == 2}

    @cached_property
    def poles(self) -> np.ndarray | None:
        """The coefficients of the plant's characteristic polynomial in doubles (not its roots), or None."""
        return characteristic_polynomial({str(self.plant.role): self.plant.value})

    def has_in_its_gains(self, variable: Variable) -> bool:
        """Whether this is a gain that is used, or is made of its entries, as Kp is in [Kp, Kd]."""
        gains = [self.used[role].value for role in ("K", "L") if role in self.used]
        if any(are_equal(variable.value, gain) for gain in gains):
            return True
        own, K = in_doubles(variable.value), self.matrices.get("K")
        if own is None or K is None or "K" not in self.used:
            return False
        return own.size < K.size and bool(np.isin(own, K).all())

    def shifted(self, left: str, right: str, sign: int = -1) -> np.ndarray | None:
        """``A + sign * left @ right`` in doubles, such as ``A - BK`` for the roles "B" and "K".

        None if the file has no such matrices, or their sizes do not fit.
        """
        M, n = self.matrices, self.states
        try:
            with np.errstate(all="ignore"):
                return M["A"] + sign * M[left].reshape(n, -1) @ M[right].reshape(-1, n)
        except (KeyError, ValueError):
            return None


@dataclass(frozen=True)
class Ledger:
    """All `variables` of a file, and those that are `used`.

    Attributes
    ----------
    mapping : the variable that the user named for a role, or "" for none.
    is_half_of_a_loop : the plant and the controller are in two files, and this is one of them.
    in_z_plane : the user asks for a disk, so words about sampling tell nothing new.
    file_stem : the name of the file without its suffix, such as "A_discrete".
    """

    workspace: Workspace
    variables: Sequence[Variable]
    used: Mapping[Variable, str]
    points: Sequence[Point]
    mapping: Mapping[str, str]
    is_half_of_a_loop: bool
    in_z_plane: bool
    file_stem: str

    @property
    def settled(self) -> set[str]:
        """The roles that the user has decided on."""
        return set(self.mapping)

    @cached_property
    def _ingredients(self) -> set[str]:
        return self.workspace.inputs_of(variable.path for variable in self.used)

    def is_ingredient(self, variable: Variable) -> bool:
        """Whether a script computed something that is used from this."""
        return not self._ingredients.isdisjoint(holders(variable.path))

    @cached_property
    def design_inputs(self) -> set[str]:
        """What a script computed the gains from, and not the plants."""
        plants = self.workspace.inputs_of(point.plant.path for point in self.points)
        return (
            self.workspace.inputs_of(v.path for v, role in self.used.items() if role in ("K", "L")) - plants
        )

    @cached_property
    def unused(self) -> list[Variable]:
        return [v for v in self.variables if v not in self.used and not self.is_ingredient(v)]

    @cached_property
    def words(self) -> list[Remark]:
        """The comments and titles, the variables that hold text, and the names of the plants' structures."""
        words = list(self.workspace.remarks)
        for variable in self.variables:
            if variable.role not in ("states", "inputs", "outputs") and is_text(variable.value):
                words += [Remark(repr(variable.path[:60]), text) for text in as_texts(variable.value) or ()]
        structures = {
            name for point in self.points if not point.plant.of_object for name in point.plant.scope
        }
        return words + [Remark("the name of a structure", name) for name in sorted(structures)]

    @cached_property
    def _asides(self) -> dict[Variable, str]:
        return {Variable((), label, value, None): place for place, label, value in self.workspace.asides}

    def is_aside(self, variable: Variable) -> bool:
        """Whether this stands for an `Aside`: numbers in no variable, which ``--map`` cannot name."""
        return variable in self._asides

    @cached_property
    def left_over(self) -> list[tuple[Variable, Point]]:
        """Each unused variable that may hold numbers, with the operating point that is nearest to it."""
        found = []
        for variable in [*self.unused, *self._asides]:
            if holds_a_row(variable.value):
                found.append(replace(variable, value=Unreadable("a text")))
            elif not (is_empty(variable.value) or is_text(variable.value)):
                found.append(variable)
        return [(variable, self.point_near(variable.scope)) for variable in found]

    @cached_property
    def _points_by_scope(self) -> dict[Scope, Point]:
        found: dict[Scope, Point] = {}
        for point in self.points:
            for depth in range(len(point.plant.scope) + 1):
                found.setdefault(point.plant.scope[:depth], point)
        return found

    def point_near(self, scope: Scope) -> Point:
        """The first point in the innermost structure around `scope` that holds one, or else in the file."""
        while scope not in self._points_by_scope:
            scope = scope[:-1]
        return self._points_by_scope[scope]

    def named(self, variable: Variable) -> str:
        """Such as "'K2' (line 7)"."""
        place = self._asides.get(variable) or self.workspace.place_of(variable.path)
        return f"{variable.path[:60]!r} ({place})" if place else repr(variable.path[:60])
