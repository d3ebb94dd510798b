"""Margins for changes in all loops at once, from one bounded-real witness.

**Theorem** (small gain). Let S be the stable sensitivity, and R diagonal and positive. If the peak gain of
``R (S - I/2) R^-1`` is below 1 / a, the loop stays stable with a factor ``(2 + d) / (2 - d)`` in each
input, for all complex ``|d| <= a``.
"""

from __future__ import annotations

from typing import NamedTuple

from flint import arb, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.number_text import round_down
from ctrlalg.analysis.frequency.peak_gain import frequency_of, peak_gain
from ctrlalg.analysis.frequency.quick_witness import EnclosedSystem, QuickWitness
from ctrlalg.analysis.frequency.response import Response
from ctrlalg.analysis.frequency.witness import bounded_real_witness
from ctrlalg.analysis.margins.bounds import (
    UNLIMITED,
    ZERO_GAIN,
    Bound,
    Bounds,
    factor_towards_one,
    just_above,
    just_below,
)
from ctrlalg.analysis.margins.scaling import guess_scaling
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure, above
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.limits import MARGIN_ORDER
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.realization import Realization

# The witness gives away this part of the disk. Doubles need more of it the worse the loop is conditioned.
# For a small loop it is cheap to try for little, and to go on with more bits.
_SMALL_SLACKS = (fmpq(1, 10**5), fmpq(1, 10**3))
_LARGE_SLACKS = (fmpq(1, 10**3), fmpq(1, 30), fmpq(1, 3))
_SMALL_ORDER = 30


class DiskProof(NamedTuple):
    """A disk margin of all loops, the diagonal of R, and the witness of the bounded-real lemma."""

    disk: Bound
    scaling: list[fmpq]
    P: Matrix


def prove_disk(T: Realization, enclosed: EnclosedSystem) -> DiskProof:
    """Find a disk margin of all loops, and its witness: in float64 if that suffices, and else with more bits.

    T is the stable complementary sensitivity, and `enclosed` the same in float64 with error bounds.
    """
    A, B, C, D = T.matrices()
    centered = D - Matrix.identity(QQ, D.shape[0]) / 2  # T - I/2 is I/2 - S.
    scaling = guess_scaling(enclosed._replace(D=DoubleEnclosure.of(Exact(centered))))
    R = Matrix.diagonal(QQ, scaling)
    inverse = R.inverse()
    system = Realization.of_matrices(A, B @ inverse, R @ C, R @ centered @ inverse, T.dt)
    quick = QuickWitness.of(system, enclosed.A)
    if quick is not None:
        slacks = _SMALL_SLACKS if T.order <= _SMALL_ORDER else _LARGE_SLACKS
        for slack in slacks:
            disk = _disk_below(quick.peak, slack)
            if (P := quick.find(1 / disk)) is not None:
                return DiskProof(Bound(disk, frequency_of(quick.point, T)), scaling, P)
    MARGIN_ORDER.check(T.order, "doubles do not prove a disk margin of this loop")
    peak = peak_gain(system)
    assert peak is not None  # T is stable.
    disk = _disk_below(peak.upper, _SMALL_SLACKS[0])
    P = bounded_real_witness(system, 1 / disk)
    assert P is not None  # The level is above the peak.
    return DiskProof(Bound(disk, peak.frequency), scaling, P)


def _disk_below(peak: fmpq, slack: fmpq) -> fmpq:
    """Return a short decimal that is below 1 / peak by the part `slack`."""
    if peak == 0:  # Then L = I, and any disk will do.
        peak = slack
    return round_down((1 - slack) / peak, 7)


def delay_within_disk(T: EnclosedSystem, disk: Bound, dt: fmpq | None) -> Bound:
    """Return a delay that every loop stands, alone or all at once.

    The frequencies are split at some w. Up to w, the delay lags by less than the phase margin
    ``2 arctan(a / 2)`` of the disk a. In discrete time w is the Nyquist frequency, and that is all.

    In continuous time w is so high that ``|T| < 1/2`` beyond it, in the norm of row sums. The factor of a
    delay differs from 1 by at most 2, so there it cannot make ``I + (factor - 1) T`` singular.
    """
    with proof_context():
        highest = _roll_off(T) if dt is None else arb.pi() / dt
        if highest is None:
            return Bound(fmpq(0))
        if highest.is_zero():
            return UNLIMITED
        return Bound(just_below(2 * (arb(disk.value) / 2).atan() / highest))


def _roll_off(T: EnclosedSystem) -> arb | None:
    """Return a frequency beyond which ``|T| <= |D| + |C| |B| / (w - |A|) < 1/2``, if one is found."""
    room = arb(0.5) - _row_sum_norm(T.D)
    if not room > 0:
        return None
    if not T.A.mid.size:  # Without states, T is D at every frequency.
        return arb(0)
    try:
        exponents = Response(T.rounded()).states  # Powers of two that balance the states.
    except Breakdown:
        return None
    size_A = _row_sum_norm(T.A.scaled(exponents - exponents[:, None]))
    size_B = _row_sum_norm(T.B.scaled(-exponents[:, None]))
    size_C = _row_sum_norm(T.C.scaled(exponents))
    frequency = size_A + size_B * size_C / room
    return frequency.upper() if frequency.is_finite() else None


def _row_sum_norm(M: DoubleEnclosure) -> arb:
    """Return an upper bound of the largest sum of the moduli in a row."""
    row_sums = above(M.moduli().sum(axis=1), M.mid.shape[1])
    return arb(float(row_sums.max()))


def implied_by_disk(disk: Bound, delay: Bound) -> Bounds:
    """Return the gains and phases inside a disk of factors (Seiler, Packard, Gahinet), with this delay.

    The disk bounds each diagonal entry of ``S - I/2`` by 1 / `disk`, and so the sensitivity of each loop.
    """
    size = disk.value
    assert size is not None  # A witness shows a finite disk.
    with precision(96):
        phase = just_below(360 * arb(size / 2).atan() / arb.pi())
    peak = just_above(1 / size + fmpq(1, 2))
    low_gain, high_gain = ZERO_GAIN, UNLIMITED  # A disk of 2 or more holds every positive factor.
    if size < 2:
        low_gain = Bound(factor_towards_one((2 - size) / (2 + size)))
        high_gain = Bound(factor_towards_one((2 + size) / (2 - size)))
    return Bounds(low_gain, high_gain, Bound(phase), delay, disk, Bound(peak))
