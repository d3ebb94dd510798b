"""The report on a box of parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from flint import fmpq

from ctrlalg.algebra.numbers.number_text import rational_text
from ctrlalg.analysis.margins.over_box.requirements import BoxMargins
from ctrlalg.analysis.margins.over_box.samples import margin_map, sampled_loops
from ctrlalg.analysis.verdict.box_findings import BoxFindings, write_box_certificate
from ctrlalg.analysis.verdict.box_result import BoxResult, box_findings_of
from ctrlalg.analysis.verdict.certificate_format import (
    break_point_field,
    requirements_field,
    signals_field,
)
from ctrlalg.certificates import remarks
from ctrlalg.certificates.about import About
from ctrlalg.certificates.deployed import deployed_field
from ctrlalg.certificates.forms import with_words
from ctrlalg.certificates.report import Report
from ctrlalg.certificates.verifier.requirements import REQUIREMENTS
from ctrlalg.systems.loop import BreakPoint

if TYPE_CHECKING:
    import control
    import sympy
    from matplotlib.axes import Axes


class BoxReport(Report):
    """The first `asked` findings are for the user's regions. One more may settle plain stability.

    `margins` is what was found of the `requirements`; None if there are none, or the loop is not stable.
    """

    def __init__(
        self,
        findings: Sequence[BoxFindings],
        asked: int,
        about: About,
        requirements: Mapping[str, fmpq],
        margins: BoxMargins | None,
        at: BreakPoint,
    ) -> None:
        self._boxes = tuple(BoxResult(one, findings[asked:]) for one in findings[:asked])
        self._results, self._loop, self._margins = (), findings[0].system, None
        self._box, self._requirements = findings[0].box, requirements
        self._failures = margins.failures if margins else []
        notes = [note for result in self._boxes for note in result.notes]
        unchecked = about.noting(*notes, *(margins.notes if margins else ())).record(self._loop)
        unchecked["remarks"] = [*remarks.opening(unchecked)]
        loops = dict(sampled_loops(findings[0], at, self._failures))
        point, self._weakest = remarks.weakest_loop(loops)
        unchecked["remarks"] += [*remarks.on_corners(loops), *remarks.on_loop(self._weakest, point)]
        if self._has_map:
            unchecked["remarks"].append({"heading": "The box", "picture": "Proved and failing cells"})
        if (failure := self._worst.at_counterexample) is not None:
            unchecked["remarks"] += remarks.on_poles([failure], "Poles at the point that fails")
        unchecked["remarks"] += remarks.closing(unchecked, findings[0].system.readings)
        certificate = write_box_certificate(findings)
        certificate |= deployed_field(self._loop, certificate["system"], findings[0].array_record)
        if margins is not None:
            certificate |= margins.certificate_fields() | signals_field(about.signals(self._loop, at))
        certificate |= requirements_field(requirements) | break_point_field(at)
        self._certificate = with_words(certificate, unchecked)

    @property
    def _worst(self) -> BoxResult:
        """The first region that fails, or else the first."""
        return min(self._boxes, key=bool)

    @property
    def _has_map(self) -> bool:
        return sum(low < high for low, high in self._box.cell) in (1, 2)

    @property
    def stable(self) -> bool:
        """Whether every plant is inside every region, and stable in its timebase."""
        return all(self._boxes)

    @property
    def results(self) -> tuple[BoxResult, ...]:  # type: ignore[override]
        """One `BoxResult` for each region."""
        return self._boxes

    @property
    def counterexample(self) -> dict[sympy.Symbol | str, sympy.Rational] | None:
        """A point at which a region fails, or else a required margin."""
        if not self.stable:
            return self._worst.counterexample
        return self._box.values(self._failures[0].point) if self._failures else None

    def plot(self, ax: Axes | None = None, title: str | None = None, **kwargs: object) -> control.ControlPlot:
        """Map the box for the first region that fails; else for a margin that fails, or the first region."""
        from ctrlalg.analysis.verdict.box_plot import plot_map

        failure = next((failure for failure in self._failures if failure.conditions), None)
        if failure is None or not self.stable:
            return self._worst.plot(ax, title, **kwargs)
        if title is None:
            row, limit = REQUIREMENTS[failure.requirement], self._requirements[failure.requirement]
            amount = f"{rational_text(limit)} {row.unit}".rstrip()
            title = f"Where each loop has {row.demand.format(amount)}"
        return plot_map(
            self._box, partial(margin_map, failure, self._box.cell), failure.point, ax, title, kwargs
        )

    def _pictures(self) -> list[str]:
        from ctrlalg.certificates import pictures

        findings = box_findings_of(self._worst)
        found = [] if self._weakest is None else [pictures.nichols_chart(self._weakest, self._certificate)]
        if self._has_map:
            found.append(pictures.box_map(self.plot))
        if findings.at_counterexample is not None:
            found.append(pictures.pole_map([[findings.at_counterexample]]))
        return found
