"""Larger fields: adjoining an algebraic number, and the common field of several."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, reduce

from flint import fmpq_mat

from ctrlalg.algebra.algebraic_numbers import Algebraic
from ctrlalg.algebra.fields import QQ, Element, Field
from ctrlalg.algebra.function_fields import FunctionField
from ctrlalg.algebra.number_fields import GAUSSIAN, Number, NumberField
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.runtime.limits import NORM_DEGREE, PARAMETERS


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
    if not isinstance(field, NumberField):
        simple = GAUSSIAN if number == GAUSSIAN.theta else NumberField(number)
        return simple, simple.generator
    if number not in field.known:
        larger, element = _primitive_extension(
            field, number, polynomial or Poly.from_flint(number.polynomial)
        )
        if larger.degree > field.degree:
            return larger, element
        # The same field with another generator: change the basis back to the powers of theta.
        theta, size = larger(field.generator), field.degree
        powers = fmpq_mat([larger.coordinates(theta**k) for k in range(size)]).transpose()
        coordinates = powers.solve(fmpq_mat(size, 1, larger.coordinates(element))).entries()
        field.known[number] = field.from_coordinates(coordinates).residue
    return field, Number(field, field.known[number])


def _primitive_extension(
    field: NumberField, number: Algebraic, polynomial: Poly
) -> tuple[NumberField, Number]:
    """Q(gamma) for gamma = number + k theta, which is primitive when its norm polynomial is squarefree."""
    NORM_DEGREE.check(field.degree * polynomial.degree)
    polynomial = polynomial.over(field)
    k, norm = polynomial.squarefree_norm()
    gamma = Algebraic.identify(norm, lambda bits: number.ball(bits) + k * field.theta.ball(bits))
    larger = NumberField(gamma, ((1, number), *((k * c, a) for c, a in field.summands if k)))
    # theta is the one common root of its minimal polynomial and of polynomial(gamma - k x).
    modulus, shift = Poly.from_flint(field.modulus, larger), Poly(larger, [larger.generator, -k])
    if polynomial.is_rational and polynomial.degree < field.degree:
        # The same gcd, taken in the variable of smaller degree.
        short = Poly.from_flint(polynomial.to_flint(), larger)
        inner, value = Poly(larger, [larger.generator, -1]) // k, Poly(larger, [])
        for coefficient in reversed(field.modulus.coeffs()):
            value = (value * inner + coefficient) % short
        theta = (larger.generator + short.gcd(value)[0]) / k
    else:
        value = Poly(larger, [])
        for coefficient in reversed(polynomial.coefficients):
            value = (value * shift + Poly.from_flint(coefficient.residue, larger)) % modulus
        theta = -modulus.gcd(value)[0]
    element = larger.generator - theta * k
    larger.known.update({field.theta: theta.residue, number: element.residue})
    for known, residue in list(field.known.items()):
        larger.known[known] = larger(Number(field, residue)).residue
    return larger, element


def common_field(fields: Iterable[Field]) -> Field:
    """The smallest field that holds all of `fields`."""
    return reduce(lambda a, b: a if b is a or b is QQ else b if a is QQ else _join(a, b), fields, QQ)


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
    PARAMETERS.check(len(symbols))
    return next((f for f in (a, b) if f == FunctionField(base, symbols)), FunctionField(base, symbols))


def conjugation_closure(field: Field) -> Field:
    """The smallest field that holds `field` and its complex conjugates."""
    base = field.base if isinstance(field, FunctionField) else field
    return adjoin(field, base.theta.conjugate())[0] if isinstance(base, NumberField) else field
