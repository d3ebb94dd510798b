"""Deciding a `Condition` on a box and all frequencies, by halving cells until Bernstein's theorem applies.

The frequency is one more parameter, ``t = w^2 / (1 + w^2)``, from 0 to 1. All tests are in integers.
Doubles only choose the parameter to halve.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice, product
from math import comb
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ctrlalg.analysis.margins.over_box.polynomials import Condition
from ctrlalg.analysis.parameters.boxes.box import Point, halves
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.theorems.bernstein import Cell, bernstein_coefficients, halved, on_cell
from ctrlalg.runtime.limits import MARGIN_COEFFICIENTS

# A cell that is still undecided after so many halvings holds a tie.
_MOST_DEPTH = 400
# A failure that is found after so many lies on the very border of the failing region.
_DEEP = 40
# The work for a cell is that of its coefficients, and of about so many more.
_OVERHEAD = 200
_HUGE = 1e30
_MOST_PROBES = 128


class BisectionOutcome(NamedTuple):
    """With `splits` the condition is proved, and with a `point` it fails there. With neither, it is a tie.

    Attributes
    ----------
    splits : the cells in depth-first order: the axis along which each is halved, or None if it is proved.
    point : values of the parameters.
    band : a range of t in which, at that point, the room is negative and the crossing has a zero.
    """

    splits: list[int | None] | None = None
    point: Point | None = None
    band: tuple[fmpq, fmpq] | None = None


class _PendingPiece(NamedTuple):
    cell: Cell  # Its last range is that of t.
    halvings: tuple[int, ...]  # The axes along which it was cut from the box.
    room: np.ndarray
    crossing: np.ndarray | None


def decide(condition: Condition, box: Cell) -> BisectionOutcome:
    """Prove the condition on the box, or find where it fails. Past the limit, raise `UndecidedError`."""
    room, crossing = (None if p is None else _on_box(p, box) for p in condition)
    assert room is not None
    pending = [_PendingPiece((*box, (fmpq(0), fmpq(1))), (), room, crossing)]
    work = room.size + (0 if crossing is None else crossing.size) + _OVERHEAD
    splits: list[int | None] = []
    while pending:
        item = pending.pop()
        if _is_proved(item):
            splits.append(None)
            continue
        failure = _failing_edge(item)
        if failure is not None or len(item.halvings) == _MOST_DEPTH or _has_tie(item):
            is_on_border = failure is None or len(item.halvings) > _DEEP
            if is_on_border and any(low < high for low, high in box):
                failure = _failure_among(condition, [other.cell[:-1] for other in pending]) or failure
            return failure or BisectionOutcome()
        if len(splits) * work > MARGIN_COEFFICIENTS.value:
            raise UndecidedError(
                "a required margin was neither proved nor disproved on the whole box; to go on, use "
                f"`with ctrlalg.limits({MARGIN_COEFFICIENTS.name}={4 * MARGIN_COEFFICIENTS.value}):`"
            )
        splits.append(axis := _axis_to_halve(item))
        pending += reversed(_halves(item, axis))
    return BisectionOutcome(splits)


def corners_and_middle(box: Cell) -> list[Point]:
    """The points at which a margin is most often least. Of very many corners, only the first."""
    corners = islice(product(*(sorted({low, high}) for low, high in box)), _MOST_PROBES)
    middle = tuple((low + high) / 2 for low, high in box)
    return list(dict.fromkeys([*corners, middle]))


def first_failure(condition: Condition, points: Iterable[Point]) -> BisectionOutcome | None:
    """The failure at the first of these points that has one."""
    for point in points:
        outcome = decide(condition, tuple((x, x) for x in point))
        if outcome.point is not None:
            return outcome
    return None


def _failure_among(condition: Condition, left: Sequence[Cell]) -> BisectionOutcome | None:
    """A search that ends on the border of a failing region has `left` cells that reach further into it."""
    points = dict.fromkeys(point for cell in left[:_MOST_PROBES] for point in corners_and_middle(cell))
    return first_failure(condition, islice(points, _MOST_PROBES))


def _on_box(powers: np.ndarray, box: Cell) -> np.ndarray:
    """The coefficients in w^2 are already those on the whole range of t. A fixed parameter needs only one."""
    coefficients = bernstein_coefficients(on_cell(powers, box))
    return coefficients[tuple(slice(1 if low == high else None) for low, high in box)]


def _is_proved(item: _PendingPiece) -> bool:
    """Where the crossing is zero, the room equals ``room + multiplier * crossing`` (Lagrange).

    So one multiplier for which all coefficients of that sum are positive proves the cell.
    """
    room, crossing = item.room, item.crossing
    if (room > 0).all():
        return True
    if crossing is None:
        return False
    if (crossing > 0).all() or (crossing < 0).all():
        return True
    low, high = _multipliers(*_in_doubles(room, crossing))
    if not low < high:
        return False
    top, bottom = _between(low, high).as_integer_ratio()
    return bool((room * bottom + crossing * top > 0).all())


@np.errstate(all="ignore")
def _multipliers(room: np.ndarray, crossing: np.ndarray) -> tuple[float, float]:
    """A guess at the range of multipliers that serve. It may be empty."""
    if (room[crossing == 0] <= 0).any():
        return _HUGE, -_HUGE
    ratios = (-room / crossing).clip(-_HUGE, _HUGE)
    return ratios[crossing > 0].max(initial=-_HUGE), ratios[crossing < 0].min(initial=_HUGE)


def _between(low: float, high: float) -> float:
    """The middle on a scale that is logarithmic far from 0, since the ends can differ by many decades."""
    return float(np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2))


def _halves(item: _PendingPiece, axis: int) -> list[_PendingPiece]:
    cells = halves(item.cell, axis, sum(item.cell[axis]) / 2)
    crossings = (None, None) if item.crossing is None else halved(item.crossing, axis)
    parts = zip(cells, halved(item.room, axis), crossings)
    return [_PendingPiece(cell, (*item.halvings, axis), room, crossing) for cell, room, crossing in parts]


def _at_ends(coefficients: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The first and the last coefficient along these axes, which belong to the two ends of each."""
    for axis in axes:
        coefficients = coefficients.take([0, -1], axis)
    return coefficients


