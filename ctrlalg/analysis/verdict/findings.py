"""What is known about one system in one region. `StabilityResult` is its public face."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.poles.descriptor import FinitePart
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue, exact_root
from ctrlalg.analysis.poles.location import Counts, count, is_semisimple, locate
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.analysis.verdict.pole_margins import PoleBounds, PoleMargins
from ctrlalg.analysis.verdict.region_findings import RegionFindings
from ctrlalg.analysis.witnesses.not_stable import NotStableWitness, prove_not_stable
from ctrlalg.analysis.witnesses.stable import LyapunovSearch, LyapunovWitness
from ctrlalg.analysis.witnesses.witness import Witness
from ctrlalg.equations.results.solution import value_of
from ctrlalg.errors import UndecidedError
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import EXACT_ORDER

# With more poles than this, a witness for the margins is sought in double precision only.
_MOST_POLES_BEYOND_DOUBLES = 30
_SLACKS = (fmpq(1, 10**4), fmpq(1, 20), fmpq(1, 2))


@dataclass(frozen=True, eq=False)
class Findings(RegionFindings):
    """The counts, and what is derived on demand. `witnesses` has a group for each inequality."""

    counts: Counts
    witnesses: tuple[tuple[Witness, ...], ...]

    @property
    def stable(self) -> bool:
        return not (self.counts.on_boundary or self.counts.outside)

    @cached_property
    def marginal(self) -> bool:
        if self.counts.outside or not self.counts.on_boundary:
            return False
        return self.counts.on_boundary == 1 or all(map(self._is_semisimple, self.offenders))

    def _is_semisimple(self, z: Eigenvalue) -> bool:
        similar = self.system.similar
        if z.multiplicity == 1:
            return True
        if isinstance(similar, FinitePart) and not exact_root(z):
            return similar.is_zero_semisimple
        check_exact_size(similar)
        return is_semisimple(similar.exact, z)

    @property
    def verdict(self) -> str:
        if self.stable:
            return "stable"
        return "not stable (marginal)" if self.marginal else "not stable"

    @cached_property
    def eigenvalues(self) -> tuple[Eigenvalue, ...]:
        return tuple(locate(self.system.similar, self.inequalities))

    @property
    def offenders(self) -> tuple[Eigenvalue, ...]:
        if self.stable:
            return ()
        return tuple(z for z in self.eigenvalues if z.place != "inside")

    @cached_property
    def A(self) -> Matrix:
        """The exact matrix whose eigenvalues are the poles."""
        check_exact_size(self.system.matrix)
        return self.system.matrix.exact

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, self.system.infinite_note) if self.system.infinite else super().notes

    @cached_property
    def in_timebase(self) -> Findings | None:
        """The findings in the region of plain stability. None for a system without a timebase."""
        if self.system.discrete is None:
            return None
        region = self.plain_region
        if region == self.region:
            return self
        if self.stable and self.settles_stability:
            return Findings(self.system, region, self.counts, ((),))
        return self._in_region(region)

    def _in_region(self, region: Region) -> Findings:
        return Findings(self.system, region, count(self.system.similar, inequalities_of(region)), ((),))

    @property
    def is_stable_in_timebase(self) -> bool | None:
        return None if self.in_timebase is None else self.in_timebase.stable

    @cached_property
    def pole_bounds(self) -> PoleBounds:
        return PoleBounds.of(self.eigenvalues, self.discrete)

    @cached_property
    def margins(self) -> PoleMargins | None:
        if not self.stable:
            return None
        return self.pole_bounds.margins(self._perturbation_radius(), self.system)

    def _perturbation_radius(self) -> fmpq | None:
        if not 0 < self.counts.inside <= EXACT_ORDER.value or self.system.infinite:
            return None
        return self.lyapunov_search.radius

    def hints(self) -> list[list[Matrix]]:
        """For each inequality, the matrices P that the method found and that a certificate can hold."""
        hints = []
        for group in self.witnesses:
            matrices = [value_of(witness.P).exact() for witness in group if witness.P is not None]
            hints.append([P for P in matrices if P.field in (QQ, GAUSSIAN)])
        return hints

    @cached_property
    def lyapunov_search(self) -> LyapunovSearch:
        """For a stable system only. The margins and the certificate share its work."""
        return LyapunovSearch(self.A, self.inequalities, self.hints())

    @cached_property
    def proof(self) -> LyapunovWitness | NotStableWitness:
        """The witness of the verdict that a certificate holds."""
        if self.stable and self.counts.inside and not self.system.infinite:
            return self.lyapunov_search.witness(with_radius=True)
        return self.proof_without_radius

    @cached_property
    def proof_without_radius(self) -> LyapunovWitness | NotStableWitness:
        if not self.stable:
            return prove_not_stable(self.A, self.inequalities, self.eigenvalues, self.hints())
        if not self.counts.inside:
            return LyapunovWitness([], None)
        return self.lyapunov_search.witness(with_radius=False)

    def prove_margins(
        self, asked: Sequence[Inequality] = ()
    ) -> tuple[list[Inequality], LyapunovWitness] | None:
        """A region that shows the margins, or looser ones, and its witness; if one is cheap to find.

        Where it can, it also has parts of the kinds that were `asked`, to show how far those are met.
        """
        if not (self.stable and self.counts.inside):
            return None
        most_bits = 512 if self.counts.inside <= _MOST_POLES_BEYOND_DOUBLES else 0
        bounds = self.pole_bounds
        regions = [bounds.inequalities(slack, parts) for parts in (asked, ()) for slack in _SLACKS]
        for inequalities in dict.fromkeys(map(tuple, regions)):
            search = LyapunovSearch(self.A, inequalities, most_bits=most_bits)
            with suppress(UndecidedError):
                return list(inequalities), search.witness(with_radius=False)
        return None
