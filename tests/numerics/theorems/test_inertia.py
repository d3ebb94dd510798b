"""The inertia theorem counts only what holds for every member of its enclosures."""

import numpy as np
import pytest

from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.theorems.inertia import count_by_inertia, positive_count


def test_a_residual_that_is_not_definite_proves_nothing():
    # A = [1 c; 0 1] and P = I give the residual [2 c; c 2], which is definite for c < 2.
    def count(c):
        return count_by_inertia(DoubleEnclosure.identity(2), DoubleEnclosure.exact([[2, c], [c, 2]]))

    assert count(2 - 2.0**-40) == 2
    assert count(2.0) is None


@pytest.mark.parametrize("sign", [1, -1])
def test_an_enclosure_with_a_singular_member_has_no_count(sign):
    def count(radius):
        return positive_count(DoubleEnclosure(np.diag([sign, -sign * 1.0]), np.diag([radius, 0])))

    assert count(0.4) == 1
    assert count(1.0) is None


@pytest.mark.parametrize("seed", range(12))
def test_the_count_is_that_of_a_congruent_diagonal_matrix(maker, seed):
    make = maker(seed)
    T, signs = make.invertible(4), make.rng.choice([-1, 1], 4).tolist()
    regular, singular = (T.H @ make.diagonal(values) @ T for values in (signs, [0, *signs[1:]]))
    assert positive_count(DoubleEnclosure.exact(regular.floats())) == signs.count(1)
    assert positive_count(DoubleEnclosure.exact(singular.floats())) is None
