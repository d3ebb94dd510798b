"""A map of a box with one or two free parameters: where the plants are proved inside, and where they fail."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ctrlalg.analysis.parameters.boxes.box import halves, point_in, share_of
from ctrlalg.analysis.parameters.boxes.cell_model import CellModel
from ctrlalg.analysis.parameters.boxes.cell_proof import CellProver
from ctrlalg.analysis.parameters.boxes.counterexamples import CounterexampleSearch
from ctrlalg.analysis.witnesses.cover import Leaf
from ctrlalg.numerics.theorems.bernstein import Cell
from ctrlalg.runtime.limits import BOX_CELLS
from ctrlalg.runtime.progress import track

# The smallest cells have this fraction of each width of the box.
_FINEST = fmpq(1, 64)


class CellMap(NamedTuple):
    """Each `failing` cell has an exact counterexample at its center, and in doubles fails on a fine grid."""

    proved: list[Cell]
    failing: list[Cell]
    undecided: list[Cell]


def map_cells(prover: CellProver, box: Cell) -> CellMap:
    """Large cells come first, so that the limit on cells only makes the map coarser."""
    search = CounterexampleSearch(prover.family, prover.inequalities)
    found = CellMap([], [], [])
    pending = [box]
    attempts = 0
    for cell in track(_growing(pending), None, "mapping the box"):
        widths = [share_of((ends,), (whole,)) if whole[0] < whole[1] else 0 for ends, whole in zip(cell, box)]
        inside = _samples_inside(search, cell, widths)
        if not inside.any() and search.fails_at(point_in(cell, [0.5] * len(cell))):
            found.failing.append(cell)
            continue
        if inside.all() and attempts < BOX_CELLS.value:
            attempts += 1
            if isinstance(prover(cell), Leaf):
                found.proved.append(cell)
                continue
        if max(widths) <= _FINEST or attempts >= BOX_CELLS.value:
            found.undecided.append(cell)
            continue
        axis = widths.index(max(widths))
        pending += halves(cell, axis, sum(cell[axis]) / 2)
    return found


def _growing(cells: list[Cell]) -> Iterator[Cell]:
    while cells:
        yield cells.pop(0)


@np.errstate(all="ignore")
def _samples_inside(search: CounterexampleSearch, cell: Cell, widths: list[fmpq]) -> np.ndarray:
    """In doubles, at the corners and centers of the smallest cells within this one."""
    grids = [np.linspace(0, 1, int(2 * width / _FINEST) + 1) for width in widths]
    matrices = CellModel.of(search.family.on(cell)).at(np.array(list(product(*grids))))
    return search.clearance.of(matrices).min(axis=1) > 0
