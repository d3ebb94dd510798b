"""The Nichols chart of a loop with its margins, after python-control's. Nothing here is a proof."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import control
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from ctrlalg.analysis.margins.bounds import Bounds, MarginSet, gain_words, in_doubles, shown
from ctrlalg.analysis.margins.traces import Trace
from ctrlalg.numerics.enclosures.interface import Array

_GAIN_COLOR, _PHASE_COLOR, _DISK_COLOR, _CRITICAL_COLOR = "#7b5ea7", "#2e8b57", "#c98a1b", "#c01c28"
# The view ends at this gain in decibels, up and down, unless a margin lies beyond.
_VIEW_DB = 60.0
# The mark of a gain margin that nothing limits runs out of the view, to here.
_OUT_OF_VIEW_DB = 1e4
_MOST_LABELS = 6
_CLOSED_LOOP_DB = np.array([-40.0, -20.0, -12.0, -6.0, -3.0, -1.0, 0.0, 1.0, 3.0, 6.0])


def draw_chart(
    traces: Sequence[Trace],
    worst: Bounds | None,
    ax: Axes | None,
    title: str | None,
    style: Mapping[str, Any],
) -> control.ControlPlot:
    """Draw the trace of each loop, and mark the `worst` margins. Those are None if the loop is not stable."""
    ax = plt.gca() if ax is None else ax
    margins = None if worst is None else in_doubles(worst)
    lines = np.empty(len(traces), dtype=object)
    for i, trace in enumerate(traces):
        options: dict[str, Any] = {}
        if 1 < len(traces) <= _MOST_LABELS:
            options["label"] = f"loop {i + 1}"
        if len(trace.gain) == 1:  # A static loop.
            options["marker"] = "o"
        lines[i] = ax.plot(trace.phase, trace.gain, **options | dict(style))
    phases, gains = map(np.concatenate, zip(*traces))
    is_drawn = np.isfinite(gains)
    centers = _set_view(ax, phases[is_drawn], gains[is_drawn], margins)
    _draw_grid(ax)
    ax.plot(centers, np.zeros(len(centers)), "+", color=_CRITICAL_COLOR, markersize=9, zorder=4)
    if margins is not None:
        _mark(ax, centers, margins)
    ax.set(xlabel="Phase [deg]", ylabel="Magnitude [dB]")
    if title is None:
        title = "Nichols chart with proved margins" if margins else "Nichols chart: the loop is not stable"
    ax.set_title(title, parse_math=False)
    has_labels = bool(ax.get_legend_handles_labels()[0])
    legend = ax.legend(fontsize="small") if has_labels else None
    return control.ControlPlot(lines, np.array([[ax]]), ax.figure, legend=legend)


def _gain_marks(margins: MarginSet) -> list[float]:
    """Return the gains in decibels that the extreme factors take to 0 dB."""
    low, high = margins.gain
    top = -20 * math.log10(low) if low > 0 else _OUT_OF_VIEW_DB
    bottom = -20 * math.log10(high) if high < math.inf else -_OUT_OF_VIEW_DB
    return [top, bottom]


def _set_view(ax: Axes, phases: Array, gains: Array, margins: MarginSet | None) -> Array:
    """Show the curves and the margins. Return the phases of the critical points in view."""
    marks = [x for x in _gain_marks(margins) if abs(x) < _OUT_OF_VIEW_DB] if margins else []
    bottom = min(max(gains.min(initial=0), -_VIEW_DB), -10, *marks)
    top = max(min(gains.max(initial=0), _VIEW_DB), 10, *marks)
    room = 0.06 * (top - bottom)
    seen = phases[(bottom - room <= gains) & (gains <= top + room)]
    reach = min(margins.phase_deg, 180) if margins else 45
    left = seen.min(initial=-180 - reach) - 15
    right = seen.max(initial=-180 + reach) + 15
    ax.set(xlim=(left, right), ylim=(bottom - room, top + room))
    ax.xaxis.set_major_locator(MultipleLocator(45 * math.ceil((right - left) / 450)))
    ax.yaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    first_turn, last_turn = math.ceil((left - 180) / 360), math.floor((right - 180) / 360)
    return 180.0 + 360 * np.arange(first_turn, last_turn + 1)


def _draw_grid(ax: Axes) -> None:
    """Draw python-control's contours of the closed loop, and keep the view."""
    view = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.dataLim.set_points(ax.viewLim.get_points().copy())  # The contours cover the data.
    gains, phases, gain_labels, _ = control.nichols_grid(_CLOSED_LOOP_DB, ax=ax, label_cl_phases=False)
    for contour in (*gains, *phases):
        contour.set(linewidth=0.7, zorder=0.5)
    for label in gain_labels:
        label.set(fontsize="x-small", zorder=0.5)
    ax.set(**view)


def _mark(ax: Axes, centers: Array, margins: MarginSet) -> None:
    """Around each critical point, draw the gains, the phases and the disk that no curve enters."""
    reach = min(margins.phase_deg, 180)
    disk_phase, disk_gain = _disk_outline(margins.disk)
    for center in centers:
        bar: dict[str, Any] = {"linewidth": 1.6, "markersize": 8, "zorder": 3}
        marks = [
            *ax.plot([center] * 2, _gain_marks(margins), color=_GAIN_COLOR, marker="_", **bar),
            *ax.plot([center - reach, center + reach], [0, 0], color=_PHASE_COLOR, marker="|", **bar),
            *ax.fill(center + disk_phase, disk_gain, color=_DISK_COLOR, alpha=0.25, linewidth=0),
        ]
    labels = f"gain {gain_words(margins)}", f"phase {shown(reach)} degrees", f"disk {shown(margins.disk)}"
    for mark, label in zip(marks, labels):
        mark.set_label(label)


def _disk_outline(disk: float) -> tuple[Array, Array]:
    """Return the outline of the factors ``(2 + d) / (2 - d)``, in degrees and decibels.

    A factor ``exp(u + iv)`` has ``|d / 2|^2 = (cosh u - cos v) / (cosh u + cos v)``.
    """
    square = min(disk / 2, 1e8) ** 2
    ratio = (1 - square) / (1 + square)
    extent = 2 * math.atanh(disk / 2) if disk < 2 else 40.0
    u = extent * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 601))
    v = np.degrees(np.arccos(np.clip(ratio * np.cosh(u), -1, 1)))
    return np.concatenate([v, -v[::-1]]), np.concatenate([u, u[::-1]]) * 20 / math.log(10)
