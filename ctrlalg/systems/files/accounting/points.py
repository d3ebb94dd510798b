"""Could something that is left over be the plant, a part of it, or one more operating point?"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
from control import ctrb

from ctrlalg.systems.files import names
from ctrlalg.systems.files.accounting.ledger import Doubt, Ledger, Point
from ctrlalg.systems.files.objects import (
    characteristic_polynomial,
    has_poles,
    is_close,
    is_laplace_variable,
    may_be_controller,
)
from ctrlalg.systems.files.selection import companions, whole_map
from ctrlalg.systems.files.values import are_equal, in_doubles, is_empty, is_scalar, shape_of
from ctrlalg.systems.files.variables import INDEX, Variable, without_indices
from ctrlalg.systems.files.workspace import System, Unreadable, holders, shown


def doubts(ledger: Ledger) -> Iterator[Doubt]:
    yield from _missing_points(ledger)
    yield from _unused_parts(ledger)
    if ledger.settled & {"A", "den", names.PLANT}:
        return
    yield from _examined_variations(ledger)
    for variable, point in ledger.left_over:
        if _may_be_plant(variable, point, ledger):
            yield Doubt(
                f"{ledger.named(variable)} may be the plant or another operating point, beside "
                f"{ledger.named(point.plant)}",
                choice_between(point, variable, ledger),
            )


def _examined_variations(ledger: Ledger) -> Iterator[Doubt]:
    """A script takes ``eig(A + ...)``, ``eig(A, M)`` or ``eig`` of an earlier A, which is not the loop."""
    if "K" in ledger.settled or not ledger.workspace.examined:
        return
    point = ledger.points[0]
    own = {v.path for v in ledger.variables if are_equal(v.value, point.plant.value)}
    pencil = f"{point.plant.name}, {point.used['E'].name}" if "E" in point.used else None
    for place, text, value in ledger.workspace.examined:
        first_term = re.split("[-+,]", text)[0].strip()
        if first_term not in own or text == pencil:
            continue
        if not _follows_from_the_loop(Variable((), text, value, None), point, ledger):
            yield Doubt(
                f"{place} takes the eigenvalues of {shown(text)}, which is not the plant or the loop as read",
                f"assign the matrix that you mean to A, or pass it over with --map {_own_map(point)}",
            )


def choice_between(point: Point, other: Variable, ledger: Ledger) -> str:
    """The mappings that keep this plant, or take the other one if it can be had."""
    if isinstance(other.value, Unreadable) or ledger.is_aside(other):
        return f"assign it to a variable as plain numbers, or pass it over with --map {_own_map(point)}"
    return f"choose with --map {_own_map(point)} or --map {map_of(other, ledger)}"


def map_of(variable: Variable, ledger: Ledger) -> str:
    """The mapping that makes this object or matrix the plant."""
    if isinstance(variable.value, System):
        return f"plant={without_indices(variable.path)}"
    return whole_map(variable, list(ledger.variables))


def _own_map(point: Point) -> str:
    if point.plant.of_object:
        return f"plant={without_indices('.'.join(point.plant.scope))}"
    return f"{point.plant.role}={without_indices(point.plant.path)}"


def _missing_points(ledger: Ledger) -> Iterator[Doubt]:
    """An empty A, or a structure without one among those of the operating points."""
    plants = [point.plant for point in ledger.points]
    first, remedy = plants[0], "fill in that operating point, or remove it"
    if first.is_chosen and any(map(INDEX.search, ledger.mapping.values())):
        return  # The user picked one element of an array, as with A=p(2).A.
    with_plant = {holder for plant in plants for holder in holders(plant.path)}
    arrays = {without_indices(holder) for holder in with_plant if holder.endswith(")")}
    for variable in ledger.unused:
        if not first.is_chosen and _is_empty_plant(variable, first):
            yield Doubt(f"{ledger.named(variable)} is empty", remedy)
        for element in holders(variable.path):
            if element.endswith(")") and element not in with_plant and without_indices(element) in arrays:
                reason = f" (it is {variable.value.what})" if isinstance(variable.value, Unreadable) else ""
                yield Doubt(f"{element[:60]!r} has no {first.name}{reason}", remedy)
        structure = ".".join(variable.scope)
        if (
            len(plants) > 1
            and structure not in with_plant
            and _is_input_of_a_point(variable, ledger.points[0])
        ):
            yield Doubt(f"{structure[:60]!r} has a {variable.name}, but no {first.name}", remedy)


def _is_empty_plant(variable: Variable, plant: Variable) -> bool:
    if not (variable.scope and is_empty(variable.value)) or names.is_controller_name(variable.scope[-1]):
        return False
    return (variable.role, variable.name, len(variable.scope)) == (plant.role, plant.name, len(plant.scope))


def _is_input_of_a_point(variable: Variable, point: Point) -> bool:
    """Whether this is a B or a num in a structure beside that of the point, which has its own."""
    own = point.selection.roles.get(variable.name) if variable.name in ("B", "num") else None
    if own is None or own.scope != point.plant.scope or point.plant.is_chosen or not variable.scope:
        return False
    return variable.scope[:-1] == own.scope[:-1] and not may_be_controller(variable.scope[-1])


def _unused_parts(ledger: Ledger) -> Iterator[Doubt]:
    """B_lon beside the plant A_lon, and a descriptor matrix that is spelt otherwise than E."""
    unused = set(ledger.unused)
    for point in ledger.points[:1]:
        for role, variable in companions(point.plant, list(ledger.variables)).items():
            matters = role in point.used or role in ("E", "K", "dt") or (role == "B" and point.is_closed)
            if matters and variable in unused and role not in ledger.settled:
                yield Doubt(
                    f"{ledger.named(variable)} may be the {role} of {point.plant.path!r}",
                    f"say so with --map {whole_map(point.plant, list(ledger.variables))}, "
                    f"or name another {role}",
                )
    for variable, point in ledger.left_over:
        is_square = shape_of(variable.value) == (point.states, point.states) and point.states > 1
        is_named_so = re.fullmatch(r"(?i:e|descriptor\w*)", variable.name)
        if is_square and is_named_so and "E" not in point.used and "E" not in ledger.settled:
            is_of_another_system = variable.scope not in ((), point.plant.scope)
            if not is_of_another_system:
                path = without_indices(variable.path)
                yield Doubt(
                    f"{ledger.named(variable)} may be E", f"say so with --map E={path}, or --map E= if not"
                )


def _may_be_plant(variable: Variable, point: Point, ledger: Ledger) -> bool:
    value = variable.value
    if variable.scope and names.is_controller_name(variable.scope[-1]):
        return False
    if isinstance(value, System):
        return _is_another_system(variable.name, value, point, ledger)
    if isinstance(value, Unreadable) and not value.shape:
        # Only a script shows that such a value is made beside the plant. A saved object may be anything.
        return bool(ledger.workspace.origins) and (value.purpose == "plant" or _is_another_A(variable.name))
    shape = shape_of(value)
    is_square = len(shape) > 1 and shape[1] > 1 and shape[1] in (shape[0], shape[-1] if shape[2:] else None)
    if is_square and is_scalar(point.plant.value) and variable.role is None:
        return True  # A single number called a or A is more likely a parameter.
    is_named_so = names.STATE_MATRIX.match(variable.name) or (variable.name == "a" and variable.scope)
    is_stack = len(shape) > 2 and variable.role is None and point.states > 1
    if not (is_named_so or is_stack or (is_square and _is_a_closed_loop(variable, point))):
        return False
    if point.states > 1 and not (is_square and shape[1] == point.states):
        return False
    if point.states == 1 and not (shape == shape_of(point.plant.value) and variable.name != "A"):
        return False
    return not (
        _follows_from_the_loop(variable, point, ledger) or _describes_the_plant(variable, point, ledger)
    )


def _describes_the_plant(variable: Variable, point: Point, ledger: Ledger) -> bool:
    """Whether a matrix is ``ctrb(A, B)``, or is the A of an open loop in other coordinates."""
    M, A, B = in_doubles(variable.value), point.matrices.get("A"), point.matrices.get("B")
    if M is None or A is None or not M.shape == A.shape == (point.states, point.states):
        return False
    if B is not None and B.shape == (point.states, 1) and not names.STATE_MATRIX.match(variable.name):
        with np.errstate(all="ignore"):
            if is_close(M, ctrb(A, B)):
                return True
    own = characteristic_polynomial({"A": variable.value})
    is_open = not (point.is_closed or ledger.is_half_of_a_loop)
    if not is_open or "E" in point.used or own is None or point.poles is None:
        return False
    # Each coefficient on its own scale, since the smallest may decide the stability.
    return bool(np.allclose(own, point.poles, rtol=1e-10, atol=0))


def _is_another_A(name: str) -> bool:
    """Where the size of a value is not known, only a plain variant of the name raises a doubt."""
    if names.CLOSED_LOOP.search(name) or names.SAMPLED_STATE_MATRIX.match(name):
        return False
    return bool(re.fullmatch(r"As|A[0-9]+|A_\w+", name))


def _is_a_closed_loop(variable: Variable, point: Point) -> bool:
    """Whether a matrix is ``A - BF`` for some gain F."""
    n = point.states
    if variable.role or shape_of(variable.value) != (n, n) or not 0 < point.inputs < n:
        return False
    M, A, B = in_doubles(variable.value), point.matrices.get("A"), point.matrices.get("B")
    if M is None or A is None or B is None or A.shape != M.shape or B.size % n:
        return False
    B = B.reshape(n, -1)
    with np.errstate(all="ignore"):
        if not (np.isfinite(A - M).all() and np.isfinite(B).all()):
            return False
        return is_close(M, A - B @ np.linalg.lstsq(B, A - M, rcond=None)[0])


def _follows_from_the_loop(variable: Variable, point: Point, ledger: Ledger) -> bool:
    """Whether a matrix is a copy of A, its sampled form, or the matrix of its loop or its estimator."""
    if any(are_equal(variable.value, other.plant.value) for other in (point, ledger.points[-1])):
        return True
    if names.SAMPLED_STATE_MATRIX.match(variable.name):
        return not _is_unstable_by_sampling(variable, point)  # The rest is a doubt about the timebase.
    if names.CLOSED_LOOP.search(variable.name) and ("Q" in point.used or "K" in ledger.settled):
        return True
    M = in_doubles(variable.value)
    known = [point.shifted("B", "K"), point.shifted("L", "C"), point.shifted("B", "K", +1)]
    if M is not None and "A" in point.matrices and np.array_equal(M, point.matrices["A"].T):
        return True
    return any(is_close(M, expected) for expected in known)


def _is_unstable_by_sampling(variable: Variable, point: Point) -> bool:
    """Whether Ad is unstable beside a stable continuous A, as after a long step of Euler's method."""
    A, Ad = point.matrices.get("A"), in_doubles(variable.value)
    if point.dt or A is None or Ad is None or not A.shape == Ad.shape == (point.states, point.states):
        return False
    if not (np.isfinite(A).all() and np.isfinite(Ad).all()):
        return False
    return bool(np.linalg.eigvals(A).real.max() < 0 and abs(np.linalg.eigvals(Ad)).max() > 1 + 1e-6)


