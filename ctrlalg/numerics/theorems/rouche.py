"""Eigenvalues of a pencil of balls (F, E), proved from its characteristic polynomial.

**Theorem** (Rouché). If ``|p - q| < |q|`` on the boundary of a bounded region, the polynomials p
and q have equally many roots in it.

This is slower than Gershgorin's theorem, but needs no eigenvectors, so it serves Jordan blocks.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from flint import acb, acb_mat, acb_poly, arb, arb_mat, arb_poly

from ctrlalg.numerics.enclosures.interface import power_of_two
from ctrlalg.runtime.precision import precision


def by_rouche(
    F: arb_mat | acb_mat, E: arb_mat | acb_mat | None, bits: int, tolerance: Callable[[acb], arb]
) -> list[acb] | None:
    """Return the `polynomial_roots` of the characteristic polynomial."""
    with precision(bits):
        if E is not None:
            if type(E) is not type(F):
                F, E = acb_mat(F), acb_mat(E)
            F = E.solve(F, nonstop=True)
        return polynomial_roots(acb_poly(F.charpoly()), bits, tolerance)


def polynomial_roots(p: acb_poly, bits: int, tolerance: Callable[[acb], arb]) -> list[acb] | None:
    """Return exact numbers z, each within the largest `tolerance` in its cluster of a root of the monic p.

    Let q be the monic polynomial with the roots z. Draw a disk of
    radius ``tolerance(z) / 2n`` about each z. If ``|p - q| < |q|`` on the boundary of their union,
    Rouché's theorem puts as many roots of p as of q in each connected group of disks. So the
    numbers match the true roots one to one, for every member of the balls.
    """
    size = p.degree()
    with precision(bits):
        if not all(c.is_finite() for c in p.coeffs()):
            return None
        roots = _approximate_roots(p, bits)
        difference = arb_poly([c.abs_upper() for c in (p - acb_poly.from_roots(roots)).coeffs()])
        radii = [(tolerance(z) / (2 * size)).lower() for z in roots]
        for z, radius in zip(roots, radii):
            # A boundary point on this circle lies outside the other disks.
            least = arb(1)
            for other, other_radius in zip(roots, radii):
                least *= other_radius.max((z - other).abs_lower() - radius)
            if not (radius > 0 and difference(z.abs_upper() + radius) < least):
                return None
    return roots


def _approximate_roots(p: acb_poly, bits: int) -> list[acb]:
    """Return the roots of a polynomial near p. Multiple ones are split off first, since they are slow."""
    coefficients = p.coeffs()
    zeros = next(k for k, c in enumerate(coefficients) if not c.contains(0))
    roots = [acb(0)] * zeros
    rest = acb_poly(coefficients[zeros:])
    # Each round takes every remaining root once.
    while rest.degree() > 0:
        repeated = _common_factor(rest, rest.derivative(), bits)
        roots += _simple_roots([c.mid() for c in (rest // repeated).coeffs()], bits + 32)
        rest = repeated
    return roots


def _common_factor(f: acb_poly, g: acb_poly, bits: int) -> acb_poly:
    """Guess the monic gcd by Euclid's algorithm, taking small balls around zero for zero."""
    while g.degree() > 0:
        *lower, leading = g.coeffs()
        g = acb_poly([*(c / leading for c in lower), 1])
        remainder = (f % g).coeffs()
        noise = max(c.abs_upper() for c in g.coeffs()) * power_of_two(-bits // 3)
        while remainder and remainder[-1].contains(0):
            if not remainder.pop().abs_upper() < noise:
                return acb_poly([1])
        if not remainder:
            return g
        f, g = g, acb_poly(remainder)
    return acb_poly([1])


def symmetrized(roots: list[acb], tolerance: Callable[[acb], arb]) -> list[acb] | None:
    """Return real numbers and conjugate pairs, each within 4 tolerances of its root, or None.

    This comes after the proof: the roots of a cluster are only accurate together, as a polynomial.
    """
    rest = sorted(roots, key=lambda z: abs(z.imag).mid())
    result = []
    while rest:
        z = rest.pop()
        if abs(z.imag) < 4 * tolerance(z):
            result.append(acb(z.real))
            continue
        mirror = z.conjugate(exact=True)
        nearest = next((k for k, w in enumerate(rest) if abs(w - mirror) < 4 * tolerance(w)), None)
        if nearest is None:
            return None
        del rest[nearest]
        result += [z, mirror]
    return result


def _simple_roots(coefficients: list[acb], bits: int) -> list[acb]:
    """Return approximate roots. FLINT's finder is the quicker by far if they are well apart."""
    with suppress(ValueError), precision(bits):
        balls = acb_poly(coefficients).roots(tol=power_of_two(-bits // 2), maxprec=2 * bits)
        return [ball.mid() for ball in balls]
    return _companion_roots(coefficients, bits)


def _companion_roots(coefficients: list[acb], bits: int) -> list[acb]:
    """Return the eigenvalues of the companion matrix.

    Unlike FLINT's root finder, the QR iteration takes a bounded time on clustered or graded roots.
    """
    degree = len(coefficients) - 1
    with precision(bits):
        companion = acb_mat(degree, degree)
        for k in range(degree):
            companion[0, k] = -coefficients[degree - 1 - k] / coefficients[degree]
            if k:
                companion[k, k - 1] = 1
        roots = companion.eig(algorithm="approx", nonstop=True, maxiter=4 * bits) if degree else []
    return [root.mid() for root in roots]
