"""Coordinates in which doubles serve a stable system well.

Where the controllability Gramian is the identity, no state grows by itself, and no large terms cancel
in the output, as they do in the difference of two close models. The change is exact, so any choice is sound.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.frequency.definite_factor import factor, factor_bits
from ctrlalg.analysis.frequency.gramian import ControllabilityGramian, exact_midpoint
from ctrlalg.numerics.approximate.balancing import largest, scale_pencil
from ctrlalg.numerics.enclosures.interface import Array, Breakdown
from ctrlalg.numerics.enclosures.loading import log_moduli
from ctrlalg.reading.operands import Block, Exact, Operand
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.realization import Realization

# Each state gets an input of its own, this many bits weaker than B, so that the Gramian is definite.
_WEAK_BITS = 50
_GRAMIAN_BITS = 2 * _WEAK_BITS + 100


class Descriptor(NamedTuple):
    """``C (sE - A)^-1 B + D``. E is the identity to the precision of doubles."""

    system: Realization
    E: Operand


def input_normal(system: Realization) -> Descriptor | None:
    """Move a stable system to coordinates in which its controllability Gramian is near the identity.

    The result has ``S A T``, ``S B``, ``C T`` and ``E = S T``, where S is only near the inverse of T. So it
    has exactly the same response, if E is invertible.

    None means that no such coordinates were found. Call it inside `proof_context`.
    """
    states = scale_pencil(log_moduli(system.A), None).columns
    input_size = largest(log_moduli(system.B) - states[:, None])
    weak = powers_of_two(states + input_size - _WEAK_BITS)
    excited = replace(system, B=Block([[system.B, Exact(weak)]]))
    W = ControllabilityGramian(excited, _GRAMIAN_BITS).enclose(_GRAMIAN_BITS)
    bits = factor_bits(_GRAMIAN_BITS, system.order)
    try:
        with precision(bits + 32):
            # W is about F F', and the product X of the steps is about the inverse of F'.
            F, steps, _ = factor((W.mid + W.mid.H).scaled(-1), bits)
            X = type(F).identity(system.order)
            for step in steps:
                X = X.times(step, _GRAMIAN_BITS)
    except Breakdown:
        return None
    scales = W.states + W.exponent // 2
    S = exact_midpoint(X.H.shortened(_GRAMIAN_BITS)) @ powers_of_two(-scales)
    T = powers_of_two(scales) @ exact_midpoint(F.shortened(_GRAMIAN_BITS))
    A, B, C = system.A.exact, system.B.exact, system.C.exact
    transformed = replace(system, A=Exact(S @ A @ T), B=Exact(S @ B), C=Exact(C @ T))
    return Descriptor(transformed, E=Exact(S @ T))


def powers_of_two(exponents: Array) -> Matrix:
    """Return ``diag(2^exponents)``."""
    return Matrix.diagonal(QQ, [fmpq(2) ** exponent for exponent in exponents.tolist()])
