"""Each cluster of eigenvalues of a nearly diagonal matrix belongs to a small block of its own.

**Theorem** (after Stewart's on invariant subspaces). Let ``M = diag(d) + G``, with its indices split
into clusters. Let ``r_J`` be the largest row sum of ``|G|`` in cluster J, and suppose that ::

    |d_i - d_j| > 4 (r_I + r_J)    for all i and j in different clusters I and J.

Then the eigenvalues of M, with multiplicity, are those of the blocks ``M_JJ + G_J* Z_J``. Here ``G_J*``
is what the rows J of G have outside the block, and no row sum of ``|Z_J|`` exceeds ::

    c_J = min(1, 2 s_J),    s_J = the largest, over i outside J, of the sum over J of |G_ij| / |d_i - d_j|.

The columns ``[I; Z]`` span an invariant subspace if ``(d_j - d_i) Z_ij = (G + G Z - Z B)_ij``, with
``B = G_JJ + G_J* Z``. Since ``s_J <= 1/4`` and the row sums of ``|B|`` are at most ``2 r_J``, this maps
the matrices with row sums up to ``c_J`` to those with row sums up to ``s_J + c_J / 2``, so Brouwer's theorem
gives a solution. By Gershgorin's theorem the eigenvalues of a block lie within ``2 r_J`` of its d, so no
two blocks share one, and together they have them all.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ctrlalg.numerics.enclosures.double_enclosure import above, below, modulus_below
from ctrlalg.numerics.enclosures.interface import Array

# Eight times what the theorem needs, so that refining a cluster gains several bits a step.
_SEPARATION = 32


def distances_below(centers: Array) -> Array:
    """Bound from below the distance of each center from each other one."""
    return below(modulus_below(centers[:, None] - centers))


def largest_in_cluster(values: Array, labels: Array) -> Array:
    """Replace each of these non-negative numbers by the largest with its label."""
    largest = np.zeros(len(labels))
    np.maximum.at(largest, labels, values)
    return np.asarray(largest[labels])


def find_clusters(distances: Array, moduli: Array) -> Array:
    """Label the indices with clusters that lie well apart, given bounds of ``|G|``."""
    radii = moduli.sum(axis=1)
    labels = np.arange(len(radii))
    while True:
        close = ~(distances > _SEPARATION * (radii[:, None] + radii))
        if not (close & (labels[:, None] != labels)).any():
            return labels
        labels = connected_components(close, directed=False)[1]
        radii = largest_in_cluster(radii, labels)


def coupling_errors(distances: Array, moduli: Array, labels: Array) -> Array:
    """Bound each row sum of ``|G_J* Z_J|``. All are infinite if the theorem does not apply."""
    size = len(labels)
    across = labels[:, None] != labels
    radii = largest_in_cluster(above(moduli.sum(axis=1), size), labels)
    apart = distances > above(4 * (radii[:, None] + radii))
    if not (apart | ~across).all():
        return np.full(size, np.inf)
    outer = np.where(across, moduli, 0)
    quotients = above(outer / np.where(across, distances, 1))
    sums = above(np.bincount(labels, quotients.max(axis=0))[labels], size)
    return above(outer.sum(axis=1) * np.minimum(1, 2 * sums), size + 1)
