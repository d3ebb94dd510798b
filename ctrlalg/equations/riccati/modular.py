"""Exact results from arithmetic modulo primes, for data whose fractions would grow too long."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat, nmod, nmod_mat, nmod_poly

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.matrix_algorithms import in_coordinates, kernel_entries, layers, pivot_columns
from ctrlalg.algebra.modular.images import quotient_image
from ctrlalg.algebra.modular.primes import enough_primes, first_prime, primes
from ctrlalg.algebra.modular.remainders import from_residues, short_fractions
from ctrlalg.algebra.number_fields import NumberField
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.runtime.progress import track


def _parts(M: Matrix) -> list[fmpq_mat]:
    """The real part, and over the Gaussian rationals the imaginary part."""
    return layers(M.field, M.raw, *M.shape) if isinstance(M.field, NumberField) else [M.raw]


def over_rationals(M: Matrix) -> fmpq_mat:
    """The rational matrix of the same map, in coordinates: one block for each entry of a number field."""
    return in_coordinates(M.field, M.rows()) if isinstance(M.field, NumberField) else M.raw


def pencil_charpoly(W: Matrix, M: Matrix, N: Matrix, shift: int, blocks: Sequence[Matrix]) -> Poly:
    """det(xI - W) over the rationals or Gaussian rationals, for a W that comes from a pencil.

    Its product with the determinants of `blocks` must be det(M - (shift + x)N), up to the sign and
    the order of the coefficients. That has far shorter coefficients than the entries of W suggest,
    and Hadamard's inequality on the unit circle bounds them, by Cauchy's estimate.
    """
    field = W.field
    scale, bound = _coefficient_bound(M - N * shift, N)
    # Over Q(i) the multiplier is the norm of the leading coefficient, so it brings the conjugate along.
    multiplier = (scale**field.degree * prod(over_rationals(block).det() for block in blocks)).p
    parts = [part.numer_denom() for part in _parts(W)]
    moduli = enough_primes(bound**field.degree, [denominator for _, denominator in parts])
    residues = []
    for p in track(moduli, len(moduli), "characteristic polynomial"):
        images = _charpoly_images([quotient_image(*part, p) for part in parts], p)
        scaled = [image * nmod(multiplier, p) for image in images]
        residues.append([int(f[k]) for k in range(W.shape[0] + 1) for f in scaled])
    coordinates = [fmpq(c, multiplier) for c in from_residues(moduli, residues)]
    if not isinstance(field, NumberField):
        return Poly(field, coordinates)
    pairs = zip(coordinates[::2], coordinates[1::2])
    return Poly(field, (field.from_coordinates([real, imaginary]) for real, imaginary in pairs))


def _coefficient_bound(M: Matrix, N: Matrix) -> tuple[fmpq, fmpz]:
    """A scale that makes the coefficients of det(M - xN) integers, and a bound on their moduli then."""
    scale, bound = fmpq(1), fmpz(1)
    tables = [part.tolist() for part in (*_parts(M), *_parts(N))]
    for rows in zip(*tables):
        row, denominator = fmpq_mat([[x for part in rows for x in part]]).numer_denom()
        scale *= denominator
        squares = (row * row.transpose())[0, 0]
        # On the unit circle the row u - xv is no longer than |u| + |v| <= sqrt(2 (|u|^2 + |v|^2)).
        bound *= (2 * squares).isqrt() + 1
    return scale, bound


def _charpoly_images(parts: list[nmod_mat], p: int) -> list[nmod_poly]:
    """The real part of the characteristic polynomial, and for two `parts` its imaginary part too."""
    if len(parts) == 1:
        return [parts[0].charpoly()]
    real, imaginary = parts
    i = nmod(-1, p).sqrt()
    plus = (real + imaginary * i).charpoly()
    minus = (real - imaginary * i).charpoly()
    return [(plus + minus) * (1 / nmod(2, p)), (plus - minus) * (1 / (2 * i))]


def excess_degree(W: Matrix) -> int:
    """An upper bound on the order of W less the degree of its minimal polynomial."""
    if W.field is not QQ:
        return W.shape[0]
    # The degree of the minimal polynomial can only drop modulo a prime.
    numerators, _ = W.raw.numer_denom()
    return W.shape[0] - int(nmod_mat(numerators, first_prime()).minpoly().degree())


def unobservable_subspace(A: Matrix, C: Matrix, E: Matrix | None = None) -> Matrix:
    """A basis, as columns, of the largest subspace that E^-1 A keeps and C annihilates.

    The powers of A have long entries while this basis seldom has, so for numeric data it is
    reconstructed from residues and then checked. No rank modulo a prime exceeds the true one, so
    an invariant subspace in the kernel of C that has the modular dimension is the largest.
    """
    field = A.field
    if field.symbols:
        A, rows, rank = A if E is None else E.solve(A), C, -1
        while rank < rows.shape[0]:
            rank = (rows := rows.T.column_space().T).shape[0]
            rows = Matrix.block([[rows], [rows @ A]]).T.column_space().T if rank else rows
        return rows.nullspace()
    given = [A, C.over(field)] if E is None else [A, C.over(field), E]
    basis = _rational_unobservable(*(over_rationals(M).numer_denom()[0] for M in given))
    if not isinstance(field, NumberField):
        return Matrix.from_flint(basis)
    # The free coordinates come in whole blocks, and the first of a block is the number 1.
    d, n, columns = field.degree, A.shape[0], basis.transpose().tolist()[:: field.degree]
    entries = (field.from_coordinates(column[i * d : (i + 1) * d]) for i in range(n) for column in columns)
    return Matrix.from_entries(field, n, len(columns), entries)


def _rational_unobservable(A: fmpz_mat, C: fmpz_mat, E: fmpz_mat | None = None) -> fmpq_mat:
    n = A.nrows()
    best: tuple[int, list[int]] | None = None
    moduli: list[int] = []
    residues: list[list[int]] = []
    for p in track(primes(), None, "hidden modes"):
        try:
            dynamics = nmod_mat(A, p) if E is None else nmod_mat(E, p).solve(nmod_mat(A, p))
        except ZeroDivisionError:
            continue
        rows = _observable_rows(dynamics, nmod_mat(C, p))
        if len(rows) == n:
            return fmpq_mat(n, 0)
        pivots, dimension = pivot_columns(rows), n - len(rows)
        # An unlucky prime loses rank, or moves a pivot to the right.
        profile = dimension, pivots
        if best is None or profile < best:
            best, moduli, residues = profile, [], []
        elif profile > best:
            continue
        moduli.append(p)
        residues.append([int(x) for x in kernel_entries(rows, pivots, n)])
        if len(moduli).bit_count() > 1:
            continue  # Try to reconstruct only when the number of primes has doubled.
        fractions = short_fractions([int(x) for x in from_residues(moduli, residues)], prod(moduli))
        if fractions is not None:
            N = fmpq_mat(n, dimension, fractions)
            if _is_hidden(N, A, C, E):
                return N
    raise AssertionError("there are more primes than any input can use")


def _is_hidden(N: fmpq_mat, A: fmpz_mat, C: fmpz_mat, E: fmpz_mat | None) -> bool:
    """Whether C annihilates the independent columns of N, and E^-1 A keeps their span."""
    if any((C * N).entries()):
        return False
    EN = N if E is None else E * N
    both = (A * N).transpose().tolist() + EN.transpose().tolist()
    return fmpq_mat(both).rank() == N.ncols()


def _observable_rows(A: nmod_mat, C: nmod_mat) -> list[list[nmod]]:
    """The echelon rows that span C, CA, CA^2, ..., by doubling the power of A."""
    p = A.modulus()
    reduced, rank = C.rref()
    while True:
        rows = reduced.tolist()[:rank]
        if rank in (0, A.nrows()):
            return rows
        moved = (nmod_mat(rows, p) * A).tolist()
        reduced, larger = nmod_mat(rows + moved, p).rref()
        if larger == rank:
            return rows
        A, rank = A * A, larger
