"""`certify` and `verify`."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import control
import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.gaussian_rationals import number_text
from ctrlalg.analysis.poles.system import System, is_matrix, read_system
from ctrlalg.analysis.regions.region import Region
from ctrlalg.analysis.verdict.result import StabilityResult
from ctrlalg.analysis.verdict.stability import stability
from ctrlalg.api.riccati import solve_riccati
from ctrlalg.certificates.document import plain
from ctrlalg.certificates.gains import Rounding, deployed, describe, read_rounding
from ctrlalg.certificates.report import Report
from ctrlalg.certificates.verification import Verification, run_verifier
from ctrlalg.errors import CtrlAlgError
from ctrlalg.reading.checks import check_exact_size, check_shape
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Floats, Operand
from ctrlalg.reading.riccati_equation import read_estimator, read_riccati
from ctrlalg.runtime.limits import REGION_PARTS
from ctrlalg.runtime.tasks import check_executor, run_tasks

_LOOP_ARGUMENTS = ("B", "C", "K", "L", "Q", "R", "N", "G", "QN", "RN")


@dataclass(frozen=True)
class _Request:
    """What is asked of every operating point."""

    regions: tuple[Region | str | None, ...]
    loop: Mapping[str, Any]
    rounding: Rounding
    method: str | None
    floats: str


@dataclass(frozen=True)
class _Point:
    subject: System
    title: str
    plant: Mapping[str, Any]
    name: str | None


def certify(
    obj: Any,
    regions: Region | str | Sequence[Region | str] | None = None,
    method: str | None = None,
    *,
    Q: Any = None,
    R: Any = None,
    N: Any = None,
    QN: Any = None,
    RN: Any = None,
    G: Any = None,
    K: Any = None,
    L: Any = None,
    rounding: Any = "float64",
    B: Any = None,
    C: Any = None,
    E: Any = None,
    dt: float | bool | None = None,
    title: str | None = None,
    labels: Sequence[str] | None = None,
    floats: str = "auto",
    executor: Executor | None = None,
) -> Any:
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
    values = dict(zip(_LOOP_ARGUMENTS, (B, C, K, L, Q, R, N, G, QN, RN)))
    wanted = tuple(regions) if isinstance(regions, list | tuple) else (regions,)
    if not wanted:
        raise ControlArgument("regions is empty; leave it out for the default region")
    REGION_PARTS.check(len(wanted) + 1)  # The margins make one more claim.
    loop = {name: value for name, value in values.items() if value is not None}
    request = _Request(wanted, loop, read_rounding(rounding), method, floats)
    named = _operating_points(obj)
    points = [
        _read_point(item, name if named else None, E, dt, title, labels, floats)
        for name, item in (named or {None: obj}).items()
    ]
    reports = run_tasks(partial(_certify, request), points, executor, "certifying")
    return reports[0] if not named else dict(zip(obj, reports)) if isinstance(obj, Mapping) else reports


def verify(certificate_or_path: Any) -> Verification:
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
    source = source.certificate if isinstance(source, Report | StabilityResult) else source
    if not isinstance(source, Mapping | str | os.PathLike):
        raise ControlArgument(f"verify takes a certificate, a Report or a path, not {type(source).__name__}")
    return run_verifier(source)


def _operating_points(obj: Any) -> dict[Any, Any] | None:
    if isinstance(obj, Mapping):
        if not obj:
            raise ControlArgument("there are no operating points")
        return dict(obj)
    if not (isinstance(obj, list | tuple) and obj) and getattr(obj, "ndim", 0) != 3:
        return None
    systems = [isinstance(item, control.InputOutputSystem) for item in obj]
    pair = isinstance(obj, tuple) and len(obj) == 2
    many = all(systems) or (not pair and all(system or is_matrix(item) for system, item in zip(systems, obj)))
    return {f"point {k}": item for k, item in enumerate(obj)} if many else None


def _read_point(obj: Any, name: Any, E: Any, dt: Any, title: Any, labels: Any, floats: str) -> _Point:
    """Read here, so that only matrices go to a worker: python-control's systems need not pickle."""
    subject, is_system = read_system(obj, floats, E), isinstance(obj, control.InputOutputSystem)
    subject.require_numbers()
    check_exact_size(*subject.data.values())
    if dt is not None:
        if not isinstance(dt, numbers.Real) or not 0 <= float(dt) < np.inf:
            raise ControlArgument(f"dt must be 0, a sample time or True, not {dt!r}")
        if subject.dt not in (None, dt):
            raise ControlArgument(f"dt is {dt}, but the system's timebase is {subject.dt}")
        subject = replace(subject, dt=dt if isinstance(dt, bool) else float(dt))
    if labels is not None:
        n = subject.data["A"].shape[0] if "A" in subject.data else 0
        if isinstance(labels, str) or len(labels) != n:
            raise ControlArgument(f"labels must be a list of {n} names, one for each state")
        subject = replace(subject, states=tuple(labels))
    if title is None:
        title = obj.name if is_system and not obj.name.startswith("sys[") else "Stability report"
    plant = {"B": obj.B, "C": obj.C} if isinstance(obj, control.StateSpace) else {}
    title = plain(title if name is None else f"{title}: {name}")
    return _Point(subject, title, plant, None if name is None else plain(name))


