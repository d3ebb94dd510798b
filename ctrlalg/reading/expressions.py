"""SymPy expressions as elements of a coefficient field. Importing this module loads SymPy."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from math import comb, gcd, isqrt, prod

import sympy
from flint import acb, fmpq, fmpq_poly, fmpz_mat
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from ctrlalg.algebra.domains.fields import QQ, Element, Field
from ctrlalg.algebra.domains.number_fields import GAUSSIAN, NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.roots.radicals import RADICAL_DEGREE, ball_of
from ctrlalg.algebra.symbolic.constants import NAMES
from ctrlalg.algebra.symbolic.extensions import adjoin, conjugation_closure
from ctrlalg.algebra.symbolic.function_fields import FunctionField, RationalFunction, field_of_atoms
from ctrlalg.algebra.symbolic.zero_tests import is_proved_zero, is_zero
from ctrlalg.errors import UndecidedError
from ctrlalg.reading.scalars import looks_typed, parse_rational, shortest_decimal
from ctrlalg.runtime.limits import ALGEBRAIC_DEGREE, DEGREE, DIGITS, PARAMETERS, TERMS
from ctrlalg.runtime.warn import warn

_NOT_FINITE = (sympy.nan, sympy.oo, -sympy.oo, sympy.zoo)
_REAL_ON_REALS = (
    sympy.Add,
    sympy.Mul,
    sympy.exp,
    sympy.atan,
    sympy.erf,
    sympy.gamma,
    sympy.sign,
    sympy.conjugate,
    TrigonometricFunction,
    HyperbolicFunction,
)


def check_expression(expr: object) -> None:
    """Raise ``ValueError`` unless `expr` is a finite scalar."""
    if not isinstance(expr, sympy.Expr) or expr.is_Matrix or not expr.is_commutative:
        raise ValueError("not a scalar expression")
    if expr.has(*_NOT_FINITE):
        raise ValueError("not finite")


def float_looks_typed(x: sympy.Float) -> bool:
    _check_exponent(x)
    if is_double(x):
        return looks_typed([float(x)])
    return bool(sympy.Float(str(sympy.Float(x, 15)), precision=x._prec) == x)


def _check_exponent(x: sympy.Float) -> None:
    DIGITS.check(abs(x._mpf_[2]) * 3 // 10)


def is_double(x: sympy.Float) -> bool:
    return x._prec == 53 and sympy.Float(float(x)) == x


def without_floats(expr: sympy.Expr, reading: str | None) -> sympy.Expr:
    def rational(x: sympy.Float) -> sympy.Expr:
        _check_exponent(x)
        if reading != "decimal":
            return sympy.Rational(x)
        return QQ.to_sympy(shortest_decimal(float(x)) if is_double(x) else parse_rational(str(x)))

    return expr.xreplace({x: rational(x) for x in expr.atoms(sympy.Float)})


def to_field(expressions: Sequence[sympy.Expr]) -> tuple[Field, list[Element]]:
    """A field that holds the float-free `expressions` and their conjugates, and them as its elements.

    Whatever is not built from algebraic numbers by arithmetic is a real atom of the field. If it
    may not be real, it is split into its two parts, or else there is a warning or an error.
    A constant that the data divide by is proved nonzero.
    """
    reader = _ExpressionReader()
    expressions = [_in_real_atoms(_canonical(expr)) for expr in expressions]
    _check_square_roots(expressions)
    for expr in expressions:
        reader.collect(expr)
    PARAMETERS.check(len(reader.parameters))
    if not reader.parameters and _is_costly_to_close(reader):
        return _in_own_field([reader.field.algebraic(reader.convert(x, reader.field)) for x in expressions])
    field = conjugation_closure(reader.field)
    if reader.parameters:
        field = field_of_atoms(field, sorted(reader.parameters, key=sympy.default_sort_key))
        reader.values.update({atom: field.element(atom) for atom in reader.parameters})
    return field, [_without_hidden_zero(reader.convert(expr, field)) for expr in expressions]


def _without_hidden_zero(x: Element) -> Element:
    """An entry that is zero by a known identity as a plain zero, which shows the solvers its structure."""
    if isinstance(x, RationalFunction) and x.field.has_atoms and len(x.numerator) > 1:
        with suppress(UndecidedError):
            if is_zero(x):
                return x.field.zero
    return x


def _is_costly_to_close(reader: _ExpressionReader) -> bool:
    """Whether nested radicals have built a large field that may lack its complex conjugates.

    Ferrari's formula for a number of degree 4 passes through a field of degree 24.
    """
    field = reader.field
    if not isinstance(field, NumberField) or field.degree <= RADICAL_DEGREE or field.theta.is_real:
        return False
    return any(atom.is_Pow and not atom.base.is_Rational for atom in reader.values)


def _in_own_field(numbers: Sequence[Algebraic]) -> tuple[Field, list[Element]]:
    """The smallest field that holds the numbers and their conjugates, and them as its elements."""
    field: Field = QQ
    elements = {}
    for number in dict.fromkeys(numbers):
        field, elements[number] = adjoin(field, number)
    field = conjugation_closure(field)
    return field, [field(elements[number]) for number in numbers]


def _check_square_roots(expressions: Sequence[sympy.Expr]) -> None:
    """Refuse early: k coprime non-squares have square roots of joint degree 2^k (Besicovitch)."""
    powers = {power for expr in expressions for power in expr.atoms(sympy.Pow)}
    radicands = {p.base.p for p in powers if p.base.is_Integer and p.base > 0 and p.exp == sympy.S.Half}
    product, degree = 1, 1
    for radicand in sorted(radicands):
        if gcd(radicand, product) == 1 and isqrt(radicand) ** 2 != radicand:
            product, degree = product * radicand, 2 * degree
    ALGEBRAIC_DEGREE.check(degree)


def _canonical(expr: sympy.Expr) -> sympy.Expr:
    named = expr.atoms(sympy.AlgebraicNumber)
    expr = expr.xreplace({number: number.as_expr() for number in named})
    return expr.xreplace({sympy.GoldenRatio: (1 + sympy.sqrt(5)) / 2})


def _in_real_atoms(expr: sympy.Expr) -> sympy.Expr:
    """The expression with each atom that is not real, such as exp(I*t), split into its two parts."""
    if _is_arithmetic(expr):
        parts = tuple(map(_in_real_atoms, expr.args))
        return expr if parts == expr.args else expr.func(*parts)
    if is_algebraic(expr) or _is_real(expr):
        return expr
    stand_ins = _real_stand_ins(expr)
    symbols = {stand_in: symbol for symbol, stand_in in stand_ins.items()}
    real, imaginary = (part.xreplace(symbols) for part in expr.xreplace(stand_ins).as_real_imag())
    split = sympy.Tuple(real, imaginary)
    if not split.has(sympy.re, sympy.im, sympy.arg, sympy.atan2) and all(map(_has_real_atoms, split)):
        return real + sympy.I * imaginary
    if expr.is_extended_real is False:
        raise ValueError(f"parameters are real, and {expr} is not; write it as a + I*b")
    if _is_real_by_custom(expr):
        warn(
            UserWarning(
                f"{expr} is taken as real, so the result holds only where it is; "
                "declare its symbols so that it always is (positive=True, say)"
            )
        )
        return expr
    raise ValueError(
        f"parameters are real, and {expr} may not be; declare its symbols so that it is (positive=True, "
        "say), or put a real symbol in its place, or a + I*b"
    )


def _is_real_by_custom(expr: sympy.Expr) -> bool:
    """Whether this is like sqrt(k/m): real for ordinary values of symbols of which nothing is declared."""
    symbols = expr.free_symbols
    undeclared = [symbol for symbol in symbols if symbol.is_extended_real is None and _is_real(symbol)]
    if not undeclared or expr.has(sympy.I) or not all(map(_is_real, symbols)):
        return False
    return not any(power.base.is_negative for power in expr.atoms(sympy.Pow))


def _is_arithmetic(expr: sympy.Expr) -> bool:
    return bool(expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer))


def _has_real_atoms(expr: sympy.Expr) -> bool:
    return all(map(_has_real_atoms, expr.args)) if _is_arithmetic(expr) else _is_real(expr)


def _is_real(expr: sympy.Expr) -> bool:
    """Whether the expression is real wherever it is defined. A name is, unless it is declared otherwise."""
    if isinstance(expr, NAMES):
        return bool(expr.is_extended_real or (expr.is_extended_real is None and not expr.is_complex))
    if isinstance(expr, sympy.Derivative):
        return _is_real(expr.expr)
    keeps_reals = isinstance(expr, _REAL_ON_REALS) or (expr.is_Pow and expr.exp.is_integer)
    if keeps_reals and all(map(_is_real, expr.args)):
        return True
    if expr.is_Pow and expr.base.is_positive and _is_real(expr.exp):
        return True
    return bool(expr.xreplace(_real_stand_ins(expr)).is_extended_real)


def _real_stand_ins(expr: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    """For each name that counts as real without being declared so, a symbol that is."""
    names = [name for name in expr.atoms(*NAMES) if not name.is_extended_real and _is_real(name)]
    return {name: sympy.Dummy(real=True) for name in names}


def is_algebraic(expr: sympy.Expr) -> bool:
    """Whether this is built from rationals, I and ``CRootOf`` by arithmetic and radicals."""
    if expr.is_Add or expr.is_Mul:
        return all(map(is_algebraic, expr.args))
    if expr.is_Pow:
        return bool(expr.exp.is_Rational) and is_algebraic(expr.base)
    return bool(expr.is_Rational) or expr is sympy.I or isinstance(expr, sympy.CRootOf)


class _ExpressionReader:
    """Grows a number field over the algebraic atoms that it meets, and notes the parameters."""

    def __init__(self) -> None:
        self.field: Field = QQ
        self.values: dict[sympy.Expr, Element] = {}
        self.parameters: set[sympy.Expr] = set()

    def collect(self, expr: sympy.Expr) -> None:
        if expr.is_Rational or expr in self.values:
            return
        if expr.is_Add or expr.is_Mul:
            for argument in expr.args:
                self.collect(argument)
        elif expr.is_Pow and expr.exp.is_Integer:
            DEGREE.check(abs(expr.exp.p))
            self.collect(expr.base)
        elif is_algebraic(expr):
            self.values[expr] = self._number(expr)
        else:
            self.parameters.add(expr)

    def _number(self, expr: sympy.Expr) -> Element:
        """Adjoin an algebraic atom to the field, and return it as an element."""
        if expr is sympy.I:
            return self._adjoin(GAUSSIAN.theta)
        if isinstance(expr, sympy.CRootOf):
            return self._adjoin(_indexed_root(expr))
        exponent, order = expr.exp.p, expr.exp.q
        DEGREE.check(abs(exponent))
        ALGEBRAIC_DEGREE.check(order)
        self.collect(expr.base)
        base = self.convert(expr.base, self.field)
        if not base:
            return base**exponent
        return self._principal_root(base, order) ** exponent

    def _principal_root(self, base: Element, order: int) -> Element:
        field = self.field
        is_real = field.is_real(base)

        def ball(bits: int) -> acb:
            z = field.ball(base, bits)
            if is_real:  # A ball that straddles the branch cut would never shrink.
                z = acb(z.real)
            return z.root(order)

        polynomial = Poly(field, [-base, *[0] * (order - 1), 1])
        return self._adjoin(Algebraic.identify(polynomial.norm(), ball), polynomial)

    def _adjoin(self, number: Algebraic, polynomial: Poly | None = None) -> Element:
        self.field, element = adjoin(self.field, number, polynomial)
        return element

    def convert(self, expr: sympy.Expr, field: Field) -> Element:
        if expr.is_Rational:
            return field(fmpq(expr.p, expr.q))
        if expr in self.values:
            value = self.values[expr] = field(self.values[expr])
            return value
        if expr.is_Pow:
            base, exponent = self.convert(expr.base, field), expr.exp.p
            if isinstance(base, RationalFunction):
                _check_power(base, abs(exponent))
                if exponent < 0 and is_proved_zero(base):
                    raise ZeroDivisionError(f"it divides by {expr.base}, which is zero")
            return base**exponent
        parts = [self.convert(argument, field) for argument in expr.args]
        if expr.is_Mul and isinstance(field, FunctionField):
            _check_degree(parts, 1)
        return sum(parts, field.zero) if expr.is_Add else prod(parts, start=field.one)


def _indexed_root(expr: sympy.CRootOf) -> Algebraic:
    coefficients = fmpq_poly([fmpq(c.p, c.q) for c in reversed(expr.poly.all_coeffs())])
    if not expr.is_real:
        return Algebraic.identify(coefficients, lambda bits: ball_of(expr, bits))
    # Both libraries number the real roots first, in ascending order.
    real_roots = sorted(root for root, _ in Algebraic.roots_of(coefficients) if root.is_real)
    return real_roots[expr.index]


def _check_degree(factors: list[RationalFunction], power: int) -> None:
    """Refuse a power of a product whose degree is too high. Each multiplication bounds its own terms."""
    for polynomials in zip(*((x.numerator, x.denominator) for x in factors)):
        by_variable = zip(*(p.degrees()[1:] for p in polynomials))
        DEGREE.check(max(power * sum(max(int(d), 0) for d in column) for column in by_variable))


def _check_power(base: RationalFunction, power: int) -> None:
    """Refuse a power whose expansion is sure to be too long, before expanding it."""
    _check_degree([base], power)
    for p in (base.numerator, base.denominator):
        if len(p) > 1:
            # Monomials whose exponents are affinely independent have distinct products.
            first, *rest = (powers[1:] for powers in p.monoms())
            dimension = fmpz_mat([[a - b for a, b in zip(powers, first)] for powers in rest]).rank()
            TERMS.check(comb(dimension + power, power))
