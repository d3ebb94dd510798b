"""Could the timebase be another one than that which was read, or assumed?"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from ctrlalg.systems.files import names
from ctrlalg.systems.files.accounting.ledger import Doubt, Ledger, Point
from ctrlalg.systems.files.accounting.points import choice_between, map_of
from ctrlalg.systems.files.objects import characteristic_polynomial
from ctrlalg.systems.files.values import are_equal, as_texts, in_doubles, is_scalar, shape_of
from ctrlalg.systems.files.variables import Variable, without_indices
from ctrlalg.systems.files.workspace import Remark, System, Unreadable, holders, shown

_SAMPLED = re.compile(
    r"""(?<![/\w]) (ts|dt) [^\w<>]{1,5} [0-9.]*[1-9]
    | \bsampl(e|ing) [ _-]? (time|period|rate|interval|freq) | \bsampled\b | \bzoh\b | zero.order.hold
    | (?<!not\ ) (?<![a-z]) discret (e(?![a-z])(?!\ (mass|element|spring))|etime|i[sz]ed|o|a|\b)
    | diskret | abtast | ^\W* (?-i:A_?d|Phi) \W*$ | \b(?-i:h)\ ?=\ ?[0-9.]+\ ?(m?s|sec)\b
    | \bz[-\ ](domain|plane) | \bx\ ?[_(\[{]+\ ?[kn]\ ?\+\ ?1 | \bd(lq[re]|are|lyap)\b""",
    re.IGNORECASE | re.VERBOSE,
)
_CONTINUOUS = re.compile(
    r"""(?<![a-z]) continuous (?!ly|\ stirred) | kontinuierlich | \bs[-\ ](domain|plane)
    | \bdx\ ?/\ ?dt\b | \bx_?dot\ ?= | ^(lq[re]|c2dm?)\(""",
    re.IGNORECASE | re.VERBOSE,
)
_CONVERTED = re.compile(r"discret|sampled|zoh|zero.order|tustin|c2d|from (the |a )?continuous", re.IGNORECASE)
_SIMULATION = re.compile(r"simulat|integrat(ion|or.step)|solver|euler|runge", re.IGNORECASE)
_SETTLING = re.compile(r"settl", re.IGNORECASE)
_EITHER = "give the sample time with --dt, or --dt 0 for continuous time"


def doubts(ledger: Ledger) -> Iterator[Doubt]:
    if "dt" in ledger.settled:
        return
    yield from _of_the_other_timebase(ledger)
    seen = set()
    for point in ledger.points:
        dt = point.used.get("dt")
        if dt not in seen:
            seen.add(dt)
            yield from (
                _against_sampled(dt, point, ledger) if dt and point.dt else _against_continuous(point, ledger)
            )
    yield from _beside_a_continuous_object(ledger)
    if not ledger.in_z_plane and (sampled := [point for point in ledger.points if point.dt]):
        for point in ledger.points:
            if point.dt is None:
                problem = f"{point.plant.path!r} has no sample time, but {sampled[0].plant.path!r} has"
                yield Doubt(
                    problem, "give each operating point its own, where 0 is continuous, or all one with --dt"
                )


def _designed_for(ledger: Ledger) -> list[tuple[Variable, Point]]:
    """A model that only the design of a gain uses may be the plant that was meant."""
    return [(v, ledger.point_near(v.scope)) for v in ledger.variables if v.path in ledger.design_inputs]


def _remarks_on(point: Point, ledger: Ledger) -> list[Remark]:
    """The words of the file, and the calls that were given this plant's matrix or that designed its gain."""
    own = {
        v.path
        for v in ledger.variables
        if v.name == point.plant.name and are_equal(v.value, point.plant.value)
    }
    own.add(point.plant.path)
    own |= ledger.design_inputs
    return [remark for remark in ledger.words if remark.about is None or own & {*holders(remark.about)}]


def _against_continuous(point: Point, ledger: Ledger) -> Iterator[Doubt]:
    """The plant has no sample time, or one of 0."""
    dt = point.used.get("dt")
    if ledger.in_z_plane or (dt and not dt.of_object):
        return
    # ss(A, B, C, D) is continuous also by oversight. A sample time elsewhere in the file shows intent.
    is_certain = dt is not None and any(_sample_time_in(variable) for variable in ledger.unused)
    for place, text, about in _remarks_on(point, ledger):
        if about and _CONTINUOUS.search(text):
            continue
        is_used_so = about and any(use.match(text) for use in names.SAMPLED_USES)
        if (is_used_so or _SAMPLED.search(text)) and not _SETTLING.search(text) and (about or not is_certain):
            yield Doubt(
                f"{place}, {shown(text)}, speaks of discrete time, but the plant has no sample time", _EITHER
            )
    if dt is not None:
        return
    stem = ledger.file_stem
    names_another_variable = any(variable.name == stem for variable in ledger.unused)
    if _SAMPLED.search(stem) and not (_CONTINUOUS.search(stem) or names_another_variable):
        yield Doubt("the file's name speaks of discrete time, but the plant has no sample time", _EITHER)
    if names.SAMPLED_STATE_MATRIX.match(point.plant.name):
        yield Doubt(
            f"{ledger.named(point.plant)} is named like a sampled matrix, but has no sample time", _EITHER
        )
    for variable in ledger.unused:
        words = (
            {text.lower() for text in as_texts(variable.value) or ()}
            if names.DOMAIN.match(variable.name)
            else set()
        )
        if words & {"z", "z^-1", "q", "d", "dt"}:
            yield Doubt(f"{ledger.named(variable)} may give the timebase", _EITHER)
    ingredients = [(v, point) for v in ledger.variables if ledger.is_ingredient(v) and _looks_sampled(point)]
    for variable, near in [*ledger.left_over, *ingredients]:
        if near.dt is None and _may_tell_of_sampling(variable):
            yield Doubt(f"{ledger.named(variable)} may give the timebase", _EITHER)


def _sample_time_in(variable: Variable) -> bool:
    if isinstance(variable.value, System):
        M = in_doubles(variable.value.fields.get("Ts"))
        return M is not None and bool(M.any())
    return variable.role == "dt"


def _looks_sampled(point: Point) -> bool:
    """Whether A is near the identity, as after fast sampling. Otherwise a T in it is a time constant."""
    A = point.matrices.get("A")
    return A is not None and bool((abs(A.diagonal() - 1) < 1).all())


def _may_tell_of_sampling(variable: Variable) -> bool:
    name = variable.name
    if isinstance(variable.value, Unreadable):
        return not variable.value.shape and bool(names.TIMEBASE.search(name))
    M = in_doubles(variable.value) if is_scalar(variable.value) else None
    if M is None:
        return False
    if names.CONTINUOUS_FLAG.match(name):
        return not M.any()
    if names.TIMEBASE_LETTER.match(name):
        # A larger T or h is more likely the end of a simulation, a temperature or a height.
        return variable.scope == () and 0 < M.real.item() <= (0.1 if name == "h" else 1)
    is_named_so = names.TIMEBASE.search(name) or any(map(names.TIMEBASE.search, variable.scope[-1:]))
    return bool(is_named_so and M.any())


def _against_sampled(dt: Variable, point: Point, ledger: Ledger) -> Iterator[Doubt]:
    """`dt` makes the plant sampled, but may be a step or a settling time beside a continuous plant."""
    if dt.of_object:
        return
    path = without_indices(dt.path)
    remedy = f"if A is sampled, confirm that with --map dt={path}; if it is continuous, add --dt 0"
    named = ledger.named(dt)
    remarks = _remarks_on(point, ledger)
    for place, text, _ in remarks:
        if _SETTLING.search(text) and (
            place == ledger.workspace.place_of(dt.path) or re.search(rf"\b{re.escape(dt.name)}\b", text)
        ):
            yield Doubt(f"{named} may be a settling time, as {place} says", remedy)
    if dt.path in ledger.workspace.inputs_of([point.plant.path]):
        return  # The script samples the plant with it.
    for place, text, about in remarks:
        if _CONTINUOUS.search(text) and (about or not _CONVERTED.search(text)):
            yield Doubt(
                f"{named} makes the plant sampled, but {place}, {shown(text)}, is of continuous time", remedy
            )
    scopes = {variable.scope for role, variable in point.used.items() if role in ("A", "den", "K", "L")}
    scopes |= {variable.scope for variable in point.selection.controller.values()}
    if dt.name == "dt" and dt.scope and dt.scope not in scopes:
        yield Doubt(f"{named} may be dt, or the step of a simulation", remedy)
    is_said_sampled = any(_CONVERTED.search(text) for _, text, _ in remarks)
    may_be_a_step = dt.name.lower() == "dt" and point.dt is not True and not is_said_sampled
    for place, text, _ in remarks if may_be_a_step else ():
        if _SIMULATION.search(text):
            yield Doubt(f"{named} may be the step of a simulation, as {place} says", remedy)
    for variable, _ in [*_designed_for(ledger), *ledger.left_over]:
        if may_be_a_step and names.SIMULATION_TIME.match(variable.name):
            yield Doubt(f"beside {ledger.named(variable)}, {named} may be the step of a simulation", remedy)
        flag = in_doubles(variable.value) if is_scalar(variable.value) else None
        if flag is not None and _denies_sampling(variable.name, bool(flag.any())):
            yield Doubt(f"{named} makes the plant sampled, but {ledger.named(variable)} denies it", remedy)
        if _is_sampled_form(variable, dt, point, ledger) and "A" not in ledger.settled:
            yield Doubt(
                f"{named} may be the sample time of {variable.path!r} and not of A",
                f"choose with --map {map_of(variable, ledger)}, or with --dt",
            )


def _denies_sampling(name: str, is_set: bool) -> bool:
    if names.CONTINUOUS_FLAG.match(name):
        return is_set
    return not is_set and bool(re.search("discrete|sampled", name, re.IGNORECASE))


def _is_sampled_form(variable: Variable, dt: Variable, point: Point, ledger: Ledger) -> bool:
    """Whether this is called Ad, or is a matrix or an object that was made of A with the sample time."""
    if names.SAMPLED_STATE_MATRIX.match(variable.name) and variable.scope == point.plant.scope:
        return True
    if isinstance(variable.value, System):
        return _sample_time_in(variable) and _has_order(variable.value, point.states)
    may_be_square = shape_of(variable.value) == (point.states, point.states) or (
        isinstance(variable.value, Unreadable) and variable.value.purpose == "plant"
    )
    return may_be_square and {dt.path, point.plant.path} <= ledger.workspace.inputs_of([variable.path])


def _has_order(system: System, states: int) -> bool:
    polynomial = characteristic_polynomial(system.fields)
    return polynomial is not None and len(polynomial) == states + 1


def _of_the_other_timebase(ledger: Ledger) -> Iterator[Doubt]:
    """A gain beside a continuous plant and its sampled form may belong to either."""
    if ledger.settled & {"A", "den", names.PLANT}:
        return
    for variable, point in [*_designed_for(ledger), *ledger.left_over]:
        value = variable.value
        if isinstance(value, System):
            is_other = _sample_time_in(variable) != bool(point.dt) and _has_order(value, point.states)
            is_twin = are_equal(value.fields.get(str(point.plant.role)), point.plant.value)
        else:
            is_named_so = bool(names.SAMPLED_STATE_MATRIX.match(variable.name))
            is_other = is_named_so and not point.dt and math.prod(shape_of(value)) in (1, point.states**2)
            is_twin = False
        if is_other and (point.is_closed or ledger.is_half_of_a_loop or is_twin):
            yield Doubt(
                f"{ledger.named(variable)} may be the plant in the timebase of its loop",
                choice_between(point, variable, ledger),
            )


def _beside_a_continuous_object(ledger: Ledger) -> Iterator[Doubt]:
    """A loose Ts may be the rate of the loop, or have been left out of ``ss(A, B, C, D)`` by oversight."""
    has_its_own_system = any(isinstance(v.value, System) and _sample_time_in(v) for v in ledger.unused)
    for variable, point in ledger.left_over:
        if variable.role != "dt" or variable.name == "dt" or point.dt or not point.plant.of_object:
            continue
        if _may_tell_of_sampling(variable) and (point.is_closed or not has_its_own_system):
            yield Doubt(
                f"{ledger.named(variable)} may be a sample time, but the plant is a continuous object",
                "give the object its sample time, or add --dt 0 if it is continuous",
            )
