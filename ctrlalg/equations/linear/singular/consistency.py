"""Whether a singular equation has no solution or many, without its Kronecker system.

By Roth's theorem ``XA + BX = C`` is solvable exactly when Z = [[B, C], [0, -A]] is similar to its
diagonal. Then every polynomial that is zero at B and at -A is zero at Z. The converse holds for
the least such polynomial if, for each shared eigenvalue, the Jordan blocks of B have one size
and those of -A have one size, which covers all but rare cases.
"""

from __future__ import annotations

from contextlib import suppress

from ctrlalg.algebra.domains.polynomials import Poly, primary_part
from ctrlalg.algebra.linear.images import Reduction
from ctrlalg.algebra.linear.krylov import krylov, minimal_polynomial
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.linear.algorithms.kronecker import all_solutions
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.equations.linear.singular.cyclic import cyclic_subspaces, trial_vectors
from ctrlalg.runtime.progress import track

# Up to this degree, an invariant subspace is found from a linear system in the data themselves.
# Above it, evaluating a polynomial at a matrix costs more than working on the whole space.
_LOW_DEGREE = 4


def is_consistent(form: PencilForm) -> bool:
    """Whether a singular equation has a solution."""
    if form.C.is_zero:
        return True
    if not form.is_regular:
        return _with_singular_pencil(form)
    form = form.with_invertible_weights()
    if _refuted_modulo_a_prime(form):
        return False
    form = _singular_part(form).as_sylvester()
    left, right = minimal_polynomial(form.B, form.left), minimal_polynomial(-form.A, form.right)
    both = left * (right // left.gcd(right))
    if not _corner(form.B, form.A, form.C, both, _generators(form.A, right.degree)).is_zero:
        return False
    for least, characteristic in ((left, form.left), (right, form.right)):
        # A shared eigenvalue with several Jordan blocks, one of them longer than 1: their sizes may differ.
        if form.shared.gcd(characteristic // least).gcd(least.derivative()).degree > 0:
            return all(subspace.start is not None for subspace in cyclic_subspaces(form))
    return True


def _corner(B: Matrix, A: Matrix, C: Matrix, polynomial: Poly, V: Matrix) -> Matrix:
    """M V, for M the corner of the polynomial's value at Z."""
    top, bottom = C @ V * 0, V * 0
    for coefficient in track(polynomial.coefficients[::-1], polynomial.degree + 1, "testing solvability"):
        top, bottom = B @ top + C @ bottom, V * coefficient - A @ bottom
    return top


def _refuted_modulo_a_prime(form: PencilForm) -> bool:
    """Most right-hand sides fail the test already for one vector and modulo one prime."""
    image = Reduction(form.field)
    with suppress(ZeroDivisionError):
        (P, A), (B, S) = (map(image.matrix, term) for term in form.terms)
        both = image.polynomial(form.left) * image.polynomial(form.right // form.shared)
        P, S = P.inverse(), S.inverse()
        V = trial_vectors(image.target, form.shape[1], 1)
        return not _corner(P @ B, A @ S, P @ image.matrix(form.C) @ S, both, V).is_zero
    return False


def _generators(A: Matrix, degree: int) -> Matrix:
    """Few vectors V whose images under the powers of A span the space.

    The corner M obeys BM + MA = 0, so M V = 0 implies M = 0.
    """
    n, image = A.shape[0], Reduction(A.field)
    with suppress(ZeroDivisionError):
        residue, width = image.matrix(A), n - degree + 1
        if width < n:
            V = trial_vectors(A.field, n, width)
            if Matrix.block([krylov(residue, image.matrix(V), degree)]).rank() == n:
                return V
    return Matrix.identity(A.field, n)


def _singular_part(form: PencilForm) -> PencilForm:
    """The equation on the subspaces of the shared eigenvalues. On the others it is always solvable."""
    (P, A), (B, S) = form.terms
    left, right = primary_part(form.left, form.shared), primary_part(form.right, form.shared)
    rows, columns = _subspace(B.T, P.T, left), _subspace(-A, S, right)
    if rows is None or columns is None:
        return form
    (U, first), (V, second) = rows, columns
    return PencilForm(None, -second, first.T, None, U.T @ form.C @ V, left, right)


def _subspace(A: Matrix, E: Matrix, factor: Poly) -> tuple[Matrix, Matrix] | None:
    """V and T with ``AV = EVT`` and the characteristic polynomial `factor`; None if that is costly."""
    field, n = A.field, A.shape[0]
    power = radical = factor // factor.gcd(factor.derivative())
    while power.degree <= _LOW_DEGREE:
        d = power.degree
        rows = [[int(i == j + 1) for j in range(d - 1)] + [-power[i]] for i in range(d)]
        companion = Matrix.from_rows(field, rows)
        chains = (Matrix.identity(field, d).kron(A) - companion.T.kron(E)).nullspace()
        V = chains.T.reshape(chains.shape[1] * d, n).T.column_space()
        if V.shape[1] == factor.degree:
            image = E @ V
            independent = image.T.rref()[1]
            return V, image.take(independent).solve((A @ V).take(independent))
        power = (power * radical).gcd(factor)
    return None


def _with_singular_pencil(form: PencilForm) -> bool:
    """Strip the vectors that both members of a pencil take to zero, the usual cause of this case."""
    (P, A), (B, S) = form.terms
    C = form.C
    if not (Matrix.block([[P, B]]).T.nullspace().T @ C).is_zero:
        return False
    if not (C @ Matrix.block([[A], [S]]).nullspace()).is_zero:
        return False
    rows, inner = _independent(P.T, B.T), _independent(P, B)
    columns, outer = _independent(A, S), _independent(A.T, S.T)
    P, B = P.take(rows, inner), B.take(rows, inner)
    A, S = A.take(outer, columns), S.take(outer, columns)
    C = C.take(rows, columns)
    if C.shape == form.shape or C.shape != (len(inner), len(outer)):
        return all_solutions(form.terms, form.C) is not None
    smaller = PencilForm.general(P, A, B, S, C)
    return not smaller.is_singular or is_consistent(smaller)


def _independent(top: Matrix, bottom: Matrix) -> list[int]:
    """Columns that are a basis for those of the two matrices, stacked."""
    return Matrix.block([[top], [bottom]]).rref()[1]
