"""The one way in which a public function reads a loop and its regions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from control.exception import ControlArgument

from ctrlalg.analysis.regions.region import Region, read_region
from ctrlalg.analysis.regions.timebase import plane_mismatch, timebase_of
from ctrlalg.errors import RegionWarning
from ctrlalg.reading.polynomials import is_expression
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.warn import warn
from ctrlalg.systems.arguments import Given, read_loop
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.rounding import Rounding


def read_loop_and_regions(
    given: Given,
    regions: Sequence[Region | str | None],
    floats: str,
    rounding: Rounding = None,
    *,
    takes_delay: bool = False,
) -> tuple[Loop, list[Region]]:
    """Read a loop and the regions for its poles. They are read together, since each can settle the other.

    If the data state no timebase, the named regions tell it. A region that is None is the stable region of
    the timebase.

    A dead time is refused, unless the caller honours it and says so with `takes_delay`.
    """
    named = [None if region is None else read_region(region, None) for region in regions]
    fallback = timebase_of([region for region in named if region is not None])
    loop = read_loop(given, fallback, rounding, floats, optimal_gain)
    read = [read_region(region, loop.discrete) for region in named]
    if not takes_delay:
        loop.refuse_delay("this analysis")
    # With a dead time only plain stability is decided, and only in a known timebase.
    stable_region = read_region(None, loop.discrete)
    if loop.dt is None or any(region != stable_region for region in read):
        loop.refuse_delay("a test of the poles in a region")
    if loop.delay and not loop.can_be_opened:
        raise ControlArgument("the open loop is non-proper, and so unstable with every dead time")
    return loop, read


def optimal_gain(equation: RiccatiEquation) -> np.ndarray:
    """The gain of a regulator or estimator that the user described by its weights."""
    from ctrlalg.api.riccati import solve_riccati

    return np.asarray(solve_riccati(equation, "certified").gain)


def with_variable(given: Given, parameters: Sequence[str]) -> Given:
    """Name the variable of a plant that is a SymPy expression: s in ``s**2 + k*s + 1``, for the parameter k.

    It is the one symbol that is not among the `parameters`. If there is no such, `given` stays as it is.
    """
    if not is_expression(given.plant):
        return given
    others = [x for x in given.plant.free_symbols if str(x) not in parameters]
    return replace(given, variable=others[0]) if len(others) == 1 else given


def warn_of_planes(problems: Sequence[tuple[Loop, Sequence[Region]]]) -> None:
    """Warn of an s-plane region for a sampled loop, or the reverse. Each warning is given once."""
    messages = []
    for loop, regions in problems:
        messages += [plane_mismatch(region, loop.timebase) for region in regions]
    for message in dict.fromkeys(messages):
        if message is not None:
            warn(RegionWarning(message))
