"""Margins lie on the safe side of the truth, and near it."""

import math
from fractions import Fraction as F

import control
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca


def test_known_margins():
    margins = ca.stability([[-3, 4], [-4, -3]]).margins
    assert 3 - 1e-14 < margins.decay_rate <= 3
    assert 5 <= margins.spectral_radius < 5 + 1e-14
    assert 0.6 - 1e-14 < F(margins.damping) <= F(3, 5)
    assert 2.7 < margins.perturbation_radius < 3
    assert not margins.below_rounding
    assert ca.stability([[3]]).margins is None


def test_discrete_margins():
    sys = control.ss([[0.5, 0.5, 0], [-0.5, 0.5, 0], [0, 0, 0]], np.ones((3, 1)), np.ones(3), 0, 0.1)
    margins, pole = ca.stability(sys).margins, np.log(0.5 + 0.5j)
    assert margins.decay_rate is None
    assert F(margins.spectral_radius) ** 2 > F(1, 2) and math.isclose(margins.spectral_radius, 0.5**0.5)
    assert math.isclose(margins.damping, -pole.real / abs(pole))
    assert ca.stability([[0, 1], [0, 0]], "unit-disk").margins.spectral_radius == 0


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["lhp", "disk(-4, 3.9)", "damping(0.6)"]))
def test_the_radius_is_below_the_distance_to_the_boundary(seed, region):
    A = np.random.default_rng(seed).uniform(-0.7, 0.7, (3, 3)) - 4 * np.eye(3) + 2 * np.eye(3, k=1)
    t = np.linspace(-8, 8, 1601)
    boundary = {"l": 1j * t, "di": -4 + 3.9 * np.exp(1j * t), "da": -0.6 * abs(t) + 0.8j * t}
    points = next(z for start, z in boundary.items() if region.startswith(start))
    distance = np.linalg.svd(points[:, None, None] * np.eye(3) - A, compute_uv=False).min()
    radius = ca.stability(A, region).margins.perturbation_radius
    assert 0.7 * distance < radius < distance


def test_a_radius_below_the_rounding_is_said():
    result = ca.stability([[-0.4, 0.1, 0.3], [0.1, -0.8, 0.7], [0.3, 0.7, -1.0]], floats="binary")
    assert (
        result.margins.below_rounding and 0 < result.margins.perturbation_radius <= result.margins.decay_rate
    )
    assert "below the rounding of the data" in repr(result)


def test_margins_beyond_the_range_of_doubles():
    tiny, huge = (ca.stability([[x]]).margins for x in ("-1e-400", "-1e400"))
    assert tiny.decay_rate == 0 < tiny.spectral_radius and "1e-400" in repr(tiny)
    assert huge.decay_rate > 1e308 and huge.spectral_radius == math.inf


def test_a_singular_pair_has_no_radius():
    assert ca.stability((-np.eye(2), np.diag([1, 0]))).margins.perturbation_radius is None


def test_an_offender_shows_the_digits_that_matter():
    (z,) = ca.stability([[1 + F(1, 10**30)]], "unit-disk").offenders
    assert repr(z) == "1.000000000000000000000000000001: outside"
    assert z.enclosure.real > 1


@pytest.mark.parametrize("region", ["damping(0.5) & |z| < 9", "k([1, 0, -2], [1, 3])", "lmi([[1]], [[1]])"])
def test_plots_follow_python_control(region):
    figure, ax = plt.subplots()
    plot = ca.stability([1, 1, -2, 0], region).plot(ax=ax, title="cost $5 or $^", markersize=9)
    figure.canvas.draw()
    assert isinstance(plot, control.ControlPlot) and plot.axes[0, 0] is ax and plot.figure is figure
    assert sorted(x for line in plot.lines[0, 0] for x in line.get_xdata()) == [-2, 0, 1]
    assert {(line.get_marker(), line.get_markersize()) for line in plot.lines[0, 0]} == {("x", 9)}
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("Real", "Imaginary", "cost $5 or $^")
    plt.close(figure)


def test_a_spectral_radius_near_1_is_printed_below_1():
    margins = ca.stability([["0.999999987654"]], "unit-disk").margins
    assert "spectral radius: at most 0.9999999877\n" in repr(margins)
