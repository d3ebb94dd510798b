"""The outcome of checking a certificate, and what a reviewer may demand of it."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from control.exception import ControlArgument

from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.analysis.verdict.certificate_format import Record, region_record
from ctrlalg.certificates.verifier.facts import Line, Outcome, is_proved_inside
from ctrlalg.certificates.verifier.files import BLANKS, check, check_file, check_text
from ctrlalg.certificates.verifier.presentation_1 import region_words
from ctrlalg.certificates.verifier.presentation_2 import graded
from ctrlalg.certificates.verifier.reading import read_positive
from ctrlalg.certificates.verifier.refusals import ALLOWANCE, Rejected, TooLarge
from ctrlalg.certificates.verifier.requirements import meets
from ctrlalg.certificates.verifier.systems import break_point
from ctrlalg.certificates.verifier.wording import demand_words
from ctrlalg.errors import LimitExceededError
from ctrlalg.runtime.limits import CERTIFICATE_ALLOWANCE


@dataclass(frozen=True)
class Verification:
    """Whether a certificate proves what it says, and what that is. Its truth value is `valid`.

    Attributes
    ----------
    valid : bool
        The witness proves the claim. A proof that a system is *not* stable is valid too.
    stable : bool or None
        At every operating point, all poles are inside every region, and the system is stable in its
        timebase. None if the certificate is not valid, which proves nothing either way.
    statement : tuple of str
        The claims that are proved, in the verifier's own words.
    problem : str or None
        Why the certificate is not valid.
    passed : bool or None
        It is `stable`, and every requirement and demand is proved to be met. None if it is not valid.
    verdict : str or None
        The verifier's first words. ``"STABLE, but it FAILS a requirement"`` tells a stable system that
        misses a region or a margin from one that is ``"NOT STABLE"``.
    proved : tuple of mappings
        For each operating point, what the certificate says of it, without data and witnesses: `claims`
        with `region` and `stable`, and any of `name`, `dt`, `delay`, `box`, `loops` (their margins),
        `all_loops` (a disk margin) and `norm`. Numbers are exact, and are text. `at` is there if the
        loops are broken at the plant's output, and `deployed` if the coefficients are verified.
    notes : tuple of str
        What a reader might take for proved, and is not: a requirement that only some points are tested
        for, the layout of a page of version 1, or margins of version 2 that assume D = 0.
    """

    valid: bool
    stable: bool | None
    statement: tuple[str, ...]
    problem: str | None = None
    passed: bool | None = None
    verdict: str | None = None
    proved: tuple[Mapping[str, object], ...] = field(default=(), hash=False)
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        if not self.valid:
            return f"INVALID certificate: {self.problem}. It proves nothing."
        verdict = self.verdict or ("STABLE" if self.stable else "NOT STABLE")
        notes = [f"Note: {note}" for note in self.notes]
        return "\n  ".join([f"VALID certificate. It proves: {verdict}", *self.statement, *notes])


def run_verifier(
    source: Mapping[str, object] | str | os.PathLike[str],
    regions: Sequence[Region] = (),
    margins: Sequence[tuple[str, str]] = (),
    at: str = "input",
) -> Verification:
    """Check a certificate, the text of one, or a file.

    Each demanded region and margin adds a line. The margins are demanded `at` that side of the plant.
    """
    demanded = [region_record(inequalities_of(region)) for region in regions]
    try:
        with _as_public_errors(source):
            outcome = _check(source)
            demands = list(_demands(outcome.points, demanded, margins, at))
    except Rejected as error:
        return Verification(False, None, (), str(error))
    verdict, *statement = outcome.statement
    return Verification(
        valid=True,
        stable=outcome.stable,
        statement=(*statement, *(line.text for line in demands)),
        passed=outcome.passed and all(line.holds for line in demands),
        verdict=verdict,
        proved=tuple(map(_summary, outcome.points)),
        notes=tuple(outcome.cautions),
    )


def _check(source: Mapping[str, object] | str | os.PathLike[str]) -> Outcome:
    if isinstance(source, Mapping):
        return check(dict(source))
    if isinstance(source, str) and source.lstrip().startswith(("{", "<")):
        return check_text(source.lstrip(BLANKS))
    return check_file(source)


@contextmanager
def _as_public_errors(source: object) -> Iterator[None]:
    """Give the verifier its allowance, and turn its refusals of a file into the package's errors."""
    token = ALLOWANCE.set(CERTIFICATE_ALLOWANCE.value)
    try:
        yield
    except Rejected:
        raise
    except TooLarge as error:
        name = CERTIFICATE_ALLOWANCE.name
        advice = f"to go on, use `with ctrlalg.limits({name}=...):`"
        raise LimitExceededError(
            f"the certificate is {error}", advice=advice, limit=name, allowed=CERTIFICATE_ALLOWANCE.value
        ) from None
    except (ValueError, RecursionError) as error:
        markdown = isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".md")
        cause = "a Markdown report holds no certificate; save it as .json or .html too" if markdown else error
        raise ControlArgument(f"not a readable JSON certificate or HTML report: {cause}") from None
    finally:
        ALLOWANCE.reset(token)


def _demands(
    points: Sequence[Record], regions: Sequence[Sequence[Record]], margins: Sequence[tuple[str, str]], at: str
) -> Iterator[Line]:
    for region in regions:
        holds = all(is_proved_inside(point, part) for point in points for part in region)
        yield _demand(f"every pole z has {region_words(region)}", holds)
    broken_at = break_point(points[0])
    for name, limit in margins:
        words = demand_words(points[0] | {"at": at}, name, limit)
        if broken_at == at:
            yield _demand(words, all(meets(point, name, read_positive(limit)) for point in points))
        else:
            yield _demand(f"{words}, but the margins are those at the plant's {broken_at}", False)


def _demand(words: str, holds: bool) -> Line:
    finding = "That is proved" if holds else "That is not proved"
    return graded(Line(f"You demand that {words}. {finding}.", holds))


def _summary(point: Record) -> Mapping[str, object]:
    summary: Record = {
        key: point[key] for key in ("name", "dt", "delay", "box", "at", "signals", "deployed") if key in point
    }
    summary["claims"] = [
        {key: x for key, x in claim.items() if key != "witness"} for claim in point["claims"]
    ]
    if "margins" in point:
        summary["loops"] = point["margins"]["loops"]
    if "all_loops" in point:
        summary["all_loops"] = point["all_loops"]["disk"]
    if "norm" in point:
        summary["norm"] = point["norm"]["bound"]
    return copy.deepcopy(summary)
