"""The tests of Lyapunov, Kalman and Krein, each for one inequality of a region."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.inertia import Inertia, inertia
from ctrlalg.algebra.linear.krylov import is_observable
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.analysis.poles.hermite import half_plane_counts, hermite_form, mapped
from ctrlalg.analysis.poles.location import Counts, count, counts_text
from ctrlalg.analysis.regions.inequality import Form, Inequality, apply_blocks, entry_texts
from ctrlalg.analysis.regions.sides import side_of
from ctrlalg.analysis.witnesses import region_equation
from ctrlalg.analysis.witnesses.lyapunov_matrix import find_lyapunov_matrix, shortest
from ctrlalg.analysis.witnesses.witness import Outcome, Witness
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.polynomials import companion
from ctrlalg.runtime.precision import rising_precision

# Above this order the entries of q(A)^-1 are too long, so the equation is multiplied by q(A).
_LARGEST_INVERSE = 12
_LEFT_HALF_PLANE = Form(Matrix.from_rows(QQ, [[0, -1], [-1, 0]]))
_LYAPUNOV = "k(A)' P + P k(A) = -Q"
_CLEARED = "p(A)' P q(A) + q(A)' P p(A) = -Q, for k = p/q"
_GENERALIZED = "sum of c[i][j] A'^i P A^j = Q"
_SINGULAR = "The equation is singular: an eigenvalue is on the boundary, or mirrors another across it."
_ONLY_SUFFICIENT = " With this signature the test is only sufficient, so the eigenvalues were isolated."


def lyapunov(A: Matrix, inequality: Inequality, Q: Matrix | None = None) -> Iterator[Outcome]:
    """All eigenvalues have Re k < 0 exactly if P > 0, provided that Q >= 0 and (k(A), Q) is observable."""
    if not inequality.maps and Q is not None:
        raise ControlArgument(f"Q and C need a region of the form Re k(z) < 0, and {inequality} is not one")
    if inequality.kind == "lmi":
        yield _by_lmi(A, inequality)
    elif not inequality.maps:
        yield _definiteness(
            inequality, _GENERALIZED, inequality.forms[0], region_equation.solve(A, inequality.forms[0])
        )
    for p, q in inequality.maps:
        if Q is None and q.degree > 0 and A.shape[0] > _LARGEST_INVERSE:
            form = Form.of_map(p, q)
            yield _definiteness(inequality, _CLEARED, form, region_equation.solve(A, form))
            continue
        try:
            K = A.evaluate(p) / q[0] if q.degree == 0 else A.evaluate(q).solve(A.evaluate(p))
        except ZeroDivisionError:
            conclusion = "k(A) does not exist: an eigenvalue is a pole of k, which is on the boundary."
            yield Outcome(_witness(inequality, _LYAPUNOV, conclusion), holds=False)
            continue
        if Q is not None and not is_observable(K, Q):
            raise _not_observable(A, Q, inequality)
        yield _definiteness(
            inequality, _LYAPUNOV, _LEFT_HALF_PLANE, region_equation.solve(K, _LEFT_HALF_PLANE, Q)
        )


def _not_observable(A: Matrix, Q: Matrix, inequality: Inequality) -> ControlArgument:
    cause = ""
    if is_observable(A, Q):
        cause = " (A, Q) is, but k takes two eigenvalues to one value, or has a zero derivative at one."
    return ControlArgument(
        f"(k(A), Q) is not observable for {inequality}, so the test would prove nothing.{cause} "
        "Use a positive definite Q, or leave Q and C out"
    )


def kalman(A: Matrix, inequality: Inequality) -> Iterator[Outcome]:
    """Build the Hermitian form from the characteristic polynomial, and solve the generalized equation."""
    n, polynomial = A.shape[0], A.charpoly()
    for p, q in inequality.maps:
        image, form = mapped(polynomial, p, q), Form.of_map(p, q)
        inside, _, outside = half_plane_counts(image)
        counts = Counts(inside, n - inside - outside, outside)
        conclusion = f"The form has signature (1, 1), so the Bezoutian counts: {counts_text(counts)}."
        witness = _witness(inequality, _GENERALIZED, conclusion, region_equation.solve(A, form))
        bezoutian = _solution(hermite_form(image, n))
        yield Outcome(replace(witness, form=bezoutian), inside == n, counts)
    if inequality.maps:
        return
    for form in inequality.forms:
        # The coefficients of 1/h modulo the polynomial: congruent to the matrix of 1/h(z_i, z_j).
        last = Matrix.diagonal(QQ, [0] * (n - 1) + [1])
        inverse = region_equation.solve(companion(polynomial), form, last)
        witness, holds, _ = _definiteness(inequality, _GENERALIZED, form, region_equation.solve(A, form))
        if inverse is not None:
            witness = replace(witness, form=_solution(inverse.P))
        yield Outcome(witness, holds)


def krein(A: Matrix, inequality: Inequality) -> Iterator[Outcome]:
    """For signature (1, 1) and Q > 0, the inertia of P counts the eigenvalues on each side."""
    for form in [Form.of_map(p, q) for p, q in inequality.maps] or inequality.forms:
        solved = region_equation.solve(A, form)
        if not form.has_inertia_theorem:
            yield _definiteness(inequality, _GENERALIZED, form, solved)
        elif solved is not None:
            counts = Counts(*solved.inertia)
            conclusion = f"The inertia of P counts: {counts_text(counts)}."
            witness = _witness(inequality, _GENERALIZED, conclusion, solved)
            yield Outcome(witness, counts.inside == A.shape[0], counts)
        else:
            yield _by_moving_the_boundary(A, inequality, form)


def _by_moving_the_boundary(A: Matrix, inequality: Inequality, form: Form) -> Outcome:
    """Count with the forms c - t c D c and c + t c D c, for D > 0, which lie just inside and just outside.

    They keep the signature for small t, and D changes with t so that no pair stays mirrored. The counts
    differ by the eigenvalues between the two, so t is small enough once only those on the boundary are.
    """
    square = form.c @ form.c
    boundary = {root: times for root, times in A.charpoly().roots() if side_of(root, [form]) == 0}
    if any(_is_fixed(root, square) for root in boundary):
        return Outcome(_witness(inequality, _GENERALIZED, _SINGULAR), holds=False)
    for bits in rising_precision("how far to move the boundary", 4):
        w = Matrix.from_rows(QQ, [[fmpq(1, bits**k) for k in range(square.shape[0])]]) @ form.c
        shift = (square + w.H @ w) * fmpq(1, 2**bits)
        forms = [Form(form.c - shift), Form(form.c + shift)]
        if any(moved.signature != form.signature for moved in forms):
            continue
        inner, outer = (region_equation.solve(A, moved) for moved in forms)
        if inner is None or outer is None:
            continue
        between = outer.inertia.positive - inner.inertia.positive
        if between == sum(boundary.values()):
            counts = Counts(inner.inertia.positive, between, outer.inertia.negative)
            break
    table = str(entry_texts(forms[0].c)).replace("'", "")
    conclusion = f"{_SINGULAR} With the boundary moved in and out, the inertias count: {counts_text(counts)}."
    witness = _witness(inequality, f"{_GENERALIZED}, for c = {table}", conclusion, inner)
    return Outcome(witness, False, counts)


def _is_fixed(root: Algebraic, square: Matrix) -> bool:
    """Whether the root is on every moved boundary, as a common zero of the columns of c is."""
    return side_of(root, [Form(square)]) == 0


def _by_lmi(A: Matrix, inequality: Inequality) -> Outcome:
    """Chilali and Gahinet's inequality, which has a solution P > 0 exactly if all eigenvalues are inside."""
    equation = "L (x) P + M (x) P A + M' (x) A' P = -Q"
    if count(Exact(A), [inequality]).inside < A.shape[0]:
        conclusion = "No P > 0 exists: an eigenvalue is not inside."
        return Outcome(_witness(inequality, equation, conclusion), holds=False)
    P = shortest(*find_lyapunov_matrix(A, [inequality]))
    solved = region_equation.Solved(P, apply_blocks(inequality.blocks, A.H, P, A), inertia(P))
    conclusion = "P > 0 and Q > 0: all eigenvalues are inside."
    return Outcome(_witness(inequality, equation, conclusion, solved), holds=True)


