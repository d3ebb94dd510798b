"""What is known about a system whose data, or whose region, hold constants such as pi."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NoReturn

from control.exception import ControlArgument

from ctrlalg.analysis.parameters.constants.poles import are_semisimple, locate_poles
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue
from ctrlalg.analysis.poles.location import tally
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.analysis.verdict.findings import Findings
from ctrlalg.analysis.verdict.pole_margins import PoleMargins
from ctrlalg.runtime.caching import cached_property


@dataclass(frozen=True, eq=False)
class ConstantFindings(Findings):
    """The poles are `located` from the start. There is no exact matrix for a witness to work on."""

    located: tuple[Eigenvalue, ...]

    @staticmethod
    def of(system: PoleProblem, region: Region) -> ConstantFindings:
        inequalities = inequalities_of(region)
        located = tuple(locate_poles(system, inequalities))
        return ConstantFindings(system, region, tally(located), ((),) * len(inequalities), located)

    def _in_region(self, region: Region) -> Findings:
        return ConstantFindings.of(self.system, region)

    @property
    def settles_stability(self) -> bool:
        return False  # That would need the sign of a constant.

    @cached_property
    def eigenvalues(self) -> tuple[Eigenvalue, ...]:
        return self.located

    @cached_property
    def marginal(self) -> bool:
        if self.counts.outside or not self.counts.on_boundary:
            return False
        return are_semisimple(self.system, self.offenders)

    @cached_property
    def margins(self) -> PoleMargins | None:
        return self.pole_bounds.margins(None, self.system) if self.stable else None

    @cached_property
    def A(self) -> NoReturn:
        raise ControlArgument("a certificate holds rational numbers only; round the constants to get one")
