# What type checkers see of design.py. overloads.pyi explains the scheme.
from typing import Unpack, overload

from ctrlalg.adapter.overloads import (
    M1,
    M2,
    M3,
    M4,
    M5,
    M6,
    Arrays,
    ArraysOrSympy,
    DesignOptions,
    Given,
    Numeric,
    RegulatorOptions,
)
from ctrlalg.reading.types import LinearSystem

@overload
def lqr(
    sys: LinearSystem,
    Q: Numeric,
    R: Numeric,
    N: Numeric | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> Arrays: ...
@overload
def lqr(
    sys: LinearSystem,
    Q: Given[M1],
    R: Given[M2],
    N: Given[M3] | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> ArraysOrSympy: ...
@overload
def lqr(
    A: Numeric,
    B: Numeric,
    Q: Numeric,
    R: Numeric,
    N: Numeric | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> Arrays: ...
@overload
def lqr(
    A: Given[M1],
    B: Given[M2],
    Q: Given[M3],
    R: Given[M4],
    N: Given[M5] | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> ArraysOrSympy: ...
@overload
def dlqr(
    sys: LinearSystem,
    Q: Numeric,
    R: Numeric,
    N: Numeric | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> Arrays: ...
@overload
def dlqr(
    sys: LinearSystem,
    Q: Given[M1],
    R: Given[M2],
    N: Given[M3] | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> ArraysOrSympy: ...
@overload
def dlqr(
    A: Numeric,
    B: Numeric,
    Q: Numeric,
    R: Numeric,
    N: Numeric | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> Arrays: ...
@overload
def dlqr(
    A: Given[M1],
    B: Given[M2],
    Q: Given[M3],
    R: Given[M4],
    N: Given[M5] | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> ArraysOrSympy: ...
@overload
def lqe(
    sys: LinearSystem,
    QN: Numeric,
    RN: Numeric,
    NN: Numeric | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> Arrays: ...
@overload
def lqe(
    sys: LinearSystem,
    QN: Given[M1],
    RN: Given[M2],
    NN: Given[M3] | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> ArraysOrSympy: ...
@overload
def lqe(
    A: Numeric,
    G: Numeric,
    C: Numeric,
    QN: Numeric,
    RN: Numeric,
    NN: Numeric | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> Arrays: ...
@overload
def lqe(
    A: Given[M1],
    G: Given[M2],
    C: Given[M3],
    QN: Given[M4],
    RN: Given[M5],
    NN: Given[M6] | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> ArraysOrSympy: ...
@overload
def dlqe(
    sys: LinearSystem,
    QN: Numeric,
    RN: Numeric,
    NN: Numeric | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> Arrays: ...
@overload
def dlqe(
    sys: LinearSystem,
    QN: Given[M1],
    RN: Given[M2],
    NN: Given[M3] | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> ArraysOrSympy: ...
@overload
def dlqe(
    A: Numeric,
    G: Numeric,
    C: Numeric,
    QN: Numeric,
    RN: Numeric,
    NN: Numeric | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> Arrays: ...
@overload
def dlqe(
    A: Given[M1],
    G: Given[M2],
    C: Given[M3],
    QN: Given[M4],
    RN: Given[M5],
    NN: Given[M6] | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> ArraysOrSympy: ...
