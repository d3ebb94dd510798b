"""Units for the states of a cascade, in which the diagonal of a Lyapunov solution is of one size.

An enclosure has one radius, so a diagonal that spans b bits costs b more bits everywhere. Balancing
does not help: it leaves a triangular matrix alone. As with balancing, no proof depends on this choice.
"""

from __future__ import annotations

from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse.csgraph import connected_components

from ctrlalg.numerics.enclosures.interface import Array

# A narrower span costs less than the conditioning that other units may lose.
_LEAST_SPAN_BITS = 64


def cascade_exponents(A: Array, weights: Array, discrete: bool) -> Array:
    """Return exponents e such that X_ii is about ``4^e_i``, up to a common factor, or zeros.

    `weights` are the binary logarithms of the diagonal of the constant term. The states of a stage,
    which is a strong component of the graph of A, share one exponent.
    """
    unchanged = np.zeros(len(A), dtype=np.int64)
    count, labels = connected_components(A != 0, connection="strong")
    if count == 1 or not np.isfinite(A).all():
        return unchanged
    couplings, sizes = np.zeros((count, count)), np.full(count, -np.inf)
    rows, columns = np.nonzero(A * (labels[:, None] != labels))
    np.add.at(couplings, (labels[rows], labels[columns]), np.abs(A[rows, columns]))
    np.maximum.at(sizes, labels, weights / 2)
    sources = {stage: np.flatnonzero(row).tolist() for stage, row in enumerate(couplings)}
    for stage in TopologicalSorter(sources).static_order():
        if before := sources[stage]:
            states = np.flatnonzero(labels == stage)
            gains = couplings[stage, before] / _decay(A[np.ix_(states, states)], discrete)
            inflow = np.logaddexp2.reduce(sizes[before] + np.log2(np.fmin(gains, 1)))
            sizes[stage] = max(sizes[stage], min(inflow, sizes[before].max()))
    reached = np.isfinite(sizes)
    if not reached.any() or np.ptp(sizes[reached]) < _LEAST_SPAN_BITS:
        return unchanged
    # A stage that nothing reaches takes the least size, so that its couplings to the others do not grow.
    sizes[~reached] = sizes[reached].min()
    return np.asarray(np.rint(sizes - sizes.max()), dtype=np.int64)[labels]


def _decay(stage: Array, discrete: bool) -> float:
    """Return a rate at which the norm of a stage's state falls, or 0.

    A coupling that is scaled up to no more than this amplifies nothing, so the conditioning is kept.
    """
    if discrete:
        return max(0.0, 1 - float(np.linalg.norm(stage, 2)))
    return max(0.0, -float(np.linalg.eigvalsh(stage + stage.conj().T)[-1]) / 2)
