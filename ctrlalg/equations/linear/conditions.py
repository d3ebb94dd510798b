"""For data with parameters: the polynomials that must not vanish for a solution to hold."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from flint import fmpq_mpoly

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.domains.polynomials import Poly, cayley
from ctrlalg.algebra.domains.resultants import bezout
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.equations.linear.blocks import DecoupledEquations
from ctrlalg.equations.linear.pencil_form import PencilForm

if TYPE_CHECKING:
    import sympy


def nonvanishing(
    field: Field, nonzero: Iterable[Element], defined: Iterable[Matrix]
) -> tuple[sympy.Expr, ...]:
    """The factors whose vanishing takes one of `nonzero` to zero, or leaves one of `defined` undefined."""
    if not isinstance(field, FunctionField):
        return ()
    import sympy

    from ctrlalg.algebra.symbolic.zero_tests import open_conditions

    polynomials = [field(x).numerator for x in nonzero]
    polynomials += [x.denominator for M in defined for x in M.over(field).entries()]
    distinct = {str(p): p for p in polynomials}.values()
    factors = {factor for p in distinct for factor in readable_factors(field, p)}
    return open_conditions(sorted(factors, key=sympy.default_sort_key))


def readable_factors(field: FunctionField, polynomial: fmpq_mpoly) -> list[sympy.Expr]:
    """Expressions of which one vanishes exactly where a member of the field's ring does."""
    found = []
    for factor, _ in polynomial.factor()[1]:
        x = field.fraction(factor)
        shown = field.readable(x)
        # The form as it came makes the better message for a factor that is zero.
        if shown is x or shown.numerator.is_zero():
            found.append(field.polynomial_to_sympy(factor))
        else:
            found += [shown.field.polynomial_to_sympy(f) for f, _ in shown.numerator.factor()[1]]
    return found


def uniqueness(form: PencilForm) -> tuple[sympy.Expr, ...]:
    """Where none of these vanishes, and only there, the data are defined and the operator invertible."""
    if not form.field.symbols:
        return ()
    data = [M for term in form.terms for M in term]
    factors = [factor for _, _, block in DecoupledEquations(form) for factor in _determinant_factors(block)]
    return nonvanishing(form.field, factors, [*data, form.C])


def _determinant_factors(form: PencilForm) -> list[Element]:
    """Elements whose product has the same zeros as the operator's determinant."""
    m, n = form.shape
    field = form.field
    f, h = form.left, form.right
    if form.hermitian and f == f.conjugate():
        # Orlando's formula: the product of all sums of two roots is the resultant of the even
        # and odd parts, which is far shorter. Cayley's transform turns products into sums.
        if form.stein:
            f = cayley(f, n)
        even, odd = Poly(field, f.coefficients[0::2]), Poly(field, f.coefficients[1::2])
        sums_of_roots = _resultant(odd, even) if n % 2 else _resultant(even, odd)
        return [f[0], f[n], sums_of_roots]
    if f.degree < m:
        f, h, n = h, f, m
    return [_resultant(f, h) * f[f.degree] ** (n - h.degree)]


def _resultant(f: Poly, g: Poly) -> Element:
    """The resultant of two coprime polynomials, up to its sign."""
    if f.degree == 0:
        return f[0] ** max(g.degree, 0)
    return bezout(f, g)[0] * f[f.degree] ** (g.degree - (g % f).degree)
