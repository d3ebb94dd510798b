"""The choice of parts that a given solvent belongs to, decided exactly."""

from __future__ import annotations

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.solvents.problems.graph import solved
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.equations.solvents.subspaces import lagrangian_strata
from ctrlalg.equations.solvents.subspaces.arithmetic import BallArithmetic, FieldArithmetic, field_of
from ctrlalg.equations.solvents.subspaces.choices import Choice
from ctrlalg.equations.solvents.subspaces.eigenspace_parts import RootGroup, basis_vectors
from ctrlalg.equations.solvents.subspaces.jordan_strata import JordanStratum, Stratum, conjugate_partition
from ctrlalg.runtime.precision import precision

# A choice in a form that pickles: for the first root of each root group, the rank and the stratum.
ChoiceKey = frozenset[tuple[int, int, Stratum | None]]


def key_of(choice: Choice) -> ChoiceKey:
    entries = []
    for part in choice:
        root = part.group.root
        entries.append((root.index, dict(part.ranks).get(root, 0), part.stratum))
    return frozenset(entries)


def choice_of(search: SolventSearch, key: ChoiceKey) -> Choice:
    parts = {index: (rank, stratum) for index, rank, stratum in key}
    return tuple(group.part(*parts[group.root.index]) for group in search.groups)


def locate(search: SolventSearch, X: Matrix) -> ChoiceKey | None:
    """The choice of X, or None if it is not one of the search's solvents.

    With parameters in X, it is the choice for all but special values of them.
    """
    V = search.problem.subspace(X) if search.admits(X) else None
    if V is None:
        return None
    restricted = solved(V, search.problem.M @ V)
    characteristic, parts = restricted.charpoly(), []
    for group in search.groups:
        root, stratum = group.root, None
        rank = root.multiplicity_in(characteristic)
        if root.is_derogatory and 0 < rank < root.multiplicity:
            stratum = _lagrangian(group, V) if group.mirror is root else _jordan(group, restricted)
        parts.append((root.index, rank, stratum))
    return frozenset(parts)


def _jordan(group: RootGroup, restricted: Matrix) -> Stratum:
    """The stratum of the part at a root, from the Jordan blocks of M `restricted` to the subspace."""
    root, sizes = group.root, group.root.factor.sizes
    value, nullities = restricted.evaluate(root.factor.f), [0]
    for power in range(1, sizes[0] + 1):
        null_space = (value**power).nullspace()
        nullities.append(root.multiplicity_in(solved(null_space, restricted @ null_space).charpoly()))
    steps = [nullities[k + 1] - nullities[k] for k in range(sizes[0])]
    return JordanStratum(sizes, tuple(conjugate_partition(steps, len(sizes))))


def _lagrangian(group: RootGroup, V: Matrix) -> Stratum:
    """The stratum of the part of the subspace V at a root that is its own mirror image."""
    basis, form = group.normal
    recorder = BallArithmetic(64)
    with precision(64):
        size = basis_vectors(basis, recorder).size
    arithmetic = FieldArithmetic(field_of(recorder.numbers, size))
    S = arithmetic.to_matrix(basis_vectors(basis, arithmetic))
    # The part of the subspace in this generalized eigenspace, in the coordinates of the basis.
    part = Matrix.block([[S, V]]).nullspace().take(slice(S.shape[1]))

    def meet(span: list[list[int]]) -> int:
        if not span:
            return 0
        joint = Matrix.block([[part.T], [Matrix.from_rows(QQ, span)]])
        return len(span) + part.shape[1] - joint.rank()

    return lagrangian_strata.stratum_of(form, meet)
