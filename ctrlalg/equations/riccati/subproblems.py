"""Smaller equations with the same solution: without costless modes, and one for each subsystem."""

from __future__ import annotations

from typing import NamedTuple

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.equations.riccati.pencil import RiccatiMatrices


class Subproblem(NamedTuple):
    """A `plant` whose solution Y and gain L add states' Y states to X, and inputs L feedback to K."""

    plant: RiccatiMatrices
    states: Matrix
    inputs: Matrix
    feedback: Matrix


def quotient(plant: RiccatiMatrices, N: Matrix) -> tuple[Subproblem | None, Matrix | None]:
    """The plant modulo unweighted modes N that stay as they are, and the part of K that cancels S on N.

    XE vanishes on N, so it is enough to solve for the states that complement N. E and S are kept,
    since removing them would lengthen every entry. The part is None if N is the whole state space.
    """
    D, kept = N.T.nullspace().T.rref()
    F = plant.cross_gain
    if not kept:
        return None, F
    C = D if plant.E is None else (plant.E @ N).T.nullspace().T
    A, E = (None if M is None else C @ M.take(columns=kept) for M in (plant.A, plant.E))
    Q, S = plant.Q.take(kept, kept), plant.S.take(kept)
    smaller = RiccatiMatrices(plant.discrete, A, C @ plant.B, Q, plant.R, S, E).simplified()  # type: ignore[arg-type]
    part = Subproblem(smaller, C.simplified(), Matrix.identity(QQ, plant.R.shape[0]), D.simplified())
    return part, None if F is None else F - F.take(columns=kept) @ D


def subsystems(plant: RiccatiMatrices) -> list[Subproblem]:
    """The groups of states and inputs that no entry of the data connects."""
    n, m = plant.B.shape
    parent = list(range(n + m))

    def find(i: int) -> int:
        while parent[i] != i:
            parent[i] = i = parent[parent[i]]
        return i

    links = [
        (plant.A, 0, 0),
        (plant.Q, 0, 0),
        (plant.E, 0, 0),
        (plant.B, 0, n),
        (plant.S, 0, n),
        (plant.R, n, n),
    ]
    for M, top, left in links:
        for i, row in enumerate([] if M is None else M.rows()):
            for j in (j for j, x in enumerate(row) if x):
                low, high = sorted((find(top + i), find(left + j)))
                parent[high] = low
    # Inputs that act on nothing still decide whether R + B'XB is invertible, so they join the first group.
    leaders = [leader if (leader := find(i)) < n else 0 for i in range(n + m)]
    groups = [[i for i in range(n + m) if leaders[i] == leader] for leader in sorted(set(leaders))]
    return [_subsystem(plant, [i for i in g if i < n], [i - n for i in g if i >= n]) for g in groups]


def _subsystem(plant: RiccatiMatrices, states: list[int], inputs: list[int]) -> Subproblem:
    (n, m), field = plant.B.shape, plant.field
    A, Q, E = (None if M is None else M.take(states, states) for M in (plant.A, plant.Q, plant.E))
    if inputs:
        B, R, S = plant.B.take(states, inputs), plant.R.take(inputs, inputs), plant.S.take(states, inputs)
        spread = _rows_of_identity(inputs, m).T
    else:
        B = S = Matrix.zeros(field, len(states), 1)
        R, spread = Matrix.identity(field, 1), Matrix.zeros(QQ, m, 1)
    C = _rows_of_identity(states, n)
    return Subproblem(RiccatiMatrices(plant.discrete, A, B, Q, R, S, E).simplified(), C, spread, C)  # type: ignore[arg-type]


def _rows_of_identity(rows: list[int], n: int) -> Matrix:
    return Matrix.from_entries(QQ, len(rows), n, (int(i == j) for i in rows for j in range(n)))
