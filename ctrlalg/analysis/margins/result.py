"""The result of `loop_margins`."""

from __future__ import annotations

from textwrap import indent
from typing import TYPE_CHECKING

from ctrlalg.algebra.numbers.number_text import rational_text
from ctrlalg.analysis.margins.bounds import MarginSet, in_doubles
from ctrlalg.analysis.margins.findings import LoopFindings
from ctrlalg.analysis.verdict.certificate_format import Record

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes


_ADVICE = 'ctrlalg.stable_range(plant, "k", ...) gives the factors k of this loop that stabilize it.'


class LoopMargins:
    """Proved margins of a feedback loop. `loop_margins` makes these.

    The loop stays stable under every change that is smaller than a margin. With several inputs, each
    margin is the worst of one loop at a time. If the loop is not `stable`, all of them are None. The truth
    value of a result is `stable`.

    Frequencies are in radians per unit of time, and rounded. One is None if nothing limits its margin.

    Parameters
    ----------
    findings : object
        Internal. Call `loop_margins`, or read `Report.margins`, to get a result.

    Attributes
    ----------
    stable : bool
        Whether the closed loop is stable, with its dead time and its hidden modes.
    gain : tuple of float
        The lowest and the highest factor f for which the loop ``f L`` stays stable. See also `gain_db`.
    phase_deg : float
        The least lag or lead that takes L to -1, in degrees.
    delay : float
        The least further delay that does.
    disk : float
        The least ``|d|`` for which the complex factor ``(2 + d) / (2 - d)`` does.
    sensitivity_peak : float
        Ms, the peak of ``|1 / (1 + L)|``. This one is bounded from above.
    loops, all_loops : MarginSet
        The same margins for each loop alone, and for changes in all loops at once.
    certificate : dict
        The proof, for `verify`.

    See Also
    --------
    loop_margins : Computes these margins.
    control.stability_margins : Estimates of the gain and phase margins, in floating point.

    Examples
    --------
    >>> import numpy as np, control, ctrlalg as ca
    >>> plant = control.ss(np.array([[0, 1], [0, -1]]), np.array([[0], [1]]), np.array([[1, 0]]), 0)
    >>> margins = ca.loop_margins(plant, controller=1)
    >>> margins.gain, round(margins.phase_deg, 2), round(margins.sensitivity_peak, 3)
    ((0.0, inf), 51.83, 1.468)
    """

    def __init__(self, findings: LoopFindings) -> None:
        self._findings = findings
        self._worst = in_doubles(findings.worst) if findings.stable else None

    @property
    def stable(self) -> bool:
        """Whether the closed loop is stable, hidden modes included."""
        return self._findings.stable

    @property
    def sharp(self) -> bool:
        """Whether each loop's margins are within 1e-6 of the true ones. Otherwise they are conservative."""
        return self._findings.sharp

    @property
    def gain(self) -> tuple[float, float] | None:
        """The lowest and the highest factor. Negative factors are not considered."""
        return self._worst.gain if self._worst else None

    @property
    def gain_db(self) -> float | None:
        """The change of gain that the loop stands both up and down, in decibels."""
        return self._worst.gain_db if self._worst else None

    @property
    def phase_deg(self) -> float | None:
        """The shift of phase, lag or lead, in degrees. It is infinite if the gain is 1 at no frequency."""
        return self._worst.phase_deg if self._worst else None

    @property
    def delay(self) -> float | None:
        """The further delay that the loop bears, in units of time, or in samples if ``dt=True``."""
        return self._worst.delay if self._worst else None

    @property
    def disk(self) -> float | None:
        """The balanced disk margin: the bound on a complex d in the factor ``(2 + d) / (2 - d)``."""
        return self._worst.disk if self._worst else None

    @property
    def sensitivity_peak(self) -> float | None:
        """An upper bound of Ms, the peak of ``|1 / (1 + L)|``. The curve of L stays 1 / Ms away from -1."""
        return self._worst.sensitivity_peak if self._worst else None

    @property
    def gain_frequencies(self) -> tuple[float | None, float | None] | None:
        """Where a pole reaches the boundary at the lowest factor, and where at the highest."""
        return self._worst.gain_frequencies if self._worst else None

    @property
    def phase_frequency(self) -> float | None:
        """The crossover that limits the phase."""
        return self._worst.phase_frequency if self._worst else None

    @property
    def delay_frequency(self) -> float | None:
        """The crossover that limits the delay."""
        return self._worst.delay_frequency if self._worst else None

    @property
    def disk_frequency(self) -> float | None:
        """The frequency that limits the disk."""
        return self._worst.disk_frequency if self._worst else None

    @property
    def sensitivity_frequency(self) -> float | None:
        """The frequency at which the sensitivity has its peak."""
        return self._worst.sensitivity_frequency if self._worst else None

    @property
    def loops(self) -> tuple[MarginSet, ...]:
        """The same margins and frequencies for each input (or output), with the other loops closed."""
        return tuple(map(in_doubles, self._findings.loops)) if self.stable else ()

    @property
    def all_loops(self) -> MarginSet | None:
        """Margins for independent changes in all loops at once. With several, they are conservative."""
        return in_doubles(self._findings.all_loops) if self.stable else None

    @property
    def certificate(self) -> Record:
        """The exact loop, its margins and their witnesses, ready for `verify` and for ``json.dump``."""
        return self._findings.certificate()

    def plot(self, ax: Axes | None = None, title: str | None = None, **kwargs: object) -> control.ControlPlot:
        """Draw each loop on a Nichols chart, and mark the margins. Other keywords go to the curves."""
        return self._findings.plot(ax, title, kwargs)

    def __bool__(self) -> bool:
        return self.stable

    def __repr__(self) -> str:
        findings = self._findings
        lines = [self._margins_text()]
        if findings.loop.delay:
            lines.append(f"That is with its dead time of {rational_text(findings.loop.delay)}.")
        if findings.at == "output":
            lines.append("The loops are broken at the plant's output.")
        if findings.loop.timebase.source != "stated":
            lines.append(f"The timebase is {findings.loop.timebase}.")
        return "\n".join(lines)

    def _margins_text(self) -> str:
        if not self.stable:
            lines = [f"not stable, so no margins. {self._findings.instability}"]
            if not self._findings.loop.delay:
                lines.append(_ADVICE)
            return "\n".join(lines)
        if not self.sharp:
            return _section("stable, with conservative margins from one disk for all loops", self._worst)
        if self._findings.inputs == 1:
            return _section("stable, with proved margins", self._worst)
        sections = [_section("stable, with proved margins; the worst of one loop at a time", self._worst)]
        sections += [_section(f"loop {i} alone", loop) for i, loop in enumerate(self.loops, 1)]
        sections.append(_section("all loops at once (conservative)", self.all_loops))
        return "\n".join(sections)


def _section(heading: str, margins: MarginSet | None) -> str:
    return f"{heading}:\n{indent(repr(margins), '  ')}"
