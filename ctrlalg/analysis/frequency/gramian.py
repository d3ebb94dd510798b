"""The Gramian of a stable system, enclosed as tightly as a norm needs it and no more."""

from __future__ import annotations

from typing import NamedTuple

from flint import arb, fmpq_mat

from ctrlalg.algebra.balls import dyadic
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.analysis.frequency.poles import require_stable
from ctrlalg.equations.certified.linear import BalancedLinear
from ctrlalg.equations.certified.refinement import SOLUTION, Targets
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, RisingPrecision
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure, power_of_two
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Product
from ctrlalg.reading.state_space import Realization
from ctrlalg.runtime.limits import PRECISION


class ScaledGramian(NamedTuple):
    """The Gramian is ``2^exponent S W S``, with ``S = diag(2^states)`` and ``|W - mid| <= distance``."""

    mid: Enclosure
    distance: arb
    states: Array
    exponent: int


class Gramian:
    """The controllability Gramian. Use it inside `proof_context`.

    Raises `NotStable` unless the system is stable. The first enclosure has about `bits` bits.
    """

    def __init__(self, system: Realization, bits: int) -> None:
        def aim(estimates: list[ScaledEnclosure]) -> Targets:
            size = estimates[SOLUTION].mid.norm()
            return [None if size.is_zero() else size * power_of_two(-bits)]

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
        return ScaledGramian(W.mid, W.radius * W.mid.shape[0], W.exponents[0] - corner, corner)


def exact_midpoint(M: Enclosure) -> Matrix:
    """Return the midpoint of a real enclosure."""
    return Matrix.from_flint(fmpq_mat(*M.shape, [dyadic(entry) for entry in M.entries()]))


def trace(M: Enclosure) -> arb:
    """Enclose the trace of a real matrix."""
    size = M.shape[0]
    return sum((M.entry(i, i) for i in range(size)), arb(0, (M.radius() * size).upper()))
