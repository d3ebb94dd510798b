"""Smaller equations with the same solution: without costless modes, and one for each subsystem."""

from __future__ import annotations

from typing import NamedTuple

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.riccati.pencil import RiccatiMatrices


class Subproblem(NamedTuple):
    """A smaller equation, and how its solution Y and gain L enter those of the whole.

    They add ``states' Y states`` to X, and ``inputs L feedback`` to K.
    """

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
    A = C @ plant.A.take(columns=kept)
    E = None if plant.E is None else C @ plant.E.take(columns=kept)
    Q, S = plant.Q.take(kept, kept), plant.S.take(kept)
    smaller = RiccatiMatrices(plant.discrete, A, C @ plant.B, Q, plant.R, S, E).simplified()
    part = Subproblem(smaller, C.simplified(), Matrix.identity(QQ, plant.R.shape[0]), D.simplified())
    return part, None if F is None else F - F.take(columns=kept) @ D


def subsystems(plant: RiccatiMatrices) -> list[Subproblem]:
    """The groups of states and inputs that no entry of the data connects."""
    n, m = plant.B.shape
    # Union-find on the states 0 to n - 1, followed by the inputs. The least member leads its group.
    parent = list(range(n + m))

    def find(i: int) -> int:
        while parent[i] != i:
            parent[i] = parent[parent[i]]
            i = parent[i]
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
        if M is None:
            continue
        for i, row in enumerate(M.rows()):
            for j in (j for j, x in enumerate(row) if x):
                low, high = sorted((find(top + i), find(left + j)))
                parent[high] = low
    # Inputs that act on nothing still decide whether R + B'XB is invertible, so they join the first group.
    leaders = [find(i) for i in range(n + m)]
    leaders = [leader if leader < n else 0 for leader in leaders]
    found = []
    for leader in sorted(set(leaders)):
        states = [i for i in range(n) if leaders[i] == leader]
        inputs = [j for j in range(m) if leaders[n + j] == leader]
        found.append(_subsystem(plant, states, inputs))
    return found


def _subsystem(plant: RiccatiMatrices, states: list[int], inputs: list[int]) -> Subproblem:
    n, m = plant.B.shape
    field = plant.field
    A, Q = plant.A.take(states, states), plant.Q.take(states, states)
    E = None if plant.E is None else plant.E.take(states, states)
    if inputs:
        B, R, S = plant.B.take(states, inputs), plant.R.take(inputs, inputs), plant.S.take(states, inputs)
        spread = _rows_of_identity(inputs, m).T
    else:  # An equation needs an input, so these states get one that does nothing.
        B = S = Matrix.zeros(field, len(states), 1)
        R, spread = Matrix.identity(field, 1), Matrix.zeros(QQ, m, 1)
    C = _rows_of_identity(states, n)
    return Subproblem(RiccatiMatrices(plant.discrete, A, B, Q, R, S, E).simplified(), C, spread, C)


def _rows_of_identity(rows: list[int], n: int) -> Matrix:
    return Matrix.from_entries(QQ, len(rows), n, (int(i == j) for i in rows for j in range(n)))
