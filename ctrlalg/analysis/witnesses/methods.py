"""The tests of Lyapunov, Kalman and Krein, each for one part of a region."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.algebraic_numbers import Algebraic
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.gaussian_rationals import number_text
from ctrlalg.algebra.inertia import Inertia, inertia
from ctrlalg.algebra.krylov import is_observable
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.analysis.poles.hermite import half_plane_counts, hermite_form, mapped
from ctrlalg.analysis.poles.location import Counts, count, place
from ctrlalg.analysis.regions.inequality import Form, Inequality, apply_blocks
from ctrlalg.analysis.witnesses import region_equation
from ctrlalg.analysis.witnesses.lyapunov_matrix import definite_guess, shortest
from ctrlalg.analysis.witnesses.witness import Witness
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


def lyapunov(A: Matrix, part: Inequality, Q: Matrix | None = None) -> Iterator[Witness]:
    """All eigenvalues have Re k < 0 exactly if P > 0, provided that Q >= 0 and (k(A), Q) is observable."""
    if not part.maps and Q is not None:
        raise ControlArgument(f"Q and C need a region of the form Re k(z) < 0, and {part} is not one")
    if part.kind == "lmi":
        yield _inequality(A, part)
    elif not part.maps:
        yield _definiteness(part, _GENERALIZED, part.forms[0], region_equation.solve(A, part.forms[0]))
    for p, q in part.maps:
        if Q is None and q.degree > 0 and A.shape[0] > _LARGEST_INVERSE:
            form = Form.of_map(p, q)
            yield _definiteness(part, _CLEARED, form, region_equation.solve(A, form))
            continue
        try:
            K = A.evaluate(p) / q[0] if q.degree == 0 else A.evaluate(q).solve(A.evaluate(p))
        except ZeroDivisionError:
            conclusion = "k(A) does not exist: an eigenvalue is a pole of k, which is on the boundary."
            yield Witness(str(part), _LYAPUNOV, conclusion, _holds=False)
            continue
        if Q is not None and not is_observable(K, Q):
            merged = " (A, Q) is, but k takes two eigenvalues to one value, or has a zero derivative at one."
            raise ControlArgument(
                f"(k(A), Q) is not observable for {part}, so the test would prove nothing."
                f"{merged * is_observable(A, Q)} "
                "Use a positive definite Q, or leave Q and C out"
            )
        yield _definiteness(part, _LYAPUNOV, _LEFT_HALF_PLANE, region_equation.solve(K, _LEFT_HALF_PLANE, Q))


def kalman(A: Matrix, part: Inequality) -> Iterator[Witness]:
    """Build the Hermitian form from the characteristic polynomial, and solve the generalized equation."""
    n, polynomial = A.shape[0], A.charpoly()
    for p, q in part.maps:
        image, form = mapped(polynomial, p, q), Form.of_map(p, q)
        inside, _, outside = half_plane_counts(image)
        counts = Counts(inside, n - inside - outside, outside)
        conclusion = f"The form has signature (1, 1), so the Bezoutian counts: {_counted(counts)}."
        witness = _witness(part, _GENERALIZED, conclusion, region_equation.solve(A, form))
        yield replace(witness, form=_solution(hermite_form(image, n)), _holds=inside == n, _counts=counts)
    for form in () if part.maps else part.forms:
        # The coefficients of 1/h modulo the polynomial: congruent to the matrix of 1/h(z_i, z_j).
        last = Matrix.diagonal(QQ, [0] * (n - 1) + [1])
        inverse = region_equation.solve(companion(polynomial), form, last)
        witness = _definiteness(part, _GENERALIZED, form, region_equation.solve(A, form))
        yield replace(witness, form=None if inverse is None else _solution(inverse.P))


def krein(A: Matrix, part: Inequality) -> Iterator[Witness]:
    """For signature (1, 1) and Q > 0, the inertia of P counts the eigenvalues on each side."""
    for form in [Form.of_map(p, q) for p, q in part.maps] or part.forms:
        solved = region_equation.solve(A, form)
        if form.signature[::2] != (1, 1):
            yield _definiteness(part, _GENERALIZED, form, solved)
            continue
        if solved is not None:
            counts = Counts(*solved.inertia)
            conclusion = f"The inertia of P counts: {_counted(counts)}."
            witness = _witness(part, _GENERALIZED, conclusion, solved)
            yield replace(witness, _holds=counts.inside == A.shape[0], _counts=counts)
        else:
            yield _by_moving_the_boundary(A, part, form)


def _by_moving_the_boundary(A: Matrix, part: Inequality, form: Form) -> Witness:
    """Count with the forms c - t c D c and c + t c D c, for D > 0, which lie just inside and just outside.

    They keep the signature for small t, and D changes with t so that no pair stays mirrored. The counts
    differ by the eigenvalues between the two, so t is small enough once only those on the boundary are.
    """
    n, square, roots = A.shape[0], form.c @ form.c, A.charpoly().roots()
    boundary = [(root, multiplicity) for root, multiplicity in roots if place(root, [form])[0] == 0]
    if any(_is_fixed(root, square) for root, _ in boundary):
        return Witness(str(part), _GENERALIZED, _SINGULAR, _holds=False)
    for bits in rising_precision("how far to move the boundary", 4):
        w = Matrix.from_rows(QQ, [[fmpq(1, bits**k) for k in range(square.shape[0])]]) @ form.c
        forms = [Form(form.c + (square + w.H @ w) * fmpq(sign, 2**bits)) for sign in (-1, 1)]
        if any(moved.signature != form.signature for moved in forms):
            continue
        inner, outer = (region_equation.solve(A, moved) for moved in forms)
        if inner and outer and outer.inertia[0] - inner.inertia[0] == sum(m for _, m in boundary):
            break
    inside, outside = inner.inertia.positive if inner else 0, outer.inertia.negative if outer else 0
    counts = Counts(inside, n - inside - outside, outside)
    conclusion = f"{_SINGULAR} With the boundary moved in and out, the inertias count: {_counted(counts)}."
    witness = _witness(part, f"{_GENERALIZED}, for c = {_rows(forms[0].c)}", conclusion, inner)
    return replace(witness, _holds=False, _counts=counts)


def _is_fixed(root: Algebraic, square: Matrix) -> bool:
    """Whether the root is on every moved boundary, as a common zero of the columns of c is."""
    return place(root, [Form(square)])[0] == 0


def _inequality(A: Matrix, part: Inequality) -> Witness:
    """Chilali and Gahinet's inequality, which has a solution P > 0 exactly if all eigenvalues are inside."""
    equation, n = "L (x) P + M (x) P A + M' (x) A' P = -Q", A.shape[0]
    if count(Exact(A), [part]).inside < n:
        return Witness(str(part), equation, "No P > 0 exists: an eigenvalue is not inside.", _holds=False)
    P = shortest(*definite_guess(A, [part]))
    solved = region_equation.Solved(P, apply_blocks(part.blocks, A.H, P, A), inertia(P))
    return replace(
        _witness(part, equation, "P > 0 and Q > 0: all eigenvalues are inside.", solved), _holds=True
    )


