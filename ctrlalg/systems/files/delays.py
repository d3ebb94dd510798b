"""The dead time of a plant or a controller, from the variables that give it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.systems.dead_time import sample_time
from ctrlalg.systems.files.values import as_matrix
from ctrlalg.systems.files.variables import Variable, ask_which, without_indices
from ctrlalg.systems.timebase import Dt

_KINDS = ("inputdelay", "outputdelay", "iodelay", "internaldelay")


class DeadTime(NamedTuple):
    """The sum of the delays, which are alike in all channels, so that they commute with the system.

    `after_the_states` names one that is not at the inputs. State feedback may bypass it.
    """

    time: fmpq = fmpq(0)
    samples: fmpq = fmpq(0)
    after_the_states: str | None = None

    def in_units_of(self, dt: Dt) -> fmpq:
        """In units of time, or in samples if `dt` is True. In continuous time, MATLAB's samples are time."""
        return self.time + self.samples * (sample_time(dt) or 1)


def refuse_internal_delays(delays: Sequence[Variable], floats: str) -> None:
    """These move the poles even without feedback."""
    for variable in delays:
        if _kind(variable) == "internaldelay" and any(_entries(variable, floats)):
            raise ControlArgument(
                f"{variable.path} is a delay inside the system, which cannot be certified; give it states of "
                "its own with pade or absorbDelay"
            )


def read_dead_time(delays: Sequence[Variable], is_sampled: bool, floats: str) -> DeadTime:
    """MATLAB's properties count in samples if the system is sampled. A plain `delay` is a time."""
    found: dict[str, tuple[Variable, fmpq]] = {}
    for variable in delays:
        delay, kind = _common_delay(variable, floats), _kind(variable)
        if not delay:
            continue
        for other, (rival, value) in found.items():
            is_the_same = other == kind and value == delay
            if not is_the_same and (other == kind or "delay" in (kind, other)):
                ask_which("delay", rival.path, variable.path)
        if kind == "delay" and is_sampled and not variable.is_chosen:
            raise ControlArgument(
                f"the delay {variable.path!r} may be a time or a number of samples; call it InputDelay if it "
                f"counts samples, add --map delay={without_indices(variable.path)} if it is a time, "
                "or --map delay= if it is not in the loop"
            )
        found[kind] = variable, delay
    if "delay" in found:
        return DeadTime(time=found["delay"][1])
    late = [variable.path for kind, (variable, _) in found.items() if kind != "inputdelay"]
    total = sum((delay for _, delay in found.values()), fmpq(0))
    return DeadTime(samples=total, after_the_states=late[0] if late else None)


def _kind(variable: Variable) -> str:
    name = variable.name.lower().replace("_", "").replace(" ", "")
    return name if name in _KINDS else "delay"


def _entries(variable: Variable, floats: str) -> list[fmpq]:
    M = read_matrix(
        as_matrix(variable.value, variable.path, floats), variable.path, floats
    ).exact.simplified()
    if M.field is not QQ or any(delay < 0 for delay in M.entries()):
        raise ControlArgument(f"{variable.path} must be a delay that is not negative; or add --map delay=")
    return list(M.entries())


def _common_delay(variable: Variable, floats: str) -> fmpq:
    delays = _entries(variable, floats)
    if any(delay != delays[0] for delay in delays):
        raise ControlArgument(
            f"{variable.path} differs from channel to channel, but a loop can have only one delay; give the "
            "differences states of their own with pade or absorbDelay"
        )
    return delays[0]
