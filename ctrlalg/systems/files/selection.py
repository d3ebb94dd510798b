"""Which variables are the plants, and which belong to each. In doubt, the user decides."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

from control.exception import ControlArgument

from ctrlalg.systems.files.names import MATRICES, ROLES, STATE_MATRIX, TEXTS, is_controller_name, role_of
from ctrlalg.systems.files.values import are_equal, holds_a_row, is_empty, is_scalar, shape_of
from ctrlalg.systems.files.variables import INDEX, Scope, Variable, ask_which, is_at, listed, without_indices
from ctrlalg.systems.files.workspace import Unreadable, Workspace, holders

Roles: TypeAlias = dict[str, Variable]

_SYSTEM = ("A", "B", "C", "D", "E", "num", "den", "dt")
# With more than one state, these are never single numbers.
_SIZED_BY_THE_STATES = ("B", "C", "E", "K", "L", "Q", "N", "G")
# These close a loop around the matrices of a plant.
_OF_STATE_FEEDBACK = ("K", "L", "Q", "R", "N", "G", "QN", "RN")


@dataclass(frozen=True)
class Selection:
    """The variables of one operating point.

    Attributes
    ----------
    plant : its A or its den.
    roles : those of the plant and of its gains.
    controller : those of a controller that is a system. A static one may have D alone.
    delays : those of the plant and of the controller.
    rivals : for a role, another variable with that role and a different value.
    """

    plant: Variable
    roles: Roles
    controller: Roles
    delays: list[Variable]
    rivals: Roles

    @property
    def scope(self) -> Scope:
        return self.plant.scope


def select(
    variables: list[Variable], workspace: Workspace, mapping: Mapping[str, str], open_loop: bool
) -> list[Selection]:
    """One selection for each plant in the file. An open loop leaves out the controller."""
    variables = [v for v in variables if v.is_chosen or not is_empty(v.value)]
    chosen = mapping.get("controller")
    controllers = _controllers(variables, chosen or None)
    of_controllers = {v for v in variables if v.scope in controllers and not v.is_chosen}
    of_controllers = {v for v in of_controllers if role_of(v.name) in (*_SYSTEM, "delay")}
    if open_loop or chosen == "":
        controllers = {}
    rest = [v for v in variables if v not in of_controllers and v.role]
    plants = _plants(rest, variables, workspace)
    scopes = [plant.scope for plant in plants]
    # Of a system that was passed over, nothing is borrowed.
    heads = ("A", plants[0].role)
    passed_over = {v.scope for v in variables if v.scope and v.name in heads and v not in of_controllers}
    passed_over -= {*scopes}
    by_scope = defaultdict(list)
    for variable in rest:
        if variable.is_chosen or variable.scope not in passed_over:
            by_scope[variable.scope].append(variable)
    owners = {scope: _owners(scope, scopes) for scope in [*by_scope, *controllers]}
    selections = []
    for plant in plants:
        near = [scope for scope in controllers if plant.scope in owners[scope]]
        if len(near) > 1:
            ask_which("controller", ".".join(near[0]), ".".join(near[1]))
        own = [v for scope, found in by_scope.items() if plant.scope in owners[scope] for v in found]
        ingredients = workspace.inputs_of(v.path for v in own if v.role in ("A", "B", "num", "den"))
        own = [variable for variable in own if _may_serve(variable, plant, ingredients)]
        roles, rivals = _roles(plant, own)
        delays = [variable for variable in own if variable.role == "delay"]
        if near:
            delays += [v for v in variables if v.scope == near[0] and v.role == "delay" and v not in delays]
        selections.append(Selection(plant, roles, controllers[near[0]] if near else {}, delays, rivals))
    return selections


def _controllers(variables: list[Variable], chosen: str | None) -> dict[Scope, Roles]:
    """Structures that are called controller, ctrl or K, or were chosen, and hold a system."""
    found: dict[Scope, Roles] = defaultdict(dict)
    for variable in variables:
        scope, role = variable.scope, role_of(variable.name)
        if not scope or role not in _SYSTEM or variable.is_chosen:
            continue
        if is_controller_name(scope[-1]) if chosen is None else is_at(".".join(scope), chosen):
            if role in found[scope] and not are_equal(found[scope][role].value, variable.value):
                raise ControlArgument(
                    f"both {found[scope][role].path!r} and {variable.path!r} could be {role}"
                )
            found[scope][role] = variable
    found = {scope: roles for scope, roles in found.items() if {"A", "den"} & set(roles)}
    for variable in variables:
        if variable.is_chosen and variable.role == "controller":  # A static gain from y to u.
            found[*variable.scope, variable.name] = {"D": variable}
    if chosen and not found:
        raise ControlArgument(
            f"{chosen!r} is no matrix, and no system with A, B, C and D or with num and den"
        )
    has_plant = any(v.role in ("A", "den") and v.scope not in found for v in variables)
    return found if has_plant else {}


def _plants(candidates: list[Variable], everything: list[Variable], workspace: Workspace) -> list[Variable]:
    """The matrices A, or else the polynomials. Several must be alike, to be operating points."""
    plants = [variable for variable in candidates if variable.role == "A"]
    polynomials = [variable for variable in candidates if variable.role == "den"]
    capitals = {plant.scope for plant in plants if not plant.is_misspelt}
    if capitals:
        plants = [p for p in plants if not (p.is_misspelt and (p.scope in capitals or is_scalar(p.value)))]
    if not all(is_scalar(plant.value) for plant in plants):
        # A number among the parameters, such as an area.
        plants = [p for p in plants if not is_scalar(p.value) or not p.scope or "(" in p.path]
    elif polynomials:
        ingredients = workspace.inputs_of(variable.path for variable in polynomials)
        plants = [p for p in plants if not (p.is_misspelt or p.path in ingredients)]
    if any(variable.is_chosen for variable in polynomials) and not any(p.is_chosen for p in plants):
        plants = []
    plants = plants or polynomials
    if not plants:
        _refuse_without_plant(everything, workspace)
    first = plants[0]
    if len({plant.scope for plant in plants}) < len(plants):
        ask_which(str(first.role), first.path, plants[1].path)
    for other in plants[1:]:
        if not _are_alike(first, other):
            if all(are_equal(first.value, plant.value) for plant in plants):
                return [first]
            ask_which(str(first.role), first.path, other.path)
    return plants


def _refuse_without_plant(variables: list[Variable], workspace: Workspace) -> NoReturn:
    for variable in variables:
        if isinstance(variable.value, Unreadable) and variable.value.purpose == "plant":
            raise variable.value.limit or ControlArgument(f"{variable.path} is {variable.value.what}")
    matrices = [v for v in variables if STATE_MATRIX.match(v.name) and not is_scalar(v.value)]
    choices = dict.fromkeys(f"--map {whole_map(matrix, variables)}" for matrix in matrices[:3])
    advice = f"name it with {' or '.join(choices) or '--map A=NAME'}"
    if workspace.unseen and not matrices:
        place, text, _ = workspace.unseen[0]
        advice = f"{place}, {text}, may define it, but is not run"
    raise ControlArgument(f"expected a matrix A or a polynomial den, but found {listed(variables)}; {advice}")


def companions(plant: Variable, variables: list[Variable]) -> Roles:
    """The variables that are named after the same pattern as the plant's A, as B_lon is after A_lon."""
    if plant.name.startswith("A"):
        pattern = "{}" + plant.name[1:]
    elif plant.name.endswith("A"):
        pattern = plant.name[:-1] + "{}"
    else:
        return {}
    beside = {v.name: v for v in variables if v.scope == plant.scope and not is_empty(v.value)}
    wanted = {role: pattern.replace("{}", role) for role in ("B", "C", "D", "E", "K", "L", "Q", "R")}
    wanted["dt"] = pattern.replace("{}", "Ts")
    return {role: beside[name] for role, name in wanted.items() if name in beside and name != role}


