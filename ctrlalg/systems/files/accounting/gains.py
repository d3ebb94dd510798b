"""Could something that is left over be a gain or a delay in the loop?"""

from __future__ import annotations

import math
from collections.abc import Iterator

from ctrlalg.systems.files import names
from ctrlalg.systems.files.accounting.controllers import AS_A_SYSTEM
from ctrlalg.systems.files.accounting.ledger import Doubt, Ledger, Point
from ctrlalg.systems.files.objects import is_close
from ctrlalg.systems.files.values import (
    are_equal,
    as_texts,
    in_doubles,
    is_empty,
    is_scalar,
    is_text,
    shape_of,
)
from ctrlalg.systems.files.variables import Variable, without_indices
from ctrlalg.systems.files.workspace import System, Unreadable, Value, shown


def doubts(ledger: Ledger) -> Iterator[Doubt]:
    yield from _missing_gains(ledger)
    yield from _gains_in_the_plant(ledger)
    yield from _other_signs(ledger)
    for variable, point in ledger.left_over:
        for find in (_gain, _estimator_gain, _delay):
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
    for variable in ledger.unused:
        is_about_the_sign = names.SIGN.match(variable.name) or variable.name.lower().startswith("feedback")
        if is_about_the_sign and {"positive", "+"} & {
            text.lower() for text in as_texts(variable.value) or ()
        }:
            yield Doubt(f"{ledger.named(variable)} makes the feedback positive", remedy)
    for variable, point in ledger.left_over:
        sign = in_doubles(variable.value) if names.SIGN.match(variable.name) else None
        if sign is not None and sign.tolist() == [[1]]:
            yield Doubt(f"{ledger.named(variable)} may make the feedback positive", remedy)
        value = variable.value.fields.get("A") if isinstance(variable.value, System) else variable.value
        if _is_positive_loop(value, point):
            yield Doubt(f"{ledger.named(variable)} holds A + BK", remedy)
    for place, text, matrix in ledger.workspace.examined:
        if _is_positive_loop(matrix, ledger.points[0]):
            yield Doubt(f"{place} takes the eigenvalues of {shown(text)}, which is A + BK", remedy)


def _is_positive_loop(value: Value, point: Point) -> bool:
    if shape_of(value) != (point.states, point.states) or point.states < 2:
        return False
    M = in_doubles(value)
    return is_close(M, point.shifted("B", "K", +1)) and not is_close(M, point.shifted("B", "K"))


def _gain(variable: Variable, point: Point, ledger: Ledger) -> Doubt | None:
    value = variable.value
    if "K" in ledger.settled or isinstance(value, System):
        return None
    if variable in point.selection.roles.values():
        # Some textbooks write u = -Gx. The G of process noise has a row for each state.
        has_size_of_gain = shape_of(value) == (point.inputs, point.states) and point.inputs < point.states
        if variable.role == "G" and has_size_of_gain and not point.is_closed:
            return Doubt(f"{ledger.named(variable)} may be K", _either("K", variable, ledger, point))
        return None
    if ledger.mapping.get("controller") or (variable.scope and "controller" in ledger.settled):
        return None
    named = ledger.named(variable)
    if _may_be_state_gain(variable, point, ledger) and not point.has_in_its_gains(variable):
        what = f", but is {value.what}" if isinstance(value, Unreadable) and not value.shape else ""
        return Doubt(f"{named} may be K{what}", _either("K", variable, ledger, point))
    if "controller" in ledger.settled and not ledger.is_half_of_a_loop:
        return None
    if _may_be_loop_gain(variable, point, ledger) and not point.has_in_its_gains(variable):
        remedy = AS_A_SYSTEM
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
    if len(shape) > 2:  # A schedule.
        return is_named_so and n in shape
    rows, columns = (1, 1, *shape)[-2:]
    if is_named_so:
        # It may be transposed, or have further columns for integrators. A square one is a stiffness.
        shorter, longer = sorted((rows, columns))
        return n <= longer <= 2 * n + point.outputs and (shorter < n or shorter == m)
    if point.is_closed or variable.role is not None or names.PER_STATE.search(name):
        return False
    C = point.selection.roles.get("C")
    return (rows, columns) == (m, n) and m < n and not (C and are_equal(value, C.value))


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
    if fits and names.ESTIMATOR_GAIN.match(variable.name) and not point.has_in_its_gains(variable):
        return Doubt(f"{ledger.named(variable)} may be L", _either("L", variable, ledger, point))
    return None


def _delay(variable: Variable, point: Point, ledger: Ledger) -> Doubt | None:
    if "delay" in ledger.settled or not (point.is_closed or ledger.is_half_of_a_loop):
        return None
    if not _is_called_a_delay(variable, ledger):
        return None
    M = in_doubles(variable.value)
    delays = [delay for delay in point.selection.delays if delay in ledger.used]
    if (M is not None and not M.any()) or any(are_equal(variable.value, one.value) for one in delays):
        return None
    return Doubt(
        f"{ledger.named(variable)} may be a delay in the loop", _either("delay", variable, ledger, point)
    )


def _is_called_a_delay(variable: Variable, ledger: Ledger) -> bool:
    """By its name, by the comment on its line, or by a call of ``pade``."""
    words = [variable.name]
    if is_scalar(variable.value) and (own_place := ledger.workspace.place_of(variable.path)):
        for place, text, about in ledger.workspace.remarks:
            if about == variable.path and names.PADE.match(text):
                return True
            if place == own_place and about is None:
                words.append(text.replace("dead time", "dead_time"))
    return any(names.DELAY.search(text) and "margin" not in text.lower() for text in words)
