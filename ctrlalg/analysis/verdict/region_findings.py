"""What the findings at one point and those on a box have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.analysis.regions.region import Region, inequalities_of, read_region
from ctrlalg.analysis.regions.timebase import timebase_of

SECTOR_WARNING = "The damping sector is a continuous-time region, but was applied to the z-plane as it is."


@dataclass(frozen=True, eq=False)
class RegionFindings(ABC):
    """Whether the poles of a loop are in a region: at its one point, or at every point of its box."""

    system: PoleProblem
    region: Region

    @property
    @abstractmethod
    def stable(self) -> bool:
        """Whether all poles are inside the region."""

    @property
    def inequalities(self) -> tuple[Inequality, ...]:
        return inequalities_of(self.region)

    @property
    def discrete(self) -> bool:
        """Whether the poles are those of a sampled system. Without a timebase, the region tells."""
        timebase = timebase_of([self.region]) if self.system.dt is None else self.system.timebase
        return bool(timebase.dt)

    @property
    def plain_region(self) -> Region:
        """The region of plain stability."""
        return read_region(None, self.discrete)

    @property
    def settles_stability(self) -> bool:
        """Whether the verifier can tell from this claim alone if the loop is stable in its timebase."""
        if self.stable:
            return any(inequality.implies_stability(self.discrete) for inequality in self.inequalities)
        return self.region == self.plain_region

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about the scope of the verdict."""
        if self.system.discrete and any(inequality.is_sector for inequality in self.inequalities):
            return (*self.system.notes, SECTOR_WARNING)
        return self.system.notes
