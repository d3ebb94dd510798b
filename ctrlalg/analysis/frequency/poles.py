"""Where the poles of a system lie, as far as its norms care."""

from __future__ import annotations

import cmath

from ctrlalg.analysis.poles.eigenvalue import PLACES
from ctrlalg.analysis.poles.location import Counts, count, locate
from ctrlalg.analysis.regions.region import inequalities_of, read_region
from ctrlalg.equations.certified.compiled import is_stable_by_kernel
from ctrlalg.systems.realization import Realization


class NotStable(Exception):
    """The system is proved to have the poles that `counts` says, and some are not stable."""

    def __init__(self, counts: Counts) -> None:
        super().__init__(counts)
        self.counts = counts


def count_poles(system: Realization) -> Counts:
    """Count the stable, the marginal and the unstable eigenvalues of A."""
    if is_stable_by_kernel(system.discrete, system.A):
        return Counts(inside=system.order, on_boundary=0, outside=0)
    return count(system.A, inequalities_of(read_region(None, system.discrete)))


def marginal_frequency(system: Realization) -> float:
    """Return the lowest frequency at which A has an eigenvalue on the boundary; there must be one."""
    poles = locate(system.A, inequalities_of(read_region(None, system.discrete)))
    marginal = [complex(pole) for pole in poles if pole.place == PLACES[0]]
    return min(abs(cmath.phase(z) / system.dt if system.dt else z.imag) for z in marginal)


def require_stable(system: Realization) -> None:
    counts = count_poles(system)
    if counts.inside < system.order:
        raise NotStable(counts)
