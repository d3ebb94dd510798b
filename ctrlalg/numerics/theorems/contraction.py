"""A ball that holds exactly one solution of a quadratic equation.

**Theorem** (Kantorovich). At a point Y let the residual be at most eta, the inverse of the
derivative at most beta, and the quadratic term at most ``gamma |H|^2``. If ``4 beta^2 gamma eta < 1``,
the simplified Newton map is a contraction of the ball of radius ``2 beta eta`` around Y. So that ball
holds exactly one solution, the derivative there is invertible, and the solution is real if the data
and Y are.

The theorem in `kantorovich` is another one. Its equation is rational in the unknown, it gets existence
from Brouwer's theorem, and it singles out the solution by the stability of its closed loop. This one
needs neither symmetry nor stability, and says nothing about them.

Call everything here inside a `precision` block.
"""

from __future__ import annotations

from typing import NamedTuple

from flint import arb


class Contraction(NamedTuple):
    """The ball of the theorem: its radius, and the bounds beta and gamma at its center."""

    radius: arb
    beta: arb
    gamma: arb

    def error(self, distance: arb, residual: arb) -> arb | None:
        """Bound the error e of a point with this residual, within `distance` of the center, or return None.

        The residual is the derivative at the center applied to e, plus quadratic terms of at most
        ``gamma |e|`` times the sum of the distances of the point and the solution from the center.
        """
        margin = 1 - self.beta * self.gamma * (distance + self.radius)
        return (self.beta * residual / margin).upper() if margin > 0 else None

    def is_unique_within(self, distance: arb) -> bool:
        """Whether no other solution lies within `distance` of the center: its error would be zero."""
        return self.error(distance, arb(0)) is not None


def find_contraction(eta: arb, beta: arb, gamma: arb) -> Contraction | None:
    """Apply the theorem; return None if its condition is not proved."""
    radius = (2 * beta * eta).upper()
    if not 2 * beta * gamma * radius < 1:
        return None
    return Contraction(radius, beta, gamma)
