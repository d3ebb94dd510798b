"""The H2 norm: the root of ``trace(C W C' + D D')``, where W is the controllability Gramian."""

from __future__ import annotations

import math

import numpy as np
from flint import arb

from ctrlalg.algebra.numbers.balls import round_ball
from ctrlalg.analysis.frequency.gramian import ControllabilityGramian, ScaledGramian, trace
from ctrlalg.analysis.frequency.poles import require_stable
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import power_of_two
from ctrlalg.numerics.enclosures.loading import load
from ctrlalg.reading.operands import Operand
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.systems.realization import Realization

# Enough to round the norm at once, unless the output all but misses what the input reaches.
_FIRST_BITS = 76


def h2_norm(system: Realization) -> float:
    """Return the double nearest to the H2 norm, or raise `NotStable`.

    It is infinite for a continuous-time system with a direct feedthrough.
    """
    if system.has_feedthrough and not system.discrete:
        require_stable(system)
        return math.inf
    with proof_context():
        gramian = None  # It stays so if the states add nothing to the norm.
        if system.order:
            gramian = ControllabilityGramian(system, _FIRST_BITS, for_output=True)
        for bits in rising_precision("the rounding of the H2 norm", _FIRST_BITS):
            W = None if gramian is None else gramian.enclose(bits)
            with precision(bits + 64):
                square = arb(0) if W is None else _output_energy(system.C, W, bits + 48)
                if system.has_feedthrough:
                    square += _sum_of_squares(system.D, bits + 16)
                if (norm := _rounded_root(square)) is not None:
                    return norm
            # No ball shows that the norm is zero; a minimal realization does.
            if bits == 2 * _FIRST_BITS and square.contains(0) and not system.minimal().order:
                gramian = None
    raise AssertionError("rising_precision ends by raising")


def _output_energy(C: Operand, W: ScaledGramian, bits: int) -> arb:
    """Enclose ``trace(C W C')``. A change E of W moves it by at most ``|E|`` times ``trace(C C')``."""
    output = load(C, np.zeros(C.shape[0], dtype=np.int64), W.states, type(W.mid), bits)
    energy = trace(output.times(W.mid, bits).times(output.H, bits))
    return (energy + arb(0, (W.distance * output.norm() ** 2).upper())) * power_of_two(W.exponent)


def _sum_of_squares(D: Operand, bits: int) -> arb:
    rows, columns = (np.zeros(size, dtype=np.int64) for size in D.shape)
    enclosure = load(D, rows, columns, DigitEnclosure, bits)
    return trace(enclosure.times(enclosure.H, bits))


def _rounded_root(square: arb) -> float | None:
    if square.is_zero():
        return 0.0
    return round_ball(square.sqrt()) if square > 0 else None
