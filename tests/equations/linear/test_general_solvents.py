"""Every solution of a singular general equation, against planted ones and SymPy's Kronecker product."""

from itertools import product

import numpy as np
import pytest
import sympy
from flint import fmpz_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, Matrix, diag

import ctrlalg as ca

# B^2 X - X A
G = [[0, -1], [0, 0], [1, 0]]


def with_eigenvalues(values, rng):
    n = len(values)
    T = np.tril(rng.integers(-1, 2, (n, n)), -1) + np.eye(n, dtype=int)
    J = np.diag(values) + np.diag(rng.integers(0, 2, n - 1), 1)
    return T @ J @ np.rint(np.linalg.inv(T)).astype(int)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([2, 3, 13]))
def test_planted(seed, n):
    rng = np.random.default_rng(seed)
    B = with_eigenvalues([2, *rng.integers(-3, 4, n - 1)], rng)
    A = with_eigenvalues([4, *rng.integers(0, 6, n - 1)], rng)
    X = rng.integers(-3, 4, (n, n))
    Q = B @ B @ X - X @ A
    (family,) = ca.linear_solvents(G, B, A, Q).families
    K = np.kron(B @ B, np.eye(n, dtype=int)) - np.kron(np.eye(n, dtype=int), A.T)
    assert family.dimension == n * n - fmpz_mat(K.tolist()).rank()
    assert X in family
    assert ca.LinearOperator(G, B, A)(family.sample(0)) == Matrix(Q)


def test_none_one_and_real():
    assert not ca.linear_solvents(G, 2, 4, 1)
    assert [X.to_sympy() for X in ca.linear_solvents(G, 2, 3, 5)] == [Matrix([5])]
    assert not ca.linear_solvents(G, diag(2, I), 4, [0, I], real=True)
    assert [[7], [-1]] in ca.linear_solvents(G, diag(2, I), [[4]], [0, 5], real=True).families[0]
    with pytest.raises(ca.SingularEquationError, match="linear_solvents"):
        ca.linear_solution(G, 2, 4, 0)


def test_conditions_cover_an_empty_set():
    a = sympy.Symbol("a")
    for found in (ca.linear_solvents(G, a, a**2, a - 1), ca.lyap_solvents(0, a - 1)):
        assert not found
        assert found.conditions == (a - 1,)
    assert ca.linear_solvents(G, diag(a, 1), a**2, [0, 1]).conditions == (a - 1, a + 1)


def test_modulo_a_prime():
    B, A, Q = np.array([[1, 1], [0, 2]]), np.array([[1]]), np.array([[0], [0]])
    wanted = {x for x in product(range(3), repeat=2) if not ((B @ B @ x - x) % 3).any()}
    assert {tuple(X.to_sympy()) for X in ca.linear_solvents(G, B, A, Q, 3)} == wanted
