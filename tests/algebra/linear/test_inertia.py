"""Inertia from balls must hold for every member, or be refused."""

import pytest
from flint import acb_mat, arb, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.inertia import ball_inertia, inertia
from ctrlalg.algebra.linear.matrices import Matrix


def test_a_pivot_that_may_be_zero_is_refused():
    assert ball_inertia(acb_mat([[arb(1, 0.99)]]), 64) == (1, 0, 0)
    assert ball_inertia(acb_mat([[arb(1, 1)]]), 64) is None


def test_a_pair_that_may_be_definite_is_refused():
    def pair(radius):
        return acb_mat([[arb(0, radius), 1], [1, arb(0, radius)]])

    assert ball_inertia(pair(0.99), 64) == (1, 0, 1)
    assert ball_inertia(pair(1.01), 64) is None


@pytest.mark.parametrize("bits", [40, 500, 3000])
@pytest.mark.parametrize(("sign", "expected"), [(1, (2, 0, 0)), (0, (1, 1, 0)), (-1, (1, 0, 1))])
def test_a_nearly_singular_matrix(bits, sign, expected):
    corner = fmpq(1, 3) + fmpq(sign, 2**bits)
    assert inertia(Matrix.from_rows(QQ, [[3, 1], [1, corner]])) == expected
