"""What regions say of the timebase, and which regions do not suit a timebase."""

from __future__ import annotations

from collections.abc import Sequence

from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.systems.timebase import ASSUMED, Timebase


def timebase_of(regions: Sequence[Region]) -> Timebase:
    """The timebase whose stability the regions imply. It has no dt if they imply both, or neither."""
    if not regions:
        return ASSUMED
    parts = [part for region in regions for part in inequalities_of(region)]
    continuous = any(_suggests(part, discrete=False) for part in parts)
    sampled = any(_suggests(part, discrete=True) for part in parts)
    if continuous == sampled:
        return Timebase(None, "regions")
    return Timebase(True if sampled else 0, "regions")


def _suggests(part: Inequality, discrete: bool) -> bool:
    """Whether this part of a region lies within the stable region of that timebase."""
    if not part.field.symbols:
        return part.implies_stability(discrete)
    # With a constant, only a disk about 0 such as |z| < exp(-1/10) is taken as a sign of the timebase.
    if not (discrete and part.kind == "disk"):
        return False
    center, radius = part.data
    return center.is_zero and bool(radius.field.to_sympy(radius[0, 0]) <= 1)


def plane_mismatch(region: Region, timebase: Timebase) -> str | None:
    """What to tell a user whose region is one of the other timebase."""
    if timebase.dt is None:
        return None
    parts = [part for part in inequalities_of(region) if not part.field.symbols]
    if timebase.dt:
        if any(part.implies_stability(False) and not part.implies_stability(True) for part in parts):
            return (
                f"{region} is a region of the s-plane, but the system is sampled, and its poles z are tested "
                "as they are; use discrete_damping for their damping, and a disk for their decay"
            )
    elif any(part.is_spiral for part in parts):
        return f"{region} is a region of the z-plane, but the system is continuous; use damping"
    elif timebase.source == "variable" and region == Region.disk():
        return "the system is written in s, so it is continuous; if it is sampled, write it in z"
    return None
