"""The two forms of a linear system, whichever library it came from. Nothing in them is rounded."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from flint import fmpq

from ctrlalg.algebra.extensions import common_field
from ctrlalg.algebra.fields import Field
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.reading.polynomials import companion
from ctrlalg.reading.types import HasShape
from ctrlalg.systems.timebase import OPEN, Dt, Timebase

# The names of the "states", "inputs" and "outputs", each where there are any.
Names: TypeAlias = Mapping[str, tuple[str, ...]]

NO_DELAY = fmpq(0)


@dataclass(frozen=True, eq=False)
class StateModel:
    """``C (sI - A)^-1 B + D``. The matrices are for `read_matrix`, and may be empty.

    They stay unread, since a caller may need only some of them. `Realization.of_model` reads them all.
    `delay` is a dead time in all inputs alike, in units of time, or in samples if `dt` is True.
    """

    A: HasShape
    B: HasShape
    C: HasShape
    D: HasShape
    timebase: Timebase = OPEN
    names: Names = dataclasses.field(default_factory=dict)
    delay: fmpq = NO_DELAY

    is_proper = True

    @property
    def dt(self) -> Dt:
        return self.timebase.dt

    @property
    def states(self) -> tuple[str, ...] | None:
        return self.names.get("states")

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of outputs and inputs."""
        return self.D.shape


class Ratio(NamedTuple):
    top: Poly
    bottom: Poly

    @staticmethod
    def of_matrices(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> Ratio:
        """``C (sI - A)^-1 B + D`` for one input and one output. Every state is in the denominator.

        By the determinant lemma, ``det(sI - A + BC) = det(sI - A) (1 + C (sI - A)^-1 B)``.
        """
        bottom = A.charpoly()
        return Ratio((A - B @ C).charpoly() + bottom * (D[0, 0] - 1), bottom)

    def lowest_terms(self) -> Ratio:
        field = common_field([self.top.field, self.bottom.field])
        top, bottom = self.top.over(field), self.bottom.over(field)
        shared = top.gcd(bottom)
        return Ratio(top // shared, bottom // shared)


@dataclass(frozen=True, eq=False)
class TransferModel:
    """A matrix of ratios, with a row for each output. Nothing is cancelled.

    Attributes
    ----------
    reading, epsilon : tell of the floats in the denominators, as those of an `Operand` do.
    modes : for a connection of several transfer matrices, the polynomial of all poles, hidden ones included.
    is_rounded : whether a coefficient looks computed, and not typed.
    delay : as for `StateModel`.
    """

    rows: Sequence[Sequence[Ratio]]
    timebase: Timebase = OPEN
    reading: str | None = None
    epsilon: float = 0.0
    modes: Poly | None = None
    names: Names = dataclasses.field(default_factory=dict)
    is_rounded: bool = False
    delay: fmpq = NO_DELAY

    @property
    def dt(self) -> Dt:
        return self.timebase.dt

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.rows), len(self.rows[0])

    @property
    def is_siso(self) -> bool:
        return self.shape == (1, 1)

    @property
    def is_proper(self) -> bool:
        return all(top.degree <= bottom.degree for row in self.rows for top, bottom in row)

    @property
    def field(self) -> Field:
        return common_field(p.field for row in self.rows for ratio in row for p in ratio)

    def state_matrix(self) -> Matrix:
        """As in python-control, each input has the companion matrix of its least common denominator."""
        field = common_field(bottom.field for row in self.rows for _, bottom in row)
        return block_diagonal([companion(_denominator(column, field)) for column in zip(*self.rows)])

    def realization(self) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """A, B, C and D, where A is `state_matrix`."""
        if not self.is_proper:
            raise ValueError("transfer function is non-proper; can't convert to state space")
        field = self.field
        As, Bs, Cs, Ds = zip(*(_realize_column(column, field) for column in zip(*self.rows)))
        return block_diagonal(As), block_diagonal(Bs), Matrix.block([Cs]), Matrix.block([Ds])


Model: TypeAlias = StateModel | TransferModel


def block_diagonal(blocks: Sequence[Matrix]) -> Matrix:
    grid = [
        [X if i == j else Matrix.zeros(X.field, X.shape[0], Y.shape[1]) for j, Y in enumerate(blocks)]
        for i, X in enumerate(blocks)
    ]
    return Matrix.block(grid)


def _denominator(column: Sequence[Ratio], field: Field) -> Poly:
    """The monic least common multiple of the denominators."""
    common = Poly(field, [1])
    for _, bottom in column:
        common = (common * bottom // common.gcd(bottom)).monic()
    return common


def _realize_column(column: Sequence[Ratio], field: Field) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """The controller form of one input."""
    common = _denominator(column, field)
    order, outputs = common.degree, len(column)
    C, D = [], []
    for top, bottom in column:
        quotient, remainder = divmod((common // bottom) * top, common)
        C += [remainder[power] for power in reversed(range(order))]
        D.append(quotient[0])
    B = Matrix.from_entries(field, order, 1, [int(i == 0) for i in range(order)])
    return (
        companion(common),
        B,
        Matrix.from_entries(field, outputs, order, C),
        Matrix.from_entries(field, outputs, 1, D),
    )
