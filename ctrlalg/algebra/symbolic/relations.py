"""The known relations between atoms, such as exp(-2) = exp(-1)^2. Importing this module loads SymPy.

An *atom* is whatever `ctrlalg.reading` cannot take apart by arithmetic: a symbol, pi, exp(-a*T), cos(1).
Related atoms are written in shared *generators*, which turns each relation into an identity:

======================================  ===================================
atoms                                   generator
======================================  ===================================
powers, exp, and hyperbolic functions   a power of which all are powers
sin, cos, tan and their reciprocals     the tangent of half a common angle
logarithms of products                  the logarithms of the factors
======================================  ===================================

Every formula here is true. Nothing rests on the list being complete: see `zero_tests`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, reduce
from math import lcm
from typing import Literal, NamedTuple

import numpy as np
import sympy
from flint import fmpq, fmpq_mat
from scipy.sparse.csgraph import connected_components

from ctrlalg.algebra.domains.fields import Element
from ctrlalg.algebra.symbolic.constants import HalfTangent, with_proved_signs


class Reach(NamedTuple):
    """How far relations are followed. Each step further raises the degrees of the formulas."""

    highest_power: int  # Of a generator.
    # n related angles may be up to max(n - 2, 1) times this multiple of their common angle.
    multiples_per_angle: int
    largest_denominator: int  # The angle pi p/q has an algebraic cosine; it is used for q up to this.


# For the solvers. Multiplying out a multiple angle can make a Riccati solution many times as long.
NEAR = Reach(highest_power=60, multiples_per_angle=1, largest_denominator=0)
# For printing, which keeps the result only if it is shorter.
PRINTED = Reach(highest_power=60, multiples_per_angle=4, largest_denominator=0)
# For a characteristic polynomial.
WIDE = Reach(highest_power=60, multiples_per_angle=60, largest_denominator=0)
# For one zero test.
FAR = Reach(highest_power=200, multiples_per_angle=100, largest_denominator=180)

# Each function from the cosine and the sine of its argument.
_CIRCULAR: dict[type, Callable[[Element, Element], Element]] = {
    sympy.cos: lambda cosine, sine: cosine,
    sympy.sin: lambda cosine, sine: sine,
    sympy.tan: lambda cosine, sine: sine / cosine,
    sympy.cot: lambda cosine, sine: cosine / sine,
    sympy.sec: lambda cosine, sine: 1 / cosine,
    sympy.csc: lambda cosine, sine: 1 / sine,
    HalfTangent: lambda cosine, sine: sine / (1 + cosine),
}
# Each function from the exponential of its argument.
_HYPERBOLIC: dict[type, Callable[[Element], Element]] = {
    sympy.cosh: lambda w: (w + 1 / w) / 2,
    sympy.sinh: lambda w: (w - 1 / w) / 2,
    sympy.tanh: lambda w: (w * w - 1) / (w * w + 1),
    sympy.coth: lambda w: (w * w + 1) / (w * w - 1),
    sympy.sech: lambda w: 2 / (w + 1 / w),
    sympy.csch: lambda w: 2 / (w - 1 / w),
}
# Integers are factored by trial division up to here. What is left counts as one more prime.
_LARGEST_PRIME = 2**15


class _Unit(NamedTuple):
    """What an atom has a rational multiple of: an angle, an exponent of `base`, or a logarithm."""

    kind: Literal["angle", "exponent", "logarithm"]
    size: sympy.Expr
    base: sympy.Expr = sympy.E

    def generator(self, step: sympy.Rational) -> sympy.Expr:
        if self.kind == "angle":
            return HalfTangent(step * self.size)
        if self.kind == "exponent":
            return self.base ** (step * self.size)
        return self.size


_HALF_TURN = _Unit("angle", sympy.pi)
_Multiples = dict[_Unit, sympy.Rational]


class Generators(NamedTuple):
    """The `symbols` in which some atoms are written, over a field that holds cos(2 pi / `turn`)."""

    symbols: tuple[sympy.Expr, ...]
    turn: int


def generators_for(atoms: Sequence[sympy.Expr], reach: Reach) -> Generators:
    """Generators for distinct atoms, in their order. An atom that is related to no other is its own."""
    multiples = [dict(_multiples(atom)) for atom in atoms]
    # What is left of each angle without the part that has an algebraic cosine.
    turns = [_algebraic_turn(each, reach) for each in multiples]
    for each, turn in zip(multiples, turns):
        if turn > 1:
            del each[_HALF_TURN]
    replacements: dict[int, list[sympy.Expr]] = {}
    for family in _families(multiples):
        shared = _shared_generators([multiples[k] for k in family], reach)
        if shared is not None:
            replacements |= dict.fromkeys(family, shared)
    symbols = [symbol for k, atom in enumerate(atoms) for symbol in replacements.get(k, [atom])]
    return Generators(tuple(dict.fromkeys(symbols)), lcm(*(turns[k] for k in replacements)))


def in_generators(
    atom: sympy.Expr, generators: dict[sympy.Expr, Element], cosine_of: Callable[[fmpq], Element]
) -> Element:
    """The atom as an element of the field that has these `generators`. `cosine_of(r)` is cos(pi r)."""
    if atom in generators:
        return generators[atom]
    if atom.func in _CIRCULAR:
        return _CIRCULAR[atom.func](*_cosine_and_sine(atom, generators, cosine_of))
    if isinstance(atom, sympy.log):
        return sum(generators[unit.size] * fmpq(r.p, r.q) for unit, r in _multiples(atom).items())
    value = 1
    for unit, multiple in _multiples(atom).items():
        generator, power = _dividing_generators(unit, multiple, generators)[0]
        value *= generator**power
    return _HYPERBOLIC[atom.func](value) if atom.func in _HYPERBOLIC else value


@lru_cache(maxsize=4096)
def _multiples(atom: sympy.Expr) -> _Multiples:
    """The units that an atom is made of: exp(2a + b) has the exponent a twice, and b once."""
    if atom.func in _CIRCULAR:
        return {_Unit("angle", size): r for size, r in _terms(atom.args[0]).items()}
    if isinstance(atom, sympy.log):
        return {_Unit("logarithm", size): r for size, r in _logarithms(atom).items()}
    base, exponent = (sympy.E, atom.args[0]) if atom.func in _HYPERBOLIC else atom.as_base_exp()
    terms = _terms(exponent)
    if base.is_Rational and base > 0 and 1 not in terms:
        return {
            _Unit("exponent", size, prime): r * power
            for prime, power in _prime_powers(base).items()
            for size, r in terms.items()
        }
    if len(terms) > 1 and not with_proved_signs(base).is_positive:
        # The factors of the power need not be real.
        terms = {exponent: sympy.S.One}
    return {_Unit("exponent", size, base): r for size, r in terms.items()}


def _terms(argument: sympy.Expr) -> dict[sympy.Expr, sympy.Rational]:
    """A real expression as a sum of rational multiples of real expressions."""
    terms = sympy.Add.make_args(sympy.expand_mul(argument))
    if any(term.has(sympy.I) or term.is_extended_real is False for term in terms):
        return {argument: sympy.S.One}
    found: dict[sympy.Expr, sympy.Rational] = {}
    for term in terms:  # An unevaluated sum may hold like terms.
        multiple, size = term.as_coeff_Mul(rational=True)
        found[size] = found.get(size, 0) + multiple
    return {size: multiple for size, multiple in found.items() if multiple}


def _logarithms(atom: sympy.log) -> dict[sympy.Expr, sympy.Rational]:
    """The logarithm of a product of powers of positive numbers, as a sum over those numbers."""
    if len(atom.args) > 1:  # An unevaluated logarithm to another base.
        return {atom: sympy.S.One}
    found: dict[sympy.Expr, sympy.Rational] = {}
    for factor in sympy.Mul.make_args(atom.args[0]):
        base, exponent = factor.as_base_exp()
        if base == sympy.E or not (with_proved_signs(base).is_positive and exponent.is_Rational):
            return {atom: sympy.S.One}
        powers = _prime_powers(base) if base.is_Rational else {base: 1}
        for number, power in powers.items():
            size = sympy.log(number, evaluate=False)
            found[size] = found.get(size, 0) + exponent * power
    return {size: multiple for size, multiple in found.items() if multiple}


def _prime_powers(number: sympy.Rational) -> dict[sympy.Expr, int]:
    factors = sympy.factorrat(number, limit=_LARGEST_PRIME, use_rho=False, use_pm1=False)
    return {sympy.Integer(prime): int(power) for prime, power in factors.items()}


def _algebraic_turn(multiples: _Multiples, reach: Reach) -> int:
    """An n such that cos(2 pi / n) gives the cosine and sine of an angle's part pi p/q; or else 1."""
    multiple = multiples.get(_HALF_TURN)
    if multiple is None or not (_is_familiar(multiple) or multiple.q <= reach.largest_denominator):
        return 1
    return lcm(2 * multiple.q, 4)


