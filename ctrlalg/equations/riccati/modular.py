"""Exact results from arithmetic modulo primes, for data whose fractions would grow too long."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count
from math import gcd, isqrt, prod
from typing import Any

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat, fmpz_poly, nmod, nmod_mat

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.matrix_algorithms import in_coordinates, layers
from ctrlalg.algebra.number_fields import NumberField
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.runtime.progress import track

_PRIME_BITS = 62


@cache
def _prime_below(bound: int) -> int:
    return next(p for p in count(bound - 4, -4) if fmpz(p).is_prime())


def primes() -> Iterator[int]:
    """Primes just below 2^62 that are 1 modulo 4, so that -1 has a square root."""
    p = 2**_PRIME_BITS + 1
    while True:
        yield (p := _prime_below(p))


def _parts(M: Matrix) -> list[fmpq_mat]:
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
    scale, bound = fmpq(1), fmpz(1)
    for rows in zip(*(part.tolist() for part in (*_parts(M - N * shift), *_parts(N)))):
        row, denominator = fmpq_mat([[x for part in rows for x in part]]).numer_denom()
        scale *= denominator
        bound *= (2 * (row * row.transpose())[0, 0]).isqrt() + 1  # |u| + |v| <= sqrt(2 (|u|^2 + |v|^2))
    leading = scale**W.field.degree * prod(over_rationals(block).det() for block in blocks)
    # Over Q(i) the multiplier is the norm of the leading coefficient, so it brings the conjugate along.
    bound, multiplier = bound**W.field.degree, leading.p
    parts = [part.numer_denom() for part in _parts(W)]
    results, modulus = [fmpz_poly() for _ in parts], fmpz(1)
    for p in track(primes(), bound.bit_length() // _PRIME_BITS + 1, "characteristic polynomial"):
        if any(denominator % p == 0 for _, denominator in parts):
            continue
        images = _charpoly_images([nmod_mat(top, p) * (1 / nmod(bottom, p)) for top, bottom in parts], p)
        inverse = 1 / nmod(modulus, p)
        for k, image in enumerate(images):
            step = (image * nmod(multiplier, p) - type(image)(results[k], p)) * inverse
            results[k] += fmpz_poly([int(c) - p * (int(c) > p // 2) for c in step.coeffs()]) * modulus
        modulus *= p
        if modulus > 2 * bound:
            break
    coordinates = [[fmpq(f[k], multiplier) for f in results] for k in range(W.shape[0] + 1)]
    field = W.field
    return Poly(
        field, (field.from_coordinates(c) if isinstance(field, NumberField) else c[0] for c in coordinates)
    )


def _charpoly_images(parts: list[nmod_mat], p: int) -> list[Any]:
    if len(parts) == 1:
        return [parts[0].charpoly()]
    i = nmod(-1, p).sqrt()
    plus, minus = ((parts[0] + parts[1] * root).charpoly() for root in (i, -i))
    return [(plus + minus) * (1 / nmod(2, p)), (plus - minus) * (1 / (2 * i))]


def excess_degree(W: Matrix) -> int:
    """An upper bound on the order of W less the degree of its minimal polynomial."""
    if W.field is not QQ:
        return W.shape[0]
    return W.shape[0] - int(nmod_mat(W.raw.numer_denom()[0], next(primes())).minpoly().degree())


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
    n, best = A.nrows(), None
    for p in track(primes(), None, "hidden modes"):
        try:
            dynamics = nmod_mat(A, p) if E is None else nmod_mat(E, p).solve(nmod_mat(A, p))
        except ZeroDivisionError:
            continue
        rows = _observable_rows(dynamics, nmod_mat(C, p))
        if len(rows) == n:
            return fmpq_mat(n, 0)
        row_of = {next(j for j, x in enumerate(row) if x): row for row in rows}
        free = [j for j in range(n) if j not in row_of]
        image = [-int(row_of[i][j]) % p if i in row_of else int(i == j) for i in range(n) for j in free]
        # An unlucky prime loses rank, or moves a pivot to the right.
        profile = len(free), list(row_of)
        if best is None or profile < best:
            best, residues, modulus, used = profile, [0] * len(image), 1, 0
        elif profile > best:
            continue
        inverse = pow(modulus, -1, p)
        residues = [r + (x - r) * inverse % p * modulus for r, x in zip(residues, image)]
        modulus, used = modulus * p, used + 1
        fractions = None if used & (used - 1) else _reconstruct(residues, modulus)
        if fractions is not None:
            N = fmpq_mat(n, len(free), fractions)
            images = [row for M in (A * N, N if E is None else E * N) for row in M.transpose().tolist()]
            if not any((C * N).entries()) and fmpq_mat(images).rank() == len(free):
                return N
    raise AssertionError("there are more primes than any input can use")


def _observable_rows(A: nmod_mat, C: nmod_mat) -> list[list[nmod]]:
    """The echelon rows that span C, CA, CA^2, ..., by doubling the power of A."""
    reduced, rank = C.rref()
    while True:
        rows = reduced.tolist()[:rank]
        if rank in (0, A.nrows()):
            return rows
        reduced, larger = nmod_mat(rows + (nmod_mat(rows, A.modulus()) * A).tolist(), A.modulus()).rref()
        if larger == rank:
            return rows
        A, rank = A * A, larger


def _reconstruct(residues: list[int], modulus: int) -> list[fmpq] | None:
    """Short fractions with these residues (Wang's algorithm), or None."""
    limit, denominator, fractions = isqrt(modulus // 2), 1, []
    for residue in residues:
        (old, old_factor), (new, factor) = (modulus, 0), (residue * denominator % modulus, 1)
        while new > limit:
            quotient = old // new
            old, old_factor, new, factor = new, factor, old - quotient * new, old_factor - quotient * factor
        denominator *= factor
        if abs(denominator) > limit or gcd(denominator, modulus) != 1:
            return None
        fractions.append(fmpq(new, denominator))
    return fractions
