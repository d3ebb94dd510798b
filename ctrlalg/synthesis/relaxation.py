"""A regular game that is no harder than that of a singular plant. All of it is exact.

A plant is *singular* if D12 is not injective, or P12 has a zero on the imaginary axis. Regularizing it by
small weights makes the problem harder, so that gives no lower bound. The steps here only help the controller:

1. A control that costs nothing can set the states that it drives. They become controls, by (a) and (b).
2. So do the states of the zeros on the axis, which a control can move at almost no cost if it takes its time.
3. Where the states of such zeros span no rational subspace of their own, (c) moves the zeros off the axis.

`lower_bound.py` defines a storage function, and uses this lemma.

**Lemma.** Let ``x' P x`` be a storage function of a plant for some level.

(a) Let V and L be bases of complementary subspaces, so that ``x = L r + V v``, with ``r = T x``. Take r as
    the state, and v as a further control. The least of ``x' P x`` over v is a storage function
    ``r' P_r r`` of that plant, and ``T' P_r T <= P``. For at the least point the gradient is zero along V,
    so only the motion of r enters the inequality.
(b) P is still one after leaving out a control whose effect on x and z the others can have.
(c) P is still one after replacing A by ``A - d I`` with d >= 0, which adds ``-2 d x' P x``.

The lemma holds for any V and d. Their choice only makes the bound sharp (Stoorvogel; Scherer).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly, primary_part
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.riccati.modes import Modes, located_factors
from ctrlalg.synthesis.games import Game
from ctrlalg.synthesis.plants import Plant

# A zero that stays on the axis is moved left by this many bits below its frequency.
_SHIFT_BITS = 44


class AxisZero(NamedTuple):
    """An invariant zero of P12 on the imaginary axis, and how many independent directions it has."""

    point: Algebraic
    directions: int


class Relaxation(NamedTuple):
    """What becomes of the control problem of a plant.

    Attributes
    ----------
    game : its D12 is injective, and it has no zero on the imaginary axis.
    projection : the T of the lemma, from the plant's states to those of `game`.
    deflated : the plant on the way there whose D12 is injective, and which still has the `zeros`.
    has_free_controls : whether the D12 of the plant itself is not injective.
    """

    game: Game
    projection: Matrix
    deflated: Plant
    zeros: list[AxisZero]
    has_free_controls: bool


def relax(plant: Plant) -> Relaxation:
    """Relax the control problem of a continuous-time plant."""
    has_free_controls = plant.D12.rank() < plant.D12.shape[1]
    deflated, projection = _deflate(plant)
    game = Game(deflated)
    if not game.order:
        return Relaxation(game, projection, deflated, [], has_free_controls)

    # The invariant zeros are the modes that z does not show, once the control has cancelled all it can.
    modes = Modes.hidden(game.A, game.C, None, False)
    polynomial = modes.dynamics.charpoly()
    zeros = []
    removable = Poly(polynomial.field, [1])
    shift = fmpq(0)
    for factor in located_factors(polynomial.gcd(polynomial.reflected()), False):
        points = [root for root, side in factor.roots if side == 0]
        if not points:
            continue
        nullity = polynomial.degree - modes.dynamics.evaluate(factor.polynomial).rank()
        zeros += [AxisZero(point, nullity // factor.polynomial.degree) for point in points]
        if factor.sides == {0}:
            removable *= factor.polynomial
        else:
            # No rational subspace parts these zeros from their unstable conjugates, which must stay.
            frequency = min(abs(complex(point)) for point in points)
            shift = fmpq(2) ** (math.frexp(frequency)[1] - _SHIFT_BITS)
    if not zeros:
        return Relaxation(game, projection, deflated, [], has_free_controls)

    subspace = modes.basis @ modes.dynamics.evaluate(primary_part(polynomial, removable)).nullspace()
    smaller, T = _with_states_as_controls(deflated, subspace)
    smaller, U = _deflate(smaller)
    shifted = smaller._replace(A=smaller.A.shifted(-shift))  # Lemma (c).
    return Relaxation(Game(shifted), U @ T @ projection, deflated, zeros, has_free_controls)


def singular_causes(control: Relaxation, estimation: Relaxation, discrete: bool) -> list[str]:
    """Say which assumptions of the Riccati solution fail, for a plant that was sampled if `discrete`."""
    causes = []
    for relaxation, block, side in ((control, "12", "column"), (estimation, "21", "row")):
        zeros = [complex(zero.point) for zero in relaxation.zeros]
        if relaxation.has_free_controls and discrete:
            causes.append(f"P{block} lacks full {side} rank at z = -1")
        elif relaxation.has_free_controls:
            meaning = "some control costs nothing" if block == "12" else "some measurement has no noise"
            causes.append(f"D{block} lacks full {side} rank, so {meaning} at high frequency")
        if zeros and discrete:
            angle = min(2 * math.atan(abs(zero)) for zero in zeros)
            causes.append(f"P{block} has an invariant zero on the unit circle, at the angle {angle:.4g}")
        elif zeros:
            frequency = min(map(abs, zeros))
            causes.append(f"P{block} has an invariant zero on the imaginary axis, at {frequency:.4g}j")
    return causes


def _deflate(plant: Plant) -> tuple[Plant, Matrix]:
    """Make D12 injective: states that a control drives at no cost become controls. Also return T."""
    projection = Matrix.identity(QQ, plant.order)
    while True:
        free = plant.D12.nullspace()
        if not free.shape[1]:
            return plant, projection
        plant, T = _with_states_as_controls(plant, plant.B2 @ free)
        projection = T @ projection


def _with_states_as_controls(plant: Plant, V: Matrix) -> tuple[Plant, Matrix]:
    """Apply parts (a) and (b) of the lemma to the span of V. The measurements are dropped."""
    A, B1, B2, C1, _, D11, D12, _ = plant
    T = V.T.nullspace().T
    L = T.particular_solution(Matrix.identity(QQ, T.shape[0]))
    assert L is not None  # The rows of T are independent.
    B2 = T @ Matrix.block([[B2, A @ V]])
    D12 = Matrix.block([[D12, C1 @ V]])
    _, needed = Matrix.block([[B2], [D12]]).rref()
    smaller = Plant(
        A=T @ A @ L,
        B1=T @ B1,
        B2=B2.take(columns=needed),
        C1=C1 @ L,
        C2=Matrix.zeros(QQ, 0, T.shape[0]),
        D11=D11,
        D12=D12.take(columns=needed),
        D21=Matrix.zeros(QQ, 0, B1.shape[1]),
    )
    return smaller, T
