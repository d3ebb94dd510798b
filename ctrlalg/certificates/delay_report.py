"""The report on a single loop with a dead time. Its poles, which need not end, are not listed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NoReturn

from flint import fmpq

from ctrlalg.analysis.margins.dead_time.findings import DelayedFindings
from ctrlalg.analysis.regions.region import Region, read_region
from ctrlalg.analysis.verdict.certificate_format import (
    Record,
    break_point_field,
    loop_fields,
    requirements_field,
    signals_field,
)
from ctrlalg.certificates import remarks
from ctrlalg.certificates.about import About
from ctrlalg.certificates.deployed import deployed_field
from ctrlalg.certificates.forms import with_words
from ctrlalg.certificates.report import Report
from ctrlalg.certificates.shortfalls import shortfalls_field
from ctrlalg.errors import DoubleRangeError, LimitExceededError, UndecidedError

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes


class DelayResult:
    """The verdict on a loop with a dead time, in `Report.results`. Its truth value is `stable`."""

    def __init__(self, findings: DelayedFindings) -> None:
        self._findings = findings

    @property
    def stable(self) -> bool:
        """Whether the closed loop is stable with its dead time."""
        return self._findings.stable

    @property
    def region(self) -> Region:
        """That of plain stability."""
        return read_region(None, self._findings.loop.discrete)

    @property
    def certificate(self) -> Record:
        """The exact loop and its verdict, without margins."""
        findings = self._findings
        claims = {"claims": [findings.stability_claim()]}
        return loop_fields(findings.loop) | break_point_field(findings.at) | claims

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"the result has no {name!r}, since the poles of a loop with a dead time are not listed; "
            "use stable, or the report's margins"
        )

    def __bool__(self) -> bool:
        return self.stable

    def __repr__(self) -> str:
        verdict = "stable" if self.stable else f"not stable: {self._findings.verdict.reason}"
        return f"{verdict} ({self._findings.loop.subject})"


class DelayReport(Report):
    """It proves stability and margins. Only required margins make an obstacle to the margins an error."""

    def __init__(self, findings: DelayedFindings, about: About, requirements: Mapping[str, fmpq]) -> None:
        self._verdict = DelayResult(findings)
        self._results, self._loop, self._margins = (), findings.loop, findings
        certificate = self._verdict.certificate | requirements_field(requirements)
        certificate |= deployed_field(self._loop, certificate["system"])
        if not findings.stable:
            about = about.noting(findings.instability)
        else:
            try:
                certificate |= findings.certificate_fields()
                certificate |= signals_field(about.signals(self._loop, findings.at))
                certificate |= shortfalls_field(certificate, findings)
            except (UndecidedError, LimitExceededError, DoubleRangeError) as error:
                if requirements:
                    raise
                self._margins, about = None, about.noting(f"no margins are given: {error}")
        unchecked = about.noting(*self._loop.notes).record(self._loop)
        unchecked["remarks"] = [
            *remarks.opening(unchecked),
            *remarks.on_loop(self._margins),
            *remarks.closing(unchecked, certificate["floats"]),
        ]
        self._certificate = with_words(certificate, unchecked)

    @property
    def stable(self) -> bool:
        """Whether the closed loop is stable with its dead time."""
        return self._verdict.stable

    @property
    def results(self) -> tuple[DelayResult]:  # type: ignore[override]
        """The one verdict. It has `stable`, `region` and `certificate`, and no poles."""
        return (self._verdict,)

    def plot(self, ax: Axes | None = None, title: str | None = None, **kwargs: object) -> control.ControlPlot:
        """Draw the Nichols chart of the delayed loop, in place of its poles."""
        if self._margins is None:
            raise UndecidedError("the report has no margins, and so no chart; its notes say why")
        return self._margins.plot(ax, self.title if title is None else title, kwargs)

    def _pictures(self) -> list[str]:
        from ctrlalg.certificates import pictures

        return [] if self._margins is None else [pictures.nichols_chart(self._margins, self._certificate)]
