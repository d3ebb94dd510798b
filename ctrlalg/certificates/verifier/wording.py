"""The words of format 3 for names, numbers, systems and claims.

Stored reports repeat these words. So new claims may get words here, and released ones stay as they are.
"""

from __future__ import annotations

import re
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from ctrlalg.certificates.verifier.facts import Line
from ctrlalg.certificates.verifier.presentation_1 import every_or_not, pole_words
from ctrlalg.certificates.verifier.presentation_2 import decibels_below, graded, sector_caution
from ctrlalg.certificates.verifier.reading import read_name, read_number, read_sample_time
from ctrlalg.certificates.verifier.refusals import Json
from ctrlalg.certificates.verifier.requirements import REQUIREMENTS, TIME, Amounts, Requirement, claimed_loops
from ctrlalg.certificates.verifier.shortfalls import frequency_below
from ctrlalg.certificates.verifier.systems import break_point

# Unicode's marks around text whose direction must not spread to its neighbours.
ISOLATE, END_ISOLATE = "\u2068", "\u2069"
RIGHT_TO_LEFT = re.compile(
    "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
)
PLAIN_SYMBOL = re.compile("[A-Za-z\u0391-\u03c9][A-Za-z\u0391-\u03c90-9_]*")
SYSTEM_WORDS = {
    "matrix": "a matrix A, with no feedback added",
    "descriptor": "a descriptor pair (A, E), with no feedback added",
    "polynomial": "a polynomial p",
    "lqr": "the closed loop of a plant (A, B) and the state feedback u = -Kx",
    "lqg": "the closed loop of a plant {plant}, the gain K, and an estimator of that plant with the gain L",
    "state_space": "a system (A, B, C, D), with no feedback added",
    "loop": "the closed loop that u = -y makes of the open loop (A, B, C, D)",
    "feedback": "the closed loop of a plant (A, B, C, D) and a controller (Ac, Bc, Cc, Dc), in negative "
    "feedback",
}


def isolated(text: str) -> str:
    """Otherwise a number after a right-to-left name would be drawn before it, inside its quotes."""
    return f"{ISOLATE}{text}{END_ISOLATE}" if RIGHT_TO_LEFT.search(text) else text


def quoted(name: Json) -> str:
    """The author's name for a point or a signal. The quotes keep it apart from the verifier's words."""
    return f'"{isolated(read_name(name)[1:-1])}"'


def symbol_words(name: Json) -> str:
    return str(name) if PLAIN_SYMBOL.fullmatch(name) else quoted(name)


def values_in_words(point: Json, values: Json) -> str:
    """One value for each parameter of the box."""
    return ", ".join(f"{symbol_words(p['name'])} = {x}" for p, x in zip(point["box"], values))


def box_words(point: Json) -> str:
    ranges = []
    for parameter in point["box"]:
        name, low, high = symbol_words(parameter["name"]), parameter["low"], parameter["high"]
        ranges.append(f"{name} = {low}" if low == high else f"{name} from {low} to {high}")
    return " and ".join(ranges)


