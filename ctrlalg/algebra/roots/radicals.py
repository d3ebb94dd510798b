"""Algebraic numbers as SymPy expressions. Importing this module loads SymPy."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from math import prod

import sympy
from flint import acb, arb, fmpq, fmpq_poly

from ctrlalg.algebra.numbers.balls import end_points, widened
from ctrlalg.algebra.roots.isolated_root import IsolatedRoot, primitive_coefficients
from ctrlalg.runtime.limits import COMPLEX_ROOT_SIZE
from ctrlalg.runtime.precision import precision

_x = sympy.Symbol("x")
# SymPy tries to factor whatever stands under a root sign, which is slow for long numbers.
_RADICAL_BITS = 3000
RADICAL_DEGREE = 8
# It also factors the coefficients of a polynomial when it makes a root of it.
_SHORT_BITS = 64
# Its time to isolate complex roots grows as the square of the degree, times the bits plus this many.
_ISOLATION_BITS = 20


def _rational(x: fmpq) -> sympy.Expr:
    return sympy.Rational(int(x.p), int(x.q))


def ball_of(expr: sympy.Expr, bits: int) -> acb:
    """A ball around a number built from rationals, I, radicals and ``CRootOf``."""
    with precision(bits):
        if expr.is_Rational:
            return acb(fmpq(expr.p, expr.q))
        if expr is sympy.I:
            return acb(0, 1)
        if expr.is_Add or expr.is_Mul:
            parts = [ball_of(argument, bits) for argument in expr.args]
            return sum(parts) if expr.is_Add else prod(parts)
        if expr.is_Pow and expr.exp.is_Rational:
            return ball_of(expr.base, bits).root(expr.exp.q) ** expr.exp.p
        if isinstance(expr, sympy.CRootOf):
            # SymPy bisects, which is slow, and the callers only need to tell roots apart.
            step = sympy.Rational(1, 2 ** (bits // 8))
            center = ball_of(expr.eval_rational(step, step), bits)
            return widened(center, arb(fmpq(1, step.q)))
    raise ValueError(f"no ball for {expr}")


def _which(
    candidates: list[sympy.Expr], number: IsolatedRoot, precisions: tuple[int, ...]
) -> sympy.Expr | None:
    """The one of `candidates`, all the conjugates of `number`, that equals it, if balls can tell."""
    for bits in precisions:
        candidates = [c for c in candidates if ball_of(c, bits).overlaps(number.ball(bits))]
        if len(candidates) == 1:
            return candidates[0]
    return None


@lru_cache(maxsize=1024)
def radical_form(number: IsolatedRoot) -> sympy.Expr | None:
    """The number in radicals, or None if none are found."""
    if number.degree == 1:
        return _rational(number.as_rational())
    if number.degree > RADICAL_DEGREE or number.height_bits * number.degree > _RADICAL_BITS:
        return None
    try:
        return _radicals(number)
    except (ValueError, OverflowError):
        return None  # SymPy answered with trigonometric functions, or failed to factor a long radicand.


def _radicals(number: IsolatedRoot) -> sympy.Expr | None:
    shift = -number.polynomial[number.degree - 1] / number.degree
    depressed = number.polynomial(fmpq_poly([shift, 1]))
    candidates = [root + _rational(shift) for root in _depressed_roots(depressed)]
    if len(candidates) != number.degree:
        return None
    found = _which(candidates, number, (128, 1024, 16384))
    if found is None or (number.is_real and not ball_of(found, 1024).imag.is_zero()):
        return None  # A real number that needs complex radicals evaluates badly.
    if number.degree == 4 and number.is_real and all(p.exp.q <= 2 for p in found.atoms(sympy.Pow)):
        return min(found, sympy.expand(sympy.sqrtdenest(found)), key=sympy.count_ops)
    return found


def _depressed_roots(monic: fmpq_poly) -> list[sympy.Expr]:
    """The roots in radicals of an irreducible polynomial whose roots sum to zero."""
    if monic.degree() == 2:
        root = sympy.sqrt(_rational(-monic[0]))
        return [root, -root]
    if monic.degree() == 4 and monic[1]:
        # Descartes: the quartic splits into x^2 +- ux + ... where u^2 is a root of this cubic.
        r, q, p = monic[0], monic[1], monic[2]
        for square, _ in fmpq_poly([-q * q, p * p - 4 * r, 2 * p, 1]).roots():
            u = sympy.sqrt(_rational(square))
            roots = []
            for v in (u, -u):
                radical = sympy.sqrt(_rational(-square - 2 * p) - 2 * _rational(q) / v)
                roots += [(v + radical) / 2, (v - radical) / 2]
            return roots
    polynomial = sympy.Poly([_rational(c) for c in reversed(monic.coeffs())], _x)
    general = monic.degree() <= 4
    return list(sympy.roots(polynomial, cubics=general, quartics=general))


@lru_cache(maxsize=1024)
def _indexed_root(number: IsolatedRoot) -> sympy.Expr:
    """The number as a ``CRootOf``, which SymPy tells from its conjugates by an index of its own."""
    polynomial = sympy.Poly(number.coefficients[::-1], _x)
    if number.is_real:  # Both libraries number the real roots first, in ascending order.
        if number.height_bits > _SHORT_BITS:
            with suppress(AttributeError, ImportError):  # Without these internals SymPy is only slower.
                return _isolated_real_root(number)
        return sympy.CRootOf(polynomial, number.index)
    if number.degree == 2:
        return _complex_quadratic_root(number)
    if number.degree > RADICAL_DEGREE:
        size = number.degree**2 * (number.height_bits + _ISOLATION_BITS)
        COMPLEX_ROOT_SIZE.check(size, "np.asarray, enclosure and minimal_polynomial work without SymPy")
    indices = range(len(_real_conjugates(number)), number.degree)
    if number.height_bits > _SHORT_BITS and hasattr(sympy.CRootOf, "_new"):
        candidates = _scaled_roots(number, indices)
    else:
        candidates = [sympy.CRootOf(polynomial, k) for k in indices]
    return _which(candidates, number, tuple(2**k for k in range(5, 64)))


def _scaled_roots(number: IsolatedRoot, indices: range) -> list[sympy.Expr]:
    """Conjugates as multiples of roots near the unit circle.

    SymPy bisects down from the ratio of the coefficients, which for large roots takes thousands of steps.
    """
    *lower, leading = (c.bit_length() for c in number.coefficients)
    exponent = max((bits - leading) // k for k, bits in enumerate(reversed(lower), 1) if bits)
    scale = fmpq(2) ** exponent
    coefficients = primitive_coefficients(number.polynomial(fmpq_poly([0, scale])))
    polynomial = sympy.PurePoly(coefficients[::-1], _x, domain=sympy.ZZ)
    return [_rational(scale) * sympy.CRootOf._new(polynomial, k) for k in indices]


def _real_conjugates(number: IsolatedRoot) -> list[IsolatedRoot]:
    conjugates = (IsolatedRoot(number.coefficients, index) for index in range(number.degree))
    return [root for root in conjugates if root.is_real]


def _complex_quadratic_root(number: IsolatedRoot) -> sympy.Expr:
    """The real part plus i times the imaginary part. Root 0 is the one below the real axis."""
    real = -number.polynomial[1] / 2
    square = number.polynomial[0] - real**2
    equation = fmpq_poly([-square, 0, 1])  # Its roots are the two imaginary parts.
    rational_roots = sorted(root for root, _ in equation.roots())
    if rational_roots:
        imaginary = _rational(rational_roots[number.index])
    else:
        imaginary = expression(IsolatedRoot(primitive_coefficients(equation), number.index))
    return _rational(real) + sympy.I * imaginary


def _isolated_real_root(number: IsolatedRoot) -> sympy.Expr:
    """Hand Arb's isolating intervals to SymPy, whose continued fractions can take minutes on float data."""
    from sympy.polys.rootisolation import RealInterval
    from sympy.polys.rootoftools import _reals_cache

    polynomial = sympy.PurePoly(number.coefficients[::-1], _x, domain=sympy.ZZ)
    if polynomial not in _reals_cache:
        roots = _real_conjugates(number)
        ends = [[sympy.QQ(int(x.p), int(x.q)) for x in end_points(root.ball(64).real)] for root in roots]
        _reals_cache[polynomial] = [RealInterval(pair, polynomial.rep.to_list(), sympy.ZZ) for pair in ends]
    return sympy.CRootOf._new(polynomial, number.index)


def expression(number: IsolatedRoot) -> sympy.Expr:
    """A rational, radicals where they are found, otherwise a ``CRootOf``."""
    radical = radical_form(number)
    return _indexed_root(number) if radical is None else radical


def is_short_quadratic(number: IsolatedRoot) -> bool:
    """Whether the number needs one square root only, which SymPy expands quickly."""
    return number.degree == 2 and number.height_bits <= _SHORT_BITS


def expanded_value(polynomial: fmpq_poly, summands: Sequence[tuple[int, IsolatedRoot]]) -> sympy.Expr:
    """The polynomial at the sum of ``k * a`` over the `summands`, multiplied out."""
    point = sum(k * expression(a) for k, a in summands)
    value = sympy.S.Zero
    for coefficient in reversed(polynomial.coeffs()):
        value = sympy.expand(value * point + _rational(coefficient))
    return value
