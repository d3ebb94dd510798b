"""Immutable exact matrices over any coefficient field."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from flint import acb_mat, arb_mat, fmpq_mat, fmpz_mat

from ctrlalg.algebra.domains.fields import (
    QQ,
    Element,
    Field,
    Pickled,
    PrimeField,
    Rationals,
    field_of,
    portable,
)
from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear import matrix_algorithms
from ctrlalg.algebra.symbolic.extensions import common_field, conjugation_closure
from ctrlalg.runtime.precision import precision

if TYPE_CHECKING:
    import sympy

Indices = slice | Sequence[int]


class Matrix:
    """A matrix over `field`. Operands over different fields meet in their common field.

    Over the rationals and prime fields `raw` is the FLINT matrix, which must not be modified;
    otherwise it is the list of entries, row by row. Zero rows or columns are allowed.
    """

    __slots__ = ("field", "raw", "shape")

    def __init__(self, field: Field, shape: tuple[int, int], raw: Any) -> None:
        self.field = field
        self.shape = shape
        self.raw = raw

    @staticmethod
    def from_entries(field: Field, rows: int, columns: int, entries: Iterable[Element]) -> Matrix:
        values = [field(x) for x in entries]
        if len(values) != rows * columns:
            raise ValueError(f"{len(values)} entries do not fill a {rows} by {columns} matrix")
        if isinstance(field, Rationals | PrimeField):
            return Matrix(field, (rows, columns), field.flint_matrix(rows, columns, values))
        return Matrix(field, (rows, columns), values)

    @staticmethod
    def from_rows(field: Field, rows: Sequence[Sequence[Element]]) -> Matrix:
        columns = len(rows[0]) if rows else 0
        return Matrix.from_entries(field, len(rows), columns, (x for row in rows for x in row))

    @staticmethod
    def from_flint(raw: fmpq_mat | fmpz_mat) -> Matrix:
        rational = fmpq_mat(raw) if isinstance(raw, fmpz_mat) else raw
        return Matrix(QQ, (raw.nrows(), raw.ncols()), rational)

    @staticmethod
    def zeros(field: Field, rows: int, columns: int) -> Matrix:
        return Matrix.from_entries(field, rows, columns, [field.zero] * (rows * columns))

    @staticmethod
    def diagonal(field: Field, values: Sequence[Element]) -> Matrix:
        n = len(values)
        entries = [field.zero] * (n * n)
        entries[:: n + 1] = values
        return Matrix.from_entries(field, n, n, entries)

    @staticmethod
    def identity(field: Field, n: int) -> Matrix:
        return Matrix.diagonal(field, [field.one] * n)

    @staticmethod
    def block(blocks: Sequence[Sequence[Matrix]]) -> Matrix:
        """Join matrices as ``numpy.block`` does."""
        field = common_field(M.field for row in blocks for M in row)
        rows = [
            [x for part in parts for x in part]
            for row in blocks
            for parts in zip(*(M.rows() for M in row), strict=True)
        ]
        columns = sum(M.shape[1] for M in blocks[0])
        return Matrix.from_entries(field, len(rows), columns, (x for row in rows for x in row))

    @property
    def _native(self) -> bool:
        return not isinstance(self.raw, list)

    def entries(self) -> list[Element]:
        """The entries, row by row."""
        return self.raw.entries() if self._native else list(self.raw)

    def rows(self) -> list[list[Element]]:
        entries, (rows, columns) = self.entries(), self.shape
        return [entries[i * columns : (i + 1) * columns] for i in range(rows)]

    def __getitem__(self, index: tuple[int, int]) -> Element:
        # Indexing a range checks the bounds, and counts a negative index from the end.
        i, j = (range(size)[k] for k, size in zip(index, self.shape))
        return self.raw[i, j] if self._native else self.raw[i * self.shape[1] + j]

    def take(self, rows: Indices = slice(None), columns: Indices = slice(None)) -> Matrix:
        """The submatrix with the given rows and columns."""
        I = range(self.shape[0])[rows] if isinstance(rows, slice) else rows
        J = range(self.shape[1])[columns] if isinstance(columns, slice) else columns
        table = self.rows()
        return Matrix.from_entries(self.field, len(I), len(J), (table[i][j] for i in I for j in J))

    def reshape(self, rows: int, columns: int) -> Matrix:
        return Matrix.from_entries(self.field, rows, columns, self.entries())

    def map(self, function: Callable[[Element], Element], field: Field | None = None) -> Matrix:
        return Matrix.from_entries(field or self.field, *self.shape, map(function, self.entries()))

    def over(self, field: Field) -> Matrix:
        """The same matrix over a field that holds its entries."""
        return self if field is self.field else Matrix.from_entries(field, *self.shape, self.entries())

    def simplified(self) -> Matrix:
        """The same matrix over the rationals if all its entries are rational."""
        if self.field is QQ or not self.is_rational:
            return self
        return self.map(self.field.as_rational, QQ)

    def __add__(self, other: Matrix) -> Matrix:
        if self.shape != other.shape:
            raise ValueError(f"cannot add shapes {self.shape} and {other.shape}")
        A, B = unify(self, other)
        raw = A.raw + B.raw if A._native else [a + b for a, b in zip(A.raw, B.raw)]
        return Matrix(A.field, A.shape, raw)

    def __neg__(self) -> Matrix:
        return Matrix(self.field, self.shape, -self.raw if self._native else [-x for x in self.raw])

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __mul__(self, scalar: Element) -> Matrix:
        A = self.over(common_field([self.field, field_of(scalar)]))
        scalar = A.field(scalar)
        return Matrix(A.field, A.shape, A.raw * scalar if A._native else [x * scalar for x in A.raw])

    __rmul__ = __mul__

    def __truediv__(self, scalar: Element) -> Matrix:
        return self * (1 / common_field([self.field, field_of(scalar)])(scalar))

    def __matmul__(self, other: Matrix) -> Matrix:
        if self.shape[1] != other.shape[0]:
            raise ValueError(f"cannot multiply shapes {self.shape} and {other.shape}")
        A, B = unify(self, other)
        if A._native:
            raw = A.raw * B.raw
        else:
            raw = matrix_algorithms.product(A.field, A.raw, B.raw, *A.shape, B.shape[1])
        return Matrix(A.field, (A.shape[0], B.shape[1]), raw)

    def __pow__(self, exponent: int) -> Matrix:
        base = self.inverse() if exponent < 0 else self
        result = Matrix.identity(self.field, self.shape[0])
        for bit in f"{abs(exponent):b}":
            result = result @ result
            if bit == "1":
                result = result @ base
        return result

    def shifted(self, scalar: Element) -> Matrix:
        """This matrix plus `scalar` times the identity."""
        return self + Matrix.identity(self.field, self.shape[0]) * scalar

    def evaluate(self, polynomial: Poly) -> Matrix:
        """The polynomial's value at this matrix, in about 2 sqrt(degree) products (Paterson-Stockmeyer)."""
        n = self.shape[0]
        if self.field is QQ and isinstance(polynomial.field, NumberField):
            # Rational powers cost far less than any product over the larger field.
            return self._combine_powers(polynomial)
        stride = int(max(polynomial.degree, 1) ** 0.5)
        A = self.over(common_field([self.field, polynomial.field]))
        powers = [Matrix.identity(A.field, n), *accumulate([A] * stride, Matrix.__matmul__)]
        result = Matrix.zeros(A.field, n, n)
        for start in reversed(range(0, polynomial.degree + 1, stride)):
            terms = (P * c for P, c in zip(powers, polynomial.coefficients[start : start + stride]) if c)
            result = sum(terms, result @ powers[-1])
        return result

    def _combine_powers(self, polynomial: Poly) -> Matrix:
        field, power = polynomial.field, Matrix.identity(QQ, self.shape[0])
        sums = [field.zero] * self.shape[0] ** 2
        for coefficient in polynomial.coefficients:
            sums = [total + coefficient * x if x else total for total, x in zip(sums, power.entries())]
            power = power @ self
        return Matrix(field, self.shape, sums)

    def kron(self, other: Matrix) -> Matrix:
        A, B = unify(self, other)
        right = B.rows()
        entries = (a * b for row in A.rows() for line in right for a in row for b in line)
        return Matrix.from_entries(A.field, A.shape[0] * B.shape[0], A.shape[1] * B.shape[1], entries)

    @property
    def T(self) -> Matrix:
        rows, columns = self.shape
        if self._native:
            raw = self.raw.transpose()
        else:
            raw = [x for j in range(columns) for x in self.raw[j::columns]]
        return Matrix(self.field, (columns, rows), raw)

    def conjugate(self) -> Matrix:
        if self._native:
            return self
        field = conjugation_closure(self.field)
        return self.over(field).map(field.conjugate)

    @property
    def H(self) -> Matrix:
        """The conjugate transpose."""
        return self.conjugate().T

    @property
    def is_zero(self) -> bool:
        return not any(self.entries())

    @property
    def is_real(self) -> bool:
        return self._native or all(map(self.field.is_real, self.raw))

    @property
    def is_rational(self) -> bool:
        return self.field is QQ or all(self.field.as_rational(x) is not None for x in self.entries())

    def rref(self) -> tuple[Matrix, list[int]]:
        """The reduced row echelon form and its pivot columns."""
        if 0 in self.shape:
            return self, []
        if self._native:
            raw = self.raw.rref()[0]
        else:
            raw = matrix_algorithms.rref(self.field, self.raw, *self.shape)
        R = Matrix(self.field, self.shape, raw)
        return R, matrix_algorithms.pivot_columns(R.rows())

    def rank(self) -> int:
        if self._native and 0 not in self.shape:
            return int(self.raw.rank())
        return len(self.rref()[1])

    def nullspace(self) -> Matrix:
        """A basis of the null space, as columns."""
        R, pivots = self.rref()
        n = self.shape[1]
        entries = matrix_algorithms.null_space_entries(R.rows(), pivots, n)
        return Matrix.from_entries(self.field, n, n - len(pivots), entries)

    def column_space(self) -> Matrix:
        """The canonical basis of the range, as columns in reduced echelon form."""
        R, pivots = self.T.rref()
        return R.take(slice(len(pivots))).T

    def particular_solution(self, B: Matrix) -> Matrix | None:
        """Some X with ``self @ X == B``, or None if there is none. Any shape and rank."""
        R, pivots = Matrix.block([[self, B]]).rref()
        n, m = self.shape[1], B.shape[1]
        if any(j >= n for j in pivots):
            return None
        rows = [[0] * m for _ in range(n)]  # The free unknowns stay zero.
        for pivot, row in zip(pivots, R.rows()):
            rows[pivot] = row[n:]
        return Matrix.from_entries(R.field, n, m, (x for row in rows for x in row))

    def solve(self, B: Matrix) -> Matrix:
        """The X with ``self @ X == B``; raises ``ZeroDivisionError`` if this square matrix is singular."""
        A, B = unify(self, B)
        n = A._order()
        if A._native and 0 not in B.shape:
            return Matrix(A.field, B.shape, A.raw.solve(B.raw))
        R, pivots = Matrix.block([[A, B]]).rref()
        if pivots[:n] != list(range(n)):
            raise ZeroDivisionError("singular matrix")
        return R.take(columns=slice(n, None))

    def inverse(self) -> Matrix:
        return self.solve(Matrix.identity(self.field, self.shape[0]))

    def _order(self) -> int:
        if self.shape[0] != self.shape[1]:
            raise ValueError(f"a matrix of shape {self.shape} is not square")
        return self.shape[0]

    def trace(self) -> Element:
        return sum((self[i, i] for i in range(self._order())), self.field.zero)

    def det(self) -> Element:
        if self._order() and self._native:
            return self.raw.det()
        return matrix_algorithms.determinant(self.field, self.rows())

    def charpoly(self) -> Poly:
        """det(xI - A)."""
        A = self.simplified()
        if self._order() and A._native:
            return Poly(self.field, A.raw.charpoly().coeffs())
        return Poly(self.field, matrix_algorithms.charpoly(self.field, self.rows()))

    def balls(self, bits: int) -> acb_mat:
        """Balls around the entries of a numeric matrix, at a working precision of `bits`."""
        with precision(bits):
            if self.field is QQ:
                return acb_mat(arb_mat(self.raw))
            return acb_mat(*self.shape, [self.field.ball(x, bits) for x in self.entries()])

    def to_sympy(self) -> sympy.Matrix:
        import sympy

        entries = self.entries()
        converted = {x: self.field.to_sympy(x) for x in set(entries)}
        return sympy.Matrix(*self.shape, [converted[x] for x in entries])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Matrix) or self.shape != other.shape:
            return False
        A, B = unify(self, other)
        return bool(A.raw == B.raw)

    def __hash__(self) -> int:
        return hash((self.shape, *map(self.field.as_rational, self.entries())))

    def __reduce__(self) -> Pickled:
        return Matrix.from_entries, (self.field, *self.shape, portable(self.field, self.entries()))

    def __repr__(self) -> str:
        return f"Matrix({self.field}, {self.rows()})"


def unify(*matrices: Matrix) -> list[Matrix]:
    """The matrices over their common field."""
    field = common_field(M.field for M in matrices)
    return [M.over(field) for M in matrices]


def over_rationals(M: Matrix) -> fmpq_mat:
    """The rational matrix of the same map, in coordinates: one block for each entry of a number field."""
    if isinstance(M.field, NumberField):
        return matrix_algorithms.in_coordinates(M.field, M.rows())
    return M.raw
