"""The factor of a polynomial that has given roots, over the field of its own coefficients.

No splitting field is built. Every Galois conjugate of the factor is a choice of as many roots, so
a linear form t in its coefficients is a root of the resolvent, the integer polynomial of the values
of t at all such choices. Where that root is simple it generates the field, and Lagrange
interpolation over the conjugates gives each coefficient as a polynomial in it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations, product
from math import comb, gcd, prod
from random import Random
from typing import NamedTuple

from flint import acb, acb_poly, fmpq, fmpq_poly, fmpz, fmpz_poly

from ctrlalg.algebra.domains.number_fields import NumberField, check_form_size
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.runtime.limits import RESOLVENT_DEGREE
from ctrlalg.runtime.precision import precision, rising_precision

Subset = frozenset[Algebraic]
# A conjugate: the image of the base field's generator (as a set of one), then a subset for each piece.
Point = tuple[Subset, ...]
# A linear form: for each subset of a point, the weights of the coefficients of its polynomial.
Form = tuple[tuple[int, ...], ...]


class _Piece(NamedTuple):
    """Some, but not all, of the roots of a factor that is irreducible over the base field."""

    irreducible: Poly
    chosen: Subset
    multiplicity: int
    mirror: Callable[[Algebraic], Algebraic] | None

    @property
    def choices(self) -> int:
        """How many subsets its conjugates over the base field can be."""
        degree, size = self.irreducible.degree, len(self.chosen)
        if self.mirror is None:
            return comb(degree, size)
        whole, single = self.pattern
        return comb(degree // 2, whole) * comb(degree // 2 - whole, single) * 2**single

    @property
    def pattern(self) -> tuple[int, int]:
        """How many mirrored pairs it takes whole, and how many by one root. Its conjugates do the same."""
        if self.mirror is None:
            return 0, len(self.chosen)
        paired = sum(self.mirror(root) in self.chosen for root in self.chosen)
        return paired // 2, len(self.chosen) - paired


def factor_with_roots(polynomial: Poly, roots: Sequence[tuple[Algebraic, int]], entries: int = 0) -> Poly:
    """The monic polynomial with these distinct `roots` of `polynomial` and these multiplicities.

    Its field is the smallest that holds its coefficients and the field of `polynomial`. It is refused
    early if the matrix that the caller will compute over that field, of so many `entries`, would be huge.
    """
    base = polynomial.field
    whole, pieces = _split(polynomial, roots)
    if not pieces:
        return whole
    for piece in pieces:
        RESOLVENT_DEGREE.check(base.degree * piece.choices)
    theta = base.theta if isinstance(base, NumberField) else Algebraic.rational(0)
    orbit: list[Point] = [(frozenset([image]),) for image in Algebraic.conjugates(theta.polynomial)]
    own: Point = (frozenset([theta]),)
    form: Form = ((1,),)
    # Often only half of the candidates are conjugates, and then the numbers take a quarter of the room.
    numbers = max(entries // 4, sum(multiplicity for _, multiplicity in roots))
    for piece in pieces:
        RESOLVENT_DEGREE.check(len(orbit) * piece.choices)
        subsets = {image: list(_subsets(piece, *image)) for image in {point[0] for point in orbit}}
        own = (*own, piece.chosen)
        candidates = [(*point, subset) for point in orbit for subset in subsets[point[0]]]
        form = _separating_form(form, own, candidates)
        check_form_size(numbers, len(candidates), _enough_bits(form, candidates))
        generator, orbit = _orbit(form, own, candidates)
    field = NumberField(generator)
    field.check_size(entries)
    image, *coefficients = _interpolate(field, form, orbit, [piece.multiplicity for piece in pieces])
    if isinstance(base, NumberField):
        field.known[theta] = image
    return Poly(field, [*map(field.from_coordinates, (c.coeffs() for c in coefficients)), 1]) * whole


def degree_bound(polynomial: Poly, roots: Sequence[tuple[Algebraic, int]]) -> int:
    """A cheap bound on the degree of that factor's field over the field of `polynomial`.

    It is 1 exactly when the two fields are the same.
    """
    return prod(piece.choices for piece in _split(polynomial, roots)[1])


def _split(polynomial: Poly, roots: Sequence[tuple[Algebraic, int]]) -> tuple[Poly, list[_Piece]]:
    """The part of the factor that lies over the base field, and the pieces of the rest."""
    base = polynomial.field
    groups: dict[tuple[tuple[int, ...], int], set[Algebraic]] = defaultdict(set)
    for root, multiplicity in roots:
        if multiplicity:
            groups[root.coefficients, multiplicity].add(root)
    whole, pieces = Poly(base, [1]), []
    for (coefficients, multiplicity), group in groups.items():
        minimal = Poly(base, coefficients).monic()
        if len(group) == minimal.degree:
            whole *= minimal**multiplicity
            continue
        for irreducible, members in _irreducible_factors(polynomial, minimal):
            chosen = members & group
            if chosen == members:
                whole *= irreducible**multiplicity
            elif chosen:
                pieces.append(_Piece(irreducible, chosen, multiplicity, _mirror(irreducible)))
    return whole, pieces


def _irreducible_factors(polynomial: Poly, minimal: Poly) -> list[tuple[Poly, Subset]]:
    """The factors over the base field that `polynomial` shares with a minimal polynomial, and their roots."""
    roots = Algebraic.conjugates(minimal.to_flint())
    base = polynomial.field
    if not isinstance(base, NumberField):
        return [(minimal, frozenset(roots))]
    common = polynomial.gcd(minimal)
    # A polynomial whose norm is irreducible is irreducible.
    known = common.degree * base.degree == minimal.degree and common.norm() == minimal.to_flint()
    factors = [common] if known else [factor for factor, _ in common.factor()]
    return [(factor, frozenset(_roots_under(factor, base.theta, roots))) for factor in factors]


def _roots_under(factor: Poly, image: Algebraic, roots: list[Algebraic]) -> list[Algebraic]:
    """Those of `roots` that the factor has once the base field's generator is replaced by `image`."""
    for bits in rising_precision("the roots of a conjugate polynomial"):
        if len(roots) == factor.degree:
            break
        with precision(bits):
            point = image.ball(bits)
            values = [acb_poly(c.residue.numer())(point) / c.residue.denom() for c in factor.coefficients]
            roots = [root for root in roots if acb_poly(values)(root.ball(bits)).contains(0)]
    return roots


