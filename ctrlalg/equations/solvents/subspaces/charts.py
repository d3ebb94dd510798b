"""One chart of a choice of parts: a basis of the subspace as a formula in parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, combinations, combinations_with_replacement, islice, product
from random import Random

import numpy as np
from flint import acb

from ctrlalg.algebra.domains.factors import degree_bound, factor_with_roots
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces.arithmetic import BallArithmetic, FormulaArithmetic, Scalar
from ctrlalg.equations.solvents.subspaces.choices import Choice
from ctrlalg.equations.solvents.subspaces.dependence import pivot_rows
from ctrlalg.equations.solvents.subspaces.jordan_strata import Centre, ObjectArray
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision, rising_precision


def random_point(size: int, seed: int) -> list[acb]:
    """A point at which a nonzero polynomial is unlikely to vanish; nothing rests on that."""
    generator = Random(seed)
    return [acb(generator.uniform(-2, 2)) for _ in range(size)]


def _null_space_basis(problem: GraphProblem, roots: Sequence[tuple[Algebraic, int]]) -> Matrix:
    """The rigid subspace that takes these roots, over the field of its characteristic polynomial."""
    return problem.M.evaluate(factor_with_roots(problem.characteristic, roots, problem.order**2)).nullspace()


@dataclass(frozen=True)
class SubspaceChart:
    """The subspaces of `choice`, with the chart `centres[j]` for its part j.

    `orders` and `coordinates` are empty unless the problem is a matrix polynomial P with a null space G.
    Then ``P(d/dt) w = 0`` is also solved by G(d/dt) y for any signal y, and such solutions fill up the
    dimension that the parts leave. As in a controller form, signal y_i adds `orders[i]` states: itself
    and its lower derivatives. Its next derivative is a free linear function of the states of y_0 to
    y_i, and of the entries `coordinates` of the parts' state x.
    """

    problem: GraphProblem
    choice: Choice
    centres: tuple[Centre, ...]
    orders: tuple[int, ...] = ()
    coordinates: tuple[int, ...] = ()

    @staticmethod
    def dense(problem: GraphProblem, choice: Choice) -> SubspaceChart:
        """A chart that holds almost all subspaces of the choice. It gives all free states to y_0."""
        chart = SubspaceChart(problem, choice, tuple(next(part.centres()) for part in choice))
        if not problem.null_space:
            return chart
        for bits in rising_precision("coordinates on a subspace", 128):
            with precision(bits):
                V = chart.states(BallArithmetic(bits), random_point(chart.dimension, bits), eliminate=False)
                coordinates = pivot_rows(V.T.tolist())
            if coordinates is not None:
                break
        orders = (problem.order - chart.rank, *[0] * (problem.null_space[0].shape[1] - 1))
        return replace(chart, orders=orders, coordinates=coordinates or ())

    def cover(self) -> Iterator[SubspaceChart]:
        """Yield charts that cover the choice, this one first."""
        yield self
        signals = range(len(self.orders))
        shares = combinations_with_replacement(signals, sum(self.orders))
        all_orders = [tuple(map(share.count, signals)) for share in shares]
        all_coordinates = list(combinations(range(self.problem.M.shape[0]), len(self.coordinates)))
        for centres in product(*(part.centres() for part in self.choice)):
            for orders, coordinates in product(all_orders, all_coordinates):
                chart = SubspaceChart(self.problem, self.choice, centres, orders, coordinates)
                if chart != self:
                    yield chart

    @property
    def rank(self) -> int:
        return sum(part.rank for part in self.choice)

    @property
    def dimension(self) -> int:
        """The number of free parameters."""
        of_parts = sum(part.dimension for part in self.choice)
        of_null_space = sum(self.rank + states for states in accumulate(self.orders))
        return of_parts + of_null_space

    @property
    def rigid_roots(self) -> list[tuple[Algebraic, int]]:
        return [(root.value, k) for part in self.choice if part.stratum is None for root, k in part.ranks]

    @property
    def rigid_degree(self) -> int:
        """A bound on the degree of the field of the rigid parts."""
        return degree_bound(self.problem.characteristic, self.rigid_roots) * self.problem.M.field.degree

    @cached_property
    def _rigid_basis(self) -> Matrix:
        return _null_space_basis(self.problem, self.rigid_roots)

    def states(
        self, arithmetic: FormulaArithmetic[Scalar], parameters: Sequence[Scalar], eliminate: bool
    ) -> ObjectArray:
        """A basis of the invariant subspace.

        With `eliminate`, the rigid parts are written together as the null space of f(M), for their
        characteristic polynomial f. That needs only the coefficients of f, and none of its roots.
        """
        blocks, values = [arithmetic.zeros(self.problem.M.shape[0], 0)], iter(parameters)
        if eliminate and self.rigid_roots:
            blocks.append(arithmetic.matrix(self._rigid_basis))
        for part, centre in zip(self.choice, self.centres):
            if part.rank and not (eliminate and part.stratum is None):
                blocks.append(part.columns(arithmetic, centre, list(islice(values, part.dimension))))
        return np.hstack(blocks)

    def ends(
        self, arithmetic: FormulaArithmetic[Scalar], parameters: Sequence[Scalar], eliminate: bool = False
    ) -> tuple[ObjectArray, ObjectArray]:
        """The top and the bottom of a basis."""
        problem, V = self.problem, self.states(arithmetic, parameters, eliminate)
        ends = arithmetic.product(arithmetic.matrix(problem.ends), V)
        if problem.null_space:
            ends = np.hstack([ends, arithmetic.zeros(len(ends), sum(self.orders))])
            own = parameters[sum(part.dimension for part in self.choice) :]
            outputs = self._outputs(arithmetic, V, own)
            for power, G in enumerate(map(arithmetic.matrix, problem.null_space)):
                ends = ends + np.vstack([arithmetic.product(G, Y) for Y in outputs[power : power + 2]])
        return ends[: problem.order], ends[problem.order :]

    def _outputs(
        self, arithmetic: FormulaArithmetic[Scalar], V: ObjectArray, parameters: Sequence[Scalar]
    ) -> list[ObjectArray]:
        """The values of y and of its derivatives on the basis."""
        size, free, values = len(V), sum(self.orders), iter(parameters)
        derivative = arithmetic.zeros(size + free, size + free)
        Y = arithmetic.zeros(len(self.orders), size + free)
        derivative[:size, :size] = arithmetic.matrix(self.problem.M)
        basis = arithmetic.zeros(size + free, self.problem.order)
        basis[:size, : self.rank] = V
        for index in range(free):
            basis[size + index, self.rank + index] = arithmetic.rational(1)
        for output, (order, end) in enumerate(zip(self.orders, accumulate(self.orders))):
            # Each row in turn gives the next derivative of this output.
            row = Y[output]
            for state in range(size + end - order, size + end):
                row[state] = arithmetic.rational(1)
                row = derivative[state]
            for state in (*self.coordinates, *range(size, size + end)):
                row[state] = next(values)
        outputs = [Y]
        for _ in self.problem.null_space:
            outputs.append(arithmetic.product(outputs[-1], derivative))
        return [arithmetic.product(Y, basis) for Y in outputs]

    def is_plainly_real(self) -> bool:
        """True if real parameters give a real subspace: real formulas, and conjugate rigid roots."""
        rigid = set(self.rigid_roots)
        moving = tuple(part for part in self.choice if part.stratum is not None)
        if self.problem.complex_data or any((value.conjugate(), k) not in rigid for value, k in rigid):
            return False
        with precision(64):
            recorder = BallArithmetic(64)
            for part in moving:
                part.columns(recorder, next(part.centres()), [acb(1)] * part.dimension)
        return all(number.is_real for number in recorder.numbers)

    def numbers(self, eliminate: bool) -> list[Algebraic]:
        """The irrational numbers in the formula."""
        with precision(64):
            recorder = BallArithmetic(64)
            self.ends(recorder, [recorder.rational(1)] * self.dimension, eliminate)
        return list(recorder.numbers)