def _definiteness(
    inequality: Inequality, equation: str, form: Form, solved: region_equation.Solved | None
) -> Outcome:
    """P > 0 is always sufficient. It is necessary if c has at most one positive eigenvalue (Hill)."""
    necessary = form.signature.positive <= 1
    failure = "The equation is singular." if solved is None else "P is not positive definite."
    holds: bool | None
    if solved is not None and solved.inertia == Inertia(solved.P.shape[0], 0, 0):
        holds, conclusion = True, "P is positive definite: all eigenvalues are inside."
    elif necessary:
        holds, conclusion = False, failure + " So not all eigenvalues are inside."
    else:
        holds, conclusion = None, failure + _ONLY_SUFFICIENT
    witness = _witness(inequality, equation, conclusion, solved)
    return Outcome(replace(witness, is_necessary=necessary), holds)


def _witness(
    inequality: Inequality, equation: str, conclusion: str, solved: region_equation.Solved | None = None
) -> Witness:
    if solved is None:
        return Witness(str(inequality), equation, conclusion)
    P, Q = _solution(solved.P), _solution(solved.Q)
    return Witness(str(inequality), equation, conclusion, P, Q, solved.inertia)


def _solution(M: Matrix) -> Solution:
    return Solution(ExactValue(M, complex_data=not M.is_real, known_symmetric=True))
