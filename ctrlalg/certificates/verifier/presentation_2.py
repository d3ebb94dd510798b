"""The words and the page of format 2.

A page is a function of its certificate and its pictures. To check one is to build it again, and compare.
The author's title, remarks and pictures stand below the verdict, in labelled frames of a bounded size.

Frozen: stored certificates and pages depend on every byte that is written here.
"""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterator, Sequence
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from hashlib import sha256
from math import inf
from typing import NamedTuple

from ctrlalg.certificates.verifier.facts import Line, plain_stability
from ctrlalg.certificates.verifier.margins import read_gains
from ctrlalg.certificates.verifier.presentation_1 import every_or_not, pole_words, region_words, table
from ctrlalg.certificates.verifier.reading import read_name, read_number, read_positive, read_sample_time
from ctrlalg.certificates.verifier.refusals import Json, expect, reserve
from ctrlalg.certificates.verifier.regions import (
    LEFT_HALF_PLANE,
    SECTORS,
    UNIT_DISK,
    stable_region,
    zeta_squared,
)
from ctrlalg.certificates.verifier.requirements import meets
from ctrlalg.certificates.verifier.series import ERROR, PI, angle, logarithm
from ctrlalg.certificates.verifier.systems import matrix_names

HEAD_2 = "8407460b2fcf840f00df138f87875f56b500dac7a69857b704fa38eb8c01fcb4"  # The SHA-256 of a page's start.
REQUIREMENTS_2 = {  # The field that meets each, and its words.
    "gain_margin_db": ("gain", "a gain margin of {} dB, up and down"),
    "phase_margin_deg": ("phase_deg", "a phase margin of {} degrees"),
    "delay_margin": ("delay", "a delay margin of {}"),
    "disk_margin": ("disk", "a disk margin of {}"),
}
MARGIN_WORDS = {
    "gain": "gain factors between {0[0]} and {0[1]}",
    "phase_deg": "phase shifts below {} degrees",
    "delay": "delays below {}",
    "disk": "a disk margin of {}",
}


def sector_caution(point: Json, claim: Json) -> str:
    sampled = "dt" in point and read_sample_time(point["dt"]) is not None
    if sampled and any(part["kind"] in SECTORS for part in claim["region"]):
        return " (the ratio -Re z / |z|, which says nothing of a sampled system's damping)"
    return ""


def values_words(point: Json, values: Json) -> str:
    return ", ".join(f"{read_name(p['name'])} = {x}" for p, x in zip(point["box"], values))


def ranges_words(point: Json) -> str:
    return " and ".join(f"{p['low']} <= {read_name(p['name'])} <= {p['high']}" for p in point["box"])


def claim_line(point: Json, claim: Json) -> Line:
    text = pole_words(point, claim, sector_caution(point, claim))
    if "at" in claim:
        text += f", at {values_words(point, claim['at'])}"
    elif "box" in point:
        text += f", for all {ranges_words(point)}"
    line = every_or_not(claim, text)
    return graded(line) if "dt" in point and "bound" not in claim else line


def graded(line: Line) -> Line:
    return Line(("PASS: " if line.holds else "FAIL: ") + line.text, line.holds)


def margin_lines(point: Json) -> Iterator[Line]:
    for i, loop in enumerate(point["margins"]["loops"] if "margins" in point else [], 1):
        words = {field: text.format(loop[field]) for field, text in MARGIN_WORDS.items() if field in loop}
        if "delay" in words and read_sample_time(point["dt"]) is not None:
            words["delay"] += " that are whole samples (for the others, its Nyquist curve avoids -1)"
        if words:
            where = " in all of the box" if "box" in point else ""
            yield Line(f"Loop {i}, changed alone, is stable{where} with {'; '.join(words.values())}.")
    if "all_loops" in point:
        yield Line(
            f"All loops, changed at once, are stable with a disk margin of {point['all_loops']['disk']}."
        )
    if "norm" in point:
        yield Line(f"The H-infinity norm is below {point['norm']['bound']}.")


def requirement_line(point: Json, requirement: str, least: Json) -> Line:
    words = REQUIREMENTS_2[requirement][1].format(least)
    if meets(point, requirement, read_positive(least)):
        return graded(Line(f"Each loop has {words}."))
    return graded(Line(f"It is not proved that each loop has {words}.", False))


