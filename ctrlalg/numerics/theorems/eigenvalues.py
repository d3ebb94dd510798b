"""Eigenvalues of a pencil of balls (F, E), each with a proof of its accuracy.

Both methods prove a one-to-one match between the numbers they return and the true eigenvalues,
for every member of the balls.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_poly
from scipy.linalg import lapack

from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure, to_array, to_flint
from ctrlalg.numerics.enclosures.in_doubles import UNIT, above, below, modulus_above, modulus_below
from ctrlalg.numerics.enclosures.interface import Array, power_of_two
from ctrlalg.runtime.precision import precision


class Estimates(NamedTuple):
    """Eigenvalues in doubles, and upper bounds of their errors, which may be infinite."""

    values: Array
    errors: Array


def by_gershgorin(F: Any, E: Any | None, bits: int) -> Iterator[Estimates]:
    """Yield eigenvalues from LAPACK, corrected once, for ever better conditioned similar matrices.

    With approximate eigenpairs V and D, the pencil is similar to ``D + (E V)^-1 (F V - E V D)``.
    The residual is formed in Arb, so the small second term is known to many digits. If doubles
    cannot resolve the eigenvalues, that matrix is still far better conditioned, and takes F's place.
    """
    for remaining in reversed(range(max(1, bits // 64 - 1))):
        try:
            values, V, D, pairs = _eigenpairs(F, E)
        except np.linalg.LinAlgError:
            return
        with precision(bits):
            basis = to_flint(V)
            image, product = basis if E is None else E * basis, F * basis
            found = _corrected(values, V if E is None else image, product - image * to_flint(D), pairs)
        yield found
        if not remaining:
            return
        with precision(bits):
            F, E = image.solve(product, nonstop=True), None
            if not ArbEnclosure(F).radius() < ArbEnclosure(F).norm() * 2.0**-48:
                return


def _eigenpairs(F: Any, E: Any | None) -> tuple[Array, Array, Array, Array]:
    """Return the eigenvalues, V and D, and the first columns of the conjugate pairs of a real pencil.

    A pair's columns of V hold the real and the imaginary part, which keeps the products real.
    """
    standard = to_array(F) if E is None else np.linalg.solve(to_array(E), to_array(F))
    if standard.dtype.kind == "c" or not np.isfinite(standard).all():
        values, V = np.linalg.eig(standard)
        return values, V, np.diag(values), np.array([], dtype=int)
    real, imag, _, V, failed = lapack.dgeev(standard, compute_vl=0)
    D, pairs = np.diag(real), np.flatnonzero(imag > 0)
    if failed:
        raise np.linalg.LinAlgError("the QR iteration did not converge")
    D[pairs, pairs + 1], D[pairs + 1, pairs] = imag[pairs], -imag[pairs]
    values = real.astype(complex)
    values[pairs] += 1j * imag[pairs]
    values[pairs + 1], D[pairs + 1, pairs + 1] = values[pairs].conj(), real[pairs]
    return values, V, D, pairs


def _pair(M: Array, pairs: Array) -> Array:
    """Turn the columns u, v at `pairs` into u + iv, u - iv."""
    if not len(pairs):
        return M
    result = M.astype(complex)
    result.imag[:, pairs] = M[:, pairs + 1]
    result[:, pairs + 1] = result[:, pairs].conj()
    return result


def _corrected(values: Array, image: Any, residual: Any, pairs: Array) -> Estimates:
    """Estimate the eigenvalues of ``diag(values) + G``, with ``G = image^-1 residual`` once paired.

    Take any Y with ``|I - Y image| <= d < 1``. Then ``|G - Y residual| <= d |Y| |residual| / (1 - d)``,
    in Frobenius norms. A complex product of order n is wrong by at most 3 n u times those of its factors.
    """
    (V, V_radius), (R, R_radius) = _paired(image, pairs), _paired(residual, pairs)
    size, unknown = len(V), Estimates(values, np.full(len(V), np.inf))
    try:
        Y = np.linalg.inv(V)
    except np.linalg.LinAlgError:
        return unknown
    gamma, Y_norm, R_norm, G = 4 * (size + 1) * power_of_two(-53), _norm(Y), _norm(R), Y @ R
    defect = _norm(np.eye(size) - Y @ V) * (1 + gamma) + Y_norm * (gamma * _norm(V) + V_radius)
    if not defect < 0.5:
        return unknown
    bound = Y_norm * (defect * (R_norm + R_radius) / (1 - defect) + R_radius + gamma * R_norm)
    change = G.diagonal().copy()
    if len(pairs):
        # Keep the symmetry of the spectrum of a real matrix.
        change[values.imag == 0] = change.real[values.imag == 0]
        change[pairs + 1] = change[pairs].conj()
    error, centers, others = above(float(bound.upper())), values + change, modulus_above(G)
    own = above(error + modulus_above(change - G.diagonal()) + UNIT * modulus_above(centers), 4)
    np.fill_diagonal(others, 0)
    return Estimates(
        centers, _gershgorin_errors(centers, own, above(others.sum(axis=1) + size * error, size + 1))
    )


def _norm(M: Array) -> arb:
    """Return an upper bound of the Frobenius norm."""
    return arb(above(float(np.vdot(M, M).real), 2 * M.size)).sqrt()


def _paired(M: Any, pairs: Array) -> tuple[Array, arb]:
    """Return an array or a ball matrix, paired, in doubles, and a bound of the error of that."""
    if isinstance(M, np.ndarray):
        return _pair(M, pairs), arb(0)
    rounded = _pair(to_array(M), pairs)
    return rounded, 2 * ArbEnclosure(M).radius() + _norm(rounded) * power_of_two(-51)


def _gershgorin_errors(centers: Array, own: Array, others: Array) -> Array:
    """Bound the distances from the centers to the eigenvalues of a nearly diagonal matrix.

    Its diagonal entry i is within own[i] of centers[i], and the rest of that row sums to others[i].
    Let f be the largest sum, and s the distance from diagonal entry i to the next one. If s > 8 f,
    multiply row i by ``t = 4 f / s`` and divide column i by it. Gershgorin's disc i then has a
    radius of at most ``t f``, and the others of at most ``f + s / 4``, so it is apart from them and
    holds one eigenvalue. The remaining discs hold the rest, each connected group as many as it has
    discs, and no group is wider than the sum of their diameters.
    """
    distances = below(modulus_below(centers[:, None] - centers)) - above(own[:, None] + own)
    np.fill_diagonal(distances, np.inf)
    apart, largest = below(distances.min(axis=1)), others.max()
    alone = apart > 8 * largest
    grouped = above(2 * (own + others)[~alone].sum(), len(own) + 1)
    errors = np.where(alone, above(own + above(4 * largest / apart) * largest, 2), grouped)
    return errors if np.isfinite(errors).all() else np.full(len(own), np.inf)


def by_rouche(F: Any, E: Any | None, bits: int, tolerance: Callable[[acb], arb]) -> list[acb] | None:
    """Return exact numbers z, each within the largest `tolerance` in its cluster of an eigenvalue.

    Let p be the characteristic polynomial, and q the monic one with the roots z. Draw a disc of
    radius ``tolerance(z) / 2n`` about each z. If ``|p - q| < |q|`` on the boundary of their union,
    Rouché's theorem puts as many roots of p as of q in each connected group of discs. Unlike
    eigenvectors, this does not mind Jordan blocks.
    """
    size = F.nrows()
    with precision(bits):
        if E is not None:
            F = E.solve(F, nonstop=True) if type(E) is type(F) else acb_mat(E).solve(acb_mat(F), nonstop=True)
        p = acb_poly(F.charpoly())
        if not all(c.is_finite() for c in p.coeffs()):
            return None
        roots = _approximate_roots(p, bits)
        difference = arb_poly([c.abs_upper() for c in (p - acb_poly.from_roots(roots)).coeffs()])
        radii = [(tolerance(z) / (2 * size)).lower() for z in roots]
        for z, radius in zip(roots, radii):
            # A boundary point on this circle lies outside the other discs.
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
    roots, rest = [acb(0)] * zeros, acb_poly(coefficients[zeros:])
    # Each round takes every remaining root once.
    while rest.degree() > 0:
        repeated = _common_factor(rest, rest.derivative(), bits)
        roots += _companion_roots([c.mid() for c in (rest // repeated).coeffs()], bits + 32)
        rest = repeated
    return roots


def _common_factor(f: acb_poly, g: acb_poly, bits: int) -> acb_poly:
    """Guess the monic gcd by Euclid's algorithm, taking small balls around zero for zero."""
    while g.degree() > 0:
        *lower, leading = g.coeffs()
        g = acb_poly([*(c / leading for c in lower), 1])
        remainder, noise = (f % g).coeffs(), max(c.abs_upper() for c in g.coeffs()) * power_of_two(-bits // 3)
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
    rest, result = sorted(roots, key=lambda z: abs(z.imag).mid()), []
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


def _companion_roots(coefficients: list[Any], bits: int) -> list[acb]:
    """Unlike FLINT's root finder, the QR iteration takes a bounded time on clustered or graded roots."""
    degree = len(coefficients) - 1
    with precision(bits):
        companion = acb_mat(degree, degree)
        for k in range(degree):
            companion[0, k] = -coefficients[degree - 1 - k] / coefficients[degree]
            if k:
                companion[k, k - 1] = 1
        roots = companion.eig(algorithm="approx", nonstop=True, maxiter=4 * bits) if degree else []
    return [root.mid() for root in roots]
