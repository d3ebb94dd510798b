import control as ct
import numpy as np
import pytest
from matplotlib.figure import Figure

import ctrlalg as ca


def drawn(L, **options):
    ax = Figure().subplots()
    return ca.loop_margins(L).plot(ax=ax, **options), ax


@pytest.mark.parametrize("L", [ct.tf(2, [1, 3, 3, 1]), ct.tf(0.25, [1, -1.5, 0.5], 0.1)])
def test_the_curve_touches_the_marks_of_its_margins(L):
    plot, ax = drawn(L, color="black", title="$5")
    (curve,) = plot.lines[0]
    assert isinstance(plot, ct.ControlPlot) and curve.get_color() == "black" and ax.get_title() == "$5"
    marks = {line.get_label().split()[0]: line.get_xydata() for line in ax.lines}
    for end in (marks["gain"][1], marks["phase"][1]):
        assert np.linalg.norm(curve.get_xydata() - end, axis=1).min() < 2.5


def test_a_needle_is_drawn_whole():
    plot, _ = drawn(ct.tf(1, [1, 1, 0]) + ct.tf(2.5e-9, [1, 1e-10, 25]))
    phase, gain = plot.lines[0][0].get_data()
    assert gain[np.abs(phase + 60) < 20].max() == pytest.approx(20 * np.log10(5), abs=0.5)
    assert np.abs(np.diff(phase)).max() < 5


def test_several_static_and_unstable_loops_are_drawn():
    plot, _ = drawn(ct.ss(-np.eye(2), np.eye(2), [[1, 2], [0, 3]], 0))
    assert [line.get_label() for (line,) in plot.lines] == ["loop 1", "loop 2"]
    plot, _ = drawn(ct.tf(10, 1))
    assert plot.lines[0][0].get_ydata() == pytest.approx([20])
    plot, ax = drawn(ct.tf(8, [1, 3, 3, 1]))
    assert "not stable" in ax.get_title() and plot.legend is None
    plot, _ = drawn(ct.ss(-1, 1, 0, 0))
    assert not len(plot.lines[0][0].get_xdata())
