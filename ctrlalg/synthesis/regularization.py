"""Regular plants near a singular one. A controller for one of them does as well on the plant itself.

No proof rests on that: the loop is proved afterwards, with the plant as it was given.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from enum import Enum
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.synthesis.arithmetic import doubles
from ctrlalg.synthesis.plants import Plant

# The exponents of the weights and of the decay rate that are tried in turn. A slow loop may need a high gain
# at low frequency, and then the weights must vanish faster than the rate. A smaller rate would be lost in
# rounding.
_STARTS = ((8, 8), (16, 16), (32, 16), (32, 32), (64, 32), (128, 40))


class Remedy(Enum):
    """What is added to the plant."""

    CONTROL_WEIGHT = "a weight on the controls"
    SENSOR_NOISE = "noise in the measurements"
    DECAY_RATE = "a least decay rate"


# Each remedy that is used has a strength of 2^-k times its scale, for the exponent k given here.
Exponents: TypeAlias = dict[Remedy, int]


class Scales(NamedTuple):
    """Typical sizes in a plant: a frequency, and there the gains of P11, each control and each sensor."""

    frequency: float
    gain: float
    controls: list[float]
    measurements: list[float]

    @classmethod
    def of(cls, plant: Plant) -> Scales:
        A, B1, B2, C1, C2, D11, D12, D21 = map(doubles, plant)
        moduli = np.abs(np.linalg.eigvals(A))
        moduli = moduli[moduli > 2.0**-26 * moduli.max(initial=0)]
        frequency = float(np.exp(np.log(moduli).mean())) if len(moduli) else 1.0
        # This point is off both axes, where typed poles and zeros lie.
        resolvent = np.linalg.inv(frequency * complex(0.61, 0.79) * np.eye(len(A)) - A)
        return cls(
            frequency,
            float(np.linalg.norm(D11 + C1 @ resolvent @ B1)) or 1.0,
            _column_sizes(D12 + C1 @ resolvent @ B2),
            _column_sizes((D21 + C2 @ resolvent @ B1).T),
        )


def _column_sizes(response: Array) -> list[float]:
    """A column that is zero but for rounding says nothing of its units, and gets the size of the largest."""
    sizes = np.linalg.norm(response, axis=0)
    largest = float(sizes.max()) or 1.0
    return [float(size) if size > 2.0**-40 * largest else largest for size in sizes]


def regularized(plant: Plant, scales: Scales, exponents: Exponents) -> Plant:
    """The plant with these remedies. For a decay rate, its poles are moved right by `decay_rate`."""
    if Remedy.CONTROL_WEIGHT in exponents:
        plant = _with_control_weight(plant, scales.controls, exponents[Remedy.CONTROL_WEIGHT])
    if Remedy.SENSOR_NOISE in exponents:
        plant = _with_control_weight(plant.dual, scales.measurements, exponents[Remedy.SENSOR_NOISE]).dual
    return plant._replace(A=plant.A.shifted(decay_rate(scales, exponents)))


def with_small_weights(plant: Plant, scales: Scales, exponent: int) -> Plant:
    """Weight every control and state, and add noise to every measurement and state, in either timebase."""
    for signals in (scales.controls, scales.measurements):
        plant = _with_control_weight(plant, signals, exponent)
        size = float(np.abs(doubles(plant.C1)).max(initial=0))
        plant = plant._replace(
            C1=Matrix.block([[plant.C1], [Matrix.identity(QQ, plant.order) * _strength(size, exponent)]]),
            D11=Matrix.block([[plant.D11], [Matrix.zeros(QQ, *plant.B1.shape)]]),
            D12=Matrix.block([[plant.D12], [Matrix.zeros(QQ, *plant.B2.shape)]]),
        ).dual
    return plant


def decay_rate(scales: Scales, exponents: Exponents) -> fmpq:
    if Remedy.DECAY_RATE not in exponents:
        return fmpq(0)
    return _strength(scales.frequency, exponents[Remedy.DECAY_RATE])


def _strength(scale: float, exponent: int) -> fmpq:
    return fmpq(2) ** (math.frexp(scale)[1] - exponent)


def _with_control_weight(plant: Plant, scales: list[float], exponent: int) -> Plant:
    """Add a small multiple of each control to the errors."""
    weight = Matrix.diagonal(QQ, [_strength(scale, exponent) for scale in scales])
    return plant._replace(
        C1=Matrix.block([[plant.C1], [Matrix.zeros(QQ, len(scales), plant.order)]]),
        D11=Matrix.block([[plant.D11], [Matrix.zeros(QQ, len(scales), plant.D11.shape[1])]]),
        D12=Matrix.block([[plant.D12], [weight]]),
    )


def strongest(remedies: Iterable[Remedy], is_affordable: Callable[[Exponents], bool]) -> Exponents | None:
    """Find remedies that are affordable, and none of which could be doubled. None if there are none.

    Strong remedies keep the controller's poles slow, and those of the loop away from the axis.
    """
    remedies = list(remedies)
    starts = (
        {remedy: decay if remedy is Remedy.DECAY_RATE else weight for remedy in remedies}
        for weight, decay in _STARTS
    )
    exponents = next(filter(is_affordable, starts), None)
    if exponents is None:
        return None
    # They grow in turn and by halving steps, so that the first does not use up all the room.
    step = max(exponents.values(), default=0) // 2
    while step:
        for remedy in remedies:
            stronger = exponents | {remedy: exponents[remedy] - step}
            if stronger[remedy] > 0 and is_affordable(stronger):
                exponents = stronger
        step //= 2
    return exponents
