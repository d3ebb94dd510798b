"""Inequalities in several parameters that hold exactly when all poles are in a region."""

from __future__ import annotations

from collections.abc import Iterator
from math import comb

import sympy
from control.exception import ControlArgument
from flint import fmpq_mpoly

from ctrlalg.algebra.denominators import without_denominators
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.function_fields import FunctionField, RationalFunction
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.parameters.characteristic_polynomial import denominators, pair_product, parameter_field
from ctrlalg.analysis.poles.hermite import hermite_form, mapped
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.poles.system import read_system
from ctrlalg.analysis.regions.inequality import Form, Inequality
from ctrlalg.analysis.regions.region import Region, inequalities_of, read_region
from ctrlalg.analysis.witnesses.lyapunov_matrix import negative_direction
from ctrlalg.reading.types import MatrixLike, Reading, SystemLike
from ctrlalg.runtime.limits import CONDITIONS_SIZE
from ctrlalg.runtime.progress import track


def stability_conditions(
    obj: SystemLike,
    region: Region | str | None = None,
    *,
    E: MatrixLike | None = None,
    floats: Reading = "auto",
) -> list[sympy.Basic]:
    """Conditions on the real parameters that all hold exactly when all poles are inside a region.

    Parameters
    ----------
    obj : polynomial, matrix or (A, E)
        Its entries are rational functions of the parameters. In an expression the variable is the symbol
        named ``s`` or ``z``; name another with ``sympy.Poly(expression, variable)``.
    region : Region or str, optional
        The default is the left half plane. A region from `Region.from_hermitian` must have at most one
        positive square.
    E, floats
        As for `stability`.

    Returns
    -------
    list
        Strict polynomial inequalities, and ``Ne(..., 0)`` where only the vanishing of a factor matters.
        Values at which the degree drops are left out. What the symbols' assumptions imply is not listed,
        so an empty list means always, and ``[sympy.false]`` is one way of saying never.

    Examples
    --------
    >>> import ctrlalg as ca, sympy
    >>> s, a, b, c = sympy.symbols("s a b c")
    >>> ca.stability_conditions(s**3 + a * s**2 + b * s + c)
    [a > 0, a*b - c > 0, c > 0]
    """
    system = read_system(obj, floats, E)
    inequalities = inequalities_of(read_region(region, system.discrete))
    if not any(M.is_symbolic for M in system.data.values()):
        stable = count(system.matrix, inequalities).inside == system.matrix.shape[0]
        return [] if stable else [sympy.false]
    f = system.polynomial
    if not f:
        return [sympy.false]
    field: FunctionField = parameter_field(f, inequalities, system.symbols)
    f = without_denominators(f.over(field))
    signs = _SignConditions()
    if f.degree:
        for inequality in inequalities:
            _check_size(f, inequality)
            for value in track(_positive_values(f, field, inequality), None, "stability conditions"):
                signs.require(value)
    # The degree must not drop, and the data must exist.
    for value in (f.coefficients[-1], *map(field.fraction, denominators(system, field))):
        signs.require(value * field.conjugate(value))
    return signs.conditions()


def _check_size(f: Poly, inequality: Inequality) -> None:
    """The conditions are forms in the coefficients, of a degree that grows with the order and the region."""
    numerators = [c.numerator for c in f.coefficients]
    # Variable 0 of the ring is the generator of the number field, and the parameters follow.
    monomials = [powers[1:] for p in numerators for powers in p.monoms()]
    parameters = sum(any(powers) for powers in zip(*monomials))
    region_degree = inequality.forms[-1].c.shape[0] - 1
    degree = int(max(map(sum, monomials))) * f.degree * region_degree
    CONDITIONS_SIZE.check(comb(degree + parameters, parameters))


def _positive_values(f: Poly, field: FunctionField, inequality: Inequality) -> Iterator[RationalFunction]:
    """Functions of the parameters that are all positive exactly when all roots of f are inside."""
    if not inequality.maps:
        yield from _by_pairs_of_roots(f, field, inequality)
    for p, q in inequality.maps:  # Hermite's form is positive definite: Sylvester's criterion.
        yield from _leading_minors(hermite_form(mapped(f, p, q), f.degree))


def _leading_minors(H: Matrix) -> Iterator[RationalFunction]:
    """The leading principal minors, up to the first that is zero."""
    rows, minor = H.rows(), H.field.one
    while rows:
        (pivot, *top), *rest = rows
        minor = minor * pivot
        yield minor
        if not pivot:
            return
        rows = [[x - row[0] * t / pivot for x, t in zip(row[1:], top)] for row in rest]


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

    def require(self, value: RationalFunction) -> None:
        """Add the condition that a real function is positive."""
        if not value:
            self.impossible = True
            return
        sign = 1
        odd: set[sympy.Expr] = set()
        for factor, power in _factors(value.numerator * value.denominator, value.field):
            known = factor.xreplace({x: sympy.Dummy(real=True) for x in factor.free_symbols if not x.is_real})
            if known.is_positive or known.is_negative:
                if known.is_negative and power % 2:
                    sign = -sign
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


def _factors(polynomial: fmpq_mpoly, field: FunctionField) -> Iterator[tuple[sympy.Expr, int]]:
    """Real factors of a real polynomial, with their powers. Constants come as 1 or -1."""
    content, factors = polynomial.factor()
    if not all(field.is_real(field.fraction(factor)) for factor, _ in factors):
        content, factors = 1, [(polynomial, 1)]
    yield sympy.Integer(1 if content > 0 else -1), 1
    for factor, power in factors:
        constant = field.as_constant(field.fraction(factor))
        expression = field.polynomial_to_sympy(factor) if constant is None else field.base.sign(constant)
        yield sympy.S(expression), int(power)
