from fractions import Fraction

import numpy as np
import pytest
from control.exception import ControlDimension

import ctrlalg as ca

A, I2 = [[0.5, 0.1], [0, -0.25]], np.eye(2)
CALLS = {
    "B": lambda v: ca.dlqr(A, v, I2, 1)[0],
    "N": lambda v: ca.lqr(A, [[0], [1]], I2, 9, v)[0],
    "integral action": lambda v: ca.lqr(A, v, np.eye(3), 1, integral_action=[1, 0])[0],
    "G": lambda v: ca.lqe(A, v, [1, 0], 1, 1)[0],
    "NN": lambda v: ca.lqe(A, I2, [1, 0], I2, 9, v)[0],
    "two sensors of one state": lambda v: ca.lqe(1, 1, v, 1, I2)[0],
    "Sylvester": lambda v: ca.lyap(A, 1, v),
    "solvents": lambda v: [np.asarray(X) for X in ca.riccati_solvents([1, 0], [[0, 0], [0, 3]], 0, v)],
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("flat", [[0.1, 1], np.array([0.1, 1 / 3]), ("1/3", 1)])
def test_a_flat_vector_is_a_column_where_nothing_else_fits(call, flat):
    assert np.array_equal(call(flat), call([[x] for x in flat]))


def test_a_column_is_neither_conjugated_nor_rounded():
    assert ca.lyap(-I2, -1, [2j, 4]).tolist() == [[1j], [2]]
    assert list(ca.lyap(-I2, -1, [Fraction(2, 3), 4])) == [Fraction(1, 3), 2]


def test_a_loop_takes_flat_matrices():
    assert ca.certify([[0, 1], [0, 0]], B=[0, 1], K=[1, 2], C=[1, 0], L=[2, 1]).stable


def test_rows_stay_rows():
    assert ca.lqr(1, [1, 2], 1, I2)[0].shape == (2, 1)
    for B in ([[0, 1]], [0, 1, 2]):
        with pytest.raises(ControlDimension):
            ca.lqr(A, B, I2, 1)
