"""A model file as `certify` needs it, with a record of what was read and what was not."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from control.exception import ControlArgument

from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.formats import read_binary, read_text
from ctrlalg.systems.files.names import MATRICES, TEXTS, role_of
from ctrlalg.systems.files.remarks import MENTIONED_TIMEBASE
from ctrlalg.systems.files.selection import Roles, Selection, select
from ctrlalg.systems.files.text import Decoded, decode
from ctrlalg.systems.files.values import FileMatrix, as_matrix, as_texts, as_timebase, pages, shape_of
from ctrlalg.systems.files.variables import Variable, list_variables
from ctrlalg.systems.files.workspace import Unreadable, Workspace


@dataclass(frozen=True)
class ReadOptions:
    """`mapping` gives the variable for a role, or "" for none. `decimal` is "." or ","."""

    floats: str = "auto"
    decimal: str | None = None
    encoding: str | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    open_loop: bool = False
    # The user asks for a disk, so a title that speaks of sampling tells nothing new.
    in_z_plane: bool = False
    # The file holds one half of a loop, so its inputs and outputs matter too.
    whole_system: bool = False


@dataclass(frozen=True)
class Model:
    """One operating point. `matrices` and `controller` hold only what the verdict depends on."""

    name: str
    matrices: Mapping[str, FileMatrix]
    controller: Mapping[str, FileMatrix]
    dt: float | bool | None
    labels: Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class ModelFile:
    """`read` says where each part came from. `unknown` variables have no role, and `unneeded` no effect."""

    name: str
    sha256: str
    format: str
    points: tuple[Model, ...]
    title: str | None
    read: tuple[str, ...]
    unknown: tuple[str, ...]
    unneeded: tuple[str, ...]
    notes: tuple[str, ...]


def read_model(path: str | Path, options: ReadOptions | None = None) -> ModelFile:
    path = Path(path)
    with path.open("rb") as file:
        content = file.read(MODEL_BYTES.value + 1)
    MODEL_BYTES.check(len(content))
    try:
        return _model_file(path, content, options or ReadOptions())
    except ControlArgument as error:
        raise ControlArgument(f"{path}: {error}") from None


def _model_file(path: Path, content: bytes, options: ReadOptions) -> ModelFile:
    suffix, decoded = path.suffix.lower(), Decoded("")
    workspace = read_binary(content, suffix, options.decimal, options.encoding)
    if workspace is None:
        decoded = decode(content, options.encoding)
        workspace = _read_decoded(decoded, suffix, options.decimal)
    mapping = dict(options.mapping)
    has_own_timebase = any(
        role_of(name) == "dt" for name in workspace.variables if name != MENTIONED_TIMEBASE
    )
    if options.in_z_plane or has_own_timebase or "dt" in mapping:
        workspace.variables.pop(MENTIONED_TIMEBASE, None)
    if options.open_loop:
        mapping |= dict.fromkeys(("K", "L", "Q", "QN"), "")
    variables = list_variables(workspace, mapping)
    selections = select(variables, mapping, options.open_loop)
    builder = _Builder(workspace, options, decoded.is_legible)
    points = [model for selection in selections for model in builder.models(selection)]
    titles = [" ".join(model.labels.get("title", ())).strip() for model in points]
    selected = {variable for selection in selections for variable in selection.roles.values()}
    left = [variable for variable in variables if variable not in builder.used]
    skipped = [f"Skipped as a title or footnote: {line}." for line in workspace.skipped]
    if not decoded.is_legible:
        skipped = [re.sub(r"[^\0-\x7f]+", "?", line) for line in skipped]
    return ModelFile(
        name=path.name,
        sha256=hashlib.sha256(content).hexdigest(),
        format=workspace.format,
        points=tuple(points),
        title=titles[0] or None if len(set(titles)) == 1 else None,
        read=tuple(_origin(role, variable, workspace) for variable, role in builder.used.items()),
        unknown=tuple(variable.path for variable in left if variable not in selected),
        unneeded=tuple(variable.path for variable in left if variable in selected),
        notes=(*filter(None, [decoded.note]), *dict.fromkeys(builder.notes), *skipped),
    )


def _read_decoded(decoded: Decoded, suffix: str, decimal: str | None) -> Workspace:
    try:
        return read_text(decoded.text, suffix, decimal)
    except ControlArgument as error:
        if decoded.is_legible:
            raise
        raise ControlArgument(f"{error}. The code page is unknown; name it with --encoding") from None


def _origin(role: str, variable: Variable, workspace: Workspace) -> str:
    """Such as "K (1 by 2) from ctrl.K, line 7"."""
    shape = shape_of(variable.value)
    is_sized = shape and role.rpartition(" ")[2] in MATRICES
    size = f" ({' by '.join(map(str, shape))})" if is_sized else ""
    sources = [variable.path] if variable.path != role else []
    if variable.path in workspace.places:
        sources.append(workspace.places[variable.path])
    return f"{role}{size} from {', '.join(sources)}" if sources else role + size


def _needed(selection: Selection, whole_system: bool) -> list[str]:
    """The matrices that matter. B and C alone close no loop, and a gain outranks its weights."""
    given = set(selection.roles)
    if selection.controller or whole_system:
        if clash := sorted(given & {"K", "L"}):
            raise ControlArgument(
                f"there is both a controller and a gain {clash[0]}; "
                f"leave one out with --map {clash[0]}= or --map controller="
            )
        wanted = {"A", "B", "C", "D", "E"} if "A" in given else {"num", "den"}
    else:
        wanted = {"A", "E"} if "A" in given else {"den"}
        if given & {"K", "Q", "L", "QN"}:
            wanted |= {"B", "K"} if "K" in given else {"B", "Q", "R", "N"}
        if given & {"L", "QN"}:
            wanted |= {"C", "D", "L"} if "L" in given else {"C", "D", "QN", "RN", "G"}
    return [role for role in MATRICES if role in wanted & given]


class _Builder:
    """Converts the selected variables, and records which it used."""

    def __init__(self, workspace: Workspace, options: ReadOptions, is_legible: bool) -> None:
        self.floats, self.whole_system = options.floats, options.whole_system
        self.is_legible, self.stacks_last = is_legible, workspace.stacks_last
        self.used: dict[Variable, str] = {}
        self.notes: list[str] = []

    def models(self, selection: Selection) -> list[Model]:
        """One model, or one for each page if matrices are stacked."""
        roles, needed = selection.roles, _needed(selection, self.whole_system)
        stacks_last = self._stacks_last(roles)
        stacks = {role: self._stack(role, roles[role], stacks_last) for role in needed}
        controller = {
            role: self._matrix(f"controller {role}", variable)
            for role, variable in selection.controller.items()
            if role != "dt"
        }
        if "delay" in roles and (controller or self.whole_system or "B" in needed):
            self._refuse_delay(roles["delay"])
        dt, labels = self._timebase(selection), self._labels(roles)
        count = max(map(len, stacks.values()))
        for role, stack in stacks.items():
            if len(stack) not in (1, count):
                raise ControlArgument(f"{roles[role].path} has {len(stack)} pages, where others have {count}")
        models = []
        for k in range(count):
            matrices = {role: stack[min(k, len(stack) - 1)] for role, stack in stacks.items()}
            name = " ".join([".".join(selection.scope), f"page {k + 1}" if count > 1 else ""]).strip()
            models.append(Model(name, matrices, controller, dt, labels))
        return models

    def _stacks_last(self, roles: Roles) -> bool:
        """A is square, which shows the axis of its pages. A cube follows the custom of its format."""
        shape = shape_of(roles["A"].value) if "A" in roles else ()
        if len(shape) == 3 and len(set(shape)) > 1:
            return shape[0] == shape[1]
        return self.stacks_last

    def _stack(self, role: str, variable: Variable, stacks_last: bool) -> list[FileMatrix]:
        self.used[variable] = role
        values = pages(variable.value, stacks_last) or [variable.value]
        return [as_matrix(value, variable.path, self.floats) for value in values]

    def _matrix(self, role: str, variable: Variable) -> FileMatrix:
        self.used[variable] = role
        return as_matrix(variable.value, variable.path, self.floats)

    def _refuse_delay(self, delay: Variable) -> None:
        if np.any(as_matrix(delay.value, delay.path, "auto") != 0):
            raise ControlArgument(
                f"{delay.path} may be a delay in the loop; give it states of its own, or add --map delay="
            )

    def _timebase(self, selection: Selection) -> float | bool | None:
        found = [roles["dt"] for roles in (selection.roles, selection.controller) if "dt" in roles]
        times = [as_timebase(variable.value, variable.path) for variable in found]
        self.used |= dict.fromkeys(found, "dt")
        if len(set(times)) > 1:
            raise ControlArgument(f"the sample times {found[0].path} and {found[1].path} differ")
        if any(times) and "dt" not in selection.roles:
            raise ControlArgument(
                f"{found[0].path} makes the controller sampled, but the plant has no sample time; "
                "if it is sampled too, add --dt"
            )
        return times[0] if times else None

    def _labels(self, roles: Roles) -> dict[str, tuple[str, ...]]:
        """Titles and names change no verdict, so those that cannot be shown are left out."""
        labels = {}
        for role in TEXTS:
            if role not in roles:
                continue
            variable = roles[role]
            if isinstance(variable.value, Unreadable):
                self.notes.append(f"{variable.path!r} is left out: it is {variable.value.what}.")
            texts = as_texts(variable.value)
            if texts and any(texts) and (self.is_legible or "".join(texts).isascii()):
                labels[role] = texts
                self.used[variable] = role
        return labels
