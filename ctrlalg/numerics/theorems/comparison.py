"""A bound of the inverse operator for any spectrum: unstable, mixed or defective.

Write L as ``M1 X N2' + M2 X N1'``. Take any V and an upper triangular T, and define D by
``M1 V = M2 V (T + D)``; likewise U, S and G on the right. Then, exactly, ::

    L(V Y U') = (M2 V) [T Y + Y S' + D Y + Y G'] (N2 U)'.

**Theorem** (Ostrowski's comparison matrix). If a positive matrix Z satisfies, entry by entry, ::

    |t_ii + conj(s_jj)| z_ij  >=  1 + (|T°| Z + Z |S°|^T)_ij,

where ° removes the diagonal, then ``T Y + Y S' = C`` has one solution, and ``|Y| <= max|C| Z``.
The proof is back substitution, from the last row and column. So ``k = |Z|_F`` bounds that
inverse, and by the Neumann series ``k / (1 - k (|D| + |G|))`` bounds the inverse of the bracket.

With a full Schur form the bound can be exponentially too large; block diagonal T and S, whose
blocks are the clusters of eigenvalues, keep it sharp.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import acb, arb

from ctrlalg.numerics.approximate.operators import Solver, StandardForm
from ctrlalg.numerics.enclosures.double_enclosure import above, below, modulus_above, modulus_below
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure, binary_exponent, power_of_two
from ctrlalg.numerics.theorems.lyapunov import invert
from ctrlalg.runtime.precision import precision

# What an Expansion of a matrix of norm at most 1 may miss, whatever the size of the entry.
_FLOOR = 2.0**-798


class Comparison(NamedTuple):
    """An upper bound of ``L^-1`` in the Frobenius norm, and whether L's pencil is proved stable.

    Stability is only claimed of a Lyapunov or Stein operator, which has one pencil. The bound holds
    all the way from T to T + D. So no eigenvalue meets the imaginary axis on that way, where it would
    make the operator singular, and T + D is stable if T is.
    """

    bound: arb
    stable: bool


def comparison_bound(solver: Solver) -> Comparison | None:
    """Return what the theorem proves, or None."""
    bits = solver.approximator.bits
    same = solver.right is solver.left
    with precision(3 * bits + 32):
        rights = _bases(solver.right)
        for V, T in _bases(solver.left):
            U, S = (V, T) if same else next(rights)
            exponent = binary_exponent(T.norm() + S.norm())
            left, right = T.expansion(exponent).high, S.expansion(exponent).high
            gaps = _gaps(T, S, left.diagonal(), right.diagonal(), exponent)
            if not gaps.min() > 0 or math.log2(gaps.min()) < -bits:
                return None  # The eigenvalues are the same in every basis.
            if np.tril(left, -1).any() or np.tril(right, -1).any():
                continue
            # What doubles cannot see below the diagonals counts as part of D and G.
            unseen = power_of_two(exponent) * _FLOOR * (len(left) + len(right))
            bound = _triangular_bound(gaps, left, right)
            if bound is None or bound > power_of_two(bits + 8):
                continue
            bound *= power_of_two(-exponent)
            try:
                first = _reduce(solver.left, V, T)
                second = first if same else _reduce(solver.right, U, S)
            except Breakdown:
                continue
            loss = bound * (first.error + second.error + unseen)
            if loss < 0.75:
                cayley = 2 if solver.operator.discrete else 1  # The transforms give twice L.
                bound = (cayley * first.condition * second.condition * bound / (1 - loss)).upper()
                stable = same and all(T.entry(i, i).real < 0 for i in range(len(left)))
                return Comparison(bound, stable)
    return None


def _bases(side: StandardForm) -> Iterator[tuple[Enclosure, Enclosure]]:
    """Yield exact matrices V and T, where T is upper triangular."""
    approximator = side.approximator
    for V, T in approximator.triangular_bases(side.form):
        yield approximator.lift(V, approximator.bits), approximator.lift(T, approximator.bits)


class _Reduction(NamedTuple):
    error: arb  # at least |D|
    condition: arb  # at least |V| |(M2 V)^-1|


def _reduce(side: StandardForm, V: Enclosure, T: Enclosure) -> _Reduction:
    """Bound what the change to the basis V costs on one side."""
    M1, M2 = side.enclosed_pencil()
    bits = side.approximator.bits + 4
    image = V if M2 is None else M2.times(V, bits)
    _, inverse_norm = invert(side.approximator, image)
    residual = M1.times(V, bits) - image.times(T, bits)
    return _Reduction(inverse_norm * residual.norm(), V.norm() * inverse_norm)


def _triangular_bound(gaps: Array, left: Array, right: Array) -> arb | None:
    """Return ``|Z|_F`` for a Z that satisfies the theorem, given T and S in doubles."""
    T_off, S_off = (np.triu(above(modulus_above(M), 2) + _FLOOR, 1) for M in (left, right))
    Z = _back_substitute(gaps * (1 - 2.0**-16), T_off, S_off)
    needed = above(1 + T_off @ Z + Z @ S_off.T, max(Z.shape) + 2)
    if not (np.isfinite(needed).all() and Z.min() > 0):
        return None
    if not (below(gaps * Z) >= needed).all():
        return None
    largest = float(Z.max())
    squares = above(float(np.sum((Z / largest) ** 2)), Z.size + 3)
    return arb(squares).sqrt() * largest


def _gaps(T: Enclosure, S: Enclosure, left: Array, right: Array, exponent: int) -> Array:
    """Return lower bounds of ``|t_ii + conj(s_jj)| / 2^exponent``, given the diagonals in that unit."""
    error = above(2.0**-51 * (modulus_above(left)[:, None] + modulus_above(right)) + _FLOOR, 2)
    gaps = below(modulus_below(left[:, None] + right.conj()) - error, 2)
    # Where most digits cancel, take the exact entries.
    for i, j in np.argwhere(gaps < 16 * error).tolist():
        total = (T.entry(i, i) + acb(S.entry(j, j)).conjugate()) * power_of_two(-exponent)
        gaps[i, j] = below(float(total.abs_lower()), 2)
    return np.asarray(gaps)


def _back_substitute(gaps: Array, T_off: Array, S_off: Array) -> Array:
    """Return about the Z that makes the inequality of the theorem an equality."""
    if max(T_off.max(), S_off.max()) < 2 * _FLOOR and gaps.min() > 2.0**-300:
        return np.asarray(1 / gaps)
    Z = np.zeros(gaps.shape, order="F")
    system = np.asfortranarray(-T_off)
    for j in reversed(range(len(S_off))):
        np.fill_diagonal(system, gaps[:, j])
        known = 1 + Z[:, j + 1 :] @ S_off[j, j + 1 :]
        Z[:, j] = scipy.linalg.solve_triangular(system, known, check_finite=False)
    return Z
