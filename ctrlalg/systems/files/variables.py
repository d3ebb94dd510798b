"""The variables of a workspace in one flat list, each with the role that its name or the user gives it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from control.exception import ControlArgument

from ctrlalg.systems.files.names import MATRICES, ROLES, TEXTS, role_of
from ctrlalg.systems.files.workspace import Value, Workspace

INDEX = re.compile(r"\([0-9]+\)")
_DEEPEST = 32


@dataclass(frozen=True, eq=False)
class Variable:
    """``points(2).plant.A`` has the `scope` ("points(2)", "plant"). `is_chosen` if the user gave the role."""

    scope: tuple[str, ...]
    name: str
    value: Value
    role: str | None
    is_chosen: bool = False

    @property
    def path(self) -> str:
        return ".".join((*self.scope, self.name))

    @property
    def is_misspelt(self) -> bool:
        """Whether this is a, b, k, n, ...: beside a capital A, they are ordinary variables."""
        is_letter = self.role in MATRICES and self.role not in ("num", "den")
        return is_letter and not self.is_chosen and self.name.strip() != self.role


def list_variables(workspace: Workspace, mapping: Mapping[str, str]) -> list[Variable]:
    """`mapping` gives the path for a role, or "" if the file has none."""
    variables = list(_walk(workspace.variables, ()))
    for role, path in mapping.items():
        if role not in ROLES:
            raise ControlArgument(f"--map has no {role!r}; choose from {', '.join(ROLES)}")
        if role == "controller":
            continue
        if path and not any(is_at(variable.path, path) for variable in variables):
            raise ControlArgument(f"there is no variable {path!r}; the file has {listed(variables)}")
        variables = [_mapped(variable, role, path) for variable in variables]
    return _with_lone_matrix_as_A(variables)


def is_at(path: str, wanted: str) -> bool:
    """``points.A`` also stands for ``points(1).A``, ``points(2).A`` and so on."""
    return wanted in (path, without_indices(path))


def without_indices(path: str) -> str:
    return INDEX.sub("", path)


def listed(variables: list[Variable]) -> str:
    paths = [repr(variable.path[:40]) for variable in variables[:10]]
    return ", ".join(paths + ["..."] * (len(variables) > 10)) or "nothing"


def _with_lone_matrix_as_A(variables: list[Variable]) -> list[Variable]:
    """The only matrix of a file may have any name."""
    others = [variable for variable in variables if variable.role not in ("dt", *TEXTS)]
    if len(others) != 1 or others[0].role:
        return variables
    return [replace(v, role="A") if v is others[0] else v for v in variables]


def _mapped(variable: Variable, role: str, path: str) -> Variable:
    if is_at(variable.path, path):
        if variable.is_chosen:
            raise ControlArgument(f"--map gives {path} two meanings")
        return replace(variable, role=role, is_chosen=True)
    return replace(variable, role=None) if variable.role == role else variable


def _walk(fields: Mapping[str, Value], scope: tuple[str, ...]) -> Iterator[Variable]:
    if len(scope) > _DEEPEST:
        raise ControlArgument(f"the structure {scope[0]!r} is nested too deeply")
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _walk(value, (*scope, name))
        elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
            yield from _walk({f"{name}({k})": item for k, item in enumerate(value, 1)}, scope)
        elif value is not None:
            yield Variable(scope, name, value, role_of(name))
