"""The public functions that return every solvent of an equation."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Mapping
from concurrent.futures import Executor
from typing import get_args

from control.exception import ControlArgument, ControlDimension

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.api.solvent_sets import control_set, polynomial_set, riccati_set, scalar_set
from ctrlalg.equations.results.solvent_set import SolventSet
from ctrlalg.reading.checks import check_exact_size, check_method, check_square
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.matrix_polynomials import check_side, read_matrix_coefficients
from ctrlalg.reading.operands import Operand
from ctrlalg.reading.polynomials import as_poly
from ctrlalg.reading.riccati_equation import RiccatiEquation, read_nonsymmetric_riccati, read_riccati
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
    """Find every solution of a continuous-time algebraic Riccati equation, symmetric or not.

    With ``'`` for the conjugate transpose, the equation and the gain are::

        A'XE + E'XA - (E'XB + S) K + Q = 0,    K = R^-1 (B'XE + S')

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. Entries may be numbers, or SymPy expressions in parameters.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight on the states.
    R : (m, m) array_like, optional
        The symmetric weight on the inputs, which must be nonsingular. The default is the identity.
    S : (n, m) array_like, optional
        The cross weight. The default is zero.
    E : (n, n) array_like, optional
        The nonsingular descriptor matrix. The default is the identity.
    real : bool, optional
        Keep only the real solutions.
    symmetric : bool, optional
        Keep only the symmetric solutions; for complex data, the Hermitian ones.
    method : {"exact", "elimination"}, optional
        Compute each isolated solvent from eigenvectors, or by Cayley-Hamilton elimination.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the enumeration of the isolated solvents in parallel, when they are counted or iterated.

    Returns
    -------
    SolventSet
        The isolated solvents and the families, with a proof that none is missing. With parameters the
        solvents are formulas, and the set has ``conditions``. Each solvent is a `RiccatiSolution`, and
        the stabilizing one comes first.

    Raises
    ------
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open, or on an identity
        between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    See Also
    --------
    care_solution : The stabilizing solution alone.
    dare_solvents : The discrete-time equation.
    iterate_care : One solution of a large equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A, B = np.array([[0.0, 1.0], [0.0, 0.0]]), np.array([[0.0], [1.0]])
    >>> solvents = ca.care_solvents(A, B, np.eye(2))
    >>> len(solvents), solvents[0].is_stabilizing
    (6, True)
    >>> solvents.minimal.to_sympy()
    Matrix([
    [-sqrt(3),        1],
    [       1, -sqrt(3)]])
    """
    equation = read_riccati(False, A, B, Q, R, S, E, floats=floats)
    return _control_solvents(equation, real, symmetric, method, executor)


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
    """Find every solution of a discrete-time algebraic Riccati equation, symmetric or not.

    With ``'`` for the conjugate transpose, the equation and the gain are::

        A'XA - E'XE - (A'XB + S) K + Q = 0,    K = (R + B'XB)^-1 (B'XA + S')

    Only an X for which R + B'XB is invertible counts as a solution.

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It may be singular. Entries may be numbers, or SymPy expressions in parameters.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight on the states.
    R : (m, m) array_like, optional
        The symmetric weight on the inputs, which may be singular. The default is the identity.
    S : (n, m) array_like, optional
        The cross weight. The default is zero.
    E : (n, n) array_like, optional
        The nonsingular descriptor matrix. The default is the identity.
    real : bool, optional
        Keep only the real solutions.
    symmetric : bool, optional
        Keep only the symmetric solutions; for complex data, the Hermitian ones.
    method : {"exact", "elimination"}, optional
        Compute each isolated solvent from eigenvectors, or by Cayley-Hamilton elimination.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the enumeration of the isolated solvents in parallel, when they are counted or iterated.

    Returns
    -------
    SolventSet
        The isolated solvents and the families, with a proof that none is missing. With parameters the
        solvents are formulas, and the set has ``conditions``. Each solvent is a `RiccatiSolution`, and
        the stabilizing one comes first.

    Raises
    ------
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open, or on an identity
        between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    See Also
    --------
    dare_solution : The stabilizing solution alone.
    care_solvents : The continuous-time equation.
    iterate_dare : One solution of a large equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = B = Q = np.array([[1.0]])
    >>> [X.to_sympy()[0] for X in ca.dare_solvents(A, B, Q)]
    [1/2 + sqrt(5)/2, 1/2 - sqrt(5)/2]
    """
    equation = read_riccati(True, A, B, Q, R, S, E, floats=floats)
    return _control_solvents(equation, real, symmetric, method, executor)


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
    """Find every solution of a nonsymmetric algebraic Riccati equation.

    The unknown X may be rectangular::

        X E X + D X + X F + G = 0

    Parameters
    ----------
    E : (n, m) array_like
        The coefficient of the quadratic term. It may be singular.
    D : (m, m) array_like
        The coefficient on the left of X.
    F : (n, n) array_like
        The coefficient on the right of X.
    G : (m, n) array_like
        The constant term. X has its shape.
    real : bool, optional
        Keep only the real solutions.
    method : {"exact", "elimination"}, optional
        Compute each isolated solvent from eigenvectors, or by Cayley-Hamilton elimination.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the enumeration of the isolated solvents in parallel, when they are counted or iterated.

    Returns
    -------
    SolventSet
        The isolated solvents and the families, with a proof that none is missing. With parameters the
        solvents are formulas, and the set has ``conditions``.

    Raises
    ------
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open, or on an identity
        between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape or is not finite, or an option is unknown.

    See Also
    --------
    care_solvents : The equation of optimal control.
    iterate_riccati : One solution of a large equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> E, D = np.array([[1.0, 0.0]]), np.diag([0.0, 3.0])
    >>> F, G = np.zeros((1, 1)), np.array([[-1.0], [-4.0]])
    >>> [np.asarray(X).ravel() for X in ca.riccati_solvents(E, D, F, G)]
    [array([-1.,  2.]), array([1., 1.])]
    """
    read = read_nonsymmetric_riccati(E, D, F, G, floats)
    rows, columns = read["G"].shape
    _check_options_and_size(read, rows + columns, method, executor)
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
    """Find every solvent of a matrix polynomial.

    A solvent is a square X with::

        A0 X^m + A1 X^(m-1) + ... + Am = 0      if side="right"
        X^m A0 + X^(m-1) A1 + ... + Am = 0      if side="left"

    Parameters
    ----------
    coefficients : sequence of array_like
        ``[A0, ..., Am]``, of one shape. They may be singular or rectangular.
    side : {"right", "left"}, optional
        The side of the coefficients on which X stands.
    real : bool, optional
        Keep only the real solutions.
    method : {"exact", "elimination"}, optional
        Compute each isolated solvent from eigenvectors, or by Cayley-Hamilton elimination.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the enumeration of the isolated solvents in parallel, when they are counted or iterated.

    Returns
    -------
    SolventSet
        The isolated solvents and the families, with a proof that none is missing. With parameters the
        solvents are formulas, and the set has ``conditions``.

    Raises
    ------
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open, or on an identity
        between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape or is not finite, or an option is unknown.

    See Also
    --------
    scalar_polynomial_solvents : The same for scalar coefficients.
    iterate_solvent : One solvent of a large polynomial.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A1, A2 = np.array([[-1.0, -6.0], [2.0, -9.0]]), np.array([[0.0, 12.0], [-2.0, 14.0]])
    >>> solvents = ca.polynomial_solvents([np.eye(2), A1, A2])
    >>> len(solvents), np.diag([1.0, 2.0]) in solvents
    (5, True)
    """
    check_side(side)
    read = read_matrix_coefficients(coefficients, floats)
    if not read:
        raise ControlDimension("coefficients is empty; give [A0, ..., Am], highest power first")
    rows, columns = read["A0"].shape
    n = columns if side == "right" else rows
    degree = len(read) - 1
    _check_options_and_size(read, degree * n, method, executor)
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
    """Find every matrix at which a polynomial with scalar coefficients has a given value.

    The equation is::

        a0 X^m + a1 X^(m-1) + ... + am I = B

    Parameters
    ----------
    coefficients : sequence of numbers
        ``[a0, ..., am]``, highest power first.
    B : (n, n) array_like
        The value. It may be singular, and may have repeated eigenvalues.
    real : bool, optional
        Keep only the real solutions.
    method : {"exact", "elimination"}, optional
        Compute each isolated solvent from eigenvectors, or by Cayley-Hamilton elimination.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the enumeration of the isolated solvents in parallel, when they are counted or iterated.

    Returns
    -------
    SolventSet
        The isolated solvents and the families, with a proof that none is missing. With parameters the
        solvents are formulas, and the set has ``conditions``.

    Raises
    ------
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open, or on an identity
        between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape or is not finite, or an option is unknown.

    See Also
    --------
    matrix_roots : The equation X^p = B.
    polynomial_solvents : The same for matrix coefficients.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> solvents = ca.scalar_polynomial_solvents([1, 1, 0], np.full((3, 3), 2.0))
    >>> len(solvents.isolated), solvents.dimension
    (4, 2)
    >>> np.ones((3, 3)) - np.eye(3) in solvents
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
    _check_options_and_size(read, degree * check_square(read["B"], "B"), method, executor)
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
    """Find every p-th root of a matrix.

    The equation is::

        X^p = B

    Parameters
    ----------
    B : (n, n) array_like
        It may be singular or have repeated eigenvalues, and may have no root at all.
    p : int, optional
        The power, at least 1. The default asks for square roots.
    real : bool, optional
        Keep only the real solutions.
    method : {"exact", "elimination"}, optional
        Compute each isolated solvent from eigenvectors, or by Cayley-Hamilton elimination.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the enumeration of the isolated solvents in parallel, when they are counted or iterated.

    Returns
    -------
    SolventSet
        The isolated solvents and the families, with a proof that none is missing. With parameters the
        solvents are formulas, and the set has ``conditions``. For numeric B, its ``principal`` is the
        principal root.

    Raises
    ------
    UndecidedError
        If the answer depends on a sign that the assumptions on the parameters leave open, or on an identity
        between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape or is not finite, or an option is unknown.

    See Also
    --------
    scalar_polynomial_solvents : The equation p(X) = B for any polynomial p.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> roots = ca.matrix_roots(np.array([[-2.0, 6.0], [-3.0, 7.0]]))
    >>> len(roots)
    4
    >>> np.asarray(roots.principal)
    array([[ 0.,  2.],
           [-1.,  3.]])

    A nilpotent Jordan block has no square root:

    >>> len(ca.matrix_roots(np.array([[0.0, 1.0], [0.0, 0.0]])))
    0
    """
    if isinstance(p, bool) or not isinstance(p, numbers.Integral) or p < 1:
        raise ControlArgument(f"p must be a positive integer, not {p!r}")
    DEGREE.check(int(p), "p")
    read = {"B": read_matrix(B, "B", floats)}
    _check_options_and_size(read, int(p) * check_square(read["B"], "B"), method, executor)
    power = Poly(QQ, [0] * int(p) + [1])  # The polynomial z^p.
    return scalar_set(power, read, bool(real), method, executor)


def _check_options_and_size(
    read: Mapping[str, Operand | None], order: int, method: str, executor: Executor | None
) -> None:
    """Check the options, and that the data are not too large.

    `order` is that of the linearization: the matrix whose invariant subspaces give the solvents.
    """
    check_method(method, METHODS)
    check_executor(executor)
    if any(M is not None and M.is_symbolic for M in read.values()):
        PARAMETRIC_ORDER.check(order)
    EXACT_ORDER.check(order, "the linearization")
    check_exact_size(*read.values())


def _control_solvents(
    equation: RiccatiEquation, real: bool, symmetric: bool, method: str, executor: Executor | None
) -> SolventSet:
    read = {name: getattr(equation, name) for name in "ABQRSE"}
    hamiltonian_order = 2 * equation.A.shape[0]
    _check_options_and_size(read, hamiltonian_order, method, executor)
    return control_set(equation, bool(real), bool(symmetric), method, executor)
