"""Choosing a test, and turning what it finds into counts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

from control.exception import ControlArgument

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.poles.location import Counts, count
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.analysis.verdict.result import StabilityResult, result_of
from ctrlalg.analysis.witnesses import methods
from ctrlalg.analysis.witnesses.witness import Outcome
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.types import StabilityMethod

_TESTS: dict[StabilityMethod, Callable[[Matrix, Inequality], Iterator[Outcome]]] = {
    "lyapunov": methods.lyapunov,
    "kalman": methods.kalman,
    "krein": methods.krein,
}
METHODS = tuple(_TESTS)


def verdict_in(
    system: PoleProblem, region: Region, method: StabilityMethod | None, weight: Matrix | None = None
) -> StabilityResult:
    """Count the poles in a region. `weight` is a semidefinite Q for Lyapunov's test."""
    inequalities = inequalities_of(region)
    if system.symbols or any(inequality.field.symbols for inequality in inequalities):
        if method is not None:
            raise ControlArgument(f"the region {region} holds a constant; round it, or name no method")
        from ctrlalg.analysis.verdict.constant_findings import ConstantFindings

        return result_of(ConstantFindings.of(system, region))
    n = system.similar.shape[0]
    if method is None or not n:
        return StabilityResult(system, region, count(system.similar, inequalities), method)
    check_exact_size(system.matrix)
    test = _TESTS[method] if weight is None else partial(methods.lyapunov, Q=weight)
    outcomes = [list(test(system.matrix.exact, inequality)) for inequality in inequalities]
    witnesses = tuple(tuple(outcome.witness for outcome in group) for group in outcomes)
    counts = _counts(chain.from_iterable(outcomes), n)
    if counts is None:
        counts = count(system.similar, inequalities)
    return StabilityResult(system, region, counts, method, witnesses)


def _counts(outcomes: Iterable[Outcome], n: int) -> Counts | None:
    """The counts in the whole region, if the outcomes for its inequalities tell them."""
    failed = [outcome for outcome in outcomes if not outcome.holds]
    if not failed:
        return Counts(n, 0, 0)
    if len(failed) > 1:  # They may fail for the same eigenvalues, or for different ones.
        return None
    return failed[0].counts
