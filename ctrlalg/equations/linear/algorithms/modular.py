"""The modular algorithm: solve modulo many primes, and join by the Chinese remainder theorem.

For integer data and D the operator's determinant, Y = D X is an integer matrix (Cramer's rule).
The primes that divide D are unlucky, and are skipped. Each other one costs O(n^3) operations on
machine words, whatever P and S are, and independently of the rest.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat, nmod_mat, nmod_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.modular.primes import PRIME_BITS, primes
from ctrlalg.algebra.modular.remainders import balanced, idempotents
from ctrlalg.equations.linear.integer_form import ScaledValue, check_solution_size, pack
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.runtime.progress import track
from ctrlalg.runtime.tasks import run_tasks

# Enough primes that joining them in Python is cheap beside solving, few enough to spread over workers.
_PRIMES_PER_TASK = 24

# A modulus, and the packed entries of Y modulo it.
Residues = tuple[fmpz, list[fmpz]]


class _Fraction(NamedTuple):
    """A rational matrix in a form that pickles."""

    rows: list[list[fmpz]]
    denominator: fmpz

    @staticmethod
    def of(M: Matrix | None) -> _Fraction | None:
        if M is None:
            return None
        numerators, denominator = M.raw.numer_denom()
        return _Fraction(numerators.tolist(), denominator)


@dataclass(frozen=True)
class _Task:
    """P, A, B, S and C, where None is the identity, and the determinant modulo each prime."""

    matrices: tuple[_Fraction | None, ...]
    symmetric: bool
    determinants: dict[int, int]


class _ResidualBound(NamedTuple):
    """No entry of ``scale (P Y A + B Y S) - D C`` exceeds ``growth max|Y| + constant``."""

    growth: fmpq
    constant: fmpz

    @staticmethod
    def of(form: PencilForm, scale: fmpz, determinant: fmpz, C: fmpz_mat) -> _ResidualBound:
        """By the triangle inequality: an entry of L Y R is a sum of m n products."""
        m, n = form.shape
        largest_products = sum(_largest(L.raw) * _largest(R.raw) for L, R in form.terms)
        return _ResidualBound(scale * largest_products * m * n, abs(determinant) * _largest(C))

    def proves_zero(self, Y: list[fmpz], modulus: fmpz) -> bool:
        """Whether the residual of Y, an integer matrix that is zero modulo `modulus`, must be zero."""
        return bool(self.growth * max(map(abs, Y)) + self.constant < modulus)


def solve_modular(form: PencilForm, executor: Executor | None = None) -> ScaledValue:
    """Solve a nonsingular rational equation."""
    symmetric, shape = form.symmetric, form.shape
    determinant, scale = scaled_determinant(form), form.scale
    check_solution_size(shape, determinant)
    C, denominator = (form.C * scale).raw.numer_denom()
    form = form.with_invertible_weights()
    # Modulo a prime, the factors need not be integers: only the operator that they make is.
    factors = [_Fraction.of(M) for M in (form.P, form.A * scale, form.B * scale, form.S)]
    matrices = (*factors, _Fraction(C.tolist(), fmpz(1)))
    # The leading coefficients are the determinants of P and S.
    inverted = [determinant, form.left[shape[0]].p, form.right[shape[1]].p]
    inverted += [M.denominator for M in factors if M is not None]
    lucky = (p for p in primes() if all(x % p for x in inverted))
    residual = _ResidualBound.of(form, scale, determinant, C)
    missing_bits = (residual.constant * residual.growth.ceil()).bit_length() + PRIME_BITS  # A first guess.
    known: list[Residues] = []
    while True:
        batch = list(islice(lucky, missing_bits // PRIME_BITS + 1))
        tasks = [
            _Task(matrices, symmetric, {p: int(determinant % p) for p in batch[k : k + _PRIMES_PER_TASK]})
            for k in range(0, len(batch), _PRIMES_PER_TASK)
        ]
        known = [_join(known + run_tasks(_solve_task, tasks, executor, "solving modulo primes"))]
        modulus, residues = known[0]
        Y = [balanced(y, modulus) for y in residues]
        if residual.proves_zero(Y, modulus):
            return ScaledValue(Y, determinant * denominator, shape, symmetric)
        missing_bits = modulus.bit_length() // 4


def _largest(M: fmpz_mat | fmpq_mat) -> fmpz | fmpq:
    return max(map(abs, M.entries()))


def scaled_determinant(form: PencilForm) -> fmpz:
    """The determinant of the operator times its scale, up to the sign.

    For a symmetric equation it is the determinant on symmetric matrices, about half as long.
    """
    m, n = form.shape
    f, h = form.left, form.right
    scale = form.scale
    determinant = f.to_flint().resultant(h.to_flint())
    determinant *= f[f.degree] ** (n - h.degree) * h[h.degree] ** (m - f.degree)
    if not form.symmetric:
        return (determinant * scale ** (m * n)).p
    # The eigenvalues on symmetric matrices are those for the pairs i <= j, and on all matrices
    # those for i < j come twice. `diagonal` is the product for i = j.
    diagonal = f(QQ(1)) * f(QQ(-1)) if form.stein else f[0] * f[n] * 2**n
    return abs(determinant * diagonal * scale ** (n * n + n)).p.isqrt()


def _join(parts: list[Residues]) -> Residues:
    """Join residues pairwise, so that the long numbers are multiplied only near the root."""
    while len(parts) > 1:
        (a, X), (b, Y) = parts.pop(0), parts.pop(0)
        inverse = pow(a, -1, b)
        pairs = track(zip(X, Y), len(X), "joining residues")
        parts.append((a * b, [x + a * ((y - x) * inverse % b) for x, y in pairs]))
    return parts[0]


def _solve_task(task: _Task) -> Residues:
    matrices = [None if M is None else (fmpz_mat(M.rows), int(M.denominator)) for M in task.matrices]
    images = []
    for p, determinant in task.determinants.items():
        P, A, B, S, C = (_modulo(M, p) for M in matrices)
        assert A is not None and B is not None and C is not None
        if P is not None:
            P = P.inv()
            B, C = P * B, P * C
        if S is not None:
            S = S.inv()
            A, C = A * S, C * S
        Y = _solve_sylvester(B, A, C * determinant)
        images.append(list(map(int, pack(Y, task.symmetric))))
    modulus, weights = idempotents(list(task.determinants))
    return fmpz(modulus), [y % modulus for y in (fmpz_mat([weights]) * fmpz_mat(images)).entries()]


def _modulo(fraction: tuple[fmpz_mat, int] | None, p: int) -> nmod_mat | None:
    if fraction is None:
        return None
    numerators, denominator = fraction
    return nmod_mat(numerators, p) * pow(denominator, -1, p)


def _solve_sylvester(B: nmod_mat, A: nmod_mat, C: nmod_mat) -> nmod_mat:
    """Solve ``BX + XA = C`` modulo a prime.

    For a row v, the rows x_k = v B^k X obey ``x_(k+1) = v B^k C - x_k A``, and Cayley-Hamilton
    for B fixes x_0. They determine X if the rows v B^k are independent. If B is derogatory they
    never are, and the same recurrence runs for all rows at once, in O(n^4).
    """
    p, m, step = B.modulus(), B.nrows(), -A
    psi = B.charpoly()
    inverse = psi.xgcd(step.charpoly())[1]
    units = [nmod_mat(m, 1, p) for _ in range(m)]
    v = nmod_mat(1, m, [pow(3, k * k * k + 41, p) for k in range(m)], p)  # Any row without a pattern.
    rows = [v]
    K = nmod_mat(m, m, p)  # It gathers the rows v B^k.
    for k, unit in enumerate(units):
        unit[k, 0] = 1
        K += unit * rows[-1]
        rows.append(rows[-1] * B)
    if K.rank() < m:
        return _first_term(psi, inverse, step, [B**k * C for k in range(m)])
    sources = [row * C for row in rows[:m]]
    x = _first_term(psi, inverse, step, sources)
    images = C * 0  # It gathers the rows x_k, so it is K X.
    for unit, source in zip(units, sources):
        images += unit * x
        x = source + x * step
    return K.solve(images)


def _first_term(psi: nmod_poly, inverse: nmod_poly, step: nmod_mat, sources: list[nmod_mat]) -> nmod_mat:
    """The x_0 for which ``x_(k+1) = sources[k] + x_k step`` makes the sum of psi_k x_k zero."""
    z = total = first = sources[0] * 0
    for coefficient, source in zip(psi.coeffs()[1:], sources):
        z = source + z * step
        total = total + z * coefficient
    for coefficient in reversed(inverse.coeffs()):
        first = first * step - total * coefficient
    return first
