"""The formats in which coefficients are deployed: which numbers each holds, and its integer words."""

from __future__ import annotations

import re
from decimal import Context
from fractions import Fraction

from ctrlalg.certificates.verifier.matrices import Matrix
from ctrlalg.certificates.verifier.refusals import Json, expect_known

# The bits of the significand, and the exponents of the least and the first too large power of two.
FLOAT_FORMATS = {"float32": (24, -149, 128), "float64": (53, -1074, 1024)}
FIXED_POINT = re.compile(r"Q([1-9][0-9]?)\.([0-9]{1,2})")  # Two's complement. The sign is a whole bit.
DECIMAL_DIGITS = re.compile(r"([1-9][0-9]?) digits")


def check_number_format(name: Json) -> None:
    if not (FIXED_POINT.fullmatch(name) or DECIMAL_DIGITS.fullmatch(name)):
        expect_known(name, ("exact", *FLOAT_FORMATS), "format of numbers")


def nearest_float(x: Fraction, name: str) -> Fraction:
    """Ties go to even. The exponent has no upper limit here."""
    bits, lowest, _ = FLOAT_FORMATS[name]
    exponent = x.numerator.bit_length() - x.denominator.bit_length()
    if abs(x) >= Fraction(2) ** exponent:
        exponent += 1
    unit = Fraction(2) ** max(exponent - bits, lowest)
    return round(x / unit) * unit


def format_holds(name: str, x: Fraction) -> bool:
    """Whether x is a number of the format, with no rounding."""
    if name in FLOAT_FORMATS:
        return nearest_float(x, name) == x and abs(x) < 2 ** FLOAT_FORMATS[name][2]
    if fixed := FIXED_POINT.fullmatch(name):
        limit = 2 ** (int(fixed[1]) - 1)
        return (x * 2 ** int(fixed[2])).denominator == 1 and -limit <= x < limit
    if digits := DECIMAL_DIGITS.fullmatch(name):
        return Context(int(digits[1])).divide(x.numerator, x.denominator) == x
    return True


def format_holds_all(name: str, M: Matrix) -> bool:
    """Real and imaginary parts are stored apart."""
    numerators = {x for row in M.real + (M.imag or []) for x in row}
    return all(format_holds(name, Fraction(x, M.denominator)) for x in numerators)


def word_scale(name: str) -> int | None:
    """A coefficient times this is its integer word. None unless the format is fixed point."""
    fixed = FIXED_POINT.fullmatch(name)
    return 2 ** int(fixed[2]) if fixed else None
