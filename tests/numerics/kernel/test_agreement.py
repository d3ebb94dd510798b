"""Correct rounding makes the answer unique, so the Python path is the kernel's oracle, bit for bit."""

import runpy
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import control
import numpy as np
import pytest
import scipy.linalg
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import ctrlalg as ca
from ctrlalg.numerics.kernel.extension import (
    LARGEST,
    attempt_gramian,
    attempt_h2_norm,
    attempt_linear,
    attempt_riccati,
    attempt_sylvester,
)

PLANTS = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "plants.py"))
SEEDS = st.integers(0, 2**32)


class Data:
    """Matrices of one flavour: computed, typed or whole; dense or sparse; in like or unlike units."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.discrete = self.chance(0.5)
        self.density = self.rng.choice([1, 1, 0.5, 0.25])
        self.twins = self.chance(0.2)
        self.size = int(self.rng.integers(1, 5 if self.twins else 10))
        self.decades = self.rng.integers(-12, 13, self.size) * self.chance(0.3)

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def matrix(self, rows, columns):
        M = self.rng.standard_normal((rows, columns)) * (self.rng.random((rows, columns)) < self.density)
        return self.rng.choice([M, M.round(2), (2 * M).round()])

    def definite(self, size):
        M = self.matrix(size, size)
        M = M @ M.T + np.eye(size)
        return M.round(3) if self.chance(0.5) else M

    def stable(self):
        A = self.matrix(self.size, self.size)
        poles = np.linalg.eigvals(A)
        if self.discrete:
            return A / 2 ** np.ceil(np.log2(np.abs(poles).max() + 0.6))
        A = A - np.ceil(poles.real.max() + 0.1) * np.eye(self.size)
        return A.round(2) if self.chance(0.5) else A

    def finished(self, M, rows=0, columns=0):
        """In other units, so that short decimals stay short, and perhaps twice along the diagonal."""
        powers = np.zeros(M.shape, int)
        if rows:
            powers += rows * self.decades[:, None]
        if columns:
            powers += columns * self.decades
        M = np.vectorize(lambda x, power: float(f"{x:.17f}e{power}" if x != round(x, 3) else f"{x}e{power}"))(
            M, powers
        )
        return scipy.linalg.block_diag(M, M) if self.twins else M


def assert_same_bits(ours, theirs):
    assert ours.shape == theirs.shape
    assert ours.dtype == theirs.dtype
    assert ours.tobytes() == theirs.tobytes()


def assert_same_poles(ours, theirs, discrete):
    """Both are within 2^-40 of the truth."""
    scale = np.maximum(np.abs(theirs), 1 if discrete else 0)
    errors = np.abs(ours[:, None] - theirs) / scale
    assert errors[linear_sum_assignment(errors > 2.0**-39)].max() <= 2.0**-39
    assert (ours == np.sort_complex(ours)).all()
    assert (ours == np.sort_complex(ours.conj())).all()


def assert_same_design(attempt, X, poles, K, discrete):
    assert_same_bits(attempt.X, X)
    assert_same_bits(attempt.K, K)
    if attempt.poles is not None:
        assert_same_poles(attempt.poles, poles, discrete)


@given(SEEDS)
def test_lyapunov_and_stein_equations(instruction_set, python_path, seed):
    data = Data(seed)
    A = data.finished(data.stable() if data.chance(0.6) else data.matrix(data.size, data.size), 1, -1)
    Q = data.matrix(data.size, data.size)
    Q = data.finished(data.definite(data.size) if data.chance(0.7) else Q + Q.T, 1, 1)
    attempt = attempt_linear(data.discrete, A, None, Q)
    assume(attempt.X is not None)
    with python_path():
        assert_same_bits(attempt.X, (ca.dlyap if data.discrete else ca.lyap)(A, Q))


@given(SEEDS)
def test_sylvester_equations(instruction_set, python_path, seed):
    left, right = Data(seed), Data(seed + 1)
    right.discrete, right.twins = left.discrete, left.twins
    A, B = (
        d.finished(d.stable() if d.chance(0.7) else d.matrix(d.size, d.size), 1, -1) for d in (left, right)
    )
    C = left.finished(left.matrix(left.size, right.size), 1)
    attempt = attempt_sylvester(left.discrete, A, B, C)
    assume(attempt.X is not None)
    with python_path():
        assert_same_bits(attempt.X, ca.dlyap(A, B, C) if left.discrete else ca.lyap(A, B.T, C))


@given(SEEDS)
def test_the_linear_solvers_of_scipy_and_complex_data(python_path, seed):
    data = Data(seed)
    n = data.size

    def perhaps_complex(M):
        return M + 0.25j * data.matrix(n, n) if data.chance(0.6) else M

    a, b, q = (perhaps_complex(M) for M in (data.stable(), data.stable(), data.matrix(n, n)))
    hermitian = q + q.conj().T
    lyapunov = ca.solve_discrete_lyapunov if data.discrete else ca.solve_continuous_lyapunov
    lyap = ca.dlyap if data.discrete else ca.lyap
    calls = [(lyapunov, a, q), (lyapunov, a, hermitian), (ca.solve_sylvester, a, b, q)]
    for solve, *arguments in [*calls, (lyap, a, hermitian), (lyap, a, b, q)]:
        with suppress(ca.SingularEquationError):
            X = solve(*arguments)
            with python_path():
                assert_same_bits(X, solve(*arguments))


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("shift", [-2, 0, 2], ids=["stable", "mixed", "unstable"])
def test_any_spectrum_is_served(python_path, discrete, kind, shift):
    rng = np.random.default_rng(0)
    A, B, C = rng.standard_normal((3, 26, 26)) / 6
    if kind is complex:
        A, B, C = A + 0.5j * B, B + 0.5j * C, C + 0.5j * A
    A, B = (M * (1.5 + shift / 2) if discrete else M + shift * np.eye(26) for M in (A, B))
    for right in (None, B):
        X = attempt_sylvester(discrete, A, right, C).X
        B = A if right is None else right
        with python_path():
            assert_same_bits(X, ca.dlyap(A, B, C) if discrete else ca.lyap(A, B.conj().T, C))


def test_zeros_by_cancellation_in_a_sylvester_equation():
    rng = np.random.default_rng(0)
    A, B, X = rng.integers(-3, 4, (3, 5, 5)).astype(float)
    A, B = 3 * (A - 12 * np.eye(5)), 3 * (B - 12 * np.eye(5))
    assert not X.all()
    assert_same_bits(attempt_sylvester(False, A, B, -(A @ X + X @ B.T) / 3).X, X / 3)


def test_a_tiny_imaginary_part_is_kept(python_path):
    a, q = np.array([[-1, 0.3 + 1e-60j], [-0.7, -2]]), np.array([[1, 0.1], [0.1, 3]])
    for right_side in (q, np.triu(q)):
        X = ca.solve_continuous_lyapunov(a, right_side)
        assert X[0, 1].imag != 0
        with python_path():
            assert_same_bits(X, ca.solve_continuous_lyapunov(a, right_side))


@given(SEEDS)
def test_gramians_their_factors_and_h2_norms(python_path, seed):
    data = Data(seed)
    A, B = data.finished(data.stable(), 1, -1), data.finished(data.matrix(data.size, 2), 1)
    C, D = data.finished(data.matrix(3, data.size), 0, -1), data.finished(data.matrix(3, 2) * data.discrete)
    W, R = (attempt_gramian(data.discrete, A, B, factor=factor).X for factor in (False, True))
    norm = attempt_h2_norm(data.discrete, A, B, C, D)
    assume(W is not None and R is not None and norm is not None)
    with python_path():
        plant = control.ss(A, B, C, D, data.discrete)
        assert_same_bits(W, ca.gram(plant, "c"))
        assert_same_bits(R, ca.gram(plant, "cf"))
        assert norm == ca.norm(plant)


@given(SEEDS)
def test_riccati_equations(instruction_set, python_path, seed):
    data = Data(seed)
    n, m = data.size, int(data.rng.integers(1, 4))
    A = data.finished(data.stable() if data.chance(0.5) else data.matrix(n, n), 1, -1)
    B, Q = data.finished(data.matrix(n, m), 1), data.finished(data.definite(n), -1, -1)
    R = data.finished(data.definite(m))
    S = data.finished(data.matrix(n, m) / 8, -1) if data.chance(0.3) else None
    attempt = attempt_riccati(data.discrete, A, B, None, Q, R, S)
    assume(attempt.X is not None)
    with python_path():
        assert_same_design(attempt, *(ca.dare if data.discrete else ca.care)(A, B, Q, R, S), data.discrete)


@given(SEEDS)
def test_estimators(python_path, seed):
    data = Data(seed)
    n, noises, outputs = data.size, *map(int, data.rng.integers(1, 4, 2))
    A = data.finished(data.stable() if data.chance(0.7) else data.matrix(n, n), 1, -1)
    G, C = data.finished(data.matrix(n, noises), 1), data.finished(data.matrix(outputs, n), 0, -1)
    QN, RN = data.finished(data.definite(noises)), data.finished(data.definite(outputs))
    NN = data.finished(data.matrix(noises, outputs) / 8) if data.chance(0.3) else None
    attempt = attempt_riccati(data.discrete, A.T, C.T, G, QN, RN, NN)
    assume(attempt.X is not None)
    with python_path():
        L, P, poles = (ca.dlqe if data.discrete else ca.lqe)(A, G, C, QN, RN, NN)
    assert_same_design(attempt, P, poles, L.T, data.discrete)


@pytest.mark.parametrize("name", PLANTS["PLANTS"])
@pytest.mark.parametrize("states", [4, 20])
def test_plants_with_structure_are_served_whole(python_path, name, states):
    A, B, C, discrete = PLANTS["PLANTS"][name](states)
    Q, R = np.eye(states), np.eye(B.shape[1])
    design, gramian = attempt_riccati(discrete, A, B, None, Q, R, None), attempt_linear(discrete, A, B, None)
    factor, norm = attempt_gramian(discrete, A, B, factor=True), attempt_h2_norm(discrete, A, B, C, 0 * C @ B)
    assert design.outputs()
    with python_path():
        assert_same_design(design, *(ca.dare if discrete else ca.care)(A, B, Q, R), discrete)
        plant = control.ss(A, B, C, 0, discrete)
        assert_same_bits(gramian.X, ca.gram(plant, "c"))
        assert_same_bits(factor.X, ca.gram(plant, "cf"))
        assert norm == ca.norm(plant)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize(
    ("last", "is_stable"),
    [([[0, 1], [-9, -1e-6]], True), ([[0, 1], [-1, -2]], True), ([[0, 1], [-9, 1e-6]], False)],
    ids=["lightly damped", "defective", "unstable"],
)
def test_a_modal_form(python_path, discrete, last, is_stable):
    blocks = [np.array([[0, 1], [-(w**2), -w / 1000]]) for w in (1, 1, 2, 5)] + [np.array(last), -np.eye(1)]
    A = scipy.linalg.block_diag(*(scipy.linalg.expm(M / 8) if discrete else M for M in blocks))
    order = np.random.default_rng(0).permutation(11)
    A, B = A[np.ix_(order, order)], np.arange(1.0, 12)[:, None]
    with python_path():
        expected = (ca.dlyap if discrete else ca.lyap)(A, B @ B.T)
    assert_same_bits(attempt_linear(discrete, A, B, None).X, expected)
    assert (attempt_gramian(discrete, A, B).X is not None) == is_stable


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", ["modal", "dense", "defective"])
def test_a_large_plant_with_little_damping(python_path, discrete, form):
    """Smith's iteration is long, so eigenvectors replace it, unless they are dependent."""
    rng = np.random.default_rng(0)
    blocks = [np.array([[-w / 10**4, w], [-w, -w / 10**4]]) for w in range(1, 33)]
    blocks.append(np.array([[-1, 1], [0, -1 if form == "defective" else -2]]))
    A = scipy.linalg.block_diag(*(scipy.linalg.expm(M / 16) if discrete else M for M in blocks))
    if form != "modal":
        U = np.linalg.qr(rng.standard_normal(A.shape))[0]
        A = U @ A @ U.T
    B, Q, R = rng.standard_normal((66, 1)) / 1000, np.eye(66), np.eye(1)
    design, gramian = attempt_riccati(discrete, A, B, None, Q, R, None), attempt_gramian(discrete, A, B)
    assert design.outputs()
    with python_path():
        assert_same_design(design, *(ca.dare if discrete else ca.care)(A, B, Q, R), discrete)
        assert_same_bits(gramian.X, ca.gram(control.ss(A, B, B.T, 0, discrete), "c"))


