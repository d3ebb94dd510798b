"""The map of a box of one or two parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import control
import matplotlib.pyplot as plt
import numpy as np
from control.exception import ControlArgument
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from ctrlalg.analysis.parameters.boxes.box import Box, Point
from ctrlalg.analysis.parameters.boxes.cell_map import CellMap
from ctrlalg.analysis.verdict.box_findings import BoxFindings
from ctrlalg.numerics.theorems.bernstein import Cell

# In the order of a CellMap. They differ in lightness too, for readers who confuse red and green.
_COLORS = {"proved": "#8fd0ae", "failing": "#cf5c60", "undecided": "#e3e3e3"}


def free_axes(box: Box) -> list[int]:
    """The parameters whose ends differ. A map needs one or two."""
    return [axis for axis, (low, high) in enumerate(box.cell) if low < high]


def plot_box(
    findings: BoxFindings, ax: Axes | None, title: str | None, style: Mapping[str, Any]
) -> control.ControlPlot:
    """Map where the poles are inside the region."""
    title = f"Poles in {findings.region}" if title is None else title
    return plot_map(findings.box, lambda: findings.cell_map, findings.answer.counterexample, ax, title, style)


def plot_map(
    box: Box,
    find_cells: Callable[[], CellMap],
    point: Point | None,
    ax: Axes | None,
    title: str,
    style: Mapping[str, Any],
) -> control.ControlPlot:
    """Draw the cells, and a cross at the `point` that fails. They are found only if the box can be drawn."""
    axes = free_axes(box)
    if len(axes) not in (1, 2):
        raise ControlArgument(
            f"a map needs one or two parameters that vary, not {len(axes)}; give the others equal ends"
        )
    cell_map = find_cells()
    ax = plt.gca() if ax is None else ax
    handles: list[Artist] = []
    for (label, color), cells in zip(_COLORS.items(), cell_map):
        if cells:
            outlines = [_outline(cell, axes) for cell in cells]
            ax.add_collection(PolyCollection(outlines, facecolor=color, edgecolor="white", linewidth=0.3))
            handles.append(Patch(facecolor=color, label=label))
    lines = np.empty((1, 1), dtype=object)
    lines[0, 0] = []
    if point is not None:
        x, y = [*(float(point[axis]) for axis in axes), 0.5][:2]
        options: dict[str, Any] = {"marker": "x", "linestyle": "", "color": "black", "clip_on": False}
        options |= {"label": "counterexample", **style}
        lines[0, 0] = ax.plot(x, y, **options)
    (left, bottom), _, (right, top), _ = _outline(box.cell, axes)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set_xlabel(box.names[axes[0]], parse_math=False)
    if len(axes) == 2:
        ax.set_ylabel(box.names[axes[1]], parse_math=False)
    else:
        ax.set_yticks([])
    ax.set_title(title, parse_math=False)
    legend = ax.legend(handles=handles + lines[0, 0], fontsize="small", loc="upper right")
    return control.ControlPlot(lines, np.array([[ax]]), ax.figure, legend=legend)


def _outline(cell: Cell, axes: Sequence[int]) -> list[tuple[float, float]]:
    left, right = map(float, cell[axes[0]])
    bottom, top = map(float, cell[axes[1]]) if len(axes) == 2 else (0.0, 1.0)
    return [(left, bottom), (right, bottom), (right, top), (left, top)]
