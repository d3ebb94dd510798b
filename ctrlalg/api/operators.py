"""The general linear equation: the sum of ``g[i][j] B^i X A^j`` equals Q."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

from control.exception import ControlArgument

from ctrlalg.algebra.comparisons import with_identities
from ctrlalg.algebra.fields import QQ, PrimeField
from ctrlalg.algebra.matrices import Matrix, unify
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
from ctrlalg.reading.polynomials import is_expression
from ctrlalg.reading.types import LinearMethod, MatrixLike, PolynomialLike, Reading
from ctrlalg.runtime.limits import DEGREE, MODULUS_BITS, SYMBOLIC_ORDER
from ctrlalg.runtime.tasks import check_executor

if TYPE_CHECKING:
    import sympy


class LinearOperator:
    """The map from X to the sum of ``g[i][j] B^i X A^j``, with an inverse that is computed once.

    Parameters
    ----------
    g, B, A, modulus, floats
        As for `linear_solution`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> sylvester = ca.LinearOperator([[0, 1], [1, 0]], [[1, 1], [0, 1]], [[0]])
    >>> sylvester.inverse().T, sylvester.is_unimodular
    (Matrix([[2, -1]]), True)
    >>> X = sylvester.solve([[5], [3]])
    >>> X.to_sympy().T, sylvester(X).T
    (Matrix([[2, 3]]), Matrix([[5, 3]]))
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
        self._floats, self._field = floats, _read_modulus(modulus)
        B, A = read_matrix(B, "B", floats), read_matrix(A, "A", floats)
        self._shape = check_square(B, "B"), check_square(A, "A")
        check_exact_size(B, A)
        g = read_matrix(_table(g, B, A), "g", floats)
        DEGREE.check(max(g.shape) - 1, "g")
        if g.is_symbolic:
            SYMBOLIC_ORDER.check(max(self._shape))
        self._readings = readings({"g": g, "B": B, "A": A})
        table, left, right = unify(self._exact(g, "g"), self._exact(B, "B"), self._exact(A, "A"))
        trimmed = table.take(slice(_used_rows(table)), slice(_used_rows(table.T)))
        self._operator = GeneralOperator(trimmed, left, right)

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
        """The table e for which the solution is the sum of ``e[i, j] B^i Q A^j``.

        It is 1/g modulo the minimal polynomials of B and A, whose degrees are its shape.
        """
        return self._invertible().inverse.table().to_sympy()

    def solve(self, Q: MatrixLike) -> LinearSolution:
        """Solve for one right-hand side. Only the first call inverts g."""
        return self._solve(Q, "rational", None)

    def solvents(self, Q: MatrixLike, *, real: bool = False) -> SolventSet:
        """Every solution for one right-hand side, as `linear_solvents` gives them."""
        right, read = self._read(Q, "Q")
        if self.is_invertible:
            solution = self._solve(Q, "exact", None)
            kept = [solution] if not real or solution.is_real else []
            return SolventSet(ListedSolvents(self._shape, kept, conditions=solution.conditions))
        is_symbolic = bool(right.field.symbols or self._operator.field.symbols)
        with self._operator.showing_identities():
            return with_identities(partial(self._singular_solvents, right, read, real), is_symbolic)

    def _singular_solvents(self, right: Matrix, read: dict[str, str], real: bool) -> SolventSet:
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
        """Apply the operator, exactly."""
        return self._operator.apply(self._read(X, "X")[0]).to_sympy()

    def __repr__(self) -> str:
        rows, columns = self._shape
        return f"<LinearOperator on {rows} by {columns} matrices over {self._operator.field}>"

    def _invertible(self, Q: Matrix | None = None) -> GeneralOperator:
        if not self.is_invertible:
            with self._operator.showing_identities():
                raise self._operator.diagnose(Q)
        return self._operator

    def _exact(self, M: Operand, name: str) -> Matrix:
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
        M = oriented(read_matrix(value, name, self._floats), *self._shape)
        check_shape(M, name, *self._shape)
        check_exact_size(M)
        return self._exact(M, name), self._readings | readings({name: M})

    def _solve(self, value: MatrixLike, method: str, executor: Executor | None) -> LinearSolution:
        Q, read = self._read(value, "Q")
        return LinearSolution(self._value(Q, method, executor), read, self)

    def _value(self, Q: Matrix, method: str, executor: Executor | None) -> MatrixValue:
        g, B, A, Q = unify(self._operator.g, self._operator.B, self._operator.A, Q)
        if method == "contour":
            check_contour(B, A, Q)
            self._invertible(Q)
            return ContourValue(g, B, A, Q)
        if method in ("exact", "elimination", "certified", *FOR_RATIONALS):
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
    """A `Solution` of the general linear equation, with its operator. `linear_solution` makes these.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> X = ca.linear_solution([[0, 1], [1, 0]], [[1]], [[2]], [[6]])
    >>> X.is_integral, X.operator.solve([[7]]).is_integral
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
    """Solve exactly for X in: the sum of ``g[i][j] B^i X A^j`` equals Q.

    There is one solution exactly when g is zero at no pair of eigenvalues of B and A.

    Parameters
    ----------
    g : array_like or sympy.Poly
        The table of coefficients, or a polynomial whose first generator stands for B and whose
        second for A. A plain expression serves if its two symbols are named B and A, or if it
        is symmetric in them.
    B, A, Q : array_like
        Matrices of shapes (m, m), (n, n) and (m, n).
    modulus : int, optional
        A prime p, to solve over GF(p).
    method : str
        As for `lyap_solution`. ``"integer"``, ``"low-rank"``, ``"lifting"`` and ``"modular"``
        need a g of degree 1 in each variable. ``"certified"`` means ``"exact"`` here.
    floats, executor
        As for `lyap_solution`.

    Returns
    -------
    LinearSolution

    Raises
    ------
    SingularEquationError
        If there is no solution or there are many. It says which, and names the eigenvalues.

    References
    ----------
    T. E. Djaferis and S. K. Mitter, Algebraic methods for the study of some linear matrix equations.

    Examples
    --------
    Solve ``X + B^2 X A = Q`` over the rationals, and modulo 7:

    >>> import ctrlalg as ca
    >>> g, B, A, Q = [[1, 0], [0, 0], [0, 1]], [[1, 1], [0, 2]], [[3]], [[1], [1]]
    >>> ca.linear_solution(g, B, A, Q).to_sympy().T
    Matrix([[1/13, 1/13]])
    >>> ca.linear_solution(g, B, A, Q, modulus=7).to_sympy().T
    Matrix([[6, 6]])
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
    """Find every solution of the equation of `linear_solution`, also when it is singular.

    Parameters
    ----------
    g, B, A, Q, modulus, floats
        As for `linear_solution`.
    real : bool
        Keep only the real solutions.

    Returns
    -------
    SolventSet
        One isolated solution, one affine family, or nothing. Over GF(p) the set is finite, and all its
        members are listed. With parameters, it is the set wherever none of its ``conditions`` vanishes.

    Examples
    --------
    The matrices with ``B^2 X = X A``:

    >>> import ctrlalg as ca
    >>> g, B, A = [[0, -1], [0, 0], [1, 0]], [[1, 0], [0, 2]], [[4, 0], [0, 3]]
    >>> ca.linear_solvents(g, B, A, [[0, 0], [0, 0]]).families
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


def _used_rows(M: Matrix) -> int:
    """The number of rows up to the last that is not zero; at least 1."""
    return 1 + max((k for k, row in enumerate(M.rows()) if any(row)), default=0)


def _table(g: PolynomialLike, B: Operand, A: Operand) -> PolynomialLike:
    """The table of coefficients of a SymPy polynomial; anything else as it is."""
    if not is_expression(g) or g.is_number:
        return g
    if not g.is_Poly:
        atoms = [*B.exact.field.symbols, *A.exact.field.symbols]
        g = _polynomial(g, {symbol for atom in atoms for symbol in atom.free_symbols})
    return _coefficient_table(g)


def _coefficient_table(g: sympy.Poly) -> list[list[sympy.Expr]]:
    if len(g.gens) != 2:
        raise ControlArgument(f"g must have two generators, for B and for A, but has {g.gens}")
    rows, columns = (max(degree, 0) + 1 for degree in g.degree_list())
    DEGREE.check(max(rows, columns) - 1, "g")
    terms = g.as_dict()
    return [[terms.get((i, j), 0) for j in range(columns)] for i in range(rows)]


def _polynomial(g: sympy.Expr, parameters: set[sympy.Symbol]) -> sympy.Poly:
    """The expression as a polynomial in the symbols for B and for A, in that order.

    They must be named B and A, or g must be symmetric in them: a guess could solve the wrong equation.
    """
    import sympy

    named = {str(symbol): symbol for symbol in g.free_symbols - parameters}
    by_name = "A" in named or "B" in named
    if by_name:
        left, right = (named.get(name, sympy.Dummy()) for name in "BA")
    elif len(named) == 2:
        left, right = named.values()
    else:
        left = right = None
    if left is not None:
        DEGREE.check(max((abs(p.exp) for p in g.atoms(sympy.Pow) if p.exp.is_Integer), default=0), "g")
        if not g.is_polynomial(left, right):
            raise ControlArgument(f"g must be a polynomial in {left} and {right}")
        polynomial = sympy.Poly(g, left, right)
        terms = polynomial.as_dict()
        if by_name or terms == {key[::-1]: c for key, c in terms.items()}:
            return polynomial
    raise ControlArgument(
        "cannot tell which symbol of g stands for B and which for A; pass sympy.Poly(g, for_B, for_A)"
    )
