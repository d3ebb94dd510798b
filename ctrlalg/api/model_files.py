"""From model files to the operating points that `certify` proves."""

from __future__ import annotations

from dataclasses import replace

from ctrlalg.api.point_certification import Case
from ctrlalg.certificates.about import About, Source
from ctrlalg.systems.files.loops import loops_of
from ctrlalg.systems.files.model import ModelFile


def source_of(file: ModelFile) -> Source:
    return Source(file.name, file.sha256, file.read, (*file.unknown, *file.unneeded), file.notes)


def cases_of(
    file: ModelFile, controllers: ModelFile | None, about: About, dt: float | None, floats: str
) -> list[Case]:
    cases = []
    for index, (model, given) in enumerate(zip(file.points, loops_of(file, controllers, dt, floats)), 1):
        names = {kind: labels for kind, labels in model.labels.items() if kind != "title"}
        case = Case(given, replace(about, labels=names))
        if len(file.points) > 1:
            name = model.name or f"point {index}"
            case = replace(case, name=name, about=replace(case.about, title=f"{about.title}: {name}"))
        cases.append(case)
    return cases
