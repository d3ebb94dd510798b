"""The rational algorithm: the equation as a unit of a quotient ring (Djaferis and Mitter).

Let y act on X as ``B X`` and x as ``X A``. That makes the matrices a module over the ring
F[x, y] / (phi(x), psi(y)), for any phi and psi that are zero at A and B. The sum of
``g[i][j] B^i X A^j`` is the action of g, and is invertible exactly when g is a unit there.

Eliminating y gives ``t(x, y) g = r(x)`` modulo psi, with r the resultant. So g is a unit when r
is coprime to phi, and its inverse is t(x, y) / r(x). It is kept in these two factors: t has short
coefficients, and the long ones of 1/r meet a right-hand side in one matrix product.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ctrlalg.algebra.domains.fields import Element
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.domains.resultants import inverse_modulo, resultant
from ctrlalg.algebra.linear.denominators import cleared, common_denominator
from ctrlalg.algebra.linear.krylov import krylov
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.progress import track


def eliminate(g: Sequence[Poly], psi: Poly) -> tuple[Poly, list[Poly]]:
    """The resultant r(x) of g and the monic psi(y), and t with ``t g = r`` modulo psi.

    Polynomials in two variables are lists, by powers of y, of polynomials in x.
    """
    rest = list(g)
    while len(rest) > psi.degree:
        top = rest.pop()
        for k in range(psi.degree):
            rest[len(rest) - psi.degree + k] -= top * psi[k]
    constants = [Poly(psi.field, [c]) for c in psi.coefficients]
    return resultant(constants, rest, _exact_division)


def _exact_division(divisor: Poly) -> Callable[[Poly], Poly]:
    return lambda p: p // divisor


class QuotientInverse:
    """The inverse of the table `g` modulo monic polynomials `psi` and `phi` that are zero at B and A."""

    def __init__(self, g: Matrix, B: Matrix, A: Matrix, psi: Poly, phi: Poly) -> None:
        # Denominators are moved into the variables and a scalar, so that no step needs a gcd.
        field = self.field = g.field
        (self._B, b), (self._A, a) = cleared(B), cleared(A)
        self._scales = b, a
        rows = [[c / (b**i * a**j) for j, c in enumerate(row)] for i, row in enumerate(g.rows())]
        table, self._weight = cleared(Matrix.from_rows(field, rows))
        self._psi, self._phi = psi.stretched(b), phi.stretched(a)
        r, cofactor = eliminate([Poly(field, row) for row in table.rows()], self._psi)
        self._cofactor = [t % self._phi for t in cofactor]
        self._numerator, self._denominator = inverse_modulo(r, self._phi)

    @property
    def exists(self) -> bool:
        return bool(self._denominator)

    @cached_property
    def _divisor(self) -> tuple[Matrix, Element]:
        """1/r(A) as a matrix and its denominator."""
        scale = common_denominator(self.field, self._numerator.coefficients)
        # Horner's rule would multiply matrices with the long coefficients in them at every step.
        powers = krylov(self._A, Matrix.identity(self.field, self._A.shape[0]), self._numerator.degree + 1)
        terms = (M * (c * scale) for M, c in zip(powers, self._numerator.coefficients))
        total = sum(track(terms, len(powers), "inverting the operator"), powers[0] * 0)
        return total, self._denominator * scale

    def solve(self, Q: Matrix) -> Matrix:
        """Act on Q, which may lie over a larger field."""
        Q, scale = cleared(Q)
        width = max(t.degree for t in self._cofactor) + 1
        weights = Matrix.from_rows(self.field, [[t[j] for t in self._cofactor] for j in range(width)])
        powers = krylov(self._B, Q, len(self._cofactor))
        sums = (weights @ Matrix.from_rows(powers[-1].field, [M.entries() for M in powers])).rows()
        M = powers[-1] * 0
        for entries in track(sums[::-1], width, "exact linear solve"):
            M = M @ self._A + Matrix.from_entries(M.field, *M.shape, entries)
        W, denominator = self._divisor
        return M @ W * (M.field(self._weight) / M.field(denominator) / M.field(scale))

    def table(self) -> Matrix:
        """The coefficients e[i][j] of the inverse, reduced: X is the sum of ``e[i][j] B^i Q A^j``."""
        b, a = self._scales
        factor = self._weight / self._denominator
        rows = [t * self._numerator % self._phi for t in self._cofactor]
        rows += [Poly(self.field, [])] * (self._psi.degree - len(rows))
        entries = [[e[j] * b**i * a**j * factor for j in range(self._phi.degree)] for i, e in enumerate(rows)]
        return Matrix.from_rows(self.field, entries)


def solve_rational(form: PencilForm) -> Matrix:
    """Solve a nonsingular equation over any field."""
    form = form.without_weights()
    A, phi = form.one_sided()
    return QuotientInverse(form.table, form.B, A, form.left, phi).solve(form.C)
