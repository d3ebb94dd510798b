"""The reasons why there is no stabilizing solution."""

import pickle

import numpy as np
import pytest
from sympy import Matrix, diag, eye, sqrt

import ctrlalg as ca
from ctrlalg.api.riccati import solve_riccati
from ctrlalg.reading.riccati_equation import read_estimator, read_riccati

pytestmark = pytest.mark.parametrize("method", ["exact", "elimination"])


def reason(equation, method):
    with pytest.raises(ca.NoStabilizingSolutionError) as caught:
        solve_riccati(equation, method)
    return pickle.loads(pickle.dumps(caught.value))


def test_an_uncontrollable_mode_is_named_with_its_states(method):
    A, B = [[2, 0, 0, 0], [1, -1, 0, 0], [0, 0, 2, 0], [0, 0, 0, -3]], [[1], [0], [1], [0]]
    error = reason(read_riccati(False, A, B, np.eye(4), states=("left", "cart", "right", "lag")), method)
    assert (error.cause, error.modes, error.states) == ("uncontrollable", (2,), ("left", "right"))
    assert "the mode at 2 " in str(error) and "states left and right" in str(error)


def test_only_the_unstable_one_of_conjugate_modes_is_at_fault(method):
    equation = read_riccati(True, [[0, 1, 0], [1, 1, 0], [1, 1, 3]], [[0], [0], [1]], np.eye(3))
    error = reason(equation, method)
    assert (error.modes, error.states) == ((float((1 + sqrt(5)) / 2),), (0, 1))


def test_states_are_those_of_the_descriptor_system(method):
    equation = read_riccati(False, [[1, 1], [1, 0]], [[0], [1]], np.eye(2), E=[[1, 1], [0, 1]])
    assert reason(equation, method).states == (0, 1)


def test_an_uncontrollable_mode_on_the_boundary_leaves_no_maximal_solution(method):
    error = reason(read_riccati(False, [[0, 1], [-2, 0]], [[0], [0]], np.zeros((2, 2))), method)
    assert error.modes == (2**0.5 * 1j, -(2**0.5) * 1j)


def test_a_stable_uncontrollable_mode_blocks_the_antistabilizing_solution(method):
    equation = read_riccati(False, [[4, 3], [-4.5, -3.5]], [[1], [-1]], np.eye(2), stabilizing=False)
    error = reason(equation, method)
    assert error.modes == (-0.5,) and "no anti-stabilizing solution" in str(error)


def test_a_hidden_mode_in_a_large_plant_with_full_floats(method):
    rng = np.random.default_rng(0)
    A, B = rng.normal(size=(60, 60)), rng.normal(size=(60, 5))
    A[7], B[7] = A[9], B[9]  # The difference of these two states never changes.
    error = reason(read_riccati(False, A, B, np.eye(60)), method)
    assert (error.modes, error.states) == ((0,), (7, 9))


def test_the_estimator_speaks_of_measurements_and_of_its_own_modes(method):
    error = reason(read_estimator(False, [[1 + 2j, 0], [0, -1]], np.eye(2), [[0, 1]], np.eye(2), 1), method)
    assert (error.cause, error.modes, error.states) == ("unobservable", (1 + 2j,), (0,))
    assert "(A, C) is not detectable" in str(error) and "input" not in str(error)
    assert "free of noise" in str(reason(read_estimator(False, 1, 1, 1, 1, 0), method))
    assert "covariance" in str(reason(read_estimator(False, 0, 1, 1, -1, 1), method))
    with pytest.warns(
        ca.MarginalSolutionWarning, match=r"noise .* does not excite the mode at 1 \(state b\)"
    ):
        solve_riccati(read_estimator(True, diag(0, 1), [[1], [0]], [[1, 1]], 1, 1, states=("a", "b")), method)


def test_an_indefinite_cost(method):
    error = reason(read_riccati(False, 0, 1, -4), method)
    assert (error.cause, error.modes) == ("indefinite cost", (2j, -2j))
    # Double eigenvalues, but two chains of length 1 each.
    coupled = [[2, 1], [1, 1]]
    error = reason(read_riccati(False, np.zeros((2, 2)), np.eye(2), -np.array(coupled), coupled), method)
    assert (error.cause, error.modes) == ("indefinite cost", (1j, -1j))


@pytest.mark.parametrize("coupling", [0, 1])
def test_a_solution_at_infinity(method, coupling):
    """The two inputs cancel in B R^-1 B' for the first state, which is unstable."""
    A, B = [[1, 0], [coupling, 1]], [[1, 1, 0], [0, 0, 1]]
    error = reason(read_riccati(False, A, B, eye(2), diag(1, -1, 1)), method)
    assert error.cause == "indefinite cost" and "infinity" in str(error)
    assert (error.modes, error.states) == ((1,), (0,))


@pytest.mark.parametrize(
    ("discrete", "A", "Q"),
    [
        (False, [[-1, -2], [1, -2]], [[-4, 0], [0, -4]]),
        (False, [[0, 2], [-2, 2]], [[2, -3], [-3, 0]]),
        (True, [[2, -1], [0, 1]], [[0, -1], [-1, 2]]),
        (True, [[-2, 1], [-2, 0]], [[2, 0], [0, 0]]),
    ],
)
def test_a_stable_subspace_that_is_no_graph(method, discrete, A, Q):
    """Every mode is reached, but X grows without bound as the data approach these."""
    error = reason(read_riccati(discrete, A, eye(2), Q, diag(1, -1)), method)
    assert error.cause == "indefinite cost" and "not of the form [I; X]" in str(error)
    near = read_riccati(discrete, Matrix(A) + diag(1, 3) / 10**12, eye(2), Q, diag(1, -1))
    assert np.abs(solve_riccati(near, method)).max() > 1e5


def test_a_singular_weight(method):
    assert reason(read_riccati(False, 1, [[1, 1]], 1, diag(1, 0)), method).cause == "singular R"
    for Q in (0, 1):
        assert reason(read_riccati(True, 0.5, [[1, 1]], Q, np.zeros((2, 2))), method).cause == "singular R"
    assert reason(read_riccati(True, diag(2, 3), [[1, 0, 0], [0, 1, 0]], eye(2), diag(1, 1, 0)), method)


def test_a_singular_A_has_no_antistabilizing_solution(method):
    error = reason(read_riccati(True, 0, 1, 1, stabilizing=False), method)
    assert (error.cause, error.modes) == ("pole at zero", (0,))


def test_the_marginal_warning_tells_unweighted_modes_from_a_singular_cost(method):
    with pytest.warns(
        ca.MarginalSolutionWarning, match=r"Q does not see the mode at 0 \(state 0\)"
    ) as caught:
        solution = ca.care_solution([[0, 1], [0, 0]], [[0], [1]], diag(0, 2), method=method)
    assert caught[0].filename == __file__ and caught[0].message.modes == (0,)
    assert solution.to_sympy() == diag(0, sqrt(2))
    assert solution.is_positive_semidefinite and not solution.is_positive_definite
    with pytest.warns(ca.MarginalSolutionWarning, match="cost is singular at 1j and -1j"):
        solution = ca.care_solution([[3, 1], [4, 2]], [[1], [1]], [[-11, -5], [-5, -2]], method=method)
    assert solution.to_sympy() == Matrix([[2, 1], [1, 1]])
    with pytest.warns(ca.MarginalSolutionWarning, match="minimal"):  # The bounded real lemma at its limit.
        assert ca.care_solution(-1, 1, 1, -1, method=method).to_sympy()[0] == 1
