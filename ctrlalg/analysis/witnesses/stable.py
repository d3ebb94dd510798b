"""Witnesses that every eigenvalue is inside."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import repeat
from typing import NamedTuple

from flint import arb, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.gaussian_rationals import complex_matrix
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.algebra.numbers.number_text import round_down
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.analysis.regions.spiral import Spiral
from ctrlalg.analysis.witnesses.cover import PartWitness, SectorMatrices
from ctrlalg.analysis.witnesses.lyapunov_matrix import Test, find_lyapunov_matrix, shortest
from ctrlalg.analysis.witnesses.perturbation_radius import PerturbedForm, RobustWitness, find_robust_witness
from ctrlalg.analysis.witnesses.spiral_disks import find_eigenvectors
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision, rising_precision

# The orders of the largest quadratic form for a perturbation radius: in a result, and in a certificate,
# where the verifier has to factor it in Python within its size limits.
_LARGEST_FORM = 800
_LARGEST_CERTIFIED_FORM = 500


class Cover(NamedTuple):
    """Inequalities that every eigenvalue satisfies, and that together imply one inequality of the region.

    That is the inequality itself or, for a damping sector, two half planes of this `slope`.
    For a real matrix the first of these is enough. A spiral has none.
    """

    inequalities: tuple[Inequality, ...]
    slope: fmpq | None = None


class LyapunovWitness(NamedTuple):
    """A witness for each inequality of the region. All of them survive perturbations up to `radius`."""

    parts: list[PartWitness]
    radius: fmpq | None


class LyapunovSearch:
    """Finds the witness of a matrix that is known to be stable.

    `hints` has, for each inequality, matrices P to try first. `most_bits` limits the precision.
    """

    def __init__(
        self,
        A: Matrix,
        inequalities: Sequence[Inequality],
        hints: Sequence[Sequence[Matrix]] = (),
        most_bits: int | None = None,
    ) -> None:
        self.A, self.inequalities, self.most_bits = A, inequalities, most_bits
        self.covers = [cover_of(A, inequality) for inequality in inequalities]
        self.hinted = [
            (inequality, its_hints)
            for cover, its_hints in zip(self.covers, hints or repeat(()))
            for inequality in cover.inequalities
        ]

    @cached_property
    def _plain(self) -> list[tuple[Matrix, Test]]:
        """A P for each inequality, without regard to perturbations."""
        return [find_lyapunov_matrix(self.A, [part], hints, self.most_bits) for part, hints in self.hinted]

    def _form_order(self, in_real_numbers: bool) -> int:
        """The order of the largest quadratic form that a radius needs."""
        orders = []
        for inequality, _ in self.hinted:
            blocks = list(inequality.blocks.values())
            degree = max(j for _, j in inequality.blocks)
            order = self.A.shape[0] * (1 + degree) * blocks[0].shape[0]
            if in_real_numbers and not all(M.is_real for M in (self.A, *blocks)):
                order *= 2
            orders.append(order)
        return max(orders, default=0)

    @cached_property
    def _robust(self) -> list[tuple[PerturbedForm, RobustWitness]]:
        """A proved radius for every inequality, or for none."""
        has_spiral = any(inequality.is_spiral for inequality in self.inequalities)
        if has_spiral or self._form_order(in_real_numbers=False) > _LARGEST_FORM:
            return []
        found = []
        for (inequality, _), (P, _) in zip(self.hinted, self._plain):
            form = PerturbedForm(self.A, inequality.blocks)
            robust = find_robust_witness(form, inequality, P)
            if robust is None:
                return []
            found.append((form, robust))
        return found

    @property
    def radius(self) -> fmpq | None:
        """A proved radius of perturbations, if the matrix is not too large for one."""
        return min((robust.radius for _, robust in self._robust), default=None)

    def witness(self, with_radius: bool) -> LyapunovWitness:
        """A witness in short numbers. It has a radius only if the verifier can check one."""
        radius = None
        if with_radius and self._form_order(in_real_numbers=True) <= _LARGEST_CERTIFIED_FORM:
            radius = self.radius
        if radius is None:
            proved = self._plain
        else:
            proved = [(robust.P, partial(form.holds, radius=radius)) for form, robust in self._robust]
        short = (shortest(P, test) for P, test in proved)
        parts: list[PartWitness] = []
        for inequality, cover in zip(self.inequalities, self.covers):
            if inequality.is_spiral:
                parts.append(find_eigenvectors(self.A, Spiral(*inequality.data)))
            elif cover.slope is None:
                parts.append(next(short))
            else:
                parts.append(SectorMatrices(cover.slope, [next(short) for _ in cover.inequalities]))
        return LyapunovWitness(parts, radius)


def cover_of(A: Matrix, inequality: Inequality) -> Cover:
    """A damping sector is covered by the half planes ``Re z +- slope Im z < 0``, with a rational slope.

    They lie in the sector if ``slope^2 >= zeta^2 / (1 - zeta^2)``. Each has a Lyapunov equation and its own
    P. One P for both would be found from eigenvectors, and would survive only far smaller perturbations.
    """
    if inequality.is_spiral:
        return Cover(())
    if not inequality.is_sector:
        return Cover((inequality,))
    for bits in rising_precision("a rational sector around the eigenvalues", 16):
        halves, slope = sector_cover(inequality, bits)
        if A.is_real:
            halves = halves[:1]
        if count(Exact(A), halves).inside == A.shape[0]:
            break
    return Cover(halves, slope)


def sector_cover(inequality: Inequality, bits: int) -> Cover:
    """Two half planes that meet inside a damping sector, and fill more of it as the bits rise."""
    w = inequality.zeta_squared
    with precision(bits + 64):
        least: arb = inequality.field.ball(w / (1 - w), bits + 64).real.sqrt().upper()
    slope = -round_down(-dyadic(least), bits // 4)
    return Cover((_turned_half_plane(slope), _turned_half_plane(-slope)), slope)


def _turned_half_plane(slope: fmpq) -> Inequality:
    """Re k(z) < 0 for ``k(z) = (1 + i slope) z``."""
    numerator = complex_matrix(1, 2, [(fmpq(1), slope), (fmpq(0), fmpq(0))])
    return Inequality("k", (numerator, Matrix.identity(QQ, 1)))
