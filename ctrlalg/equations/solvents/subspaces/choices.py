"""The ways to pick one part for each root group so that the dimensions add up, counted and indexed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces.eigenspace_parts import EigenspacePart, RootGroup
from ctrlalg.equations.solvents.subspaces.jordan_chains import ExactEigenvalue
from ctrlalg.runtime.limits import SOLVENTS

Choice = tuple[EigenspacePart, ...]


def _rank(choice: Choice) -> int:
    return sum(part.rank for part in choice)


class Choices:
    """All ways to pick one option from each slot with a total rank in `totals`, in lexicographic order.

    They are counted and indexed without being listed, since there may be astronomically many.
    """

    def __init__(self, slots: Sequence[Sequence[Choice]], totals: Collection[int]) -> None:
        self.slots = [[(option, _rank(option)) for option in slot] for slot in slots]
        # For each slot and each rank used up to it, the number of ways to finish.
        self.ways = [dict.fromkeys(totals, 1)]
        for slot in reversed(self.slots):
            ways: dict[int, int] = defaultdict(int)
            for _, rank in slot:
                for used, count in self.ways[0].items():
                    if used >= rank:
                        ways[used - rank] += count
            self.ways.insert(0, dict(ways))
        self.size = self.ways.pop(0).get(0, 0)

    def __getitem__(self, index: int) -> Choice:
        choice: Choice = ()
        used = 0
        for slot, ways in zip(self.slots, self.ways):
            for option, rank in slot:
                count = ways.get(used + rank, 0)
                if index < count:
                    choice, used = choice + option, used + rank
                    break
                index -= count
        return choice

    def __iter__(self) -> Iterator[Choice]:
        SOLVENTS.check(self.size)
        return (self[index] for index in range(self.size))


def choices(problem: GraphProblem, groups: Sequence[RootGroup], rigid_only: bool) -> Choices:
    """The choices that can be graphs, as far as their dimensions tell."""
    slots = {group: [(part,) for part in group.parts(rigid_only)] for group in groups}
    if problem.scalar is None:
        # The null space of a singular matrix polynomial makes up for any missing dimension.
        totals = range(problem.order + 1) if problem.null_space else [problem.order]
        return Choices(list(slots.values()), totals)
    # If p(X) = B, the eigenvalues of X that p takes to one of B have its multiplicity in total.
    polynomial, B = problem.scalar
    multiplicities = dict(B.charpoly().roots())

    def image(root: ExactEigenvalue) -> Algebraic:
        return Algebraic.select(
            list(multiplicities), lambda bits: polynomial.balls(bits)(root.value.ball(bits))
        )

    by_image: dict[frozenset[Algebraic], list[RootGroup]] = defaultdict(list)
    for group in groups:
        by_image[frozenset(map(image, group.roots))].append(group)
    options = []
    for images, members in by_image.items():
        total = sum(multiplicities[value] for value in images)
        options.append(Choices([slots[group] for group in members], [total]))
    return Choices([list(option) for option in options], [problem.order])
