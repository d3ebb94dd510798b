"""The first argument of `stability`, `certify` and the others: a system, a matrix, a pair or a polynomial."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from control.exception import ControlArgument

from ctrlalg.reading.checks import check_shape, check_square
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.polynomials import as_poly, as_row, is_polynomial, read_coefficients, variable_name
from ctrlalg.systems.libraries import is_system, read_model
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.models import Model, StateModel
from ctrlalg.systems.timebase import of_variable

if TYPE_CHECKING:
    import sympy


def is_matrix(value: object) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and (isinstance(value[0], list | tuple) or getattr(value[0], "ndim", 0) == 1)
    return len(getattr(value, "shape", ())) == 2 or hasattr(value, "nrows")


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple) and len(value) == 2 and all(map(is_matrix, value))


def read_poles(obj: object, E: object, floats: str, variable: sympy.Symbol | None = None) -> Loop:
    """A plant without feedback, of which only what fixes the poles is read. Its timebase is its own."""
    if is_system(obj):
        if E is not None:
            raise ControlArgument("E goes with a matrix A, not with a system")
        return _poles_of_model(read_model(obj, floats), floats)
    if E is None and _is_pair(obj):
        obj, E = obj  # type: ignore[misc]
    elif E is None and is_polynomial(obj):
        loop = polynomial_loop(read_coefficients(obj, "p", floats, variable))
        return replace(loop, timebase=of_variable(variable_name(obj, variable)))
    A = read_matrix(obj, "A", floats)
    n = check_square(A, "A")
    if E is None:
        return Loop("matrix", {"A": A})
    descriptor = read_matrix(E, "E", floats)
    check_shape(descriptor, "E", n, n)
    return Loop("descriptor", {"A": A, "E": descriptor})


def polynomial_loop(row: Operand) -> Loop:
    """The poles are the roots of the polynomial with these coefficients."""
    p = as_poly(row)
    if not p:
        raise ControlArgument("the polynomial is zero, so every number is a root")
    return Loop("polynomial", {"p": as_row(p, row.reading, row.epsilon)})


def _poles_of_model(model: Model, floats: str) -> Loop:
    if isinstance(model, StateModel):
        A = read_matrix(model.A, "A", floats) if model.A.shape[0] else Floats.zeros(0, 0)
        return Loop("matrix", {"A": A}, model.timebase, model.names)
    notes = ["The poles are the roots of the denominators as given; nothing is cancelled."]
    if not model.is_proper:
        notes.append("The transfer function is improper. Its poles at infinity are not counted.")
    p = model.rows[0][0].denominator if model.is_siso else model.modes
    if p is not None:
        loop = polynomial_loop(as_row(p, model.reading, model.epsilon))
    else:
        notes.append("A is block diagonal, with the companion matrix of each input's common denominator.")
        loop = Loop("matrix", {"A": Exact(model.state_matrix(), model.reading)})
    return replace(loop, timebase=model.timebase, names=model.names, notes=tuple(notes))


def read_plant(obj: object, parts: Mapping[str, object], floats: str) -> Model:
    """A plant that feedback closes: a system, or the matrix A with its B, C and D among the `parts`."""
    if "E" in parts or _is_pair(obj):
        raise ControlArgument("a loop needs a plant without E; multiply A and B by the inverse of E")
    if is_system(obj):
        if twice := sorted(set(parts) & set("BCD")):
            raise ControlArgument(f"the system has its own {twice[0]}; leave that argument out")
        return read_model(obj, floats)
    if is_polynomial(obj):
        raise ControlArgument("a loop needs a system as its plant, or the matrix A with B= and C=")
    if "B" not in parts:
        raise ControlArgument("the loop needs B too: the plant is a system, or the matrix A with B= and C=")
    return state_model_of({**parts, "A": obj}, floats)


def state_model_of(matrices: Mapping[str, object], floats: str, prefix: str = "") -> StateModel:
    """Read A and B, and C and D if they are there. Without C there are no outputs, and a scalar 0 fits any D.

    The `prefix` stands before the name of a matrix in an error.
    """
    A = read_matrix(matrices["A"], f"{prefix}A", floats)
    n = check_square(A, f"{prefix}A")
    B = oriented(read_matrix(matrices["B"], f"{prefix}B", floats), rows=n)
    inputs = B.shape[1]
    check_shape(B, f"{prefix}B", n, inputs)
    if "C" not in matrices:
        return StateModel(A, B, Floats.zeros(0, n), Floats.zeros(0, inputs))
    C = oriented(read_matrix(matrices["C"], f"{prefix}C", floats), columns=n)
    outputs = C.shape[0]
    check_shape(C, f"{prefix}C", outputs, n)
    D = read_matrix(matrices.get("D", 0), f"{prefix}D", floats)
    if D.shape == (1, 1) and D.exact.is_zero:
        D = Floats.zeros(outputs, inputs)
    D = oriented(D, rows=outputs)
    check_shape(D, f"{prefix}D", outputs, inputs)
    return StateModel(A, B, C, D)
