"""A matrix value as terminal text and as LaTeX: exact if that is short, otherwise rounded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.numbers.number_text import format_number
from ctrlalg.equations.results.values import ExactValue, MatrixValue
from ctrlalg.errors import DoubleRangeError
from ctrlalg.runtime.long_integers import all_digits

if TYPE_CHECKING:
    import sympy

_LARGEST_ORDER = 12
_LONGEST_ENTRY = 48
_LONGEST_RATIONAL_BITS = 72


def _short_exact_form(value: MatrixValue) -> sympy.Matrix | None:
    if not value.is_numeric:
        return value.to_sympy()
    if max(value.shape) > _LARGEST_ORDER or not value.shows_exactly():
        return None
    if isinstance(value, ExactValue):
        field, entries = value.matrix.field, value.matrix.entries()
        rationals = entries if field is QQ else [c for x in entries for c in x.residue.coeffs()]
        if any(c.height_bits() > _LONGEST_RATIONAL_BITS for c in rationals):
            return None
    M = value.to_sympy()
    return M if all(len(str(x)) <= _LONGEST_ENTRY for x in M) else None


def _table(cells: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells)]
    rows = []
    for row in cells:
        padded = (cell.rjust(width) for cell, width in zip(row, widths))
        rows.append(f"[{', '.join(padded)}]")
    return "[" + ",\n ".join(rows) + "]"


@all_digits()
def provided(conditions: Sequence[sympy.Expr]) -> list[str]:
    """The line that lists what must not vanish; no line if there is no condition."""
    if not conditions:
        return []
    return ["provided " + ", ".join(f"{condition} != 0" for condition in conditions)]


@all_digits()
def text(value: MatrixValue, title: str) -> str:
    M = _short_exact_form(value)
    if M is not None:
        cells = [[str(x) for x in row] for row in M.tolist()]
        return f"{title}:\n{_table(cells)}"
    try:
        return f"{title}, shown rounded:\n{np.array2string(value.rounded(), separator=', ')}"
    except DoubleRangeError:
        return f"{title} of shape {value.shape}, beyond the range of float64"


@all_digits()
def exact_latex(M: sympy.Matrix, conditions: Sequence[sympy.Expr]) -> str:
    """An exact matrix, followed by what must not vanish."""
    import sympy

    formula = sympy.latex(M)
    if conditions:
        listed = r",\ ".join(rf"{sympy.latex(condition)} \neq 0" for condition in conditions)
        formula += rf"\quad ({listed})"
    return rf"$\displaystyle {formula}$"


@all_digits()
def latex(value: MatrixValue) -> str:
    M = _short_exact_form(value)
    if M is not None:
        return exact_latex(M, value.conditions())
    try:
        array = value.rounded()
    except DoubleRangeError:
        return r"$\text{a solution beyond the range of float64}$"
    corner = array[:_LARGEST_ORDER, :_LARGEST_ORDER]
    rows = [[rf"\texttt{{{format_number(z)}}}" for z in row] for row in corner]
    if array.shape[1] > _LARGEST_ORDER:
        rows = [[*row, r"\cdots"] for row in rows]
    if array.shape[0] > _LARGEST_ORDER:
        rows.append([r"\vdots"] * len(rows[0]))
    body = r" \\ ".join(map(" & ".join, rows))
    return rf"$\displaystyle \approx \left[\begin{{matrix}}{body}\end{{matrix}}\right]$"
