"""Which ``ss``, ``tf`` and ``zpk`` objects of a file are the plants, and which is the controller."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from control.exception import ControlArgument

from ctrlalg.systems.files import names
from ctrlalg.systems.files.values import are_equal, in_doubles, is_empty, is_scalar
from ctrlalg.systems.files.variables import Variable, is_at, listed, without_indices
from ctrlalg.systems.files.workspace import System, Value


def with_objects_opened(
    variables: list[Variable], mapping: Mapping[str, str], open_loop: bool
) -> list[Variable]:
    """Put their fields, with roles, in place of the objects that are plants or controllers.

    The other objects stay whole, and without a role.
    """
    objects = [variable for variable in variables if isinstance(variable.value, System)]
    if not objects:
        return variables
    controllers = [v for v in objects if is_at(v.path, mapping.get("controller", ""))]
    if "controller" not in mapping:
        controllers = [v for v in objects if names.is_controller_name(v.name) and not v.is_chosen]
    plants = _plants([v for v in objects if v not in controllers], variables)
    has_loose_plant = any(variable.role in ("A", "den") for variable in variables)
    if not (plants or has_loose_plant):  # The file holds a controller alone.
        plants = _only_kind(controllers, objects)
    opened = {variable.path for variable in plants + ([] if open_loop else controllers)}
    # An object outranks the loose matrix that it was made of, since it knows its timebase. The B and C beside
    # that matrix stay, as rivals of its own.
    outranked = {"A", "den"} if plants else set()
    if plants and not any(_holds(plants[0], v) for v in variables if v.role == "A" and not v.of_object):
        outranked |= {"B", "C"}
    result = []
    for variable in variables:
        if variable.of_object and not variable.is_chosen:
            if ".".join(variable.scope) in opened:
                result.append(_with_role(variable, mapping))
        elif variable.path not in opened:
            is_kept = variable.of_object or (variable.is_chosen and variable.role in ("B", "C"))
            is_outranked = variable.role in outranked and not is_kept
            result.append(replace(variable, role=None, is_chosen=False) if is_outranked else variable)
    return result


def controller_of_the_script(variables: list[Variable]) -> str | None:
    """The C of ``T = feedback(C * G, 1)``. The accounting stops if T is another loop than that of C and G."""
    objects = [variable for variable in variables if isinstance(variable.value, System)]
    unclosed = [v for v in objects if not (_system(v).is_closed_loop or is_laplace_variable(_system(v)))]
    found = [variable for variable in unclosed if may_be_controller(variable.name) and not variable.is_chosen]
    has_loop = any(_system(variable).is_closed_loop for variable in objects)
    return found[0].path if has_loop and len(found) == 1 < len(unclosed) else None


def _with_role(field: Variable, mapping: Mapping[str, str]) -> Variable:
    role = names.role_of(field.name)
    # An object's timebase is never replaced. Its A and den were chosen with it.
    is_replaced = role in mapping and role not in ("dt", "A", "den", "B", "C", "D", "num")
    return field if is_replaced else replace(field, role=role)


def _plants(objects: list[Variable], variables: list[Variable]) -> list[Variable]:
    """The objects that are plants. There are none if a loose matrix is the plant, and no object holds it."""
    chosen = [v for v in variables if v.is_chosen and v.role in ("A", "den")]
    paths = {".".join(v.scope) if v.of_object else v.path for v in chosen}
    if named := [variable for variable in objects if variable.path in paths]:
        return named
    loose = chosen or _loose_plants(variables, objects)
    if loose:
        twins = [variable for variable in objects if all(_holds(variable, one) for one in loose)]
        return twins[:1]
    candidates = [v for v in objects if not (_system(v).is_closed_loop or is_laplace_variable(_system(v)))]
    return _only_kind(candidates, objects)


def _loose_plants(variables: list[Variable], objects: list[Variable]) -> list[Variable]:
    with_roles = [variable for variable in variables if not is_empty(variable.value)]
    matrices = [variable for variable in with_roles if variable.role == "A"]
    # Beside an object, a single number is a parameter, unless the object is made of it.
    matrices = [v for v in matrices if not is_scalar(v.value) or any(_holds(one, v) for one in objects)]
    if matrices or any("A" in _system(variable).fields for variable in objects):
        return [v for v in matrices if not (v.scope and names.is_controller_name(v.scope[-1]))]
    polynomials = [variable for variable in with_roles if variable.role == "den"]
    return [v for v in polynomials if not (v.scope and names.is_controller_name(v.scope[-1]))]


def _holds(variable: Variable, loose: Variable) -> bool:
    fields = _system(variable).fields
    return are_equal(fields.get(str(loose.role)), loose.value)


def _only_kind(candidates: list[Variable], objects: list[Variable]) -> list[Variable]:
    """The one plant among the candidates, or its operating points, which all have the same name."""
    # A state-space model stands for the transfer function that was computed from it.
    models = [variable for variable in candidates if "A" in _system(variable).fields]
    if len(models) == 1:
        poles = characteristic_polynomial(_system(models[0]).fields)
        candidates = [v for v in candidates if v in models or not has_poles(_system(v).fields, poles)]
    if len({(len(v.scope), without_indices(v.name)) for v in candidates}) <= 1:
        return candidates
    controllers = [variable for variable in candidates if may_be_controller(variable.name)]
    plants = [variable for variable in candidates if variable not in controllers] or candidates
    example = f"plant={without_indices(plants[0].path)}"
    if controllers and controllers[0] is not plants[0]:
        example += f",controller={without_indices(controllers[0].path)}"
    raise ControlArgument(f"there are several systems, {listed(objects)}; choose, as with --map {example}")


def _system(variable: Variable) -> System:
    assert isinstance(variable.value, System)
    return variable.value


def may_be_controller(name: str) -> bool:
    return bool(names.CONTROLLER.search(name) or names.CONTROLLER_LETTER.match(without_indices(name)))


def is_laplace_variable(system: System) -> bool:
    """Whether this is ``tf('s')`` or ``tf('z')``, with which a script writes transfer functions."""
    top, bottom = (in_doubles(system.fields.get(name)) for name in ("num", "den"))
    if top is None or bottom is None:
        return False
    return top.tolist() == [[1, 0]] and bottom.tolist() in ([[1]], [[0, 1]])


def characteristic_polynomial(fields: Mapping[str, Value]) -> np.ndarray | None:
    """That of A, or the monic den, in doubles. None if it cannot be had."""
    M = in_doubles(fields.get("A", fields.get("den")))
    if M is None or M.ndim != 2 or not np.isfinite(M).all():
        return None
    with np.errstate(all="ignore"):
        if "A" in fields:
            # The coefficients of a larger matrix say little.
            return np.poly(M) if M.shape[0] == M.shape[1] <= 100 else None
        coefficients = np.trim_zeros(M.ravel(), "f")
        return coefficients / coefficients[0] if len(coefficients) else None


def has_poles(fields: Mapping[str, Value], polynomial: np.ndarray | None) -> bool:
    """Whether a system has the roots of this monic polynomial as its poles, up to rounding."""
    return is_close(characteristic_polynomial(fields), polynomial)


def is_close(found: np.ndarray | None, expected: np.ndarray | None) -> bool:
    """Whether a program that computed `expected` in doubles could have saved `found`."""
    if found is None or expected is None or found.shape != expected.shape:
        return False
    with np.errstate(all="ignore"):
        return bool(np.allclose(found, expected, rtol=1e-10, atol=1e-13 * np.abs(expected).max()))
