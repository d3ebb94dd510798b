"""Newton's method for the Riccati equations of control, as an iteration on the gain.

From a stabilizing gain it is Kleinman's iteration, or in discrete time Hewer's.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError

from ctrlalg.equations.iterations.polynomial import divide
from ctrlalg.numerics.approximate.arrays import norm
from ctrlalg.numerics.approximate.sylvester import SylvesterSolver
from ctrlalg.numerics.enclosures.interface import Array


@dataclass(frozen=True)
class Regulator:
    """The data of ``care`` or ``dare`` in floating point."""

    discrete: bool
    A: Array
    B: Array
    Q: Array
    R: Array
    S: Array
    E: Array

    def gain(self, X: Array) -> Array:
        row = self.B.conj().T @ X
        if self.discrete:
            return divide(self.R + row @ self.B, row @ self.A + self.S.conj().T, "R + B'XB")
        return divide(self.R, row @ self.E + self.S.conj().T, "R")

    def _terms(self, X: Array, K: Array) -> list[tuple[Array, ...]]:
        """The products whose sum is zero when X is the cost of the gain K."""
        loop, E = self.A - self.B @ K, self.E
        pairs = [(loop, loop), (-E, E)] if self.discrete else [(loop, E), (E, loop)]
        cost = [(self.Q,), (K.conj().T, self.R, K), (-self.S, K), (-K.conj().T, self.S.conj().T)]
        return [*((L.conj().T, X, R) for L, R in pairs), *cost]

    def relative_residual(self, X: Array) -> float:
        terms = self._terms(X, self.gain(X))
        size = norm(_total([tuple(map(np.abs, factors)) for factors in terms]))
        return norm(_total(terms)) / size if size else 0.0

    def iterates(self, X: Array | None, K: Array) -> Iterator[Array]:
        """Yield the iterates from X, or without X from the cost of K on."""
        if X is None:
            X = self._cost(np.zeros_like(self.A), K)
        while True:
            yield X
            X = self._cost(X, self.gain(X))

    def _cost(self, X: Array, K: Array) -> Array:
        """The cost of K, found as a correction to X, which loses less to rounding."""
        loop, weight = self.A - self.B @ K, self.E.conj().T
        # For W = D E, where D is the correction, the equation is P W + C W (E^-1 loop) = -residual.
        if self.discrete:
            P, C = -weight, loop.conj().T
        else:
            P, C = loop.conj().T, weight
        standard_loop = divide(self.E, loop, "E")
        try:
            W = SylvesterSolver(P, C, standard_loop).solve(-_total(self._terms(X, K)))
        except LinAlgError:
            raise LinAlgError("the Lyapunov equation of the closed loop is singular") from None
        X = X + divide(weight, W.conj().T, "E")
        return (X + X.conj().T) / 2


def _total(terms: list[tuple[Array, ...]]) -> Array:
    """Return the sum of the products."""
    return np.asarray(
        sum(factors[0] if len(factors) == 1 else np.linalg.multi_dot(factors) for factors in terms)
    )
