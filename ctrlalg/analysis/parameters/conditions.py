"""Inequalities in several parameters that hold exactly when all poles are in a region."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import chain, pairwise, zip_longest

import sympy
from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.denominators import without_denominators
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.constants import with_proved_signs
from ctrlalg.algebra.symbolic.function_fields import FunctionField, RationalFunction, function_field
from ctrlalg.algebra.symbolic.zero_tests import is_proved_zero, open_conditions
from ctrlalg.analysis.parameters.characteristic_polynomial import denominators, pair_product, parameter_field
from ctrlalg.analysis.parameters.constants.poles import locate_poles, needs_balls
from ctrlalg.analysis.poles.hermite import hermite_form, mapped
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.inequality import Form, Inequality
from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.analysis.witnesses.lyapunov_matrix import negative_direction
from ctrlalg.errors import LimitExceededError
from ctrlalg.runtime.limits import CONDITIONS_SIZE, TERMS, overriding
from ctrlalg.runtime.progress import track
from ctrlalg.systems.loop import Loop

# A function of the parameters, as real factors.
_Product = tuple[RationalFunction, ...]


def conditions_of(loop: Loop, region: Region) -> list[sympy.Basic]:
    """The conditions that `ctrlalg.stability_conditions` returns, for a plant without feedback."""
    system = PoleProblem.of(loop)
    inequalities = inequalities_of(region)
    if not system.parameters and needs_balls(system, inequalities):
        stable = all(z.place == "inside" for z in locate_poles(system, inequalities))
        return [] if stable else [sympy.false]
    if not system.parameters:
        stable = count(system.matrix, inequalities).inside == system.matrix.shape[0]
        return [] if stable else [sympy.false]
    f = system.polynomial
    if not f:
        return [sympy.false]
    field: FunctionField = parameter_field(f, inequalities, system.symbols)
    f = without_denominators(f.over(field))
    open_conditions([field.to_sympy(f.coefficients[-1])])  # The degree is what it seems, for most values.
    values: list[_Product] = []
    with _within_size_limit():
        for inequality in inequalities if f.degree else ():
            values += track(_positive_values(f, field, inequality), None, "stability conditions")
    signs = _SignConditions()
    for product in track(values, len(values), "factoring"):
        signs.require(*product)
    # The degree must not drop, and the data must exist.
    for value in (f.coefficients[-1], *map(field.fraction, denominators(system, field))):
        signs.require(value * field.conjugate(value))
    return signs.conditions()


@contextmanager
def _within_size_limit() -> Iterator[None]:
    """Hold every product of formulas, as it is made, to the limit on the size of a condition.

    No estimate will do: one from the degrees is thousands of times too high for a physical model.
    """
    try:
        with overriding({TERMS.name: CONDITIONS_SIZE.value}):
            yield
    except LimitExceededError as error:
        if error.limit != TERMS.name:
            raise
        size = error.size
    else:
        return
    CONDITIONS_SIZE.check(size, "substitute numbers for some parameters")


def _positive_values(f: Poly, field: FunctionField, inequality: Inequality) -> Iterator[_Product]:
    """Functions of the parameters that are all positive exactly when all roots of f are inside."""
    if not inequality.maps:
        yield from zip(_by_pairs_of_roots(f, field, inequality))
    for p, q in inequality.maps:  # Hermite's form is positive definite: Sylvester's criterion.
        image = mapped(f, p, q)
        if inequality.kind == "disk":
            yield from _jury_sign(f, image)
        yield from _factored_minors(hermite_form(image, f.degree))


def _jury_sign(f: Poly, image: Poly) -> Iterator[_Product]:
    """Jury's first test, which splits the products that follow into their simple factors.

    The `image` of f under a disk's map has, if it is real and stable, the sign of its leading coefficient
    at 1. That value is f's leading coefficient times a number, so its sign is known if f is monic.
    """
    field = function_field(image.field)
    at_one = image(field.one)
    if all(map(field.is_real, image.coefficients)) and _has_known_sign(at_one):
        yield image[f.degree], at_one


def _has_known_sign(value: RationalFunction) -> bool:
    return bool(value) and all(_known_sign(factor) for factor, _ in _factors(value))


def _known_sign(factor: sympy.Expr) -> int:
    """1 or -1 if the assumptions on the symbols give the factor that sign; otherwise 0."""
    real = factor.xreplace({x: sympy.Dummy(real=True) for x in factor.free_symbols if not x.is_real})
    known = with_proved_signs(real)
    if known.is_positive:
        return 1
    return -1 if known.is_negative else 0


def _factored_minors(H: Matrix) -> Iterator[_Product]:
    """The leading principal minors of Hermite's form.

    For a real polynomial the even and the odd rows are two blocks, whose minors are Hurwitz's determinants.
    The product of two of them is far longer than both, so it is not formed.
    """
    even, odd = slice(0, None, 2), slice(1, None, 2)
    if H.shape[0] < 2 or not H.take(even, odd).is_zero:
        return zip(_leading_minors(H))
    pairs = zip_longest(_leading_minors(H.take(even, even)), _leading_minors(H.take(odd, odd)))
    determinants = (minor for pair in pairs for minor in pair if minor is not None)
    return pairwise(chain([H.field.one], determinants))


def _leading_minors(H: Matrix) -> Iterator[RationalFunction]:
    """The leading principal minors, up to the first that is zero. They are Bareiss's pivots."""
    rows, previous = H.rows(), H.field.one
    while rows:
        (minor, *top), *rest = rows
        yield minor
        if not minor:
            return
        rows = [[(x * minor - row[0] * t) / previous for x, t in zip(row[1:], top)] for row in rest]
        previous = minor


