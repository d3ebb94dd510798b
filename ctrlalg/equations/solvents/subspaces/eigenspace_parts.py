"""What an invariant subspace can take from each eigenvalue.

An invariant subspace is the sum of its parts in the generalized eigenspaces, so these can be chosen
one by one. Suppose that the part at some root has the dimension k.

- If the root has one Jordan block, the part must be the first k vectors of the chain. It is rigid.
- If the part is nothing, or the whole generalized eigenspace, it is rigid too.
- Otherwise it can move, as a line can turn in a plane of eigenvectors. No such part stands alone,
  because those of one dimension form a connected set, and so do those of symmetric solvents (each
  set is the image of a Springer fibre, which is connected).

A small move keeps the top invertible. So a solvent is isolated iff all its parts are rigid.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces.arithmetic import (
    BallArithmetic,
    FieldArithmetic,
    FormulaArithmetic,
    Scalar,
    field_of,
    object_array,
)
from ctrlalg.equations.solvents.subspaces.jordan_chains import ExactEigenvalue
from ctrlalg.equations.solvents.subspaces.jordan_strata import (
    Centre,
    JordanStratum,
    ObjectArray,
    Stratum,
    jordan_strata,
    stratum_count,
)
from ctrlalg.equations.solvents.subspaces.lagrangian_strata import NormalForm, lagrangian_strata
from ctrlalg.equations.solvents.subspaces.symplectic_bases import JordanBasis, dual_basis, normal_basis
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import SOLVENTS
from ctrlalg.runtime.precision import precision


def basis_vectors(
    basis: JordanBasis,
    arithmetic: FormulaArithmetic[Scalar],
    conjugate: bool = False,
    rank: int | None = None,
) -> ObjectArray:
    """The vectors of `basis`, or their conjugates; only the first `rank` if that is given."""
    factor = basis.root.factor
    powers = arithmetic.powers(basis.root.value, factor.f.degree, conjugate)
    vectors = (arithmetic.matrix(vector, conjugate) for vector in factor.chains[:rank])
    S = np.hstack([arithmetic.product(vector, powers) for vector in vectors])
    if basis.change is not None:
        S = arithmetic.product(S, arithmetic.matrix(basis.change, conjugate))
    if basis.scales:
        S = S * object_array(1, len(basis.scales), (arithmetic.number(x, conjugate) for x in basis.scales))
    return S


@dataclass(frozen=True, eq=False)
class RootGroup:
    """An eigenvalue `root`, with those at which the subspace is fixed by its part at `root`.

    Attributes
    ----------
    mirror : the mirror image of `root` if X must be symmetric; this may be `root` itself.
    conjugates : the conjugates of `root` and `mirror`, if X must be real and they are other roots.
    hermitian : whether the form that must vanish on the subspace conjugates its first argument.
    real : whether the parameters of a chart are real.
    """

    root: ExactEigenvalue
    mirror: ExactEigenvalue | None
    conjugates: tuple[ExactEigenvalue, ...]
    hermitian: bool
    real: bool

    @property
    def roots(self) -> list[ExactEigenvalue]:
        return list(dict.fromkeys([self.root, self.mirror or self.root, *self.conjugates]))

    @property
    def splits_parameters(self) -> bool:
        """Whether each parameter of a stratum is a complex number, given by two real ones."""
        return self.real and self.mirror is not self.root and (self.hermitian or bool(self.conjugates))

    @cached_property
    def normal(self) -> tuple[JordanBasis, NormalForm]:
        """For a root that is its own mirror image, a basis that puts the form into normal form."""
        return normal_basis(self.root, self.hermitian, self.real)

    @cached_property
    def dual(self) -> JordanBasis:
        """The basis at the mirror image that is dual to the Jordan basis of `root`."""
        return dual_basis(self.root, self.mirror or self.root, self.hermitian)

    def part(self, rank: int, stratum: Stratum | None = None) -> EigenspacePart:
        """The part that takes `rank` dimensions at `root`, and so all the others at its mirror image."""
        ranks = [(self.root, rank)]
        if self.mirror not in (None, self.root):
            ranks.append((self.mirror or self.root, self.root.multiplicity - rank))
        ranks += [(image, count) for image, (_, count) in zip(self.conjugates, ranks.copy())]
        return EigenspacePart(self, tuple((root, count) for root, count in ranks if count), stratum)

    def parts(self, rigid_only: bool) -> list[EigenspacePart]:
        """The possible parts, from the most of `root` to the least."""
        root, total = self.root, self.root.multiplicity
        if root.factor.problem.discrete and not root.value:
            return [self.part(total)]
        if self.mirror is root:
            if not root.is_derogatory:
                return [] if total % 2 else [self.part(total // 2)]
            if rigid_only or total % 2:
                return []
            return [self.part(total // 2, stratum) for stratum in lagrangian_strata(self.normal[1])]
        if not root.is_derogatory:
            return [self.part(rank) for rank in range(total, -1, -1)]
        if rigid_only:
            return [self.part(total), self.part(0)]
        SOLVENTS.check(stratum_count(root.factor.sizes))
        strata = jordan_strata(root.factor.sizes)
        return [self.part(stratum.rank, stratum if 0 < stratum.rank < total else None) for stratum in strata]


@dataclass(frozen=True)
class EigenspacePart:
    """The part of a subspace in one root group: its dimension at each root, and its stratum if not rigid."""

    group: RootGroup
    ranks: tuple[tuple[ExactEigenvalue, int], ...]
    stratum: Stratum | None

    @staticmethod
    def of_root(root: ExactEigenvalue, rank: int) -> EigenspacePart:
        """The first vectors of the Jordan basis of one root."""
        return RootGroup(root, None, (), False, False).part(rank)

    @cached_property
    def rank(self) -> int:
        return sum(count for _, count in self.ranks)

    def rank_on(self, side: int) -> int:
        """How many of its poles lie on that side of the boundary."""
        return sum(count for root, count in self.ranks if root.side == side)

    @property
    def dimension(self) -> int:
        """The number of free parameters."""
        if self.stratum is None:
            return 0
        return 2 * self.stratum.dimension if self.group.splits_parameters else self.stratum.dimension

    def centres(self) -> Iterator[Centre]:
        """Yield the names of the charts that cover the part."""
        return iter([()]) if self.stratum is None else self.stratum.centres()

    def wider(self) -> Iterator[EigenspacePart]:
        """Yield the parts in the next larger strata, of which this one is a limit."""
        if self.stratum is not None:
            for stratum in self.stratum.wider():
                yield replace(self, stratum=stratum)

    def columns(
        self, arithmetic: FormulaArithmetic[Scalar], centre: Centre, parameters: Sequence[Scalar]
    ) -> ObjectArray:
        """A basis of the part at the given values of the parameters, root by root as in `ranks`."""
        group, stratum = self.group, self.stratum
        if stratum is None:
            return np.hstack(
                [basis_vectors(JordanBasis(root), arithmetic, rank=count) for root, count in self.ranks]
            )

        def block(
            basis: JordanBasis, chart: ObjectArray, conjugate: bool, conjugate_chart: bool
        ) -> ObjectArray:
            values = parameters
            if group.splits_parameters:
                unit = arithmetic.imaginary_unit(conjugate_chart)
                values = [a + unit * b for a, b in zip(parameters[::2], parameters[1::2])]
            coordinates = arithmetic.substitute(chart, values, conjugate_chart)
            return arithmetic.product(basis_vectors(basis, arithmetic, conjugate), coordinates)

        blocks = []
        basis = group.normal[0] if group.mirror is group.root else JordanBasis(group.root)
        for conjugate in (False, True) if group.conjugates else (False,):
            blocks.append(block(basis, stratum.chart(centre), conjugate, conjugate))
            if group.mirror is not None and isinstance(stratum, JordanStratum):
                # At the mirror image the subspace takes all that is orthogonal to its part at the root.
                orthogonal = stratum.annihilator(centre)
                blocks.append(block(group.dual, orthogonal, conjugate, conjugate != group.hermitian))
        return np.hstack(blocks)

    def exact_columns(self, centre: Centre, values: Sequence[fmpq]) -> Matrix:
        """`columns` at rational parameters, over the field of the numbers in them."""
        recorder = BallArithmetic(64)
        with precision(64):
            size = self.columns(recorder, centre, list(map(recorder.rational, values))).size
        arithmetic = FieldArithmetic(field_of(recorder.numbers, size))
        return arithmetic.to_matrix(self.columns(arithmetic, centre, list(map(arithmetic.rational, values))))


def mirror_images(problem: GraphProblem, roots: Sequence[ExactEigenvalue]) -> list[ExactEigenvalue | None]:
    """For each root, the one that the form pairs with it; None for 0 in discrete time."""
    by_value = {root.value: root for root in roots}
    values = (root.value.conjugate() if problem.complex_data else root.value for root in roots)
    if problem.discrete:
        return [by_value[value.inverse()] if value else None for value in values]
    return [by_value[-value] for value in values]


def conjugate_images(roots: Sequence[ExactEigenvalue]) -> list[ExactEigenvalue]:
    """For each root of a real problem, its complex conjugate."""
    by_value = {root.value: root for root in roots}
    return [by_value[root.value.conjugate()] for root in roots]


def root_groups(
    problem: GraphProblem, roots: Sequence[ExactEigenvalue], real: bool, symmetric: bool
) -> list[RootGroup]:
    """Group the roots under conjugation if `real` (for real data), and mirroring if `symmetric`."""
    mirrors = mirror_images(problem, roots) if symmetric else [None] * len(roots)
    conjugates = conjugate_images(roots) if real else roots
    found: list[RootGroup] = []
    seen: set[ExactEigenvalue] = set()
    for root, mirror, conjugate in zip(roots, mirrors, conjugates):
        if root in seen:
            continue
        hermitian = symmetric and problem.complex_data
        images: tuple[ExactEigenvalue, ...] = ()
        if conjugate is not root:
            if mirror is conjugate:
                # On the boundary, a real Lagrangian subspace is neutral for the Hermitian form.
                mirror, hermitian = root, True
            images = (conjugate,)
            if mirror is not None and mirror is not root:
                images += (conjugates[mirror.index],)
        found.append(RootGroup(root, mirror, images, hermitian, real or hermitian))
        seen.update(found[-1].roots)
    return found
