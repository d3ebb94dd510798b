"""From what model files hold to the arguments of `certify`, with every number as the file has it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

from control.exception import ControlArgument

from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.polynomials import as_poly, read_coefficients
from ctrlalg.systems.arguments import Given
from ctrlalg.systems.files.delays import DeadTime
from ctrlalg.systems.files.model import Contents
from ctrlalg.systems.files.points import Model, Part
from ctrlalg.systems.libraries import from_coefficients, is_system, library_of
from ctrlalg.systems.models import Ratio, StateModel, TransferModel
from ctrlalg.systems.plants import read_poles, state_model_of
from ctrlalg.systems.timebase import OPEN, Dt, Timebase


def paired_controllers(plants: Contents, controllers: Contents) -> list[Model]:
    """The controller of each operating point, from a file with one for all points or one for each."""
    count = len(plants.points)
    if len(controllers.points) == 1:
        return list(controllers.points) * count
    if len(controllers.points) != count:
        raise ControlArgument(
            f"{controllers.name} holds {len(controllers.points)} controllers, but {plants.name} "
            f"holds {count} operating points"
        )
    wanted, offered = _short_names(plants.points), _short_names(controllers.points)
    if len(set(offered)) == count and set(offered) == set(wanted):
        return [controllers.points[offered.index(name)] for name in wanted]
    if stray := _out_of_order(wanted, offered):
        raise ControlArgument(
            f"{controllers.name} has a controller {stray!r}, but the operating points of {plants.name} are "
            f"{', '.join(map(repr, wanted[:10]))}; give them the same names"
        )
    return list(controllers.points)


def _short_names(points: Sequence[Model]) -> list[str]:
    """The parts of the paths that differ, such as "cruise" of ``plants.cruise.model``."""
    paths = [point.name.split(".") for point in points]
    shared = set.intersection(*map(set, paths))
    return [".".join(part for part in path if part not in shared) for path in paths]


def _out_of_order(wanted: list[str], offered: list[str]) -> str | None:
    """A controller whose name speaks against pairing by position. The elements of arrays have no names."""
    if any(re.search(r"\([0-9]+\)|page [0-9]+$", names[0]) for names in (wanted, offered)):
        return None
    if set(wanted) & set(offered):
        return next((name for name in offered if name not in wanted), offered[0])
    stems = [name.casefold() for name in wanted]
    numbers = [re.findall("[0-9]+", name) for name in wanted]
    for place, name in enumerate(offered):
        own_numbers = re.findall("[0-9]+", name)
        if own_numbers and own_numbers in numbers:
            if own_numbers != numbers[place]:
                return name
        elif get_close_matches(name.casefold(), stems, 1, 0.5) not in ([], [stems[place]]):
            return name
    return None


def loop_of(model: Model, separate: Model | None, feedback: Mapping[str, object], floats: str) -> Given:
    """One operating point, closed by its own feedback, a `separate` file, or the caller's `feedback`."""
    if separate is not None or model.controller:
        return _with_controller(model, separate, floats)
    matrices = dict(model.matrices)
    parts = {role: M for role, M in matrices.items() if role not in ("A", "B", "C", "D", "num", "den")}
    parts_given = {**parts, **feedback}
    if set(parts_given) <= {"E"}:
        return Given(_poles_of(matrices, model.dt, floats), parts, model.dt)
    if "A" in matrices and "B" not in matrices:
        raise ControlArgument("the plant has no B, which its loop needs; name it with --map B=NAME")
    delay = model.delay or DeadTime()
    if delay.after_the_states and not {"controller", "L", "QN"} & set(parts_given):
        raise ControlArgument(
            f"state feedback may or may not pass through {delay.after_the_states}; "
            "make it an InputDelay if it does, or add --map delay= if not"
        )
    needs = "ABC" if "controller" in parts_given else "AB"
    dt, controller = model.dt, feedback.get("controller")
    if dt is None and (getattr(controller, "dt", None) or library_of(controller) == "sympy"):
        dt = 0  # A file without a sample time is continuous, and does not take that of a controller.
    return Given(_system(matrices, "the plant", dt, delay, floats, needs), parts_given)


def check_matrices(given: Given, floats: str) -> None:
    """Raise now what `certify` would about an entry that is no number, or an A that is not square."""
    if not is_system(given.plant):
        read_poles(given.plant, given.present.get("E"), floats)
    for name, part in given.present.items():
        if not is_system(part):
            read_matrix(part, name, floats)


def _poles_of(matrices: Mapping[str, Part], dt: Dt, floats: str) -> object:
    if "A" in matrices:
        return read_matrix(matrices["A"], "A", floats)
    if isinstance(matrices["den"], list):
        return _system(matrices, "the plant", dt, DeadTime(), floats)
    den = read_coefficients(matrices["den"], "den", floats)
    if not as_poly(den):
        raise ControlArgument("the polynomial is zero, so every number is a root")
    return TransferModel([[Ratio(as_poly(den) ** 0, as_poly(den))]], OPEN, den.reading, den.epsilon)


def _with_controller(model: Model, separate: Model | None, floats: str) -> Given:
    source = separate or model
    matrices, delay = source.controller, source.controller_delay
    if separate is not None and not separate.controller:
        matrices, delay = separate.matrices, separate.delay or DeadTime()
    if "E" in matrices:
        raise ControlArgument("a controller cannot have a descriptor matrix E")
    if source.time_unit != model.time_unit:
        raise ControlArgument("the plant and the controller differ in their TimeUnit; use chgTimeUnit")
    plant_dt, controller_dt = model.dt, source.dt
    if (plant_dt, controller_dt) != (None, None):
        # A file without a sample time is continuous, and does not take that of the other file.
        plant_dt, controller_dt = plant_dt or 0, controller_dt or 0
    controller: object = matrices.get("D")
    if set(matrices) != {"D"}:
        controller = _system(matrices, "the controller", controller_dt, delay, floats)
    plant = _system(model.matrices, "the plant", plant_dt, model.delay or DeadTime(), floats)
    return Given(plant, {"controller": controller, "E": model.matrices.get("E")})


def _system(
    matrices: Mapping[str, Part], owner: str, dt: Dt, delay: DeadTime, floats: str, needs: str = "ABC"
) -> StateModel | TransferModel:
    needed = tuple(needs) if "A" in matrices else ("num", "den")
    if missing := [name for name in needed if name not in matrices]:
        raise ControlArgument(f"{owner} has no {missing[0]}; it needs A, B and C, or num and den")
    model: StateModel | TransferModel
    if "A" in matrices:
        model = state_model_of(matrices, floats, f"{owner}'s ")
    else:
        tops, bottoms = (M if isinstance(M, list) else [[M]] for M in (matrices["num"], matrices["den"]))
        if list(map(len, tops)) != list(map(len, bottoms)):
            raise ControlArgument(f"{owner}'s num and den differ in size")
        model = from_coefficients(tops, bottoms, OPEN, floats)
        if not all(bottom for row in model.rows for _, bottom in row):
            raise ControlArgument(f"{owner}'s den is zero")
    return replace(model, timebase=Timebase(dt), delay=delay.in_units_of(dt))
