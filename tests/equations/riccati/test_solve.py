"""Numeric Riccati solutions against planted ones, SciPy, and closed forms."""

import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import sympy
from control.exception import ControlArgument
from hypothesis import assume, given
from hypothesis import strategies as st
from sympy import I, Matrix, Rational, diag, eye, sqrt

import ctrlalg as ca
from ctrlalg.equations.riccati.solve import solve_by_structure, solve_exact
from ctrlalg.reading.riccati_equation import read_riccati

METHODS = ["exact", "elimination"]
SOLVE = {False: ca.care_solution, True: ca.dare_solution}
SCIPY = {False: scipy.linalg.solve_continuous_are, True: scipy.linalg.solve_discrete_are}
DOUBLE_INTEGRATOR = [[0, 1], [0, 0]], [[0], [1]]
seeds = st.integers(0, 2**32)


def integers(rng, rows, columns, unit=0, size=2):
    real, imaginary = rng.integers(-size, size + 1, (2, rows, columns))
    return real + unit * imaginary


def invertible(rng, n, unit=0):
    lower, upper = (np.tril(integers(rng, n, n, unit, 1), -1) + np.eye(n) for _ in range(2))
    return lower @ upper.T


def plant_solution(rng, discrete, closed, m, unit=0, definite=False):
    """Data, with S and E, whose solution X has the gain K and a closed loop similar to `closed`.

    All entries are short binary fractions, so the floating-point products are exact.
    """
    n = len(closed)
    T, E = invertible(rng, n, unit), invertible(rng, n, unit) if rng.integers(2) else np.eye(n)
    B, K, X = (integers(rng, *shape, unit) for shape in ((n, m), (m, n), (n, n)))
    X, root = X + X.conj().T, invertible(rng, m, unit)
    weight = root @ np.diag(rng.choice([1] if definite else [1, 1, -1], m)) @ root.conj().T
    A = E @ T @ closed @ np.linalg.inv(T).round() + B @ K
    AH, BH, EH, KH = (M.conj().T for M in (A, B, E, K))
    if discrete:
        R, S, Q = weight - BH @ X @ B, KH @ weight - AH @ X @ B, EH @ X @ E - AH @ X @ A
    else:
        R, S, Q = weight, KH @ weight - EH @ X @ B, -AH @ X @ E - EH @ X @ A
    return (A, B, Q + KH @ weight @ K, R, S, E), X, K


def jordan(rng, blocks, count):
    """A block Jordan matrix made of `count` chains of the given 1 by 1 or 2 by 2 blocks."""
    chains = []
    for _ in range(count):
        block, length = blocks[rng.integers(len(blocks))], rng.integers(1, 3)
        chains.append(np.kron(np.eye(length), block) + np.kron(np.eye(length, k=1), np.eye(len(block))))
    return scipy.linalg.block_diag(*chains)


INTERIOR = {
    (False, True): [[[-1]], [[-2]], [[0, 1], [-1, -1]]],
    (False, False): [[[1]], [[2]], [[0, 1], [-1, 1]]],
    (True, True): [[[0]], [[0.5]], [[0, 1], [0.5, 0]]],
    (True, False): [[[2]], [[-3]], [[0, 1], [-2, 1]]],
}
BOUNDARY = {False: [[[0]], [[0, 1], [-2, 0]]], True: [[[1]], [[-1]], [[0, 1], [-1, 0.5]]]}


@pytest.mark.parametrize("method", METHODS)
@given(seed=seeds, discrete=st.booleans(), stabilizing=st.booleans(), unit=st.sampled_from([0, 0, 1j]))
def test_a_planted_solution_is_found(method, seed, discrete, stabilizing, unit):
    rng = np.random.default_rng(seed)
    closed = jordan(rng, INTERIOR[discrete, stabilizing], 1 if unit else 2)
    data, X, K = plant_solution(rng, discrete, closed, int(rng.integers(1, 3)), unit)
    solution = SOLVE[discrete](*data, stabilizing, method=method)
    assert np.array_equal(solution, X) and solution.is_rational == (not X.imag.any())
    assert np.array_equal(solution.gain, K)
    assert (solution.is_stabilizing, solution.is_antistabilizing) == (stabilizing, not stabilizing)


