"""Numbers and matrices with rational real and imaginary parts, which is what a certificate holds."""

from __future__ import annotations

from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ, Element, Field
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.number_text import rational_text


def gaussian_parts(field: Field, x: Element) -> tuple[fmpq, fmpq] | None:
    """The real and imaginary part, if both are rational."""
    if (value := field.as_rational(x)) is not None:
        return value, fmpq(0)
    if field.symbols:
        return None
    if field == GAUSSIAN:
        return x.residue[0], x.residue[1]
    try:
        return gaussian_parts(GAUSSIAN, GAUSSIAN(x))
    except ValueError:
        return None


def is_gaussian(M: Matrix) -> bool:
    return M.field in (QQ, GAUSSIAN) or all(gaussian_parts(M.field, x) for x in M.entries())


def complex_matrix(rows: int, columns: int, pairs: list[tuple[fmpq, fmpq]]) -> Matrix:
    """A matrix from the real and imaginary parts of its entries; over the rationals if it can be."""
    if any(imaginary for _, imaginary in pairs):
        return Matrix.from_entries(GAUSSIAN, rows, columns, (GAUSSIAN.from_coordinates([*z]) for z in pairs))
    return Matrix.from_entries(QQ, rows, columns, (real for real, _ in pairs))


def number_text(field: Field, x: Element) -> str:
    """``"1/3"`` or ``"0.5-2j"``; any other algebraic number as SymPy prints it."""
    parts = gaussian_parts(field, x)
    if parts is None:
        return str(field.to_sympy(x))
    if not parts[1]:
        return rational_text(parts[0])
    real, imaginary = map(rational_text, parts)
    return f"{real}+{imaginary}j" if parts[1] > 0 else f"{real}{imaginary}j"


def matrix_text(M: Matrix, name: str = "the data") -> list[list[str]]:
    """The rows of a matrix as a certificate holds them."""
    if not is_gaussian(M):
        raise ControlArgument(
            f"a certificate holds rational and complex rational numbers only, but {name} has an irrational "
            "entry; the verdict and the margins stand, and rounded data can be certified"
        )
    return [[number_text(M.field, x) for x in row] for row in M.rows()]
