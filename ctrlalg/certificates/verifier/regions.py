"""Regions of the complex plane, and which of them contain which."""

from __future__ import annotations

from fractions import Fraction

from ctrlalg.certificates.verifier.matrices import Matrix, diagonal, scalar
from ctrlalg.certificates.verifier.reading import (
    read_fields,
    read_list,
    read_matrix,
    read_number,
    read_positive,
    read_sample_time,
    read_scalar,
)
from ctrlalg.certificates.verifier.refusals import Json, expect, expect_known
from ctrlalg.certificates.verifier.series import ERROR, PI, angle, logarithm, square_root

# A form F holds the z at which the sum of F[i, j] conj(z)^i z^j is > 0.
Form = dict[tuple[int, int], Matrix]

PARTS = {  # The fields of each kind of part.
    "left_of": "alpha",
    "right_of": "alpha",
    "disk": "center radius",
    "damping": "zeta",
    "damping_squared": "zeta_squared",
    "discrete_damping": "zeta",
    "k": "p q",
    "hermitian": "c",
    "lmi": "L M",
}
SECTORS = ("damping", "damping_squared")
LEFT_HALF_PLANE = {"kind": "left_of", "alpha": "0"}
UNIT_DISK = {"kind": "disk", "center": "0", "radius": "1"}


def zeta_squared(part: Json) -> Fraction:
    value = read_number(part["zeta"] if "zeta" in part else part["zeta_squared"])
    expect(0 < value < 1, "a damping ratio is not between 0 and 1")
    return value**2 if "zeta" in part else value


def unsymmetric_form(part: Json) -> Form:
    """Terms whose Hermitian part is the form of a part of a region."""
    kind = part["kind"]
    if kind in ("left_of", "right_of"):
        sign = 2 if kind == "left_of" else -2
        return {(0, 0): scalar(sign * read_number(part["alpha"])), (0, 1): scalar(-sign)}
    if kind == "disk":
        c, r = read_scalar(part["center"]), read_positive(part["radius"])
        return {(0, 0): scalar(r * r) - c.adjoint() @ c, (1, 0): c.times(2), (1, 1): scalar(-1)}
    if kind in SECTORS:  # At z = x + iy the trace is -2x, and the determinant is 4w (x^2 - w |z|^2).
        return {(0, 1): Matrix([[2, 2], [-2, -2]]).times(zeta_squared(part)) - diagonal([2, 0])}
    if kind == "k":
        p, q = ([read_scalar(c) for c in reversed(read_list(part[name], 33))] for name in "pq")
        return {(i, j): (a.adjoint() @ b).times(-2) for i, a in enumerate(p) for j, b in enumerate(q)}
    if kind == "hermitian":
        c = read_matrix(read_list(part["c"], 33))
        expect(c.is_hermitian, "c is not Hermitian")
        return {(i, j): c.entry(i, j) for i in range(c.height) for j in range(c.height)}
    L, M = (read_matrix(read_list(part[name], 8)) for name in "LM")
    expect(L.is_hermitian and M.shape == L.shape, "L is not Hermitian, or M unlike L")
    return {(0, 0): L.times(-1), (0, 1): M.times(-2)}


def form_of(part: Json) -> Form:
    """The form of a part. The spiral of `discrete_damping` has none: it gets that of the disk around it."""
    expect_known(part["kind"], PARTS, "kind of region")
    read_fields(part, PARTS[part["kind"]], "kind")
    if part["kind"] == "discrete_damping":
        zeta_squared(part)
        return form_of(UNIT_DISK)
    form: Form = {}
    for (i, j), C in unsymmetric_form(part).items():
        half = C.times(Fraction(1, 2))
        for key, term in (((i, j), half), ((j, i), half.adjoint())):
            form[key] = form[key] + term if key in form else term
    return {key: C for key, C in form.items() if not C.is_zero} or form


def is_same_form(F: Form, G: Form) -> bool:
    return F.keys() == G.keys() and all(
        C.shape == G[key].shape and (C - G[key]).is_zero for key, C in F.items()
    )


def contains(outer: Json, inner: Json) -> bool:
    """True only if one part of a region contains another."""
    if outer["kind"] == "discrete_damping":
        return inner["kind"] == "discrete_damping" and zeta_squared(inner) >= zeta_squared(outer)
    if is_same_form(form_of(outer), form_of(inner)):
        return True
    if inner["kind"] in SECTORS:
        if outer["kind"] in SECTORS:
            return zeta_squared(inner) >= zeta_squared(outer)
        return contains(outer, LEFT_HALF_PLANE)
    if inner["kind"] == "discrete_damping":
        return contains(outer, UNIT_DISK)
    if inner["kind"] == "disk":
        return contains_disk(outer, read_scalar(inner["center"]), read_number(inner["radius"]))
    if inner["kind"] == outer["kind"] == "left_of":
        return read_number(inner["alpha"]) <= read_number(outer["alpha"])
    if inner["kind"] == outer["kind"] == "right_of":
        return read_number(inner["alpha"]) >= read_number(outer["alpha"])
    return False


def contains_disk(part: Json, center: Matrix, radius: Fraction) -> bool:
    if part["kind"] == "left_of":
        return center.coordinates()[0] + radius <= read_number(part["alpha"])
    if part["kind"] == "right_of":
        return center.coordinates()[0] - radius >= read_number(part["alpha"])
    if part["kind"] != "disk":
        return False
    x, y = (center - read_scalar(part["center"])).coordinates()
    room = read_number(part["radius"]) - radius
    return room >= 0 and x * x + y * y <= room * room


def angles_of_disk(x: Fraction, y: Fraction, radius: Fraction) -> tuple[Fraction, Fraction]:
    """Bounds on |arg z| in the closed disk around x + iy, from its tangents through 0."""
    tangent_squared = x * x + y * y - radius * radius
    if tangent_squared <= ERROR**2:
        return Fraction(0), PI + ERROR
    middle, spread = angle(x, y), angle(square_root(tangent_squared), radius) + ERROR
    return max(middle - spread, Fraction(0)), min(middle + spread, PI + ERROR)


def is_inside_spiral(part: Json, center: Matrix, radius: Fraction) -> bool:
    """True only if all of the closed disk has -log|z| sqrt(1 - zeta^2) > zeta |arg z|."""
    (x, y), w = center.coordinates(), zeta_squared(part)
    least_decay = -logarithm(square_root(x * x + y * y) + ERROR + radius) - ERROR
    _, largest_angle = angles_of_disk(x, y, radius)
    return least_decay > 0 and (1 - w) * least_decay**2 > w * largest_angle**2


def is_outside_spiral(part: Json, center: Matrix, radius: Fraction) -> bool:
    """True only if none of the closed disk has."""
    (x, y), w = center.coordinates(), zeta_squared(part)
    least_modulus = square_root(x * x + y * y) - radius
    if least_modulus <= 0:
        return False
    most_decay = -logarithm(least_modulus) + ERROR
    least_angle, _ = angles_of_disk(x, y, radius)
    return most_decay <= 0 or (1 - w) * most_decay**2 <= w * least_angle**2


def stable_region(point: Json) -> list[Json]:
    if "dt" not in point:
        return []
    return [LEFT_HALF_PLANE if read_sample_time(point["dt"]) is None else UNIT_DISK]
