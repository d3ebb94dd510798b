"""Every solution of ``XA + BX = C``, from a decomposition of A into cyclic subspaces.

On the span of v, Av, A^2 v, ... the columns x_k = X A^k v obey ``x_(k+1) = C A^k v - B x_k``.
The least polynomial f with f(A) v = 0 closes this recurrence, as one system ``f(-B) x_0 = c``.
So the Kronecker system of order mn falls into at most n systems of order m.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain, count
from random import Random

from ctrlalg.algebra.domains.fields import Field
from ctrlalg.algebra.linear.krylov import krylov, minimal_polynomial
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.linear.algorithms.kronecker import AffineSet
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.runtime.limits import AFFINE_ENTRIES
from ctrlalg.runtime.progress import track


@dataclass(frozen=True)
class CyclicSubspace:
    """The Krylov `basis` of one cyclic subspace, the matrix f(-B), and one x_0 if there is any."""

    basis: list[Matrix]
    system: Matrix
    start: Matrix | None


def trial_vectors(field: Field, n: int, width: int, seed: int = 0) -> Matrix:
    """Small integer vectors that are the same in every run. Whoever uses them checks that they serve."""
    random, size = Random(seed), 9 + n + seed
    return Matrix.from_entries(field, n, width, (random.randint(-size, size) for _ in range(n * width)))


def cyclic_subspaces(form: PencilForm) -> Iterator[CyclicSubspace]:
    """Split the space into cyclic subspaces of A, for an equation without P and S."""
    field, A = form.field, form.A
    inclusion = Matrix.identity(field, A.shape[0])  # A basis of what is left, on which A then acts.
    last = None
    while A.shape[0]:
        order = minimal_polynomial(A)
        vectors, complement = _split(A, order.degree)
        basis = [inclusion @ v for v in vectors]
        if order != last:
            last, system = order, (-form.B).evaluate(order)
        zero = form.C @ basis[0] * 0
        sequence = _columns(form, basis, zero)
        known = sum((x * c for x, c in zip(sequence, order.coefficients)), zero)
        yield CyclicSubspace(basis, system, system.particular_solution(-known))
        # In these rows the basis of a null space is the identity.
        free = [max(i for i, x in enumerate(column) if x) for column in complement.T.rows()]
        A, inclusion = A.take(free) @ complement, inclusion @ complement


def _split(A: Matrix, degree: int) -> tuple[list[Matrix], Matrix]:
    """A cyclic subspace of the largest dimension, and an invariant complement.

    The null space of the rows w A^k is invariant, and a complement when their pairing with the
    columns A^k v is nonsingular, as it is for all v and w outside a hypersurface.
    """
    field, n = A.field, A.shape[0]
    unit = Matrix.from_entries(field, n, 1, [1] + [0] * (n - 1))
    trials = chain([unit], (trial_vectors(field, n, 1, seed) for seed in count()))
    while True:
        v = next(trials)
        vectors = krylov(A, v, degree)
        if degree == n:
            if Matrix.block([vectors]).rank() == n:
                return vectors, Matrix.zeros(field, n, 0)
            continue
        w = v if v is unit else next(trials)
        rows = Matrix.block([krylov(A.T, w, degree)]).T
        if (rows @ Matrix.block([vectors])).rank() == degree:
            return vectors, rows.nullspace()


def _columns(form: PencilForm, basis: list[Matrix], start: Matrix) -> list[Matrix]:
    """The x_k of the recurrence, from x_0 = `start`."""
    return list(accumulate(basis, lambda x, v: form.C @ v - form.B @ x, initial=start))


def solve_cyclic(form: PencilForm) -> AffineSet | None:
    """Every solution of an equation without P and S, or None if there is none."""
    m, n = form.shape
    subspaces, columns = [], []
    for subspace in track(cyclic_subspaces(form), None, "cyclic subspaces"):
        if subspace.start is None:
            return None
        subspaces.append(subspace)
        columns += _columns(form, subspace.basis, subspace.start)[:-1]
    null_spaces = [subspace.system.nullspace() for subspace in subspaces]
    AFFINE_ENTRIES.check(sum(null_space.shape[1] for null_space in null_spaces) * m * n)
    dual = Matrix.block([[v for subspace in subspaces for v in subspace.basis]]).inverse()
    directions, first = [], 0
    for subspace, null_space in zip(subspaces, null_spaces):
        degree = len(subspace.basis)
        rows = dual.take(slice(first, first + degree))
        first += degree
        for j in track(range(null_space.shape[1]), null_space.shape[1], "homogeneous solutions"):
            directions.append(Matrix.block([krylov(-form.B, null_space.take(columns=[j]), degree)]) @ rows)
    return AffineSet(Matrix.block([columns]) @ dual, directions)
