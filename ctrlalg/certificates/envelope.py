"""The reports on many operating points, which are also one report on them all."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from control.exception import ControlArgument

from ctrlalg.analysis.margins.findings import LoopFindings
from ctrlalg.analysis.verdict.certificate_format import Record, envelope
from ctrlalg.analysis.verdict.result import StabilityResult, findings_of
from ctrlalg.certificates import remarks
from ctrlalg.certificates.delay_report import DelayReport
from ctrlalg.certificates.document import plain, printable_name
from ctrlalg.certificates.forms import Forms, record_of, with_words
from ctrlalg.certificates.report import Report, margin_findings_of
from ctrlalg.certificates.verifier.facts import is_tested_everywhere
from ctrlalg.certificates.verifier.wording import quoted

_EMPTY = "there are no operating points"


class _Envelope(Forms):
    """All is derived from the reports that the container holds at that moment."""

    _title = "Stability report"

    def _items(self) -> Iterable[tuple[object, Report]]:
        raise NotImplementedError

    def _named(self) -> dict[str, Report]:
        """Keys that read alike, such as 1 and "1", get distinct names."""
        named: dict[str, Report] = {}
        for key, report in self._items():
            if "box" in record_of(report):
                raise ControlArgument(
                    f"the report {key!r} is about a box, so it cannot be one of many points"
                )
            name = first_choice = printable_name(key)
            copies = 1
            while name in named:
                copies += 1
                name = f"{first_choice} ({copies})"
            named[name] = report
        if not named:
            raise ControlArgument(_EMPTY)
        return named

    def _reports(self) -> list[Report]:
        reports = [report for _, report in self._items()]
        if not reports:
            raise ControlArgument(_EMPTY)
        return reports

    def __str__(self) -> str:
        reports = [str(report) for _, report in self._items()]
        passing = sum(report.passed for _, report in self._items())
        return "\n".join([f"{passing} of {len(reports)} operating points pass.", *reports])

    @property
    def stable(self) -> bool:
        """Whether the report on every point is `Report.stable`."""
        return all(report.stable for report in self._reports())

    @property
    def passed(self) -> bool:
        """Whether the report on every point has `Report.passed`, and all were tested in the same regions."""
        reports = self._reports()
        records = [record_of(report) for report in reports]
        return all(report.passed for report in reports) and is_tested_everywhere(records)

    def _record(self) -> Record:
        named = self._named()
        records = {name: record_of(report) for name, report in named.items()}
        first = next(iter(records.values()))
        for key, what in (("require", "requirements"), ("at", "break points")):
            if any(record.get(key) != first.get(key) for record in records.values()):
                raise ControlArgument(f"these reports have different {what}, so they make no one report")
        certificate = envelope(records) | {key: first[key] for key in ("require",) if key in first}
        unchecked = _merged({name: record["unchecked"] for name, record in records.items()})
        unchecked["title"] = plain(self._title)
        readings = {
            name: reading
            for name, reading in first["floats"].items()
            if all(record["floats"].get(name) == reading for record in records.values())
        }
        name, margins = self._weakest_loop()
        unchecked["remarks"] = [
            *remarks.opening(unchecked),
            *remarks.on_loop(margins, name),
            *remarks.on_poles_of_points(self._pole_results()),
            *remarks.closing(unchecked, readings),
        ]
        return with_words(certificate, unchecked)

    def _pole_results(self) -> dict[str, Sequence[StabilityResult]]:
        """By point. A loop with a dead time lists no poles, and a list without its poles would mislead."""
        named = self._named()
        if any(isinstance(report, DelayReport) for report in named.values()):
            return {}
        return {quoted(name): report.results for name, report in named.items()}

    def _weakest_loop(self) -> tuple[str | None, LoopFindings | None]:
        loops = {quoted(name): margin_findings_of(r) for name, r in self._named().items()}
        return remarks.weakest_loop({name: loop for name, loop in loops.items() if loop is not None})

    def _pictures(self) -> list[str]:
        from ctrlalg.certificates import pictures

        name, margins = self._weakest_loop()
        points = {quoted(key): record_of(report) for key, report in self._named().items()}
        found = [] if margins is None or name is None else [pictures.nichols_chart(margins, points[name])]
        groups = [[*map(findings_of, results)] for results in self._pole_results().values()]
        if any(group[0].eigenvalues for group in groups):
            found.append(pictures.pole_map(groups))
        return found


def _merged(records: Mapping[str, Record]) -> Record:
    """What all points say alike is said once. The rest stands under `points`, by name."""
    first, *others = records.values()
    shared = {key: x for key, x in first.items() if all(other.get(key) == x for other in others)}
    notes = [note for note in first["notes"] if all(note in other["notes"] for other in others)]
    own = {}
    for name, record in records.items():
        own[name] = {key: x for key, x in record.items() if key not in (*shared, "title", "remarks")}
        notes += [f"At {quoted(name)}: {note}" for note in record["notes"] if note not in notes]
    return shared | {"notes": notes, "points": own}


class ReportDict(_Envelope, dict[Any, Report]):
    """A ``dict`` of the reports on named operating points. `certify` makes these.

    Its `save` writes one report on them all, with a table of what passes where, and the worst point for
    each requirement. Its truth value is that of a ``dict``, so test `passed`.

    Attributes
    ----------
    stable, passed : bool
        Whether that holds at every point.
    certificate : dict
        One certificate for all points.

    See Also
    --------
    Report : The report on one point.
    ReportList : The same for points without names.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> reports = ca.certify({"fast": np.array([[-3.0]]), "slow": np.array([[-0.5]])}, "Re z < -1")
    >>> reports.passed, reports["fast"].passed
    (False, True)
    """

    def _items(self) -> Iterable[tuple[object, Report]]:
        return self.items()


class ReportList(_Envelope, list[Report]):
    """A ``list`` of the reports on operating points, and otherwise as `ReportDict`.

    In the report on them all, the points are named "point 0", "point 1" and so on.

    Attributes
    ----------
    stable : bool
        Whether every point is stable, and inside every region.
    passed : bool
        Whether every point also has the required margins.
    certificate : dict
        One certificate for all points.

    See Also
    --------
    Report : The report on one point.
    ReportDict : The same for points with names.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> reports = ca.certify([np.array([[-3.0]]), np.array([[-0.5]])], "Re z < -1")
    >>> [report.passed for report in reports]
    [True, False]
    """

    def _items(self) -> Iterable[tuple[object, Report]]:
        return ((f"point {k}", report) for k, report in enumerate(self))


def collected(reports: Mapping[Any, Report] | list[Report], title: str) -> ReportDict | ReportList:
    container = ReportDict(reports) if isinstance(reports, Mapping) else ReportList(reports)
    container._title = title
    return container
