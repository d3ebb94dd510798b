"""The number of candidate solvents of a large equation, before any eigenvalue is computed.

A characteristic polynomial that is squarefree modulo a prime is squarefree. Then there is no family,
and the candidates are sets of eigenvalues. Every test here proves what it affirms; a failure decides
nothing, and the search does the counting.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

from flint import nmod, nmod_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.images import images
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.matrix_algorithms import pivot_columns


@dataclass(frozen=True)
class CandidateCount:
    """There are `size` candidates, or more if `is_bound`; `is_finite` if there is proved to be no family."""

    size: int
    is_bound: bool
    is_finite: bool = True


def independent_rows(M: Matrix) -> list[int]:
    """Rows that are independent modulo a prime, hence independent. There may be more."""
    try:
        echelon, rank = images(M.T)[0].rref()
    except ZeroDivisionError:
        return []
    return pivot_columns(echelon.tolist()[:rank])


def joined(blocks: Sequence[Sequence[nmod_mat | None]], sizes: Sequence[int], p: int) -> nmod_mat:
    """The square block matrix with diagonal blocks of these `sizes`; None is a zero block."""
    entries: list[nmod | int] = []
    for row, height in zip(blocks, sizes):
        parts = [[[0] * width] * height if M is None else M.tolist() for M, width in zip(row, sizes)]
        for pieces in zip(*parts):
            for piece in pieces:
                entries += piece
    return nmod_mat(sum(sizes), sum(sizes), entries, p)


def has_simple_eigenvalues(M: nmod_mat) -> bool:
    characteristic = M.charpoly()
    return characteristic.gcd(characteristic.derivative()).degree() == 0


def riccati_is_simple(E: Matrix, D: Matrix, F: Matrix, G: Matrix) -> bool:
    """Whether the eigenvalues of ``XEX + DX + XF + G = 0`` are proved simple."""
    try:
        blocks = images(F, E, -G, -D)
    except ZeroDivisionError:
        return False
    return has_simple_eigenvalues(joined([blocks[:2], blocks[2:]], E.shape, blocks[0].modulus()))


def polynomial_is_simple(coefficients: Sequence[Matrix]) -> bool:
    """Whether A0 is proved invertible, and the eigenvalues of the matrix polynomial simple."""
    (rows, n), degree = coefficients[0].shape, len(coefficients) - 1
    if rows != n:
        return False
    try:
        identity, leading, *rest = images(Matrix.identity(QQ, n), *coefficients)
        inverse = leading.inv()
    except ZeroDivisionError:
        return False
    shift = [[identity if j == i + 1 else None for j in range(degree)] for i in range(degree - 1)]
    last = [-inverse * A for A in reversed(rest)]
    return has_simple_eigenvalues(joined([*shift, last], [n] * degree, leading.modulus()))


def subsets(total: int, order: int, real: bool, has_real_root: bool = False) -> int:
    """How many sets of `order` among `total` roots there are; if `real`, at least how many self-conjugate.

    Those are made of conjugate pairs and of pairs of real roots. An odd order needs one real root more.
    """
    if not real:
        return comb(total, order)
    if order % 2 == 0:
        return comb(total // 2, order // 2)
    if total % 2 or has_real_root:
        return comb((total - 1) // 2, order // 2)
    return 0
