"""How the verifier refuses a certificate, and the limits on its memory."""

from __future__ import annotations

from collections.abc import Container
from contextvars import ContextVar
from fractions import Fraction
from typing import Any

Json = Any  # A part of the certificate. Whatever reads it checks its shape.


ALLOWANCE = ContextVar("allowance", default=1)
FILE_BYTES = 2**25
JSON_CONTAINERS = 2**20
NUMBER_BITS = 2**18
MATRIX_BITS = 2**27
BISECTIONS = 400
EDITED = "the page was edited after it was written"


class Rejected(ValueError):
    """The certificate does not prove what it says. Other ValueErrors mean a malformed file."""


class TooLarge(ValueError):
    """Going on would take more memory than is allowed."""


def confirm(step_holds: bool, problem: str) -> None:
    """A step of a proof."""
    if not step_holds:
        raise Rejected(problem)


def expect(well_formed: object, problem: str) -> None:
    """A rule of the format."""
    if not well_formed:
        raise ValueError(problem)


def expect_known(name: object, known: Container[object], what: str) -> None:
    """A later format may have more claims, so what is not known here is neither right nor wrong."""
    expect(
        name in known, f"unknown {what} {name!r:.40}: a newer verifier is needed, or the file is malformed"
    )


def reserve(bits: int, entries: int = 1) -> None:
    """Called before so many numbers of this length are built."""
    if bits >= NUMBER_BITS * ALLOWANCE.get() or (bits + 64) * entries >= MATRIX_BITS * ALLOWANCE.get():
        raise TooLarge("too large for the allowance")


def bit_length(*numbers: Fraction) -> int:
    """Of the longest numerator or denominator."""
    return max(k.bit_length() for x in numbers for k in x.as_integer_ratio())
