"""The report on a box of parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np
from control.exception import ControlArgument

from ctrlalg.analysis.verdict.box_findings import BoxFindings, write_box_certificate
from ctrlalg.analysis.verdict.box_result import BoxResult
from ctrlalg.analysis.verdict.certificate_format import annotated
from ctrlalg.certificates import verifier
from ctrlalg.certificates.report import Report

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes


class BoxReport(Report):
    """The first `asked` findings are for the user's regions. One more may settle plain stability."""

    def __init__(
        self, findings: Sequence[BoxFindings], asked: int, title: str, gains: Mapping[str, np.ndarray]
    ) -> None:
        self._boxes = tuple(BoxResult(one, findings[asked:]) for one in findings[:asked])
        self._stable = all(one.stable for one in findings)
        self._results, self._gains = (), dict(gains)
        certificate = write_box_certificate(findings)
        unchecked = {
            "title": title,
            "created": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
            "notes": list(dict.fromkeys(note for result in self._boxes for note in result.notes)),
        }
        self._certificate = annotated(certificate, verifier.outcome_of(certificate).statement, unchecked)

    @property
    def stable(self) -> bool:
        """Whether every plant is inside every region, and stable in its timebase."""
        return self._stable

    @property
    def results(self) -> tuple[BoxResult, ...]:  # type: ignore[override]
        """One `BoxResult` for each region."""
        return self._boxes

    def to_html(self) -> str:
        raise ControlArgument("the report on a box is saved as .json")

    def to_markdown(self) -> str:
        raise ControlArgument("the report on a box is saved as .json")

    def plot(self, ax: Axes | None = None, title: str | None = None, **kwargs: object) -> control.ControlPlot:
        """Map the box for the first region that fails, or else for the first."""
        return min(self._boxes, key=bool).plot(ax, title, **kwargs)

    def _repr_html_(self) -> None:  # type: ignore[override]
        return None
