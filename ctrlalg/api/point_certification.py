"""From one operating point to its report. Reading happens at the call, and proving on the executor."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import control
import numpy as np
from control.exception import ControlArgument, ControlDimension
from flint import fmpq

from ctrlalg.analysis.poles.system import System, plane_mismatch, read_system, region_for, warn_of_plane
from ctrlalg.analysis.regions.region import Region, inequalities_of, read_region
from ctrlalg.analysis.verdict.stability import METHODS, verdict_in
from ctrlalg.api.controller_loops import controller_loop, paired, read_plant
from ctrlalg.api.feedback_loops import Loop, close_loop, loop_matrices
from ctrlalg.certificates.about import About
from ctrlalg.certificates.document import plain
from ctrlalg.certificates.gains import Rounding, read_rounding
from ctrlalg.certificates.loop_margins import margins_for_report, read_requirements
from ctrlalg.certificates.report import Report
from ctrlalg.errors import ControllerWarning, CtrlAlgError
from ctrlalg.reading.checks import check_exact_size, check_method
from ctrlalg.reading.scalars import check_floats
from ctrlalg.reading.systems.libraries import state_model
from ctrlalg.reading.systems.models import Timebase
from ctrlalg.reading.types import MatrixLike, Reading, StabilityMethod
from ctrlalg.runtime.limits import REGION_PARTS
from ctrlalg.runtime.tasks import run_tasks
from ctrlalg.runtime.warn import warn

REBUILT_ESTIMATOR = (
    "with K and L, the estimator is rebuilt from the A, B and C of each plant, so this proves nothing about "
    "one fixed controller; for that, pass it as controller=, such as ss(A - B K - L C, L, K, 0) of the "
    "nominal plant"
)


@dataclass(frozen=True)
class Request:
    """What is asked of every operating point."""

    regions: Sequence[Region | str | None]
    requirements: Mapping[str, fmpq]
    rounding: Rounding
    method: StabilityMethod | None
    floats: Reading


@dataclass(frozen=True)
class Case:
    """One operating point as it was given. `loop` has the controller, or gains, weights, B and C."""

    obj: Any
    about: About
    loop: Mapping[str, Any] = field(default_factory=dict)
    E: MatrixLike | None = None
    dt: Timebase = None
    name: str | None = None


@dataclass(frozen=True)
class _Point:
    """A case in matrices only, since python-control's systems need not pickle.

    `loop` is closed already, or is the matrices of a loop whose gains may have to be designed.
    """

    system: System
    loop: Loop | Mapping[str, MatrixLike]
    regions: Sequence[Region]
    about: About
    name: str | None


def read_request(
    regions: object, require: object, rounding: object, method: StabilityMethod | None, floats: Reading
) -> Request:
    wanted = tuple(regions) if isinstance(regions, list | tuple) else (regions,)
    if not wanted:
        raise ControlArgument("regions is empty; leave it out for the default region")
    REGION_PARTS.check(len(wanted) + 1)  # The bounds on the poles make one more claim.
    check_floats(floats)
    if method is not None:
        check_method(method, METHODS)
    return Request(wanted, read_requirements(require), read_rounding(rounding), method, floats)


def certify_cases(cases: Sequence[Case], request: Request, executor: Executor | None = None) -> list[Report]:
    points = [_named_errors(case.name, partial(_read_point, case, request)) for case in cases]
    for region, discrete in dict.fromkeys((r, p.system.discrete) for p in points for r in p.regions):
        warn_of_plane(region, discrete)
    if _share_an_estimator_gain(cases):
        warn(ControllerWarning(REBUILT_ESTIMATOR))
        points = [replace(point, about=point.about.noting(REBUILT_ESTIMATOR)) for point in points]
    return run_tasks(partial(_certify, request), points, executor, "certifying")


def _share_an_estimator_gain(cases: Sequence[Case]) -> bool:
    if len(cases) < 2 or not all("L" in case.loop for case in cases):
        return False
    first, *others = (case.loop["L"] for case in cases)
    return all(L is first or np.array_equal(L, first) for L in others)


def _named_errors(name: str | None, work: partial[Any]) -> Any:
    try:
        return work()
    except (CtrlAlgError, ControlArgument, ControlDimension, ValueError) as error:
        if name is not None:
            error.add_note(f"This is about the operating point {name!r}.")
        raise


def _read_point(case: Case, request: Request) -> _Point:
    floats, dt = request.floats, read_timebase(case.dt)
    loop: Loop | Mapping[str, MatrixLike] = {}
    if "controller" in case.loop:
        if case.E is not None:
            raise ControlArgument("controller= goes with a plant without E")
        plant = read_plant(case.obj, case.loop, floats)
        plant, controller = paired(plant, case.loop["controller"], dt, request.rounding, floats)
        loop = controller_loop(plant, controller, request.rounding, floats)
        system = loop.system
    else:
        system = _read_system(case, dt, floats)
        if case.loop:
            model = state_model(case.obj, floats)
            loop = loop_matrices(system, {} if model is None else {"B": model.B, "C": model.C}, case.loop)
    if request.requirements and not loop:
        raise ControlArgument("require= is about the margins of a loop; give controller=, K or Q as well")
    about = _with_names(case.about, case.obj, system)
    regions = [region_for(system, region) for region in request.regions]
    implied = implied_timebase(regions, case.loop) if system.dt is None else None
    # Margins need a timebase, and so does telling a failed requirement from instability.
    if implied is not None and (loop or regions != [read_region(None, bool(implied))]):
        system = replace(system, dt=implied)
        about = about.noting("no timebase was given; the one above is that of the regions")
    about = about.noting(*filter(None, (plane_mismatch(region, system.discrete) for region in regions)))
    return _Point(system, loop, regions, about, case.name)


def _read_system(case: Case, dt: Timebase, floats: Reading) -> System:
    system = read_system(case.obj, floats, case.E)
    system.require_numbers()
    check_exact_size(*system.data.values())
    if dt is None:
        return system
    if system.dt not in (None, dt):
        raise ControlArgument(f"dt is {case.dt}, but the system's timebase is {system.dt}")
    return replace(system, dt=dt)


def read_timebase(dt: object) -> Timebase:
    if dt is None or isinstance(dt, bool):
        return dt
    if not isinstance(dt, numbers.Real) or not 0 <= float(dt) < np.inf:
        raise ControlArgument(f"dt must be 0, a sample time or True, not {dt!r}")
    return float(dt)


def implied_timebase(regions: Sequence[Region | str | None], loop: Mapping[str, object]) -> Timebase:
    """The timebase whose stability the regions imply, for data that have none.

    So this changes no verdict. Weights without a timebase design in continuous time.
    """
    parts = [part for region in regions for part in inequalities_of(read_region(region, None))]
    parts = [part for part in parts if not part.field.symbols]
    continuous, sampled = (any(part.implies_stability(x) for part in parts) for x in (False, True))
    if "Q" in loop or "QN" in loop:
        sampled = False
    if continuous == sampled:
        return None
    return True if sampled else 0


def _with_names(about: About, obj: object, system: System) -> About:
    """The names of the signals: those that were given, or else the plant's own."""
    names = signal_names(obj) | dict(about.names)
    if "states" in about.names:
        n = system.data["A"].shape[0] if "A" in system.data else 0
        if isinstance(about.names["states"], str) or len(about.names["states"]) != n:
            raise ControlArgument(f"labels must be a list of {n} names, one for each state")
    return replace(about, names={kind: tuple(map(plain, labels)) for kind, labels in names.items()})


