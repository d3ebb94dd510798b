"""The general linear equation: the sum of ``g[i][j] B^i X A^j`` equals Q."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ, PrimeField
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.algebra.symbolic.comparisons import with_identities
from ctrlalg.equations.linear.algorithms.contour import ContourValue, check_contour
from ctrlalg.equations.linear.algorithms.kronecker import solve_kronecker
from ctrlalg.equations.linear.general import GeneralOperator, is_integral
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.equations.linear.singular.solution_set import (
    members_modulo_prime,
    real_part,
    set_conditions,
    solvents_of,
)
from ctrlalg.equations.linear.solve import FOR_RATIONALS, METHODS, solve_form
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.solvent_set import SolventSet
from ctrlalg.equations.results.sources import ListedSolvents
from ctrlalg.equations.results.values import ExactValue, MatrixValue
from ctrlalg.reading.checks import check_exact_size, check_method, check_shape, check_square
from ctrlalg.reading.matrices import oriented, read_matrix, readings
from ctrlalg.reading.operands import Operand
from ctrlalg.reading.operator_polynomial import coefficient_table, without_trailing_zeros
from ctrlalg.reading.types import LinearMethod, MatrixLike, PolynomialLike, Reading
from ctrlalg.runtime.limits import DEGREE, MODULUS_BITS, SYMBOLIC_ORDER
from ctrlalg.runtime.tasks import check_executor

if TYPE_CHECKING:
    import sympy


class LinearOperator:
    """A general linear map of matrices, whose inverse is computed once for all right-hand sides.

    It is::

        X  ->  sum over i and j of  g[i][j] B^i X A^j

    Parameters
    ----------
    g : array_like or sympy.Poly
        The table of coefficients, or a polynomial whose first generator stands for B and whose
        second for A. A plain expression serves if its two symbols are named B and A, or if it
        is symmetric in them.
    B : (m, m) array_like
        The matrix whose powers stand on the left of X.
    A : (n, n) array_like
        The matrix whose powers stand on the right of X.
    modulus : int, optional
        A prime p, to compute with the integers modulo p.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Raises
    ------
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape or is not finite, or an option is unknown.

    See Also
    --------
    linear_solution : Solve for one right-hand side.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> B, A = np.array([[1.0, 1.0], [0.0, 1.0]]), np.zeros((1, 1))
    >>> sylvester = ca.LinearOperator([[0, 1], [1, 0]], B, A)  # X A + B X
    >>> X = sylvester.solve(np.array([[5.0], [3.0]]))
    >>> np.asarray(X).T, sylvester(X).T
    (array([[2., 3.]]), Matrix([[5, 3]]))
    >>> sylvester.inverse().T, sylvester.is_unimodular
    (Matrix([[2, -1]]), True)
    """

    def __init__(
        self,
        g: PolynomialLike,
        B: MatrixLike,
        A: MatrixLike,
        modulus: int | None = None,
        *,
        floats: Reading = "auto",
    ) -> None:
        self._floats = floats
        self._field = _read_modulus(modulus)  # None without a modulus.
        B, A = read_matrix(B, "B", floats), read_matrix(A, "A", floats)
        self._shape = check_square(B, "B"), check_square(A, "A")
        check_exact_size(B, A)
        g = read_matrix(coefficient_table(g, B, A), "g", floats)
        DEGREE.check(max(g.shape) - 1, "g")
        if g.is_symbolic:
            SYMBOLIC_ORDER.check(max(self._shape))
        self._readings = readings({"g": g, "B": B, "A": A})
        table, left, right = unify(self._exact(g, "g"), self._exact(B, "B"), self._exact(A, "A"))
        self._operator = GeneralOperator(without_trailing_zeros(table), left, right)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("a LinearOperator is immutable")
        super().__setattr__(name, value)

    @property
    def is_invertible(self) -> bool:
        """Whether every Q has one solution: g is zero at no pair of eigenvalues of B and A.

        Resultants decide it. With parameters, it holds wherever `conditions` do.
        """
        return self._operator.is_invertible

    @property
    def conditions(self) -> tuple[sympy.Expr, ...]:
        """Expressions in the parameters that must not vanish for the inverse to exist."""
        return self._invertible().conditions()

    @property
    def is_unimodular(self) -> bool:
        """Whether the operator and its inverse both keep integral matrices integral.

        See `LinearSolution.is_integral`. For integral g, B and A this holds exactly when g is a
        unit over that ring (Djaferis and Mitter, Theorem 6.2). For other data it is False.
        """
        operator = self._operator
        integral = all(map(is_integral, (operator.g, operator.B, operator.A)))
        return integral and self.is_invertible and is_integral(operator.inverse.table())

    def inverse(self) -> sympy.Matrix:
        """Give the inverse operator, as a table of coefficients like g.

        Returns
        -------
        sympy.Matrix
            The table e for which the solution is the sum of ``e[i, j] B^i Q A^j``. It is 1/g modulo the
            minimal polynomials of B and A, whose degrees are its shape.

        Raises
        ------
        SingularEquationError
            If the operator is not invertible.
        """
        return self._invertible().inverse.table().to_sympy()

    def solve(self, Q: MatrixLike) -> LinearSolution:
        """Solve for one right-hand side. Only the first call inverts g.

        Parameters
        ----------
        Q : (m, n) array_like
            The right-hand side.

        Returns
        -------
        LinearSolution
            The X that the operator takes to Q.

        Raises
        ------
        SingularEquationError
            If the operator is not invertible.
        """
        return self._solve(Q, "rational", None)

    def solvents(self, Q: MatrixLike, *, real: bool = False) -> SolventSet:
        """Find every solution for one right-hand side, also if the operator is singular.

        Parameters
        ----------
        Q : (m, n) array_like
            The right-hand side.
        real : bool, optional
            Keep only the real solutions.

        Returns
        -------
        SolventSet
            As `linear_solvents` gives it.
        """
        right, read = self._read(Q, "Q")
        if self.is_invertible:
            solution = self._solve(Q, "exact", None)
            kept = [solution] if not real or solution.is_real else []
            return SolventSet(ListedSolvents(self._shape, kept, conditions=solution.conditions))
        is_symbolic = bool(right.field.symbols or self._operator.field.symbols)
        with self._operator.showing_identities():
            return with_identities(partial(self._singular_solvents, right, read, real), is_symbolic)

    def _singular_solvents(self, right: Matrix, read: dict[str, str], real: bool) -> SolventSet:
        """The solutions for the right-hand side `right`. `read` says how floats were read."""
        g, B, A, right = unify(self._operator.g, self._operator.B, self._operator.A, right)
        operator = GeneralOperator(g, B, A)
        whole = found = operator.solutions(right)
        if found is not None and self._field is not None:
            members = [Solution(ExactValue(X), read) for X in members_modulo_prime(found)]
            return SolventSet(ListedSolvents(self._shape, members))
        if found is not None and real:
            found = real_part(found)
        conditions = set_conditions(operator.terms, right, found or whole)
        complex_data = not all(M.is_real for M in (g, B, A, right))
        isolated, families = solvents_of(found, conditions, read, real=bool(real), complex_data=complex_data)
        return SolventSet(ListedSolvents(self._shape, isolated, families, conditions=conditions))

    def __call__(self, X: MatrixLike) -> sympy.Matrix:
        """Apply the operator, exactly.

        Parameters
        ----------
        X : (m, n) array_like
            The argument.

        Returns
        -------
        sympy.Matrix
            The sum of ``g[i][j] B^i X A^j``.
        """
        return self._operator.apply(self._read(X, "X")[0]).to_sympy()

    def __repr__(self) -> str:
        rows, columns = self._shape
        return f"<LinearOperator on {rows} by {columns} matrices over {self._operator.field}>"

    def _invertible(self, Q: Matrix | None = None) -> GeneralOperator:
        """The operator, or else the error that says why it is singular, and whether Q has a solution."""
        if not self.is_invertible:
            with self._operator.showing_identities():
                raise self._operator.diagnose(Q)
        return self._operator

    def _exact(self, M: Operand, name: str) -> Matrix:
        """The exact matrix, reduced modulo the prime if there is one."""
        matrix = M.exact
        if matrix.field == self._field or (self._field is None and not matrix.field.characteristic):
            return matrix
        if self._field is None or matrix.field.characteristic:
            raise ControlArgument(f"{name} lies over {matrix.field}; pass that prime as modulus=")
        if not matrix.is_rational:
            raise ControlArgument(f"with a modulus, {name} must hold integers or fractions")
        try:
            return matrix.simplified().over(self._field)
        except ZeroDivisionError as error:
            raise ControlArgument(f"{name} cannot be read: {error}") from None

    def _read(self, value: MatrixLike, name: str) -> tuple[Matrix, dict[str, str]]:
        """A matrix of the shape of X, and how the floats of it and of the operator were read."""
        M = oriented(read_matrix(value, name, self._floats), *self._shape)
        check_shape(M, name, *self._shape)
        check_exact_size(M)
        return self._exact(M, name), self._readings | readings({name: M})

    def _solve(self, value: MatrixLike, method: str, executor: Executor | None) -> LinearSolution:
        Q, read = self._read(value, "Q")
        return LinearSolution(self._value(Q, method, executor), read, self)

    def _value(self, Q: Matrix, method: str, executor: Executor | None) -> MatrixValue:
        """The solution for Q, by the named method."""
        g, B, A, Q = unify(self._operator.g, self._operator.B, self._operator.A, Q)
        if method == "contour":
            check_contour(B, A, Q)
            self._invertible(Q)
            return ContourValue(g, B, A, Q)
        if method in ("exact", "elimination", "certified", *FOR_RATIONALS):
            # A rational Sylvester or Stein equation has faster solvers of its own.
            equation = self._operator.as_two_terms(Q) if Q.field is QQ else None
            if equation is not None:
                form = PencilForm.of(equation)
                if not form.is_singular:
                    return solve_form(form, "exact" if method == "certified" else method, executor)
            elif method in FOR_RATIONALS:
                raise ControlArgument(
                    f"method={method!r} needs rational data and a Sylvester or Stein equation; "
                    "use method='exact'"
                )
        operator = self._invertible(Q)
        if method == "kronecker":
            X = solve_kronecker(GeneralOperator(g, B, A).terms, Q)
        else:
            X = operator.inverse.solve(Q)
        complex_data = not all(M.is_real for M in (g, B, A, Q))
        return ExactValue(X, complex_data=complex_data, conditions=operator.conditions(Q, field=Q.field))


class LinearSolution(Solution):
    """A `Solution` of the general linear equation, with its operator.

    `linear_solution` and `LinearOperator.solve` make these.

    See Also
    --------
    Solution : The conversions that every solution has.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> X = ca.linear_solution([[0, 1], [1, 0]], np.eye(1), 2 * np.eye(1), 6 * np.eye(1))
    >>> X.is_integral, X.operator.solve(7 * np.eye(1)).is_integral
    (True, False)
    """

    def __init__(self, value: MatrixValue, readings: Mapping[str, str], operator: LinearOperator) -> None:
        super().__init__(value, readings)
        self._operator = operator

    @property
    def operator(self) -> LinearOperator:
        """The operator, which solves for further right-hand sides without inverting g again."""
        return self._operator

    @property
    def is_integral(self) -> bool:
        """Whether the entries are integers, algebraic integers, or polynomials in the parameters."""
        return is_integral(self._value.exact())


def linear_solution(
    g: PolynomialLike,
    B: MatrixLike,
    A: MatrixLike,
    Q: MatrixLike,
    modulus: int | None = None,
    *,
    method: LinearMethod = "exact",
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> LinearSolution:
    """Solve a general linear matrix equation exactly.

    The equation is::

        sum over i and j of  g[i][j] B^i X A^j  =  Q

    It has one solution exactly when the polynomial g is zero at no pair of eigenvalues of B and A.

    Parameters
    ----------
    g : array_like or sympy.Poly
        The table of coefficients, or a polynomial whose first generator stands for B and whose
        second for A. A plain expression serves if its two symbols are named B and A, or if it
        is symmetric in them.
    B : (m, m) array_like
        The matrix whose powers stand on the left of X.
    A : (n, n) array_like
        The matrix whose powers stand on the right of X.
    Q : (m, n) array_like
        The right-hand side.
    modulus : int, optional
        A prime p, to compute with the integers modulo p.
    method : str, optional
        As for `lyap_solution`. "integer", "low-rank", "lifting" and "modular" need a g of degree 1 in
        each variable. "certified" means "exact" here.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.
    executor : concurrent.futures.Executor, optional
        Runs the primes of the modular algorithm in parallel. "exact" then picks it for rational data.

    Returns
    -------
    LinearSolution
        X. ``np.asarray`` rounds it correctly, and its ``to_sympy()`` is exact.

    Raises
    ------
    SingularEquationError
        If there is no solution or there are many. It says which, and names the eigenvalues.
    UndecidedError
        If the answer rests on an unknown identity between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape or is not finite, or an option is unknown.

    See Also
    --------
    linear_solvents : All solutions of a singular equation.
    LinearOperator : The same for many right-hand sides.
    lyap_solution : Lyapunov and Sylvester equations.

    References
    ----------
    T. E. Djaferis and S. K. Mitter, Algebraic methods for the study of some linear matrix equations.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> g = [[1, 0], [0, 0], [0, 1]]  # X + B^2 X A
    >>> B, A, Q = np.array([[1, 1], [0, 2]]), np.array([[3]]), np.array([[1], [1]])
    >>> ca.linear_solution(g, B, A, Q).to_sympy().T
    Matrix([[1/13, 1/13]])

    The same equation modulo 7:

    >>> np.asarray(ca.linear_solution(g, B, A, Q, modulus=7)).T
    array([[6, 6]])
    """
    check_method(method, (*METHODS, "certified"))
    check_executor(executor)
    return LinearOperator(g, B, A, modulus, floats=floats)._solve(Q, method, executor)


def linear_solvents(
    g: PolynomialLike,
    B: MatrixLike,
    A: MatrixLike,
    Q: MatrixLike,
    modulus: int | None = None,
    *,
    real: bool = False,
    floats: Reading = "auto",
) -> SolventSet:
    """Find every solution of a general linear matrix equation, singular or not.

    The equation is::

        sum over i and j of  g[i][j] B^i X A^j  =  Q

    Parameters
    ----------
    g : array_like or sympy.Poly
        The table of coefficients, or a polynomial whose first generator stands for B and whose
        second for A. A plain expression serves if its two symbols are named B and A, or if it
        is symmetric in them.
    B : (m, m) array_like
        The matrix whose powers stand on the left of X.
    A : (n, n) array_like
        The matrix whose powers stand on the right of X.
    Q : (m, n) array_like
        The right-hand side.
    modulus : int, optional
        A prime p, to compute with the integers modulo p.
    real : bool, optional
        Keep only the real solutions.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    SolventSet
        One isolated solution, one affine family, or nothing. With parameters, it is the set wherever none
        of its ``conditions`` vanishes. Modulo a prime the set is finite, and all its members are listed.

    Raises
    ------
    UndecidedError
        If the answer rests on an unknown identity between constants.
    LimitExceededError
        If the exact computation would be too large. `limits` raises the limit.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape or is not finite, or an option is unknown.

    See Also
    --------
    linear_solution : The solution, if there is just one.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> g = [[0, -1], [0, 0], [1, 0]]  # B^2 X - X A
    >>> ca.linear_solvents(g, np.diag([1, 2]), np.diag([4, 3]), np.zeros((2, 2))).families
    [Family of dimension 1:
    [[0, 0],
     [t1, 0]]]
    """
    return LinearOperator(g, B, A, modulus, floats=floats).solvents(Q, real=real)


def _read_modulus(modulus: object) -> PrimeField | None:
    if modulus is None:
        return None
    if isinstance(modulus, bool) or not isinstance(modulus, numbers.Integral):
        raise ControlArgument(f"modulus must be a prime, not {modulus!r}")
    MODULUS_BITS.check(int(modulus).bit_length())
    return PrimeField(int(modulus))
