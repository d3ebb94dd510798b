"""`read_model`, and the operating points that `certify` makes of its result."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, cast

from control.exception import ControlArgument

from ctrlalg.api.loop_arguments import optimal_gain
from ctrlalg.api.operating_points import at_each_point, delay_at_each_point
from ctrlalg.api.point_certification import Case, naming_errors
from ctrlalg.certificates.about import About, Source
from ctrlalg.reading.scalars import check_floats
from ctrlalg.reading.types import Reading
from ctrlalg.runtime.caching import cached_property
from ctrlalg.systems.files import in_floats
from ctrlalg.systems.files.loops import check_matrices, loop_of, paired_controllers
from ctrlalg.systems.files.model import Contents, interpret, load, naming_file
from ctrlalg.systems.files.names import PLANT, role_of
from ctrlalg.systems.files.options import ReadOptions, in_keywords
from ctrlalg.systems.files.points import Model
from ctrlalg.systems.files.variables import without_indices
from ctrlalg.systems.timebase import Timebase, read_dt, settled

_DECIMAL_MARKS = {None: None, "point": ".", "comma": ",", ".": ".", ",": ","}
_MOST_SHOWN = 20


class Files(NamedTuple):
    """The file of the `plants`, that of the `controllers` if there is one, and how they were read."""

    plants: Contents
    controllers: Contents | None
    options: ReadOptions

    @property
    def contents(self) -> list[Contents]:
        return [self.plants] if self.controllers is None else [self.plants, self.controllers]

    @property
    def title(self) -> str:
        return self.plants.title or self.plants.file.path.stem

    @property
    def points(self) -> dict[str, tuple[Model, Model | None]]:
        """By name, each plant and its controller in the other file."""
        schedule: Sequence[Model | None] = [None] * len(self.plants.points)
        if self.controllers is not None:
            schedule = paired_controllers(self.plants, self.controllers)
        return {model.name: (model, other) for model, other in zip(self.plants.points, schedule)}


class ModelFile:
    """What `read_model` found in a file. `certify` takes it, with every number as the file has it.

    The attributes are for further work in python-control, so their numbers are rounded to float64. If the
    file has several operating points, each of the first six is a dictionary by their names, or None.

    Attributes
    ----------
    plant : StateSpace, TransferFunction, array, or pair of arrays
        An array if the file has a matrix A without inputs, and the pair ``(A, E)`` for a descriptor system.
        Without a C, the outputs are the states.
    K, L : array or None
        The gains of state feedback and of its estimator.
    weights : dict or None
        Q, R and the others, where they stand in place of a gain.
    controller : StateSpace, TransferFunction, array or None
        In negative feedback.
    delay : float or None
        The dead time of the plant and the controller together, in units of time, or in samples if the
        plant has ``dt=True``. None if it differs between the channels of a plant without feedback.
    unused : tuple of str
        The variables that the verdict does not depend on.
    title : str
        That in the file, or else its name.
    """

    def __init__(self, files: Files) -> None:
        self._files = files
        self.title = files.title
        self.unused = tuple(path for one in files.contents for path in (*one.unknown, *one.unneeded))

    def _at_each_point(self, part: str) -> Any:
        floats = self._files.options.floats
        found = {
            name: getattr(in_floats.PointModel(*pair, floats), part)
            for name, pair in self._files.points.items()
        }
        if len(found) == 1 or all(value is None for value in found.values()):
            return next(iter(found.values()))
        return found

    @cached_property
    def plant(self) -> Any:
        return self._at_each_point("plant")

    @cached_property
    def K(self) -> Any:
        return self._at_each_point("K")

    @cached_property
    def L(self) -> Any:
        return self._at_each_point("L")

    @cached_property
    def weights(self) -> Any:
        return self._at_each_point("weights")

    @cached_property
    def controller(self) -> Any:
        return self._at_each_point("controller")

    @cached_property
    def delay(self) -> Any:
        return self._at_each_point("delay")

    def __repr__(self) -> str:
        return in_keywords("\n".join(what_was_read(self._files)))


def read_model(
    path: str | os.PathLike[str],
    *,
    map: Mapping[str, str | None] | None = None,
    controller: str | os.PathLike[str] | None = None,
    dt: float | bool | None = None,
    open_loop: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    floats: Reading = "auto",
) -> ModelFile:
    """Read a plant and its feedback from a file, as the command ``ctrlalg certify`` does.

    Each number in the file is used, or listed as unused. If an unused one could be a controller, a gain, an
    operating point or a timebase, the file is refused, and the error shows the argument that settles it.
    A script is evaluated as far as the model depends on it, and is never run.

    Parameters
    ----------
    path : str or path
        A .mat, .m, .npz, .npy, .json, .xlsx or .mtx file, CSV or text.
    map : dict, optional
        The variable for a role, as in ``{"A": "A_lon", "K": "design.gain"}`` or ``{"plant": "sys"}``.
        An empty name or None says that the file has none.
    controller : str or path, optional
        A file with the controller, or with one for each operating point.
    dt : float or True, optional
        The sample time, in place of the file's; 0 is continuous. It cannot change that of an ``ss`` object.
    open_loop : bool
        Leave out the gains, the weights and the controller.
    decimal : {None, "point", "comma"}
        The decimal mark of a table, where it could be either.
    encoding : str, optional
        The code page of a text that is not Unicode.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.

    Returns
    -------
    ModelFile
        It has the ``plant``, its feedback, the ``delay`` and what is ``unused``.

    Raises
    ------
    ControlArgument
        If the file is damaged, is not understood, or has two readings. The line or the variable is named.
    ControlDimension
        If the sizes of its matrices do not fit.
    LimitExceededError
        If the file, or the work of its script, is too large.
    OSError
        If the file cannot be opened.

    See Also
    --------
    certify : Takes the result.

    Examples
    --------
    >>> import ctrlalg as ca, numpy as np
    >>> np.savez("rig.npz", A=np.array([[0, 1], [4, 0]]), B=np.array([0, 1]), gain=np.array([9, 2]), mass=3)
    >>> ca.read_model("rig.npz")
    Traceback (most recent call last):
    control.exception.ControlArgument: rig.npz: 'gain' may be K; say so with map={'K': 'gain'}, or ...
    >>> model = ca.read_model("rig.npz", map={"K": "gain"})
    >>> model.plant.nstates, model.unused
    (2, ('mass',))
    >>> ca.certify(model).stable
    True
    """
    with _advice_in_keywords():
        options = read_options(map or {}, dt, open_loop, decimal, encoding, floats)
        files = read_files(Path(path), None if controller is None else Path(controller), options)
        for name, pair in files.points.items():
            with naming_file(Path(path)), naming_errors(name if len(files.plants.points) > 1 else None):
                check_matrices(loop_of(*pair, {}, floats), floats)
    return ModelFile(files)


@contextmanager
def _advice_in_keywords(where: str = "") -> Iterator[None]:
    try:
        yield
    except ControlArgument as error:
        advice = in_keywords(str(error))
        if advice != str(error):
            error.args = (advice + where,)
        raise


def read_options(
    mapping: Mapping[str, str | None],
    dt: object,
    open_loop: bool,
    decimal: str | None,
    encoding: str | None,
    floats: str,
) -> ReadOptions:
    check_floats(floats)
    if decimal not in _DECIMAL_MARKS:
        raise ControlArgument(f"decimal must be 'point' or 'comma', not {decimal!r}")
    is_mapping = isinstance(mapping, Mapping)
    if not is_mapping or not all(
        isinstance(x, str) and isinstance(y, str | None) for x, y in mapping.items()
    ):
        raise ControlArgument("map must give the name of a variable for each role, as {'A': 'plant.A'} does")
    roles = {role_of(role) or role.strip(): (path or "").strip() for role, path in mapping.items()}
    return ReadOptions(
        floats, _DECIMAL_MARKS[decimal], encoding, roles, read_dt(dt).dt, open_loop, solve=optimal_gain
    )


def read_files(path: Path, controller: Path | None, options: ReadOptions) -> Files:
    """A file of `controller` outranks a controller in the model, and the mapping's controller is in it."""
    if controller is None:
        return Files(interpret(load(path, options), options), None, options)
    if options.open_loop:
        raise ControlArgument("--open-loop leaves out the feedback, so it does not go with --controller")
    plants = interpret(load(path, options), _for_plant_alone(options))
    mapping = {}
    if name := options.mapping.get("controller"):
        # With that, the user has said that nothing else in the file matters.
        mapping = {PLANT: name, "controller": "", "K": ""}
    of_controller = replace(options, whole_system=True, mapping=mapping)
    try:
        controllers = interpret(load(controller, options), of_controller)
    except ControlArgument as error:
        problem, _, advice = str(error).partition("; ")
        if "--map" not in advice:
            raise
        raise ControlArgument(
            f"{problem}; keep only the controller in that file, "
            "or name its structure with --map controller=NAME"
        ) from None
    paired_controllers(plants, controllers)
    return Files(plants, controllers, options)


