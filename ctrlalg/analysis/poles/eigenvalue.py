"""An eigenvalue, enclosed, with its place in a region."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from flint import acb, arb, fmpq

from ctrlalg.algebra.algebraic_numbers import Algebraic
from ctrlalg.algebra.balls import dyadic
from ctrlalg.algebra.number_fields import GAUSSIAN
from ctrlalg.algebra.number_text import decimal_exponent, nearest_multiple, rational_text, round_down
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.runtime.precision import precision

PLACES = {1: "inside", 0: "on the boundary", -1: "outside"}


@dataclass(frozen=True)
class Eigenvalue:
    """A ball that is proved to hold `multiplicity` eigenvalues, all of them in the same `place`.

    Attributes
    ----------
    multiplicity : int
        In a large matrix, eigenvalues that are very close may share a ball.
    place : str
        ``"inside"``, ``"on the boundary"`` or ``"outside"``.
    """

    multiplicity: int
    place: str
    _center: tuple[fmpq, fmpq] = field(repr=False)
    _radii: tuple[fmpq, fmpq] = field(repr=False)
    _root: Algebraic | None = field(default=None, repr=False)

    @staticmethod
    def _of(ball: acb, multiplicity: int, side: int, root: Algebraic | None = None) -> Eigenvalue:
        (x, dx), (y, dy) = ((dyadic(part.mid()), dyadic(part.rad())) for part in (ball.real, ball.imag))
        return Eigenvalue(multiplicity, PLACES[side], (x, y), (dx, dy), root)

    @property
    def enclosure(self) -> acb:
        """The ball, as python-flint's ``acb``. It is small enough to lie off the boundary, if it can."""
        with precision(self._bits):
            return acb(*(arb(x) + arb(0, arb(r).upper()) for x, r in zip(self._center, self._radii)))

    @property
    def _bits(self) -> int:
        return 64 + max(x.p.bit_length() for x in self._center)

    def _ball(self, bits: int) -> acb:
        return self._root.ball(bits) if self._root is not None and bits > self._bits else self.enclosure

    def __complex__(self) -> complex:
        """The center of the ball, in double precision."""
        return complex(self.enclosure)

    def _text(self) -> tuple[str, str]:
        """The value, and a bound on its error, which is empty if there is none.

        An eigenvalue that is very near the boundary gets the digits that show its side.
        """
        near = self._bits > 160 and self.place != PLACES[0]
        digits = min(math.ceil((self._bits - 64) * 0.3), 160) if near else 10
        shown, error = [], fmpq(0)
        for x, radius in zip(self._center, self._radii):
            shown.append(
                nearest_multiple(x, fmpq(10) ** (decimal_exponent(x) - digits + 1))
                if abs(x) > radius
                else fmpq(0)
            )
            error += abs(x - shown[-1]) + radius
        value = GAUSSIAN.from_coordinates(shown)
        if (
            self._root is not None
            and self._root.degree <= 2
            and not Poly.from_flint(self._root.polynomial)(value)
        ):
            error = fmpq(0)
        real, imaginary = (rational_text(x, decimal=True) for x in shown)
        text = f"{real}{'+' * (shown[1] > 0)}{imaginary}j" if shown[1] else real
        return text, rational_text(-round_down(-error, 1), decimal=True) if error else ""

    def __repr__(self) -> str:
        times = f" ({self.multiplicity} times)" if self.multiplicity > 1 else ""
        return f"{' +/- '.join(filter(None, self._text()))}{times}: {self.place}"
