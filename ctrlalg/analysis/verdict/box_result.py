"""The verdict on every plant in a box of parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ctrlalg.analysis.regions.region import Region
from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.analysis.verdict.result import StabilityResult, result_of

if TYPE_CHECKING:
    import control
    import sympy
    from matplotlib.axes import Axes

    from ctrlalg.analysis.verdict.box_findings import BoxFindings

_SHOWN_OFFENDERS = 10


class BoxResult:
    """Whether every plant of a closed box has its poles in a region. ``stability(over=...)`` makes these.

    The truth value of a result is `stable`.

    Examples
    --------
    >>> import ctrlalg as ca, sympy
    >>> s, k = sympy.symbols("s k")
    >>> ca.stability((s + 1) ** 3 + k, over={k: (0, 7.9)}).stable
    True
    >>> ca.stability((s + 1) ** 3 + k, over={k: (0, 8)}).counterexample
    {k: 8}
    """

    def __init__(self, findings: BoxFindings, in_timebase: Sequence[BoxFindings] = ()) -> None:
        self._findings = findings
        self._claims = [findings, *in_timebase]

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("a BoxResult is immutable")
        super().__setattr__(name, value)

    @property
    def stable(self) -> bool:
        """Whether all poles are inside the region, at every point of the box.

        It is never true if a plant of the box is unstable in its own timebase.
        """
        return self._deciding.stable

    @property
    def _deciding(self) -> BoxFindings:
        """The findings in the region; or those in the timebase, if only they fail."""
        return self._claims[-1] if self._findings.stable else self._findings

    @property
    def region(self) -> Region:
        """The region that was tested."""
        return self._findings.region

    @property
    def over(self) -> dict[sympy.Symbol | str, tuple[sympy.Rational, sympy.Rational]]:
        """The exact ends of each range, as they were read."""
        box = self._findings.box
        return box.ranges(box.cell)

    @property
    def counterexample(self) -> dict[sympy.Symbol | str, sympy.Rational] | None:
        """An exact value for each parameter, at which a pole is not inside. None if `stable`."""
        point = self._deciding.answer.counterexample
        return None if point is None else self._findings.box.values(point)

    @property
    def at_counterexample(self) -> StabilityResult | None:
        """The poles and counts of the plant at the `counterexample`. None if `stable`."""
        findings = self._deciding.at_counterexample
        return None if findings is None else result_of(findings)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about the scope of the verdict."""
        findings = self._findings
        notes = list(findings.notes)
        point = self._claims[-1].answer.counterexample
        if findings.stable and point is not None:
            notes.append(f"In its own timebase the system is NOT stable at {findings.box.point_text(point)}.")
        return tuple(notes)

    @property
    def certificate(self) -> Record:
        """The exact data, the verdict and its witness, ready for `verify` and for ``json.dump``."""
        # Imported here, so that `verify` can name this class without loading SymPy.
        from ctrlalg.analysis.verdict.box_findings import with_plain_stability, write_box_certificate

        if len(self._claims) == 1:
            self._claims = with_plain_stability(self._claims)
        return write_box_certificate(self._claims)

    def plot(self, ax: Axes | None = None, title: str | None = None, **kwargs: object) -> control.ControlPlot:
        """Map the proved and the failing cells of one or two parameters.

        Other keywords go to the cross that marks the counterexample.
        """
        from ctrlalg.analysis.verdict.box_plot import plot_box

        return plot_box(self._deciding, ax, title, kwargs)

    def __bool__(self) -> bool:
        return self.stable

    def __repr__(self) -> str:
        box, (_, point, proved) = self._findings.box, self._deciding.answer
        if point is None:
            cells = "1 cell" if len(proved) == 1 else f"{len(proved):,} cells"
            lines = [f"stable in {self.region} for all {box.cell_text(box.cell)}: proved on {cells}"]
        else:
            assert self.at_counterexample is not None
            lines = [f"not stable in {self._deciding.region} at {box.point_text(point)}"]
            lines += map(repr, self.at_counterexample.offenders[:_SHOWN_OFFENDERS])
        return "\n  ".join([*lines, *self.notes])


def box_findings_of(result: BoxResult) -> BoxFindings:
    """The data behind a result's verdict, for the rest of the package."""
    return result._deciding
