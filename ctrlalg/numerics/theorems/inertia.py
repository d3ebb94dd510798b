"""How many eigenvalues lie on each side of a line or a circle, without eigenvectors.

**Theorem** (inertia; Ostrowski and Schneider for a line, Stein and Wimmer for a circle). Let c be a
Hermitian 2 by 2 matrix with one eigenvalue of each sign, and h(z) the sum of
``c[i, j] conj(z)^i z^j``. If P is Hermitian and its residual, the sum of ``c[i, j] A'^i P A^j``, is
positive definite, then no eigenvalue of A has h = 0, and as many have h > 0 as P has positive
eigenvalues.
"""

from __future__ import annotations

import numpy as np

from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure


def count_by_inertia(P: DoubleEnclosure, residual: DoubleEnclosure) -> int | None:
    """Return the number of eigenvalues with h > 0, or None if the theorem is not proved to apply."""
    if not residual.is_positive_definite():
        return None
    return positive_count(P)


def positive_count(P: DoubleEnclosure) -> int | None:
    """Return the number of positive eigenvalues of every Hermitian member, if all are proved nonsingular.

    A matrix that is positive definite on a subspace has at least as many positive eigenvalues as that
    has dimensions (Courant and Fischer); likewise for negative. Here the two dimensions add up to the order.
    """
    # A congruence keeps the inertia, and this one suits graded matrices.
    halves = -(np.frexp(np.abs(P.mid).max(axis=0))[1] // 2)
    P = P.scaled(halves[:, None] + halves)
    values, vectors = np.linalg.eigh(P.mid)
    positive = values > 0
    if _is_positive_on(P, vectors[:, positive]) and _is_positive_on(-P, vectors[:, ~positive]):
        return int(positive.sum())
    return None


def _is_positive_on(P: DoubleEnclosure, basis: np.ndarray) -> bool:
    V = DoubleEnclosure.exact(basis)
    return not basis.size or (V.H @ P @ V).is_positive_definite()
