"""`certify` and `verify`."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import control
from control.exception import ControlArgument

from ctrlalg.analysis.verdict.box_result import BoxResult
from ctrlalg.analysis.verdict.result import StabilityResult
from ctrlalg.api.certification_types import Controllers, Delays, Gains, RegionsLike, RoundingLike
from ctrlalg.api.model_files import ModelFile, cases_of_model, floats_of
from ctrlalg.api.operating_points import at_each_point, delay_at_each_point, operating_points
from ctrlalg.api.point_certification import Case, Request, certify_cases, read_request
from ctrlalg.certificates.about import About, read_date
from ctrlalg.certificates.delay_report import DelayResult
from ctrlalg.certificates.document import plain
from ctrlalg.certificates.envelope import ReportDict, ReportList, collected
from ctrlalg.certificates.forms import Forms, record_of
from ctrlalg.certificates.report import Report
from ctrlalg.certificates.verification import Verification, run_verifier
from ctrlalg.reading.types import (
    MatrixLike,
    Reading,
    ScalarLike,
    StabilityMethod,
    SystemLike,
)
from ctrlalg.runtime.tasks import check_executor
from ctrlalg.systems.arguments import Given
from ctrlalg.systems.loop import BreakPoint

# These may differ from one operating point to the next.
_SCHEDULED = ("controller", "K", "L")


def certify(
    obj: SystemLike | Mapping[Any, object] | ModelFile,
    regions: RegionsLike = None,
    method: StabilityMethod | None = None,
    *,
    Q: MatrixLike | None = None,
    R: MatrixLike | None = None,
    N: MatrixLike | None = None,
    QN: MatrixLike | None = None,
    RN: MatrixLike | None = None,
    G: MatrixLike | None = None,
    K: Gains = None,
    L: Gains = None,
    controller: Controllers = None,
    delay: Delays = None,
    require: Mapping[str, ScalarLike] | None = None,
    at: BreakPoint = "input",
    rounding: RoundingLike = "float64",
    B: MatrixLike | None = None,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    over: Mapping[Any, object] | None = None,
    dt: float | bool | None = None,
    title: str | None = None,
    date: datetime.date | str | None = None,
    labels: Sequence[str] | None = None,
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> Report | ReportList | ReportDict:
    """Prove where the poles of a system or a loop lie, and what margins the loop has, and report it.

    The loop is formed without rounding, from the coefficients as they will be deployed::

        certify(P, controller=C)   u = -C y, as in control.feedback(P, C)
        certify(P, K=K)            u = -K x, with the poles of A - B K
        certify(P, K=K, L=L)       u = -K x_e, with those of [[A, -B K], [L C, A - B K - L C]]

    Parameters
    ----------
    obj : system, array_like, polynomial, ModelFile, or a list or dict of systems
        Anything that `stability` takes. A list or dictionary holds operating points, each of which gets its
        own report. A `ModelFile` from `read_model` brings its own feedback, timebase and delay.
    regions : Region, str, or a list of them, optional
        Each gets its own PASS or FAIL. The default follows the timebase, in which stability is always proved.
    method : {None, "lyapunov", "kalman", "krein"}, optional
        As for `stability`.
    Q, R, N : array_like, optional
        Design K as `lqr` or `dlqr` does. R defaults to the identity.
    QN, RN, G : array_like, optional
        Design L as `lqe` or `dlqe` does. G defaults to B.
    K, L : array_like, optional
        Your own gains, in place of a design. The estimator runs the model of each operating point.
    controller : system or array_like, optional
        Of python-control, SciPy or SymPy, in negative feedback and in the plant's timebase. For many
        operating points, this, K and L may each be a dictionary or list, with an entry for every point.
    delay : float, optional
        A dead time at the plant's input, as for `loop_margins`; or one for each operating point. It goes with
        plain stability and margins, and not with other regions, a `method` or a box. Gains are designed
        without it. The report on a single loop then lists no poles.
    require : dict, optional
        For each loop, with the others closed: the least ``gain_margin_db`` (up and down),
        ``phase_margin_deg``, ``delay_margin`` or ``disk_margin``, and the highest ``sensitivity_peak``. For
        changes in all loops at once: the least ``all_loops_disk_margin``. See `Report.passed`.
    at : {"input", "output"}, optional
        The side of the plant at which the loops are broken for their margins.
    rounding : {"float64", "float32"}, str, int or None, optional
        How the gains, or all coefficients of the controller in its given form, will be deployed. "Qm.n" is
        fixed point of m + n bits, with the sign among the m, and "Qn" is "Q1.n"; an overflow is an error. An
        integer is a number of significant digits. None proves them exactly as they are read.
    B, C, E : array_like, optional
        The rest of a plant that is given as the matrix A.
    over : dict, optional
        A closed range ``(low, high)`` for each SymPy symbol in the plant and the gains. The report is then
        about every point of that box, and its ``results`` are `BoxResult` objects.
    dt : float or bool, optional
        The timebase, as in python-control, of data that state none.
    title : str, optional
        The heading of the report; by default, the system's name.
    date : datetime.date or str, optional
        By default that of ``SOURCE_DATE_EPOCH``, or today. The same input and date give the same bytes.
    labels : list of str, optional
        The names of the states; by default, the system's.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value.
    executor : concurrent.futures.Executor, optional
        Where the operating points, or the cells of a box, are certified.

    Returns
    -------
    Report
        For many operating points, a `ReportList` or `ReportDict` of them. An unstable loop gives a report
        that proves it so; it raises no error.

    Raises
    ------
    ControlArgument, ControlDimension
        If the arguments contradict each other or describe no loop, or a coefficient overflows its format.
    UndecidedError, LimitExceededError
        If neither a verdict nor its opposite is proved within the `limits`.

    See Also
    --------
    verify : Check a saved report.
    stability : The verdict alone.
    loop_margins : The margins alone.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A, B = np.array([[0.0, 1.0], [0.0, 0.0]]), np.array([[0.0], [1.0]])
    >>> report = ca.certify(A, "damping(0.7)", B=B, Q=np.eye(2), R=1, rounding=3)
    >>> report.stable, report.K.tolist()
    (True, [[1.0, 1.73]])

    This loop is stable with its dead time, and its sensitivity peak is 1.77:

    >>> import control
    >>> plant, pi = control.tf(2, [5, 1]), control.tf([2.5, 0.5], [1, 0])
    >>> report = ca.certify(plant, controller=pi, delay=0.6, require={"sensitivity_peak": 1.6})
    >>> report.stable, report.passed
    (True, False)
    """
    check_executor(executor)
    parts: dict[str, object] = {"B": B, "C": C, "E": E, "K": K, "L": L, "controller": controller}
    parts |= {"Q": Q, "R": R, "N": N, "G": G, "QN": QN, "RN": RN}
    if isinstance(obj, ModelFile):
        floats = floats_of(obj, floats)
    request = read_request(regions, require, rounding, method, floats, at)
    about = About(_title(obj, title), read_date(date), {} if labels is None else {"states": labels})
    if isinstance(obj, ModelFile):
        in_file = cases_of_model(obj, parts, dt, delay, about)
        return _certify_file(in_file, request, over, about.title, executor)
    points = operating_points(obj)
    keys = None if points is None else list(points)
    schedules = {name: at_each_point(parts[name], name, keys) for name in _SCHEDULED}
    delays = delay_at_each_point(delay, keys)
    if points is None:
        case = Case(Given(obj, parts, dt, delay=delay), about)
        if over is None:
            return certify_cases([case], request, executor)[0]
        from ctrlalg.api.box_certification import certify_box

        return certify_box(case, request, over, executor)
    if over is not None:
        raise ControlArgument("over= goes with one system, and not with many operating points")
    cases = []
    for index, (key, plant) in enumerate(points.items()):
        name = plain(key) if isinstance(obj, Mapping) else f"point {key}"
        scheduled = {part: schedule[index] for part, schedule in schedules.items()}
        about_point = replace(about, title=f"{_title(plant, title)}: {name}")
        cases.append(Case(Given(plant, parts | scheduled, dt, delay=delays[index]), about_point, name))
    reports = certify_cases(cases, request, executor)
    return collected(dict(zip(points, reports)) if isinstance(obj, Mapping) else reports, about.title)


def _certify_file(
    cases: list[Case],
    request: Request,
    over: Mapping[Any, object] | None,
    title: str,
    executor: Executor | None,
) -> Report | ReportList | ReportDict:
    if over is not None:
        if len(cases) > 1:
            raise ControlArgument("over= goes with one system, and not with many operating points")
        from ctrlalg.api.box_certification import certify_box

        return certify_box(cases[0], request, over, executor)
    reports = certify_cases(cases, request, executor)
    if len(reports) == 1:
        return reports[0]
    return collected({case.name: report for case, report in zip(cases, reports)}, title)


def verify(
    certificate_or_path: Mapping[str, object] | Forms | StabilityResult | BoxResult | str | os.PathLike[str],
) -> Verification:
    """Check a certificate with the stand-alone verifier, which shares no code with the solvers.

    Parameters
    ----------
    certificate_or_path : dict, str, path, or what `certify` or `stability` returns
        A file or text may be a JSON certificate or an HTML report. A report whose page was edited is not
        valid.

    Returns
    -------
    Verification
        ``valid`` (also its truth value) says that the witness proves the claim. ``stable`` says what the
        claim is: a valid certificate may prove that a system is *not* stable. ``passed`` says that every
        requirement is met as well.

    Raises
    ------
    ControlArgument, LimitExceededError
        If the input is malformed, needs a newer verifier, or is too large.

    See Also
    --------
    certify : Make a report.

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
    if isinstance(source, Forms):
        source = record_of(source)
    if isinstance(source, StabilityResult | BoxResult | DelayResult):
        source = source.certificate
    if not isinstance(source, Mapping | str | os.PathLike):
        raise ControlArgument(f"verify takes a certificate, a Report or a path, not {type(source).__name__}")
    return run_verifier(source)


def _title(obj: object, title: str | None) -> str:
    if title is not None:
        return title
    if isinstance(obj, ModelFile):
        return obj.title
    # python-control's own names say nothing.
    if isinstance(obj, control.InputOutputSystem) and not obj.name.startswith("sys["):
        return obj.name
    return "Stability report"
