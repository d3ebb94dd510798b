# What type checkers see of certification.py.
# A list may be one matrix or many operating points, so the overloads overlap, and their order matters.
# mypy: disable-error-code="overload-overlap"
import datetime
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, TypedDict, TypeVar, Unpack, overload

from ctrlalg.analysis.verdict.box_result import BoxResult
from ctrlalg.analysis.verdict.result import StabilityResult
from ctrlalg.api.certification_types import Controllers, Delays, Gains, RegionsLike, RoundingLike
from ctrlalg.api.model_files import ModelFile
from ctrlalg.certificates.envelope import ReportDict, ReportList
from ctrlalg.certificates.forms import Forms
from ctrlalg.certificates.report import Report
from ctrlalg.certificates.verification import Verification
from ctrlalg.reading.types import (
    FlintMatrix,
    HasShape,
    LinearSystem,
    MatrixLike,
    Poly1d,
    PolynomialObject,
    Reading,
    ScalarLike,
    StabilityMethod,
)
from ctrlalg.systems.loop import BreakPoint

# The overloads of `certify` take type variables, so that mypy picks the first that fits even if the
# systems have no type, as python-control's have none. With plain annotations it would give up.
_One = TypeVar(
    "_One",
    bound=LinearSystem
    | HasShape
    | FlintMatrix
    | ScalarLike
    | PolynomialObject
    | Poly1d
    | tuple[MatrixLike, MatrixLike],
)
_File = TypeVar("_File", bound=ModelFile)
_Named = TypeVar("_Named", bound=Mapping[Any, object])
_Listed = TypeVar("_Listed", bound=Sequence[LinearSystem | HasShape | FlintMatrix])
_Rows = TypeVar("_Rows", bound=Sequence[Sequence[ScalarLike]])
_ListedRows = TypeVar("_ListedRows", bound=Sequence[Sequence[Sequence[object]]])
_Entries = TypeVar("_Entries", bound=Sequence[object])

class _Options(TypedDict, total=False):
    Q: MatrixLike | None
    R: MatrixLike | None
    N: MatrixLike | None
    QN: MatrixLike | None
    RN: MatrixLike | None
    G: MatrixLike | None
    K: Gains
    L: Gains
    controller: Controllers
    delay: Delays
    require: Mapping[str, ScalarLike] | None
    at: BreakPoint
    rounding: RoundingLike
    B: MatrixLike | None
    C: MatrixLike | None
    E: MatrixLike | None
    over: Mapping[Any, object] | None
    dt: float | bool | None
    title: str | None
    date: datetime.date | str | None
    labels: Sequence[str] | None
    floats: Reading
    executor: Executor | None

@overload
def certify(
    obj: _One, regions: RegionsLike = None, method: StabilityMethod | None = None, **options: Unpack[_Options]
) -> Report: ...
@overload
def certify(
    obj: _Named,
    regions: RegionsLike = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> ReportDict: ...
@overload
def certify(
    obj: _Listed,
    regions: RegionsLike = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> ReportList: ...
@overload
def certify(
    obj: _Rows,
    regions: RegionsLike = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> Report: ...
@overload
def certify(
    obj: _ListedRows,
    regions: RegionsLike = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> ReportList: ...
@overload
def certify(
    obj: _Entries,
    regions: RegionsLike = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> Report: ...
@overload
def certify(
    obj: _File,
    regions: RegionsLike = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> Any: ...  # A Report, or a ReportDict if the file has operating points.
def verify(
    certificate_or_path: Mapping[str, object] | Forms | StabilityResult | BoxResult | str | os.PathLike[str],
) -> Verification: ...
