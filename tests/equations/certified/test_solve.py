"""The certified method as a whole: large sizes, its results, and when it turns to exact arithmetic."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from flint import arb, ctx

from ctrlalg.equations.certified.rising_precision import RisingPrecision
from ctrlalg.equations.certified.solve import solve_linear, solve_riccati
from ctrlalg.errors import LimitExceededError, NoStabilizingSolutionError, SingularEquationError
from ctrlalg.reading.linear_equation import read_linear
from ctrlalg.reading.riccati_equation import read_estimator, read_riccati
from ctrlalg.runtime.limits import overriding
from ctrlalg.runtime.precision import precision

DOUBLE_INTEGRATOR = [[0, 1], [0, 0]], [[0], [1]], np.eye(2)


@pytest.fixture
def precisions(monkeypatch):
    """The precisions of the solvers that were tried."""
    seen, switch = [], RisingPrecision._switch_solver
    monkeypatch.setattr(
        RisingPrecision, "_switch_solver", lambda self, to: (seen.append(to.bits), switch(self, to))
    )
    return seen


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", ["stable", "mixed", "generalized", "sylvester"])
def test_a_large_planted_solution_is_found_in_doubles(precisions, form, discrete):
    rng, n = np.random.default_rng(0), 130
    A, B, E, X = rng.integers(-9, 10, (4, n, n))
    A = A / 128 if discrete and form == "stable" else A - 99 * np.eye(n) * (form == "stable")
    E = E if form == "generalized" else np.eye(n)
    if form == "sylvester":
        B, X = B[:70, :70], X[:, :70]
        given = A, B, X - A @ X @ B.T if discrete else -A @ X - X @ B
    else:
        X = X + X.T
        Q = E @ X @ E.T - A @ X @ A.T if discrete else -A @ X @ E.T - E @ X @ A.T
        given = A, Q, None, E if form == "generalized" else None
    assert np.array_equal(solve_linear(read_linear(discrete, *given, floats="binary")), X)
    assert precisions == [53]


@pytest.mark.parametrize("discrete", [False, True])
def test_a_large_planted_riccati_solution_is_found_in_doubles(precisions, discrete):
    rng, n, m = np.random.default_rng(0), 130, 20
    F, X, B, K = (rng.integers(-3, 4, shape) for shape in ((n, n), (n, n), (n, m), (m, n)))
    F, X, R = F / 64 if discrete else F - 40 * np.eye(n), X + X.T + 99 * np.eye(n), np.eye(m)
    A = F + B @ K / 64
    K = K / 64
    H = R + B.T @ X @ B if discrete else R
    S = K.T @ H - (A.T @ X @ B if discrete else X @ B)
    Q = K.T @ H @ K - (A.T @ X @ A - X if discrete else A.T @ X + X @ A)
    solution = solve_riccati(read_riccati(discrete, A, B, Q, R, S, floats="binary"))
    assert np.array_equal(solution, X) and np.array_equal(solution.gain, K)
    assert np.allclose(solution.poles, np.sort_complex(np.linalg.eigvals(F)), rtol=1e-10)
    assert solution.is_positive_definite and solution._loop.rounded_gain_stabilizes()
    assert precisions == [53]


def test_a_stein_equation_with_eigenvalues_at_both_poles_of_the_cayley_transform(precisions):
    A, X = np.roll(np.eye(4), 1, axis=0), np.arange(8.0).reshape(4, 2)
    B = np.array([[0.5, 1], [0, 0.25]])
    assert np.array_equal(solve_linear(read_linear(True, A, B, X - A @ X @ B.T)), X)
    assert precisions == [53]


def test_a_stein_equation_with_a_singular_descriptor(precisions):
    solution = solve_linear(read_linear(True, np.eye(2), np.eye(2), None, np.diag([2, 0])))
    assert np.asarray(solution).tolist() == [[1 / 3, 0], [0, -1]]
    assert precisions == [53]


def test_precision_rises_for_a_hilbert_matrix(precisions):
    # With A = -H and Q = 2 I, the solution is the inverse of H, which has integer entries.
    n = 16
    hilbert = [[f"-1/{i + j + 1}" for j in range(n)] for i in range(n)]
    want = [float(x) for x in scipy.linalg.invhilbert(n, exact=True).ravel().tolist()]
    assert np.asarray(solve_linear(read_linear(False, hilbert, 2 * np.eye(n)))).ravel().tolist() == want
    assert precisions == [53, 128]


def test_a_singular_equation_goes_straight_to_its_diagnosis(precisions):
    consensus = [[-0.4, 0.1, 0.3], [0.1, -0.8, 0.7], [0.3, 0.7, -1.0]]
    with pytest.raises(SingularEquationError):
        solve_linear(read_linear(False, consensus, np.eye(3)))
    assert precisions == [53]
    assert np.asarray(solve_linear(read_linear(False, consensus, np.eye(3), floats="binary"))).min() > 1e15
    for limit in ("exact_order", "multiprecision_order"):
        with (
            overriding({limit: 2}),
            pytest.raises(LimitExceededError, match=f"singular, or nearly so.*{limit}"),
        ):
            solve_linear(read_linear(False, consensus, np.eye(3)))


@pytest.mark.parametrize("discrete", [False, True])
def test_an_indefinite_cost_goes_straight_to_its_diagnosis(precisions, discrete):
    A = [[0.1, 0.5], [-0.5, 0.2]] if discrete else [[-1, 2], [-2, -1]]
    with pytest.raises(NoStabilizingSolutionError):
        solve_riccati(read_riccati(discrete, A, [[0], [1]], np.eye(2), -2 if discrete else -0.1))
    assert precisions == [53]


@pytest.mark.parametrize("discrete", [False, True])
def test_an_unstable_mode_that_the_cost_does_not_see(precisions, discrete):
    solution = solve_riccati(read_riccati(discrete, 2, 1, 0))
    assert np.asarray(solution).item() == (3 if discrete else 4)
    assert precisions == [53]


def test_a_zero_on_the_circle_is_left_to_exact_arithmetic_soon(precisions):
    solution = solve_riccati(read_riccati(True, [[0, 1], [0, 0]], [[0], [1]], np.ones((2, 2)), 0))
    assert solution.poles.tolist() == [-1, 0] and not solution.is_stabilizing
    assert max(precisions) <= 256


def test_cheap_control_across_the_range_of_doubles():
    # The slow pole tends to the zero at -1, and the fast one to -b sqrt(q).
    solution = solve_riccati(read_riccati(False, [[0, 1], [0, 0]], [[0], [1e150]], 1e150 * np.eye(2)))
    assert np.asarray(solution.gain).tolist() == [[1e75, 1e75]]
    assert np.allclose(solution.poles, [-1e225, -1], rtol=2.0**-40, atol=0)


def test_a_product_is_not_rounded_before_the_solve(gaussian):
    G, QN = np.array([[0.1, 0.7], [0.3, 0.9]]), np.array([[0.2, 0.1], [0.1, 0.7]])
    Q = gaussian.of(G, decimal=True) @ gaussian.of(QN, decimal=True) @ gaussian.of(G.T, decimal=True)
    solution = solve_riccati(read_estimator(False, -np.eye(2) / 2, G, [[0, 0]], QN, 1))
    Q.check(solution)


def test_algebraic_data(backend):
    import sympy

    solution = solve_riccati(read_riccati(False, sympy.sqrt(2), sympy.I, 1))
    with precision(400):
        assert solution.enclosure(100)[0, 0].overlaps(arb(2).sqrt() + arb(3).sqrt())
    assert np.asarray(solution).item() == float(sympy.N(sympy.sqrt(2) + sympy.sqrt(3), 40))


@pytest.mark.parametrize("digits", [5, 300, 5000])
def test_any_number_of_digits(digits):
    ball = solve_riccati(read_riccati(False, *DOUBLE_INTEGRATOR)).enclosure(digits)[0, 0]
    with precision(5 * digits + 300):
        assert ball.contains(arb(3).sqrt()) and ball.rad() < 2 * arb(10) ** -digits


def test_exact_forms_on_demand_and_pickling():
    import sympy

    original = solve_riccati(read_riccati(False, *DOUBLE_INTEGRATOR))
    solution = pickle.loads(pickle.dumps(original))
    assert solution.poles.tolist() == original.poles.tolist()
    assert np.array_equal(solution.gain, [[1, 3**0.5]])
    assert solution.is_real and solution.is_symmetric and not solution.is_rational
    assert solution.to_sympy() == sympy.Matrix([[sympy.sqrt(3), 1], [1, sympy.sqrt(3)]])
    assert solution.gain.minimal_polynomial(0, 1).all_coeffs() == [1, 0, -3]


def test_threads_and_the_precision_that_the_user_set(monkeypatch):
    def solve(seed):
        A, B = np.random.default_rng(seed).standard_normal((2, 4 + 2 * seed, 4 + 2 * seed))
        solution = solve_riccati(read_riccati(seed % 2, A, B, np.eye(len(A))))
        return np.asarray(solution).tolist(), np.asarray(solution.gain).tolist(), solution.poles.tolist()

    serial = list(map(solve, range(8)))
    monkeypatch.setattr(ctx, "prec", 2)
    with ThreadPoolExecutor(4) as pool, np.errstate(all="raise"):
        assert list(pool.map(solve, range(8))) == serial
        assert solve(0) == serial[0]
    assert ctx.prec == 2
