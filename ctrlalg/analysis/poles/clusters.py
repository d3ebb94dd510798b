"""The eigenvalues of a large matrix, without isolating all roots of its characteristic polynomial.

Gershgorin's disks place most of them. The few near the boundary, such as the 0 of a Laplacian or of an
integrator, are roots of small factors, or are refined by Newton's method inside their disks.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, arb, fmpq_poly
from scipy.sparse.csgraph import connected_components

from ctrlalg.algebra.algebraic_numbers import Algebraic
from ctrlalg.algebra.balls import widened
from ctrlalg.analysis.regions.inequality import Form
from ctrlalg.runtime.precision import precision

_SMALL_DEGREE = 30


class Cluster(NamedTuple):
    """`side` is 1 if all of the ball's `size` eigenvalues are inside, -1 if outside, 0 if not known."""

    ball: acb
    size: int
    side: int


def sides(balls: Sequence[acb], forms: Sequence[Form], bits: int = 64) -> list[int]:
    """For each ball: 1 if it is proved inside, -1 if outside, and otherwise 0."""
    with precision(bits):
        functions = [form.evaluator(bits) for form in forms]
        values = ([h(ball) for h in functions] for ball in balls)
        return [-1 if any(v < 0 for v in row) else int(all(v > 0 for v in row)) for row in values]


def clusters(disks: Sequence[acb], forms: Sequence[Form]) -> list[Cluster]:
    """Join balls around Gershgorin's disks until they are disjoint, so each holds as many as it has disks."""
    balls, sizes = list(disks), [1] * len(disks)
    with precision(64):
        while True:
            order, near = sorted(range(len(balls)), key=lambda i: balls[i].real.lower()), np.eye(len(balls))
            for rank, i in enumerate(order):
                for j in order[rank + 1 :]:
                    if balls[j].real.lower() > balls[i].real.upper():
                        break
                    near[i, j] = balls[i].overlaps(balls[j])
            number, labels = connected_components(near, directed=False)
            if number == len(balls):
                return list(map(Cluster, balls, sizes, sides(balls, forms)))
            groups = [np.flatnonzero(labels == k).tolist() for k in range(number)]
            balls = [reduce(acb.union, (balls[i] for i in group)) for group in groups]
            sizes = [sum(sizes[i] for i in group) for group in groups]


def resolve(
    polynomial: fmpq_poly, unplaced: Sequence[Cluster], forms: Sequence[Form]
) -> tuple[list[Cluster], list[tuple[Algebraic, int]]] | None:
    """All roots in these disjoint clusters: some in placed balls, the others exactly. None if that fails."""
    rest, small = polynomial, []
    for factor, multiplicity in polynomial.factor()[1]:
        if factor.degree() <= _SMALL_DEGREE:
            small += [(root, multiplicity) for root in Algebraic.conjugates(factor)]
            rest //= factor**multiplicity
    placed: list[Cluster] = []
    exact: list[tuple[Algebraic, int]] = []
    for cluster in unplaced:
        known = [
            (root, multiplicity) for root, multiplicity in small if cluster.ball.contains(root.ball(128))
        ]
        missing = cluster.size - sum(multiplicity for _, multiplicity in known)
        found = _refined(rest, cluster.ball, missing, forms) if missing else []
        if found is None:
            return None
        placed, exact = placed + found, exact + known
    return placed, exact


def _refined(polynomial: fmpq_poly, around: acb, number: int, forms: Sequence[Form]) -> list[Cluster] | None:
    """Disjoint placed balls in `around` that each hold a root: one lies within degree |p/p'| of any point."""
    for bits in (512, 4096) if number <= min(_SMALL_DEGREE, polynomial.degree()) else ():
        with precision(bits + 8 * polynomial.degree()):
            p, scale = acb_poly(polynomial), around.rad().upper()
            slope, local = p.derivative(), p(acb_poly([around.mid(), scale])).coeffs()[: number + 1]
            start = np.array([complex(c / local[-1]) for c in reversed(local)])
            if not np.isfinite(start).all():
                return None
            balls = []
            for guess in np.roots(start):
                z = (around.mid() + scale * acb(complex(guess))).mid()
                for _ in range(40):
                    step = p(z) / slope(z)
                    if not step.is_finite() or step.abs_upper() < scale * arb(2) ** -bits:
                        break
                    z = (z - step).mid()
                balls.append(widened(z, polynomial.degree() * (p(z) / slope(z)).abs_upper()))
        found = sides(balls, forms, 2 * bits)
        apart = not any(a.overlaps(b) for a, b in combinations(balls, 2))
        if len(balls) == number and apart and all(found) and all(map(around.contains, balls)):
            return [Cluster(ball, 1, side) for ball, side in zip(balls, found)]
    return None
