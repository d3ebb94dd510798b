"""Sampled plants go to continuous time and their controllers come back, by ``z = (1 + s) / (1 - s)``.

The map takes the left half plane onto the unit disk, so it keeps the stability and the norm of every loop.
A controller with a pole at z = -1 has no image, but nearby ones do, so the optimum is kept as well.
"""

from __future__ import annotations

import random
from itertools import count
from typing import NamedTuple

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.numerics.approximate.multiprecision import Floating
from ctrlalg.synthesis.arithmetic import exact_system, identity, inverse
from ctrlalg.synthesis.plants import Plant, static
from ctrlalg.systems.connections import feedback, parallel
from ctrlalg.systems.realization import Realization

# A controller's pole at s = 1 has no image. This shift, far below what float64 shows, avoids one.
_NUDGE = 2.0**-100


class Image(NamedTuple):
    """A continuous-time `plant` with the optimum of a sampled one.

    Attributes
    ----------
    gain : the static feedback that was closed first, to move any pole from z = -1, which has no image.
    D22 : the feedthrough from u to y that the map gave, and that `plant` leaves out.
    """

    plant: Plant
    gain: Matrix
    D22: Matrix

    @classmethod
    def of(cls, sampled: Plant) -> Image:
        """The plant is stabilizable and detectable."""
        gain = _gain_without_pole_at_minus_one(sampled)
        A, B1, B2, C1, C2, D11, D12, D21 = sampled.with_static_feedback(gain)
        M = A.shifted(1).inverse()
        M_B1, M_B2 = M @ B1, M @ B2
        plant = Plant(
            A=(M * -2).shifted(1),
            B1=M_B1,
            B2=M_B2,
            C1=C1 @ M * 2,
            C2=C2 @ M * 2,
            D11=D11 - C1 @ M_B1,
            D12=D12 - C1 @ M_B2,
            D21=D21 - C2 @ M_B1,
        )
        return cls(plant, gain, -(C2 @ M_B2))

    def sampled_controller(self, A: Floating, B: Floating, C: Floating, D: Floating) -> Realization:
        """The controller for the sampled plant, from one for `plant`."""
        unit = identity(len(A))
        M = inverse(unit - A + unit * _NUDGE)
        mapped = exact_system(M * 2 - unit, M @ B, C @ M * 2, D + C @ M @ B)
        return parallel(feedback(mapped, static(self.D22)), static(self.gain))


def _gain_without_pole_at_minus_one(plant: Plant) -> Matrix:
    """Zero if that serves. A mode at -1 is controllable and observable, so almost every gain moves it."""
    shape = plant.B2.shape[1], plant.C2.shape[0]
    generator = random.Random(0)
    for size in count():
        entries = [generator.randint(-size, size) for _ in range(shape[0] * shape[1])]
        gain = Matrix.from_entries(QQ, *shape, entries)
        if (plant.A + plant.B2 @ gain @ plant.C2).shifted(1).rank() == plant.order:
            return gain
    raise AssertionError("the count does not end")
