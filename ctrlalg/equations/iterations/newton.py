"""Newton's method for matrix polynomials and Riccati equations (McDonald 1987, 5.4)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import scipy.linalg
from numpy.linalg import LinAlgError
from numpy.polynomial import polynomial as scalar

from ctrlalg.equations.iterations.polynomial import evaluate, root_scale
from ctrlalg.numerics.approximate.arrays import is_singular, norm
from ctrlalg.numerics.approximate.sylvester import SylvesterSolver
from ctrlalg.numerics.enclosures.interface import Array

# A line search that wants less than this is stuck in a valley of the residual, which a full
# step leaves.
_SHORTEST_STEP = 1e-3
# Doubles cannot order two computed eigenvalues whose moduli are relatively this close.
_TIE = 1e-12


def newton(coefficients: Sequence[Array], X: Array, line_search: bool) -> Iterator[Array]:
    """Yield X and its Newton iterates for ``A0 X^m + ... + Am = 0``."""
    while True:
        yield X
        H = _polynomial_step(coefficients, X)
        length = _step_length(_along(coefficients, X, H)) if line_search else 1
        X = X + length * H


def default_starts(coefficients: Sequence[Array]) -> Iterator[Array]:
    """A real and a complex multiple of the identity, then matrices made of eigenpairs."""
    n = len(coefficients[0])
    scale = np.float64(root_scale(coefficients))
    yield scale * np.eye(n)
    yield scale * (0.6 + 0.8j) * np.eye(n)
    eigenpairs: list[Array] = []
    with suppress(LinAlgError, ValueError), np.errstate(all="ignore"):
        values, vectors = scipy.linalg.eig(*_companion(coefficients, scale))
        finite = np.isfinite(values)
        values, vectors = values[finite] * scale, vectors[:n, finite]
        # Any n pairs with independent vectors make a solvent. Pivoting picks well independent ones.
        # They may split a multiple eigenvalue, as the n largest or the n smallest seldom do.
        by_size = np.argsort(np.abs(values))
        _, pivots = scipy.linalg.qr(vectors, mode="r", pivoting=True)
        for chosen in (pivots[:n], by_size[-n:], by_size[:n]):
            with suppress(LinAlgError):
                eigenpairs.append(np.linalg.solve(vectors[:, chosen].T, (vectors * values)[:, chosen].T).T)
    yield from (start for start in eigenpairs if np.isfinite(start).all())


def _companion(coefficients: Sequence[Array], scale: float) -> tuple[Array, Array]:
    """A pencil with the polynomial's eigenvalues over `scale`; a solvent Y of that spans [I; Y; Y^2; ...]."""
    n, degree = len(coefficients[0]), len(coefficients) - 1
    scaled = [A / scale**k for k, A in enumerate(coefficients)]
    size = max(map(norm, scaled))
    leading, *others = (A / size for A in scaled)
    companion = np.vstack([np.eye((degree - 1) * n, degree * n, k=n), -np.hstack(others[::-1])])
    return companion, scipy.linalg.block_diag(np.eye((degree - 1) * n), leading)


def aimed_newton(coefficients: Sequence[Array], dominant: bool, line_search: bool) -> Iterator[Array]:
    """Yield Newton's iterates from the ordered Schur vectors of the n largest or smallest eigenvalues."""
    n, aim = len(coefficients[0]), "largest" if dominant else "smallest"
    scale = np.float64(_middle_scale(coefficients))

    def select(alpha: Array, beta: Array) -> Array:
        sizes = np.abs(alpha) / np.abs(beta)
        order = np.argsort(-sizes if dominant else sizes)
        if not np.isfinite(sizes[order[:n]]).all():
            raise LinAlgError(f"not all of the {n} {aim} eigenvalues are finite")
        if len(order) > n and np.isclose(sizes[order[n - 1]], sizes[order[n]], rtol=_TIE, atol=0):
            raise LinAlgError(f"no gap in modulus parts the {n} {aim} eigenvalues from the others")
        return np.isin(np.arange(len(order)), order[:n])

    M, N, _, _, _, Z = scipy.linalg.ordqz(*_companion(coefficients, scale), sort=select)
    top = Z[:n, :n]
    if is_singular(top):
        raise LinAlgError(f"the eigenvectors of the {n} {aim} eigenvalues are dependent")
    X = np.linalg.solve(top.T, (top @ np.linalg.solve(N[:n, :n], M[:n, :n])).T).T
    yield from newton(coefficients, X * scale, line_search)


