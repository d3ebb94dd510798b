"""The Gramian of a stable system, enclosed as tightly as a norm needs it and no more."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import arb, fmpq_mat

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.analysis.frequency.poles import require_stable
from ctrlalg.equations.certified.linear import BalancedLinear
from ctrlalg.equations.certified.refinement import SOLUTION, Targets
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, RisingPrecision
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure, power_of_two
from ctrlalg.numerics.enclosures.loading import load
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Operand, Product
from ctrlalg.runtime.limits import PRECISION
from ctrlalg.systems.realization import Realization


class ScaledGramian(NamedTuple):
    """The Gramian is ``2^exponent S W S``, with ``S = diag(2^states)`` and ``|W - mid| <= distance``."""

    mid: Enclosure
    distance: arb
    states: Array
    exponent: int


class ControllabilityGramian:
    """The controllability Gramian. Use it inside `proof_context`.

    The constructor raises `NotStable` unless the system is stable. Its first enclosure has about `bits` bits
    of the norm of W. With `for_output` it has more, so that ``trace(C W C')`` gets about that many.
    """

    def __init__(self, system: Realization, bits: int, for_output: bool = False) -> None:
        def aim(estimates: list[ScaledEnclosure]) -> Targets:
            W = estimates[SOLUTION]
            size = W.mid.norm()
            if size.is_zero():
                return [None]
            unseen = _unseen_bits(system.C, W) if for_output else 0
            return [size * power_of_two(-bits - unseen)]

        equation = LinearEquation(system.discrete, system.A, Product(system.B, system.B.H))
        self._enclosures = RisingPrecision(BalancedLinear(equation))
        proved = self._enclosures.prove(DOUBLE_BITS, aim)
        if not (proved and self._enclosures.proved.stable):
            require_stable(system)
        if not (proved or self._enclosures.prove(PRECISION.value, aim)):
            raise UndecidedError(f"the Gramian was not enclosed with {PRECISION.value:,} bits")

    def enclose(self, bits: int) -> ScaledGramian:
        """Return an enclosure whose entries are right to about `bits` bits of its norm."""
        W = self._enclosures.latest()[SOLUTION]
        try:
            W = self._enclosures.narrow(SOLUTION, (W.mid.norm() + W.radius) * power_of_two(1 - bits))
        except Breakdown as error:
            raise UndecidedError(f"the Gramian was not enclosed to {bits:,} bits") from error
        corner = int(W.exponents[0, 0])
        # A matrix of order n has at most n times the norm of its largest entry.
        distance = W.radius * W.mid.shape[0]
        return ScaledGramian(W.mid, distance, states=W.exponents[0] - corner, exponent=corner)


def _unseen_bits(C: Operand, W: ScaledEnclosure) -> int:
    """Guess how far ``trace(C W C')`` lies below the norms of its factors, to save a second refinement."""
    states = W.exponents[0] - W.exponents[0].max()
    output = load(C, np.zeros(C.shape[0], dtype=np.int64), states, type(W.mid), DOUBLE_BITS).floats()
    estimate = W.mid.floats()
    seen = np.vdot(output, output @ estimate).real
    ratio = np.vdot(output, output).real * np.linalg.norm(estimate) / seen
    return int(np.log2(ratio)) if 1 < ratio < 2.0**48 else 0


def exact_midpoint(M: Enclosure) -> Matrix:
    """Return the midpoint of a real enclosure."""
    return Matrix.from_flint(fmpq_mat(*M.shape, [dyadic(entry) for entry in M.entries()]))


def trace(M: Enclosure) -> arb:
    """Enclose the trace of a real matrix."""
    size = M.shape[0]
    return sum((M.entry(i, i) for i in range(size)), arb(0, (M.radius() * size).upper()))
