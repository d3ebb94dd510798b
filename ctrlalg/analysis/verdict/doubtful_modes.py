"""Refuse or warn where a verdict hangs on modes that a transfer matrix does not settle."""

from __future__ import annotations

from collections.abc import Sequence

from control.exception import ControlArgument

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.regions.region import Region, inequalities_of, read_region
from ctrlalg.analysis.verdict.result import StabilityResult, findings_of
from ctrlalg.errors import ControllerWarning
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.polynomials import companion
from ctrlalg.runtime.warn import warn
from ctrlalg.systems.loop import Loop

_ADVICE = "pass the plant and the controller apart, with controller=, and a product of systems in state space"


def check_doubts(
    loop: Loop, regions: Sequence[Region], verdicts: Sequence[bool], is_stable: bool = False
) -> list[str]:
    """Check the verdict on each region against `Loop.doubts`. Returns the warnings, as notes for a report.

    A mode that was left out can undo a pass, and a copy of a pole that was kept can cause a failure.
    `is_stable` says that plain stability is reported, even if every region fails.
    """
    passed = [region for region, verdict in zip(regions, verdicts, strict=True) if verdict]
    if loop.dt is not None and (passed or is_stable):
        passed.append(read_region(None, loop.discrete))
    cautions = []
    for doubts in loop.doubts:
        if not all(verdicts) and doubts.is_rounded:
            cautions.append(
                f"{doubts.owner} is a transfer matrix with rounded coefficients. Rounding splits a pole that "
                f"its entries share, and no feedback moves the copy, so the real loop may pass; {_ADVICE}"
            )
        if _has_root_outside(doubts.cancelled, passed):
            raise ControlArgument(
                f"in an entry of {doubts.owner}, a zero cancels a pole that would fail the test. Other "
                "entries have that pole too, so the transfer matrix does not show if the mode is hidden; "
                + _ADVICE
            )
        has_moving_roots = _is_symbolic(doubts.cancelled) or _is_symbolic(doubts.shared)
        if _has_root_outside(doubts.shared, passed) or (passed and has_moving_roots):
            cautions.append(
                f"entries of {doubts.owner} share a pole that could fail the test, and the verdict is for "
                f"the fewest states that explain them. A product may hide one more; {_ADVICE}"
            )
    for caution in cautions:
        warn(ControllerWarning(caution))
    return cautions


def check_results(regions: Sequence[Region], results: Sequence[StabilityResult]) -> list[str]:
    """`check_doubts` for the results on one loop, each of which also tells whether the loop is stable."""
    findings = findings_of(results[0])
    if not findings.system.doubts:
        return []
    verdicts = [result.stable for result in results]
    return check_doubts(findings.system, regions, verdicts, bool(findings.is_stable_in_timebase))


def _is_symbolic(p: Poly) -> bool:
    """Whether the roots depend on a parameter or a constant, so that they cannot be counted here."""
    return p.degree > 0 and bool(companion(p).simplified().field.symbols)


def _has_root_outside(p: Poly, regions: Sequence[Region]) -> bool:
    """A region that holds a constant is left to the test of plain stability."""
    if p.degree < 1 or _is_symbolic(p):
        return False
    p = p // p.gcd(p.derivative())
    roots = Exact(companion(p).simplified())
    for region in regions:
        parts = tuple(part for part in inequalities_of(region) if not part.field.symbols)
        if parts and count(roots, parts).inside < p.degree:
            return True
    return False
