"""The verdict on where eigenvalues lie, and all that can be derived from it."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING

from ctrlalg.analysis.poles.eigenvalue import Eigenvalue
from ctrlalg.analysis.poles.location import Counts, counts_text
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.analysis.verdict.certificate_format import Record, write_certificate
from ctrlalg.analysis.verdict.findings import Findings
from ctrlalg.analysis.verdict.pole_margins import PoleMargins
from ctrlalg.analysis.witnesses.witness import Witness
from ctrlalg.reading.types import StabilityMethod

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes

_SHOWN_OFFENDERS = 10
# With more poles than this, printing a result leaves out the margins, and so stays quick.
_MOST_POLES_WITH_MARGINS = 50


class StabilityResult:
    """Where the eigenvalues lie relative to a region. `stability` makes these.

    The counts are known from the start. Eigenvalues, margins and the certificate are computed when they
    are first asked for. The truth value of a result is `stable`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> result = ca.stability([[0, 1], [0, 0]])
    >>> result.stable, result.marginal, result.on_boundary
    (False, False, 2)
    >>> result.offenders
    (0 (2 times): on the boundary,)
    """

    def __init__(
        self,
        subject: PoleProblem,
        region: Region,
        counts: Counts,
        method: StabilityMethod | None = None,
        witnesses: tuple[tuple[Witness, ...], ...] = (),
    ) -> None:
        witnesses = witnesses or ((),) * len(inequalities_of(region))
        self._findings = Findings(subject, region, counts, witnesses)
        self._method = method

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("a StabilityResult is immutable")
        super().__setattr__(name, value)

    @property
    def region(self) -> Region:
        """The region that was tested."""
        return self._findings.region

    @property
    def method(self) -> StabilityMethod | None:
        """The test that was asked for; None for the default."""
        return self._method

    @property
    def inside(self) -> int:
        """The number of eigenvalues inside the region, with multiplicity."""
        return self._findings.counts.inside

    @property
    def on_boundary(self) -> int:
        """The number of eigenvalues exactly on the boundary, with multiplicity."""
        return self._findings.counts.on_boundary

    @property
    def outside(self) -> int:
        """The number of eigenvalues neither inside nor on the boundary, with multiplicity."""
        return self._findings.counts.outside

    @property
    def stable(self) -> bool:
        """Whether all eigenvalues are inside; never for a system that is unstable in its own timebase."""
        return self._findings.stable and self._findings.is_stable_in_timebase is not False

    @property
    def marginal(self) -> bool:
        """Whether none is outside, some are on the boundary, and those are semisimple."""
        return self._findings.marginal

    @property
    def eigenvalues(self) -> tuple[Eigenvalue, ...]:
        """All eigenvalues with their enclosures, from right to left."""
        return self._findings.eigenvalues

    @property
    def offenders(self) -> tuple[Eigenvalue, ...]:
        """The eigenvalues that are not inside."""
        return self._findings.offenders

    @property
    def witnesses(self) -> tuple[Witness, ...]:
        """What the named `method` found for each inequality of the region. Empty for the default."""
        return sum(self._findings.witnesses, ())

    @property
    def margins(self) -> PoleMargins | None:
        """Proved decay rate, spectral radius, damping and perturbation radius; None unless all inside."""
        return self._findings.margins

    @property
    def readings(self) -> Mapping[str, str]:
        """For each matrix that held floats, how they were read: ``"decimal"`` or ``"binary"``."""
        return MappingProxyType(self._findings.system.readings)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about the scope of the verdict."""
        return self._findings.notes

    @property
    def certificate(self) -> Record:
        """The exact data, the verdict and its witness, ready for `verify` and for ``json.dump``."""
        return write_certificate([self._findings])

    def plot(self, ax: Axes | None = None, title: str | None = None, **kwargs: object) -> control.ControlPlot:
        """Draw the region and the eigenvalues, as crosses. Other keywords go to their lines."""
        from ctrlalg.analysis.verdict.plot import plot_results

        return plot_results([self._findings], ax, title, kwargs)

    def __bool__(self) -> bool:
        return self.stable

    def __repr__(self) -> str:
        findings = self._findings
        verdict = f"{findings.verdict} in"
        if findings.is_stable_in_timebase not in (None, findings.stable):
            verdict = "NOT STABLE in its timebase, though in" if findings.stable else "stable, but not within"
        lines = [f"{verdict} {self.region}: {counts_text(findings.counts)}"]
        if findings.system.is_closed:
            lines[0] += f" ({findings.system.subject})"
        if self.stable and 0 < self.inside <= _MOST_POLES_WITH_MARGINS:
            lines += repr(self.margins).splitlines()
        lines += map(repr, self.offenders[:_SHOWN_OFFENDERS])
        if len(self.offenders) > _SHOWN_OFFENDERS:
            lines.append(f"and {len(self.offenders) - _SHOWN_OFFENDERS} more")
        return "\n  ".join([*lines, *self.notes])


def findings_of(result: StabilityResult) -> Findings:
    """The data behind a result, for the rest of the package."""
    return result._findings


def result_of(findings: Findings) -> StabilityResult:
    """The result of the default method that shows these findings."""
    result = StabilityResult(findings.system, findings.region, findings.counts)
    result._findings = findings
    return result
