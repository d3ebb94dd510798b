"""``certify(over=...)``: the report on one plant or loop, for every point of a box."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from control.exception import ControlArgument

from ctrlalg.analysis.parameters.boxes.box import read_box
from ctrlalg.analysis.parameters.boxes.uncertain_system import UncertainSystem, with_timebase
from ctrlalg.analysis.regions.region import Region, read_region
from ctrlalg.analysis.verdict.box_findings import prove_box, with_plain_stability
from ctrlalg.analysis.verdict.box_stability import read_uncertain
from ctrlalg.certificates.box_report import BoxReport
from ctrlalg.certificates.gains import Rounding, deployed
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.scalars import check_floats
from ctrlalg.reading.types import MatrixLike, Reading, SystemLike


def certify_box(
    obj: SystemLike,
    regions: Sequence[Region | str | None],
    over: object,
    loop: Mapping[str, object],
    *,
    rounding: Rounding,
    E: MatrixLike | None,
    dt: float | bool | None,
    title: str,
    floats: Reading,
    executor: Executor | None,
) -> BoxReport:
    """`loop` has the controller, or any of B, C, K and L."""
    if weights := sorted(set(loop) - {"B", "C", "K", "L", "controller"}):
        raise ControlArgument(
            f"with over= there is no one plant to design for, so leave out {weights[0]}; design the gains "
            "for a nominal plant, and pass them as K and L"
        )
    check_floats(floats)
    box = read_box(over, floats)
    system, _ = read_uncertain(obj, box, E, loop, floats, warns=dt is None and None in regions)
    system, gains = _with_deployed_gains(with_timebase(system, dt), rounding)
    results = prove_box(system, [read_region(region, bool(system.dt)) for region in regions], box, executor)
    return BoxReport(with_plain_stability(results, executor), len(results), title, gains)


def _with_deployed_gains(
    system: UncertainSystem, rounding: Rounding
) -> tuple[UncertainSystem, dict[str, np.ndarray]]:
    """Gains that hold parameters stay as they are."""
    matrices, readings = dict(system.matrices), dict(system.readings)
    gains: dict[str, np.ndarray] = {}
    for name in ("K", "L"):
        if name in matrices and not matrices[name].field.symbols:
            gain, gains[name] = deployed(Exact(matrices[name], readings.pop(name, None)), name, rounding)
            matrices[name] = gain.exact
            if gain.reading:
                readings[name] = gain.reading
    return replace(system, matrices=matrices, readings=readings), gains
