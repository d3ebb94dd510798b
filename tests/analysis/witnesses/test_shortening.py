"""The exact rounding of a witness and the one in float64 follow one rule."""

import numpy as np
import pytest
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.witnesses.shortening import roundings, roundings_in_doubles
from ctrlalg.reading.operands import Floats

# The entries off the diagonal are rounded relative to 100, the geometric mean of the diagonal's sizes.
P = np.array([[12345.0, 17.89], [17.89, 1.2345]])
TWO_DIGITS = [[12000, 20], [20, fmpq(6, 5)]]


def test_the_digits_of_a_hermitian_matrix_count_from_its_diagonal():
    expected = Matrix.from_rows(QQ, TWO_DIGITS)
    assert next(roundings(Floats(P).exact, hermitian=True)) == expected
    assert next(roundings_in_doubles(P, [2])).exact() == expected


def test_the_digits_of_another_matrix_count_from_the_largest_entry_of_each_row():
    assert next(roundings(Floats(P).exact, hermitian=False)) == Matrix.from_rows(QQ, [[12000, 0], [18, 1]])


@pytest.mark.parametrize("seed", range(5))
def test_roundings_stay_hermitian_and_near_whatever_the_units_of_the_states(seed):
    rng = np.random.default_rng(seed)
    factor = (rng.standard_normal((4, 4)) + 1j * rng.standard_normal((4, 4))) * 10.0 ** rng.integers(-9, 9, 4)
    M = factor.conj().T @ factor
    M = (M + M.conj().T) / 2
    scales = np.sqrt(np.outer(M.diagonal(), M.diagonal()).real)
    exact = next(roundings(Floats(M).exact, hermitian=True, digits=4))
    for short in (exact, next(roundings_in_doubles(M, [4])).exact()):
        assert short == short.H
        near = np.array([[complex(z) for z in row] for row in short.balls(64).tolist()])
        assert (np.abs(near - M) <= 2e-3 * scales).all()


def test_a_stack_shares_its_exponents():
    short = next(roundings_in_doubles(np.array([P, P / 10]), [2]))
    assert short.in_doubles().tolist() == [[[12000, 20], [20, 1.2]], [[1000, 0], [0, 0.1]]]


@pytest.mark.parametrize("entry", [0, 1e-320, np.inf, np.nan])
def test_float64_declines_a_diagonal_beyond_its_range(entry):
    assert not list(roundings_in_doubles(np.diag([1, entry]), [2]))
