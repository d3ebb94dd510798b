"""Matrices with planted eigenvalues, and regions with an oracle that is written out by hand."""

import random
from dataclasses import dataclass
from fractions import Fraction as F

import pytest
import sympy

import ctrlalg as ca

R = ca.Region
TINY = F(1, 10**30)

# Each region with functions of (x, y) that are all positive exactly inside, and points on its boundary.
REGIONS = [
    (R.half_plane(), lambda x, y: [-x], [(0, 0), (0, 2)]),
    (R.half_plane(F(-1, 2)), lambda x, y: [F(-1, 2) - x], [(F(-1, 2), 0), (F(-1, 2), 1)]),
    (R.disk(), lambda x, y: [1 - x * x - y * y], [(1, 0), (-1, 0), (F(3, 5), F(4, 5))]),
    (R.disk(-2 + 1j, 5), lambda x, y: [25 - (x + 2) ** 2 - (y - 1) ** 2], [(1, 5), (-2, -4), (3, 1)]),
    (R.damping(F(3, 5)), lambda x, y: [-4 * x - 3 * y, -4 * x + 3 * y], [(0, 0), (-3, 4)]),
    (R.parse("damping(sqrt(1/2))"), lambda x, y: [-x - y, -x + y], [(0, 0), (-1, 1)]),
    (R.strip(-3, -1), lambda x, y: [x + 3, -1 - x], [(-3, 1), (-1, 0)]),
    (R.from_k([1, 0, -2]), lambda x, y: [2 - x * x + y * y], [(F(3, 2), F(1, 2)), (F(-3, 2), F(1, 2))]),
    (R.from_k([1, 0, 0]), lambda x, y: [y * y - x * x], [(0, 0), (1, 1), (-1, 1)]),
    (R.from_k([1 + 1j, 1]), lambda x, y: [y - x - 1], [(0, 1), (-1, 0)]),
    (R.from_k([1, 0, 1], [1, 0]), lambda x, y: [-x], [(0, 0), (0, 1)]),
    (R.from_hermitian([[4, 0], [0, -1]]), lambda x, y: [4 - x * x - y * y], [(2, 0), (0, 2)]),
    (
        R.from_hermitian([[-4, 0, 0], [0, 5, 0], [0, 0, -1]]),
        lambda x, y: [(x * x + y * y - 1) * (4 - x * x - y * y)],
        [(1, 0), (0, 2)],
    ),
    (
        R.from_hermitian([[4, 0, 0], [0, -5, 0], [0, 0, 1]]),
        lambda x, y: [(x * x + y * y - 1) * (x * x + y * y - 4)],
        [(1, 0), (0, 2)],
    ),
    (R.from_lmi([[-2, 0], [0, -2]], [[0, 1], [-1, 0]]), lambda x, y: [1 - y, 1 + y], [(0, 1), (-3, 1)]),
    (
        R.half_plane(-1) & R.disk(0, 5) & R.damping(F(3, 5)),
        lambda x, y: [-1 - x, 25 - x * x - y * y, -4 * x - 3 * y, -4 * x + 3 * y],
        [(-3, 4), (-1, 0), (-5, 0), (-1, F(4, 3))],
    ),
]


@dataclass
class Planted:
    A: sympy.Matrix
    region: ca.Region
    counts: tuple[int, int, int]
    marginal: bool
    eigenvalues: list[tuple[F, F]]


def plant(seed: int) -> Planted:
    """Jordan blocks inside, on, next to and mirrored across a boundary, hidden by a similarity."""
    rng = random.Random(seed)
    region, values, edge = rng.choice(REGIONS)
    real, mood = rng.random() < 0.7, rng.choice([1, 1, 0, -1, -1])

    def side(point):
        least = min(values(*map(F, point)))
        return (least > 0) - (least < 0)

    blocks, points, defective = [], [], False
    for _ in range(400):
        x, y = rng.choice([rng.choice(edge), (F(rng.randint(-8, 6), 2), F(rng.randint(0, 4), 2))])
        x, y = F(x) + rng.choice([0, 0, 0, 0, TINY, -TINY]), F(y) * rng.choice([1, -1])
        if points and rng.random() < 0.3:
            x, y = points[-1][0] * rng.choice([1, -1]), points[-1][1]
        group, size = [(x, y), (x, -y)] if real and y else [(x, y)], rng.choice([1, 1, 1, 2, 3])
        if min(map(side, group)) < mood or len(points) + size * len(group) > 6:
            continue
        cell = sympy.Matrix([[x, y], [-y, x]] if len(group) == 2 else [[x + sympy.I * y]])
        chain = sympy.Matrix.jordan_block(size, 0)
        blocks.append(
            sympy.kronecker_product(sympy.eye(size), cell)
            + sympy.kronecker_product(chain, sympy.eye(cell.rows))
        )
        points += group * size
        defective |= size > 1 and 0 in map(side, group)
        if rng.random() < 0.3:
            break
    A = sympy.diag(*blocks)
    for _ in range(3 * (A.rows - 1)):
        (i, j), c = rng.sample(range(A.rows), 2), rng.choice([-1, 1])
        A[i, :] += c * A[j, :]
        A[:, j] -= c * A[:, i]
    counts = tuple(sum(side(point) == s for point in points) for s in (1, 0, -1))
    return Planted(A.expand(), region, counts, bool(counts[1] and not counts[2] and not defective), points)


@pytest.fixture(scope="session", name="plant")
def _plant():
    return plant
