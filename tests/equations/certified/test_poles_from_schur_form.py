"""Large loops take the eigenvectors for their poles from the Schur form of Newton's method."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import ctrlalg as ca
from ctrlalg.equations.certified import pole_proof
from ctrlalg.equations.certified.riccati import RiccatiRefinement
from ctrlalg.numerics.approximate.schur import Schur
from ctrlalg.numerics.eigenvalues import eigenbasis

SIZE = 20


@pytest.fixture
def decomposed(monkeypatch):
    """The matrices that LAPACK is asked to diagonalize."""
    matrices, eigenpairs = [], eigenbasis._eigenpairs
    monkeypatch.setattr(pole_proof, "_SMALLEST_REUSE", SIZE)
    monkeypatch.setattr(eigenbasis, "_eigenpairs", lambda M: matrices.append(M) or eigenpairs(M))
    return matrices


def check_poles(solve, is_complex=False):
    rng = np.random.default_rng(0)
    A, B = (rng.standard_normal((SIZE, m, 2)) @ [1, 1j if is_complex else 1] / 6 for m in (SIZE, 5))
    _, poles, K = solve(A, B, np.eye(SIZE), np.eye(5))
    distances = np.abs(poles[:, None] - np.linalg.eigvals(A - B @ K))
    assert distances[linear_sum_assignment(distances)].max() < 1e-11


@pytest.mark.parametrize("solve", [ca.care, ca.dare])
@pytest.mark.parametrize("is_complex", [False, True])
def test_only_a_triangular_matrix_is_diagonalized(decomposed, solve, is_complex):
    check_poles(solve, is_complex)
    (T,) = decomposed
    assert not np.tril(T, -2).any()


def test_a_wrong_schur_form_proves_nothing(decomposed, monkeypatch):
    monkeypatch.setattr(RiccatiRefinement, "schur_basis", lambda _: Schur(np.eye(SIZE), np.eye(SIZE)))
    check_poles(ca.care)
    assert np.tril(decomposed[-1], -2).any()
