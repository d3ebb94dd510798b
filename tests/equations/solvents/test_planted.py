"""A random solvent, planted in a random degenerate equation of each kind, is always found."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import ctrlalg as ca

seeds = st.integers(0, 2**32)
# Few eigenvalues, so that they repeat: rational, irrational, imaginary and complex ones.
BLOCKS = [
    [[0]],
    [[0]],
    [[1]],
    [[-1]],
    [[0, 1], [0, 0]],
    [[1, 1], [0, 1]],
    [[0, 2], [1, 0]],
    [[0, 1], [-1, 0]],
    [[0, 1], [-1, -1]],
    [[0, 1, 0], [0, 0, 1], [0, 0, 0]],
]


def sparse(rng, rows, columns, gaussian=False):
    M = rng.integers(-2, 3, (rows, columns)) * (rng.random((rows, columns)) < rng.choice([0.1, 0.3, 0.6]))
    return M + 1j * sparse(rng, rows, columns) if gaussian else M


def degenerate(rng, n, gaussian=False):
    """Repeated blocks, under a unimodular similarity."""
    palette, blocks = [np.array(BLOCKS[k]) for k in rng.integers(len(BLOCKS), size=2)], []
    while (left := n - sum(map(len, blocks))) > 0:
        block = palette[rng.integers(2)] * rng.choice([1, 1, -1, 1j] if gaussian else [1, 1, -1])
        blocks.append(block if len(block) <= left else np.zeros((1, 1), int))
    T = np.eye(n, dtype=int) + np.tril(sparse(rng, n, n, gaussian), -1)
    return T @ block_diag(*blocks) @ np.round(np.linalg.inv(T))


def planted_riccati(rng, gaussian):
    rows, columns = rng.integers(1, 4, 2)
    whole = degenerate(rng, rows + columns, gaussian)
    X, E = sparse(rng, rows, columns), sparse(rng, columns, rows, gaussian)
    F, D = whole[:columns, :columns] - E @ X, -whole[columns:, columns:] - X @ E
    G = -(X @ E @ X + D @ X + X @ F)
    return ca.riccati_solvents, (E, D, F, G), X, lambda Y: Y @ E @ Y + D @ Y + Y @ F + G


def planted_polynomial(rng, gaussian):
    n, left = rng.integers(1, 4), rng.integers(2)
    rows, X = max(1, n + rng.integers(-1, 2)), degenerate(rng, n)
    quotient = [sparse(rng, rows, n, gaussian) for _ in range(rng.integers(1, 3))]
    if rng.integers(2) and rows == n:
        quotient = [np.eye(n), degenerate(rng, n, gaussian)]
    zero = 0 * quotient[0]
    coefficients = [a - b @ X for a, b in zip([*quotient, zero], [zero, *quotient])]

    def residual(Y):
        return sum(
            A @ np.linalg.matrix_power(Y.T if left else Y, k) for k, A in enumerate(coefficients[::-1])
        )

    if left:
        return ca.polynomial_solvents, ([A.T for A in coefficients], "left"), X.T, residual
    return ca.polynomial_solvents, (coefficients,), X, residual


def planted_scalar(rng, gaussian):
    X, p = degenerate(rng, rng.integers(1, 5), gaussian), [1, *sparse(rng, 1, rng.integers(2, 4))[0]]

    def value(Y):
        return sum(a * np.linalg.matrix_power(Y, k) for k, a in enumerate(p[::-1]))

    return ca.scalar_polynomial_solvents, (p, value(X)), X, lambda Y: value(Y) - value(X)


def planted_root(rng, gaussian):
    X, p = degenerate(rng, rng.integers(1, 5), gaussian), int(rng.integers(2, 4))
    B = np.linalg.matrix_power(X, p)
    return ca.matrix_roots, (B, p), X, lambda Y: np.linalg.matrix_power(Y, p) - B


def planted_control(rng, gaussian, discrete):
    n, m = rng.integers(1, 5), rng.integers(1, 4)
    X, B, K = sparse(rng, n, n, gaussian), sparse(rng, n, m, gaussian), sparse(rng, m, n, gaussian)
    X, A, weight = X + X.conj().T, degenerate(rng, n, gaussian) + B @ K, np.diag(rng.choice([1, 1, -1], m))
    AH, BH, KH = (M.conj().T for M in (A, B, K))
    if discrete:
        R, S, Q = weight - BH @ X @ B, KH @ weight - AH @ X @ B, X - AH @ X @ A + KH @ weight @ K
    else:
        R, S, Q = weight, KH @ weight - X @ B, KH @ weight @ K - AH @ X - X @ A

    def residual(Y):
        if discrete:
            return (
                AH @ Y @ A
                - Y
                + Q
                - (AH @ Y @ B + S) @ np.linalg.solve(R + BH @ Y @ B, BH @ Y @ A + S.conj().T)
            )
        return AH @ Y + Y @ A + Q - (Y @ B + S) @ np.linalg.solve(R, BH @ Y + S.conj().T)

    return ca.dare_solvents if discrete else ca.care_solvents, (A, B, Q, R, S), X, residual


KINDS = {
    "riccati": planted_riccati,
    "polynomial": planted_polynomial,
    "scalar": planted_scalar,
    "root": planted_root,
    "care": lambda rng, gaussian: planted_control(rng, gaussian, False),
    "dare": lambda rng, gaussian: planted_control(rng, gaussian, True),
}


def check_planted(kind, seed, gaussian):
    rng = np.random.default_rng(seed)
    solve, arguments, X, residual = KINDS[kind](rng, gaussian)
    options = {"method": str(rng.choice(["exact", "elimination"]))}
    if kind in ("care", "dare"):
        # If the data happen to be real, a complex Hermitian X does not count as symmetric.
        is_symmetric = np.isreal(X).all() or not all(np.isreal(M).all() for M in arguments)
        options["symmetric"] = bool(rng.integers(4)) and is_symmetric
    if not gaussian or kind == "polynomial":
        options["real"] = bool(rng.integers(2))
    solvents = solve(*arguments, **options)

    listed = sum(np.array_equal(np.asarray(Y), X) for Y in solvents.isolated)
    assert listed + any(X in family for family in solvents.families) == 1
    assert X in solvents
    assert (X in solvents.isolated) == bool(listed)

    samples = [family.sample(rng) for family in solvents.families[:4]]
    for Y in [*solvents.isolated[:4], *samples]:
        array = np.asarray(Y)
        assert np.abs(residual(array)).max() < 1e-9 * (1 + np.abs(array).max()) ** 4
        assert not options.get("real") or array.dtype == float
        if options.get("symmetric"):
            assert np.array_equal(array, array.conj().T if Y._value.complex_data else array.T)
    for family, Y in zip(solvents.families[:2], samples):
        # The exact matrix has forgotten where it came from.
        assert Y._value.exact() in family


@pytest.mark.parametrize("kind", KINDS)
@given(seeds)
def test_real_data(kind, seed):
    check_planted(kind, seed, gaussian=False)


@pytest.mark.parametrize("kind", KINDS)
@given(seeds)
def test_complex_data(kind, seed):
    check_planted(kind, seed, gaussian=True)
