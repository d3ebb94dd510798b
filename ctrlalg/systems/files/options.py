"""What the user says about a model file, and the two ways of saying it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ctrlalg.systems.state_feedback import GainSolver
from ctrlalg.systems.timebase import Dt

_PAIR = r"\w+=[^\s,;]*"
_FLAG = re.compile(
    rf"--map (?P<map>{_PAIR}(,{_PAIR})*)|--dt (?P<dt>[0-9]+)|--decimal (?P<decimal>point|comma)"
    r"|--(?P<keyword>map|dt|decimal|encoding|controller|open-loop)\b"
)


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_model`.

    Attributes
    ----------
    decimal : "." or ",".
    mapping : the variable for a role, or "" for none.
    in_z_plane : the user asks for a disk, so a title that speaks of sampling tells nothing new.
    whole_system : the file holds one half of a loop, so its inputs and outputs matter too.
    solve : designs the gain where a script calls ``lqr``.
    """

    floats: str = "auto"
    decimal: str | None = None
    encoding: str | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    dt: Dt = None
    open_loop: bool = False
    in_z_plane: bool = False
    whole_system: bool = False
    solve: GainSolver | None = None


def in_keywords(advice: str) -> str:
    """The readers advise in the flags of the command. This is the same advice for a call from Python."""
    return _FLAG.sub(_as_keyword, advice)


def _as_keyword(flag: re.Match[str]) -> str:
    if flag["map"]:
        return f"map={dict(pair.split('=', 1) for pair in flag['map'].split(','))}"
    if flag["dt"]:
        return f"dt={flag['dt']}"
    if flag["decimal"]:
        return f"decimal={flag['decimal']!r}"
    return "open_loop=True" if flag["keyword"] == "open-loop" else f"{flag['keyword']}="
