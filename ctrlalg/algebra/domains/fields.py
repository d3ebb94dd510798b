"""The interface of a coefficient field, the rationals and the prime fields.

Elements support ``+ - * / **``, ``==`` and truth, among themselves and with integers.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

from control.exception import ControlArgument
from flint import acb, fmpq, fmpq_mat, fmpq_poly, fmpz, fmpz_mod_ctx, fmpz_mod_mat, nmod, nmod_mat

from ctrlalg.algebra.modular.primes import first_prime
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic, nonzero_sign
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision

if TYPE_CHECKING:
    import sympy

# The class of an element depends on its field, and FLINT's classes have no usable type information.
Element: TypeAlias = Any
# What `__reduce__` returns: a function that rebuilds the object, and its arguments.
Pickled: TypeAlias = tuple[Callable[..., object], tuple[object, ...]]


class Field(ABC):
    characteristic = 0
    degree = 1  # Of the algebraic part over the prime field.
    symbols: tuple[sympy.Expr, ...] = ()

    @abstractmethod
    def __call__(self, value: Element) -> Element:
        """Convert an integer, a rational or an element of a subfield."""

    @abstractmethod
    def to_sympy(self, x: Element) -> sympy.Expr: ...

    @abstractmethod
    def as_rational(self, x: Element) -> fmpq | None:
        """`x` as a rational number, or None if it is not one."""

    @property
    def zero(self) -> Element:
        return self(0)

    @property
    def one(self) -> Element:
        return self(1)

    @property
    def is_numeric(self) -> bool:
        """Whether the elements are complex numbers, so that `ball`, `algebraic` and `sign` work."""
        return not self.symbols and not self.characteristic

    def conjugate(self, x: Element) -> Element:
        return x

    def is_real(self, x: Element) -> bool:
        return True

    def algebraic(self, x: Element) -> Algebraic:
        return Algebraic.rational(self._number(x))

    def ball(self, x: Element, bits: int) -> acb:
        """A ball computed at a working precision of `bits`."""
        with precision(bits):
            return acb(self._number(x))

    def sign(self, x: Element) -> int:
        """The sign of an element that the caller knows to be real."""
        value = self.as_rational(x)
        if value is not None:
            return int(value > 0) - int(value < 0)
        return nonzero_sign(lambda bits: self.ball(x, bits).real)

    @cached_property
    def image_field(self) -> PrimeField:
        """The prime field that `image` maps to."""
        return PrimeField(first_prime())

    def image(self, x: Element) -> Element:
        """`x` under one fixed ring homomorphism to a prime field. A nonzero image proves `x` nonzero.

        It raises ``ZeroDivisionError`` on the few elements whose denominators it takes to zero.
        """
        return self.image_field(x)

    def _number(self, x: Element) -> fmpq:
        value = self.as_rational(x)
        if value is None:
            raise ControlArgument(f"an element of {self} has no numerical value")
        return value


class Rationals(Field):
    def __call__(self, value: Element) -> fmpq:
        return value if isinstance(value, fmpq) else fmpq(value)

    def to_sympy(self, x: fmpq) -> sympy.Expr:
        import sympy

        return sympy.Rational(int(x.p), int(x.q))

    def as_rational(self, x: fmpq) -> fmpq:
        return self(x)

    def flint_matrix(self, rows: int, columns: int, entries: list[Element]) -> fmpq_mat:
        return fmpq_mat(rows, columns, entries)

    def __reduce__(self) -> str:
        return "QQ"

    def __repr__(self) -> str:
        return "QQ"


QQ: Field = Rationals()


class PrimeField(Field):
    """The integers modulo a prime."""

    def __init__(self, modulus: int) -> None:
        # FLINT aborts the process when it divides modulo a composite.
        if modulus < 2 or not fmpz(modulus).is_prime():
            raise ControlArgument(f"modulus must be a prime, not {modulus}")
        self.characteristic = modulus
        self._context = fmpz_mod_ctx(modulus) if modulus >= 2**63 else None

    def __call__(self, value: Element) -> Element:
        if isinstance(value, fmpq):
            if value.q % self.characteristic == 0:
                raise ZeroDivisionError(f"{value} has no value modulo {self.characteristic}")
            return self(value.p) / self(value.q)
        if self._context is None:
            return nmod(int(value), self.characteristic)
        return self._context(int(value))

    def to_sympy(self, x: Element) -> sympy.Expr:
        import sympy

        return sympy.Integer(int(x))

    def as_rational(self, x: Element) -> None:
        return None

    @cached_property
    def image_field(self) -> PrimeField:
        return self

    def flint_matrix(self, rows: int, columns: int, entries: list[Element]) -> nmod_mat | fmpz_mod_mat:
        if self._context is None:
            return nmod_mat(rows, columns, entries, self.characteristic)
        return fmpz_mod_mat(rows, columns, entries, self._context)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PrimeField) and other.characteristic == self.characteristic

    def __hash__(self) -> int:
        return hash(self.characteristic)

    def __reduce__(self) -> Pickled:
        return PrimeField, (self.characteristic,)

    def __repr__(self) -> str:
        return f"GF({self.characteristic})"


class SimpleExtension(Field):
    """The rationals with one root of the irreducible `modulus`: what polynomials need of a number field."""

    modulus: fmpq_poly

    @property
    @abstractmethod
    def generator(self) -> Element:
        """That root."""

    @abstractmethod
    def coordinates(self, x: Element) -> list[fmpq]:
        """The coefficients of `x` in the powers of the generator, lowest first."""

    @abstractmethod
    def from_coordinates(self, coordinates: list[fmpq]) -> Element:
        """The element with these coefficients."""

    @cached_property
    def inverse_derivative(self) -> Element:
        """One over the derivative of `modulus` at the generator."""
        return 1 / self.from_coordinates(self.modulus.derivative().coeffs())


class FieldElement(ABC):
    """The operators that follow from ``+``, ``*``, negation and the inverse."""

    __slots__ = ()
    field: Field

    @abstractmethod
    def __add__(self, other: Element) -> Element: ...

    @abstractmethod
    def __mul__(self, other: Element) -> Element: ...

    @abstractmethod
    def __neg__(self) -> Element: ...

    @abstractmethod
    def inverse(self) -> Element: ...

    def __radd__(self, other: Element) -> Element:
        return self + other

    def __rmul__(self, other: Element) -> Element:
        return self * other

    def __sub__(self, other: Element) -> Element:
        return self + -other

    def __rsub__(self, other: Element) -> Element:
        return -self + other

    def __truediv__(self, other: Element) -> Element:
        return self * self.field(other).inverse()

    def __rtruediv__(self, other: Element) -> Element:
        return self.inverse() * other

    def __pow__(self, exponent: int) -> Element:
        base = self.inverse() if exponent < 0 else self
        result = self.field.one
        for bit in f"{abs(exponent):b}":
            result = result * result
            if bit == "1":
                result = result * base
        return result


def field_of(x: Element) -> Field:
    """The field of an element; the rationals for integers and residues, which any field takes."""
    return x.field if isinstance(x, FieldElement) else QQ


def portable(field: Field, elements: list[Element]) -> list[Element]:
    """Elements in a form that pickles, and that `field` converts back."""
    return [int(x) for x in elements] if field.characteristic else elements