def _mirror(irreducible: Poly) -> Callable[[Algebraic], Algebraic] | None:
    """The rational map that pairs the roots of an even or a palindromic polynomial."""
    if irreducible == irreducible.reflected():
        return _negative
    return _inverse if irreducible == irreducible.reversed() else None


_negative = lru_cache(maxsize=1024)(Algebraic.__neg__)
_inverse = lru_cache(maxsize=1024)(Algebraic.inverse)


def _subsets(piece: _Piece, image: Algebraic) -> Iterator[Subset]:
    """The choices of roots that can be conjugate to the piece, with the base field's generator at `image`."""
    conjugates = Algebraic.conjugates(_member(piece.chosen).polynomial)
    roots = _roots_under(piece.irreducible, image, conjugates)
    if piece.mirror is None:
        yield from map(frozenset, combinations(roots, len(piece.chosen)))
        return
    shared = {root: root for root in roots}  # One object for each root, so that it is refined once.
    pairs = [(root, shared[twin]) for root in roots if root.index < (twin := piece.mirror(root)).index]
    whole, single = piece.pattern
    for both in combinations(pairs, whole):
        for some in combinations([pair for pair in pairs if pair not in both], single):
            for choice in product(*some):
                yield frozenset([*choice, *(root for pair in both for root in pair)])


@lru_cache(maxsize=256)
def _multipliers(coefficients: tuple[int, ...]) -> list[int]:
    """For each k, an integer that makes every product of up to k distinct roots an algebraic integer.

    The leading coefficient does (Kronecker), and so does the k-th power of a multiplier of all roots.
    """
    leading, common = coefficients[-1], fmpz(1)
    for k, c in enumerate(coefficients[-2::-1], 1):
        missing = fmpq(c * common**k, leading).q
        root = missing.root(k)
        common *= root if root**k == missing else missing
    return [gcd(leading, pow(int(common), k, leading)) for k in range(len(coefficients))]


def _member(subset: Subset) -> Algebraic:
    """Any one of the roots. They share their minimal polynomial."""
    return next(iter(subset))


def _polynomial(subset: Subset, bits: int) -> acb_poly:
    return acb_poly.from_roots([root.ball(bits) for root in subset])


