"""Eigenvectors at some hundreds of bits, and the Sylvester solver that they give for any spectra.

LAPACK proposes the eigenvectors, and Newton's method corrects them on residuals of digits. That serves
equations in which two eigenvalues cancel up to the rounding of doubles. Nothing here is a proof.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from flint import arb
from scipy.sparse.csgraph import connected_components

from ctrlalg.numerics.approximate.digit_factors import DOUBLES, inverse, log_norm
from ctrlalg.numerics.enclosures.digit_arithmetic import WIDTH
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, binary_exponent
from ctrlalg.runtime.progress import track

# Enough digits for the 53 bits of a double.
_DOUBLE_LENGTH = 3 * WIDTH
# The logarithm of the worst condition number of the eigenvectors. A Jordan block of order 2 that rounding
# has split is within it; longer or exact ones are left to Arb.
_MOST_CONDITION = 36
# The bits that a similarity by V and its approximate inverse keeps.
_INVERSE_BITS = 36
# Eigenvalues whose coupling exceeds this fraction of their distance form a cluster.
_LINKED = 2.0**-12


class Eigenpairs(NamedTuple):
    """``F V`` is near ``V T``, where T is diagonal. `condition` is about the logarithm of that of V."""

    V: DigitEnclosure
    T: DigitEnclosure
    V_inverse: DigitEnclosure
    condition: int


def find_eigenpairs(F: DigitEnclosure, bits: int, start: Eigenpairs | None = None) -> Eigenpairs:
    """Return eigenpairs whose residual is about ``2^-bits`` of F, or raise `Breakdown`.

    `start` gives less accurate ones, if they are at hand.
    """
    scale = binary_exponent(F.norm())
    F = F.scaled(-scale)
    if start is None:
        values, vectors = _eig(F.floats())
        V, T = _near(vectors), _near(np.diag(values))
        V_inverse, condition = _inverse_and_condition(V)
    else:
        V, T, V_inverse, condition = start._replace(T=start.T.scaled(-scale))
    accuracy = 50  # About how many bits the eigenpairs have.
    for _ in track(range(bits // 12), None, f"eigenvectors at {bits} bits"):
        length = min(bits + 8, accuracy + _DOUBLE_LENGTH)
        residual = (F.times(V, length) - V.times(T, length)).mid()
        size = log_norm(residual) - log_norm(V)
        if size < -bits:
            if length > bits:
                return Eigenpairs(V, T.scaled(scale), V_inverse, condition)
            accuracy = bits
            continue
        coupling = V_inverse.times(residual, _DOUBLE_LENGTH + condition).mid()
        before = V
        V, T = _corrected(V, T, coupling, bits)
        if log_norm(V - before) - log_norm(V) > -_INVERSE_BITS - 2 * condition:
            V_inverse, condition = _inverse_and_condition(V)
        accuracy = 50 - math.floor(size)
    raise Breakdown(f"the eigenvectors do not converge at {bits} bits")


def _corrected(
    V: DigitEnclosure, T: DigitEnclosure, coupling: DigitEnclosure, bits: int
) -> tuple[DigitEnclosure, DigitEnclosure]:
    """Take a step from ``V^-1 F V = T + coupling`` towards a diagonal matrix."""
    E = coupling.floats()
    gaps = _entrywise_sums(-T, T)  # Entry (i, j) is t_j - t_i.
    is_linked = np.abs(E) >= _LINKED * np.abs(gaps)
    is_negligible = np.abs(E) < 2.0 ** (-bits - 8)
    labels = connected_components(is_linked & ~is_negligible, directed=False)[1]

    # Between clusters, a first-order correction removes the coupling.
    is_apart = (labels[:, None] != labels) & ~is_linked
    Z = np.where(is_apart, E, 0) / np.where(is_apart, gaps, 1)
    V = V + _near(V.floats() @ Z)

    # Within a cluster, doubles resolve the eigenvalues once their common part is taken out.
    shifts = E.diagonal().astype(complex)
    rotation = np.eye(len(E), dtype=complex)
    leaders = np.arange(len(E))  # The new eigenvalue i is the old one of leaders[i], plus shifts[i].
    clusters = np.flatnonzero(np.bincount(labels) > 1)
    for label in clusters:
        members = np.flatnonzero(labels == label)
        block = np.ix_(members, members)
        leaders[members] = members[0]
        shifts[members], rotation[block] = _eig(E[block] + np.diag(gaps[members[0], members]))
    if len(clusters):
        V = V.times(_near(rotation), bits + 8).mid()
    digits = [np.diag(digit.diagonal()[leaders]) for digit in T.digits]
    T = DigitEnclosure(digits, T.exponent, T.shape, arb(0)) + _near(np.diag(shifts))
    return V.shortened(bits + WIDTH), T.shortened(bits + WIDTH)


def _eig(M: Array) -> tuple[Array, Array]:
    try:
        values, vectors = np.linalg.eig(M)
    except np.linalg.LinAlgError as error:
        raise Breakdown("the QR iteration did not converge") from error
    return values, vectors


def _near(M: Array) -> DigitEnclosure:
    return DigitEnclosure.near(M, _DOUBLE_LENGTH)


def _inverse_and_condition(V: DigitEnclosure) -> tuple[DigitEnclosure, int]:
    """Return an inverse of V that is accurate enough for a similarity in doubles, and the condition."""
    rough = DOUBLES.inverse(V.floats())
    # Both Frobenius norms overstate by up to the root of the order.
    condition = math.ceil(log_norm(V) + DOUBLES.log_norm(rough) - math.log2(len(rough)))
    if condition > _MOST_CONDITION:
        raise Breakdown("the eigenvectors are nearly dependent")
    needed_bits = _INVERSE_BITS + 2 * condition
    if needed_bits + condition <= DOUBLES.bits:
        return _near(rough), condition
    return inverse(V, needed_bits), condition


def _entrywise_sums(S: DigitEnclosure, T: DigitEnclosure) -> Array:
    """Return ``s_i + t_j`` for two diagonal matrices, each sum to 53 bits however much cancels."""
    shape = S.shape[0], T.shape[0]
    by_rows = [np.broadcast_to(digit.diagonal()[:, None], shape).copy() for digit in S.digits]
    by_columns = [np.broadcast_to(digit.diagonal(), shape).copy() for digit in T.digits]
    sums = DigitEnclosure(by_rows, S.exponent, shape, arb(0))
    sums += DigitEnclosure(by_columns, T.exponent, shape, arb(0))
    return sums.expansion(0).high


class DiagonalSolver:
    """Solves ``F X + X G' = C``. In the bases of the eigenvectors, that is one division for each entry."""

    def __init__(self, F: Eigenpairs, G: Eigenpairs, bits: int) -> None:
        self._left, self._right, self._bits = F, G, bits
        self._scale = binary_exponent(F.T.norm() + G.T.norm())
        self._sums = _entrywise_sums(F.T.scaled(-self._scale), G.T.H.scaled(-self._scale))
        if not np.abs(self._sums).min() > 2.0**-bits:
            raise Breakdown(f"the equation is singular at {bits} bits")

    def solve(self, C: DigitEnclosure) -> DigitEnclosure:
        """Return an X whose residual is some 36 bits smaller than C."""
        left, right = self._left, self._right
        if not C.digits:
            return C
        # A residual may grow by both condition numbers on its way back.
        gain = _INVERSE_BITS + left.condition + right.condition
        residual = left.V_inverse.times(C, gain + 8).times(right.V_inverse.H, gain + 8).mid()
        Y = change = self._divided(residual)
        for _ in range(gain // 50):
            image = left.T.times(change, self._bits) + change.times(right.T.H, self._bits)
            residual = (residual - image).mid()
            change = self._divided(residual)
            Y = Y + change
        return left.V.times(Y, self._bits).times(right.V.H, self._bits).mid()

    def _divided(self, C: DigitEnclosure) -> DigitEnclosure:
        exponent = binary_exponent(C.norm())
        quotients = C.scaled(-exponent).floats() / self._sums
        # The small quotients matter too, since they meet the large sums.
        return DigitEnclosure.near(quotients, self._bits).scaled(exponent - self._scale)
