"""Polynomials of a Riccati pencil from residues modulo primes, where fractions would grow too long."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

from flint import fmpq, fmpq_mat, fmpz, nmod, nmod_mat, nmod_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.images import quotient_image
from ctrlalg.algebra.linear.matrices import Matrix, over_rationals
from ctrlalg.algebra.linear.matrix_algorithms import layers
from ctrlalg.algebra.modular.primes import enough_primes, first_prime
from ctrlalg.algebra.modular.remainders import from_residues
from ctrlalg.runtime.progress import track


def _parts(M: Matrix) -> list[fmpq_mat]:
    """The real part, and over the Gaussian rationals the imaginary part."""
    return layers(M.field, M.raw, *M.shape) if isinstance(M.field, NumberField) else [M.raw]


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
        images = _charpoly_images([quotient_image(top, bottom, p) for top, bottom in parts], p)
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
