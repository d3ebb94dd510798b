"""The box that the user asks about, and its cells."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import TypeAlias

import numpy as np
import sympy
from control.exception import ControlArgument, ControlDimension
from flint import fmpq

from ctrlalg.algebra.numbers.number_text import decimal_exponent, nearest_multiple, rational_text
from ctrlalg.numerics.theorems.bernstein import Cell
from ctrlalg.reading.matrices import read_scalar
from ctrlalg.runtime.limits import PARAMETERS

Point: TypeAlias = tuple[fmpq, ...]

# A range whose ends differ by more than this factor is cut at their geometric mean.
_WIDE = 16


@dataclass(frozen=True)
class Box:
    """`keys` are the user's own symbols or names, in the order of `cell`."""

    keys: tuple[sympy.Symbol | str, ...]
    cell: Cell

    @property
    def names(self) -> list[str]:
        return [str(key) for key in self.keys]

    def values(self, point: Point) -> dict[sympy.Symbol | str, sympy.Rational]:
        return dict(zip(self.keys, map(_to_sympy, point)))

    def ranges(self, cell: Cell) -> dict[sympy.Symbol | str, tuple[sympy.Rational, sympy.Rational]]:
        return {key: (_to_sympy(low), _to_sympy(high)) for key, (low, high) in zip(self.keys, cell)}

    def point_text(self, point: Point) -> str:
        return ", ".join(f"{name} = {rational_text(x)}" for name, x in zip(self.names, point))

    def cell_text(self, cell: Cell) -> str:
        ranges = zip(self.names, cell)
        return " and ".join(f"{rational_text(a)} <= {name} <= {rational_text(b)}" for name, (a, b) in ranges)

    def symbols_in(self, needed: Iterable[sympy.Expr], mentioned: Iterable[str] = ()) -> list[sympy.Symbol]:
        """The symbol for each key, matched by name. All `needed` ones must have a range.

        A key that is neither needed nor `mentioned` is refused: the proof would say nothing about it.
        """
        by_name: dict[str, sympy.Symbol] = {}
        for symbol in needed:
            if by_name.setdefault(str(symbol), symbol) != symbol:
                raise ControlArgument(f"two symbols with different assumptions are named {symbol}; use one")
        if missing := sorted(set(by_name) - set(self.names)):
            raise ControlArgument(
                f"the data depend on {', '.join(missing)}, which over= does not list; give a range for "
                "each parameter, or substitute a number"
            )
        if surplus := sorted(set(self.names) - set(by_name) - set(mentioned)):
            raise ControlArgument(f"over= lists {', '.join(surplus)}, on which the data do not depend")
        symbols = [by_name.get(name, sympy.Symbol(name)) for name in self.names]
        for symbol, (low, high) in zip(symbols, self.cell):
            if (symbol.is_nonnegative and low < 0) or (symbol.is_nonpositive and high > 0):
                raise ControlArgument(
                    f"the range of {symbol} contradicts the sign that the symbol was declared with, which "
                    "SymPy may have used; declare it as real"
                )
        return symbols


def read_box(over: object, floats: str) -> Box:
    if not isinstance(over, Mapping) or not over:
        raise ControlArgument("over must map each parameter to its range, as in {k: (0.5, 2)}")
    PARAMETERS.check(len(over))
    for key in over:
        if not isinstance(key, sympy.Symbol | str):
            raise ControlArgument(f"the keys of over must be SymPy symbols or their names, not {key!r}")
    if len(set(map(str, over))) < len(over):
        raise ControlArgument("over lists a parameter twice")
    return Box(tuple(over), tuple(_read_range(ends, str(key), floats) for key, ends in over.items()))


def _read_range(ends: object, name: str, floats: str) -> tuple[fmpq, fmpq]:
    if isinstance(ends, sympy.Interval):
        if ends.is_left_unbounded or ends.is_right_unbounded or ends.left_open or ends.right_open:
            raise ControlArgument(f"the range of {name} must be closed and bounded, not {ends}")
        ends = ends.start, ends.end
    if isinstance(ends, np.ndarray) and ends.ndim == 1:
        ends = list(ends)
    if not isinstance(ends, tuple | list | sympy.Tuple) or len(ends) != 2:
        raise ControlArgument(
            f"the range of {name} must be a pair (low, high), not {ends!r}; equal ends fix its value"
        )
    low, high = (_read_end(end, name, floats) for end in ends)
    if low > high:
        raise ControlArgument(f"the range of {name} is empty: {ends[0]} is above {ends[1]}")
    return low, high


def _read_end(end: object, name: str, floats: str) -> fmpq:
    try:
        number = read_scalar(end, f"the range of {name}", floats)
    except ControlDimension:
        raise ControlArgument(f"an end of the range of {name} must be one number, not {end!r}") from None
    value = number.field.as_rational(number[0, 0])
    if value is None:
        raise ControlArgument(f"the ends of the range of {name} must be real and rational; round {end}")
    return value


def _to_sympy(x: fmpq) -> sympy.Rational:
    return sympy.Rational(int(x.p), int(x.q))


def cut_of(low: fmpq, high: fmpq) -> fmpq:
    """A short decimal near the middle of a range."""
    if low < 0 and high < 0:
        return -cut_of(-high, -low)
    if low > 0 and high > _WIDE * low:
        power = fmpq(10) ** ((decimal_exponent(low) + decimal_exponent(high) + 1) // 2)
        if 2 * low < power < high / 2:
            return power
    return nearest_multiple((low + high) / 2, fmpq(10) ** decimal_exponent((high - low) / 5))


def halves(cell: Cell, axis: int, at: fmpq) -> tuple[Cell, Cell]:
    low, high = cell[axis]
    before, after = cell[:axis], cell[axis + 1 :]
    return (*before, (low, at), *after), (*before, (at, high), *after)


def point_in(cell: Cell, place: Sequence[float] | np.ndarray) -> Point:
    """The point at these fractions of the cell's widths."""
    fractions = (fmpq(*float(t).as_integer_ratio()) for t in place)
    return tuple(low + (high - low) * t for (low, high), t in zip(cell, fractions))


def share_of(cell: Cell, whole: Cell) -> fmpq:
    """The cell's part of the volume."""
    ratios = ((b - a) / (high - low) for (a, b), (low, high) in zip(cell, whole) if low < high)
    return prod(ratios, start=fmpq(1))


def simplest_between(low: fmpq, high: fmpq) -> fmpq:
    """The fraction with the least denominator in a closed range, from the continued fractions of its ends."""
    if low <= 0 <= high:
        return fmpq(0)
    if high < 0:
        return -simplest_between(-high, -low)
    wholes = []
    while low.ceil() > high:
        wholes.append(low.floor())
        low, high = 1 / (high - wholes[-1]), 1 / (low - wholes[-1])
    value = fmpq(low.ceil())
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value


def simplest_near(point: Point, cell: Cell, reach: fmpq) -> Point:
    """The simplest point of the cell that is within this fraction of its widths."""
    return tuple(
        simplest_between(max(low, x - reach * (high - low)), min(high, x + reach * (high - low)))
        for x, (low, high) in zip(point, cell)
    )
