"""The real solvents of an equation with complex data.

Conjugation no longer permutes the eigenvalues. But a real matrix that solves the equation also
solves its real and its imaginary part, and so any equation with real data made of these two.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.results.family import ChartFormula, Family, FamilyValue
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.results.sources import Solutions, SolventSource
from ctrlalg.equations.solvents.all_solvents import AllSolvents
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.problems.polynomial import PolynomialProblem
from ctrlalg.equations.solvents.problems.riccati import NonsymmetricRiccatiProblem
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.caching import cached_property


def _real_and_imaginary(A: Matrix) -> tuple[Matrix, Matrix]:
    conjugate = A.conjugate()
    return ((A + conjugate) / 2).simplified(), ((A - conjugate) / (2 * GAUSSIAN.generator)).simplified()


class OnePointFamily(FamilyValue):
    """The one real member of a complex family."""

    dimension, real = 0, True

    def __init__(self, solution: Solution) -> None:
        self.solution, self.shape = solution, solution.shape

    def charts(self) -> Iterator[ChartFormula]:
        yield self.solution.to_sympy().as_immutable(), ()

    def sample(self, rng: np.random.Generator) -> Solution:
        return self.solution

    def contains(self, X: Matrix) -> bool:
        return value_of(self.solution).exact() == X


class RealSolvents(SolventSource):
    """The real members of `whole`.

    Isolated solvents are simply filtered. For families, `relaxations` yields problems with real data
    whose real solvents include the wanted ones, each with whether it has no others.
    """

    def __init__(
        self, whole: AllSolvents, relaxations: Callable[[], Iterator[tuple[GraphProblem, bool]]]
    ) -> None:
        self.whole, self.relaxations = whole, relaxations
        self.shape, self.discrete = whole.shape, whole.discrete

    @cached_property
    def _isolated(self) -> Solutions:
        self.check_size()
        return Solutions(X for X in self.whole.isolated() if X.is_real)

    def isolated(self) -> Sequence[Solution]:
        return self._isolated

    @cached_property
    def _families(self) -> list[Family]:
        if not self.whole.families():
            return []
        for problem, is_exact in self.relaxations():
            search = SolventSearch(problem, real=True, symmetric=False, method=self.whole.search.method)
            relaxed = AllSolvents(search, self.whole.make_solution)
            moving = [family for family in relaxed.families() if family.dimension]
            if is_exact or not moving:
                return moving + self._one_point_families(relaxed)
        raise UndecidedError(
            "the real members of a family of solvents are not computed for these complex data; "
            "call without real=True, and use the families' to_sympy()"
        )

    def _one_point_families(self, relaxed: AllSolvents) -> list[Family]:
        """The single solvents of `relaxed` that lie in a complex family of the whole set."""
        points = list(relaxed.isolated())
        points += [family.sample(0) for family in relaxed.families() if not family.dimension]
        matrices = (value_of(point).exact() for point in points)
        members = [X for X in matrices if self.whole.contains(X) and X not in self.whole.isolated()]
        return [Family(OnePointFamily(self.whole.solution(X))) for X in members]

    def families(self) -> Sequence[Family]:
        return self._families

    def contains(self, X: Matrix) -> bool:
        return X.is_real and self.whole.contains(X)

    def owns(self, solution: Solution) -> bool:
        return self.whole.owns(solution) and solution.is_real

    def check_size(self) -> None:
        self.whole.check_size()

    def is_cheap_to_count(self) -> bool:
        return self.whole.is_cheap_to_count()

    def extremal(self, largest: bool) -> Solution | None:
        return self.whole.extremal(largest)

    def least_semidefinite(self) -> Solution | None:
        X = self.whole.least_semidefinite()
        if X is not None and not X.is_real:
            raise UndecidedError("the least semidefinite solution is complex; call without real=True")
        return X

    def poles(self, solution: Solution) -> np.ndarray | None:
        return self.whole.poles(solution)


def polynomial_relaxations(problem: PolynomialProblem) -> Iterator[tuple[GraphProblem, bool]]:
    """The rectangular equation that stacks the real and imaginary parts."""
    stacked = [Matrix.block([[part] for part in _real_and_imaginary(A)]) for A in problem.coefficients]
    coefficients = [A.T if problem.transposed else A for A in stacked]
    yield PolynomialProblem(coefficients, problem.transposed), True


def riccati_relaxations(problem: GraphProblem) -> Iterator[tuple[GraphProblem, bool]]:
    """Combinations of the real and the imaginary part of a Riccati equation."""
    real, imaginary = _real_and_imaginary(problem.M)
    size = real.shape[0]
    # With the identity, which changes no subspace, one matrix may span both parts.
    span = Matrix.block([[A.reshape(1, size * size)] for A in (real, imaginary, real**0)])
    for weight in (1, -2, 7):
        M = real + imaginary * weight
        is_exact = span.rank() == Matrix.block([[A.reshape(1, size * size)] for A in (M, M**0)]).rank()
        relaxed = NonsymmetricRiccatiProblem(M, problem.order)
        relaxed.has_own_poles = False
        yield relaxed, is_exact
