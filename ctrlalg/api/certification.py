"""`certify` and `verify`."""

# A list may be one matrix or many operating points, so the overloads overlap, and their order matters.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, Unpack, overload

import control
import numpy as np
from control.exception import ControlArgument

from ctrlalg.analysis.poles.system import System, is_matrix, read_system
from ctrlalg.analysis.regions.region import Region
from ctrlalg.analysis.verdict.box_result import BoxResult
from ctrlalg.analysis.verdict.result import StabilityResult
from ctrlalg.analysis.verdict.stability import stability
from ctrlalg.api.feedback_loops import close_loop, loop_matrices
from ctrlalg.certificates.document import plain
from ctrlalg.certificates.gains import Rounding, read_rounding
from ctrlalg.certificates.report import Report
from ctrlalg.certificates.verification import Verification, run_verifier
from ctrlalg.errors import CtrlAlgError
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.systems.libraries import is_system, state_model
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
    SystemLike,
)
from ctrlalg.runtime.limits import REGION_PARTS
from ctrlalg.runtime.tasks import check_executor, run_tasks

_Regions: TypeAlias = Region | str | Sequence[Region | str] | None
_RoundingLike: TypeAlias = (
    Literal["float64", "float32"] | int | np.integer | type[np.floating] | np.dtype | None
)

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
    K: MatrixLike | None
    L: MatrixLike | None
    rounding: _RoundingLike
    B: MatrixLike | None
    C: MatrixLike | None
    E: MatrixLike | None
    over: Mapping[Any, object] | None
    dt: float | bool | None
    title: str | None
    labels: Sequence[str] | None
    floats: Reading
    executor: Executor | None


@dataclass(frozen=True)
class _Request:
    """What is asked of every operating point."""

    regions: tuple[Region | str | None, ...]
    loop: Mapping[str, MatrixLike]
    rounding: Rounding
    method: StabilityMethod | None
    floats: Reading


@dataclass(frozen=True)
class _Point:
    """One operating point. `matrices` are the B and C of a ``StateSpace``."""

    system: System
    title: str
    matrices: Mapping[str, MatrixLike]
    name: str | None


