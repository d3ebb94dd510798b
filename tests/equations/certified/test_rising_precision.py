"""Equations beyond doubles, with planted solutions, and the arithmetic that solves them."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

from ctrlalg.equations.certified import rising_precision
from ctrlalg.equations.certified.linear import BalancedLinear
from ctrlalg.equations.certified.riccati import BalancedRiccati
from ctrlalg.equations.certified.rising_precision import RisingPrecision, proof_context
from ctrlalg.numerics.approximate.digit_precision import DigitPrecision
from ctrlalg.numerics.approximate.double_precision import DoublePrecision
from ctrlalg.numerics.approximate.rebasing import RebasedSolver
from ctrlalg.numerics.enclosures.rounding import round_enclosure
from ctrlalg.reading.linear_equation import LinearEquation, read_linear
from ctrlalg.reading.riccati_equation import read_riccati

N = 32
UNIT = np.eye(N)
ROTATION = scipy.linalg.hadamard(N)  # Its square is N I. It hides a structure from balancing.


def solve(equation):
    """Return the rounded matrices, and the refinement that proved them."""
    with proof_context():
        balance = BalancedLinear if isinstance(equation, LinearEquation) else BalancedRiccati
        enclosures = RisingPrecision(balance(equation))
        assert enclosures.prove(1024)
        narrow = [enclosures.narrow(k, M.radius / 2**40) for k, M in enumerate(enclosures.latest())]
        return [round_enclosure(M) for M in narrow], enclosures.proved


def far_from_normal(discrete, coupling, is_complex=False):
    """A stable Jordan block in a dense basis, whose transient grows by about ``coupling^N``."""
    pole = (0.5 if discrete else -0.5) + (0.125j if is_complex else 0)
    return ROTATION @ (pole * UNIT + coupling / 2 * np.eye(N, k=1)) @ ROTATION / N


def planted(is_complex=False):
    real, imaginary = np.random.default_rng(0).integers(1, 10, (2, N, N))
    return real + real.T + (1j * (imaginary - imaginary.T) if is_complex else 0)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", ["plain", "complex", "generalized", "256 bits"])
def test_a_matrix_far_from_normal_is_solved_in_a_better_basis(discrete, form):
    A = far_from_normal(discrete, 8 if form == "256 bits" else 2.5, form == "complex")
    E = UNIT + np.eye(N, k=3) if form == "generalized" else UNIT
    A, X = E @ A, planted(form == "complex")
    AH = A.conj().T
    Q = E @ X @ E.T - A @ X @ AH if discrete else -A @ X @ E.T - E @ X @ AH
    equation = read_linear(discrete, A, Q, None, E if form == "generalized" else None, floats="binary")
    (found,), proved = solve(equation)
    assert np.array_equal(found, X) and proved.stable
    assert isinstance(proved._solver, RebasedSolver)
    assert proved.approximator.bits == (256 if form == "256 bits" else 128)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("sylvester", [False, True])
def test_a_pole_next_to_the_boundary_is_solved_by_the_sign_iteration(discrete, sylvester):
    gaps = [Fraction(1, 2**k) for k in range(1, 3 * N, 3)]
    rotation = ROTATION.astype(object)
    A = rotation @ np.diag([int(discrete) - gap for gap in gaps]) @ rotation / N
    X = planted().astype(object)
    Q = X - A @ X @ A if discrete else -A @ X - X @ A
    given = (A.tolist(), A.tolist(), Q.tolist()) if sylvester else (A.tolist(), Q.tolist())
    (found,), proved = solve(read_linear(discrete, *given))
    assert np.array_equal(found, planted())
    assert isinstance(proved.approximator, DigitPrecision) and not isinstance(proved._solver, RebasedSolver)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_a_riccati_equation_whose_loop_is_far_from_normal(discrete, is_complex):
    B, K = np.random.default_rng(1).integers(1, 4, (2, N, 2))
    K, X, R = K.T / 8, planted(is_complex) + 200 * UNIT, np.eye(2)
    A = far_from_normal(discrete, 2.25, is_complex) + B @ K
    AH = A.conj().T
    H = R + B.T @ X @ B if discrete else R
    S = K.T @ H - (AH @ X @ B if discrete else X @ B)
    Q = K.T @ H @ K - (AH @ X @ A - X if discrete else AH @ X + X @ A)
    found, proved = solve(read_riccati(discrete, A, B, Q, R, S, floats="binary"))
    assert np.array_equal(found[0], X) and np.array_equal(found[1], K)
    assert isinstance(proved.approximator, DigitPrecision)


def test_digits_serve_eigenvalues_on_both_sides(monkeypatch):
    monkeypatch.setattr(rising_precision, "_SMALLEST_IN_DIGITS", 1)
    rotation = scipy.linalg.hadamard(4).astype(object)
    A = rotation @ np.diag([1, Fraction(1, 2**70) - 1, 2, -3]) @ rotation / 4
    X = planted()[:4, :4]
    (found,), proved = solve(read_linear(False, A.tolist(), (-A @ X - X @ A).tolist()))
    assert np.array_equal(found, X)
    assert isinstance(proved.approximator, DigitPrecision) and proved.approximator.bits == 128


def test_doubles_suffice_when_only_the_rounding_of_the_lyapunov_function_is_too_coarse():
    A = far_from_normal(False, 1.8125)
    X = planted()
    (found,), proved = solve(read_linear(False, A, -A @ X - X @ A.T, floats="binary"))
    assert np.array_equal(found, X) and isinstance(proved.approximator, DoublePrecision)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_a_hermitian_matrix_is_solved_in_its_eigenvectors(discrete, is_complex):
    above = np.eye(2 * N, k=1) * (0.125 + 0.125j if is_complex else 0.25)
    A = above + above.conj().T - (0 if discrete else np.eye(2 * N))
    X = np.kron([[2, 1], [1, 3]], planted(is_complex))
    Q = X - A @ X @ A if discrete else -A @ X - X @ A
    (found,), proved = solve(read_linear(discrete, A, Q, floats="binary"))
    assert np.array_equal(found, X) and proved._solver.left.form.is_diagonal