def _failing_edge(item: _PendingPiece) -> BisectionOutcome | None:
    """A corner of the parameters at which the condition is proved to fail within the cell's frequencies."""
    *ranges, (low, high) = item.cell
    free = _free_axes(item.room)[:-1]
    room = _at_ends(item.room, free)
    if item.crossing is None:
        bands = {(low, low): room[..., 0] < 0, (high, high): room[..., -1] < 0}
    else:
        crossing = _at_ends(item.crossing, free)
        bands = {(low, high): (room < 0).all(axis=-1) & (crossing[..., 0] * crossing[..., -1] <= 0)}
    for band, fails in bands.items():
        if fails.any():
            corner = np.argwhere(fails)[0]
            return BisectionOutcome(None, tuple(ends[k] for ends, k in zip(ranges, corner)), band)
    return None


def _corners(coefficients: np.ndarray) -> np.ndarray:
    return _at_ends(coefficients, _free_axes(coefficients))


def _free_axes(coefficients: np.ndarray) -> list[int]:
    return [axis for axis, length in enumerate(coefficients.shape) if length > 1]


def _has_tie(item: _PendingPiece) -> bool:
    """Whether both polynomials are exactly zero at a corner, which no halving can mend."""
    is_zero = _corners(item.room) == 0
    if item.crossing is not None:
        is_zero &= _corners(item.crossing) == 0
    return bool(is_zero.any())


def _axis_to_halve(item: _PendingPiece) -> int:
    free = _free_axes(item.room)
    if item.crossing is None:
        return max(free, key=_gains_from_halving(*_in_doubles(item.room)).__getitem__)
    room, crossing = _in_doubles(item.room, item.crossing)

    def rank(axis: int) -> tuple[float, int]:
        """First the axis whose two end faces are nearest to a proof; of equals, the one least halved."""
        shortfalls = [_shortfall(room.take(end, axis), crossing.take(end, axis)) for end in (0, -1)]
        return sum(shortfalls), item.halvings.count(axis)

    return min(free, key=rank)


def _shortfall(room: np.ndarray, crossing: np.ndarray) -> float:
    """How far these coefficients are from having a multiplier. It is 0 if they have one."""
    low, high = _multipliers(room, crossing)
    return max(0.0, float(np.arcsinh(low) - np.arcsinh(high)))


def _in_doubles(*arrays: np.ndarray) -> list[np.ndarray]:
    """All with the same factor."""
    largest = max(max(array.max(), -array.min()) for array in arrays)
    return [(array >> max(0, largest.bit_length() - 900)).astype(float) for array in arrays]


@cache
def _evaluation(length: int) -> np.ndarray:
    """From Bernstein coefficients to the values at evenly spaced points."""
    t, k = np.linspace(0, 1, length)[:, None], np.arange(length)
    return np.array([comb(length - 1, j) for j in k], dtype=float) * t**k * (1 - t) ** k[::-1]


def _gains_from_halving(coefficients: np.ndarray) -> np.ndarray:
    """For each axis, its share in the gaps between the coefficients that are not positive and the values."""
    is_low = coefficients <= 0
    gaps = []
    for axis, length in enumerate(coefficients.shape):
        values = np.moveaxis(np.tensordot(_evaluation(length), coefficients, (1, axis)), 0, axis)
        gaps.append(np.abs(values - coefficients)[is_low])
    return np.sum(gaps / (np.sum(gaps, axis=0) + np.finfo(float).tiny), axis=1)
