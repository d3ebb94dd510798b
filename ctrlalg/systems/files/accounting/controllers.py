"""Could something that is left over be a controller, or a part of the one that is used?"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from ctrlalg.systems.files import names
from ctrlalg.systems.files.accounting.ledger import Doubt, Ledger, Point
from ctrlalg.systems.files.objects import has_poles, may_be_controller
from ctrlalg.systems.files.values import in_doubles, is_scalar
from ctrlalg.systems.files.variables import Variable, without_indices
from ctrlalg.systems.files.workspace import System, Unreadable

AS_A_SYSTEM = "save the controller as a system with A, B, C and D or with num and den"
_IF_NONE = "or add --map controller= if it is none"


def doubts(ledger: Ledger) -> Iterator[Doubt]:
    yield from _controllers_among_the_points(ledger)
    for variable, point in ledger.left_over:
        if doubt := _controller(variable, point, ledger):
            yield doubt


def _controllers_among_the_points(ledger: Ledger) -> Iterator[Doubt]:
    """Such a controller would be proved stable, and not its loop."""
    plants = [point.plant for point in ledger.points]
    # Among many, single letters are more likely the names of flight conditions.
    suspects = [plant for plant in plants if any(map(names.CONTROLLER.search, plant.scope))]
    if len(plants) == 2:
        suspects = list(filter(_is_in_controller, plants))
    others = [plant for plant in plants if plant not in suspects]
    if suspects and others and not ledger.settled & {"A", "den", names.PLANT}:
        plant, controller = (without_indices(".".join(found[0].scope)) for found in (others, suspects))
        yield Doubt(
            f"{controller!r} may be a controller, and no operating point",
            f"rename it if it is none, or say so with --map plant={plant},controller={controller}",
        )


def _is_in_controller(variable: Variable) -> bool:
    return any(may_be_controller(name) for name in variable.scope)


def _controller(variable: Variable, point: Point, ledger: Ledger) -> Doubt | None:
    if names.role_of(variable.name) in ledger.settled & {"dt", "delay"}:
        return None
    parts = [part for part in point.selection.controller.values() if part.role != "controller"]
    if any(part.scope == variable.scope for part in parts):
        return _unknown_field(variable, point, ledger)
    if "controller" in ledger.settled:
        return None
    value, named = variable.value, ledger.named(variable)
    if isinstance(value, System):
        return _system_in_the_loop(variable, value, point, ledger)
    if isinstance(value, Unreadable) and (value.purpose == "controller" or _is_unread_system(variable)):
        return Doubt(f"{named} may be a controller, but is {value.what}", f"{AS_A_SYSTEM}, {_IF_NONE}")
    if variable.role == "controller":
        path = without_indices(variable.path)
        remedy = f"name a state gain with --map K={path} and an output gain with --map controller={path}"
        return Doubt(f"{named} is no structure", f"{remedy}, {_IF_NONE}")
    if any(map(names.CONTROLLER.search, variable.scope)) or _is_in_system_called_controller(variable):
        return _unused_structure(variable, point, ledger)
    if _is_another_polynomial(variable, point, ledger) or _is_another_realization(variable, point, ledger):
        return Doubt(f"{named} may be part of a controller", f"{AS_A_SYSTEM}, called ctrl, {_IF_NONE}")
    return None


def _unknown_field(variable: Variable, point: Point, ledger: Ledger) -> Doubt | None:
    """A field beside the matrices of the controller that is used."""
    if _is_harmless_beside_a_controller(variable, point) or ledger.mapping.get("controller"):
        return None
    own = without_indices(".".join(variable.scope))
    return Doubt(
        f"{ledger.named(variable)} is a field of the controller that is not understood",
        f"put its effect into the controller, or add --map controller={own} if it has none",
    )


def _system_in_the_loop(variable: Variable, system: System, point: Point, ledger: Ledger) -> Doubt | None:
    path, named = without_indices(variable.path), ledger.named(variable)
    if _closes_another_loop(system, point):
        remedy = "name the controller with --map controller=NAME"
        if not ledger.is_aside(variable):
            remedy = f"certify that with --map plant={path}, or {remedy}"
        return Doubt(f"{named} closes a loop", f"{remedy}, or add --open-loop")
    if may_be_controller(variable.name) and not system.is_closed_loop:
        return Doubt(f"{named} may be a controller", f"say so with --map controller={path}, {_IF_NONE}")
    return None


def _unused_structure(variable: Variable, point: Point, ledger: Ledger) -> Doubt | None:
    """A field of a structure that is named like a controller, and is not used as one."""
    if "K" in ledger.settled or _is_around_the_plant(variable, point):
        return None
    if _is_harmless_beside_a_controller(variable, point):
        return None
    remedy = f"{AS_A_SYSTEM}, name a gain with --map K=NAME"
    if names.role_of(variable.name) in ("A", "B", "C", "D", "num", "den"):
        remedy = f"say so with --map controller={without_indices('.'.join(variable.scope))}"
    return Doubt(f"{ledger.named(variable)} may be part of a controller", f"{remedy}, {_IF_NONE}")


def _is_unread_system(variable: Variable) -> bool:
    assert isinstance(variable.value, Unreadable)
    is_system = variable.value.purpose == "plant"
    return may_be_controller(variable.name) if is_system else variable.role == "controller"


def _is_in_system_called_controller(variable: Variable) -> bool:
    """Such as ``Gc.den``."""
    return _is_in_controller(variable) and names.role_of(variable.name) in ("A", "den")


def _is_around_the_plant(variable: Variable, point: Point) -> bool:
    """Whether the controller's name is that of a structure around the whole model."""
    around = set(point.plant.scope)
    return all(name in around for name in variable.scope if may_be_controller(name))


