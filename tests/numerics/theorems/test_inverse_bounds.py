"""The three bounds of an inverse operator, against its Kronecker matrix."""

import numpy as np
import pytest

from ctrlalg.equations.certified.rising_precision import approximator_for, proof_context
from ctrlalg.numerics.approximate.operators import EnclosedPencil, Operator, Solver
from ctrlalg.numerics.theorems.comparison import comparison_bound
from ctrlalg.numerics.theorems.lyapunov import find_lyapunov_function, sylvester_bound


def matrix(rng, size, discrete, sides, is_complex):
    """A non-normal matrix with one Jordan block of order 2."""
    depths = rng.uniform(0.05, 0.9, size) * rng.choice(sides, size)
    depths[1] = depths[0]
    T = np.diag(1 - depths if discrete else -depths) + np.triu(rng.standard_normal((size, size)), 1)
    parts = rng.standard_normal((2, size, size))
    U = np.linalg.qr(parts[0] + 1j * parts[1] if is_complex else parts[0])[0]
    return U @ T @ U.conj().T


def factor(bits, A, E, B, discrete):
    approximator = approximator_for(len(A), bits)
    A_, E_, B_ = (None if M is None else approximator.enclosure_kind.around(M, 200) for M in (A, E, B))
    operator = Operator(EnclosedPencil(A_, E_), B_ and EnclosedPencil(B_, None), discrete, np.iscomplexobj(A))
    E = np.eye(len(A)) if E is None else E
    B, F = (A, E) if B is None else (B, np.eye(len(B)))
    terms = [(A, B), (-E, F)] if discrete else [(A, F), (E, B)]
    return Solver.factor(approximator, operator), np.linalg.inv(sum(np.kron(L, R.conj()) for L, R in terms))


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_a_lyapunov_function_bounds_the_inverse_sharply(backend, seed, discrete):
    rng, side = np.random.default_rng(seed), (-1) ** seed
    E = np.eye(4) + 0.3 * rng.standard_normal((4, 4))
    A = E @ matrix(rng, 4, discrete, [side], seed % 3 == 0)
    with proof_context():
        solver, inverse = factor(53, A, E, None, discrete)
        lyapunov = find_lyapunov_function(solver)
        # A positive map attains its norm at the identity.
        norm = np.linalg.norm((inverse @ np.eye(4).ravel()).reshape(4, 4), 2)
        assert lyapunov.stable == (side == 1)
        assert norm * (1 - 1e-9) <= lyapunov.inverse_bound() <= 3 * norm
        assert lyapunov.inverse_bound(1.0) is None


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_two_lyapunov_functions_bound_a_sylvester_operator(seed, discrete):
    rng = np.random.default_rng(seed)
    A, B, other = (matrix(rng, size, discrete, [side], False) for size, side in ((4, 1), (3, 1), (3, -1)))
    with proof_context():
        solver, inverse = factor(53, A, None, B, discrete)
        worst = np.linalg.svd(inverse)[2][0]
        ratio = np.linalg.norm((inverse @ worst).reshape(4, 3), 2) / np.linalg.norm(worst.reshape(4, 3), 2)
        assert ratio <= sylvester_bound(solver)
        assert sylvester_bound(factor(53, A, None, other, discrete)[0]) is None


@pytest.mark.parametrize("bits", [53, 128])
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_comparison_bound_holds_for_mixed_defective_spectra(seed, discrete, bits):
    rng = np.random.default_rng(seed)
    A, B = (matrix(rng, size, discrete, [1, -1], seed == 0) for size in (5, 3))
    with proof_context():
        solver, inverse = factor(bits, A, None, B if seed % 2 else None, discrete)
        assert np.linalg.norm(inverse, 2) <= comparison_bound(solver).bound


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_comparison_bound_also_proves_stability(seed, discrete):
    A = matrix(np.random.default_rng(seed), 4, discrete, [1, 1, -1], False)
    values = np.linalg.eigvals(A)
    with proof_context():
        found = comparison_bound(factor(53, A, None, None, discrete)[0])
    assert found.stable == (abs(values) < 1 if discrete else values.real < 0).all()


@pytest.mark.parametrize("bits", [53, 128])
def test_a_singular_operator_gets_no_bound(bits):
    # The eigenvalues are -3, 3 and 1, and no floating-point solver sees the first two cancel exactly.
    T = np.array([[1.0, 2, 3], [1, 3, 5], [2, 5, 9]])
    A = np.rint(T @ np.diag([-3, 3, 1]) @ np.linalg.inv(T))
    with proof_context():
        approximator = approximator_for(3, bits)
        solver = Solver.factor(
            approximator,
            Operator(EnclosedPencil(approximator.enclosure_kind.around(A, 60), None), None, False, False),
        )
        assert find_lyapunov_function(solver) is None
        assert comparison_bound(solver) is None
