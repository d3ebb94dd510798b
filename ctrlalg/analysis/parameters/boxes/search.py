"""Cutting a box until every cell is proved, or a counterexample turns up."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from itertools import count
from typing import NamedTuple

from flint import fmpq

from ctrlalg.analysis.parameters.boxes.box import Box, Point, cut_of, halves, share_of
from ctrlalg.analysis.parameters.boxes.cell_proof import CellProver, Unproved
from ctrlalg.analysis.parameters.boxes.counterexamples import CounterexampleSearch
from ctrlalg.analysis.witnesses.cover import Leaf, Split
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.theorems.bernstein import Cell
from ctrlalg.runtime.limits import BOX_CELLS
from ctrlalg.runtime.progress import track
from ctrlalg.runtime.tasks import run_tasks

# The cells of one round. It does not depend on the executor, so neither does the answer.
_ROUND = 16
# One cell that no cut helps rules out a proof. Until there are so many, a counterexample may still turn up.
_MOST_STUCK = 16
_NEWTON_RUNS = 3
_MOST_DEPTH = 120


class Answer(NamedTuple):
    """Either the `tree` of a cover, or a `counterexample`. `proved` are the cells that have a witness."""

    tree: Leaf | Split | None
    counterexample: Point | None
    proved: list[Cell]


class _Pending(NamedTuple):
    clearance: float
    serial: int
    depth: int
    cell: Cell


class BoxSearch:
    """Takes the cells with the least clearance first: an island is where the proof keeps failing."""

    def __init__(self, prover: CellProver, box: Box, executor: Executor | None) -> None:
        self.prover, self.box, self.executor = prover, box, executor
        self.counterexamples = CounterexampleSearch(prover.family, prover.inequalities)
        self.serials = count(1)
        self.pending = [_Pending(0.0, 0, 0, box.cell)]
        self.leaves: dict[Cell, Leaf] = {}
        self.cuts: dict[Cell, tuple[int, fmpq]] = {}
        self.stuck: list[Cell] = []
        self.counterexample: Point | None = None
        self.newton_runs = 0

    def run(self) -> Answer:
        for _ in track(self._cells(), None, "cells of the box"):
            pass
        if self.counterexample is not None:
            return Answer(None, self.counterexample, list(self.leaves))
        if self.pending or self.stuck:
            raise self._undecided()
        return Answer(self._tree(self.box.cell), None, list(self.leaves))

    def _cells(self) -> Iterator[Cell]:
        """Do the work, and yield each cell that was tried."""
        room = BOX_CELLS.value
        while self.pending and room > 0 and len(self.stuck) < _MOST_STUCK and self.counterexample is None:
            batch = [heapq.heappop(self.pending) for _ in range(min(_ROUND, room, len(self.pending)))]
            room -= len(batch)
            cells = [item.cell for item in batch]
            unproved = {}
            for (_, _, depth, cell), outcome in zip(batch, self._try(cells)):
                yield cell
                if isinstance(outcome, Leaf):
                    self.leaves[cell] = outcome
                    continue
                if outcome.counterexample is not None:
                    self.counterexample = outcome.counterexample
                    return
                unproved[cell] = outcome.clearance
                if outcome.axis is None or depth == _MOST_DEPTH:
                    self.stuck.append(cell)
                else:
                    self._cut(cell, outcome.axis, outcome.clearance, depth)
            if unproved:
                self._descend(min(unproved, key=unproved.__getitem__))

    def _try(self, cells: list[Cell]) -> Iterable[Leaf | Unproved]:
        if self.executor is None:
            return map(self.prover, cells)
        return run_tasks(self.prover, cells, self.executor, "cells of the box")

    def _cut(self, cell: Cell, axis: int, clearance: float, depth: int) -> None:
        at = cut_of(*cell[axis])
        self.cuts[cell] = axis, at
        for half in halves(cell, axis, at):
            heapq.heappush(self.pending, _Pending(clearance, next(self.serials), depth + 1, half))

    def _descend(self, cell: Cell) -> None:
        self.counterexample, doubtful = self.counterexamples.by_descent(cell)
        if self.counterexample is None and doubtful is not None and self.newton_runs < _NEWTON_RUNS:
            self.newton_runs += 1
            self.counterexample = self.counterexamples.by_newton(doubtful, self.box.cell)

    def _tree(self, cell: Cell) -> Leaf | Split:
        if cell in self.leaves:
            return self.leaves[cell]
        axis, at = self.cuts[cell]
        return Split(axis, at, *map(self._tree, halves(cell, axis, at)))

    def _undecided(self) -> UndecidedError:
        left = [*self.stuck, *(item.cell for item in sorted(self.pending))]
        share = sum(share_of(cell, self.box.cell) for cell in left)
        near = ", ".join(
            f"{name} = {float(sum(ends) / 2):.9g}" for name, ends in zip(self.box.names, left[0])
        )
        if self.stuck:
            cause = "a pole is too near the boundary, or too sensitive, for a witness in double precision"
        else:
            cause = f"to go on, use `with ctrlalg.limits({BOX_CELLS.name}={4 * BOX_CELLS.value}):`"
        error = UndecidedError(
            f"neither a proof nor a counterexample was found for {100 * float(share):.3g}% of the box, which "
            f"is in this error's `remaining`; the most doubtful cell is near {near}; {cause}"
        )
        error.remaining = tuple(map(self.box.ranges, left))
        return error
