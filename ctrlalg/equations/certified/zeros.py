"""The entries of a solution that are zero because of the zeros in the data.

In the graph of a matrix A, state j leads to state i if A_ij is not zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ctrlalg.algebra.linear.patterns import Pattern, paths, pattern_of, product
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Adjoint, Block, Floats, HermitianPart, Operand, Product
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.caching import cached_property


def support(operand: Operand) -> Pattern:
    """Return where the matrix may be nonzero, without evaluating it."""
    if isinstance(operand, Floats):
        return np.asarray(operand.array != 0)
    if isinstance(operand, Adjoint):
        return support(operand.parts[0]).T
    if isinstance(operand, HermitianPart):
        M = support(operand.parts[0])
        return M | M.T
    if isinstance(operand, Product):
        return product(*map(support, operand.parts))
    if isinstance(operand, Block):
        return np.block([[support(part) for part in row] for row in operand.rows])
    return pattern_of(operand.exact)


class LinearZeros:
    """The zeros of the solution of ``L(X) + C = 0``, where L has been proved invertible.

    If a pattern holds C, and L maps the matrices of that pattern to themselves, then it maps them
    onto themselves. So the pattern holds X.
    """

    def __init__(self, equation: LinearEquation) -> None:
        self._equation = equation

    def __call__(self) -> Pattern:
        return self._zeros

    @cached_property
    def _zeros(self) -> Pattern:
        equation = self._equation
        X, left = support(equation.C), support(equation.A)
        if X.all():
            return ~X
        # In a Stein equation with a diagonal E, both sides of X take each step along their graphs together.
        in_step = equation.discrete
        if equation.E is not None:
            E = support(equation.E)
            if (E & ~np.eye(len(E), dtype=bool)).any():
                left, in_step = left | E, False
        if equation.B is None:
            right = left.T
        else:
            right = support(equation.B).T if equation.discrete else support(equation.B)
        if in_step:
            return ~_sum_of_powers(left, X, right)
        left_paths = paths(left)
        right_paths = left_paths.T if equation.B is None else paths(right)
        return ~product(left_paths, X, right_paths)


def _sum_of_powers(A: Pattern, C: Pattern, B: Pattern) -> Pattern:
    """Return the pattern of the sum of all ``A^k C B^k``, doubling the number of terms at each step."""
    # If the next 2^t terms add nothing to the first 2^t, then no later term does.
    while not C.all():
        longer = C | product(A, C, B)
        if np.array_equal(longer, C):
            break
        A, B, C = product(A, A), product(B, B), longer
    return C


class RiccatiZeros(NamedTuple):
    """Where X and K are exactly zero."""

    solution: Pattern
    gain: Pattern


class RiccatiGraph:
    """The patterns of the data of a Riccati equation."""

    def __init__(self, equation: RiccatiEquation) -> None:
        self.discrete = equation.discrete
        self.A, self.B, self.Q, self.R = map(support, (equation.A, equation.B, equation.Q, equation.R))
        self.S = np.zeros_like(self.B) if equation.S is None else support(equation.S)
        self.E = None if equation.E is None else support(equation.E)
        self.dynamics = self.A if self.E is None else self.A | self.E
        self._known: dict[bytes, RiccatiZeros] = {}

    @cached_property
    def unseen(self) -> Pattern:
        """The states that have no weight in Q or S, and lead to none that has."""
        weighted = np.asarray(self.Q.any(axis=0) | self.S.any(axis=1))
        return self.closed_part(~weighted)

    def closed_part(self, states: Pattern) -> Pattern:
        """Return those of the `states` that lead only to each other."""
        if not states.any():
            return states
        return np.asarray(~paths(self.dynamics)[~states].any(axis=0))

    def _evaluate(self, X: Pattern) -> tuple[Pattern, Pattern]:
        """Put a pattern of X into the equation. Return that of the gain, and one that must hold X too.

        The second is new only in discrete time without E, where the equation has the form X = f(X).
        """
        BX = product(self.B.T, X)
        if not self.discrete:
            coupling = BX if self.E is None else product(BX, self.E)
            return product(paths(self.R), coupling | self.S.T), X
        coupling = product(BX, self.A) | self.S.T
        K = product(paths(self.R | product(BX, self.B)), coupling)
        if self.E is not None:
            return K, X
        return K, self.Q | product(self.A.T, X, self.A) | product(coupling.T, K)

    def zeros(self, ignored: Pattern) -> RiccatiZeros:
        """Return the zeros of the stabilizing (or anti-stabilizing) solution X and of its gain K.

        `ignored` are a `closed_part` of the `unseen` states, whose modes the caller proves to be on the
        side of the closed loop. Their columns of X solve a homogeneous Sylvester equation between that
        loop and those modes, which is regular. So they are zero.

        The rest of X solves the equation of the other states. Changing the sign of all states and inputs
        in one component of its graph does not change that equation. Its solution is unique, so it is
        zero between components.
        """
        key = ignored.tobytes()
        if key not in self._known:
            X, K = self._patterns(ignored)
            self._known[key] = RiccatiZeros(solution=~X, gain=~K)
        return self._known[key]

    def _patterns(self, ignored: Pattern) -> tuple[Pattern, Pattern]:
        """Return where X and K may be nonzero. `links` is the graph of the states and then the inputs."""
        size, width = self.B.shape
        links = np.zeros((size + width, size + width), dtype=bool)
        links[:size, :size] = self.dynamics | self.Q
        links[:size, size:] = self.B | self.S
        links[size:, size:] = self.R
        links |= links.T
        X = _components(links, ~ignored)[:size, :size]
        reached = paths(self.dynamics)
        is_driven = reached[:, self.B.any(axis=1)].any(axis=1)
        uncontrolled = ~(is_driven | ignored)
        if uncontrolled.any():
            # The states that inputs reach have an equation of their own, with its own components. The
            # rows of X for one of these and the columns for the other states solve a regular Sylvester
            # equation, whose constant term is zero except where the data link the two.
            parts = _components(links, ~(ignored | uncontrolled))
            linked = product(parts, links)[:size, :size] & uncontrolled
            driven = product(linked, reached) & uncontrolled
            X &= parts[:size, :size] | driven | driven.T | np.outer(uncontrolled, uncontrolled)
        # The equation holds for the true X and K, so its right-hand side may show more zeros.
        while True:
            K, right_side = self._evaluate(X)
            if not (X & ~right_side).any():
                return X, K
            X = X & right_side


def _components(links: Pattern, states: Pattern) -> Pattern:
    """Return which of these `states`, and of the inputs after them, are connected among themselves."""
    kept = np.ones(len(links), dtype=bool)
    kept[: len(states)] = states
    pairs = np.outer(kept, kept)
    return paths(links & pairs) & pairs
