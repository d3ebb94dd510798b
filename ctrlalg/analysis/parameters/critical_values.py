"""Real values of one parameter at which something changes: algebraic numbers, or roots over constants.

The parameter is the first symbol of each field here. Any other symbols are constants, such as pi.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import sympy
from flint import acb, acb_poly, arb, fmpq_mpoly

from ctrlalg.algebra.domains.fields import QQ, Field
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.denominators import without_denominators
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.constants import EnclosedConstant, constant_ball, constant_precisions
from ctrlalg.algebra.symbolic.extensions import adjoin, common_field
from ctrlalg.algebra.symbolic.function_fields import FunctionField, function_field
from ctrlalg.algebra.symbolic.zero_tests import require_nonzero
from ctrlalg.analysis.parameters.characteristic_polynomial import irreducible_factors
from ctrlalg.numerics.theorems.smith import root_groups
from ctrlalg.reading.polynomials import in_variable
from ctrlalg.runtime.precision import precision


class RealRoot(EnclosedConstant):
    """``RealRoot(coefficients, k)`` is the k-th real root from the left, counted from 0, of a polynomial.

    The coefficients go from the highest power down. SymPy's ``CRootOf`` takes only rational ones.
    """

    def __new__(cls, coefficients: Iterable[sympy.Expr], index: int) -> RealRoot:
        return super().__new__(cls, sympy.Tuple(*coefficients), sympy.Integer(index))

    def ball(self, bits: int) -> arb:
        coefficients, index = self.args
        return _real_balls(tuple(coefficients), bits)[int(index)]

    def _eval_evalf(self, bits: int) -> sympy.Float:
        for working in constant_precisions(lambda: f"the digits of {self}", bits + 64):
            if (ball := self.ball(working)).rel_accuracy_bits() > bits:
                break
        mantissa, exponent = map(int, ball.mid().man_exp())
        return sympy.Float(mantissa * sympy.Integer(2) ** exponent, precision=bits)


@lru_cache(maxsize=256)
def _real_balls(coefficients: tuple[sympy.Expr, ...], least_bits: int) -> list[arb]:
    """Disjoint balls around the real roots of a real polynomial with simple roots, from left to right."""
    for bits in constant_precisions(lambda: "which roots of a polynomial are real", least_bits):
        groups = root_groups(acb_poly([constant_ball(c, bits) for c in reversed(coefficients)]), bits)
        if groups is None or any(group.size > 1 for group in groups):
            continue
        with precision(bits):
            near = [group.ball for group in groups if group.ball.imag.contains(0)]
            # The conjugate of a root is a root. If it can lie in no other ball, the root is real.
            if all(sum(z.conjugate().overlaps(group.ball) for group in groups) == 1 for z in near):
                return sorted((z.real for z in near), key=arb.mid)
    raise AssertionError("constant_precisions ends by raising")


@dataclass(frozen=True)
class ConstantRoot:
    """A real root of `polynomial`, which is monic and irreducible over the constants."""

    polynomial: Poly
    root: RealRoot

    def ball(self, bits: int) -> acb:
        return acb(self.root.ball(bits))

    def to_sympy(self) -> sympy.Expr:
        p, field = self.polynomial, self.polynomial.field
        if p.degree == 1:
            return field.to_sympy(-p[0])
        if p.degree > 2:
            return self.root
        radical = sympy.sqrt(field.to_sympy(p[1] ** 2 / 4 - p[0]))
        return field.to_sympy(-p[1] / 2) + (radical if self.root.args[1] else -radical)


Point = Algebraic | ConstantRoot


def real_roots(polynomial: fmpq_mpoly, field: FunctionField) -> set[Point]:
    """The real values of the parameter at which a nonzero member of the field's ring vanishes."""
    p = _in_parameter(polynomial, field)
    if not p.field.symbols:
        return {root for root, _ in p.roots() if root.is_real}
    require_nonzero(p[p.degree])  # The degree is what it seems.
    # The norm has rational numbers only, so that equal roots come from the same irreducible factor.
    norm = field.reduced(polynomial * field.norm_cofactor(polynomial))
    found: set[Point] = set()
    for factor, _ in irreducible_factors(_in_parameter(norm, FunctionField(QQ, field.symbols))):
        shared = factor if field.degree == 1 else p.gcd(factor)
        if shared.degree > 0:
            rest = factor.over(shared.field) // shared
            found |= {x for x in _roots_of_irreducible(factor) if _is_root_of_first(x, shared, rest)}
    return found


def _in_parameter(polynomial: fmpq_mpoly, field: FunctionField) -> Poly:
    return in_variable(polynomial, field, field.symbols[0])


def _roots_of_irreducible(p: Poly) -> list[Point]:
    if p.is_rational:
        return [root for root, _ in Algebraic.roots_of(p.to_flint()) if root.is_real]
    field = function_field(p.field)
    cleared = without_denominators(p).coefficients[::-1]
    coefficients = tuple(field.polynomial_to_sympy(c.numerator) for c in cleared)
    return [ConstantRoot(p, RealRoot(coefficients, k)) for k in range(len(_real_balls(coefficients, 128)))]


def _is_root_of_first(x: Point, first: Poly, second: Poly) -> bool:
    """For a root of exactly one of the two polynomials, whether it is the first."""
    for bits in constant_precisions(lambda: "which factor of a polynomial a root belongs to"):
        with precision(bits):
            in_first, in_second = (p.balls(bits)(x.ball(bits)).contains(0) for p in (first, second))
        if in_first != in_second:
            break
    return in_first


def ascending(points: set[Point]) -> list[Point]:
    algebraic = [x for x in points if isinstance(x, Algebraic)]
    if len(algebraic) == len(points):
        return [*sorted(algebraic)]
    for bits in constant_precisions(lambda: "whether two ends of the range are equal"):
        with precision(bits):
            balls = {x: x.ball(bits).real for x in points}
            ordered = sorted(points, key=lambda x: balls[x].mid())
            if all(balls[a] < balls[b] for a, b in pairwise(ordered)):
                break
    return ordered


def substituted(f: Poly, field: FunctionField, value: Point) -> Poly:
    """The polynomial f, which has no denominators, at this value of the parameter."""
    coefficients = [_in_parameter(c.numerator, field) for c in f.coefficients]
    constants = coefficients[0].field
    numbers: Field
    if isinstance(value, Algebraic):
        numbers, x = adjoin(constants, value)
    else:
        # The root joins the constants. The remainders show what vanishes because it is a root.
        numbers = common_field([constants, FunctionField(QQ, [value.root])])
        x = function_field(numbers).generators[-1]
        coefficients = [c % value.polynomial for c in coefficients]
    return Poly(numbers, [c.over(numbers)(x) for c in coefficients])
