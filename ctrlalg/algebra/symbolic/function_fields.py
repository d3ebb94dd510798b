"""Rational functions of real parameters, over the rationals or a number field.

Any other atom, such as pi or cos(t), is one more symbol of the field. An identity in it is true of its
value, but an element that is not zero in the field may still have the value zero: see `zero_tests`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from math import prod
from random import Random
from typing import TYPE_CHECKING

from control.exception import ControlArgument
from flint import acb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz, nmod
from flint.utils.flint_exceptions import DomainError

from ctrlalg.algebra.domains.fields import QQ, Element, Field, FieldElement, Pickled, PrimeField
from ctrlalg.algebra.domains.number_fields import Number, NumberField
from ctrlalg.algebra.domains.rational_angles import cosine_of, with_cosines
from ctrlalg.algebra.symbolic.multivariate import at_fractions, product_within_limit
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision

if TYPE_CHECKING:
    import sympy

    from ctrlalg.algebra.symbolic.relations import Reach

# With more terms than this, a trial division costs little beside a gcd.
_LONG = 200

# A polynomial as the coefficient of each tuple of exponents.
Terms = dict[tuple[int, ...], fmpq]

_ZERO_TEST: ContextVar[Callable[[RationalFunction], bool] | None] = ContextVar("zero_test", default=None)


@contextmanager
def zero_test(is_zero: Callable[[RationalFunction], bool] | None) -> Iterator[None]:
    """Within the block, `is_zero` decides for the elements that have atoms and a nonzero form."""
    token = _ZERO_TEST.set(is_zero)
    try:
        yield
    finally:
        _ZERO_TEST.reset(token)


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
            product_within_limit(x.numerator, left) + product_within_limit(y.numerator, right),
            product_within_limit(x.denominator, left),
        )

    def __mul__(self, other: Element) -> RationalFunction:
        if not isinstance(other, _SCALARS):
            return NotImplemented
        y = self.field(other)
        return self.field.fraction(
            product_within_limit(self.numerator, y.numerator),
            product_within_limit(self.denominator, y.denominator),
        )

    def __neg__(self) -> RationalFunction:
        return RationalFunction(self.field, -self.numerator, self.denominator)

    def inverse(self) -> RationalFunction:
        if not self:
            raise ZeroDivisionError("division by zero")
        cofactor = self.field.norm_cofactor(self.numerator)
        return self.field.fraction(self.denominator * cofactor, self.field.reduced(self.numerator * cofactor))

    def __bool__(self) -> bool:
        if self.numerator.is_zero():
            return False
        is_zero = _ZERO_TEST.get()
        if is_zero is None or not self.field.has_atoms:
            return True
        with zero_test(None):  # The test itself computes with forms.
            return not is_zero(self)

    def __len__(self) -> int:
        """The number of terms, a measure of cost."""
        return len(self.numerator) + len(self.denominator)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _SCALARS):
            return NotImplemented
        y = self.field(other)
        if self.numerator == y.numerator and self.denominator == y.denominator:
            return True
        return self.field.compares_values and not self - y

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

    @cached_property
    def has_atoms(self) -> bool:
        """Whether a symbol is more than a name, so that it may be related to others."""
        return not all(symbol.is_Symbol for symbol in self.symbols)

    @property
    def compares_values(self) -> bool:
        """Whether elements of different forms can be equal, as they can within a `zero_test`."""
        return _ZERO_TEST.get() is not None and self.has_atoms

    def symbols_in(self, x: RationalFunction) -> tuple[sympy.Expr, ...]:
        degrees = zip(self.symbols, x.numerator.degrees()[1:], x.denominator.degrees()[1:])
        return tuple(symbol for symbol, top, bottom in degrees if max(top, bottom) > 0)

    def with_symbols(self, symbols: Sequence[sympy.Expr]) -> FunctionField:
        return FunctionField(self.base, symbols)

    def related(self, atoms: tuple[sympy.Expr, ...], reach: Reach) -> FunctionField:
        """A field over the same numbers that holds the atoms, and in which their relations are identities."""
        return _related_field(self.base, atoms, reach)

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
            return self._converted(value)
        if isinstance(value, Number):
            residue = value.residue if value.residue.degree() < 1 else self.base(value).residue
            return RationalFunction(self, self._in_theta(residue), self._one)
        return RationalFunction(self, self.ring.constant(value), self._one)

    def _converted(self, x: RationalFunction) -> RationalFunction:
        """An element of another field, whose symbols are among these or are `related` to them."""
        source, used = x.field, x.field.symbols_in(x)
        theta = self(source.base.generator if isinstance(source.base, NumberField) else 0)
        images = [theta, *(self.element(s) if s in used else self.zero for s in source.symbols)]
        if all(symbol in self.symbols for symbol in used):
            variables = [image.numerator for image in images]
            return self.fraction(
                *(p.compose(*variables, ctx=self.ring) for p in (x.numerator, x.denominator))
            )
        fractions = [(image.numerator, image.denominator) for image in images]
        top, bottom = (self.fraction(*at_fractions(p, fractions)) for p in (x.numerator, x.denominator))
        return top / bottom

    def element(self, atom: sympy.Expr) -> RationalFunction:
        """One of the symbols, or an atom that is `related` to them, as an element."""
        if atom not in self._elements:
            from ctrlalg.algebra.symbolic.relations import in_generators

            generators = dict(zip(self.symbols, self.generators))
            self._elements[atom] = self(
                in_generators(atom, generators, lambda r: self(cosine_of(r, self.base)))
            )
        return self._elements[atom]

    @cached_property
    def _elements(self) -> dict[sympy.Expr, RationalFunction]:
        return dict(zip(self.symbols, self.generators))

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
        if self.compares_values:
            raise ZeroDivisionError("an image modulo a prime knows nothing of the values of atoms")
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
        return all(symbol.is_number for symbol in self.symbols_in(x))

    def ball(self, x: RationalFunction, bits: int) -> acb:
        """A ball around a number. It is not finite if the denominator may be zero."""
        if not self.is_number(x):
            shown = self.readable(x)  # The relations may take the parameters away.
            if shown.field.is_number(shown):
                return shown.field.ball(shown, bits)
            self._number(x)
        with precision(bits):
            return self.polynomial_ball(x.numerator, bits, {}) / self.polynomial_ball(x.denominator, bits, {})

    def polynomial_ball(
        self, polynomial: fmpq_mpoly, bits: int, point: Mapping[sympy.Expr, sympy.Expr]
    ) -> acb:
        """A ball around a member of `ring`, with the parameters at `point`."""
        from ctrlalg.algebra.symbolic.constants import constant_ball

        used = zip(self.symbols, polynomial.degrees()[1:])
        balls = [constant_ball(symbol.xreplace(point), bits) if degree > 0 else 0 for symbol, degree in used]
        total = acb(0)
        with precision(bits):
            for powers, coefficient in self.coefficients(polynomial).items():
                factors = (ball**power for ball, power in zip(balls, powers) if power)
                total += prod(factors, start=self.base.ball(self.base(coefficient), bits))
        return total

    def sign(self, x: RationalFunction) -> int:
        """The sign of a real number. Constants may obey unknown relations, so it can be undecided."""
        from ctrlalg.algebra.symbolic.constants import constant_precisions

        if (algebraic := self.as_constant(x)) is not None:
            return self.base.sign(algebraic)
        if not x:
            return 0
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
        if self.degree == 1 or all(map(self.base.is_real, self.coefficients(x.numerator).values())):
            return True
        return self.compares_values and x == self.conjugate(x)

    def _number(self, x: RationalFunction) -> fmpq:
        value = self.as_rational(x)
        if value is None:
            names = ", ".join(map(str, self.symbols))
            raise ControlArgument(
                f"this depends on the parameters {names}; substitute numbers for them first"
            )
        return value

    def polynomial_to_sympy(self, polynomial: fmpq_mpoly) -> sympy.Expr:
        """A member of `ring`, term by term."""
        import sympy

        return sympy.Add(
            *(
                sympy.Mul(self.base.to_sympy(c), *(s**k for s, k in zip(self._shown_symbols, monomial)))
                for monomial, c in self.coefficients(polynomial).items()
            )
        )

    @cached_property
    def _shown_symbols(self) -> list[sympy.Expr]:
        from ctrlalg.algebra.symbolic.constants import HalfTangent

        return [symbol.plain() if isinstance(symbol, HalfTangent) else symbol for symbol in self.symbols]

    def readable(self, x: RationalFunction) -> RationalFunction:
        """`x` with the relations between its atoms applied, in a field for printing and factoring only."""
        if not self.has_atoms:
            return x
        from ctrlalg.algebra.symbolic.readable import readable

        with zero_test(None):
            return readable(self(x))

    def to_sympy(self, x: RationalFunction) -> sympy.Expr:
        """The `readable` fraction, with numerator and denominator factored."""
        import sympy

        x = self.readable(x)
        field = x.field if self.has_atoms else self
        constant, powers = QQ.one, []
        for polynomial, sign in ((x.numerator, 1), (x.denominator, -1)):
            content, factors = polynomial.factor()
            # With a generator t = exp(-1/50), 1 - exp(-1) is 1 - t^50, whose factors help nobody.
            if self.has_atoms and sum(len(f) for f, _ in factors) > 2 * len(polynomial) + 4:
                content, factors = 1, [(polynomial, 1)]
            constant *= fmpq(content) ** sign
            powers += [field.polynomial_to_sympy(f) ** (sign * int(count)) for f, count in factors]
        return sympy.Mul(QQ.to_sympy(constant), *powers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FunctionField) and (other.base, other.symbols) == (self.base, self.symbols)

    def __hash__(self) -> int:
        return hash((self.base, self.symbols))

    def __reduce__(self) -> Pickled:
        return FunctionField, (self.base, self.symbols)

    def __repr__(self) -> str:
        return f"{self.base}({', '.join(map(str, self.symbols))})"


def field_of_atoms(base: Field, atoms: Sequence[sympy.Expr], wide: bool = False) -> FunctionField:
    """The field that solvers compute in: related constants share generators, in the order of the atoms.

    Atoms with parameters stay as they are. The tangent of half an angle t would lose the value t = pi.
    `wide` relates angles that are further apart.
    """
    constants = tuple(atom for atom in atoms if atom.is_number)
    if len(constants) < 2:
        return FunctionField(base, atoms)
    from ctrlalg.algebra.symbolic.relations import NEAR, WIDE

    related = _related_field(base, constants, WIDE if wide else NEAR)
    if set(related.symbols) == set(constants):
        return FunctionField(base, atoms)
    symbols = (symbol for atom in atoms for symbol in (related.symbols if atom.is_number else [atom]))
    return FunctionField(related.base, list(dict.fromkeys(symbols)))


@lru_cache(maxsize=256)
def _related_field(base: Field, atoms: tuple[sympy.Expr, ...], reach: Reach) -> FunctionField:
    from ctrlalg.algebra.symbolic.relations import generators_for

    generators = generators_for(atoms, reach)
    return FunctionField(with_cosines(base, generators.turn), generators.symbols)


def function_field(field: Field) -> FunctionField:
    """A field that the caller knows to have parameters, with the type that says so."""
    if not isinstance(field, FunctionField):
        raise TypeError(f"{field} has no parameters")
    return field
