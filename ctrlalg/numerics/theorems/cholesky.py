"""Enclosures of a Cholesky factor: by ball arithmetic, or from the residual of an approximate one.

**Theorem** (Sun's componentwise bound, for a perturbation known by its norm). Let M >= l I be real of
order n. Let C be upper triangular with a positive diagonal and ``|M - C'C| <= e``, where
``(n + 1) e < l``. Then the factor R of M satisfies

    |R - C|_ij <= e / (l - (n + 1) e) * (|C_ij| + |C_(i+1)j| + ... + |C_jj|).

Since ``C'C >= (l - e) I``, we have ``M = C' (I + G) C`` with no entry of G above ``g = e / (l - e)``. A
step of elimination on I + G raises that bound from g to ``g / (1 - g)``, which also bounds the row that
it gives to U - I, for the factor U of I + G. After n steps that is ``g / (1 - n g)``. And R = U C.
"""

from __future__ import annotations

from flint import arb, arb_mat


def factor_error(residual: arb, least: arb, size: int) -> arb | None:
    """Return the first factor of the theorem, given e, l and n, or None if it does not apply."""
    margin = least - (size + 1) * residual
    return (residual / margin).upper() if margin > 0 else None


def factor_in_balls(M: list[list[arb]], pivots: list[int]) -> tuple[arb_mat, int]:
    """Enclose the factor of a semidefinite M in which all rows but the `pivots` depend on earlier ones.

    Only the upper triangle is read. Also return how many pivots were proved positive: unless that is
    all of them, the factor is incomplete.
    """
    size = len(M)
    R, columns = arb_mat(size, size), [[0] * size for _ in range(size)]
    for count, i in enumerate(pivots):
        row = (arb_mat([M[i]]) - arb_mat([columns[i]]) * R).entries()
        if not row[i] > 0:
            return R, count
        root = R[i, i] = row[i].sqrt()
        for j in range(i + 1, size):
            R[i, j] = columns[j][i] = row[j] / root
    return R, len(pivots)
