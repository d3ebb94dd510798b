"""The eigenvalues of one problem, the choices among them, and the solvent of each rigid choice."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import itemgetter

import numpy as np
from flint import acb_mat, arb, arb_mat

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.solvents.graph_check import START_BITS, GraphCheck
from ctrlalg.equations.solvents.isolated_formulas import EigenvectorFormula, Ranks, choose_formula
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces.choices import Choice, Choices, choices
from ctrlalg.equations.solvents.subspaces.dependence import QUESTION
from ctrlalg.equations.solvents.subspaces.eigenspace_parts import conjugate_images, mirror_images, root_groups
from ctrlalg.equations.solvents.subspaces.jordan_chains import ExactEigenvalue, eigenvalues
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision, rising_precision

# What is known of a rigid choice: False if it gives no solvent, otherwise the correctly rounded
# solvent, or True if that needs more precision than the proof did.
Outcome = bool | np.ndarray


class SolventSearch:
    """The solvents of `problem`; the real ones only if `real`, which needs real data."""

    def __init__(self, problem: GraphProblem, real: bool, symmetric: bool, method: str) -> None:
        self.problem, self.real, self.symmetric, self.method = problem, real, symmetric, method
        self.roots = eigenvalues(problem)
        self.groups = root_groups(problem, self.roots, real, symmetric)
        eigenvectors = EigenvectorFormula(problem, self.roots)
        self.formula = choose_formula(problem, eigenvectors, method)
        self.graph_check = GraphCheck(problem, eigenvectors)

    def __reduce__(self) -> tuple[object, ...]:
        return SolventSearch, (self.problem, self.real, self.symmetric, self.method)

    @cached_property
    def rigid(self) -> Choices:
        """The candidates for isolated solvents. With a null space, some eigenvalue can always move."""
        if self.problem.null_space:
            return Choices([], [])
        return choices(self.problem, self.groups, rigid_only=True)

    @cached_property
    def general(self) -> Choices:
        """All choices, unless they are all rigid."""
        if self.problem.null_space or any(map(self._can_move, self.roots)):
            return choices(self.problem, self.groups, rigid_only=False)
        return Choices([], [])

    def _can_move(self, root: ExactEigenvalue) -> bool:
        always_taken = self.problem.discrete and not root.value
        return root.is_derogatory and not always_taken

    def ranks(self, choice: Choice) -> Ranks:
        """How many times the choice takes each root."""
        ranks = [0] * len(self.roots)
        for part in choice:
            for root, rank in part.ranks:
                ranks[root.index] = rank
        return tuple(ranks)

    def taken(self, ranks: Ranks) -> list[tuple[Algebraic, int]]:
        """The eigenvalues that are taken, with their multiplicities."""
        return [(root.value, rank) for root, rank in zip(self.roots, ranks) if rank]

    def poles(self, ranks: Ranks) -> np.ndarray:
        poles = [root.rounded for root, rank in zip(self.roots, ranks) for _ in range(rank)]
        return np.sort_complex(np.array(poles, dtype=complex))

    @cached_property
    def conjugated(self) -> Callable[[Ranks], Ranks] | None:
        """For real data, the ranks of the conjugate of a rigid solvent."""
        if self.problem.complex_data:
            return None
        return _permutation([root.index for root in conjugate_images(self.roots)])

    @cached_property
    def adjoint(self) -> Callable[[Ranks], Ranks] | None:
        """For care and dare, the ranks of X': its subspace is orthogonal to that of X for the form."""
        if self.problem.discrete is None:
            return None
        mirrors = mirror_images(self.problem, self.roots)
        pairs = [(root.multiplicity, mirror) for root, mirror in zip(self.roots, mirrors)]

        def complement(ranks: Ranks) -> Ranks:
            return tuple([total - ranks[mirror.index] if mirror else total for total, mirror in pairs])

        return complement

    def is_real(self, ranks: Ranks) -> bool | None:
        """Whether a rigid solvent is real, or None for complex data."""
        return None if self.conjugated is None else self.conjugated(ranks) == ranks

    def is_symmetric(self, ranks: Ranks) -> bool | None:
        """Whether a rigid solvent is symmetric, or None if the equation has no such structure."""
        return None if self.adjoint is None else self.adjoint(ranks) == ranks

    def enclose(self, ranks: Ranks, bits: int) -> acb_mat | None:
        """Balls around a rigid solvent, which prove that it exists; None if there are none at `bits`."""
        with precision(bits):
            try:
                X = self.formula.enclose(ranks, bits)
            except ZeroDivisionError:
                return None
        return X.transpose() if self.problem.transposed else X

    def decide(self, ranks: Ranks) -> Outcome:
        """Raise the precision until a rigid choice is proved to give a solvent, or to give none."""
        for bits in rising_precision(QUESTION, START_BITS):
            X = self.enclose(ranks, bits)
            if X is not None:
                array = round_at_once(self._with_known_zeros(X, ranks))
                return True if array is None else array
            if self.graph_check.rules_out(ranks, bits):
                return False
        raise AssertionError("rising_precision ends by raising")

    def _with_known_zeros(self, X: acb_mat, ranks: Ranks) -> acb_mat | arb_mat:
        """The balls, without the imaginary parts that are zero because X is real or Hermitian."""
        conjugate = ranks if self.conjugated is None else self.conjugated(ranks)
        if self.conjugated is not None and conjugate == ranks:
            return X.real
        if self.adjoint is not None and self.adjoint(ranks) == conjugate:
            for i in range(X.nrows()):
                X[i, i] = X[i, i].real
        return X

    def admits_solution(self, X: Solution) -> bool:
        """As `admits`, from what a solvent of the problem knows of itself."""
        return (not self.real or X.is_real) and (not self.symmetric or X.is_symmetric)

    def admits(self, X: Matrix) -> bool:
        """Whether X is real and symmetric, as far as that was asked for."""
        if self.real and not X.is_real:
            return False
        if not self.symmetric:
            return True
        if not self.problem.complex_data:
            return X.T == X
        if X.field.degree <= 2 or X.field.symbols:
            return X.H == X
        # The conjugates of a large field can span a far larger one, so compare entry by entry.
        numbers = [[X.field.algebraic(x) for x in row] for row in X.rows()]
        return all(x.conjugate() == numbers[j][i] for i, row in enumerate(numbers) for j, x in enumerate(row))


def _permutation(indices: Sequence[int]) -> Callable[[Ranks], Ranks]:
    return itemgetter(*indices) if len(indices) > 1 else tuple


def round_at_once(X: acb_mat | arb_mat) -> np.ndarray | None:
    """The correctly rounded matrix if every part is known to 80 bits and is no near tie.

    It does with whole matrices what `round_balls` does entry by entry. Rounding is monotone, so
    the numbers between two that round alike round in that way too.
    """
    with precision(START_BITS):
        middle, step = X.mid(), arb(2) ** -79
        if not (middle * arb(1, 2.0**-80)).contains(X):
            return None
        kind = complex if isinstance(X, acb_mat) else float
        low, high = (list(map(kind, (middle * (1 + shift)).entries())) for shift in (-step, step))
    if low != high:
        return None
    array = np.array(low).reshape(X.nrows(), X.ncols())
    if kind is complex and not array.imag.any():
        if X.imag != X.imag * 0:
            return None
        array = array.real.copy()
    sizes = np.abs(array.view(float))
    # FLINT rounds twice below the normal range, and overflow must be reported.
    if not 1e-200 < sizes.max() < 1e300 or sizes[sizes < 1e-300].any():
        return None
    return array
