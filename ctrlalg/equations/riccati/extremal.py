"""The solution that takes a `PoleSelection` of poles: in balls at once, in exact form on demand."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from flint import acb_mat

from ctrlalg.algebra.domains.factors import degree_bound, factor_with_roots
from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.inertia import Inertia, ball_inertia, inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import largest_entry
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.results.values import ExactValue, MatrixValue
from ctrlalg.equations.riccati import diagnosis
from ctrlalg.equations.riccati.closed_loop import RootLoop, complex_form
from ctrlalg.equations.riccati.cost import cost_sign, is_proved_definite
from ctrlalg.equations.riccati.elimination import eliminate, eliminate_in_balls
from ctrlalg.equations.riccati.modes import unweighted_modes
from ctrlalg.equations.riccati.modular import excess_degree
from ctrlalg.equations.riccati.pencil import RiccatiMatrices, RiccatiPencil, SingularPencil
from ctrlalg.equations.riccati.pole_selection import PoleSelection, select
from ctrlalg.errors import LimitExceededError
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision, rising_precision

if TYPE_CHECKING:
    import sympy

# Rounding asks for 160 bits when an entry is zero, and a second run costs more than these bits do.
_FIRST_BITS = 256
# Balls that cannot tell a number from zero at this precision make exact arithmetic worth trying.
_SUSPICION_BITS = 2048
_SMALL_ORDER = 12
_SHORT_BITS = 72


class NotAGraph(ArithmeticError):
    """The selected subspace is proved not to have the form [I; X]."""


def _correct_bits(X: acb_mat, bits: int) -> int:
    """An estimate, relative to the largest entry; `bits` if the balls are points."""
    with precision(64):
        radius, size = max(z.rad() for z in X.entries()), largest_entry(X)
        if radius == 0:
            return bits
        if size == 0:
            return 0
        return int(float((size / radius).log()) * 1.44)


class EliminatedValue(MatrixValue):
    """The X whose graph is the selected subspace. `prove` shows that there is one."""

    known_symmetric = True

    def __init__(self, selection: PoleSelection) -> None:
        self.selection, self.plant = selection, selection.pencil.plant
        self.shape = self.plant.A.shape
        self.complex_data = not self.plant.is_real
        self._lost_bits = 8 * self.plant.order
        self._best: tuple[int, acb_mat] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_best": None}

    @cached_property
    def degree(self) -> int:
        """A bound on the degree of the entries over the field of the data; 1 only if they lie in it."""
        return degree_bound(self.selection.pencil.polynomial, self.selection.roots)

    @cached_property
    def _blocks(self) -> int:
        """A bound on the number of Jordan blocks of any one pole."""
        largest = max(multiplicity for _, multiplicity in self.selection.roots)
        return largest if largest <= 2 else min(largest, 1 + excess_degree(self.selection.pencil.matrix))

    @property
    def is_cheap(self) -> bool:
        """Whether the exact form costs less than the balls."""
        W = self.selection.pencil.matrix
        short = W.field is QQ and all(x.height_bits() <= _SHORT_BITS // 2 for x in W.entries())
        return (self.plant.order <= _SMALL_ORDER or short) and self.degree == 1

    def prove(self) -> None:
        """Show that the selected subspace is a graph, or raise `NotAGraph`."""
        suspected = False
        for bits in self._precisions(_FIRST_BITS):
            if self._attempt(bits):
                return
            if bits >= _SUSPICION_BITS and not suspected:
                suspected = True
                # With a definite cost, a plant whose modes can be moved has a graph (Lancaster and
                # Rodman, Algebraic Riccati Equations), and more bits will show it.
                with suppress(LimitExceededError):
                    if not is_proved_definite(self.plant, bits):
                        self.exact()
                        return

    def _precisions(self, bits: int) -> Iterator[int]:
        return rising_precision("whether the Riccati solution is finite", bits + self._lost_bits)

    def _attempt(self, bits: int) -> bool:
        """Try for an enclosure at this working precision, and note how many bits elimination costs."""
        X = eliminate_in_balls(self.selection, self._blocks, bits)
        if X is None:
            return False
        good = max(0, min(_correct_bits(X, bits), bits))
        self._lost_bits = bits - good + 32
        self._best = good, X
        return True

    def balls(self, bits: int) -> acb_mat:
        if self._best is None or self._best[0] < bits:
            for working_bits in self._precisions(max(bits, _FIRST_BITS)):
                if self._attempt(working_bits):
                    break
        assert self._best is not None  # The precision rises until an attempt succeeds, or it raises.
        return self._best[1]

    @cached_property
    def _exact(self) -> Matrix:
        pencil, n = self.selection.pencil, self.plant.order
        closed = factor_with_roots(pencil.polynomial, self.selection.roots)
        blocks = self._blocks if n > _SMALL_ORDER and 3 * self._blocks < n else 0
        X = eliminate(pencil, closed, self.selection.chains, blocks)
        if X is None:
            raise NotAGraph
        return X.simplified()

    def exact(self) -> Matrix:
        return self._exact

    def is_real(self) -> bool:
        # The subspace is canonical, so conjugation maps it to itself if the data are real.
        return self.plant.is_real or super().is_real()

    def is_rational(self) -> bool:
        return self.degree == 1 and (self.plant.field is QQ or super().is_rational())

    def is_zero(self) -> bool:
        return self.degree == 1 and super().is_zero()

    def to_sympy(self) -> sympy.Matrix:
        X = self.exact()
        if self.plant.field == GAUSSIAN and X.field.degree > 2:
            return complex_form(X, X.T)
        return X.to_sympy()

    def shows_exactly(self) -> bool:
        heights = (c.bit_length() for root, _ in self.selection.roots for c in root.coefficients)
        return self.degree * self.plant.field.degree <= 4 and max(heights) <= _SHORT_BITS


class ExtremalLoop(RootLoop):
    """The loop with all poles on the `wanted` side (-1 stable, 1 unstable) or on the boundary."""

    def __init__(self, selection: PoleSelection, X: MatrixValue, wanted: int) -> None:
        super().__init__(selection.pencil.plant, X, selection.roots)
        self.wanted = wanted
        self.marginal: list[Algebraic] = [
            root for root, multiplicity in selection.boundary for _ in range(multiplicity)
        ]

    def inertia(self, X: MatrixValue) -> Inertia:
        if isinstance(X, ExactValue):
            return inertia(X.matrix)
        # X vanishes on the unweighted modes that the loop keeps. On the boundary that rests on the
        # uniqueness of the marginal solution, which needs a definite cost.
        kept = {self.wanted, 0} if self.marginal and cost_sign(self.plant, X) else {self.wanted}
        rank = X.shape[0] - len(unweighted_modes(self.plant).roots(kept.__contains__))
        for bits in rising_precision("the inertia of X", 128):
            found = ball_inertia(X.balls(bits), bits, rank)
            if found is not None:
                return found
            if bits == 4 * _SUSPICION_BITS or (bits == _SUSPICION_BITS // 4 and X.shows_exactly()):
                with suppress(LimitExceededError):
                    return inertia(X.exact())
        raise AssertionError("rising_precision ends by raising")


def solve_by_elimination(
    equation: RiccatiEquation, plant: RiccatiMatrices
) -> tuple[MatrixValue, ExtremalLoop]:
    """Solve for a numeric `plant` whose uncontrollable modes are all on the wanted side."""
    try:
        selection = select(equation, RiccatiPencil(plant))
        eliminated = EliminatedValue(selection)
        X: MatrixValue = eliminated
        if eliminated.is_cheap:
            X = ExactValue(eliminated.exact(), complex_data=not plant.is_real, known_symmetric=True)
        else:
            eliminated.prove()
    except SingularPencil:
        raise diagnosis.singular_weight(equation) from None
    except NotAGraph:
        raise diagnosis.not_a_graph(equation) from None
    return X, ExtremalLoop(selection, X, diagnosis.wanted_side(equation))
