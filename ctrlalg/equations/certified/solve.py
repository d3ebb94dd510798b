"""The certified method: doubles, then rising precision, then exact arithmetic."""

from __future__ import annotations

from ctrlalg.equations.certified.closed_loop import CertifiedLoop
from ctrlalg.equations.certified.exact_fallback import ExactFallback
from ctrlalg.equations.certified.linear import BalancedLinear, LinearRefinement
from ctrlalg.equations.certified.precision_ceiling import linear_ceiling, riccati_ceiling
from ctrlalg.equations.certified.refinement import SOLUTION
from ctrlalg.equations.certified.riccati import BalancedRiccati
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, RisingPrecision, proof_context
from ctrlalg.equations.certified.stabilizing_gain import gain_stabilizes
from ctrlalg.equations.certified.values import CertifiedValue
from ctrlalg.equations.results.riccati import RiccatiSolution, loop_of
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.limits import EXACT_ORDER, MULTIPRECISION_ORDER

__all__ = ["gain_stabilizes", "is_proved_off_boundary", "is_proved_stable", "solve_linear", "solve_riccati"]

_SINGULAR = "the equation is singular, or nearly so"
_UNSOLVABLE = "the wanted solution does not exist, or is very ill-conditioned"


class _LinearValue(CertifiedValue):
    """The solution of a linear equation, and whether its proof also showed (A, E) stable."""

    def __init__(self, enclosures: RisingPrecision[LinearRefinement], exactly: ExactFallback) -> None:
        super().__init__(enclosures, SOLUTION, exactly)
        self.stable: bool = enclosures.proved.stable


def solve_linear(equation: LinearEquation) -> Solution:
    """Solve a Lyapunov, Stein or Sylvester equation, or raise `SingularEquationError`."""
    exactly = ExactFallback(equation)
    if equation.is_symbolic:
        return exactly.solution
    with proof_context():
        balanced = BalancedLinear(equation)
        enclosures = RisingPrecision(balanced)
        proved = enclosures.prove(DOUBLE_BITS)
        if not proved:
            MULTIPRECISION_ORDER.check(balanced.size, _SINGULAR)
            proved = enclosures.prove(linear_ceiling(equation))
        if proved:
            return Solution(_LinearValue(enclosures, exactly), equation.readings)
    EXACT_ORDER.check(balanced.size, _SINGULAR)
    return exactly.solution


def is_proved_stable(solution: Solution) -> bool:
    """Whether solving this Lyapunov or Stein equation proved (A, E) stable. False decides nothing."""
    value = value_of(solution)
    return isinstance(value, _LinearValue) and value.stable


def is_proved_off_boundary(solution: RiccatiSolution) -> bool:
    """Whether solving this Riccati equation proved that no pole is marginal. False decides nothing."""
    return isinstance(loop_of(solution), CertifiedLoop)


def solve_riccati(equation: RiccatiEquation) -> RiccatiSolution:
    """Return the stabilizing (or anti-stabilizing, or marginal) solution, or say why there is none."""
    exactly = ExactFallback(equation)
    if equation.is_symbolic:
        return exactly.riccati_solution
    with proof_context():
        balanced = BalancedRiccati(equation)
        enclosures = RisingPrecision(balanced)
        proved = enclosures.prove(DOUBLE_BITS)
    if not proved:
        from ctrlalg.equations.riccati.solve import solve_by_structure

        if (solution := solve_by_structure(equation, solve_riccati)) is not None:
            return solution
        MULTIPRECISION_ORDER.check(balanced.size, _UNSOLVABLE)
        with proof_context():
            proved = enclosures.prove(riccati_ceiling(balanced))
    if not proved:
        EXACT_ORDER.check(balanced.size, _UNSOLVABLE)
        return exactly.riccati_solution
    return RiccatiSolution(
        CertifiedValue(enclosures, SOLUTION, exactly),
        CertifiedLoop(balanced, enclosures, exactly),
        equation.readings,
    )
