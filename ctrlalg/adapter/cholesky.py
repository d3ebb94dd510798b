"""The correctly rounded Cholesky factor of a Gramian, also a singular one."""

from collections.abc import Iterable

import numpy as np
from flint import acb, acb_mat

from ctrlalg.algebra.balls import adjoint, round_balls
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.krylov import independent_states, is_observable_modulo_a_prime
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Operand, Product
from ctrlalg.runtime.precision import precision, rising_precision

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
        if rows is None:
            if bits == _FIRST_BITS:
                assert isinstance(equation.C, Product)
                pivots = _independent_states(equation.A, equation.C.parts[0])
            continue
        rounded = round_balls(rows if equation.is_complex else rows.real)
        if rounded is not None:
            R = np.zeros((n, n), dtype=rounded.dtype)
            R[pivots] = rounded
            return R
    return np.zeros((n, n))


def _independent_states(A: Operand, F: Operand) -> list[int]:
    """The rows of W that do not depend on earlier ones: W has the range of [F, AF, A^2 F, ...]."""
    is_rational = A.exact.field is QQ and F.exact.field is QQ
    if is_rational and is_observable_modulo_a_prime(A.exact.T, F.exact.T):
        return list(range(A.shape[0]))
    check_exact_size(A)
    return independent_states(A.exact, F.exact)


def _take(table: list[list[acb]], rows: Iterable[int], columns: Iterable[int]) -> acb_mat:
    columns = list(columns)
    return acb_mat([[table[i][j] for j in columns] for i in rows])


def _factor_rows(W: acb_mat, pivots: list[int]) -> acb_mat | None:
    """The nonzero rows of R, or None if the balls are too wide to prove the pivots positive."""
    table, n = W.tolist(), W.nrows()
    R = _cholesky(_take(table, pivots, pivots))
    if R is None or len(pivots) == n:
        return R
    rows = adjoint(R).solve(_take(table, pivots, range(n)), nonstop=True).tolist()
    return acb_mat([[0] * i + row[i:] for i, row in zip(pivots, rows)])


def _cholesky(W: acb_mat) -> acb_mat | None:
    """The factor, by halves, so that Arb's matrix products do the work. None if a pivot may be zero."""
    n = W.nrows()
    if n == 1:
        return acb_mat([[W[0, 0].real.sqrt()]]) if W[0, 0].real > 0 else None
    table = W.tolist()
    top, bottom = range(n // 2), range(n // 2, n)
    first = _cholesky(_take(table, top, top))
    if first is None:
        return None
    corner = adjoint(first).solve(_take(table, top, bottom), nonstop=True)
    last = _cholesky(_take(table, bottom, bottom) - adjoint(corner) * corner)
    if last is None:
        return None
    upper = [left + right for left, right in zip(first.tolist(), corner.tolist())]
    return acb_mat(upper + [[0] * len(top) + row for row in last.tolist()])
