"""The operator that takes X to the sum of ``g[i][j] B^i X A^j``."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import islice, product
from typing import TYPE_CHECKING

from flint import acb_poly, fmpz_mod_poly_ctx

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.domains.polynomials import Poly, primary_part
from ctrlalg.algebra.domains.resultants import bezout
from ctrlalg.algebra.linear.krylov import krylov, minimal_polynomial
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.comparisons import comparing_values, with_identities
from ctrlalg.algebra.symbolic.extensions import adjoin, common_field
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.equations.linear.algorithms.kronecker import AffineSet, Terms, all_solutions
from ctrlalg.equations.linear.algorithms.quotient_ring import QuotientInverse, eliminate
from ctrlalg.equations.linear.conditions import nonvanishing
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.equations.linear.singular.consistency import is_consistent
from ctrlalg.equations.linear.singular.diagnosis import Eigenvalue, shown, singular_error, some_root
from ctrlalg.equations.linear.singular.solution_set import FEW_UNKNOWNS, solution_set
from ctrlalg.errors import SingularEquationError
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import AFFINE_ENTRIES
from ctrlalg.runtime.precision import precision

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True)
class GeneralOperator:
    """The table g, without trailing rows or columns of zeros, and B and A, over one field."""

    g: Matrix
    B: Matrix
    A: Matrix

    @property
    def field(self) -> Field:
        return self.g.field

    @property
    def terms(self) -> Terms:
        """The pairs (L, R) of the terms L X R."""
        powers = krylov(self.B, Matrix.identity(self.field, self.B.shape[0]), self.g.shape[0])
        return [(L, self.A.evaluate(Poly(self.field, row))) for L, row in zip(powers, self.g.rows())]

    def apply(self, X: Matrix) -> Matrix:
        first, *others = (L @ X @ R for L, R in self.terms)
        return sum(others, first)

    @cached_property
    def minimal(self) -> tuple[Poly, Poly]:
        """The minimal polynomials of B and A."""
        return minimal_polynomial(self.B), minimal_polynomial(self.A)

    def _resultant(self, side: int) -> Poly:
        """The resultant of g and the other side's minimal polynomial; B is side 0 and A side 1."""
        rows = (self.g if side else self.g.T).rows()
        return eliminate([Poly(self.field, row) for row in rows], self.minimal[1 - side])[0]

    def _shared(self, side: int) -> Poly:
        """The divisor of one side's minimal polynomial whose roots are in a pair that is a zero of g."""
        return self.minimal[side].gcd(self._resultant(side))

    @cached_property
    def is_invertible(self) -> bool:
        return with_identities(self._is_invertible, bool(self.field.symbols))

    def _is_invertible(self) -> bool:
        if self._shared(1).degree > 0:
            return False
        if not all(symbol.is_Symbol for symbol in self.field.symbols):
            self.conditions()  # It proves those that have no parameters.
        return True

    def showing_identities(self) -> AbstractContextManager[None]:
        """For a singular operator: a block that compares values, if its formulas alone look invertible."""
        return comparing_values(bool(self.field.symbols) and self._shared(1).degree == 0)

    @cached_property
    def inverse(self) -> QuotientInverse:
        return QuotientInverse(self.g, self.B, self.A, *self.minimal)

    @cached_property
    def _norm(self) -> Element:
        """The product of g over the pairs of roots of the minimal polynomials, up to its sign."""
        return bezout(self.minimal[1], self._resultant(1))[0]

    def conditions(self, *others: Matrix, field: Field | None = None) -> tuple[sympy.Expr, ...]:
        """What must not vanish for the operator to be invertible, and it and `others` to be defined."""
        nonzero = [self._norm] if self.field.symbols else []
        return nonvanishing(field or self.field, nonzero, [self.g, self.B, self.A, *others])

    def as_two_terms(self, Q: Matrix) -> LinearEquation | None:
        """The same equation as a Sylvester or Stein equation, if g has degree 1 in each variable."""
        if self.g.shape != (2, 2) or self.field.characteristic:
            return None
        (a, b), (c, d) = self.g.rows()
        if not d:
            return LinearEquation(False, Exact((self.B * c).shifted(a)), Exact(-Q), Exact(self.A * b))
        # g(y, x) = (y + b/d)(dx + c) - s
        s = b * c / d - a
        if not s:
            return None
        left, right = self.B.shifted(b / d) / s, (self.A * d).shifted(c)
        return LinearEquation(True, Exact(left), Exact(-Q / s), Exact(right.H))

    def diagnose(self, Q: Matrix | None) -> SingularEquationError:
        """The error for a singular operator; without Q, for the homogeneous equation."""
        left, right = self._shared(0), self._shared(1)
        pair = self._pair(left, right)
        if pair:
            cause = (
                f"g is zero at the eigenvalue {shown(pair[0])} of B and the eigenvalue {shown(pair[1])} of A"
            )
        else:
            import sympy

            y, x = (f.to_sympy(sympy.Symbol("s")) for f in (left, right))
            cause = f"g is zero at eigenvalues of B and A that are roots of {y} and of {x}"
        advice = "change g, or move one of these eigenvalues"
        return singular_error(
            cause,
            pair,
            lambda: Q is None or self._solves(Q, left, right),
            (advice, "linear_solvents gives them all"),
            self.field if Q is None else common_field([self.field, Q.field]),
        )

    def solutions(self, Q: Matrix) -> AffineSet | None:
        """Every solution of a singular equation, or None if there is none. Q lies over the same field."""
        m, n = Q.shape
        if m * n <= FEW_UNKNOWNS:
            return all_solutions(self.terms, Q)
        if (equation := self.as_two_terms(Q)) is not None:
            return solution_set(PencilForm.of(equation))
        # In bases that split off the eigenvalues at fault, three of the four blocks of X are unique.
        U, rows = _split(self.B, self.minimal[0], self._shared(0))
        V, columns = _split(self.A, self.minimal[1], self._shared(1))
        inverse_V = V.inverse()
        B, A, C = U.solve(self.B @ U), inverse_V @ self.A @ V, U.solve(Q @ V)

        def block(i: slice, j: slice) -> GeneralOperator:
            return GeneralOperator(self.g, B.take(i, i), A.take(j, j))

        faulty = all_solutions(block(rows[0], columns[0]).terms, C.take(rows[0], columns[0]))
        if faulty is None:
            return None
        AFFINE_ENTRIES.check(len(faulty.directions) * m * n)

        def placed(Y: Matrix, i: slice, j: slice) -> Matrix:
            return U.take(columns=i) @ Y @ inverse_V.take(j)

        point = placed(faulty.point, rows[0], columns[0])
        for i, j in islice(product(rows, columns), 1, None):
            if not (part := C.take(i, j)).is_zero:
                point += placed(block(i, j).inverse.solve(part), i, j)
        return AffineSet(point, [placed(D, rows[0], columns[0]) for D in faulty.directions])

    def _solves(self, Q: Matrix, left: Poly, right: Poly) -> bool:
        """Whether the singular equation has a solution; the eigenvalues at fault are the given roots."""
        if (equation := self.as_two_terms(Q)) is not None:
            return is_consistent(PencilForm.of(equation))
        # Outside the invariant subspaces of the eigenvalues at fault, the operator is invertible.
        U = self.B.T.evaluate(primary_part(self.minimal[0], left)).nullspace()
        V = self.A.evaluate(primary_part(self.minimal[1], right)).nullspace()
        part = GeneralOperator(self.g, _restricted(self.B.T, U).T, _restricted(self.A, V))
        return all_solutions(part.terms, U.T @ Q @ V) is not None

    def _pair(self, left: Poly, right: Poly) -> tuple[Eigenvalue, ...]:
        """Eigenvalues of B and A at which g is zero, if they can be written down."""
        if self.field.characteristic:
            return self._pair_modulo_prime(left, right)
        x = some_root(right)
        if x is None:
            return ()
        if not isinstance(x, Algebraic):
            return _symbolic_pair(self.g, left, x)
        # Some root y has g(y, x) = 0, and balls rule out the others unless several have.
        with precision(256):
            in_y = acb_poly([acb_poly(row)(x.ball(256)) for row in self.g.balls(256).tolist()])
            candidates = [y for y, _ in left.roots() if in_y(y.ball(256)).contains(0)]
        if len(candidates) > 1:
            field, element = adjoin(self.field, x)
            return some_root(left.over(field).gcd(self._at(element, field))), x
        return candidates[0], x

    def _pair_modulo_prime(self, left: Poly, right: Poly) -> tuple[int, ...]:
        ys = _roots_modulo_prime(left)
        for x in _roots_modulo_prime(right):
            in_y = self._at(self.field(x), self.field)
            for y in ys:
                if not in_y(self.field(y)):
                    return y, x
        return ()

    def _at(self, x: Element, field: Field) -> Poly:
        """g(y, x) as a polynomial in y."""
        return Poly(field, [Poly(field, row)(x) for row in self.g.rows()])


