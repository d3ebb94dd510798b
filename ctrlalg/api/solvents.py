"""The public functions that return every solvent of an equation."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Mapping
from concurrent.futures import Executor
from typing import get_args

from control.exception import ControlArgument, ControlDimension

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.api.solvent_sets import control_set, polynomial_set, riccati_set, scalar_set
from ctrlalg.equations.results.solvent_set import SolventSet
from ctrlalg.reading.checks import check_exact_size, check_method, check_shape, check_square
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.matrix_polynomials import check_side, read_matrix_coefficients
from ctrlalg.reading.operands import Operand
from ctrlalg.reading.polynomials import as_poly
from ctrlalg.reading.riccati_equation import RiccatiEquation, read_riccati
from ctrlalg.reading.types import MatrixLike, Reading, Side, SolventMethod
from ctrlalg.runtime.limits import DEGREE, EXACT_ORDER, PARAMETRIC_ORDER
from ctrlalg.runtime.tasks import check_executor

METHODS = get_args(SolventMethod)


def care_solvents(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    *,
    real: bool = False,
    symmetric: bool = False,
    method: SolventMethod = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> SolventSet:
    """Every solution of the continuous-time algebraic Riccati equation, symmetric or not.

    ``A'XE + E'XA - (E'XB + S) R^-1 (B'XE + S') + Q = 0``

    Parameters
    ----------
    A, B, Q, R, S, E : array_like
        As in ``control.care``. R and E default to the identity and must be nonsingular. With parameters
        the solvents are formulas, and the set has ``conditions``.
    real : bool
        Keep only the real solvents.
    symmetric : bool
        Keep only those with X = X^T; for complex data, the Hermitian ones.
    method : {"exact", "elimination"}
        Compute each isolated solvent from eigenvectors, or by Cayley-Hamilton elimination.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.
    executor : concurrent.futures.Executor, optional
        Runs the enumeration of the isolated solvents, when they are counted or iterated.

    Returns
    -------
    SolventSet
        Of `RiccatiSolution` objects, the stabilizing one first.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> solvents = ca.care_solvents([[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 1]])
    >>> len(solvents), solvents[0].is_stabilizing
    (6, True)
    >>> solvents.minimal.to_sympy()
    Matrix([
    [-sqrt(3),        1],
    [       1, -sqrt(3)]])
    """
    return _control(read_riccati(False, A, B, Q, R, S, E, floats=floats), real, symmetric, method, executor)


def dare_solvents(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    *,
    real: bool = False,
    symmetric: bool = False,
    method: SolventMethod = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> SolventSet:
    """Every solution of the discrete-time algebraic Riccati equation with R + B'XB invertible.

    ``A'XA - E'XE - (A'XB + S) (R + B'XB)^-1 (B'XA + S') + Q = 0``

    Parameters
    ----------
    A, B, Q, R, S, E : array_like
        As in ``control.dare``. A and R may be singular; E must not be.
    real, symmetric, method, floats, executor
        As in `care_solvents`.

    Returns
    -------
    SolventSet
        Of `RiccatiSolution` objects, the stabilizing one first.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> [X.to_sympy()[0] for X in ca.dare_solvents(1, 1, 1, 1)]
    [1/2 + sqrt(5)/2, 1/2 - sqrt(5)/2]
    """
    return _control(read_riccati(True, A, B, Q, R, S, E, floats=floats), real, symmetric, method, executor)


def riccati_solvents(
    E: MatrixLike,
    D: MatrixLike,
    F: MatrixLike,
    G: MatrixLike,
    *,
    real: bool = False,
    method: SolventMethod = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> SolventSet:
    """Every solution of the general algebraic Riccati equation.

    ``XEX + DX + XF + G = 0``

    Parameters
    ----------
    E, D, F, G : array_like
        X has the shape of G, which may be rectangular. E may be singular.
    real, method, floats, executor
        As in `care_solvents`.

    Returns
    -------
    SolventSet

    Examples
    --------
    >>> import ctrlalg as ca
    >>> solvents = ca.riccati_solvents([[1, 0]], [[0, 0], [0, 3]], 0, [[-1], [-4]])
    >>> [list(X.to_sympy()) for X in solvents]
    [[-1, 2], [1, 1]]
    """
    read = {name: read_matrix(M, name, floats) for name, M in zip("EDFG", (E, D, F, G))}
    rows, columns = check_square(read["D"], "D"), check_square(read["F"], "F")
    read |= {"E": oriented(read["E"], columns, rows), "G": oriented(read["G"], rows, columns)}
    check_shape(read["E"], "E", columns, rows)
    check_shape(read["G"], "G", rows, columns)
    _check(read, rows + columns, method, executor)
    return riccati_set(read, bool(real), method, executor)


def polynomial_solvents(
    coefficients: Collection[object],
    side: Side = "right",
    *,
    real: bool = False,
    method: SolventMethod = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> SolventSet:
    """Every solvent of a matrix polynomial.

    ``A0 X^m + A1 X^(m-1) + ... + Am = 0``, or ``X^m A0 + ... + Am = 0`` on the left

    Parameters
    ----------
    coefficients : sequence of array_like
        ``[A0, ..., Am]``, of one shape. They may be singular or rectangular.
    side : {"right", "left"}
        The side of the coefficients on which X stands.
    real, method, floats, executor
        As in `care_solvents`.

    Returns
    -------
    SolventSet

    Examples
    --------
    >>> import ctrlalg as ca
    >>> solvents = ca.polynomial_solvents([[[1, 0], [0, 1]], [[-1, -6], [2, -9]], [[0, 12], [-2, 14]]])
    >>> len(solvents), [[1, 0], [0, 2]] in solvents
    (5, True)
    """
    check_side(side)
    read = read_matrix_coefficients(coefficients, floats)
    if not read:
        raise ControlDimension("coefficients is empty; give [A0, ..., Am], highest power first")
    rows, columns = read["A0"].shape
    n = columns if side == "right" else rows
    _check(read, (len(read) - 1) * n, method, executor)
    return polynomial_set(read, side == "left", bool(real), method, executor)


def scalar_polynomial_solvents(
    coefficients: MatrixLike,
    B: MatrixLike,
    *,
    real: bool = False,
    method: SolventMethod = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> SolventSet:
    """Every solution of a polynomial equation with scalar coefficients.

    ``a0 X^m + a1 X^(m-1) + ... + am I = B``

    Parameters
    ----------
    coefficients : sequence of numbers
        ``[a0, ..., am]``.
    B : array_like
        Square; it may be singular or derogatory.
    real, method, floats, executor
        As in `care_solvents`.

    Returns
    -------
    SolventSet

    Examples
    --------
    >>> import ctrlalg as ca
    >>> solvents = ca.scalar_polynomial_solvents([1, 1, 0], [[2, 2, 2]] * 3)
    >>> len(solvents.isolated), solvents.dimension
    (4, 2)
    >>> [[0, 1, 1], [1, 0, 1], [1, 1, 0]] in solvents
    True
    """
    read = {
        "coefficients": read_matrix(coefficients, "coefficients", floats),
        "B": read_matrix(B, "B", floats),
    }
    if 1 not in read["coefficients"].shape:
        raise ControlDimension(
            "coefficients must be a list of numbers [a0, ..., am]; for matrices use polynomial_solvents"
        )
    degree = max(read["coefficients"].shape) - 1
    DEGREE.check(degree, "coefficients")
    _check(read, degree * check_square(read["B"], "B"), method, executor)
    return scalar_set(as_poly(read["coefficients"]), read, bool(real), method, executor)


def matrix_roots(
    B: MatrixLike,
    p: int = 2,
    *,
    real: bool = False,
    method: SolventMethod = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> SolventSet:
    """Every p-th root of a matrix.

    ``X^p = B``

    Parameters
    ----------
    B : array_like
        Square; it may be singular or derogatory, and may have no root at all.
    p : int
        At least 1.
    real, method, floats, executor
        As in `care_solvents`.

    Returns
    -------
    SolventSet

    Examples
    --------
    >>> import ctrlalg as ca
    >>> len(ca.matrix_roots([[-2, 6], [-3, 7]])), len(ca.matrix_roots([[0, 1], [0, 0]]))
    (4, 0)
    """
    if isinstance(p, bool) or not isinstance(p, numbers.Integral) or p < 1:
        raise ControlArgument(f"p must be a positive integer, not {p!r}")
    DEGREE.check(int(p), "p")
    read = {"B": read_matrix(B, "B", floats)}
    _check(read, int(p) * check_square(read["B"], "B"), method, executor)
    return scalar_set(Poly(QQ, [0] * int(p) + [1]), read, bool(real), method, executor)


def _check(read: Mapping[str, Operand | None], order: int, method: str, executor: Executor | None) -> None:
    """Check the options, and that the data are not too large.

    `order` is that of the linearization: the matrix whose invariant subspaces give the solvents.
    """
    check_method(method, METHODS)
    check_executor(executor)
    if any(M is not None and M.is_symbolic for M in read.values()):
        PARAMETRIC_ORDER.check(order)
    EXACT_ORDER.check(order, "the linearization")
    check_exact_size(*read.values())


def _control(
    equation: RiccatiEquation, real: bool, symmetric: bool, method: str, executor: Executor | None
) -> SolventSet:
    _check({name: getattr(equation, name) for name in "ABQRSE"}, 2 * equation.A.shape[0], method, executor)
    return control_set(equation, bool(real), bool(symmetric), method, executor)
