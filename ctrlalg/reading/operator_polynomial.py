"""The polynomial g of the general linear equation, whose term g[i][j] stands for B^i X A^j."""

from __future__ import annotations

from typing import TYPE_CHECKING

from control.exception import ControlArgument

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.reading.operands import Operand
from ctrlalg.reading.polynomials import is_expression
from ctrlalg.reading.types import PolynomialLike
from ctrlalg.runtime.limits import DEGREE

if TYPE_CHECKING:
    import sympy


def without_trailing_zeros(table: Matrix) -> Matrix:
    """The table up to its last row and its last column that are not zero; at least 1 by 1."""
    return table.take(slice(_used_rows(table)), slice(_used_rows(table.T)))


def _used_rows(M: Matrix) -> int:
    return 1 + max((k for k, row in enumerate(M.rows()) if any(row)), default=0)


def coefficient_table(g: PolynomialLike, B: Operand, A: Operand) -> PolynomialLike:
    """The table of coefficients of a SymPy polynomial; anything else as it is."""
    if not is_expression(g) or g.is_number:
        return g
    if not g.is_Poly:
        atoms = [*B.exact.field.symbols, *A.exact.field.symbols]
        parameters = {symbol for atom in atoms for symbol in atom.free_symbols}
        g = _polynomial(g, parameters)
    return _table_of(g)


def _table_of(g: sympy.Poly) -> list[list[sympy.Expr]]:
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
