"""Formulas as a reader wants them: with the known relations applied, and in sines and cosines.

Importing this module loads SymPy. `FunctionField` prints with it, so it knows that class only by use.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import product
from math import prod

import sympy
from flint import fmpq_mpoly

from ctrlalg.algebra.domains.fields import Element
from ctrlalg.algebra.symbolic.constants import HalfTangent, UnsettledError
from ctrlalg.algebra.symbolic.relations import PRINTED

# A formula with more terms is left as it is: nobody reads it, and rewriting it would take long.
_LONGEST = 2000
# With more angles than this, only the form without squared sines is tried.
_FEW_ANGLES = 3


def readable(x: Element) -> Element:
    """The value of a rational function, in a field that serves for printing and factoring only.

    The result is defined wherever `x` is. Its atoms are those of `x` unless others give fewer terms.
    """
    plain = _in_sines_and_cosines(x)
    atoms = x.field.symbols_in(x)
    if len(x) > _LONGEST or all(atom.is_Symbol for atom in atoms):
        return plain
    related = x.field.related(atoms, PRINTED)
    if related.symbols == atoms:
        return plain
    try:
        rewritten = _in_sines_and_cosines(related(x))
    except ZeroDivisionError:
        divisor = x.field.polynomial_to_sympy(x.denominator)
        raise UnsettledError(
            f"the answer needs {divisor} != 0, but that is zero identically; simplify the data"
        ) from None
    return rewritten if len(rewritten) <= len(plain) else plain


def _in_sines_and_cosines(x: Element) -> Element:
    """`x` without the tangents t of half angles.

    With t = S/C for the sine S and cosine C of half the angle, a polynomial of degree d in t is a form of
    degree d in S and C, over C^d. A form of even degree is a polynomial in the whole angle's cosine and sine.
    """
    tangents = tuple(s for s in x.field.symbols_in(x) if isinstance(s, HalfTangent))
    if not tangents:
        return x
    forms = _forms(x.field, tangents)
    excess = [a - b for a, b in zip(forms.degrees(x.numerator), forms.degrees(x.denominator))]
    top = forms.converted(x.numerator, [max(-k, 0) for k in excess])
    bottom = forms.converted(x.denominator, [max(k, 0) for k in excess])
    return forms.target.fraction(top, bottom)


class _Forms:
    """Takes polynomials in the `tangents` of a field to polynomials in cosines and sines."""

    def __init__(self, source: Element, tangents: tuple[sympy.Expr, ...]) -> None:
        self.source = source
        self.places = [1 + source.symbols.index(t) for t in tangents]
        # SymPy writes some of these in radicals, or as others of them. Printing needs no more than values.
        values = [
            function(angle)
            for t in tangents
            for angle in (t.args[0], t.args[0] / 2)
            for function in (sympy.cos, sympy.sin)
        ]
        self.target = source.with_symbols([*source.symbols, *values])
        variables = self.target.ring.gens()[1 + len(source.symbols) :]
        # For each angle: its cosine and sine, then those of its half.
        self.functions = [variables[k : k + 4] for k in range(0, len(variables), 4)]

    def degrees(self, polynomial: fmpq_mpoly) -> list[int]:
        return [max(int(polynomial.degrees()[place]), 0) for place in self.places]

    def converted(self, polynomial: fmpq_mpoly, further: list[int]) -> fmpq_mpoly:
        """The polynomial's form, times `further` powers of each C. Its factors stay factors."""
        content, factors = polynomial.factor()
        result = self.target.ring.constant(content)
        unpaired = self.source.ring.constant(1)
        for factor, power in factors:
            if any(degree % 2 for degree in self.degrees(factor)):
                unpaired *= factor**power
            else:
                result *= self._form(factor, self.degrees(factor)) ** power
        return result * self._form(unpaired, [a + b for a, b in zip(self.degrees(unpaired), further)])

    def _form(self, polynomial: fmpq_mpoly, degrees: list[int]) -> fmpq_mpoly:
        """The form of these degrees, in the fewest terms that sin^2 + cos^2 = 1 readily gives."""
        ring = self.target.ring
        total = ring.constant(0)
        for exponents, coefficient in polynomial.terms():
            others = [0 if place in self.places else k for place, k in enumerate(exponents)]
            term = ring.term(coefficient, (*others, *[0] * (4 * len(self.places))))
            parts = zip(self.functions, (int(exponents[place]) for place in self.places), degrees)
            total += term * prod(_monomial(*part) for part in parts)
        choices = product((False, True), repeat=len(self.places)) if len(self.places) <= _FEW_ANGLES else [()]
        return min((self._without_squared_cosines(total, chosen) for chosen in choices), key=len)

    def _without_squared_cosines(self, polynomial: fmpq_mpoly, chosen: tuple[bool, ...]) -> fmpq_mpoly:
        for (cosine, sine, _, _), is_chosen in zip(self.functions, chosen):
            if is_chosen:
                polynomial %= cosine**2 + sine**2 - 1
        return polynomial


_forms = lru_cache(maxsize=64)(_Forms)


def _monomial(functions: list[fmpq_mpoly], power: int, degree: int) -> fmpq_mpoly:
    """S^power C^(degree - power), by S^2 = (1 - cos)/2, C^2 = (1 + cos)/2 and SC = sin/2."""
    cosine, sine, half_cosine, half_sine = functions
    sine_pairs, odd_sine = divmod(power, 2)
    cosine_pairs, odd_cosine = divmod(degree - power, 2)
    rest = sine / 2 if odd_sine and odd_cosine else half_sine**odd_sine * half_cosine**odd_cosine
    return ((1 - cosine) / 2) ** sine_pairs * ((1 + cosine) / 2) ** cosine_pairs * rest
