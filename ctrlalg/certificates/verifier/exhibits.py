"""What a page of format 3 says of its subject, and the data that it shows. Released words stay."""

from __future__ import annotations

import json
import re
from fractions import Fraction
from hashlib import sha256
from typing import NamedTuple

from ctrlalg.certificates.verifier.presentation_2 import clipped, term_words
from ctrlalg.certificates.verifier.reading import UNSIGNED_NUMBER, read_number
from ctrlalg.certificates.verifier.refusals import Json
from ctrlalg.certificates.verifier.regions import UNIT_DISK, stable_region
from ctrlalg.certificates.verifier.requirements import claimed_loops
from ctrlalg.certificates.verifier.systems import matrix_names
from ctrlalg.certificates.verifier.wording import (
    box_words,
    decimal_words,
    signal_kind,
    symbol_words,
    system_words,
    time_words,
    to_digits,
)

MOST_SHOWN_ENTRIES = 1000


class Exhibit(NamedTuple):
    """A matrix as the certificate holds it; or without a `value`, a sentence.

    `style` says how its numbers are shortened: "" for six digits, or as `number_words` describes.
    """

    label: str
    value: Json = None
    style: str = ""


class Section(NamedTuple):
    """`exhibits` has a list for each point."""

    heading: str
    explanation: str
    exhibits: list[list[Exhibit]]


def scope_sentences(points: list[Json]) -> str:
    """What the verdict is about."""
    words = f"This is about {', or '.join(dict.fromkeys(map(system_words, points)))}"
    if "name" in points[0]:
        words += f", at {len(points)} operating point{'s' if len(points) > 1 else ''}"
    elif "box" in points[0]:
        words += f", for all {box_words(points[0])}"
    timebases = list(dict.fromkeys(map(time_words, points)))
    words += f". Timebase: {timebases[0] if len(timebases) == 1 else 'see each point'}."
    if "no timebase" in timebases:
        words += " Without a timebase, STABLE means only that all poles are in the regions below."
    return words


def point_columns(points: list[Json]) -> dict[str, list[str]]:
    """By heading, the conditions that differ from one operating point to the next."""
    columns = {"Timebase": [time_words(point) for point in points]}
    return {heading: cells for heading, cells in columns.items() if len(set(cells)) > 1}


def margin_meaning(points: list[Json]) -> str:
    """The sentences below the table of margins."""
    first = points[0]
    fields = {field for point in points for loop in claimed_loops(point) for field in loop}
    words = f"The loops are broken at the plant's {signal_kind(first)}."
    if "name" in first:
        words += " Each figure is that of the weakest loop, with the others closed."
    words += " Any smaller change than a margin leaves the system stable."
    if "sensitivity_peak" in fields:
        words += " The sensitivity peak bounds |1 / (1 + L)| from above. It and the disk margin are ratios."
    if "delay" in fields and any(stable_region(point) == [UNIT_DISK] for point in points):
        words += " In discrete time the delay margin is proved for delays of whole samples; with the others,"
        words += " the Nyquist curve avoids -1."
    if "box" in first:
        words += " Over a box only the required margins are proved, and the true ones may be larger."
    return words


def number_words(x: Fraction, style: str) -> str:
    """A long number is rounded, and then ends in *."""
    short = to_digits(x, 6)
    return decimal_words(short) + ("" if short == x else "*")


def shown_numbers(rows: Json, style: str = "") -> list[list[str]]:
    def shown(found: re.Match[str]) -> str:
        return found[0] if len(found[0]) <= 8 else number_words(read_number(found[0]), style)

    return [[re.sub(UNSIGNED_NUMBER, shown, text) for text in row] for row in rows]


def shown_polynomials(terms: Json, names: list[str]) -> list[list[str]]:
    """A matrix of polynomials in the parameters."""
    sums = [[""] * len(row) for row in terms[0][1]]
    for powers, M in terms:
        factors = [name if k == 1 else f"{name}^{k}" for name, k in zip(names, powers) if k]
        monomial = "".join(f" {factor}" for factor in factors)
        for i, row in enumerate(shown_numbers(M)):
            for j, x in enumerate(row):
                sums[i][j] += "" if x == "0" else term_words(x, monomial)
    return [[re.sub(r"^ \+ |^ (-) ", r"\1", x) or "0" for x in row] for row in sums]


def shown_matrices(point: Json, exhibit: Exhibit) -> dict[str, list[list[str]]]:
    """The rows of an exhibit by their label. A quotient gives two matrices, and a large one its hash."""
    label, value, style = exhibit
    matrices = [value] if type(value) is list else [M for _, M in value["numerator"]]
    if sum(len(row) for M in matrices for row in M) > MOST_SHOWN_ENTRIES:
        return {label: [["SHA-256", sha256(json.dumps(value).encode()).hexdigest()]]}
    if type(value) is list:
        return {label: shown_numbers(value, style)}
    names = [symbol_words(clipped(parameter["name"], 40)) for parameter in point["box"]]
    numerator = shown_polynomials(value["numerator"], names)
    if "denominator" not in value:
        return {label: numerator}
    denominator = shown_polynomials([[powers, [[x]]] for powers, x in value["denominator"]], names)
    return {f"{label}, numerator": numerator, f"{label}, denominator": denominator}


def system_exhibits(point: Json) -> list[Exhibit]:
    return [Exhibit(name, point["system"][name]) for name in matrix_names(point)]


def data_sections(points: list[Json]) -> list[Section]:
    rounded = "An entry marked * is rounded here; the certificate holds it exactly."
    return [Section("Data", rounded, [system_exhibits(point) for point in points])]
