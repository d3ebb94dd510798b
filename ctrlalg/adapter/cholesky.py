"""The correctly rounded Cholesky factor of a Gramian, also a singular one."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import acb_mat

from ctrlalg.algebra.balls import round_balls
from ctrlalg.algebra.fields import QQ, PrimeField
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Operand
from ctrlalg.runtime.precision import precision, rising_precision

_PRIME = 2**61 - 1
_FIRST_BITS = 192


def gramian_factor(equation: LinearEquation, W: MatrixValue) -> np.ndarray:
    """The upper triangular R with R'R = W, for the Gramian W of a stable equation with C = F F'."""
    n = W.shape[0]
    pivots = list(range(n))
    for bits in rising_precision("the Cholesky factor of a Gramian", _FIRST_BITS):
        if not pivots:
            break
        balls = W.balls(bits)
        with precision(bits):
            rows = _factor_rows(balls, pivots)
        rounded = None if rows is None else round_balls(rows if equation.is_complex else rows.real)
        if rounded is not None:
            R = np.zeros((n, n), dtype=rounded.dtype)
            R[pivots] = rounded
            return R
        if rows is None and bits == _FIRST_BITS:
            pivots = _independent_states(equation.A, equation.C.parts[0])  # type: ignore[attr-defined]
    return np.zeros((n, n))


def _independent_states(A: Operand, F: Operand) -> list[int]:
    """The rows of W that do not depend on earlier ones: W has the range of [F, AF, A^2 F, ...]."""
    n = A.shape[0]
    if A.exact.field is QQ and F.exact.field is QQ:
        field = PrimeField(_PRIME)
        # Denominators of floats are products of 2 and 5. A rank can only drop modulo a prime.
        if len(_krylov_pivots(A.exact.over(field), F.exact.over(field))) == n:
            return list(range(n))
    check_exact_size(A)
    return _krylov_pivots(A.exact, F.exact)


def _krylov_pivots(A: Matrix, F: Matrix) -> list[int]:
    span, power = F, A
    while True:
        larger = Matrix.block([[span, power @ span]])
        if larger.rank() == span.rank():
            return span.T.rref()[1]
        span, power = larger.take(columns=larger.rref()[1]), power @ power


def _take(table: list[list[Any]], rows: Iterable[int], columns: Iterable[int]) -> acb_mat:
    columns = list(columns)
    return acb_mat([[table[i][j] for j in columns] for i in rows])


def _factor_rows(W: acb_mat, pivots: list[int]) -> acb_mat | None:
    """The nonzero rows of R, or None if the balls are too wide to prove the pivots positive."""
    table, n = W.tolist(), W.nrows()
    R = _cholesky(_take(table, pivots, pivots))
    if R is None or len(pivots) == n:
        return R
    rows = R.conjugate().transpose().solve(_take(table, pivots, range(n)), nonstop=True).tolist()
    return acb_mat([[0] * i + row[i:] for i, row in zip(pivots, rows)])


def _cholesky(W: acb_mat) -> acb_mat | None:
    n = W.nrows()
    if n == 1:
        return acb_mat([[W[0, 0].real.sqrt()]]) if W[0, 0].real > 0 else None
    table, top, bottom = W.tolist(), range(n // 2), range(n // 2, n)
    first = _cholesky(_take(table, top, top))
    if first is None:
        return None
    corner = first.conjugate().transpose().solve(_take(table, top, bottom), nonstop=True)
    last = _cholesky(_take(table, bottom, bottom) - corner.conjugate().transpose() * corner)
    if last is None:
        return None
    upper = [left + right for left, right in zip(first.tolist(), corner.tolist())]
    return acb_mat(upper + [[0] * len(top) + row for row in last.tolist()])
