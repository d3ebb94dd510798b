"""The findings on a single loop with a dead time, and the choice between them and the ordinary ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.analysis.margins.bounds import Bounds
from ctrlalg.analysis.margins.crossings import positive_roots
from ctrlalg.analysis.margins.dead_time.loop import DelayedLoop, Verdict
from ctrlalg.analysis.margins.dead_time.margins import delayed_margins
from ctrlalg.analysis.margins.findings import (
    LoopFindings,
    MarginFindings,
    check_has_margins,
    claimed_bounds,
    over_rationals,
)
from ctrlalg.analysis.regions.region import inequalities_of, read_region
from ctrlalg.analysis.verdict.certificate_format import Claim, Record, delayed_margins_field, nyquist_claim
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import MARGIN_ORDER
from ctrlalg.systems.loop import BreakPoint, Loop
from ctrlalg.systems.models import Ratio

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes


def margin_findings(loop: Loop, sharp: bool | None, at: BreakPoint) -> LoopFindings:
    """Return the findings on any loop. Those of a single loop with a dead time are always sharp."""
    return DelayedFindings(loop, at) if loop.is_single_delayed(at) else MarginFindings(loop, sharp, at)


class DelayedFindings(LoopFindings):
    """A loop with a dead time that is broken in one signal. The delay gets no states."""

    sharp = True
    inputs = 1

    def __init__(self, loop: Loop, at: BreakPoint) -> None:
        check_has_margins(loop)
        self.loop, self.at = loop, at
        self._undelayed = over_rationals(loop.open_without_delay(at))
        MARGIN_ORDER.check(self._undelayed.order, "a loop with a dead time")

    def __getstate__(self) -> dict[str, object]:
        """Without the working data, which need not pickle."""
        return {name: x for name, x in vars(self).items() if name != "_delayed"}

    @cached_property
    def _delayed(self) -> DelayedLoop:
        return DelayedLoop(Ratio.of_matrices(*self._undelayed.exact()), self.loop.delay, self.sample_time)

    @cached_property
    def verdict(self) -> Verdict:
        return self._delayed.verdict

    @property
    def stable(self) -> bool:
        return self.verdict.stable

    @property
    def instability(self) -> str:
        return f"{self.verdict.reason[0].upper()}{self.verdict.reason[1:]}."

    @cached_property
    def loops(self) -> list[Bounds]:
        assert self.stable
        return [delayed_margins(self._delayed)]

    @property
    def all_loops(self) -> Bounds:
        return self.loops[0]

    def stability_claim(self) -> Claim:
        region = inequalities_of(read_region(None, self.loop.discrete))
        return nyquist_claim(region, self.stable, self.verdict.mirrored)

    def certificate_fields(self) -> Record:
        return delayed_margins_field(claimed_bounds(self.loops[0], self._undamped_factors()))

    def _undamped_factors(self) -> list[Poly]:
        """Return a factor in x that holds the poles and zeros of L on the axis, if it has any beyond 0."""
        L = self._delayed.on_axis
        shared = L.real.gcd(L.imag)
        if not positive_roots(shared):
            return []
        coefficients = (shared // shared.content()).coeffs()
        while coefficients[0] == 0:
            del coefficients[0]
        return [Poly(QQ, coefficients)]

    def plot(
        self, ax: Axes | None = None, title: str | None = None, style: Mapping[str, object] | None = None
    ) -> control.ControlPlot:
        from ctrlalg.analysis.margins.nichols import draw_chart
        from ctrlalg.analysis.margins.traces import delayed_trace

        bounds = self.loops[0] if self.stable else None
        return draw_chart([delayed_trace(self._delayed, bounds)], bounds, ax, title, style or {})
