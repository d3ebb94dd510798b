"""The side of a boundary is exact, however near to it a number lies."""

import pytest
import sympy
from flint import fmpq, fmpq_poly

import ctrlalg as ca
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.analysis.regions.boundary import boundary_point
from ctrlalg.analysis.regions.inequality import forms_of
from ctrlalg.analysis.regions.region import inequalities_of
from ctrlalg.analysis.regions.sides import side_of

TINY = fmpq(1, 10**200)


def roots(*coefficients):
    return Algebraic.conjugates(fmpq_poly(list(coefficients)))


def forms(region):
    return forms_of(inequalities_of(region))


@pytest.mark.parametrize("side", [1, 0, -1])
@pytest.mark.parametrize("trace", [fmpq(1, 3), fmpq(2, 7), fmpq(-9, 11), fmpq(5, 13)])
def test_roots_next_to_the_unit_circle(trace, side):
    for root in roots(1 - side * TINY, -trace, 1):  # The first coefficient is |z|^2.
        assert side_of(root, forms(ca.Region.disk())) == side
        assert side_of(root, forms(ca.Region.from_hermitian([[-1, 0], [0, 1]]))) == -side


def test_the_conjugate_of_an_irrational_boundary_is_no_boundary():
    [form] = forms(ca.Region.half_plane(sympy.sqrt(2)))
    negative, positive = sorted(roots(-2, 0, 1))
    assert boundary_point(negative, form) is None
    assert boundary_point(positive, form) is not None


def test_boundary_points_at_the_same_height_are_told_apart():
    [form] = forms(ca.Region.from_hermitian([[2, 0], [0, -1]]))
    for root in roots(-2, 0, 1):
        assert boundary_point(root, form).ball(64).overlaps(root.ball(64))