def _is_another_system(name: str, system: System, point: Point, ledger: Ledger) -> bool:
    if is_laplace_variable(system) or system.is_closed_loop or may_be_controller(name):
        return False
    fields = system.fields
    if has_poles(fields, point.poles) or are_equal(fields.get(str(point.plant.role)), point.plant.value):
        # The same poles may hide other inputs or outputs, another delay or another descriptor matrix.
        for role in point.used.keys() & fields.keys() & {"B", "C"}:
            if are_equal(fields.get("A"), point.plant.value) and not are_equal(
                fields[role], point.used[role].value
            ):
                return True
        parts = [field for name, field in fields.items() if name == "E" or names.role_of(name) == "delay"]
        known = [variable.value for variable in [*point.selection.delays, *point.used.values()]]
        stated = [field for field in parts if (M := in_doubles(field)) is None or M.any()]
        return not all(any(are_equal(field, one) for one in known) for field in stated)
    for shifted in (point.shifted("B", "K"), point.shifted("L", "C"), point.shifted("B", "K", +1)):
        if shifted is not None and has_poles(fields, characteristic_polynomial({"A": shifted})):
            return False
    own = characteristic_polynomial(fields)
    has_same_order = own is not None and len(own) == point.states + 1
    dt = in_doubles(fields.get("Ts"))
    if has_same_order and dt is not None and bool(dt.any()) != bool(point.dt):
        return False  # It is the plant's sampled form, which raises a doubt about the timebase.
    if names.CLOSED_LOOP.search(name) and ("Q" in point.used or "K" in ledger.settled):
        return False
    return has_same_order or not point.has_gain
