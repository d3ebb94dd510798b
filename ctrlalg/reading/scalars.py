"""Single numbers: number strings, and which rational a float stands for."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import get_args

import numpy as np
from control.exception import ControlArgument
from flint import fmpq, fmpz

from ctrlalg.reading.types import Reading
from ctrlalg.runtime.host_calls import in_host_call
from ctrlalg.runtime.limits import DIGITS

READINGS = get_args(Reading)

_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_SIGN = re.compile(r"(?<=[0-9.])\s*(?=[+-])")


def check_floats(floats: object) -> None:
    if not (isinstance(floats, str) and floats in READINGS):
        raise ControlArgument(f"floats must be 'auto', 'decimal' or 'binary', not {floats!r}")


def parse_rational(text: str) -> fmpq:
    """Read ``"-2"``, ``"1/3"``, ``"0.25"`` or ``"1e-30"``; raises ``ValueError`` for anything else."""
    DIGITS.check(len(text))
    top, slash, bottom = text.replace("\N{MINUS SIGN}", "-").partition("/")
    value = _parse_decimal(top.strip())
    if not slash:
        return value
    divisor = _parse_decimal(bottom.strip())
    if not divisor:
        raise ValueError("division by zero")
    return value / divisor


def _parse_decimal(text: str) -> fmpq:
    match = _DECIMAL.fullmatch(text)
    if match is None or not (match[2] or match[3]):
        raise ValueError("not a number")
    sign, whole, decimals, power = (group or "" for group in match.groups())
    exponent = int(fmpz(power.lstrip("+") or "0"))
    DIGITS.check(abs(exponent))
    value = fmpq(fmpz(whole + decimals)) * fmpq(10) ** (exponent - len(decimals))
    return -value if sign == "-" else value


def parse_complex(text: str) -> tuple[fmpq, fmpq]:
    """The real and imaginary part of ``"1/3"``, ``"2j"`` or ``"1-0.5i"``."""
    DIGITS.check(len(text))
    text = text.replace("\N{MINUS SIGN}", "-").strip()
    if not text.endswith(("i", "j")):
        return parse_rational(text), fmpq(0)
    *real, imaginary = _SIGN.split(text[:-1], maxsplit=1)
    imaginary = re.sub(r"^([+-])\s+", r"\1", imaginary)
    if imaginary in ("", "+", "-"):
        imaginary += "1"
    real_part = parse_rational(real[0]) if real else fmpq(0)
    return real_part, parse_rational(imaginary)


def shortest_decimal(x: float | np.floating) -> fmpq:
    """The shortest decimal that rounds to the Python or NumPy float `x`."""
    return _parse_decimal(repr(x) if type(x) is float else np.format_float_scientific(x, unique=True))


def looks_typed(values: Iterable[float | np.floating]) -> bool:
    """Whether every float survives the decimal digits that its type always keeps (15 for doubles)."""
    return all(float(f"{x:.15g}") == x if isinstance(x, float) else _survives(x) for x in values)


def _survives(x: np.floating) -> bool:
    if in_host_call.get():
        return False  # The hosts compute with the stored value, which for a float32 is far from the decimal.
    text = np.format_float_scientific(x, precision=np.finfo(x.dtype).precision - 1, unique=False)
    with np.errstate(over="ignore"):
        return bool(type(x)(text) == x)


def float_value(x: float | np.floating, reading: str | None) -> fmpq:
    """The rational that a float stands for under this reading."""
    return shortest_decimal(x) if reading == "decimal" else fmpq(*x.as_integer_ratio())
