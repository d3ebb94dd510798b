"""Find a P that proves the peak gain below a level by the bounded-real lemma, in float64.

That is the matrix of `witness`, at far less cost. It fails if the level is too near the peak; callers then
use `bounded_real_witness`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.analysis.frequency.response import Response
from ctrlalg.analysis.frequency.search import Approximation, Guess, guess_peak
from ctrlalg.analysis.frequency.witness import bounded_real_matrix
from ctrlalg.analysis.witnesses.shortening import roundings_in_doubles
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, approximator_for, proof_context
from ctrlalg.numerics.approximate.doubling import ApproximateData, guesses
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, ldexp
from ctrlalg.reading.operands import Exact, Floats
from ctrlalg.systems.realization import Realization

_WITNESS_DIGITS = (7, 9, 12, 17)


class EnclosedSystem(NamedTuple):
    """A system in doubles. Exact matrices are slow to read, so a large one is enclosed only once."""

    A: DoubleEnclosure
    B: DoubleEnclosure
    C: DoubleEnclosure
    D: DoubleEnclosure
    dt: float | bool | None

    @classmethod
    def of(cls, system: Realization, A: DoubleEnclosure | None = None) -> EnclosedSystem:
        """`A` encloses the system's A, if that is at hand."""
        B, C, D = map(DoubleEnclosure.of, (system.B, system.C, system.D))
        return cls(DoubleEnclosure.of(system.A) if A is None else A, B, C, D, system.dt)

    def rounded(self) -> Realization:
        """Return the midpoints. Raises `Breakdown` beyond the range of doubles."""
        arrays = [M.mid.copy() for M in (self.A, self.B, self.C, self.D)]
        if not all(np.isfinite(M).all() for M in arrays):
            raise Breakdown("the system is beyond the range of doubles")
        A, B, C, D = (Floats(M, "binary") for M in arrays)
        return Realization(A, B, C, D, self.dt)


class QuickWitness:
    """Finds witnesses for one stable system, at any level above its peak gain.

    Attributes
    ----------
    peak, point : a guess at the peak gain and at where it is (see `response`). They prove nothing.
    """

    def __init__(
        self, system: Realization, enclosed: EnclosedSystem, response: Response, guess: Guess
    ) -> None:
        self.system, self.enclosed, self.response = system, enclosed, response
        self.peak, self.point = dyadic(guess.gain.mid()), guess.point
        self._approximation = Approximation(response)

    @classmethod
    def of(cls, system: Realization, A: DoubleEnclosure | None = None) -> QuickWitness | None:
        """None if doubles do not serve this system. `A` encloses its A, if that is at hand."""
        if not system.order:
            return None
        enclosed = EnclosedSystem.of(system, A)
        with proof_context():
            try:
                response = Response(enclosed.rounded())
            except Breakdown:
                return None
            guess = guess_peak(response, thorough=True)
            return cls(system, enclosed, response, guess) if guess is not None and guess.gain > 0 else None

    def find(self, level: fmpq) -> Matrix | None:
        """Return a P that makes `bounded_real_matrix` negative definite. None decides nothing."""
        if level <= self.peak:
            return None
        with proof_context():
            try:
                return self._find(level)
            except (np.linalg.LinAlgError, Breakdown):
                return None

    def _find(self, level: fmpq) -> Matrix | None:
        A, B, C, D = self._approximation.matrices
        unit = fmpq(2) ** self.response.exponent
        square = float((level / unit) ** 2)
        room = float((level**2 - self.peak**2) / unit**2)
        # With a weight W on the states, the Riccati solution leaves the matrix a Schur complement of -W.
        Q = C.T @ C + np.diag(self._weights() * room / 2)
        data = ApproximateData(A, B, Q, D.T @ D - square * np.eye(B.shape[1]), C.T @ D)
        solutions = guesses(
            approximator_for(len(A), DOUBLE_BITS), data, E=None, discrete=False, stabilizing=True
        )
        lemma = BoundedRealTest(self.system, self.enclosed, level)
        # The states of the approximation are scaled, and the move of a sampled system doubles P.
        exponents = self.response.exponent + self.response.input_exponent - self.response.states
        for X, _ in solutions:
            P = ldexp(X, exponents[:, None] + exponents - self.system.discrete)
            for rounding in roundings_in_doubles((P + P.T) / 2, _WITNESS_DIGITS):
                short = Floats(rounding.in_doubles(), "decimal")
                if np.isfinite(short.array).all() and lemma.holds(short):
                    return short.exact
        return None

    def _weights(self) -> Array:
        """Return a diagonal W for which ``x' W x`` peaks at about 1, and all states count alike."""
        points = [0.0, *self._approximation.resonances()]
        if self.point < math.inf:
            points.append(self.point)
        squares = np.array([(np.abs(self._approximation.states(t)) ** 2).sum(axis=1) for t in points])
        peaks = squares.max(axis=0)
        weights = 1 / np.maximum(peaks, (peaks.max() or 1) * 2.0**-40)
        return weights / max((squares @ weights).max(), 1)


class BoundedRealTest:
    """The inequality of `witness`, on enclosures in doubles."""

    def __init__(self, system: Realization, enclosed: EnclosedSystem, level: fmpq) -> None:
        states, inputs = system.B.shape
        self._system, self._level = system, level
        self._step = _beside(enclosed.A, enclosed.B)
        output = _beside(enclosed.C, enclosed.D)
        square = DoubleEnclosure.of(Exact(Matrix.diagonal(QQ, [level * level] * inputs)))
        self._supply = _padded(square, (states, 0), (states, 0)) - output.H @ output
        self._inputs = inputs

    def holds(self, P: Floats) -> bool:
        """Whether the exactly symmetric P is proved to satisfy the inequality. False decides nothing."""
        witness, after = DoubleEnclosure.of(P), (0, self._inputs)
        if self._system.discrete:
            growth = self._step.H @ (witness @ self._step) - _padded(witness, after, after)
        else:
            half = _padded(witness @ self._step, after, (0, 0))
            growth = half + half.H
        room = self._supply - growth
        if room.is_positive_definite():
            return True
        if not DoubleEnclosure.exact(room.mid).is_positive_definite():
            return False
        # Only the bounds of the rounding errors are in the way, and exact products have none.
        exact = bounded_real_matrix(self._system, self._level, P.exact)
        return DoubleEnclosure.of(Exact(-exact)).is_positive_definite()


def _beside(left: DoubleEnclosure, right: DoubleEnclosure) -> DoubleEnclosure:
    return DoubleEnclosure(np.hstack([left.mid, right.mid]), np.hstack([left.rad, right.rad]))


def _padded(M: DoubleEnclosure, rows: tuple[int, int], columns: tuple[int, int]) -> DoubleEnclosure:
    """Put so many zeros before and after the rows and the columns."""
    return DoubleEnclosure(np.pad(M.mid, (rows, columns)), np.pad(M.rad, (rows, columns)))
