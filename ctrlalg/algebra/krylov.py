"""Krylov sequences V, AV, A^2 V, ... and what they span."""

from __future__ import annotations

from itertools import accumulate

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.polynomials import Poly


def krylov(A: Matrix, V: Matrix, count: int) -> list[Matrix]:
    """V, AV, ..., A^(count-1) V."""
    return list(accumulate(range(count - 1), lambda W, _: A @ W, initial=V))


def minimal_polynomial(A: Matrix, characteristic: Poly | None = None) -> Poly:
    """The monic polynomial of least degree that is zero at A."""
    characteristic = characteristic or A.charpoly()
    if characteristic.gcd(characteristic.derivative()).degree == 0:
        return characteristic
    if A.field is QQ:
        return Poly.from_flint(A.raw.minpoly())
    n = A.shape[0]
    powers = krylov(A, Matrix.identity(A.field, n), n + 1)
    relations = Matrix.from_rows(A.field, [M.entries() for M in powers]).T.nullspace()
    return Poly(A.field, relations.T.rows()[0])