def _middle_scale(coefficients: Sequence[Array]) -> float:
    """The scale of X at which the highest and the lowest term that is not zero have one size."""
    degree = max(k for k, A in enumerate(coefficients) if A.any())
    if not degree:
        return 1.0
    return float(np.exp((np.log(norm(coefficients[degree])) - np.log(norm(coefficients[0]))) / degree))


def riccati_residual(data: Sequence[Array], X: Array) -> float:
    """The residual of ``XEX + DX + XF + G`` beside the size of the terms that cancel in it."""

    def residual_norm(E: Array, D: Array, F: Array, G: Array, X: Array) -> float:
        return norm((X @ E + D) @ X + X @ F + G)

    matrices = [*data, X]
    value = residual_norm(*matrices)
    size = residual_norm(*map(np.abs, matrices))
    return value / size if size else 0.0


def newton_riccati(data: Sequence[Array], X: Array, line_search: bool) -> Iterator[Array]:
    """Yield X and its Newton iterates for ``XEX + DX + XF + G = 0``."""
    E, D, F, G = data
    identity = np.eye(len(X))
    while True:
        yield X
        left = X @ E + D
        residual = left @ X + X @ F + G
        H = _correction(left, identity, E @ X + F, residual)
        length = _step_length([residual, -residual, H @ E @ H]) if line_search else 1
        X = X + length * H


def _correction(P: Array, C: Array, F: Array, residual: Array) -> Array:
    try:
        return SylvesterSolver(P, C, F).solve(-residual)
    except LinAlgError:
        raise LinAlgError("the derivative at the last iterate is singular") from None


def _polynomial_step(coefficients: Sequence[Array], X: Array) -> Array:
    """Solve ``P'(X) H = -P(X)`` as one Sylvester equation of order (m - 1) n.

    With B_k the partial sums of Horner's rule, the derivative is the sum of B_k H X^(m-1-k).
    Taking the blocks H (X / scale)^k as unknowns makes that linear in X.
    """
    n, degree = len(X), len(coefficients) - 1
    partial = [coefficients[0]]
    for A in coefficients[1:]:
        partial.append(partial[-1] @ X + A)
    residual = partial.pop()
    if degree == 1:
        return _correction(partial[0], np.zeros((n, n)), X, residual)
    scale = norm(X) or root_scale(coefficients)
    row = [B * scale**k for k, B in enumerate(reversed(partial))]
    size = norm(row[-1])
    order = (degree - 1) * n
    P = np.eye(order, k=n, dtype=residual.dtype)
    C = -np.eye(order, dtype=residual.dtype)
    R = np.zeros((order, n), dtype=residual.dtype)
    P[-n:] = np.hstack(row[:-1]) / size
    C[-n:, -n:] = row[-1] / size
    R[-n:] = residual / size
    return _correction(P, C, X / scale, R)[:n]


def _along(coefficients: Sequence[Array], X: Array, H: Array) -> list[Array]:
    """The coefficients of ``P(X + tH)`` in t, lowest first."""
    if len(coefficients) == 3:
        residual = evaluate(coefficients, X)
        return [residual, -residual, coefficients[0] @ H @ H]
    terms = [coefficients[0]]
    for A in coefficients[1:]:
        # One step of Horner's rule: multiply by X + tH, and add A.
        shifted = [A, *(T @ H for T in terms)]
        terms = [S + T @ X for S, T in zip(shifted, terms, strict=False)] + shifted[-1:]
    return terms


def _step_length(terms: Sequence[Array]) -> float:
    """The t in (0, 2] that minimizes the Frobenius norm of the sum of ``terms[k] t^k``."""
    size = max(map(norm, terms))
    if not 0 < size < np.inf:
        return 1.0
    square = np.zeros(2 * len(terms) - 1)
    for i, S in enumerate(terms):
        for j, T in enumerate(terms):
            square[i + j] += np.vdot(S / size, T / size).real
    # Near a solvent the higher terms vanish, and would only spoil the roots.
    slope = scalar.polytrim(scalar.polyder(square), 1e-14 * square[0])
    lengths = np.append(scalar.polyroots(slope).real, [1.0, 2.0])
    lengths = lengths[(lengths > 0) & (lengths <= 2)]
    best = float(lengths[np.argmin(scalar.polyval(lengths, square))])
    return best if best >= _SHORTEST_STEP else 1.0
