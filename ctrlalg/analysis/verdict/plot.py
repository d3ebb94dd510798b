"""Plots of eigenvalues and regions, after python-control's pole-zero maps. Nothing here is a proof."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import control
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ctrlalg.analysis.regions.inequality import Form, Inequality
from ctrlalg.analysis.verdict.critical_poles import poles_in_all
from ctrlalg.analysis.verdict.findings import Findings

_GRID = 200
_REGION_COLORS = ("#2e8b57", "#7b5ea7", "#c98a1b", "#3b8ea5")
_POLE_COLORS = {"inside": "#174a8b", "on the boundary": "#d97706", "outside": "#c01c28"}


class View(NamedTuple):
    """With a `sample_time`, z is drawn at log(z) / sample_time. `within` zooms in up to that modulus."""

    within: float | None = None
    sample_time: float | None = None

    @np.errstate(all="ignore")
    def drawn(self, z: complex) -> complex:
        return z if self.sample_time is None else complex(np.log(z) / self.sample_time)

    @np.errstate(all="ignore")
    def in_z_plane(self, points: np.ndarray) -> np.ndarray:
        return points if self.sample_time is None else np.exp(points * self.sample_time)


def plot_results(
    results: Sequence[Findings], ax: Axes | None, title: str | None, style: Mapping[str, Any]
) -> control.ControlPlot:
    """Draw one system in several regions."""
    return plot_systems([results], ax, title, style, View())


def plot_systems(
    systems: Sequence[Sequence[Findings]],
    ax: Axes | None,
    title: str | None,
    style: Mapping[str, Any],
    view: View,
) -> control.ControlPlot:
    """Each system comes with its findings in every region. Where it is not stable, that region is added."""
    ax = plt.gca() if ax is None else ax
    poles = [(view.drawn(complex(z)), z.place) for results in systems for z in poles_in_all(results)]
    poles = [(z, place) for z, place in poles if np.isfinite(z)]
    regions = {findings.region: findings for results in systems for findings in results}
    for results in systems:
        if (plain := results[0].in_timebase) is not None and not plain.stable:
            regions.setdefault(plain.region, plain)
    inequalities = [inequality for findings in regions.values() for inequality in findings.inequalities]
    shown = [z for z, _ in poles if view.within is None or abs(z) <= view.within]
    if view == View():
        shown += [z for inequality in inequalities for z in _boundary_points(inequality)]
    x, y = _window(np.array([0j, *shown]))
    handles: list[Artist] = []
    for index, result in enumerate(regions.values()):
        color = _REGION_COLORS[index % len(_REGION_COLORS)]
        depth = _depth(result.inequalities, view.in_z_plane(x + 1j * y[:, None]))
        if depth.max() > 0:
            ax.contourf(x, y, depth, [0, 2], colors=color, alpha=0.13)
        if depth.max() > 0 > depth.min():
            ax.contour(x, y, depth, [0], colors=color, linewidths=1)
        label = str(result.region)
        if len(label) >= 50:
            label = label[:46] + " ..."
        handles.append(Patch(facecolor=color, alpha=0.3, label=label))
    for axis_line in (ax.axhline, ax.axvline):
        axis_line(0, color="0.45", linewidth=0.6, linestyle=":")
    lines = np.empty((1, 1), dtype=object)
    lines[0, 0] = []
    for place, color in _POLE_COLORS.items():
        points = np.array([z for z, where in poles if where == place])
        if len(points):
            options: dict[str, Any] = {
                "marker": "x",
                "linestyle": "",
                "color": color,
                "label": f"poles {place}",
            }
            lines[0, 0] += ax.plot(points.real, points.imag, **options | dict(style))
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]), xlabel="Real", ylabel="Imaginary")
    if view == View() and any(inequality.kind in ("disk", "discrete_damping") for inequality in inequalities):
        ax.set_aspect("equal" if 1 / 3 < np.ptp(x) / np.ptp(y) < 3 else "auto")
    ax.set_title("Poles and region" if title is None else title, parse_math=False)
    legend = ax.legend(handles=handles + lines[0, 0], fontsize="small")
    return control.ControlPlot(lines, np.array([[ax]]), ax.figure, legend=legend)


def _boundary_points(inequality: Inequality) -> list[complex]:
    """Points of the boundary that the window should show."""
    values = [complex(M.balls(64)[0, 0]) for M in inequality.data]
    if inequality.kind == "disk":
        return [values[0] + values[1] * turn for turn in (1, 1j, -1, -1j)]
    if inequality.is_spiral:
        return [1, 1j, -1, -1j]
    return values if inequality.kind in ("left_of", "right_of") else []


def _window(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The grid along each axis of a view that shows the points."""
    points = points[np.abs(points) < 1e150]
    span = max(np.ptp(points.real), np.ptp(points.imag))
    span = span if span > 1e-150 else 2.0
    return _grid(points.real, span), _grid(points.imag, span)


def _grid(values: np.ndarray, span: float) -> np.ndarray:
    """The values with room around them, over at least half of the longer side."""
    room = max(0.12 * span, (0.5 * span - np.ptp(values)) / 2)
    return np.linspace(values.min() - room, values.max() + room, _GRID)


@np.errstate(all="ignore")
def _depth(inequalities: Sequence[Inequality], z: np.ndarray) -> np.ndarray:
    """A function between -1 and 1 that is positive inside."""
    values = []
    for inequality in inequalities:
        if inequality.is_spiral:
            zeta = complex(inequality.data[0].balls(64)[0, 0]).real
            values.append(np.tanh(np.exp(-zeta / np.sqrt(1 - zeta**2) * np.abs(np.angle(z))) - np.abs(z)))
            continue
        for form in [Form.of_map(*k) for k in inequality.maps] or inequality.forms:
            c = np.array([[complex(x) for x in row] for row in form.c.balls(64).tolist()])
            h = np.nan_to_num(np.polynomial.polynomial.polyval2d(z.conj(), z, c).real)
            values.append(h / (np.abs(h).max() or 1))
    return np.min(values, axis=0)
