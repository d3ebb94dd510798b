"""The determinant of a pencil xE - A, and its diagonal blocks."""

from __future__ import annotations

from functools import reduce
from math import prod

import numpy as np
from flint import nmod_mat

from ctrlalg.algebra.domains.fields import QQ, PrimeField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.patterns import components
from ctrlalg.algebra.modular.primes import enough_primes
from ctrlalg.algebra.modular.remainders import from_residues
from ctrlalg.runtime.progress import track


def diagonal_blocks(
    A: Matrix, E: Matrix | None, connection: str
) -> list[tuple[list[int], Matrix, Matrix | None]]:
    """The indices and blocks of a permutation to block diagonal ("weak") or triangular ("strong") form."""
    tables = [M.rows() for M in (A, E) if M is not None]
    pattern = np.logical_or.reduce([[list(map(bool, row)) for row in table] for table in tables])
    whole = [(list(range(A.shape[0])), A, E)]
    if pattern.all():
        return whole
    groups = components(pattern, connection)
    if len(groups) == 1:
        return whole
    blocks = []
    for indices in sorted(groups):
        parts = [Matrix.from_rows(A.field, [[M[i][j] for j in indices] for i in indices]) for M in tables]
        blocks.append((indices, parts[0], None if E is None else parts[1]))
    return blocks


def pencil_polynomial(A: Matrix, E: Matrix | None) -> Poly:
    """det(xE - A), where None is the identity."""
    blocks = diagonal_blocks(A, E, "strong") if A.shape[0] > 2 else [([], A, E)]
    return reduce(Poly.__mul__, (_determinant(block, weight) for _, block, weight in blocks))


def _determinant(A: Matrix, E: Matrix | None) -> Poly:
    if E is None:
        return A.charpoly()
    field, n = A.field, A.shape[0]
    if field is QQ:
        return _rational_pencil_polynomial(A, E)
    if determinant := E.det():
        return E.solve(A).charpoly() * determinant
    for shift in range(n + 1):
        base = E * shift - A
        if determinant := base.det():
            # xE - A = base (I + (x - shift) base^-1 E)
            return (-base.solve(E)).charpoly().reversed()(Poly(field, [-shift, 1])) * determinant
    return Poly(field, [])


def _rational_pencil_polynomial(A: Matrix, E: Matrix) -> Poly:
    """By the Chinese remainder theorem, since E^-1 A has entries n times as long as the data."""
    n = A.shape[0]
    if min(Matrix.block([[A, E]]).rank(), Matrix.block([[A], [E]]).rank()) < n:
        return Poly(QQ, [])
    A_integers, a = A.raw.numer_denom()
    E_integers, e = E.raw.numer_denom()
    # Hadamard's inequality on the unit circle, with Cauchy's estimate, bounds every coefficient.
    bound = prod(sum(map(abs, r + s)) for r, s in zip(A_integers.tolist(), E_integers.tolist()))
    moduli = enough_primes(bound)
    residues = []
    for p in track(moduli, len(moduli), "determinant of a pencil"):
        field = PrimeField(p)
        A_image, E_image = (Matrix(field, (n, n), nmod_mat(M, p)) for M in (A_integers, E_integers))
        image = _determinant(A_image, E_image)
        residues.append([int(image[k]) for k in range(n + 1)])
    coefficients = from_residues(moduli, residues)
    return Poly(QQ, (QQ(c) / (e**k * a ** (n - k)) for k, c in enumerate(coefficients)))
