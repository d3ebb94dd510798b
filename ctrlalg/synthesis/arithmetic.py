"""Moving matrices between exact numbers, long floating-point numbers and doubles. Nothing here is proved."""

from __future__ import annotations

import numpy as np
from flint import arb_mat, ctx, fmpq, fmpq_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.numerics.approximate.multiprecision import Floating, Multiprecision
from ctrlalg.numerics.enclosures.in_arb import to_array, to_flint
from ctrlalg.numerics.enclosures.interface import Array, Breakdown
from ctrlalg.systems.realization import Realization

# The precision of the formulas for a controller, and of a search that doubles cannot do.
LONG_BITS = 256


def rational(x: float) -> fmpq:
    """The binary value of a double."""
    return fmpq(*x.as_integer_ratio())


def long(M: Matrix | Array | Floating) -> Floating:
    """The matrix at FLINT's present precision."""
    if isinstance(M, Matrix):
        return Floating(arb_mat(M.raw) if M.field is QQ else M.balls(ctx.prec).real)
    return M if isinstance(M, Floating) else Floating(to_flint(M))


def doubles(M: Matrix | Floating) -> Array:
    """The matrix in doubles. Raises `Breakdown` beyond their range."""
    array = to_array(long(M).matrix)
    if not np.isfinite(array).all():
        raise Breakdown("a matrix is beyond the range of doubles")
    return array


def exact(M: Floating) -> Matrix:
    rows, columns = M.matrix.nrows(), M.matrix.ncols()
    return Matrix.from_flint(fmpq_mat(rows, columns, [dyadic(x) for x in M.matrix.entries()]))


def exact_system(A: Floating, B: Floating, C: Floating, D: Floating) -> Realization:
    return Realization.of_matrices(exact(A), exact(B), exact(C), exact(D))


def identity(size: int) -> Floating:
    return Multiprecision(ctx.prec).identity(size)


def inverse(M: Floating) -> Floating:
    """Raises `Breakdown` if the matrix looks singular."""
    return Multiprecision(ctx.prec).inverse(M) if len(M) else M


def spectral_norm(M: Array) -> float:
    return float(np.linalg.norm(M, 2)) if M.size else 0.0
