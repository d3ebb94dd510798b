"""A short exact matrix that shows the peak gain to be below a level g, to a check in integers.

Let ``Q = C' C``, ``S = C' D`` and ``R = D' D - g^2 I``.

**Theorem** (Kalman, Yakubovich, Popov). If P is symmetric and ::

    [A'P + PA + Q   PB + S]                          [A'PA - P + Q   A'PB + S]
    [B'P + S'       R     ]   or in discrete time    [B'PA + S'      B'PB + R]

is negative definite, then A has no eigenvalue on the boundary, and the gain is below g at every
frequency: put ``[(sI - A)^-1 B; I]`` on both sides. A is then stable exactly if P is positive definite.
"""

from __future__ import annotations

from dataclasses import replace

from flint import acb_mat, arb, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.frequency.bounded_real import input_weight, riccati_equation
from ctrlalg.analysis.frequency.coordinates import powers_of_two
from ctrlalg.analysis.frequency.peak_gain import FINEST_TOLERANCE, peak_gain
from ctrlalg.analysis.frequency.poles import count_poles
from ctrlalg.analysis.frequency.response import Response
from ctrlalg.analysis.witnesses.shortening import Rounder
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.equations.certified.solve import solve_riccati
from ctrlalg.equations.results.solution import value_of
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.enclosures.interface import binary_exponent
from ctrlalg.reading.operands import Exact, Floats
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.systems.realization import Realization


def bounded_real_matrix(system: Realization, level: fmpq, P: Matrix) -> Matrix:
    """Return the matrix of the theorem."""
    A, B, C, D = system.matrices()
    R = input_weight(D, level)
    if system.discrete:
        top, side, corner = A.T @ P @ A - P, A.T @ P @ B, B.T @ P @ B + R
    else:
        top, side, corner = A.T @ P + P @ A, P @ B, R
    side = side + C.T @ D
    return Matrix.block([[top + C.T @ C, side], [side.T, corner]])


def bounded_real_witness(system: Realization, level: fmpq) -> Matrix | None:
    """Return a positive definite P, of short decimals, that makes `bounded_real_matrix` negative definite.

    None means that there is none: A is not stable, or the peak gain is at least the level. The nearer the
    level is to the peak, the longer P gets. Within about 2^-50 of it, raises `UndecidedError`.
    """
    if count_poles(system).inside < system.order or (peak := _peak_below(system, level)) is None:
        return None
    if not system.order:
        return Matrix.zeros(QQ, 0, 0)
    # With a weight W on the states, the Riccati solution leaves the matrix a Schur complement of -W.
    C = system.C.exact
    weight = C.T @ C + _affordable_weight(system, level * level - peak * peak)
    X = value_of(solve_riccati(riccati_equation(system, level, Exact(weight))))
    for bits in rising_precision("a bounded-real witness", 16):
        rounder = Rounder(acb_mat(X.balls(2 * bits + 64).real), hermitian=True)
        for digits in (bits // 5 + 1, bits // 4 + 1, bits // 3 + 1):
            P = rounder.rounded(digits)
            M = bounded_real_matrix(system, level, P)
            if inertia(M).negative == M.shape[0]:
                return P
    raise AssertionError("rising_precision ends by raising")


def _peak_below(system: Realization, level: fmpq) -> fmpq | None:
    """Return a bound of the peak gain of a stable system that is below the level, if there is one."""
    for tolerance in (2.0**-12, 2.0**-24, 2.0**-36, FINEST_TOLERANCE):
        peak = peak_gain(system, tolerance)
        if peak is None or peak.lower >= level:
            return None
        if peak.upper < level:
            return peak.upper
    raise UndecidedError(f"the peak gain is too near to {float(level)} to tell which is larger")


def _affordable_weight(system: Realization, room: fmpq) -> Matrix:
    """Return a diagonal W such that ``x' W x`` adds at most half of `room` to the squared peak gain."""
    with proof_context():
        scaling = powers_of_two(-Response(system).states)
    to_states = replace(system, C=Exact(scaling), D=Floats.zeros(*system.B.shape))
    peak = peak_gain(to_states, 0.25)
    assert peak is not None  # A is stable.
    with precision(64):
        exponent = binary_exponent(arb(room / (peak.upper or 1) ** 2)) - 3
    return scaling @ scaling * fmpq(2) ** exponent
