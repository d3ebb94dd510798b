"""Rational functions of parameters, with roots adjoined one after another.

Each root is a symbol with a monic relation, and elements are reduced by these relations. A reduced element
that is zero is zero for every choice of the roots. One that is not counts as nonzero only if its norm is.
So nothing rests on the relations being irreducible.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import prod
from random import Random
from typing import NamedTuple

import sympy
from flint import fmpq_mpoly
from sympy.assumptions import global_assumptions

from ctrlalg.algebra.domains.fields import QQ, Element
from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.function_fields import FunctionField, RationalFunction
from ctrlalg.algebra.symbolic.zero_tests import open_conditions
from ctrlalg.equations.linear.conditions import nonvanishing
from ctrlalg.equations.riccati.symbolic.signs import is_nonzero, sign_of, unknown_sign
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.limits import ALGEBRAIC_DEGREE

# Past this many terms a formula is left as it is: its norm, or SymPy's work on it, would take long.
_SHORT = 30
# Up to this degree, square roots are taken out of denominators.
_RATIONALIZED_DEGREE = 16
_SAMPLES = 3


class _Step(NamedTuple):
    """The root that is variable `place` of the ring. A square root has its `radicand`."""

    place: int
    degree: int
    relation: RationalFunction
    radicand: RationalFunction | None


class Tower:
    """The functions of the symbols of `data` and of some `free` ones, with room for so many `roots`.

    Attributes
    ----------
    field : holds all elements. Its own arithmetic treats the roots as independent symbols.
    values : the SymPy expression of each root.
    """

    def __init__(self, data: FunctionField, roots: int, free: Sequence[sympy.Symbol]) -> None:
        # Later roots come first, so that each relation has its own root in the leading term.
        self.field = FunctionField(QQ, [*(sympy.Dummy() for _ in range(roots + 1)), *data.symbols, *free])
        self.values: dict[sympy.Expr, sympy.Expr] = {}
        self._data, self._slots = data, roots + 1
        self._steps: list[_Step] = []
        self._required: dict[str, RationalFunction] = {}
        self._theta = self.field.zero
        if isinstance(data.base, NumberField):
            theta, f = data.base.theta.to_sympy(), Poly.from_flint(data.base.modulus, self.field).monic()
            shift = f[f.degree - 1] / f.degree
            self._theta = self.adjoin(f(Poly(self.field, [-shift, 1])), theta + self.show(shift)) - shift

    def symbol(self, symbol: sympy.Expr) -> RationalFunction:
        return self.field.generators[self.field.symbols.index(symbol)]

    def lift(self, x: Element) -> RationalFunction:
        """An element of the data's field."""
        x = self._data(x)
        images = [self._theta.numerator, *(self.symbol(s).numerator for s in self._data.symbols)]
        top, bottom = (p.compose(*images, ctx=self.field.ring) for p in (x.numerator, x.denominator))
        return self.field.fraction(self._remainder(top), bottom)

    def lift_matrix(self, M: Matrix) -> Matrix:
        return M.map(self.lift, self.field)

    def adjoin(self, monic: Poly, value: sympy.Expr) -> RationalFunction:
        """A new symbol for `value`, which is a root of a reduced polynomial without denominators."""
        ALGEBRAIC_DEGREE.check(self.degree * monic.degree, "the eigenvalues as formulas")
        index = self._slots - len(self._steps)
        root = self.field.generators[index - 1]
        radicand = -monic[0] if monic.degree == 2 and not monic[1] else None
        self._steps.append(_Step(index, monic.degree, monic(root), radicand))
        self.values[self.field.symbols[index - 1]] = value
        return root

    @property
    def degree(self) -> int:
        return prod(step.degree for step in self._steps)

    @property
    def is_simple(self) -> bool:
        """Whether there are only a few square roots, so that `simplest` is quick."""
        return self.degree <= _RATIONALIZED_DEGREE and all(step.radicand is not None for step in self._steps)

    def _remainder(self, p: fmpq_mpoly) -> fmpq_mpoly:
        for step in reversed(self._steps):
            if p.degrees()[step.place] >= step.degree:
                p %= step.relation.numerator
        return p

    def reduced(self, x: RationalFunction) -> RationalFunction:
        return self.field.fraction(self._remainder(x.numerator), self._remainder(x.denominator))

    def _steps_in(self, p: fmpq_mpoly) -> list[_Step]:
        degrees = p.degrees()
        return [step for step in self._steps if degrees[step.place] > 0]

    def _flipped(self, p: fmpq_mpoly, steps: Iterable[_Step]) -> fmpq_mpoly:
        """The polynomial with the other sign for these square roots."""
        images = list(self.field.ring.gens())
        for step in steps:
            images[step.place] *= -1
        return p.compose(*images)

    def rationalized(self, x: RationalFunction) -> RationalFunction:
        """`x` reduced, and without square roots in its denominator as far as that goes."""
        x = self.reduced(x)
        while (steps := self._steps_in(x.denominator)) and steps[-1].radicand is not None:
            other = self.field.fraction(self._flipped(x.denominator, steps[-1:]))
            top, bottom = (self.reduced(self.field.fraction(p) * other) for p in (x.numerator, x.denominator))
            if not bottom:
                raise _related_roots()
            x = top / bottom
        return x

    def sqrt(self, x: RationalFunction) -> RationalFunction:
        """One of the square roots. It is new only if the tower does not hold one."""
        x = self.rationalized(x)
        if self._steps_in(x.denominator):
            raise _related_roots()
        known = self._known_root(x, len(self._steps))
        if known is not None:
            return known
        outside, inside = _square_and_rest(x)
        self.require(inside)
        return outside * self.adjoin(Poly(self.field, [-inside, 0, 1]), sympy.sqrt(self.show(inside)))

    def _known_root(self, x: RationalFunction, level: int) -> RationalFunction | None:
        """A square root in the first steps. For (a + bt)^2 = u + vt, 2a^2 - u is a root of the norm."""
        if not x:
            return x
        if not level:
            outside, inside = _square_and_rest(x)
            return outside if inside == 1 else None
        step = self._steps[level - 1]
        if step.radicand is None:
            return None if step in self._steps_in(x.numerator) else self._known_root(x, level - 1)
        t = self.field.generators[step.place - 1]
        u = (x + self.field.fraction(self._flipped(x.numerator, [step]), x.denominator)) / 2
        if x == u:
            if (a := self._known_root(x, level - 1)) is not None:
                return a
            b = self._known_root(self.reduced(x * step.radicand), level - 1)
            return None if b is None else self._quotient(b, t)
        norm = self._known_root(self.reduced(x * (u * 2 - x)), level - 1)
        for twice_square in () if norm is None else (u + norm, u - norm):
            a = self._known_root(twice_square / 2, level - 1)
            if a and (rest := self._quotient(x - u, a * 2)) is not None:
                return a + rest
        return None

    def _quotient(self, x: RationalFunction, y: RationalFunction) -> RationalFunction | None:
        quotient = self.rationalized(x / y)
        return None if self._steps_in(quotient.denominator) else quotient

    def are_zero(self, elements: Iterable[RationalFunction]) -> bool:
        """Whether all vanish identically. If not, one is proved not to, whichever roots are meant."""
        rest = [p for x in elements if not (p := self._remainder(x.numerator)).is_zero()]
        if rest and not any(self._has_norm(p, Random(seed)) for seed in range(_SAMPLES) for p in rest):
            raise _related_roots()
        return not rest

    def _has_norm(self, p: fmpq_mpoly, random: Random) -> bool:
        """Whether the norm is nonzero at a random point, where the monic relations keep their degrees."""
        point = {name: random.randint(2, 999) for name in self.field.ring.names()[self._slots + 1 :]}
        p = p.subs(point)
        for step in reversed(self._steps):
            relation = step.relation.numerator.subs(point)
            if p.degrees()[step.place] >= step.degree:
                p %= relation
            if p.degrees()[step.place] > 0:
                p = relation.resultant(p, step.place)
        return not p.is_zero()

    def require(self, x: RationalFunction) -> None:
        """Note that `x` must be defined and not zero."""
        self._required |= self._factors(x.numerator) | self._factors(x.denominator)

    def require_defined(self, elements: Iterable[RationalFunction]) -> None:
        for p in {str(x.denominator): x.denominator for x in elements}.values():
            self._required |= self._factors(p)

    def is_required(self, x: RationalFunction) -> bool:
        """Whether `x` is not zero where the conditions hold."""
        factors = self._factors(x.numerator)
        return all(key in self._required or is_nonzero(self.show(f)) for key, f in factors.items())

    def _factors(self, p: fmpq_mpoly) -> dict[str, RationalFunction]:
        """Factors that vanish wherever p does. Short ones are free of roots: they are those of the norm."""
        p = self._remainder(p)
        if p.is_zero():
            raise _related_roots()
        found: dict[str, RationalFunction] = {}
        for factor, _ in p.factor()[1]:
            steps = self._steps_in(factor)
            if steps and len(factor) * len(steps[-1].relation.numerator) ** (steps[-1].degree - 2) <= _SHORT:
                found |= self._factors(steps[-1].relation.numerator.resultant(factor, steps[-1].place))
            elif not self.are_zero([x := self.field.fraction(factor)]):
                found[str(factor)] = x
        return found

    def conditions(self) -> tuple[sympy.Expr, ...]:
        """What was required, less what the assumptions on the symbols imply."""
        plain = [x for x in self._required.values() if not self._steps_in(x.numerator)]
        with_roots = [self.show(x) for x in self._required.values() if self._steps_in(x.numerator)]
        listed = nonvanishing(self.field, plain, [])
        doubtful = (x for x in listed if len(x.args) > _SHORT or not is_nonzero(x))
        return (*doubtful, *open_conditions(with_roots))

    def conjugate(self, x: RationalFunction, subject: str) -> RationalFunction:
        """The complex conjugate, if the signs under the square roots are known. `subject` depends on it."""
        x = self.rationalized(x)
        imaginary = []
        for step in self._steps_in(x.numerator * x.denominator):
            if step.radicand is None:
                if self.values[self.field.symbols[step.place - 1]].is_real:
                    continue
            elif self.are_zero([self.conjugate(step.radicand, subject) - step.radicand]):
                if self.sign(step.radicand, subject) < 0:
                    imaginary.append(step)
                continue
            root = self.values[self.field.symbols[step.place - 1]]
            raise UndecidedError(f"{subject} depends on where {root} lies; substitute numbers")
        return self.field.fraction(*(self._flipped(p, imaginary) for p in (x.numerator, x.denominator)))

    def sign(self, x: RationalFunction, subject: str) -> int:
        """The sign that the assumptions give a real element wherever it is not zero."""
        sign = _remembered_sign(self.show(x), frozenset(global_assumptions))
        if sign is None:
            raise unknown_sign(self.show(x), subject)
        return sign

    def show(self, x: RationalFunction) -> sympy.Expr:
        return self.field.to_sympy(x).xreplace(self.values)

    def simplest(self, x: RationalFunction) -> sympy.Expr:
        """A short form of a `rationalized` element, defined wherever that is and no radicand is zero."""
        divisor = self.field.one
        for step in reversed(self._steps):
            t = self.field.generators[step.place - 1]
            if len(product := self.reduced(x * t)) < len(x):
                x, divisor = product, divisor * t
        if self._steps_in(x.numerator) and len(x.denominator) > 1 and len(x) <= _SHORT:
            inverse = self.rationalized(x.inverse())
            if inverse.denominator.is_one():
                return 1 / self.show(inverse) / self.show(divisor)
        return self.show(x) / self.show(divisor)


@lru_cache(maxsize=256)
def _remembered_sign(expr: sympy.Expr, assumed: frozenset[sympy.Basic]) -> int | None:
    """Every solvent asks for the signs of the same radicands. `assumed` is part of the key."""
    return sign_of(expr)


def _square_and_rest(x: RationalFunction) -> tuple[RationalFunction, RationalFunction]:
    """a and b with x = a^2 b, where b has no denominator and no repeated factor."""
    field = x.field
    content, factors = (x.numerator * x.denominator).factor()
    one = field.ring.constant(1)
    outside = prod((f ** (count // 2) for f, count in factors), start=one)
    inside = prod((f for f, count in factors if count % 2), start=one)
    if content > 0 and (content.p * content.q).is_square():
        outside *= content.sqrt()
    else:
        inside *= content
    return field.fraction(outside, x.denominator), field.fraction(inside)


def _related_roots() -> UndecidedError:
    return UndecidedError(
        "the eigenvalues are related in a way that their formulas do not show; substitute numbers"
    )
