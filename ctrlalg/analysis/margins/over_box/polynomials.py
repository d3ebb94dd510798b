"""A margin of one loop over a box, as a condition on two polynomials in the parameters and the frequency.

**Theorem** (zero exclusion). Let the closed loop be stable on the whole box, and let one of its loops be
N / M. With a factor f in that loop the poles move continuously, and reach the boundary only where
M + f N = 0 at some frequency w, infinity included. So the loop bears a connected set of factors that holds
1 exactly if no factor, point of the box and frequency has M + f N = 0.

For each margin, that says: a polynomial `room` is positive wherever a polynomial `crossing` is zero.

=================  ====================  ================================================
margin             crossing              room
=================  ====================  ================================================
gain, low to high  Im(N conj M)          Re((M + low N) conj(M + high N))
phase p            abs(N)^2 - abs(M)^2   Re(N conj M) + cos(p) abs(M)^2
disk a             0                     4 abs(M + N)^2 - a^2 abs(M - N)^2
sensitivity peak   0                     peak^2 abs(M + N)^2 - abs(M)^2
=================  ====================  ================================================

Both are polynomials in w^2. A sampled loop is first carried to the s-plane by z = (1 + s) / (1 - s).
"""

from __future__ import annotations

from collections.abc import Sequence
from math import lcm
from typing import NamedTuple

import numpy as np
import sympy
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ, Element
from ctrlalg.algebra.domains.polynomials import Poly, cayley
from ctrlalg.algebra.linear.denominators import common_denominator
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.analysis.parameters.boxes.family import rational_matrix, shape_of_powers
from ctrlalg.analysis.witnesses.cover import LoopFraction
from ctrlalg.systems.realization import Realization


class Margin(NamedTuple):
    """A margin of one loop.

    Attributes
    ----------
    field : "gain", "phase_deg", "disk" or "sensitivity_peak", as in a certificate.
    size : for the gain, the lowest and the highest factor.
    cosine : for the phase, a rational number that stands for its cosine.
    """

    field: str
    size: fmpq | tuple[fmpq, fmpq]
    cosine: fmpq | None = None


class Condition(NamedTuple):
    """`room` is positive wherever `crossing` is zero. Without a `crossing`, it is positive everywhere.

    They are arrays of integers of one shape, with an axis for the powers of each parameter, and a last one
    for those of w^2.
    """

    room: np.ndarray
    crossing: np.ndarray | None = None


class PolynomialResponse(NamedTuple):
    """One loop N / M on the boundary, as rows of coefficients in w^2 that are polynomial in the `symbols`."""

    numerator: Matrix  # abs(N)^2
    denominator: Matrix  # abs(M)^2
    real: Matrix  # Re(N conj M)
    imag: Matrix  # w Im(N conj M), with one more coefficient, so that it is zero at infinity too.
    symbols: Sequence[sympy.Symbol]

    def condition(self, margin: Margin) -> Condition:
        """The row of the table above for this margin."""
        squares = self.numerator + self.denominator
        closed = squares + self.real * 2  # abs(M + N)^2
        if isinstance(margin.size, tuple):
            low, high = margin.size
            room = self.denominator + self.real * (low + high) + self.numerator * (low * high)
            zero = Matrix.zeros(QQ, 1, 1)
            # The factor 1 + w^2 gives the room the degree of the crossing.
            return self._in_integers(Matrix.block([[room, zero]]) + Matrix.block([[zero, room]]), self.imag)
        if margin.field == "phase_deg":
            room = self.real + self.denominator * margin.cosine
            return self._in_integers(room, self.numerator - self.denominator)
        if margin.field == "disk":
            return self._in_integers(closed * 4 - (squares - self.real * 2) * margin.size**2)
        return self._in_integers(closed * margin.size**2 - self.denominator)

    def _in_integers(self, *rows: Matrix) -> Condition:
        """A positive multiple of the room and the crossing, in integers."""
        terms = rational_matrix(Matrix.block([[row] for row in rows]), self.symbols, "the loop").numerator
        scale = lcm(*(int(x.q) for M in terms.values() for x in M.entries()))
        arrays = np.zeros((len(rows), *shape_of_powers(terms), rows[0].shape[1]), dtype=object)
        for powers, M in terms.items():
            for array, row in zip(arrays, M.rows()):
                array[powers] = [int(x * scale) for x in row]
        return Condition(*arrays)


def responses(
    T: Realization, symbols: Sequence[sympy.Symbol]
) -> list[tuple[PolynomialResponse, LoopFraction]]:
    """Each loop with the others closed, from the complementary sensitivity T; and what shows it to be so.

    Entry (i, i) of T is N / q, where q = M + N is the characteristic polynomial.
    """
    field = FunctionField(QQ, symbols)
    A, B, C, D = (M.over(field) for M in T.exact())
    characteristic = A.charpoly()
    highest_first = characteristic.coefficients[::-1]
    q = Matrix.from_rows(field, [highest_first])
    found = []
    for i in range(D.shape[0]):
        steps = _horner_steps(A, B.take(columns=[i]), highest_first)
        N = Matrix.block([[Matrix.zeros(field, 1, 1), C.take([i]) @ steps]]) + q * D[i, i]
        scale = common_denominator(field, [*N.entries(), *q.entries()])
        witness = [rational_matrix(M * scale, symbols, "the loop") for M in (N, q, steps)]
        # The squares have twice the degrees. Too many coefficients are refused before they are formed.
        shape_of_powers(tuple(2 * k for k in powers) for M in witness[:2] for powers in M.numerator)
        top, bottom = (Poly(field, (row * scale).entries()[::-1]) for row in (N, q - N))
        if T.discrete:
            top, bottom = cayley(top, T.order), cayley(bottom, T.order)
        found.append((_on_axis(top, bottom, T.order, symbols), LoopFraction(*witness)))
    return found


def _horner_steps(A: Matrix, b: Matrix, q: Sequence[Element]) -> Matrix:
    """The coefficients of ``q(s) (sI - A)^-1 b``, highest first, as columns."""
    steps = [b * q[0]]
    for coefficient in q[1:-1]:
        steps.append(A @ steps[-1] + b * coefficient)
    return Matrix.block([steps])


def _on_axis(N: Poly, M: Poly, order: int, symbols: Sequence[sympy.Symbol]) -> PolynomialResponse:
    def on_axis(p: Poly, q: Poly) -> tuple[Matrix, Matrix]:
        """Re(p conj q) and w Im(p conj q) at s = iw, from the even and the odd part of p(s) q(-s)."""
        product = p * Poly(q.field, [c * (-1) ** k for k, c in enumerate(q.coefficients)])
        real = [product[2 * k] * (-1) ** k for k in range(order + 1)]
        imag = [product[2 * k + 1] * (-1) ** k for k in range(order)]
        return Matrix.from_rows(p.field, [real]), Matrix.from_rows(p.field, [[0, *imag, 0]])

    return PolynomialResponse(on_axis(N, N)[0], on_axis(M, M)[0], *on_axis(N, M), symbols)
