"""The generalized Lyapunov equation of a scalar form: the sum of ``c[i, j] A'^i P A^j`` is Q."""

from __future__ import annotations

from typing import NamedTuple

from ctrlalg.algebra.linear.inertia import Inertia, inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.extensions import common_field, conjugation_closure
from ctrlalg.analysis.poles import float_proofs
from ctrlalg.analysis.regions.inequality import Form, apply_blocks
from ctrlalg.equations.linear.algorithms.quotient_ring import QuotientInverse
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.theorems.inertia import positive_count
from ctrlalg.reading.operands import Floats

# Above this order the exact solution for Q = I has thousands of digits, and a rounded one serves better.
_EXACT_ORDER = 12


class Solved(NamedTuple):
    P: Matrix
    Q: Matrix
    inertia: Inertia


def solve(A: Matrix, form: Form, Q: Matrix | None = None) -> Solved | None:
    """Solve for the given Q, or else for a positive definite one. None if the equation is singular."""
    n = A.shape[0]
    if Q is None and n > _EXACT_ORDER and (found := _rounded(A, form)) is not None:
        return found
    field = conjugation_closure(common_field([A.field, form.c.field]))
    A, polynomial = A.over(field), A.charpoly().over(field)
    inverse = QuotientInverse(form.c.over(field), A.H, A, polynomial.conjugate(), polynomial)
    if not inverse.exists:
        return None
    Q = Matrix.identity(field, n) if Q is None else Q
    P = inverse.solve(Q.over(common_field([field, Q.field]))).simplified()
    return Solved(P, Q, inertia(P))


def _rounded(A: Matrix, form: Form) -> Solved | None:
    """A P of doubles whose Q is proved positive definite, and whose inertia is proved; or None."""
    enclosed = float_proofs.enclose(A)
    if enclosed is None:
        return None
    guess = float_proofs.guess_solution(enclosed.mid, form)
    if guess is None:
        return None
    residual = float_proofs.apply_enclosed(form.blocks, enclosed, DoubleEnclosure.exact(guess))
    positive = positive_count(DoubleEnclosure.exact(guess))
    if residual is None or positive is None or not residual.is_positive_definite():
        return None
    P = Floats(guess).exact
    return Solved(P, apply_blocks(form.blocks, A.H, P, A), Inertia(positive, 0, len(guess) - positive))