def _split(M: Matrix, minimal: Poly, shared: Poly) -> tuple[Matrix, tuple[slice, slice]]:
    """A basis of the invariant subspace of the roots of `shared`, then of the others; and their places."""
    value = M.evaluate(primary_part(minimal, shared))
    first = value.nullspace()
    size = first.shape[1]
    return Matrix.block([[first, value.column_space()]]), (slice(size), slice(size, None))


def _roots_modulo_prime(f: Poly) -> list[int]:
    ring = fmpz_mod_poly_ctx(f.field.characteristic)
    roots = ring([int(c) for c in f.coefficients]).roots()
    return sorted(int(root) for root, _ in roots)


def _restricted(M: Matrix, basis: Matrix) -> Matrix:
    """The matrix by which M acts on the `basis` of an invariant subspace."""
    action = basis.particular_solution(M @ basis)
    assert action is not None
    return action


def _symbolic_pair(g: Matrix, left: Poly, x: sympy.Expr) -> tuple[sympy.Expr, ...]:
    import sympy

    y, table = sympy.Dummy(), g.to_sympy()
    value = sympy.Add(*(table[i, j] * y**i * x**j for i in range(table.rows) for j in range(table.cols)))
    numerator, _ = sympy.together(left.to_sympy(y)).as_numer_denom()
    roots = sympy.roots(numerator, y, cubics=False, quartics=False)
    return next(((root, x) for root in roots if _cancels(value.subs(y, root))), ())


def _cancels(expr: sympy.Expr) -> bool:
    """Whether multiplying out shows that the expression is zero. False decides nothing."""
    for _ in range(2):  # A squared root may bring a new denominator.
        expr = expr.as_numer_denom()[0].expand()
    return bool(expr == 0)


def is_integral(M: Matrix) -> bool:
    """Whether the entries are (algebraic) integers, or with parameters polynomials."""
    field = M.field
    if isinstance(field, FunctionField):
        return all(x.denominator.is_one() for x in M.entries())
    if field.characteristic:
        return True
    return all(field.algebraic(x).coefficients[-1] == 1 for x in M.entries())
