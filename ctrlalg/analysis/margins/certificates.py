"""Certificates that stand alone: of the margins of a loop, and of a bound on the H-infinity norm."""

from __future__ import annotations

from flint import fmpq

from ctrlalg.algebra.number_text import decimal_exponent, round_down
from ctrlalg.analysis.frequency.peak_gain import peak_gain
from ctrlalg.analysis.frequency.poles import count_poles
from ctrlalg.analysis.frequency.quick_witness import QuickWitness
from ctrlalg.analysis.frequency.witness import bounded_real_witness
from ctrlalg.analysis.margins.findings import MarginFindings
from ctrlalg.analysis.poles.location import Counts
from ctrlalg.analysis.poles.system import System
from ctrlalg.analysis.regions.region import read_region
from ctrlalg.analysis.verdict.certificate_format import Record, norm_field, region_claim, system_fields
from ctrlalg.analysis.verdict.findings import Findings
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.operands import Operand
from ctrlalg.runtime.limits import MARGIN_ORDER
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.timebase import Timebase


def loop_certificate(findings: MarginFindings) -> Record:
    loop = findings.loop
    if findings.at == "output":  # The format breaks a plant and its controller at the input.
        loop = Loop("loop", findings.open.named(), loop.timebase)
    certificate = _stability_certificate(loop, findings.closed.A, findings.counts)
    return certificate | findings.certificate_fields() if findings.stable else certificate


def peak_certificate(system: Realization, tolerance: float) -> Record:
    """With a bound that exceeds the norm by at most the tolerance; or the proof that there is no norm."""
    counts = count_poles(system)
    certificate = _stability_certificate(
        Loop("state_space", system.named(), Timebase(system.dt or 0)), system.A, counts
    )
    if counts.inside < system.order:
        return certificate
    peak = peak_gain(system, tolerance / 8)
    assert peak is not None  # The system is stable.
    room = fmpq(*tolerance.as_integer_ratio())
    # The lemma is strict, so a system that is zero gets the tolerance itself as its bound.
    level = round_down(peak.lower * (1 + room) or room, 3 - decimal_exponent(room))
    quick = QuickWitness.of(system)
    P = None if quick is None else quick.find(level)
    if P is None:
        MARGIN_ORDER.check(system.order, "doubles do not prove this bound, but may with a larger tol")
        P = bounded_real_witness(system, level)
    assert P is not None  # The level is above the peak.
    return certificate | norm_field(level, P)


def _stability_certificate(loop: Loop, tested: Operand, counts: Counts) -> Record:
    """`counts` are those of the eigenvalues of the loop's `tested` matrix in its timebase."""
    check_exact_size(tested)
    system = System("matrix", {"A": tested}, loop.timebase)
    poles = Findings(system, read_region(None, loop.discrete), counts, ((),))
    claim = region_claim(poles.inequalities, poles.proof_without_radius)
    matrices = {name: M.exact for name, M in loop.data.items()}
    return system_fields(loop.kind, matrices, loop.dt, loop.readings) | {"claims": [claim]}
