"""The outcome of checking a certificate."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass

from control.exception import ControlArgument

from ctrlalg.certificates import verifier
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
        The verdict that is proved. None if the certificate is not valid, which proves nothing either way.
    statement : tuple of str
        The claims that are proved, in the verifier's own words.
    problem : str or None
        Why the certificate is not valid.
    """

    valid: bool
    stable: bool | None
    statement: tuple[str, ...]
    problem: str | None = None

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        if not self.valid:
            return f"INVALID certificate: {self.problem}. It proves nothing."
        verdict = "STABLE" if self.stable else "NOT STABLE"
        return "\n  ".join([f"VALID certificate. It proves: {verdict}", *self.statement])


def run_verifier(source: Mapping[str, object] | str | os.PathLike[str]) -> Verification:
    """Check a certificate, the text of one, or a file."""
    token = verifier.ALLOWANCE.set(CERTIFICATE_ALLOWANCE.value)
    try:
        if isinstance(source, Mapping):
            verdict, *statement = verifier.check(dict(source))
        elif isinstance(source, str) and source.lstrip().startswith(("{", "<")):
            verdict, *statement = verifier.check_text(source.strip())
        else:
            verdict, *statement = verifier.check_file(source)
    except verifier.Rejected as error:
        return Verification(False, None, (), str(error))
    except (ValueError, RecursionError) as error:
        if str(error).startswith("too large"):
            name = CERTIFICATE_ALLOWANCE.name
            message = f"the certificate is {error}; to go on, use `with ctrlalg.limits({name}=...):`"
            raise LimitExceededError(message, limit=name, allowed=CERTIFICATE_ALLOWANCE.value) from None
        markdown = isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".md")
        cause = "a Markdown report holds no certificate; save it as .json or .html too" if markdown else error
        raise ControlArgument(f"not a readable JSON certificate or HTML report: {cause}") from None
    finally:
        verifier.ALLOWANCE.reset(token)
    return Verification(True, verdict == "STABLE", tuple(statement))
