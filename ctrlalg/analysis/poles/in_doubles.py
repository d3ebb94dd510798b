"""Guesses in double precision, and the proofs that double precision can give about them."""

from __future__ import annotations

from contextlib import suppress
from functools import reduce
from operator import add

import numpy as np
import scipy.linalg
from flint import acb, arb

from ctrlalg.algebra.balls import nearest_double, widened
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_fields import GAUSSIAN
from ctrlalg.analysis.regions.inequality import Blocks, Form
from ctrlalg.errors import DoubleRangeError
from ctrlalg.numerics.approximate.schur import schur, solve_lyapunov
from ctrlalg.numerics.enclosures.in_doubles import DoubleEnclosure, above
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.numerics.theorems.inertia import count_by_inertia
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.runtime.precision import precision

# Beyond this, squares and products of entries could overflow inside LAPACK.
_LARGEST = 1e100


class Quotient(Operand):
    """E^-1 A, with the enclosure that proves E invertible. Its exact entries are long, and seldom needed."""

    def __init__(self, E: Operand, A: Operand, enclosure: DoubleEnclosure) -> None:
        self.E, self.A, self.enclosure = E, A, enclosure
        self.shape, self.is_complex = A.shape, A.is_complex or E.is_complex

    def _evaluate(self) -> Matrix:
        return self.E.exact.solve(self.A.exact)


def _enclosure(M: Operand) -> DoubleEnclosure:
    if isinstance(M, Exact) and M.matrix.field in (QQ, GAUSSIAN):  # Several times faster than by balls.
        entries, real = M.matrix.entries(), M.matrix.field is QQ
        with suppress(DoubleRangeError):
            parts = entries if real else (x.residue[k] for x in entries for k in (0, 1))
            array = np.array([nearest_double(x) if x else 0.0 for x in parts])
            array = array if real else array.view(complex) if M.is_complex else array[::2]
            return DoubleEnclosure.rounded(array.reshape(M.shape))
    return M.enclosure if isinstance(M, Quotient) else DoubleEnclosure.of(M)


def enclose(M: Operand | Matrix) -> DoubleEnclosure | None:
    """Doubles around a numeric matrix, or None if an entry is too large for work in doubles."""
    found = _enclosure(M if isinstance(M, Operand) else Exact(M))
    return found if found.moduli().max(initial=0) < _LARGEST else None


@np.errstate(all="ignore")
def balancing(A: np.ndarray) -> np.ndarray:
    """Exponents e for which ``A[i, j] 2^(e[j] - e[i])`` has rows and columns of like norms."""
    scale = scipy.linalg.get_lapack_funcs("gebal", (A,))(A, scale=1, permute=0)[3]
    return np.frexp(scale)[1] - 1


def balanced(A: DoubleEnclosure) -> DoubleEnclosure:
    exponents = balancing(A.mid)
    return A.scaled(exponents - exponents[:, None]) if exponents.any() else A


def gershgorin(M: Operand) -> list[acb] | None:
    """Balls around disks that hold the eigenvalues; k disks apart from the rest hold k of them.

    These are Gershgorin's disks of ``V^-1 A V = diag(z) + V^-1 (A V - V diag(z))``.
    """
    A = _enclosure(M)
    if not np.isfinite(largest := A.moduli().max()):
        return None
    exponent = int(np.frexp(largest)[1])
    A = balanced(A.scaled(-exponent))
    try:
        centers, vectors = np.linalg.eig(A.mid)
    except np.linalg.LinAlgError:
        return None
    V = DoubleEnclosure.exact(vectors)
    rest = V.solve(A @ V - V * DoubleEnclosure.exact(centers[None, :]))
    if rest is None:
        return None
    with np.errstate(all="ignore"):
        radii = above(rest.moduli().sum(axis=1), len(centers))
    if not np.isfinite(radii).all():
        return None
    with precision(64):
        scale = arb(2) ** exponent
        return [widened(acb(z), arb(r)) * scale for z, r in zip(centers.tolist(), radii.tolist())]


@np.errstate(all="ignore")
def guess_solution(A: np.ndarray, form: Form) -> np.ndarray | None:
    """Roughly the P for which the sum of ``c[i, j] A'^i P A^j`` is I, by Bartels and Stewart's method."""
    coefficients = enclose(form.c)
    if coefficients is None:
        return None
    c = coefficients.mid
    try:
        P = _by_lyapunov(A, c) if len(c) == 2 and form.signature == (1, 0, 1) else _by_substitution(A, c)
    except (np.linalg.LinAlgError, ValueError, Breakdown):
        return None
    P = (P + P.conj().T) / 2
    if not np.abs(P).max() < _LARGEST:
        return None
    return P if np.iscomplexobj(A) or np.iscomplexobj(c) else P.real


def _by_lyapunov(A: np.ndarray, c: np.ndarray) -> np.ndarray:
    """For a line or a circle; a circle by Cayley's transform."""
    I = np.eye(len(A))
    if c[1, 1]:
        center = -c[1, 0] / c[1, 1]
        radius = np.sqrt(abs(center) ** 2 - (c[0, 0] / c[1, 1]).real)
        W = np.linalg.inv((A - center * I) / radius + I)
        K, C = I - 2 * W, W.conj().T @ W * (2 / (c[1, 1].real * radius**2))
    else:
        K, C = c[0, 1] * A + c[0, 0] / 2 * I, I
    T, U = schur(K.conj().T, np.iscomplexobj(K))
    Y = U.conj().T @ C @ U
    solve_lyapunov(T, Y)
    return U @ Y @ U.conj().T


def _by_substitution(A: np.ndarray, c: np.ndarray) -> np.ndarray:
    T, U = schur(A, True)
    powers = np.array([np.linalg.matrix_power(T, k) for k in range(len(c))])
    left = np.einsum("ij,iba->jab", c, powers.conj())
    X = np.eye(len(A), dtype=complex)
    for k in range(len(A)):
        X[:, k] -= sum(L @ (X[:, :k] @ R[:k, k]) for L, R in zip(left[1:], powers[1:]))
        diagonal = np.tensordot(powers[:, k, k], left, 1)
        X[:, k] = scipy.linalg.solve_triangular(diagonal, X[:, k], lower=True, check_finite=False)
    return U @ X @ U.conj().T


def apply_enclosed(blocks: Blocks, A: DoubleEnclosure, P: DoubleEnclosure) -> DoubleEnclosure | None:
    """Enclose the sum of the Kronecker products of ``C[i, j]`` and ``A'^i P A^j``."""
    terms, n = [], len(P.mid)
    for (i, j), block in blocks.items():
        C, X, m = enclose(block), P, block.shape[0]
        if C is None:
            return None
        for factor in range(i + j):
            X = A.H @ X if factor < i else X @ A
        spread = DoubleEnclosure(*(part.repeat(n, axis=0).repeat(n, axis=1) for part in (C.mid, C.rad)))
        terms.append(spread * DoubleEnclosure(np.tile(X.mid, (m, m)), np.tile(X.rad, (m, m))))
    total = reduce(add, terms)
    return total if np.isfinite(total.moduli()).all() else None


def inertia_count(A: DoubleEnclosure, form: Form) -> int | None:
    """How many eigenvalues have h > 0, if it is proved that none has h = 0; for signature (1, 1).

    The inertia theorem needs no eigenvectors, so this serves defective matrices.
    """
    A = balanced(A)
    guess = guess_solution(A.mid, form)
    if guess is None:
        return None
    P = DoubleEnclosure.exact(guess)
    residual = apply_enclosed(form.blocks, A, P)
    return None if residual is None else count_by_inertia(P, residual)
