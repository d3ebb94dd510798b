"""Disjoint balls around the roots of an irreducible integer polynomial, and their refinement."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, combinations, pairwise

from flint import acb, acb_poly, arb, fmpz_poly

from ctrlalg.algebra.numbers.balls import widened
from ctrlalg.runtime.precision import precision, rising_precision

# Arb starts its iteration near the unit circle, and cannot be interrupted. It takes minutes when the
# moduli of the roots are hundreds of decades from there, so those start from the Newton polygon.
_ARB_RANGE_BITS = 150
# Both iterations approach a cluster at about a bit a sweep, so after this many one is looked for.
_SWEEPS = 24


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
    edges = _newton_polygon([(k, c.bit_length()) for k, c in enumerate(coefficients) if c])
    polynomial = fmpz_poly(list(coefficients))
    if any(abs(exponent) > _ARB_RANGE_BITS for _, exponent in edges) or _has_tight_cluster(polynomial):
        balls = _aberth(polynomial, edges, bits)
    else:
        with precision(bits):
            balls = [ball for ball, _ in polynomial.complex_roots()]
    return tuple(sorted(balls, key=lambda z: (not z.imag.is_zero(), z.real.mid(), z.imag.mid())))


def _has_tight_cluster(polynomial: fmpz_poly) -> bool:
    """Guess whether roots agree in hundreds of bits. Arb would double its precision for every few dozen."""
    degree = polynomial.degree()
    # By Mahler's bound, roots agree in no more bits than about this product.
    if degree < 2 or degree * polynomial.height_bits() < 1000:
        return False
    try:
        with precision(64 + 2 * degree):
            acb_poly(polynomial).roots(maxprec=2048 + 64 * degree)
    except ValueError:
        return True
    return False


def _newton_polygon(heights: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Pairs (count, e): about `count` roots have a modulus near 2^e.

    `heights` has the power and the binary logarithm of each coefficient that is not zero.
    """
    hull: list[tuple[int, int]] = []
    for k, height in heights:
        while len(hull) > 1:
            (i, a), (j, b) = hull[-2:]
            if (b - a) * (k - j) > (height - b) * (j - i):
                break
            hull.pop()
        hull.append((k, height))
    return [(j - i, (a - b) // (j - i)) for (i, a), (j, b) in pairwise(hull)]


def _circles(edges: list[tuple[int, int]]) -> list[acb]:
    """Points on the circles of a Newton polygon."""
    points = []
    with precision(64):
        for edge, (count, exponent) in enumerate(edges):
            for k in range(count):
                angle = 0.7 + edge + 6.283 * k / count  # The offsets break every symmetry.
                points.append((acb(0, angle).exp() * arb(2) ** exponent).mid())
    return points


def _aberth(polynomial: fmpz_poly, edges: list[tuple[int, int]], bits: int) -> list[acb]:
    """Isolate the roots by Aberth's iteration, from points on the circles of the Newton polygon."""
    points = _circles(edges)
    for working in rising_precision("the roots of a polynomial", bits + 64):
        for sweep in range(working):
            with precision(working):
                p, slope = acb_poly(polynomial), acb_poly(polynomial.derivative())
                balls = _proved(p, slope, points, bits)
                if balls is not None:
                    return balls
                if sweep % _SWEEPS == 0:
                    for cluster in _clusters(p, slope, points):
                        _restart(p, points, cluster)
                if not _sweep(p, slope, points):
                    break
    raise AssertionError("rising_precision ends by raising")


def _clusters(p: acb_poly, slope: acb_poly, points: list[acb]) -> list[list[int]]:
    """Groups of unsettled points that are far closer to one another than to the other points and to 0."""
    discs = []
    for i, z in enumerate(points):
        nearest = min(((z - w).abs_upper() for j, w in enumerate(points) if j != i), default=arb(0))
        is_settled = 64 * root_disc(p, slope, z)[1].abs_upper() < nearest
        discs.append(z if is_settled else widened(z, 2 * nearest))
    groups: list[list[int]] = []
    for i, disc in enumerate(discs):
        met = [group for group in groups if any(disc.overlaps(discs[j]) for j in group)]
        groups = [group for group in groups if group not in met] + [[i, *chain.from_iterable(met)]]
    return [group for group in groups if len(group) > 1 and _is_tight(points, group)]


def _is_tight(points: list[acb], group: list[int]) -> bool:
    first = points[group[0]]
    width = max((points[i] - first).abs_upper() for i in group)
    others = [z for i, z in enumerate(points) if i not in group]
    return all(64 * width < abs(z - first) for z in [acb(0), *others])


def _restart(p: acb_poly, points: list[acb], cluster: list[int]) -> None:
    """Put the k points of a cluster on the circles of the Newton polygon around its centre.

    The centre is a simple root of the derivative of order k - 1, so Newton's method finds it quickly.
    Fresh points also leave any line of symmetry onto which rounding has put the old ones for good.
    """
    derivative = p
    for _ in cluster[1:]:
        derivative = derivative.derivative()
    centre, slope = (acb(sum(points[i] for i in cluster)) / len(cluster)).mid(), derivative.derivative()
    for _ in range(_SWEEPS):
        step = derivative(centre) / slope(centre)
        if not step.is_finite() or step.contains(0):
            break
        centre = (centre - step).mid()
    shifted = p(acb_poly([centre, 1])).coeffs()[: len(cluster) + 1]
    sizes = [c.abs_upper().man_exp() for c in shifted]
    edges = _newton_polygon([(k, int(e + m.bit_length())) for k, (m, e) in enumerate(sizes) if m])
    for i, offset in zip(cluster, _circles(edges)):
        points[i] = (centre + offset).mid()


def _sweep(p: acb_poly, slope: acb_poly, points: list[acb]) -> bool:
    """Move each point by Aberth's step, in place. False if this precision moves none."""
    moved = False
    for i, z in enumerate(points):
        value = p(z)
        if value.is_zero() or value.rel_accuracy_bits() < 4:  # Rounding errors hide the root.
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
