"""The null space of a solvent, and of the difference of two, from the poles that they take.

Balls cannot show that an eigenvalue is zero, and the exact matrix may lie in a huge field. But with
the graphs V of X and W of Y, ``(X - Y) x = 0`` iff [x; Xx] lies in both. And ``X x = 0`` if [x; 0] lies
in V and in the **hidden** subspace: the largest invariant one with a zero bottom, which holds the
motions that cost nothing.

Two invariant subspaces meet root by root. Where they take k and h dimensions, they share exactly
min(k, h) if one part holds the other. That is so if the root has one Jordan block, whose invariant
subspaces form a chain, and if one part is nothing or everything. So it is so if one part is rigid.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from ctrlalg.algebra.linear.krylov import unobservable_subspace
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.riccati.all_solutions.observable import LiftedValue
from ctrlalg.equations.solvents.families import FamilyMember
from ctrlalg.equations.solvents.isolated import SolventValue
from ctrlalg.equations.solvents.isolated_formulas import Ranks
from ctrlalg.equations.solvents.problems.graph import solved
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.equations.solvents.subspaces.jordan_chains import ExactEigenvalue


class HiddenSubspace(NamedTuple):
    """A basis, and how often it takes each root."""

    basis: Matrix
    ranks: Ranks


@lru_cache(maxsize=8)
def hidden_subspace(search: SolventSearch) -> HiddenSubspace:
    problem = search.problem
    V = unobservable_subspace(problem.M, problem.bottom)
    if not V.shape[1]:
        return HiddenSubspace(V, (0,) * len(search.roots))
    characteristic = solved(V, problem.M @ V).charpoly()
    return HiddenSubspace(V, tuple(root.multiplicity_in(characteristic) for root in search.roots))


def _is_nested(root: ExactEigenvalue, k: int, h: int) -> bool:
    """Whether of any two parts with these dimensions one holds the other."""
    return root.is_rigid(k) or root.is_rigid(h)


def _least_shared(root: ExactEigenvalue, k: int, h: int) -> int:
    """A lower bound on the dimension that two parts share."""
    return min(k, h) if _is_nested(root, k, h) else max(0, k + h - root.multiplicity)


def least_nullity(X: SolventValue) -> int:
    """A lower bound on the nullity of X: what its graph shares with the hidden subspace."""
    roots, hidden = X.search.roots, hidden_subspace(X.search)
    if isinstance(X, LiftedValue):
        return hidden.basis.shape[1]
    shared = list(map(_least_shared, roots, X.ranks, hidden.ranks))
    if not isinstance(X, FamilyMember):
        return sum(shared)
    nullity, values = 0, iter(X.values)
    for part, centre in zip(X.chart.choice, X.chart.centres):
        own_values = list(islice(values, part.dimension))
        if all(_is_nested(root, k, hidden.ranks[root.index]) for root, k in part.ranks):
            nullity += sum(shared[root.index] for root, _ in part.ranks)
        else:
            # Both can move, so it takes a rank. That needs the field of this one part only.
            both = Matrix.block([[part.exact_columns(centre, own_values), hidden.basis]])
            nullity += both.shape[1] - both.rank()
    return nullity


def least_nullity_of_difference(X: SolventValue, Y: SolventValue) -> int:
    """A lower bound on the nullity of X - Y, which is exact if one of them is isolated."""
    nullity = sum(map(_least_shared, X.search.roots, X.ranks, Y.ranks))
    if isinstance(X, FamilyMember) and isinstance(Y, FamilyMember):
        for part in set(X.chart.choice) & set(Y.chart.choice):
            if not part.dimension:  # Without parameters it is the same subspace in both.
                nullity += sum(k - _least_shared(root, k, k) for root, k in part.ranks)
    return nullity
