"""The integer algorithm: Cayley-Hamilton elimination with one denominator (Djaferis and Mitter).

Both ``BX + XA = C`` and ``BXA - sX = C`` read ``B X b(A) - X a(A) = C`` for polynomials a and b.
With psi the characteristic polynomial of B, of degree m, and H_j(y) the quotient of psi(y) by
y^(j+1), replacing each B X b(A) in ``psi(B) X b(A)^m = 0`` leaves

    X N(A) = -M,    N = b^m psi(a / b),    M = the sum of H_j(B) C a(A)^j b(A)^(m-1-j).

One extended gcd inverts N modulo the characteristic polynomial of A. That inverse has O(mn)
digits and everything else O(m + n), so it is brought in last.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import isqrt

from flint import fmpq_poly, fmpz, fmpz_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.domains.resultants import inverse_modulo
from ctrlalg.equations.linear.integer_form import ScaledValue, check_solution_size, identity, pack
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.runtime.progress import track

_LABEL = "exact linear solve"


class _Elimination:
    """A nonsingular rational equation without P, in integers, with the inverse of -N.

    Attributes
    ----------
    B, A : the integer coefficients.
    s : the scalar of the Stein equation ``BXA - sX = C``; None for ``BX + XA = C``.
    psi : the coefficients of the characteristic polynomial of B.
    inverse, denominator : -1/N, times the scale of the equation, as integer coefficients over one integer.
    """

    def __init__(self, form: PencilForm) -> None:
        right, phi = form.one_sided()
        self.B, b = form.B.raw.numer_denom()
        self.A, a = right.raw.numer_denom()
        if not form.stein:
            common = a.lcm(b)
            self.B = self.B * (common // b)
            self.A = self.A * (common // a)
            a = b = common
        self.s = a * b if form.stein else None
        self.psi = _stretched(form.left, b)
        if self.s is None:
            N = Poly(QQ, self.psi).reflected()
        else:
            N = Poly(QQ, [c * self.s**k for k, c in enumerate(self.psi)][::-1])
        numerator, denominator = inverse_modulo(N, Poly(QQ, _stretched(phi, a)))
        inverse: fmpq_poly = numerator.to_flint() * (-(self.s or a) / denominator)
        self.inverse, self.denominator = inverse.numer().coeffs(), inverse.denom()
        check_solution_size(form.shape, self.denominator)

    def quotients(self, C: fmpz_mat) -> Iterator[fmpz_mat]:
        """Yield H_j(B) C for j = m - 1, ..., 0."""
        H = C
        yield H
        for coefficient in track(self.psi[-2:0:-1], len(self.psi) - 2, _LABEL):
            H = self.B * H + coefficient * C
            yield H

    def stein_sum(self, C: fmpz_mat) -> fmpz_mat:
        """M for a Stein equation, by Horner's rule."""
        quotients = list(self.quotients(C))
        M, power = C * 0, fmpz(1)
        for H in track(reversed(quotients), len(quotients), _LABEL):
            M = M * self.A + power * H
            power = power * self.s
        return M

    def sylvester_sum(self, C: fmpz_mat) -> fmpz_mat:
        """M is the corner of psi([[B, C], [0, -A]]), found by Paterson and Stockmeyer's rule."""
        B, A = self.B, -self.A
        width = isqrt(len(self.psi)) + 1
        # The blocks of the powers up to `width`: all upper left ones and corners, and the last lower right.
        lefts = [identity(B.nrows())]
        corners = [C * 0]
        right = identity(A.nrows())
        for _ in range(width):
            corners.append(lefts[-1] * C + corners[-1] * A)
            lefts.append(lefts[-1] * B)
            right = right * A
        left, M = B * 0, C * 0
        starts = range(0, len(self.psi), width)
        for start in track(reversed(starts), len(starts), _LABEL):
            M = left * corners[width] + M * right
            left = left * lefts[width]
            for k, coefficient in enumerate(self.psi[start : start + width]):
                left += coefficient * lefts[k]
                M += coefficient * corners[k]
        return M

    def divided(self, M: fmpz_mat, symmetric: bool) -> fmpz_mat:
        """The numerators of ``-M / N(A)``, packed in one row."""
        total = fmpz_mat([pack(M, symmetric)]) * 0
        for coefficient in track(self.inverse, len(self.inverse), _LABEL):
            total += coefficient * fmpz_mat([pack(M, symmetric)])
            M = M * self.A
        return total


def _stretched(f: Poly, scale: fmpz) -> list[fmpz]:
    """The characteristic polynomial of `scale` times a matrix, given that of the matrix."""
    return [c.p for c in f.stretched(scale).coefficients]


def inverse_denominator(form: PencilForm) -> fmpz:
    """A multiple of the denominator of the inverse of an operator without weights."""
    return _Elimination(form).denominator


def solve_integer(form: PencilForm) -> ScaledValue:
    """Solve in O(n^4) operations, of which O(n^3) involve numbers as long as the answer."""
    work = _Elimination(form)
    C, scale = form.C.raw.numer_denom()
    M = work.stein_sum(C) if form.stein else work.sylvester_sum(C)
    numerators = work.divided(M, form.symmetric).entries()
    return ScaledValue(numerators, work.denominator * scale, form.shape, form.symmetric)


def solve_low_rank(form: PencilForm) -> ScaledValue:
    """Solve in O(r n^3) operations, where r is the rank of C.

    For C = F G every term of M is a product of Krylov blocks of F and of G, so no step
    multiplies two full matrices.
    """
    work = _Elimination(form)
    m, n = form.shape
    echelon, pivots = form.C.rref()
    pivots = pivots or [0]
    F, f = form.C.take(columns=pivots).raw.numer_denom()
    G, g = echelon.take(slice(len(pivots))).raw.numer_denom()
    rows = fmpz_mat(len(pivots), n, work.divided(G, False).entries())
    blocks = list(work.quotients(F))
    if work.s is None:
        blocks.reverse()
        step = -work.A
    else:
        blocks = [H * work.s ** (m - 1 - k) for k, H in enumerate(blocks)]
        step = work.A
    left = [[H[i, k] for H in blocks for k in range(len(pivots))] for i in range(m)]
    right = []
    for _ in track(range(m), m, _LABEL):
        right += rows.tolist()
        rows = rows * step
    columns = []
    for j in track(range(n), n, _LABEL):
        first = j if form.symmetric else 0
        column = fmpz_mat(left[first:]) * fmpz_mat([[row[j]] for row in right])
        columns.append([0] * first + column.entries())
    numerators = [columns[j][i] for i in range(m) for j in range(i + 1 if form.symmetric else n)]
    return ScaledValue(numerators, work.denominator * f * g, form.shape, form.symmetric)
