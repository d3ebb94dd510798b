"""Balls around real constants such as pi, exp(-1) and cos(1). Importing this module loads SymPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache, reduce
from math import prod

import sympy
from flint import arb, fmpq

from ctrlalg.algebra.roots.radicals import ball_of
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.limits import PRECISION
from ctrlalg.runtime.precision import precision

# A question about constants may have no answer at any precision, so it gets only this share of the limit.
_SHARE = 64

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
    sympy.Max: lambda *values: reduce(arb.max, values),
    sympy.Min: lambda *values: reduce(arb.min, values),
    sympy.acot: lambda x: (1 / x).atan(),
    sympy.besselj: lambda order, x: x.bessel_j(order),
    **{
        getattr(sympy, name): getattr(arb, name)
        for name in (
            *("exp", "log", "sin", "cos", "tan", "cot", "sec", "csc", "asin", "acos", "atan", "atan2"),
            *("sinh", "cosh", "tanh", "coth", "asinh", "acosh", "atanh", "gamma", "erf", "erfc"),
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


def constant_precisions(question: Callable[[], str], start: int = 128) -> Iterator[int]:
    """Yield rising precisions, and then raise `UndecidedError` about the question."""
    most = max(PRECISION.value // _SHARE, start)
    bits = start
    while bits < most:
        yield bits
        bits *= 4
    yield most
    raise UndecidedError(
        f"could not decide {question()} with {most:,} bits. The constants may obey a relation that balls "
        f"cannot prove: simplify the data, or use `with ctrlalg.limits(precision={4 * _SHARE * most}):`"
    )
