"""H2 synthesis: a regulator and an estimator from two certified Riccati equations.

The formulas are those of Zhou, Doyle and Glover, *Robust and Optimal Control*, chapters 14 and 21. The loop
of the rounded controller is proved stable, with the plant as it was given.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.frequency.h2 import h2_norm
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.errors import NoStabilizingSolutionError, UndecidedError
from ctrlalg.numerics.approximate.multiprecision import Floating
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track
from ctrlalg.synthesis.arithmetic import LONG_BITS, exact_system, inverse, long
from ctrlalg.synthesis.bilinear import Image
from ctrlalg.synthesis.games import stabilizing_solution
from ctrlalg.synthesis.plants import Plant, Problem, check_feasible, static
from ctrlalg.synthesis.regularization import Scales, with_small_weights
from ctrlalg.synthesis.relaxation import relax, singular_causes
from ctrlalg.synthesis.rounding import roundings, stable_loop
from ctrlalg.systems.connections import feedback, parallel
from ctrlalg.systems.realization import Realization

# A singular problem gets weights of 2^-k for these k, until the cost stalls or all but vanishes.
_EXPONENTS = range(4, 65, 4)
_STALLED = 1e-3
_VANISHED = 1e-6
# With widely spread scales the cost may rest on a plateau, and then fall again.
_PLATEAU_BITS = 16
_SOLUTION_BITS = 128
_MOST_SOLVER_BITS = 1024


class H2Design(NamedTuple):
    """A float64 `controller` whose `loop` is stable. If there are `causes`, the plant was regularized."""

    controller: Realization
    loop: Realization
    causes: list[str]


def synthesize_h2(problem: Problem) -> H2Design:
    """The optimal controller; for a singular problem, one near the infimum."""
    check_feasible(problem)
    discrete = problem.system.discrete
    gain = Matrix.zeros(QQ, *problem.D22.T.shape) if discrete else _cancelling_feedthrough(problem)
    plant = problem.plant.with_static_feedback(gain)
    with proof_context(), precision(LONG_BITS):
        image = Image.of(plant).plant if discrete else plant
        causes = singular_causes(relax(image), relax(image.dual), discrete)
        try:
            if causes:
                design = _regularized_design(problem, plant, gain, Scales.of(image))
            else:
                design = _design(problem, plant, gain)
        except NoStabilizingSolutionError:
            raise  # It is a LinAlgError too.
        except (Breakdown, np.linalg.LinAlgError):
            design = None
    if design is None:
        raise UndecidedError(
            "the plant can be stabilized, but no H2 controller was found that still does so in float64; "
            "rescale the plant, or weight and excite the modes that are nearest to the stability boundary"
        )
    return design._replace(causes=causes)


def _infinite_cost(reason: str) -> NoStabilizingSolutionError:
    return NoStabilizingSolutionError(
        f"the H2 cost is infinite: white noise in w goes straight to z through D11, {reason}. Make the "
        "weights on that path strictly proper, so that D11 = 0, or use hinfsyn",
        cause="infinite cost",
    )


def _cancelling_feedthrough(problem: Problem) -> Matrix:
    """The D with ``D11 + D12 D D21 = 0``, without which a continuous-time loop has no finite cost."""
    plant = problem.plant
    left = plant.D12.particular_solution(-plant.D11)
    transposed = None if left is None else plant.D21.T.particular_solution(left.T)
    if transposed is None:
        raise _infinite_cost("and no feedthrough of the controller cancels it")
    if not (problem.D22 @ transposed.T).shifted(1).det():
        raise _infinite_cost("and with this D22 the controller would need an infinite gain to cancel it")
    return transposed.T


def _regularized_design(problem: Problem, plant: Plant, gain: Matrix, scales: Scales) -> H2Design | None:
    """The most regular design whose cost is near the least that is found."""
    best, best_cost, best_exponent, first_cost = None, math.inf, 0, None
    for exponent in track(_EXPONENTS, len(_EXPONENTS), "regularizations"):
        if best is not None and exponent > best_exponent + _PLATEAU_BITS:
            break
        design = _design(problem, with_small_weights(plant, scales, exponent), gain)
        if design is None:
            continue
        cost = h2_norm(design.loop)
        if cost < best_cost * (1 - _STALLED):
            best, best_cost, best_exponent = design, cost, exponent
        first_cost = first_cost or cost
        if cost <= _VANISHED * first_cost:
            break
    return best


def _design(problem: Problem, plant: Plant, gain: Matrix) -> H2Design | None:
    """Design for a regular `plant`, around which the static `gain` is closed already."""
    optimal = _optimal_controller(plant, problem.system.discrete)
    if optimal is None:
        return None
    try:
        controller = feedback(parallel(optimal, static(gain)), static(problem.D22))
    except ControlArgument:
        raise NoStabilizingSolutionError(
            "with this D22 the H2-optimal controller has an infinite gain; add a weight on the controls",
            cause="ill-posed",
        ) from None
    for rounded in roundings(replace(controller, dt=problem.system.dt)):
        if (loop := stable_loop(problem.system, rounded)) is None:
            continue
        if loop.has_feedthrough and not loop.discrete:
            raise _infinite_cost("and the feedthrough that would cancel it is not a float64 matrix")
        return H2Design(rounded, loop, [])
    return None


def _optimal_controller(plant: Plant, discrete: bool) -> Realization | None:
    X, Y = _value(plant, discrete), _value(plant.dual, discrete)
    if X is None or Y is None:
        return None
    A, B1, B2, C1, C2, D11, D12, D21 = map(long, plant)
    if discrete:
        control_inverse = inverse(D12.T @ D12 + B2.T @ X @ B2)
        innovation_inverse = inverse(D21 @ D21.T + C2 @ Y @ C2.T)
        F = -control_inverse @ (B2.T @ X @ A + D12.T @ C1)
        L = -(A @ Y @ C2.T + B1 @ D21.T) @ innovation_inverse
        # The newest measurement tells of the present state and disturbance, and is used at once.
        from_disturbances = -control_inverse @ (B2.T @ X @ B1 + D12.T @ D11)
        D = (F @ Y @ C2.T + from_disturbances @ D21.T) @ innovation_inverse
    else:
        F = -inverse(D12.T @ D12) @ (B2.T @ X + D12.T @ C1)
        L = -(Y @ C2.T + B1 @ D21.T) @ inverse(D21 @ D21.T)
        D = long(Matrix.zeros(QQ, len(F), len(C2)))
    B = B2 @ D - L
    return exact_system(A + B2 @ F - B @ C2, B, F - D @ C2, D)


def _value(plant: Plant, discrete: bool) -> Floating | None:
    """The X of the regulator that minimizes the energy of z."""
    if not plant.order:
        return long(plant.A)
    Q, R, S = plant.C1.T @ plant.C1, plant.D12.T @ plant.D12, plant.C1.T @ plant.D12
    equation = RiccatiEquation(discrete, Exact(plant.A), Exact(plant.B2), Exact(Q), Exact(R), Exact(S))
    X = stabilizing_solution(equation, _SOLUTION_BITS, _MOST_SOLVER_BITS)
    return None if X is None else Floating(X.real)
