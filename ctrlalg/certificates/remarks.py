"""The part of a page that the verifier does not prove. It shows each remark in a labelled frame.

A remark has a `heading`, and any of `picture` (its description), `lines` and `table`.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence

from ctrlalg.analysis.margins.bounds import gain_words, in_doubles, shown
from ctrlalg.analysis.margins.findings import LoopFindings
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue, value_and_error_text
from ctrlalg.analysis.poles.location import counts_text
from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.analysis.verdict.critical_poles import RankedPole, ranked_poles
from ctrlalg.analysis.verdict.pole_margins import ROUNDING_WARNING, margin_texts
from ctrlalg.analysis.verdict.region_findings import SECTOR_WARNING
from ctrlalg.analysis.verdict.result import StabilityResult, findings_of
from ctrlalg.certificates.verifier.exhibits import MOST_SHOWN_ENTRIES, shown_numbers
from ctrlalg.certificates.verifier.wording import isolated

_SHOWN_POLES = 24
_SHOWN_ITEMS = 12
_NO_DECAY = "All poles are in the region, but it admits modes that do not decay, and the system has one."
_READINGS = {"decimal": "the decimals that were typed", "binary": "their exact binary values"}
_POLE_MAP = "The poles and the regions in the complex plane"


def notes(results: Sequence[StabilityResult]) -> list[str]:
    found = [note for result in results for note in result.notes if note != SECTOR_WARNING]
    if any(result.margins is not None and result.margins.below_rounding for result in results):
        found.append(ROUNDING_WARNING)
    if all(results) and results[0].inside > 0 and findings_of(results[0]).pole_bounds.damping is None:
        found.append(_NO_DECAY)
    return found


def opening(about: Record) -> Iterator[Record]:
    """From `About.record`: what to beware of, what was certified, and from which files."""
    if about["notes"]:
        yield {"heading": "Notes", "lines": about["notes"]}
    lines = [f"Date: {about.get('created', 'several')}. {about.get('subject', '')}".strip()]
    for kind in ("inputs", "outputs", "states"):
        if about.get(kind):
            lines.append(f"{kind.capitalize()} of the plant, in order: {_listed(about[kind], ', ', 40)}.")
    for source in about.get("sources", ()):
        lines.append(f"File {isolated(source['name'])}, SHA-256 {source['sha256']}")
        lines.append(f"Read: {_listed(source['read'], '; ')}.")
        lines.append(f"Ignored: {_listed(source['ignored'], ', ', 40) or 'nothing'}.")
        if source["notes"]:
            lines.append(_listed(source["notes"], " "))
    yield {"heading": "Subject", "lines": lines}


def _listed(items: Sequence[str], separator: str, most: int = _SHOWN_ITEMS) -> str:
    rest = [f"and {len(items) - most} more in the certificate"] if len(items) > most else []
    return separator.join([*map(isolated, items[:most]), *rest])


def closing(about: Record, readings: Mapping[str, str]) -> Iterator[Record]:
    """`readings` says for each matrix how its floats were read."""
    lines = [_weight_line(name, rows) for name, rows in about.get("design", {}).items()]
    if "design" in about:
        lines.append("The gains were designed with these weights; the proof does not use them.")
    for reading, words in _READINGS.items():
        if names := [name for name, found in readings.items() if found == reading]:
            lines.append(f"The floats of {', '.join(names)} were read as {words}.")
    if "versions" in about:
        lines.append(f"Made with {', '.join(map(' '.join, about['versions'].items()))}.")
    yield {"heading": "Design", "lines": lines}


def _weight_line(name: str, rows: list[list[str]]) -> str:
    entries = [(i, j, x) for i, row in enumerate(rows) for j, x in enumerate(row)]
    if len(rows) == len(rows[0]) > 1 and all(i == j or x == "0" for i, j, x in entries):
        [diagonal] = shown_numbers([[x for i, j, x in entries if i == j]])
        if len(set(diagonal)) > 1:
            return f"{name} = diag({', '.join(diagonal)})"
        multiple = "" if diagonal[0] == "1" else f"{diagonal[0]} times "
        return f"{name} is {multiple}the identity of order {len(rows)}."
    if len(entries) > MOST_SHOWN_ENTRIES:
        return f"The certificate holds {name}."
    text = "; ".join(" ".join(row) for row in shown_numbers(rows))
    return f"{name} = {text}" if len(entries) == 1 else f"{name} = [{text}]"


def weakest_loop(loops: Mapping[str, LoopFindings]) -> tuple[str | None, LoopFindings | None]:
    """The point whose loop is not stable, or else has the least disk margin."""

    def disk(name: str) -> float:
        return in_doubles(loops[name].worst).disk if loops[name].stable else -1.0

    name = min(loops, key=disk, default=None)
    return name, None if name is None else loops[name]


def _time_unit(dt: float | bool | None) -> str:
    return "sample" if dt is True else "time unit"


def on_corners(loops: Mapping[str, LoopFindings]) -> Iterator[Record]:
    table = [["Point", "Gain margin", "Phase margin", "Delay margin", "Disk margin", "Sensitivity peak"]]
    for point, margins in loops.items():
        if not margins.stable:
            table.append([point, "not stable", "", "", "", ""])
            continue
        worst = in_doubles(margins.worst)
        phase = f"{shown(min(worst.phase_deg, 180))} degrees"
        delay = (
            "unlimited" if worst.delay == math.inf else f"{shown(worst.delay)} {_time_unit(margins.loop.dt)}s"
        )
        peak = shown(worst.sensitivity_peak, upwards=True)
        table.append([point, gain_words(worst), phase, delay, shown(worst.disk), peak])
    if loops:
        lines = [
            "These are the middle of the box, its corners and any failures. Elsewhere a margin may be worse."
        ]
        yield {"heading": "Margins at single points", "lines": lines, "table": table}


def on_loop(margins: LoopFindings | None, point: str | None = None) -> Iterator[Record]:
    if margins is None:
        return
    lines = [f"The weakest loop is that at {point}."] if point else []
    if margins.stable:
        worst = in_doubles(margins.worst)
        limits = {
            "lowest gain": worst.gain_frequencies[0],
            "highest gain": worst.gain_frequencies[1],
            "phase": worst.phase_frequency,
            "delay": worst.delay_frequency,
            "disk": worst.disk_frequency,
            "sensitivity": worst.sensitivity_frequency,
        }
        if found := [f"{name} {w:.4g}" for name, w in limits.items() if w is not None]:
            unit = _time_unit(margins.loop.dt)
            lines.append(f"Frequencies that limit the margins, in rad per {unit}: {', '.join(found)}.")
    picture = f"The loop, broken at the plant's {margins.at}"
    yield {"heading": "Nichols chart", "picture": picture, "lines": lines}


def on_poles(results: Sequence[StabilityResult], heading: str = "Poles") -> Iterator[Record]:
    poles = ranked_poles([findings_of(result) for result in results])
    if not poles:
        return
    findings = findings_of(results[0])
    lines = [f"{result.region}: {counts_text(findings_of(result).counts)}." for result in results[:8]]
    if (margins := results[0].margins) is not None:
        if radius := margin_texts(margins).get("perturbation radius"):
            lines.append(f"The perturbation radius of the tested matrix, in the 2-norm, is {radius}.")
        lines.append(f"Rounding the data can move the tested matrix by about {margins.data_rounding:.1e}.")
    lines.append(_order_of(len(poles)))
    rows = [_pole_row(pole, findings.discrete, findings.system.dt) for pole in poles[:_SHOWN_POLES]]
    table = [_pole_header(findings.discrete, findings.system.dt), *rows]
    yield {"heading": heading, "picture": _POLE_MAP, "lines": lines, "table": table}


def on_poles_of_points(points: Mapping[str, Sequence[StabilityResult]]) -> Iterator[Record]:
    ranked = []
    for name, results in points.items():
        findings = [findings_of(result) for result in results]
        timebase = findings[0].discrete, findings[0].system.dt
        ranked += [(pole, name, timebase) for pole in ranked_poles(findings)]
    if not ranked:
        return
    ranked.sort(key=lambda item: item[0].urgency)
    headers = {tuple(_pole_header(*timebase)) for _, _, timebase in ranked}
    header = ["Point", *min(headers)]
    if len(headers) > 1:
        header[-2] = "Frequency or modulus"
    rows = [[name, *_pole_row(pole, *timebase)] for pole, name, timebase in ranked[:_SHOWN_POLES]]
    lines = [_order_of(len(ranked))]
    yield {"heading": "Poles at all points", "picture": _POLE_MAP, "lines": lines, "table": [header, *rows]}


def _order_of(count: int) -> str:
    if count > _SHOWN_POLES:
        return f"Of {count} poles, these {_SHOWN_POLES} fail or are nearest to failing."
    return "The poles that fail, or are nearest to failing, come first."


def _has_no_time_scale(discrete: bool, dt: float | bool | None) -> bool:
    return discrete and (dt is None or dt is True)


def _pole_header(discrete: bool, dt: float | bool | None) -> list[str]:
    size = "Modulus" if _has_no_time_scale(discrete, dt) else "Frequency (rad per time unit)"
    return ["Pole", "Error at most", "Damping", size, "Place"]


def _pole_row(ranked: RankedPole, discrete: bool, dt: float | bool | None) -> list[str]:
    pole: Eigenvalue = ranked.pole
    value, error = value_and_error_text(pole)
    if pole.multiplicity > 1:
        value += f" ({pole.multiplicity} times)"
    s = z = complex(pole)  # s is the pole in continuous time.
    if discrete:
        s = cmath.log(z) / (dt or 1) if z else complex(-math.inf)
    if not s:
        damping = "none"
    elif not s.real:
        damping = "0"
    else:
        damping = f"{0.0 - math.cos(cmath.phase(s)):.4g}"
    sized = z if _has_no_time_scale(discrete, dt) else s
    return [value, error or "exact", damping, f"{math.hypot(sized.real, sized.imag):.4g}", pole.place]
