"""Clearing denominators, so that sums and products need no gcds."""

from __future__ import annotations

from collections.abc import Iterable

from flint import fmpz

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.function_fields import FunctionField


def common_denominator(field: Field, elements: Iterable[Element]) -> Element:
    """A nonzero element whose products with `elements` can be added and multiplied without gcds."""
    if isinstance(field, FunctionField):
        multiple = field.ring.constant(1)
        for x in elements:
            multiple *= x.denominator / multiple.gcd(x.denominator)
        return field.fraction(multiple)
    if field.characteristic:
        return field.one
    total = fmpz(1)
    for x in elements:
        denominator = x.residue.denom() if isinstance(field, NumberField) else x.q
        total = total.lcm(denominator)
    return field(total)


def cleared(M: Matrix) -> tuple[Matrix, Element]:
    """A matrix without denominators, and the scalar that M is its quotient by."""
    denominator = common_denominator(M.field, M.entries())
    return M * denominator, denominator


def without_denominators(polynomial: Poly) -> Poly:
    """The polynomial times the common denominator of its coefficients."""
    return polynomial * common_denominator(polynomial.field, polynomial.coefficients)
