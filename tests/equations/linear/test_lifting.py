"""The guards that keep the arithmetic of the lifting algorithm exact."""

import numpy as np
import pytest
from flint import fmpz, fmpz_mat

from ctrlalg.equations.linear.algorithms import lifting
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.reading.linear_equation import read_linear


def division_by(a):
    """The long division for the scalar equation 2 a x = c."""
    return lifting._Division(PencilForm.of(read_linear(False, [[a]], [[1]])))


def test_a_quotient_is_returned_only_if_nothing_remains():
    assert division_by(3).run([fmpz(6 * 10**30)], 2) == [10**30]
    assert division_by(3).run([fmpz(6 * 10**30 + 1)], 2) is None


def test_a_digit_too_large_for_exact_products_is_refused():
    division = division_by(3)
    division.guess = lambda value: np.array([[2.0**20 + 1]])
    assert division.step(np.zeros((division.length, 1, 1)), np.zeros((1, 1))) is None


def test_the_top_of_a_remainder_is_never_shifted_out():
    division = division_by(3)
    remainder = np.zeros((division.length, 1, 1))
    remainder[-1] = 1
    assert division.step(remainder, np.zeros((1, 1))) is None


def test_the_limits_keep_every_sum_of_products_exact():
    largest = lifting._SPILL * int(lifting._BASE) ** 2 * lifting._LONGEST_DATA * lifting._LARGEST_ORDER
    assert 2 * largest < 2**53
    with pytest.raises(OverflowError):
        lifting._matrix_words(fmpz_mat([[2 ** (16 * lifting._LONGEST_DATA)]]))
