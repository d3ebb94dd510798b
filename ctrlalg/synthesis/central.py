"""The central controller of Glover and Doyle, for any D11 and without normalizing D12 and D21.

The formulas are those of Zhou, Doyle and Glover, *Robust and Optimal Control*, chapter 17.
"""

from __future__ import annotations

from typing import NamedTuple

from ctrlalg.numerics.approximate.multiprecision import Floating
from ctrlalg.synthesis.arithmetic import identity, inverse, long
from ctrlalg.synthesis.games import Values
from ctrlalg.synthesis.plants import Plant


class Controller(NamedTuple):
    """A controller in long floating-point numbers, for a plant without D22."""

    A: Floating
    B: Floating
    C: Floating
    D: Floating


class _Strategies(NamedTuple):
    """The state feedbacks of the worst disturbance and of the best control."""

    disturbance: Floating
    control: Floating


def central_controller(plant: Plant, level: float, values: Values) -> Controller:
    """The controller at a level where the two Riccati equations have these solutions."""
    A, B1, B2, _, C2, D11, D12, D21 = map(long, plant)
    X, Y = map(long, values)
    F1, F2 = _strategies(plant, level, X)
    L1, L2 = (M.T for M in _strategies(plant.dual, level, Y))

    # The feedthrough is the central solution of Parrott's problem, |D11 + D12 D D21| < level.
    D21_inverse = D21.T @ inverse(D21 @ D21.T)
    unmeasured = D11 - D11 @ D21_inverse @ D21
    weight = D12.T @ inverse(identity(len(D11)) * level * level - unmeasured @ unmeasured.T)
    D = -inverse(weight @ D12) @ weight @ D11 @ D21_inverse

    square = identity(len(A)) * level * level
    Z = inverse(square - Y @ X) @ square
    expected = C2 + D21 @ F1  # The measurement under the worst disturbance.
    B = Z @ ((B2 + L1 @ D12) @ D - L2)
    return Controller(A + B1 @ F1 + B2 @ F2 - B @ expected, B, F2 - D @ expected, D)


def _strategies(plant: Plant, level: float, X: Floating) -> _Strategies:
    """Solve for the saddle point of the game, by eliminating the control first."""
    _, B1, B2, C1, _, D11, D12, _ = map(long, plant)
    weight_inverse = inverse(D12.T @ D12)
    from_states = -weight_inverse @ (B2.T @ X + D12.T @ C1)
    from_disturbances = -weight_inverse @ D12.T @ D11
    curvature = identity(len(D11.T)) * level * level - D11.T @ (D11 + D12 @ from_disturbances)
    disturbance = inverse(curvature) @ (B1.T @ X + D11.T @ (C1 + D12 @ from_states))
    return _Strategies(disturbance, from_states + from_disturbances @ disturbance)
