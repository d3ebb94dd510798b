import inspect
import itertools
import pickle
from fractions import Fraction

import control as ct
import numpy as np
import pytest
import scipy.linalg as sl
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.numerics.approximate import doubling

A, B, I2 = np.array([[-3.0, 1], [0, -2]]), np.array([[0.0], [1]]), np.eye(2)
SKEW = np.array([[1.0, 2], [0, 1]])
CALLS = {
    "solve_continuous_are": (A, B, I2, np.eye(1)),
    "solve_discrete_are": (A, B, I2, np.eye(1)),
    "solve_continuous_lyapunov": (A, SKEW),
    "solve_discrete_lyapunov": (A, SKEW),
    "solve_sylvester": (A, -np.eye(1), B),
}
TYPES = [np.int64, np.float32, np.float64, np.complex64, np.complex128]
each_solver = pytest.mark.parametrize("name", CALLS)


@each_solver
def test_signatures_values_and_types_are_scipys(name):
    ours, theirs = getattr(ca, name), getattr(sl, name)
    parameters = [
        [(p.name, p.default) for p in inspect.signature(f).parameters.values()] for f in (ours, theirs)
    ]
    assert parameters[0] == parameters[1]
    first, *rest = CALLS[name]
    for one, other in itertools.product(TYPES, repeat=2):
        args = first.astype(one), *(M.astype(other) for M in rest)
        got, want = ours(*args), theirs(*args)
        assert (got.dtype, got.shape) == (want.dtype, want.shape)
        assert np.allclose(got, want, rtol=1e-4, atol=1e-6)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_planted_complex_solutions_come_back_exactly(seed):
    rng = np.random.default_rng(seed)
    a, b, X = rng.integers(-2, 3, (3, 3, 3)) + 1j * rng.integers(-2, 3, (3, 3, 3))
    a, b = a + 12 * np.eye(3), b + 12 * np.eye(3)
    assert np.array_equal(ca.solve_sylvester(a, b, a @ X + X @ b), X)
    for Y in (X, X + X.conj().T):
        assert np.array_equal(ca.solve_continuous_lyapunov(a, a @ Y + Y @ a.conj().T), Y)
        assert np.array_equal(ca.solve_discrete_lyapunov(a, Y - a @ Y @ a.conj().T), Y)


@pytest.mark.parametrize("name", ["solve_continuous_are", "solve_discrete_are"])
def test_e_comes_before_s(name):
    args = A + 1j * SKEW, B, I2, 2, SKEW, B / 4
    assert np.allclose(getattr(ca, name)(*args), getattr(sl, name)(*args, balanced=False))


@each_solver
def test_stacks_broadcast(name):
    solve, (a, second, *rest) = getattr(ca, name), CALLS[name]
    X = solve(np.array([[a], [2 * a]]), np.array([second, 2 * second, 3 * second]), *rest)
    assert X.shape[:2] == (2, 3)
    assert np.array_equal(X[1, 2], solve(2 * a, 3 * second, *rest))


def test_an_error_names_its_place_in_the_stack():
    with pytest.raises(ca.SingularEquationError) as caught:
        ca.solve_continuous_lyapunov([A, 0 * A], I2)
    assert "[1]" in caught.value.__notes__[0]


@each_solver
def test_bad_arguments_are_value_errors(name):
    a, *rest = CALLS[name]
    for bad in (a * np.nan, np.ones((2, 3)), np.eye(3), [["x", 0], [0, 1]], sp.Symbol("k") * sp.eye(2)):
        with pytest.raises(ValueError, match=r"NaN|square|shape|number|symbols"):
            getattr(ca, name)(bad, *rest)


def test_corner_cases():
    with pytest.raises(ValueError, match="Matrix q should be symmetric"):
        ca.solve_continuous_are(A, B, SKEW, 1)
    with pytest.raises(ValueError, match="nonsingular"):
        ca.solve_discrete_are(A, B, I2, 1, e=0 * I2)
    with pytest.raises(ValueError, match="Unknown solver"):
        ca.solve_discrete_lyapunov(A, I2, method="fast")
    with pytest.raises(ca.DoubleRangeError):
        ca.solve_continuous_lyapunov(np.float32(1e-30), np.float32(1e30))
    assert ca.solve_sylvester(np.empty((0, 0)), A, np.empty((0, 2))).shape == (0, 2)
    assert ca.solve_discrete_lyapunov([[0.5]], 3).shape == ()
    assert not np.signbit(ca.solve_continuous_lyapunov(I2, I2)).any()
    assert ca.solve_continuous_lyapunov(Fraction(1, 3), sp.Matrix([[2]])).tolist() == [[3.0]]
    assert np.allclose(ca.solve_continuous_are(A, [0, 1], I2 + 1e-15 * B, 1), ca.care(A, B, I2)[0])


def test_registration_is_optional_nests_and_is_undone():
    before = dict(vars(sl))
    with ca.register(default="certified"):
        assert vars(sl) == before
        with ca.register(scipy=True):
            kept = pickle.loads(pickle.dumps(sl.solve_sylvester))
            for solve in (lambda: kept([[1.0]], [[-1.0]], [[1.0]]), lambda: sl.solve_lyapunov(0, 1)):
                with pytest.raises(ca.SingularEquationError):
                    solve()
        assert vars(sl) == before
    assert abs(kept(np.eye(1), -np.eye(1), np.eye(1))) > 1e15


def test_inner_calls_stay_scipys(monkeypatch):
    original, calls = sl.solve_discrete_are, []
    monkeypatch.setattr(sl, "solve_discrete_are", lambda *a, **k: calls.append(1) or original(*a, **k))
    with ca.register(default="certified", scipy=True), ca.audit(quiet=True) as report:
        doubling._by_qz(None, (A, B, I2, np.eye(1), None), discrete=True, stabilizing=True)
        assert calls
        assert not report.calls
        calls.clear()
        ct.dare(A, B, I2, 1, method="scipy")
        assert len(calls) == 1
    assert [call.function for call in report.calls] == ["dare"]


def test_the_audit_watches_each_call_once_and_changes_nothing():
    want = [getattr(sl, name)(*args) for name, args in CALLS.items()]
    with ca.audit(quiet=True) as report:
        got = [getattr(sl, name)(*args) for name, args in CALLS.items()]
        sl.solve_discrete_lyapunov(a=A, q=I2, method="bilinear")
        sl.solve_sylvester(np.eye(1), -np.eye(1), np.eye(1))
    assert all(map(np.array_equal, got, want))
    *good, singular = report.calls
    assert [call.function for call in good] == [*CALLS, "solve_discrete_lyapunov"]
    assert all(call.digits > 12 and call.file == __file__ for call in good)
    assert singular.digits is None
    assert "A RESULT WAS RETURNED" in singular.remark


def test_the_audit_reports_the_worst_of_a_stack(monkeypatch):
    monkeypatch.setattr(sl, "solve_continuous_lyapunov", lambda *_: np.array([[[1.001]], [[1e9]]]))
    with ca.audit(quiet=True) as report:
        sl.solve_continuous_lyapunov([[0.5]], [[[1]], [[1e9]]])
    assert report.calls[0].digits == pytest.approx(3)
