"""What the structure of a Riccati equation says of its poles, whatever the gain is.

The poles are the eigenvalues, on the wanted side of the boundary, of the pencil ::

    continuous:  [zE - A, 0, -B;  Q, zE' + A', S;  S', B', R]
    discrete:    [zE - A, 0, -B;  Q, zA' - E', S;  S', zB', R]
"""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ctrlalg.algebra.linear.krylov import unobservable_subspace
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.algebra.linear.patterns import components
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.certified.zeros import support
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.limits import EXACT_ORDER


class Part(NamedTuple):
    """States and inputs that form a Riccati equation of their own."""

    states: Array
    inputs: Array


class Graph:
    """Which states and inputs of an equation act on which."""

    def __init__(self, equation: RiccatiEquation) -> None:
        self.A, self.B, self.Q, self.R = map(support, (equation.A, equation.B, equation.Q, equation.R))
        self.S = np.zeros_like(self.B) if equation.S is None else support(equation.S)
        self.E = np.eye(len(self.A), dtype=bool) if equation.E is None else support(equation.E)
        self._dynamics = self.A | self.E

    def driven(self) -> Array:
        """The states that an input reaches. The rows of the others are the same in A and in A - BK."""
        return _closure(self._dynamics, np.asarray(self.B.any(axis=1)))

    def weighed(self, among: Array) -> Array:
        """Those of the states `among` that reach the cost of the equation that has only these states."""
        direct = self.Q[:, among].any(axis=1) | self.S.any(axis=1)
        return _closure(self._dynamics.T & among[:, None], direct & among)

    def open_loop_blocks(self, among: Array) -> list[Array]:
        """The diagonal blocks of the finest block triangular form of (A, E) on these states."""
        states = np.flatnonzero(among)
        return [states[group] for group in _components(self._dynamics[np.ix_(states, states)], "strong")]

    def parts(self, among: Array) -> list[Part]:
        """Split the equation on these states where neither the dynamics nor the cost join them."""
        states = np.flatnonzero(among)
        links = (self.B | self.S)[states]
        joined = np.block([[(self._dynamics | self.Q)[np.ix_(states, states)], links], [links.T, self.R]])
        size = len(states)
        groups = [group for group in _components(joined, "weak") if group[0] < size]
        return [Part(states[group[group < size]], group[group >= size] - size) for group in groups]

    def poles_at_zero(self, part: Part) -> int:
        """A number of poles that a stabilizing discrete loop is proved to have at 0, as delays give.

        Each term of the pencil's determinant takes one entry from each row and column. If all terms that
        are not zero take k or more entries that are multiples of z, then z^k divides the determinant.
        """
        states, inputs = part
        A, E, Q = (M[np.ix_(states, states)] for M in (self.A, self.E, self.Q))
        B, S = (M[np.ix_(states, inputs)] for M in (self.B, self.S))
        R = self.R[np.ix_(inputs, inputs)]
        constant = np.block([[A, np.zeros_like(A), B], [Q, E.T, S], [S.T, np.zeros_like(B.T), R]])
        linear = np.zeros_like(constant)
        size = len(states)
        linear[:size, :size] = E
        linear[size:, size : 2 * size] = np.vstack([A.T, B.T])
        # The lowest power of z in each entry. The least sum over all permutations is an assignment problem.
        orders = np.select([constant, linear], [0.0, 1.0], np.inf)
        return int(orders[linear_sum_assignment(orders)].sum())


def _closure(edges: Array, start: Array) -> Array:
    """Return what is reached from `start`, where ``edges[i, j]`` leads from j to i."""
    reached, fresh = start.copy(), start
    while fresh.any():
        fresh = edges[:, fresh].any(axis=1) & ~reached
        reached |= fresh
    return reached


def _components(edges: Array, connection: str) -> list[Array]:
    return [np.array(group) for group in components(edges, connection)] if len(edges) else []


def entry_table(M: Matrix) -> Array:
    """Return the exact entries as an array, from which blocks are cheap to take."""
    return np.fromiter(M.entries(), dtype=object).reshape(M.shape)


def distinct_parts(equation: RiccatiEquation, parts: list[Part]) -> list[tuple[Part, int]]:
    """Group the parts that have the same data, and so the same poles. Return one of each, and a count."""
    if len(parts) < 2 or equation.A.shape[0] > EXACT_ORDER.value:
        return [(part, 1) for part in parts]
    squares = [entry_table(M.exact) for M in (equation.A, equation.E, equation.Q) if M is not None]
    links = [entry_table(M.exact) for M in (equation.B, equation.S) if M is not None]
    R = entry_table(equation.R.exact)
    twins = defaultdict(list)
    for states, inputs in parts:
        blocks = [M[np.ix_(states, states)] for M in squares] + [M[np.ix_(states, inputs)] for M in links]
        blocks.append(R[np.ix_(inputs, inputs)])
        twins[tuple(tuple(block.flat) for block in blocks)].append(Part(states, inputs))
    return [(same[0], len(same)) for same in twins.values()]


def plant_poles(equation: RiccatiEquation, states: Array) -> Counter[Algebraic]:
    """Return the eigenvalues of a diagonal block of (A, E), on whichever side they lie."""
    indices = states.tolist()
    A = equation.A.exact.take(indices, indices)
    if equation.E is not None:
        E, A = unify(equation.E.exact.take(indices, indices), A)
        A = E.solve(A)
    return Counter(dict(A.charpoly().roots()))


def hidden_poles(equation: RiccatiEquation, part: Part) -> Counter[Algebraic]:
    """Return the modes that no input moves, or that the cost does not see, mirrored to the wanted side.

    Each mode and its mirror image are eigenvalues of the pencil, at least as often as counted here.
    """
    states, inputs = part.states.tolist(), part.inputs.tolist()
    A, Q = (M.exact.take(states, states) for M in (equation.A, equation.Q))
    E = Matrix.identity(A.field, len(states)) if equation.E is None else equation.E.exact.take(states, states)
    B = equation.B.exact.take(states, inputs)
    cost = Q if equation.S is None else Matrix.block([[Q], [equation.S.exact.take(states, inputs).H]])
    side = Algebraic.modulus_sign if equation.discrete else Algebraic.real_sign
    wanted = -1 if equation.stabilizing else 1
    uncontrollable = _unobserved_modes(A.T, B.T, E.T)
    unweighted = _unobserved_modes(A, cost, E)
    poles: Counter[Algebraic] = Counter()
    for mode, count in (uncontrollable | unweighted).items():
        if side(mode) == wanted:
            poles |= {mode: count}
        elif mode:
            mirrored = mode.conjugate().inverse() if equation.discrete else -mode.conjugate()
            poles |= {mirrored: count}
    return poles


def _unobserved_modes(A: Matrix, C: Matrix, E: Matrix) -> Counter[Algebraic]:
    A, C, E = unify(A, C, E)
    N = unobservable_subspace(A, C, E)
    if not N.shape[1]:
        return Counter()
    restricted = (E @ N).particular_solution(A @ N)  # What E^-1 A does on that subspace.
    if restricted is None:
        return Counter()
    return Counter(dict(restricted.charpoly().roots()))
