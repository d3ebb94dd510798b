"""A certificate with all that a reviewer needs around it."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq

from ctrlalg.analysis.margins.findings import LoopFindings
from ctrlalg.analysis.margins.result import LoopMargins
from ctrlalg.analysis.verdict.certificate_format import (
    Record,
    break_point_field,
    requirements_field,
    signals_field,
    write_certificate,
)
from ctrlalg.analysis.verdict.pole_margins import margin_texts
from ctrlalg.analysis.verdict.result import StabilityResult, findings_of
from ctrlalg.certificates import remarks
from ctrlalg.certificates.about import About
from ctrlalg.certificates.deployed import deployed_field
from ctrlalg.certificates.forms import Forms, with_words
from ctrlalg.certificates.loop_margins import ProvedMargins
from ctrlalg.certificates.shortfalls import shortfalls_field
from ctrlalg.certificates.verifier.wording import isolated
from ctrlalg.systems.loop import BreakPoint, Deployment, Loop

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes


class Report(Forms):
    """The proved verdict on one system or loop: stability, regions and margins. `certify` makes these.

    The truth value of a report is `passed`, which without required margins is `stable`.

    Attributes
    ----------
    stable : bool
        All poles are inside every region, and the system is stable in its timebase.
    passed : bool
        It is `stable`, and every required margin is proved.
    results : tuple
        The verdict in each region.
    margins : LoopMargins or None
        Those of a loop at one operating point.
    counterexample : dict or None
        For a box, values of the parameters at which a requirement fails.
    controller, K, L : system, ndarray or None
        The feedback that was proved, after rounding. Deploy these.
    certificate : dict
        The exact data, the claims and their witnesses.

    See Also
    --------
    certify : Make a report.
    verify : Check one that was saved.
    ReportDict, ReportList : The reports on many operating points.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> report = ca.certify(np.array([[0, 1], [-2, -3]]), "Re z < -0.5", title="Servo")
    >>> report.stable, report.passed, report.results[0].inside
    (True, True, 2)
    >>> report.to_markdown().splitlines()[0]
    '# Servo'
    """

    def __init__(
        self,
        results: Sequence[StabilityResult],
        about: About,
        margins: ProvedMargins | None = None,
        requirements: Mapping[str, fmpq] | None = None,
        at: BreakPoint = "input",
    ) -> None:
        self._results = tuple(results)
        self._loop: Loop = findings_of(results[0]).system
        self._margins: LoopFindings | None = margins.findings if margins else None
        certificate = write_certificate([findings_of(result) for result in results], with_margins=True)
        certificate |= deployed_field(self._loop, certificate["system"])
        certificate |= margins.fields if margins else {}
        certificate |= requirements_field(requirements or {}) | break_point_field(at)
        if margins and "margins" in certificate:
            certificate |= signals_field(about.signals(self._loop, at))
            certificate |= shortfalls_field(certificate, margins.findings)
        unchecked = about.noting(*remarks.notes(results)).record(self._loop)
        unchecked["results"] = [_summary(result) for result in results]
        unchecked["remarks"] = [
            *remarks.opening(unchecked),
            *remarks.on_loop(self._margins),
            *remarks.on_poles(results),
            *remarks.closing(unchecked, certificate["floats"]),
        ]
        self._certificate = with_words(certificate, unchecked)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("a Report is immutable")
        super().__setattr__(name, value)

    @property
    def stable(self) -> bool:
        """Whether all poles are inside every region; never for a system that is unstable in its timebase."""
        return all(self._results)

    @property
    def results(self) -> tuple[StabilityResult, ...]:
        """One `StabilityResult` for each region."""
        return self._results

    @property
    def margins(self) -> LoopMargins | None:
        """The margins, as `loop_margins` gives them for the same ``at``; None without a loop."""
        return None if self._margins is None else LoopMargins(self._margins)

    @property
    def counterexample(self) -> dict[Any, Any] | None:
        """With ``over=``, values of the parameters at which a region or a required margin fails."""
        return None

    @property
    def title(self) -> str:
        """The heading of the report."""
        return str(self._certificate["unchecked"]["title"])

    @property
    def K(self) -> np.ndarray | None:
        """The state-feedback gain that was proved, as it is to be deployed; None without one."""
        return copy.copy(self._deployment.gains.get("K"))

    @property
    def L(self) -> np.ndarray | None:
        """The estimator gain that was proved; None without an estimator."""
        return copy.copy(self._deployment.gains.get("L"))

    @property
    def controller(self) -> Any:
        """The `controller` that was proved, with its rounded coefficients; None without one.

        It has the form and the signal names that were given. SciPy's state-space and transfer-function
        forms, and a static gain, come as python-control's.
        """
        build = self._deployment.controller
        return None if build is None else build()

    @property
    def _deployment(self) -> Deployment:
        return self._loop.deployment or Deployment()

    def plot(self, ax: Axes | None = None, title: str | None = None, **kwargs: object) -> control.ControlPlot:
        """Draw the regions and the poles, as `StabilityResult.plot` does."""
        from ctrlalg.analysis.verdict.plot import plot_results

        findings = [findings_of(result) for result in self._results]
        return plot_results(findings, ax, self.title if title is None else title, kwargs)

    def _record(self) -> Record:
        return self._certificate

    def _pictures(self) -> list[str]:
        from ctrlalg.certificates import pictures

        found = [] if self._margins is None else [pictures.nichols_chart(self._margins, self._certificate)]
        if self._results[0].eigenvalues:
            found.append(pictures.pole_map([[findings_of(result) for result in self._results]]))
        return found

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        verdict, *claims = self._certificate["statement"]
        offenders = dict.fromkeys(repr(z) for result in self._results for z in result.offenders[:10])
        notes = self._certificate["unchecked"]["notes"]
        return "\n  ".join(
            [f"{isolated(self.title)}: {verdict} ({self._loop.subject})", *claims, *offenders, *notes]
        )


def margin_findings_of(report: Report) -> LoopFindings | None:
    """The data behind a report's margins, for the rest of the package."""
    return report._margins


def _summary(result: StabilityResult) -> dict[str, object]:
    summary: dict[str, object] = {
        "region": str(result.region),
        "method": result.method,
        "inside": result.inside,
        "on_boundary": result.on_boundary,
        "outside": result.outside,
        "marginal": result.marginal,
    }
    if (margins := result.margins) is not None:
        summary["margins"] = margin_texts(margins)
    summary["poles"] = [repr(z) for z in result.eigenvalues]
    return summary
