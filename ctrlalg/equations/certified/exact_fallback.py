"""The exact solvers, which are imported only when they are needed."""

from __future__ import annotations

from ctrlalg.equations.certified.refinement import GAIN
from ctrlalg.equations.results.riccati import RiccatiSolution
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.caching import cached_property


class ExactFallback:
    """The exact solution of an equation, computed on first use."""

    def __init__(self, equation: LinearEquation | RiccatiEquation) -> None:
        self.equation = equation

    @cached_property
    def solution(self) -> Solution:
        if isinstance(self.equation, RiccatiEquation):
            return self.riccati_solution
        from ctrlalg.equations.linear.solve import solve_exact

        return solve_exact(self.equation)

    @cached_property
    def riccati_solution(self) -> RiccatiSolution:
        if not isinstance(self.equation, RiccatiEquation):
            raise TypeError("only a Riccati equation has a gain and a closed loop")
        from ctrlalg.equations.riccati.solve import solve_exact

        return solve_exact(self.equation)

    def value(self, index: int) -> MatrixValue:
        """Return matrix number `index`, which is SOLUTION or GAIN."""
        return value_of(self.riccati_solution.gain if index == GAIN else self.solution)
