"""A certificate with all that a reviewer needs around it."""

from __future__ import annotations

import copy
import html
import os
import platform
import secrets
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from control.exception import ControlArgument

from ctrlalg.analysis.verdict.certificate_format import Record, annotated, write_certificate
from ctrlalg.analysis.verdict.pole_margins import margin_texts
from ctrlalg.analysis.verdict.result import StabilityResult, findings_of
from ctrlalg.certificates import document, sections, verifier

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes

_FORMS = {".html": "to_html", ".htm": "to_html", ".md": "to_markdown", ".json": "to_json"}
_PACKAGES = {
    "ctrlalg": "ctrlalg",
    "python-control": "control",
    "python-flint": "flint",
    "NumPy": "numpy",
    "SciPy": "scipy",
}


class Report:
    """The proved verdict on one system or loop in one or more regions. `certify` makes these.

    The truth value of a report is `stable`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> report = ca.certify([[0, 1], [-2, -3]], "Re z < -0.5", title="Servo")
    >>> report.stable, report.results[0].inside
    (True, 2)
    >>> report.to_markdown().splitlines()[0]
    '# Servo'
    """

    def __init__(
        self,
        results: Sequence[StabilityResult],
        about: Mapping[str, object],
        gains: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self._results, self._gains = tuple(results), dict(gains or {})
        findings = [findings_of(result) for result in results]
        certificate = write_certificate(findings, with_margins=self.stable)
        statement = verifier.outcome_of(certificate).statement
        versions = {name: import_module(module).__version__ for name, module in _PACKAGES.items()}
        unchecked = {
            **about,
            "created": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
            "notes": sections.notes(results),
            "results": [_summary(result) for result in results],
            "versions": versions | {"Python": platform.python_version()},
        }
        self._certificate = annotated(certificate, statement, unchecked)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("a Report is immutable")
        super().__setattr__(name, value)

    @property
    def stable(self) -> bool:
        """Whether all poles are inside every region."""
        return all(self._results)

    @property
    def results(self) -> tuple[StabilityResult, ...]:
        """One `StabilityResult` for each region."""
        return self._results

    @property
    def title(self) -> str:
        """The heading of the report."""
        return str(self._certificate["unchecked"]["title"])

    @property
    def K(self) -> np.ndarray | None:
        """The state-feedback gain that was proved, as it is to be deployed; None without a loop."""
        return copy.copy(self._gains.get("K"))

    @property
    def L(self) -> np.ndarray | None:
        """The estimator gain that was proved; None without an estimator."""
        return copy.copy(self._gains.get("L"))

    @property
    def certificate(self) -> Record:
        """The content of the JSON form."""
        return copy.deepcopy(self._certificate)

    def to_json(self) -> str:
        """The certificate as text."""
        return document.to_json(self._certificate)

    def to_html(self) -> str:
        """One page that needs no other file, runs no script, and holds the certificate."""
        return document.to_html(sections.blocks(self._results, self._certificate), self._certificate)

    def to_markdown(self) -> str:
        """The page's content without the certificate; keep the JSON form beside it."""
        return document.to_markdown(sections.blocks(self._results, self._certificate))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the form that the name ends in: .html, .md or .json. The file appears whole or not at all."""
        path = Path(path)
        check_destination(path)
        content = getattr(self, _FORMS[path.suffix.lower()])().encode()
        target = path.resolve()  # A symbolic link stays one.
        temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
        try:
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode & 0o777)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
        return path

    def plot(self, ax: Axes | None = None, title: str | None = None, **kwargs: object) -> control.ControlPlot:
        """Draw the regions and the poles, as `StabilityResult.plot` does."""
        from ctrlalg.analysis.verdict.plot import plot_results

        findings = [findings_of(result) for result in self._results]
        return plot_results(findings, ax, self.title if title is None else title, kwargs)

    def __bool__(self) -> bool:
        return self.stable

    def __repr__(self) -> str:
        verdict, *claims = self._certificate["statement"]
        offenders = dict.fromkeys(repr(z) for result in self._results for z in result.offenders[:10])
        notes = self._certificate["unchecked"]["notes"]
        return "\n  ".join([f"{self.title}: {verdict}", *claims, *offenders, *notes])

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles away from the notebook's.
        return f'<iframe sandbox srcdoc="{html.escape(self.to_html())}" width="100%" height="640"></iframe>'


def check_destination(path: Path) -> None:
    if path.suffix.lower() not in _FORMS:
        raise ControlArgument(f"cannot tell the form of {path.name!r}; end its name in .html, .md or .json")
    if path.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a directory")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no directory {path.parent}")


def _summary(result: StabilityResult) -> dict[str, object]:
    summary: dict[str, object] = {
        "region": str(result.region),
        "method": result.method,
        "inside": result.inside,
        "on_boundary": result.on_boundary,
        "outside": result.outside,
        "marginal": result.marginal,
    }
    if result.margins is not None:
        summary["margins"] = margin_texts(result.margins)
    summary["poles"] = [repr(z) for z in result.eigenvalues]
    return summary
