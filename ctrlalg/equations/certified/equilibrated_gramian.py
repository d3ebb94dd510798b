"""A Gramian, scaled to a diagonal near 1 and enclosed ever more tightly, as its Cholesky factor needs it.

A column of the factor has the size of the root of its diagonal entry of W. So each entry of W must be
accurate beside its own two diagonal entries, however small these are beside the rest.
"""

from __future__ import annotations

from collections.abc import Container

import numpy as np
from flint import arb, arb_mat

from ctrlalg.algebra.linear.krylov import dependent_states
from ctrlalg.algebra.linear.patterns import Pattern
from ctrlalg.equations.certified.values import CertifiedValue
from ctrlalg.equations.certified.zeros import LinearZeros
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.numerics.enclosures.fixed_point import submatrix, to_fixed
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.interface import Array, binary_exponent, power_of_two
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Product
from ctrlalg.runtime.limits import EXACT_ORDER
from ctrlalg.runtime.precision import rising_precision

# If W_jj is below this, all of column j of the factor underflows.
_UNDERFLOW = power_of_two(-2151)
# A diagonal entry that is still lost this many bits below the norm is worth an exact test.
_SUSPICION_BITS = 300


class EquilibratedGramian:
    """The Gramian `value` of a stable equation with C = F F'. Use it inside `proof_context`.

    A complex one is made real, of twice the order, with a block ``[[a, -b], [b, a]]`` for each entry.

    Attributes
    ----------
    states : those whose column of the factor is not zero, and does not underflow. The rest are left out.
    exponents : for each of the `states`, an e with ``1 <= W_jj / 4^e < 8``.
    """

    def __init__(self, equation: LinearEquation, value: MatrixValue) -> None:
        self._equation, self._value = equation, value
        self._width = 2 if equation.is_complex else 1
        self.size = self._width * value.shape[0]
        self._enclosure = self._first_enclosure()
        self._zeros = LinearZeros(equation)().repeat(self._width, axis=0).repeat(self._width, axis=1)
        self._dependent: list[int] | None = None
        self._has_underflow = False
        diagonal = self._find_diagonal()
        self.states = np.array(list(diagonal), dtype=np.int64)
        exponents = [(binary_exponent(entry.lower()) - 1) // 2 for entry in diagonal.values()]
        self.exponents = np.array(exponents, dtype=np.int64)

    def _first_enclosure(self) -> ScaledEnclosure:
        if isinstance(self._value, CertifiedValue) and self._width == 1:
            return self._value.enclosure()
        return self._from_balls(None)

    def _from_balls(self, radius: arb | None) -> ScaledEnclosure:
        for bits in rising_precision("the Cholesky factor of a Gramian", 192):
            balls = self._value.balls(bits)
            reached = max(z.rad() for z in balls.entries())
            if reached.is_finite() and (radius is None or reached <= radius):
                break
        rows = balls.real.tolist()
        if self._width == 2:
            rows = []
            for row in balls.tolist():
                rows.append([part for z in row for part in (z.real, z.imag.neg(exact=True))])
                rows.append([part for z in row for part in (z.imag, z.real)])
        exponents = np.zeros((self.size, self.size), dtype=np.int64)
        return ScaledEnclosure(ArbEnclosure(arb_mat(rows).mid()), reached, exponents, hermitian=True)

    def _narrow(self, radius: arb) -> None:
        """Shrink the enclosure to about this radius."""
        if self._enclosure.radius <= radius:
            return
        if isinstance(self._value, CertifiedValue) and self._width == 1:
            self._enclosure = self._value.narrow(radius)
        else:
            self._enclosure = self._from_balls(radius)

    def _find_diagonal(self) -> dict[int, arb]:
        """Return the diagonal entries of the `states`, each within a factor of 2.

        An entry is `lost` while its ball is wider than that. It is either tiny, which a narrower enclosure
        shows, or exactly zero, which only exact arithmetic does.
        """
        while True:
            W = self._enclosure
            states = np.flatnonzero(~self._zeros.diagonal())
            balls = dict(zip(states.tolist(), W.part_balls(states, states)))
            kept = {j: x for j, x in balls.items() if not x.abs_upper() < _UNDERFLOW}
            lost = [j for j, x in kept.items() if not x.upper() < 2 * x.lower()]
            depth = binary_exponent(W.mid.norm() + W.radius) - binary_exponent(W.radius)
            is_suspect = len(kept) < len(balls) or (lost and depth > _SUSPICION_BITS)
            if is_suspect and self._dependent is None:
                self.find_dependent_states()
            elif lost:
                underflow = _UNDERFLOW * power_of_two(-4 - W.exponents[lost, lost].max())
                self._narrow(max(W.radius * power_of_two(-max(128, depth)), underflow).upper())
            else:
                self._has_underflow = len(kept) < len(balls)
                return kept

    def find_dependent_states(self) -> bool:
        """Find the states whose rows of W depend on earlier ones, and return whether there are any.

        W has the range of [F, AF, A^2 F, ...], which is computed exactly. Later calls return False.
        """
        if self._dependent is not None:
            return False
        self._dependent = []
        A, C = self._equation.A, self._equation.C
        assert isinstance(C, Product)
        if A.shape[0] <= EXACT_ORDER.value:
            dependent, unreached = dependent_states(A.exact, C.parts[0].exact)
            self._dependent = self._rows_of(dependent)
            rows = self._rows_of(unreached)
            self._zeros[rows] = self._zeros[:, rows] = True
        return bool(self._dependent)

    def _rows_of(self, states: Container[int]) -> list[int]:
        """Return the rows that belong to these states of the plant: two each, if it is complex."""
        return [row for row in range(self.size) if row // self._width in states]

    @property
    def pivots(self) -> list[int]:
        """The places in `states` of those that are not known to depend on earlier ones."""
        # A state that depends on one that underflows does not depend on the others.
        dependent = [] if self._has_underflow else self._dependent or []
        return [k for k, state in enumerate(self.states.tolist()) if state not in dependent]

    @property
    def support(self) -> Pattern:
        """Where the Gramian of the `states` may be nonzero."""
        return ~self._zeros[np.ix_(self.states, self.states)]

    def refine(self, bits: int) -> tuple[Array, arb]:
        """Narrow the enclosure until each entry has about `bits` bits of its two diagonal entries.

        Return the exponents that scale the enclosure's midpoint to a diagonal near 1, and its radius then.
        """
        shifts = self._enclosure.exponents[np.ix_(self.states, self.states)]
        shifts = shifts - self.exponents[:, None] - self.exponents
        largest = power_of_two(shifts.max())
        self._narrow((power_of_two(-bits) / largest).upper())
        return shifts, self._enclosure.radius * largest

    def balls(self, bits: int) -> list[list[arb]]:
        """Return the upper triangle of the Gramian of the `states`, to about `bits` bits of its diagonal."""
        self.refine(bits)
        rows, columns = np.nonzero(np.triu(self.support))
        table = np.full(self.support.shape, arb(0))
        table[rows, columns] = self._enclosure.part_balls(self.states[rows], self.states[columns])
        return list(table.tolist())

    def in_fixed_point(self, bits: int, rows: int | None = None) -> tuple[Array, arb]:
        """Return the scaled Gramian of the `states`, or its first `rows`, and the error of each entry."""
        shifts, radius = self.refine(bits)
        block = submatrix(self._enclosure.mid, self.states[:rows], self.states)
        return to_fixed(block, shifts[:rows], bits), (radius + power_of_two(-bits)).upper()
