"""A pencil in a basis V of approximate eigenvectors, where it splits into one small block a cluster.

With approximate eigenvalues D, the pencil (F, E) has the eigenvalues of ``D + G``, where
``G = (E V)^-1 (F V - E V D)``. The residual is computed beyond doubles, so the small G is known to many
digits, and `theorems.decoupling` bounds what the clusters do to one another.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from flint import arb
from scipy.linalg import lapack

from ctrlalg.numerics.approximate.schur import Schur
from ctrlalg.numerics.eigenvalues.pencil import Pencil, in_doubles, submatrix
from ctrlalg.numerics.enclosures.double_enclosure import UNIT, DoubleEnclosure, above, modulus_above
from ctrlalg.numerics.enclosures.interface import Array, Enclosure, binary_exponent, power_of_two
from ctrlalg.numerics.theorems.decoupling import (
    coupling_errors,
    distances_below,
    find_clusters,
    largest_in_cluster,
)
from ctrlalg.numerics.theorems.gershgorin import Estimates
from ctrlalg.runtime.precision import precision

_BLOCK_BITS = 176
_VECTOR_BITS = 66
# A Jordan block has no basis of eigenvectors. A matrix this near has one that doubles can invert.
_NUDGES = (0.0, 2.0**-40, 2.0**-28)

# The error that is wanted for each of some eigenvalues.
Tolerance = Callable[[Array], Array]
Block = tuple[Array, Pencil]


class Eigenbasis:
    """The clusters of a pencil. `labels` gives the cluster of each approximate eigenvalue in `centers`.

    The basis is that of the pencil with its entries moved by about `nudge` times the largest. The
    Schur `form` of a nearby matrix saves the QR iteration. Raises ``LinAlgError`` if the basis is not proved
    independent.
    """

    def __init__(
        self, pencil: Pencil, tolerance: Tolerance, nudge: float = 0.0, form: Schur | None = None
    ) -> None:
        self._kind = kind = type(pencil.F)
        near, self.is_nudged = standard_form(pencil), bool(nudge)
        if nudge:
            near = near + np.random.default_rng(0).standard_normal(near.shape) * (nudge * np.abs(near).max())
        if form is None:
            self.centers, vectors, D, self._pairs = _eigenpairs(near)
        else:
            self.centers, vectors, D, self._pairs = _eigenpairs(form.triangular_part(near))
            vectors = form.U @ vectors
        bits = _residual_bits(near, tolerance(self.centers))
        with precision(bits + 32):
            V = kind.near(vectors, _VECTOR_BITS)
            image, residual = _residual(pencil, V, kind.around(D, bits + 8), bits)
        self._vectors = vectors
        self._image, self._residual = in_doubles(image), _widened(residual, pencil, V)
        G = self._image.solve(self._residual)
        if G is None or not np.isfinite(G.rad).all():
            raise np.linalg.LinAlgError("the eigenvectors are not proved independent")
        self._G = _in_complex_basis(G, self._pairs)
        self._distances, moduli = distances_below(self.centers), self._G.moduli()
        self.labels = find_clusters(self._distances, moduli)
        self._coupling = coupling_errors(self._distances, moduli, self.labels)
        self._moduli = moduli

    @classmethod
    def of(
        cls, pencil: Pencil, tolerance: Tolerance, nudged: bool = False, form: Schur | None = None
    ) -> Eigenbasis | None:
        """Return the basis of the pencil's own eigenvectors or of those of a nearby one, if one serves."""
        for nudge in _NUDGES[1:] if nudged else _NUDGES:
            with suppress(np.linalg.LinAlgError):
                return cls(pencil, tolerance, nudge, form)
        return None

    def estimates(self) -> tuple[Estimates, Estimates]:
        """Return the corrected centers, and the same with each cluster at its mean.

        By Gershgorin's theorem, a disk that holds the disks of a block's rows holds its eigenvalues.
        """
        labels, size = self.labels, len(self.labels)
        values = self.centers + self._G.mid.diagonal()
        own = self._G.rad.diagonal() + UNIT * modulus_above(values) + self._coupling
        inside = labels[:, None] == labels
        np.fill_diagonal(inside, False)
        counts = np.bincount(labels)
        sums = np.bincount(labels, values.real) + 1j * np.bincount(labels, values.imag)
        means = (sums / counts)[labels]
        offsets = modulus_above(values - means)
        radii = above(offsets + own + np.where(inside, self._moduli, 0).sum(axis=1), size + 6)
        radii = largest_in_cluster(radii, labels)
        return Estimates(values, above(radii + offsets, 2)), Estimates(means, radii)

    def members(self, wanted: Array) -> list[Array]:
        """Return the indices of each cluster that has one where `wanted` is true."""
        return [np.flatnonzero(self.labels == label) for label in np.unique(self.labels[wanted])]

    def blocks(self, clusters: list[Array]) -> Iterator[Block]:
        """Yield each cluster with a set of matrices, one of which has its eigenvalues."""
        for members in clusters:
            square = np.ix_(members, members)
            with precision(_BLOCK_BITS):
                D = self._kind.around(np.diag(self.centers[members]), _BLOCK_BITS)
                block = D + self._kind.around(self._G.mid[square], _VECTOR_BITS)
            yield members, _uncertain(block, self._G.rad[square], self._coupling[members])

    def refined_blocks(self, clusters: list[Array], pencil: Pencil, bits: int) -> Iterator[Block]:
        """As `blocks`, to about `bits` bits, from a narrower enclosure of the same pencil.

        The columns of these clusters in V give way to X with ``F X = E X T`` to that accuracy. Their
        columns of G, and with those the errors of the blocks T, are then as small as that residual.
        """
        columns = np.concatenate(clusters)
        image, residual = _paired(self._image, self._pairs), _paired(self._residual, self._pairs)
        with precision(bits + 32):
            X, T = self._invariant_subspaces(columns, image.mid, pencil, bits)
            new_image, new_residual = _residual(pencil, X, T, bits)
        image = _with_columns(image, columns, in_doubles(new_image))
        G = image.solve(_with_columns(residual, columns, _widened(new_residual, pencil, X)))
        if G is None:
            return
        errors = G.moduli()
        # The theorem sees the departure of T from the centers as a part of G.
        moduli, square = errors.copy(), np.ix_(columns, columns)
        departure = in_doubles(T) - DoubleEnclosure.exact(np.diag(self.centers[columns]))
        moduli[square] = above(moduli[square] + departure.moduli() * self._same_cluster(columns)[columns])
        coupling = coupling_errors(self._distances, moduli, self.labels)
        start = 0
        for members in clusters:
            block = submatrix(T, np.arange(start, start + len(members)))
            yield members, _uncertain(block, errors[np.ix_(members, members)], coupling[members])
            start += len(members)

    def _same_cluster(self, columns: Array) -> Array:
        return np.asarray(self.labels[:, None] == self.labels[columns])

    def _invariant_subspaces(
        self, columns: Array, image: Array, pencil: Pencil, bits: int
    ) -> tuple[Enclosure, Enclosure]:
        """Propose X and a block diagonal T, by Newton's method with the Jacobian of the diagonal form."""
        # A narrower enclosure may come from another solver, and so be of another kind.
        kind, inside = type(pencil.F), self._same_cluster(columns)
        V, inverse = _paired(DoubleEnclosure.exact(self._vectors), self._pairs).mid, np.linalg.inv(image)
        gaps = np.where(inside, np.inf, self.centers[columns] - self.centers[:, None])
        X = kind.near(V[:, columns], _VECTOR_BITS)
        T = kind.near(np.diag(self.centers[columns]), _VECTOR_BITS)
        whole = pencil.F.norm() * X.norm()
        enough, best = whole * power_of_two(-bits) + pencil.radius, whole
        for step in range(bits // 4):
            # A step gains no more than doubles have, so the first ones need few bits.
            needed = min(bits, binary_exponent(whole) - binary_exponent(best) + 128)
            residual = _residual(pencil, X, T, needed)[1].mid()
            size = residual.norm()
            # The residual of an ill-conditioned basis may grow at first.
            if (size <= 4 * enough and needed == bits) or (step > 3 and not 2 * size < best):
                break
            best = size.max(enough).upper()
            scale = binary_exponent(size)
            change = inverse @ residual.scaled(-scale).floats()
            X = (X + kind.near(V @ (change / gaps), _VECTOR_BITS).scaled(scale)).mid()
            T = (T + kind.near(np.where(inside, change, 0)[columns], _VECTOR_BITS).scaled(scale)).mid()
        return X, T


def standard_form(pencil: Pencil) -> Array:
    """Return ``E^-1 F``, roughly, in doubles."""
    F = pencil.F.floats()
    return F if pencil.E is None else np.linalg.solve(pencil.E.floats(), F)


def _eigenpairs(standard: Array) -> tuple[Array, Array, Array, Array]:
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


def _residual_bits(F: Array, tolerances: Array) -> int:
    """Guess the bits of the residual that the least tolerance needs, in a fairly conditioned basis."""
    needed = np.log2(np.linalg.norm(F) * len(F) / tolerances.min()) + 12
    return int(np.clip(np.nan_to_num(needed), 64, 110))


def _residual(pencil: Pencil, X: Enclosure, T: Enclosure, bits: int) -> tuple[Enclosure, Enclosure]:
    """Enclose ``E X`` and ``F X - E X T``, leaving out the radius of the pencil."""
    image = X if pencil.E is None else pencil.E.times(X, bits)
    return image, pencil.F.times(X, bits) - image.times(T, bits)


def _widened(residual: Enclosure, pencil: Pencil, X: Enclosure) -> DoubleEnclosure:
    """Enclose the residuals of all members of the pencil."""
    return in_doubles(residual, pencil.radius * X.norm())


def _uncertain(block: Enclosure, errors: Array, coupling: Array) -> Pencil:
    """Widen a block by errors of its entries and of its row sums. No 2-norm exceeds the sum of all moduli."""
    return Pencil(block, None, arb(above(float(errors.sum() + coupling.sum()), errors.size + 2)))


def _with_columns(M: DoubleEnclosure, columns: Array, new: DoubleEnclosure) -> DoubleEnclosure:
    mid, rad = M.mid.astype(np.result_type(M.mid, new.mid)), M.rad.copy()
    mid[:, columns], rad[:, columns] = new.mid, new.rad
    return DoubleEnclosure(mid, rad)


def _paired(M: DoubleEnclosure, pairs: Array) -> DoubleEnclosure:
    """Turn the columns u, v at `pairs` into u + iv, u - iv."""
    if not len(pairs):
        return M
    mid, rad = M.mid.astype(complex), M.rad.copy()
    u, iv = M.mid[:, pairs], 1j * M.mid[:, pairs + 1]
    mid[:, pairs], mid[:, pairs + 1] = u + iv, u - iv
    rounding = UNIT * (modulus_above(u) + modulus_above(iv))
    rad[:, pairs] = rad[:, pairs + 1] = above(rad[:, pairs] + rad[:, pairs + 1] + rounding, 4)
    return DoubleEnclosure(mid, rad)


def _in_complex_basis(G: DoubleEnclosure, pairs: Array) -> DoubleEnclosure:
    """Return ``P^-1 G P``, where P pairs the columns. The inverse of a pair's block of P is half of P'."""
    if not len(pairs):
        return G
    halves = np.ones((len(G.mid), 1))
    halves[pairs] = halves[pairs + 1] = 0.5
    twice = _paired(_paired(G.H, pairs).H, pairs)
    return DoubleEnclosure(twice.mid * halves, above(twice.rad * halves))