def to_digits(x: Fraction, digits: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    context = Context(digits, rounding)
    return context.divide(x.numerator, x.denominator).normalize(context)


def decimal_words(x: Decimal) -> str:
    """With an exponent only where many zeros would be needed."""
    return f"{x:f}" if -5 < x.adjusted() < 7 else f"{x:e}"


def unit_words(point: Json, unit: str) -> str:
    """Time is counted in the model's own unit; without a sample time, that is one sample."""
    return "samples" if unit == TIME and point.get("dt") == "unspecified" else unit


def with_unit(point: Json, number: str, unit: str) -> str:
    words = unit_words(point, unit)
    return f"{number} {words.removesuffix('s') if number == '1' else words}".rstrip()


def amount_words(point: Json, row: Requirement, amounts: Amounts) -> str:
    """Six digits, rounded to the safe side."""
    texts = []
    for x in amounts:
        if row.unit == "dB" and isinstance(x, Fraction):
            x = decibels_below(x)
        if isinstance(x, Fraction):
            short = to_digits(x, 6, ROUND_CEILING if row.at_most else ROUND_FLOOR)
            texts.append(with_unit(point, decimal_words(short), row.unit))
        else:
            texts.append("unlimited")
    return texts[0] if len(texts) == 1 else f"{texts[0]} down, {texts[1]} up"


def time_words(point: Json) -> str:
    if "dt" not in point:
        return "no timebase"
    if read_sample_time(point["dt"]) is None:
        return "continuous time"
    if point["dt"] == "unspecified":
        return "discrete time, without a stated sample time"
    return f"discrete time, with a sample time of {with_unit(point, point['dt'], TIME)}"


def dead_time_words(point: Json) -> str:
    return with_unit(point, point["delay"], TIME) if "delay" in point else "none"


def system_words(point: Json) -> str:
    system = point["system"]
    if "plant" in point.get("deployed", {}):
        data = "product (A, B, C, D)" if system["kind"] == "loop" else "characteristic polynomial p"
        return f"the closed loop of a plant and a controller in negative feedback, by their {data}"
    plant = "(A, B, C, D)" if "D" in system else "(A, B, C) without feedthrough"
    return SYSTEM_WORDS[system["kind"]].format(plant=plant)


def signal_kind(point: Json) -> str:
    """What the loops are broken at. State feedback measures the state."""
    at = break_point(point)
    return "state" if at == "output" and point["system"]["kind"] == "lqr" else at


def loop_words(point: Json, index: int) -> str:
    """Such as: input 2 "aileron"."""
    name = f" {quoted(point['signals'][index])}" if "signals" in point else ""
    return f"{signal_kind(point)} {index + 1}{name}"


def demand_words(point: Json, requirement: str, limit: str) -> str:
    """A requirement as a sentence, without its capital and full stop."""
    row = REQUIREMENTS[requirement]
    where = " at the plant's output" if break_point(point) == "output" else ""
    subject = f"all loops{where}, changed at once, have" if row.at_once else f"each loop{where} has"
    return f"{subject} {row.demand.format(with_unit(point, limit, row.unit))}"


def shortfall_words(point: Json, shortfall: Json) -> str:
    """Where a required margin is missed."""
    low, high = map(read_number, shortfall["band"])
    t = Fraction(0) if 0 in (low, high) else (low + high) / 2
    frequency = decimal_words(to_digits(frequency_below(t, low < 0, read_sample_time(point["dt"])), 4))
    loop = f"{loop_words(point, shortfall['loop'])} " if len(claimed_loops(point)) > 1 else "it "
    return f"{loop}falls short near {frequency} rad per {unit_words(point, TIME).removesuffix('s')}"


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def claim_sentence(point: Json, claim: Json) -> Line:
    if claim["witness"]["kind"] == "nyquist":
        verdict = "exponentially stable" if claim["stable"] else "not exponentially stable"
        text = f"With its dead time of {dead_time_words(point)}, the closed loop is {verdict}."
        return graded(Line(text, claim["stable"]))
    text = pole_words(point, claim, sector_caution(point, claim))
    if "delay" in point:
        text += f", with the states of a dead time of {dead_time_words(point)} in each input of the plant"
    if "at" in claim:
        text += f", at {values_in_words(point, claim['at'])}"
    elif "box" in point:
        text += f", for all {box_words(point)}"
    line = every_or_not(claim, text)
    return graded(line) if "dt" in point and "bound" not in claim else line


def margin_claim_words(point: Json, row: Requirement, claimed: Json) -> str:
    """The exact claim of one loop."""
    if row.unit == "dB":
        return row.claim.format(claimed)
    if row.unit == TIME and claimed == "inf":
        return "any delay"
    words = row.claim.format(with_unit(point, claimed, row.unit))
    if row.unit == TIME and "delay" in point:
        words = f"further {words}"
    if row.unit == TIME and read_sample_time(point["dt"]) is not None:
        words += " that are whole samples (for the others, its Nyquist curve avoids -1)"
    return words


def margin_sentences(point: Json) -> list[Line]:
    lines = []
    where = " in all of the box" if "box" in point else ""
    for index, loop in enumerate(claimed_loops(point)):
        rows = [row for row in REQUIREMENTS.values() if row.claim and row.field in loop]
        if margins := "; ".join(margin_claim_words(point, row, loop[row.field]) for row in rows):
            subject = f"The loop at {loop_words(point, index)}"
            lines.append(Line(f"{subject}, changed alone, is stable{where} with {margins}."))
    if "all_loops" in point:
        subject, disk = f"The loops at all {signal_kind(point)}s", point["all_loops"]["disk"]
        lines.append(Line(f"{subject}, changed at once, are stable with a disk margin of {disk}."))
    if "norm" in point:
        lines.append(Line(f"The H-infinity norm is below {point['norm']['bound']}."))
    return lines
