"""Approximate linear algebra in double precision, on LAPACK."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from flint import arb
from scipy.linalg import lapack

from ctrlalg.numerics.approximate import schur
from ctrlalg.numerics.enclosures.digit_arithmetic import mirror, multiply
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure, largest_part, ldexp


class _Decomposed(NamedTuple):
    form: schur.Schur
    into_basis: Array  # It takes a right-hand side to the Schur basis.
    is_diagonal: bool


def schur_form(decomposed: object) -> schur.Schur | None:
    """Return the Schur form behind a decomposition, if it was made in doubles."""
    return decomposed.form if isinstance(decomposed, _Decomposed) else None


def _product(left: Array, right: Array, strips: int) -> Array:
    """Return the product. If it is Hermitian, 4 `strips` form one triangle only, in 5/8 of the work."""
    result = multiply(left, right, strips)
    if strips > 1:
        mirror(result, strips)
    return result


class DoublePrecision:
    """The `Approximator` of NumPy arrays."""

    bits = 53

    def __init__(self, enclosure_kind: type[Enclosure]) -> None:
        self.enclosure_kind = enclosure_kind

    def lower(self, matrix: Enclosure) -> Array:
        return matrix.floats()

    def lift(self, matrix: Array, bits: int) -> Enclosure:
        return self.enclosure_kind.near(matrix, bits)

    def identity(self, size: int) -> Array:
        return np.eye(size)

    def inverse(self, matrix: Array) -> Array:
        is_complex = matrix.dtype.kind == "c"
        getrf = lapack.zgetrf if is_complex else lapack.dgetrf
        getri = lapack.zgetri if is_complex else lapack.dgetri
        # The transposes are in LAPACK's column order, which saves two copies.
        factors, pivots, singular = getrf(matrix.T)
        if singular:
            raise Breakdown("a matrix is singular in doubles")
        return np.asarray(getri(factors, pivots, lwork=64 * len(matrix), overwrite_lu=1)[0].T)

    def cholesky(self, matrix: Array) -> Array:
        potrf = lapack.zpotrf if matrix.dtype.kind == "c" else lapack.dpotrf
        factor, failed = potrf(matrix, lower=1)
        if failed:
            # Rounding may have pushed a semidefinite matrix over the edge.
            shift = np.diag(matrix.diagonal() * (len(matrix) * 2.0**-50))
            factor, failed = potrf(matrix + shift, lower=1)
        if failed:
            raise Breakdown("a matrix is not positive definite in doubles")
        return np.asarray(factor)

    def log_norm(self, matrix: Array) -> float:
        flat = matrix.ravel(order="K")
        squares = float(np.vdot(flat, flat).real)
        if 1e-290 < squares < math.inf:
            return math.log2(squares) / 2
        largest = largest_part(matrix)
        if not math.isfinite(largest):
            raise Breakdown("an approximation overflowed")
        return math.log2(largest) if largest else -math.inf

    def scaled(self, matrix: Array, exponent: int) -> Array:
        return ldexp(matrix, exponent)

    def real_trace(self, matrix: Array) -> arb:
        return arb(float(matrix.trace().real))

    def decompose(self, F: Array, weight: Array | None, is_complex: bool) -> _Decomposed:
        diagonal = schur.diagonal_form(F, is_complex)
        form = diagonal or schur.schur(F, is_complex)
        into_basis = form.U.conj().T
        return _Decomposed(form, into_basis if weight is None else into_basis @ weight, diagonal is not None)

    def sylvester(self, F: _Decomposed, G: _Decomposed, hermitian: bool) -> Callable[[Array], Array]:
        (T, U), (S, V) = F.form, G.form
        strips = 4 if hermitian and len(T) >= 256 else 1

        def solve(C: Array) -> Array:
            Y = _product(multiply(F.into_basis, C, 1), G.into_basis.conj().T, strips)
            if F.is_diagonal and G.is_diagonal:
                Y /= T.diagonal()[:, None] + S.diagonal()
            elif hermitian:
                schur.solve_lyapunov(T, Y)
            else:
                schur.solve_sylvester(T, S, Y)
            return _product(multiply(U, Y, 1), V.conj().T, strips)

        return solve

    def triangular_bases(self, F: _Decomposed) -> Iterator[tuple[Array, Array]]:
        # Small blocks make the comparison bound sharp, small limits keep V well conditioned.
        form = schur.complex_form(F.form)
        yield schur.diagonalize(form, 1e3) or schur.block_diagonalize(form, 1e3)
        yield schur.diagonalize(form, 1e6) or schur.block_diagonalize(form, 1e6)
        yield schur.block_diagonalize(form, 8.0)