def signal_names(obj: object) -> dict[str, Sequence[str]]:
    """python-control's own names say nothing."""
    if not isinstance(obj, control.InputOutputSystem):
        return {}
    found = {"states": obj.state_labels, "inputs": obj.input_labels, "outputs": obj.output_labels}
    return {
        kind: labels
        for (kind, labels), letter in zip(found.items(), "xuy")
        if labels != [f"{letter}[{k}]" for k in range(len(labels))]
    }


def _certify(request: Request, point: _Point) -> Report:
    report: Report = _named_errors(point.name, partial(_report, request, point))
    return report


def _report(request: Request, point: _Point) -> Report:
    system, about, loop = point.system, point.about, point.loop
    if "states" in about.names:
        system = replace(system, states=tuple(about.names["states"]))
    if not isinstance(loop, Loop):
        loop = close_loop(system, loop, request.rounding, request.floats) if loop else Loop(system, "")
        system = loop.system
    results = [verdict_in(system, region, request.method) for region in point.regions]
    coefficients = loop.controller.coefficients if loop.controller else ()
    about = replace(about, subject=loop.summary, weights=loop.weights, coefficients=coefficients)
    margins = None
    if point.loop:
        margins, notes = margins_for_report(results[0], request.requirements)
        about = about.noting(*notes)
    build = loop.controller.build if loop.controller else None
    return Report(results, about, loop.gains, build, margins, request.requirements)
