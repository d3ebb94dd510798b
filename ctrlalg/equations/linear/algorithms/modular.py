"""The modular algorithm: solve modulo many primes, and join by the Chinese remainder theorem.

For integer data and D the operator's determinant, Y = D X is an integer matrix (Cramer's rule).
The primes that divide D are unlucky, and are skipped. Each other one costs O(n^3) operations on
machine words, whatever P and S are, and independently of the rest.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice
from typing import Any

from flint import fmpz, fmpz_mat, nmod_mat, nmod_poly

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.modular.primes import PRIME_BITS, primes
from ctrlalg.algebra.modular.remainders import balanced, idempotents
from ctrlalg.equations.linear.integer_form import ScaledValue, check_solution_size, pack
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.runtime.progress import track
from ctrlalg.runtime.tasks import run_tasks

# Enough primes that joining them in Python is cheap beside solving, few enough to spread over workers.
_PRIMES_PER_TASK = 24

Residues = tuple[fmpz, list[fmpz]]


@dataclass(frozen=True)
class _Task:
    """P, A, B, S and C as rows and a denominator (or None), and the determinant modulo each prime."""

    matrices: tuple[Any, ...]
    symmetric: bool
    determinants: dict[int, int]


def solve_modular(form: PencilForm, executor: Executor | None = None) -> ScaledValue:
    """Solve a nonsingular rational equation."""
    symmetric, shape = form.symmetric, form.shape
    determinant, scale = scaled_determinant(form), form.scale
    check_solution_size(shape, determinant)
    C, denominator = (form.C * scale).raw.numer_denom()
    form = form.with_invertible_weights()
    # Modulo a prime, the factors need not be integers: only the operator that they make is.
    parts = [M and M.raw.numer_denom() for M in (form.P, form.A * scale, form.B * scale, form.S)]
    unlucky = [determinant, form.left[shape[0]].p, form.right[shape[1]].p, *(M[1] for M in parts if M)]
    matrices = (*(M and (M[0].tolist(), M[1]) for M in parts), (C.tolist(), fmpz(1)))
    lucky = (p for p in primes() if all(x % p for x in unlucky))
    growth = scale * sum(_largest(L.raw) * _largest(R.raw) for L, R in form.terms) * shape[0] * shape[1]
    constant = abs(determinant) * _largest(C)
    missing = (constant * growth.ceil()).bit_length() + PRIME_BITS
    known: list[Residues] = []
    while True:
        batch = list(islice(lucky, missing // PRIME_BITS + 1))
        tasks = [
            _Task(matrices, symmetric, {p: int(determinant % p) for p in batch[k : k + _PRIMES_PER_TASK]})
            for k in range(0, len(batch), _PRIMES_PER_TASK)
        ]
        known = [_join(known + run_tasks(_solve_task, tasks, executor, "solving modulo primes"))]
        modulus, residues = known[0]
        Y = [balanced(y, modulus) for y in residues]
        # The residual of Y is an integer matrix and zero modulo every prime used. This bounds
        # its entries by less than their product, so it is zero.
        if growth * max(map(abs, Y)) + constant < modulus:
            return ScaledValue(Y, determinant * denominator, shape, symmetric)
        missing = modulus.bit_length() // 4


def _largest(M: Any) -> Any:
    return max(map(abs, M.entries()))


def scaled_determinant(form: PencilForm) -> fmpz:
    """The determinant of the operator times its scale, up to the sign.

    For a symmetric equation it is the determinant on symmetric matrices, about half as long.
    """
    (m, n), f, h = form.shape, form.left, form.right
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
        inverse, pairs = pow(a, -1, b), track(zip(X, Y), len(X), "joining residues")
        parts.append((a * b, [x + a * ((y - x) * inverse % b) for x, y in pairs]))
    return parts[0]


def _solve_task(task: _Task) -> Residues:
    matrices = [M and (fmpz_mat(M[0]), M[1]) for M in task.matrices]
    images = []
    for p, determinant in task.determinants.items():
        P, A, B, S, C = (M and nmod_mat(M[0], p) * pow(int(M[1]), -1, p) for M in matrices)
        if P is not None:
            P = P.inv()
            B, C = P * B, P * C
        if S is not None:
            S = S.inv()
            A, C = A * S, C * S
        images.append(list(map(int, pack(_solve_sylvester(B, A, C * determinant), task.symmetric))))
    modulus, weights = idempotents(list(task.determinants))
    return fmpz(modulus), [y % modulus for y in (fmpz_mat([weights]) * fmpz_mat(images)).entries()]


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
    rows, K = [nmod_mat(1, m, [pow(3, k * k * k + 41, p) for k in range(m)], p)], nmod_mat(m, m, p)
    for k, unit in enumerate(units):
        unit[k, 0] = 1
        K += unit * rows[-1]
        rows.append(rows[-1] * B)
    if K.rank() < m:
        return _first_term(psi, inverse, step, [B**k * C for k in range(m)])
    sources = [row * C for row in rows[:m]]
    x, images = _first_term(psi, inverse, step, sources), C * 0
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
