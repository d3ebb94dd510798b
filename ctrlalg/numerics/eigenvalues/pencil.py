"""A set of pencils, and the ways from it to doubles, to Arb and to its diagonal blocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import acb_mat, arb, arb_mat

from ctrlalg.numerics.enclosures.double_enclosure import UNIT, DoubleEnclosure, above, modulus_above
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure, as_balls
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Enclosure, binary_exponent, ldexp, power_of_two
from ctrlalg.runtime.precision import precision


class Pencil(NamedTuple):
    """The pencils (F + D, E) with ``|D| <= radius`` in the 2-norm. None stands for E = I."""

    F: Enclosure
    E: Enclosure | None
    radius: arb

    @property
    def size(self) -> int:
        return self.F.shape[0]

    def block(self, indices: Array) -> Pencil:
        """Return the diagonal block at these ascending indices."""
        if len(indices) == self.size:
            return self
        return Pencil(submatrix(self.F, indices), self.E and submatrix(self.E, indices), self.radius)

    def between(self, Z: Enclosure, T: Enclosure, bits: int) -> Pencil:
        """Enclose the pencils ``Z (F + D, E) T``. If one has an invertible E, it keeps its eigenvalues."""
        with precision(bits + 32):
            if isinstance(self.F, ArbEnclosure):
                Z, T = (ArbEnclosure(as_balls(M, arb(0))) for M in (Z, T))
            F = Z.times(self.F, bits).times(T, bits)
            E = (Z if self.E is None else Z.times(self.E, bits)).times(T, bits)
            return Pencil(F, E, Z.norm() * self.radius * T.norm())

    def balls(self) -> tuple[arb_mat | acb_mat, arb_mat | acb_mat | None]:
        """Return F and E in Arb, at FLINT's current precision."""
        return as_balls(self.F, self.radius), self.E and as_balls(self.E, arb(0))


def submatrix(M: Enclosure, indices: Array) -> Enclosure:
    """Enclose the rows and columns at these indices."""
    size = len(indices)
    if isinstance(M, DigitEnclosure):
        digits = [digit[np.ix_(indices, indices)] for digit in M.digits]
        return DigitEnclosure(digits, M.exponent, (size, size), M.error)
    balls = M.matrix if isinstance(M, ArbEnclosure) else as_balls(M, arb(0))
    places = indices.tolist()
    return ArbEnclosure(type(balls)(size, size, [balls[i, j] for i in places for j in places]))


def upper_double(bound: arb) -> float:
    """Return a double that is at least this non-negative bound."""
    return above(float(bound.upper()))


def in_doubles(M: Enclosure, radius: arb | int = 0) -> DoubleEnclosure:
    """Enclose in doubles every matrix whose entries are within `radius` of those of a member of M."""
    scale = binary_exponent(M.norm())
    mid = ldexp(M.expansion(scale).high, scale)
    # The midpoint is `high` up to its rounding, and up to what an Expansion may miss.
    error = upper_double(M.radius() + radius + power_of_two(scale - 799))
    return DoubleEnclosure(mid, above(2 * UNIT * modulus_above(mid) + error, 2))
