"""Any sum of terms L X R as one linear system: slow, but it needs no hypothesis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ctrlalg.algebra.domains.fields import Element
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.runtime.limits import KRONECKER_UNKNOWNS

Terms = Sequence[tuple[Matrix, Matrix]]


@dataclass(frozen=True)
class AffineSet:
    """`point` plus every combination of the independent `directions`."""

    point: Matrix
    directions: list[Matrix]


def kronecker_system(terms: Terms, C: Matrix, symmetric: bool = False) -> tuple[Matrix, Matrix, list[int]]:
    """The system for the entries of X, its right-hand side, and each entry's number as an unknown.

    With `symmetric`, the operator keeps symmetry and only a triangle of X and C counts.
    """
    m, n = C.shape
    field = C.field
    cells = [(i, j) for i in range(m) for j in range(i + 1 if symmetric else n)]
    KRONECKER_UNKNOWNS.check(len(cells))
    numbers = {cell: k for k, cell in enumerate(cells)}
    # An entry above the diagonal of a symmetric X is the same unknown as its mirror image.
    unknown = [numbers.get((i, j), numbers.get((j, i), 0)) for i in range(m) for j in range(n)]
    table = [[field.zero] * len(cells) for _ in cells]
    for L, R in terms:
        rows, columns = _sparse_rows(L), _sparse_rows(R.T)
        for row, (i, j) in zip(table, cells):
            for k, a in rows[i]:
                for l, b in columns[j]:
                    row[unknown[k * n + l]] += a * b
    return Matrix.from_rows(field, table), Matrix.from_rows(field, [[C[cell]] for cell in cells]), unknown


def _sparse_rows(M: Matrix) -> list[list[tuple[int, Element]]]:
    """For each row, the columns and values of its nonzero entries."""
    return [[(k, x) for k, x in enumerate(row) if x] for row in M.rows()]


def solve_kronecker(terms: Terms, C: Matrix, symmetric: bool = False) -> Matrix:
    """The solution of a nonsingular equation."""
    K, c, unknown = kronecker_system(terms, C, symmetric)
    return K.solve(c).take(unknown).reshape(*C.shape)


def all_solutions(terms: Terms, C: Matrix) -> AffineSet | None:
    """Every solution, or None if there is none."""
    K, c, _ = kronecker_system(terms, C)
    # The null space of [K, -c] holds a solution exactly when its last coordinate is free.
    *null_space, last = Matrix.block([[K, -c]]).nullspace().T.rows()
    if not last[-1]:
        return None
    point, *directions = (Matrix.from_entries(C.field, *C.shape, x[:-1]) for x in (last, *null_space))
    return AffineSet(point, directions)
