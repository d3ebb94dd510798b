"""Factors of a polynomial with parameters, and on which side of the boundary their roots lie."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise, zip_longest

import sympy

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.domains.polynomials import Poly, substitute
from ctrlalg.algebra.linear.denominators import without_denominators
from ctrlalg.algebra.symbolic.function_fields import Terms, function_field
from ctrlalg.equations.riccati.closed_loop import side
from ctrlalg.equations.riccati.located_factor import LocatedFactor
from ctrlalg.equations.riccati.symbolic.signs import known_sign, required_sign
from ctrlalg.errors import UndecidedError

BRANCH = "the stabilizing branch"
# root(p, k) stands for one of the roots of a polynomial p that has no solution in radicals at hand.
root = sympy.Function("root")


def variable(field: Field, discrete: bool) -> sympy.Symbol:
    """s or z, or another name if a parameter has that one."""
    taken = {str(s) for symbol in field.symbols for s in symbol.free_symbols}
    name = "z" if discrete else "s"
    while name in taken:
        name += "_"
    return sympy.Symbol(name)


def factorize(polynomial: Poly) -> list[tuple[Poly, int]]:
    """Coprime monic squarefree factors: irreducible over the rationals, perhaps not over a number field."""
    field = function_field(polynomial.field)
    if not all(map(field.is_real, polynomial.coefficients)):
        zeros = next(k for k, c in enumerate(polynomial.coefficients) if c)
        rest = Poly(field, polynomial.coefficients[zeros:]).squarefree()
        return [*rest, (Poly(field, [0, 1]), zeros)] if zeros else rest
    # FLINT takes theta for a free variable, so it would miss a factor that repeats only in the number field.
    has_theta = any(c.numerator.degrees()[0] > 0 for c in polynomial.coefficients)
    parts = polynomial.squarefree() if has_theta else [(polynomial, 1)]
    return [(factor, outer * inner) for part, outer in parts for factor, inner in rational_factors(part)]


def rational_factors(polynomial: Poly) -> list[tuple[Poly, int]]:
    """The monic factors that FLINT finds, in the polynomial's variable and the parameters together."""
    field = function_field(polynomial.field)
    terms = {}
    for k, coefficient in enumerate(without_denominators(polynomial).coefficients):
        for powers, c in coefficient.numerator.terms():
            terms[(*powers, k)] = c
    found = []
    for factor, multiplicity in field.ring.append_gens("x").from_dict(terms).factor()[1]:
        by_power: list[Terms] = [{} for _ in range(factor.degrees()[-1] + 1)]
        for (*powers, k), c in factor.terms():
            by_power[k][tuple(powers)] = c
        if len(by_power) > 1:
            coefficients = (field.fraction(field.ring.from_dict(t)) for t in by_power)
            found.append((Poly(field, coefficients).monic(), int(multiplicity)))
    return found


def mirror(polynomial: Poly, discrete: bool) -> Poly:
    """The monic polynomial of the roots' mirror images in the boundary."""
    return (polynomial.reversed() if discrete else polynomial.reflected()).conjugate().monic()


def cayley(polynomial: Poly, inverse: bool = False) -> Poly:
    """The monic polynomial of s = (z - 1)/(z + 1), which maps the unit disk to the left half plane."""
    field = polynomial.field
    if inverse:
        top, bottom = Poly(field, [-1, 1]), Poly(field, [1, 1])
    else:
        top, bottom = Poly(field, [1, 1]), Poly(field, [1, -1])
    return substitute(polynomial, polynomial.degree, top, bottom).monic()


def routh_column(polynomial: Poly) -> list[Element] | None:
    """The first column of Routh's array, or None at a zero. Its sign changes count the unstable roots."""
    highest_first = list(polynomial.coefficients[::-1])
    upper, lower = highest_first[::2], highest_first[1::2]
    column = highest_first[:1]
    while lower:
        if not lower[0]:
            return None
        column.append(lower[0])
        rest = zip_longest(upper[1:], lower[1:], fillvalue=0)
        upper, lower = lower, [a - upper[0] / lower[0] * b for a, b in rest]
    return column


def avoids_axis(even: Poly) -> bool:
    """Whether the signs of an even polynomial's coefficients show that it has no imaginary root."""
    signs = [known_sign(even.field, c * (-1) ** k) for k, c in enumerate(even.coefficients[::2]) if c]
    return None not in signs and len(set(signs)) == 1


