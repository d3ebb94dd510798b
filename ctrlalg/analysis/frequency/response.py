"""The gain of a system at one frequency, enclosed.

A *point* t from 0 to infinity stands for ``s = i t``, and in discrete time for ``z = (1 + i t) / (1 - i t)``.
So a rational point lies exactly on the boundary of the stable region.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.frequency.eigenvalues import semidefinite_eigenvalues
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, approximator_for
from ctrlalg.numerics.approximate.balancing import largest, scale_pencil
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure, binary_exponent, power_of_two
from ctrlalg.numerics.enclosures.loading import load, log_moduli
from ctrlalg.numerics.theorems.lyapunov import invert
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.systems.realization import Realization

# A float may be infinite.
Point: TypeAlias = float | fmpq

_ACCURACY_BITS = 58
_MOST_STEPS = 12


class BalancedMatrices(NamedTuple):
    A: Enclosure
    B: Enclosure
    C: Enclosure
    D: Enclosure


class Response:
    """The frequency response of a system without poles on the boundary. Use it inside `proof_context`.

    The states are balanced by ``2^states``, and the response is divided by ``2^exponent`` to be in range.
    B is multiplied by ``2^input_exponent``, and C divided by it.
    """

    def __init__(self, system: Realization) -> None:
        self.system = system
        self.states, self.input_exponent, self.exponent = _balance(system)
        self._loaded: dict[tuple[type[Enclosure], int], BalancedMatrices] = {}

    def balanced(self, kind: type[Enclosure], bits: int) -> BalancedMatrices:
        """Return the balanced system, in enclosures of this kind and about so many bits."""
        if (kind, bits) not in self._loaded:
            system, states = self.system, self.states
            outputs = np.full(system.D.shape[0], -self.exponent - self.input_exponent)
            inputs = np.full(system.D.shape[1], self.input_exponent)
            with precision(bits):
                self._loaded[kind, bits] = BalancedMatrices(
                    A=load(system.A, -states, states, kind, bits),
                    B=load(system.B, -states, inputs, kind, bits),
                    C=load(system.C, outputs, states, kind, bits),
                    D=load(system.D, outputs, inputs, kind, bits),
                )
        return self._loaded[kind, bits]

    def arrays(self) -> list[Array]:
        """Return the balanced A, B, C and D, roughly."""
        kind = approximator_for(self.system.order, DOUBLE_BITS).enclosure_kind
        return [M.floats() for M in self.balanced(kind, _working_bits(DOUBLE_BITS))]

    def gain(self, point: Point, negligible: arb | int = 0) -> arb:
        """Enclose the largest singular value to 56 bits, or prove it below `negligible`.

        A gain of exactly 0 needs `negligible` to be positive.
        """
        for bits in rising_precision("the gain at a frequency", 64):
            gain = self.try_gain(point, bits)
            if gain is not None and (gain.rel_accuracy_bits() >= _ACCURACY_BITS - 2 or gain < negligible):
                return gain
        raise AssertionError("rising_precision ends by raising")

    def try_gain(self, point: Point, bits: int) -> arb | None:
        """Enclose the largest singular value with a solver of `bits` bits, or return None if that fails.

        Up to 64 bits, the solver works in doubles.
        """
        bits = DOUBLE_BITS if bits <= 64 else bits
        try:
            with precision(_working_bits(bits)):
                G, error = self._evaluate(point, bits)
                return (largest_singular_value(G.mid()) + arb(0, error)) * power_of_two(self.exponent)
        except Breakdown:
            return None

    def _evaluate(self, point: Point, bits: int) -> tuple[Enclosure, arb]:
        """Return an approximation G of the scaled response, and a bound of the error of its midpoint.

        The response is ``C M^-1 N + D``, where in continuous time ``M = i t I - A`` and ``N = B``. X is
        refined towards ``M^-1 N``. For any X, ``M^-1 N - X`` is at most ``|M^-1| |N - M X|``.
        """
        approximator = approximator_for(self.system.order, bits)
        length = _working_bits(bits)
        A, B, C, D = self.balanced(approximator.enclosure_kind, length)
        unit = approximator.enclosure_kind.identity(self.system.order)
        if point == math.inf and not self.system.discrete:
            return D, D.radius()
        if point == math.inf:  # Here z = -1.
            M, N = -unit - A, B
        else:
            it = _imaginary_multiple(unit, point, length)
            M, N = it - A, B
            if self.system.discrete:  # Multiply z I - A and B by 1 - i t, which clears the denominator.
                M, N = M + unit + it.times(A, length), B - it.times(B, length)
        inverse, inverse_norm = invert(approximator, M)
        X = inverse.times(N, bits).shortened(bits)
        for _ in range(_MOST_STEPS):
            residual = N - M.times(X, length)
            G = C.times(X, length) + D
            error = (C.norm() * inverse_norm * residual.norm() + G.radius()).upper()
            if error <= G.norm() * power_of_two(-_ACCURACY_BITS - 6):
                break
            X = (X + inverse.times(residual.mid(), bits).shortened(bits)).mid()
        return G, error


def _working_bits(bits: int) -> int:
    return 2 * bits + 64


def _imaginary_multiple(unit: Enclosure, point: Point, bits: int) -> Enclosure:
    """Enclose ``i t I``."""
    kind, size = type(unit), unit.shape[0]
    if isinstance(point, float):
        return kind.around(1j * point * np.eye(size), bits)
    zeros = np.zeros(size, dtype=np.int64)
    multiple = load(Exact(Matrix.diagonal(QQ, [point] * size)), zeros, zeros, kind, bits)
    return multiple.times(kind.around(1j * np.eye(size), bits), bits)


class _Exponents(NamedTuple):
    """The powers of two by which a `Response` scales the states, all inputs, and the response."""

    states: Array
    inputs: int
    response: int


def _balance(system: Realization) -> _Exponents:
    """Choose units in which the matrices have entries of like size. A to D hold their logarithms here."""
    A, B, C, D = map(log_moduli, (system.A, system.B, system.C, system.D))
    time = largest((A + A.T) / 2)
    if system.discrete:
        time = max(time, 0)
    # The input and the output join the states as one more node, with weights like those of A.
    inflow, outflow = B.max(axis=1, keepdims=True), C.max(axis=0, keepdims=True)
    through_one_state = inflow + outflow.T
    weight = 2 * time - largest(through_one_state) if through_one_state.max() > -np.inf else 0
    states = _balance_with_node(A, inflow + weight, outflow)
    alone = scale_pencil(A, None)
    if largest(A + states - states[:, None]) > max(alone.size, time) + 1:
        # That weight has upset A: input and output barely share a state, as in a sampled rod.
        weight = 2 * time - largest(inflow - alone.columns[:, None]) - largest(outflow + alone.columns)
        states = _balance_with_node(A, inflow + weight, outflow)
    inputs = time - largest(B - states[:, None])
    response = largest(np.array([(C + states).max() - inputs, D.max()]))
    return _Exponents(states, inputs, response)


def _balance_with_node(A: Array, inflow: Array, outflow: Array) -> Array:
    exponents = scale_pencil(np.block([[A, inflow], [outflow, np.full((1, 1), -np.inf)]]), None)
    return exponents.columns[:-1] - exponents.columns[-1]


def largest_singular_value(G: Enclosure) -> arb:
    """Enclose the 2-norm of an exact matrix to 58 bits."""
    if G.norm().is_zero():
        return arb(0)
    if G.shape[0] < G.shape[1]:
        G = G.H
    with precision(160):
        H = G.H.times(G, 128, hermitian=True)
        floor_exponent = binary_exponent(H.norm()) - H.shape[0].bit_length() - 2
        return semidefinite_eigenvalues(H, floor_exponent)[0].sqrt()
