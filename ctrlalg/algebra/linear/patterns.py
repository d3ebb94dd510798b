"""Patterns: boolean matrices that are true wherever a matrix may be nonzero."""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ctrlalg.algebra.linear.matrices import Matrix

Pattern = NDArray[np.bool_]


def pattern_of(M: Matrix) -> Pattern:
    """The nonzero entries of an exact matrix."""
    return np.array([bool(x) for x in M.entries()]).reshape(M.shape)


def product(*factors: Pattern) -> Pattern:
    """The pattern of a product."""
    return reduce(_product_of_two, factors)


def _product_of_two(left: Pattern, right: Pattern) -> Pattern:
    # BLAS is far quicker than NumPy's boolean product, and a sum of ones is never rounded to zero.
    return np.asarray(left.astype(np.float32) @ right.astype(np.float32) > 0)


def paths(pattern: Pattern) -> Pattern:
    """The reflexive and transitive closure: the pattern of all powers of a matrix, and of its inverse."""
    reached = pattern | np.eye(len(pattern), dtype=bool)
    while not reached.all():
        longer = product(reached, reached)
        if np.array_equal(longer, reached):
            break
        reached = longer
    return reached


def components(graph: np.ndarray, connection: str) -> list[list[int]]:
    """The indices in each "weak" or "strong" component of the graph whose edges are the nonzero entries."""
    count, labels = connected_components(graph, connection=connection)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]
