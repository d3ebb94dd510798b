"""What a page shows of the margins in a box: those at single points, and a map. No certificate holds it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from math import prod

from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.margins.findings import MarginFindings
from ctrlalg.analysis.margins.over_box.bisection import corners_and_middle, decide, first_failure
from ctrlalg.analysis.margins.over_box.polynomials import Condition
from ctrlalg.analysis.margins.over_box.requirements import Failure, has_margins
from ctrlalg.analysis.parameters.boxes.box import Point, halves, share_of
from ctrlalg.analysis.parameters.boxes.cell_map import CellMap
from ctrlalg.analysis.verdict.box_findings import BoxFindings
from ctrlalg.analysis.witnesses.cover import RationalMatrix
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.theorems.bernstein import Cell
from ctrlalg.systems.loop import BreakPoint

_MOST_PARAMETERS_WITH_CORNERS = 4
# The smallest cells of a map have this fraction of each width of the box.
_FINEST = fmpq(1, 16)


def sampled_loops(
    findings: BoxFindings, at: BreakPoint, failures: Sequence[Failure]
) -> Iterator[tuple[str, MarginFindings]]:
    """The loops at the middle of the box and, if they are few, at its corners; and where a margin fails."""
    system, box = findings.system, findings.box
    if not has_margins(system):
        return
    points = [tuple((low + high) / 2 for low, high in box.cell)]
    if sum(low < high for low, high in box.cell) <= _MOST_PARAMETERS_WITH_CORNERS:
        points += product(*map(dict.fromkeys, box.cell))
    points += [failure.point for failure in failures]
    for point in dict.fromkeys(points):
        loop = system.with_matrices({name: _at(M, point) for name, M in findings.data.items()})
        yield box.point_text(point), MarginFindings(loop, at=at)


def _at(M: Matrix | RationalMatrix, point: Point) -> Matrix:
    if isinstance(M, Matrix):
        return M.simplified() if all(M.shape) else Matrix.zeros(QQ, *M.shape)
    first, *others = (C * prod(map(pow, point, powers)) for powers, C in M.numerator.items())
    terms = M.denominator or {(): fmpq(1)}
    return sum(others, first) / sum(c * prod(map(pow, point, powers)) for powers, c in terms.items())


def margin_map(failure: Failure, box: Cell) -> CellMap:
    """The cells where a margin is proved, and those where it fails at the corners and the middle."""

    def fails_at(point: Point) -> bool:
        return any(first_failure(condition, [point]) for condition in failure.conditions)

    is_failing = cache(fails_at)
    found, pending = CellMap([], [], []), [box]
    while pending:
        cell = pending.pop()
        samples = [is_failing(point) for point in corners_and_middle(cell)]
        widths = [share_of((ends,), (whole,)) if whole[0] < whole[1] else 0 for ends, whole in zip(cell, box)]
        if all(samples):
            found.failing.append(cell)
        elif not any(samples) and all(_is_proved(condition, cell) for condition in failure.conditions):
            found.proved.append(cell)
        elif max(widths) <= _FINEST:
            found.undecided.append(cell)
        else:
            axis = widths.index(max(widths))
            pending += halves(cell, axis, sum(cell[axis]) / 2)
    return found


def _is_proved(condition: Condition, cell: Cell) -> bool:
    try:
        return decide(condition, cell).splits is not None
    except UndecidedError:
        return False
