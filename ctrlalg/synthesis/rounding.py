"""Round a controller to float64, and prove its loop with the plant as it was given."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.krylov import krylov
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import double_above, double_below
from ctrlalg.analysis.frequency.coordinates import powers_of_two
from ctrlalg.analysis.frequency.peak_gain import peak_gain
from ctrlalg.analysis.frequency.poles import count_poles
from ctrlalg.numerics.approximate.balancing import balancing_exponents
from ctrlalg.numerics.approximate.multiprecision import Floating
from ctrlalg.numerics.enclosures.interface import Array, Breakdown
from ctrlalg.reading.operands import Floats
from ctrlalg.synthesis.arithmetic import doubles, inverse, long
from ctrlalg.systems.connections import lower_lft
from ctrlalg.systems.realization import Realization

# Eigenvectors with a larger condition number would lose more in rounding than they gain.
_WORST_MODAL_CONDITION = 1e6
# Past this order an exact companion form takes seconds.
_LARGEST_COMPANION = 14


class ProvedController(NamedTuple):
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


def prove_loop(system: Realization, controller: Realization, tolerance: float) -> ProvedController | None:
    """Bound the norm of the loop to a relative `tolerance`. None if the loop is not stable."""
    loop = stable_loop(system, controller)
    if loop is None:
        return None
    peak = peak_gain(loop, tolerance)
    assert peak is not None  # No pole is on the boundary.
    return ProvedController(controller, loop, double_above(peak.upper), double_below(peak.lower))


def roundings(controller: Realization) -> Iterator[Realization]:
    """Yield the controller in float64: in the plant's coordinates, then in ones that bear rounding better."""
    yield from _until_breakdown(_triangular_forms(controller))
    if 1 < controller.order <= _LARGEST_COMPANION:
        yield from _until_breakdown(_companion_forms(controller))


def _until_breakdown(forms: Iterator[Realization]) -> Iterator[Realization]:
    with suppress(Breakdown, np.linalg.LinAlgError):
        yield from forms


def _rounded(controller: Realization, *matrices: Matrix | Floating) -> Realization:
    """These matrices in float64, with the timebase of the controller."""
    A, B, C, D = (Floats(doubles(M) + 0.0, "binary") for M in matrices)
    return replace(controller, A=A, B=B, C=C, D=D)


def _triangular_forms(controller: Realization) -> Iterator[Realization]:
    """Where poles are far apart, the slow ones are differences of large entries, unless A is triangular."""
    A, B, C, D = map(long, controller.exact())
    yield _rounded(controller, A, B, C, D)
    if controller.order < 2:
        return
    # The second pass sees the slow poles, which the first has parted from the fast ones.
    for basis_of in (_schur_basis, _modal_basis):
        T = long(basis_of(doubles(A)))
        T_inverse = inverse(T)
        A, B, C = T_inverse @ A @ T, T_inverse @ B, C @ T
        yield _rounded(controller, A, B, C, D)


def _companion_forms(controller: Realization) -> Iterator[Realization]:
    """With several orders of lead, the gain at rest is a difference of large modal terms.

    A companion form holds the coefficients of the transfer function instead, and rounds each by itself.
    """
    yield _controller_form(controller)
    yield _controller_form(controller.transposed()).transposed()


def _controller_form(controller: Realization) -> Realization:
    """Luenberger's form, with balanced states. That of a sampled controller is in powers of z - 1."""
    A, B, C, D = controller.controllable_part().exact()
    n, inputs = B.shape
    moved = A.shifted(-1) if controller.discrete else A
    columns = Matrix.block([krylov(moved, B, n)])
    _, pivots = columns.rref()
    # Each input drives one chain of states. The chain starts from the row that picks its last column.
    last_of_input = {pivot % inputs: place for place, pivot in enumerate(pivots)}
    picks = Matrix.identity(QQ, n).take(columns=list(last_of_input.values()))
    starts = columns.take(columns=pivots).T.solve(picks)
    rows = []
    for chain, place in enumerate(last_of_input.values()):
        length = pivots[place] // inputs + 1
        rows += [[v.T] for v in krylov(moved.T, starts.take(columns=[chain]), length)]
    if not rows:
        raise Breakdown("the controller is static")
    T_inverse = Matrix.block(rows)
    T = T_inverse.inverse()
    A, B, C = T_inverse @ A @ T, T_inverse @ B, C @ T
    exponents = balancing_exponents(doubles(A.shifted(-1) if controller.discrete else A))
    scale, unscale = powers_of_two(exponents), powers_of_two(-exponents)
    return _rounded(controller, unscale @ A @ scale, unscale @ B, C @ scale, D)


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
