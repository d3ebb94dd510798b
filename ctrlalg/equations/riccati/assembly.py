"""A solution put together from those of smaller equations, which keep their own small fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from flint import acb_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.inertia import Inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.results.riccati import ClosedLoop, Sides
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.equations.riccati.closed_loop import side
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.equations.riccati.subproblems import Subproblem
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision

if TYPE_CHECKING:
    import sympy

Solved = tuple[MatrixValue, ClosedLoop]


class AssembledValue(MatrixValue):
    """`constant` plus the sum of L V R over `terms`. Each V can be recovered from that sum."""

    def __init__(
        self,
        plant: RiccatiMatrices,
        constant: Matrix,
        terms: Sequence[tuple[Matrix, MatrixValue, Matrix]],
        symmetric: bool,
    ) -> None:
        self.constant = constant.simplified()
        self.terms = [term for term in terms if not term[0].is_zero]
        self.shape, self.symbols = constant.shape, plant.field.symbols
        self.complex_data, self.known_symmetric = not plant.is_real, symmetric

    def balls(self, bits: int) -> acb_mat:
        total = self.constant.balls(bits)
        for L, V, R in self.terms:
            left, middle, right = L.balls(bits), V.balls(bits), R.balls(bits)
            with precision(bits):
                total += left * middle * right
        return total

    @cached_property
    def _exact(self) -> Matrix:
        return sum((L @ V.exact() @ R for L, V, R in self.terms), self.constant).simplified()

    def exact(self) -> Matrix:
        return self._exact

    @property
    def _rational_frame(self) -> bool:
        """Whether all but the V are rational, so that the sum is real or rational exactly when they are."""
        return self.constant.field is QQ and all(L.field is QQ and R.field is QQ for L, _, R in self.terms)

    def is_real(self) -> bool:
        if self._rational_frame:
            return all(V.is_real() for _, V, _ in self.terms)
        return not self.complex_data or super().is_real()

    def is_rational(self) -> bool:
        if self._rational_frame:
            return all(V.is_rational() for _, V, _ in self.terms)
        return super().is_rational()

    def is_zero(self) -> bool:
        return all(V.is_zero() for _, V, _ in self.terms) if self.constant.is_zero else super().is_zero()

    def entry(self, i: int, j: int) -> Algebraic:
        total = self.constant.take([i], [j])
        for L, V, R in self.terms:
            row, column = L.take([i]), R.take(columns=[j])
            if not (row.is_zero or column.is_zero):
                total = total + row @ V.exact() @ column
        return total.field.algebraic(total[0, 0])

    def to_sympy(self) -> sympy.Matrix:
        terms = (L.to_sympy() * V.to_sympy() * R.to_sympy() for L, V, R in self.terms)
        return sum(terms, self.constant.to_sympy())

    def shows_exactly(self) -> bool:
        return all(V.shows_exactly() for _, V, _ in self.terms)


class AssembledLoop(ClosedLoop):
    """The loops of the `parts`, and the `kept` modes that feedback leaves alone."""

    def __init__(
        self,
        plant: RiccatiMatrices,
        parts: Sequence[tuple[Subproblem, Solved]],
        kept: Sequence[Algebraic],
        offset: Matrix | None,
    ) -> None:
        self.plant, self.parts, self.kept, self.offset = plant, tuple(parts), tuple(kept), offset
        self.loops = [loop for _, (_, loop) in parts]
        on_boundary = [root for root in kept if side(root, plant.discrete) == 0]
        self.marginal = [*on_boundary, *(root for loop in self.loops for root in loop.marginal)]

    def gain(self) -> MatrixValue:
        offset = Matrix.zeros(QQ, *self.plant.B.shape[::-1]) if self.offset is None else self.offset
        terms = [(part.inputs, loop.gain(), part.feedback) for part, (_, loop) in self.parts]
        return AssembledValue(self.plant, offset, terms, symmetric=False)

    def _unordered_poles(self) -> np.ndarray:
        kept = np.array([complex(root) for root in self.kept], dtype=complex)
        return np.concatenate([kept, *(loop.poles() for loop in self.loops)])

    def poles(self) -> np.ndarray:
        return np.sort(self._unordered_poles())

    def exact_poles(self) -> list[sympy.Expr]:
        poles = [root.to_sympy() for root in self.kept]
        for loop in self.loops:
            poles += loop.exact_poles()
        return [poles[k] for k in np.argsort(self._unordered_poles(), kind="stable")]

    def sides(self) -> Sides:
        kept = [side(root, self.plant.discrete) for root in self.kept]
        own = Sides(kept.count(-1), kept.count(0), kept.count(1))
        return Sides(*map(sum, zip(own, *(loop.sides() for loop in self.loops))))

    def inertia(self, X: MatrixValue) -> Inertia:
        counts = [Inertia(0, len(self.kept), 0)]  # X vanishes on the modes that are kept.
        for _, (value, loop) in self.parts:
            found = loop.inertia(value)
            assert found is not None  # Every part's solution is Hermitian.
            counts.append(found)
        return Inertia(*map(sum, zip(*counts)))


def assemble(
    plant: RiccatiMatrices,
    parts: Sequence[tuple[Subproblem, Solved]],
    kept: Sequence[Algebraic] = (),
    offset: Matrix | None = None,
) -> Solved:
    """X and its loop from the solved `parts`, the modes that stay, and a constant term of K."""
    terms = [(part.states.H, value, part.states) for part, (value, _) in parts]
    X = AssembledValue(plant, Matrix.zeros(QQ, *plant.A.shape), terms, symmetric=True)
    return X, AssembledLoop(plant, parts, kept, offset)
