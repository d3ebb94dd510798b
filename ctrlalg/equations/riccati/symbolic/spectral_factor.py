"""The closed-loop polynomial of an equation with parameters, by spectral factorization.

The pencil's polynomial is the closed-loop polynomial times its mirror image. Comparing coefficients
gives the relations of McDonald (1987), section 6.3, which square roots solve up to degree 2.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from math import prod

import sympy
from flint import fmpq

from ctrlalg.algebra.domains.fields import Element
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.denominators import without_denominators
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.equations.riccati import diagnosis
from ctrlalg.equations.riccati.pencil import RiccatiPencil
from ctrlalg.equations.riccati.pole_selection import check_finite, half_chains
from ctrlalg.equations.riccati.symbolic import root_location, signs
from ctrlalg.equations.riccati.symbolic.root_location import (
    BRANCH,
    cayley,
    explicit_roots,
    factorize,
    locate,
    located,
    mirror,
)
from ctrlalg.equations.riccati.symbolic.stable_factor import FactorCoefficient
from ctrlalg.equations.riccati.symbolic.unknowns import Unknowns
from ctrlalg.equations.riccati.symbolic.weights import Weights
from ctrlalg.errors import UndecidedError
from ctrlalg.reading.riccati_equation import RiccatiEquation


class SpectralFactor:
    """The closed-loop polynomial as a product, over the field of `unknowns`.

    Attributes
    ----------
    interior, boundary : factors with their multiplicities, off and on the boundary.
    marginal : the poles on the boundary.
    chains : as in `PoleSelection`, one block of rows for each factor on the boundary.
    critical : what must not vanish for the poles to lie where they are said to.
    separating : the same for the poles that only a loss of controllability or observability can move
        onto the boundary.
    defined : for each factor with implicit coefficients, that factor and the one of the pencil.
    """

    def __init__(
        self, equation: RiccatiEquation, pencil: RiccatiPencil, weights: Weights, prefixes: Iterator[str]
    ) -> None:
        self.discrete, self.wanted = equation.discrete, diagnosis.wanted_side(equation)
        assert isinstance(pencil.plant.field, FunctionField)
        self.parameter_field = pencil.plant.field
        self.unknowns = Unknowns(self.parameter_field)
        self.interior: list[tuple[Poly, int]] = []
        self.boundary: list[tuple[Poly, int]] = []
        self.marginal: list[sympy.Expr] = []
        self.chains: list[Matrix] = []
        self.critical: list[Element] = []
        self.separating: list[Element] = []
        self.defined: list[tuple[Poly, Poly]] = []
        self._prefixes = prefixes
        self._on_circle: dict[int, list[sympy.Expr]] = {}
        check_finite(equation, pencil)
        done: list[Poly] = []
        for factor, multiplicity in factorize(pencil.polynomial):
            twin = mirror(factor, self.discrete)
            if twin in done:
                continue
            done.append(factor)
            if twin == factor and factor.degree % 2 == 0 and weights.avoids_boundary(factor, multiplicity):
                # What `_half` notes as critical for this factor goes to `separating`.
                others, self.critical = self.critical, self.separating
                self.interior.append((self._half(factor), multiplicity))
                self.critical = others
                continue
            sides = self._locate(factor, weights if twin == factor else None)
            if 0 in sides:
                self._take_boundary(equation, pencil, factor, multiplicity, sides)
            elif len(set(sides)) == 1:
                wanted = factor if sides[0] == self.wanted else twin
                self.interior.append((wanted, multiplicity))
            else:
                self_mirrored = factor if twin == factor else factor * twin
                self.interior.append((self._half(self_mirrored), multiplicity))

    def product(self, factors: list[tuple[Poly, int]]) -> Poly:
        field = self.unknowns.field
        return prod((f.over(field) ** count for f, count in factors), start=Poly(field, [1]))

    @property
    def polynomial(self) -> Poly:
        return self.product(self.interior + self.boundary)

    def show(self, x: Element) -> sympy.Expr:
        return self.unknowns.to_sympy(self.unknowns.safest(x))

    def roots(self, x: sympy.Symbol) -> list[sympy.Expr]:
        """The closed-loop poles."""
        poles: list[sympy.Expr] = []
        for k, (factor, count) in enumerate(self.interior + self.boundary):
            roots = self._on_circle.get(k) or explicit_roots(factor, self.show, x)
            poles += roots * count
        return poles

    def _locate(self, factor: Poly, weights: Weights | None) -> list[int]:
        try:
            sides, critical = locate(factor, self.discrete)
        except UndecidedError:
            if weights is not None and weights.doubt is not None:  # The simpler question comes first.
                raise signs.unknown_sign(weights.doubt, f"the existence of {BRANCH}") from None
            raise
        self.critical += critical
        return sides

    def _take_boundary(
        self,
        equation: RiccatiEquation,
        pencil: RiccatiPencil,
        factor: Poly,
        multiplicity: int,
        sides: list[int],
    ) -> None:
        roots = [root for root, where in located(factor, 1, sides, self.discrete).roots if where == 0]
        chains = half_chains(pencil, factor, multiplicity)
        if chains is None:
            raise diagnosis.boundary_crossing(equation, roots)
        if any(sides):
            raise UndecidedError(
                f"the poles {', '.join(map(str, roots))} stay on the boundary while their conjugates do not; "
                "the marginal solution of such an equation needs numbers for the parameters"
            )
        self.chains.append(chains)
        self.boundary.append((factor, multiplicity // 2))
        self.marginal += roots * (multiplicity // 2)

    def _half(self, piece: Poly) -> Poly:
        """The factor of a self-mirrored `piece` that has its roots on the wanted side."""
        field = piece.field
        real = all(map(field.is_real, piece.coefficients))
        half_plane = cayley(piece) if self.discrete else piece
        if self.discrete:
            self.critical.append(without_denominators(piece)(field(-1)))
        if piece.degree == 2:
            offset = half_plane[1] / 2
            root = self._sqrt(offset * offset - half_plane[0])
            coefficients = [root * -self.wanted + offset, 1]
        elif piece.degree == 4 and real:
            constant = self._sqrt(half_plane[0])
            middle = self._sqrt(constant * 2 - half_plane[2], split_denominator=False)
            coefficients = [constant, middle * -self.wanted, 1]
        elif real and not self.discrete and not any(piece.coefficients[1:-1]):
            coefficients = self._butterworth(piece)
        else:
            return self._implicit(piece, half_plane, real)
        half = Poly(self.unknowns.field, coefficients)
        return cayley(half, inverse=True) if self.discrete else half

    def _sqrt(self, radicand: Element, split_denominator: bool = True) -> Element:
        """The positive square root: in the field if it lies there, otherwise as a new unknown."""
        unknowns = self.unknowns
        field, radicand = unknowns.field, unknowns.field(radicand)
        self.critical.append(radicand)
        root = _rational_root(radicand)
        if root is not None:
            return root * signs.required_sign(field, root, BRANCH)
        bottom = field.fraction(radicand.denominator)
        sign = signs.known_sign(field, bottom) if self.discrete and split_denominator else None
        if sign:  # Under one root sign, the two ends of the unit circle look alike.
            return unknowns.sqrt(radicand * bottom * bottom, expand=False) / (bottom * sign)
        return unknowns.sqrt(radicand, expand=True)

    def _butterworth(self, piece: Poly) -> list[Element]:
        """For s^2d + c, whose roots are evenly spaced on a circle."""
        d = piece.degree // 2
        self.critical.append(piece[0])
        angle, scale, coefficients = sympy.pi / (2 * d), sympy.S.One, []
        for k in range(d):  # The coefficients for radius 1 read the same in both directions.
            unknown = self.unknowns.power(piece[0] * (-1) ** d, fmpq(d - k, 2 * d), scale)
            coefficients.append(unknown * (-self.wanted) ** (d - k))
            scale = sympy.simplify(scale * sympy.cos(k * angle) / sympy.sin((k + 1) * angle))
        radius = self.unknowns.to_sympy(piece[0] * (-1) ** d) ** sympy.Rational(1, 2 * d) * self.wanted
        angles = [(2 * k + 1 - d) * angle for k in range(d)]
        self._on_circle[len(self.interior)] = [
            radius * (sympy.cos(t) + sympy.I * sympy.sin(t)) for t in angles
        ]
        return [*coefficients, 1]

    def _implicit(self, piece: Poly, half_plane: Poly, real: bool) -> Poly:
        """A factor whose coefficients are new unknowns, with the equations that define them."""
        unknowns, d = self.unknowns, piece.degree // 2
        prefixes = islice(self._prefixes, 1 if real else 2)  # For the real and the imaginary parts.
        parts = unknowns.named([f"{prefix}{k}" for prefix in prefixes for k in range(d)])
        field = unknowns.field
        i = None if real else field(GAUSSIAN.generator)
        coefficients = parts if real else [x + y * i for x, y in zip(parts, parts[d:])]
        half = Poly(field, [*coefficients, 1])
        self.defined.append((half, piece))
        known = [piece.field.to_sympy(c) for c in piece.coefficients]
        if all(c.is_number for c in known):
            for place, symbol in enumerate(unknowns.implicit[-len(parts) :]):
                unknowns.numbers[symbol] = FactorCoefficient(known, int(self.discrete), self.wanted, place)
        if self.discrete:
            # The constant between the two sides is eliminated with the middle coefficient, a sum of squares.
            square, given = half * half.conjugate().reversed(), without_denominators(piece).over(field)
            pairs = [(square[k] / square[d], given[k] / given[d]) for k in range(d)]
        else:
            square, given = half * half.conjugate().reflected() * (-1) ** d, piece.over(field)
            # With s = i w both sides are real, and the squares have a plus sign.
            turn = [(-1) ** (d + k // 2) * (i if k % 2 and i else 1) for k in range(2 * d)]
            pairs = [(square[k] * turn[k], given[k] * turn[k]) for k in range(2 * d) if square[k]]
        unknowns.equations += [sympy.Eq(*map(unknowns.to_sympy, pair), evaluate=False) for pair in pairs]
        self.critical.append(half_plane[0])
        if not (real and root_location.avoids_axis(half_plane)):
            self.critical += _hurwitz(cayley(half) if self.discrete else half, real)
        return half


def _rational_root(x: Element) -> Element | None:
    """A square root within the field of rational functions, if there is one over the rationals."""
    field, product = x.field, x.numerator * x.denominator
    content, factors = product.factor()
    if content < 0 or not (content.p * content.q).is_square() or any(count % 2 for _, count in factors):
        return None
    root = prod((f ** (count // 2) for f, count in factors), start=field.ring.constant(content.sqrt()))
    return field.fraction(root, x.denominator)


def _hurwitz(half: Poly, real: bool) -> list[Element]:
    """A determinant that vanishes when a root reaches the imaginary axis away from zero (Orlando)."""
    p = half if real else half * half.conjugate()
    n = p.degree
    entries = (p[n - 2 * (j + 1) + (i + 1)] for i in range(n - 1) for j in range(n - 1))
    return [Matrix.from_entries(p.field, n - 1, n - 1, entries).det()]
