"""The one form ``P X A + B X S = C`` that holds Lyapunov, Stein and Sylvester equations."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count

from flint import fmpz

from ctrlalg.algebra.domains.fields import QQ, Field
from ctrlalg.algebra.domains.polynomials import Poly, substitute
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.pencils import pencil_polynomial
from ctrlalg.algebra.symbolic.extensions import common_field, conjugation_closure
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.runtime.caching import cached_property


@dataclass(frozen=True)
class PencilForm:
    """``P X A + B X S = C`` over one field, where None is the identity.

    The operator's determinant is the resultant of ``left = det(xP - B)`` and
    ``right = det(xS + A)``, taken as forms of degrees m and n, so with roots at infinity.
    P and S are called the weights; they come from the E of a descriptor system.

    Attributes
    ----------
    stein : A is minus the conjugate transpose of P, as in the discrete equations.
    hermitian : the conjugate transpose of every solution is a solution.
    """

    P: Matrix | None
    A: Matrix
    B: Matrix
    S: Matrix | None
    C: Matrix
    left: Poly
    right: Poly
    stein: bool = False
    hermitian: bool = False

    @staticmethod
    def of(equation: LinearEquation) -> PencilForm:
        field = conjugation_closure(common_field(M.exact.field for M in equation.operands))
        B, C = equation.A.exact.over(field), -equation.C.exact.over(field)
        n = C.shape[1]
        E = None if equation.E is None else equation.E.exact.over(field)
        if E is not None and E.shifted(-1).is_zero:
            E = None
        E_adjoint = None if E is None else E.H
        left = pencil_polynomial(B, E)
        # R is the coefficient on the right of X, and `other` the polynomial of its eigenvalues.
        if equation.B is None:
            R, other = B.H, left.conjugate()
        else:
            R = equation.B.exact.over(field)
            R = R.H if equation.discrete else R
            other = pencil_polynomial(R, None)
        hermitian = equation.B is None
        if not equation.discrete:
            right = other.reflected() * (-1) ** n
            return PencilForm(E, R, B, E_adjoint, C, left, right, stein=False, hermitian=hermitian)
        right = Poly(field, [other[n - k] * (-1) ** n for k in range(n + 1)])
        A = -(E_adjoint or Matrix.identity(field, n))
        return PencilForm(E, A, B, R, C, left, right, stein=True, hermitian=hermitian)

    @staticmethod
    def general(P: Matrix | None, A: Matrix, B: Matrix, S: Matrix | None, C: Matrix) -> PencilForm:
        return PencilForm(P, A, B, S, C, pencil_polynomial(B, P), pencil_polynomial(-A, S))

    @property
    def field(self) -> Field:
        return self.C.field

    @property
    def shape(self) -> tuple[int, int]:
        return self.C.shape

    @property
    def symmetric(self) -> bool:
        """Whether a unique solution is a symmetric rational matrix."""
        return self.hermitian and self.field is QQ

    @property
    def terms(self) -> list[tuple[Matrix, Matrix]]:
        """The pairs (L, R) of the terms L X R."""
        m, n = self.shape
        P = self.P or Matrix.identity(self.field, m)
        S = self.S or Matrix.identity(self.field, n)
        return [(P, self.A), (self.B, S)]

    @cached_property
    def scale(self) -> fmpz:
        """For rational data, a multiple of each term's denominator: times it, the operator is integral."""
        first, second = (L.raw.numer_denom()[1] * R.raw.numer_denom()[1] for L, R in self.terms)
        return first.lcm(second)

    @property
    def is_real(self) -> bool:
        return all(M.is_real for M in (self.P, self.A, self.B, self.S, self.C) if M is not None)

    @property
    def is_regular(self) -> bool:
        """Whether neither pencil has a determinant that is identically zero."""
        return bool(self.left and self.right)

    @cached_property
    def shared(self) -> Poly:
        """The gcd of the two determinants."""
        return self.left.gcd(self.right)

    @property
    def is_singular(self) -> bool:
        m, n = self.shape
        if not self.is_regular:
            return True
        both_have_infinity = self.left.degree < m and self.right.degree < n
        return both_have_infinity or self.shared.degree > 0

    def with_invertible_weights(self) -> PencilForm:
        """The same operator, as ``(P + tB) X A + B X (S - tA)`` with both sums invertible."""
        m, n = self.shape
        if (self.left.degree, self.right.degree) == (m, n):
            return self
        field = self.field
        t = next(t for t in count(1) if self.left(field(-1) / t) and self.right(field(-1) / t))
        top, bottom = Poly(field, [0, 1]), Poly(field, [1, -t])
        left = substitute(self.left, m, top, bottom)
        right = substitute(self.right, n, top, bottom)
        (P, A), (B, S) = self.terms
        return PencilForm(P + B * t, A, B, S - A * t, self.C, left, right)

    def as_sylvester(self) -> PencilForm:
        """The equation ``X A + B X = C`` with the same solutions. The pencils must be regular."""
        form = self.with_invertible_weights()
        A, B, C = form.A, form.B, form.C
        if form.P is not None:
            B, C = form.P.solve(B), form.P.solve(C)
        if form.S is not None:
            A, C = form.S.T.solve(A.T).T, form.S.T.solve(C.T).T
        left, right = form.left.monic(), form.right.monic()
        return PencilForm(None, A, B, None, C, left, right, stein=False, hermitian=self.hermitian)

    def without_weights(self) -> PencilForm:
        """A Sylvester equation ``XA + BX = C`` or a Stein equation ``BXS - X = C`` with these solutions."""
        if self.P is None and (self.stein or self.S is None):
            return self
        return self.as_sylvester()

    @property
    def table(self) -> Matrix:
        """Without weights: the g for which the operator is the sum of ``g[i][j] B^i X A^j``.

        A is the matrix of `one_sided`.
        """
        return Matrix.from_rows(self.field, [[-1, 0], [0, 1]] if self.stein else [[0, 1], [1, 0]])

    def one_sided(self) -> tuple[Matrix, Poly]:
        """Without weights: the matrix that multiplies X on the right, and its characteristic polynomial."""
        n = self.shape[1]
        if self.S is None:
            return self.A, self.right.reflected().monic()
        return self.S, Poly(self.field, [self.right[n - k] for k in range(n + 1)]).monic()
