# What type checkers see of equations.py. overloads.pyi explains the scheme.
from typing import Any, Unpack, overload

import numpy as np

from ctrlalg.adapter.overloads import (
    M1,
    M2,
    M3,
    M4,
    M5,
    M6,
    Arrays,
    ArraysOrSympy,
    Given,
    Numeric,
    RiccatiOptions,
)
from ctrlalg.reading.types import DropInMethod, Reading

@overload
def lyap(
    A: Numeric,
    Q: Numeric,
    C: Numeric | None = None,
    E: Numeric | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> np.ndarray: ...
@overload
def lyap(
    A: Given[M1],
    Q: Given[M2],
    C: Given[M3] | None = None,
    E: Given[M4] | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Any: ...
@overload
def dlyap(
    A: Numeric,
    Q: Numeric,
    C: Numeric | None = None,
    E: Numeric | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> np.ndarray: ...
@overload
def dlyap(
    A: Given[M1],
    Q: Given[M2],
    C: Given[M3] | None = None,
    E: Given[M4] | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Any: ...
@overload
def care(
    A: Numeric,
    B: Numeric,
    Q: Numeric,
    R: Numeric | None = None,
    S: Numeric | None = None,
    E: Numeric | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    **options: Unpack[RiccatiOptions],
) -> Arrays: ...
@overload
def care(
    A: Given[M1],
    B: Given[M2],
    Q: Given[M3],
    R: Given[M4] | None = None,
    S: Given[M5] | None = None,
    E: Given[M6] | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    **options: Unpack[RiccatiOptions],
) -> ArraysOrSympy: ...
@overload
def dare(
    A: Numeric,
    B: Numeric,
    Q: Numeric,
    R: Numeric | None = None,
    S: Numeric | None = None,
    E: Numeric | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    **options: Unpack[RiccatiOptions],
) -> Arrays: ...
@overload
def dare(
    A: Given[M1],
    B: Given[M2],
    Q: Given[M3],
    R: Given[M4] | None = None,
    S: Given[M5] | None = None,
    E: Given[M6] | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    **options: Unpack[RiccatiOptions],
) -> ArraysOrSympy: ...
