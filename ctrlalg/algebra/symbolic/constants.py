"""Balls around real constants such as pi, exp(-1) and cos(1). Importing this module loads SymPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, reduce
from math import prod

import sympy
from flint import acb, arb, fmpq
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from ctrlalg.algebra.roots.radicals import ball_of
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.limits import PRECISION
from ctrlalg.runtime.precision import precision

# A question about constants may have no answer at any precision, so it gets only this share of the limit.
_SHARE = 64

# What stands for a parameter.
NAMES = (sympy.Symbol, sympy.Indexed, AppliedUndef, MatrixElement)
# A rational value for each parameter.
Point = Mapping[sympy.Expr, sympy.Expr]


class UnsettledError(UndecidedError):
    """A number that must not be zero is not proved so, perhaps because of a hidden identity."""


class HalfTangent(sympy.Function):
    """``HalfTangent(a)`` is tan(a/2), the generator in which cos(a) and sin(a) are rational."""

    is_real = True

    def plain(self) -> sympy.Expr:
        return sympy.tan(self.args[0] / 2)

    def _sympystr(self, printer: object) -> str:
        return str(self.plain())


_NAMED: dict[sympy.Expr, Callable[[], arb]] = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.Catalan: arb.const_catalan,
    sympy.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
}
# Outside its real domain each of these gives a ball that is not finite, and so decides nothing.
_FUNCTIONS: dict[type, Callable[..., arb]] = {
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *factors: prod(factors),
    sympy.Abs: abs,
    sympy.log: lambda x, base=None: x.log() if base is None else x.log() / base.log(),
    sympy.Max: lambda *values: reduce(arb.max, values),
    sympy.Min: lambda *values: reduce(arb.min, values),
    sympy.acot: lambda x: (1 / x).atan(),
    sympy.asec: lambda x: (1 / x).acos(),
    sympy.acsc: lambda x: (1 / x).asin(),
    sympy.acoth: lambda x: (1 / x).atanh(),
    sympy.asech: lambda x: (1 / x).acosh(),
    sympy.acsch: lambda x: (1 / x).asinh(),
    HalfTangent: lambda angle: (angle / 2).tan(),
    sympy.besselj: lambda order, x: x.bessel_j(order),
    sympy.bessely: lambda order, x: x.bessel_y(order),
    sympy.besseli: lambda order, x: x.bessel_i(order),
    sympy.besselk: lambda order, x: x.bessel_k(order),
    sympy.zeta: arb.zeta,
    sympy.LambertW: lambda x, branch=0: x.lambertw() if branch == 0 else arb("nan"),
    sympy.factorial: lambda x: (x + 1).gamma(),
    sympy.loggamma: arb.lgamma,
    sympy.Ei: arb.ei,
    sympy.Si: arb.si,
    sympy.Ci: arb.ci,
    sympy.airyai: arb.airy_ai,
    sympy.airybi: arb.airy_bi,
    sympy.sign: arb.sgn,
    sympy.floor: arb.floor,
    sympy.ceiling: arb.ceil,
    sympy.conjugate: lambda x: x,
    **{
        getattr(sympy, name): getattr(arb, name)
        for name in (
            *("exp", "sin", "cos", "tan", "cot", "sec", "csc", "asin", "acos", "atan", "atan2"),
            *("sinh", "cosh", "tanh", "coth", "asinh", "acosh", "atanh", "gamma", "erf", "erfc"),
            *("sech", "csch", "sinc", "erfi"),
        )
    },
}


class EnclosedConstant(sympy.Expr):
    """A real number of our own, which brings its balls."""

    is_number = True
    is_real = True
    is_commutative = True

    def ball(self, bits: int) -> arb:
        raise NotImplementedError


@lru_cache(maxsize=4096)
def constant_ball(expr: sympy.Expr, bits: int) -> arb:
    """A ball around a real constant. SymPy's own `evalf` proves nothing, so it is not used."""
    with precision(bits):
        if expr.is_Rational:
            return arb(fmpq(expr.p, expr.q))
        if expr in _NAMED:
            return _NAMED[expr]()
        if isinstance(expr, EnclosedConstant):
            return expr.ball(bits)
        if isinstance(expr, sympy.CRootOf) and expr.is_real:
            return ball_of(expr, bits).real
        if expr.is_Pow:
            exponent = expr.exp.p if expr.exp.is_Integer else constant_ball(expr.exp, bits)
            return constant_ball(expr.base, bits) ** exponent
        if expr.func in _FUNCTIONS:
            return _FUNCTIONS[expr.func](*(constant_ball(argument, bits) for argument in expr.args))
    raise UndecidedError(f"no proved bounds are known for {expr}; put a rational number in its place")


def formula_ball(expr: sympy.Expr, bits: int, point: Point) -> acb:
    """A ball around a formula that may be complex, with its parameters at `point`. Roots are principal."""
    with precision(bits):
        if expr in point:
            return acb(constant_ball(point[expr], bits))
        if expr is sympy.I:
            return acb(0, 1)
        if isinstance(expr, sympy.CRootOf):
            return ball_of(expr, bits)
        if expr.is_Add or expr.is_Mul:
            return _FUNCTIONS[expr.func](*(formula_ball(argument, bits, point) for argument in expr.args))
        if not expr.is_Pow:
            return acb(constant_ball(expr.xreplace(point), bits))
        base = formula_ball(expr.base, bits, point)
        if expr.exp.is_Rational:
            root = base if expr.exp.q == 1 else base.root(expr.exp.q)
            return root**expr.exp.p
        return base ** formula_ball(expr.exp, bits, point)


def with_proved_signs(expr: sympy.Expr) -> sympy.Expr:
    """The expression with a symbol for each irrational constant, which has the sign that balls prove.

    SymPy may then be asked for a sign. It would take that of a constant from `evalf`, which proves nothing.
    """
    if expr.is_Rational or expr is sympy.I or isinstance(expr, NAMES):
        return expr
    if expr.is_number and (sign := _proved_sign(expr, PRECISION.value)):
        return sympy.Dummy(positive=True) * sign
    if expr.is_Add and not expr.is_number:
        constants = sympy.Add(*(term for term in expr.args if term.is_number))
        rest = (with_proved_signs(term) for term in expr.args if not term.is_number)
        return sympy.Add(with_proved_signs(constants), *rest)
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return expr.func(*map(with_proved_signs, expr.args))
    return sympy.Dummy(real=expr.is_real or None) if expr.is_number else expr


@lru_cache(maxsize=4096)
def _proved_sign(constant: sympy.Expr, limit: int) -> int:
    """1 or -1, or 0 if balls do not show either. The `limit` on precision is part of the cache's key."""
    try:
        for bits in constant_precisions(str):
            ball = formula_ball(constant, bits, {})
            if not ball.contains(0):
                break
    except UndecidedError:
        return 0
    if not ball.imag.is_zero():
        return 0
    return 1 if ball.real > 0 else -1


def constant_precisions(question: Callable[[], str], start: int = 128) -> Iterator[int]:
    """Yield rising precisions, and then raise `UnsettledError` about the question."""
    most = max(PRECISION.value // _SHARE, start)
    bits = start
    while bits < most:
        yield bits
        bits *= 4
    yield most
    raise UnsettledError(
        f"could not decide {question()} with {most:,} bits. The constants may obey a relation that balls "
        f"cannot prove: simplify the data, or use `with ctrlalg.limits(precision={4 * _SHARE * most}):`"
    )
