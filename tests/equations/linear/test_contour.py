"""Each bound behind the contour integral, against exact rationals."""

from itertools import product

import pytest
from flint import arb, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.linear.algorithms import contour
from ctrlalg.equations.linear.algorithms.contour import ContourValue
from ctrlalg.runtime.precision import precision


def rational(rows):
    return Matrix.from_rows(QQ, rows)


def sylvester(B, A, Q):
    return ContourValue(rational([[0, 1], [1, 0]]), rational(B), rational(A), rational(Q))


def upper(ball):
    return end_points(ball)[1]


@pytest.mark.parametrize(("width", "nodes"), [(1, 2), (1, 3), (2, 4), (5, 8)])
def test_the_trapezoid_error_covers_all_aliased_coefficients(width, nodes):
    q = fmpq(1, 2 ** (width * nodes))
    worst = 3 * (((1 + q) / (1 - q)) ** 2 - 1)
    with precision(64):
        assert worst <= upper(contour._trapezoid_error(arb(3), width, nodes)) <= 2 * worst


@pytest.mark.parametrize(
    "rows",
    [
        [[5]],
        [[1, 0], [0, -1]],
        [[0, 1], [0, 0]],
        [[0, 1, 0], [0, 0, 1], [0, 0, 0]],
        [[0, 1000], [0, fmpq(1, 2)]],
        [[0, 0], [0, 0]],
        [[0, 1, 0], [0, 0, 1], [0, 0, fmpq(1, 16)]],
    ],
)
def test_the_resolvent_bound_holds_on_the_annuli(rows):
    M = rational(rows)
    spectrum = M.charpoly().roots()
    inner, outer = fmpq(1, 1024), fmpq(1, 64)
    largest_sum = 0
    for root, _ in spectrum:
        steps = (inner, -inner, outer, -outer)
        scaled = [M.shifted(-root.as_rational() - step).inverse() * step for step in steps]
        largest_sum += max(abs(x) for R in scaled for x in R.entries())
    with precision(64):
        assert largest_sum <= upper(contour._resolvent_bound(M, spectrum, arb(inner), arb(outer)))


def test_clearance_is_measured_from_the_rim():
    with precision(64):
        found = contour._clearance(Algebraic.rational(0), Algebraic.rational(fmpq(1, 3)), arb(fmpq(1, 8)))
    true = fmpq(1, 3) - fmpq(1, 8)
    assert true - fmpq(1, 2**50) < end_points(found)[0] <= true


def test_the_bound_on_the_integrand_is_attained_by_a_scalar_equation():
    # |y + x| is least, 1/2, where both discs of radius 1/4 come nearest to zero.
    value = sylvester([[1]], [[0]], [[7]])
    with precision(64):
        bound = upper(value._bound(contour._Discs(-2, arb(fmpq(1, 2))), 3))
    assert 14 <= bound < 14 + fmpq(1, 2**20)


def test_the_bound_on_the_integrand_reaches_the_inner_circle():
    value = sylvester([[1, 1], [0, 1]], [[0]], [[0], [1]])
    inner = fmpq(1, 4) / 4**5
    # At y = 1 + inner and x = -1/4, the first entry of (y - 1) (yI - B)^-1 Q / (y + x).
    attained = 1 / inner / (fmpq(3, 4) + inner)
    with precision(64):
        assert attained <= upper(value._bound(contour._Discs(-2, arb(fmpq(1, 2))), 5))


@pytest.mark.parametrize(
    ("left", "right"),
    [([1, fmpq(1001, 1000)], [5]), ([5], [1, fmpq(1001, 1000)]), ([1, 3], [fmpq(-999, 1000), 7])],
)
def test_discs_are_disjoint_and_g_is_no_smaller_than_stated_on_them(left, right):
    B, A = (Matrix.diagonal(QQ, side).rows() for side in (left, right))
    discs = sylvester(B, A, [[1] * len(right)] * len(left))._discs()
    radius = fmpq(2) ** discs.exponent
    assert all(side[-1] - side[0] > 2 * radius for side in (left, right) if len(side) > 1)
    least = min(abs(y + x) for y, x in product(left, right)) - 2 * radius
    assert 0 < end_points(discs.least)[0] <= least


@pytest.mark.parametrize(("width", "nodes"), [(1, 2), (1, 4), (2, 3)])
def test_a_coarse_quadrature_still_holds_the_solution(width, nodes):
    # The zero of g lies just outside the discs, so the rule's error is far above the rounding errors.
    value = sylvester([[fmpq(9, 8)]], [[0]], [[1]])
    (ball,) = value._quadrature(contour._Discs(-1, arb(fmpq(1, 8))), width, nodes, 200).entries()
    low, high = end_points(ball.real)
    assert low <= fmpq(8, 9) <= high
    assert abs((low + high) / 2 - fmpq(8, 9)) > fmpq(1, 1000)
