"""The Bernstein test, against exact values, and on input that it must refuse."""

from math import prod

import numpy as np
import pytest
from flint import fmpq, fmpz_mat
from hypothesis import given, settings
from hypothesis import strategies as st

from ctrlalg.numerics.theorems.bernstein import is_positive_definite, lyapunov_holds, on_cell


def integers(value):
    return np.array(value, dtype=object)


def scalar_blocks(table):
    return {index: (integers([[int(c.real)]]), integers([[int(c.imag)]])) for index, c in table.items()}


def scalars(*values):
    return integers(values).reshape(-1, 1, 1)


HALF_PLANE = scalar_blocks({(0, 1): -1, (1, 0): -1})
DISK = scalar_blocks({(0, 0): 1, (1, 1): -1})
BIG = 10**30


@settings(max_examples=20, derandomize=True)
@given(st.lists(st.integers(-9, 9), min_size=12, max_size=12))
def test_coefficients_on_a_cell_give_the_same_values_up_to_one_positive_factor(entries):
    powers = integers(entries).reshape(3, 4)
    cell = (fmpq(-1, 3), fmpq(5, 2)), (fmpq(2, 7), fmpq(1))
    coefficients = on_cell(powers, cell)
    for t in [(fmpq(0), fmpq(1)), (fmpq(1, 3), fmpq(3, 5))]:
        point = [low + (high - low) * x for (low, high), x in zip(cell, t)]
        value = sum(powers[k] * prod(map(pow, point, k)) for k in np.ndindex(3, 4))
        basis = {
            k: prod(x**i * (1 - x) ** (n - i) for x, i, n in zip(t, k, (2, 3))) for k in np.ndindex(3, 4)
        }
        assert sum(coefficients[k] * b for k, b in basis.items()) == value * 6**2 * 7**3


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([[BIG, BIG], [BIG, BIG + 1]], True),
        ([[BIG, BIG], [BIG, BIG]], False),
        ([[BIG, BIG], [BIG, BIG - 1]], False),
        ([[-1, 0], [0, -1]], False),
        ([[1, 9], [0, 1]], False),
    ],
)
def test_definiteness_is_exact(rows, expected):
    assert is_positive_definite(fmpz_mat(rows)) == expected


def test_every_coefficient_counts():
    d, P = integers([1, 2, 1]), scalars(1)
    assert lyapunov_holds(HALF_PLANE, scalars(-1, -1, -1), d, P)
    assert not lyapunov_holds(HALF_PLANE, scalars(-1, 2, -1), d, P)  # Zero at t = 1/2.
    assert not lyapunov_holds(HALF_PLANE, scalars(-1, -1, 0), d, P)


def test_an_unstable_pole_is_not_proved_by_a_negative_P_or_denominator():
    assert not lyapunov_holds(HALF_PLANE, scalars(1, 1), integers([1, 1]), scalars(-1))
    assert not lyapunov_holds(HALF_PLANE, scalars(-1, -1), integers([1, -1]), scalars(1))


def test_the_denominator_scales_the_terms_of_lower_degree():
    shifted = scalar_blocks({(0, 0): -2, (0, 1): -1, (1, 0): -1})  # Re z < -1
    d = integers([BIG, BIG])
    assert lyapunov_holds(shifted, scalars(-2 * BIG, -BIG - 1), d, scalars(1))
    assert not lyapunov_holds(shifted, scalars(-2 * BIG, -BIG), d, scalars(1))
    assert lyapunov_holds(DISK, scalars(0, BIG - 1), d, scalars(1))
    assert not lyapunov_holds(DISK, scalars(0, BIG), d, scalars(1))


@pytest.mark.parametrize(("y", "expected"), [(BIG - 1, True), (BIG, False), (-2 * BIG, True)])
def test_a_complex_region_has_its_own_side(y, expected):
    turned = scalar_blocks({(0, 1): -1 + 1j, (1, 0): -1 - 1j})  # x + y < 0
    N = integers([[[-BIG, -y], [y, -BIG]]])
    assert lyapunov_holds(turned, N, integers([1]), integers([[[1, 0], [0, 1]]])) == expected
