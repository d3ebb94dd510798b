"""Propose the frequency of the peak gain, in doubles. No proof rests on anything computed here.

The highest gain at the frequencies of the poles is climbed to a local peak. The eigenvalues of a
Hamiltonian matrix then show where the gain is higher still (Boyd, Balakrishnan; Bruinsma, Steinbuch).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import arb
from scipy.optimize import minimize_scalar

from ctrlalg.analysis.frequency.response import Response
from ctrlalg.numerics.approximate import schur
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, power_of_two

_MOST_LEVELS = 12
_MOST_MOVES = 40


class Guess(NamedTuple):
    """A point (see `response`), its gain, and the distance over which the gain is smooth there."""

    point: float
    gain: arb
    width: float


class _Peak(NamedTuple):
    point: float
    gain: float


class Approximation:
    """The balanced system in doubles and in Schur form, so that a response costs one triangular solve.

    A discrete system is first moved to the imaginary axis by the bilinear map of `response`.
    """

    def __init__(self, response: Response) -> None:
        A, B, C, D = response.arrays()
        if response.system.discrete:
            unit = np.eye(len(A))
            inverse = np.linalg.inv(A + unit)
            D = D - C @ inverse @ B
            A = inverse @ (A - unit)
            B = inverse @ B
            C = 2 * C @ inverse
        self.matrices = A, B, C, D
        if not all(np.isfinite(M).all() for M in self.matrices):
            raise Breakdown("the system is beyond the range of doubles")
        T, U = schur.complex_form(schur.schur(A, False))
        self.poles = T.diagonal().copy()
        self._shifted = np.asfortranarray(-T)  # With the diagonal that `_modes` writes, it is i t I - T.
        self._B = U.conj().T @ B
        self._C = C @ U
        self._basis = U

    def resonances(self) -> Array:
        """Return the points near which each pole acts most."""
        poles = self.poles[self.poles.imag >= 0]
        return np.unique(np.where(poles.imag > np.abs(poles.real), poles.imag, np.abs(poles)))

    def _modes(self, point: float) -> Array:
        np.fill_diagonal(self._shifted, 1j * point - self.poles)
        return scipy.linalg.lapack.ztrtrs(self._shifted, self._B)[0]

    def states(self, point: float) -> Array:
        """Return the response from the inputs to the states, at a finite point."""
        return self._basis @ self._modes(point)

    def response(self, point: float) -> Array:
        D = self.matrices[3]
        return D + self._C @ self._modes(point) if point < math.inf else D

    def gain(self, point: float) -> float:
        G = self.response(point)
        if not np.isfinite(G).all():
            return 0.0
        if min(G.shape) == 1:
            return float(np.linalg.norm(G))
        return float(np.linalg.svd(G, compute_uv=False)[0])

    def width(self, point: float) -> float:
        """Return the distance to the nearest pole, over which the gain is smooth."""
        return float(np.abs(1j * point - self.poles).min())

    def best_of(self, points: Iterable[float]) -> _Peak:
        """Climb to a local peak from the point that has the highest gain."""
        point = max(map(float, points), key=self.gain)
        return climb(self.gain, self.width, point)

    def crossings(self, level: float) -> Array:
        """Return the points where a singular value may cross the level, in rising order."""
        A, B, C, D = self.matrices
        C, D = C / level, D / level
        weighted = np.linalg.solve(np.eye(D.shape[1]) - D.T @ D, np.hstack([D.T @ C, B.T]))
        from_states, from_costates = np.hsplit(weighted, 2)
        F = A + B @ from_states
        hamiltonian = np.block([[F, B @ from_costates], [-C.T @ (C + D @ from_states), -F.T]])
        values = np.linalg.eigvals(hamiltonian)
        near_axis = np.abs(values.real) <= 2.0**-10 * np.abs(values) + 2.0**-44 * np.abs(values).max()
        return np.unique(np.abs(values[near_axis].imag))


def guess_peak(response: Response, thorough: bool) -> Guess | None:
    """Return a local peak of the gain, or None if doubles cannot evaluate the system.

    With `thorough`, it is the highest peak as far as doubles can tell.
    """
    try:
        system = Approximation(response)
        best = system.best_of([0.0, math.inf, *system.resonances()])
    except (np.linalg.LinAlgError, Breakdown):
        return None
    most_levels = _MOST_LEVELS if thorough and best.gain else 0
    for _ in range(most_levels):
        level = best.gain * (1 + 2.0**-36)
        try:
            crossings = system.crossings(level)
        except np.linalg.LinAlgError:
            break
        if not len(crossings):
            break
        # A level just above the gain at 0 or infinity has crossings there that doubles may miss.
        ends = np.concatenate([crossings[:1] / 4, crossings, crossings[-1:] * 4])
        geometric_means = np.sqrt(ends[:-1]) * np.sqrt(ends[1:])
        better = system.best_of(geometric_means)
        if not better.gain > level:
            break
        best = better
    return Guess(best.point, best.gain * power_of_two(response.exponent), system.width(best.point))


def climb(gain: Callable[[float], float], width: Callable[[float], float], point: float) -> _Peak:
    """Go to a local maximum of an even function, by Brent's method in one window after another."""
    best = _Peak(point, gain(point))
    for _ in range(_MOST_MOVES):
        reach = width(best.point)
        if not 0 < reach < math.inf:
            break
        found = minimize_scalar(
            lambda step, start, reach: -gain(float(abs(start + step * reach))),
            args=(best.point, reach),
            bounds=(-1.0 if best.point else 0.0, 1.0),
            method="bounded",
            options={"xatol": 2.0**-24},
        )
        if not -found.fun > best.gain * (1 + 2.0**-49):
            break
        best = _Peak(float(abs(best.point + found.x * reach)), float(-found.fun))
        if abs(found.x) < 0.99:  # The maximum lies inside the window.
            break
    return best
