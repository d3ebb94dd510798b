"""Whether a formula with atoms such as pi or cos(t) is zero. Importing this module loads SymPy.

An element that is not zero in a `FunctionField` may still have the value zero, by a hidden identity.
Only a ball proves a value nonzero, and only one of the `relations` proves it zero. If neither does,
the call raises `UnsettledError`. With parameters, zero means zero for all their values. So one sample of
the parameters, at which a ball excludes 0, proves a formula nonzero; it may still vanish at other values.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import lru_cache, wraps
from itertools import combinations
from random import Random
from typing import ParamSpec, TypeVar

import sympy
from flint import acb, fmpq_mpoly
from sympy.core.function import AppliedUndef

from ctrlalg.algebra.symbolic.constants import (
    NAMES,
    Point,
    UnsettledError,
    constant_precisions,
    formula_ball,
)
from ctrlalg.algebra.symbolic.function_fields import FunctionField, RationalFunction, zero_test
from ctrlalg.algebra.symbolic.relations import FAR
from ctrlalg.errors import LimitExceededError, UndecidedError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Sample values of a parameter have these sizes in turn, so that some lie in any ordinary domain.
_SAMPLE_SIZES = tuple(map(sympy.Rational, ("1", "1/5", "7", "1/100", "300", "1", "1/5", "7", "100000")))
# SymPy multiplies out the radicals in polynomials of up to this many terms, to this depth of nesting.
_LONGEST_EXPANDED = 400
_DEEPEST_RADICAL = 3
_LONGEST_TEXT = 300


def is_zero(x: RationalFunction) -> bool:
    """Whether the value of `x` is zero. Either answer is proved."""
    field = x.field
    numerator = field.fraction(x.numerator)
    atoms = field.symbols_in(numerator)
    if all(atom.is_Symbol for atom in atoms):
        return bool(x.numerator.is_zero())

    def ball(bits: int, point: Point) -> acb:
        return field.polynomial_ball(x.numerator, bits, point)

    if _is_nonzero_somewhere(ball, atoms, 128):
        return False
    if _is_identity(field, x.numerator, atoms):
        return True
    for bits in constant_precisions(lambda: f"whether {_short(field.polynomial_to_sympy(x.numerator))} is 0"):
        if _is_nonzero_somewhere(ball, atoms, bits):
            break
    return False  # Only after the break: `constant_precisions` ends by raising.


def is_proved_zero(x: RationalFunction) -> bool:
    """`is_zero`, except that a doubt about a function of parameters gives False.

    It is for callers that go on to state a condition in that function.
    """
    try:
        return is_zero(x)
    except UndecidedError:
        if x.field.is_number(x):
            raise
        return False


def require_nonzero(x: RationalFunction) -> None:
    """Prove that the value of `x` is not zero, or raise `UnsettledError`."""
    if is_zero(x):
        shown = _short(x.field.polynomial_to_sympy(x.numerator))
        raise UnsettledError(f"the answer needs {shown} != 0, but that is zero; simplify the data")


def open_conditions(conditions: Iterable[sympy.Expr], numbers: Point | None = None) -> tuple[sympy.Expr, ...]:
    """Of some expressions that must not vanish, those that depend on parameters.

    The others are proved nonzero. One that seems to vanish for all values raises `UnsettledError` too,
    since a result under that condition would say nothing. `numbers` gives the values of symbols that
    are no parameters.
    """
    kept = []
    for condition in conditions:
        known = condition.xreplace(numbers or {})
        _require_possible(known)
        if not known.is_number:
            kept.append(condition)
    return tuple(kept)


def by_value() -> AbstractContextManager[None]:
    """A block in which ``==`` and truth ask for the values of rational functions, not for their forms.

    Ranks, gcds and comparisons are then those of the values, or raise `UnsettledError`.
    """
    return zero_test(is_zero)


def retried_by_value(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Call the function again, within `by_value`, if a hidden identity may have stopped it."""

    @wraps(function)
    def retried(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with suppress(UnsettledError):
            return function(*args, **keywords)
        with by_value():
            return function(*args, **keywords)

    return retried


def _require_possible(condition: sympy.Expr) -> None:
    """Raise `UnsettledError` unless a ball shows the condition nonzero at some value of its parameters.

    Two kinds pass unproved: one in symbols and rationals alone that is not literally 0, and one with
    parameters that has no finite ball at any sample.
    """

    def ball(bits: int, point: Point) -> acb:
        return formula_ball(condition, bits, point)

    if condition == 0:
        raise UnsettledError("the answer divides by something that is zero by an identity; simplify the data")
    if _is_plain(condition):
        return
    if not condition.is_number and not any(z.is_finite() for z in _sample_balls(ball, (condition,), 128)):
        return  # Nothing is known of it. The result holds under it all the same.
    for bits in constant_precisions(lambda: f"that the divisor {_short(condition)} is not zero"):
        if _is_nonzero_somewhere(ball, (condition,), bits):
            return


def _is_plain(expr: sympy.Expr) -> bool:
    """Whether this is written in symbols and rationals alone, so that it is what it seems."""
    if expr.is_Add or expr.is_Mul:
        return all(map(_is_plain, expr.args))
    if expr.is_Pow:
        return bool(expr.exp.is_Integer) and _is_plain(expr.base)
    return bool(expr.is_Symbol or expr.is_Rational)


def _is_nonzero_somewhere(
    ball: Callable[[int, Point], acb], parts: tuple[sympy.Expr, ...], bits: int
) -> bool:
    return any(z.is_finite() and not z.contains(0) for z in _sample_balls(ball, parts, bits))


def _sample_balls(
    ball: Callable[[int, Point], acb], parts: tuple[sympy.Expr, ...], bits: int
) -> Iterator[acb]:
    """Balls around a formula in these `parts`, at sample values of its parameters if it has any."""
    if all(part.is_number for part in parts):
        yield ball(bits, {})
        return
    for point in _samples(frozenset(name for part in parts for name in _names(part))):
        with suppress(UndecidedError):  # The point is outside the domain of a function.
            yield ball(bits, point)


def _names(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """The parameters. An undefined function, such as x(t), and any derivative count as further ones."""
    if isinstance(expr, (*NAMES, sympy.Derivative)):
        yield expr
    else:
        for argument in expr.args:
            yield from _names(argument)


@lru_cache(maxsize=64)
def _samples(names: frozenset[sympy.Expr]) -> list[Point]:
    """Rational values that meet the assumptions on the parameters. None, if they may depend on each other."""
    if not _are_independent(names):
        return []
    random = Random(0)
    ordered = sorted(names, key=sympy.default_sort_key)
    points: list[Point] = []
    for size in _SAMPLE_SIZES:
        for is_mixed in (False, True):
            points.append({name: _sample(name, size, is_mixed, random) for name in ordered})
    return points


def _are_independent(names: frozenset[sympy.Expr]) -> bool:
    """Whether each can take any value, whatever the others are. f(t*(t + 1)) and f(t**2 + t) cannot."""
    calls = set()
    for name in names:
        if isinstance(name, sympy.Derivative):
            if not isinstance(name.expr, AppliedUndef) or name != name.canonical:
                return False
            calls.add(name.expr)
        elif isinstance(name, AppliedUndef):
            calls.add(name)
    for one, other in combinations(calls, 2):
        gaps = [a - b for a, b in zip(one.args, other.args)]
        if one.func == other.func and not any(_is_plain(gap) and sympy.cancel(gap) != 0 for gap in gaps):
            return False
    return True


def _sample(name: sympy.Expr, size: sympy.Rational, may_be_negative: bool, random: Random) -> sympy.Expr:
    if name.is_zero:
        return sympy.S.Zero
    value = size * sympy.Rational(random.randint(500, 1500), 1009)
    if name.is_prime:
        return sympy.Integer(sympy.nextprime(value))
    if name.is_integer:
        value = sympy.ceiling(value) + random.randint(0, 3)
        if name.is_even or name.is_odd:
            value = 2 * value + bool(name.is_odd)
    is_negative = may_be_negative and not name.is_nonnegative and random.random() < 0.6
    return -value if is_negative or name.is_nonpositive else value


def _is_identity(field: FunctionField, polynomial: fmpq_mpoly, atoms: tuple[sympy.Expr, ...]) -> bool:
    """Whether the relations prove a member of the field's ring zero."""
    # The cosine of pi p/q may need a large number field, so it is first left as it is.
    for reach in (FAR._replace(largest_denominator=0), FAR):
        with suppress(LimitExceededError):
            if field.related(atoms, reach)(field.fraction(polynomial)).numerator.is_zero():
                return True
    has_radicals = any(atom.is_Pow and atom.exp.is_Rational for atom in atoms)
    if not has_radicals or len(polynomial) > _LONGEST_EXPANDED:
        return False
    # Multiplying out turns sqrt(1 + pi)^2 into 1 + pi. Unlike `simplify`, it guesses nothing.
    expr = field.polynomial_to_sympy(polynomial)
    for _ in range(_DEEPEST_RADICAL):
        expr = sympy.expand(expr.as_numer_denom()[0])
    return bool(expr == 0)


def _short(expr: sympy.Expr) -> str:
    text = str(expr)
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]} ..."
