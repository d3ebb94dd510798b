"""Margins that hold at every point of a box."""

from __future__ import annotations

from fractions import Fraction
from functools import cache

from ctrlalg.certificates.verifier.box_frequencies import (
    BoxResponse,
    check_margin_fails,
    check_margin_holds,
    read_loop_fraction,
)
from ctrlalg.certificates.verifier.boxes import check_cover
from ctrlalg.certificates.verifier.margins import read_gains
from ctrlalg.certificates.verifier.matrices import identity, scalar
from ctrlalg.certificates.verifier.polynomials import Cell, Quotient
from ctrlalg.certificates.verifier.reading import (
    read_exactly,
    read_fields,
    read_index,
    read_list,
    read_positive,
    read_quotient,
    read_sample_time,
)
from ctrlalg.certificates.verifier.refusals import Json, confirm, expect
from ctrlalg.certificates.verifier.regions import stable_region
from ctrlalg.certificates.verifier.series import ERROR, PI, angle
from ctrlalg.certificates.verifier.systems import StateSpace, break_point, closed_loop, open_loop


def loop_factor(field: str, claimed: Json, covers: Json, known: int) -> tuple[Quotient, Cell]:
    """The factors of a margin, in further parameters after the `known` ones, and the ranges of those.

    u = (1 + it) / (1 - it) turns by 2 arctan t. A real loop has the conjugate poles with the conjugate
    factor, so t >= 0 serves both ways; and with t <= 1 and r of both signs, ru and its conjugate fill a disk.
    """
    total = known + (2 if field == "disk" else 1)
    one = read_quotient([["1"]], total)

    def parameter(index: int, coefficient: str) -> Quotient:
        return read_quotient(
            {"numerator": [[[int(k == index) for k in range(total)], [[coefficient]]]]}, total
        )

    if field == "gain":
        low, high = read_gains(claimed)
        if high is None:
            raise ValueError("a range of gains over a box has no end")
        return parameter(known, "1"), [(low, high)]
    it = parameter(known, "0+1j")
    u = (one + it) @ (one - it).inverse("1 - it")
    size = read_positive(claimed)
    if field == "phase_deg":
        tangent = read_positive(covers["tangent"])
        confirm(
            360 * (angle(Fraction(1), tangent) - ERROR) >= size * (PI + ERROR), "the phase is not covered"
        )
        return u, [(Fraction(0), tangent)]
    d = parameter(known + 1, "1") @ u
    return (one + one + d) @ (one + one - d).inverse("2 - d"), [(Fraction(0), Fraction(1)), (-size, size)]


def loop_in_more_parameters(point: Json, known: int, more: int) -> StateSpace:
    system = point["system"]

    def padded(value: Json) -> Json:
        if type(value) is not dict:
            return value
        return {half: [[powers + [0] * more, c] for powers, c in terms] for half, terms in value.items()}

    data = {name: read_quotient(padded(M), known + more) for name, M in system.items() if name != "kind"}
    expect(all(M.numerator.is_real for M in data.values()), "margins and norms need real data")
    return open_loop(system["kind"], data, break_point(point))


def with_factor(L: StateSpace, factor: Quotient, index: int) -> StateSpace:
    """The loop with this factor at one input."""
    inputs = L.D.shape[1]
    after = inputs - 1 - index
    change = (factor - factor.constant(scalar(1))).termwise(lambda M: M.padded(index, after, index, after))
    F = change + factor.constant(identity(inputs))
    return StateSpace(L.A, L.B @ F, L.C, L.D if L.D.numerator.is_zero else L.D @ F)


def check_by_lyapunov(point: Json, box: Cell, index: int, field: str, size: Json, witnesses: Json) -> None:
    """A margin over a box is stability over a wider one, in which the factor in that loop varies too."""
    expect(break_point(point) == "input" and field != "sensitivity_peak", "this margin has no such witness")
    factor, ranges = loop_factor(field, size, witnesses, len(box))
    L = with_factor(loop_in_more_parameters(point, len(box), len(ranges)), factor, index)
    check_cover(closed_loop(L).A, box + ranges, stable_region(point), witnesses[field])


def check_margins_on_box(point: Json, box: Cell, version: int) -> None:
    """From version 3 on, a margin may be shown by frequencies, and may be shown to fail."""
    loops, covers = read_fields(point["margins"], "loops covers", "failures" if version > 2 else "")
    L = loop_in_more_parameters(point, len(box), 0)
    inputs = L.D.shape[1]
    expect(inputs, "the loop has no input")

    @cache
    def response(index: int) -> BoxResponse:
        N, M = read_loop_fraction(closed_loop(L), index, covers[index]["fraction"], len(box))
        return BoxResponse(N, M, is_sampled=read_sample_time(point["dt"]) is not None)

    for index, (claimed, cover) in enumerate(zip(read_exactly(loops, inputs), read_exactly(covers, inputs))):
        read_fields(claimed, "", "gain phase_deg disk sensitivity_peak")
        for field, size in claimed.items():
            if version > 2 and cover[field].get("kind") == "frequencies":
                check_margin_holds(response(index), field, size, cover[field], box)
            else:
                check_by_lyapunov(point, box, index, field, size, cover)
    for failure in read_list(point["margins"].get("failures", []), 32, least=0):
        index, *_ = read_fields(failure, "loop margin size at band", "cosine")
        check_margin_fails(response(read_index(index, inputs, "loop")), failure, box)
