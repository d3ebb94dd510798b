"""The affine set of all solutions of a linear equation, and its real or symmetric part."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.equations.linear.algorithms.kronecker import AffineSet, Terms, all_solutions, kronecker_system
from ctrlalg.equations.linear.conditions import nonvanishing
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.equations.linear.singular.consistency import is_consistent
from ctrlalg.equations.linear.singular.cyclic import solve_cyclic
from ctrlalg.equations.results.family import AffineFamily, Family
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.runtime.limits import SOLVENTS

if TYPE_CHECKING:
    import sympy

# Up to here the Kronecker system is as quick as the cyclic decomposition, and its parameters are
# entries of X.
FEW_UNKNOWNS = 150


def solution_set(form: PencilForm) -> AffineSet | None:
    """Every solution of a singular equation, or None if there is none."""
    m, n = form.shape
    if m * n > FEW_UNKNOWNS and not is_consistent(form):
        return None
    if m * n > FEW_UNKNOWNS and form.is_regular:
        return solve_cyclic(form.as_sylvester())
    return all_solutions(form.terms, form.C)


def set_conditions(terms: Terms, C: Matrix, found: AffineSet | None) -> tuple[sympy.Expr, ...]:
    """Where none of these vanishes, `found` is defined and the operator has no smaller rank.

    If there is no solution, the operator together with C keeps its rank, so there is none there either.
    """
    if not C.field.symbols:
        return ()
    K, c, _ = kronecker_system(terms, C)
    if found is None:
        K = Matrix.block([[K, c]])
    minor = K.take(K.T.rref()[1], K.rref()[1]).det()
    defined = [*(M for term in terms for M in term), C]
    if found is not None:
        defined += [found.point, *found.directions]
    return nonvanishing(unify(*defined)[0].field, [minor], defined)


def solvents_of(
    found: AffineSet | None,
    conditions: tuple[sympy.Expr, ...],
    readings: Mapping[str, str],
    *,
    real: bool,
    complex_data: bool,
) -> tuple[list[Solution], list[Family]]:
    """An affine set as isolated solutions and families. With `real`, its parameters are real."""
    if found is None:
        return [], []
    if not found.directions:
        value = ExactValue(found.point, complex_data=complex_data, conditions=conditions)
        return [Solution(value, readings)], []
    family = AffineFamily(
        found.point,
        found.directions,
        real=real,
        complex_data=complex_data,
        conditions=conditions,
        readings=readings,
    )
    return [], [Family(family)]


def members_modulo_prime(found: AffineSet) -> list[Matrix]:
    """All members of a set over GF(p)."""
    p = found.point.field.characteristic
    SOLVENTS.check(p ** len(found.directions), f"{len(found.directions)} free parameters modulo {p}")
    members = [found.point]
    for D in found.directions:
        members = [X + D * k for X in members for k in range(p)]
    return members


def real_part(found: AffineSet) -> AffineSet | None:
    """The real members, as a real point and real directions."""
    if all(M.is_real for M in (found.point, *found.directions)):
        return found
    span = _as_columns(found.directions, found.point)
    # X = point + span a is real if it is also conj(point) + conj(span) b. These X make a set that
    # conjugation keeps, so its fixed members have the same dimension.
    system = Matrix.block([[span, -span.conjugate()]])
    weights = system.particular_solution((found.point.conjugate() - found.point).reshape(span.shape[0], 1))
    if weights is None:
        return None
    first, shape = slice(span.shape[1]), found.point.shape
    point = found.point + (span @ weights.take(first)).reshape(*shape)
    shared = (span @ system.nullspace().take(first)).T
    directions = [Matrix.from_entries(shared.field, *shape, row) for row in shared.rows()]
    return _fixed(AffineSet(point, directions), Matrix.conjugate, antilinear=True)


def symmetric_part(found: AffineSet, hermitian: bool) -> AffineSet:
    """The symmetric or Hermitian members of a set that the transpose or adjoint keeps."""
    return _fixed(found, lambda M: M.H if hermitian else M.T, antilinear=hermitian)


def _fixed(found: AffineSet, mirror: Callable[[Matrix], Matrix], antilinear: bool) -> AffineSet:
    """The fixed points of an involution of the set; if it is antilinear, they take real parameters."""
    candidates = [D + mirror(D) for D in found.directions]
    if antilinear:
        candidates += [(D - mirror(D)) * GAUSSIAN.generator for D in found.directions]
    point, *candidates = unify(found.point + mirror(found.point), *candidates)
    independent = _as_columns(candidates, point).rref()[1]
    return AffineSet(point / 2, [candidates[k] / 2 for k in independent])


def _as_columns(matrices: list[Matrix], like: Matrix) -> Matrix:
    """Each matrix as one column. They have the shape and field of `like`, and there may be none."""
    size = like.shape[0] * like.shape[1]
    entries = (x for M in matrices for x in M.entries())
    return Matrix.from_entries(like.field, len(matrices), size, entries).T
