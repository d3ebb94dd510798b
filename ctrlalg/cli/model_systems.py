"""From what model files hold to the operating points that `certify` proves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from control.exception import ControlArgument

from ctrlalg.analysis.poles.system import polynomial_system
from ctrlalg.api.point_certification import Case
from ctrlalg.certificates.about import About, Source
from ctrlalg.cli.model_files.model import Model, ModelFile
from ctrlalg.cli.model_files.values import FileMatrix
from ctrlalg.reading.checks import check_shape, check_square
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.operands import Floats
from ctrlalg.reading.polynomials import as_poly, read_coefficients
from ctrlalg.reading.systems.models import Ratio, StateModel, Timebase, TransferModel


def source_of(file: ModelFile) -> Source:
    return Source(file.name, file.sha256, file.read, (*file.unknown, *file.unneeded), file.notes)


def cases_of(
    file: ModelFile, controllers: ModelFile | None, about: About, dt: float | None, floats: str
) -> list[Case]:
    """`controllers` is a file of its own, with one for all points or one for each. `dt` outranks both."""
    count = len(file.points)
    if controllers is not None and len(controllers.points) not in (1, count):
        raise ControlArgument(
            f"{controllers.name} holds {len(controllers.points)} controllers, but {file.name} holds {count} "
            "operating points"
        )
    schedule = [None] * count if controllers is None else _in_order(file, controllers)
    cases = []
    for index, (model, controller) in enumerate(zip(file.points, schedule), 1):
        names = {kind: labels for kind, labels in model.labels.items() if kind != "title"}
        case = _case(model, controller, replace(about, names=names), dt, floats)
        if count > 1:
            name = model.name or f"point {index}"
            case = replace(case, name=name, about=replace(case.about, title=f"{about.title}: {name}"))
        cases.append(case)
    return cases


def _in_order(file: ModelFile, controllers: ModelFile) -> list[Model]:
    """By name where the files use the same names, and otherwise by position."""
    by_name = {model.name.rpartition(".")[2]: model for model in controllers.points}
    names = [model.name.rpartition(".")[2] for model in file.points]
    if len(by_name) == len(names) and set(by_name) == set(names):
        return [by_name[name] for name in names]
    return list(controllers.points) * (len(names) // len(controllers.points))


def _case(model: Model, separate: Model | None, about: About, dt: float | None, floats: str) -> Case:
    matrices = dict(model.matrices)
    E = matrices.pop("E", None)
    if separate is None and not model.controller:
        if "A" in matrices:
            subject: object = read_matrix(matrices.pop("A"), "A", floats)
        else:
            subject = polynomial_system(read_coefficients(matrices.pop("den"), "den", floats))
        return Case(subject, about, matrices, E, model.dt if dt is None else dt)
    source = separate or model
    if separate is not None and not separate.controller and "E" in separate.matrices:
        raise ControlArgument("a controller cannot have a descriptor matrix E")
    plant_dt: Timebase = dt
    controller_dt: Timebase = dt
    if dt is None and (model.dt, source.dt) != (None, None):
        # A file without a sample time is continuous, and does not take that of the other file.
        plant_dt, controller_dt = model.dt or 0, source.dt or 0
    controller = _system(source.controller or source.matrices, "the controller", controller_dt, floats)
    return Case(_system(matrices, "the plant", plant_dt, floats), about, {"controller": controller}, E)


def _system(
    matrices: Mapping[str, FileMatrix], owner: str, dt: Timebase, floats: str
) -> StateModel | TransferModel:
    needed = ("A", "B", "C") if "A" in matrices else ("num", "den")
    if missing := [name for name in needed if name not in matrices]:
        raise ControlArgument(f"{owner} has no {missing[0]}; it needs A, B and C, or num and den")
    if "A" not in matrices:
        top, bottom = (read_coefficients(matrices[name], f"{owner}'s {name}", floats) for name in needed)
        if not as_poly(bottom):
            raise ControlArgument(f"{owner}'s den is zero")
        return TransferModel([[Ratio(as_poly(top), as_poly(bottom))]], dt, bottom.reading, bottom.epsilon)
    A, B, C = (read_matrix(matrices[name], f"{owner}'s {name}", floats) for name in needed)
    n = check_square(A, f"{owner}'s A")
    B, C = oriented(B, rows=n), oriented(C, columns=n)
    outputs, inputs = C.shape[0], B.shape[1]
    check_shape(B, f"{owner}'s B", n, inputs)
    check_shape(C, f"{owner}'s C", outputs, n)
    D = read_matrix(matrices.get("D", 0), f"{owner}'s D", floats)
    if D.shape == (1, 1) and D.exact.is_zero:
        D = Floats.zeros(outputs, inputs)
    D = oriented(D, rows=outputs)
    check_shape(D, f"{owner}'s D", outputs, inputs)
    return StateModel(A, B, C, D, dt)
