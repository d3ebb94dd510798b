"""Could something that is left over be a controller, a gain or a delay in the loop?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ctrlalg.systems.files import names
from ctrlalg.systems.files.accounting.ledger import Doubt, Ledger, Point
from ctrlalg.systems.files.objects import has_poles, is_close, may_be_controller
from ctrlalg.systems.files.values import are_equal, in_doubles, is_empty, is_scalar, is_text, shape_of
from ctrlalg.systems.files.variables import Variable, without_indices
from ctrlalg.systems.files.workspace import System, Unreadable, shown

_AS_A_SYSTEM = "save the controller as a system with A, B, C and D or with num and den"
_IF_NONE = "or add --map controller= if it is none"


def doubts(ledger: Ledger) -> Iterator[Doubt]:
    yield from _missing_gains(ledger)
    yield from _controllers_among_the_points(ledger)
    yield from _gains_in_the_plant(ledger)
    yield from _other_signs(ledger)
    for variable, point in ledger.left_over:
        for find in (_controller, _gain, _estimator_gain, _delay):
            if doubt := find(variable, point, ledger):
                yield doubt


def _either(role: str, variable: Variable, ledger: Ledger, point: Point) -> str:
    """The two mappings that settle whether the variable has this role."""
    other = point.used.get(role)
    otherwise = f"--map {role}={without_indices(other.path) if other else ''}"
    if ledger.is_aside(variable):
        return (
            f"to have it read, put {role} on a line of its own above the numbers, or add {otherwise} if not"
        )
    return f"say so with --map {role}={without_indices(variable.path)}, or {otherwise} if not"


def _missing_gains(ledger: Ledger) -> Iterator[Doubt]:
    """An empty gain, or an operating point without the feedback that others have."""
    for variable in ledger.unused:
        point = ledger.point_near(variable.scope)
        is_gain = variable.role in ("K", "L", "controller") and not variable.is_misspelt
        if is_gain and is_empty(variable.value) and variable.role not in {*point.used, *ledger.settled}:
            would_matter = point.has_gain if variable.role == "L" else point.inputs and not point.is_closed
            if would_matter:
                remedy = f"fill it in, or add --map {variable.role}= to do without"
                yield Doubt(f"{ledger.named(variable)} is empty", remedy)
    closed = [point for point in ledger.points if point.is_closed]
    if closed and not ledger.settled & {"K", "controller"}:
        for point in ledger.points:
            if not point.is_closed:
                own = "K" if closed[0].has_gain else "controller"
                yield Doubt(
                    f"{point.plant.path!r} has no {own}, but {closed[0].plant.path!r} has",
                    "give each operating point its feedback, or add --open-loop",
                )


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


def _gains_in_the_plant(ledger: Ledger) -> Iterator[Doubt]:
    """A script's ``A = A0 - B*K`` has closed the loop already; its ``K/J`` is a motor constant."""
    for variable in ledger.variables:
        if variable.name != "K" or variable in ledger.used or not ledger.is_ingredient(variable):
            continue
        point = ledger.point_near(variable.scope)
        fits = shape_of(variable.value) == (point.inputs, point.states) and point.states > 1
        if fits and not point.is_closed and "K" not in ledger.settled:
            problem = f"{ledger.named(variable)} is part of {point.plant.path!r}, and may be its gain as well"
            yield Doubt(problem, _either("K", variable, ledger, point))


