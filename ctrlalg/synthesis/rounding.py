"""Round a controller to float64, and prove its loop with the plant as it was given."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
from control.exception import ControlArgument

from ctrlalg.algebra.balls import double_above, double_below
from ctrlalg.analysis.frequency.peak_gain import peak_gain
from ctrlalg.analysis.frequency.poles import count_poles
from ctrlalg.numerics.approximate.multiprecision import Floating
from ctrlalg.numerics.enclosures.interface import Array, Breakdown
from ctrlalg.reading.operands import Floats
from ctrlalg.synthesis.arithmetic import doubles, inverse, long
from ctrlalg.systems.connections import lower_lft
from ctrlalg.systems.realization import Realization

# Eigenvectors with a larger condition number would lose more in rounding than they gain.
_WORST_MODAL_CONDITION = 1e6


class ProvedLoop(NamedTuple):
    """A float64 `controller`, and its exact `loop`. That is stable, with ``attained <= norm <= gamma``."""

    controller: Realization
    loop: Realization
    gamma: float
    attained: float


def stable_loop(system: Realization, controller: Realization) -> Realization | None:
    """The loop, formed without rounding, if it is well-posed and stable."""
    try:
        loop = lower_lft(system, controller)
    except ControlArgument:
        return None
    return loop if count_poles(loop).inside == loop.order else None


def prove_loop(system: Realization, controller: Realization, tolerance: float) -> ProvedLoop | None:
    """Bound the norm of the loop to a relative `tolerance`. None if the loop is not stable."""
    loop = stable_loop(system, controller)
    if loop is None:
        return None
    peak = peak_gain(loop, tolerance)
    assert peak is not None  # No pole is on the boundary.
    return ProvedLoop(controller, loop, double_above(peak.upper), double_below(peak.lower))


def roundings(controller: Realization) -> Iterator[Realization]:
    """Yield the controller in float64: in the plant's coordinates, then in ones that bear rounding better.

    Where poles are far apart, the slow ones are differences of large entries, unless A is nearly triangular.
    """
    A, B, C, D = map(long, controller.exact())

    def rounded(*matrices: Floating) -> Realization:
        A, B, C, D = (Floats(doubles(M) + 0.0, "binary") for M in matrices)
        return replace(controller, A=A, B=B, C=C, D=D)

    try:
        yield rounded(A, B, C, D)
        # The second pass sees the slow poles, which the first has parted from the fast ones.
        for basis_of in (_schur_basis, _modal_basis) if controller.order > 1 else ():
            T = long(basis_of(doubles(A)))
            T_inverse = inverse(T)
            A, B, C = T_inverse @ A @ T, T_inverse @ B, C @ T
            yield rounded(A, B, C, D)
    except (Breakdown, np.linalg.LinAlgError):
        return


def _schur_basis(A: Array) -> Array:
    balanced, scaling = scipy.linalg.matrix_balance(A, permute=False)
    return np.asarray(scaling @ scipy.linalg.schur(balanced)[1])


def _modal_basis(A: Array) -> Array:
    """The real and imaginary parts of the eigenvectors."""
    values, vectors = np.linalg.eig(A)
    basis = np.where(values.imag < 0, vectors.imag, vectors.real)
    if not np.linalg.cond(basis) < _WORST_MODAL_CONDITION:
        raise Breakdown("the controller has no good modal form")
    return basis
