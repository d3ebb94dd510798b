"""The linear operator behind every equation here, and its approximate inverse.

With pencils (A, E) on the left and (B, F) on the right it is ::

    L(X) = A X F' + E X B'      in continuous time,
    L(X) = A X B' - E X F'      in discrete time.

Both are ``M1 X N2' + M2 X N1'``, times 1 or 1/2: in discrete time with the Cayley transforms
``M1, M2 = s A -+ E`` and ``N1, N2 = B / s -+ F``, for any real s other than 0.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import arb

from ctrlalg.numerics.approximate.interface import Approximation, Approximator, hermitian_part
from ctrlalg.numerics.enclosures.interface import Breakdown, Enclosure, binary_exponent
from ctrlalg.runtime.precision import precision


class EnclosedPencil(NamedTuple):
    """The pencil ``A - z E``; None stands for the identity."""

    A: Enclosure
    E: Enclosure | None

    def E_norm(self) -> arb:
        return arb(1) if self.E is None else self.E.norm()


def product(
    left: Enclosure | None, X: Enclosure, right: Enclosure | None, bits: int, hermitian: bool = False
) -> Enclosure:
    """Return ``left X right'``, where None stands for the identity."""
    X = X if left is None else left.times(X, bits)
    return X if right is None else X.times(right.H, bits, hermitian)


@dataclass(frozen=True)
class Operator:
    """L, for all members of the balls. Without `right` it acts on Hermitian matrices only."""

    left: EnclosedPencil
    right: EnclosedPencil | None
    discrete: bool
    is_complex: bool

    def apply(self, X: Enclosure, bits: int) -> Enclosure:
        """Enclose L(X)."""
        (A, E), (B, F) = self.left, self.right or self.left
        if self.discrete:
            hermitian = self.right is None
            return product(A, X, B, bits, hermitian) - product(E, X, F, bits, hermitian)
        first = product(A, X, F, bits)
        return first + (first.H if self.right is None else product(E, X, B, bits))

    def norm(self) -> arb:
        """Return an upper bound of the norm of L."""
        left, right = self.left, self.right or self.left
        if self.discrete:
            return left.A.norm() * right.A.norm() + left.E_norm() * right.E_norm()
        return left.A.norm() * right.E_norm() + left.E_norm() * right.A.norm()


class Shift(NamedTuple):
    """The number ``s = sign 2^exponent`` of a Cayley transform."""

    sign: int
    exponent: int


class StandardForm:
    """One side of the operator, as the standard matrix ``M2^-1 M1``, ready to be decomposed."""

    def __init__(self, approximator: Approximator, pencil: EnclosedPencil, shift: Shift | None) -> None:
        self.approximator, self.pencil, self.shift = approximator, pencil, shift
        M1 = approximator.lower(pencil.A)
        M2 = None if pencil.E is None else approximator.lower(pencil.E)
        self._M2_inverse = None
        self.cancellation = 0.0  # about how many bits dividing by M2 loses
        if shift is not None:
            A = approximator.scaled(M1, shift.exponent) * shift.sign
            E = approximator.identity(len(A)) if M2 is None else M2
            M1, M2 = A - E, A + E
            self.cancellation = max(approximator.log_norm(A), approximator.log_norm(E)) - math.log2(len(A))
        if M2 is not None:
            self._M2_inverse = approximator.inverse(M2)
            self.cancellation += approximator.log_norm(self._M2_inverse)
        self._M1 = M1
        self.form: Any = None

    def decompose(self, is_complex: bool) -> None:
        standard = self._M1 if self._M2_inverse is None else self._M2_inverse @ self._M1
        self.form = self.approximator.decompose(standard, self._M2_inverse, is_complex)
        self._M1 = self._M2_inverse = None

    def enclosed_pencil(self) -> EnclosedPencil:
        """Return enclosures of M1 and M2."""
        if self.shift is None:
            return self.pencil
        A = self.pencil.A.scaled(self.shift.exponent)
        if self.shift.sign < 0:
            A = -A
        E = self.pencil.E or self.approximator.enclosure_kind.identity(A.shape[0])
        return EnclosedPencil(A - E, A + E)


class ApproximateInverse(ABC):
    """An approximate inverse of L: one factorization, then O(n^3) products for each solve."""

    operator: Operator
    approximator: Approximator

    @abstractmethod
    def approximate(self, C: Approximation) -> Approximation:
        """Return about ``L^-1(C)``. The caller has set FLINT's precision."""

    def correction(self, residual: Enclosure, bits: int) -> Enclosure:
        """Return an exact matrix near ``-L^-1(residual)``, and exactly Hermitian if X is to be."""
        exponent = binary_exponent(residual.norm())
        with precision(self.approximator.bits):
            X = self.approximate(self.approximator.lower(residual.scaled(-exponent)))
            lifted = self.approximator.lift(-X, bits)
        return lifted.scaled(exponent)


class Solver(ApproximateInverse):
    """The inverse that the approximator's Sylvester solver gives, on the standard forms of both sides."""

    def __init__(self, operator: Operator, left: StandardForm, right: StandardForm) -> None:
        self.operator, self.left, self.right = operator, left, right
        self.approximator = left.approximator
        with precision(self.approximator.bits):
            hermitian = operator.right is None and left is right
            self._solve = self.approximator.sylvester(left.form, right.form, hermitian)

    @classmethod
    def factor(cls, approximator: Approximator, operator: Operator) -> Solver:
        with precision(approximator.bits):
            left, right = _sides(approximator, operator)
            for side in {left, right}:
                side.decompose(operator.is_complex)
        return cls(operator, left, right)

    def diagonal_block(self, side: StandardForm) -> Solver:
        """Return the solver of the Lyapunov or Stein operator of one side alone."""
        operator = Operator(side.pencil, None, self.operator.discrete, self.operator.is_complex)
        if side.shift is not None and side.shift.exponent:
            return Solver.factor(self.approximator, operator)
        return Solver(operator, side, side)

    def approximate(self, C: Approximation) -> Approximation:
        X = self._solve(C)
        X = X * 2.0 if self.operator.discrete else X
        return hermitian_part(X) if self.operator.right is None else X


def _sides(approximator: Approximator, operator: Operator) -> tuple[StandardForm, StandardForm]:
    """Return both sides; in discrete time, with a shift that is far from the eigenvalues."""
    shifts: list[Shift | None] = [None]
    if operator.discrete:
        shifts = [Shift(sign, exponent) for exponent in (0, 1, -1, 3, -5) for sign in (1, -1)]
    best: tuple[float, StandardForm, StandardForm] | None = None
    for tried, shift in enumerate(shifts):
        try:
            left = right = StandardForm(approximator, operator.left, shift)
            if operator.right is not None or (shift and shift.exponent):
                mirrored = shift and Shift(shift.sign, -shift.exponent)
                right = StandardForm(approximator, operator.right or operator.left, mirrored)
        except Breakdown:
            continue
        lost = max(left.cancellation, right.cancellation)
        if best is None or lost < best[0] - 4:
            best = lost, left, right
        # The first shift must be good; of the later ones a tolerable one will do.
        acceptable = approximator.bits / 3 if tried else 8
        if best[0] < acceptable:
            break
    if best is None:
        raise Breakdown("the pencil is singular at this precision")
    return best[1], best[2]
