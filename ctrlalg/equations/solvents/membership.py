"""The choice of pieces that a given solvent belongs to, decided exactly."""

from __future__ import annotations

from control.exception import ControlArgument

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.equations.solvents.engine import Engine
from ctrlalg.equations.solvents.problems.graph import solved
from ctrlalg.equations.solvents.subspaces import lagrangian_strata
from ctrlalg.equations.solvents.subspaces.arithmetic import Balls, Exact, field_of
from ctrlalg.equations.solvents.subspaces.choices import Choice
from ctrlalg.equations.solvents.subspaces.eigenspace_parts import Orbit, basis
from ctrlalg.equations.solvents.subspaces.jordan_strata import JordanStratum, Stratum, conjugate_partition
from ctrlalg.runtime.precision import precision

# A choice in a form that pickles: for the first root of each orbit, the rank and the stratum.
Key = frozenset[tuple[int, int, Stratum | None]]


def key_of(choice: Choice) -> Key:
    return frozenset((p.orbit.root.index, dict(p.ranks).get(p.orbit.root, 0), p.stratum) for p in choice)


def choice_of(engine: Engine, key: Key) -> Choice:
    parts = {index: (rank, stratum) for index, rank, stratum in key}
    return tuple(orbit.piece(*parts[orbit.root.index]) for orbit in engine.orbits)


def locate(engine: Engine, X: Matrix) -> Key | None:
    """The choice of X, or None if it is not one of the engine's solvents."""
    V = engine.problem.subspace(X) if engine.admits(X) else None
    if V is None:
        return None
    if X.field.symbols:
        raise ControlArgument(
            "the family of a solvent may depend on its parameters; substitute numbers first"
        )
    restricted = solved(V, engine.problem.M @ V)
    characteristic, parts = restricted.charpoly(), []
    for orbit in engine.orbits:
        root, stratum = orbit.root, None
        rank = root.multiplicity_in(characteristic)
        if root.is_derogatory and 0 < rank < root.multiplicity:
            stratum = _lagrangian(orbit, V) if orbit.mirror is root else _jordan(orbit, restricted)
        parts.append((root.index, rank, stratum))
    return frozenset(parts)


def _jordan(orbit: Orbit, restricted: Matrix) -> Stratum:
    root, sizes = orbit.root, orbit.root.factor.sizes
    value, nullities = restricted.evaluate(root.factor.f), [0]
    for power in range(1, sizes[0] + 1):
        kernel = (value**power).nullspace()
        nullities.append(root.multiplicity_in(solved(kernel, restricted @ kernel).charpoly()))
    steps = [nullities[k + 1] - nullities[k] for k in range(sizes[0])]
    return JordanStratum(sizes, tuple(conjugate_partition(steps, len(sizes))))


def _lagrangian(orbit: Orbit, V: Matrix) -> Stratum:
    frame, form = orbit.normal
    with precision(64):
        basis(frame, recorder := Balls(64))
    arithmetic = Exact(field_of(recorder.numbers))
    S = arithmetic.to_matrix(basis(frame, arithmetic))
    # The part of the subspace in this generalized eigenspace, in the coordinates of the frame.
    part = Matrix.block([[S, V]]).nullspace().take(slice(S.shape[1]))

    def meet(span: list[list[int]]) -> int:
        return (
            len(span) + part.shape[1] - Matrix.block([[part.T], [Matrix.from_rows(QQ, span)]]).rank()
            if span
            else 0
        )

    return lagrangian_strata.locate(form, meet)
