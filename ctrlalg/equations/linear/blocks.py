"""Equations that fall apart, as they do for a system in modal form or of separate parts.

One common denominator would be as long as those of all the parts together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ctrlalg.algebra.domains.fields import Element
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.pencils import diagonal_blocks, pencil_polynomial
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.runtime.progress import track


@dataclass(frozen=True)
class _DiagonalBlock:
    indices: list[int]
    matrix: Matrix
    weight: Matrix | None
    polynomial: Poly


class DecoupledEquations:
    """The independent equations for the blocks of X; those above the diagonal are left to symmetry."""

    def __init__(self, form: PencilForm) -> None:
        self.form = form
        self._rows = diagonal_blocks(form.B, form.P, "weak")
        self._columns = diagonal_blocks(form.A, form.S, "weak")
        self.count = len(self._rows) * len(self._columns)

    def __iter__(self) -> Iterator[tuple[list[int], list[int], PencilForm]]:
        """Yield the rows and the columns of each block of X, and its equation."""
        form, C = self.form, self.form.C.rows()
        rows = [_DiagonalBlock(indices, B, P, pencil_polynomial(B, P)) for indices, B, P in self._rows]
        columns = [_DiagonalBlock(indices, A, S, pencil_polynomial(-A, S)) for indices, A, S in self._columns]
        for k, left in enumerate(track(rows, len(rows), "solving block by block")):
            partners = columns[: k + 1] if form.hermitian else columns
            for right in partners:
                entries = [[C[i][j] for j in right.indices] for i in left.indices]
                equation = PencilForm(
                    P=left.weight,
                    A=right.matrix,
                    B=left.matrix,
                    S=right.weight,
                    C=Matrix.from_rows(form.field, entries),
                    left=left.polynomial,
                    right=right.polynomial,
                    stein=form.stein,
                    hermitian=form.hermitian and left.indices == right.indices,
                )
                yield left.indices, right.indices, equation

    def solve(self, solve: Callable[[PencilForm], Matrix]) -> Matrix:
        """X, put together from what `solve` gives for each block."""
        field, (m, n) = self.form.field, self.form.shape
        X: list[list[Element]] = [[field.zero] * n for _ in range(m)]
        for rows, columns, block in self:
            if block.C.is_zero:
                continue
            for i, row in zip(rows, solve(block).over(field).rows()):
                for j, x in zip(columns, row):
                    X[i][j] = x
                    if self.form.hermitian:
                        X[j][i] = field.conjugate(x)
        return Matrix.from_rows(field, X)
