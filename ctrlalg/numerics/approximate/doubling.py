"""Approximate solutions of Riccati equations, by the structure-preserving doubling algorithm.

The algorithm (Chu, Fan, Lin) squares the eigenvalues of the pencil ``[A 0; -H I] - z [I G; 0 A']``
at each step, with matrix products and one inverse, at any precision. H tends to the solution
whose closed loop lies inside the unit circle.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Generic, NamedTuple

import numpy as np
import scipy.linalg

from ctrlalg.numerics.approximate.interface import (
    Approximation,
    Approximator,
    Decomposition,
    adjoint,
    hermitian_part,
)
from ctrlalg.numerics.enclosures.interface import Array, Breakdown
from ctrlalg.runtime.progress import track

# An irrational-looking factor keeps shifts away from the eigenvalues of typed matrices.
_ODD = 1.0905077326652577
# Past this order one call of the QZ method is deaf to Ctrl-C for many seconds.
_LARGEST_QZ = 200
# From this order on, a step with G in factors saves more work than its extra calls cost.
_SMALLEST_FACTORED = 80
# The bits that may cancel in such a step.
_MOST_CANCELLED = 10
# Poles that are more bits apart than this count as this far apart.
_MOST_STIFFNESS = 30
# Fast poles with less damping than this are seldom quicker to converge than the slow ones.
_LEAST_DAMPING = 2.0**-7
# The larger half of the estimates from this many steps are fair.
_ARNOLDI_STEPS = 16


class ApproximateData(NamedTuple, Generic[Approximation]):
    """Approximations of the data of a Riccati equation without E; S may be None."""

    A: Approximation
    B: Approximation
    Q: Approximation
    R: Approximation
    S: Approximation | None


class _Factored(NamedTuple, Generic[Approximation]):
    """The Hermitian matrix ``G = left right``, whose rank starts at the number of inputs."""

    left: Approximation
    right: Approximation

    def dense(self) -> Approximation:
        return hermitian_part(self.left @ self.right)


class _Guess(NamedTuple, Generic[Approximation]):
    X: Approximation
    K: Approximation
    log_residual: float  # relative to the terms of the equation


def guesses(
    approximator: Approximator[Approximation, Decomposition],
    plant: ApproximateData[Approximation],
    E: Approximation | None,
    discrete: bool,
    stabilizing: bool,
) -> Iterator[tuple[Approximation, Approximation]]:
    """Yield approximations of the solution and its gain, from the cheapest method onwards."""
    if E is not None:
        inverse = approximator.inverse(E)
        S = None if plant.S is None else adjoint(inverse) @ plant.S
        Q = hermitian_part(adjoint(inverse) @ plant.Q @ inverse)
        plant = ApproximateData(plant.A @ inverse, plant.B, Q, plant.R, S)

    def attempt(method: Callable[..., Approximation]) -> Iterator[_Guess[Approximation]]:
        """Yield the guess of a method, or nothing if it fails."""
        try:
            X = hermitian_part(method(approximator, plant, discrete, stabilizing))
            _, _, Q, R, S = _shifted(plant, X, discrete)
            assert S is not None  # A shifted equation always has a cross term.
            K = approximator.inverse(R) @ adjoint(S)
            degree = 2 if discrete else 1
            size = approximator.log_norm(X) + max(0, degree * approximator.log_norm(plant.A))
            residual = approximator.log_norm(Q - S @ K) - max(size, approximator.log_norm(plant.Q), -1e9)
        except Breakdown:
            return
        yield _Guess(X, K if E is None else K @ E, residual)

    first = list(attempt(_by_doubling))
    # Generators: the later methods run only if the caller asks for more.
    shifted = attempt(_by_shifted_doubling)
    if first and first[0].log_residual > -approximator.bits / 2:
        # The first guess is poor, so the better of the two goes first.
        first = sorted([*first, *shifted], key=lambda guess: guess.log_residual)
    can_use_qz = isinstance(plant.A, np.ndarray) and len(plant.A) <= _LARGEST_QZ
    last = attempt(_by_qz) if can_use_qz else ()
    for guess in chain(first, shifted, last):
        yield guess.X, guess.K


def _shifted(
    plant: ApproximateData[Approximation], X: Approximation, discrete: bool
) -> ApproximateData[Approximation]:
    """Return the equation whose solutions are those of `plant` less X."""
    A, B, Q, R, S = plant
    cross = X @ B
    if discrete:
        R = R + hermitian_part(adjoint(B) @ cross)
        cross = adjoint(A) @ cross
        Q = Q + hermitian_part(adjoint(A) @ X @ A - X)
    else:
        Q = Q + hermitian_part(X @ A * 2.0)
    return ApproximateData(A, B, Q, R, cross if S is None else S + cross)


def _by_shifted_doubling(
    approximator: Approximator[Approximation, Decomposition],
    plant: ApproximateData[Approximation],
    discrete: bool,
    stabilizing: bool,
) -> Approximation:
    """Solve for X less a multiple of I.

    Doubling needs R to be invertible and the cost to see the unstable modes. The solution needs
    neither, and the shifted equation has both for almost every multiple.
    """
    X = approximator.identity(len(plant.A)) * (_ODD if stabilizing else -_ODD)
    return X + _by_doubling(approximator, _shifted(plant, X, discrete), discrete, stabilizing)


def _by_doubling(
    approximator: Approximator[Approximation, Decomposition],
    plant: ApproximateData[Approximation],
    discrete: bool,
    stabilizing: bool,
) -> Approximation:
    A, B, Q, R, S = plant
    R_inverse = approximator.inverse(R)
    if S is not None:
        gain = R_inverse @ adjoint(S)
        A = A - B @ gain
        Q = hermitian_part(Q - S @ gain)
    G = _Factored(B, R_inverse @ adjoint(B))
    if discrete and stabilizing:
        return _double(approximator, A, G, Q)
    if discrete:
        A, G, H = _exchange(approximator, A, G, Q)
        return _double(approximator, A, _Factored(-G.left, G.right), -H)
    # A Cayley transform about the typical size of the poles: some are as large as those of the
    # plant, and the others as the gain makes them.
    plant_size = approximator.log_norm(A)
    gain_size = approximator.log_norm(G.left @ (G.right @ Q)) / 2 + math.log2(len(A)) / 4
    size = max(plant_size, (plant_size + gain_size) / 2, gain_size - 3)
    size = max(size, -approximator.bits) if math.isfinite(size) else 0.0
    exponent = round(size - math.log2(len(A)) / 2)
    if isinstance(A, np.ndarray) and len(A) >= _SMALLEST_FACTORED:
        exponent -= _stiffness(approximator, A, G, Q, exponent) // 2
    factor = _ODD if stabilizing else -_ODD
    unit = approximator.identity(len(A))
    A, G, H = _exchange(approximator, A - approximator.scaled(unit * factor, exponent), G, Q)
    A, left, H = (approximator.scaled(block * factor, exponent + 1) for block in (A, G.left, H))
    return _double(approximator, unit + A, _Factored(left, G.right), H)


def _stiffness(approximator: Approximator, A: Array, G: _Factored, Q: Approximation, exponent: int) -> int:
    """Guess how many bits the least real part of a slow pole lies below those of the fast ones.

    Each bit that the shift is lowered from ``2^exponent`` saves the slow poles a step, and costs the fast
    ones a step. So half of these bits are best.
    """
    typical_real_part = abs(A.trace().real) / len(A)
    if not typical_real_part > math.ldexp(_LEAST_DAMPING, exponent):
        return 0
    # A small shift keeps A invertible.
    shift = np.eye(len(A)) * math.ldexp(_ODD, exponent - _MOST_STIFFNESS)
    try:
        A, G, H = _exchange(approximator, A - shift, G, Q)
        slow = 1 / _largest_eigenvalues(A, G, H)
    except (Breakdown, np.linalg.LinAlgError):
        return 0
    real_part = np.maximum(np.abs(slow.real), _LEAST_DAMPING * np.abs(slow)).min()
    return int(np.clip(np.nan_to_num(np.log2(typical_real_part / real_part)), 0, _MOST_STIFFNESS))


def _largest_eigenvalues(A: Array, G: _Factored, H: Array) -> Array:
    """Guess the largest eigenvalues of ``[A -G; -H -A']``, by a few steps of Arnoldi's method."""
    size = len(A)
    basis, images = np.zeros((2, _ARNOLDI_STEPS, 2 * size), np.result_type(A, H))
    vector = np.cos(np.arange(2 * size) ** 2.0)
    for k in range(_ARNOLDI_STEPS):
        for _ in range(2):  # Once is not enough to make it orthogonal.
            vector = vector - (basis.conj() @ vector) @ basis
        basis[k] = vector / np.linalg.norm(vector)
        x, y = basis[k, :size], basis[k, size:]
        vector = images[k] = np.hstack([A @ x - G.left @ (G.right @ y), -(H @ x) - (y.conj() @ A).conj()])
    values = np.linalg.eigvals(basis.conj() @ images.T)
    return values[np.abs(values).argsort()[_ARNOLDI_STEPS // 2 :]]


def _exchange(
    approximator: Approximator[Approximation, Decomposition],
    A: Approximation,
    G: _Factored[Approximation],
    Q: Approximation,
) -> tuple[Approximation, _Factored[Approximation], Approximation]:
    """Return A1, G1 and H1 such that ``[A1 -G1; H1 A1']`` is the inverse of ``[A G; -Q A']``."""
    inverse = approximator.inverse(A)
    weighted = inverse @ G.left
    complement = approximator.inverse(adjoint(A) + Q @ weighted @ G.right)
    H = complement @ Q @ inverse
    return adjoint(complement), _Factored(weighted, G.right @ complement), hermitian_part(H)


def _double(
    approximator: Approximator[Approximation, Decomposition],
    A: Approximation,
    factors: _Factored[Approximation],
    H: Approximation,
) -> Approximation:
    """Iterate until the error of H, which is of the order ``|A|^2 |H|``, is negligible."""
    if isinstance(A, np.ndarray) and len(A) >= _SMALLEST_FACTORED:
        A, factors, H = _factored_steps(approximator, A, factors, H)
    G, unit = factors.dense(), approximator.identity(len(A))
    # A pole at distance d from the boundary needs log2(1/d) steps, and costs twice as many bits.
    for _ in track(
        range(approximator.bits * 3 // 4 + 8), None, f"doubling steps at {approximator.bits} bits"
    ):
        inverse = approximator.inverse(unit + G @ H)
        step = inverse @ A
        H = H + adjoint(A) @ (H @ step)
        squared = A @ step
        size = approximator.log_norm(squared)
        if size < 6 - approximator.bits / 2:
            return H
        if size < 3 - approximator.bits / 3:
            # The last term is so small that the old inverse is good enough for it.
            return H + adjoint(squared) @ (H @ (inverse @ squared))
        if size > 10 * approximator.bits:
            break
        G = G + A @ (inverse @ G) @ adjoint(A)
        A = squared
    raise Breakdown("the doubling iteration did not converge")


def _factored_steps(
    approximator: Approximator, A: Approximation, G: _Factored, H: Approximation
) -> tuple[Approximation, _Factored, Approximation]:
    """Take the first steps on NumPy arrays by Woodbury's formula. Each doubles the rank of G."""
    while 2 * len(G.right) <= len(A) and approximator.log_norm(A) > -approximator.bits / 4:
        weighted = G.right @ H
        inner = weighted @ G.left
        if approximator.log_norm(inner) > _MOST_CANCELLED:
            break
        left = G.left @ approximator.inverse(np.eye(len(inner)) + inner)
        step = A - left @ (weighted @ A)
        G = _Factored(np.hstack([G.left, A @ left]), np.vstack([G.right, G.right @ adjoint(A)]))
        A, H = A @ step, H + adjoint(A) @ (H @ step)
    return A, G, H


def _by_qz(
    approximator: Approximator[Approximation, Decomposition],
    plant: ApproximateData[Approximation],
    discrete: bool,
    stabilizing: bool,
) -> Approximation:
    """SciPy's QZ method is ten times slower, and stands a nearly singular R better."""
    A, B, Q, R, S = plant
    try:
        if discrete and stabilizing:
            return scipy.linalg.solve_discrete_are(A, B, Q, R, s=S)
        if not discrete:
            sign = 1 if stabilizing else -1
            return scipy.linalg.solve_continuous_are(A * sign, B * sign, Q, R, s=S) * sign
    except (np.linalg.LinAlgError, scipy.linalg.LinAlgWarning, ValueError) as error:
        raise Breakdown("the QZ method failed") from error
    raise Breakdown("SciPy does not find the anti-stabilizing solution in discrete time")