@pytest.mark.parametrize("method", METHODS)
@given(seed=seeds, discrete=st.booleans(), stabilizing=st.booleans())
def test_a_planted_marginal_solution_is_found(method, seed, discrete, stabilizing):
    rng = np.random.default_rng(seed)
    boundary = jordan(rng, BOUNDARY[discrete], 2)
    closed = scipy.linalg.block_diag(boundary, INTERIOR[discrete, stabilizing][rng.integers(2)])
    data, X, _ = plant_solution(rng, discrete, closed, 2, definite=True)
    A, B = (np.linalg.solve(data[5], M) for M in data[:2])
    poles = np.linalg.eigvals(boundary)
    assume(all(scipy.linalg.svdvals(np.hstack([A - z * np.eye(len(A)), B]))[-1] > 1e-5 for z in poles))
    with pytest.warns(ca.MarginalSolutionWarning, match="maximal" if stabilizing else "minimal") as caught:
        solution = SOLVE[discrete](*data, stabilizing, method=method)
    assert np.array_equal(solution, X) and solution.is_rational
    assert len(caught[0].message.modes) == len(boundary)
    assert not solution.is_stabilizing
    if not discrete:
        assert np.count_nonzero(solution.poles.real == 0) == len(boundary)


@pytest.mark.parametrize("method", METHODS)
@given(seed=seeds, discrete=st.booleans(), n=st.integers(1, 7), unit=st.sampled_from([0, 0, 1j]))
def test_benign_equations_agree_with_scipy(method, seed, discrete, n, unit):
    rng = np.random.default_rng(seed)
    n = min(n, 4) if unit else n
    A, B, S, E = (rng.normal(size=(n, k)) + unit * rng.normal(size=(n, k)) for k in (n, 3, 3, n))
    Q, R, S, E = np.eye(n) * 3, np.diag([1.0, 2, 3]), S / 8, np.eye(n) + E / 8
    solution = SOLVE[discrete](A, B, Q, R, S, E, method=method)
    X, K = np.asarray(solution), np.asarray(solution.gain)
    expected = SCIPY[discrete](A, B, Q, R, e=E, s=S, balanced=False)  # Its balancing can go wrong with E.
    assert np.abs(X - expected).max() < 1e-7 * np.abs(X).max()
    assert np.array_equal(X, X.conj().T)
    assert np.allclose(np.poly(solution.poles), np.poly(np.linalg.solve(E, A - B @ K)), atol=1e-7)
    assert solution.is_positive_definite and not solution.is_rational


def residual(discrete, data, X):
    A, B, Q, R, S = (read_riccati(discrete, *data).operands[k].exact for k in range(5))
    if discrete:
        return A.H @ X @ A - X + Q - (A.H @ X @ B + S) @ (R + B.H @ X @ B).solve(B.H @ X @ A + S.H)
    return A.H @ X + X @ A + Q - (X @ B + S) @ R.solve(B.H @ X + S.H)


def outcome(discrete, data, stabilizing, method):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ca.MarginalSolutionWarning)
        try:
            return SOLVE[discrete](*data, None, stabilizing, method=method)
        except ca.NoStabilizingSolutionError:
            return None


