"""What a report says of itself. No certificate proves any of it."""

from __future__ import annotations

import datetime
import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import NamedTuple

from control.exception import ControlArgument

from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.certificates.document import plain, printable_name
from ctrlalg.systems.libraries import own_names
from ctrlalg.systems.loop import BreakPoint, Deployment, Loop

_PACKAGES = {
    "ctrlalg": "ctrlalg",
    "python-control": "control",
    "python-flint": "flint",
    "NumPy": "numpy",
    "SciPy": "scipy",
}


class Source(NamedTuple):
    """A file that was read: where each part came from, and the variables that had no effect."""

    name: str
    sha256: str
    read: Sequence[str]
    ignored: Sequence[str]
    notes: Sequence[str]


@dataclass(frozen=True)
class About:
    """`labels` are names for the states, inputs or outputs, in place of the plant's own."""

    title: str
    created: str
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sources: Sequence[Source] = ()
    notes: Sequence[str] = ()

    def noting(self, *messages: str) -> About:
        """With further notes, which are written as the messages of errors are."""
        sentences = [f"{text[0].upper()}{text[1:]}." if text[:2].islower() else text for text in messages]
        return replace(self, notes=tuple(dict.fromkeys([*self.notes, *sentences])))

    def signals(self, loop: Loop, at: BreakPoint) -> list[str]:
        """The name of the signal in each loop, if the plant has names there."""
        measured = "states" if loop.kind == "lqr" else "outputs"
        names = self._names(loop).get("inputs" if at == "input" else measured, ())
        return [printable_name(name) for name in names]

    def _names(self, loop: Loop) -> Mapping[str, Sequence[str]]:
        return {**own_names(loop.names), **self.labels}

    def record(self, loop: Loop) -> Record:
        """The certificate's field ``unchecked``, for a report on this loop."""
        deployment = loop.deployment or Deployment()
        record: Record = {"title": plain(self.title), "created": self.created, "subject": deployment.summary}
        record["states"] = []
        for kind, names in self._names(loop).items():
            record[kind] = [plain(name) for name in names]
        if deployment.weights:
            record["design"] = dict(deployment.weights)
        if self.sources:
            record["sources"] = [*map(_source_record, self.sources)]
        versions = {name: import_module(module).__version__ for name, module in _PACKAGES.items()}
        record["versions"] = versions | {"Python": platform.python_version()}
        return record | {"notes": list(self.notes)}


def _source_record(source: Source) -> Record:
    lists = {"read": source.read, "ignored": source.ignored, "notes": source.notes}
    record: Record = {"name": plain(source.name), "sha256": source.sha256}
    return record | {key: [*map(plain, items)] for key, items in lists.items()}


def read_date(date: object) -> str:
    """The day of a report: the one given, that of SOURCE_DATE_EPOCH, or today in UTC."""
    try:
        if date is None and (epoch := os.environ.get("SOURCE_DATE_EPOCH")):
            date = datetime.datetime.fromtimestamp(int(epoch), datetime.UTC)
    except (ValueError, OverflowError, OSError):
        raise ControlArgument("SOURCE_DATE_EPOCH must be a whole number of seconds since 1970") from None
    if date is None:
        date = datetime.datetime.now(datetime.UTC)
    try:
        day = date if isinstance(date, datetime.date) else datetime.date.fromisoformat(str(date))
    except ValueError:
        raise ControlArgument(f"date must be a day such as '2031-05-17', not {date!r}") from None
    return day.isoformat()[:10]
