"""From what model files hold to the operating points that `certify` proves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from control.exception import ControlArgument

from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.polynomials import as_poly, read_coefficients
from ctrlalg.systems.arguments import Given
from ctrlalg.systems.files.model import Model, ModelFile
from ctrlalg.systems.files.values import FileMatrix
from ctrlalg.systems.models import Ratio, StateModel, TransferModel
from ctrlalg.systems.plants import state_model_of
from ctrlalg.systems.timebase import OPEN, Dt, Timebase


def loops_of(file: ModelFile, controllers: ModelFile | None, dt: float | None, floats: str) -> list[Given]:
    """`controllers` is a file of its own, with one for all points or one for each. `dt` outranks both."""
    count = len(file.points)
    if controllers is not None and len(controllers.points) not in (1, count):
        raise ControlArgument(
            f"{controllers.name} holds {len(controllers.points)} controllers, but {file.name} holds {count} "
            "operating points"
        )
    schedule = [None] * count if controllers is None else _in_order(file, controllers)
    return [_given(model, controller, dt, floats) for model, controller in zip(file.points, schedule)]


def _in_order(file: ModelFile, controllers: ModelFile) -> list[Model]:
    """By name where the files use the same names, and otherwise by position."""
    by_name = {model.name.rpartition(".")[2]: model for model in controllers.points}
    names = [model.name.rpartition(".")[2] for model in file.points]
    if len(by_name) == len(names) and set(by_name) == set(names):
        return [by_name[name] for name in names]
    return list(controllers.points) * (len(names) // len(controllers.points))


def _given(model: Model, separate: Model | None, dt: float | None, floats: str) -> Given:
    matrices = dict(model.matrices)
    if separate is None and not model.controller:
        if "A" in matrices:
            subject: object = read_matrix(matrices.pop("A"), "A", floats)
        else:
            den = read_coefficients(matrices.pop("den"), "den", floats)
            if not as_poly(den):
                raise ControlArgument("the polynomial is zero, so every number is a root")
            subject = TransferModel(
                [[Ratio(as_poly(den) ** 0, as_poly(den))]], OPEN, den.reading, den.epsilon
            )
        return Given(subject, matrices, model.dt if dt is None else dt)
    source = separate or model
    if separate is not None and not separate.controller and "E" in separate.matrices:
        raise ControlArgument("a controller cannot have a descriptor matrix E")
    plant_dt: Dt = dt
    controller_dt: Dt = dt
    if dt is None and (model.dt, source.dt) != (None, None):
        # A file without a sample time is continuous, and does not take that of the other file.
        plant_dt, controller_dt = model.dt or 0, source.dt or 0
    controller = _system(source.controller or source.matrices, "the controller", controller_dt, floats)
    plant = _system(matrices, "the plant", plant_dt, floats)
    return Given(plant, {"controller": controller, "E": matrices.get("E")})


def _system(
    matrices: Mapping[str, FileMatrix], owner: str, dt: Dt, floats: str
) -> StateModel | TransferModel:
    needed = ("A", "B", "C") if "A" in matrices else ("num", "den")
    if missing := [name for name in needed if name not in matrices]:
        raise ControlArgument(f"{owner} has no {missing[0]}; it needs A, B and C, or num and den")
    if "A" in matrices:
        return replace(state_model_of(matrices, floats, f"{owner}'s "), timebase=Timebase(dt))
    top, bottom = (read_coefficients(matrices[name], f"{owner}'s {name}", floats) for name in needed)
    if not as_poly(bottom):
        raise ControlArgument(f"{owner}'s den is zero")
    return TransferModel(
        [[Ratio(as_poly(top), as_poly(bottom))]], Timebase(dt), bottom.reading, bottom.epsilon
    )
