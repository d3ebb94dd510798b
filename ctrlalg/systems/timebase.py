"""The one rule for the timebase. docs/input-details.md states it for users."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

from control.exception import ControlArgument

# python-control's dt: 0 is continuous, a sample time or True is sampled, and None leaves it open.
Dt: TypeAlias = float | bool | None
Source: TypeAlias = Literal["stated", "variable", "SymPy", "regions", "assumed"]


class Timebase(NamedTuple):
    """A `dt`, and the `source` that says so.

    - ``"stated"``: a sample time, or a class such as SciPy's ``dlti``;
    - ``"variable"``: the s or z of a SymPy transfer function or of a polynomial;
    - ``"SymPy"``: SymPy's ``StateSpace``, which is continuous unless ``dt=`` or the regions say otherwise;
    - ``"regions"``: the regions lie within the stable region of just this timebase;
    - ``"assumed"``: nothing says anything.

    `library` is that of the system. It only chooses the advice in an error.
    """

    dt: Dt = None
    source: Source = "stated"
    library: str | None = None

    @property
    def is_inferred(self) -> bool:
        """Whether the data themselves say nothing."""
        return self.source in ("regions", "assumed")

    def __str__(self) -> str:
        if self.dt is None:
            return "no timebase"
        if self.dt is True:
            words = "discrete time"
        else:
            words = f"sample time {self.dt}" if self.dt else "continuous time"
        origins = {
            "variable": f" by the variable {'z' if self.dt else 's'}",
            "SymPy": " as in SymPy's StateSpace",
            "regions": " by the regions",
            "assumed": " assumed",
        }
        return words + origins.get(self.source, "")


OPEN = Timebase()
ASSUMED = Timebase(0, "assumed")
# A SymPy connection of a transfer function in z and a StateSpace, which may or may not be sampled.
IN_Z_WITH_STATES = Timebase(True, "SymPy", "sympy")


def read_dt(dt: object) -> Timebase:
    """The argument ``dt=``."""
    if dt is None or dt is True:
        return Timebase(dt)
    if not isinstance(dt, numbers.Real) or not 0 <= float(dt) < math.inf:
        raise ControlArgument(f"dt must be 0, a sample time or True, not {dt!r}")
    return Timebase(float(dt))


def of_variable(name: str | None, library: str | None = None) -> Timebase:
    """The variable s means continuous time, and z discrete time. Another says nothing."""
    planes: dict[str, Dt] = {"s": 0, "z": True}
    dt = planes.get(str(name).lower())
    return OPEN if dt is None else Timebase(dt, "variable", library)


def settled(parts: Mapping[str, Timebase], dt: Timebase = OPEN, fallback: Timebase = ASSUMED) -> Timebase:
    """The timebase of a loop, from those of its named `parts` and of the argument `dt`.

    All that say something must agree. As in python-control, True agrees with every sample time. The
    `fallback` is that of the regions, and serves if nothing else says anything.
    """
    parts = _with_state_spaces_apart(parts)
    said = {"dt": dt, **parts}
    if dt.dt is None and not fallback.dt:  # Neither dt= nor the regions make SymPy's StateSpace sampled.
        for name, timebase in parts.items():
            if timebase.source == "SymPy":
                said[name] = timebase._replace(dt=0)
    known = {name: timebase for name, timebase in said.items() if timebase.dt is not None}
    if not known:
        return fallback
    with_numbers = [timebase for timebase in known.values() if timebase.dt is not True]
    is_mixed = len({bool(timebase.dt) for timebase in known.values()}) > 1
    if is_mixed or len({timebase.dt for timebase in with_numbers}) > 1:
        found = "; ".join(f"{name}: {timebase}" for name, timebase in known.items())
        raise ControlArgument(f"the timebases differ ({found}); {_advice(known)}")
    candidates = with_numbers or list(known.values())
    stated = [timebase for timebase in candidates if timebase.source == "stated"]
    return (stated or candidates)[0]


def _with_state_spaces_apart(parts: Mapping[str, Timebase]) -> dict[str, Timebase]:
    """A connection that is `IN_Z_WITH_STATES` counts as two sources, as a plant and a controller would."""
    sources = dict(parts)
    for name, timebase in parts.items():
        if timebase == IN_Z_WITH_STATES:
            sources[name] = of_variable("z", "sympy")
            sources[f"the StateSpace in {name}"] = timebase._replace(dt=None)
    return sources


def _advice(known: Mapping[str, Timebase]) -> str:
    """What to do about timebases that differ, in the terms of the library that each came from."""
    if "dt" in known and len({bool(timebase.dt) for name, timebase in known.items() if name != "dt"}) == 1:
        return "dt= cannot change the timebase of a system, so leave it out, or give the system that one"
    continuous = [(name, timebase) for name, timebase in known.items() if name != "dt" and not timebase.dt]
    if not continuous:
        return "give both the same sample time"
    name, timebase = continuous[0]
    sample_times = [other.dt for other in known.values() if other.dt and other.dt is not True]
    rate = sample_times[0] if sample_times else "dt"
    if timebase.source == "SymPy":
        said = sample_times[0] if sample_times else True
        return (
            f"if the matrices of {name} are sampled already, say so with dt={said}; otherwise sample them, "
            "or give the other part in continuous time"
        )
    if timebase.library == "sympy":
        return (
            f"write {name} as a TransferFunction in z, whose coefficients sympy.physics.control.bilinear"
            f"(G, {rate}) gives by Tustin's method; or give the other part in continuous time"
        )
    if timebase.library == "scipy":
        return f"sample {name} with its to_discrete({rate})"
    if timebase.library == "control":
        return f"sample {name} with control.c2d(sys, {rate}), and give a static gain dt=None"
    return f"give {name} sampled as well"
