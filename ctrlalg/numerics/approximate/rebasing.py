"""A change of basis that brings an ill-conditioned Lyapunov or Stein equation within reach of doubles.

Most equations that doubles cannot solve owe that to the transient growth of a matrix far from normal,
not to its eigenvalues. If ``L(T T') = -I``, then ``T^-1 A T`` has no such growth. Even a T that is
computed in doubles removes some 40 bits of the condition number, and the step can be repeated. Only
the changes of basis and the residuals need long products.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np

from ctrlalg.numerics.approximate.digit_factors import DOUBLES, inverse, log_norm
from ctrlalg.numerics.approximate.digit_precision import DigitMatrix, DigitPrecision
from ctrlalg.numerics.approximate.interface import Approximation, Approximator, hermitian_part
from ctrlalg.numerics.approximate.operators import ApproximateInverse, EnclosedPencil, Operator, Solver
from ctrlalg.numerics.enclosures.digit_arithmetic import WIDTH
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, binary_exponent
from ctrlalg.runtime.progress import track

# Logarithms of condition numbers: one that is not worth improving, and the most that doubles refine well.
_GOOD, _TOLERABLE = 32, 46
# The eigenvalues of a P in doubles mean nothing below this fraction of the largest.
_NOISE = 2.0**-48


def factor(approximator: Approximator, operator: Operator) -> ApproximateInverse:
    """Return the quickest approximate inverse of L that the arithmetic offers."""
    if isinstance(approximator, DigitPrecision) and operator.right is None:
        with suppress(Breakdown):
            return RebasedSolver(approximator, operator)
    return Solver.factor(approximator, operator)


class _Basis(NamedTuple):
    """``L(X) = C`` is ``solver.operator(Y) = into C into'``, with ``X = back Y back'``."""

    into: DigitEnclosure
    back: DigitEnclosure
    solver: Solver
    condition: float  # the logarithm of that of the new operator, as doubles see it


class RebasedSolver(ApproximateInverse):
    """Refines in a better basis. Raises `Breakdown` if the eigenvalues themselves need more than doubles."""

    approximator: DigitPrecision

    def __init__(self, approximator: DigitPrecision, operator: Operator) -> None:
        self.approximator, self.operator = approximator, operator
        self._bits = approximator.bits * 3 // 2
        self._basis = self._find_basis()

    @property
    def sides(self) -> tuple[DigitEnclosure, DigitEnclosure]:
        """Z and T such that ``Z A T`` has little transient growth, and ``Z E T`` is near I."""
        return self._basis.into, self._basis.back

    def _find_basis(self) -> _Basis:
        bits, operator = self._bits, self.operator
        A, E = cast(tuple[DigitEnclosure, DigitEnclosure | None], operator.left)
        A = A.shortened(bits)
        into = back = DigitEnclosure.identity(A.shape[0])
        if E is not None:
            into = inverse(E.shortened(bits), bits)
            A = into.times(A, bits).shortened(bits)
        best = None
        changes = self.approximator.bits // 40
        for done in track(range(changes + 1), None, f"changes of basis at {self.approximator.bits} bits"):
            standard = Operator(EnclosedPencil(A, None), None, operator.discrete, operator.is_complex)
            solver = Solver.factor(DOUBLES, standard)
            P = solver.approximate(np.eye(A.shape[0]))
            condition = DOUBLES.log_norm(P) + binary_exponent(standard.norm()) - math.log2(len(P))
            if best is not None and best.condition - 4 < condition:
                break
            if condition < _TOLERABLE:
                best = _Basis(into, back, solver, condition)
            if condition < _GOOD or done == changes:
                break
            Z = _whitening(P)
            T = inverse(Z, bits).shortened(bits)
            A = Z.times(A, bits).times(T, bits).shortened(bits)
            into = Z.times(into, bits).shortened(bits)
            back = back.times(T, bits).shortened(bits) if done else T
        if best is None:
            raise Breakdown("no basis brings the equation within reach of doubles")
        return best

    def approximate(self, C: Approximation) -> Approximation:
        assert isinstance(C, DigitMatrix)
        into, back, solver, condition = self._basis
        if not C.matrix.digits:
            return C
        # A residual may grow on its way back, and is then still to be this much smaller than C.
        gain = self.approximator.bits // 2
        growth = 2 * (log_norm(into) + log_norm(back) - math.log2(len(C)))
        bits = math.ceil(gain + growth + condition)
        residual = into.times(C.matrix, bits).times(into.H, bits).mid()
        residual = (residual + residual.H).scaled(-1)
        size = log_norm(residual)
        goal = size - gain - growth
        Y = None
        while size > goal:
            change = cast(DigitEnclosure, solver.correction(residual, 3 * WIDTH))
            Y = -change if Y is None else Y - change
            image = solver.operator.apply(change, math.ceil(size - goal + condition) + 8)
            residual = (residual + cast(DigitEnclosure, image)).mid()
            size, before = log_norm(residual), size
            if size > before - 2:
                break
        if Y is None:
            raise Breakdown("a basis is singular")
        X = back.times(Y, bits).times(back.H, bits)
        return cast(Approximation, hermitian_part(self.approximator.lower(X)))


def _whitening(P: Array) -> DigitEnclosure:
    """Return a short Z that brings ``Z |P| Z'`` near a multiple of I. Rounding may leave P indefinite."""
    try:
        values, vectors = np.linalg.eigh(P)
    except np.linalg.LinAlgError as error:
        raise Breakdown("the QR iteration did not converge") from error
    sizes = np.maximum(np.abs(values) / np.abs(values).max(), _NOISE)
    return DigitEnclosure.near((vectors / np.sqrt(sizes)).conj().T, 2 * WIDTH)
