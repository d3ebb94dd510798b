"""The irrational quantities of a symbolic solution: radicals, and coefficients defined by equations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count

import sympy
from flint import fmpq, fmpq_mpoly

from ctrlalg.algebra.domains.fields import QQ, Element
from ctrlalg.algebra.symbolic.constants import with_proved_signs
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.equations.linear.conditions import readable_factors
from ctrlalg.equations.riccati.symbolic.signs import is_nonzero

# A form may be this many times longer than another if that saves a condition.
_TOLERATED_GROWTH = 3
# SymPy takes seconds over a factor with more terms; unproved, it is merely listed as a condition.
_LONGEST_PROOF = 16


def fresh_prefixes(parameters: Iterable[sympy.Expr]) -> Iterator[str]:
    """Names for series of coefficients, a0, a1, ..., that begin no parameter's name."""
    taken = {str(s).rstrip("0123456789_") for symbol in parameters for s in symbol.free_symbols}
    names = (letter * k for k in count(1) for letter in "abcdefgh")
    return (name for name in names if name not in taken)


class Unknowns:
    """A function field that grows by one symbol for each new quantity.

    Attributes
    ----------
    values : the SymPy expression for each symbol that has one, and `powers` how it is made.
    implicit : the other symbols, and `equations` the relations that define them.
    numbers : the value of each implicit symbol that depends on constants alone.
    """

    def __init__(self, field: FunctionField) -> None:
        self.field = field
        self.values: dict[sympy.Expr, sympy.Expr] = {}
        self.powers: dict[sympy.Expr, tuple[Element, fmpq, sympy.Expr]] = {}
        self.implicit: list[sympy.Symbol] = []
        self.equations: list[sympy.Eq] = []
        self.numbers: dict[sympy.Expr, sympy.Expr] = {}
        self._nonzero: dict[str, bool] = {}
        self._squares: list[tuple[int, Element]] = []

    def _adjoin(self, symbol: sympy.Symbol) -> Element:
        self.field = FunctionField(self.field.base, (*self.field.symbols, symbol))
        return self.field.generators[-1]

    def named(self, names: list[str]) -> list[Element]:
        self.implicit += [sympy.Symbol(name, real=True) for name in names]
        return self.lift([self._adjoin(symbol) for symbol in self.implicit[-len(names) :]])

    def power(self, radicand: Element, exponent: fmpq, scale: sympy.Expr, expand: bool = False) -> Element:
        """A symbol for `scale` times a power of `radicand`, both positive where the solution holds."""
        shown = self.field.to_sympy(self.field(radicand))
        if expand and len(radicand.denominator) == 1:
            shown = sympy.expand(shown)
        symbol = sympy.Dummy(positive=True)
        self.values[symbol] = scale * shown.xreplace(self.values) ** QQ.to_sympy(exponent)
        self.powers[symbol] = radicand, exponent, scale
        return self._adjoin(symbol)

    def sqrt(self, radicand: Element, expand: bool) -> Element:
        """A symbol for the positive square root."""
        element = self.power(radicand, fmpq(1, 2), sympy.S.One, expand)
        self._squares.append((len(self.field.symbols), radicand))
        return element

    def lift(self, elements: Iterable[Element]) -> list[Element]:
        return [self.field(x) for x in elements]

    def _halves(self, polynomial: fmpq_mpoly, index: int, square: Element) -> tuple[Element, Element]:
        """u and v, free of the square root t that is variable `index`, with polynomial = u + v t."""
        field = self.field
        by_power: dict[int, dict[tuple[int, ...], fmpq]] = {}
        for powers, c in polynomial.terms():
            without_t = (*powers[:index], 0, *powers[index + 1 :])
            by_power.setdefault(int(powers[index]), {})[without_t] = c
        halves = [field.zero, field.zero]
        for k, terms in by_power.items():
            halves[k % 2] += field.fraction(field.ring.from_dict(terms)) * field(square) ** (k // 2)
        return halves[0], halves[1]

    def _reduced(self, x: Element, rationalize: bool) -> Element:
        """`x` with each square root to the first power at most, and out of the denominator if asked."""
        for index, square in reversed(self._squares):
            t = self.field.generators[index - 1]
            (a, b), (c, d) = (self._halves(p, index, square) for p in (x.numerator, x.denominator))
            # Roots that depend on each other can make the conjugate of a nonzero denominator vanish.
            norm = c * c - d * d * square if rationalize and d else None
            if norm and self._is_unit(norm, index):
                x = (a * c - b * d * square + (b * c - a * d) * t) / norm
            else:
                x = (a + b * t) / (c + d * t)
        return x

    def _is_unit(self, x: Element, below: int) -> bool:
        """Whether the norm of `x` over the square roots before variable `below` is not zero."""
        for index, square in reversed([pair for pair in self._squares if pair[0] < below]):
            c, d = self._halves(x.numerator, index, square)
            x = c * c - d * d * square if d else c
        return bool(x)

    def simplest(self, *forms: Element) -> Element:
        """Of the ways to write a value given in several `forms`, the shortest with the fewest conditions."""
        given = self.lift(forms)
        reduced = [self._reduced(given[0], rationalize) for rationalize in (True, False)]
        longest = _TOLERATED_GROWTH * min(map(len, [*reduced, *given]))
        short = [x for x in (*reduced, *given) if len(x) <= longest]
        return min(short, key=lambda x: (len(self._doubts(x.denominator)), len(x)))

    def safest(self, x: Element) -> Element:
        """A short form of `x` that is defined wherever `x` is."""
        best = self.simplest(x)
        return self._reduced(self.field(x), rationalize=False) if self._doubts(best.denominator) else best

    def _doubts(self, polynomial: fmpq_mpoly) -> list[fmpq_mpoly]:
        """The factors that are not proved to be nonzero."""
        factors = (factor for factor, _ in polynomial.factor()[1])
        return [factor for factor in factors if not self._is_nonzero(factor)]

    def _is_nonzero(self, factor: fmpq_mpoly) -> bool:
        key = str(factor)
        if key not in self._nonzero:
            self._nonzero[key] = self._is_sum_of_one_sign(factor) or (
                len(factor) <= _LONGEST_PROOF and all(map(is_nonzero, readable_factors(self.field, factor)))
            )
        return self._nonzero[key]

    def _is_sum_of_one_sign(self, polynomial: fmpq_mpoly) -> bool:
        """The common case, without SymPy's arithmetic: no term opposes another, and one is never zero."""
        symbols = [with_proved_signs(symbol) for symbol in self.field.symbols]
        signs: set[bool] = set()
        strict = False
        # The first variable, theta, is the generator of the number field.
        for (theta, *powers), c in polynomial.terms():
            present = [(symbol, int(k)) for symbol, k in zip(symbols, powers) if k]
            if theta or not all(k % 2 == 0 or symbol.is_nonnegative for symbol, k in present):
                return False
            signs.add(c > 0)
            strict = strict or all(symbol.is_zero is False for symbol, _ in present)
        return strict and len(signs) == 1

    def _is_doubtful(self, factor: sympy.Expr) -> bool:
        """For a factor of one of the `_doubts`, in the form that the relations between atoms give it."""
        return not self.field.has_atoms or len(factor.args) > _LONGEST_PROOF or not is_nonzero(factor)

    def to_sympy(self, x: Element) -> sympy.Expr:
        return self.field.to_sympy(self.field(x)).xreplace(self.values)

    def conditions(self, critical: Iterable[Element], finite: Iterable[Element]) -> list[sympy.Expr]:
        """What must not vanish for the `critical` elements to be nonzero, and all to be finite."""
        critical = self.lift(critical)
        polynomials = [x.numerator for x in critical if x]
        polynomials += [x.denominator for x in critical + self.lift(finite)]
        distinct = {str(p): p for p in polynomials}.values()
        doubts = {str(f): f for p in distinct for f in self._doubts(p)}.values()
        shown = dict.fromkeys(factor for f in doubts for factor in readable_factors(self.field, f))
        return [factor.xreplace(self.values) for factor in shown if self._is_doubtful(factor)]
