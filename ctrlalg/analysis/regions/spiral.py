"""The boundary of `Region.discrete_damping`, which no polynomial describes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from flint import acb, arb

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic


@dataclass(frozen=True)
class Spiral:
    """The curve ``|z| = exp(-t |arg z|)``, with ``t = zeta / sqrt(1 - zeta^2)``. `zeta` is 1 by 1."""

    zeta: Matrix

    @staticmethod
    def passes_through(root: Algebraic) -> bool:
        """For an algebraic zeta, 1 is the only algebraic number on the curve.

        At any other, ``|z|`` is a value of ``(z / |z|)^(+-it)``, which is transcendental by the theorem of
        Gelfond and Schneider.
        """
        return bool(root.as_rational() == 1)

    def evaluator(self, bits: int) -> Callable[[acb], arb]:
        """As `Form.evaluator`, but only the sign counts: positive inside, and negative outside."""
        zeta = self.zeta.balls(bits)[0, 0].real

        def sign(z: acb) -> arb:
            slope = zeta / (1 - zeta * zeta).sqrt()
            least, largest = _angles(z)
            if z.abs_upper() < (-slope * largest).exp():
                return arb(1)
            if z.abs_lower() > (-slope * least).exp():
                return arb(-1)
            return arb(0, 1)

        return sign


def _angles(z: acb) -> tuple[arb, arb]:
    """Bounds on ``|arg z|``, also for a ball that meets the negative axis, where arg jumps."""
    if z.contains(0):
        return arb(0), arb.pi().upper()
    size = arb.pi() - abs((-z).arg()) if z.real < 0 else abs(z.arg())
    return size.lower(), size.upper()