def _for_plant_alone(options: ReadOptions) -> ReadOptions:
    return replace(options, whole_system=True, mapping={**options.mapping, "controller": ""})


def what_was_read(files: Files) -> list[str]:
    """A few lines, however many operating points there are."""
    lines = []
    for contents in files.contents:
        count = len(contents.points)
        kind = contents.file.workspace.format + (f", {count} operating points" if count > 1 else "")
        lines.append(f"Read {contents.name} ({kind}): {'; '.join(contents.read)}")
        if contents.unneeded:
            lines.append(f"Note: the verdict does not depend on {_quoted(contents.unneeded)}")
        if contents.unknown:
            lines.append(f"Note: these variables of the model are not used: {_quoted(contents.unknown)}")
        lines += [f"Note: {note}" for note in _shortened(contents.notes)]
    return ["".join(c if c.isprintable() else "?" for c in line) for line in lines]


def _shortened(items: Sequence[str]) -> list[str]:
    more = len(items) - _MOST_SHOWN
    return [*items[:_MOST_SHOWN], f"and {more} more"] if more > 0 else list(items)


def _quoted(paths: Sequence[str]) -> str:
    """A field that many structures have is named once."""

    def kind(path: str) -> tuple[int, str]:
        return path.count("."), without_indices(path.rpartition(".")[2])

    counts = Counter(kind(path) for path in paths)
    items, seen = [], set()
    for path in paths:
        if counts[kind(path)] < 3:
            items.append(repr(path[:40]))
        elif kind(path) not in seen:
            seen.add(kind(path))
            items.append(f"{path[:40]!r} and {counts[kind(path)] - 1} like it")
    return ", ".join(_shortened(items))


