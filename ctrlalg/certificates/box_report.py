"""The report on a box of parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ctrlalg.analysis.margins.over_box import sampled_loops
from ctrlalg.analysis.verdict.box_findings import BoxFindings, write_box_certificate
from ctrlalg.analysis.verdict.box_result import BoxResult, box_findings_of
from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.certificates import remarks
from ctrlalg.certificates.about import About
from ctrlalg.certificates.deployed import deployed_field
from ctrlalg.certificates.forms import with_words
from ctrlalg.certificates.report import Report

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes


class BoxReport(Report):
    """The first `asked` findings are for the user's regions. One more may settle plain stability.

    `fields` are the required margins, and those that are proved.
    """

    def __init__(
        self,
        findings: Sequence[BoxFindings],
        asked: int,
        about: About,
        fields: Record,
    ) -> None:
        self._boxes = tuple(BoxResult(one, findings[asked:]) for one in findings[:asked])
        self._results, self._loop, self._margins = (), findings[0].system, None
        unchecked = about.noting(*(note for result in self._boxes for note in result.notes)).record(
            self._loop
        )
        unchecked["remarks"] = [*remarks.opening(unchecked)]
        loops = dict(sampled_loops(findings[0]))
        point, self._weakest = remarks.weakest_loop(loops)
        unchecked["remarks"] += [*remarks.on_corners(loops), *remarks.on_loop(self._weakest, point)]
        if self._has_map:
            unchecked["remarks"].append({"heading": "The box", "picture": "Proved and failing cells"})
        if (failure := self._worst.at_counterexample) is not None:
            unchecked["remarks"] += remarks.on_poles([failure], "Poles at the point that fails")
        unchecked["remarks"] += remarks.closing(unchecked, findings[0].system.readings)
        certificate = write_box_certificate(findings)
        certificate |= deployed_field(self._loop, certificate["system"], findings[0].array_record)
        self._certificate = with_words(certificate | fields, unchecked)

    @property
    def _worst(self) -> BoxResult:
        """The first region that fails, or else the first."""
        return min(self._boxes, key=bool)

    @property
    def _has_map(self) -> bool:
        return sum(low < high for low, high in box_findings_of(self._worst).box.cell) in (1, 2)

    @property
    def stable(self) -> bool:
        """Whether every plant is inside every region, and stable in its timebase."""
        return all(self._boxes)

    @property
    def results(self) -> tuple[BoxResult, ...]:  # type: ignore[override]
        """One `BoxResult` for each region."""
        return self._boxes

    def plot(self, ax: Axes | None = None, title: str | None = None, **kwargs: object) -> control.ControlPlot:
        """Map the box for the first region that fails, or else for the first."""
        return self._worst.plot(ax, title, **kwargs)

    def _pictures(self) -> list[str]:
        from ctrlalg.certificates import pictures

        findings = box_findings_of(self._worst)
        found = [] if self._weakest is None else [pictures.nichols_chart(self._weakest)]
        if self._has_map:
            found.append(pictures.box_map(findings))
        if findings.at_counterexample is not None:
            found.append(pictures.pole_map([[findings.at_counterexample]]))
        return found