def whole_map(plant: Variable, variables: list[Variable]) -> str:
    """The mapping that makes this the plant, such as ``A=A_lon,B=B_lon``."""
    roles = {"A": plant, **companions(plant, variables)}
    return ",".join(f"{role}={without_indices(variable.path)}" for role, variable in roles.items())


def _are_alike(first: Variable, other: Variable) -> bool:
    """Elements of one array, or structures at one depth with matrices of one size."""
    if without_indices(other.path) == without_indices(first.path):
        return True
    return len(first.scope) == len(other.scope) and shape_of(first.value) == shape_of(other.value)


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


def _roles(plant: Variable, variables: list[Variable]) -> tuple[Roles, Roles]:
    """The variable for each role, and its rival if it has one."""
    roles, rivals = {str(plant.role): plant}, {}
    for role in ROLES:
        if role in ("A", "den", "controller", "delay"):
            continue
        found = [variable for variable in variables if variable.role == role]
        found = [v for v in found if v.is_chosen] or sorted(found, key=lambda v: not v.of_object)
        # Text is only a label. A weight among the parameters is more likely a resistance.
        if role in (*TEXTS, "R", "D") and any(v.scope == plant.scope for v in found):
            found = [v for v in found if v.scope == plant.scope]
        if not found:
            continue
        roles[role] = found[0]
        if role not in TEXTS and (others := [v for v in found if not are_equal(found[0].value, v.value)]):
            rivals[role] = others[0]
    if "E" in roles and _holds_poles(roles):
        del roles["E"]
    return roles, rivals


