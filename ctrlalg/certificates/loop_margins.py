"""The margins that a report proves, and those that its user requires."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.analysis.margins.findings import MarginFindings
from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.analysis.verdict.result import StabilityResult, findings_of
from ctrlalg.certificates.verifier.requirements import REQUIREMENTS
from ctrlalg.errors import DoubleRangeError, LimitExceededError, UndecidedError
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.runtime.limits import MARGIN_ORDER
from ctrlalg.systems.loop import BreakPoint

_CONSERVATIVE = (
    "the loop is large, so its margins are the conservative ones that a disk margin of all loops implies"
)


class ProvedMargins(NamedTuple):
    """`fields` are those of the certificate, and empty if the loop is not stable."""

    findings: MarginFindings
    fields: Record


def read_requirements(require: object) -> dict[str, fmpq]:
    """Floats stand for the decimals that were typed."""
    if require is None:
        return {}
    if not isinstance(require, Mapping):
        raise ControlArgument("require must be a dictionary, such as {'phase_margin_deg': 45}")
    if unknown := [name for name in require if name not in REQUIREMENTS]:
        raise ControlArgument(f"the keys of require are {', '.join(REQUIREMENTS)}, not {unknown[0]!r}")
    limits = {}
    for name in filter(require.__contains__, REQUIREMENTS):
        M = read_matrix(require[name], name, "decimal").exact.simplified()
        if isinstance(require[name], bool) or M.shape != (1, 1) or M.field is not QQ or M[0, 0] <= 0:
            raise ControlArgument(f"{name} must be a positive number, not {require[name]!r}")
        limits[name] = M[0, 0]
    if limits.get("phase_margin_deg", 0) > 180:
        raise ControlArgument("phase_margin_deg is at most 180")
    return limits


def margins_for_report(
    result: StabilityResult, requirements: Mapping[str, fmpq], at: BreakPoint
) -> tuple[ProvedMargins | None, list[str]]:
    """The margins of a loop, and notes on them. Only required margins make an obstacle an error."""
    try:
        findings = _findings(result, bool(requirements), at)
        if not findings_of(result).is_stable_in_timebase:
            return ProvedMargins(findings, {}), []
        margins = ProvedMargins(findings, findings.certificate_fields())
    except (ControlArgument, UndecidedError, LimitExceededError, DoubleRangeError) as error:
        if requirements:
            raise
        return None, [f"no margins are given: {error}"]
    return margins, [] if findings.sharp else [_CONSERVATIVE]


def _findings(result: StabilityResult, are_required: bool, at: BreakPoint) -> MarginFindings:
    system = findings_of(result).system
    # A conservative margin could fail a requirement that the loop meets.
    is_sharp = are_required and system.matrix.shape[0] <= MARGIN_ORDER.value
    return MarginFindings(system, True if is_sharp else None, at)