@pytest.mark.parametrize("discrete", [False, True])
@given(seed=seeds, stabilizing=st.booleans())
def test_sparse_degenerate_equations(discrete, seed, stabilizing):
    """Each answer solves its equation exactly, and SciPy has no clear solution where we deny one."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(1, 4)), int(rng.integers(1, 3))
    A, B, Q, R, S = (
        rng.choice([-1, 0, 1, 2], shape, p=[(1 - p) / 3, p, (1 - p) / 2, (1 - p) / 6])
        for shape, p in (((n, n), 0.5), ((n, m), 0.3), ((n, n), 0.6), ((m, m), 0.3), ((n, m), 0.9))
    )
    Q, R = (M @ M.T if rng.random() < 0.7 else M + M.T for M in (Q, R))
    data = A, B, Q, R, S
    solutions = [outcome(discrete, data, stabilizing, method) for method in METHODS]
    if solutions[1] is not None:
        assert np.array_equal(*solutions) and np.array_equal(solutions[0].poles, solutions[1].poles)
    for solution in filter(None, solutions):
        X = solution._value.exact()
        assert X == X.T and residual(discrete, data, X).is_zero
        assert np.allclose(np.array(solution.to_sympy().evalf(30), dtype=float), solution)
        assert solution.is_rational == X.is_rational
        eigenvalues = np.linalg.eigvalsh(solution)
        assert solution.inertia == tuple(
            np.count_nonzero(k * eigenvalues > 1e-9) if k else n - X.rank() for k in (1, 0, -1)
        )
        assert np.allclose(np.poly(solution.poles), np.poly(A - B @ np.asarray(solution.gain)))
    if solutions[0] is None and stabilizing:
        try:
            X = SCIPY[discrete](A, B, Q, R, s=S)
        except (ValueError, np.linalg.LinAlgError):
            return
        weight = R + B.T @ X @ B if discrete else R
        if scipy.linalg.svdvals(weight)[-1] > 1e-4 and np.abs(X).max() < 1e6:
            K = np.linalg.solve(weight, B.T @ X @ (A if discrete else np.eye(n)) + S.T)
            rest = (A.T @ X @ A - X if discrete else A.T @ X + X @ A) + Q - K.T @ weight @ K
            poles = np.linalg.eigvals(A - B @ K)
            assert np.abs(rest).max() > 1e-8 or (np.abs(poles) - 1 if discrete else poles.real).max() > -1e-2


@pytest.mark.parametrize("method", METHODS)
def test_the_double_integrator(method):
    solution = ca.care_solution(*DOUBLE_INTEGRATOR, eye(2), 1, method=method)
    assert solution.to_sympy() == Matrix([[sqrt(3), 1], [1, sqrt(3)]])
    assert "sqrt(3)" in repr(solution)
    assert solution.minimal_polynomial(0, 0).all_coeffs() == [1, 0, -3]
    assert solution.enclosure(300)[0, 0].str(290, radius=False)[:280] == str(sqrt(3).evalf(300))[:280]
    opposite = ca.care_solution(*DOUBLE_INTEGRATOR, eye(2), stabilizing=False, method=method)
    assert opposite.to_sympy() == Matrix([[-sqrt(3), 1], [1, -sqrt(3)]])


@pytest.mark.parametrize("method", METHODS)
def test_mcdonald_4_4_2(method):
    B = Matrix([[sqrt(7), 9], [0, 11]]) / sqrt(11)
    solution = ca.care_solution([[-1, 0], [1, 2]], B, diag(1, 0), method=method)
    assert solution.to_sympy() == Matrix([[2, -1], [-1, 4]]) / 7
    assert solution.is_rational and list(solution.poles) == [-3, -2]


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("entry", [1, sqrt(2), I])
def test_algebraic_entries_solve_the_equation_exactly(discrete, entry):
    data = Matrix([[entry, 1], [2, -1]]), [[0], [1]], eye(2), 1, [[0], [0]]
    solution = SOLVE[discrete](*data)
    assert residual(discrete, data, solution._value.exact()).is_zero
    assert np.allclose(np.array(solution.to_sympy().evalf(20), dtype=complex), solution)
    assert np.allclose(np.array(solution.gain.to_sympy().evalf(20), dtype=complex), solution.gain)
    assert solution.is_real == (entry != I)


def test_a_degree_beyond_radicals():
    solution = ca.care_solution([[0, 1, 0], [0, 0, 1], [1, 2, -1]], [[0], [0], [1]], diag(2, 3, 5))
    polynomial, value = solution.minimal_polynomial(2, 2), Rational(float(np.asarray(solution)[2, 2]))
    assert polynomial.degree() == 8
    assert polynomial.eval(value - Rational(1, 10**14)) * polynomial.eval(value + Rational(1, 10**14)) < 0


def test_independent_subsystems_keep_their_own_radicals():
    weights = list(sympy.primerange(100))
    n = len(weights)
    solution = ca.care_solution(np.zeros((n, n)), np.eye(n), np.diag(weights))
    assert solution.to_sympy() == solution.gain.to_sympy() == diag(*map(sqrt, weights))
    assert solution.minimal_polynomial(-1, -1).all_coeffs() == [1, 0, -97]
    assert solution.is_positive_definite and not solution.is_rational


def test_a_marginal_pole_whose_conjugates_are_off_the_axis():
    """The modes of s^4 - 2 cost nothing: two stay on the axis, one stays, one is mirrored."""
    A = np.roll(np.eye(4), 1, axis=1) @ np.diag([2, 1, 1, 1])
    for data in ((A, np.eye(4)[:, 3:]), (np.kron(np.eye(2), A), np.eye(8)[:, [3, 7]] @ [[1, 1], [0, 1]])):
        n, m = data[1].shape
        data = *data, np.zeros((n, n)), np.eye(m), np.zeros((n, m))
        with pytest.warns(ca.MarginalSolutionWarning, match="1.18921j"):
            solution = ca.care_solution(*data)
        X = solution._value.exact()
        assert residual(False, data, X).is_zero
        assert np.allclose(np.array(X.to_sympy().evalf(20), dtype=float), solution, atol=1e-14)
        assert solution.inertia == (m, n - m, 0)
        assert list(solution.poles.real) == [-(2**0.25)] * 2 * m + [0.0] * 2 * m


@given(seed=seeds, discrete=st.booleans(), unit=st.sampled_from([0, 1j]))
def test_unweighted_modes_in_general_position(seed, discrete, unit):
    """Deflation against plain elimination, with E, S and modes that no coordinate axis holds."""
    rng = np.random.default_rng(seed)
    A, B, F = integers(rng, 4, 4, unit) + 0.0, integers(rng, 4, 2, unit), integers(rng, 2, 4, unit)
    A[:, :2] = 0
    A[0, 0], A[1, 1] = (1, 0.5) if discrete else (0, -1)
    L, T, R = invertible(rng, 4, unit), invertible(rng, 4, unit), np.diag([1, 2])
    Q = T.conj().T @ np.diag([0, 0, 1, 1]) @ T + F.conj().T @ R @ F
    data = L @ A @ T + L @ B @ F, L @ B, Q, R, F.conj().T @ R, L @ T
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ca.MarginalSolutionWarning)
        try:
            plain = SOLVE[discrete](*data, method="elimination")
        except ca.NoStabilizingSolutionError:
            assume(False)
        deflated = SOLVE[discrete](*data)
    assert np.array_equal(plain, deflated) and np.array_equal(plain.gain, deflated.gain)
    assert np.array_equal(plain.poles, deflated.poles) and plain.inertia == deflated.inertia == (2, 2, 0)


def test_a_long_delay_line_has_the_gain_zero():
    n = 20
    solution = ca.dare_solution(np.eye(n, k=1), np.eye(n)[:, -1:], np.eye(n))
    assert np.array_equal(solution, np.diag(np.arange(1, n + 1)))
    assert not np.asarray(solution.gain).any() and not solution.poles.any()


@pytest.mark.parametrize("n", [2, 8])
def test_a_rotating_frame_leaves_the_solution_real(n):
    rng = np.random.default_rng(n)
    A, B = integers(rng, n, n), integers(rng, n, 2)
    rotating, fixed = (ca.care_solution(A + w * np.eye(n), B, np.eye(n)) for w in (3j, 0))
    assert np.array_equal(rotating, fixed) and np.array_equal(rotating.gain, fixed.gain)


def test_badly_scaled_data():
    solution = ca.care_solution(*DOUBLE_INTEGRATOR, [["1e-300", 0], [0, "1e300"]])
    assert np.asarray(solution)[1, 1] == 1e150
    assert solution.is_positive_definite
    assert list(solution.poles) == [-1e150, -1e-300]


def hidden_mode(n, value):
    rng = np.random.default_rng(n)
    A, B, Q = rng.normal(size=(n, n)), rng.normal(size=(n, n // 4)), np.eye(n)
    A[:, 3], A[3, 3], Q[3, 3] = 0, value, 0
    return A, B, Q


def test_a_large_marginal_equation_builds_no_number_field():
    A, B, Q = hidden_mode(20, 0)
    with ca.limits(resolvent_degree=1), pytest.warns(ca.MarginalSolutionWarning, match="state 3"):
        solution = ca.care_solution(A, B, Q)
        X, K = np.asarray(solution), np.asarray(solution.gain)
        assert solution.inertia == (19, 1, 0) and not solution.is_rational and solution.is_real
        assert solution.poles.real.max() == 0 and "rounded" in repr(solution)
    assert not X[3].any()
    assert np.abs(A.T @ X + X @ A - K.T @ K + Q).max() < 1e-12 * np.abs(X).max()
    with pytest.raises(ca.LimitExceededError):
        solution.to_sympy()


def test_another_solver_can_take_the_deflated_equation():
    orders = []

    def inner(equation):
        orders.append(equation.A.shape[0])
        return solve_exact(equation)

    equation = read_riccati(False, *hidden_mode(8, -0.5))
    assert np.array_equal(solve_by_structure(equation, inner), solve_exact(equation, "elimination"))
    assert solve_by_structure(read_riccati(False, 1, 1, 1), inner) is None
    assert orders == [7]


def test_solutions_pickle_and_threads_share_them():
    solution = ca.dare_solution(*hidden_mode(5, 0.5))
    copy = pickle.loads(pickle.dumps(solution))
    with ThreadPoolExecutor(3) as pool:
        digits = list(pool.map(lambda d: copy.enclosure(d)[0, 0].str(20, radius=False), (30, 300, 100)))
    assert set(digits) == {solution.enclosure(30)[0, 0].str(20, radius=False)}
    assert np.array_equal(pickle.loads(pickle.dumps(copy)).gain, solution.gain)


def test_bad_arguments():
    with pytest.raises(ControlArgument, match="E must be nonsingular"):
        ca.care_solution(*DOUBLE_INTEGRATOR, eye(2), E=diag(1, 0))
    with pytest.raises(ControlArgument, match="Unknown method"):
        ca.dare_solution(1, 1, 1, method="scipy")
    with ca.limits(exact_order=1), pytest.raises(ca.LimitExceededError):
        ca.care_solution(*DOUBLE_INTEGRATOR, eye(2))


def test_numbers_do_not_load_sympy():
    code = "import sys, numpy, ctrlalg as ca; numpy.asarray(ca.care_solution(1, 1, 1).gain); "
    subprocess.run([sys.executable, "-c", code + "sys.exit('sympy' in sys.modules)"], check=True)