def _other_signs(ledger: Ledger) -> Iterator[Doubt]:
    """The loop is closed with ``u = -K x``. The file may mean ``u = K x``."""
    point = ledger.points[0]
    if not (point.is_closed or ledger.is_half_of_a_loop) or "Q" in point.used:
        return
    role = "K" if point.has_gain else "controller"
    if ledger.mapping.get(role):
        return
    own = point.used.get("K") or next(iter(point.selection.controller.values()), point.plant)
    path = without_indices(own.path if point.has_gain else ".".join(own.scope)) or "NAME"
    remedy = f"feedback is taken as negative, so negate the {role}, or confirm it with --map {role}={path}"
    for place, text, _ in ledger.words:
        if names.POSITIVE_FEEDBACK.search(text):
            yield Doubt(f"{place}, {shown(text)}, speaks of positive feedback", remedy)
    for variable, point in ledger.left_over:
        sign = in_doubles(variable.value) if names.SIGN.match(variable.name) else None
        if sign is not None and sign.tolist() == [[1]]:
            yield Doubt(f"{ledger.named(variable)} may make the feedback positive", remedy)
        value = variable.value.fields.get("A") if isinstance(variable.value, System) else variable.value
        if shape_of(value) == (point.states, point.states) and point.states > 1:
            M = in_doubles(value)
            if is_close(M, point.shifted("B", "K", +1)) and not is_close(M, point.shifted("B", "K")):
                yield Doubt(f"{ledger.named(variable)} holds A + BK", remedy)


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
        return Doubt(f"{named} may be a controller, but is {value.what}", f"{_AS_A_SYSTEM}, {_IF_NONE}")
    if variable.role == "controller":
        path = without_indices(variable.path)
        remedy = f"name a state gain with --map K={path} and an output gain with --map controller={path}"
        return Doubt(f"{named} is no structure", f"{remedy}, {_IF_NONE}")
    if any(map(names.CONTROLLER.search, variable.scope)) or _is_in_system_called_controller(variable):
        return _unused_structure(variable, point, ledger)
    if _is_another_polynomial(variable, point) or _is_another_realization(variable, point, ledger):
        return Doubt(f"{named} may be part of a controller", f"{_AS_A_SYSTEM}, called ctrl, {_IF_NONE}")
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
    remedy = f"{_AS_A_SYSTEM}, name a gain with --map K=NAME"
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
    return _is_in_the_feedback(variable, point)


def _is_in_the_feedback(variable: Variable, point: Point) -> bool:
    """Whether this is a gain that is used, or one of the entries that make it up, as Kp is in [Kp, Kd]."""
    gains = [point.used[role].value for role in ("K", "L") if role in point.used]
    if any(are_equal(variable.value, gain) for gain in gains):
        return True
    own, K = in_doubles(variable.value), point.matrices.get("K")
    if own is None or K is None or "K" not in point.used:
        return False
    return own.size < K.size and bool(np.isin(own, K).all())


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


def _is_another_polynomial(variable: Variable, point: Point) -> bool:
    """Such as ``denC`` beside a plant whose loop is open."""
    if (
        point.is_closed
        or not (point.inputs or point.plant.role == "den")
        or "den" not in variable.name.lower()
    ):
        return False
    if not names.POLYNOMIAL.search(variable.name) or isinstance(variable.value, Unreadable):
        return False
    may_be_a_divisor = is_scalar(variable.value) and not variable.scope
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


def _gain(variable: Variable, point: Point, ledger: Ledger) -> Doubt | None:
    value = variable.value
    if "K" in ledger.settled or isinstance(value, System) or variable in point.selection.roles.values():
        return None
    if ledger.mapping.get("controller") or (variable.scope and "controller" in ledger.settled):
        return None
    named = ledger.named(variable)
    if _may_be_state_gain(variable, point, ledger) and not _is_in_the_feedback(variable, point):
        what = f", but is {value.what}" if isinstance(value, Unreadable) and not value.shape else ""
        return Doubt(f"{named} may be K{what}", _either("K", variable, ledger, point))
    if "controller" in ledger.settled and not ledger.is_half_of_a_loop:
        return None
    if _may_be_loop_gain(variable, point, ledger) and not _is_in_the_feedback(variable, point):
        remedy = _AS_A_SYSTEM
        if not (point.is_closed or ledger.is_half_of_a_loop or ledger.is_aside(variable)):
            path = without_indices(variable.path)
            remedy = f"close u = -{variable.name} y with --map controller={path}, {remedy}"
        otherwise = f"--map K={without_indices(point.used['K'].path) if 'K' in point.used else ''}"
        return Doubt(f"{named} may be a gain in the loop", f"{remedy}, or add {otherwise} if it is none")
    return None


