"""Eigenvalues, proved from approximate eigenvectors.

**Theorem** (Gershgorin). Around each diagonal entry of a matrix draw a disk whose radius is the sum
of the moduli of the other entries in its row. The disks hold all eigenvalues, and k disks that are
apart from the rest hold exactly k.

It is applied to a similar matrix that is nearly diagonal: with approximate eigenvectors V and
eigenvalues D, the matrix A has the eigenvalues of ``D + V^-1 (A V - V D)``.
The second term is formed in doubles, which is enough to tell sides of a boundary apart.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure, above
from ctrlalg.numerics.enclosures.interface import Array


class Estimates(NamedTuple):
    """Eigenvalues in doubles, and upper bounds of their errors, which may be infinite."""

    values: Array
    errors: Array


class Disks(NamedTuple):
    """The disks of the theorem."""

    centers: Array
    radii: Array


def gershgorin_disks(A: DoubleEnclosure) -> Disks | None:
    """Return disks that serve every member of A, or None if its eigenvectors are not proved independent."""
    try:
        centers, vectors = np.linalg.eig(A.mid)
    except np.linalg.LinAlgError:
        return None
    V = DoubleEnclosure.exact(vectors)
    rest = V.solve(A @ V - V * DoubleEnclosure.exact(centers[None, :]))
    if rest is None:
        return None
    # The diagonal of the rest moves the centers, so it counts too.
    with np.errstate(all="ignore"):
        radii = above(rest.moduli().sum(axis=1), len(centers))
    return Disks(centers, radii) if np.isfinite(radii).all() else None