def _values(form: Form, points: Sequence[Point], bits: int) -> list[acb]:
    """The form at each point: an algebraic integer."""
    totals = [acb(0)] * len(points)
    for k, weights in enumerate(form):
        value = {}
        for subset in {point[k] for point in points}:
            f = _polynomial(subset, bits)
            scales = _multipliers(_member(subset).coefficients)
            terms = (f[len(subset) - j] * (w * scales[j]) for j, w in enumerate(weights, 1))
            value[subset] = sum(terms, acb(0))
        totals = [total + value[point[k]] for total, point in zip(totals, points)]
    return totals


def _separating_form(form: Form, own: Point, candidates: list[Point]) -> Form:
    """`form`, extended to the last piece so that no other candidate has the value of `own`."""
    size, index = len(own[-1]), candidates.index(own)
    random = Random(0)
    attempts = [(1,), (2,), (0,) * (size - 1) + (1,), (3,)]
    for bits in rising_precision("a generator of a number field", 128):
        for weights in attempts:
            with precision(bits):
                values = _values((*form, weights), candidates, bits)
                if sum(value.overlaps(values[index]) for value in values) == 1:
                    return (*form, weights)
        attempts = [(1,)]
        for _ in range(3):
            attempts.append(tuple(random.randint(1, bits // 16) for _ in range(size)))
    raise AssertionError("rising_precision ends by raising")


def _enough_bits(form: Form, points: list[Point]) -> int:
    """A first guess at the precision that a product over `points` needs."""
    with precision(64):
        sizes = [(value.abs_upper() + 2).log() / 0.69 for value in _values(form, points, 64)]
    return 128 + int(sum(map(float, sizes)))


def _orbit(form: Form, own: Point, candidates: list[Point]) -> tuple[Algebraic, list[Point]]:
    """The form's value at `own`, and the candidates that are conjugate to `own`."""
    resolvent = None
    for bits in rising_precision("a resolvent", _enough_bits(form, candidates)):
        with precision(bits):
            resolvent = acb_poly.from_roots(_values(form, candidates, bits)).unique_fmpz_poly()
        if resolvent is not None:
            break
    generator = Algebraic.identify(resolvent, lambda bits: _values(form, [own], bits)[0])
    minimal = fmpz_poly(list(generator.coefficients))
    # The generator is a simple root of the resolvent, so each of its conjugates has one candidate.
    for bits in rising_precision("the conjugates of a factor", 128):
        if len(candidates) == generator.degree:
            break
        with precision(bits):
            values, balls = _values(form, candidates, bits), acb_poly(minimal)
            candidates = [point for point, value in zip(candidates, values) if balls(value).contains(0)]
    return generator, candidates


def _interpolate(
    field: NumberField, form: Form, orbit: list[Point], multiplicities: list[int]
) -> list[fmpq_poly]:
    """The base field's generator, then the factor's lower coefficients, as polynomials in the form."""
    leading = [_member(subset).coefficients[-1] for subset in orbit[0]]
    scale = prod(c**k for c, k in zip(leading[1:], multiplicities))
    start = _enough_bits(form, orbit) + scale.bit_length()
    for bits in rising_precision("the coefficients of a factor", start):
        with precision(bits):
            terms = []
            for (image, *subsets), value in zip(orbit, _values(form, orbit, bits)):
                powers = (_polynomial(s, bits) ** k for s, k in zip(subsets, multiplicities))
                factor = prod(powers, start=acb_poly([1])) * scale
                integers = [_member(image).ball(bits) * leading[0], *factor.coeffs()[:-1]]
                terms.append(([acb_poly([x]) for x in integers], acb_poly([-value, 1])))
            numerators = [f.unique_fmpz_poly() for f in _sum_of_fractions(terms)[0]]
        if all(f is not None for f in numerators):
            break
    inverse = field.inverse_derivative.residue
    scales = [leading[0], *[scale] * (len(numerators) - 1)]
    return [fmpq_poly(f) * inverse % field.modulus / c for f, c in zip(numerators, scales)]


def _sum_of_fractions(terms: list[tuple[list[acb_poly], acb_poly]]) -> tuple[list[acb_poly], acb_poly]:
    """Several sums at once, of fractions that share their denominators."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    tops, bottom = _sum_of_fractions(terms[:half])
    other_tops, other_bottom = _sum_of_fractions(terms[half:])
    return [a * other_bottom + b * bottom for a, b in zip(tops, other_tops)], bottom * other_bottom
