"""Whether a choice holds a subspace with an invertible top, and so a solvent.

The determinant of the top is a polynomial in the parameters of a chart. So one sample at which it is
not zero shows that almost all members of the choice are graphs. The opposite answer needs a proof
that some columns are dependent for all parameters.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import acb

from ctrlalg.equations.solvents.isolated_formulas import EigenvectorFormula, Ranks
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces import dependence
from ctrlalg.equations.solvents.subspaces.arithmetic import BallArithmetic, PolynomialArithmetic
from ctrlalg.equations.solvents.subspaces.charts import SubspaceChart, random_point
from ctrlalg.equations.solvents.subspaces.choices import Choice
from ctrlalg.equations.solvents.subspaces.eigenspace_parts import EigenspacePart
from ctrlalg.equations.solvents.subspaces.jordan_chains import ExactEigenvalue
from ctrlalg.equations.solvents.subspaces.jordan_strata import offsets
from ctrlalg.runtime.precision import precision, rising_precision

# A vector of a basis: a Jordan vector of a root, or a column of the dense chart of a part.
Owner = ExactEigenvalue | EigenspacePart
Column = tuple[Owner, int]
START_BITS = 128


class GraphCheck:
    """The check for one problem. It remembers the dependent sets, which rule out many choices each."""

    def __init__(self, problem: GraphProblem, eigenvectors: EigenvectorFormula) -> None:
        self.problem, self.eigenvectors = problem, eigenvectors
        self._dependent: list[frozenset[Column]] = []
        self._samples: dict[tuple[EigenspacePart, int], list[list[acb]]] = {}

    def rules_out(self, ranks: Ranks, bits: int) -> bool:
        """True if a rigid choice is proved to be no graph. False decides nothing."""
        columns = self._rigid_columns(ranks)
        if self._is_known_dependent(columns):
            return True
        tops = [top for top, _ in self.eigenvectors.vectors(ranks, bits)]
        return self._proves_dependent(columns, tops, bits)

    def _rigid_columns(self, ranks: Sequence[int]) -> list[Column]:
        return [(root, index) for root, rank in zip(self.eigenvectors.roots, ranks) for index in range(rank)]

    def holds_graph(self, choice: Choice) -> bool:
        """Whether some subspace of the choice gives a solvent. Both answers are proved."""
        if self.problem.null_space:
            return self._holds_graph_with_null_space(SubspaceChart.dense(self.problem, choice))
        moving = [part for part in choice if part.stratum is not None]
        ranks = [0] * len(self.eigenvectors.roots)
        for part in choice:
            if part.stratum is None:
                for root, rank in part.ranks:
                    ranks[root.index] = rank
        columns = self._rigid_columns(ranks)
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
        """The tops of a moving part at random parameters."""
        if (part, bits) not in self._samples:
            seed = bits * len(self.eigenvectors.roots) + part.group.root.index
            self._samples[part, bits] = _random_tops(self._chart([part]), bits, seed)
        return self._samples[part, bits]

    def _chart(self, parts: list[EigenspacePart]) -> SubspaceChart:
        return SubspaceChart(self.problem, tuple(parts), tuple(next(part.centres()) for part in parts))

    def _is_known_dependent(self, columns: list[Column]) -> bool:
        return bool(self._dependent) and any(map(frozenset(columns).issuperset, self._dependent))

    def _proves_dependent(self, columns: list[Column], vectors: list[list[acb]], bits: int) -> bool:
        with precision(bits):
            if dependence.independent(vectors):
                return False
            indices = dependence.suspects(vectors)
            pivots = dependence.pivot_rows([vectors[j] for j in indices[:-1]])
        columns = [columns[j] for j in indices]
        jordan_vectors = [(owner, index) for owner, index in columns if isinstance(owner, ExactEigenvalue)]
        levels = [level for column in columns for level in _levels(column)]
        if dependence.rank_bound(levels) < len(columns):
            proved = True
        elif pivots is None or bits == START_BITS:
            # More often the balls are only too wide, which the next precision shows at less cost.
            proved = False
        elif len(jordan_vectors) == len(columns):
            proved = dependence.chains_are_dependent(jordan_vectors, pivots)
        else:
            proved = self._charts_are_dependent(columns, pivots)
        if proved:
            self._dependent.append(frozenset(columns))
        return proved

    def _charts_are_dependent(self, columns: list[Column], pivots: tuple[int, ...]) -> bool:
        # The Jordan vectors of a root are the columns of the rigid part that takes all up to them.
        parts: dict[Owner, EigenspacePart] = {}
        for owner, index in columns:
            parts[owner] = (
                EigenspacePart.of_root(owner, index + 1) if isinstance(owner, ExactEigenvalue) else owner
            )
        starts = dict(zip(parts, offsets([part.rank for part in parts.values()])))
        indices = [starts[owner] + index for owner, index in columns]
        return _always_dependent(self._chart(list(parts.values())), indices, pivots)

    def _holds_graph_with_null_space(self, chart: SubspaceChart) -> bool:
        for bits in rising_precision(dependence.QUESTION, START_BITS):
            with precision(bits):
                vectors = _random_tops(chart, bits, seed=bits)
                if dependence.independent(vectors):
                    return True
                indices = dependence.suspects(vectors)
                pivots = dependence.pivot_rows([vectors[j] for j in indices[:-1]])
            if pivots is not None and _always_dependent(chart, indices, pivots):
                return False
        raise AssertionError("rising_precision ends by raising")


def _random_tops(chart: SubspaceChart, bits: int, seed: int) -> list[list[acb]]:
    top, _ = chart.ends(BallArithmetic(bits), random_point(chart.dimension, seed))
    return top.T.tolist()


def _always_dependent(chart: SubspaceChart, indices: list[int], pivots: tuple[int, ...]) -> bool:
    """Whether these columns of the top are dependent for all parameters."""
    arithmetic = PolynomialArithmetic(chart.numbers(eliminate=False), chart.dimension)
    top, _ = chart.ends(arithmetic, arithmetic.parameters)
    return dependence.charts_are_dependent(arithmetic, top[:, indices], pivots)


def _levels(column: Column) -> list[tuple[ExactEigenvalue, int]]:
    """Roots and powers whose null spaces together hold the column."""
    owner, index = column
    return [(owner, owner.factor.levels[index])] if isinstance(owner, ExactEigenvalue) else list(owner.ranks)
