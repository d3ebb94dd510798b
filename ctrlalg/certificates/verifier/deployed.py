"""The coefficients as they are deployed: they are numbers of their format, and they give the proved loop.

A controller is a tree of blocks. From it the verifier forms the transfer function and the polynomial of its
modes, with nothing cancelled, and compares both with those of the system's matrices. The variable s, or z,
is one more parameter after those of a box.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import add, matmul
from typing import NamedTuple

from ctrlalg.certificates.verifier.matrices import identity, scalar, zeros
from ctrlalg.certificates.verifier.number_formats import check_number_format, format_holds_all, word_scale
from ctrlalg.certificates.verifier.polynomials import (
    Polynomial,
    Quotient,
    adjugate_and_determinant,
    beside,
    stacked,
)
from ctrlalg.certificates.verifier.reading import (
    read_exactly,
    read_fields,
    read_list,
    read_matrix,
    read_quotient,
)
from ctrlalg.certificates.verifier.refusals import Json, confirm, expect, expect_known
from ctrlalg.certificates.verifier.systems import StateSpace, state_space

# For each form of a block, its arrays: those that it needs, and those that are left out when empty.
BLOCK_FORMS = {
    "transfer_function": ("numerator denominator", ""),
    "zeros_poles": ("gain", "zeros poles"),
    "pid": ("kp ki kd tf", ""),
    "state_space": ("D", "A B C"),
}
CONNECTIONS = ("series", "parallel", "negative_feedback", "positive_feedback", "matrix", "row")
# The form "system" stands for these matrices of the point's system.
FEEDBACK_MATRICES = ("K", "L", "Ac", "Bc", "Cc", "Dc")
OTHER_CONTROLLER = "the deployed coefficients are not those of the loop"


class Transfer(NamedTuple):
    """`modes` counts up to a constant factor. It is None for a transfer matrix, which does not fix them."""

    G: Quotient
    modes: Quotient | None


def simple_blocks(block: Json) -> Iterator[Json]:
    """The blocks that have coefficients, in order."""
    if block["form"] in CONNECTIONS:
        for part in read_list(read_fields(block, "form parts")[1]):
            yield from simple_blocks(part)
    else:
        yield block


def arrays_of(block: Json, system: Json) -> dict[str, Json]:
    """The coefficients of a simple block, by name."""
    if block["form"] == "system":
        read_fields(block, "form", "words")
        return {name: system[name] for name in FEEDBACK_MATRICES if name in system}
    expect_known(block["form"], BLOCK_FORMS, "form of a controller")
    read_fields(block, "form arrays", "words")
    read_fields(block["arrays"], *BLOCK_FORMS[block["form"]])
    return dict(block["arrays"])


def stored_arrays(block: Json, system: Json) -> dict[str, Json]:
    """Those that hold no parameter. A leading 1 of a denominator is implied, and takes no word."""
    stored = {name: rows for name, rows in arrays_of(block, system).items() if type(rows) is list}
    if "denominator" in stored and stored["denominator"][0][0] == "1":
        stored["denominator"] = [stored["denominator"][0][1:]]
    return {name: rows for name, rows in stored.items() if any(rows)}


def check_stored(block: Json, system: Json, number_format: str) -> None:
    stored, scale = stored_arrays(block, system), word_scale(number_format)
    words = block.get("words", {})
    expect(words.keys() == (stored if scale else {}).keys(), "fixed point, and only that, needs its words")
    for name, rows in stored.items():
        M = read_matrix(rows)
        confirm(format_holds_all(number_format, M), f"{name} has an entry that is not {number_format}")
        if scale:
            confirm((M.times(scale) - read_matrix(words[name])).is_zero, f"the words of {name} are wrong")


def times_variable(X: Quotient, power: int = 0) -> Quotient:
    """X s^power, for an X in the parameters alone."""

    def lifted(p: Polynomial, k: int) -> Polynomial:
        return Polynomial(((*powers, k), M) for powers, M in p.terms.items())

    return Quotient(lifted(X.numerator, power), lifted(X.denominator, 0))


def coefficient_of(p: Polynomial, power: int) -> Polynomial:
    """That of s^power, as a polynomial in the parameters."""
    zero = (0,) * (len(p.degrees) - 1), zeros(*p.shape)
    return Polynomial([zero, *((powers[:-1], M) for powers, M in p.terms.items() if powers[-1] == power)])


def entries_of(row: Quotient) -> list[Quotient]:
    expect(row.shape[0] == 1, "a list of coefficients is one row")
    return [row.termwise(lambda M, k=k: M[:, k : k + 1]) for k in range(row.shape[1])]  # type: ignore[misc]


def from_coefficients(coefficients: list[Quotient]) -> Quotient:
    """Highest first."""
    return reduce(add, (times_variable(c, power) for power, c in enumerate(reversed(coefficients))))


def determinant_of(X: Quotient) -> Quotient:
    _, determinant = adjugate_and_determinant(X.numerator)
    return Quotient(determinant, reduce(matmul, [X.denominator] * X.shape[0]))


def pencil_of(A: Quotient) -> Quotient:
    """sI - A."""
    return times_variable(A.constant(identity(A.shape[0])), 1) - times_variable(A)


def modes_of(A: Quotient) -> Quotient:
    """det(sI - A). A companion matrix has its coefficients in the first row."""
    order, one = A.shape[0], A.constant(scalar(1))
    if not order:
        return times_variable(one)
    if (A - A.constant(identity(order, 1))).termwise(lambda M: M[1:, :]).numerator.is_zero:
        return from_coefficients([one, *entries_of(-A.termwise(lambda M: M[:1, :]))])
    return determinant_of(pencil_of(A))


def simple_transfer(form: str, arrays: dict[str, Quotient]) -> Transfer:
    if form == "state_space":
        A, B, C, D = state_space(arrays)
        G = times_variable(D)
        if A.shape[0]:
            G += times_variable(C) @ pencil_of(A).inverse("sI - A") @ times_variable(B)
        return Transfer(G, modes_of(A))
    if form == "transfer_function":
        top, bottom = (from_coefficients(entries_of(arrays[name])) for name in ("numerator", "denominator"))
    elif form == "pid":  # kp + ki / s + kd s / (tf s + 1)
        kp, ki, kd, tf = (arrays[name] for name in ("kp", "ki", "kd", "tf"))
        top = from_coefficients([kp @ tf + kd, kp + ki @ tf, ki])
        bottom = from_coefficients([tf, tf.constant(scalar(1)), tf.constant(scalar(0))])
    else:
        one = arrays["gain"].constant(scalar(1))
        top, bottom = times_variable(arrays["gain"]), times_variable(one)
        for zero in entries_of(arrays["zeros"]) if "zeros" in arrays else []:
            top @= from_coefficients([one, -zero])
        for pole in entries_of(arrays["poles"]) if "poles" in arrays else []:
            bottom @= from_coefficients([one, -pole])
    return Transfer(top @ bottom.inverse("a denominator"), bottom)


def connected(form: str, parts: list[Transfer]) -> Transfer:
    """A signal passes the parts of a series in order. A feedback has its forward part first."""
    functions = [part.G for part in parts]
    if form in ("matrix", "row"):
        return Transfer(reduce(stacked if form == "matrix" else beside, functions), None)
    factors = [part.modes for part in parts]
    if form == "series":
        G = reduce(matmul, reversed(functions))
    elif form == "parallel":
        G = reduce(add, functions)
    else:
        forward, back = read_exactly(functions, 2)
        around = forward @ back if form == "negative_feedback" else -(forward @ back)
        difference = around + around.constant(identity(around.shape[0]))
        G = difference.inverse("the return difference of a controller") @ forward
        factors.append(determinant_of(difference))
    return Transfer(G, None if None in factors else reduce(matmul, factors))


def transfer_of(block: Json, parameters: int) -> Transfer:
    if block["form"] in CONNECTIONS:
        parts = read_list(read_fields(block, "form parts")[1])
        return connected(block["form"], [transfer_of(part, parameters) for part in parts])
    expect(block["form"] != "system", "the form system is out of place")
    arrays = {name: read_quotient(value, parameters) for name, value in arrays_of(block, {}).items()}
    return simple_transfer(block["form"], arrays)


def has_same_roots(first: Quotient, second: Quotient) -> bool:
    """Whether two polynomials in s differ only by a factor without s."""
    p, q = first.numerator @ second.denominator, second.numerator @ first.denominator
    if p.is_zero or q.is_zero:
        return False
    degree = max(powers[-1] for powers, M in p.terms.items() if not M.is_zero)

    def leading(x: Polynomial) -> Polynomial:
        return Polynomial(((*powers, 0), M) for powers, M in coefficient_of(x, degree).terms.items())

    return (p @ leading(q) - q @ leading(p)).is_zero


def realizes(system: StateSpace, G: Quotient) -> bool:
    """Whether d(s) (C (sI - A)^-1 B + D) = N(s), for G = N / d.

    Horner's rule gives the coefficients of the left side, from the highest power down. By the theorem of
    Cayley and Hamilton, all negative powers vanish once as many do as there are states.
    """
    A, B, C, D = system
    one = A.denominator.constant(scalar(1))
    step = B.constant(zeros(*B.shape))
    highest = max(G.numerator.degrees[-1], G.denominator.degrees[-1])
    for power in range(highest, -A.shape[0] - 1, -1):
        if power < 0 and step.numerator.is_zero:
            break
        d, N = coefficient_of(G.denominator, power), Quotient(coefficient_of(G.numerator, power), one)
        if not (C @ step + Quotient(d.kronecker(D.numerator), D.denominator) - N).numerator.is_zero:
            return False
        step = A @ step + Quotient(d.kronecker(B.numerator), B.denominator)
    return True


def check_realization(system: StateSpace, deployed: Transfer) -> None:
    confirm(system.D.shape == deployed.G.shape and realizes(system, deployed.G), OTHER_CONTROLLER)
    if deployed.modes is not None:
        confirm(has_same_roots(deployed.modes, modes_of(system.A)), "the deployed form has other modes")


def check_deployed(point: Json, data: dict[str, Quotient], parameters: int) -> None:
    """An improper controller has no matrices of its own. Then the system is its product with `plant`."""
    system, kind = point["system"], point["system"]["kind"]
    is_product = kind in ("loop", "polynomial")
    expect(is_product or kind in ("lqr", "lqg", "feedback"), "deployed coefficients need a loop")
    fields = "format controller plant" if is_product else "format controller"
    number_format, controller, *plant = read_fields(point["deployed"], fields)
    check_number_format(number_format)
    for block in simple_blocks(controller):
        check_stored(block, system, number_format)
    if controller["form"] == "system" and not is_product:
        return
    deployed = transfer_of(controller, parameters)
    if not is_product:
        expect(kind == "feedback", "the deployed gains are those of the system")
        check_realization(state_space(data, "c"), deployed)
        return
    plant_form, _ = read_fields(plant[0], "form arrays")
    expect(plant_form == "transfer_function", "the plant of a product is one transfer function")
    # Without its modes, the controller could cancel an unstable pole of the plant unnoticed.
    expect(deployed.modes is not None, "the controller of a product holds no transfer matrix")
    loop = connected("series", [transfer_of(plant[0], parameters), deployed])
    if kind == "loop":
        check_realization(state_space(data), loop)
        return
    unity = Transfer(loop.G.constant(scalar(1)), loop.G.constant(scalar(1)))
    poles = connected("negative_feedback", [loop, unity]).modes
    confirm(
        poles is not None and has_same_roots(poles, from_coefficients(entries_of(data["p"]))),
        OTHER_CONTROLLER,
    )
