"""The poles that each solvent takes, in the complex plane. Importing this module loads Matplotlib."""

from __future__ import annotations

from itertools import islice

import matplotlib.pyplot as plt
import numpy as np
from control.exception import ControlArgument
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from ctrlalg.equations.results.family import family_value_of
from ctrlalg.equations.results.riccati import RiccatiSolution
from ctrlalg.equations.results.sources import SolventSource

# Solvents share their poles, so each is a ring of its own size; more rings cannot be told apart.
_RINGS = 10


def plot_poles(source: SolventSource, ax: Axes | None) -> Axes:
    families = source.families()
    isolated = list(islice(source.isolated(), _RINGS + 1))
    shown = isolated[: _RINGS - min(len(families), _RINGS // 2)]
    series = []
    for k, X in enumerate(shown):
        stabilizing = isinstance(X, RiccatiSolution) and X.is_stabilizing
        label = f"{k} (stabilizing)" if stabilizing else str(k)
        series.append((label, source.poles(X), "o"))
    for k, family in enumerate(families[: _RINGS - len(shown)]):
        series.append((f"family {k}", family_value_of(family).poles(), "s"))
    if series and all(poles is None for _, poles, _ in series):
        raise ControlArgument("the solutions of a linear equation have no poles to plot")
    ax = ax or plt.gca()
    if source.discrete:
        ax.add_patch(Circle((0, 0), 1, fill=False, color="0.6", linestyle=":"))
        ax.set_aspect("equal", adjustable="box")
    ax.axhline(0, color="0.85", linewidth=0.8, zorder=0)
    ax.axvline(0, color="0.6" if source.discrete is False else "0.85", linewidth=0.8, zorder=0)
    for k, (label, poles, marker) in enumerate(series):
        points = np.asarray([] if poles is None else poles, dtype=complex)
        size = 5 + 3.5 * k
        ax.plot(points.real, points.imag, marker, fillstyle="none", markersize=size, label=label)
    cut = len(series) < len(isolated) + len(families)
    subject = "Eigenvalues" if source.discrete is None else "Closed-loop poles"
    ax.set(xlabel="Real", ylabel="Imaginary")
    owners = f"the first {len(series)} solvents" if cut else "each solvent"
    ax.set_title(f"{subject} of {owners}")
    ax.margins(0.15)
    if series:
        legend = ax.legend(title="solvent", fontsize="small")
        for line in legend.get_lines():
            line.set_markersize(7)
    return ax
