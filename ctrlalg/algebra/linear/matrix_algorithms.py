"""Matrix algorithms for the fields that python-flint has no matrix type for.

A matrix over a number field of small degree is a sum of rational matrices times powers of theta,
which puts its products and its elimination back on FLINT.
"""

from __future__ import annotations

from collections.abc import Sized

from flint import fmpq_mat

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.domains.number_fields import Number, NumberField
from ctrlalg.algebra.modular.guesses import echelon_guesses

Entries = list[Element]
# From this degree on, an inverse in a number field is far longer than the number itself.
_MODULAR_DEGREE = 6


def _dot(field: Field, left: Entries, right: Entries) -> Element:
    return sum((a * b for a, b in zip(left, right) if a and b), field.zero)


def layers(field: NumberField, entries: Entries, rows: int, columns: int) -> list[fmpq_mat]:
    """The rational matrices that multiply 1, theta, theta^2, ..."""
    return [fmpq_mat(rows, columns, [x.residue[k] for x in entries]) for k in range(field.degree)]


def from_layers(field: NumberField, matrices: list[fmpq_mat]) -> Entries:
    return [field.from_coordinates(list(c)) for c in zip(*(M.entries() for M in matrices))]


def in_coordinates(field: NumberField, table: list[Entries]) -> fmpq_mat:
    """The rational matrix of the same map, with one block for each entry."""
    blocks = [[field.multiplication_matrix(x).tolist() for x in row] for row in table]
    return fmpq_mat([[c for block in row for c in block[k]] for row in blocks for k in range(field.degree)])


def product(field: Field, A: Entries, B: Entries, rows: int, inner: int, columns: int) -> Entries:
    if isinstance(field, NumberField) and field.degree < min(rows, inner, columns):
        sums = [fmpq_mat(rows, columns) for _ in range(2 * field.degree - 1)]
        right = layers(field, B, inner, columns)
        for i, L in enumerate(layers(field, A, rows, inner)):
            for j, R in enumerate(right):
                sums[i + j] = sums[i + j] + L * R
        return from_layers(field, sums)
    lines = [B[j::columns] for j in range(columns)]
    return [_dot(field, A[i * inner : (i + 1) * inner], line) for i in range(rows) for line in lines]


def rref(field: Field, entries: Entries, rows: int, columns: int) -> Entries:
    table = [entries[i * columns : (i + 1) * columns] for i in range(rows)]
    if isinstance(field, NumberField) and field.degree >= _MODULAR_DEGREE and rows > 1:
        return _modular_rref(field, table)
    if isinstance(field, NumberField) and field.degree < min(rows, columns):
        # Over Q the row space is spanned by the rows times the powers of theta. Its echelon form,
        # in coordinates, has the echelon rows over the field at every d-th place.
        d = field.degree
        powers = [field.generator**k for k in range(d)]
        expanded = [[c for x in row for c in field.coordinates(x * p)] for row in table for p in powers]
        reduced = fmpq_mat(expanded).rref()[0].tolist()[::d]
        return [field.from_coordinates(row[j * d : (j + 1) * d]) for row in reduced for j in range(columns)]
    _eliminate(field, table, above=True)
    return [x for row in table for x in row]


def _modular_rref(field: NumberField, table: list[Entries]) -> Entries:
    """The first of `echelon_guesses` whose rows span the given ones, which proves it right."""
    given, columns = [[x.residue for x in row] for row in table], len(table[0])
    derivative = field.modulus.derivative()
    for pivots, guess in echelon_guesses(given, field.modulus):
        free = [j for j in range(columns) if j not in pivots]
        scaled = dict(zip(((pivot, j) for pivot in pivots for j in free), guess))
        defects = (
            sum((row[pivot] * scaled[pivot, j] for pivot in pivots), -row[j] * derivative) % field.modulus
            for row in given
            for j in free
        )
        if not any(defects):
            entries = [field.zero] * (len(table) * columns)
            for i, pivot in enumerate(pivots):
                entries[i * columns + pivot] = field.one
                for j in free:
                    entries[i * columns + j] = Number(field, scaled[pivot, j]) * field.inverse_derivative
            return entries
    raise AssertionError("there are more primes than any input can use")


def pivot_columns(rows: list[Entries]) -> list[int]:
    """Where the nonzero rows of an echelon form begin."""
    return [next(j for j, x in enumerate(row) if x) for row in rows if any(row)]


def null_space_entries(rows: list[Entries], pivots: list[int], columns: int) -> Entries:
    """A basis of the null space of a reduced echelon form, as the columns of a matrix, row by row."""
    row_of = dict(zip(pivots, rows))
    free = [j for j in range(columns) if j not in row_of]
    entries: Entries = []
    for i in range(columns):
        if i in row_of:
            entries += [-row_of[i][j] for j in free]
        else:
            entries += [int(i == j) for j in free]
    return entries


def determinant(field: Field, table: list[Entries]) -> Element:
    return _eliminate(field, table, above=False)


def _length(x: Element) -> int:
    return len(x) if isinstance(x, Sized) else 0


def _eliminate(field: Field, table: list[Entries], above: bool) -> Element:
    """Gaussian elimination in place; returns the determinant if the matrix is square."""
    det, top = field.one, 0
    for j in range(len(table[0]) if table else 0):
        candidates = [i for i in range(top, len(table)) if table[i][j]]
        if not candidates:
            det = field.zero
            continue
        # The shortest pivot keeps rational functions small.
        best = min(candidates, key=lambda i: _length(table[i][j]))
        table[top], table[best] = table[best], table[top]
        if not above:
            det = det * table[top][j] * (1 if best == top else -1)
        scale = 1 / table[top][j]
        pivot_row = table[top] = [x * scale if x else x for x in table[top]]
        for i in range(0 if above else top, len(table)):
            factor = table[i][j]
            if i != top and factor:
                table[i] = [x - factor * p if p else x for x, p in zip(table[i], pivot_row)]
        top += 1
    return det


def charpoly(field: Field, table: list[Entries]) -> Entries:
    """The coefficients of det(xI - A), lowest first."""
    if isinstance(field, NumberField) and field.degree < len(table):
        return _leverrier(field, table)
    # Berkowitz's algorithm, which does not divide.
    coefficients = [field.one]
    for k, row in enumerate(table):
        column = [line[k] for line in table[:k]]
        toeplitz = [field.one, -row[k]]
        for _ in range(k):
            toeplitz.append(-_dot(field, row, column))
            column = [_dot(field, line, column) for line in table[:k]]
        coefficients = [_dot(field, toeplitz[i::-1], coefficients) for i in range(k + 2)]
    return coefficients[::-1]


def _leverrier(field: NumberField, table: list[Entries]) -> Entries:
    """Newton's identities on the traces of powers, which are taken in the rational representation."""
    n, d = len(table), field.degree
    rational = in_coordinates(field, table)
    power = fmpq_mat(n * d, n, [int(i == j * d) for i in range(n * d) for j in range(n)])
    traces: Entries = []
    coefficients = [field.one]
    for k in range(1, n + 1):
        power = rational * power
        coordinates = [sum(power[i * d + c, i] for i in range(n)) for c in range(d)]
        traces.append(field.from_coordinates(coordinates))
        coefficients.append(_dot(field, coefficients, traces[::-1]) / -k)
    return coefficients[::-1]
