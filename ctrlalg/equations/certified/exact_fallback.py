"""The exact solvers, which are imported only when they are needed."""

from __future__ import annotations

from typing import Any

from ctrlalg.equations.results.solution import value_of
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.caching import cached_property


class ExactFallback:
    """The exact solution of an equation, computed on first use."""

    def __init__(self, equation: LinearEquation | RiccatiEquation) -> None:
        self.equation = equation

    @cached_property
    def solution(self) -> Any:
        if isinstance(self.equation, LinearEquation):
            from ctrlalg.equations.linear import solve as linear

            return linear.solve_exact(self.equation)
        from ctrlalg.equations.riccati import solve as riccati

        return riccati.solve_exact(self.equation)

    def value(self, index: int) -> MatrixValue:
        """Return X for 0, and the gain for 1."""
        return value_of(self.solution.gain if index else self.solution)
