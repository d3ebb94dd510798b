"""MATLAB's and Octave's ``ss``, ``tf`` and ``zpk`` objects, from their properties to a `System`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.gaussian_rationals import number_text
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.polynomials import as_poly
from ctrlalg.systems.files.values import as_matrix, as_texts, in_doubles, is_empty, shape_of
from ctrlalg.systems.files.workspace import Polynomials, Purpose, System, Unreadable, Value
from ctrlalg.systems.libraries import with_roots

READABLE = ("ss", "tf", "zpk")
_PURPOSES: dict[str, Purpose] = {
    **dict.fromkeys([*READABLE, "idss", "idtf", "uss", "genss", "sparss", "mechss"], "plant"),
    **dict.fromkeys(["pid", "pidstd", "pid2", "pidstd2"], "controller"),
}


def unread_object(kind: str, reason: str = "") -> Unreadable:
    purpose = _PURPOSES.get(kind)
    if purpose and not reason:
        reason = ", which is not read; convert it with ss or tf"
    return Unreadable(f"an object of class {kind[:40]!r}{reason}", purpose=purpose)


def state_space(matrices: Mapping[str, Value], properties: Mapping[str, Value]) -> System:
    """`matrices` are A, B, C, D and E. The `properties` are Ts, the delays and the names."""
    if is_empty(matrices["A"]) and not is_empty(D := matrices["D"]):
        rows = as_matrix(D, "D", "decimal")
        tops: list[list[Value]] = [[row[j : j + 1] for j in range(len(row))] for row in np.atleast_2d(rows)]
        return transfer_matrix(tops, [[np.ones(1)] * len(row) for row in tops], properties)
    return _system(matrices, properties)


def transfer_matrix(
    tops: list[list[Value]], bottoms: list[list[Value]], properties: Mapping[str, Value]
) -> System:
    """Each entry has a row of coefficients, with the highest power first."""
    lengths = {len(row) for row in [*tops, *bottoms]}
    if len(tops) != len(bottoms) or len(lengths) != 1 or 0 in lengths:
        raise ValueError("the numerators and the denominators differ in number")
    is_static = all(set(shape_of(p)) <= {1} for rows in (tops, bottoms) for row in rows for p in row)
    if is_static and _is_zero(properties.get("Ts")):  # A gain goes with any timebase.
        properties = {**properties, "Ts": None}
    if len(tops) == len(tops[0]) == 1:
        return _system({"num": tops[0][0], "den": bottoms[0][0]}, properties)
    return _system({"num": Polynomials(tops), "den": Polynomials(bottoms)}, properties)


def polynomial_with_roots(roots: Value, gain: Value, floats: str) -> Value:
    """The exact coefficients of ``gain (s - r_1) ... (s - r_n)``."""
    scale = as_poly(read_matrix(as_matrix(gain, "the gain", floats), "the gain", floats))
    if is_empty(roots):
        return _coefficients(scale)
    product = with_roots(read_matrix(as_matrix(roots, "a root", floats), "a root", floats))
    return _coefficients(product * scale.over(product.field))


def _coefficients(p: Poly) -> Value:
    return [[number_text(p.field, p[k]) for k in reversed(range(max(p.degree, 0) + 1))]]


def _is_zero(value: Value) -> bool:
    M = in_doubles(value)
    return M is not None and not M.any()


def _system(parts: Mapping[str, Value], properties: Mapping[str, Value]) -> System:
    """Properties that have their defaults say nothing, and are left out."""
    fields = {name: value for name, value in parts.items() if name == "A" or not is_empty(value)}
    for name, value in properties.items():
        is_default = name.endswith("Delay") and _is_zero(value)
        if name.endswith(("Name", "Unit", "Notes", "title")):
            is_default = set(as_texts(value) or ()) <= {"", "seconds"}
        if not (is_default or is_empty(value)):
            fields[name] = value
    return System(fields)


def octave_object(kind: str, fields: Mapping[str, Value]) -> Value:
    """An object of Octave's control package. A ``tfpoly`` and the base class ``lti`` are parts of one."""
    if kind in ("tfpoly", "lti"):
        return dict(fields)
    base = fields.get("lti")
    if kind not in ("ss", "tf") or not isinstance(base, dict) or "tsam" not in base:
        return unread_object(kind, ", which is saved in a way that is not read")
    tsam = in_doubles(base["tsam"])
    is_static = tsam is not None and tsam.tolist() == [[-2]]
    properties = {"Ts": None if is_static else base["tsam"], "StateName": fields.get("stname")}
    properties |= {"InputName": base.get("inname"), "OutputName": base.get("outname")}
    if kind == "ss":
        return state_space({letter: fields[letter.lower()] for letter in "ABCDE"}, properties)
    outputs = base["outname"]
    if not isinstance(outputs, list):
        raise ValueError("the names are no cell array")
    tops, bottoms = (_octave_polynomials(fields[name], len(outputs)) for name in ("num", "den"))
    return transfer_matrix(tops, bottoms, properties)


def _octave_polynomials(cells: Value, rows: int) -> list[list[Value]]:
    """A cell array is stored by columns."""
    if not isinstance(cells, list):
        raise ValueError("the polynomials are no cell array")
    entries = [cell["poly"] if isinstance(cell, dict) else None for cell in cells]
    return [entries[i::rows] for i in range(rows)]
