"""Whether the cost of a numeric plant is definite along its motions."""

from flint import acb

from ctrlalg.algebra.linear.inertia import Inertia, ball_inertia, inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import adjoint
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.runtime.precision import precision, rising_precision


def _sign(counts: Inertia) -> int:
    """1 for positive definite, -1 for negative definite, otherwise 0."""
    order = sum(counts)
    if counts.positive == order:
        return 1
    return -1 if counts.negative == order else 0


def cost_sign(plant: RiccatiMatrices, X: MatrixValue) -> int:
    """1 if R (discrete time: R + B'XB, invertible at a solution) is positive, -1 if negative, else 0."""
    if not plant.discrete:
        return _sign(inertia(plant.R))
    for bits in rising_precision("the inertia of R + B'XB", 128):
        B, R, balls = plant.B.balls(bits), plant.R.balls(bits), X.balls(bits)
        with precision(bits):
            counts = ball_inertia(R + adjoint(B) * balls * B, bits)
        if counts is not None:
            return _sign(counts)
    raise AssertionError("rising_precision ends by raising")


def is_proved_definite(plant: RiccatiMatrices, bits: int) -> bool:
    """Whether balls show, without a solution, that `cost_sign` is not 0. False decides nothing.

    In discrete time R + B'XB is congruent to Popov's function at almost every point of the unit circle.
    """
    if not plant.discrete:
        return bool(_sign(inertia(plant.R)))
    E = Matrix.identity(plant.field, plant.order) if plant.E is None else plant.E
    A, B, Q, R, S, E = (M.balls(bits) for M in (plant.A, plant.B, plant.Q, plant.R, plant.S, E))
    with precision(bits):
        G = (E * acb(0, 1).exp() - A).solve(B, nonstop=True)  # This point is no algebraic number.
        counts = ball_inertia(adjoint(G) * (Q * G + S) + adjoint(S) * G + R, bits)
    return counts is not None and bool(_sign(counts))
