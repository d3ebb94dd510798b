"""An eigenvalue, enclosed, with its place in a region."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

from flint import acb, arb, fmpq

from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.algebra.numbers.number_text import decimal_exponent, nearest_multiple, rational_text, round_down
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.runtime.precision import precision

Place = Literal["inside", "on the boundary", "outside"]
PLACES: dict[int, Place] = {1: "inside", 0: "on the boundary", -1: "outside"}


@dataclass(frozen=True)
class RootBall:
    """A rectangle around eigenvalues, in exact numbers. With `root`, they all equal that number."""

    center: tuple[fmpq, fmpq]
    radii: tuple[fmpq, fmpq]
    root: Algebraic | None = None

    @staticmethod
    def of(ball: acb, root: Algebraic | None = None) -> RootBall:
        center = dyadic(ball.real.mid()), dyadic(ball.imag.mid())
        radii = dyadic(ball.real.rad()), dyadic(ball.imag.rad())
        return RootBall(center, radii, root)

    @property
    def bits(self) -> int:
        """A precision that holds the center exactly."""
        return 64 + max(x.p.bit_length() for x in self.center)

    @property
    def enclosure(self) -> acb:
        with precision(self.bits):
            return acb(*(arb(x) + arb(0, arb(r).upper()) for x, r in zip(self.center, self.radii)))

    def refined(self, bits: int) -> acb:
        """An enclosure at this precision. It shrinks only if the root is known."""
        if self.root is not None and bits > self.bits:
            return self.root.ball(bits)
        return self.enclosure

    def rounded(self, digits: int) -> tuple[fmpq, fmpq, fmpq]:
        """A real and an imaginary part with so many digits, and a bound on their distance from the roots."""
        shown, error = [], fmpq(0)
        for x, radius in zip(self.center, self.radii):
            short = fmpq(0)
            if abs(x) > radius:
                short = nearest_multiple(x, fmpq(10) ** (decimal_exponent(x) - digits + 1))
            shown.append(short)
            error += abs(x - short) + radius
        if self.root is not None and self.root.degree <= 2:
            residual = Poly.from_flint(self.root.polynomial)(GAUSSIAN.from_coordinates(shown))
            if not residual:
                error = fmpq(0)
        return shown[0], shown[1], error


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
    place: Place
    _ball: RootBall = field(repr=False)

    @property
    def enclosure(self) -> acb:
        """The ball, as python-flint's ``acb``. It is small enough to lie off the boundary, if it can."""
        return self._ball.enclosure

    def __complex__(self) -> complex:
        """The center of the ball, in double precision."""
        return complex(self.enclosure)

    def __repr__(self) -> str:
        value, error = value_and_error_text(self)
        spread = f" +/- {error}" if error else ""
        times = f" ({self.multiplicity} times)" if self.multiplicity > 1 else ""
        return f"{value}{spread}{times}: {self.place}"


def ball_of(eigenvalue: Eigenvalue) -> RootBall:
    return eigenvalue._ball


def exact_root(eigenvalue: Eigenvalue) -> Algebraic:
    """The value of an eigenvalue that is known exactly, as all on the boundary are."""
    root = ball_of(eigenvalue).root
    if root is None:
        raise ValueError("the eigenvalue is known only by its enclosure")
    return root


def value_and_error_text(eigenvalue: Eigenvalue) -> tuple[str, str]:
    """The value, and a bound on its error, which is empty if there is none.

    An eigenvalue that is very near the boundary gets the digits that show its side.
    """
    ball, digits = ball_of(eigenvalue), 10
    if ball.bits > 160 and eigenvalue.place != "on the boundary":
        digits = min(math.ceil((ball.bits - 64) * 0.3), 160)
    real, imaginary, error = ball.rounded(digits)
    text = rational_text(real, decimal=True)
    if imaginary:
        plus = "+" if imaginary > 0 else ""
        text += f"{plus}{rational_text(imaginary, decimal=True)}j"
    if not error:
        return text, ""
    return text, rational_text(-round_down(-error, 1), decimal=True)