@pytest.mark.parametrize("discrete", [False, True])
def test_as_many_inputs_as_states(instruction_set, python_path, discrete):
    rng = np.random.default_rng(0)
    A, B = rng.standard_normal((2, 64, 64)).round(3) / 16
    attempt = attempt_riccati(discrete, A, B, None, np.eye(64), np.eye(64), None)
    assert attempt.outputs()
    with python_path():
        assert_same_design(attempt, *(ca.dare if discrete else ca.care)(A, B, np.eye(64)), discrete)


def test_the_largest_size(python_path):
    rng = np.random.default_rng(0)
    A, B = rng.standard_normal((LARGEST, LARGEST)) / 64, rng.standard_normal((LARGEST, 4))
    attempt = attempt_riccati(True, A, B, None, np.eye(LARGEST), np.eye(4), None)
    assert attempt.outputs()
    with python_path():
        assert_same_design(attempt, *ca.dare(A, B, np.eye(LARGEST)), True)


@pytest.mark.parametrize("name", PLANTS["PLANTS"])
def test_patterns_of_more_than_one_word(python_path, name):
    A, B, _, discrete = PLANTS["PLANTS"][name](72)
    Q, R = np.eye(72), np.eye(B.shape[1])
    design, gramian = attempt_riccati(discrete, A, B, None, Q, R, None), attempt_gramian(discrete, A, B)
    if name == "input delay":
        assert design.reason == "a large loop has a delay"
        design = attempt_riccati(discrete, A, B, None, Q, R, None, with_poles=False)
    with python_path():
        assert_same_design(design, *(ca.dare if discrete else ca.care)(A, B, Q, R), discrete)
        assert_same_bits(gramian.X, (ca.dlyap if discrete else ca.lyap)(A, B @ B.T))


