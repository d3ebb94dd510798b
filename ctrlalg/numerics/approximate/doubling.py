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
    Decomposition,
    Numerics,
    adjoint,
    hermitian_part,
)
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.runtime.progress import track

# An irrational-looking factor keeps shifts away from the eigenvalues of typed matrices.
_ODD = 1.0905077326652577
# Past this order one call of the QZ method is deaf to Ctrl-C for many seconds.
_LARGEST_QZ = 200


class Plant(NamedTuple, Generic[Approximation]):
    """Approximations of the data of a Riccati equation without E; S may be None."""

    A: Approximation
    B: Approximation
    Q: Approximation
    R: Approximation
    S: Approximation | None


class _Guess(NamedTuple, Generic[Approximation]):
    X: Approximation
    K: Approximation
    log_residual: float  # relative to the terms of the equation


def guesses(
    numerics: Numerics[Approximation, Decomposition],
    plant: Plant[Approximation],
    E: Approximation | None,
    discrete: bool,
    stabilizing: bool,
) -> Iterator[tuple[Approximation, Approximation]]:
    """Yield approximations of the solution and its gain, from the cheapest method onwards."""
    if E is not None:
        inverse = numerics.inverse(E)
        S = None if plant.S is None else adjoint(inverse) @ plant.S
        Q = hermitian_part(adjoint(inverse) @ plant.Q @ inverse)
        plant = Plant(plant.A @ inverse, plant.B, Q, plant.R, S)

    def attempt(method: Callable[..., Approximation]) -> Iterator[_Guess[Approximation]]:
        """Yield the guess of a method, or nothing if it fails."""
        try:
            X = hermitian_part(method(numerics, plant, discrete, stabilizing))
            _, _, Q, R, S = _shifted(plant, X, discrete)
            assert S is not None  # A shifted equation always has a cross term.
            K = numerics.inverse(R) @ adjoint(S)
            degree = 2 if discrete else 1
            size = numerics.log_norm(X) + max(0, degree * numerics.log_norm(plant.A))
            residual = numerics.log_norm(Q - S @ K) - max(size, numerics.log_norm(plant.Q), -1e9)
        except Breakdown:
            return
        yield _Guess(X, K if E is None else K @ E, residual)

    first = list(attempt(_by_doubling))
    # Generators: the later methods run only if the caller asks for more.
    shifted = attempt(_by_shifted_doubling)
    if first and first[0].log_residual > -numerics.bits / 2:
        # The first guess is poor, so the better of the two goes first.
        first = sorted([*first, *shifted], key=lambda guess: guess.log_residual)
    can_use_qz = isinstance(plant.A, np.ndarray) and len(plant.A) <= _LARGEST_QZ
    last = attempt(_by_qz) if can_use_qz else ()
    for guess in chain(first, shifted, last):
        yield guess.X, guess.K


def _shifted(plant: Plant[Approximation], X: Approximation, discrete: bool) -> Plant[Approximation]:
    """Return the equation whose solutions are those of `plant` less X."""
    A, B, Q, R, S = plant
    cross = X @ B
    if discrete:
        R = R + hermitian_part(adjoint(B) @ cross)
        cross = adjoint(A) @ cross
        Q = Q + hermitian_part(adjoint(A) @ X @ A - X)
    else:
        Q = Q + hermitian_part(X @ A * 2.0)
    return Plant(A, B, Q, R, cross if S is None else S + cross)


def _by_shifted_doubling(
    numerics: Numerics[Approximation, Decomposition],
    plant: Plant[Approximation],
    discrete: bool,
    stabilizing: bool,
) -> Approximation:
    """Solve for X less a multiple of I.

    Doubling needs R to be invertible and the cost to see the unstable modes. The solution needs
    neither, and the shifted equation has both for almost every multiple.
    """
    X = numerics.identity(len(plant.A)) * (_ODD if stabilizing else -_ODD)
    return X + _by_doubling(numerics, _shifted(plant, X, discrete), discrete, stabilizing)


def _by_doubling(
    numerics: Numerics[Approximation, Decomposition],
    plant: Plant[Approximation],
    discrete: bool,
    stabilizing: bool,
) -> Approximation:
    A, B, Q, R, S = plant
    R_inverse = numerics.inverse(R)
    if S is not None:
        gain = R_inverse @ adjoint(S)
        A = A - B @ gain
        Q = hermitian_part(Q - S @ gain)
    G = hermitian_part(B @ R_inverse @ adjoint(B))
    if discrete and stabilizing:
        return _double(numerics, A, G, Q)
    if discrete:
        A, G, H = _exchange(numerics, A, G, Q)
        return _double(numerics, A, -G, -H)
    # A Cayley transform about the typical size of the poles: some are as large as those of the
    # plant, and the others as the gain makes them.
    plant_size = numerics.log_norm(A)
    gain_size = numerics.log_norm(G @ Q) / 2 + math.log2(len(A)) / 4
    size = max(plant_size, (plant_size + gain_size) / 2, gain_size - 3)
    size = max(size, -numerics.bits) if math.isfinite(size) else 0.0
    exponent = round(size - math.log2(len(A)) / 2)
    factor = _ODD if stabilizing else -_ODD
    unit = numerics.identity(len(A))
    blocks = _exchange(numerics, A - numerics.scaled(unit * factor, exponent), G, Q)
    A, G, H = (numerics.scaled(block * factor, exponent + 1) for block in blocks)
    return _double(numerics, unit + A, G, H)


def _exchange(
    numerics: Numerics[Approximation, Decomposition], A: Approximation, G: Approximation, Q: Approximation
) -> tuple[Approximation, Approximation, Approximation]:
    """Return A1, G1 and H1 such that ``[A1 -G1; H1 A1']`` is the inverse of ``[A G; -Q A']``."""
    inverse = numerics.inverse(A)
    weighted = inverse @ G
    complement = numerics.inverse(adjoint(A) + Q @ weighted)
    G = weighted @ complement
    H = complement @ Q @ inverse
    return adjoint(complement), hermitian_part(G), hermitian_part(H)


def _double(
    numerics: Numerics[Approximation, Decomposition], A: Approximation, G: Approximation, H: Approximation
) -> Approximation:
    """Iterate until the error of H, which is of the order ``|A|^2 |H|``, is negligible."""
    unit = numerics.identity(len(A))
    # A pole at distance d from the boundary needs log2(1/d) steps, and costs twice as many bits.
    for _ in track(range(numerics.bits * 3 // 4 + 8), None, f"doubling steps at {numerics.bits} bits"):
        inverse = numerics.inverse(unit + G @ H)
        step = inverse @ A
        H = H + adjoint(A) @ (H @ step)
        squared = A @ step
        size = numerics.log_norm(squared)
        if size < 6 - numerics.bits / 2:
            return H
        if size < 3 - numerics.bits / 3:
            # The last term is so small that the old inverse is good enough for it.
            return H + adjoint(squared) @ (H @ (inverse @ squared))
        if size > 10 * numerics.bits:
            break
        G = G + A @ (inverse @ G) @ adjoint(A)
        A = squared
    raise Breakdown("the doubling iteration did not converge")


def _by_qz(
    numerics: Numerics[Approximation, Decomposition],
    plant: Plant[Approximation],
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
