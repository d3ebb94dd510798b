"""The variables of a workspace in one flat list, each with the role that its name or the user gives it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn, TypeAlias

from control.exception import ControlArgument

from ctrlalg.systems.files.names import MATRICES, PLANT, ROLES, TEXTS, role_of
from ctrlalg.systems.files.values import is_empty
from ctrlalg.systems.files.workspace import System, Unreadable, Value, Workspace

Scope: TypeAlias = tuple[str, ...]

INDEX = re.compile(r"\([0-9]+\)")
_DEEPEST = 32


@dataclass(frozen=True, eq=False)
class Variable:
    """One value of a file. ``points(2).plant.A`` has the `scope` ("points(2)", "plant").

    It `is_chosen` if the user gave the role, and `of_object` if it is a field of a `System`.
    """

    scope: Scope
    name: str
    value: Value
    role: str | None
    is_chosen: bool = False
    of_object: bool = False

    @property
    def path(self) -> str:
        return ".".join((*self.scope, self.name))

    @property
    def is_misspelt(self) -> bool:
        """Whether this is a, b, k, n, ...: beside a capital A, they are ordinary variables."""
        is_letter = self.role in MATRICES and self.role not in ("num", "den")
        return is_letter and not self.is_chosen and self.name.strip() != self.role


def list_variables(workspace: Workspace, mapping: Mapping[str, str]) -> list[Variable]:
    """`mapping` gives the path for a role, or "" if the file has none.

    An object is followed by its fields. They have no roles yet, unless the user gave them.
    """
    variables = list(_walk(workspace.variables, ()))
    for role, path in mapping.items():
        if role not in (PLANT, *ROLES):
            raise ControlArgument(f"--map has no {role!r}; choose from {', '.join((PLANT, *ROLES))}")
        if role == PLANT:
            role, path = _part_of_plant(path, variables)
        found = [variable for variable in variables if is_at(variable.path, path)]
        if role == "controller" and not found:  # It is a structure, or there is none.
            continue
        if path and not found:
            raise ControlArgument(f"there is no variable {path!r}; the file has {listed(variables)}")
        variables = [_mapped(variable, role, path) for variable in variables]
    return _with_lone_matrix_as_A(variables)


def is_at(path: str, wanted: str) -> bool:
    """``points.A`` also stands for ``points(1).A``, ``points(2).A`` and so on."""
    return wanted in (path, without_indices(path))


def without_indices(path: str) -> str:
    return INDEX.sub("", path)


def listed(variables: Sequence[Variable]) -> str:
    paths = [repr(variable.path[:40]) for variable in variables if not variable.of_object]
    return ", ".join(paths[:10] + ["..."] * (len(paths) > 10)) or "nothing"


def ask_which(role: str, first: str, other: str) -> NoReturn:
    raise ControlArgument(f"both {first!r} and {other!r} could be {role}; choose with --map {role}=NAME")


def _part_of_plant(path: str, variables: list[Variable]) -> tuple[str, str]:
    """The role and the path of the A or the den in this structure or object."""
    inside = [variable for variable in variables if path and is_at(".".join(variable.scope), path)]
    for role in ("A", "den"):
        for variable in inside:
            if role_of(variable.name) == role:
                return role, f"{path}.{variable.name}"
    return "A", path


def _with_lone_matrix_as_A(variables: list[Variable]) -> list[Variable]:
    """The only matrix of a file may have any name."""
    others = [v for v in variables if v.role not in ("dt", *TEXTS) and not is_empty(v.value)]
    if len(others) != 1 or others[0].role:
        return variables
    return [replace(v, role="A") if v is others[0] else v for v in variables]


def _mapped(variable: Variable, role: str, path: str) -> Variable:
    if is_at(variable.path, path):
        if variable.is_chosen:
            raise ControlArgument(f"--map gives {path} two meanings")
        return replace(variable, role=role, is_chosen=True)
    return replace(variable, role=None) if variable.role == role else variable


def _walk(fields: Mapping[str, Value], scope: Scope) -> Iterator[Variable]:
    if len(scope) > _DEEPEST:
        raise ControlArgument(f"the structure {scope[0][:40]!r} is nested too deeply")
    for name, value in fields.items():
        if isinstance(value, dict) and value:
            yield from _walk(value, (*scope, name))
        elif isinstance(value, list) and any(map(_has_fields, value)):
            yield from _walk({f"{name}({k})": item for k, item in enumerate(value, 1)}, scope)
        elif isinstance(value, System):
            yield Variable(scope, name, value, None)
            for field, part in value.fields.items():
                yield Variable((*scope, name), field, part, None, of_object=True)
        else:
            yield Variable(scope, name, None if isinstance(value, dict) else value, role_of(name))


def _has_fields(value: Value) -> bool:
    return isinstance(value, dict | System) or (isinstance(value, Unreadable) and value.purpose == "plant")
