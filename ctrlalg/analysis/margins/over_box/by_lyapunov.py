"""A margin over a box as plain stability over a wider one, in which the factor in the loop varies too.

This is slow, but its work only doubles with each parameter, where that of `polynomials` triples. So it
serves the boxes with too many parameters for those.

A gain is a real factor. A shift of phase is ``u = (1 + it) / (1 - it)``, and a disk holds the factors
``(2 + ru) / (2 - ru)`` with ``|r|`` up to its size. A real loop has the conjugate poles with the conjugate
factor, so t >= 0 is enough, and for the disk t <= 1.
"""

from __future__ import annotations

from concurrent.futures import Executor

import sympy
from flint import arb, fmpq

from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.algebra.numbers.number_text import rational_text, round_down
from ctrlalg.analysis.margins.over_box.polynomials import Margin
from ctrlalg.analysis.parameters.boxes.box import Box, Point
from ctrlalg.analysis.parameters.boxes.family import UndefinedPolesError
from ctrlalg.analysis.verdict.box_findings import BoxFindings, prove_box
from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.realization import Realization

_GAIN, _TANGENT, _RADIUS = sympy.symbols(["gain_factor'", "tan_half_phase'", "disk_radius'"], real=True)
_TURN = (1 + sympy.I * _TANGENT) / (1 - sympy.I * _TANGENT)


def prove_by_lyapunov(
    findings: BoxFindings, margin: Margin, index: int, executor: Executor | None
) -> tuple[Record | None, Point | None]:
    """The witnesses of the margin at one input; or else a point at which it fails, if one is known."""
    system, box = findings.system, findings.box
    factor, ranges = _factors(margin)
    A, B, C, D = system.open().exact()
    entries = [factor if k == index else 1 for k in range(B.shape[1])]
    F = read_matrix(sympy.diag(*entries), "the factor", "auto").exact
    matrices = Realization.of_matrices(A, B @ F, C, D @ F).named()
    wider = Box((*box.keys, *ranges), (*box.cell, *ranges.values()))
    changed = Loop("loop", matrices, system.timebase, mentioned=frozenset(wider.names))
    try:
        [proof] = prove_box(changed, [findings.plain_region], wider, executor)
    except UndefinedPolesError:  # With one of the factors, the loop is ill-posed.
        return None, None
    if (point := proof.answer.counterexample) is not None:
        return None, point[: len(box.keys)]
    witnesses: Record = {margin.field: proof.claim()["witness"]}
    if margin.field == "phase_deg":
        witnesses["tangent"] = rational_text(ranges[_TANGENT][1])
    return witnesses, None


def _factors(margin: Margin) -> tuple[sympy.Expr, dict[sympy.Symbol, tuple[fmpq, fmpq]]]:
    """The factors that a margin admits, as a formula in further parameters, and the ranges of those."""
    zero, size = fmpq(0), margin.size
    if isinstance(size, tuple):
        return _GAIN, {_GAIN: size}
    if margin.field == "disk":
        factor = (2 + _RADIUS * _TURN) / (2 - _RADIUS * _TURN)
        return factor, {_TANGENT: (zero, fmpq(1)), _RADIUS: (-size, size)}
    with precision(96):
        tangent = end_points(arb(size / 360).tan_pi())[1]
    # A short decimal above it, with room for the verifier's own rounding.
    return _TURN, {_TANGENT: (zero, -round_down(-tangent * (1 + fmpq(1, 10**12)), 8))}