@overload
def certify(
    obj: _One, regions: _Regions = None, method: StabilityMethod | None = None, **options: Unpack[_Options]
) -> Report: ...
@overload
def certify(
    obj: _Named, regions: _Regions = None, method: StabilityMethod | None = None, **options: Unpack[_Options]
) -> dict[Any, Report]: ...
@overload
def certify(
    obj: _Listed,
    regions: _Regions = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> list[Report]: ...
@overload
def certify(
    obj: _Rows,
    regions: _Regions = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> Report: ...
@overload
def certify(
    obj: _ListedRows,
    regions: _Regions = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> list[Report]: ...
@overload
def certify(
    obj: _Entries,
    regions: _Regions = None,
    method: StabilityMethod | None = None,
    **options: Unpack[_Options],
) -> Report: ...
def certify(
    obj: SystemLike | Mapping[Any, object],
    regions: _Regions = None,
    method: StabilityMethod | None = None,
    *,
    Q: MatrixLike | None = None,
    R: MatrixLike | None = None,
    N: MatrixLike | None = None,
    QN: MatrixLike | None = None,
    RN: MatrixLike | None = None,
    G: MatrixLike | None = None,
    K: MatrixLike | None = None,
    L: MatrixLike | None = None,
    rounding: _RoundingLike = "float64",
    B: MatrixLike | None = None,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    over: Mapping[Any, object] | None = None,
    dt: float | bool | None = None,
    title: str | None = None,
    labels: Sequence[str] | None = None,
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> Report | list[Report] | dict[Any, Report]:
    """Prove where the poles of a system, or of an LQR or LQG loop, lie, and report it.

    With a gain K the matrix that is tested is ``A - B K``. With an estimator gain L as well, it is
    ``[[A, -B K], [L C, A - B K - L C]]``. Both are formed without rounding from the deployed gains.

    Parameters
    ----------
    obj : what `stability` takes; or a list or dictionary of systems or matrices
        A list or dictionary holds operating points, each of which gets its own report.
    regions : Region, str, or a list of them, optional
        Each gets its own verdict. The default follows the timebase.
    method : {None, "lyapunov", "kalman", "krein"}
        As for `stability`.
    Q, R, N : matrix, optional
        Design K as `lqr` or `dlqr` does. R defaults to the identity.
    QN, RN, G : matrix, optional
        Design L as `lqe` or `dlqe` does. G defaults to B.
    K, L : matrix, optional
        Your own gains, in place of a design.
    rounding : "float64", "float32", int or None
        How the gains will be deployed. An integer is a number of significant digits. None proves your own
        gains exactly as they are read.
    B, C, E, dt : optional
        The rest of a plant that is given as the matrix A. `dt` is python-control's timebase.
    over : dict, optional
        A closed range ``(low, high)`` for each SymPy symbol in the plant and the gains. The report is then
        about every point of that box, and its ``results`` are `BoxResult` objects.
    title : str, optional
    labels : list of str, optional
        The names of the states; by default, the system's.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.
    executor : concurrent.futures.Executor, optional
        Where the operating points are certified.

    Returns
    -------
    Report
        For many operating points, a list or dictionary of them. An unstable loop gives a report that
        proves it so; it raises no error.

    Examples
    --------
    >>> import ctrlalg as ca, control
    >>> plant = control.ss([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], 0)
    >>> report = ca.certify(plant, "damping(0.7)", Q=[[1, 0], [0, 1]], R=1, rounding=3)
    >>> report.stable, report.K.tolist()
    (True, [[1.0, 1.73]])
    """
    check_executor(executor)
    values = {"B": B, "C": C, "K": K, "L": L, "Q": Q, "R": R, "N": N, "G": G, "QN": QN, "RN": RN}
    wanted = tuple(regions) if isinstance(regions, list | tuple) else (regions,)
    if not wanted:
        raise ControlArgument("regions is empty; leave it out for the default region")
    REGION_PARTS.check(len(wanted) + 1)  # The margins make one more claim.
    loop = {name: value for name, value in values.items() if value is not None}
    request = _Request(wanted, loop, read_rounding(rounding), method, floats)
    named = _operating_points(obj)
    if over is not None:
        if named is not None or method is not None or labels is not None:
            raise ControlArgument("over= goes with one system, and without method or labels")
        from ctrlalg.api.box_certification import certify_box

        heading = plain(_default_title(obj) if title is None else title)
        options = {"E": E, "dt": dt, "title": heading, "floats": floats, "executor": executor}
        return certify_box(obj, wanted, over, loop, rounding=request.rounding, **options)  # type: ignore[arg-type]
    points = [
        _read_point(item, name, E, dt, title, labels, floats) for name, item in (named or {None: obj}).items()
    ]
    reports = run_tasks(partial(_certify, request), points, executor, "certifying")
    if named is None:
        return reports[0]
    return dict(zip(obj, reports)) if isinstance(obj, Mapping) else reports


def verify(
    certificate_or_path: Mapping[str, object] | Report | StabilityResult | BoxResult | str | os.PathLike[str],
) -> Verification:
    """Check a certificate with the stand-alone verifier, which shares no code with the solvers.

    Parameters
    ----------
    certificate_or_path : dict, Report, StabilityResult, str or path
        A file or text may be a JSON certificate or an HTML report. A report whose page was edited is not
        valid.

    Returns
    -------
    Verification
        ``valid`` (also its truth value) says that the witness proves the claim. ``stable`` says what the
        claim is: a valid certificate may prove that a system is *not* stable.

    Raises
    ------
    ControlArgument, LimitExceededError
        If the input is malformed, or too large.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> checked = ca.verify(ca.stability([[0, 1], [2, -1]]).certificate)
    >>> checked.valid, checked.stable
    (True, False)
    >>> checked
    VALID certificate. It proves: NOT STABLE
      Not every eigenvalue z of A has Re z < 0.
    """
    source = certificate_or_path
    if isinstance(source, Report | StabilityResult | BoxResult):
        source = source.certificate
    if not isinstance(source, Mapping | str | os.PathLike):
        raise ControlArgument(f"verify takes a certificate, a Report or a path, not {type(source).__name__}")
    return run_verifier(source)


def _operating_points(obj: object) -> dict[object, Any] | None:
    """The operating points by their names; None if `obj` is a single system."""
    if isinstance(obj, Mapping):
        if not obj:
            raise ControlArgument("there are no operating points")
        return dict(obj)
    if not (isinstance(obj, Iterable) and _holds_points(obj)):
        return None
    return {f"point {k}": item for k, item in enumerate(obj)}


def _holds_points(obj: Iterable[object]) -> bool:
    """Whether these are many systems or matrices, and not the rows of one, or a pair (A, E)."""
    is_list = isinstance(obj, list | tuple) and len(obj) > 0
    if not is_list and getattr(obj, "ndim", 0) != 3:
        return False
    if isinstance(obj, tuple) and len(obj) == 2:
        return all(map(is_system, obj))
    return all(is_system(item) or is_matrix(item) for item in obj)


def _read_point(
    obj: SystemLike,
    name: object,
    E: MatrixLike | None,
    dt: float | bool | None,
    title: str | None,
    labels: Sequence[str] | None,
    floats: Reading,
) -> _Point:
    """Read here, so that only matrices go to a worker: python-control's systems need not pickle."""
    system = read_system(obj, floats, E)
    system.require_numbers()
    check_exact_size(*system.data.values())
    if dt is not None:
        system = _with_timebase(system, dt)
    if labels is not None:
        system = _with_labels(system, labels)
    if title is None:
        title = _default_title(obj)
    model = state_model(obj, floats)
    matrices = {} if model is None else {"B": model.B, "C": model.C}
    if name is None:
        return _Point(system, plain(title), matrices, None)
    return _Point(system, plain(f"{title}: {name}"), matrices, plain(name))


def _with_timebase(system: System, dt: object) -> System:
    if not isinstance(dt, numbers.Real) or not 0 <= float(dt) < np.inf:
        raise ControlArgument(f"dt must be 0, a sample time or True, not {dt!r}")
    if system.dt not in (None, dt):
        raise ControlArgument(f"dt is {dt}, but the system's timebase is {system.dt}")
    return replace(system, dt=dt if isinstance(dt, bool) else float(dt))


def _with_labels(system: System, labels: Sequence[str]) -> System:
    n = system.data["A"].shape[0] if "A" in system.data else 0
    if isinstance(labels, str) or len(labels) != n:
        raise ControlArgument(f"labels must be a list of {n} names, one for each state")
    return replace(system, states=tuple(labels))


def _default_title(obj: object) -> str:
    # python-control's own names say nothing.
    if isinstance(obj, control.InputOutputSystem) and not obj.name.startswith("sys["):
        return obj.name
    return "Stability report"


def _certify(request: _Request, point: _Point) -> Report:
    try:
        return _report(request, point)
    except (CtrlAlgError, ControlArgument, ValueError) as error:
        if point.name is not None:
            error.add_note(f"This is about the operating point {point.name!r}.")
        raise


def _report(request: _Request, point: _Point) -> Report:
    system = point.system
    timebase = _timebase(system)
    about: dict[str, object] = {"title": point.title, "subject": timebase}
    gains = {}
    if request.loop:
        matrices = loop_matrices(system, point.matrices, request.loop)
        loop = close_loop(system, matrices, request.rounding, request.floats)
        system, gains = loop.system, loop.gains
        about["subject"] = f"{loop.summary} {timebase}".strip()
        about["design"] = loop.weights
    results = [stability(system, region, request.method) for region in request.regions]
    about["states"] = _state_labels(system)
    return Report(results, about, gains)


def _state_labels(system: System) -> list[str]:
    """The names of the states, unless they are python-control's defaults."""
    states = [plain(label) for label in system.states or ()]
    defaults = [f"x[{k}]" for k in range(len(states))]
    return [] if states == defaults else states


def _timebase(system: System) -> str:
    if system.dt is None:
        return ""
    if system.dt is True:
        return "Discrete time."
    if system.dt:
        return f"Discrete time, sample time {system.dt:g}."
    return "Continuous time."