def states_of(plant: Variable) -> int | None:
    """The order of a matrix A, or of each in a stack. None for a polynomial, and where it is unknown."""
    shape = shape_of(plant.value)
    if plant.role != "A" or (isinstance(plant.value, Unreadable) and not shape):
        return None
    return shape[1] if len(shape) > 1 else 1


def _may_serve(variable: Variable, plant: Variable, ingredients: set[str]) -> bool:
    """Whether a variable has the role that its name suggests. The plant is made of `ingredients`."""
    role = variable.role
    if variable.is_chosen or variable.of_object or role in TEXTS:
        return True
    is_ingredient = not ingredients.isdisjoint(holders(variable.path))
    if plant.of_object and role not in (*_OF_STATE_FEEDBACK, "B", "C"):
        return False  # An object is complete. A loose B or C that differs from its own is a rival.
    if role not in MATRICES:
        return role != "delay" or not is_ingredient
    if plant.role == "den":
        return role == "num"
    if variable.is_misspelt and plant.name == "A":
        return False
    if is_ingredient and role in (*_OF_STATE_FEEDBACK, "E"):
        return False  # Such as a stiffness K, or a resistance R.
    if variable.scope and is_controller_name(variable.scope[-1]):
        return True
    is_number = is_scalar(variable.value) and not holds_a_row(variable.value)
    is_too_small = role in _SIZED_BY_THE_STATES and is_number and states_of(plant) != 1
    if variable.scope == plant.scope:
        return not (is_too_small and (role in ("K", "L", "N") or is_ingredient))
    if variable.is_misspelt:
        return not is_scalar(variable.value)
    # Elsewhere, a single number called K, L or E is a motor constant, a length or a modulus.
    return not is_too_small


def _holds_poles(roles: Roles) -> bool:
    """``[K, S, E] = lqr(...)`` leaves a vector of poles under the name of the descriptor matrix."""
    E = roles["E"]
    if E.is_chosen or E.of_object or "A" not in roles:
        return False
    if not ({"K", "L"} & set(roles) or isinstance(E.value, Unreadable)):
        return False
    states = states_of(roles["A"])
    return shape_of(E.value) in ((states,), (states, 1), (1, states)) or (states == 1 and is_scalar(E.value))
