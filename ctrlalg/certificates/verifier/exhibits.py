"""What a page of format 3 says of its subject, and the data that it shows. Released words stay."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from fractions import Fraction
from hashlib import sha256
from itertools import count
from typing import NamedTuple

from ctrlalg.certificates.verifier.deployed import FEEDBACK_MATRICES, arrays_of, simple_blocks, stored_arrays
from ctrlalg.certificates.verifier.number_formats import (
    DECIMAL_DIGITS,
    FIXED_POINT,
    FLOAT_FORMATS,
    format_holds,
    nearest_float,
)
from ctrlalg.certificates.verifier.presentation_2 import clipped, term_words
from ctrlalg.certificates.verifier.reading import UNSIGNED_NUMBER, read_number
from ctrlalg.certificates.verifier.refusals import Json
from ctrlalg.certificates.verifier.regions import UNIT_DISK, stable_region
from ctrlalg.certificates.verifier.requirements import claimed_loops
from ctrlalg.certificates.verifier.systems import matrix_names
from ctrlalg.certificates.verifier.wording import (
    box_words,
    dead_time_words,
    decimal_words,
    signal_kind,
    symbol_words,
    system_words,
    time_words,
    to_digits,
)

MOST_SHOWN_ENTRIES = 1000
WORDS = "integer words"
FORM_WORDS = {
    "transfer_function": "a transfer function, with the highest power first",
    "zeros_poles": "a gain with zeros and poles",
    "pid": "kp + ki / s + kd s / (tf s + 1)",
    "state_space": "a system in state space",
}


class Exhibit(NamedTuple):
    """A matrix as the certificate holds it; or without a `value`, a sentence.

    `number_format` is that of deployed coefficients, and decides how their digits are shown.
    """

    label: str
    value: Json = None
    number_format: str = ""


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
    words += "."
    if timebases != ["no timebase"]:
        words += f" Timebase: {timebases[0] if len(timebases) == 1 else 'see each point'}."
    delays = list(dict.fromkeys(map(dead_time_words, points)))
    if delays != ["none"]:
        words += f" Dead time at the plant's input: {delays[0] if len(delays) == 1 else 'see each point'}."
    if "no timebase" in timebases:
        words += " Without a timebase, STABLE means only that all poles are in the regions below."
    return words


def point_columns(points: list[Json]) -> dict[str, list[str]]:
    """By heading, the conditions that differ from one operating point to the next."""
    columns = {"Timebase": [*map(time_words, points)], "Dead time": [*map(dead_time_words, points)]}
    return {heading: cells for heading, cells in columns.items() if len(set(cells)) > 1}


def margin_meaning(points: list[Json]) -> str:
    """The sentences below the table of margins."""
    first = points[0]
    fields = {field for point in points for loop in claimed_loops(point) for field in loop}
    words = f"The loops are broken at the plant's {signal_kind(first)}."
    if "name" in first:
        words += " Each figure is that of the weakest loop, with the others closed."
    words += " Any smaller change than a margin leaves the system stable."
    if "delay" in fields and any("delay" in point for point in points):
        words += " The delay margin is the further delay, on top of the dead time."
    if "sensitivity_peak" in fields:
        words += " The sensitivity peak bounds |1 / (1 + L)| from above. It and the disk margin are ratios."
    if "delay" in fields and any(stable_region(point) == [UNIT_DISK] for point in points):
        words += " In discrete time the delay margin is proved for delays of whole samples; with the others,"
        words += " the Nyquist curve avoids -1."
    if "box" in first:
        words += " Over a box only the required margins are proved, and the true ones may be larger."
    return words


def shortest_decimal(x: Fraction, float_format: str) -> str:
    """For a float: the decimal with the fewest digits that a compiler reads as that float."""
    candidates = (to_digits(x, digits) for digits in range(1, 18))
    return decimal_words(next(d for d in candidates if nearest_float(Fraction(d), float_format) == x))


def number_words(x: Fraction, number_format: str) -> str:
    """A number that is rounded here ends in *. Deployed coefficients keep the digits that identify them."""
    if number_format in FLOAT_FORMATS and format_holds(number_format, x):
        return shortest_decimal(x, number_format)
    if number_format and to_digits(x, 17) == x:
        return decimal_words(to_digits(x, 17))
    if number_format == "exact" and format_holds("float64", x):
        return shortest_decimal(x, "float64") + "*"
    short = to_digits(x, 9 if number_format else 6)
    return decimal_words(short) + ("" if short == x else "*")


def shown_numbers(rows: Json, number_format: str = "") -> list[list[str]]:
    def shown(found: re.Match[str]) -> str:
        is_short = len(found[0]) <= 8 and not (number_format in FLOAT_FORMATS and "/" in found[0])
        return found[0] if is_short else number_words(read_number(found[0]), number_format)

    if number_format == WORDS:
        return list(rows)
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
    label, value, number_format = exhibit
    matrices = [value] if type(value) is list else [M for _, M in value["numerator"]]
    if sum(len(row) for M in matrices for row in M) > MOST_SHOWN_ENTRIES:
        return {label: [["SHA-256", sha256(json.dumps(value).encode()).hexdigest()]]}
    if type(value) is list:
        return {label: shown_numbers(value, number_format)}
    names = [symbol_words(clipped(parameter["name"], 40)) for parameter in point["box"]]
    numerator = shown_polynomials(value["numerator"], names)
    if "denominator" not in value:
        return {label: numerator}
    denominator = shown_polynomials([[powers, [[x]]] for powers, x in value["denominator"]], names)
    return {f"{label}, numerator": numerator, f"{label}, denominator": denominator}


def format_words(number_format: str) -> str:
    if number_format in FLOAT_FORMATS:
        return (
            f"Format: {number_format}. Each coefficient is the {number_format} nearest to the decimal shown."
        )
    if fixed := FIXED_POINT.fullmatch(number_format):
        whole, fraction = int(fixed[1]), int(fixed[2])
        words = f"Format: {number_format}, in {whole + fraction} bits of two's complement."
        return f"{words} Each coefficient is its integer word divided by 2^{fraction}."
    if digits := DECIMAL_DIGITS.fullmatch(number_format):
        return (
            f"Format: decimals with at most {digits[1]} significant digit{'' if digits[1] == '1' else 's'}."
        )
    return "Format: exact numbers, without rounding."


def structure_words(block: Json, numbers: Iterator[int]) -> str:
    """Such as series(C1, C2). The simple blocks take their numbers in order."""
    if "parts" not in block:
        return f"C{next(numbers)}"
    parts = ", ".join(structure_words(part, numbers) for part in block["parts"])
    return f"[{parts}]" if block["form"] in ("matrix", "row") else f"{block['form']}({parts})"


def block_exhibits(block: Json, system: Json, number_format: str, prefix: str) -> Iterator[Exhibit]:
    words, stored = block.get("words", {}), stored_arrays(block, system)
    for name, value in arrays_of(block, system).items():
        yield Exhibit(prefix + name, value, number_format)
        if name in words:
            which = "" if stored[name] == value else " after the implied 1"
            yield Exhibit(f"{prefix}{name}, words{which}", words[name], WORDS)


def deployed_exhibits(point: Json) -> list[Exhibit]:
    if "deployed" not in point:
        return []
    system, number_format = point["system"], point["deployed"]["format"]
    controller = point["deployed"]["controller"]
    blocks = list(simple_blocks(controller))
    sentences = [format_words(number_format)]
    if any(type(value) is dict for block in blocks for value in arrays_of(block, system).values()):
        sentences.append("An array that holds a parameter is not checked against the format.")
    exhibits = []
    if "parts" in controller:
        structure = structure_words(controller, count(1))
        sentences.append(f"The controller is {structure}.")
        if "[" in structure:
            sentences.append(
                "A transfer matrix does not fix its states, so the proof takes those of the data."
            )
        for number, block in enumerate(blocks, 1):
            exhibits.append(Exhibit(f"C{number} is {FORM_WORDS[block['form']]}."))
            exhibits += block_exhibits(block, system, number_format, f"C{number} ")
    else:
        if controller["form"] != "system":
            sentences.append(f"The controller is {FORM_WORDS[controller['form']]}.")
        exhibits += block_exhibits(controller, system, number_format, "")
    return [Exhibit(" ".join(sentences)), *exhibits]


def system_exhibits(point: Json) -> list[Exhibit]:
    """Without the matrices that stand among the deployed coefficients."""
    deployed, names = point.get("deployed", {}), matrix_names(point)
    if deployed and deployed["controller"]["form"] == "system":
        names = [name for name in names if name not in FEEDBACK_MATRICES]
    exhibits = [Exhibit(name, point["system"][name]) for name in names]
    if "plant" in deployed:
        exhibits.append(
            Exhibit("Those are formed from the controller and this plant, with nothing cancelled:")
        )
        exhibits += [Exhibit(f"plant {name}", value) for name, value in deployed["plant"]["arrays"].items()]
    return exhibits


def data_sections(points: list[Json]) -> list[Section]:
    rounded = "An entry marked * is rounded here; the certificate holds it exactly."
    sections = [Section("Data", rounded, [system_exhibits(point) for point in points])]
    if any("deployed" in point for point in points):
        checked = (
            "The verifier checks that these are numbers of their format, and give the loop of the proof."
        )
        sections.insert(
            0, Section("Deployed coefficients", f"{checked} {rounded}", [*map(deployed_exhibits, points)])
        )
    return sections
