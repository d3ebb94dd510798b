"""The margins that a report requires over a box: each is proved, disproved at a point, or left open."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import NamedTuple

from control.exception import ControlArgument
from flint import arb, fmpq

from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.algebra.numbers.number_text import rational_text, round_down
from ctrlalg.analysis.margins.over_box.bisection import corners_and_middle, decide, first_failure
from ctrlalg.analysis.margins.over_box.by_lyapunov import prove_by_lyapunov
from ctrlalg.analysis.margins.over_box.polynomials import Condition, Margin, PolynomialResponse, responses
from ctrlalg.analysis.parameters.boxes.box import Point, simplest_near
from ctrlalg.analysis.verdict.box_findings import BoxFindings
from ctrlalg.analysis.verdict.certificate_format import (
    Record,
    box_margins_field,
    fraction_record,
    margin_failure,
    margin_size,
    margin_witness,
)
from ctrlalg.errors import LimitExceededError
from ctrlalg.numerics.theorems.bernstein import Cell
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track
from ctrlalg.systems.loop import BreakPoint, Loop

_LARGEST = {"gain_margin_db": 2000, "phase_margin_deg": 180}
# Irrational ends are rounded to so many digits, after a step that leaves room for the verifier's rounding.
_DIGITS = 10
_STEP = fmpq(1, 10**14)


class Failure(NamedTuple):
    """A point of the box at which a required margin is missed.

    `conditions` has that of the margin for each loop. It is empty after `prove_by_lyapunov`.
    """

    requirement: str
    point: Point
    conditions: tuple[Condition, ...] = ()


@dataclass
class BoxMargins:
    """What is found of the required margins. `claims` and `witnesses` have a record for each loop."""

    claims: list[Record]
    witnesses: list[Record]
    failures: list[Failure] = field(default_factory=list)
    disproofs: list[Record] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def certificate_fields(self) -> Record:
        return box_margins_field(self.claims, self.witnesses, self.disproofs)


def has_margins(loop: Loop) -> bool:
    is_real = not any(M.is_complex for M in loop.data.values())
    return is_real and loop.can_be_opened and loop.dt is not None


def _count_loops(loop: Loop, at: BreakPoint) -> int:
    outputs, inputs = loop.plant.D.shape
    return outputs if at == "output" else inputs


def check_requirements(loop: Loop, required: Mapping[str, fmpq], at: BreakPoint) -> None:
    """Refuse what cannot be proved over a box, before any work."""
    if not has_margins(loop):
        raise ControlArgument(
            "margins over a box need a real and proper loop with a timebase, closed by K or a controller"
        )
    if "delay_margin" in required:
        raise ControlArgument("a delay margin cannot be proved over a box; require it at operating points")
    if "all_loops_disk_margin" in required and _count_loops(loop, at) > 1:
        raise ControlArgument(
            "the disk margin of several loops at once cannot be proved over a box; "
            "require it at operating points"
        )
    for name, largest in _LARGEST.items():
        if required.get(name, 0) >= largest:
            raise ControlArgument(f"over a box, {name} must be below {largest}")


def prove_required(
    findings: BoxFindings, required: Mapping[str, fmpq], at: BreakPoint, executor: Executor | None
) -> BoxMargins:
    """Decide each requirement for a loop that is stable on the whole box."""
    system, box = findings.system, findings.box
    count = _count_loops(system, at)
    found = BoxMargins([{} for _ in range(count)], [{} for _ in range(count)])
    try:
        loops = responses(system.closed(at), box.symbols_in(system.symbols, system.mentioned))
    except LimitExceededError:
        if at != "input" or "sensitivity_peak" in required:
            raise
        loops = None
    # Two requirements on the disk share one claim, so the larger comes last.
    for name, size in track(sorted(required.items(), key=lambda item: item[1]), len(required), "margins"):
        if loops is None:
            _by_lyapunov(found, findings, name, size, executor)
        else:
            _by_frequencies(found, findings, [response for response, _ in loops], name, size)
    for witnesses, (_, fraction) in zip(found.witnesses, loops or ()):
        witnesses["fraction"] = fraction_record(fraction)
    return found


def _by_frequencies(
    found: BoxMargins, findings: BoxFindings, loops: list[PolynomialResponse], name: str, size: fmpq
) -> None:
    """The corners come first, since a margin that fails mostly does so there."""
    cell = findings.box.cell
    to_prove, to_disprove = _margin(name, size, larger=True), _margin(name, size, larger=False)
    conditions = tuple(loop.condition(to_prove) for loop in loops)

    def disproved(index: int, points: list[Point]) -> bool:
        failure = first_failure(loops[index].condition(to_disprove), points)
        if failure is None:
            return False
        assert failure.point is not None and failure.band is not None
        found.disproofs.append(margin_failure(index, *to_disprove, failure.point, failure.band))
        found.failures.append(Failure(name, failure.point, conditions))
        return True

    if any(disproved(index, corners_and_middle(cell)) for index in range(len(loops))):
        return
    for index, condition in enumerate(conditions):
        outcome = decide(condition, cell)
        if outcome.splits is not None:
            found.claims[index][to_prove.field] = margin_size(to_prove.size)
            found.witnesses[index][to_prove.field] = margin_witness(outcome.splits, to_prove.cosine)
        elif outcome.point is not None and disproved(index, _shortened(outcome.point, cell)):
            return
        else:
            found.notes.append(
                f"The least margin in the box is too near {name} = {rational_text(size)} to tell."
            )
            return


def _shortened(point: Point, box: Cell) -> list[Point]:
    """Simpler points near this one, which a user would rather read; and last the point itself."""
    return [*(simplest_near(point, box, fmpq(1, 2**bits)) for bits in (5, 8, 12)), point]


def _by_lyapunov(
    found: BoxMargins, findings: BoxFindings, name: str, size: fmpq, executor: Executor | None
) -> None:
    margin = _margin(name, size, larger=True)
    for index, (claims, witnesses) in enumerate(zip(found.claims, found.witnesses)):
        proof, point = prove_by_lyapunov(findings, margin, index, executor)
        if proof is None:
            where = "" if point is None else f" at {findings.box.point_text(point)}"
            found.notes.append(
                f"The required {name} = {rational_text(size)} fails at input {index + 1}{where}."
            )
            if point is not None:
                found.failures.append(Failure(name, point))
            return
        claims[margin.field] = margin_size(margin.size)
        witnesses |= proof


def _margin(requirement: str, size: fmpq, larger: bool) -> Margin:
    """The margin in rational numbers: a little larger for a proof, and a little smaller for a disproof."""
    if requirement == "sensitivity_peak":
        return Margin("sensitivity_peak", size)
    if requirement.endswith("disk_margin"):
        return Margin("disk", size)
    with precision(96):
        if requirement == "phase_margin_deg":
            return Margin("phase_deg", size, 1 - _beside(1 - arb(size / 180).cos_pi(), above=larger))
        high = 1 + _beside(arb(10) ** arb(size / 20) - 1, above=larger)
        return Margin("gain", (_beside(1 / arb(high), above=not larger), high))


def _beside(x: arb, above: bool) -> fmpq:
    """A short decimal just above or below a positive ball."""
    lower, upper = end_points(x)
    if above:
        return -round_down(-upper * (1 + _STEP), _DIGITS)
    return round_down(lower * (1 - _STEP), _DIGITS)
