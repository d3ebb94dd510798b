"""The modes that the input cannot move, and those that the cost does not see."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.krylov import unobservable_subspace
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.riccati.closed_loop import side
from ctrlalg.equations.riccati.located_factor import LocatedFactor
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.runtime.caching import cached_property

if TYPE_CHECKING:
    import sympy


def located_factors(polynomial: Poly, discrete: bool) -> list[LocatedFactor]:
    """The irreducible factors of a polynomial, with their roots located."""
    if polynomial.field.symbols:
        from ctrlalg.equations.riccati.symbolic.root_location import located_factors as with_parameters

        return with_parameters(polynomial, discrete)
    return [
        LocatedFactor(factor, multiplicity, tuple((root, side(root, discrete)) for root, _ in factor.roots()))
        for factor, multiplicity in polynomial.factor()
    ]


@dataclass(frozen=True)
class Modes:
    """A subspace of the states, and the matrix by which the plant acts on its `basis`."""

    basis: Matrix
    dynamics: Matrix
    discrete: bool

    @staticmethod
    def hidden(A: Matrix, C: Matrix, E: Matrix | None, discrete: bool) -> Modes:
        """The modes of the pencil (A, E) that the output C does not show."""
        N = unobservable_subspace(A, C, E)
        image = N if E is None else E @ N
        rows = image.T.rref()[1]
        return Modes(N, image.take(rows).solve(A.take(rows) @ N), discrete)

    @cached_property
    def factors(self) -> list[LocatedFactor]:
        return located_factors(self.dynamics.charpoly(), self.discrete) if self.basis.shape[1] else []

    def roots(self, wanted: Callable[[int], bool]) -> list[Algebraic | sympy.Expr]:
        """The eigenvalues whose side is `wanted`, with multiplicity."""
        return [
            root
            for factor in self.factors
            for root, where in factor.roots * factor.multiplicity
            if wanted(where)
        ]

    def subspace(self, factors: list[LocatedFactor]) -> Matrix:
        """The part of the subspace that belongs to some of its `factors`."""
        T = self.dynamics
        own = rest = Poly(T.field, [1])
        for factor in self.factors:
            if factor in factors:
                own *= factor.polynomial**factor.multiplicity
            else:
                rest *= factor.polynomial**factor.multiplicity
        # The null space of own(T) is the range of rest(T); the lower degree is quicker.
        if own.degree < rest.degree:
            return self.basis @ T.evaluate(own).nullspace()
        return self.basis @ T.evaluate(rest).column_space()

    def states(self, wanted: Callable[[int], bool]) -> list[int]:
        """The states that the `wanted` modes involve. Conjugate roots involve the same ones."""
        N = self.subspace([factor for factor in self.factors if any(map(wanted, factor.sides))])
        return [i for i, row in enumerate(N.rows()) if any(row)]


def uncontrollable_modes(plant: RiccatiMatrices) -> Modes:
    """The left eigenvectors w with w'B = 0, as the combinations w'Ex of the states that no input reaches."""
    E = None if plant.E is None else plant.E.T
    modes = Modes.hidden(plant.A.T, plant.B.T, E, plant.discrete)
    return modes if E is None else replace(modes, basis=E @ modes.basis)


def unweighted_modes(plant: RiccatiMatrices) -> Modes:
    """The motions that cost nothing, under the feedback that cancels S."""
    plain = plant.without_cross_term
    weights = plain.Q if plain.S.is_zero else Matrix.block([[plain.Q], [plain.S.H]])
    return Modes.hidden(plain.A, weights, plain.E, plant.discrete)