def _is_familiar(multiple: sympy.Rational) -> bool:
    """Whether this multiple of pi has its cosine in square roots of 2 and 3, as three phases do."""
    return bool(12 % multiple.q == 0)


def _families(multiples: Sequence[_Multiples]) -> list[list[int]]:
    """The places of the atoms, grouped so that no two groups share a unit."""
    if not multiples:
        return []
    shares = np.array([[bool(a.keys() & b.keys()) for b in multiples] for a in multiples])
    count, labels = connected_components(shares, directed=False)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def _shared_generators(family: Sequence[_Multiples], reach: Reach) -> list[sympy.Expr] | None:
    """The generators of a family; None if its atoms are independent, or have no suitable ones."""
    units = list(dict.fromkeys(unit for multiples in family for unit in multiples))
    table = [multiples.get(unit, sympy.S.Zero) for multiples in family for unit in units]
    if units and fmpq_mat(len(family), len(units), [fmpq(r.p, r.q) for r in table]).rank() == len(family):
        return None
    generators = []
    for unit in units:
        for step in _steps(unit, (multiples[unit] for multiples in family if unit in multiples), reach):
            generator = unit.generator(step)
            # SymPy may have evaluated it to something else, as exp(log(2)) to 2.
            if not _is_atom(generator) or _multiples(generator) != {unit: step}:
                return None
            generators.append(generator)
    if len(units) == 1 and len(generators) == len(family):  # The multiples are too far apart to share any.
        return None
    return generators


