"""Each requirement of format 3 at each point: its grade, what is proved of it, and the statement.

A page draws these as rows, and knows no requirement by name. As in `wording`, released words stay.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ctrlalg.certificates.verifier.facts import Line, plain_stability, region_result, required_regions
from ctrlalg.certificates.verifier.presentation_1 import region_words
from ctrlalg.certificates.verifier.presentation_2 import Measure, region_measures, sector_caution
from ctrlalg.certificates.verifier.reading import read_positive
from ctrlalg.certificates.verifier.refusals import Json, expect, reserve
from ctrlalg.certificates.verifier.regions import LEFT_HALF_PLANE, UNIT_DISK, stable_region
from ctrlalg.certificates.verifier.requirements import (
    REQUIREMENTS,
    Amounts,
    Requirement,
    claimed_loops,
    failure_of,
    meets,
    of_all_loops,
    of_each_loop,
    proved_amounts,
)
from ctrlalg.certificates.verifier.wording import (
    amount_words,
    capitalized,
    claim_sentence,
    demand_words,
    loop_words,
    margin_sentences,
    quoted,
    shortfall_words,
    signal_kind,
    time_words,
    values_in_words,
)

# FAIL means that the requirement is disproved.
PASS, FAIL, NOT_PROVED, NOT_TESTED = "PASS", "FAIL", "NOT PROVED", "NOT TESTED"
MOST_REGIONS_ON_A_PAGE = 64


class Grade(NamedTuple):
    """One requirement at one point. `reason` says why it fails, if that is known."""

    result: str
    reason: str = ""


class RequirementRow(NamedTuple):
    """`grades` has an entry for each point, and so has each list of `measures`."""

    words: str
    grades: list[Grade]
    measures: list[list[Measure | None]]


def disproof(point: Json, requirement: str, limit: Fraction) -> str | None:
    """Why the claims of the point rule out a required margin. None if they do not."""
    if not plain_stability(point):
        return "the loop is not stable"
    if (failure := failure_of(point, requirement, limit)) is not None:
        return f"{loop_words(point, failure['loop'])} misses it at {values_in_words(point, failure['at'])}"
    if shortfall := point.get("shortfalls", {}).get(requirement):
        missed = read_positive(shortfall["limit"])
        if limit <= missed if REQUIREMENTS[requirement].at_most else limit >= missed:
            return shortfall_words(point, shortfall)
    return None


def margin_grade(point: Json, requirement: str, limit: Fraction) -> Grade:
    if meets(point, requirement, limit):
        return Grade(PASS)
    reason = disproof(point, requirement, limit)
    return Grade(NOT_PROVED) if reason is None else Grade(FAIL, reason)


def region_grade(point: Json, region: Json, result: bool | None) -> Grade:
    if result is None:
        return Grade(NOT_TESTED)
    if result:
        return Grade(PASS)
    for claim in point["claims"]:
        if "at" in claim and claim["region"] == region:
            return Grade(FAIL, f"fails at {values_in_words(point, claim['at'])}")
    is_unstable = "dt" in point and not plain_stability(point)
    return Grade(FAIL, "not stable" if is_unstable else "")


def score_of(row: Requirement, amounts: Amounts) -> Fraction | float:
    """The lower, the worse."""
    return -max(amounts) if row.at_most else min(amounts)


def best_amounts(point: Json, row: Requirement) -> Amounts | None:
    """What each loop has, or what the disk of all loops implies if that is better."""
    return max(proved_amounts(point, row), key=lambda amounts: score_of(row, amounts), default=None)


def margin_measure(point: Json, row: Requirement) -> Measure | None:
    """With the name of the weakest loop, if there are several."""
    amounts = best_amounts(point, row)
    if amounts is None:
        return None
    score, words = score_of(row, amounts), amount_words(point, row, amounts)
    loops = claimed_loops(point)
    if len(loops) > 1 and amounts == of_each_loop(loops, row):
        scores = [score_of(row, row.read(loop[row.field])) for loop in loops]
        if scores.count(score) == 1:
            words += f", at {loop_words(point, scores.index(score))}"
    return Measure(score, words)


def stability_row(points: list[Json]) -> RequirementRow | None:
    plain = [part for part in (LEFT_HALF_PLANE, UNIT_DISK) if [part] in map(stable_region, points)]
    if not plain:
        return None
    words = " or ".join(region_words([part]) for part in plain)
    if any("delay" in point and stable_region(point) == [LEFT_HALF_PLANE] for point in points):
        words += ", and no chain of poles approaches the axis"
    grades = [region_grade(p, stable_region(p), plain_stability(p) if "dt" in p else None) for p in points]
    return RequirementRow(f"Stable: every pole z has {words}", grades, region_measures(points, plain))


def requirement_rows(points: list[Json], required: Json) -> Iterator[RequirementRow]:
    """Stability in the timebase, each other region that is claimed as more than a bound, and the margins."""
    if stability := stability_row(points):
        yield stability
    regions = required_regions(points)
    expect(len(regions) <= MOST_REGIONS_ON_A_PAGE, "too many different regions for one page")
    for region in regions:
        caution = max(sector_caution(point, {"region": region}) for point in points)
        grades = [region_grade(point, region, region_result(point, region)) for point in points]
        words = f"Every pole z has {region_words(region)}{caution}"
        yield RequirementRow(words, grades, region_measures(points, region))
    for name, row in REQUIREMENTS.items():
        if name in required:
            grades = [margin_grade(point, name, read_positive(required[name])) for point in points]
            words = capitalized(demand_words(points[0], name, required[name]))
            yield RequirementRow(words, grades, [[margin_measure(point, row) for point in points]])


def margin_table(points: list[Json]) -> list[list[str]]:
    """A head, and a row for each loop or each point. It has a column only for what something claims."""
    rows = [row for row in REQUIREMENTS.values() if not row.at_once]
    first = points[0]
    entries: list[tuple[str, Json, list[Amounts | None]]] = []
    if "name" in first:
        entries += [(quoted(p["name"]), p, [best_amounts(p, row) for row in rows]) for p in points]
    else:
        for index, loop in enumerate(claimed_loops(first)):
            label = capitalized(loop_words(first, index))
            entries.append((label, first, [of_each_loop([loop], row) for row in rows]))
        if "all_loops" in first:
            label = f"All {signal_kind(first)}s at once"
            entries.append((label, first, [of_all_loops(first, row) for row in rows]))
    claimed = {field for point in points for loop in claimed_loops(point) for field in loop}
    has_disk = any("all_loops" in point for point in points)
    # A later row gets no column from the disk alone, so that it leaves the pages of this format as they are.
    used = [
        k
        for k, row in enumerate(rows)
        if row.field in claimed or (has_disk and row.within_disk and row.since_version <= 3)
    ]
    if not used:
        return []
    table = [["Point" if "name" in first else "Loop", *(rows[k].heading for k in used)]]
    for label, point, amounts in entries:
        missing = "none proved" if plain_stability(point) else "not stable"
        cells = [amount_words(point, row, x) if x else missing for row, x in zip(rows, amounts)]
        table.append([label, *(cells[k] for k in used)])
    return table


def requirement_sentence(point: Json, requirement: str, limit: Json) -> Line:
    result, reason = margin_grade(point, requirement, read_positive(limit))
    demand = demand_words(point, requirement, limit)
    if result == PASS:
        return Line(f"{PASS}: {capitalized(demand)}.")
    if result == FAIL:
        return Line(f"{FAIL}: It is not true that {demand}: {reason}.", False)
    measure = margin_measure(point, REQUIREMENTS[requirement])
    proved = f" Proved: {measure.text}." if measure else ""
    return Line(f"{NOT_PROVED}: It is not proved that {demand}.{proved}", False)


def point_sentences(point: Json, regions: list[Json], required: Json) -> list[Line]:
    """`regions` are those that any point is tested in."""
    lines = [claim_sentence(point, claim) for claim in point["claims"]]
    for region in regions:
        if region_result(point, region) is None:
            lines.append(Line(f"{NOT_TESTED}: whether every pole z has {region_words(region)}.", False))
    lines += margin_sentences(point)
    lines += [requirement_sentence(point, name, required[name]) for name in REQUIREMENTS if name in required]
    if "dt" in point:
        stable = bool(plain_stability(point))
        lines.append(Line(f"It is {'stable' if stable else 'not stable'} in {time_words(point)}.", stable))
    return lines


def statement_3(certificate: Json) -> list[Line]:
    """The verdict, and then what is proved at each point."""
    points = certificate.get("points", [certificate])
    regions, has_timebase = required_regions(points), any("dt" in point for point in points)
    lines: list[Line] = []
    letters = 0
    for point in points:
        reserve(0, letters // 16)  # A short file can have long requirements, which each point repeats.
        own = point_sentences(point, regions, certificate.get("require", {}))
        if has_timebase and "dt" not in point:
            own.append(Line(f"{NOT_TESTED}: whether it is stable, since it has no timebase.", False))
        prefix = f"At {quoted(point['name'])}: " if "name" in point else ""
        letters += sum(len(prefix) + len(line.text) for line in own)
        lines += [Line(prefix + text, holds) for text, holds in own]
    if not all(map(plain_stability, points)):
        return [Line("NOT STABLE", False), *lines]
    passed = all(line.holds for line in lines)
    return [Line("STABLE" if passed else "STABLE, but it FAILS a requirement", passed), *lines]
