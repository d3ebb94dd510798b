"""Exact numbers as text, and short decimals on the safe side of a bound."""

from __future__ import annotations

from control.exception import ControlArgument
from flint import fmpq, fmpz

from ctrlalg.algebra.fields import QQ, Element, Field
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_fields import GAUSSIAN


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


def gaussian_parts(field: Field, x: Element) -> tuple[fmpq, fmpq] | None:
    """The real and imaginary part, if both are rational."""
    if (value := field.as_rational(x)) is not None:
        return value, fmpq(0)
    if field == GAUSSIAN:
        return x.residue[0], x.residue[1]
    try:
        return gaussian_parts(GAUSSIAN, GAUSSIAN(x))
    except ValueError:
        return None


def is_gaussian(M: Matrix) -> bool:
    return M.field in (QQ, GAUSSIAN) or all(gaussian_parts(M.field, x) for x in M.entries())


def number_text(field: Field, x: Element) -> str:
    """``"1/3"`` or ``"0.5-2j"``; any other algebraic number as SymPy prints it."""
    parts = gaussian_parts(field, x)
    if parts is None:
        return str(field.to_sympy(x))
    real, imaginary = map(rational_text, parts)
    return f"{real}{'+' * (parts[1] > 0)}{imaginary}j" if parts[1] else real


def matrix_text(M: Matrix, name: str = "the data") -> list[list[str]]:
    """The rows of a matrix as a certificate holds them."""
    if not is_gaussian(M):
        raise ControlArgument(
            f"a certificate holds rational and complex rational numbers only, but {name} has an irrational "
            "entry; the verdict and the margins stand, and rounded data can be certified"
        )
    return [[number_text(M.field, x) for x in row] for row in M.rows()]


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


def complex_matrix(rows: int, columns: int, pairs: list[tuple[fmpq, fmpq]]) -> Matrix:
    """A matrix from the real and imaginary parts of its entries; over the rationals if it can be."""
    if any(imaginary for _, imaginary in pairs):
        return Matrix.from_entries(GAUSSIAN, rows, columns, (GAUSSIAN.from_coordinates([*z]) for z in pairs))
    return Matrix.from_entries(QQ, rows, columns, (real for real, _ in pairs))
