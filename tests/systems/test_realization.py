import control
import numpy as np
import pytest
import scipy.signal
from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.systems.libraries import read_state_space


def value_at(system, s):
    A, B, C, D = system.matrices()
    return (C @ (Matrix.identity(A.field, system.order) * s - A).solve(B) + D).rows()


def test_a_transfer_matrix_is_read_as_written():
    G = control.tf(
        [[[1, 0.1], [2], [3]], [[1], [0], [1]]], [[[0.3, 1], [1], [1, 2]], [[0.3, 1.3, 1], [1], [1]]]
    )
    system = read_state_space(G)
    assert system.order == 3
    assert value_at(system, 2) == [[fmpq(21, 16), 2, fmpq(3, 4)], [fmpq(10, 48), 0, 1]]


def test_common_factors_cancel_only_on_request():
    G = control.tf([1, -1], [1, 0, -1])
    assert (read_state_space(G).order, read_state_space(G, cancel=True).order) == (2, 1)


@pytest.mark.parametrize("dt", [0, 0.1])
@pytest.mark.parametrize("form", ["to_ss", "to_tf", "to_zpk"])
def test_systems_of_scipy(form, dt):
    data = [0.5], [-1 + 2j, -1 - 2j], 3
    G = scipy.signal.dlti(*data, dt=dt) if dt else scipy.signal.lti(*data)
    system = read_state_space(getattr(G, form)())
    assert system.dt == dt and value_at(system, 1) == [[fmpq(3, 16)]]


def test_a_minimal_realization_keeps_the_transfer_function():
    G = control.ss([[-1, 2], [0, -3]], [[1], [1]], [[1, 2]], 5)
    system = read_state_space(G + 2 * G + control.ss(4, 0, 1, 0) + control.ss(5, 1, 0, 0))
    assert system.minimal().order == 2 and value_at(system.minimal(), 1) == value_at(system, 1)


@pytest.mark.parametrize(
    ("system", "error", "words"),
    [
        (np.eye(2), TypeError, "StateSpace"),
        (control.tf([1, 0], 1), ValueError, "non-proper"),
        (scipy.signal.lti([], [1j - 1], 1), ControlArgument, "conjugate pairs"),
        (scipy.signal.lti([[1j]], [[1]], [[1]], [[0]]), ControlArgument, "real numbers"),
    ],
)
def test_bad_systems(system, error, words):
    with pytest.raises(error, match=words):
        read_state_space(system)
