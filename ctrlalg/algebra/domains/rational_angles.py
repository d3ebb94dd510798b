"""The cosines of rational multiples of pi, as algebraic numbers."""

from __future__ import annotations

from flint import acb, arb, fmpq, fmpq_poly, fmpz, fmpz_poly

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.runtime.limits import ALGEBRAIC_DEGREE


def with_cosines(field: Field, turn: int) -> Field:
    """The rationals or a number field, extended by the cosines of all multiples of 2 pi / `turn`."""
    ALGEBRAIC_DEGREE.check(field.degree * int(fmpz(turn).euler_phi()) // 2)
    number = _twice_cosine(turn)
    if number.degree == 1:
        return field
    if isinstance(field, NumberField):
        larger, element = field.adjoin(number)
    else:
        larger = NumberField(number)
        element = larger.generator
    # Tell the field of the larger angles, which spares it a search for each.
    for divisor in range(1, turn):
        if turn % divisor == 0:
            larger.known[_twice_cosine(divisor)] = larger(_at_multiple(element, turn // divisor)).residue
    return larger


def cosine_of(multiple: fmpq, field: Field) -> Element:
    """cos(pi `multiple`), in a field from `with_cosines` that holds it."""
    turns = multiple / 2
    number = _twice_cosine(int(turns.q))
    if number.degree == 1:
        element = field(number.as_rational())
    else:
        assert isinstance(field, NumberField)
        element = field.express(number)
    return _at_multiple(element, int(turns.p % turns.q)) / 2


def _twice_cosine(turn: int) -> Algebraic:
    """2 cos(2 pi / turn)."""
    minimal = fmpq_poly(fmpz_poly.cos_minpoly(turn))
    return Algebraic.select(Algebraic.conjugates(minimal), lambda _: acb(2 * arb.cos_pi_fmpq(fmpq(2, turn))))


def _at_multiple(twice_cosine: Element, times: int) -> Element:
    """2 cos(na) from 2 cos(a), by Chebyshev's recurrence."""
    previous, current = twice_cosine, twice_cosine * 0 + 2
    for _ in range(times):
        previous, current = current, twice_cosine * current - previous
    return current