def _definiteness(
    part: Inequality, equation: str, form: Form, solved: region_equation.Solved | None
) -> Witness:
    """P > 0 is always sufficient. It is necessary if c has at most one positive eigenvalue (Hill)."""
    necessary = form.signature.positive <= 1
    definite = solved is not None and solved.inertia == Inertia(solved.P.shape[0], 0, 0)
    if definite:
        conclusion = "P is positive definite: all eigenvalues are inside."
    else:
        conclusion = "The equation is singular." if solved is None else "P is not positive definite."
        conclusion += " So not all eigenvalues are inside." if necessary else _ONLY_SUFFICIENT
    holds = definite if definite or necessary else None
    return replace(_witness(part, equation, conclusion, solved), is_necessary=necessary, _holds=holds)


def _witness(
    part: Inequality, equation: str, conclusion: str, solved: region_equation.Solved | None
) -> Witness:
    found: Any = () if solved is None else (_solution(solved.P), _solution(solved.Q), solved.inertia)
    return Witness(str(part), equation, conclusion, *found)


def _solution(M: Matrix) -> Solution:
    return Solution(ExactValue(M, complex_data=not M.is_real, known_symmetric=True))


def _rows(M: Matrix) -> str:
    return str([[number_text(M.field, x) for x in row] for row in M.rows()]).replace("'", "")


def _counted(counts: Counts) -> str:
    return "{} inside, {} on the boundary, {} outside".format(*counts)
