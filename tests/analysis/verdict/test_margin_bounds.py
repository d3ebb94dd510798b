"""Each margin against exact rationals, for enclosures so wide that their far corners decide."""

import math
from fractions import Fraction as F

import pytest
import sympy
from flint import fmpq

import ctrlalg as ca
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue, RootBall
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.verdict.pole_margins import PoleBounds, margin_texts
from ctrlalg.reading.operands import Floats

CLOSE = fmpq(1, 10**6)


def box(x, y, radius):
    return Eigenvalue(1, "inside", RootBall((fmpq(x), fmpq(y)), (fmpq(radius), fmpq(radius))))


def test_the_worst_corners_of_a_continuous_pole():
    bounds = PoleBounds.of([box(-4, 3, 1), box(-5, 0, 0)], discrete=False)
    assert 3 - CLOSE < bounds.decay_rate <= 3
    assert 41 <= bounds.spectral_radius**2 < 41 + CLOSE  # At -5 + 4j.
    assert fmpq(3, 5) - CLOSE < bounds.damping <= fmpq(3, 5)  # At -3 + 4j.


@pytest.mark.parametrize("frequency", range(1, 9))
def test_the_damping_of_an_exact_pole_is_rounded_down(frequency):
    damping = PoleBounds.of([box(-1, frequency, 0)], discrete=False).damping
    assert 1 - fmpq(1, 10**30) < damping**2 * (1 + frequency**2) <= 1


@pytest.mark.parametrize(("x", "y"), [(4, 0), (7, 0), (0, 4), (4, 4), (-4, 0)])
def test_the_damping_of_a_discrete_pole_holds_at_every_corner(x, y):
    damping = PoleBounds.of([box(fmpq(x, 8), fmpq(y, 8), fmpq(1, 16))], discrete=True).damping
    corners = [sympy.log((2 * x + a + sympy.I * (2 * y + b)) / 16) for a in (1, -1) for b in (1, -1)]
    least = min((-sympy.re(s) / abs(s)).evalf(40) for s in corners)
    assert 0.6 * least < sympy.Rational(str(damping)) <= least


def test_a_ball_that_meets_the_axis_proves_no_decay():
    bounds = PoleBounds.of([box(-1, 0, 1), box(-5, 0, 0)], discrete=False)
    assert bounds.decay_rate is None and bounds.damping is None


def margins_all_equal_to(x):
    exact = fmpq(*x.as_integer_ratio())
    return PoleBounds(False, exact, exact, exact).margins(
        exact, PoleProblem("matrix", {"A": Floats.identity(1)})
    )


@pytest.mark.parametrize("x", [F(1, 10), F(1, 3), F(1, 10**400)])  # Their nearest doubles lie on both sides.
def test_floats_are_rounded_to_the_safe_side(x):
    margins = margins_all_equal_to(x)
    for below in (margins.decay_rate, margins.damping, margins.perturbation_radius):
        assert F(below) <= x < F(math.nextafter(below, 1))
    assert F(math.nextafter(margins.spectral_radius, 0)) < x <= F(margins.spectral_radius)


@pytest.mark.parametrize("x", [F(1, 3), F(2, 3), 1 - F(2, 3 * 10**9)])
def test_texts_are_rounded_to_the_safe_side(x):
    texts = margin_texts(margins_all_equal_to(x))
    assert x < F(texts.pop("spectral radius").removeprefix("at most ")) < min(1, x + F(1, 10**6))
    assert len(texts) == 3
    for text in texts.values():
        assert x - F(1, 10**6) < F(text.removeprefix("at least ")) < x


def test_the_radius_is_that_of_the_nearest_inequality():
    assert 0.9 < ca.stability([[-1]], "-100 < Re z < 0").margins.perturbation_radius < 1
