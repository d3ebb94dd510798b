"""Disjoint balls around the roots of an irreducible integer polynomial, and their refinement."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, pairwise

from flint import acb, acb_poly, arb, fmpz_poly

from ctrlalg.algebra.balls import widened
from ctrlalg.runtime.precision import precision, rising_precision

# Arb starts its iteration near the unit circle, and cannot be interrupted. It takes minutes when the
# moduli of the roots are hundreds of decades from there, so those start from the Newton polygon.
_ARB_RANGE_BITS = 150


def root_disc(p: acb_poly, slope: acb_poly, z: acb) -> tuple[acb, acb]:
    """A ball around the point z that holds a root of p, and Newton's step p/p' there.

    Since p'/p is the sum of 1/(z - root) over all n roots, one of them lies within n |p/p'| of z.
    """
    step = p(z) / slope(z)
    return widened(z, p.degree() * step.abs_upper()), step


def newton_discs(p: acb_poly, slope: acb_poly, z: acb, steps: int) -> Iterator[acb]:
    """The `root_disc` at each of Newton's iterates from z, until rounding errors swamp the step.

    It computes at the caller's working precision.
    """
    for _ in range(steps):
        disc, step = root_disc(p, slope, z)
        yield disc
        if not step.is_finite() or step.contains(0):
            return
        z = (z - step).mid()


def refined_ball(coefficients: tuple[int, ...], index: int, start: acb, bits: int) -> acb:
    """A ball with `bits` correct bits around root number `index`, from the wider ball `start`."""
    isolating = isolating_balls(coefficients)
    is_real = isolating[index].imag.is_zero()
    others = isolating[:index] + isolating[index + 1 :]
    integral = fmpz_poly(list(coefficients))
    for guard in rising_precision("the digits of a root", 64 + 2 * integral.degree()):
        with precision(bits + guard):
            p, slope = acb_poly(integral), acb_poly(integral.derivative())
            discs = newton_discs(p, slope, start.mid(), bits.bit_length() + 4)
            disc = next((disc for disc in discs if disc.rel_accuracy_bits() >= bits), None)
            # The disc holds some root. That is ours if it misses the balls of all the others.
            if disc is not None and not any(disc.overlaps(other) for other in others):
                return acb(disc.real) if is_real else disc
        if guard > bits + 4 * integral.height_bits():
            # Newton's method is held up by a close root, so isolate them all anew.
            near = [z for z in isolating_balls(coefficients, bits + guard) if z.overlaps(start)]
            if len(near) == 1:
                return near[0]
    raise AssertionError("rising_precision ends by raising")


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
    heights = [(k, c.bit_length()) for k, c in enumerate(coefficients) if c]
    for k, height in heights:
        while len(hull) > 1:
            (i, a), (j, b) = hull[-2:]
            if (b - a) * (k - j) > (height - b) * (j - i):
                break
            hull.pop()
        hull.append((k, height))
    return [(j - i, (a - b) // (j - i)) for (i, a), (j, b) in pairwise(hull)]


def _aberth(polynomial: fmpz_poly, edges: list[tuple[int, int]], bits: int) -> list[acb]:
    """Isolate the roots by Aberth's iteration, from points on the circles of the Newton polygon."""
    points = []
    with precision(64):
        for edge, (count, exponent) in enumerate(edges):
            for k in range(count):
                angle = 0.7 + edge + 6.283 * k / count  # The offsets break every symmetry.
                points.append((acb(0, angle).exp() * arb(2) ** exponent).mid())
    for working in rising_precision("the roots of a polynomial", bits + 64):
        # A cluster is approached at about a bit for each sweep.
        for _ in range(working):
            with precision(working):
                p, slope = acb_poly(polynomial), acb_poly(polynomial.derivative())
                balls = _proved(p, slope, points, bits)
                if balls is not None:
                    return balls
                if not _sweep(p, slope, points):
                    break
    raise AssertionError("rising_precision ends by raising")


def _sweep(p: acb_poly, slope: acb_poly, points: list[acb]) -> bool:
    """Move each point by Aberth's step, in place. False if this precision moves none."""
    moved = False
    for i, z in enumerate(points):
        value = p(z)
        if value.contains(0):
            continue
        pull = sum(1 / (z - w) for j, w in enumerate(points) if j != i)
        step = 1 / (slope(z).mid() / value.mid() - pull)
        if step.is_finite():
            points[i] = (z - step).mid()
            moved = True
    return moved


def _proved(p: acb_poly, slope: acb_poly, points: list[acb], bits: int) -> list[acb] | None:
    """Balls around the points that isolate the roots, if they do.

    Each of the n discs holds a root, so disjoint ones hold one each. By symmetry, one with a real
    centre then holds a real root.
    """
    discs, balls = [], []
    for z in points:
        disc, _ = root_disc(p, slope, z)
        is_real = disc.imag.contains(0)
        if is_real:
            disc, _ = root_disc(p, slope, acb(z.real))
        if not disc.is_finite() or disc.rel_accuracy_bits() < bits:
            return None
        discs.append(disc)
        balls.append(acb(disc.real) if is_real else disc)
    if any(a.overlaps(b) for a, b in combinations(discs, 2)):
        return None
    return balls
