"""A certificate's field ``shortfalls``: for a required margin that is missed, a frequency that shows it.

A proved margin is only a bound, so without this a report could say no more than NOT PROVED. The frequency
that limits the margin proposes a band, and the verifier's own test decides whether it serves.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache

from ctrlalg.analysis.margins.bounds import Bounds
from ctrlalg.analysis.margins.findings import LoopFindings
from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.certificates.verifier.delayed_curve import Stretch
from ctrlalg.certificates.verifier.reading import read_positive, read_quotient
from ctrlalg.certificates.verifier.refusals import TooLarge
from ctrlalg.certificates.verifier.requirements import REQUIREMENTS, claimed_loops, meets
from ctrlalg.certificates.verifier.shortfalls import curve_of_loop, misses, read_stretch
from ctrlalg.certificates.verifier.systems import matrix_names
from ctrlalg.certificates.verifier.wording import to_digits

# Half the relative width of a band. A narrow miss, or a steep curve, needs a narrow one.
_WIDTHS = (1e-4, 1e-7, 1e-10, 1e-13)
_HALF_TURNS = (10**2, 10**5, 10**8, 10**11)
_MOST_DECIBELS = Fraction(2000)


def shortfalls_field(certificate: Record, findings: LoopFindings) -> Record:
    """For the certificate of one point, which has its requirements, and the margins of these findings."""

    @cache
    def curve(index: int) -> list[Stretch]:
        data = {name: read_quotient(certificate["system"][name], 0) for name in matrix_names(certificate)}
        return curve_of_loop(certificate, data, index)

    shortfalls = {}
    for requirement, limit in certificate.get("require", {}).items():
        if meets(certificate, requirement, read_positive(limit)):
            continue
        with suppress(TooLarge):
            for record in _proposals(certificate, findings, requirement):
                stretch = read_stretch(curve(record["loop"]), record["band"])
                if misses(REQUIREMENTS[requirement].field, stretch, record):
                    shortfalls[requirement] = record
                    break
    return {"shortfalls": shortfalls} if shortfalls else {}


def _proposals(certificate: Record, findings: LoopFindings, requirement: str) -> Iterator[Record]:
    """For each loop whose own claim falls short, the weakest first."""
    row, text = REQUIREMENTS[requirement], certificate["require"][requirement]
    limit, loops = read_positive(text), claimed_loops(certificate)
    amounts = {index: row.read(loop[row.field]) for index, loop in enumerate(loops) if row.field in loop}
    record: Record = {"limit": text}
    if row.field == "gain":
        record["factor"] = f"{10 ** (float(min(limit, _MOST_DECIBELS)) / 20) * (1 - 1e-11):.12g}"
    for index in sorted(amounts, key=lambda k: min(amounts[k]), reverse=row.at_most):
        if all(row.reaches(x, limit) for x in amounts[index]):
            continue
        for frequency in _limiting_frequencies(findings.loops[index], row.field):
            if frequency == math.inf and "delay" in certificate:
                bands = _far_half_turns(read_positive(certificate["delay"]))
            else:
                bands = _bands(frequency, findings)
            for band in bands:
                yield {"loop": index, **record, "band": band}


def _limiting_frequencies(bounds: Bounds, field: str) -> list[float]:
    limiting = {
        "gain": [bounds.high_gain, bounds.low_gain],
        "phase_deg": [bounds.phase],
        "delay": [bounds.delay],
        "disk": [bounds.disk],
        "sensitivity_peak": [bounds.sensitivity_peak],
    }
    return [bound.frequency for bound in limiting[field] if bound.frequency is not None]


def _far_half_turns(delay: Fraction) -> Iterator[list[str]]:
    """At high frequency a delayed L circles at its limiting gain, and is negative every other half turn."""
    for half_turns in _HALF_TURNS:
        for lag in (half_turns * math.pi, (half_turns + 1) * math.pi):
            yield [str(to_digits(Fraction(end) / delay, 15)).lower() for end in (lag - 0.25, lag + 0.25)]


def _bands(frequency: float, findings: LoopFindings) -> Iterator[list[str]]:
    """In the verifier's t: the frequency itself, or for a sampled loop the tangent of half its angle."""
    t, is_second_arc = frequency, False
    if findings.sample_time is not None:
        angle = frequency * float(findings.sample_time)
        is_second_arc = angle > math.pi / 2
        t = math.tan((math.pi - angle if is_second_arc else angle) / 2)
    for width in _WIDTHS:
        if t == math.inf:  # A margin that the highest frequencies limit is nearly reached long before.
            low, high = 1 / width, 2 / width
        elif t < 1e-15 and (is_second_arc or not t):
            low, high = 0.0, width
        else:
            low, high = t * (1 - width), t * (1 + width)
        if findings.sample_time is not None:
            high = min(high, 1.0)
        if low < high:
            ends = (-high, 0.0 - low) if is_second_arc else (low, high)
            yield [f"{end:.15g}" for end in ends]