def timebase_line(point: Json) -> Line:
    stable = bool(plain_stability(point))
    if read_sample_time(point["dt"]) is None:
        timebase = "continuous time"
    else:
        timebase = f"discrete time, with the sample time {point['dt']}"
    return Line(f"It is {'stable' if stable else 'not stable'} in {timebase}.", stable)


def point_lines(point: Json, requirements: Json) -> list[Line]:
    lines = [claim_line(point, claim) for claim in point["claims"]]
    lines += margin_lines(point)
    lines += [
        requirement_line(point, name, requirements[name]) for name in REQUIREMENTS_2 if name in requirements
    ]
    if "dt" in point:
        lines.append(timebase_line(point))
    prefix = f"At {read_name(point['name'])}: " if "name" in point else ""
    return [Line(prefix + text, holds) for text, holds in lines]


def statement_2(certificate: Json) -> list[Line]:
    """The verdict, and then what is proved at each point."""
    points = certificate.get("points", [certificate])
    lines: list[Line] = []
    letters = 0
    for point in points:
        reserve(0, letters // 16)  # A short file can have long requirements, which each point repeats.
        own = point_lines(point, certificate.get("require", {}))
        letters += sum(len(line.text) for line in own)
        lines += own
    passed = all(line.holds for line in lines)
    if not all(map(plain_stability, points)):
        return [Line("NOT STABLE", False), *lines]
    return [Line("STABLE" if passed else "STABLE, but it FAILS a requirement", passed), *lines]


PICTURE_ADDRESS = "data:image/svg+xml;base64,"
MOST_POINTS_IN_FULL = 12
MARGIN_COLUMNS = {
    "gain": "Gain (dB)",
    "phase_deg": "Phase (degrees)",
    "delay": "Delay (units of time)",
    "disk": "Disk",
}
SUBJECTS = {
    "matrix": "a matrix A",
    "descriptor": "a descriptor pair (A, E)",
    "polynomial": "a polynomial p",
    "lqr": "a plant (A, B) with the state feedback u = -Kx",
    "lqg": "a plant (A, B, C) with the gain K and an estimator of that plant with the gain L",
    "state_space": "a system (A, B, C, D)",
    "loop": "a loop (A, B, C, D) that u = -y closes",
    "feedback": "a plant (A, B, C, D) in negative feedback with a controller (Ac, Bc, Cc, Dc)",
}
HOW_TO_CHECK = (
    "The HTML and JSON forms of this report hold the certificate. Check either with ctrlalg, or with its "
    "verifier alone: one Python file that uses only the standard library, works in exact arithmetic and "
    "shares no code with the solvers. It proves all that stands outside the dashed frames anew from the "
    "data, and refuses a page that shows anything else. Whether the data describe the real plant is for the "
    "signatories to judge."
)
COMMANDS = """ctrlalg verify report.html

ctrlalg verify --write-verifier verifier.py
python verifier.py report.html"""


class Block(NamedTuple):
    """A piece of a page. `style` is a class of the style sheet; a picture has its content there."""

    kind: str
    text: str = ""
    rows: Sequence[Sequence[str]] = ()
    style: str = ""


class Measure(NamedTuple):
    """What a point is proved to have. The lower the `score`, the worse."""

    score: Fraction | float
    text: str


class Row(NamedTuple):
    """A requirement. `results` and each list of `measures` have an entry for each point, or None."""

    words: str
    results: list[bool | None]
    measures: list[list[Measure | None]]


def clipped(text: str, length: int) -> str:
    expect(type(text) is str, "expected text")
    return text if len(text) <= length else text[:length] + " ..."


def below(x: Fraction | float) -> str:
    """Five digits, rounded down."""
    if not isinstance(x, Fraction):
        return "unlimited"
    return f"{Context(5, ROUND_FLOOR).divide(x.numerator, x.denominator):g}"


def decibels_below(factor: Fraction | None) -> Fraction | float:
    if factor is None:
        return inf
    return max(Fraction(0), 20 * (logarithm(factor) - ERROR) / (logarithm(Fraction(10)) + ERROR))


def gain_measure(down: Fraction | None, up: Fraction | None) -> Measure:
    """The gain may fall and rise by these factors, of which None is any."""
    fall, rise = decibels_below(down), decibels_below(up)
    return Measure(min(fall, rise), f"{below(fall)} down, {below(rise)} up")


def loop_measures(*loops: Json) -> dict[str, Measure]:
    """What each of these loops has. One may limit the fall of the gain, and another its rise."""
    measures = {}
    if all("gain" in loop for loop in loops):
        gains = [read_gains(loop["gain"]) for loop in loops]
        down = min((1 / low for low, _ in gains if low > 0), default=None)
        up = min((high for _, high in gains if high is not None), default=None)
        measures["gain"] = gain_measure(down, up)
    for field in ("phase_deg", "delay", "disk"):
        if all(field in loop for loop in loops):
            value = min(inf if loop[field] == "inf" else read_number(loop[field]) for loop in loops)
            measures[field] = Measure(value, below(value))
    return measures


def disk_measures(disk: Fraction) -> dict[str, Measure]:
    """The margins that `disk_implies`."""
    factor = (2 + disk) / (2 - disk) if disk < 2 else None
    phase = 360 * (angle(Fraction(2), disk) - ERROR) / (PI + ERROR)
    others = {"phase_deg": Measure(phase, below(phase)), "disk": Measure(disk, below(disk))}
    return {"gain": gain_measure(factor, factor)} | others


def margin_measures(point: Json) -> dict[str, dict[str, Measure]]:
    """Of each loop alone, and of all at once."""
    loops = point["margins"]["loops"] if "margins" in point else []
    found = {f"Input {i}": loop_measures(loop) for i, loop in enumerate(loops, 1)}
    if "all_loops" in point:
        found["All inputs at once"] = disk_measures(read_positive(point["all_loops"]["disk"]))
    return found


def least_margin(point: Json, field: str) -> Measure | None:
    """What each loop has, or what the disk of all loops implies if that is more."""
    found = [loop_measures(*point["margins"]["loops"])] if "margins" in point else []
    if "all_loops" in point:
        found.append(disk_measures(read_positive(point["all_loops"]["disk"])))
    return max((measures[field] for measures in found if field in measures), default=None)


def strictness(part: Json) -> tuple[str, Fraction] | None:
    """For a family of nested parts: its name, and a number that grows as the part shrinks."""
    kind = part["kind"]
    if kind in ("left_of", "right_of"):
        return kind, read_number(part["alpha"]) * (-1 if kind == "left_of" else 1)
    if kind == "disk":
        return f"disk {part['center']}", -read_number(part["radius"])
    if kind in (*SECTORS, "discrete_damping"):
        return kind.removesuffix("_squared"), zeta_squared(part)
    return None


def strictest(point: Json, family: str) -> Measure | None:
    """The smallest part of this family that is proved to hold all poles."""
    parts = [part for claim in point["claims"] if claim["stable"] for part in claim["region"]]
    measures = [
        Measure(found[1], region_words([part]))
        for part in parts
        if (found := strictness(part)) and found[0] == family
    ]
    return max(measures, default=None)


def region_measures(points: list[Json], region: list[Json]) -> list[list[Measure | None]]:
    families = dict.fromkeys(found[0] for found in map(strictness, region) if found)
    return [[strictest(point, family) for point in points] for family in families]


def timebase_words(point: Json) -> str:
    if "dt" not in point:
        return "no timebase"
    if read_sample_time(point["dt"]) is None:
        return "continuous time"
    if point["dt"] == "unspecified":
        return "discrete time, with one sample as the unit of time"
    return f"discrete time, sample time {point['dt']}"


def region_rows(points: list[Json]) -> list[Row]:
    """Stability in the timebase, and then each other region that is claimed as more than a bound."""
    rows = []
    if plain := [part for part in (LEFT_HALF_PLANE, UNIT_DISK) if [part] in map(stable_region, points)]:
        results = [plain_stability(point) if "dt" in point else None for point in points]
        words = " or ".join(region_words([part]) for part in plain)
        rows.append(Row(f"Stable: every pole z has {words}", results, region_measures(points, plain)))
    regions: dict[str, Row] = {}
    for index, point in enumerate(points):
        for claim in point["claims"]:
            if "bound" in claim or claim["region"] == stable_region(point):
                continue
            words = f"Every pole z has {region_words(claim['region'])}{sector_caution(point, claim)}"
            if words not in regions:
                expect(len(regions) < 64, "too many different regions for one page")
                regions[words] = Row(words, [None] * len(points), region_measures(points, claim["region"]))
            regions[words].results[index] = claim["stable"]
    return [*rows, *regions.values()]


def margin_rows(points: list[Json], requirements: Json) -> Iterator[Row]:
    for name, (field, words) in REQUIREMENTS_2.items():
        if name in requirements:
            results: list[bool | None] = [meets(p, name, read_positive(requirements[name])) for p in points]
            unit = {"gain": " (dB)", "phase_deg": " degrees"}.get(field, "")
            found = (least_margin(point, field) for point in points)
            measures = [measure and Measure(measure.score, measure.text + unit) for measure in found]
            yield Row(f"Each loop has {words.format(requirements[name])}", results, [measures])


def failure_words(point: Json, row: Row) -> str:
    """Why a point that fails has no measure."""
    for claim in point["claims"]:
        words = region_words(claim["region"]) + sector_caution(point, claim)
        if "at" in claim and row.words.endswith(f" has {words}"):
            return f"fails at {values_words(point, claim['at'])}"
    return "not stable" if "dt" in point and not plain_stability(point) else "not proved"


def worst_words(points: list[Json], row: Row) -> str:
    """For each measure, the point where it is lowest. Lowest of all is one that fails without a measure."""
    lines = []
    for measures in row.measures or [[None] * len(points)]:
        candidates = [
            (measure or Measure(-inf, failure_words(point, row)), index)
            for index, (point, result, measure) in enumerate(zip(points, row.results, measures))
            if result is False or (result and measure)
        ]
        if candidates:
            measure, index = min(candidates, key=lambda pair: pair[0].score)
            place = f"{read_name(points[index]['name'])}: " if "name" in points[index] else ""
            lines.append(place + measure.text)
    return "; ".join(dict.fromkeys(lines))


def grade(result: bool | None) -> str:
    return {True: "PASS", False: "FAIL", None: "not tested"}[result]


def overall_grade(results: list[bool | None]) -> str:
    if False in results:
        return "FAIL"
    return "partly tested" if None in results else "PASS"


def requirement_blocks(points: list[Json], requirements: Json) -> Iterator[Block]:
    rows = [*region_rows(points), *margin_rows(points, requirements)]
    is_envelope = "name" in points[0]
    header = ["No.", "Result", "Requirement", "Worst point, and what it has" if is_envelope else "Proved"]
    lines = [
        [str(number), overall_grade(row.results), row.words, worst_words(points, row)]
        for number, row in enumerate(rows, 1)
    ]
    yield Block("heading", "Requirements")
    yield Block("table", rows=[header, *lines], style="results")
    if is_envelope:
        yield Block("heading", "Requirements at each point")
        header = ["Point", *(f"No. {number}" for number in range(1, len(rows) + 1))]
        lines = [[read_name(p["name"]), *(grade(r.results[k]) for r in rows)] for k, p in enumerate(points)]
        if len(set(map(timebase_words, points))) > 1:
            header.append("Timebase")
            lines = [[*line, timebase_words(point)] for line, point in zip(lines, points)]
        yield Block("table", rows=[header, *lines], style="results")


def margin_blocks(points: list[Json]) -> Iterator[Block]:
    if not any(map(margin_measures, points)):
        return
    if "name" in points[0]:
        first, which = "Point", "the weakest loop at the plant's input, one at a time,"
        found = {read_name(p["name"]): [least_margin(p, field) for field in MARGIN_COLUMNS] for p in points}
    else:
        first, which = "Loop", "a loop at the plant's input, with the others closed,"
        found = {name: [*map(x.get, MARGIN_COLUMNS)] for name, x in margin_measures(points[0]).items()}
    rows = [[name, *(x.text if x else "none proved" for x in measures)] for name, measures in found.items()]
    yield Block("heading", "Margins")
    yield Block("table", rows=[[first, *MARGIN_COLUMNS.values()], *rows])
    meaning = f"Any smaller change in {which} leaves the system stable."
    if any(stable_region(point) == [UNIT_DISK] and least_margin(point, "delay") for point in points):
        meaning += " In discrete time that is proved for delays of whole samples; with the others, the "
        meaning += "Nyquist curve avoids -1."
    if "box" in points[0]:
        meaning += " Over a box only the required margins are proved, and the true ones may be larger."
    yield Block("text", meaning, style="quiet")


def scope_words(points: list[Json]) -> str:
    subjects = dict.fromkeys(SUBJECTS[point["system"]["kind"]] for point in points)
    timebases = list(dict.fromkeys(map(timebase_words, points)))
    words = f"This is about {', or '.join(subjects)}"
    if "name" in points[0]:
        words += f", at {len(points)} operating point{'s' if len(points) > 1 else ''}"
    elif "box" in points[0]:
        words += f", for all {ranges_words(points[0])}"
    words += f". Timebase: {timebases[0] if len(timebases) == 1 else 'see each point'}."
    if "no timebase" in timebases:
        words += " Without a timebase, STABLE means only that all poles are in the regions below."
    return words


def remark_blocks(remarks: Json, pictures: Sequence[str]) -> Iterator[Block]:
    """The author's own text and pictures, cut to a bounded size."""
    unused = iter(pictures)
    for remark in remarks[:8]:
        yield Block("remark", clipped(remark["heading"], 60))
        if "picture" in remark:
            yield Block("picture", clipped(remark["picture"], 200), style=next(unused, ""))
        lines = remark.get("lines", [])
        yield from (Block("text", clipped(line, 800)) for line in lines[:16])
        if len(lines) > 16:
            yield Block("text", f"The certificate holds {len(lines) - 16} more lines.")
        if "table" in remark:
            yield Block("table", rows=[[clipped(x, 80) for x in row[:8]] for row in remark["table"][:25]])
        yield Block("end")


def polynomial_rows(terms: Json, names: list[str]) -> list[list[str]]:
    """A matrix of polynomials, as `table` shows numbers."""
    if sum(len(row) for _, M in terms for row in M) > 1000:
        return [["SHA-256", sha256(json.dumps(terms).encode()).hexdigest()]]
    sums = [[""] * len(row) for row in terms[0][1]]
    for powers, M in terms:
        monomial = "".join(f" {name}" + f"^{k}" * (k > 1) for name, k in zip(names, powers) if k)
        for i, row in enumerate(table("", M)):
            for j, x in enumerate(row):
                sums[i][j] += "" if x == "0" else term_words(x, monomial)
    return [[re.sub(r"^ \+ |^ (-) ", r"\1", x) or "0" for x in row] for row in sums]


def term_words(coefficient: str, monomial: str) -> str:
    if "j" in coefficient:
        return f" + ({coefficient}){monomial}"
    sign, size = "-" if coefficient.startswith("-") else "+", coefficient.lstrip("+-")
    return f" {sign}{monomial}" if size == "1" and monomial else f" {sign} {size}{monomial}"


def matrix_blocks(point: Json, name: str) -> Iterator[Block]:
    value = point["system"][name]
    if type(value) is list:
        yield Block("matrix", name, table(name, value))
        return
    names = [clipped(read_name(parameter["name"]), 40) for parameter in point["box"]]
    numerator = polynomial_rows(value["numerator"], names)
    if "denominator" not in value:
        yield Block("matrix", name, numerator)
        return
    denominator = polynomial_rows([[powers, [[x]]] for powers, x in value["denominator"]], names)
    yield Block("matrix", f"{name}, numerator", numerator)
    yield Block("matrix", f"{name}, denominator", denominator)


def data_blocks(points: list[Json]) -> Iterator[Block]:
    first = points[0]
    yield Block("heading", "Data")
    yield Block("text", "An entry marked * is rounded here; the certificate holds it exactly.", style="quiet")
    shared = [
        name
        for name in matrix_names(first)
        if all(
            (p["system"].get(name), p.get("box")) == (first["system"][name], first.get("box")) for p in points
        )
    ]
    if shared and len(points) > 1:
        yield Block("text", "At every point:", style="lead")
    yield from (block for name in shared for block in matrix_blocks(first, name))
    if len(points) > MOST_POINTS_IN_FULL:
        yield Block("text", "The certificate holds the matrices that differ from point to point.")
        return
    for point in points:
        if own := [name for name in matrix_names(point) if name not in shared]:
            yield Block("text", f"At {read_name(point['name'])}:", style="lead")
            yield from (block for name in own for block in matrix_blocks(point, name))


def page_blocks(certificate: Json, json_form: str, pictures: Sequence[str]) -> Iterator[Block]:
    """All that a page shows, from the top."""
    verdict, *lines = statement_2(certificate)
    points, unchecked = certificate.get("points", [certificate]), certificate["unchecked"]
    expect(not any("box" in p and "name" in p for p in points), "a page shows one box, or operating points")
    yield Block("verdict", verdict.text, style="holds" if verdict.holds else "fails")
    yield Block("title", clipped(unchecked["title"], 160))
    yield Block("text", scope_words(points))
    yield from requirement_blocks(points, certificate.get("require", {}))
    yield from margin_blocks(points)
    yield from remark_blocks(unchecked["remarks"], pictures)
    if len(points) == 1:
        yield Block("heading", "What is proved")
        yield from (Block("claim", text, style="holds" if holds else "fails") for text, holds in lines)
    yield from data_blocks(points)
    yield Block("heading", "How to check this report")
    yield Block("text", HOW_TO_CHECK, style="lead")
    yield Block("code", COMMANDS)
    digest = sha256(json_form.encode()).hexdigest()
    yield Block("text", f"Certificate format 2. SHA-256 of the JSON form: {digest}", style="quiet lead")
    roles = [[role, "", "", ""] for role in ("Prepared by", "Reviewed by")]
    yield Block("table", rows=[["", "Name", "Signature", "Date"], *roles], style="signature")


def table_html(block: Block) -> str:
    def cell(text: str, tag: str) -> str:
        is_grade = block.style == "results" and text in ("PASS", "FAIL")
        opening = f'{tag} class="{text.lower()}"' if is_grade else tag
        return f"<{opening}>{html.escape(text)}</{tag}>"

    rows = []
    for index, row in enumerate(block.rows):
        tag = "th" if index == 0 and block.kind == "table" else "td"
        rows.append(f"<tr>{''.join(cell(text, tag) for text in row)}</tr>")
    if block.kind == "table" and rows:  # A printed table repeats its head on each sheet.
        rows[0] = f"<thead>{rows[0]}</thead>"
    return "<table>" + "\n".join(rows) + "</table>"


BLOCK_HTML = {
    "verdict": '<h1 class="verdict {style}">{text}</h1>',
    "title": '<div class="title"><span>Title, not verified</span><p>{text}</p></div>',
    "heading": "<h2>{text}</h2>",
    "text": '<p class="{style}">{text}</p>',
    "claim": '<p class="claim {style}">{text}</p>',
    "code": "<code>{text}</code>",
    "table": '<div class="table {style}">{table}</div>',
    "matrix": '<div class="matrix {style}"><span>{text}</span>{table}</div>',
    "remark": "<aside><h3><span>Not verified</span>{text}</h3>",
    "picture": '<img alt="{text}" src="' + PICTURE_ADDRESS + '{style}">',
    "end": "</aside>",
}


def block_html(block: Block) -> str:
    style = block.style
    if block.kind == "matrix" and any(sum(len(cell) + 2 for cell in row) > 100 for row in block.rows):
        style = "wide"
    return BLOCK_HTML[block.kind].format(text=html.escape(block.text), style=style, table=table_html(block))


def page_2(head: str, certificate: Json, script: str, pictures: Sequence[str]) -> str:
    """`script` is the JSON form on a new line, with each < escaped. The page ends with its own hash."""
    json_form = re.sub(r"\\\\|\\u003c", lambda found: found[0].replace("\\u003c", "<"), script[1:])
    verdict, title, *rest = page_blocks(certificate, json_form, pictures)
    body = "\n".join(map(block_html, (verdict, title, *rest)))
    page = f"{head}{html.escape(f'{verdict.text}: {title.text}')}</title>\n{body}\n"
    page += f'<script type="application/json">{script}</script>\n<!-- sha256 '
    return f"{page}{sha256(page.encode()).hexdigest()} -->"
