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
    """Refine the balancing of a Lyapunov or Stein equation, so that the diagonal of X is of one size."""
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
    """A linear equation, balanced. Its solution times ``2^exponents`` is that of `equation`."""

    def __init__(self, equation: LinearEquation) -> None:
        self.equation, self.size = equation, max(equation.C.shape)
        self.zeros = LinearZeros(equation)
        self._B = equation.B
        if equation.B is not None and not equation.discrete:
            self._B = equation.B.H  # The equation has X B where an Operator has X B'.
        self._left = self._right = scale_pencil(log_moduli(equation.A), optional_logs(equation.E))
        if self._B is not None:
            self._right = scale_pencil(log_moduli(self._B), None)
        elif equation.E is None and self.size > _LARGEST_UNGRADED:
            self._left = self._right = _along_cascade(equation, self._left)
        # A and B are divided by 2^times: alike in continuous time, inversely in discrete time.
        if equation.discrete:
            half = (self._left.size - self._right.size) // 2
            self._times, time = (half, -half), 0
        else:
            time = max(self._left.size, self._right.size)
            self._times = (time, time)
        # C is divided by 2^weight, which brings its largest entry near 1.
        self._weight = largest(log_moduli(equation.C) + self._left.rows[:, None] + self._right.rows)
        self.exponents = self._left.columns[:, None] + self._right.columns + (self._weight - time)

    def refinements(self, approximator: Approximator) -> Iterator[LinearRefinement]:
        yield LinearRefinement(self, approximator)

    def load(self, kind: type[Enclosure], bits: int) -> tuple[Operator, Enclosure]:
        """Return L and C."""
        equation, left, right = self.equation, self._left, self._right

        def pencil(A: Operand, E: Operand | None, scaling: PencilScaling, time: int) -> EnclosedPencil:
            rows, columns, _ = scaling
            return EnclosedPencil(
                load(A, rows - time, columns, kind, bits), load_optional(E, rows, columns, kind, bits)
            )

        first = pencil(equation.A, equation.E, left, self._times[0])
        second = None if self._B is None else pencil(self._B, None, right, self._times[1])
        half = self._weight // 2
        C = load(equation.C, left.rows - half, right.rows - half, kind, bits).scaled(2 * half - self._weight)
        return Operator(first, second, equation.discrete, equation.is_complex), C


class _State(NamedTuple):
    X: Enclosure
    residual: Enclosure | None


class LinearRefinement(Refinement):
    """Raises `Breakdown` unless the operator is proved invertible.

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
            bound, self.stable = self._bound_inverse()
            self._inverse_norm = bound
            self._correction_bits = correction_bits(bound * self._operator.norm())
            self._state = _State(self._solver.correction(self._C, self._correction_bits), None)
            self._X_norm = self._state.X.norm()

    def _bound_inverse(self) -> tuple[arb, bool]:
        """Try Lyapunov functions, which are cheap and sharp, and then the bound that suits any spectrum."""
        solver, is_hermitian = self._solver, self._operator.right is None
        if is_hermitian and (lyapunov := find_lyapunov_function(solver)) is not None:
            return lyapunov.inverse_bound(), lyapunov.stable
        if not isinstance(solver, Solver):  # A change of basis serves only with a Lyapunov function.
            solver = self._solver = Solver.factor(self.approximator, self._operator)
        if not is_hermitian and (bound := sylvester_bound(solver)) is not None:
            return bound, False
        if (comparison := comparison_bound(solver)) is not None:
            return comparison
        raise Breakdown(f"the equation is not proved regular at {self.approximator.bits} bits")

    def estimates(self) -> list[ScaledEnclosure]:
        return [self._unbalanced(self._state.X, arb(0))]

    def _unbalanced(self, mid: Enclosure, radius: arb) -> ScaledEnclosure:
        hermitian = self._operator.right is None
        return ScaledEnclosure(mid, radius, self.balanced.exponents, hermitian, self.balanced.zeros)

    def _bits_for(self, targets: Targets) -> int:
        if targets[SOLUTION] is None:
            return 64
        terms = self._operator.norm() * self._X_norm + self._C.norm()
        return max(64, binary_exponent(self._inverse_norm * terms / targets[SOLUTION]) + 5)

    def _restart(self, bits: int) -> None:
        if bits + 16 > self._loaded_bits:
            self._operator, self._C = self.balanced.load(self.approximator.enclosure_kind, bits + 32)
            self._loaded_bits = bits + 32
        X = self._state.X.mid()
        residual = self._operator.apply(X, bits) + self._C
        self._state, self.bits = _State(X, residual), bits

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
        self._state = _State(self._state.X + change, self._residual + self._operator.apply(change, bits))
