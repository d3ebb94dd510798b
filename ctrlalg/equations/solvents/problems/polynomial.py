"""Unilateral matrix polynomial equations as graph problems.

X solves ``P(X) = A0 X^m + ... + Am = 0`` iff the columns of exp(X t) solve ``P(d/dt) w = 0``. So M is
the state matrix of that differential equation, `top` reads w from the state, and `bottom` reads w'.
For a monic P it is the companion matrix. P may also be singular or rectangular.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from ctrlalg.algebra.domains.fields import Element
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.equations.solvents.problems.graph import GraphProblem, finite_part, solved


class PolynomialProblem(GraphProblem):
    """The right solvents for `coefficients`, highest first; the left ones if `left`."""

    def __init__(self, coefficients: Sequence[Matrix], left: bool = False) -> None:
        given = unify(*(A.T if left else A for A in coefficients))
        field, (rows, n) = given[0].field, given[0].shape
        while len(given) > 2 and given[0].is_zero:
            given.pop(0)
        self.coefficients = given if len(given) > 1 else [Matrix.zeros(field, rows, n), *given]
        self.transposed = left
        self.complex_data = not all(A.is_real for A in given)
        # The state is (w, w', ...), up to the derivative below the degree.
        size = n * (len(self.coefficients) - 1)
        identity, leading = Matrix.identity(field, size), self.coefficients[0]
        all_but_last = identity.take(slice(size - n))
        all_but_first = identity.take(slice(n, None))
        last = identity.take(slice(size - n, None))
        L = Matrix.block([[all_but_last], [leading @ last]])
        M = Matrix.block([[all_but_first], [-Matrix.block([self.coefficients[:0:-1]])]])
        self.states, Z, B = finite_part(L, M)
        self.projection = section = Matrix.identity(field, Z.shape[0])
        if B.shape[1]:
            self.null_space = _minimal_basis(self.coefficients[::-1], B.shape[1])
            self.projection, section, Z = _autonomous_part(Z, B)
        self.M = Z
        self.top = self.states.take(slice(n)) @ section
        self.bottom = self.top @ Z

    def subspace(self, X: Matrix) -> Matrix | None:
        X = X.T if self.transposed else X
        residual = self.coefficients[0]
        for A in self.coefficients[1:]:
            residual = residual @ X + A
        if not residual.is_zero:
            return None
        powers = Matrix.block([[X**k] for k in range(len(self.coefficients) - 1)])
        return (self.projection @ solved(self.states, powers)).column_space()


class ScalarProblem(PolynomialProblem):
    """``p(X) = B`` for a polynomial with scalar coefficients."""

    def __init__(self, polynomial: Poly, B: Matrix) -> None:
        identity = Matrix.identity(B.field, B.shape[0])
        higher = [identity * c for c in polynomial.coefficients[:0:-1]]
        super().__init__([*higher, identity * polynomial[0] - B])
        if polynomial.degree > 0:
            # Without its constant term the polynomial is real whenever the equation is.
            field = self.M.field
            self.scalar = (polynomial - polynomial[0]).over(field), -self.coefficients[-1]


def _minimal_basis(coefficients: Sequence[Matrix], size: int) -> tuple[Matrix, ...]:
    """A polynomial basis of least degrees of the null space of P, all coefficients lowest first.

    Such a basis has full rank at every point (Forney, 1975), so ``y -> G(d/dt) y`` is injective.
    """
    field, (rows, n) = coefficients[0].field, coefficients[0].shape
    zero = Matrix.zeros(field, rows, n)
    found: list[list[Element]] = []
    for degree in count():
        length, band = n * (degree + 1), dict(enumerate(coefficients))
        blocks = range(len(coefficients) + degree)
        toeplitz = Matrix.block([[band.get(i - j, zero) for j in range(degree + 1)] for i in blocks])
        shifts = [
            [0] * shift + vector + [0] * (length - len(vector) - shift)
            for vector in found
            for shift in range(0, length - len(vector) + 1, n)
        ]
        candidates = shifts + toeplitz.nullspace().T.rows()
        if candidates:
            pivots = Matrix.from_rows(field, candidates).T.rref()[1]
            found += [candidates[j] for j in pivots if j >= len(shifts)]
        if len(found) == size:
            break
    basis = Matrix.from_rows(field, [vector + [0] * (length - len(vector)) for vector in found]).T
    return tuple(basis.take(slice(start, start + n)) for start in range(0, length, n))


def _autonomous_part(Z: Matrix, B: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """The uncontrollable part of (Z, B): the projection on it, a right inverse of that, and its matrix.

    The right inverse (a section) is chosen so that some feedback makes its range invariant. The rest
    is controllable, so there always is one.
    """
    reachable = B.column_space()
    while (larger := Matrix.block([[B, Z @ reachable]]).column_space()).shape != reachable.shape:
        reachable = larger
    projection = reachable.T.nullspace().T
    section = solved(projection, Matrix.identity(Z.field, projection.shape[0]))
    induced = projection @ Z @ section
    size = induced.shape[0]
    if size:
        # Correct the section by reachable @ Y, so that its defect lies in the range of B.
        unforced, identity = B.T.nullspace().T, Matrix.identity(Z.field, size)
        operator = (unforced @ Z @ reachable).kron(identity) - (unforced @ reachable).kron(induced.T)
        defect = unforced @ (section @ induced - Z @ section)
        Y = solved(operator, defect.reshape(operator.shape[0], 1))
        section = section + reachable @ Y.reshape(reachable.shape[1], size)
    return projection, section, induced
