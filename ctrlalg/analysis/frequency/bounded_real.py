"""Upper bounds of the peak gain, from the bounded-real Riccati equation.

For a level g, let ``Q = C' C``, ``S = C' D`` and ``R = D' D - g^2 I``.

**Theorem** (spectral factorization). Let A have no eigenvalue on the boundary, and let the Riccati
equation of these weights have a stabilizing solution X with the gain K. Then on the boundary
``G' G - g^2 I = W' H W``, where ``W = I + K (sI - A)^-1 B``, and H is R, or ``R + B' X B`` in discrete
time. Both W and H are invertible, so g is no singular value of G at any frequency. If the gain is
below g at one frequency, it is so at all.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.certified.riccati import BalancedRiccati
from ctrlalg.equations.certified.rising_precision import approximator_for
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.reading.operands import Exact, Operand, Product
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.systems.realization import Realization


def input_weight(D: Matrix, level: fmpq) -> Matrix:
    """Return ``R = D' D - level^2 I``."""
    return D.T @ D - Matrix.identity(D.field, D.shape[1]) * D.field(level * level)


def riccati_equation(system: Realization, level: fmpq, Q: Operand | None = None) -> RiccatiEquation:
    """Return the bounded-real Riccati equation; with `Q`, that stands in place of C' C."""
    R = input_weight(system.D.exact, level)
    S = Product(system.C.H, system.D) if system.has_feedthrough else None
    return RiccatiEquation(
        system.discrete, system.A, system.B, Q or Product(system.C.H, system.C), Exact(R), S
    )


def is_never_reached(system: Realization, level: fmpq, bits: int, E: Operand | None = None) -> bool:
    """Whether a solver of `bits` bits proves that no singular value equals the level anywhere.

    A has no eigenvalue on the boundary. The proof also shows a descriptor matrix `E` invertible. False
    decides nothing. Call it inside `proof_context`.
    """
    balanced = BalancedRiccati(replace(riccati_equation(system, level), E=E))
    with suppress(Breakdown):
        for refinement in balanced.refinements(approximator_for(system.order, bits)):
            with suppress(Breakdown):
                refinement.improve([None, None])  # Any radius will do; that there is a solution is all.
                return True
    return False
