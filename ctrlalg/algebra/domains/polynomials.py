"""Polynomials in one variable over any coefficient field; FLINT does the rational ones."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count, zip_longest
from typing import TYPE_CHECKING

from flint import acb_poly, fmpq_mpoly_ctx, fmpq_poly, nmod_poly

from ctrlalg.algebra.domains.fields import QQ, Element, Field, Pickled, SimpleExtension, portable
from ctrlalg.algebra.modular.guesses import gcd_guesses
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.runtime.precision import precision, rising_precision

if TYPE_CHECKING:
    import sympy


class Poly:
    """An immutable polynomial, with `coefficients` from the lowest power up.

    The right operand of an operator may be a scalar, or lie over a subfield.
    """

    __slots__ = ("coefficients", "field")

    def __init__(self, field: Field, coefficients: Iterable[Element]) -> None:
        values = [field(c) for c in coefficients]
        while values and not values[-1]:
            values.pop()
        self.field = field
        self.coefficients = tuple(values)

    @staticmethod
    def from_flint(polynomial: fmpq_poly, field: Field = QQ) -> Poly:
        return Poly(field, polynomial.coeffs())

    def to_flint(self) -> fmpq_poly:
        """A polynomial whose coefficients are all rational, as FLINT's."""
        return fmpq_poly([self.field.as_rational(c) for c in self.coefficients])

    def over(self, field: Field) -> Poly:
        return self if field is self.field else Poly(field, self.coefficients)

    @property
    def degree(self) -> int:
        """-1 for the zero polynomial."""
        return len(self.coefficients) - 1

    @property
    def is_rational(self) -> bool:
        return all(self.field.as_rational(c) is not None for c in self.coefficients)

    def __getitem__(self, power: int) -> Element:
        return self.coefficients[power] if 0 <= power <= self.degree else self.field.zero

    __iter__ = None  # Indexing never ends; iterate over `coefficients`.

    def _operand(self, other: Element) -> Poly:
        return other.over(self.field) if isinstance(other, Poly) else Poly(self.field, [other])

    def __add__(self, other: Element) -> Poly:
        pairs = zip_longest(self.coefficients, self._operand(other).coefficients, fillvalue=0)
        return Poly(self.field, (a + b for a, b in pairs))

    def __neg__(self) -> Poly:
        return Poly(self.field, (-c for c in self.coefficients))

    def __sub__(self, other: Element) -> Poly:
        return self + -self._operand(other)

    def __mul__(self, other: Element) -> Poly:
        other = self._operand(other)
        if self.field is QQ:
            return Poly.from_flint(self.to_flint() * other.to_flint())
        product = [self.field.zero] * (self.degree + other.degree + 1)
        for i, a in enumerate(self.coefficients):
            if a:
                for j, b in enumerate(other.coefficients):
                    product[i + j] += a * b
        return Poly(self.field, product)

    def __pow__(self, exponent: int) -> Poly:
        result = Poly(self.field, [1])
        for _ in range(exponent):
            result *= self
        return result

    def __divmod__(self, other: Element) -> tuple[Poly, Poly]:
        other = self._operand(other)
        if not other:
            raise ZeroDivisionError("division by the zero polynomial")
        if self.field is QQ:
            whole, rest = divmod(self.to_flint(), other.to_flint())
            return Poly.from_flint(whole), Poly.from_flint(rest)
        remainder, quotient = list(self.coefficients), []
        scale = 1 / other.coefficients[-1]
        for shift in reversed(range(self.degree - other.degree + 1)):
            term = remainder.pop() * scale
            quotient.append(term)
            if term:
                for k, c in enumerate(other.coefficients[:-1]):
                    remainder[shift + k] -= term * c
        return Poly(self.field, reversed(quotient)), Poly(self.field, remainder)

    def __floordiv__(self, other: Element) -> Poly:
        return divmod(self, other)[0]

    def __mod__(self, other: Element) -> Poly:
        return divmod(self, other)[1]

    def __call__(self, x: Element) -> Element:
        """The value at an element or a polynomial; `Matrix.evaluate` gives that at a matrix."""
        result = x * 0
        for coefficient in reversed(self.coefficients):
            result = result * x + coefficient
        return result

    def monic(self) -> Poly:
        return self * (1 / self.coefficients[-1]) if self else self

    def derivative(self) -> Poly:
        return Poly(self.field, (c * k for k, c in enumerate(self.coefficients) if k))

    def conjugate(self) -> Poly:
        return Poly(self.field, map(self.field.conjugate, self.coefficients))

    def reflected(self) -> Poly:
        """p(-x)."""
        return Poly(self.field, (-c if k % 2 else c for k, c in enumerate(self.coefficients)))

    def reversed(self) -> Poly:
        """x^degree p(1/x)."""
        return Poly(self.field, self.coefficients[::-1])

    def stretched(self, scale: Element) -> Poly:
        """The polynomial with the same leading coefficient whose roots are `scale` times these."""
        return Poly(self.field, (c * scale ** (self.degree - k) for k, c in enumerate(self.coefficients)))

    def gcd(self, other: Poly) -> Poly:
        """The monic greatest common divisor."""
        a, b = self, self._operand(other)
        if a.is_rational and b.is_rational:
            return Poly.from_flint(a.to_flint().gcd(b.to_flint()), self.field)
        if isinstance(self.field, SimpleExtension) and min(a.degree, b.degree) > 1:
            return a._modular_gcd(b, self.field)
        if a._is_proved_coprime(b):
            return Poly(self.field, [1])
        while b:
            a, b = b, (a % b).monic()
        return a.monic()

    def _modular_gcd(self, other: Poly, field: SimpleExtension) -> Poly:
        """The first of `gcd_guesses` that divides both, which proves it right."""
        a, b = ([fmpq_poly(field.coordinates(c)) for c in f.coefficients] for f in (self, other))
        for guess in gcd_guesses(a, b, field.modulus):
            if not guess:
                return Poly(field, [1])
            lower = (field.from_coordinates(c.coeffs()) * field.inverse_derivative for c in guess)
            divisor = Poly(field, [*lower, 1])
            if not (self % divisor or other % divisor):
                return divisor
        raise AssertionError("there are more primes than any input can use")

    def _is_proved_coprime(self, other: Poly) -> bool:
        """Try one prime, since Euclid's algorithm is slow with parameters, and most pairs are coprime."""
        field = self.field
        if not field.symbols or field.characteristic or min(self.degree, other.degree) <= 0:
            return False
        p = field.image_field.characteristic
        try:
            a, b = (nmod_poly([field.image(c) for c in f.coefficients], p) for f in (self, other))
        except ZeroDivisionError:
            return False
        # With the degrees kept, the resultant of the images is the image of the resultant.
        keeps_degrees = a.degree() == self.degree and b.degree() == other.degree
        return keeps_degrees and a.gcd(b).degree() == 0

    def xgcd(self, other: Poly) -> tuple[Poly, Poly, Poly]:
        """The monic gcd g, with s and t such that ``g = s * self + t * other``."""
        other = self._operand(other)
        if self.is_rational and other.is_rational:
            g, s, t = (Poly.from_flint(p, self.field) for p in self.to_flint().xgcd(other.to_flint()))
            return g, s, t
        zero, one = Poly(self.field, []), Poly(self.field, [1])
        old, new = [self, one, zero], [other, zero, one]
        while new[0]:
            quotient = old[0] // new[0]
            old, new = new, [a - quotient * b for a, b in zip(old, new)]
        g, s, t = old
        if not g:
            return g, s, t
        leading = g.coefficients[-1]
        return g // leading, s // leading, t // leading

    def squarefree(self) -> list[tuple[Poly, int]]:
        """Coprime monic squarefree factors with their multiplicities (characteristic zero)."""
        repeated = self.gcd(self.derivative())
        distinct, factors = (self // repeated).monic(), []
        for multiplicity in range(1, self.degree + 1):
            remaining = distinct.gcd(repeated)
            if remaining.degree < distinct.degree:
                factors.append((distinct // remaining, multiplicity))
            distinct, repeated = remaining, repeated // remaining
        return factors

    def norm(self) -> fmpq_poly:
        """The product of this polynomial's images under all embeddings of its number field."""
        if not isinstance(self.field, SimpleExtension):
            return self.to_flint()
        ring = fmpq_mpoly_ctx.get(("theta", "x"), "lex")
        modulus = ring.from_dict({(j, 0): c for j, c in enumerate(self.field.modulus.coeffs())})
        terms = {}
        for k, coefficient in enumerate(self.coefficients):
            for j, coordinate in enumerate(self.field.coordinates(coefficient)):
                terms[j, k] = coordinate
        result = modulus.resultant(ring.from_dict(terms), "theta").to_dict()
        return fmpq_poly([result.get((0, k), 0) for k in range(self.degree * self.field.degree + 1)])

    def squarefree_norm(self) -> tuple[int, fmpq_poly]:
        """For squarefree p over Q(theta), the first k with a squarefree norm of p(x - k theta), and it."""
        field = self.field
        assert isinstance(field, SimpleExtension)
        for k in count():
            norm = self(Poly(field, [field.generator * -k, 1])).norm()
            if norm.gcd(norm.derivative()).degree() == 0:
                break
        return k, norm

    def factor(self) -> list[tuple[Poly, int]]:
        """Monic irreducible factors with multiplicities, over the rationals or a number field."""
        if not isinstance(self.field, SimpleExtension):
            return [(Poly.from_flint(f, self.field).monic(), int(k)) for f, k in self.to_flint().factor()[1]]
        factors = []
        for part, multiplicity in self.squarefree():
            # Trager's algorithm: the factors of a squarefree norm are the norms of the factors.
            k, norm = part.squarefree_norm()
            shift = Poly(self.field, [self.field.generator * k, 1])
            _, pieces = norm.factor()
            for piece, _ in pieces:
                factor = part if len(pieces) == 1 else part.gcd(Poly.from_flint(piece, self.field)(shift))
                factors.append((factor, multiplicity))
        return factors

    def balls(self, bits: int) -> acb_poly:
        return acb_poly([self.field.ball(c, bits) for c in self.coefficients])

    def roots(self) -> list[tuple[Algebraic, int]]:
        """The distinct complex roots of a nonzero numeric polynomial, with their multiplicities."""
        if self.monic().is_rational:
            return Algebraic.roots_of(self.monic().to_flint())
        found = []
        for part, multiplicity in self.squarefree():
            # The norm has all the roots and more; discard others until the right number is left.
            candidates = [root for root, _ in Algebraic.roots_of(part.norm())]
            for bits in rising_precision("the roots of a polynomial"):
                with precision(bits):
                    balls = part.balls(bits)
                    candidates = [root for root in candidates if balls(root.ball(bits)).contains(0)]
                if len(candidates) == part.degree:
                    break
            found += [(root, multiplicity) for root in candidates]
        return found

    def to_sympy(self, variable: sympy.Expr) -> sympy.Expr:
        import sympy

        return sympy.Add(*(self.field.to_sympy(c) * variable**k for k, c in enumerate(self.coefficients)))

    def __bool__(self) -> bool:
        return bool(self.coefficients)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Poly) and self.coefficients == other.coefficients

    def __hash__(self) -> int:
        return hash(self.coefficients)

    def __reduce__(self) -> Pickled:
        return Poly, (self.field, portable(self.field, list(self.coefficients)))

    def __repr__(self) -> str:
        return f"Poly({self.field}, {list(self.coefficients)})"


def primary_part(f: Poly, shared: Poly) -> Poly:
    """The largest monic divisor of f whose roots are all roots of `shared`."""
    rest = f
    while (shared := rest.gcd(shared)).degree > 0:
        rest //= shared
    return (f // rest).monic()


def substitute(f: Poly, degree: int, top: Poly, bottom: Poly) -> Poly:
    """``bottom^degree f(top / bottom)``."""
    total, power = Poly(f.field, []), Poly(f.field, [1])
    for k in reversed(range(degree + 1)):
        total = total * top + power * f[k]
        power = power * bottom
    return total


def cayley(f: Poly, degree: int) -> Poly:
    """``(1 - s)^degree f((1 + s) / (1 - s))``, which takes roots in the unit disk to the left half plane."""
    return substitute(f, degree, Poly(f.field, [1, 1]), Poly(f.field, [1, -1]))
