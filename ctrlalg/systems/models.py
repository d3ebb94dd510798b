"""The two forms of a linear system, whichever library it came from. Nothing in them is rounded."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from flint import fmpq

from ctrlalg.algebra.domains.fields import Field
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.extensions import common_field
from ctrlalg.reading.polynomials import companion
from ctrlalg.reading.types import HasShape
from ctrlalg.systems.timebase import OPEN, Dt, Timebase

# The names of the "states", "inputs" and "outputs", each where there are any.
Names: TypeAlias = Mapping[str, tuple[str, ...]]

NO_DELAY = fmpq(0)


@dataclass(frozen=True, eq=False)
class StateModel:
    """``C (sI - A)^-1 B + D``. The matrices are as the user's library holds them, and may be empty.

    They are not yet checked or converted, since a caller may need only some of them.
    `Realization.of_model` does that for all four.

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


class StateMatrices(NamedTuple):
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix


class Ratio(NamedTuple):
    """A transfer function with one input and one output. Common factors are not cancelled."""

    numerator: Poly
    denominator: Poly

    @staticmethod
    def of_matrices(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> Ratio:
        """``C (sI - A)^-1 B + D`` for one input and one output. Every state is in the denominator.

        By the determinant lemma, ``det(sI - A + BC) = det(sI - A) (1 + C (sI - A)^-1 B)``.
        """
        denominator = A.charpoly()
        return Ratio((A - B @ C).charpoly() + denominator * (D[0, 0] - 1), denominator)

    def lowest_terms(self) -> Ratio:
        field = common_field([self.numerator.field, self.denominator.field])
        numerator, denominator = self.numerator.over(field), self.denominator.over(field)
        shared = numerator.gcd(denominator)
        return Ratio(numerator // shared, denominator // shared)


@dataclass(frozen=True, eq=False)
class TransferModel:
    """A transfer matrix, with a row for each output. Nothing is cancelled.

    Attributes
    ----------
    rows : the entries, with a column for each input.
    reading : how the floats of the denominators were read, "decimal" or "binary"; None without floats.
    epsilon : the machine epsilon of those floats; 0 without floats.
    modes : the polynomial of all poles, hidden ones included, if this is a connection of transfer matrices.
    is_rounded : whether a coefficient looks computed, and not typed. Rounding can split a shared pole in two.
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
        return all(
            numerator.degree <= denominator.degree for row in self.rows for numerator, denominator in row
        )

    @property
    def field(self) -> Field:
        """The field that holds all coefficients."""
        return common_field(p.field for row in self.rows for ratio in row for p in ratio)

    @property
    def columns(self) -> list[tuple[Ratio, ...]]:
        """The entries of each input."""
        return list(zip(*self.rows))

    def state_matrix(self) -> Matrix:
        """The A of `realization`. It exists also if the transfer matrix is not proper."""
        field = common_field(ratio.denominator.field for row in self.rows for ratio in row)
        return block_diagonal([companion(_denominator(column, field)) for column in self.columns])

    def realization(self) -> StateMatrices:
        """As in python-control, each input gets the controller form of its least common denominator."""
        if not self.is_proper:
            raise ValueError("transfer function is non-proper; can't convert to state space")
        field = self.field
        parts = [_realize_column(column, field) for column in self.columns]
        return StateMatrices(
            A=block_diagonal([part.A for part in parts]),
            B=block_diagonal([part.B for part in parts]),
            C=Matrix.block([[part.C for part in parts]]),
            D=Matrix.block([[part.D for part in parts]]),
        )


Model: TypeAlias = StateModel | TransferModel


def block_diagonal(blocks: Sequence[Matrix]) -> Matrix:
    grid = []
    for i, block in enumerate(blocks):
        row = [Matrix.zeros(block.field, block.shape[0], other.shape[1]) for other in blocks]
        row[i] = block
        grid.append(row)
    return Matrix.block(grid)


def _denominator(column: Sequence[Ratio], field: Field) -> Poly:
    """The monic least common multiple of the denominators."""
    common = Poly(field, [1])
    for _, denominator in column:
        common = (common * denominator // common.gcd(denominator)).monic()
    return common


def _realize_column(column: Sequence[Ratio], field: Field) -> StateMatrices:
    """The controller form of one input."""
    common = _denominator(column, field)
    order, outputs = common.degree, len(column)
    C, D = [], []
    for numerator, denominator in column:
        # Over the common denominator, the entry is the constant D plus a strictly proper remainder.
        quotient, remainder = divmod((common // denominator) * numerator, common)
        C += [remainder[power] for power in reversed(range(order))]
        D.append(quotient[0])
    return StateMatrices(
        A=companion(common),
        B=Matrix.from_entries(field, order, 1, [int(i == 0) for i in range(order)]),
        C=Matrix.from_entries(field, outputs, order, C),
        D=Matrix.from_entries(field, outputs, 1, D),
    )
