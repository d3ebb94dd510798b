"""Hankel singular values: the roots of the eigenvalues of P Q, the product of the two Gramians.

The eigenvalues of P Q are those of ``Q^(1/2) P Q^(1/2)``, and likewise with P and Q exchanged. So by
Weyl's theorem they grow with P and with Q, and a change E of P moves them by at most ``|E| |Q|``.

1. Each Gramian is replaced by a definite matrix just above it.
2. P is factored. If ``X' P X = I + E``, then ``F = P X`` has ``F F'`` between ``(1 -+ |E|) P``.
3. So the symmetric ``F' Q F`` has the eigenvalues of P Q up to that factor, and they are enclosed.

Values below a floor, which is a fraction of the largest, are returned as 0. The lower the floor, the more
bits each step needs.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import arb

from ctrlalg.algebra.numbers.balls import dyadic, nearest_double
from ctrlalg.analysis.frequency.definite_factor import factor, factor_bits
from ctrlalg.analysis.frequency.eigenvalues import semidefinite_eigenvalues
from ctrlalg.analysis.frequency.gramian import ControllabilityGramian, ScaledGramian, exact_midpoint, trace
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.errors import HankelFloorWarning, UndecidedError
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure, binary_exponent, power_of_two
from ctrlalg.numerics.enclosures.loading import load
from ctrlalg.reading.operands import Exact, Floats
from ctrlalg.runtime.limits import HANKEL_ORDER, MULTIPRECISION_ORDER
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.runtime.warn import warn
from ctrlalg.systems.realization import Realization

# The floor is 2^-FLOOR_BITS of the largest value. Past the limit `multiprecision_order` it is higher.
FLOOR_BITS = 80
_LARGE_FLOOR_BITS = 32
# The squares of the values above the floor get this many bits.
_ACCURACY_BITS = 56
# A guess at the bits that cancel in P Q. It is enough for most systems; the true number shows only later.
_USUAL_LOSS_BITS = 48


class _Gramians(NamedTuple):
    controllability: ControllabilityGramian
    observability: ControllabilityGramian


class _DefinitePair(NamedTuple):
    """Definite matrices just above the two Gramians, in common units.

    Each eigenvalue of ``2^exponent P Q`` is a squared Hankel value, too large by 0 to ``2^exponent excess``.
    """

    P: Enclosure
    Q: Enclosure
    excess: arb
    exponent: int


class _ProductSize(NamedTuple):
    """The largest eigenvalue of P Q is at least about ``2^exponent``, and `lost_bits` cancel in P Q."""

    exponent: int
    lost_bits: int


def hankel_values(system: Realization) -> Array:
    """Return the values from the largest down, each within one unit in the last place, or 0 under the floor.

    Raises `NotStable` unless the system is stable. Warns if the system is so large that the floor is higher.
    """
    if not system.order:
        return np.zeros(0)
    if system.order <= MULTIPRECISION_ORDER.value:
        return _values_above(system, FLOOR_BITS)
    HANKEL_ORDER.check(system.order)
    values = _values_above(system, _LARGE_FLOOR_BITS)
    floor = 2.0**-_LARGE_FLOOR_BITS
    message = (
        f"above {MULTIPRECISION_ORDER.value} states, Hankel singular values below 2^-{_LARGE_FLOOR_BITS} "
        f"({floor:.1e}) times the largest are returned as 0; the leading {np.count_nonzero(values)} of "
        f"{system.order} are proved to their last place. ctrlalg.limits(multiprecision_order={system.order}) "
        f"gives the usual floor of 2^-{FLOOR_BITS}, in two or three times as long"
    )
    warn(HankelFloorWarning(message, floor=floor))
    return values


def _values_above(system: Realization, floor_bits: int) -> Array:
    """Return the values, with zeros for those below ``2^-floor_bits`` of the largest."""
    wanted_bits = 2 * floor_bits + _ACCURACY_BITS
    first_bits = wanted_bits + _USUAL_LOSS_BITS
    with proof_context():
        gramians = _Gramians(
            ControllabilityGramian(system, first_bits),
            ControllabilityGramian(system.transposed(), first_bits),
        )
        for bits in rising_precision("the Hankel singular values", first_bits):
            size = _size_of_product(gramians, bits)
            if size is not None:
                break
            # No enclosure shows that P Q is zero; a minimal realization does.
            if bits == first_bits and not system.minimal().order:
                return np.zeros(system.order)
        assert size is not None  # rising_precision ends by raising.
        floor_exponent = size.exponent - 2 * floor_bits - 2
        needed_bits = wanted_bits + size.lost_bits + 8
        for bits in (needed_bits, 2 * needed_bits):
            with suppress(Breakdown):
                return _rounded_roots(_squares(gramians, floor_exponent, bits), floor_bits)
    raise UndecidedError(f"the Hankel singular values were not proved with {bits:,} bits")


def _size_of_product(gramians: _Gramians, bits: int) -> _ProductSize | None:
    """Measure P Q by its trace. Return None if, with Gramians of so many bits, it may be zero."""
    pair = _definite_pair(gramians, bits)
    order = pair.P.shape[0]
    with precision(bits + 32):
        mean = trace(pair.P.times(pair.Q, bits // 2)) / order - pair.excess
        if not mean > 0 or mean.rel_accuracy_bits() < 2:
            return None
        return _ProductSize(binary_exponent(mean), lost_bits=binary_exponent(pair.excess / mean) + bits + 4)


def _definite_pair(gramians: _Gramians, bits: int) -> _DefinitePair:
    first, second = (gramian.enclose(bits) for gramian in gramians)
    order, kind = first.mid.shape[0], type(first.mid)
    length = factor_bits(bits, order)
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
        return _DefinitePair(P, Q, excess.upper(), first.exponent + second.exponent + 2 * top)


def _just_above(W: ScaledGramian, kind: type[Enclosure], bits: int) -> tuple[Enclosure, arb]:
    """Return a definite matrix that exceeds the scaled Gramian, and a bound of the excess."""
    order = W.mid.shape[0]
    exponent = binary_exponent(2 * W.distance + W.mid.norm() * power_of_two(-bits))
    mid = W.mid
    if not isinstance(mid, kind):  # One Gramian needed more than doubles, and the other did not.
        unscaled = np.zeros(order, dtype=np.int64)
        mid = load(Exact(exact_midpoint(mid)), unscaled, unscaled, kind, factor_bits(bits, order))
    symmetric_part = (mid + mid.H).scaled(-1)
    shift = kind.identity(order).scaled(exponent)
    return symmetric_part + shift, power_of_two(exponent + 1)


def _squares(gramians: _Gramians, floor_exponent: int, bits: int) -> list[arb]:
    """Enclose the squares of the Hankel values."""
    P, Q, excess, exponent = _definite_pair(gramians, bits)
    F, _, defect = factor(P, factor_bits(bits, P.shape[0]))
    length = bits + 32
    with precision(length + 32):
        H = F.H.times(Q.times(F, length), length, hermitian=True)
    squares = []
    for value in semidefinite_eigenvalues(H, floor_exponent):
        of_definite_pair = value / arb(1, defect)
        of_gramians = of_definite_pair - arb(0).union(excess)
        squares.append(of_gramians * power_of_two(exponent))
    return squares


def _rounded_roots(squares: list[arb], floor_bits: int = FLOOR_BITS) -> Array:
    floor = squares[0] * power_of_two(-2 * floor_bits)
    roots = np.zeros(len(squares))
    for i, square in enumerate(squares):
        if square < floor:
            break
        if square.rel_accuracy_bits() < _ACCURACY_BITS - 2:
            raise Breakdown("a value above the floor has too few bits")
        roots[i] = nearest_double(dyadic(square.sqrt().mid()))
    return np.minimum.accumulate(roots)  # Rounding may have put two nearly equal values out of order.
