"""Eigenvalues, proved from approximate eigenvectors.

**Theorem** (Gershgorin). Around each diagonal entry of a matrix draw a disk whose radius is the sum
of the moduli of the other entries in its row. The disks hold all eigenvalues, and k disks that are
apart from the rest hold exactly k.

It is applied to a similar matrix that is nearly diagonal: with approximate eigenvectors V and
eigenvalues D, the pencil (F, E) has the eigenvalues of ``D + (E V)^-1 (F V - E V D)``.

`gershgorin_disks` forms the second term in doubles, which is enough to tell sides of a boundary
apart. `by_gershgorin` forms it in Arb, which takes several times as long and gives nearly all digits.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import acb_mat, arb, arb_mat
from scipy.linalg import lapack

from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure, to_array, to_flint
from ctrlalg.numerics.enclosures.in_doubles import (
    UNIT,
    DoubleEnclosure,
    above,
    below,
    modulus_above,
    modulus_below,
)
from ctrlalg.numerics.enclosures.interface import Array, power_of_two
from ctrlalg.runtime.precision import precision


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


def by_gershgorin(F: arb_mat | acb_mat, E: arb_mat | acb_mat | None, bits: int) -> Iterator[Estimates]:
    """Yield eigenvalues from LAPACK, corrected once, for ever better conditioned similar matrices.

    The values match the true eigenvalues one to one, within the errors, for every member of the balls.
    The residual is formed in Arb, so the small second term is known to many digits. If doubles
    cannot resolve the eigenvalues, that matrix is still far better conditioned, and takes F's place.
    """
    for remaining in reversed(range(max(1, bits // 64 - 1))):
        try:
            standard = to_array(F) if E is None else np.linalg.solve(to_array(E), to_array(F))
            values, V, D, pairs = eigenpairs(standard)
        except np.linalg.LinAlgError:
            return
        with precision(bits):
            basis = to_flint(V)
            image = basis if E is None else E * basis
            product = F * basis
            residual = product - image * to_flint(D)
            found = _corrected(values, V if E is None else image, residual, pairs)
        yield found
        if not remaining:
            return
        with precision(bits):
            F, E = image.solve(product, nonstop=True), None
            if not ArbEnclosure(F).radius() < ArbEnclosure(F).norm() * 2.0**-48:
                return


def eigenpairs(standard: Array) -> tuple[Array, Array, Array, Array]:
    """Return the eigenvalues, V and D, and the first columns of the conjugate pairs of a real matrix.

    A pair's columns of V hold the real and the imaginary part, which keeps the products real.
    """
    if standard.dtype.kind == "c" or not np.isfinite(standard).all():
        values, V = np.linalg.eig(standard)
        return values, V, np.diag(values), np.array([], dtype=int)
    real, imag, _, V, failed = lapack.dgeev(standard, compute_vl=0, lwork=160 * len(standard))
    if failed:
        raise np.linalg.LinAlgError("the QR iteration did not converge")
    pairs = np.flatnonzero(imag > 0)
    D = np.diag(real)
    D[pairs, pairs + 1] = imag[pairs]
    D[pairs + 1, pairs] = -imag[pairs]
    D[pairs + 1, pairs + 1] = real[pairs]
    values = real.astype(complex)
    values[pairs] += 1j * imag[pairs]
    values[pairs + 1] = values[pairs].conj()
    return values, V, D, pairs


def _pair(M: Array, pairs: Array) -> Array:
    """Turn the columns u, v at `pairs` into u + iv, u - iv."""
    if not len(pairs):
        return M
    result = M.astype(complex)
    result.imag[:, pairs] = M[:, pairs + 1]
    result[:, pairs + 1] = result[:, pairs].conj()
    return result


def _corrected(
    values: Array, image: Array | arb_mat | acb_mat, residual: arb_mat | acb_mat, pairs: Array
) -> Estimates:
    """Estimate the eigenvalues of ``diag(values) + G``, with ``G = image^-1 residual`` once paired.

    Take any Y with ``|I - Y image| <= d < 1``. Then ``|G - Y residual| <= d |Y| |residual| / (1 - d)``,
    in Frobenius norms. A complex product of order n is wrong by at most 3 n u times those of its factors.
    """
    V, V_radius = _paired(image, pairs)
    R, R_radius = _paired(residual, pairs)
    size = len(V)
    unknown = Estimates(values, np.full(size, np.inf))
    try:
        Y = np.linalg.inv(V)
    except np.linalg.LinAlgError:
        return unknown
    G = Y @ R
    gamma = 4 * (size + 1) * power_of_two(-53)
    Y_norm, R_norm = _norm(Y), _norm(R)
    defect = _norm(np.eye(size) - Y @ V) * (1 + gamma) + Y_norm * (gamma * _norm(V) + V_radius)
    if not defect < 0.5:
        return unknown
    bound = Y_norm * (defect * (R_norm + R_radius) / (1 - defect) + R_radius + gamma * R_norm)
    change = G.diagonal().copy()
    if len(pairs):
        # Keep the symmetry of the spectrum of a real matrix.
        change[values.imag == 0] = change.real[values.imag == 0]
        change[pairs + 1] = change[pairs].conj()
    error = above(float(bound.upper()))
    centers = values + change
    own = above(error + modulus_above(change - G.diagonal()) + UNIT * modulus_above(centers), 4)
    off_diagonal = modulus_above(G)
    np.fill_diagonal(off_diagonal, 0)
    others = above(off_diagonal.sum(axis=1) + size * error, size + 1)
    return Estimates(centers, _gershgorin_errors(centers, own, others))


def _norm(M: Array) -> arb:
    """Return an upper bound of the Frobenius norm."""
    return arb(above(float(np.vdot(M, M).real), 2 * M.size)).sqrt()


def _paired(M: Array | arb_mat | acb_mat, pairs: Array) -> tuple[Array, arb]:
    """Return an array or a ball matrix, paired, in doubles, and a bound of the error of that."""
    if isinstance(M, np.ndarray):
        return _pair(M, pairs), arb(0)
    rounded = _pair(to_array(M), pairs)
    return rounded, 2 * ArbEnclosure(M).radius() + _norm(rounded) * power_of_two(-51)


def _gershgorin_errors(centers: Array, own: Array, others: Array) -> Array:
    """Bound the distances from the centers to the eigenvalues of a nearly diagonal matrix.

    Its diagonal entry i is within own[i] of centers[i], and the rest of that row sums to others[i].
    Let f be the largest sum, and s the distance from diagonal entry i to the next one. If s > 8 f,
    multiply row i by ``t = 4 f / s`` and divide column i by it. Gershgorin's disk i then has a
    radius of at most ``t f``, and the others of at most ``f + s / 4``, so it is apart from them and
    holds one eigenvalue. The remaining disks hold the rest, each connected group as many as it has
    disks, and no group is wider than the sum of their diameters.
    """
    distances = below(modulus_below(centers[:, None] - centers)) - above(own[:, None] + own)
    np.fill_diagonal(distances, np.inf)
    apart = below(distances.min(axis=1))
    largest = others.max()
    alone = apart > 8 * largest
    grouped = above(2 * (own + others)[~alone].sum(), len(own) + 1)
    errors = np.where(alone, above(own + above(4 * largest / apart) * largest, 2), grouped)
    return errors if np.isfinite(errors).all() else np.full(len(own), np.inf)
