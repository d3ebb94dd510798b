"""Proofs that no controller has a norm below a level g.

The letters are those of `plants.Plant`. A norm is that of a stable loop from w to z, and the *optimum* is
its infimum over all controllers. Each proof assumes a loop with a norm below g, and finds a contradiction.

Call ``x' P x``, with P > 0, a *storage function* of a continuous-time plant if for each (x, w) but zero some
u gives ``2 x' P (A x + B1 w + B2 u) + |z|^2 - g^2 |w|^2 < 0``.

**Theorem 1** (Gahinet and Apkarian; Iwasaki and Skelton). If a controller of any order makes the loop stable
with a norm below g, then the plant has a storage function P, and its dual has one, Q, such that the spectral
radius of P Q is at most g^2. This asks nothing of the plant's ranks or zeros.

**Theorem 2** (Doyle, Glover, Khargonekar and Francis). Let a plant have a storage function P. Then a static
feedback of x and w makes it stable with a norm below g. If also D12 is injective and the Riccati equation of
its `Game` has a stabilizing solution X, then ``0 <= X <= P``.

A singular plant has no such equation. So `relaxation.py` replaces the plant and its dual by easier ones,
whose D12 is injective and whose states are ``T x`` and ``U x``. By its lemma they inherit storage functions
P_r and Q_r, with ``T' P_r T <= P`` and ``U' Q_r U <= Q``. The other hypotheses of the textbook need no check:
a storage function implies stabilizability, and a stabilizing solution rules out zeros on the axis.

So each of these facts about the relaxed plants proves that the optimum is at least g:

1. One of Parrott's bounds is at least g (`parrott.py`), since it also holds for that static feedback.
2. X, or the Y of the dual, is a stabilizing solution with a negative eigenvalue.
3. Both are stabilizing solutions, and ``g^2 X - X L Y L' X`` has a negative eigenvalue, where ``L = T U'``.
   For if both are semidefinite, the spectral radius of ``T' X T U' Y U`` then exceeds g^2, and so does that
   of P Q.

Failing to solve a Riccati equation proves nothing. Where there is none, fact 1 holds at some frequency.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ctrlalg.algebra.linear.inertia import has_negative_eigenvalue
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.runtime.precision import precision
from ctrlalg.synthesis.arithmetic import rational
from ctrlalg.synthesis.games import Game, Games, stabilizing_solution
from ctrlalg.synthesis.parrott import bound_at, bound_at_infinity
from ctrlalg.synthesis.plants import Plant
from ctrlalg.synthesis.relaxation import relax

# The accuracy of X and Y, and the most bits of the solver that finds them. The quickest comes first.
_EFFORTS = ((100, DOUBLE_BITS), (400, 512))
# Eigenvalues with less damping than this are tried as crossings of the axis.
_NEAR_AXIS = 2.0**-20
_MOST_FREQUENCIES = 8


class LowerBound:
    """The relaxed games of a continuous-time plant, and the greatest level that is `proved` so far."""

    def __init__(self, plant: Plant) -> None:
        self.control, self.estimation = relax(plant), relax(plant.dual)
        link = self.control.projection @ self.estimation.projection.T
        self.games = Games(self.control.game, self.estimation.game, link)
        # Fact 1, where the relaxation has dropped a constraint: at infinity, and at the zeros on the axis.
        bounds = [bound_at_infinity(plant), bound_at_infinity(plant.dual)]
        for relaxation in (self.control, self.estimation):
            for point, directions in relaxation.zeros:
                if complex(point).imag >= 0:
                    bounds.append(bound_at(relaxation.deflated, point, directions))
            # Many designs are limited at rest, and this spares them the search.
            if self.games.allow_long_numbers:
                bounds.append(bound_at(relaxation.game.plant, 0j))
        self.proved = max(bounds)

    def raise_to(self, level: float, precisely: bool = False) -> bool:
        """Try to prove that the optimum is at least `level`. False decides nothing."""
        for game in self.games.both:
            if self.proved < level:
                self._try_frequencies(game, level, precisely)
        efforts = _EFFORTS if self.games.allow_long_numbers else [(bits, DOUBLE_BITS) for bits, _ in _EFFORTS]
        for bits, ceiling in efforts:
            if self.proved < level and self._riccati_solutions_refute(level, bits, ceiling):
                self.proved = level
        return self.proved >= level

    def _try_frequencies(self, game: Game, level: float, precisely: bool) -> None:
        """Fact 1. Parrott's bound crosses the level at the Hamiltonian's imaginary eigenvalues."""
        try:
            values = game.eigenvalues(level, precisely)
        except (Breakdown, np.linalg.LinAlgError):
            return
        values = values[np.isfinite(values) & (values.imag > 0)]
        damping = np.abs(values.real) / values.imag
        nearest = np.argsort(damping)[:_MOST_FREQUENCIES]
        crossings = np.sort(values.imag[nearest[damping[nearest] < _NEAR_AXIS]])
        if not len(crossings):
            return
        for frequency in (0.0, *((low + high) / 2 for low, high in pairwise(crossings))):
            if self.proved < level:
                self.proved = max(self.proved, bound_at(game.plant, complex(0, frequency)))

    def _riccati_solutions_refute(self, level: float, bits: int, ceiling: int) -> bool:
        """Facts 2 and 3."""
        X, Y = (
            stabilizing_solution(game.equation(level), bits, ceiling) if game.order else None
            for game in self.games.both
        )
        bits *= 2
        if X is not None and Y is not None:
            with precision(bits):
                X_link = X * self.games.link.balls(bits)
                coupling = X * rational(level) ** 2 - X_link * Y * X_link.transpose()
            if has_negative_eigenvalue(coupling, bits):
                return True
        return any(M is not None and has_negative_eigenvalue(M, bits) for M in (X, Y))
