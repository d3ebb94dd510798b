"""The principal root, against planted roots and SciPy."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import sympy
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.equations.solvents.search import SolventSearch

# Their eigenvalues have arguments below pi / 4, or are a semisimple 0.
BLOCKS = [
    [[0]],
    [[2]],
    [[3]],
    [[2, 1], [0, 2]],
    [[1, 1, 0], [0, 1, 1], [0, 0, 1]],
    [[3, 1], [-1, 3]],
    [[2 + 1j]],
]


@settings(max_examples=40)
@given(st.lists(st.sampled_from(BLOCKS), min_size=1, max_size=3), st.integers(1, 4), st.integers(0, 2**32))
def test_planted_roots(blocks, p, seed):
    D = scipy.linalg.block_diag(*blocks)
    T = np.eye(len(D)) + np.tril(np.random.default_rng(seed).integers(-1, 2, D.shape), -1)
    X = T @ D @ np.round(np.linalg.inv(T))
    roots = ca.matrix_roots(np.linalg.matrix_power(X, p), p)
    assert np.array_equal(roots.principal, X)
    assert np.array_equal(np.array(roots.principal.to_sympy(), dtype=complex), X)
    assert roots.principal.is_rational == roots.principal.is_real == (not np.imag(X).any())


def test_an_irrational_root_in_a_family():
    B = np.array([[1, 0, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0], [1, 0, 0, 1]])
    roots = ca.matrix_roots(B)
    assert roots.principal.to_sympy() == sympy.Matrix(B) / sympy.sqrt(2)
    assert roots.principal.is_symmetric and not roots.principal.is_rational
    assert pickle.loads(pickle.dumps(roots.principal)) in pickle.loads(pickle.dumps(roots))


@pytest.mark.parametrize("B", [-np.eye(2), np.diag([4, -1e-300]), [[0, 1, 0], [0, 0, 0], [0, 0, 0]]])
def test_other_roots_do_not_stand_in(B):
    roots = ca.matrix_roots(B)
    assert roots and roots.principal is None


def test_eigenvalues_beside_the_negative_axis():
    X = np.asarray(ca.matrix_roots([[-1, 1e-30], [-1e-30, -1]]).principal)
    assert np.array_equal(X, [[5e-31, 1], [-1, 5e-31]])


def test_real_roots_of_a_complex_matrix():
    assert ca.matrix_roots(2j, real=True).principal is None


def test_a_large_matrix_needs_no_search(monkeypatch):
    monkeypatch.delattr(SolventSearch, "__init__")
    B = np.random.default_rng(0).normal(size=(20, 20)) + 8 * np.eye(20)
    roots = ca.matrix_roots(B)
    np.testing.assert_allclose(roots.principal, scipy.linalg.sqrtm(B), atol=1e-12)
    assert roots.principal in roots


def test_other_equations_have_no_principal_solvent():
    for solvents in (ca.scalar_polynomial_solvents([1, 1, 0], 2), ca.care_solvents(1, 1, 1)):
        with pytest.raises(ControlArgument, match="matrix_roots"):
            _ = solvents.principal
