"""The shortcuts of `multiply` give the product itself."""

import numpy as np
import pytest

from ctrlalg.numerics.enclosures.digit_arithmetic import multiply


@pytest.mark.parametrize("left_unit", [1, 1 + 1j])
@pytest.mark.parametrize("right_unit", [1, 2 - 1j])
def test_a_factor_that_is_diagonal_or_nearly_so(left_unit, right_unit):
    rng = np.random.default_rng(0)
    left = rng.integers(-9, 9, (50, 50)) * 1.0 * left_unit
    right = np.diag(rng.integers(-2, 3, 50)) * 1.0 * right_unit
    assert (multiply(left, right, 1) == left @ right).all()
    right[20, 30] = 1
    assert (multiply(left, right, 1) == left @ right).all()
    assert (multiply(left.T, right.T, 1) == left.T @ right.T).all()