def cases_of(
    files: Files, about: About, delay: object = None, feedback: Mapping[str, Any] | None = None
) -> list[Case]:
    """The operating points, closed by the feedback of the files or else by that which is given.

    The `delay` adds to those in the files.
    """
    sources = [
        Source(one.name, one.file.sha256, one.read, (*one.unknown, *one.unneeded), one.notes)
        for one in files.contents
    ]
    points = files.points
    keys: list[object] | None = list(points) if len(points) > 1 else None
    parts = {name: [value] * len(points) for name, value in (feedback or {}).items()}
    for name in parts.keys() & {"controller", "K", "L"}:
        parts[name] = at_each_point(parts[name][0], name, keys)
    delays, cases = delay_at_each_point(delay, keys), []
    for index, (name, (model, controller)) in enumerate(points.items()):
        given = loop_of(
            model, controller, {part: values[index] for part, values in parts.items()}, files.options.floats
        )
        labels = {kind: names for kind, names in model.labels.items() if kind != "title"}
        case = Case(
            replace(given, delay=delays[index]),
            replace(about, labels={**labels, **about.labels}, sources=sources),
        )
        if keys is not None:
            case = replace(case, name=name, about=replace(case.about, title=f"{about.title}: {name}"))
        cases.append(case)
    return cases


def floats_of(model: ModelFile, floats: Reading) -> Reading:
    """The reading of ``certify(model, floats=floats)``."""
    own = model._files.options.floats
    if floats not in ("auto", own):
        raise ControlArgument(f"the file has been read already; give floats={floats!r} to read_model")
    return cast(Reading, own)


def cases_of_model(
    model: ModelFile, parts: Mapping[str, Any], dt: object, delay: object, about: About
) -> list[Case]:
    """For ``certify(model, ...)``. Its other arguments may add what the file lacks, but change nothing."""
    files = model._files
    feedback = {name: value for name, value in parts.items() if value is not None}
    if own := sorted(feedback.keys() & set("BCE")):
        raise ControlArgument(f"the plant is that of the file; leave out {own[0]}")
    with _advice_in_keywords(" (in read_model)"):
        if feedback:
            if any(getattr(model, part) is not None for part in ("K", "weights", "controller")):
                raise ControlArgument("the file has its own feedback; to replace it, add --open-loop")
            # What did not matter to the plant's own poles matters now.
            files = files._replace(plants=interpret(files.plants.file, _for_plant_alone(files.options)))
        if dt is not None:
            files = _with_timebase(files, read_dt(dt))
        return cases_of(files, about, delay, feedback)


def _with_timebase(files: Files, dt: Timebase) -> Files:
    def settle(contents: Contents) -> Contents:
        points = [replace(p, dt=settled({contents.name: Timebase(p.dt)}, dt).dt) for p in contents.points]
        return replace(contents, points=tuple(points))

    return Files(settle(files.plants), files.controllers and settle(files.controllers), files.options)