def _by_pairs_of_roots(f: Poly, field: FunctionField, inequality: Inequality) -> Iterator[RationalFunction]:
    """Gutman and Jury's conditions, from a function of two points that is h on the diagonal.

    Inside, it has a positive real part. Its values at the pairs of roots are closed under conjugation. So
    they are the roots, negated, of a real polynomial whose coefficients are all positive exactly when all
    roots are inside.
    """
    if inequality.kind == "lmi":  # det(tI + F)
        tables = [*(form.c for form in reversed(inequality.forms)), Matrix.identity(QQ, 1)]
    else:
        tables = [inequality.forms[0].c, _positive_square(inequality.forms[0])]
    top, *rest = map(field.fraction, pair_product(f, tables)[::-1])
    if len(rest) < f.degree**2 * (len(tables) - 1):  # g vanishes at a root, which is then not inside.
        yield field.zero
        return
    yield top * field.conjugate(top)
    yield from (c / top for c in rest)


def _positive_square(form: Form) -> Matrix:
    """The table of |g(z)|^2, for a g that makes |g|^2 - h a sum of squares."""
    c, positive = form.c, form.signature.positive
    if positive > 1:
        raise ControlArgument(
            f"the region's matrix has {positive} positive eigenvalues, and conditions are known only for "
            "one; write it with from_k or from_lmi, or call stable_range, which takes any region"
        )
    if not positive:
        return -c  # The region is empty, and the product has a coefficient that is not positive.
    g = c @ negative_direction(-c)
    return g @ g.H


class _SignConditions:
    """Collects conditions, and shortens each with what the earlier ones say about its factors."""

    def __init__(self) -> None:
        self.products: list[tuple[frozenset[sympy.Expr], int]] = []  # The sign times the product is positive.
        self.nonzero: dict[sympy.Expr, None] = {}
        self.impossible = False
        self._factors = cache(_factors)

    def require(self, *values: RationalFunction) -> None:
        """Add the condition that a product of real functions is positive."""
        factors = [pair for value in values for pair in self._factors(value)]
        if any(factor == 0 for factor, _ in factors):
            self.impossible = True
            return
        sign = 1
        odd: set[sympy.Expr] = set()
        for factor, power in factors:
            if known := _known_sign(factor):
                sign *= known**power
            else:
                self.nonzero[factor] = None
                if power % 2:
                    odd ^= {factor}
        product, sign = self._shortened(frozenset(odd), sign)
        if product:
            self.products.append((product, sign))
        elif sign < 0:
            self.impossible = True

    def _shortened(self, product: frozenset[sympy.Expr], sign: int) -> tuple[frozenset[sympy.Expr], int]:
        """Multiply by earlier products, whose signs are known, for as long as that cancels factors."""
        for earlier, its_sign in self.products:
            if len(product ^ earlier) < len(product):
                return self._shortened(product ^ earlier, sign * its_sign)
        return product, sign

    def conditions(self) -> list[sympy.Basic]:
        signed = {factor for product, _ in self.products for factor in product}
        found = []
        for product, sign in self.products:
            relation = sympy.Gt if sign > 0 else sympy.Lt
            found.append(relation(sympy.Mul(*product), 0))
        found += [sympy.Ne(factor, 0) for factor in self.nonzero if factor not in signed]
        if self.impossible or sympy.false in found:
            return [sympy.false]
        return [condition for condition in found if condition is not sympy.true]


def _factors(value: RationalFunction) -> list[tuple[sympy.Expr, int]]:
    """Real factors of the numerator and denominator of a real function, with their powers.

    Numbers come as their signs, and a function that is zero as the one factor 0.
    """
    if is_proved_zero(value):
        return [(sympy.S.Zero, 1)]
    value = value.field.readable(value)
    field, found = value.field, []
    for polynomial in (value.numerator, value.denominator):
        content, factors = polynomial.factor()
        if not all(field.is_real(field.fraction(factor)) for factor, _ in factors):
            content, factors = 1, [(polynomial, 1)]
        found.append((sympy.Integer(1 if content > 0 else -1), 1))
        for factor, power in factors:
            x = field.fraction(factor)
            expression = field.sign(x) if field.is_number(x) else field.polynomial_to_sympy(factor)
            found.append((sympy.S(expression), int(power)))
    return found
