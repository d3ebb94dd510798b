"""Enclosures of the solutions of Lyapunov, Stein and Sylvester equations, ``L(X) + C = 0``.

For any matrix X~ with the residual ``N = L(X~) + C``, the solution is ``X~ - L^-1(N)``. So if L is
proved invertible with ``|L^-1| <= k``, each entry of X lies within ``k |N|`` of that of X~.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb

from ctrlalg.equations.certified.refinement import (
    SOLUTION,
    Refinement,
    Targets,
    correction_bits,
    remaining_bits,
)
from ctrlalg.equations.certified.zeros import LinearZeros
from ctrlalg.numerics.approximate.balancing import PencilScaling, largest, optional_logs, scale_pencil
from ctrlalg.numerics.approximate.cascades import cascade_exponents
from ctrlalg.numerics.approximate.interface import Approximator
from ctrlalg.numerics.approximate.operators import EnclosedPencil, Operator, Solver
from ctrlalg.numerics.approximate.rebasing import factor
from ctrlalg.numerics.enclosures.interface import Breakdown, Enclosure, binary_exponent, ldexp
from ctrlalg.numerics.enclosures.loading import load, load_optional, log_moduli
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure
from ctrlalg.numerics.theorems.comparison import comparison_bound
from ctrlalg.numerics.theorems.lyapunov import find_lyapunov_function, sylvester_bound
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Floats, Operand
from ctrlalg.runtime.precision import precision

# Up to this order, more bits cost less than a look at the graph.
_LARGEST_UNGRADED = 16


def _along_cascade(equation: LinearEquation, scaling: PencilScaling) -> PencilScaling:
    """Rescale the states of a Lyapunov or Stein equation, so that X has diagonal entries of like size.

    In a chain of weakly coupled stages they differ by many orders, and balancing A does not see that.
    """
    if not isinstance(equation.A, Floats) or equation.A.array.all():
        return scaling
    A = ldexp(equation.A.array, scaling.rows[:, None] + scaling.columns)
    # The largest entry of a row stands in for a zero on the diagonal of an indefinite C.
    C = log_moduli(equation.C) + scaling.rows[:, None] + scaling.rows
    weights = np.where(C.diagonal() > -np.inf, C.diagonal(), C.max(axis=1))
    units = cascade_exponents(A, weights, equation.discrete)
    rows, columns = scaling.rows - units, scaling.columns + units
    return PencilScaling(rows, columns, largest(log_moduli(equation.A) + rows[:, None] + columns))


class BalancedLinear:
    """A linear equation whose rows, columns and time are scaled by powers of two, which is exact.

    Attributes
    ----------
    exponents : the balanced solution times ``2^exponents``, entry by entry, is that of `equation`.
    zeros : a function that returns the entries of X that are exactly zero.
    """

    def __init__(self, equation: LinearEquation) -> None:
        self.equation = equation
        self.size = max(equation.C.shape)
        self.zeros = LinearZeros(equation)
        self._B = equation.B
        if equation.B is not None and not equation.discrete:
            self._B = equation.B.H  # The equation has X B where an Operator has X B'.
        self._left = self._right = scale_pencil(log_moduli(equation.A), optional_logs(equation.E))
        if self._B is not None:
            self._right = scale_pencil(log_moduli(self._B), None)
        elif equation.E is None and self.size > _LARGEST_UNGRADED:
            self._left = self._right = _along_cascade(equation, self._left)
        # A and B are divided by powers of two: by the same in continuous time, which changes the unit of
        # time, and by reciprocal ones in discrete time, which leaves A X B' as it is.
        if equation.discrete:
            time = 0
            self._left_exponent = (self._left.size - self._right.size) // 2
            self._right_exponent = -self._left_exponent
        else:
            time = max(self._left.size, self._right.size)
            self._left_exponent = self._right_exponent = time
        # C is divided by 2^weight, which brings its largest entry near 1.
        self._weight = largest(log_moduli(equation.C) + self._left.rows[:, None] + self._right.rows)
        self.exponents = self._left.columns[:, None] + self._right.columns + (self._weight - time)

    def refinements(self, approximator: Approximator) -> Iterator[LinearRefinement]:
        yield LinearRefinement(self, approximator)

    def load(self, kind: type[Enclosure], bits: int) -> tuple[Operator, Enclosure]:
        """Enclose the balanced operator L and the constant term C, to about `bits` bits."""
        equation, left, right = self.equation, self._left, self._right

        def pencil(A: Operand, E: Operand | None, scaling: PencilScaling, time: int) -> EnclosedPencil:
            rows, columns, _ = scaling
            return EnclosedPencil(
                load(A, rows - time, columns, kind, bits), load_optional(E, rows, columns, kind, bits)
            )

        first = pencil(equation.A, equation.E, left, self._left_exponent)
        second = None if self._B is None else pencil(self._B, None, right, self._right_exponent)
        half = self._weight // 2
        C = load(equation.C, left.rows - half, right.rows - half, kind, bits)
        C = C.scaled(2 * half - self._weight)  # The weight may be odd.
        return Operator(first, second, equation.discrete, equation.is_complex), C


class _Iterate(NamedTuple):
    """An approximate solution, with ``L(X) + C`` once that has been computed."""

    X: Enclosure
    residual: Enclosure | None


class _Regularity(NamedTuple):
    """A proof that L is invertible: a bound of ``|L^-1|``, and whether it also shows (A, E) stable."""

    inverse_norm: arb
    stable: bool


class LinearRefinement(Refinement):
    """Iterative refinement of the solution of a linear equation, with one approximate inverse of L.

    The constructor raises `Breakdown` unless L is proved invertible.

    Attributes
    ----------
    stable : whether the proof also showed that the pencil (A, E) is stable.
    """

    def __init__(self, balanced: BalancedLinear, approximator: Approximator) -> None:
        self.balanced, self.approximator = balanced, approximator
        self._loaded_bits = 2 * approximator.bits + 64
        with precision(self._loaded_bits):
            self._operator, self._C = balanced.load(approximator.enclosure_kind, self._loaded_bits)
            self._solver = factor(approximator, self._operator)
            self._inverse_norm, self.stable = self._prove_regular()
            condition = self._inverse_norm * self._operator.norm()
            self._correction_bits = correction_bits(condition)
            X = self._solver.correction(self._C, self._correction_bits)
            self._state = _Iterate(X, residual=None)
            self._X_norm = X.norm()

    def _prove_regular(self) -> _Regularity:
        """Try Lyapunov functions, which are cheap and sharp, and then the bound that suits any spectrum."""
        solver = self._solver
        is_hermitian = self._operator.right is None
        if is_hermitian and (lyapunov := find_lyapunov_function(solver)) is not None:
            return _Regularity(lyapunov.inverse_bound(), lyapunov.stable)
        if not isinstance(solver, Solver):  # A change of basis serves only with a Lyapunov function.
            solver = self._solver = Solver.factor(self.approximator, self._operator)
        if not is_hermitian and (bound := sylvester_bound(solver)) is not None:
            return _Regularity(bound, stable=False)
        if (comparison := comparison_bound(solver)) is not None:
            return _Regularity(comparison.bound, comparison.stable)
        raise Breakdown(f"the equation is not proved regular at {self.approximator.bits} bits")

    def estimates(self) -> list[ScaledEnclosure]:
        return [self._unbalanced(self._state.X, arb(0))]

    def _unbalanced(self, mid: Enclosure, radius: arb) -> ScaledEnclosure:
        hermitian = self._operator.right is None
        return ScaledEnclosure(mid, radius, self.balanced.exponents, hermitian, self.balanced.zeros)

    def _bits_for(self, targets: Targets) -> int:
        if targets[SOLUTION] is None:
            return 64
        # The residual is what is left of terms of this size, and its error is magnified by L^-1.
        terms = self._operator.norm() * self._X_norm + self._C.norm()
        return max(64, binary_exponent(self._inverse_norm * terms / targets[SOLUTION]) + 5)

    def _restart(self, bits: int) -> None:
        if bits + 16 > self._loaded_bits:
            self._operator, self._C = self.balanced.load(self.approximator.enclosure_kind, bits + 32)
            self._loaded_bits = bits + 32
        X = self._state.X.mid()
        residual = self._operator.apply(X, bits) + self._C
        self._state, self.bits = _Iterate(X, residual), bits

    @property
    def _residual(self) -> Enclosure:
        if self._state.residual is None:
            raise RuntimeError("the residual has not been computed")
        return self._state.residual

    def _excess(self, targets: Targets, noise_only: bool = False) -> arb:
        if targets[SOLUTION] is None:
            return arb(0)
        size = self._residual.radius() if noise_only else self._residual.norm()
        return (self._inverse_norm * size / targets[SOLUTION]).upper()

    def _prove(self) -> list[ScaledEnclosure]:
        X = self._state.X
        radius = self._inverse_norm * self._residual.norm() + X.radius()
        return [self._unbalanced(X.mid(), radius.upper())]

    def _step(self) -> None:
        change = self._solver.correction(self._residual, self._correction_bits)
        bits = remaining_bits(self.bits, self._X_norm, change.norm())
        residual = self._residual + self._operator.apply(change, bits)
        self._state = _Iterate(self._state.X + change, residual)
