"""The closed-loop poles of the stabilizing, the anti-stabilizing or the marginal solution."""

from __future__ import annotations

from dataclasses import dataclass

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.riccati import diagnosis
from ctrlalg.equations.riccati.closed_loop import Roots, side
from ctrlalg.equations.riccati.located_factor import LocatedFactor
from ctrlalg.equations.riccati.modes import located_factors
from ctrlalg.equations.riccati.pencil import RiccatiPencil
from ctrlalg.reading.riccati_equation import RiccatiEquation


@dataclass(frozen=True)
class PoleSelection:
    """An invariant subspace of order n: whole root spaces, and half of each chain on the boundary.

    It is neutral for the pencil's skew form, so if it is a graph [I; X], then X is Hermitian.

    Attributes
    ----------
    interior, boundary : the poles that it takes, off and on the boundary.
    chains : rows that annihilate the subspace once they are multiplied by the interior polynomial
        of W. The closed-loop polynomial alone would leave too much of the shorter Jordan chains.
    """

    pencil: RiccatiPencil
    interior: Roots
    boundary: Roots
    chains: Matrix | None

    @property
    def roots(self) -> Roots:
        return [*self.interior, *self.boundary]


def select(equation: RiccatiEquation, pencil: RiccatiPencil) -> PoleSelection:
    """Choose the poles for numeric data, or raise the reason why there is no such solution."""
    wanted, discrete = diagnosis.wanted_side(equation), equation.discrete
    check_finite(equation, pencil)
    sides = {root: side(root, discrete) for root, _ in pencil.roots}
    interior = [pair for pair in pencil.roots if sides[pair[0]] == wanted]
    boundary = [pair for pair in pencil.roots if sides[pair[0]] == 0]
    odd = [root for root, multiplicity in boundary if multiplicity % 2]
    halves = []
    # An even multiplicity may still be made of odd chains.
    factors = [] if odd else _boundary_factors(pencil, boundary)
    for factor in factors:
        half = half_chains(pencil, factor.polynomial, factor.multiplicity)
        if half is None:
            odd += [root for root, where in factor.roots if where == 0]
        else:
            halves.append([half])
    if odd:
        raise diagnosis.boundary_crossing(equation, odd)
    halved = [(root, multiplicity // 2) for root, multiplicity in boundary]
    return PoleSelection(pencil, interior, halved, Matrix.block(halves) if halves else None)


def check_finite(equation: RiccatiEquation, pencil: RiccatiPencil) -> None:
    """Raise if the wanted poles include infinity."""
    infinite = 2 * pencil.plant.order - pencil.polynomial.degree
    if infinite and not equation.stabilizing:
        raise diagnosis.infinite_poles(equation, infinite)


def _boundary_factors(pencil: RiccatiPencil, boundary: list[tuple[Algebraic, int]]) -> list[LocatedFactor]:
    """The irreducible factors of the pencil's polynomial that have a root on the boundary."""
    polynomial, factors = pencil.polynomial, []
    multiplicities = dict(boundary)
    for coefficients in sorted({root.coefficients for root, _ in boundary}):
        divisor = polynomial.gcd(Poly(polynomial.field, coefficients))
        for factor in located_factors(divisor, pencil.plant.discrete):
            on_boundary = [root for root, where in factor.roots if where == 0]
            if on_boundary:
                factors.append(factor._replace(multiplicity=multiplicities[on_boundary[0]]))
    return factors


def half_chains(pencil: RiccatiPencil, irreducible: Poly, multiplicity: int) -> Matrix | None:
    """Rows that span the first half of each left Jordan chain of a factor; None if a chain is odd.

    With F the factor's value at W, the intersection of the null space and the range of F^k holds the
    first min(k, l - k) vectors of a chain of length l. Their sum over k holds l // 2.
    """
    if multiplicity % 2:
        return None
    F = pencil.matrix.T.evaluate(pencil.from_poles(irreducible))
    power, parts = F, []
    for _ in range(multiplicity // 2):
        parts.append(power @ (power @ power).nullspace())
        half = Matrix.block([parts]).column_space()
        if 2 * half.shape[1] == multiplicity * irreducible.degree:
            return half.T
        power = power @ F
    return None