def _may_be_state_gain(variable: Variable, point: Point, ledger: Ledger) -> bool:
    name, value = variable.name, variable.value
    n, m = point.states, point.inputs
    is_named_so = bool(names.GAIN_LETTER.match(name) or names.GAIN.match(name))
    shape = shape_of(value)
    if isinstance(value, Unreadable) and not shape:
        return value.purpose == "gain" or (name.startswith("K") and bool(m) and not point.is_closed)
    if point.plant.role != "A" or ledger.is_half_of_a_loop:
        return False
    if n == 1:
        return is_named_so and bool(m) and math.prod(shape) == m
    if ledger.is_aside(variable):
        return is_named_so and bool(shape)
    sizes = sorted((1, *shape)[-2:]) if len(shape) < 3 else sorted(shape)
    if is_named_so:
        # It may be transposed, or have further columns for integrators. A square one is a stiffness.
        return (n <= max(sizes) <= 2 * n + point.outputs and (sizes[0] < n or sizes[0] == m)) or (
            len(shape) > 2 and n in shape
        )
    fits = (1, *shape)[-2:] == (m, n) and len(shape) < 3 and m < n
    return fits and not point.is_closed and variable.role is None and not names.PER_STATE.search(name)


def _may_be_loop_gain(variable: Variable, point: Point, ledger: Ledger) -> bool:
    """A gain from the outputs to the inputs, or one of a PID controller."""
    name = variable.name
    if not point.inputs:
        return False
    if names.GAIN.match(name):
        return True
    if names.PID_GAIN.match(name):
        return not point.selection.controller  # Otherwise the controller was made of it.
    if point.is_closed or not point.outputs or not name.startswith("K"):
        return False
    if not is_scalar(variable.value):
        # Beside a transfer function, it may also be a gain on the states of some realization.
        return (
            point.plant.role == "den" or math.prod(shape_of(variable.value)) == point.inputs * point.outputs
        )
    if name != "K" or variable.scope not in ((), point.plant.scope) or point.inputs * point.outputs > 1:
        return False
    # Among the physical constants of a state-space model, K is one more. A script shows what it is used for.
    constants = [v for v in ledger.unused if v.scope == variable.scope and _is_constant(v)]
    return point.plant.role == "den" or bool(ledger.workspace.origins) or len(constants) < 3


def _is_constant(variable: Variable) -> bool:
    return is_scalar(variable.value) and not is_text(variable.value) and variable.role not in ("D", "dt")


def _estimator_gain(variable: Variable, point: Point, ledger: Ledger) -> Doubt | None:
    if not point.has_gain or "L" in ledger.settled or variable in point.selection.roles.values():
        return None
    size = math.prod(shape_of(variable.value))
    fits = point.states > 1 and size == point.states * point.outputs
    if fits and names.ESTIMATOR_GAIN.match(variable.name) and not _is_in_the_feedback(variable, point):
        return Doubt(f"{ledger.named(variable)} may be L", _either("L", variable, ledger, point))
    return None


def _delay(variable: Variable, point: Point, ledger: Ledger) -> Doubt | None:
    if "delay" in ledger.settled or not (point.is_closed or ledger.is_half_of_a_loop):
        return None
    if not names.DELAY.search(variable.name) or "margin" in variable.name.lower():
        return None
    M = in_doubles(variable.value)
    delays = [delay for delay in point.selection.delays if delay in ledger.used]
    if (M is not None and not M.any()) or any(are_equal(variable.value, one.value) for one in delays):
        return None
    return Doubt(
        f"{ledger.named(variable)} may be a delay in the loop", _either("delay", variable, ledger, point)
    )
