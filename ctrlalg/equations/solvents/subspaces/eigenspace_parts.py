"""What a subspace may take from each eigenvalue, and from those that symmetry ties to it.

An invariant subspace is the sum of its parts in the generalized eigenspaces. The parts of one
dimension form a connected projective variety (an image of a Springer fibre, which is connected),
and so do the Lagrangian ones. It is a single point iff the eigenvalue has one Jordan block, or the
part is nothing or everything: such pieces are *rigid*. Being a graph is an open condition, so a
solvent is isolated iff all its pieces are rigid.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces.arithmetic import Arithmetic, grid
from ctrlalg.equations.solvents.subspaces.jordan_chains import Root
from ctrlalg.equations.solvents.subspaces.jordan_strata import (
    Grid,
    JordanStratum,
    Stratum,
    jordan_strata,
    stratum_count,
)
from ctrlalg.equations.solvents.subspaces.lagrangian_strata import NormalForm, lagrangian_strata
from ctrlalg.equations.solvents.subspaces.symplectic_bases import Frame, dual_frame, normal_frame
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import SOLVENTS


def basis(frame: Frame, arithmetic: Arithmetic, conjugate: bool = False, rank: int | None = None) -> Grid:
    """The vectors of a frame, or the first `rank` of a plain Jordan basis."""
    factor = frame.root.factor
    powers = arithmetic.powers(frame.root.value, factor.f.degree, conjugate)
    vectors = (arithmetic.matrix(vector, conjugate) for vector in factor.chains[:rank])
    S = np.hstack([arithmetic.product(vector, powers) for vector in vectors])
    if frame.change is not None:
        S = arithmetic.product(S, arithmetic.matrix(frame.change, conjugate))
    if frame.scales:
        S = S * grid(1, len(frame.scales), (arithmetic.number(x, conjugate) for x in frame.scales))
    return S


@dataclass(frozen=True, eq=False)
class Orbit:
    """An eigenvalue `root` whose part of the subspace determines those at its images.

    Attributes
    ----------
    mirror : its mirror image if the subspace is Lagrangian; this may be `root` itself.
    conjugates : the conjugates of `root` and `mirror` if the subspace is real and they are new.
    hermitian : whether the form conjugates its first argument.
    real : whether the parameters are real.
    """

    root: Root
    mirror: Root | None
    conjugates: tuple[Root, ...]
    hermitian: bool
    real: bool

    @property
    def roots(self) -> list[Root]:
        return list(dict.fromkeys([self.root, self.mirror or self.root, *self.conjugates]))

    @property
    def splits_parameters(self) -> bool:
        """Whether each parameter of a stratum is a complex number, given by two real ones."""
        return self.real and self.mirror is not self.root and (self.hermitian or bool(self.conjugates))

    @cached_property
    def normal(self) -> tuple[Frame, NormalForm]:
        return normal_frame(self.root, self.hermitian, self.real)

    @cached_property
    def dual(self) -> Frame:
        return dual_frame(self.root, self.mirror or self.root, self.hermitian)

    def piece(self, rank: int, stratum: Stratum | None = None) -> Piece:
        ranks = [(self.root, rank)]
        if self.mirror not in (None, self.root):
            ranks.append((self.mirror or self.root, self.root.multiplicity - rank))
        ranks += [(image, count) for image, (_, count) in zip(self.conjugates, ranks.copy())]
        return Piece(self, tuple((root, count) for root, count in ranks if count), stratum)

    def pieces(self, rigid_only: bool) -> list[Piece]:
        """The possible pieces, from the most of `root` to the least."""
        root, total = self.root, self.root.multiplicity
        if root.factor.problem.discrete and not root.value:
            return [self.piece(total)]
        if self.mirror is root:
            if not root.is_derogatory:
                return [] if total % 2 else [self.piece(total // 2)]
            if rigid_only or total % 2:
                return []
            return [self.piece(total // 2, stratum) for stratum in lagrangian_strata(self.normal[1])]
        if not root.is_derogatory:
            return [self.piece(rank) for rank in range(total, -1, -1)]
        if rigid_only:
            return [self.piece(total), self.piece(0)]
        SOLVENTS.check(stratum_count(root.factor.sizes))
        return [
            self.piece(s.rank, s if 0 < s.rank < total else None) for s in jordan_strata(root.factor.sizes)
        ]


@dataclass(frozen=True)
class Piece:
    """The part of a subspace in one orbit: its dimension at each root, and its stratum if not rigid."""

    orbit: Orbit
    ranks: tuple[tuple[Root, int], ...]
    stratum: Stratum | None

    @staticmethod
    def of_root(root: Root, rank: int) -> Piece:
        """The first vectors of the Jordan basis of one root."""
        return Orbit(root, None, (), False, False).piece(rank)

    @cached_property
    def rank(self) -> int:
        return sum(count for _, count in self.ranks)

    @property
    def dimension(self) -> int:
        return 0 if self.stratum is None else self.stratum.dimension * (1 + self.orbit.splits_parameters)

    def centres(self) -> Iterator[Any]:
        """Yield the names of the charts that cover the piece."""
        return iter([None]) if self.stratum is None else self.stratum.centres()

    def wider(self) -> Iterator[Piece]:
        return iter(()) if self.stratum is None else (replace(self, stratum=s) for s in self.stratum.wider())

    def columns(self, arithmetic: Arithmetic, centre: Any, parameters: Sequence[Any]) -> Grid:
        """A basis of the piece at the given values of the parameters, root by root as in `ranks`."""
        orbit, stratum = self.orbit, self.stratum
        if stratum is None:
            return np.hstack([basis(Frame(root), arithmetic, rank=count) for root, count in self.ranks])

        def part(frame: Frame, chart: Grid, conjugate: bool, conjugate_chart: bool) -> Grid:
            values = parameters
            if orbit.splits_parameters:
                unit = arithmetic.unit(conjugate_chart)
                values = [a + unit * b for a, b in zip(parameters[::2], parameters[1::2])]
            coordinates = arithmetic.chart(chart, values, conjugate_chart)
            return arithmetic.product(basis(frame, arithmetic, conjugate), coordinates)

        parts = []
        for conjugate in (False, True)[: 1 + bool(orbit.conjugates)]:
            frame = orbit.normal[0] if orbit.mirror is orbit.root else Frame(orbit.root)
            parts.append(part(frame, stratum.chart(centre), conjugate, conjugate))
            if orbit.mirror is not None and isinstance(stratum, JordanStratum):
                parts.append(
                    part(orbit.dual, stratum.annihilator(centre), conjugate, conjugate != orbit.hermitian)
                )
        return np.hstack(parts)


def mirror_images(problem: GraphProblem, roots: Sequence[Root]) -> list[Root | None]:
    """For each root, the one that the form pairs with it; None for 0 in discrete time."""
    by_value = {root.value: root for root in roots}
    values = (root.value.conjugate() if problem.complex_data else root.value for root in roots)
    if problem.discrete:
        return [by_value[value.inverse()] if value else None for value in values]
    return [by_value[-value] for value in values]


def conjugate_images(roots: Sequence[Root]) -> list[Root]:
    """For each root of a real problem, its complex conjugate."""
    by_value = {root.value: root for root in roots}
    return [by_value[root.value.conjugate()] for root in roots]


def orbits(problem: GraphProblem, roots: Sequence[Root], real: bool, symmetric: bool) -> list[Orbit]:
    """Group the roots under conjugation if `real` (for real data), and mirroring if `symmetric`."""
    mirrors = mirror_images(problem, roots) if symmetric else [None] * len(roots)
    conjugates = conjugate_images(roots) if real else roots
    found: list[Orbit] = []
    seen: set[Root] = set()
    for root, mirror, conjugate in zip(roots, mirrors, conjugates):
        if root in seen:
            continue
        hermitian = symmetric and problem.complex_data
        images: tuple[Root, ...] = ()
        if conjugate is not root:
            if mirror is conjugate:
                # On the boundary, a real Lagrangian subspace is neutral for the Hermitian form.
                mirror, hermitian = root, True
            images = (
                (conjugate,) if mirror is None or mirror is root else (conjugate, conjugates[mirror.index])
            )
        found.append(Orbit(root, mirror, images, hermitian, real or hermitian))
        seen.update(found[-1].roots)
    return found
