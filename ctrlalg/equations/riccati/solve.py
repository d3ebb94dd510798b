"""The stabilizing or anti-stabilizing solution, exactly: the order in which the algorithms run."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.equations.results.riccati import RiccatiSolution, loop_of
from ctrlalg.equations.results.solution import value_of
from ctrlalg.equations.riccati import diagnosis
from ctrlalg.equations.riccati.assembly import Solved, assemble
from ctrlalg.equations.riccati.cost import cost_sign
from ctrlalg.equations.riccati.extremal import solve_by_elimination
from ctrlalg.equations.riccati.modes import uncontrollable_modes, unweighted_modes
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.equations.riccati.subproblems import quotient, subsystems
from ctrlalg.errors import MarginalSolutionWarning, UndecidedError
from ctrlalg.reading.checks import check_method
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.limits import EXACT_ORDER
from ctrlalg.runtime.warn import warn

Solver = Callable[[RiccatiEquation], RiccatiSolution]


def solve_exact(equation: RiccatiEquation, method: str = "exact") -> RiccatiSolution:
    """The wanted solution, or else the marginal one; raises `NoStabilizingSolutionError` if neither exists.

    ``"elimination"`` runs on the equation as it is. ``"exact"`` first splits off the modes that
    cost nothing and the independent subsystems.
    """
    check_method(method, ("exact", "elimination"))
    plant = RiccatiMatrices.of(equation).simplified()
    _check(equation, plant)
    if plant.field.symbols:
        return _solve_symbolic(equation, plant, method)
    if method == "elimination":
        solved: Solved = solve_by_elimination(equation, plant)
    else:
        solved = _deflated(equation, plant, None) or _decoupled(equation, plant)
    return RiccatiSolution(*solved, equation.readings)


def _solve_symbolic(equation: RiccatiEquation, plant: RiccatiMatrices, method: str) -> RiccatiSolution:
    from ctrlalg.algebra.symbolic.constants import UnsettledError
    from ctrlalg.algebra.symbolic.zero_tests import by_value
    from ctrlalg.equations.riccati.symbolic.solve import solve_symbolic

    try:
        return solve_symbolic(equation, plant, method, partial(_solve_and_warn, method=method))
    except UnsettledError:
        # A hidden identity may make R singular or a mode uncontrollable, which is the better diagnosis.
        with by_value(), suppress(UndecidedError):
            _check(equation, plant)
        raise


def solve_by_structure(equation: RiccatiEquation, inner: Solver) -> RiccatiSolution | None:
    """The quick part of `solve_exact`, for numeric data.

    It raises the diagnosis, or splits off the modes that cost nothing and lets `inner` solve the
    rest. It returns None if neither applies.
    """
    if max(equation.B.shape) > EXACT_ORDER.value:
        return None
    plant = RiccatiMatrices.of(equation)
    _check(equation, plant)
    solved = _deflated(equation, plant, inner)
    return None if solved is None else RiccatiSolution(*solved, equation.readings)


def marginal_warning(equation: RiccatiEquation, solution: RiccatiSolution) -> MarginalSolutionWarning | None:
    """What to tell the user if this solution of the equation leaves poles on the boundary."""
    loop = loop_of(solution)
    if not loop.marginal:
        return None
    plant = RiccatiMatrices.of(equation).simplified()
    sign = cost_sign(plant, value_of(solution)) if loop.cost_sign is None else loop.cost_sign
    return diagnosis.marginal_warning(equation, loop.marginal, unweighted_modes(plant), sign)


def _solve_and_warn(equation: RiccatiEquation, method: str) -> RiccatiSolution:
    solution = solve_exact(equation, method)
    warning = marginal_warning(equation, solution)
    if warning is not None:
        warn(warning)
    return solution


def _check(equation: RiccatiEquation, plant: RiccatiMatrices) -> None:
    """Raise if R or the uncontrollable modes rule out the wanted solution."""
    if not plant.discrete and plant.R.rank() < plant.R.shape[0]:
        raise diagnosis.singular_weight(equation)
    diagnosis.check_reachable(equation, uncontrollable_modes(plant))
    counts = None if plant.field.symbols else inertia(plant.R)
    if counts and counts.positive and counts.negative and not counts.zero:
        # Feedback acts only through B R^-1 B', in which inputs of opposite cost may cancel.
        G = plant.B @ plant.R.solve(plant.B.H)
        diagnosis.check_not_cancelled(equation, uncontrollable_modes(replace(plant.without_cross_term, B=G)))


def _deflated(equation: RiccatiEquation, plant: RiccatiMatrices, inner: Solver | None) -> Solved | None:
    """The solution through the quotient by the unweighted modes that need no moving, if there are any."""
    modes = unweighted_modes(plant)
    unwanted = -diagnosis.wanted_side(equation)
    factors = [factor for factor in modes.factors if unwanted not in factor.sides]
    if not factors:
        return None
    kept = [root for factor in factors for root, _ in factor.roots * factor.multiplicity]
    part, offset = quotient(plant, modes.subspace(factors))
    if part is None:
        if plant.R.rank() < plant.R.shape[0]:
            raise diagnosis.singular_weight(equation)
        return assemble(plant, [], kept, offset)
    if inner is None:
        return assemble(plant, [(part, _decoupled(equation, part.plant))], kept, offset)
    smaller = inner(part.plant.posed_like(equation))
    return assemble(plant, [(part, (value_of(smaller), loop_of(smaller)))], kept, offset)


def _decoupled(equation: RiccatiEquation, plant: RiccatiMatrices) -> Solved:
    parts = subsystems(plant)
    if len(parts) == 1:
        return solve_by_elimination(equation, plant)
    distinct = dict.fromkeys(part.plant for part in parts)  # Twin axes are solved once.
    solved = {each: solve_by_elimination(equation, each) for each in distinct}
    return assemble(plant, [(part, solved[part.plant]) for part in parts])
