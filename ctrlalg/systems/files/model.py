"""A model file as `certify` needs it, with a record of what was read and what was not."""

from __future__ import annotations

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from control.exception import ControlArgument, ControlDimension

from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.accounting.doubts import stop_if_in_doubt
from ctrlalg.systems.files.accounting.ledger import Ledger
from ctrlalg.systems.files.formats import read_binary, read_text
from ctrlalg.systems.files.names import MATRICES
from ctrlalg.systems.files.objects import controller_of_the_script, with_objects_opened
from ctrlalg.systems.files.options import ReadOptions
from ctrlalg.systems.files.points import Converter, Model
from ctrlalg.systems.files.selection import select
from ctrlalg.systems.files.text import Decoded, decode
from ctrlalg.systems.files.values import is_empty, shape_of
from ctrlalg.systems.files.variables import Variable, list_variables
from ctrlalg.systems.files.workspace import Workspace, holders


@dataclass(frozen=True)
class File:
    """The values of a file. Its text `is_legible` unless its code page is unknown."""

    path: Path
    sha256: str
    workspace: Workspace
    is_legible: bool


@dataclass(frozen=True)
class Contents:
    """The meaning of a file.

    Attributes
    ----------
    read : where each part came from.
    unknown, unneeded : the variables that have no role, and those whose role has no effect on the verdict.
    """

    file: File
    points: tuple[Model, ...]
    title: str | None
    read: tuple[str, ...]
    unknown: tuple[str, ...]
    unneeded: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.file.path.name


def load(path: Path, options: ReadOptions) -> File:
    with path.open("rb") as stream:
        content = stream.read(MODEL_BYTES.value + 1)
    MODEL_BYTES.check(len(content))
    suffix, decoded = path.suffix.lower(), Decoded("")
    with naming_file(path):
        workspace = read_binary(content, suffix, options)
        if workspace is None:
            decoded = decode(content, options.encoding)
            workspace = _read_decoded(decoded, suffix, options)
    return File(path, hashlib.sha256(content).hexdigest(), workspace, decoded.is_legible)


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    try:
        yield
    except (ControlArgument, ControlDimension) as error:
        error.args = (f"{path}: {error}",)
        raise


def _read_decoded(decoded: Decoded, suffix: str, options: ReadOptions) -> Workspace:
    try:
        workspace = read_text(decoded.text, suffix, options)
    except ControlArgument as error:
        if decoded.is_legible:
            raise
        raise ControlArgument(f"{error}. The code page is unknown; name it with --encoding") from None
    if not decoded.is_legible:
        workspace.notes = [re.sub(r"[^\0-\x7f]+", "?", note) for note in workspace.notes]
    if decoded.note:
        workspace.notes.insert(0, decoded.note)
    return workspace


def interpret(file: File, options: ReadOptions) -> Contents:
    """Select the variables, convert them, and account for the rest."""
    with naming_file(file.path):
        return _interpret(file, options)


def _interpret(file: File, options: ReadOptions) -> Contents:
    workspace, mapping = file.workspace, _whole_mapping(options)
    variables, choices = list_variables(workspace, mapping), mapping
    if "controller" not in mapping and (controller := controller_of_the_script(variables)):
        choices = {**mapping, "controller": controller}
    variables = with_objects_opened(variables, choices, options.open_loop)
    selections = select(variables, workspace, choices, options.open_loop)
    converter = Converter(variables, options, workspace.stacks_last)
    points = [model for selection in selections for model in converter.models(selection, file.is_legible)]
    ledger = Ledger(
        workspace,
        variables,
        converter.used,
        converter.points,
        mapping,
        options.whole_system,
        options.in_z_plane,
        file.path.stem,
    )
    stop_if_in_doubt(ledger)
    titles = [" ".join(model.labels.get("title", ())).strip() for model in points]
    selected = {v for selection in selections for v in [*selection.roles.values(), *selection.delays]}
    left = [variable for variable in ledger.unused if not is_empty(variable.value)]
    return Contents(
        file=file,
        points=tuple(points),
        title=titles[0] or None if len(set(titles)) == 1 else None,
        read=_origins(converter.used, workspace),
        unknown=tuple(variable.path for variable in left if variable not in selected),
        unneeded=tuple(variable.path for variable in left if variable in selected),
        notes=tuple(
            dict.fromkeys([*workspace.notes, *_notes_on(converter.used, workspace), *converter.notes])
        ),
    )


def _whole_mapping(options: ReadOptions) -> dict[str, str]:
    """With the roles that other options leave without a variable."""
    mapping = dict(options.mapping)
    if options.dt is not None:
        mapping["dt"] = ""
    if options.open_loop:
        mapping |= dict.fromkeys(("K", "L", "Q", "QN", "controller"), "")
    return mapping


def _notes_on(used: Mapping[Variable, str], workspace: Workspace) -> list[str]:
    paths = [variable.path for variable in used]
    concerned = {holder for path in paths for holder in holders(path)} | workspace.inputs_of(paths)
    return [note for path, note in workspace.notes_on if path in concerned]


def _origins(used: Mapping[Variable, str], workspace: Workspace) -> tuple[str, ...]:
    """One item for each role, such as "K (1 by 2) from ctrl.K, line 7", however many points there are."""
    by_role = defaultdict(list)
    for variable, role in used.items():
        by_role[role].append(variable)
    return tuple(_origin(role, variables, workspace) for role, variables in by_role.items())


def _origin(role: str, variables: list[Variable], workspace: Workspace) -> str:
    first = variables[0]
    shapes = {shape_of(variable.value) for variable in variables}
    size = ""
    if role.rpartition(" ")[2] in MATRICES and len(shapes) == 1 and (shape := shapes.pop()):
        size = f" ({' by '.join(map(str, shape))})"
    if len(variables) > 1:
        others = variables[1].path if len(variables) == 2 else f"{len(variables) - 1} more"
        return f"{role}{size} from {first.path} and {others}"
    sources = [first.path] if first.path != role else []
    if place := workspace.place_of(first.path):
        sources.append(place)
    return f"{role}{size} from {', '.join(sources)}" if sources else role + size
