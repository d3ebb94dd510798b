"""Eigenvalues of an enclosed semidefinite matrix to 58 bits each, however widely they are spread.

Doubles propose one rotation after another, and enclosures apply them, until Ostrowski's theorem holds.
A rotation is a step of Ogita and Aishima's refinement, after clusters have been diagonalized.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg
from flint import arb
from scipy.sparse.csgraph import connected_components

from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure, binary_exponent
from ctrlalg.numerics.theorems.ostrowski import Congruence, eigenvalue_balls, is_far_below
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track

_DEFECT = 2.0**-60
# A coupling this small, relative to its two diagonal entries, is left alone.
_NEGLIGIBLE = 2.0**-72
# Up to this angle, a rotation is taken to first order.
_SMALL_ANGLE = 2.0**-24
_MOST_ROTATIONS = 40


def semidefinite_eigenvalues(H: Enclosure, floor_exponent: int) -> list[arb]:
    """Enclose the eigenvalues of a semidefinite member of H, from the largest down.

    Those above ``2^floor_exponent`` get 58 bits. That needs a radius of H below 2^-64 of this floor.
    """
    bits = max(binary_exponent(H.norm()) - floor_exponent, 0) + 96 + 2 * H.shape[0].bit_length()
    with precision(bits + 32):
        congruence = Congruence.of(H)
        for _ in track(range(_MOST_ROTATIONS), None, "rotations"):
            if (balls := eigenvalue_balls(congruence, floor_exponent, _DEFECT)) is not None:
                return balls
            congruence = congruence.rotated(_rotation(congruence.K, congruence.N, floor_exponent), bits)
    raise Breakdown("the rotations did not separate the eigenvalues")


def _rotation(K: Enclosure, N: Enclosure, floor_exponent: int) -> Enclosure:
    """Propose T that brings ``T' K T`` nearer to diagonal, and ``T' N T`` nearer to the identity.

    First W diagonalizes each cluster of close diagonal entries. Then a first-order `correction` removes the
    couplings between clusters, and the `excess` of N over the identity.
    """
    kind, size = type(K), K.shape[0]
    scale = max(binary_exponent(K.norm()), floor_exponent)
    floor = math.ldexp(1.0, floor_exponent - scale)
    high, low = K.expansion(scale)
    excess = (N - kind.identity(size)).floats().astype(high.dtype)
    values = high.diagonal().real / (1 + excess.diagonal().real)
    labels = _clusters(high, excess, values, floor)
    W = np.eye(size, dtype=high.dtype)
    clustered = np.zeros((size, size), dtype=bool)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        block, unit = np.ix_(members, members), np.eye(len(members))
        # Taking out the common part first tells apart values that doubles do not.
        shift = values[members].min()
        shifted = (high[block] - shift * unit) + low[block] - shift * excess[block]
        try:
            spread, W[block] = scipy.linalg.eigh(shifted, unit + excess[block])
        except np.linalg.LinAlgError as error:
            raise Breakdown("a cluster was not diagonalized") from error
        values[members] = shift + spread
        clustered[block] = True
    if clustered.any():
        high, excess = (W.conj().T @ M @ W for M in (high, excess))
    residuals = high - excess * values
    rotates = _is_small_angle(residuals, values) & ~_both_below(values, floor)
    gaps = np.where(rotates, values - values[:, None], 1.0)
    correction = np.where(rotates, residuals / gaps, -excess / 2)
    correction[clustered] = 0.0
    # An angle between the largest value and the least matters down to the root of their ratio.
    length = 44 + (scale - floor_exponent) // 2
    return (kind.near(W, 66) + kind.near(W @ correction, length)).mid()


def _clusters(high: Array, excess: Array, values: Array, floor: float) -> Array:
    """Label the groups whose couplings are neither negligible nor removed by a small rotation."""
    residuals = high - excess * values
    roots = np.sqrt(np.abs(values) + floor)
    matters = np.abs(residuals) > _NEGLIGIBLE * roots[:, None] * roots
    below = _both_below(values, floor)
    linked = matters & ~_is_small_angle(residuals, values) & ~below
    # The block below the floor need not be diagonal, unless it is tied to a value above.
    if linked[below.diagonal()].any():
        linked |= below
    return np.asarray(connected_components(linked, directed=False)[1])


def _is_small_angle(residuals: Array, values: Array) -> Array:
    sizes = np.abs(values)
    sure_gaps = np.abs(values - values[:, None]) - 2.0**-45 * np.maximum(sizes, sizes[:, None])
    return np.maximum(np.abs(residuals), np.abs(residuals.T)) < _SMALL_ANGLE * sure_gaps


def _both_below(values: Array, floor: float) -> Array:
    small = is_far_below(values, floor)
    return small[:, None] & small