def _is_harmless_beside_a_controller(variable: Variable, point: Point) -> bool:
    """Weights, poles and limits are; so is a copy of what is used, and a delay of zero."""
    if not point.is_closed:
        return False
    if names.BESIDE_A_CONTROLLER.search(variable.name) or variable in point.selection.roles.values():
        return True
    if variable in point.selection.delays or variable.name == "TimeUnit":
        return True
    return point.has_in_its_gains(variable)


def _closes_another_loop(system: System, point: Point) -> bool:
    """Whether a script's ``feedback`` has other poles than the loop that is certified."""
    if not system.is_closed_loop or has_poles(system.fields, point.poles):
        return False
    controller, roles = point.selection.controller, point.selection.roles
    polynomials = []
    for owner, role in product((roles, controller), ("num", "den")):
        coefficients = in_doubles(owner[role].value) if role in owner else None
        if coefficients is None:
            return True
        polynomials.append(coefficients.ravel())
    top, bottom, controller_top, controller_bottom = polynomials
    closed = np.polyadd(np.polymul(top, controller_top), np.polymul(bottom, controller_bottom))
    return not (closed[0] and has_poles(system.fields, closed / closed[0]))


def _is_another_polynomial(variable: Variable, point: Point, ledger: Ledger) -> bool:
    """Such as ``denC`` beside a plant whose loop is open."""
    if (
        point.is_closed
        or not (point.inputs or point.plant.role == "den")
        or "den" not in variable.name.lower()
    ):
        return False
    if not names.POLYNOMIAL.search(variable.name) or isinstance(variable.value, Unreadable):
        return False
    numerator = variable.name.lower().replace("den", "num")
    has_numerator = any(other.name.lower() == numerator for other in ledger.unused)
    may_be_a_divisor = is_scalar(variable.value) and not (variable.scope or has_numerator)
    return not may_be_a_divisor and not has_poles({"den": variable.value}, point.poles)


def _is_another_realization(variable: Variable, point: Point, ledger: Ledger) -> bool:
    """Such as Ak with its Bk and Ck, beside a plant whose loop is open. The user may have passed it over."""
    if point.is_closed or not point.inputs or ledger.settled & {"A", "den", names.PLANT}:
        return False
    if not variable.name.startswith("A") or names.SAMPLED_STATE_MATRIX.match(variable.name):
        return False
    beside = {other.name for other in ledger.unused if other.scope == variable.scope}
    has_signals = {letter + variable.name[1:] for letter in "BC"} <= beside
    return has_signals and not has_poles({"A": variable.value}, point.poles)
