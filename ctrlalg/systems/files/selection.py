"""Which variables are the plants, and which belong to each. In doubt, the user decides."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from control.exception import ControlArgument

from ctrlalg.systems.files.names import MATRICES, ROLES, TEXTS, role_of
from ctrlalg.systems.files.values import as_matrix, as_texts, is_scalar, shape_of
from ctrlalg.systems.files.variables import INDEX, Variable, is_at, listed, without_indices
from ctrlalg.systems.files.workspace import Unreadable

Scope = tuple[str, ...]
Roles = dict[str, Variable]

_SYSTEM = ("A", "B", "C", "D", "num", "den", "dt")
# With more than one state, these are never single numbers.
_SIZED_BY_THE_STATES = ("B", "C", "E", "K", "L", "Q", "N", "G")


@dataclass(frozen=True)
class Selection:
    """The variables of one plant and its loop, and those of a controller that is a system."""

    scope: Scope
    roles: Roles
    controller: Roles


def select(variables: list[Variable], mapping: Mapping[str, str], open_loop: bool) -> list[Selection]:
    """One selection for each plant in the file. An open loop leaves out the controller."""
    chosen = mapping.get("controller")
    controllers = _controllers(variables, chosen or None)
    if open_loop or chosen == "":
        hidden = {variable for roles in controllers.values() for variable in roles.values()}
        variables, controllers = [v for v in variables if v not in hidden], {}
    elif chosen is None:
        _refuse_unread_controllers(variables)
    of_controllers = {variable for roles in controllers.values() for variable in roles.values()}
    rest = [v for v in variables if v not in of_controllers and v.role]
    plants = _plants(rest, variables)
    scopes = [plant.scope for plant in plants]
    # Of a system that was passed over, nothing is borrowed.
    rivals = {v.scope for v in variables if v.scope and v.name == "A" and v not in of_controllers} - {*scopes}
    by_scope = defaultdict(list)
    for variable in rest:
        if variable.is_chosen or variable.scope not in rivals:
            by_scope[variable.scope].append(variable)
    owners = {scope: _owners(scope, scopes) for scope in [*by_scope, *controllers]}
    selections = []
    for plant in plants:
        own = [v for scope, found in by_scope.items() if plant.scope in owners[scope] for v in found]
        near = [scope for scope in controllers if plant.scope in owners[scope]]
        if len(near) > 1:
            _ask("controller", [".".join(scope) for scope in near])
        roles = _roles(plant, own)
        _check_near_misses(roles, own, variables, mapping)
        selections.append(Selection(plant.scope, roles, controllers[near[0]] if near else {}))
    return selections


def _ask(role: str, paths: list[str]) -> NoReturn:
    if len(paths) == 1:
        raise ControlArgument(
            f"{paths[0]!r} may be {role}; say so with --map {role}=NAME, or --map {role}= if not"
        )
    raise ControlArgument(
        f"both {paths[0]!r} and {paths[1]!r} could be {role}; choose with --map {role}=NAME"
    )


def _is_controller_name(name: str) -> bool:
    return role_of(name.partition("(")[0]) in ("controller", "K")


def _controllers(variables: list[Variable], chosen: str | None) -> dict[Scope, Roles]:
    """Structures that are called controller, ctrl or K, or were chosen, and hold a system."""
    found: dict[Scope, Roles] = defaultdict(dict)
    for variable in variables:
        scope, role = variable.scope, role_of(variable.name)
        if not scope or role not in _SYSTEM or variable.is_chosen:
            continue
        if _is_controller_name(scope[-1]) if chosen is None else is_at(".".join(scope), chosen):
            found[scope][role] = variable
    found = {scope: roles for scope, roles in found.items() if {"A", "den"} & set(roles)}
    if chosen and not found:
        raise ControlArgument(f"{chosen!r} is no structure with A, B, C and D, or with num and den")
    has_plant = any(v.role in ("A", "den") and v.scope not in found for v in variables)
    return found if has_plant else {}


def _is_text(variable: Variable) -> bool:
    texts = as_texts(variable.value)
    return texts is not None and not any(re.match(r"[-+.]*[0-9]", text) for text in texts)


def _refuse_unread_controllers(variables: list[Variable]) -> None:
    for variable in variables:
        if variable.role == "controller" and not _is_text(variable):
            what = variable.value.what if isinstance(variable.value, Unreadable) else "no structure"
            raise ControlArgument(
                f"{variable.path!r} is {what}; save a controller as a structure with A, B, C and D, "
                "name a gain with --map K=NAME, or leave it out with --map controller="
            )


def _plants(candidates: list[Variable], everything: list[Variable]) -> list[Variable]:
    """The matrices A, or else the polynomials. Several must be alike, to be operating points."""
    plants = [variable for variable in candidates if variable.role == "A"]
    capitals = {plant.scope for plant in plants if not plant.is_misspelt}
    if capitals:
        plants = [p for p in plants if not (p.is_misspelt and (p.scope in capitals or is_scalar(p.value)))]
    if not all(is_scalar(plant.value) for plant in plants):
        # A number among the parameters, such as an area.
        plants = [p for p in plants if not is_scalar(p.value) or not p.scope or "(" in p.path]
    plants = plants or [variable for variable in candidates if variable.role == "den"]
    if not plants:
        unread = [v for v in everything if isinstance(v.value, Unreadable)]
        advice = "; of an ss object, save [A, B, C] = ssdata(sys) and Ts" * bool(unread)
        raise ControlArgument(
            f"expected a matrix A or a polynomial den, but found {listed(everything)}; "
            f"name it with --map A=NAME{advice}"
        )
    first = plants[0]
    if len({plant.scope for plant in plants}) < len(plants):
        _ask(str(first.role), [plant.path for plant in plants])
    for other in plants[1:]:
        if not _are_alike(first, other):
            if all(_are_equal(first, plant) for plant in plants):
                return [first]
            _ask(str(first.role), [first.path, other.path])
    return plants


def _are_alike(first: Variable, other: Variable) -> bool:
    """Elements of one array, or structures at one depth with matrices of one size."""
    if without_indices(other.path) == without_indices(first.path):
        return True
    return len(first.scope) == len(other.scope) and shape_of(first.value) == shape_of(other.value)


def _are_equal(first: Variable, other: Variable) -> bool:
    if first is other:
        return True
    try:
        a, b = (np.atleast_2d(as_matrix(v.value, v.path, "auto")) for v in (first, other))
    except ControlArgument:
        return False
    return np.array_equal(a, b)


def _owners(scope: Scope, plants: list[Scope]) -> set[Scope]:
    """The plants that the variables of a scope belong to: the nearest, or those with the same index."""
    if scope in plants:
        return {scope}

    def nearness(plant: Scope) -> tuple[int, bool]:
        shared = next(
            (k for k, (a, b) in enumerate(zip(scope, plant)) if a != b), min(len(scope), len(plant))
        )
        return shared, bool(_indices(scope)) and _indices(scope) == _indices(plant)

    distances = {plant: nearness(plant) for plant in plants}
    best = max(distances.values())
    return {plant for plant in plants if distances[plant] == best}


def _indices(scope: Scope) -> list[str]:
    return INDEX.findall("".join(scope))


def _roles(plant: Variable, variables: list[Variable]) -> Roles:
    roles = {str(plant.role): plant}
    for role in ROLES:
        if role in ("A", "den", "controller"):
            continue
        found = [v for v in variables if v.role == role and _may_serve(v, plant)]
        # Text is only a label. A weight among the parameters is more likely a resistance.
        if role in (*TEXTS, "R", "D") and any(v.scope == plant.scope for v in found):
            found = [v for v in found if v.scope == plant.scope]
        if role not in TEXTS and (others := [v for v in found if not _are_equal(found[0], v)]):
            _ask(role, [found[0].path, others[0].path])
        if found:
            roles[role] = found[0]
    if "E" in roles and _holds_poles(roles):
        del roles["E"]
    return roles


def _states(plant: Variable) -> int:
    shape = shape_of(plant.value)
    return shape[1] if len(shape) > 1 else 1


def _may_serve(variable: Variable, plant: Variable) -> bool:
    if variable.is_chosen or variable.role not in MATRICES:
        return True
    if variable.is_misspelt and plant.name == "A":
        return False
    is_beside_plant = variable.scope == plant.scope
    if is_beside_plant or (variable.scope and _is_controller_name(variable.scope[-1])):
        return True
    if variable.is_misspelt:
        return not is_scalar(variable.value)
    # Elsewhere, a single number called K, L or E is a motor constant, a length or a modulus.
    return not (variable.role in _SIZED_BY_THE_STATES and is_scalar(variable.value) and _states(plant) > 1)


def _holds_poles(roles: Roles) -> bool:
    """``[K, S, E] = lqr(...)`` leaves a vector of poles under the name of the descriptor matrix."""
    E = roles["E"]
    if E.is_chosen or not {"K", "L"} & set(roles) or "A" not in roles:
        return False
    states = _states(roles["A"])
    return shape_of(E.value) in ((states,), (states, 1), (1, states)) or (states == 1 and is_scalar(E.value))


def _check_near_misses(
    roles: Roles, own: list[Variable], everything: list[Variable], mapping: Mapping[str, str]
) -> None:
    """Refuse variables whose name and size leave it open whether they change the model."""
    if "A" not in roles:
        return
    n = _states(roles["A"])
    sizes = {"E": (n, n)}
    if "B" in roles and "Q" not in roles:
        sizes["K"] = (shape_of(roles["B"].value)[-1] if len(shape_of(roles["B"].value)) > 1 else 1, n)
    for variable in own:
        role = str(variable.role)
        if n > 1 and role not in roles and shape_of(variable.value) == sizes.get(role):
            _ask(role, [variable.path])
    dt = roles.get("dt")
    if dt is None or dt.is_chosen:
        return
    scopes = {variable.scope for role, variable in roles.items() if role in ("A", "K", "L")}
    if dt.name == "dt" and dt.scope and dt.scope not in scopes:  # It may be the step of a simulation.
        _ask("dt", [dt.path])
    sampled = [v for v in everything if v.name in ("Ad", "A_d") and v.scope == roles["A"].scope]
    if sampled and "A" not in mapping and "dt" not in mapping:
        raise ControlArgument(
            f"{dt.path!r} may be the sample time of {sampled[0].path!r} and not of A; "
            "choose with --map A=NAME (and B=NAME), or with --dt"
        )
