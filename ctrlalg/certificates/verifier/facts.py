"""What follows from the claims of a point: its stability, and the regions that hold its poles."""

from __future__ import annotations

import json
from typing import NamedTuple

from ctrlalg.certificates.verifier.refusals import Json
from ctrlalg.certificates.verifier.regions import contains, stable_region


class Line(NamedTuple):
    """A sentence about what is proved. `holds` is false for bad news."""

    text: str
    holds: bool = True


class Outcome(NamedTuple):
    """`stable`: STABLE, and inside every region. `passed`: every requirement is met as well.

    `cautions` say what a reader might take for proved, and is not. They are no part of the statement.
    """

    lines: list[Line]  # The verdict comes first.
    stable: bool
    passed: bool
    points: list[Json]
    cautions: list[str]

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


def required_regions(points: list[Json]) -> list[Json]:
    """Each region that a point claims as more than a bound, other than that of its plain stability."""
    regions = {}
    for point in points:
        for claim in point["claims"]:
            if "bound" not in claim and claim["region"] != stable_region(point):
                regions[json.dumps(claim["region"], sort_keys=True)] = claim["region"]
    return list(regions.values())


def region_result(point: Json, region: Json) -> bool | None:
    """Whether all poles of the point are inside a region. None if its claims leave that open."""
    for claim in point["claims"]:
        if claim["region"] == region:
            return bool(claim["stable"])
    return True if all(is_proved_inside(point, part) for part in region) else None


def is_tested_everywhere(points: list[Json]) -> bool:
    """Whether what is required of one point is settled at every point."""
    if len({"dt" in point for point in points}) > 1:
        return False
    regions = required_regions(points)
    return all(region_result(point, region) is not None for region in regions for point in points)
