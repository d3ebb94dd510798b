"""Exact numbers as text, and short decimals on the safe side of a bound."""

from __future__ import annotations

from math import isinf, log10

from flint import fmpq, fmpz


def rational_text(x: fmpq, decimal: bool = False) -> str:
    """A decimal if it ends and is not much longer than the fraction, or is asked for; else the fraction."""
    fraction = str(x)
    if not x:
        return fraction
    places = x.q.bit_length()  # A decimal that ends has no more places than this.
    scale, remainder = divmod(fmpz(10) ** places, x.q)
    if remainder:
        return fraction
    digits = str(abs(x.p) * scale)
    point = len(digits) - places
    digits = digits.rstrip("0")
    text = _decimal_text(digits, point)
    is_short = len(digits) <= 17 or len(text) <= len(fraction) + 4
    if decimal or (is_short and abs(point) < 9000):
        return f"-{text}" if x < 0 else text
    return fraction


def _decimal_text(digits: str, point: int) -> str:
    """The number ``0.digits`` times 10^point, with an exponent if it would need many zeros."""
    if not -4 < point <= max(len(digits), 7):
        mantissa = f"{digits[0]}.{digits[1:]}".rstrip(".")
        return f"{mantissa}e{point - 1}"
    if point <= 0:
        return "0." + "0" * -point + digits
    padded = digits.ljust(point, "0")
    return f"{padded[:point]}.{padded[point:]}".rstrip(".")


def decimal_exponent(x: fmpq) -> int:
    """The e with 10^e <= |x| < 10^(e + 1), for nonzero x."""
    bits = x.p.bit_length() - x.q.bit_length()
    e = int(bits * log10(2)) - 2  # Never too high, since |x| > 2^(bits - 1).
    while fmpq(10) ** (e + 1) <= abs(x):
        e += 1
    return e


def round_down(x: fmpq, digits: int) -> fmpq:
    """The largest number of `digits` significant digits that is at most x."""
    unit = fmpq(10) ** (decimal_exponent(x) - digits + 1) if x else fmpq(1)
    return (x / unit).floor() * unit


def text_below(x: float, digits: int) -> str:
    """A lower bound as text, cut so that it still is one."""
    return rational_text(round_down(fmpq(*x.as_integer_ratio()), digits), decimal=True)


def text_above(x: float, digits: int) -> str:
    """An upper bound as text, cut so that it still is one."""
    if isinf(x):
        return str(x)
    return rational_text(-round_down(-fmpq(*x.as_integer_ratio()), digits), decimal=True)


def nearest_multiple(x: fmpq, unit: fmpq) -> fmpq:
    return (x / unit + fmpq(1, 2)).floor() * unit


def format_number(z: complex, digits: int = 6) -> str:
    """A number as messages and tables show it: ``-0.5``, ``2j`` or ``1+2j``."""
    if z.imag == 0:
        return f"{z.real:.{digits}g}"
    if z.real == 0:
        return f"{z.imag:.{digits}g}j"
    return f"{z.real:.{digits}g}{z.imag:+.{digits}g}j"