def locate(factor: Poly, discrete: bool) -> tuple[list[int], list[Element]]:
    """The sides of the roots of a member of `factorize`, ascending, and what must not vanish for that."""
    field = function_field(factor.field)
    constants = [field.as_constant(c) for c in factor.coefficients]
    if all(c is not None for c in constants):
        return sorted(side(z, discrete) for z, _ in Poly(field.base, constants).roots()), []
    if factor.degree == 1:
        z, conjugate = -factor[0], -field.conjugate(factor[0])
        distance = z * conjugate - 1 if discrete else z + conjugate
        return [required_sign(field, distance, BRANCH)], [distance]
    if not all(map(field.is_real, factor.coefficients)):
        raise _not_located(factor, discrete)
    half_plane = cayley(factor) if discrete else factor
    ends = [without_denominators(factor)(field(-1))] if discrete else []
    if half_plane == half_plane.reflected():
        sides, critical = _locate_even(half_plane)
        if not sides:
            raise _not_located(factor, discrete)
        return sides, critical + ends
    # A stable extra root changes no count, and takes the array past an accidental zero.
    for extra in (Poly(field, [1]), *(Poly(field, [k, 1]) for k in range(1, 4))):
        column = routh_column(half_plane * extra)
        if column is not None:
            signs = [required_sign(field, x, BRANCH) for x in column]
            unstable = sum(a != b for a, b in pairwise(signs))
            return [-1] * (factor.degree - unstable) + [1] * unstable, column + ends
    raise _not_located(factor, discrete)


def _locate_even(even: Poly) -> tuple[list[int], list[Element]]:
    """`locate` for an even polynomial, whose roots come in pairs s and -s. Empty lists if it fails."""
    field, half = even.field, even.degree // 2
    d = even[0]
    split = [-1] * half + [1] * half
    if half == 1:
        on_axis = required_sign(field, d, BRANCH) > 0
        return ([0, 0] if on_axis else split), [d]
    if avoids_axis(even):
        return split, [d]
    if half > 2:
        return [], []
    # A root on the axis is a negative root x of x^2 + c x + d.
    c, discriminant = even[2], even[2] * even[2] - d * 4
    if required_sign(field, d, BRANCH) < 0:
        return [-1, 0, 0, 1], [d]
    if required_sign(field, discriminant, BRANCH) < 0 or required_sign(field, c, BRANCH) < 0:
        return split, [d, discriminant]
    return [0] * 4, [d, discriminant]


def _not_located(factor: Poly, discrete: bool) -> UndecidedError:
    shown = without_denominators(factor).to_sympy(variable(factor.field, discrete))
    return UndecidedError(
        f"{BRANCH} depends on where the roots of {shown} lie, which the assumptions do not show; "
        "make the cost provably positive semidefinite, or substitute numbers for some parameters"
    )


def explicit_roots(monic: Poly, show: Callable[[Element], sympy.Expr], x: sympy.Symbol) -> list[sympy.Expr]:
    """The roots, with `show` to write an element; of two real ones, the smaller comes first."""
    if monic.degree == 1:
        return [show(-monic[0])]
    if monic.degree == 2:
        middle = show(-monic[1] / 2)
        radius = sympy.sqrt(show(monic[1] * monic[1] - monic[0] * 4)) / 2
        return [middle - radius, middle + radius]
    if monic.degree == 4 and monic == monic.reflected():
        squares = explicit_roots(Poly(monic.field, monic.coefficients[::2]), show, x)
        return [k * sympy.sqrt(square) for square in squares for k in (-1, 1)]
    polynomial = sympy.Add(*(show(c) * x**k for k, c in enumerate(monic.coefficients)))
    return [root(polynomial, k) for k in range(monic.degree)]


def located(factor: Poly, multiplicity: int, sides: list[int], discrete: bool) -> LocatedFactor:
    """The factor with expressions for its roots, each paired with its side from `locate`."""
    field = function_field(factor.field)
    constants = [field.as_constant(c) for c in factor.coefficients]
    if all(c is not None for c in constants):
        numbers = Poly(field.base, constants).roots()
        return LocatedFactor(
            factor, multiplicity, tuple((z.to_sympy(), side(z, discrete)) for z, _ in numbers)
        )
    x = variable(field, discrete)
    if len(set(sides)) == 1 or (factor.degree == 2 and not discrete):
        roots = explicit_roots(factor, field.to_sympy, x)
    else:
        roots = [root(factor.to_sympy(x), k) for k in range(factor.degree)]
    return LocatedFactor(factor, multiplicity, tuple(zip(roots, sides)))


def located_factors(polynomial: Poly, discrete: bool) -> list[LocatedFactor]:
    return [located(f, count, locate(f, discrete)[0], discrete) for f, count in factorize(polynomial)]
