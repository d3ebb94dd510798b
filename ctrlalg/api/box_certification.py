"""``certify(over=...)``: the report on one plant or loop, for every point of a box."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from control.exception import ControlArgument

from ctrlalg.analysis.margins.over_box import check_requirements, prove_required
from ctrlalg.analysis.parameters.boxes.box import read_box
from ctrlalg.analysis.parameters.boxes.uncertain_system import UncertainSystem, with_timebase
from ctrlalg.analysis.poles.loops import LOOP_KINDS
from ctrlalg.analysis.poles.system import warn_of_plane
from ctrlalg.analysis.regions.region import read_region
from ctrlalg.analysis.verdict.box_findings import prove_box, with_plain_stability
from ctrlalg.analysis.verdict.box_stability import read_uncertain
from ctrlalg.analysis.verdict.certificate_format import requirements_field
from ctrlalg.api.controller_loops import controller_summary, paired, read_plant
from ctrlalg.api.feedback_loops import gains_summary
from ctrlalg.api.point_certification import (
    REBUILT_ESTIMATOR,
    Case,
    Request,
    implied_timebase,
    read_timebase,
    signal_names,
)
from ctrlalg.certificates.box_report import BoxReport
from ctrlalg.certificates.gains import Rounding, deployed
from ctrlalg.errors import ControllerWarning
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.warn import warn


def certify_box(case: Case, request: Request, over: object, executor: Executor | None) -> BoxReport:
    _check_arguments(case, request)
    floats, rounding = request.floats, request.rounding
    box = read_box(over, floats)
    obj, loop, build = case.obj, case.loop, None
    about = replace(case.about, names=signal_names(obj))
    if "controller" in loop:
        plant = read_plant(obj, loop, floats)
        obj, controller = paired(plant, loop["controller"], read_timebase(case.dt), rounding, floats)
        loop, build = {"controller": controller.model}, controller.build
        summary = controller_summary(controller, rounding)
        about = replace(about, subject=summary, coefficients=controller.coefficients)
    elif loop:
        about = replace(about, subject=gains_summary(loop, rounding))
    system, _ = read_uncertain(
        obj, box, case.E, loop, floats, warns=case.dt is None and None in request.regions
    )
    given = (case.obj, *case.loop.values())
    mentioned = frozenset(str(x) for part in given for x in getattr(part, "free_symbols", ()))
    system = replace(system, mentioned=mentioned)
    if "controller" not in loop:
        system = with_timebase(system, case.dt)
    if system.dt is None and system.kind in LOOP_KINDS:
        system = replace(system, dt=implied_timebase(request.regions, loop))
    if "L" in loop and any(system.matrices[name].field.symbols for name in "ABC"):
        warn(ControllerWarning(REBUILT_ESTIMATOR))
        about = about.noting(REBUILT_ESTIMATOR)
    system, gains = _with_deployed_gains(system, rounding)
    regions = [read_region(region, bool(system.dt)) for region in request.regions]
    for region in regions:
        warn_of_plane(region, None if system.dt is None else bool(system.dt))
    if request.requirements:
        check_requirements(system, request.requirements)
    results = with_plain_stability(prove_box(system, regions, box, executor), executor)
    fields = requirements_field(request.requirements)
    if fields and any(findings.stable and findings.settles_stability for findings in results):
        margins, failures = prove_required(results[0], request.requirements, executor)
        fields, about = margins | fields, about.noting(*(f"The required {text}" for text in failures))
    return BoxReport(results, len(regions), about, gains, build, fields)


def _check_arguments(case: Case, request: Request) -> None:
    if request.method is not None or case.about.names:
        raise ControlArgument("over= goes with one system, and without method or labels")
    if weights := sorted(set(case.loop) - {"B", "C", "K", "L", "controller"}):
        raise ControlArgument(
            f"with over= there is no one plant to design for, so leave out {weights[0]}; design the gains "
            "for a nominal plant, and pass them as K and L"
        )


def _with_deployed_gains(
    system: UncertainSystem, rounding: Rounding
) -> tuple[UncertainSystem, dict[str, np.ndarray]]:
    """Gains that hold parameters stay as they are."""
    matrices, readings = dict(system.matrices), dict(system.readings)
    gains: dict[str, np.ndarray] = {}
    for name in ("K", "L"):
        if name in matrices and not matrices[name].field.symbols:
            gain, gains[name] = deployed(Exact(matrices[name], readings.pop(name, None)), name, rounding)
            matrices[name] = gain.exact
            if gain.reading:
                readings[name] = gain.reading
    return replace(system, matrices=matrices, readings=readings), gains
