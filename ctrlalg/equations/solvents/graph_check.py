"""Whether a choice of pieces holds a graph, and so a solvent.

The choice is irreducible, so one sample with an invertible top shows that almost all its members
are graphs. The opposite answer needs a proof that some columns are dependent for all parameters.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from flint import acb

from ctrlalg.equations.solvents.isolated_formulas import EigenvectorFormula, Ranks
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces import dependence
from ctrlalg.equations.solvents.subspaces.arithmetic import BallArithmetic, PolynomialArithmetic
from ctrlalg.equations.solvents.subspaces.charts import SubspaceChart, random_point
from ctrlalg.equations.solvents.subspaces.choices import Choice
from ctrlalg.equations.solvents.subspaces.eigenspace_parts import EigenspacePart
from ctrlalg.equations.solvents.subspaces.jordan_chains import Root
from ctrlalg.runtime.precision import precision, rising_precision

# A vector of a basis: a Jordan vector of a root, or a column of the dense chart of a piece.
Column = tuple[Any, int]
START_BITS = 128


class GraphCheck:
    """The test for one problem. It remembers the dependent sets, which rule out many choices each."""

    def __init__(self, problem: GraphProblem, eigenvectors: EigenvectorFormula) -> None:
        self.problem, self.eigenvectors = problem, eigenvectors
        self._dependent: list[frozenset[Hashable]] = []
        self._samples: dict[tuple[EigenspacePart, int], list[list[acb]]] = {}

    def rules_out(self, ranks: Ranks, bits: int) -> bool:
        """True if a rigid choice is proved to be no graph. False decides nothing."""
        columns = [
            (root, index) for root, rank in zip(self.eigenvectors.roots, ranks) for index in range(rank)
        ]
        if self._is_known_dependent(columns):
            return True
        return self._proves_dependent(
            columns, [top for top, _ in self.eigenvectors.vectors(ranks, bits)], bits
        )

    def holds_graph(self, choice: Choice) -> bool:
        if self.problem.kernel:
            return self._holds_graph_with_kernel(SubspaceChart.dense(self.problem, choice))
        moving = [part for part in choice if part.stratum is not None]
        ranks = [0] * len(self.eigenvectors.roots)
        for root, rank in (pair for part in choice if part.stratum is None for pair in part.ranks):
            ranks[root.index] = rank
        columns: list[Column] = [
            (root, k) for root, rank in zip(self.eigenvectors.roots, ranks) for k in range(rank)
        ]
        columns += [(part, k) for part in moving for k in range(part.rank)]
        if self._is_known_dependent(columns):
            return False
        for bits in rising_precision(dependence.QUESTION, START_BITS):
            with precision(bits):
                vectors = [top for top, _ in self.eigenvectors.vectors(tuple(ranks), bits)]
                vectors += [vector for part in moving for vector in self._sample(part, bits)]
                if dependence.independent(vectors):
                    return True
            if self._proves_dependent(columns, vectors, bits):
                return False
        raise AssertionError("rising_precision ends by raising")

    def _sample(self, part: EigenspacePart, bits: int) -> list[list[acb]]:
        if (part, bits) not in self._samples:
            point = random_point(part.dimension, bits * len(self.eigenvectors.roots) + part.group.root.index)
            self._samples[part, bits] = self._chart([part]).ends(BallArithmetic(bits), point)[0].T.tolist()
        return self._samples[part, bits]

    def _chart(self, parts: list[EigenspacePart]) -> SubspaceChart:
        return SubspaceChart(self.problem, tuple(parts), tuple(next(part.centres()) for part in parts))

    def _is_known_dependent(self, columns: list[Column]) -> bool:
        return bool(self._dependent) and any(map(frozenset(columns).issuperset, self._dependent))

    def _proves_dependent(self, columns: list[Column], vectors: list[list[acb]], bits: int) -> bool:
        with precision(bits):
            if dependence.independent(vectors):
                return False
            indices = dependence.circuit(vectors)
            pivots = dependence.pivot_rows([vectors[j] for j in indices[:-1]])
        columns = [columns[j] for j in indices]
        if dependence.rank_bound(level for column in columns for level in _levels(column)) < len(columns):
            proved = True
        elif pivots is None or bits == START_BITS:
            # More often the balls are only too wide, which the next precision shows at less cost.
            proved = False
        elif all(isinstance(owner, Root) for owner, _ in columns):
            proved = dependence.chains_are_dependent(columns, pivots)
        else:
            proved = self._charts_are_dependent(columns, pivots)
        if proved:
            self._dependent.append(frozenset(columns))
        return proved

    def _charts_are_dependent(self, columns: list[Column], pivots: tuple[int, ...]) -> bool:
        # The Jordan vectors of a root are the columns of the rigid piece that takes all up to them.
        parts: dict[Any, EigenspacePart] = {}
        for owner, index in columns:
            parts[owner] = (
                owner if isinstance(owner, EigenspacePart) else EigenspacePart.of_root(owner, index + 1)
            )
        chart = self._chart(list(parts.values()))
        starts = dict(zip(parts, np.cumsum([0, *(part.rank for part in parts.values())])))
        arithmetic = PolynomialArithmetic(chart.numbers(False), chart.dimension)
        top = chart.ends(arithmetic, arithmetic.parameters)[0]
        return dependence.charts_are_dependent(
            arithmetic, top[:, [starts[o] + k for o, k in columns]], pivots
        )

    def _holds_graph_with_kernel(self, chart: SubspaceChart) -> bool:
        for bits in rising_precision(dependence.QUESTION, START_BITS):
            with precision(bits):
                vectors = chart.ends(BallArithmetic(bits), random_point(chart.dimension, bits))[0].T.tolist()
                if dependence.independent(vectors):
                    return True
                indices = dependence.circuit(vectors)
                pivots = dependence.pivot_rows([vectors[j] for j in indices[:-1]])
            if pivots is not None:
                arithmetic = PolynomialArithmetic(chart.numbers(False), chart.dimension)
                top = chart.ends(arithmetic, arithmetic.parameters)[0]
                if dependence.charts_are_dependent(arithmetic, top[:, indices], pivots):
                    return False
        raise AssertionError("rising_precision ends by raising")


def _levels(column: Column) -> list[tuple[Root, int]]:
    """Roots and powers whose kernels together hold the column."""
    owner, index = column
    return [(owner, owner.factor.levels[index])] if isinstance(owner, Root) else list(owner.ranks)
