"""The Nichols chart of a loop with its margins, after python-control's. Nothing here is a proof."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import control
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from ctrlalg.analysis.frequency.response import Response
from ctrlalg.analysis.frequency.search import Approximation
from ctrlalg.analysis.margins.bounds import Bounds, MarginSet, in_doubles, shown, worst_of
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.enclosures.in_doubles import DoubleEnclosure
from ctrlalg.numerics.enclosures.interface import Array, powers_of_two
from ctrlalg.systems.realization import Realization

_GAIN_COLOR, _PHASE_COLOR, _DISK_COLOR, _CRITICAL_COLOR = "#7b5ea7", "#2e8b57", "#c98a1b", "#c01c28"
_GRID = 200
_MOST_ADDED = 3000
_MOST_HALVINGS = 36
# A step along the curve changes log L by at most this, where it can.
_STEP = 0.08
# The view ends at this gain in decibels, up and down, unless a margin lies beyond.
_VIEW_DB = 60.0
_MOST_LABELS = 6
_CLOSED_LOOP_DB = np.array([-40.0, -20.0, -12.0, -6.0, -3.0, -1.0, 0.0, 1.0, 3.0, 6.0])


def plot_loops(
    T: Realization,
    loops: Sequence[Bounds] | None,
    ax: Axes | None,
    title: str | None,
    style: Mapping[str, Any],
) -> control.ControlPlot:
    """Draw each loop of the complementary sensitivity T. `loops` is None if that is not stable."""
    ax = plt.gca() if ax is None else ax
    inputs = T.D.shape[0]
    worst = None if loops is None else in_doubles(worst_of(list(loops)))
    lines = np.empty(inputs, dtype=object)
    curves = [_chart_coordinates(L) for L in _curves(T)]
    for i, (phase, gain) in enumerate(curves):
        options: dict[str, Any] = {"label": f"loop {i + 1}"} if 1 < inputs <= _MOST_LABELS else {}
        if not T.order:
            options["marker"] = "o"
        lines[i] = ax.plot(phase, gain, **options | dict(style))
    phases, gains = map(np.concatenate, zip(*curves))
    centers = _set_view(ax, phases, gains, worst)
    _draw_grid(ax)
    ax.plot(centers, np.zeros(len(centers)), "+", color=_CRITICAL_COLOR, markersize=9, zorder=4)
    if worst is not None:
        _mark(ax, centers, worst)
    ax.set(xlabel="Phase [deg]", ylabel="Magnitude [dB]")
    if title is None:
        title = "Nichols chart with proved margins" if worst else "Nichols chart: the loop is not stable"
    ax.set_title(title, parse_math=False)
    legend = ax.legend(fontsize="small") if ax.get_legend_handles_labels()[0] else None
    return control.ControlPlot(lines, np.array([[ax]]), ax.figure, legend=legend)


def _curves(T: Realization) -> Array:
    """Return a row for each loop ``L = T[i, i] / (1 - T[i, i])``, with its values at rising frequencies."""
    with proof_context():
        if not T.order:
            entries = DoubleEnclosure.of(T.D).mid.diagonal().astype(complex)
            return (entries / (1 - entries))[:, None]
        response = Response(T)
        system, scale = Approximation(response), powers_of_two(response.exponent)

        def values(points: Array) -> Array:
            entries = scale * np.array([system.response(t).diagonal() for t in points]).T
            return entries / (1 - entries)

        # A resonance of L lies at a pole of that loop when it is open, and one of T at its own poles.
        A, B, C, D = system.matrices
        poles = [system.poles]
        for i in range(len(D)):
            opened = A + np.outer(B[:, i], C[i]) * (scale / ((1 - scale * D[i, i]) or 1))
            poles.append(np.linalg.eigvals(np.nan_to_num(opened)))
        return _refined(values, _first_points(np.concatenate(poles), T.discrete))


def _first_points(poles: Array, discrete: bool) -> Array:
    """Return a grid, and points across each resonance, however thin."""
    sizes = np.abs(poles)
    sizes = np.append(sizes[sizes > sizes.max() * 1e-12], [1.0] if discrete or not sizes.any() else [])
    grid = np.geomspace(sizes.min() / 1000, sizes.max() * 1000, _GRID)
    sharp = poles[poles.imag > 10 * np.abs(poles.real)]
    widths = np.maximum(np.abs(sharp.real), sharp.imag * 1e-13)
    across = sharp.imag[:, None] + widths[:, None] * np.array([-4, -1, -0.3, 0.3, 1, 4])
    return np.unique(np.concatenate([grid, across.ravel()]))


def _refined(values: Callable[[Array], Array], points: Array) -> Array:
    """Halve the steps along which a loop changes much, the longest first."""
    L, most = values(points), len(points) + _MOST_ADDED
    for _ in range(_MOST_HALVINGS):
        steps = np.nan_to_num(np.abs(np.log(L[:, 1:] / L[:, :-1])), posinf=0)
        is_visible = np.abs(np.log10(np.abs(L))) < 8  # Beyond, rounding errors would be traced.
        steps = (steps * (is_visible[:, 1:] | is_visible[:, :-1])).max(axis=0)
        steps[np.diff(points) < 1e-14 * points[1:]] = 0
        longest = np.argsort(-steps)[: most - len(points)]
        longest = longest[steps[longest] > _STEP]
        if not len(longest):
            break
        added = np.sqrt(points[longest] * points[longest + 1])
        points, order = np.unique(np.concatenate([points, added]), return_index=True)
        L = np.hstack([L, values(added)])[:, order]
    return L


def _chart_coordinates(L: Array) -> tuple[Array, Array]:
    """Return degrees and decibels. The curve comes nearest to -1 between -360 and 0 degrees."""
    L = L[np.isfinite(L) & (L != 0)]
    if not len(L):
        return np.zeros(0), np.zeros(0)
    turns = np.diff(np.degrees(np.unwrap(np.angle(L))))
    # The phase jumps by half a turn at an undamped pole or zero: down at a pole, as with a little damping.
    turns = np.where(np.abs(turns) > 170, (turns % 360) - 360 * (np.abs(L[1:]) > 1), turns)
    phase = np.degrees(np.angle(L[0])) + np.concatenate([[0], np.cumsum(turns)])
    phase -= 360 * math.ceil(phase[np.argmin(np.abs(np.log(-L)))] / 360)
    return phase, 20 * np.log10(np.abs(L))


def _gain_marks(margins: MarginSet) -> list[float]:
    """Return the gains in decibels that the extreme factors take to 0 dB."""
    return [-20 * math.log10(f) if 0 < f < math.inf else math.copysign(1e4, 1 - f) for f in margins.gain]


def _set_view(ax: Axes, phases: Array, gains: Array, margins: MarginSet | None) -> Array:
    """Show the curves and the margins. Return the phases of the critical points in view."""
    marks = [x for x in _gain_marks(margins) if abs(x) < 1e4] if margins else []
    bottom = min(max(gains.min(initial=0), -_VIEW_DB), -10, *marks)
    top = max(min(gains.max(initial=0), _VIEW_DB), 10, *marks)
    room = 0.06 * (top - bottom)
    seen = phases[(bottom - room <= gains) & (gains <= top + room)]
    reach = min(margins.phase_deg, 180) if margins else 45
    left, right = seen.min(initial=-180 - reach) - 15, seen.max(initial=-180 + reach) + 15
    ax.set(xlim=(left, right), ylim=(bottom - room, top + room))
    ax.xaxis.set_major_locator(MultipleLocator(45 * math.ceil((right - left) / 450)))
    ax.yaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    return 180.0 + 360 * np.arange(math.ceil((left - 180) / 360), math.floor((right - 180) / 360) + 1)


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
    low, high = margins.gain
    reach = min(margins.phase_deg, 180)
    gain_label = f"gain {shown(low, upwards=True)} to {shown(high)}"
    disk_phase, disk_gain = _disk_outline(margins.disk)
    for center in centers:
        bar: dict[str, Any] = {"linewidth": 1.6, "markersize": 8, "zorder": 3}
        marks = [
            *ax.plot([center] * 2, _gain_marks(margins), color=_GAIN_COLOR, marker="_", **bar),
            *ax.plot([center - reach, center + reach], [0, 0], color=_PHASE_COLOR, marker="|", **bar),
            *ax.fill(center + disk_phase, disk_gain, color=_DISK_COLOR, alpha=0.25, linewidth=0),
        ]
    labels = gain_label, f"phase {shown(margins.phase_deg)} deg", f"disk {shown(margins.disk)}"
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
