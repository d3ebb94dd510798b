"""Whether a choice of pieces holds a graph, and so a solvent.

The choice is irreducible, so one sample with an invertible top shows that almost all its members
are graphs. The opposite answer needs a proof that some columns are dependent for all parameters.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from flint import acb

from ctrlalg.equations.solvents.isolated_formulas import Eigenvectors, Ranks
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces import dependence
from ctrlalg.equations.solvents.subspaces.arithmetic import Balls, Polynomials
from ctrlalg.equations.solvents.subspaces.charts import Cell, random_point
from ctrlalg.equations.solvents.subspaces.choices import Choice
from ctrlalg.equations.solvents.subspaces.eigenspace_parts import Piece
from ctrlalg.equations.solvents.subspaces.jordan_chains import Root
from ctrlalg.runtime.precision import precision, rising_precision

# A vector of a basis: a Jordan vector of a root, or a column of the dense chart of a piece.
Column = tuple[Any, int]
START_BITS = 128


class GraphTest:
    """The test for one problem. It remembers the dependent sets, which rule out many choices each."""

    def __init__(self, problem: GraphProblem, eigenvectors: Eigenvectors) -> None:
        self.problem, self.eigenvectors = problem, eigenvectors
        self._dependent: list[frozenset[Hashable]] = []
        self._samples: dict[tuple[Piece, int], list[list[acb]]] = {}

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
            return self._holds_graph_with_kernel(Cell.dense(self.problem, choice))
        moving = [piece for piece in choice if piece.stratum is not None]
        ranks = [0] * len(self.eigenvectors.roots)
        for root, rank in (pair for piece in choice if piece.stratum is None for pair in piece.ranks):
            ranks[root.index] = rank
        columns: list[Column] = [
            (root, k) for root, rank in zip(self.eigenvectors.roots, ranks) for k in range(rank)
        ]
        columns += [(piece, k) for piece in moving for k in range(piece.rank)]
        if self._is_known_dependent(columns):
            return False
        for bits in rising_precision(dependence.QUESTION, START_BITS):
            with precision(bits):
                vectors = [top for top, _ in self.eigenvectors.vectors(tuple(ranks), bits)]
                vectors += [vector for piece in moving for vector in self._sample(piece, bits)]
                if dependence.independent(vectors):
                    return True
            if self._proves_dependent(columns, vectors, bits):
                return False
        raise AssertionError("rising_precision ends by raising")

    def _sample(self, piece: Piece, bits: int) -> list[list[acb]]:
        if (piece, bits) not in self._samples:
            point = random_point(
                piece.dimension, bits * len(self.eigenvectors.roots) + piece.orbit.root.index
            )
            self._samples[piece, bits] = self._cell([piece]).ends(Balls(bits), point)[0].T.tolist()
        return self._samples[piece, bits]

    def _cell(self, pieces: list[Piece]) -> Cell:
        return Cell(self.problem, tuple(pieces), tuple(next(piece.centres()) for piece in pieces))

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
        pieces: dict[Any, Piece] = {}
        for owner, index in columns:
            pieces[owner] = owner if isinstance(owner, Piece) else Piece.of_root(owner, index + 1)
        cell = self._cell(list(pieces.values()))
        starts = dict(zip(pieces, np.cumsum([0, *(piece.rank for piece in pieces.values())])))
        arithmetic = Polynomials(cell.numbers(False), cell.dimension)
        top = cell.ends(arithmetic, arithmetic.parameters)[0]
        return dependence.charts_are_dependent(
            arithmetic, top[:, [starts[o] + k for o, k in columns]], pivots
        )

    def _holds_graph_with_kernel(self, cell: Cell) -> bool:
        for bits in rising_precision(dependence.QUESTION, START_BITS):
            with precision(bits):
                vectors = cell.ends(Balls(bits), random_point(cell.dimension, bits))[0].T.tolist()
                if dependence.independent(vectors):
                    return True
                indices = dependence.circuit(vectors)
                pivots = dependence.pivot_rows([vectors[j] for j in indices[:-1]])
            if pivots is not None:
                arithmetic = Polynomials(cell.numbers(False), cell.dimension)
                top = cell.ends(arithmetic, arithmetic.parameters)[0]
                if dependence.charts_are_dependent(arithmetic, top[:, indices], pivots):
                    return False
        raise AssertionError("rising_precision ends by raising")


def _levels(column: Column) -> list[tuple[Root, int]]:
    """Roots and powers whose kernels together hold the column."""
    owner, index = column
    return [(owner, owner.factor.levels[index])] if isinstance(owner, Root) else list(owner.ranks)
