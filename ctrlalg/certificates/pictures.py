"""The pictures of a report, as SVG in base 64. The same data give the same bytes."""

from __future__ import annotations

import base64
import io
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from ctrlalg.analysis.margins.findings import LoopFindings
from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.analysis.verdict.findings import Findings
from ctrlalg.analysis.verdict.plot import View, plot_systems
from ctrlalg.certificates.verifier.wording import loop_words, signal_kind

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes

# The style sheet gives every picture this shape.
_SIZE = (8.6, 3.8)
_LONGEST_LABEL = 44
# Latin, Greek and Cyrillic. Matplotlib's font lacks many other scripts, and it may not join or reorder them.
_DRAWABLE = re.compile("[ -~\u00a1-\u024f\u0391-\u03c9\u0400-\u045f]*")
_STYLE_LOCK = threading.Lock()


@contextmanager
def _figure() -> Iterator[Figure]:
    """In Matplotlib's default style, whatever the user's is. Without a salt, an SVG has random names."""
    with _STYLE_LOCK, matplotlib.style.context(["default", {"svg.hashsalt": "ctrlalg"}]):
        yield Figure(figsize=_SIZE, layout="constrained")


def _encoded(figure: Figure, legend: Legend | None) -> str:
    """With the legend below the axes, where it hides nothing."""
    if legend is not None:
        legend.remove()
        names = [text.get_text() for text in legend.get_texts()]
        columns = 3 if max(map(len, names)) > 24 else 5
        handles = [handle for handle in legend.legend_handles if handle is not None]
        legend = figure.legend(
            handles, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    stream = io.BytesIO()
    figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return base64.b64encode(stream.getvalue()).decode()


def nichols_chart(margins: LoopFindings, point: Record) -> str:
    """The curves are named as in the table of the certificate's `point`."""
    with _figure() as figure:
        legend = margins.plot(figure.subplots(), "").legend
        texts = [] if legend is None else legend.get_texts()
        for index, text in enumerate(text for text in texts if text.get_text().startswith("loop ")):
            name = loop_words(point, index)
            is_drawable = len(name) <= _LONGEST_LABEL and _DRAWABLE.fullmatch(name)
            text.set_text(name if is_drawable else f"{signal_kind(point)} {index + 1}")
        return _encoded(figure, legend)


def box_map(draw: Callable[[Axes], control.ControlPlot]) -> str:
    with _figure() as figure:
        return _encoded(figure, draw(figure.subplots()).legend)


def pole_map(systems: Sequence[Sequence[Findings]]) -> str:
    """Each system comes with its findings in every region."""
    views = _views(systems)
    with _figure() as figure:
        for ax, (title, view) in zip(figure.subplots(1, len(views), squeeze=False)[0], views.items()):
            legend = plot_systems(systems, ax, title if len(views) > 1 else "", {}, view).legend
            legend.set_visible(False)
        return _encoded(figure, legend)


@np.errstate(all="ignore")
def _views(systems: Sequence[Sequence[Findings]]) -> dict[str, View]:
    """Poles that crowd at s = 0, or at z = 1, get further panels. Sampled ones are spread out by log z."""
    poles = np.array([complex(z) for results in systems for z in results[0].eigenvalues])
    views = {"All poles": View()}
    timebases = {(results[0].discrete, results[0].system.dt) for results in systems}
    sample_time = None
    if any(discrete for discrete, _ in timebases):
        if not np.any((poles != 1) & (np.abs(poles - 1) < 0.25)):
            return views
        sample_time = 1.0 if len(timebases) > 1 else float(systems[0][0].system.dt or 1)
        poles = np.log(poles) / sample_time
        views["As s = log(z) / dt" if sample_time != 1 else "As s = log(z)"] = View(None, sample_time)
    moduli = np.abs(poles[np.isfinite(poles)])
    if np.any((moduli > 0) & (moduli < moduli.max(initial=0) / 8)):
        middle = np.sqrt(moduli[moduli > 0].min()) * np.sqrt(moduli.max())
        slow = 1.001 * moduli[moduli <= middle].max()
        views["Slow poles"] = View(slow, sample_time)
    return views
