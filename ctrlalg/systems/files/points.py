"""From the selected variables to the matrices of each operating point."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

from control.exception import ControlArgument, ControlDimension

from ctrlalg.systems.files.accounting.ledger import Point
from ctrlalg.systems.files.delays import DeadTime, read_dead_time, refuse_internal_delays
from ctrlalg.systems.files.names import MATRICES, TEXTS
from ctrlalg.systems.files.options import ReadOptions
from ctrlalg.systems.files.selection import Roles, Selection
from ctrlalg.systems.files.values import (
    FileMatrix,
    as_matrix,
    as_texts,
    as_timebase,
    is_scalar,
    pages,
    shape_of,
)
from ctrlalg.systems.files.variables import Variable, ask_which
from ctrlalg.systems.files.workspace import Polynomials, Unreadable, Value
from ctrlalg.systems.timebase import Dt

# The num and the den of a transfer matrix have a row of coefficients for each entry.
Part: TypeAlias = FileMatrix | list[list[FileMatrix]]


@dataclass(frozen=True)
class Model:
    """One operating point.

    Attributes
    ----------
    matrices, controller : only what the verdict depends on.
    spare : the rest of the plant, as far as it can be read.
    delay, controller_delay : `delay` is None if the loop is open and the plant's channels differ.
    time_unit : that of an object, if it is not the second.
    """

    name: str
    matrices: Mapping[str, Part]
    controller: Mapping[str, Part]
    dt: Dt
    labels: Mapping[str, tuple[str, ...]]
    spare: Mapping[str, Part]
    delay: DeadTime | None
    controller_delay: DeadTime
    time_unit: str | None


def _needed(selection: Selection, options: ReadOptions) -> list[str]:
    """The matrices that matter. B and C alone close no loop, and a gain outranks its weights."""
    given = set(selection.roles)
    if selection.controller or options.whole_system:
        if clash := sorted(given & {"K", "L"}):
            otherwise = "" if options.whole_system else " or --map controller="
            raise ControlArgument(
                f"there is both a controller and a gain {clash[0]}; "
                f"leave one out with --map {clash[0]}={otherwise}"
            )
        wanted = {"A", "B", "C", "D", "E"} if "A" in given else {"num", "den"}
    else:
        wanted = {"A", "E"} if "A" in given else {"den"}
        if isinstance(selection.plant.value, Polynomials):
            wanted.add("num")
        if given & {"K", "Q", "L", "QN"}:
            wanted |= {"B", "K"} if "K" in given else {"B", "Q", "R", "N"}
        if given & {"L", "QN"}:
            wanted |= {"C", "D", "L"} if "L" in given else {"C", "D", "QN", "RN", "G"}
    return [role for role in MATRICES if role in wanted & given]


class Converter:
    """Converts the selected variables, and records which it `used`."""

    def __init__(self, variables: list[Variable], options: ReadOptions, stacks_last: bool) -> None:
        self.options, self.stacks_last = options, stacks_last
        self.time_units = {v.scope: v for v in variables if v.of_object and v.name == "TimeUnit"}
        self.used: dict[Variable, str] = {}
        self.points: list[Point] = []
        self.notes: list[str] = []

    def models(self, selection: Selection, is_legible: bool) -> list[Model]:
        """One model, or one for each page if matrices are stacked."""
        roles, needed = selection.roles, _needed(selection, self.options)
        for role in [*needed, "dt"]:
            if role in selection.rivals:
                ask_which(role, roles[role].path, selection.rivals[role].path)
        stacks_last = self._stacks_last(roles)
        stacks = {role: self._stack(role, roles[role], stacks_last) for role in needed}
        self.used |= {roles[role]: role for role in needed}
        controller = self._controller(selection)
        dt, labels = self._timebase(selection), self._labels(roles, is_legible)
        point = Point(selection, {role: roles[role] for role in [*needed, "dt"] if role in roles}, dt)
        _check_sizes(point)
        self.points.append(point)
        delays, time_unit = self._delays(point), self._time_unit(selection)
        count = max(map(len, stacks.values()))
        for role, stack in stacks.items():
            if len(stack) not in (1, count):
                raise ControlArgument(f"{roles[role].path} has {len(stack)} pages, where others have {count}")
        spare = {}
        for role in {"B", "C", "D", "num"} & (roles.keys() - stacks.keys()):
            with suppress(ControlArgument):
                spare[role] = self._stack(role, roles[role], stacks_last)
        models = []
        for k in range(count):
            name = " ".join([".".join(selection.scope), f"page {k + 1}" if count > 1 else ""]).strip()
            matrices, rest = _page(stacks, k, count), _page(spare, k, count)
            models.append(Model(name, matrices, controller, dt, labels, rest, *delays, time_unit))
        return models

    def _stacks_last(self, roles: Roles) -> bool:
        """A is square, which shows the axis of its pages. A cube follows the custom of its format."""
        shape = shape_of(roles["A"].value) if "A" in roles else ()
        if len(shape) == 3 and len(set(shape)) > 1:
            return shape[0] == shape[1]
        return self.stacks_last

    def _stack(self, role: str, variable: Variable, stacks_last: bool) -> list[Part]:
        values = pages(variable.value, stacks_last)
        try:
            if values is None:
                return [self._part(variable.value, variable.path)]
            return [self._part(page, f"page {k} of {variable.path}") for k, page in enumerate(values, 1)]
        except ControlArgument as error:
            if role in ("K", "L", "Q", "E") and not (variable.is_chosen or variable.of_object):
                raise ControlArgument(f"{error}, or leave it out with --map {role}=") from None
            raise

    def _part(self, value: Value, name: str) -> Part:
        if isinstance(value, Polynomials):
            return [[as_matrix(entry, name, self.options.floats) for entry in row] for row in value.rows]
        return as_matrix(value, name, self.options.floats)

    def _controller(self, selection: Selection) -> dict[str, Part]:
        variables = {role: v for role, v in selection.controller.items() if role != "dt"}
        if "E" in variables:
            raise ControlArgument(
                f"a controller cannot have a descriptor matrix, but has {variables['E'].path}"
            )
        if "A" in variables and "den" in variables:
            paths = variables["A"].path, variables["den"].path
            raise ControlArgument(f"the controller has both {paths[0]} and {paths[1]}; keep one of its forms")
        self.used |= {variable: f"controller {role}" for role, variable in variables.items()}
        return {role: self._part(variable.value, variable.path) for role, variable in variables.items()}

    def _timebase(self, selection: Selection) -> Dt:
        """The file's own. The argument dt replaces it, unless it is that of an object."""
        found = [roles["dt"] for roles in (selection.roles, selection.controller) if "dt" in roles]
        if self.options.dt is not None:
            found = [variable for variable in found if variable.of_object]
        times = [as_timebase(variable.value, variable.path) for variable in found]
        self.used |= dict.fromkeys(found, "dt")
        if self.options.dt is not None:
            for variable, dt in zip(found, times):
                if not _agree(dt, self.options.dt):
                    raise ControlArgument(
                        f"{variable.path} is {dt}, and --dt cannot change that of an object"
                    )
            return next((dt for dt in [self.options.dt, *times] if dt is not True), True)
        if len(times) > 1 and not _agree(*times):
            raise ControlArgument(f"the sample times {found[0].path} and {found[1].path} differ")
        if any(times) and "dt" not in selection.roles:
            raise ControlArgument(
                f"{found[0].path} makes the controller sampled, but the plant has no sample time; "
                "if it is sampled too, add --dt"
            )
        return next((dt for dt in times if dt is not True), True) if times else None

    def _delays(self, point: Point) -> tuple[DeadTime | None, DeadTime]:
        """Those of the plant and of the controller."""
        selection, floats = point.selection, self.options.floats
        refuse_internal_delays(selection.delays, floats)
        scopes = {
            variable.scope for variable in selection.controller.values() if variable.role != "controller"
        }
        of_controller = [variable for variable in selection.delays if variable.scope in scopes]
        of_plant = [variable for variable in selection.delays if variable not in of_controller]
        if not (point.is_closed or self.options.whole_system):  # Then no delay moves a pole.
            with suppress(ControlArgument, ControlDimension):
                return read_dead_time(of_plant, bool(point.dt), floats), DeadTime()
            return None, DeadTime()
        # One in some other structure, such as the settings of a simulation, is left to the accounting.
        depth = len(selection.scope)
        of_plant = [
            v for v in of_plant if v.is_chosen or v.scope == selection.scope[: min(len(v.scope), depth)]
        ]
        self.used |= dict.fromkeys(of_plant, "delay") | dict.fromkeys(of_controller, "controller delay")
        return read_dead_time(of_plant, bool(point.dt), floats), read_dead_time(
            of_controller, bool(point.dt), floats
        )

    def _time_unit(self, selection: Selection) -> str | None:
        owners = [selection.plant, *[v for v in selection.controller.values() if v.role in ("A", "den")]]
        found = [self.time_units.get(variable.scope) for variable in owners]
        units = [None if variable is None else " ".join(as_texts(variable.value) or ()) for variable in found]
        if len(set(units)) > 1:
            raise ControlArgument("the plant and the controller differ in their TimeUnit; use chgTimeUnit")
        if units[0]:
            self.used |= {variable: "time unit" for variable in found if variable}
            self.notes.append(f"The unit of time is {units[0][:40]}.")
        return units[0]

    def _labels(self, roles: Roles, is_legible: bool) -> dict[str, tuple[str, ...]]:
        """Titles and names change no verdict, so those that cannot be shown are left out."""
        labels = {}
        for role in TEXTS:
            if role not in roles:
                continue
            variable = roles[role]
            if isinstance(variable.value, Unreadable):
                self.notes.append(f"{variable.path!r} is left out: it is {variable.value.what}.")
            texts = as_texts(variable.value)
            if texts and any(texts) and (is_legible or "".join(texts).isascii()):
                labels[role] = texts
                self.used[variable] = role
        return labels


def _page(stacks: Mapping[str, list[Part]], k: int, count: int) -> dict[str, Part]:
    return {role: stack[min(k, len(stack) - 1)] for role, stack in stacks.items() if len(stack) in (1, count)}


def _agree(first: Dt, other: Dt) -> bool:
    """As in python-control, True agrees with every sample time."""
    return bool(first) == bool(other) if first is True or other is True else first == other


def _check_sizes(point: Point) -> None:
    """Name the way out where a variable has its role by its name alone, and cannot fill it."""
    n, m = point.states, point.inputs
    for role in ("K", "L", "Q", "E", "R"):
        variable = point.used.get(role)
        if variable is None or variable.is_chosen or variable.of_object:
            continue
        shape = shape_of(variable.value)
        size = m if role == "R" else n
        if size > 1 and (size not in shape or is_scalar(variable.value)):
            found = " by ".join(map(str, shape or (1, 1)))
            raise ControlArgument(
                f"{variable.path!r} is {found}, so it cannot be the {role} of a plant with {n} states; "
                f"name another with --map {role}=NAME, or leave it out with --map {role}="
            )
