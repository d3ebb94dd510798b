"""Smith's disks: the roots of a polynomial whose coefficients are balls, also where they cluster.

Let p be monic of degree n, and let z_1, ..., z_n be distinct. The disks around z_i of radius
``n |p(z_i)| / prod |z_i - z_j|`` hold all roots, and a connected group of k disks holds exactly k
(B. T. Smith, 1970). They are Gershgorin's disks of a matrix whose characteristic polynomial is p.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import prod
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly, arb

from ctrlalg.algebra.numbers.balls import widened
from ctrlalg.runtime.precision import precision


class RootCluster(NamedTuple):
    """A ball that holds exactly `size` roots, with multiplicity."""

    ball: acb
    size: int


def root_groups(p: acb_poly, bits: int) -> list[RootCluster] | None:
    """Disjoint balls around the roots of every polynomial in `p`; None if this precision gives none."""
    with precision(bits):
        *lower, leading = p.coeffs()
        monic = [c / leading for c in lower]
        if leading.contains(0) or not all(c.is_finite() for c in monic):
            return None
        return groups_around(acb_poly([*monic, 1]), _approximate_roots(monic, bits))


def groups_around(monic: acb_poly, points: Sequence[acb]) -> list[RootCluster] | None:
    """The theorem, for any exact `points`, at the working precision."""
    groups: list[RootCluster] = []
    for i, z in enumerate(points):
        distances = prod(z - other for j, other in enumerate(points) if j != i)
        radius = abs(len(points) * monic(z) / distances)
        if not radius.is_finite():
            return None
        group = RootCluster(widened(z, radius.upper()), 1)
        # Merging makes a ball larger, so it may then meet further ones.
        while met := [other for other in groups if other.ball.overlaps(group.ball)]:
            groups = [other for other in groups if not other.ball.overlaps(group.ball)]
            ball = reduce(acb.union, (other.ball for other in met), group.ball)
            group = RootCluster(ball, group.size + sum(other.size for other in met))
        groups.append(group)
    return groups


def _approximate_roots(monic: Sequence[acb], bits: int) -> list[acb]:
    """Distinct exact points near the roots, from the companion matrix."""
    n = len(monic)
    if not n:
        return []
    # With roots of size about 1, the coefficients do not swamp each other.
    scale = max(c.abs_upper().root(n - k).mid() for k, c in enumerate(monic))
    scale = arb(1) if scale.is_zero() else scale
    companion = acb_mat(n, n)
    for k, c in enumerate(monic):
        companion[k, n - 1] = (-c / scale ** (n - k)).mid()
        if k:
            companion[k, k - 1] = 1
    points: list[acb] = []
    for z in companion.eig(algorithm="approx"):
        copies = sum(z.mid() == other for other in points)
        points.append(z.mid())
        if copies:
            points[-1] = (z.mid() + len(points) * arb(2) ** -(bits // n)).mid()
    return [(z * scale).mid() for z in points]
