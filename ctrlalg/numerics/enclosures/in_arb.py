"""Enclosures in Arb: the quickest for small sizes, and the choice at high precision."""

from __future__ import annotations

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from ctrlalg.algebra.numbers.balls import adjoint, frobenius
from ctrlalg.numerics.enclosures.interface import (
    SUM_ERROR,
    Array,
    Breakdown,
    Enclosure,
    Expansion,
    power_of_two,
)
from ctrlalg.runtime.precision import precision


def to_flint(array: Array) -> arb_mat | acb_mat:
    """Return an array of doubles as an exact arb_mat or acb_mat."""
    rows, columns = array.shape
    real = arb_mat(rows, columns, array.real.ravel().tolist())
    if array.dtype.kind != "c":
        return real
    return acb_mat(real) + acb_mat(arb_mat(rows, columns, array.imag.ravel().tolist())) * 1j


def to_array(matrix: arb_mat | acb_mat) -> Array:
    """Return the doubles nearest to the midpoints of an arb_mat or acb_mat."""
    kind = float if isinstance(matrix, arb_mat) else complex
    return np.array(list(map(kind, matrix.entries()))).reshape(matrix.nrows(), matrix.ncols())


def as_balls(M: Enclosure, radius: arb) -> arb_mat | acb_mat:
    """Return a matrix of balls that holds every matrix within `radius` of a member of M."""
    rows, columns = M.shape
    if isinstance(M, ArbEnclosure):
        matrix = M.matrix
    else:
        entries = M.entries()
        kind = arb_mat if isinstance(entries[0], arb) else acb_mat
        matrix = kind(rows, columns, entries)
        radius = radius + M.radius()
    error = arb(0, radius.upper())
    spread = error if isinstance(matrix, arb_mat) else acb(error, error)
    return matrix + type(matrix)(rows, columns, [spread] * (rows * columns))


class ArbEnclosure:
    """An arb_mat or acb_mat, computed at FLINT's current precision, whatever `bits` asks for.

    A bound of the norm and the midpoint in doubles are kept once they are known.
    """

    __slots__ = ("_floats", "_norm", "matrix")

    def __init__(
        self, matrix: arb_mat | acb_mat, norm: arb | None = None, floats: Array | None = None
    ) -> None:
        self.matrix, self._norm, self._floats = matrix, norm, floats

    @classmethod
    def near(cls, array: Array, bits: int) -> ArbEnclosure:
        squares = float(np.vdot(array, array).real)
        # In this range the sum has not overflowed, and what underflowed is far below SUM_ERROR.
        if 1e-200 < squares < 1e200:
            return cls(to_flint(array), arb(squares * SUM_ERROR).sqrt().upper(), array)
        if not np.isfinite(array).all():
            raise Breakdown("an approximation overflowed")
        return cls(to_flint(array), None, array)

    @classmethod
    def around(cls, array: Array, bits: int) -> ArbEnclosure:
        return cls.near(array, bits)

    @classmethod
    def identity(cls, size: int) -> ArbEnclosure:
        return cls(arb_mat(size, size, 1))

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.nrows(), self.matrix.ncols()

    @property
    def H(self) -> ArbEnclosure:
        return ArbEnclosure(adjoint(self.matrix), self._norm)

    def __add__(self, other: ArbEnclosure) -> ArbEnclosure:
        return ArbEnclosure(self.matrix + other.matrix)

    def __sub__(self, other: ArbEnclosure) -> ArbEnclosure:
        return ArbEnclosure(self.matrix - other.matrix)

    def __neg__(self) -> ArbEnclosure:
        return ArbEnclosure(-self.matrix, self._norm)

    def times(self, other: ArbEnclosure, bits: int, hermitian: bool = False) -> ArbEnclosure:
        return ArbEnclosure(self.matrix * other.matrix)

    def scaled(self, exponent: int) -> ArbEnclosure:
        if not exponent:
            return self
        factor = power_of_two(exponent)
        norm = None if self._norm is None else (self._norm * factor).upper()
        return ArbEnclosure(self.matrix * factor, norm)

    def norm(self) -> arb:
        if self._norm is None:
            self._norm = frobenius(self.matrix)
        return self._norm

    def radius(self) -> arb:
        return frobenius(self.matrix - self.matrix.mid())

    def mid(self) -> ArbEnclosure:
        return ArbEnclosure(self.matrix.mid(), self._norm, self._floats)

    def shortened(self, bits: int) -> ArbEnclosure:
        return self.mid()

    def floats(self) -> Array:
        if self._floats is None:
            self._floats = to_array(self.matrix)
        return self._floats

    def expansion(self, scale: int) -> Expansion:
        with precision(128):
            scaled = self.matrix * power_of_two(-scale)
            high = to_array(scaled)
            return Expansion(high, to_array(scaled - to_flint(high)))

    def entry(self, row: int, column: int) -> arb | acb:
        return self.matrix[row, column].mid()

    def entries_at(self, rows: Array, columns: Array) -> list[arb] | list[acb]:
        return [self.matrix[i, j].mid() for i, j in zip(rows.tolist(), columns.tolist())]

    def entries(self) -> list[arb] | list[acb]:
        return list(self.matrix.mid().entries())
