"""``certify(over=...)``: the report on one plant or loop, for every point of a box."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

from control.exception import ControlArgument

from ctrlalg.analysis.margins.over_box.requirements import check_requirements, prove_required
from ctrlalg.analysis.parameters.boxes.box import read_box
from ctrlalg.analysis.verdict.box_findings import prove_box, with_plain_stability
from ctrlalg.analysis.verdict.doubtful_modes import check_doubts
from ctrlalg.api.loop_arguments import warn_of_planes, with_variable
from ctrlalg.api.point_certification import Case, Request, read_case
from ctrlalg.certificates.box_report import BoxReport
from ctrlalg.systems.state_feedback import WEIGHTS


def certify_box(case: Case, request: Request, over: object, executor: Executor | None) -> BoxReport:
    _check_arguments(case, request)
    box = read_box(over, request.floats)
    loop, regions, about = read_case(replace(case, given=with_variable(case.given, box.names)), request)
    loop.refuse_delay("a box of parameters")
    warn_of_planes([(loop, regions)])
    if request.requirements:
        check_requirements(loop, request.requirements, request.at)
    results = with_plain_stability(prove_box(loop, regions, box, executor), executor)
    verdicts = [findings.stable for findings in results[: len(regions)]]
    is_stable = any(findings.stable and findings.settles_stability for findings in results)
    about = about.noting(*check_doubts(loop, regions, verdicts, is_stable))
    margins = None
    if request.requirements and is_stable:
        margins = prove_required(results[0], request.requirements, request.at, executor)
    return BoxReport(results, len(regions), about, request.requirements, margins, request.at)


def _check_arguments(case: Case, request: Request) -> None:
    if request.method is not None or case.about.labels:
        raise ControlArgument("over= goes with one system, and without method or labels")
    if weights := sorted(set(case.given.present) & set(WEIGHTS)):
        raise ControlArgument(
            f"with over= there is no one plant to design for, so leave out {weights[0]}; design the gains "
            "for a nominal plant, and pass them as K and L"
        )
