"""Disjoint balls around the roots of an irreducible integer polynomial."""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations, pairwise

from flint import acb, acb_poly, arb, fmpz_poly

from ctrlalg.algebra.balls import widened
from ctrlalg.runtime.precision import precision, rising_precision

# Arb starts its iteration near the unit circle, and cannot be interrupted. It takes minutes when the
# moduli of the roots are hundreds of decades from there, so those start from the Newton polygon.
_ARB_RANGE_BITS = 150


@lru_cache(maxsize=1024)
def isolating_balls(coefficients: tuple[int, ...], bits: int = 64) -> tuple[acb, ...]:
    """One ball for each root, with `bits` correct bits: the real ones first, ascending and exactly real."""
    edges = _newton_polygon(coefficients)
    if any(abs(exponent) > _ARB_RANGE_BITS for _, exponent in edges):
        balls = _aberth(fmpz_poly(list(coefficients)), edges, bits)
    else:
        with precision(bits):
            balls = [ball for ball, _ in fmpz_poly(list(coefficients)).complex_roots()]
    return tuple(sorted(balls, key=lambda z: (not z.imag.is_zero(), z.real.mid(), z.imag.mid())))


def _newton_polygon(coefficients: tuple[int, ...]) -> list[tuple[int, int]]:
    """Pairs (count, e): about `count` roots have a modulus near 2^e."""
    hull: list[tuple[int, int]] = []
    for k, height in ((k, c.bit_length()) for k, c in enumerate(coefficients) if c):
        while len(hull) > 1:
            (i, a), (j, b) = hull[-2:]
            if (b - a) * (k - j) > (height - b) * (j - i):
                break
            hull.pop()
        hull.append((k, height))
    return [(j - i, (a - b) // (j - i)) for (i, a), (j, b) in pairwise(hull)]


def _aberth(polynomial: fmpz_poly, edges: list[tuple[int, int]], bits: int) -> list[acb]:
    with precision(64):
        points = [
            (acb(0, 0.7 + edge + 6.283 * k / count).exp() * arb(2) ** exponent).mid()
            for edge, (count, exponent) in enumerate(edges)
            for k in range(count)
        ]
    for working in rising_precision("the roots of a polynomial", bits + 64):
        # A cluster is approached at about a bit for each sweep.
        for _ in range(working):
            with precision(working):
                p, slope = acb_poly(polynomial), acb_poly(polynomial.derivative())
                balls, moved = _proved(p, slope, points, bits), False
                if balls is not None:
                    return balls
                for i, z in enumerate(points):
                    if not (value := p(z)).contains(0):
                        pull = sum(1 / (z - w) for j, w in enumerate(points) if j != i)
                        step = 1 / (slope(z).mid() / value.mid() - pull)
                        if step.is_finite():
                            points[i], moved = (z - step).mid(), True
            if not moved:
                break
    raise AssertionError("rising_precision ends by raising")


def _proved(p: acb_poly, slope: acb_poly, points: list[acb], bits: int) -> list[acb] | None:
    """Balls around the points that isolate the roots, if they do.

    Since p'/p is the sum of 1/(z - root), a disc of radius n |p/p'| around z holds a root. So n
    disjoint discs hold one each, and one with a real centre holds a real root, by symmetry.
    """

    def disc(z: acb) -> acb:
        return widened(z, len(points) * (p(z) / slope(z)).abs_upper())

    discs = []
    for z in points:
        ball = disc(z)
        real = ball.imag.contains(0)
        discs.append((disc(acb(z.real)) if real else ball, real))
        if not discs[-1][0].is_finite() or discs[-1][0].rel_accuracy_bits() < bits:
            return None
    if any(a.overlaps(b) for (a, _), (b, _) in combinations(discs, 2)):
        return None
    return [acb(ball.real) if real else ball for ball, real in discs]
