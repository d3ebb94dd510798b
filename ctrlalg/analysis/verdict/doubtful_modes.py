"""Refuse or warn where a verdict hangs on modes that a transfer matrix does not settle."""

from __future__ import annotations

from collections.abc import Sequence

from control.exception import ControlArgument

from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.regions.region import Region, inequalities_of, read_region
from ctrlalg.errors import ControllerWarning
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.polynomials import companion
from ctrlalg.runtime.warn import warn
from ctrlalg.systems.loop import Loop

_ADVICE = "pass the plant and the controller apart, with controller=, and a product of systems in state space"


def check_doubts(loop: Loop, regions: Sequence[Region], is_stable: bool) -> list[str]:
    """Check a verdict in these regions against `Loop.doubts`. Returns the warnings, as notes for a report."""
    if loop.dt is not None:
        regions = [*regions, read_region(None, loop.discrete)]
    cautions = []
    for doubts in loop.doubts:
        if not is_stable and doubts.is_rounded:
            cautions.append(
                f"{doubts.owner} is a transfer matrix with rounded coefficients. Rounding splits a pole that "
                f"its entries share, and no feedback moves the copy, so the real loop may pass; {_ADVICE}"
            )
        if is_stable and _has_root_outside(doubts.cancelled, regions):
            raise ControlArgument(
                f"in an entry of {doubts.owner}, a zero cancels a pole that would fail the test. Other "
                "entries have that pole too, so the transfer matrix does not show if the mode is hidden; "
                + _ADVICE
            )
        if is_stable and _has_root_outside(doubts.shared, regions):
            cautions.append(
                f"entries of {doubts.owner} share a pole that would fail the test, and the verdict is for "
                f"the fewest states that explain them. A product may hide one more; {_ADVICE}"
            )
    for caution in cautions:
        warn(ControllerWarning(caution))
    return cautions


def _has_root_outside(p: Poly, regions: Sequence[Region]) -> bool:
    """A region that holds a constant is left to the test of plain stability."""
    if p.degree < 1:
        return False
    p = p // p.gcd(p.derivative())
    roots = Exact(companion(p).simplified())
    for region in regions:
        parts = tuple(part for part in inequalities_of(region) if not part.field.symbols)
        if parts and count(roots, parts).inside < p.degree:
            return True
    return False
