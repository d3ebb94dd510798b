"""The floors of rounding, against the rules as the docs state them."""

from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ctrlalg.algebra.numbers.floors import GENERAL, HERMITIAN, GainFloor

NONE = -np.inf


def test_the_hermitian_floor_is_exactly_where_the_docs_put_it():
    def corner(value):
        return HERMITIAN.settle(np.array([[2.0**100, value], [value, 2.0**-300]]), 1)[0, 1]

    floor = 2.0 ** (-100 - 161)
    assert corner(-floor) == -floor
    flushed = corner(-np.nextafter(floor, 0))
    assert flushed == 0 and not np.signbit(flushed)


def test_an_open_entry_must_round_to_something_under_the_floor():
    def settle(bound, last=1.0):
        return HERMITIAN.settle(np.diag([1.0, last]), 1, np.array([[NONE, bound], [bound, NONE]]))

    assert settle(-161) is None
    assert settle(-162).tolist() == [[1, 0], [0, 1]]
    assert settle(-1000, last=0.0) is None


def test_an_open_diagonal_entry_has_no_floor():
    assert HERMITIAN.settle(np.diag([1.0, 0.0]), 1, np.array([[NONE, NONE], [NONE, -1000]])) is None


def test_the_gain_floor_is_exactly_where_the_docs_put_it():
    def corner(value):
        # In the units of X, the first row is [1, ?, 0] and the second [0, 2^-20, 1].
        K = np.array([[2.0**50, value, 0], [0, 2.0**-20, 2.0**-30]])
        return GainFloor(lambda: np.array([2.0**100, 1, 2.0**-60])).settle(K, 1)[0, 1]

    floor = 2.0 ** (-20 - 161)
    assert corner(floor) == floor
    assert corner(np.nextafter(floor, 0)) == 0


def test_the_gain_of_one_input_has_no_floor():
    K = np.array([[1, 1e-300]])
    assert GainFloor(lambda: np.ones(2)).settle(K, 1).tolist() == K.tolist()


@given(arrays(float, (3, 2), elements=st.sampled_from([NONE, -400, -3, 0, 5, 300]), fill=st.nothing()))
def test_the_general_floor_is_below_each_ratio_row_and_column(E):
    limits = GENERAL.limits(E)
    for i, j in product(range(3), range(2)):
        corners = [(E[i, q], E[p, j], E[p, q]) for p, q in product(range(3), range(2))]
        ratio = min((a + b - c for a, b, c in corners if NONE not in (a, b, c)), default=NONE)
        assert limits[i, j] == min(ratio, E[i].max(), E[:, j].max()) - 162
