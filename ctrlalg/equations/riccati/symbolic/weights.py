"""What the signs of the weights prove about an equation with parameters."""

from __future__ import annotations

import sympy

from ctrlalg.algebra.domains.fields import Element
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.riccati.modes import Modes, unweighted_modes
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.equations.riccati.symbolic.root_location import factorize
from ctrlalg.equations.riccati.symbolic.signs import known_sign, pivots
from ctrlalg.runtime.caching import cached_property


class Weights:
    """The cost [[Q, S], [S', R]].

    Attributes
    ----------
    sign : 1 or -1 if it is proved positive or negative semidefinite, otherwise 0.
    doubt : an expression whose unknown sign is all that may stand in the way of that proof.
    """

    def __init__(self, plant: RiccatiMatrices) -> None:
        self.plant = plant
        found = pivots(Matrix.block([[plant.R, plant.S.H], [plant.S, plant.Q]]))
        signs = [known_sign(plant.field, x) for x in found]
        self.sign = (signs[0] or 0) if len(set(signs)) == 1 else 0
        self.doubt: sympy.Expr | None = None
        if None in signs and not {1, -1} <= set(signs):
            self.doubt = plant.field.to_sympy(found[signs.index(None)])

    @cached_property
    def unweighted(self) -> Modes:
        return unweighted_modes(self.plant)

    @cached_property
    def _unweighted_factors(self) -> list[Poly]:
        return [factor for factor, _ in factorize(self.unweighted.dynamics.charpoly())]

    def avoids_boundary(self, factor: Poly, multiplicity: int) -> bool:
        """Whether a semidefinite cost keeps the roots of this factor of the pencil off the boundary.

        The pencil's polynomial then has one sign along the boundary, and so has a factor of odd
        multiplicity. If R is invertible too, a root there is a mode that the cost does not see,
        or that the input does not reach. Both hold but for special values of the parameters.
        """
        if not self.sign:
            return False
        if multiplicity % 2:
            return True
        return bool(self.plant.R.det()) and not any(factor.gcd(f).degree for f in self._unweighted_factors)

    @cached_property
    def observability_minor(self) -> Element:
        """While this does not vanish, the unweighted modes are no more than for general parameters."""
        plain = self.plant.without_cross_term.standard
        return _kalman_minor(plain.A, plain.Q)

    @cached_property
    def controllability_minor(self) -> Element:
        return _kalman_minor(self.plant.standard.A.T, self.plant.B.T)


def _kalman_minor(A: Matrix, C: Matrix) -> Element:
    """A largest nonzero minor of [C; CA; CA^2; ...]."""
    rows, rank = C.take(slice(0)), -1
    while rank < rows.shape[0] < A.shape[0]:
        rank = rows.shape[0]
        stacked = Matrix.block([[rows], [C]])
        rows = stacked.take(stacked.T.rref()[1])
        C = C @ A
    return A.field(rows.take(columns=rows.rref()[1]).det())
