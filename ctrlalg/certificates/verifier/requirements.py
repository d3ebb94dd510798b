"""The table of margins: how each is claimed, required and worded.

To add a margin, add a row, and the check of its claim. The statement and the page then show it wherever a
certificate holds it. Stored reports repeat the words of the rows that they use, so a released row stays.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import inf
from operator import ge, le
from typing import NamedTuple

from ctrlalg.certificates.verifier.margins import read_gains
from ctrlalg.certificates.verifier.reading import read_number
from ctrlalg.certificates.verifier.refusals import Json
from ctrlalg.certificates.verifier.series import ERROR, PI, angle, logarithm

# What is proved of one margin: a number, or for the gain the factors by which it may fall and rise.
# The only float is infinity.
Amounts = tuple[Fraction | float, ...]
TIME = "time units"


def read_amount(text: Json) -> Amounts:
    return (inf if text == "inf" else read_number(text),)


def read_fall_and_rise(gains: Json) -> Amounts:
    low, high = read_gains(gains)
    return 1 / low if low > 0 else inf, inf if high is None else high


def reaches_decibels(factor: Fraction | float, decibels: Fraction) -> bool:
    """True only if 20 log10(factor) >= decibels."""
    if not isinstance(factor, Fraction):
        return True
    if decibels % 20 == 0 and decibels <= 2000:
        return bool(factor >= 10 ** (decibels // 20))
    return 20 * (logarithm(factor) - ERROR) >= decibels * (logarithm(Fraction(10)) + ERROR)


def is_within_decibels(factor: Fraction, decibels: Fraction) -> bool:
    """True only if 20 log10(factor) <= decibels."""
    return 20 * (logarithm(factor) + ERROR) <= decibels * (logarithm(Fraction(10)) - ERROR)


def gain_in_disk(disk: Fraction) -> Amounts:
    """The real factors (2 + d) / (2 - d) with |d| < disk."""
    factor = (2 + disk) / (2 - disk) if disk < 2 else inf
    return factor, factor


def phase_in_disk(disk: Fraction) -> Amounts:
    """An imaginary d turns by 2 arctan(|d| / 2)."""
    return (360 * (angle(Fraction(2), disk) - ERROR) / (PI + ERROR),)


def peak_in_disk(disk: Fraction) -> Amounts:
    """A diagonal entry of the scaled S - I/2 is below its norm, which is below 1 / disk."""
    return (Fraction(1, 2) + 1 / disk,)


class Requirement(NamedTuple):
    """A margin. Its key in `REQUIREMENTS` is the name under which it is required.

    field: the name of its claim, in the record of one loop.
    heading, unit: of its column.
    demand: the requirement in words, around its limit.
    claim: what a loop is stable with, around the text of its claim.
    within_disk: what a disk margin of all loops implies.
    at_most: whether less is better.
    at_once: whether it is about changes in all loops at the same time.
    """

    field: str
    heading: str
    unit: str
    demand: str
    claim: str = ""
    within_disk: Callable[[Fraction], Amounts] | None = None
    read: Callable[[Json], Amounts] = read_amount
    reaches: Callable[[Fraction | float, Fraction], bool] = ge
    at_most: bool = False
    at_once: bool = False
    since_version: int = 2


REQUIREMENTS = {
    "gain_margin_db": Requirement(
        field="gain",
        heading="Gain margin",
        unit="dB",
        demand="a gain margin of at least {}, up and down",
        claim="gain factors between {0[0]} and {0[1]}",
        within_disk=gain_in_disk,
        read=read_fall_and_rise,
        reaches=reaches_decibels,
    ),
    "phase_margin_deg": Requirement(
        field="phase_deg",
        heading="Phase margin",
        unit="degrees",
        demand="a phase margin of at least {}",
        claim="phase shifts below {}",
        within_disk=phase_in_disk,
    ),
    "delay_margin": Requirement(
        field="delay",
        heading="Delay margin",
        unit=TIME,
        demand="a delay margin of at least {}",
        claim="delays below {}",
    ),
    "disk_margin": Requirement(
        field="disk",
        heading="Disk margin",
        unit="",
        demand="a disk margin of at least {}",
        claim="a disk margin of {}",
        within_disk=lambda disk: (disk,),
    ),
    "sensitivity_peak": Requirement(
        field="sensitivity_peak",
        heading="Sensitivity peak",
        unit="",
        demand="a sensitivity peak of at most {}",
        claim="a sensitivity peak of at most {}",
        within_disk=peak_in_disk,
        reaches=le,
        at_most=True,
        since_version=3,
    ),
    "all_loops_disk_margin": Requirement(
        field="disk",
        heading="Disk margin",
        unit="",
        demand="a disk margin of at least {}",
        within_disk=lambda disk: (disk,),
        at_once=True,
        since_version=3,
    ),
}


def claimed_loops(point: Json) -> list[Json]:
    """The record of each loop alone."""
    return list(point["margins"]["loops"]) if "margins" in point else []


def of_each_loop(loops: list[Json], row: Requirement) -> Amounts | None:
    """What all of these loops have. One may limit the fall of the gain, and another its rise."""
    if not loops or not all(row.field in loop for loop in loops):
        return None
    if row.at_once and len(loops) > 1:
        return None
    worst = max if row.at_most else min
    columns = zip(*(row.read(loop[row.field]) for loop in loops))
    return tuple(worst(column) for column in columns)


def of_all_loops(point: Json, row: Requirement) -> Amounts | None:
    """What the disk margin of all loops implies."""
    if "all_loops" not in point or row.within_disk is None:
        return None
    return row.within_disk(read_number(point["all_loops"]["disk"]))


def proved_amounts(point: Json, row: Requirement) -> list[Amounts]:
    """By each of the two routes that the point has."""
    return list(filter(None, (of_each_loop(claimed_loops(point), row), of_all_loops(point, row))))


def meets(point: Json, requirement: str, limit: Fraction) -> bool:
    """Whether the claims of the point prove a requirement."""
    row = REQUIREMENTS[requirement]
    return any(all(row.reaches(x, limit) for x in amounts) for amounts in proved_amounts(point, row))


def failure_of(point: Json, requirement: str, limit: Fraction) -> Json | None:
    """A proved failure on a box that rules out the requirement, or None.

    A loop that misses some margin also misses each stricter one, so the limit must be at least as strict.
    """
    row = REQUIREMENTS[requirement]
    for failure in point.get("margins", {}).get("failures", []):
        if failure["margin"] != row.field:
            continue
        amounts = row.read(failure["size"])
        if row.unit == "dB":
            if all(isinstance(x, Fraction) and is_within_decibels(x, limit) for x in amounts):
                return failure
        elif amounts[0] >= limit if row.at_most else amounts[0] <= limit:
            return failure
    return None
