"""The choice among the iterations for a right solvent of a matrix polynomial."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ctrlalg.equations.iterations.arguments import AIMED_ADVICE, METHODS
from ctrlalg.equations.iterations.bernoulli import bernoulli, traub
from ctrlalg.equations.iterations.characteristic import characteristic
from ctrlalg.equations.iterations.driver import Run, Stopping, run, run_each
from ctrlalg.equations.iterations.fixed_point import inverse_arrangement, linear_arrangement
from ctrlalg.equations.iterations.newton import aimed_newton, default_starts, newton
from ctrlalg.equations.iterations.polynomial import relative_residual, root_scale
from ctrlalg.numerics.enclosures.interface import Array


@dataclass(frozen=True, kw_only=True)
class PolynomialIteration:
    """The options of `iterate_solvent`, as they were read.

    Attributes
    ----------
    start : the user's X0, or None for the method's own.
    read_characteristic : reads X0 as a characteristic polynomial, for the method of that name.
    """

    coefficients: list[Array]
    method: str
    start: Array | None
    which: str | None
    line_search: bool
    switch: int | None
    read_characteristic: Callable[[], Array]

    @property
    def _is_aimed(self) -> bool:
        """Whether Newton's method starts from the Schur vectors of the wanted eigenvalues."""
        return self.method == "newton" and self.which is not None

    @property
    def advice(self) -> str:
        """What the user can try after a failure."""
        return AIMED_ADVICE if self._is_aimed else METHODS[self.method].advice

    def runs(self, stopping: Stopping) -> Iterator[Run]:
        """One run that converged; for Newton's method without a start, one for each start that does."""
        residual = partial(relative_residual, self.coefficients)
        if self.method == "newton" and self.start is None and not self._is_aimed:
            attempts = map(self._iterates, default_starts(self.coefficients))
            return run_each(attempts, residual, stopping)
        start = self.start
        if start is None:
            start = root_scale(self.coefficients) * np.eye(len(self.coefficients[0]))
        return iter([run(self._iterates(start), residual, stopping)])

    def _iterates(self, X: Array) -> Iterator[Array]:
        """The method's iterates, from X if it starts from a matrix."""
        coefficients = self.coefficients
        if self._is_aimed:
            return aimed_newton(coefficients, self.which == "dominant", self.line_search)
        if self.method == "newton":
            return newton(coefficients, X, self.line_search)
        if self.method == "fixed-point" and self.which == "dominant":
            return inverse_arrangement(coefficients, X)
        if self.method == "fixed-point":  # The minimal solvent is the one nearest to zero.
            return linear_arrangement(coefficients, 0 * X if self.start is None else X)
        if self.method == "characteristic":
            return characteristic(coefficients, self.read_characteristic())
        dominant = self.which != "minimal"
        if self.method == "bernoulli":
            return bernoulli(coefficients, dominant)
        return traub(coefficients, dominant, self.switch)
