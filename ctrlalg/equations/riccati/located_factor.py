"""A factor of a polynomial, with the side of the stability boundary on which each root lies."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic

if TYPE_CHECKING:
    import sympy


class LocatedFactor(NamedTuple):
    """An irreducible factor, and each root with its side: -1 stable, 0 on the boundary, 1 unstable.

    The roots are `Algebraic`, or SymPy expressions if there are parameters.
    """

    polynomial: Poly
    multiplicity: int
    roots: tuple[tuple[Algebraic | sympy.Expr, int], ...]

    @property
    def sides(self) -> set[int]:
        return {where for _, where in self.roots}
