"""`certify` without ``over=``: one report for each operating point.

All points are read and checked first, in the calling process. Only the proofs go to the user's executor.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from control.exception import ControlArgument, ControlDimension
from flint import fmpq

from ctrlalg.analysis.margins.dead_time.findings import DelayedFindings
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.region import Region
from ctrlalg.analysis.regions.timebase import plane_mismatch
from ctrlalg.analysis.verdict.doubtful_modes import check_doubts, check_results
from ctrlalg.analysis.verdict.methods import METHODS, verdict_in
from ctrlalg.api.loop_arguments import read_loop_and_regions, warn_of_planes
from ctrlalg.certificates.about import About
from ctrlalg.certificates.delay_report import DelayReport
from ctrlalg.certificates.loop_margins import margins_for_report, read_requirements
from ctrlalg.certificates.report import Report
from ctrlalg.errors import ControllerWarning, CtrlAlgError
from ctrlalg.reading.checks import check_exact_size, check_method
from ctrlalg.reading.scalars import check_floats
from ctrlalg.reading.types import Reading, StabilityMethod
from ctrlalg.runtime.limits import REGION_PARTS
from ctrlalg.runtime.tasks import run_tasks
from ctrlalg.runtime.warn import warn
from ctrlalg.systems.arguments import REBUILT_ESTIMATOR, Given
from ctrlalg.systems.loop import BreakPoint, Loop
from ctrlalg.systems.rounding import Rounding, read_rounding


@dataclass(frozen=True)
class Request:
    """What is asked of every operating point.

    Attributes
    ----------
    regions : where the poles must lie. None stands for the stable region of the point's timebase.
    requirements : the bounds on the margins, from ``require=``.
    rounding : how the controller or the gains are rounded for deployment.
    method : the stability test, or None to let ctrlalg choose.
    floats : whether a float stands for its decimal digits or for its bits.
    at : where the loop is broken for the margins, at the plant's input or output.
    """

    regions: Sequence[Region | str | None]
    requirements: Mapping[str, fmpq]
    rounding: Rounding
    method: StabilityMethod | None
    floats: Reading
    at: BreakPoint


@dataclass(frozen=True)
class Case:
    """One operating point as it was given. It has a `name` if it is one of many."""

    given: Given
    about: About
    name: str | None = None


@dataclass(frozen=True)
class _Point:
    """A case that has been read. Unlike python-control's systems, this always pickles."""

    loop: Loop
    regions: Sequence[Region]
    about: About
    name: str | None


def read_request(
    regions: object,
    require: object,
    rounding: object,
    method: StabilityMethod | None,
    floats: Reading,
    at: BreakPoint,
) -> Request:
    wanted = tuple(regions) if isinstance(regions, list | tuple) else (regions,)
    if not wanted:
        raise ControlArgument("regions is empty; leave it out for the default region")
    REGION_PARTS.check(len(wanted) + 1)  # The bounds on the poles make one more claim.
    check_floats(floats)
    if at not in ("input", "output"):
        raise ControlArgument(f"at must be 'input' or 'output', not {at!r}")
    if method is not None:
        check_method(method, METHODS)
    return Request(wanted, read_requirements(require), read_rounding(rounding), method, floats, at)


def certify_cases(cases: Sequence[Case], request: Request, executor: Executor | None = None) -> list[Report]:
    points = []
    for case in cases:
        with naming_errors(case.name):
            points.append(_read_point(case, request))
    warn_of_planes([(point.loop, point.regions) for point in points])
    if _share_an_estimator_gain(cases):
        warn(ControllerWarning(REBUILT_ESTIMATOR))
        points = [replace(point, about=point.about.noting(REBUILT_ESTIMATOR)) for point in points]
    return run_tasks(partial(_certify, request), points, executor, "certifying")


def read_case(case: Case, request: Request) -> tuple[Loop, list[Region], About]:
    """The loop of a point or a box, its regions, and what the report says about them."""
    loop, regions = read_loop_and_regions(
        case.given, request.regions, request.floats, request.rounding, takes_delay=True
    )
    if request.requirements and not loop.is_closed:
        raise ControlArgument("require= is about the margins of a loop; give controller=, K or Q as well")
    if request.at != "input" and not loop.is_closed:
        raise ControlArgument("at= says where a loop is broken; give controller=, K or Q as well")
    about = case.about
    if loop.timebase.is_inferred and loop.dt is not None:
        origin = "that of the regions" if loop.timebase.source == "regions" else "assumed"
        about = about.noting(f"no timebase was given; the one above is {origin}")
    mismatches = [plane_mismatch(region, loop.timebase) for region in regions]
    return loop, regions, about.noting(*filter(None, mismatches))


def _read_point(case: Case, request: Request) -> _Point:
    loop, regions, about = read_case(case, request)
    if request.method is not None:
        loop.refuse_delay(f"the method {request.method!r}")
    if loop.delay and not loop.is_single_delayed(request.at):
        # With several channels, a dead time must become states of a sampled plant. Opening the loop
        # raises now, before any proof, if time is continuous or the states are too many.
        loop.open(request.at)
    loop.require_numbers()
    check_exact_size(*loop.data.values())
    if "states" in about.labels:
        n = loop.data["A"].shape[0] if "A" in loop.data else 0
        if isinstance(about.labels["states"], str) or len(about.labels["states"]) != n:
            raise ControlArgument(f"labels must be a list of {n} names, one for each state")
    return _Point(loop, regions, about, case.name)


def _share_an_estimator_gain(cases: Sequence[Case]) -> bool:
    """Whether several points all have the same L.

    That looks like one fixed controller, but the estimator is rebuilt from the matrices of each plant.
    """
    gains = [case.given.parts.get("L") for case in cases]
    if len(gains) < 2 or any(L is None for L in gains):
        return False
    return all(L is gains[0] or np.array_equal(L, gains[0]) for L in gains)  # type: ignore[arg-type]


@contextmanager
def naming_errors(name: str | None) -> Iterator[None]:
    try:
        yield
    except (CtrlAlgError, ControlArgument, ControlDimension, ValueError) as error:
        if name is not None:
            error.add_note(f"This is about the operating point {name!r}.")
        raise


def _certify(request: Request, point: _Point) -> Report:
    with naming_errors(point.name):
        if point.loop.is_single_delayed(request.at):
            findings = DelayedFindings(point.loop, request.at)
            # With a dead time, `read_case` has refused every region but the stable one.
            verdicts = [findings.stable] * len(point.regions)
            about = point.about.noting(*check_doubts(point.loop, point.regions, verdicts))
            return DelayReport(findings, about, request.requirements)
        system = PoleProblem.of(point.loop)
        results = [verdict_in(system, region, request.method) for region in point.regions]
        about = point.about.noting(*check_results(point.regions, results))
        margins = None
        if system.is_closed:
            margins, notes = margins_for_report(results[0], request.requirements, request.at)
            about = about.noting(*notes)
        return Report(results, about, margins, request.requirements, request.at)