def _certify(request: _Request, point: _Point) -> Report:
    try:
        subject, about = point.subject, {"subject": _timebase(point.subject)}
        gains: dict[str, np.ndarray] = {}
        if request.loop:
            subject, gains, about = _closed_loop(request, point)
        results = [stability(subject, region, request.method) for region in request.regions]
        states = [plain(label) for label in subject.states or ()]
        generic = states == [f"x[{k}]" for k in range(len(states))]
        return Report(results, {"title": point.title, **about, "states": [] if generic else states}, gains)
    except (CtrlAlgError, ControlArgument, ValueError) as error:
        if point.name is not None:
            error.add_note(f"This is about the operating point {point.name!r}.")
        raise


def _timebase(subject: System) -> str:
    if subject.dt is None:
        return ""
    sampled = "" if subject.dt is True else f", sample time {subject.dt:g}"
    return f"Discrete time{sampled}." if subject.dt else "Continuous time."


def _closed_loop(request: _Request, point: _Point) -> tuple[System, dict[str, np.ndarray], dict[str, Any]]:
    subject, given = point.subject, _check_loop(request.loop, point)
    read = {name: read_matrix(value, name, request.floats) for name, value in given.items()}
    A, B, discrete = subject.data["A"], read["B"], bool(subject.discrete)
    n, m, states = A.shape[0], B.shape[1], subject.states
    check_shape(B, "B", n, m)
    replace(subject, data=read).require_numbers()
    if request.rounding is None and ("Q" in read or "QN" in read):
        raise ControlArgument("a designed gain is irrational in general, so rounding cannot be None")
    if "Q" in read:
        weights = read["Q"], read.get("R"), read.get("N")
        equation = read_riccati(discrete, A, B, *weights, states=states, names={"S": "N"})
        read["K"] = _gain(equation)
    if "QN" in read:
        equation = read_estimator(
            discrete, A, read.get("G", B), read["C"], read["QN"], read["RN"], states=states
        )
        read["L"] = _gain(equation).H
    check_shape(read["K"], "K", m, n)
    data, gains = {"A": A, "B": B}, {}
    if "L" in read:
        data["C"] = read["C"]
        check_shape(read["C"], "C", read["C"].shape[0], n)
        check_shape(read["L"], "L", n, read["C"].shape[0])
    for name in "KL" if "L" in read else "K":
        data[name], gains[name] = deployed(read[name], name, request.rounding)
    kinds = {"K": "LQR state feedback" if "Q" in read else "Given state feedback"}
    kinds["L"] = " with a Kalman filter" if "QN" in read else " with a given estimator" * ("L" in read)
    summary = f"{kinds['K']}{kinds['L']}, gains {describe(request.rounding)}. {_timebase(subject)}"
    about = {
        "subject": summary.strip(),
        "design": {name: _rows(read[name]) for name in ("Q", "R", "N", "G", "QN", "RN") if name in read},
    }
    return System("lqg" if "L" in read else "lqr", data, subject.dt, states), gains, about


def _check_loop(loop: Mapping[str, Any], point: _Point) -> dict[str, Any]:
    """The matrices of the loop, once it is clear that they describe exactly one."""
    if point.subject.kind != "matrix" or point.subject.notes:
        raise ControlArgument("a loop needs a StateSpace plant, or its matrices A, B and C, without E")
    if twice := sorted(set(loop) & set(point.plant)):
        raise ControlArgument(f"the system has its own {twice[0]}; leave that argument out")
    given = {**point.plant, **loop}
    for gain, weight in (("K", "Q"), ("L", "QN")):
        if gain in given and weight in given:
            raise ControlArgument(f"give the gain {gain} or the weight {weight} to design it, not both")
    if "K" not in given and "Q" not in given:
        raise ControlArgument("a loop needs the gain K, or the weights Q and R to design it")
    needs = {"K": "B", "Q": "B", "R": "Q", "N": "Q", "L": "C", "QN": "C RN", "RN": "QN", "G": "QN"}
    for name, others in needs.items():
        if name in given and (missing := [other for other in others.split() if other not in given]):
            raise ControlArgument(f"{name} was given, so {missing[0]} is needed too")
    return {name: value for name, value in given.items() if name != "C" or "L" in given or "QN" in given}


def _gain(equation: Any) -> Operand:
    return Floats(np.asarray(solve_riccati(equation, "certified").gain), "binary")


def _rows(M: Operand) -> list[list[str]]:
    return [[number_text(M.exact.field, x) for x in row] for row in M.exact.rows()]
