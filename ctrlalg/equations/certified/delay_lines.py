"""Delay lines at the inputs and outputs of a discrete plant, which only add poles at 0.

The cost is a sum over all times, so a group of signals that it joins with no others may be weighed one
step earlier or later. On the unit circle that leaves the cost of every input sequence as it is. So the
equation without such a delay has the same closed-loop poles, but for those at 0.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.equations.certified.pole_structure import entry_table
from ctrlalg.equations.certified.zeros import support
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.riccati_equation import RiccatiEquation


class _Signals:
    """The states and then the inputs, with the next state ``[A B]`` and the weight ``[Q S; S' R]``."""

    def __init__(self, equation: RiccatiEquation) -> None:
        size, inputs = equation.B.shape
        cross = equation.S or Floats.zeros(size, inputs)
        A, B, Q, R, S = unify(*(M.exact for M in (equation.A, equation.B, equation.Q, equation.R, cross)))
        self.field = A.field
        self.step = entry_table(Matrix.block([[A, B]]))
        self.weight = entry_table(Matrix.block([[Q, S], [S.T, R]]))
        self.is_state = np.arange(size + inputs) < size
        self.present = np.ones(size + inputs, dtype=bool)
        # Whether signal j acts on state i, and whether the cost joins two signals. Both are false in the
        # rows and columns that are gone.
        self._acts = self.step.astype(bool)
        self._joins = self.weight.astype(bool)

    def shorten(self) -> bool:
        """Take one step off each delay line. Return whether there was one."""
        labels = connected_components(self._joins, directed=False)[1]
        effects = self._acts.sum(axis=0)  # On how many states each signal acts.
        causes = self._acts.sum(axis=1)  # How many signals act on each state.
        # Such a signal acts on one state only, and nothing else does. That state just holds it for a step.
        feeds_one = (effects == 1) & (causes[self._acts.argmax(axis=0)] == 1)
        delayed_inputs = self.present & ~self.is_state & feeds_one
        last_outputs = self.is_state & (effects == 0)
        for candidates, remove in (
            (delayed_inputs, self._advance_inputs),
            (last_outputs, self._drop_outputs),
        ):
            # Signals that the cost joins can only move in time together.
            whole = np.setdiff1d(labels[candidates], labels[~candidates])
            if len(whole):
                remove(np.flatnonzero(np.isin(labels, whole)))
                return True
        return False

    def _advance_inputs(self, inputs: Array) -> None:
        """Let the states that only hold these inputs for a step be the inputs."""
        states = self._acts[:, inputs].argmax(axis=0)
        gains = self.step[states, inputs]
        self._add_weight(states, self.weight[np.ix_(inputs, inputs)] / np.outer(gains, gains))
        self._remove(inputs, states)

    def _drop_outputs(self, states: Array) -> None:
        """Weigh, in place of states that act on nothing, the signals that they hold."""
        sources = np.flatnonzero(self._acts[states].any(axis=0))
        held = self.step[np.ix_(states, sources)]
        self._add_weight(sources, held.T @ self.weight[np.ix_(states, states)] @ held)
        self._remove(states, states)

    def _add_weight(self, signals: Array, weight: Array) -> None:
        square = np.ix_(signals, signals)
        self.weight[square] += weight
        self._joins[square] = self.weight[square].astype(bool)

    def _remove(self, signals: Array, states: Array) -> None:
        self.present[signals] = self._joins[signals] = self._joins[:, signals] = False
        self.is_state[states] = self._acts[states] = False

    def take(self, table: Array, rows: Array, columns: Array) -> Operand:
        entries = table[np.ix_(rows, columns)].ravel().tolist()
        return Exact(Matrix.from_entries(self.field, len(rows), len(columns), entries))


def without_delays(equation: RiccatiEquation) -> RiccatiEquation | None:
    """Return an equation with fewer states and the same poles other than 0, if delay lines give one."""
    if not (equation.discrete and equation.stabilizing) or equation.E is not None or equation.is_complex:
        return None
    A = support(equation.A)
    if A.any(axis=0).all() and A.any(axis=1).all():
        return None
    signals = _Signals(equation)
    while signals.is_state.any() and signals.shorten():
        pass
    states, inputs = np.flatnonzero(signals.is_state), np.flatnonzero(signals.present & ~signals.is_state)
    if not 0 < len(states) < len(A):
        return None
    take, step, weight = signals.take, signals.step, signals.weight
    return replace(
        equation,
        A=take(step, states, states),
        B=take(step, states, inputs),
        Q=take(weight, states, states),
        R=take(weight, inputs, inputs),
        S=take(weight, states, inputs),
        states=None,
    )
