"""The three forms of a report on one system, on a box, or on many operating points."""

from __future__ import annotations

import copy
import html
import os
import secrets
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from control.exception import ControlArgument

from ctrlalg.analysis.verdict.certificate_format import Record, annotated
from ctrlalg.certificates import document
from ctrlalg.certificates.verifier.files import outcome_of

_FORMS = {".html": "to_html", ".htm": "to_html", ".md": "to_markdown", ".json": "to_json"}


class Forms:
    """A subclass gives the certificate, and the pictures that its remarks announce."""

    def _record(self) -> Record:
        raise NotImplementedError

    def _pictures(self) -> Sequence[str]:
        raise NotImplementedError

    @property
    def passed(self) -> bool:
        """Whether it is `stable`, and every required margin is proved as well."""
        return outcome_of(self._record()).passed

    @property
    def certificate(self) -> Record:
        """The content of the JSON form."""
        return copy.deepcopy(self._record())

    def to_json(self) -> str:
        """The certificate as text."""
        return document.to_json(self._record())

    def to_html(self) -> str:
        """One page that needs no other file, runs no script, and holds the certificate."""
        return document.to_html(self._record(), self._pictures())

    def to_markdown(self) -> str:
        """The page's content without the certificate; keep the JSON form beside it."""
        return document.to_markdown(self._record(), self._pictures())

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the form that the name ends in: .html, .md or .json. The file appears whole or not at all."""
        path = Path(path)
        check_destination(path)
        content = getattr(self, _FORMS[path.suffix.lower()])().encode()
        with _new_file_beside(path) as (temporary, target):
            with temporary.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode & 0o777)
            temporary.replace(target)
        return path

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles away from the notebook's.
        return f'<iframe sandbox srcdoc="{html.escape(self.to_html())}" width="100%" height="640"></iframe>'


def record_of(report: Forms) -> Record:
    """The certificate without a copy, for the rest of the package."""
    return report._record()


def with_words(certificate: Record, unchecked: Record) -> Record:
    return annotated(certificate, outcome_of(certificate).statement, unchecked)


def check_destination(path: Path) -> None:
    """Raise unless a report can be written there. It is cheap, so it can come before the work."""
    if path.suffix.lower() not in _FORMS:
        raise ControlArgument(f"cannot tell the form of {path.name!r}; end its name in .html, .md or .json")
    if path.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a directory")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no directory {path.parent}")
    with suppress(FileNotFoundError):  # A name that is too long, or a loop of links, raises here.
        if not stat.S_ISREG(path.stat().st_mode):
            raise OSError(f"cannot write {path}: it is not a regular file")
    with _new_file_beside(path):
        pass


@contextmanager
def _new_file_beside(path: Path) -> Iterator[tuple[Path, Path]]:
    """An empty temporary file, and the file that it may replace. An error names the user's path."""
    target = path.resolve()  # A symbolic link stays one.
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        temporary.touch(exist_ok=False)
        try:
            yield temporary, target
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
