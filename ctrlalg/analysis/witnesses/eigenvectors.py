"""Approximate eigenvectors of a matrix, or of one near it. Nothing here is trusted.

A defective matrix has no basis of eigenvectors, but a random perturbation of it has. A perturbation of size
d splits a Jordan block of order m by about d^(1/m), and in its basis the matrix itself is diagonal up to a
coupling of that same size. So callers try several sizes, and keep the first basis that proves their claim.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.runtime.precision import precision


class Diagonalization(NamedTuple):
    """``W A V`` is near ``diag(values)``, and W near the inverse of V. The columns of V have length 1."""

    values: Array
    V: Array
    W: Array


class PreciseDiagonalization(NamedTuple):
    """`Diagonalization` with more bits than float64 has. Only the midpoints of the balls count."""

    values: list[acb]
    V: acb_mat
    W: acb_mat


def modes_in_doubles(A: Array, sizes: Iterable[float], relative: bool = True) -> Iterator[Diagonalization]:
    """Yield the modes of A plus a perturbation of each size, which is `relative` to A's largest entry."""
    noise = np.random.default_rng(0).standard_normal(A.shape) / len(A)
    if relative:
        noise *= np.abs(A).max() or 1
    for size in sizes:
        try:
            with np.errstate(all="ignore"):
                values, V = np.linalg.eig(A + size * noise)
                W = np.linalg.inv(V)
        except np.linalg.LinAlgError:
            continue
        yield Diagonalization(values, V, W)


def precise_modes(
    A: Matrix, bits: int, exponent: int, relative: bool = True
) -> PreciseDiagonalization | None:
    """The modes of A plus a perturbation of size 2^-exponent. None if V is singular at this precision."""
    n = A.shape[0]
    noise = acb_mat(np.random.default_rng(0).uniform(-1, 1, (n, n)).tolist())
    with precision(bits):
        M = A.balls(bits)
        size = arb(2) ** -exponent
        if relative:
            size *= max(z.abs_upper() for z in M.entries()) or 1
        values, V = (M + noise * size).mid().eig(right=True, algorithm="approx")
        # The coupling is small only if the eigenvectors have like lengths.
        columns = [_of_unit_length(column) for column in V.transpose().tolist()]
        V = acb_mat(columns).transpose().mid()
        W = V.solve(Matrix.identity(A.field, n).balls(bits), algorithm="approx", nonstop=True)
    if not all(z.is_finite() for z in W.entries()):
        return None
    return PreciseDiagonalization(values, V, W)


def _of_unit_length(vector: list[acb]) -> list[acb]:
    length = sum((z.abs_upper() ** 2 for z in vector), arb(0)).sqrt().mid()
    return [z / length for z in vector]
