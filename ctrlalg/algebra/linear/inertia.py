"""How many eigenvalues of a Hermitian matrix are positive, zero and negative."""

from itertools import combinations, pairwise
from typing import NamedTuple

from flint import acb_mat

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.runtime.precision import precision


class Inertia(NamedTuple):
    positive: int
    zero: int
    negative: int


def inertia(H: Matrix) -> Inertia:
    """The exact inertia of a numeric Hermitian matrix."""
    n = H.shape[0]
    for bits in (128, 1024):
        found = ball_inertia(H.balls(bits), bits)
        if found is not None:
            return found
    # Descartes' rule of signs is exact for a polynomial whose roots are all real.
    signs = [H.field.sign(c) for c in H.charpoly().coefficients]
    zero = next(k for k, sign in enumerate(signs) if sign)
    positive = sum(a != b for a, b in pairwise(filter(None, signs)))
    return Inertia(positive, zero, n - zero - positive)


def ball_inertia(H: acb_mat, bits: int, rank: int | None = None) -> Inertia | None:
    """The inertia of every Hermitian matrix in `H` that has this `rank` (default: full), or None."""
    n = H.nrows()
    rank = n if rank is None else rank
    positive, negative = _pivot_signs(H, bits, rank)
    return Inertia(positive, n - rank, rank - positive) if positive + negative >= rank else None


def has_negative_eigenvalue(H: acb_mat, bits: int) -> bool:
    """Whether every Hermitian matrix in `H` is proved to have one, whatever its rank."""
    _, negative = _pivot_signs(H, bits, H.nrows())
    return negative > 0


def _pivot_signs(H: acb_mat, bits: int, most: int) -> tuple[int, int]:
    """Count positive and negative eigenvalues, until there are `most`, or no further pivot is proved.

    Block elimination with pivots of order 1 and 2 is a congruence, so by Sylvester's law of
    inertia the signs of the pivots are those of the eigenvalues.
    """
    n = H.nrows()
    active, positive = list(range(n)), 0
    with precision(bits):
        while n - len(active) < most:
            best = max(active, key=lambda i: H[i, i].real.abs_lower())
            if not H[best, best].real.contains(0):
                pivots = [best]
                positive += bool(H[best, best].real > 0)
            else:
                pivots = _indefinite_pair(H, active)
                if not pivots:
                    break
                positive += 1
            select = acb_mat(n, len(pivots), [int(i == j) for i in range(n) for j in pivots])
            rows = select.transpose() * H
            H = H - (H * select) * (rows * select).solve(rows, nonstop=True)
            active = [i for i in active if i not in pivots]
    return positive, n - len(active) - positive


def _indefinite_pair(H: acb_mat, active: list[int]) -> list[int]:
    """Two indices whose block has a negative determinant, so one eigenvalue of each sign; or none."""
    for i, j in combinations(active, 2):
        if (H[i, i] * H[j, j]).real < abs(H[i, j]) ** 2:
            return [i, j]
    return []
