"""Ranges and conditions are exact at, and right next to, the values where something happens."""

import pytest
import sympy

import ctrlalg as ca

s, k, a = sympy.symbols("s k a")


@pytest.mark.parametrize("middle", [sympy.Rational(1, 3), sympy.Rational(-5, 7)])
def test_a_range_far_narrower_than_doubles_resolve(middle):
    width = sympy.Rational(1, 10**40)
    found = ca.stable_range(s + 2 * width**2 - (k - middle) ** 2, k)
    assert isinstance(found, sympy.Interval) and found.is_open
    assert abs(sympy.N((found.end - middle) / width, 60) - sympy.sqrt(2)) < 1e-9


def test_a_pole_that_only_touches_the_boundary_leaves_a_gap():
    assert ca.stable_range(s + k**2, k) == sympy.S.Reals - sympy.FiniteSet(0)


def test_mirrored_poles_do_not_fail_in_a_region_with_two_positive_squares():
    # The region is |z| < 1 or |z| > 2. At k = 1/3 the poles k and 3 have h(u, v) = 0, but are inside.
    region = ca.Region.from_hermitian([[4, 0, 0], [0, -5, 0], [0, 0, 1]])
    assert sympy.Rational(1, 3) in ca.stable_range((s - k) * (s - 3), k, region)


def test_values_at_which_the_data_do_not_exist_are_left_out():
    A = sympy.Matrix([[-1, 1 / a], [0, -1]])
    assert 0 not in ca.stable_range(A, a)
    assert ca.stability_conditions(A) == [sympy.Ne(a, 0)]
