"""Check each claim of a certificate against its witness. Start a review here, at `check_claims`."""

from __future__ import annotations

from fractions import Fraction

from ctrlalg.certificates.verifier.box_margins import check_margins_on_box
from ctrlalg.certificates.verifier.boxes import check_cover, read_box, read_counterexample
from ctrlalg.certificates.verifier.dead_time import check_delayed_loop, has_nyquist_claim
from ctrlalg.certificates.verifier.deployed import check_deployed
from ctrlalg.certificates.verifier.facts import plain_stability
from ctrlalg.certificates.verifier.margins import check_margins
from ctrlalg.certificates.verifier.matrices import Matrix, identity
from ctrlalg.certificates.verifier.poles import check_inside, check_not_inside
from ctrlalg.certificates.verifier.polynomials import Cell, Quotient
from ctrlalg.certificates.verifier.reading import (
    read_exactly,
    read_fields,
    read_list,
    read_matrix,
    read_name,
    read_number,
    read_positive,
    read_quotient,
)
from ctrlalg.certificates.verifier.refusals import Json, confirm, expect, expect_known
from ctrlalg.certificates.verifier.regions import form_of
from ctrlalg.certificates.verifier.requirements import REQUIREMENTS, claimed_loops
from ctrlalg.certificates.verifier.shortfalls import check_shortfalls
from ctrlalg.certificates.verifier.systems import SYSTEMS, break_point, tested_matrix

MARGIN_FIELDS = ("margins", "all_loops", "norm")
# The optional fields of a point that each version has added.
POINT_FIELDS = {1: "reduction", 2: "dt box margins all_loops norm", 3: "at signals deployed shortfalls delay"}
WITNESSES = ("lyapunov", "cover", "inertia", "disk", "boundary")


def read_radius(point: Json, claim: Json, A: Matrix) -> Fraction | None:
    if "perturbation_radius" not in claim:
        return None
    radius = read_number(claim["perturbation_radius"])
    expect(radius > 0, "a perturbation radius is out of place")
    if point["system"]["kind"] == "descriptor":  # The radius is about E^-1 A, and no matrix similar to it.
        T = read_matrix(point["reduction"]["T"])
        expect(
            T.shape == A.shape and (T - identity(A.height)).is_zero, "a perturbation radius is out of place"
        )
    return radius


def check_claim(point: Json, claim: Json, A: Quotient, box: Cell, version: int) -> None:
    optional = "at" if box else "perturbation_radius"
    if version > 1 and claim["stable"] is True:
        optional += " bound"
    region, stable, witness = read_fields(claim, "region stable witness", optional)
    expect(claim.get("bound", True) is True, "the field bound must be true, or left out")
    for part in read_list(region, 32):
        expect(version > 1 or part["kind"] != "discrete_damping", "version 1 has no such region")
        form_of(part)
    expect_known(witness["kind"], WITNESSES, "kind of witness")
    confirm(stable is (witness["kind"] == ("cover" if box else "lyapunov")), "the verdict has no witness")
    if not stable:
        expect("perturbation_radius" not in claim, "a perturbation radius is out of place")
        check_not_inside(A.at(read_counterexample(claim["at"], box) if box else []), region, witness)
    elif box:
        expect("at" not in claim, "a counterexample is out of place")
        check_cover(A, box, region, witness)
    else:
        matrix = A.at()
        check_inside(matrix, region, witness["P"], read_radius(point, claim, matrix))


def check_point(point: Json, version: int) -> None:
    system, box = point["system"], read_box(point["box"]) if "box" in point else []
    expect_known(system["kind"], SYSTEMS, "kind of system")
    kind = SYSTEMS[system["kind"]]
    expect(version >= kind.since_version, "version 1 has no such system")
    expect(
        version > 2 or system["kind"] != "lqg" or "D" not in system, "an lqg system has no D before version 3"
    )
    expect({*point["floats"].values()} <= {"exact", "decimal", "binary"}, "unknown reading of floats")
    read_fields(system, "kind", kind.matrices)
    data = {name: read_quotient(system[name], len(box)) for name in kind.matrices.split() if name in system}
    if "deployed" in point:
        check_deployed(point, data, len(box))
    if has_nyquist_claim(point):
        check_delayed_loop(point, data)
        check_loop_records(point, data, version)
        return
    A = tested_matrix(point, data)
    expect(A.shape[0] == A.shape[1], "A is not square")
    for claim in read_list(point["claims"], 32):
        check_claim(point, claim, A, box, version)
    only_bounds = all("bound" in claim for claim in point["claims"])
    expect("dt" in point or not only_bounds, "without a timebase, some claim must be more than a bound")
    confirm(plain_stability(point) is not None, "the claims do not settle stability in the timebase")
    if any(field in point for field in MARGIN_FIELDS):
        expect("dt" in point, "margins and norms need a timebase")
        confirm(plain_stability(point) is True, "a system that is not stable has no margins and no norm")
        if box:
            expect(
                "all_loops" not in point and "norm" not in point, "a box has only the margins of each loop"
            )
            check_margins_on_box(point, box, version)
        else:
            check_margins(point, data)
    check_loop_records(point, data, version)


def check_loop_records(point: Json, data: dict[str, Quotient], version: int) -> None:
    """The loops claim only what the words of their version show, and each has one name or none has."""
    loops = claimed_loops(point)
    for row in REQUIREMENTS.values():
        if row.since_version > version and not row.at_once:
            expect(not any(row.field in loop for loop in loops), f"version {version} has no {row.field}")
    if "signals" in point:
        for name in read_exactly(point["signals"], len(loops)):
            read_name(name)
    if "shortfalls" in point:
        check_shortfalls(point, data)


def read_points(certificate: Json, version: int) -> list[Json]:
    required, outer = "system floats claims", "format version statement unchecked"
    optional = " ".join(fields for since, fields in POINT_FIELDS.items() if since <= version)
    if version > 1:
        outer += " require"
    if version == 1 or "points" not in certificate:
        read_fields(certificate, required, f"{optional} {outer}")
        return [certificate]
    points = read_list(read_fields(certificate, "points", outer)[0], 10_000)
    names = {read_name(read_fields(point, f"name {required}", optional)[0]) for point in points}
    expect(len(names) == len(points), "two points have one name")
    return points


def check_claims(certificate: Json) -> None:
    """Raise unless every claim is proved. The certificate's words play no part in that."""
    expect(certificate["format"] == "ctrlalg-certificate", "not a ctrlalg certificate")
    version = certificate["version"]
    expect(type(version) is int and version in POINT_FIELDS, "unknown version: a newer verifier is needed")
    known = [name for name, row in REQUIREMENTS.items() if row.since_version <= version]
    for name, limit in certificate.get("require", {}).items():
        expect_known(name, known, "requirement")
        read_positive(limit)
    points = read_points(certificate, version)
    expect(len(set(map(break_point, points))) == 1, "the loops of the points are broken at different places")
    for point in points:
        check_point(point, version)
