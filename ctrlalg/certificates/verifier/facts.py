"""What follows from the claims of a point: its stability, and the requirements that it meets."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from ctrlalg.certificates.verifier.margins import read_gains
from ctrlalg.certificates.verifier.reading import read_number, read_positive
from ctrlalg.certificates.verifier.refusals import Json
from ctrlalg.certificates.verifier.regions import contains, stable_region
from ctrlalg.certificates.verifier.series import ERROR, PI, angle, logarithm

REQUIREMENTS = {  # The field that meets each.
    "gain_margin_db": "gain",
    "phase_margin_deg": "phase_deg",
    "delay_margin": "delay",
    "disk_margin": "disk",
}


class Line(NamedTuple):
    """A sentence about what is proved. `holds` is false for bad news."""

    text: str
    holds: bool = True


class Outcome(NamedTuple):
    """`stable`: STABLE, and inside every region. `passed`: every requirement is met as well."""

    lines: list[Line]  # The verdict comes first.
    stable: bool
    passed: bool
    points: list[Json]

    @property
    def statement(self) -> list[str]:
        return [line.text for line in self.lines]


def is_proved_inside(point: Json, part: Json) -> bool:
    """Whether a claim of the point puts all poles inside this part of a region."""
    return any(
        contains(part, inner) for claim in point["claims"] if claim["stable"] for inner in claim["region"]
    )


def plain_stability(point: Json) -> bool | None:
    """Whether the claims make the point STABLE or NOT STABLE. None if they leave that open."""
    if "dt" not in point:
        return all(claim["stable"] for claim in point["claims"])
    [plain] = stable_region(point)
    if is_proved_inside(point, plain):
        return True
    violated = [claim["region"][claim["witness"]["part"]] for claim in point["claims"] if not claim["stable"]]
    return False if any(contains(part, plain) for part in violated) else None


def reaches_decibels(factor: Fraction, decibels: Fraction) -> bool:
    """True only if 20 log10(factor) >= decibels."""
    if decibels % 20 == 0 and decibels <= 2000:
        return bool(factor >= 10 ** (decibels // 20))
    return 20 * (logarithm(factor) - ERROR) >= decibels * (logarithm(Fraction(10)) + ERROR)


def disk_implies(disk: Fraction, field: str, least: Fraction) -> bool:
    """Whether the factors (2 + d) / (2 - d) with |d| < disk include a margin of this size."""
    if field == "gain":
        return disk >= 2 or reaches_decibels((2 + disk) / (2 - disk), least)
    if field == "phase_deg":
        return 360 * (angle(Fraction(2), disk) - ERROR) >= least * (PI + ERROR)
    return field == "disk" and disk >= least


def meets(point: Json, requirement: str, least: Fraction) -> bool:
    """Whether each loop of the point has a proved margin of at least this size."""
    field = REQUIREMENTS[requirement]
    if "all_loops" in point and disk_implies(read_positive(point["all_loops"]["disk"]), field, least):
        return True
    if "margins" not in point or not all(field in loop for loop in point["margins"]["loops"]):
        return False
    proved = [loop[field] for loop in point["margins"]["loops"]]
    if field != "gain":
        return all(text == "inf" or read_number(text) >= least for text in proved)
    gains = [read_gains(pair) for pair in proved]
    factors = [1 / low for low, _ in gains if low > 0] + [high for _, high in gains if high is not None]
    return all(reaches_decibels(factor, least) for factor in factors)
