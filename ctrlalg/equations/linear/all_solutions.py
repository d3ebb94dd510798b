"""Every solution of a Lyapunov, Stein or Sylvester equation, as a `SolventSet`."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

from ctrlalg.algebra.symbolic.comparisons import with_identities
from ctrlalg.equations.linear.singular.semidefinite import least_semidefinite
from ctrlalg.equations.linear.singular.solution_set import (
    real_part,
    set_conditions,
    solution_set,
    solvents_of,
    symmetric_part,
)
from ctrlalg.equations.linear.solve import read_form, solve_form
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.solvent_set import SolventSet
from ctrlalg.equations.results.sources import ListedSolvents
from ctrlalg.reading.linear_equation import LinearEquation


def all_solutions_of(
    equation: LinearEquation, real: bool, symmetric: bool, method: str, executor: Executor | None
) -> SolventSet:
    """The solutions, or only the `real` or `symmetric` ones. `method` serves if there is just one."""
    solve = partial(_all_solutions, equation, real, symmetric, method, executor)
    return with_identities(solve, equation.is_symbolic)


def _all_solutions(
    equation: LinearEquation, real: bool, symmetric: bool, method: str, executor: Executor | None
) -> SolventSet:
    form = read_form(equation, method, executor)
    find_least = partial(least_semidefinite, equation, real)
    if not form.is_singular:
        solution = Solution(solve_form(form, method, executor), equation.readings)
        isolated = [solution] if not real or solution.is_real else []
        return SolventSet(ListedSolvents(form.shape, isolated, [], find_least, solution.conditions))

    complex_data = not form.is_real
    whole = solution_set(form)
    kept = whole
    if kept is not None and real:
        kept = real_part(kept)
    if kept is not None and symmetric:
        kept = symmetric_part(kept, hermitian=complex_data and not real)
    conditions = set_conditions(form.terms, form.C, kept or whole)
    # Only real combinations of Hermitian matrices are Hermitian.
    has_real_parameters = real or (symmetric and complex_data)
    isolated, families = solvents_of(
        kept, conditions, equation.readings, real=has_real_parameters, complex_data=complex_data
    )
    return SolventSet(ListedSolvents(form.shape, isolated, families, find_least, conditions))
