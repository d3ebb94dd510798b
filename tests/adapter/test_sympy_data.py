from fractions import Fraction

import control as ct
import numpy as np
import pytest
import sympy as sp
from control.exception import ControlArgument

import ctrlalg as ca

B, I2 = [[0], [1]], np.eye(2)
MANY_ROOTS = sum(sp.sqrt(p) for p in sp.primerange(40))


@pytest.fixture
def registered():
    with ca.register(default="certified"):
        yield


@pytest.mark.parametrize("name", ["lqr", "dlqr", "care", "dare"])
@pytest.mark.parametrize("container", [sp.Matrix, list, lambda rows: np.array(rows, dtype=object)])
@pytest.mark.parametrize(
    "k", [sp.Float(2.5), Fraction(1, 3), sp.sqrt(2), 0.1 * sp.pi, sp.cos(1), MANY_ROOTS], ids=range(6)
)
def test_numbers_without_a_method_give_arrays(name, container, k):
    want = getattr(ct, name)(np.array([[0, 1], [-float(k), -3]]), B, I2, 1)
    with ca.register(default="certified"):
        got = getattr(ct, name)(container([[0, 1], [-k, -3]]), B, sp.eye(2), 1)
    for ours, theirs in zip(got, want):
        assert type(ours) is np.ndarray
        assert np.allclose(np.sort(abs(ours), axis=None), np.sort(abs(theirs), axis=None), rtol=1e-6)


def test_constants_are_not_rounded_to_doubles_first(registered):
    assert ct.lyap(sp.Rational(355, 113) - sp.pi, -2)[0, 0] == float((1 / (355 / sp.S(113) - sp.pi)).n(40))
    assert ct.lyap(-1, 1, E=Fraction(1, 3))[0, 0] == 1.5


def test_symbols_and_named_methods_stay_exact(registered):
    k = sp.Symbol("k")
    assert ct.lyap(-k, 2 * sp.pi) == sp.Matrix([sp.pi / k])
    assert ct.lyap(sp.Float(-1.5), 1, method="certified") == sp.Matrix([sp.Rational(1, 3)])
    assert ca.lyap(sp.Float(-1.5), 1) == sp.Matrix([sp.Rational(1, 3)])


@pytest.mark.parametrize(("angle", "error"), [(sp.pi / 4, ca.SingularEquationError), (1, ca.UndecidedError)])
def test_a_rotation_has_no_gramian(registered, angle, error):
    c, s = sp.cos(angle), sp.sin(angle)
    with pytest.raises(error):
        ct.dlyap([[c, -s], [s, c]], I2)


def test_bad_entries_are_named(registered):
    with pytest.raises(ControlArgument, match=r"Q\[0, 0\]"):
        ct.lyap(-1, sp.Matrix([sp.oo]))


@pytest.mark.parametrize(("n", "method"), [(7, None), (12, "exact")])
def test_floats_give_floats_where_the_formula_is_out_of_reach(n, method):
    rng = np.random.default_rng(n)
    A, b = rng.standard_normal((n, n)), rng.standard_normal((n, 1))
    for design, data in [(ca.lqr, (b, np.eye(n), 1)), (ca.lqe, (b, b.T, 1, 1))]:
        for got, want in zip(design(sp.Matrix(A), *data, method=method), design(A, *data)):
            assert isinstance(got, sp.Matrix)
            assert np.array_equal(np.array(got, dtype=complex).reshape(want.shape), want)


def test_only_floats_excuse_a_limit():
    with ca.limits(exact_order=1, symbolic_order=1):
        assert ca.lyap(-sp.eye(2) * 0.25 * sp.pi, sp.pi * sp.eye(2))[0, 0] == sp.Float(2)
        with pytest.raises(ca.LimitExceededError):
            ca.lyap(-sp.eye(2), I2)


@pytest.mark.parametrize(
    "Q", [sp.Identity(2), sp.MatMul(sp.eye(2), sp.eye(2)), sp.BlockDiagMatrix(sp.eye(1), sp.eye(1))]
)
def test_a_matrix_expression_without_symbols_gives_arrays(Q):
    with ca.register(default="certified"):
        K, X, _ = ct.lqr([[0, 1], [0, 0]], [[0], [1]], Q, 1)
    assert type(K) is type(X) is np.ndarray
    assert K.tolist() == [[1, 3**0.5]]
