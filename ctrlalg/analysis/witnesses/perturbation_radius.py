"""A P that proves the eigenvalues of every A + D inside, for all D up to a radius in the 2-norm.

Let x_k = (A + D)^k x and w_k = D x_k, so that x_(k+1) = A x_k + w_k. The Lyapunov inequality for A + D is
then a quadratic form in (x, w_0, ..., w_(d-1)), free of D. Each ``|w_k|^2 - r^2 |x_k|^2`` is at most 0,
so if the form is positive definite with these added, it is positive for every such D (the S-procedure).
For a half plane or a disk this is the bounded real lemma, which reaches the true radius.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import acb_mat, arb, fmpq

from ctrlalg.algebra.balls import dyadic
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_text import decimal_exponent, round_down
from ctrlalg.analysis.poles import in_doubles
from ctrlalg.analysis.regions.inequality import Blocks, Inequality, apply_blocks
from ctrlalg.analysis.witnesses.interior_point import hermitian_basis, maximize_last
from ctrlalg.analysis.witnesses.lyapunov_matrix import IDENTITY, Inequalities, is_definite, working_bits
from ctrlalg.reading.operands import Floats
from ctrlalg.runtime.precision import precision

# Above this order, SciPy's Riccati solvers take seconds.
_RICCATI_ORDER = 100
# The interior-point method takes about a second when its unknowns times the entries of the form reach this.
_BARRIER_SIZE = 2_500_000


class Robust(NamedTuple):
    P: Matrix
    radius: fmpq


class Perturbed:
    """The quadratic form above, for one inequality."""

    def __init__(self, A: Matrix, blocks: Blocks) -> None:
        self.blocks, self.n, self.d = blocks, A.shape[0], max(1, *(j for _, j in blocks))
        self.m, self.plain = next(iter(blocks.values())).shape[0], Inequalities(A)
        shift = Matrix.identity(QQ, self.d + 2).take(slice(1, None), slice(-1))
        self.lifted = Inequalities(self._corner(A) + shift.kron(Matrix.identity(QQ, self.n)))
        self.sums: Blocks = {(k, k): Matrix.identity(QQ, self.m) for k in range(self.d)}

    def _corner(self, M: Matrix) -> Matrix:
        return Matrix.diagonal(QQ, [1] + [0] * self.d).kron(M)

    def _gain(self, x: fmpq | int, w: int) -> Matrix:
        return Matrix.diagonal(QQ, [x] * self.n + [w] * self.n + [0] * (self.n * (self.d - 1)))

    def _exact(self, blocks: Blocks, M: Matrix) -> Matrix:
        return apply_blocks(blocks, self.lifted.A.H, M, self.lifted.A)

    def holds(self, P: Matrix, radius: fmpq) -> bool:
        if not self.plain.holds(IDENTITY, P):
            return False
        terms = (self.blocks, self._corner(P)), (self.sums, self._gain(-radius * radius, 1))
        form, added = (self.lifted.enclosure(*term) for term in terms)
        if form is not None and added is not None and (form + added).is_positive_definite():
            return True
        return self.plain.in_balls and is_definite(self._exact(*terms[0]) + self._exact(*terms[1]), P)

    def scaled(self, P: Matrix) -> Robust:
        """The best multiple of a P that serves A itself, by norms of the blocks of the form; not proved."""
        G, X = self._exact(self.blocks, self._corner(P)), self._exact(self.sums, self._gain(1, 0))
        x, w = ([k for k in range(G.shape[0]) if (k // self.n % (self.d + 1) > 0) == is_w] for is_w in (0, 1))
        least, cross = _least_eigenvalue(G.take(x, x), working_bits(P)), _norm(G.take(x, w))
        coupling = cross * cross + least * _norm(G.take(w, w))  # Zero if the form does not depend on z.
        multiple = round_down(least / (2 * (coupling or least)), 2)
        square = multiple * least / 2
        with precision(64):
            root = arb(square if self.d == 1 else min(square / 4, fmpq(1, 8)) / _norm(X)).sqrt()
            return Robust(P * multiple, round_down(dyadic(root.mid()) * fmpq(9, 10), 2))


def robust_guess(form: Perturbed, part: Inequality, P: Matrix) -> Robust | None:
    """The largest radius that is found and proved, given a P that serves A itself."""
    fallback = form.scaled(P)
    for candidate in chain(_by_riccati(form.plain.A, part), _by_barrier(form, fallback)):
        if candidate.radius > fallback.radius and form.holds(*candidate):
            return candidate
    if form.holds(*fallback):
        return fallback
    form.plain.in_balls = True
    return fallback if form.holds(*fallback) else None


def _by_riccati(A: Matrix, part: Inequality) -> Iterator[Robust]:
    """Guesses from the Riccati equation of the bounded real lemma, just below an estimate of the radius."""
    n, c = A.shape[0], part.forms[0].c
    enclosed, table = in_doubles.enclose(A), in_doubles.enclose(c)
    if part.is_lmi or c.shape != (2, 2) or n > _RICCATI_ORDER or enclosed is None or table is None:
        return
    I, is_circle, ((constant, linear), (_, square)) = np.eye(n), bool(c[1, 1]), table.mid
    try:
        with np.errstate(all="raise"):
            if (
                is_circle
            ):  # h is weight (size^2 - |z - center|^2), and M has its eigenvalues in the unit disk.
                weight, center = -square.real, -np.conj(linear) / square.real
                size = np.sqrt(abs(center) ** 2 + constant.real / weight)
                M = (enclosed.mid - center * I) / size
            else:
                weight, size = abs(linear), 1.0
                M = -(linear * enclosed.mid + constant / 2 * I) / weight
        z = np.append(np.linalg.eigvals(M), 0)
        nearest = np.exp(1j * np.angle(z)) if is_circle else 1j * z.imag
        estimate = min(np.linalg.svd(point * I - M, compute_uv=False)[-1] for point in set(nearest))
    except (np.linalg.LinAlgError, FloatingPointError):
        return
    solve = scipy.linalg.solve_discrete_are if is_circle else scipy.linalg.solve_continuous_are
    for r in estimate * np.array([0.98, 0.8, 0.5, 0.25, 0.1]):
        try:
            with np.errstate(all="ignore"):
                P = solve(M, I, r * I, -I / r) * (r / weight)
        except (np.linalg.LinAlgError, ValueError):
            continue
        if np.isfinite(P).all():
            yield Robust(Floats((P + P.conj().T) / 2).exact, round_down(dyadic(arb(0.97 * r * size)), 2))


def _by_barrier(form: Perturbed, start: Robust) -> Iterator[Robust]:
    """A guess for any region: the form is linear in P and r^2, so the best pair solves a convex problem."""
    n, Z, first = form.n, form.lifted.enclosed, in_doubles.enclose(start.P)
    blocks = {power: C.mid for power, M in form.blocks.items() if (C := in_doubles.enclose(M)) is not None}
    if (
        Z is None
        or first is None
        or len(blocks) < len(form.blocks)
        or abs(decimal_exponent(start.radius)) > 50
    ):
        return
    real = not any(map(np.iscomplexobj, (Z.mid, *blocks.values())))
    if n * n * (form.m * len(Z.mid) + n) ** 2 > _BARRIER_SIZE * (1 + real):
        return
    basis, powers = hermitian_basis(n, real), [np.linalg.matrix_power(Z.mid, k) for k in range(form.d + 1)]
    states = [power[:n] for power in powers]
    added = [sum(M.conj().T @ M for M in (X[k : k + n] for X in powers[:-1])) for k in (0, n)]
    X, W = (scipy.linalg.block_diag(np.kron(np.eye(form.m), M), np.zeros((n, n))) for M in added)
    terms = [
        scipy.linalg.block_diag(
            sum(np.kron(C, states[i].conj().T @ P @ states[j]) for (i, j), C in blocks.items()), P
        )
        for P in basis
    ]
    x = np.append(np.tensordot(basis.conj(), first.mid).real, float(start.radius**2) / 2)
    x = maximize_last(W, np.array([*terms, -X]), x)
    if np.isfinite(x).all() and x[-1] > 0:
        radius = round_down(dyadic(arb(0.98 * float(x[-1]) ** 0.5)), 2)
        yield Robust(Floats(np.tensordot(x[:-1], basis, 1)).exact, radius)


def _norm(M: Matrix) -> fmpq:
    """Roughly the 2-norm."""
    enclosed = in_doubles.enclose(M)
    if enclosed is not None and np.abs(enclosed.mid).max() > 1e-100:
        return dyadic(arb(float(np.linalg.norm(enclosed.mid, 2))))
    return _frobenius(M.balls(64))


def _frobenius(balls: acb_mat) -> fmpq:
    with precision(64):
        return dyadic(sum((z.abs_upper() ** 2 for z in balls.entries()), arb(0)).sqrt().mid())


def _least_eigenvalue(S: Matrix, bits: int) -> fmpq:
    """An estimate from below, for a positive definite matrix."""
    enclosed = in_doubles.enclose(S)
    if enclosed is not None and (least := enclosed.least_eigenvalue()) > 0:
        return dyadic(arb(least))
    with precision(bits):
        identity = Matrix.identity(QQ, S.shape[0]).balls(bits)
        return 1 / _frobenius(S.balls(bits).solve(identity, algorithm="approx"))
