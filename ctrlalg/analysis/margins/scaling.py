"""Propose a diagonal R that makes the peak gain of ``R G R^-1`` small. Any choice is sound.

The logarithm of that peak is convex in log R (Sezginer, Overton). It is smoothed to a p-norm of all singular
values at sample frequencies, and p is raised in steps.
"""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq
from scipy.optimize import minimize

from ctrlalg.algebra.numbers.number_text import round_down
from ctrlalg.analysis.frequency.quick_witness import EnclosedSystem
from ctrlalg.analysis.frequency.response import Response
from ctrlalg.analysis.frequency.search import Approximation
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Breakdown
from ctrlalg.systems.realization import Realization

_POWERS = (2, 32, 1024)
_GRID = 120
_LARGEST_LOG = 150.0


def guess_scaling(system: EnclosedSystem) -> list[fmpq]:
    """Return the diagonal of R, in short decimals."""
    logs = np.zeros(len(system.D.mid))
    if len(logs) > 1:
        try:
            with proof_context():
                logs = _minimize(_samples(system.rounded()))
        except (np.linalg.LinAlgError, Breakdown):
            pass
    scales = [math.exp(x) for x in logs - logs[0]]  # Only their ratios matter, so the first is 1.
    return [round_down(fmpq(*scale.as_integer_ratio()), 4) for scale in scales]


def _samples(system: Realization) -> Array:
    """Return the response at both ends of the axis, at each resonance, and on a grid."""
    if not system.order:
        return DoubleEnclosure.of(system.D).mid[None]
    approximation = Approximation(Response(system))
    points = approximation.resonances()
    if not points.min() > 0:
        raise Breakdown("a pole is too small for doubles")
    grid = np.geomspace(points.min() / 10, points.max() * 10, _GRID)
    return np.array([approximation.response(point) for point in (0.0, math.inf, *points, *grid)])


def _minimize(samples: Array) -> Array:
    """Return the logarithms of the scales that make the samples smallest."""
    logs = np.zeros(samples.shape[1])
    if not samples.any():
        return logs
    limits = [(-_LARGEST_LOG, _LARGEST_LOG)] * len(logs)
    for power in _POWERS:
        # The loose tolerance also keeps R moderate where the infimum is not attained, as in a cascade.
        options = {"maxiter": 40, "ftol": 1e-7, "gtol": 1e-5}
        found = minimize(
            _log_norm,
            logs,
            args=(samples, power),
            method="L-BFGS-B",
            jac=True,
            bounds=limits,
            options=options,
        )
        logs = found.x
    return logs if np.isfinite(logs).all() else np.zeros(len(logs))


def _log_norm(logs: Array, samples: Array, power: int) -> tuple[float, Array]:
    """Return the logarithm of the p-norm, and its gradient: that of log sigma is ``|u|^2 - |v|^2``."""
    U, values, V = np.linalg.svd(samples * np.exp(logs[:, None] - logs))
    weights = (values / values.max()) ** power
    slopes = np.abs(U) ** 2 - np.abs(V.transpose(0, 2, 1)) ** 2
    gradient = np.einsum("kij,kj->i", slopes, weights) / weights.sum()
    return math.log(values.max()) + math.log(weights.sum()) / power, gradient
