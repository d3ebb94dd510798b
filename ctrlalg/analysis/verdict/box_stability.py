"""``stability(over=...)``: from the user's plant, gains and controller to a `BoxResult`."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace

from control.exception import ControlArgument

from ctrlalg.analysis.parameters.boxes.box import Box, read_box
from ctrlalg.analysis.parameters.boxes.uncertain_system import UncertainSystem, feedback_system
from ctrlalg.analysis.poles.system import System, read_system, region_for, warn_of_plane
from ctrlalg.analysis.regions.region import Region, read_region
from ctrlalg.analysis.verdict.box_findings import prove_box, with_plain_stability
from ctrlalg.analysis.verdict.box_result import BoxResult
from ctrlalg.reading.checks import check_shape
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.polynomials import is_expression
from ctrlalg.reading.scalars import check_floats
from ctrlalg.reading.systems.libraries import state_model
from ctrlalg.reading.types import MatrixLike, Reading, SystemLike
from ctrlalg.runtime.limits import EXACT_ORDER
from ctrlalg.runtime.tasks import check_executor


def box_stability(
    obj: SystemLike | System,
    region: Region | str | None,
    over: object,
    E: MatrixLike | None,
    loop: Mapping[str, object],
    floats: Reading,
    executor: Executor | None,
) -> BoxResult:
    check_executor(executor)
    check_floats(floats)
    box = read_box(over, floats)
    system, default = read_uncertain(obj, box, E, loop, floats, warns=region is None)
    region = default if region is None else read_region(region, None)
    warn_of_plane(region, None if system.dt is None else bool(system.dt))
    [findings] = prove_box(system, [region], box, executor)
    # A counterexample is not held up by a second proof, which only its certificate needs.
    further = with_plain_stability([findings], executor)[1:] if findings.stable else []
    return BoxResult(findings, further)


def read_uncertain(
    obj: SystemLike | System,
    box: Box,
    E: MatrixLike | None,
    loop: Mapping[str, object],
    floats: Reading,
    warns: bool = False,
) -> tuple[UncertainSystem, Region]:
    """The system, and its default region. `loop` has the controller, or any of B, C, K and L."""
    if "controller" in loop:
        if len(loop) > 1 or E is not None:
            raise ControlArgument("controller= goes with a system as the plant, and without gains or E")
        system = feedback_system(obj, loop["controller"], floats)
        default = read_region(None, bool(system.dt))
        if warns and system.dt is None:
            default = region_for(read_system(obj, floats), None)
    else:
        others = [x for x in getattr(obj, "free_symbols", ()) if str(x) not in box.names]
        variable = others[0] if is_expression(obj) and len(others) == 1 else None
        plant = read_system(obj, floats, E, variable)
        EXACT_ORDER.check(max(size for M in plant.data.values() for size in M.shape))
        default = region_for(plant, None) if warns else read_region(None, plant.discrete)
        system = UncertainSystem.of(_with_gains(plant, obj, loop, floats) if loop else plant)
    mentioned = frozenset(str(x) for part in (obj, *loop.values()) for x in getattr(part, "free_symbols", ()))
    return replace(system, mentioned=mentioned), default


def _with_gains(plant: System, obj: object, loop: Mapping[str, object], floats: Reading) -> System:
    if plant.kind != "matrix" or plant.notes:
        raise ControlArgument("gains need a StateSpace plant, or its matrices A, B and C, without E")
    model = state_model(obj, floats)
    own = {} if model is None else {"B": model.B, "C": model.C}
    if twice := sorted(set(own) & set(loop)):
        raise ControlArgument(f"the system has its own {twice[0]}; leave that argument out")
    given = {**own, **loop}
    names = "BCKL" if "L" in given else "BK"
    if missing := [name for name in names if name not in given]:
        raise ControlArgument(f"the loop needs {missing[0]} too")
    n = plant.data["A"].shape[0]
    read = {name: read_matrix(given[name], name, floats) for name in names}
    read = {name: oriented(M, rows=n) if name in "BL" else oriented(M, columns=n) for name, M in read.items()}
    check_shape(read["B"], "B", n, read["B"].shape[1])
    check_shape(read["K"], "K", read["B"].shape[1], n)
    if "L" in read:
        check_shape(read["C"], "C", read["C"].shape[0], n)
        check_shape(read["L"], "L", n, read["C"].shape[0])
    return System("lqg" if "L" in read else "lqr", {**plant.data, **read}, plant.dt, plant.states)
