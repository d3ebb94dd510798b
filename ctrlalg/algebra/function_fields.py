"""Rational functions of real parameters, over the rationals or a number field.

A constant such as pi counts as a parameter. An identity in it is true of the number, but an element that
is not zero in the field may still be the number zero: only `FunctionField.sign` or a ball excludes that.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from math import comb, prod
from random import Random
from typing import TYPE_CHECKING

from control.exception import ControlArgument
from flint import acb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz, nmod
from flint.utils.flint_exceptions import DomainError

from ctrlalg.algebra.fields import QQ, Element, Field, FieldElement, Pickled, PrimeField
from ctrlalg.algebra.number_fields import Number, NumberField
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import TERMS
from ctrlalg.runtime.precision import precision

if TYPE_CHECKING:
    import sympy

# One call of FLINT may make this many times the limit on terms.
_STEP_SLACK = 10
# With more terms than this, a trial division costs little beside a gcd.
_LONG = 200

# A polynomial as the coefficient of each tuple of exponents.
Terms = dict[tuple[int, ...], fmpq]


def _product(p: fmpq_mpoly, q: fmpq_mpoly) -> fmpq_mpoly:
    """The product, within the limit on terms: FLINT aborts the process when it runs out of memory."""
    pairs, allowed = len(p) * len(q), TERMS.value
    if pairs <= allowed:
        return p * q
    degrees = [int(a + b) for a, b in zip(p.degrees(), q.degrees()) if a + b]
    total = int(p.total_degree() + q.total_degree())
    bound = min(pairs, prod(d + 1 for d in degrees), comb(total + len(degrees), total))
    short, long = sorted((p, q), key=len)
    # The bound is often a thousand times too high, so past it the product is made and measured in parts.
    fits = bound <= _STEP_SLACK * allowed
    parts = [short] if fits else _parts(short, max(_STEP_SLACK * allowed // len(long), 1))
    product = p.context().constant(0)
    for part in parts:
        product += part * long
        TERMS.check(len(product), "a product of formulas")
    return product


def _parts(p: fmpq_mpoly, length: int) -> Iterator[fmpq_mpoly]:
    """Polynomials of at most `length` terms, whose sum is p."""
    for start in range(0, len(p), length):
        places = range(start, min(start + length, len(p)))
        yield p.context().from_dict({p.monomial(k): p.coefficient(k) for k in places})


class RationalFunction(FieldElement):
    """A fraction in lowest terms. The monic denominator is free of theta, so the form is unique."""

    __slots__ = ("denominator", "field", "numerator")
    field: FunctionField

    def __init__(self, field: FunctionField, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> None:
        self.field = field
        self.numerator = numerator
        self.denominator = denominator

    def __add__(self, other: Element) -> RationalFunction:
        if not isinstance(other, _SCALARS):
            return NotImplemented
        x, y = self, self.field(other)
        if x.denominator == y.denominator:
            return x.field.fraction(x.numerator + y.numerator, x.denominator)
        shared = x.denominator.gcd(y.denominator)
        left, right = y.denominator / shared, x.denominator / shared
        return x.field.fraction(
            _product(x.numerator, left) + _product(y.numerator, right), _product(x.denominator, left)
        )

    def __mul__(self, other: Element) -> RationalFunction:
        if not isinstance(other, _SCALARS):
            return NotImplemented
        y = self.field(other)
        return self.field.fraction(
            _product(self.numerator, y.numerator), _product(self.denominator, y.denominator)
        )

    def __neg__(self) -> RationalFunction:
        return RationalFunction(self.field, -self.numerator, self.denominator)

    def inverse(self) -> RationalFunction:
        if not self:
            raise ZeroDivisionError("division by zero")
        cofactor = self.field.norm_cofactor(self.numerator)
        return self.field.fraction(self.denominator * cofactor, self.field.reduced(self.numerator * cofactor))

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __len__(self) -> int:
        """The number of terms, a measure of cost."""
        return len(self.numerator) + len(self.denominator)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _SCALARS):
            return NotImplemented
        y = self.field(other)
        return bool(self.numerator == y.numerator and self.denominator == y.denominator)

    def __hash__(self) -> int:
        return hash((tuple(self.numerator.terms()), tuple(self.denominator.terms())))

    def __reduce__(self) -> Pickled:
        return self.field.from_terms, (self.numerator.to_dict(), self.denominator.to_dict())

    def __repr__(self) -> str:
        return str(self.field.to_sympy(self))


_SCALARS = (RationalFunction, Number, int, fmpq, fmpz)


class FunctionField(Field):
    """``base(symbols)``. Variable 0 of `ring` is the theta of `base`; the symbols follow in order."""

    def __init__(self, base: Field, symbols: Sequence[sympy.Expr]) -> None:
        self.base = base
        self.symbols = tuple(symbols)
        self.degree = base.degree
        self.ring = fmpq_mpoly_ctx.get(("theta", *(f"p{k}" for k in range(len(self.symbols)))), "lex")
        self._one = self.ring.constant(1)
        self._modulus = self._in_theta(base.modulus) if isinstance(base, NumberField) else None

    @cached_property
    def generators(self) -> tuple[RationalFunction, ...]:
        """The symbols as elements."""
        return tuple(RationalFunction(self, variable, self._one) for variable in self.ring.gens()[1:])

    def _in_theta(self, polynomial: fmpq_poly) -> fmpq_mpoly:
        rest = (0,) * len(self.symbols)
        return self.ring.from_dict({(k, *rest): c for k, c in enumerate(polynomial.coeffs()) if c})

    def reduced(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return polynomial if self._modulus is None else polynomial % self._modulus

    def fraction(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly | None = None) -> RationalFunction:
        """The quotient of two members of `ring`; the denominator is nonzero and free of theta."""
        numerator = self.reduced(numerator)
        if denominator is None or denominator.is_one():
            return RationalFunction(self, numerator, self._one)
        if len(numerator) > _LONG:
            with suppress(DomainError):
                return RationalFunction(self, numerator / denominator, self._one)
        shared = numerator.gcd(denominator)
        shared *= denominator.leading_coefficient() / shared.leading_coefficient()
        return RationalFunction(self, numerator / shared, denominator / shared)

    def from_terms(self, numerator: Terms, denominator: Terms) -> RationalFunction:
        return self.fraction(self.ring.from_dict(numerator), self.ring.from_dict(denominator))

    def norm_cofactor(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """A nonzero c for which ``c * polynomial`` is free of theta."""
        if polynomial.degrees()[0] < 1:
            return self._one
        # The Faddeev-LeVerrier recurrence for the adjugate of multiplication by the polynomial.
        cofactor = self._one
        for k in range(1, self.degree):
            product = self.reduced(cofactor * polynomial)
            trace = self.ring.constant(0)
            for (power, *monomial), coefficient in product.terms():
                trace += self.ring.term(coefficient * self._traces[power], (0, *monomial))
            cofactor = product - trace / k
        return cofactor

    @cached_property
    def _traces(self) -> list[fmpq]:
        """The traces of 1, theta, theta^2, ..."""
        base = self.base
        assert isinstance(base, NumberField)
        matrices = (base.multiplication_matrix(base.generator**k) for k in range(self.degree))
        return [sum(M[i, i] for i in range(self.degree)) for M in matrices]

    def __call__(self, value: Element) -> RationalFunction:
        if isinstance(value, RationalFunction):
            if value.field is self:
                return value
            source = value.field
            theta = self(source.base.generator if isinstance(source.base, NumberField) else 0)
            images = [theta.numerator, *(self.ring.gen(1 + self.symbols.index(s)) for s in source.symbols)]
            return self.fraction(
                *(p.compose(*images, ctx=self.ring) for p in (value.numerator, value.denominator))
            )
        if isinstance(value, Number):
            residue = value.residue if value.residue.degree() < 1 else self.base(value).residue
            return RationalFunction(self, self._in_theta(residue), self._one)
        return RationalFunction(self, self.ring.constant(value), self._one)

    def coefficients(self, polynomial: fmpq_mpoly) -> dict[tuple[int, ...], Element]:
        """The terms of a member of `ring`, as exponents of the symbols and elements of `base`."""
        theta = self.base.generator if isinstance(self.base, NumberField) else QQ.one
        terms: dict[tuple[int, ...], Element] = {}
        for (power, *monomial), coefficient in polynomial.terms():
            key = tuple(map(int, monomial))
            terms[key] = terms.get(key, 0) + theta ** int(power) * coefficient
        return terms

    def evaluate(self, x: RationalFunction, values: Mapping[sympy.Expr, Element], field: Field) -> Element:
        """`x` with every symbol replaced by an element of `field`, which must hold `base`."""
        point = [field(values[symbol]) for symbol in self.symbols]

        def value(polynomial: fmpq_mpoly) -> Element:
            total = field.zero
            for monomial, coefficient in self.coefficients(polynomial).items():
                term = field(coefficient)
                for coordinate, power in zip(point, monomial):
                    if power:
                        term = term * coordinate**power
                total = total + term
            return total

        return value(x.numerator) / value(x.denominator)

    @cached_property
    def image_field(self) -> PrimeField:
        return self.base.image_field

    @cached_property
    def _image_point(self) -> list[nmod]:
        """The images of the variables of `ring`: that of theta, then arbitrary fixed residues."""
        target, random = self.image_field, Random(0)
        theta = self.base.image(self.base.generator) if isinstance(self.base, NumberField) else target.zero
        return [theta, *(target(random.randrange(target.characteristic)) for _ in self.symbols)]

    def image(self, x: RationalFunction) -> nmod:
        target, point = self.image_field, self._image_point

        def value(polynomial: fmpq_mpoly) -> nmod:
            total = target.zero
            for powers, coefficient in polynomial.terms():
                total += target(coefficient) * prod(c ** int(k) for c, k in zip(point, powers) if k)
            return total

        return value(x.numerator) / value(x.denominator)

    def as_constant(self, x: RationalFunction) -> Element | None:
        """`x` as an element of `base`, or None if it depends on a symbol."""
        if not x.denominator.is_one() or any(degree > 0 for degree in x.numerator.degrees()[1:]):
            return None
        return self.base(sum(self.coefficients(x.numerator).values()))

    def is_number(self, x: RationalFunction) -> bool:
        """Whether the only symbols in `x` are constants, such as pi."""
        degrees = zip(self.symbols, x.numerator.degrees()[1:], x.denominator.degrees()[1:])
        return all(symbol.is_number for symbol, top, bottom in degrees if max(top, bottom) > 0)

    def ball(self, x: RationalFunction, bits: int) -> acb:
        """A ball around a number. It is not finite if the denominator may be zero."""
        from ctrlalg.algebra.constants import constant_ball

        if not self.is_number(x):
            self._number(x)

        def value(polynomial: fmpq_mpoly) -> acb:
            total = acb(0)
            for powers, c in self.coefficients(polynomial).items():
                factors = (constant_ball(s, bits) ** k for s, k in zip(self.symbols, powers) if k)
                total += prod(factors, start=self.base.ball(self.base(c), bits))
            return total

        with precision(bits):
            return value(x.numerator) / value(x.denominator)

    def sign(self, x: RationalFunction) -> int:
        """The sign of a real number. Constants may obey unknown relations, so it can be undecided."""
        from ctrlalg.algebra.constants import constant_precisions

        if (algebraic := self.as_constant(x)) is not None:
            return self.base.sign(algebraic)
        for bits in constant_precisions(lambda: f"whether {x} is zero"):
            ball = self.ball(x, bits).real
            if ball > 0 or ball < 0:
                break
        return 1 if ball > 0 else -1

    def as_rational(self, x: RationalFunction) -> fmpq | None:
        constant = self.as_constant(x)
        return None if constant is None else self.base.as_rational(constant)

    def conjugate(self, x: RationalFunction) -> RationalFunction:
        if not isinstance(self.base, NumberField) or self.base.theta.is_real:
            return x
        theta = self(self.base.conjugate(self.base.generator)).numerator
        return self.fraction(x.numerator.compose(theta, *self.ring.gens()[1:]), x.denominator)

    def is_real(self, x: RationalFunction) -> bool:
        return self.degree == 1 or all(map(self.base.is_real, self.coefficients(x.numerator).values()))

    def _number(self, x: RationalFunction) -> fmpq:
        value = self.as_rational(x)
        if value is None:
            names = ", ".join(map(str, self.symbols))
            raise ControlArgument(
                f"this depends on the parameters {names}; substitute numbers for them first"
            )
        return value

    def polynomial_to_sympy(self, polynomial: fmpq_mpoly) -> sympy.Expr:
        import sympy

        return sympy.Add(
            *(
                sympy.Mul(self.base.to_sympy(c), *(s**k for s, k in zip(self.symbols, monomial)))
                for monomial, c in self.coefficients(polynomial).items()
            )
        )

    def to_sympy(self, x: RationalFunction) -> sympy.Expr:
        """The fraction with numerator and denominator factored."""
        import sympy

        constant, powers = QQ.one, []
        for polynomial, sign in ((x.numerator, 1), (x.denominator, -1)):
            content, factors = polynomial.factor()
            constant *= fmpq(content) ** sign
            powers += [self.polynomial_to_sympy(f) ** (sign * int(count)) for f, count in factors]
        return sympy.Mul(QQ.to_sympy(constant), *powers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FunctionField) and (other.base, other.symbols) == (self.base, self.symbols)

    def __hash__(self) -> int:
        return hash((self.base, self.symbols))

    def __reduce__(self) -> Pickled:
        return FunctionField, (self.base, self.symbols)

    def __repr__(self) -> str:
        return f"{self.base}({', '.join(map(str, self.symbols))})"


def function_field(field: Field) -> FunctionField:
    """A field that the caller knows to have parameters, with the type that says so."""
    if not isinstance(field, FunctionField):
        raise TypeError(f"{field} has no parameters")
    return field
