"""Krylov sequences V, AV, A^2 V, ... and what they span."""

from __future__ import annotations

from math import prod

from flint import fmpq_mat, fmpz_mat, nmod, nmod_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix, over_rationals, unify
from ctrlalg.algebra.linear.matrix_algorithms import null_space_entries, pivot_columns
from ctrlalg.algebra.modular.primes import primes
from ctrlalg.algebra.modular.remainders import from_residues, short_fractions
from ctrlalg.runtime.progress import track


def krylov(A: Matrix, V: Matrix, count: int) -> list[Matrix]:
    """V, AV, ..., A^(count-1) V."""
    sequence = [V]
    for _ in range(count - 1):
        sequence.append(A @ sequence[-1])
    return sequence


def minimal_polynomial(A: Matrix, characteristic: Poly | None = None) -> Poly:
    """The monic polynomial of least degree that is zero at A."""
    characteristic = characteristic or A.charpoly()
    if characteristic.gcd(characteristic.derivative()).degree == 0:
        return characteristic
    if A.field is QQ:
        return Poly.from_flint(A.raw.minpoly())
    n = A.shape[0]
    powers = krylov(A, Matrix.identity(A.field, n), n + 1)
    relations = Matrix.from_rows(A.field, [M.entries() for M in powers]).T.nullspace()
    return Poly(A.field, relations.T.rows()[0])


def is_observable(A: Matrix, C: Matrix) -> bool:
    """Whether no eigenvector of A is in the null space of C."""
    return unobservable_subspace(*unify(A, C)).shape[1] == 0


def dependent_states(A: Matrix, B: Matrix) -> tuple[list[int], list[int]]:
    """The rows of [B, AB, A^2 B, ...] that depend on earlier ones, and those of them that are zero."""
    relations = unobservable_subspace(*unify(A.T, B.T)).T
    # A row depends on earlier ones exactly when some relation ends with it.
    backwards = list(reversed(range(A.shape[0])))
    echelon, pivots = relations.take(columns=backwards).rref()
    alone = [k for k, row in zip(pivots, echelon.rows()) if sum(map(bool, row)) == 1]
    return sorted(backwards[k] for k in pivots), sorted(backwards[k] for k in alone)


def unobservable_subspace(A: Matrix, C: Matrix, E: Matrix | None = None) -> Matrix:
    """A basis, as columns, of the largest subspace that E^-1 A keeps and C annihilates.

    The powers of A have long entries while this basis seldom has, so for numeric data it is
    reconstructed from residues and then checked. No rank modulo a prime exceeds the true one, so
    an invariant subspace in the null space of C that has the modular dimension is the largest.
    """
    field = A.field
    if field.symbols:
        return _unobservable_by_elimination(A if E is None else E.solve(A), C)
    given = [A, C.over(field)] if E is None else [A, C.over(field), E]
    basis = _rational_unobservable(*(over_rationals(M).numer_denom()[0] for M in given))
    if not isinstance(field, NumberField):
        return Matrix.from_flint(basis)
    # The free coordinates come in whole blocks, and the first of a block is the number 1.
    d, n = field.degree, A.shape[0]
    columns = basis.transpose().tolist()[::d]
    entries = (field.from_coordinates(column[i * d : (i + 1) * d]) for i in range(n) for column in columns)
    return Matrix.from_entries(field, n, len(columns), entries)


def _unobservable_by_elimination(A: Matrix, C: Matrix) -> Matrix:
    seen = C.T.column_space()
    while seen.shape[1]:
        larger = Matrix.block([[seen, A.T @ seen]]).column_space()
        if larger.shape[1] == seen.shape[1]:
            return larger.T.nullspace()
        seen = larger
    return seen.T.nullspace()


def _rational_unobservable(A: fmpz_mat, C: fmpz_mat, E: fmpz_mat | None = None) -> fmpq_mat:
    n = A.nrows()
    best: tuple[int, list[int]] | None = None
    moduli: list[int] = []
    residues: list[list[int]] = []
    for p in track(primes(), None, "hidden modes"):
        try:
            dynamics = nmod_mat(A, p) if E is None else nmod_mat(E, p).solve(nmod_mat(A, p))
        except ZeroDivisionError:
            continue
        rows = _observable_rows(dynamics, nmod_mat(C, p))
        if len(rows) == n:
            return fmpq_mat(n, 0)
        pivots, dimension = pivot_columns(rows), n - len(rows)
        # An unlucky prime loses rank, or moves a pivot to the right.
        profile = dimension, pivots
        if best is None or profile < best:
            best, moduli, residues = profile, [], []
        elif profile > best:
            continue
        moduli.append(p)
        residues.append([int(x) for x in null_space_entries(rows, pivots, n)])
        if len(moduli).bit_count() > 1:
            continue  # Try to reconstruct only when the number of primes has doubled.
        fractions = short_fractions([int(x) for x in from_residues(moduli, residues)], prod(moduli))
        if fractions is not None:
            N = fmpq_mat(n, dimension, fractions)
            if _is_hidden(N, A, C, E):
                return N
    raise AssertionError("there are more primes than any input can use")


def _is_hidden(N: fmpq_mat, A: fmpz_mat, C: fmpz_mat, E: fmpz_mat | None) -> bool:
    """Whether C annihilates the independent columns of N, and E^-1 A keeps their span."""
    if any((C * N).entries()):
        return False
    EN = N if E is None else E * N
    both = (A * N).transpose().tolist() + EN.transpose().tolist()
    return fmpq_mat(both).rank() == N.ncols()


def _observable_rows(A: nmod_mat, C: nmod_mat) -> list[list[nmod]]:
    """The echelon rows that span C, CA, CA^2, ..., by doubling the power of A."""
    p = A.modulus()
    reduced, rank = C.rref()
    while True:
        rows = reduced.tolist()[:rank]
        if rank in (0, A.nrows()):
            return rows
        moved = (nmod_mat(rows, p) * A).tolist()
        reduced, larger = nmod_mat(rows + moved, p).rref()
        if larger == rank:
            return rows
        A, rank = A * A, larger
