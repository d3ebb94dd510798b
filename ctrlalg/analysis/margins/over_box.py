"""Margins at every point of a box. The factor in the loop is one more parameter, or two, of the same proof.

A gain is a real factor. A shift of phase is ``u = (1 + it) / (1 - it)``, and a disk holds the factors
``(2 + ru) / (2 - ru)`` with ``|r|`` up to its size. A real loop has the conjugate poles with the conjugate
factor, so t >= 0 is enough, and for the disk t <= 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from itertools import product
from math import prod
from typing import NamedTuple

import sympy
from control.exception import ControlArgument
from flint import arb, fmpq

from ctrlalg.algebra.balls import end_points
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_text import rational_text, round_down
from ctrlalg.analysis.margins.findings import MarginFindings
from ctrlalg.analysis.parameters.boxes.box import Box, Point
from ctrlalg.analysis.parameters.boxes.family import UndefinedPolesError
from ctrlalg.analysis.verdict.box_findings import BoxFindings, prove_box
from ctrlalg.analysis.verdict.certificate_format import LoopBounds, Record, box_margins_field
from ctrlalg.analysis.witnesses.cover import RationalMatrix
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.realization import Realization

_GAIN, _TANGENT, _RADIUS = sympy.symbols(["gain_factor'", "tan_half_phase'", "disk_radius'"], real=True)
_TURN = (1 + sympy.I * _TANGENT) / (1 - sympy.I * _TANGENT)
_MOST_PARAMETERS_WITH_CORNERS = 4
_MOST_DECIBELS = 2000


class _Change(NamedTuple):
    """The factors that a margin admits. `claim` is its value for the `field` of `LoopBounds`."""

    field: str
    claim: fmpq | tuple[fmpq, fmpq]
    factor: sympy.Expr
    ranges: Mapping[sympy.Symbol, tuple[fmpq, fmpq]]


def _has_margins(loop: Loop) -> bool:
    is_real = not any(M.is_complex for M in loop.data.values())
    return is_real and loop.can_be_opened and loop.dt is not None


def check_requirements(loop: Loop, least: Mapping[str, fmpq]) -> None:
    if not _has_margins(loop):
        raise ControlArgument(
            "margins over a box need a real and proper loop with a timebase, closed by K or a controller"
        )
    if "delay_margin" in least:
        raise ControlArgument(
            "a delay margin cannot be proved over a box; require it at operating points, or put a delay "
            "into the plant"
        )
    ends = {"gain_margin_db": _MOST_DECIBELS, "phase_margin_deg": 180, "disk_margin": 2}
    for name, x in least.items():
        if x >= ends[name]:
            raise ControlArgument(f"over a box, {name} must be below {ends[name]}")


def _change(requirement: str, least: fmpq) -> _Change:
    zero = fmpq(0)
    if requirement == "disk_margin":
        factor = (2 + _RADIUS * _TURN) / (2 - _RADIUS * _TURN)
        return _Change("disk", least, factor, {_TANGENT: (zero, fmpq(1)), _RADIUS: (-least, least)})
    with precision(96):
        if requirement == "phase_margin_deg":
            return _Change("phase_deg", least, _TURN, {_TANGENT: (zero, _above(arb(least / 360).tan_pi()))})
        high = _above(arb(10) ** arb(least / 20))
    gains = round_down(1 / high, 8), high
    return _Change("gain", gains, _GAIN, {_GAIN: gains})


def _above(x: arb) -> fmpq:
    """A short decimal, with room for the verifier's own rounding."""
    return -round_down(-end_points(x)[1] * (1 + fmpq(1, 10**12)), 8)


def prove_required(
    findings: BoxFindings, least: Mapping[str, fmpq], executor: Executor | None
) -> tuple[Record, list[str]]:
    """For a stable box: the certificate's field, and a sentence on each margin that is disproved."""
    inputs = findings.system.data["B"].shape[1]
    loops, failures = [LoopBounds()] * inputs, []
    covers: list[Record] = [{} for _ in loops]
    for (requirement, x), index in product(least.items(), range(inputs)):
        change = _change(requirement, x)
        outcome = _prove_with(findings, change, index, executor)
        if isinstance(outcome, str):
            failures.append(f"{requirement} = {rational_text(x)} fails at input {index + 1}: {outcome}.")
            continue
        loops[index] = loops[index]._replace(**{change.field: change.claim})  # type: ignore[arg-type]
        covers[index][change.field] = outcome
        if change.field == "phase_deg":
            covers[index]["tangent"] = rational_text(change.ranges[_TANGENT][1])
    return box_margins_field(loops, covers) if any(covers) else {}, failures


def _prove_with(
    findings: BoxFindings, change: _Change, index: int, executor: Executor | None
) -> Record | str:
    """The cover that proves the loop stable with these factors at one input; or where it is not."""
    system, box = findings.system, findings.box
    A, B, C, D = system.open().exact()
    entries = [change.factor if k == index else 1 for k in range(B.shape[1])]
    F = read_matrix(sympy.diag(*entries), "the factor", "auto").exact
    matrices = Realization.of_matrices(A, B @ F, C, D @ F).named()
    wider = Box((*box.keys, *change.ranges), (*box.cell, *change.ranges.values()))
    changed = Loop("loop", matrices, system.timebase, mentioned=frozenset(wider.names))
    try:
        [proof] = prove_box(changed, [findings.plain_region], wider, executor)
    except UndefinedPolesError:
        return "with one of its factors the loop is ill-posed"
    point = proof.answer.counterexample
    if point is None:
        return proof.claim()["witness"]
    factor = complex(change.factor.subs(wider.values(point)))
    shown = f"{factor:.6g}" if factor.imag else f"{factor.real:.6g}"
    return f"the loop is not stable at {box.point_text(point[: len(box.keys)])} with the factor {shown}"


def sampled_loops(findings: BoxFindings) -> Iterator[tuple[str, MarginFindings]]:
    """The loops at the middle of the box and, if they are few, at its corners."""
    system, box = findings.system, findings.box
    if not _has_margins(system):
        return
    points = [tuple((low + high) / 2 for low, high in box.cell)]
    if sum(low < high for low, high in box.cell) <= _MOST_PARAMETERS_WITH_CORNERS:
        points += product(*map(dict.fromkeys, box.cell))
    for point in dict.fromkeys(points):
        loop = system.with_matrices({name: _at(M, point) for name, M in findings.data.items()})
        yield box.point_text(point), MarginFindings(loop)


def _at(M: Matrix | RationalMatrix, point: Point) -> Matrix:
    if isinstance(M, Matrix):
        return M.simplified() if all(M.shape) else Matrix.zeros(QQ, *M.shape)
    first, *others = (C * prod(map(pow, point, powers)) for powers, C in M.numerator.items())
    terms = M.denominator or {(): fmpq(1)}
    return sum(others, first) / sum(c * prod(map(pow, point, powers)) for powers, c in terms.items())
