"""The iterations against planted solvents and the exact solvers, and what they claim when they fail."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import sympy
from control.exception import ControlArgument, ControlDimension
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.equations.iterations.proof import is_hermitian, prove
from ctrlalg.equations.iterations.quadratic_forms import regulator_form
from ctrlalg.reading.riccati_equation import read_riccati

I = np.eye(2)
seeds = st.integers(0, 2**32)


def factored(rng, n, shifts):
    """An integer polynomial with a non-monic lead and the right factor (x - X), and that X."""
    coefficients = [np.triu(rng.integers(-1, 2, (n, n)), 1) + 2 * np.eye(n, dtype=int)]
    for shift in shifts:
        X = rng.integers(-1, 2, (n, n)) + shift * np.eye(n, dtype=int)
        coefficients = [A - B @ X for A, B in zip([*coefficients, 0 * X], [0 * X, *coefficients])]
    return coefficients, X


@pytest.mark.parametrize("method", ["newton", "fixed-point", "bernoulli", "traub"])
@pytest.mark.parametrize("which", ["dominant", "minimal"])
@given(seed=seeds, degree=st.integers(1, 3), side=st.sampled_from(["right", "left"]))
@settings(max_examples=8)
def test_the_planted_extreme_solvent_is_found(method, which, seed, degree, side):
    rng = np.random.default_rng(seed)
    shifts = [5, -60, 700] if which == "dominant" else [700, -60, 5]
    coefficients, X = factored(rng, int(rng.integers(1, 4)), shifts[-degree:])
    if side == "left":
        coefficients, X = [A.T for A in coefficients], X.T
    found = ca.iterate_solvent(coefficients, method, which=which, side=side)
    assert found.is_proved and np.array_equal(found, X)
    np.testing.assert_allclose(found.history[-1], X, atol=1e-5)


@pytest.mark.parametrize("method", ["newton", "characteristic"])
@given(seed=seeds, degree=st.integers(1, 4))
@settings(max_examples=12)
def test_the_planted_solvent_is_found_from_nearby(method, seed, degree):
    rng = np.random.default_rng(seed)
    coefficients, X = factored(rng, int(rng.integers(2, 4)), [90, -60, 40, 0][-degree:])
    found = ca.iterate_solvent(coefficients, method, X + 0.1 * rng.random(X.shape))
    assert found.is_proved and np.array_equal(found, X)


@given(seed=seeds)
@settings(max_examples=8)
def test_newton_finds_one_of_the_listed_solvents(seed):
    coefficients = [I, *np.random.default_rng(seed).integers(-9, 10, (2, 2, 2))]
    found = ca.iterate_solvent(coefficients)
    assert found.is_proved
    assert any(np.array_equal(found, X) for X in ca.polynomial_solvents(coefficients).isolated)


def test_the_enclosure_is_for_the_exact_data():
    found = pickle.loads(pickle.dumps(ca.iterate_solvent([1, 0, "-1/3"], X0=1)))
    before = ctx.prec
    ball = found.enclosure(200)[0, 0]
    assert ctx.prec == before
    with ctx.workprec(2000):
        assert ball.contains(1 / arb(3).sqrt()) and ball.rad() < 1e-200


def test_roots_that_doubles_cannot_tell_apart():
    found = ca.iterate_solvent([1, -2, 1 - sympy.Rational(1, 10**40)], X0=2)
    with ctx.workprec(500):
        assert abs(found.enclosure(60)[0, 0] - 1).contains(arb(10) ** -20)


@pytest.mark.parametrize("n", [2, 6, 24])
def test_a_defective_solvent_is_still_simple(n):
    X = 2 * np.eye(n) + np.eye(n, k=1) * (np.arange(n) % 6 > 0)
    found = ca.iterate_solvent([np.eye(n), np.zeros((n, n)), -X @ X])
    assert found.is_proved and np.array_equal(found, X)


@pytest.mark.parametrize(
    ("coefficients", "X0"),
    [([I, -2 * I, I], 3 * I), ([I, 0 * I, -I], np.diag([1, -1])), ([I, 0 * I, 0 * I], I)],
)
def test_multiple_solvents_and_families_are_marked_unproved(coefficients, X0):
    found = ca.iterate_solvent(coefficients, X0=X0)
    assert not found.is_proved and "UNPROVED" in repr(found)
    assert np.array_equal(found, found.history[-1])
    with pytest.raises(ca.UndecidedError, match="unproved"):
        found.enclosure()


def test_a_near_miss_is_not_proved():
    assert not ca.iterate_solvent([1, -2, 1 + sympy.Rational(1, 10**40)], X0=2).is_proved


def test_zero_is_a_solvent():
    found = ca.iterate_solvent([I, [[3, 1], [0, 2]], 0 * I], X0=0.1 * I)
    assert found.is_proved and not np.asarray(found).any() and found.enclosure()[0, 0] == 0


@pytest.mark.parametrize("scale", [1e-70, 1e70])
@pytest.mark.parametrize("method", ["newton", "bernoulli", "traub"])
def test_scale_does_not_matter(method, scale):
    found = ca.iterate_solvent([I, -scale * np.array([[8, 6], [5, -5]]), scale**2 * np.eye(2)], method)
    assert found.is_proved


def test_bernoulli_with_singular_ends_and_many_steps():
    assert np.array_equal(ca.iterate_solvent([1, -1950, 950_000], "bernoulli"), [[1000]])
    X, lead = np.array([[0, 1], [0, 1]]), np.array([[1, 0], [0, 0]])
    found = ca.iterate_solvent([lead, 9 * I - lead @ X, -9 * X], "bernoulli", which="minimal")
    assert found.is_proved and np.array_equal(found, X)
    assert np.array_equal(ca.iterate_solvent([lead, 9 * I - lead @ X, -9 * X], X0=0 * I), X)


@pytest.mark.parametrize("damping", [10, 0.5])
def test_a_damped_mass_spring_chain(damping):
    n = 40
    T = 3 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    found = ca.iterate_solvent([np.eye(n), damping * T, 5 * T])
    modes, V = np.linalg.eigh(T)
    poles = (-damping * modes + np.emath.sqrt((damping * modes) ** 2 - 20 * modes)) / 2
    assert found.is_proved
    np.testing.assert_allclose(found, V * poles @ V.T, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "cause", "step"),
    [
        (([I, 0 * I, -I], "newton", 0 * I), "breakdown", 1),
        (([I, 0 * I, -I], "fixed-point", I / 2), "breakdown", 1),
        (([1, 1, -1], "fixed-point", 10), "divergence", 8),
        (([1, 0, 1], "newton", 0.3), "no convergence", 100),
        (([1, -1.1, 1], "bernoulli"), "no convergence", 1000),
        (([I, 2 * I, I], "characteristic", -I / 2 - I / 2 + np.diag([1, -1])), "breakdown", 0),
    ],
)
def test_failures_give_the_step_and_the_cause(arguments, cause, step):
    with pytest.raises(ca.ConvergenceError, match=f"{cause} at step {step}:") as caught:
        ca.iterate_solvent(*arguments)
    assert (caught.value.cause, caught.value.step) == (cause, step)


def test_the_default_method_aims_with_singular_end_coefficients():
    coefficients = [[[0, 0], [3, 4]], [[-6, 5], [3, -12]], [[1, 0], [2, 0]]]
    found = ca.iterate_solvent(coefficients, side="left", which="minimal")
    assert found.is_proved and np.array_equal(found, np.array([[76, 39], [152, 78]]) / 273)


def test_the_default_method_aims_across_a_narrow_gap():
    small, large = np.array([[1, 7], [0, 100000]]), np.array([[100001, 0], [0, 300000]])
    assert np.array_equal(ca.iterate_solvent([I, -small - large, large @ small], which="minimal"), small)


@pytest.mark.parametrize(
    ("coefficients", "words"),
    [
        ([1, 1, 1], "no gap"),
        ([I, np.diag([-3, -30]), np.diag([2, 200])], "dependent"),
        ([np.diag([1, 0]), I, I], "finite"),
    ],
)
def test_a_missing_dominant_solvent_is_not_replaced_by_another(coefficients, words):
    with pytest.raises(ca.ConvergenceError, match=words):
        ca.iterate_solvent(coefficients, which="dominant")


def test_an_equation_without_a_solvent_does_not_converge():
    with pytest.raises(ca.ConvergenceError):
        ca.iterate_solvent([I, 0 * I, [[0, -1], [0, 0]]], X0=I, line_search=False)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"method": "secant"}, ControlArgument, "Unknown method"),
        ({"method": "bernoulli", "X0": I}, ControlArgument, "takes no X0"),
        ({"method": "traub", "which": "largest"}, ControlArgument, "dominant"),
        ({"method": "characteristic", "X0": [2, 1, 1]}, ControlDimension, "a1"),
        ({"X0": I, "which": "minimal"}, ControlArgument, "X0 or which"),
        ({"X0": np.eye(3)}, ControlDimension, "X0"),
        ({"max_steps": 0}, ControlArgument, "max_steps"),
        ({"tolerance": float("nan")}, ControlArgument, "tolerance"),
        ({"side": "up"}, ControlArgument, "side"),
        ({"coefficients": [0 * I, I]}, ControlArgument, "are zero"),
        ({"coefficients": [I]}, ControlArgument, "two matrices"),
        ({"coefficients": [I, np.eye(3)]}, ControlDimension, "A1"),
        ({"coefficients": [1, sympy.Symbol("a")]}, ControlArgument, "parameters"),
        ({"coefficients": [1, "1e400"]}, ca.DoubleRangeError, "A1"),
        ({"coefficients": [np.eye(1001)] * 3}, ca.LimitExceededError, "iteration_order"),
    ],
)
def test_bad_input(options, error, words):
    with pytest.raises(error, match=words):
        ca.iterate_solvent(**{"coefficients": [I, 5 * I, I], **options})


@given(seed=seeds)
@settings(max_examples=8)
def test_a_planted_rectangular_riccati_solvent(seed):
    rng = np.random.default_rng(seed)
    E, D, F, X = (rng.integers(-2, 3, shape) + 1j * (seed % 2) for shape in ((3, 2), (2, 2), (3, 3), (2, 3)))
    D += 40 * I
    found = ca.iterate_riccati(E, D, F, -(X @ E @ X + D @ X + X @ F), X + 0.2)
    assert found.is_proved and np.array_equal(found, X)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("descriptor", [False, True])
@pytest.mark.parametrize("unit", [0, 1j])
def test_kleinman_falls_to_the_stabilizing_solution(discrete, descriptor, unit):
    rng = np.random.default_rng(1)
    A, B, S, E = (
        rng.integers(-3, 4, k) + unit * rng.integers(-1, 2, k) for k in ((3, 3), (3, 2), (3, 2), (3, 3))
    )
    Q, R, E = 30 * np.eye(3), 4 * I, E + 6 * np.eye(3) if descriptor else np.eye(3)
    iterate, exact = (ca.iterate_dare, ca.dare_solution) if discrete else (ca.iterate_care, ca.care_solution)
    solve = scipy.linalg.solve_discrete_are if discrete else scipy.linalg.solve_continuous_are
    P = solve(A, B, np.eye(3), I, E)
    row = B.conj().T @ P
    found = iterate(A, B, Q, R, S, E, K0=np.linalg.solve(I + row @ B, row @ A) if discrete else row @ E)
    truth = exact(A, B, Q, R, S, E, method="certified")
    assert found.is_proved and found.is_stabilizing
    assert np.array_equal(found, truth) and np.array_equal(found.gain, truth.gain)
    assert all(np.linalg.eigvalsh(X - Y).min() > -1e-8 for X, Y in zip(found.history, found.history[1:]))


def test_another_start_reaches_another_riccati_solvent():
    found = ca.iterate_care(1, 1, 3, X0=-2)
    assert np.array_equal(found, [[-1]]) and found.is_proved and found.is_stabilizing is False
    with pytest.raises(ca.ConvergenceError, match="stabilizes"):
        ca.iterate_care([[0, 1], [0, 0]], [[0], [1]], I)


@pytest.mark.parametrize("method", ["bernoulli", "traub"])
def test_ratios_that_never_exist_end_in_an_error(method):
    with pytest.raises(ca.ConvergenceError, match="breakdown"):
        ca.iterate_solvent([np.diag([1, 0]), np.diag([5, 0]), I], method, which="minimal")


@pytest.mark.parametrize("degree", [2, 3])
def test_the_default_start_serves_for_dense_random_equations(degree):
    coefficients = np.random.default_rng(2).standard_normal((degree + 1, 25, 25))
    found = ca.iterate_solvent(coefficients)
    X = np.asarray(found)
    assert found.is_proved
    assert (
        np.abs(sum(A @ np.linalg.matrix_power(X, k) for k, A in enumerate(coefficients[::-1]))).max() < 1e-7
    )


@pytest.mark.parametrize("discrete", [False, True])
def test_a_solvent_is_made_symmetric_only_on_proof(discrete):
    A, B, S, E = [[0.5, 1j], [0, 0.25]], I, [[0.1, 0], [0.2j, 0]], [[1, 0.1], [0, 1]]
    equation = read_riccati(discrete, A, B, I, I, S, E)
    solvents = (ca.dare_solvents if discrete else ca.care_solvents)(A, B, I, I, S, E)
    for X in solvents:
        proof = prove(regulator_form(equation), np.vstack([np.asarray(X) @ E, np.asarray(X.gain)]))
        assert is_hermitian(proof, equation) == X.is_symmetric
    assert {X.is_symmetric for X in solvents} == {False, True}


@pytest.mark.parametrize("odd", [1, 3, 5, 7])
def test_an_entry_halfway_between_doubles_is_rounded_alike_on_both_sides(odd):
    tie = 1 + sympy.Rational(odd, 2**53)
    X, A = sympy.Matrix([[3, tie], [tie, 5]]), sympy.Matrix([[-3, 1], [0, -7]]) / 3
    found = np.asarray(ca.iterate_care(A, I, X * X - A.T * X - X * A))
    assert found[0, 1] == found[1, 0]
    assert abs(sympy.Rational(found[0, 1]) - tie) == sympy.Rational(1, 2**53)


def test_newton_goes_on_to_its_next_start_after_an_unproved_result():
    """From a real multiple of the identity it reaches a member of a family."""
    coefficients = [I, np.array([[-8, -6], [-5, 5]]), np.array([[12, 12], [10, -14]])]
    found = ca.iterate_solvent(coefficients)
    assert found.is_proved
    assert np.asarray(found) in ca.polynomial_solvents(coefficients).isolated