@pytest.mark.parametrize("scale", [1e-140, 1e-30, 1e30, 1e140])
def test_wide_scales_are_served(python_path, scale):
    A, B, Q = np.array([[-1, 0.3], [-0.7, -0.2]]), np.array([[1.0], [0.5]]), np.eye(2)
    for A_scale, Q_scale in ((scale, 1), (1, scale)):
        with python_path():
            X = ca.lyap(A * A_scale, Q * Q_scale)
        assert_same_bits(attempt_linear(False, A * A_scale, None, Q * Q_scale).X, X)
    for data in ((A * scale, B * scale, Q, np.eye(1)), (A, B, Q * scale, np.eye(1) * scale)):
        with python_path():
            expected = ca.care(*data)
        attempt = attempt_riccati(False, *data[:2], None, *data[2:], None)
        assert attempt.outputs()
        assert_same_design(attempt, *expected, False)


def test_an_unstable_mode_that_costs_nothing_is_mirrored():
    attempt = attempt_riccati(False, np.eye(1) * 3, np.eye(1), None, np.zeros((1, 1)), np.eye(1), None)
    assert [M.item() for M in attempt.outputs()] == [6, -3, 6]


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_jordan_block_of_poles_is_proved(order):
    # By the spectral factorization, these weights on a chain of integrators give the poles (s + 1)^order.
    binomials = np.poly(-np.ones(order))[1:][::-1]
    A, B = np.eye(order, k=1), np.eye(order)[:, -1:]
    attempt = attempt_riccati(False, A, B, None, np.diag(binomials), np.eye(1), None)
    assert attempt.K.tolist() == [binomials.tolist()]
    assert np.abs(attempt.poles + 1).max() <= 2.0**-40


def test_exact_ties_go_to_even():
    # X[0, 0] is the sum of the diagonal of Q, which lies half way between two doubles.
    for odd, even in ((1, 0), (3, 4)):
        Q = np.diag([1, odd * 2.0**-53])
        assert attempt_linear(True, np.eye(2, k=1), None, Q, b"bbbbbb").X[0, 0] == 1 + even * 2.0**-53


def test_threads_do_not_share_a_workspace():
    rng = np.random.default_rng(0)
    problems = [(rng.standard_normal((n, n)), np.eye(n), np.eye(n), np.eye(n)) for n in range(2, 26)]
    expected = [ca.lqr(*data)[1] for data in problems]
    with ThreadPoolExecutor(4) as pool:
        for X, (_, found, _) in zip(expected * 3, pool.map(lambda data: ca.lqr(*data), problems * 3)):
            assert_same_bits(found, X)
