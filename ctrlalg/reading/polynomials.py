"""Polynomials whose roots are tested: reading them, and passing between them and matrices."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeGuard

import numpy as np
from control.exception import ControlArgument, ControlDimension
from flint import fmpq_mpoly, fmpq_poly, fmpz_poly

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.reading.sympy_objects import is_sympy
from ctrlalg.runtime.limits import DEGREE

if TYPE_CHECKING:
    import sympy

_NUMPY_SERIES = (
    np.polynomial.Polynomial,
    np.polynomial.Chebyshev,
    np.polynomial.Legendre,
    np.polynomial.Laguerre,
    np.polynomial.Hermite,
    np.polynomial.HermiteE,
)


def is_expression(value: object) -> TypeGuard[sympy.Expr | sympy.Poly]:
    if not is_sympy(value):
        return False
    import sympy

    return isinstance(value, sympy.Expr | sympy.Poly) and not value.is_Matrix


def is_polynomial(value: object) -> bool:
    """Whether `value` is a polynomial object, an expression in symbols, or a flat sequence."""
    if is_expression(value):
        return bool(value.is_Poly or value.free_symbols)
    if isinstance(value, (np.poly1d, fmpq_poly, fmpz_poly, *_NUMPY_SERIES)):
        return True
    if isinstance(value, list | tuple):
        return bool(value) and not any(isinstance(x, list | tuple) or getattr(x, "ndim", 0) for x in value)
    return getattr(value, "ndim", None) == 1


def read_coefficients(value: object, name: str, floats: str, variable: sympy.Symbol | None = None) -> Operand:
    """The coefficients of a polynomial as a row, highest first. They may hold parameters."""
    if is_expression(value) and is_polynomial(value):
        top, bottom, source = _split(value, name, floats, variable)
        if bottom.degree > 0:
            raise ControlArgument(f"{name} is a fraction; pass the polynomial whose roots are the poles")
        return as_row(top // bottom, source.reading, source.epsilon)
    if isinstance(value, _NUMPY_SERIES):
        if not isinstance(value, np.polynomial.Polynomial) or (value.domain != value.window).any():
            raise ControlArgument(f"{name} is not in powers of its variable; use convert(kind=Polynomial)")
        value = value.coef[::-1]
    elif isinstance(value, fmpq_poly | fmpz_poly):
        value = value.coeffs()[::-1] or [0]
    row = read_matrix(value.coeffs if isinstance(value, np.poly1d) else value, name, floats)
    if min(row.shape) != 1:
        raise ControlDimension(f"{name} must be a list of coefficients, but has shape {row.shape}")
    DEGREE.check(max(row.shape) - 1, name)
    return row


def as_poly(row: Operand) -> Poly:
    """The polynomial with this row of coefficients, highest first."""
    return Poly(row.exact.field, row.exact.entries()[::-1])


def read_fraction(value: object, name: str, floats: str) -> tuple[Poly, Poly]:
    """The numerator and denominator of a polynomial or rational function with numeric coefficients."""
    if is_expression(value) and is_polynomial(value):
        top, bottom, _ = _split(value, name, floats, None)
    else:
        top = as_poly(read_coefficients(value, name, floats))
        bottom = Poly(top.field, [1])
    if top.field.symbols:
        raise ControlArgument(f"{name} must have numeric coefficients, and one variable")
    return top, bottom


def variable_name(value: object, variable: sympy.Symbol | None = None) -> str | None:
    """What the variable of a polynomial is called; None for a list of coefficients."""
    if is_expression(value):
        return str(_variable(value, "p") if variable is None else variable)
    return getattr(value, "variable", getattr(value, "symbol", None))


def _split(
    value: sympy.Expr | sympy.Poly, name: str, floats: str, variable: sympy.Symbol | None
) -> tuple[Poly, Poly, Operand]:
    """An expression as a fraction of polynomials in its variable."""
    given = _variable(value, name) if variable is None else variable
    variable = plain_variable(given)
    source = read_matrix(value.as_expr().xreplace({given: variable}), name, floats)
    check_rational_in(source.exact.field, variable, name)
    return *as_fraction(source.exact[0, 0], source.exact.field, variable), source


def plain_variable(variable: sympy.Symbol) -> sympy.Symbol:
    """The variable, or a stand-in for one that is declared complex: it is read like a real parameter."""
    import sympy

    return sympy.Dummy(str(variable)) if variable.is_complex and not variable.is_real else variable


def check_rational_in(field: Field, variable: sympy.Symbol, name: str) -> None:
    if any(symbol != variable and symbol.has(variable) for symbol in field.symbols):
        message = f"{name} must be a polynomial or rational function of {variable}"
        if any(symbol.func.__name__ == "exp" and symbol.has(variable) for symbol in field.symbols):
            message += (
                f"; for a dead time exp(-T*{variable}), leave that factor out, and pass delay=T to "
                "loop_margins or certify"
            )
        raise ControlArgument(message)


def as_fraction(x: Element, field: Field, variable: sympy.Symbol) -> tuple[Poly, Poly]:
    """The numerator and denominator of an element, as polynomials in one symbol of its field."""
    if not isinstance(field, FunctionField) or variable not in field.symbols:
        return Poly(field, [x]), Poly(field, [1])
    return in_variable(x.numerator, field, variable), in_variable(x.denominator, field, variable)


def in_variable(polynomial: fmpq_mpoly, field: FunctionField, variable: sympy.Symbol) -> Poly:
    """A member of the field's ring as a polynomial in one symbol, over the field of the others."""
    place = field.symbols.index(variable)
    others = [symbol for symbol in field.symbols if symbol != variable]
    smaller = FunctionField(field.base, others) if others else field.base
    generators = getattr(smaller, "generators", ())
    coefficients = [smaller.zero] * (int(polynomial.degrees()[place + 1]) + 1)
    for powers, coefficient in field.coefficients(polynomial).items():
        term = smaller(coefficient)
        for generator, power in zip(generators, powers[:place] + powers[place + 1 :]):
            term *= generator**power
        coefficients[powers[place]] += term
    return Poly(smaller, coefficients)


def as_row(p: Poly, reading: str | None = None, epsilon: float = 0.0) -> Operand:
    """The coefficients, highest first."""
    row = Exact(Matrix.from_rows(p.field, [p.coefficients[::-1] or [0]]), reading)
    row.epsilon = epsilon
    return row


def _variable(expression: sympy.Expr, name: str) -> sympy.Symbol:
    """The only symbol of the expression, or else the one called s or z."""
    if expression.is_Poly and len(expression.gens) == 1:
        return expression.gen
    symbols = expression.free_symbols
    candidates = list(symbols) if len(symbols) == 1 else [x for x in symbols if x.name in ("s", "z")]
    if len(candidates) != 1:
        names = ", ".join(sorted(map(str, symbols)))
        raise ControlArgument(
            f"which of {names} is the variable of {name}? Pass sympy.Poly({name}, variable)"
        )
    return candidates[0]


def companion(p: Poly) -> Matrix:
    """The matrix with characteristic polynomial p, made monic, that has -p's coefficients on top."""
    n = p.degree
    top = [-c for c in p.monic().coefficients[-2::-1]]
    below = [int(i == j) for i in range(n - 1) for j in range(n)]
    return Matrix.from_entries(p.field, n, n, top + below)
