"""Larger fields: adjoining an algebraic number, and the common field of several."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from ctrlalg.algebra.domains.fields import QQ, Element, Field
from ctrlalg.algebra.domains.number_fields import GAUSSIAN, NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.function_fields import FunctionField, field_of_atoms
from ctrlalg.runtime.limits import PARAMETERS


def adjoin(field: Field, number: Algebraic, polynomial: Poly | None = None) -> tuple[Field, Element]:
    """The smallest field that holds `field` and `number`, and the number as its element.

    The result is `field` itself if the number lies in it. A squarefree `polynomial` over `field`
    that has the number as a root saves work when it is shorter than the minimal polynomial.
    """
    if number.degree == 1:
        return field, field(number.as_rational())
    if isinstance(field, FunctionField):
        base, element = adjoin(field.base, number)
        functions = field if base is field.base else FunctionField(base, field.symbols)
        return functions, functions(element)
    if isinstance(field, NumberField):
        return field.adjoin(number, polynomial)
    simple = GAUSSIAN if number == GAUSSIAN.theta else NumberField(number)
    return simple, simple.generator


def common_field(fields: Iterable[Field]) -> Field:
    """The smallest field that holds all of `fields`."""
    common = QQ
    for field in fields:
        if common is QQ:
            common = field
        elif field is not common and field is not QQ:
            common = _join(common, field)
    return common


@lru_cache(maxsize=256)
def _join(a: Field, b: Field) -> Field:
    if a == b:
        return a
    if a.characteristic or b.characteristic:
        raise ValueError(f"{a} and {b} have no common field")
    if isinstance(a, NumberField) and isinstance(b, NumberField):
        a, b = (a, b) if a.degree >= b.degree else (b, a)
        return adjoin(a, b.theta)[0]
    base = common_field(f.base if isinstance(f, FunctionField) else f for f in (a, b))
    symbols = a.symbols + tuple(s for s in b.symbols if s not in a.symbols)
    joined = field_of_atoms(base, symbols)
    PARAMETERS.check(len(joined.symbols))
    # Elements of the very same field object need no conversion, so return a given one if it will do.
    return next((field for field in (a, b) if field == joined), joined)


def conjugation_closure(field: Field) -> Field:
    """The smallest field that holds `field` and its complex conjugates."""
    base = field.base if isinstance(field, FunctionField) else field
    return adjoin(field, base.theta.conjugate())[0] if isinstance(base, NumberField) else field
