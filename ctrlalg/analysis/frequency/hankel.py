"""Hankel singular values: the roots of the eigenvalues of P Q, the product of the two Gramians.

The eigenvalues of P Q are those of ``Q^(1/2) P Q^(1/2)``, and likewise with P and Q exchanged. So by
Weyl's theorem they grow with P and with Q, and a change E of P moves them by at most ``|E| |Q|``.
Each Gramian is replaced by a definite matrix just above it. If ``X' P X = I + E``, then ``F = P X``
has ``F F'`` between ``(1 -+ |E|) P``, so ``F' Q F`` has the eigenvalues of P Q up to that factor.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import arb

from ctrlalg.algebra.balls import dyadic, nearest_double
from ctrlalg.analysis.frequency.eigenvalues import semidefinite_eigenvalues
from ctrlalg.analysis.frequency.factors import factor, factor_bits
from ctrlalg.analysis.frequency.gramian import Gramian, ScaledGramian, exact_midpoint, trace
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure, binary_exponent, power_of_two
from ctrlalg.numerics.enclosures.loading import load
from ctrlalg.reading.operands import Exact, Floats
from ctrlalg.runtime.limits import MULTIPRECISION_ORDER
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.systems.realization import Realization

# A value below 2^-FLOOR_BITS of the largest is returned as 0.
FLOOR_BITS = 80
# The squares of the values above the floor get this many bits.
_ACCURACY_BITS = 56
# Enough for most systems at once; how many are needed shows only from the Gramians.
_FIRST_BITS = 2 * FLOOR_BITS + _ACCURACY_BITS + 48


class _Pair(NamedTuple):
    """Definite P and Q, such that each eigenvalue of ``2^exponent P Q`` is a squared Hankel value, too
    large by 0 to ``2^exponent excess``."""

    P: Enclosure
    Q: Enclosure
    excess: arb
    exponent: int


def hankel_values(system: Realization) -> Array:
    """Return the values from the largest down, each within one unit in the last place or below the floor.

    Raises `NotStable` unless the system is stable.
    """
    if not system.order:
        return np.zeros(0)
    MULTIPRECISION_ORDER.check(system.order, "Hankel singular values")
    with proof_context():
        gramians = Gramian(system, _FIRST_BITS), Gramian(system.transposed(), _FIRST_BITS)
        for bits in rising_precision("the Hankel singular values", _FIRST_BITS):
            if (size := _size_of_product(gramians, bits)) is not None:
                break
            if bits == _FIRST_BITS and not system.minimal().order:
                return np.zeros(system.order)
        assert size is not None  # rising_precision ends by raising.
        floor_exponent, lost_bits = size
        needed = 2 * FLOOR_BITS + _ACCURACY_BITS + lost_bits + 8
        for bits in (needed, 2 * needed):
            with suppress(Breakdown):
                return _rounded_roots(_squares(gramians, floor_exponent, bits))
    raise UndecidedError(f"the Hankel singular values were not proved with {bits:,} bits")


def _size_of_product(gramians: tuple[Gramian, Gramian], bits: int) -> tuple[int, int] | None:
    """Return an exponent below the squared floor, and the bits lost in P Q; None if P Q may be zero."""
    pair = _definite_pair(gramians, bits)
    order = pair.P.shape[0]
    with precision(bits + 32):
        largest = trace(pair.P.times(pair.Q, bits // 2)) / order - pair.excess  # at least the mean
        if not largest > 0 or largest.rel_accuracy_bits() < 2:
            return None
        floor_exponent = binary_exponent(largest) - 2 * FLOOR_BITS - 2
        return floor_exponent, binary_exponent(pair.excess / largest) + bits + 4


def _definite_pair(gramians: tuple[Gramian, Gramian], bits: int) -> _Pair:
    first, second = (gramian.enclose(bits) for gramian in gramians)
    order, kind, length = first.mid.shape[0], type(first.mid), factor_bits(bits)
    with precision(length + 32):
        P, P_excess = _just_above(first, kind, bits)
        Q, Q_excess = _just_above(second, kind, bits)
        # The two Gramians were balanced each by itself, so what is left of the scalings moves into Q.
        states = first.states + second.states
        top = int(states.max())
        if states.min() < top:
            S = load(Floats.identity(order), states - top, np.zeros(order, dtype=np.int64), kind, length)
            Q = S.times(Q.times(S, length), length)
        excess = P_excess * Q.norm() + Q_excess * P.norm()
        return _Pair(P, Q, excess.upper(), first.exponent + second.exponent + 2 * top)


def _just_above(W: ScaledGramian, kind: type[Enclosure], bits: int) -> tuple[Enclosure, arb]:
    """Return a definite matrix that exceeds the scaled Gramian, and a bound of the excess."""
    exponent = binary_exponent(2 * W.distance + W.mid.norm() * power_of_two(-bits))
    mid = W.mid
    if not isinstance(mid, kind):  # One Gramian needed more than doubles, and the other did not.
        zeros = np.zeros(mid.shape[0], dtype=np.int64)
        mid = load(Exact(exact_midpoint(mid)), zeros, zeros, kind, factor_bits(bits))
    above = (mid + mid.H).scaled(-1) + kind.identity(mid.shape[0]).scaled(exponent)
    return above, power_of_two(exponent + 1)


def _squares(gramians: tuple[Gramian, Gramian], floor_exponent: int, bits: int) -> list[arb]:
    """Enclose the squares of the Hankel values."""
    P, Q, excess, exponent = _definite_pair(gramians, bits)
    F, _, defect = factor(P, factor_bits(bits))
    length = bits + 32
    with precision(length + 32):
        H = F.H.times(Q.times(F, length), length, hermitian=True)
    values = semidefinite_eigenvalues(H, floor_exponent)
    return [(value / arb(1, defect) - arb(0).union(excess)) * power_of_two(exponent) for value in values]


def _rounded_roots(squares: list[arb]) -> Array:
    floor = squares[0] * power_of_two(-2 * FLOOR_BITS)
    roots = np.zeros(len(squares))
    for i, square in enumerate(squares):
        if square < floor:
            break
        if square.rel_accuracy_bits() < _ACCURACY_BITS - 2:
            raise Breakdown("a value above the floor has too few bits")
        roots[i] = nearest_double(dyadic(square.sqrt().mid()))
    return np.minimum.accumulate(roots)
