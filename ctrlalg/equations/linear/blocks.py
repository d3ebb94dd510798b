"""Equations that fall apart, as they do for a system in modal form or of separate parts.

One common denominator would be as long as those of all the parts together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ctrlalg.algebra.fields import Element
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.pencils import diagonal_blocks, pencil_polynomial
from ctrlalg.algebra.polynomials import Poly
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
        form, C = self.form, self.form.C.rows()
        rows = [_DiagonalBlock(indices, B, P, pencil_polynomial(B, P)) for indices, B, P in self._rows]
        columns = [_DiagonalBlock(indices, A, S, pencil_polynomial(-A, S)) for indices, A, S in self._columns]
        for k, r in enumerate(track(rows, len(rows), "solving block by block")):
            for c in columns[: k + 1] if form.hermitian else columns:
                block = Matrix.from_rows(form.field, [[C[i][j] for j in c.indices] for i in r.indices])
                sides = r.weight, c.matrix, r.matrix, c.weight
                hermitian = form.hermitian and r.indices == c.indices
                yield (
                    r.indices,
                    c.indices,
                    PencilForm(*sides, block, r.polynomial, c.polynomial, form.stein, hermitian),
                )

    def solve(self, solve: Callable[[PencilForm], Matrix]) -> Matrix:
        field, (m, n) = self.form.field, self.form.shape
        X: list[list[Element]] = [[field.zero] * n for _ in range(m)]
        for rows, columns, block in self:
            for i, row in zip(rows, () if block.C.is_zero else solve(block).over(field).rows()):
                for j, x in zip(columns, row):
                    X[i][j] = x
                    if self.form.hermitian:
                        X[j][i] = field.conjugate(x)
        return Matrix.from_rows(field, X)
