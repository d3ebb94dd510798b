"""What is known about all the plants of a box in one region. `BoxResult` is its public face."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.parameters.boxes.box import Box
from ctrlalg.analysis.parameters.boxes.cell_map import CellMap, map_cells
from ctrlalg.analysis.parameters.boxes.cell_proof import CellProver
from ctrlalg.analysis.parameters.boxes.counterexamples import CounterexampleSearch
from ctrlalg.analysis.parameters.boxes.family import (
    MatrixFamily,
    rational_matrix,
    read_family,
    with_finite_poles,
)
from ctrlalg.analysis.parameters.boxes.search import Answer, BoxSearch
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.analysis.verdict import certificate_format
from ctrlalg.analysis.verdict.certificate_format import Claim, Record
from ctrlalg.analysis.verdict.findings import Findings
from ctrlalg.analysis.verdict.region_findings import RegionFindings
from ctrlalg.analysis.witnesses.cover import RationalMatrix
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.floating_point import check_floating_point
from ctrlalg.systems.loop import Loop


@dataclass(frozen=True, eq=False)
class BoxFindings(RegionFindings):
    """`data` are the system's matrices as a certificate holds them, and `family` is the tested matrix."""

    box: Box
    data: Mapping[str, Matrix | RationalMatrix]
    family: MatrixFamily
    answer: Answer

    @property
    def stable(self) -> bool:
        """Whether every plant has all its poles in the region."""
        return self.answer.counterexample is None

    @cached_property
    def at_counterexample(self) -> Findings | None:
        if self.answer.counterexample is None:
            return None
        A = Exact(self.family.at(self.answer.counterexample))
        system = PoleProblem("matrix", {"A": A}, self.system.timebase)
        return Findings(system, self.region, count(A, self.inequalities), ((),) * len(self.inequalities))

    def in_timebase(self, executor: Executor | None = None) -> BoxFindings:
        """The findings in the region of plain stability."""
        region = self.plain_region
        inequalities = inequalities_of(region)
        point = self.answer.counterexample
        if point is not None and CounterexampleSearch(self.family, inequalities).fails_at(point):
            return replace(self, region=region, answer=Answer(None, point, []))
        answer = BoxSearch(CellProver(self.family, inequalities), self.box, executor).run()
        return replace(self, region=region, answer=answer)

    @cached_property
    def cell_map(self) -> CellMap:
        if self.stable:
            return CellMap(self.answer.proved, [], [])
        return map_cells(CellProver(self.family, self.inequalities), self.box.cell)

    def array_record(self, M: Matrix) -> object:
        """Another matrix in the parameters of the box, as a certificate holds it."""
        if not M.field.symbols:
            return certificate_format.matrix_record(M, "an array")
        symbols = self.box.symbols_in(M.field.symbols, self.box.names)
        return certificate_format.matrix_record(rational_matrix(M, symbols, "an array"), "an array")

    def claim(self) -> Claim:
        tree, point, _ = self.answer
        if tree is not None:
            return certificate_format.cover_claim(self.inequalities, self.family.as_record(), tree)
        assert point is not None and self.at_counterexample is not None
        return certificate_format.counterexample_claim(self.at_counterexample, point)


def prove_box(
    loop: Loop, regions: Sequence[Region], box: Box, executor: Executor | None = None
) -> list[BoxFindings]:
    """The findings in each region, for all values of the loop's parameters in the box."""
    check_floating_point()
    system = with_finite_poles(PoleProblem.of(loop))
    family, data = read_family(system, box)
    provers = [CellProver(family, inequalities_of(region)) for region in regions]
    answers = [BoxSearch(prover, box, executor).run() for prover in provers]
    return [
        BoxFindings(system, region, box, data, family, answer) for region, answer in zip(regions, answers)
    ]


def with_plain_stability(
    results: Sequence[BoxFindings], executor: Executor | None = None
) -> list[BoxFindings]:
    """The findings; and one more, if the system has a timebase and they leave its stability open."""
    if results[0].system.dt is None or any(findings.settles_stability for findings in results):
        return list(results)
    return [*results, results[0].in_timebase(executor)]


def write_box_certificate(results: Sequence[BoxFindings]) -> Record:
    """One claim for each of the findings, which come from `with_plain_stability`."""
    first = results[0]
    system = first.system
    certificate = certificate_format.system_fields(system.kind, first.data, system.dt, system.readings)
    certificate |= certificate_format.box_field(dict(zip(first.box.names, first.box.cell)))
    return certificate | {"claims": [findings.claim() for findings in results]}
