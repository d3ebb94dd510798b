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

from ctrlalg.algebra.linear.patterns import components
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.roots.isolation import newton_discs
from ctrlalg.analysis.regions.inequality import Curve
from ctrlalg.runtime.precision import precision

_SMALL_DEGREE = 30
_NEWTON_STEPS = 41


class Cluster(NamedTuple):
    """`side` is 1 if all of the ball's `size` eigenvalues are inside, -1 if outside, 0 if not known."""

    ball: acb
    size: int
    side: int


def sides(balls: Sequence[acb], forms: Sequence[Curve], bits: int = 64) -> list[int]:
    """For each ball: 1 if it is proved inside, -1 if outside, and otherwise 0."""
    with precision(bits):
        functions = [form.evaluator(bits) for form in forms]
        return [_side([h(ball) for h in functions]) for ball in balls]


def _side(values: list[arb]) -> int:
    """A point is inside exactly when all the region's forms are positive there."""
    if any(value < 0 for value in values):
        return -1
    return 1 if all(value > 0 for value in values) else 0


def clusters(disks: Sequence[acb], forms: Sequence[Curve]) -> list[Cluster]:
    """Join balls around Gershgorin's disks until they are disjoint, so each holds as many as it has disks."""
    balls, sizes = list(disks), [1] * len(disks)
    with precision(64):
        while True:
            groups = components(_overlaps(balls), "weak")
            if len(groups) == len(balls):
                return list(map(Cluster, balls, sizes, sides(balls, forms)))
            balls = [reduce(acb.union, (balls[i] for i in group)) for group in groups]
            sizes = [sum(sizes[i] for i in group) for group in groups]


def _overlaps(balls: list[acb]) -> np.ndarray:
    """The graph of the balls that meet, with each edge in one direction. It sweeps from left to right."""
    order = sorted(range(len(balls)), key=lambda i: balls[i].real.lower())
    graph = np.eye(len(balls))
    for rank, i in enumerate(order):
        for j in order[rank + 1 :]:
            if balls[j].real.lower() > balls[i].real.upper():
                break
            graph[i, j] = balls[i].overlaps(balls[j])
    return graph


def resolve(
    polynomial: fmpq_poly, unplaced: Sequence[Cluster], forms: Sequence[Curve]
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
        known = [(root, count) for root, count in small if cluster.ball.contains(root.ball(128))]
        missing = cluster.size - sum(count for _, count in known)
        found = _refined(rest, cluster.ball, missing, forms) if missing else []
        if found is None:
            return None
        placed += found
        exact += known
    return placed, exact


def _refined(polynomial: fmpq_poly, around: acb, number: int, forms: Sequence[Curve]) -> list[Cluster] | None:
    """This `number` of disjoint placed balls in `around` that each hold a root, or None."""
    if number > min(_SMALL_DEGREE, polynomial.degree()):
        return None
    for bits in (512, 4096):
        with precision(bits + 8 * polynomial.degree()):
            balls = _root_balls(acb_poly(polynomial), around, number, bits)
        if balls is None:
            return None
        found = sides(balls, forms, 2 * bits)
        apart = not any(a.overlaps(b) for a, b in combinations(balls, 2))
        within = all(around.contains(ball) for ball in balls)
        if len(balls) == number and apart and within and all(found):
            return [Cluster(ball, 1, side) for ball, side in zip(balls, found)]
    return None


def _root_balls(p: acb_poly, around: acb, number: int, bits: int) -> list[acb] | None:
    """Balls that each hold a root, by Newton's method from the roots of p's Taylor polynomial in `around`."""
    centre, scale = around.mid(), around.rad().upper()
    taylor = p(acb_poly([centre, scale])).coeffs()[: number + 1]
    monic = np.array([complex(c / taylor[-1]) for c in reversed(taylor)])
    if not np.isfinite(monic).all():
        return None
    slope = p.derivative()
    small_enough = p.degree() * scale * arb(2) ** -bits
    balls = []
    for guess in np.roots(monic):
        start = (centre + scale * acb(complex(guess))).mid()
        for disc in newton_discs(p, slope, start, _NEWTON_STEPS):
            if disc.real.rad() < small_enough:
                break
        balls.append(disc)
    return balls
