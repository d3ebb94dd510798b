import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.algebra.domains.fields import QQ, PrimeField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.reading.matrices import read_matrix

a, b = sp.symbols("a b")
ATOMS = {
    "rational": [1, sp.Rational(1, 3)],
    "gaussian": [1, sp.I],
    "quadratic": [1, sp.sqrt(7)],
    "compositum": [sp.sqrt(2), sp.I],
    "parameters": [a, 1 / b],
    "parameters and radicals": [a, sp.sqrt(2) * sp.I + 1],
}


def read(value):
    return read_matrix(value, "M").exact


def numbers(M):
    M = M.to_sympy() if isinstance(M, Matrix) else M
    return np.array(M.subs({a: sp.Rational(37, 100), b: sp.Rational(113, 71)}).evalf(), dtype=complex)


def random_matrix(kind, rows, columns, seed):
    rng = np.random.default_rng(seed)
    return sp.Matrix(rows, columns, lambda *_: sum(int(rng.integers(-2, 3)) * x for x in ATOMS[kind]))


@pytest.mark.parametrize("kind", ATOMS)
@settings(max_examples=4)
@given(n=st.integers(1, 3), seed=st.integers(0, 999))
def test_arithmetic_agrees_with_numpy(kind, n, seed):
    S, T = random_matrix(kind, n, n, seed) + 11 * sp.eye(n), random_matrix(kind, n, n, seed + 1)
    A, B, s, t = read(S), read(T), numbers(S), numbers(T)
    assert np.allclose(numbers(A @ B.H - B * 2), s @ t.conj().T - 2 * t)
    assert np.allclose(numbers(A.solve(B)), np.linalg.solve(s, t))
    assert np.allclose(numbers(Matrix.from_rows(A.field, [A.charpoly().coefficients[::-1]])), np.poly(s))
    assert A.det() == A.charpoly()[0] * (-1) ** n
    assert A.evaluate(A.charpoly()).is_zero
    assert pickle.loads(pickle.dumps(A)) == A


@pytest.mark.parametrize("kind", ATOMS)
def test_planted_rank(kind):
    A = read(random_matrix(kind, 5, 2, 1)) @ read(random_matrix(kind, 2, 6, 2))
    N = A.nullspace()
    assert (A.rank(), N.shape, N.rank(), A.column_space().shape) == (2, (6, 4), 4, (5, 2))
    assert (A @ N).is_zero
    assert A @ A.particular_solution(A) == A
    assert A.particular_solution(Matrix.identity(QQ, 5)) is None
    with pytest.raises(ZeroDivisionError):
        A.take(columns=slice(5)).inverse()


@pytest.mark.parametrize("p", [7, 2**89 - 1])
def test_prime_fields(p):
    field = PrimeField(p)
    A = read([[1, Fraction(1, 2)], [3, 4]]).over(field)
    assert A @ A.inverse() == Matrix.identity(field, 2)
    assert A.evaluate(A.charpoly()).is_zero
    assert not A.is_zero
    assert pickle.loads(pickle.dumps(A)) == A
    assert Matrix.from_rows(field, [[1, 2], [2, 4]]).nullspace().to_sympy() == sp.Matrix([p - 2, 1])
    assert Poly(field, [-1, 0, 1]).gcd(Poly(field, [1, 2, 1])) == Poly(field, [1, 1])


def test_formulas_stop_growing_at_the_limit():
    A = read(sp.Matrix(3, 3, sp.symbols("p:9")))
    assert len((A**8)[0, 0]) > 10
    with ca.limits(terms=10), pytest.raises(ca.LimitExceededError, match="product of formulas"):
        A**8


def test_empty_matrices():
    A = Matrix.zeros(QQ, 3, 0)
    assert (A @ A.T).is_zero
    assert (A.T @ A).det() == 1
    assert (A.T @ A).charpoly() == Poly(QQ, [1])
    assert A.T.nullspace() == Matrix.identity(QQ, 3)


@given(st.lists(st.integers(-2, 2), min_size=1, max_size=5), st.integers(0, 99))
def test_inertia_survives_congruence(diagonal, seed):
    n = len(diagonal)
    T = read(random_matrix("gaussian", n, n, seed) + 20 * sp.eye(n))
    want = (sum(d > 0 for d in diagonal), diagonal.count(0), sum(d < 0 for d in diagonal))
    assert inertia(T.H @ Matrix.diagonal(QQ, diagonal) @ T) == want


def test_inertia_with_a_zero_diagonal():
    assert inertia(read([[0, 1, 1], [1, 0, 1], [1, 1, 0]])) == (1, 0, 2)
