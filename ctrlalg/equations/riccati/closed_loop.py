"""The gain and the poles of a numeric Riccati solution whose closed-loop roots are known."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from flint import acb_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import adjoint
from ctrlalg.algebra.numbers.floors import Floor
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.results.riccati import ClosedLoop, Sides
from ctrlalg.equations.results.values import ExactValue, MatrixValue
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision

if TYPE_CHECKING:
    import sympy

Roots = Sequence[tuple[Algebraic, int]]


def side(root: Algebraic, discrete: bool) -> int:
    """-1 for a stable pole, 0 for one exactly on the boundary, 1 for an unstable one."""
    with precision(64):
        distance = abs(root.ball(64)) - 1 if discrete else root.ball(64).real
        if not distance.contains(0):
            return 1 if distance > 0 else -1
    return root.modulus_sign() if discrete else root.real_sign()


def is_galois_closed(roots: Roots) -> bool:
    """Whether the polynomial with these distinct roots and multiplicities has rational coefficients."""
    groups = Counter((root.coefficients, multiplicity) for root, multiplicity in roots)
    return all(size == len(coefficients) - 1 for (coefficients, _), size in groups.items())


def complex_form(M: Matrix, conjugate: Matrix) -> sympy.Matrix:
    """M in real and imaginary parts, since SymPy is slow to evaluate a ``CRootOf`` that is not real."""
    import sympy

    field = M.field
    parts = (M + conjugate) / 2, (M - conjugate) / (field(GAUSSIAN.generator) * 2)
    real, imaginary = (
        sympy.Matrix(*M.shape, [field.algebraic(x).to_sympy() for x in part.entries()]) for part in parts
    )
    return real + sympy.I * imaginary


class GainValue(MatrixValue):
    """K for the solution X of `plant`. `irrational` says that K is known not to be rational."""

    def __init__(self, plant: RiccatiMatrices, X: MatrixValue, irrational: bool = False) -> None:
        self.plant, self.X, self.irrational = plant, X, irrational
        self.shape = plant.B.shape[::-1]
        self.complex_data = not plant.is_real

    def balls(self, bits: int) -> acb_mat:
        plant, X = self.plant, self.X.balls(bits)
        B, R, S = (M.balls(bits) for M in (plant.B, plant.R, plant.S))
        with precision(bits):
            BX = adjoint(B) * X
            if plant.discrete:
                return (R + BX * B).solve(BX * plant.A.balls(bits) + adjoint(S), nonstop=True)
            BXE = BX if plant.E is None else BX * plant.E.balls(bits)
            return R.solve(BXE + adjoint(S), nonstop=True)

    def floor(self) -> Floor:
        return self.X.gain_floor() if self.plant.E is None else super().floor()

    @cached_property
    def _exact(self) -> Matrix:
        return self.plant.gain(self.X.exact()).simplified()

    def exact(self) -> Matrix:
        return self._exact

    def is_real(self) -> bool:
        return (self.plant.is_real and self.X.is_real()) or super().is_real()

    def is_rational(self) -> bool:
        return not self.irrational and super().is_rational()

    def is_zero(self) -> bool:
        return not self.irrational and super().is_zero()

    def to_sympy(self) -> sympy.Matrix:
        plant, K = self.plant, self.exact()
        if plant.field != GAUSSIAN or K.field.degree <= 2 or not self.X.known_symmetric:
            return K.to_sympy()
        mirrored = RiccatiMatrices(plant.discrete, *(M.conjugate() for M in plant.matrices))
        return complex_form(K, mirrored.gain(self.X.exact().T))

    def shows_exactly(self) -> bool:
        return self.X.shows_exactly()


class RootLoop(ClosedLoop):
    """The loop that X closes, given its distinct poles (in s or z) and their multiplicities."""

    def __init__(self, plant: RiccatiMatrices, X: MatrixValue, roots: Roots) -> None:
        self.plant, self.X, self.roots = plant, X, tuple(roots)

    def gain(self) -> MatrixValue:
        if isinstance(self.X, ExactValue):
            return ExactValue(self.plant.gain(self.X.matrix), complex_data=not self.plant.is_real)
        # A rational K would make the closed loop of a rational plant rational.
        irrational = self.plant.field is QQ and not is_galois_closed(self.roots)
        return GainValue(self.plant, self.X, irrational)

    @cached_property
    def _ordered(self) -> list[tuple[complex, Algebraic]]:
        """Each pole rounded and exact, with multiplicity, from left to right."""
        pairs = []
        for root, multiplicity in self.roots:
            pairs += [(complex(root), root)] * multiplicity
        return sorted(pairs, key=lambda pair: (pair[0].real, pair[0].imag))

    def poles(self) -> np.ndarray:
        return np.array([pole for pole, _ in self._ordered], dtype=complex)

    def exact_poles(self) -> list[sympy.Expr]:
        return [root.to_sympy() for _, root in self._ordered]

    @cached_property
    def _sides(self) -> Sides:
        counts: Counter[int] = Counter()
        for root, multiplicity in self.roots:
            counts[side(root, self.plant.discrete)] += multiplicity
        return Sides(counts[-1], counts[0], counts[1])

    def sides(self) -> Sides:
        return self._sides
