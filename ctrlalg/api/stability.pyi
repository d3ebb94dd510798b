# What type checkers see of stability.py. With `over=`, the result is of another class.
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, overload

import sympy

from ctrlalg.analysis.regions.region import Region
from ctrlalg.analysis.verdict.box_result import BoxResult
from ctrlalg.analysis.verdict.result import StabilityResult
from ctrlalg.reading.types import MatrixLike, Reading, StabilityMethod, SystemLike

@overload
def stability(
    obj: SystemLike,
    region: Region | str | None = None,
    method: StabilityMethod | None = None,
    *,
    E: MatrixLike | None = None,
    Q: MatrixLike | None = None,
    C: MatrixLike | None = None,
    floats: Reading = "auto",
    controller: SystemLike | None = None,
    K: MatrixLike | None = None,
    L: MatrixLike | None = None,
    B: MatrixLike | None = None,
    dt: float | bool | None = None,
) -> StabilityResult: ...
@overload
def stability(
    obj: SystemLike,
    region: Region | str | None = None,
    *,
    over: Mapping[Any, object],
    controller: SystemLike | None = None,
    K: MatrixLike | None = None,
    L: MatrixLike | None = None,
    B: MatrixLike | None = None,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    dt: float | bool | None = None,
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> BoxResult: ...
def stable_range(
    obj: SystemLike,
    parameter: sympy.Symbol | str,
    region: Region | str | None = None,
    *,
    E: MatrixLike | None = None,
    floats: Reading = "auto",
    controller: SystemLike | None = None,
    K: MatrixLike | None = None,
    L: MatrixLike | None = None,
    dt: float | bool | None = None,
) -> sympy.Set: ...
def stability_conditions(
    obj: SystemLike,
    region: Region | str | None = None,
    *,
    E: MatrixLike | None = None,
    floats: Reading = "auto",
) -> list[sympy.Basic]: ...
