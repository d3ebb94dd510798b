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
from flint import arb, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic, frobenius
from ctrlalg.algebra.numbers.number_text import decimal_exponent, round_down
from ctrlalg.analysis.poles import float_proofs
from ctrlalg.analysis.regions.inequality import Blocks, Inequality, apply_blocks
from ctrlalg.analysis.witnesses.interior_point import hermitian_basis, maximize_last
from ctrlalg.analysis.witnesses.lyapunov_matrix import IDENTITY, DefinitenessTest, is_definite, working_bits
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.reading.operands import Floats
from ctrlalg.runtime.precision import precision

# Above this order, SciPy's Riccati solvers take seconds.
_RICCATI_ORDER = 100
# The interior-point method takes about a second when its unknowns times the entries of the form reach this.
_BARRIER_SIZE = 2_500_000


class RobustWitness(NamedTuple):
    """A P that is to serve every A + D with ``|D| <= radius``."""

    P: Matrix
    radius: fmpq


class PerturbedForm:
    """The quadratic form in (x, w_0, ..., w_(d-1)), for one inequality of degree d.

    The lifted matrix takes (x_k, w_k, w_(k+1), ...) to (x_(k+1), w_(k+1), ...). So both the Lyapunov
    inequality and the added terms are sums of blocks in its powers.
    """

    def __init__(self, A: Matrix, blocks: Blocks) -> None:
        self.blocks = blocks
        self.n = A.shape[0]
        self.degree = max(1, *(j for _, j in blocks))
        self.block_order = next(iter(blocks.values())).shape[0]
        shift = Matrix.identity(QQ, self.degree + 2).take(slice(1, None), slice(-1))
        self.plain = DefinitenessTest(A)
        self.lifted = DefinitenessTest(self._on_x(A) + shift.kron(Matrix.identity(QQ, self.n)))
        self.over_steps: Blocks = {(k, k): Matrix.identity(QQ, self.block_order) for k in range(self.degree)}

    def _on_x(self, M: Matrix) -> Matrix:
        """M in the rows and columns of x, and zero elsewhere."""
        return Matrix.diagonal(QQ, [1] + [0] * self.degree).kron(M)

    def _squares(self, x: fmpq | int, w: int) -> Matrix:
        """The matrix of a sum of ``|x|^2`` and ``|w_0|^2`` with these weights."""
        return Matrix.diagonal(QQ, [x] * self.n + [w] * self.n + [0] * (self.n * (self.degree - 1)))

    def _exact(self, blocks: Blocks, M: Matrix) -> Matrix:
        return apply_blocks(blocks, self.lifted.A.H, M, self.lifted.A)

    def holds(self, P: Matrix, radius: fmpq) -> bool:
        """Whether P > 0 is proved to satisfy the inequality for all A + D with ``|D| <= radius``."""
        if not self.plain.holds(IDENTITY, P):
            return False
        lifted_P, squares = self._on_x(P), self._squares(-radius * radius, 1)
        form = self.lifted.enclosure(self.blocks, lifted_P)
        added = self.lifted.enclosure(self.over_steps, squares)
        if form is not None and added is not None and (form + added).is_positive_definite():
            return True
        if not self.plain.in_balls:
            return False
        return is_definite(self._exact(self.blocks, lifted_P) + self._exact(self.over_steps, squares), P)

    def _sizes(self, P: Matrix) -> tuple[fmpq, fmpq, fmpq]:
        """Roughly the least eigenvalue of the form's x block, and the norms of its x-w and w blocks."""
        lifted_P = self._on_x(P)
        is_x = [(k // self.n) % (self.degree + 1) == 0 for k in range(self.block_order * lifted_P.shape[0])]
        x = [k for k, flag in enumerate(is_x) if flag]
        w = [k for k, flag in enumerate(is_x) if not flag]
        rough = None if self.plain.in_balls else self.lifted.enclosure(self.blocks, lifted_P)
        if rough is not None:
            least = DoubleEnclosure(rough.mid[np.ix_(x, x)], rough.rad[np.ix_(x, x)]).least_eigenvalue()
            cross, corner = (float(np.linalg.norm(rough.mid[np.ix_(rows, w)], 2)) for rows in (x, w))
            if min(least, cross) > 1e-100:
                return dyadic(arb(least)), dyadic(arb(cross)), dyadic(arb(corner))
        G = self._exact(self.blocks, lifted_P)
        return _least_eigenvalue(G.take(x, x), working_bits(P)), _norm(G.take(x, w)), _norm(G.take(w, w))

    def scaled(self, P: Matrix) -> RobustWitness:
        """A multiple of a P that serves A itself, and a radius for it. Neither is proved.

        The multiple is so small that the Schur complement of the w block keeps half of the x block, by
        norms. The radius spends what is kept.
        """
        least, cross, corner = self._sizes(P)
        coupling = cross * cross + least * corner  # Zero if the form does not depend on z.
        multiple = round_down(least / (2 * (coupling or least)), 2)
        radius_squared = multiple * least / 2
        if self.degree > 1:  # The later x_k are larger than x, and depend on the w_k.
            growth = _norm(self._exact(self.over_steps, self._squares(1, 0)))
            radius_squared = min(radius_squared / 4, fmpq(1, 8)) / growth
        with precision(64):
            radius = dyadic(arb(radius_squared).sqrt().mid())
        return RobustWitness(P * multiple, round_down(radius * fmpq(9, 10), 2))


def find_robust_witness(form: PerturbedForm, inequality: Inequality, P: Matrix) -> RobustWitness | None:
    """The largest radius that is found and proved, given a P that serves A itself."""
    fallback = form.scaled(P)
    for candidate in chain(_by_riccati(form.plain.A, inequality), _by_barrier(form, fallback)):
        if candidate.radius > fallback.radius and form.holds(*candidate):
            return candidate
    if form.holds(*fallback):
        return fallback
    form.plain.in_balls = True
    return fallback if form.holds(*fallback) else None


def _by_riccati(A: Matrix, inequality: Inequality) -> Iterator[RobustWitness]:
    """Guesses from the Riccati equation of the bounded real lemma, just below an estimate of the radius."""
    n, c = A.shape[0], inequality.forms[0].c
    if inequality.is_lmi or c.shape != (2, 2) or n > _RICCATI_ORDER:
        return
    enclosed, table = float_proofs.enclose(A), float_proofs.enclose(c)
    if enclosed is None or table is None:
        return
    I = np.eye(n)
    is_circle = bool(c[1, 1])
    try:
        M, weight, size = _normalized(enclosed.mid, table.mid, is_circle)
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
            radius = round_down(dyadic(arb(0.97 * r * size)), 2)
            yield RobustWitness(Floats((P + P.conj().T) / 2).exact, radius)


@np.errstate(all="raise")
def _normalized(A: np.ndarray, c: np.ndarray, is_circle: bool) -> tuple[np.ndarray, float, float]:
    """A, moved so that the region is the unit disk or the left half plane; the scales of h and of z."""
    I = np.eye(len(A))
    constant, linear, square = c[0, 0], c[0, 1], c[1, 1]
    if not is_circle:
        weight = abs(linear)
        return -(linear * A + constant / 2 * I) / weight, weight, 1.0
    # h is weight (size^2 - |z - center|^2).
    weight = -square.real
    center = np.conj(linear) / weight
    size = np.sqrt(abs(center) ** 2 + constant.real / weight)
    return (A - center * I) / size, weight, size


def _by_barrier(form: PerturbedForm, start: RobustWitness) -> Iterator[RobustWitness]:
    """A guess for any region: the form is linear in P and r^2, so the best pair solves a convex problem."""
    n = form.n
    lifted, first = form.lifted.enclosed, float_proofs.enclose(start.P)
    blocks = {power: C.mid for power, M in form.blocks.items() if (C := float_proofs.enclose(M)) is not None}
    if lifted is None or first is None or len(blocks) < len(form.blocks):
        return
    if abs(decimal_exponent(start.radius)) > 50:
        return
    real = not any(map(np.iscomplexobj, (lifted.mid, *blocks.values())))
    order = form.block_order * len(lifted.mid) + n
    if (n * order) ** 2 > (2 * _BARRIER_SIZE if real else _BARRIER_SIZE):
        return
    # The rows of each power of the lifted matrix give x_k and w_k. A last diagonal block keeps P > 0.
    powers = [np.linalg.matrix_power(lifted.mid, k) for k in range(form.degree + 1)]
    states = [power[:n] for power in powers]
    inputs = [power[n : 2 * n] for power in powers]

    def sum_of_squares(rows: list[np.ndarray]) -> np.ndarray:
        total = sum(M.conj().T @ M for M in rows[:-1])
        return scipy.linalg.block_diag(np.kron(np.eye(form.block_order), total), np.zeros((n, n)))

    def inequality_at(P: np.ndarray) -> np.ndarray:
        total = sum(np.kron(C, states[i].conj().T @ P @ states[j]) for (i, j), C in blocks.items())
        return scipy.linalg.block_diag(total, P)

    # The unknowns are the coordinates of P in this basis, and then r^2.
    basis = hermitian_basis(n, real)
    terms = np.array([*map(inequality_at, basis), -sum_of_squares(states)])
    x = np.append(np.tensordot(basis.conj(), first.mid).real, float(start.radius**2) / 2)
    x = maximize_last(sum_of_squares(inputs), terms, x)
    if np.isfinite(x).all() and x[-1] > 0:
        radius = round_down(dyadic(arb(0.98 * float(x[-1]) ** 0.5)), 2)
        yield RobustWitness(Floats(np.tensordot(x[:-1], basis, 1)).exact, radius)


def _norm(M: Matrix) -> fmpq:
    """Roughly the 2-norm."""
    enclosed = float_proofs.enclose(M)
    if enclosed is not None and np.abs(enclosed.mid).max() > 1e-100:
        return dyadic(arb(float(np.linalg.norm(enclosed.mid, 2))))
    with precision(64):
        return dyadic(frobenius(M.balls(64)))


def _least_eigenvalue(S: Matrix, bits: int) -> fmpq:
    """An estimate from below, for a positive definite matrix."""
    enclosed = float_proofs.enclose(S)
    if enclosed is not None and (least := enclosed.least_eigenvalue()) > 0:
        return dyadic(arb(least))
    with precision(bits):
        identity = Matrix.identity(QQ, S.shape[0]).balls(bits)
        inverse = S.balls(bits).solve(identity, algorithm="approx")
    with precision(64):
        return 1 / dyadic(frobenius(inverse))
