"""The claim that a system is stable, and the certificate of a bound on its H-infinity norm."""

from __future__ import annotations

from flint import fmpq

from ctrlalg.algebra.numbers.number_text import decimal_exponent, round_down
from ctrlalg.analysis.frequency.peak_gain import peak_gain
from ctrlalg.analysis.frequency.poles import count_poles
from ctrlalg.analysis.frequency.quick_witness import QuickWitness
from ctrlalg.analysis.frequency.witness import bounded_real_witness
from ctrlalg.analysis.poles.location import Counts
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.region import read_region
from ctrlalg.analysis.verdict.certificate_format import Claim, Record, loop_fields, norm_field, region_claim
from ctrlalg.analysis.verdict.findings import Findings
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.runtime.limits import MARGIN_ORDER
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.timebase import Timebase


def stability_claim(system: Realization, counts: Counts) -> Claim:
    """Return the claim, with its witness, that the system is stable or is not. `counts` are its poles'."""
    check_exact_size(system.A)
    subject = PoleProblem("matrix", {"A": system.A}, Timebase(system.dt or 0))
    poles = Findings(subject, read_region(None, system.discrete), counts, witnesses=((),))
    return region_claim(poles.inequalities, poles.proof_without_radius)


def peak_certificate(system: Realization, tolerance: float) -> Record:
    """Return a certificate with a bound that exceeds the norm by at most the tolerance, relatively.

    For a system that is not stable, the certificate proves that instead.
    """
    counts = count_poles(system)
    claims = {"claims": [stability_claim(system, counts)]}
    certificate = loop_fields(Loop("state_space", system.named(), Timebase(system.dt or 0))) | claims
    if counts.inside < system.order:
        return certificate
    level = _level_above_peak(system, tolerance)
    quick = QuickWitness.of(system)
    P = None if quick is None else quick.find(level)
    if P is None:
        MARGIN_ORDER.check(system.order, "doubles do not prove this bound, but may with a larger tol")
        P = bounded_real_witness(system, level)
    assert P is not None  # The level is above the peak.
    return certificate | norm_field(level, P)


def _level_above_peak(system: Realization, tolerance: float) -> fmpq:
    """Return a short decimal that uses nearly all of the tolerance, since room makes a witness easy."""
    peak = peak_gain(system, tolerance / 8)
    assert peak is not None  # The system is stable.
    room = fmpq(*tolerance.as_integer_ratio())
    level = peak.lower * (1 + room)
    if level == 0:  # The lemma is strict, so a system that is zero needs a positive bound too.
        level = room
    return round_down(level, digits=3 - decimal_exponent(room))