def _is_atom(expr: sympy.Expr) -> bool:
    if expr.is_Pow:
        return not expr.exp.is_Integer
    return not (expr.is_Add or expr.is_Mul or expr.is_Rational)


def _steps(unit: _Unit, multiples: Iterable[sympy.Rational], reach: Reach) -> list[sympy.Rational]:
    """A few numbers, so that each of the `multiples` is a small integer times one of them."""
    if unit.kind == "logarithm":
        return [sympy.S.One]
    distinct = sorted(set(multiples), key=lambda r: (abs(r), r))
    highest = reach.highest_power
    if unit.kind == "angle":  # The more angles share a generator, the higher a degree that is worth.
        highest = min(highest, reach.multiples_per_angle * max(len(distinct) - 2, 1))
    groups: list[list[sympy.Rational]] = []
    for multiple in distinct:
        for group in groups:
            if abs(multiple) <= highest * _gcd([*group, multiple]):
                group.append(multiple)
                break
        else:
            groups.append([multiple])
    steps = []
    for group in groups:
        all_decay = unit.kind == "exponent" and max(group) < 0
        steps.append(-_gcd(group) if all_decay else _gcd(group))
    return steps


def _gcd(numbers: Sequence[sympy.Rational]) -> sympy.Rational:
    return abs(reduce(sympy.gcd, numbers))


def _dividing_generators(
    unit: _Unit, multiple: sympy.Rational, generators: dict[sympy.Expr, Element]
) -> list[tuple[Element, int]]:
    """The generators that go into this multiple of the unit, each with how often; the largest first."""
    found = []
    for symbol, element in generators.items():
        own = _multiples(symbol)
        if own.keys() == {unit} and symbol == unit.generator(own[unit]):
            times = multiple / own[unit]
            if times.is_Integer:
                found.append((element, int(times)))
    return sorted(found, key=lambda pair: abs(pair[1]))


def _cosine_and_sine(
    atom: sympy.Expr, generators: dict[sympy.Expr, Element], cosine_of: Callable[[fmpq], Element]
) -> tuple[Element, Element]:
    """Of the atom's argument, by the addition theorems."""
    cosine, sine = 1, 0
    for unit, multiple in _multiples(atom).items():
        tangents = _dividing_generators(unit, multiple, generators)
        if unit == _HALF_TURN and (_is_familiar(multiple) or not tangents):
            angle = fmpq(multiple.p, multiple.q)
            c, s = cosine_of(angle), cosine_of(fmpq(1, 2) - angle)
        else:
            c, s = _of_multiple_angle(*tangents[0])
        cosine, sine = cosine * c - sine * s, sine * c + cosine * s
    return cosine, sine


def _of_multiple_angle(t: Element, times: int) -> tuple[Element, Element]:
    """cos(na) and sin(na) from t = tan(a/2), since exp(ia) is (1 + it)^2 / (1 + t^2)."""
    real, imaginary = 1, 0
    for _ in range(2 * abs(times)):
        real, imaginary = real - imaginary * t, imaginary + real * t
    scale = (1 + t * t) ** abs(times)
    return real / scale, (imaginary if times > 0 else -imaginary) / scale
