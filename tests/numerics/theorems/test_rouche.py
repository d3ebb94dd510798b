"""Rouché's theorem, on balls with a member whose eigenvalues just leave the disks."""

import pytest
from flint import acb, arb, arb_mat, fmpq

from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.numerics.theorems.rouche import by_rouche, symmetrized
from ctrlalg.runtime.precision import precision


def with_unit_disks(rows):
    return by_rouche(arb_mat(rows), None, 128, lambda z: arb(2 * len(rows)))


def test_a_scalar_ball_must_fit_in_its_disk():
    assert with_unit_disks([[arb(5, 0.99)]]) == [5]
    assert with_unit_disks([[arb(5, 1.01)]]) is None


def test_the_other_root_is_measured_from_the_near_side_of_the_circle():
    # The member with -3 has the eigenvalues -1 and 1, on the circles around -2 and 2.
    assert with_unit_disks([[2, 1], [arb(0, 2.99), -2]]) is not None
    assert with_unit_disks([[2, 1], [arb(0, 3.01), -2]]) is None


def test_the_difference_is_bounded_on_the_circle_and_not_at_its_center():
    assert with_unit_disks([[arb(0, 0.99), 0], [0, 0]]) == [0, 0]
    assert with_unit_disks([[arb(0, 1.01), 0], [0, 0]]) is None


@pytest.mark.parametrize("seed", range(4))
def test_a_jordan_block_of_a_pencil_is_located(maker, seed):
    make, value, tolerance = maker(seed), fmpq(1, 3), fmpq(1, 2**40)
    make.is_complex = False
    T, E = make.invertible(3).real, make.invertible(3).real
    F = T.solve(type(T)([[value, 1, 0], [0, value, 1], [0, 0, value]]) * T)
    with precision(256):
        roots = by_rouche(arb_mat(E * F), arb_mat(E), 256, lambda z: arb(tolerance))
    assert len(roots) == 3
    assert all((dyadic(z.real) - value) ** 2 + dyadic(z.imag) ** 2 <= tolerance**2 for z in roots)


def test_symmetry_moves_no_root_by_more_than_four_tolerances():
    def symmetric(*roots):
        return symmetrized([acb(z) for z in roots], lambda z: arb(1))

    assert symmetric(3.9j) == [0]
    assert symmetric(4.1j) is None
    assert symmetric(10j, 3.9 - 9.9j) == [acb(10j), acb(-10j)]
    assert symmetric(10j, 4.1 - 9.9j) is None
