"""Exact numbers as text, and short decimals on the safe side of a bound."""

from __future__ import annotations

from flint import fmpq, fmpz


def rational_text(x: fmpq, decimal: bool = False) -> str:
    """A decimal if it ends and is not much longer than the fraction, or is asked for; else the fraction."""
    fraction, size = str(x), x.q.bit_length()
    scaled = abs(x) * fmpz(10) ** size
    if not x or scaled.q != 1:
        return fraction
    digits = str(scaled.p)
    point = len(digits) - size  # The number of digits before the decimal point.
    digits = digits.rstrip("0")
    if -4 < point <= max(len(digits), 7):
        padded = "0" * (1 - point) + digits.ljust(point, "0")
        text = f"{padded[: max(point, 1)]}.{padded[max(point, 1) :]}".rstrip(".")
    else:
        text = f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{point - 1}"
    usable = abs(point) < 9000 and (len(digits) <= 17 or len(text) <= len(fraction) + 4)
    return "-" * (x < 0) + text if usable or decimal else fraction


def decimal_exponent(x: fmpq) -> int:
    """The e with 10^e <= |x| < 10^(e + 1), for nonzero x."""
    e = int((x.p.bit_length() - x.q.bit_length()) * 0.3010299956639812) - 2
    while fmpq(10) ** (e + 1) <= abs(x):
        e += 1
    return e


def round_down(x: fmpq, digits: int) -> fmpq:
    """The largest number of `digits` significant digits that is at most x."""
    unit = fmpq(10) ** (decimal_exponent(x) - digits + 1) if x else fmpq(1)
    return (x / unit).floor() * unit


def nearest_multiple(x: fmpq, unit: fmpq) -> fmpq:
    return (x / unit + fmpq(1, 2)).floor() * unit


def format_number(z: complex, digits: int = 6) -> str:
    """A number as messages and tables show it: ``-0.5``, ``2j`` or ``1+2j``."""
    if z.imag == 0:
        return f"{z.real:.{digits}g}"
    return f"{z.imag:.{digits}g}j" if z.real == 0 else f"{z.real:.{digits}g}{z.imag:+.{digits}g}j"
