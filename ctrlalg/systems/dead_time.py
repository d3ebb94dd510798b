"""The dead time of a loop: the argument ``delay=``, and the delays of its plant and its controller."""

from __future__ import annotations

from collections.abc import Iterable

from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.numbers.number_text import rational_text
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.scalars import shortest_decimal
from ctrlalg.systems.models import Model
from ctrlalg.systems.timebase import Dt

# A float such as 3 * 0.1 misses its whole number of samples by a few roundings of this relative size.
_ROUNDING = fmpq(1, 2**50)


def read_delay(delay: object, floats: str) -> fmpq:
    """Read the argument ``delay=`` exactly. None is no delay."""
    if delay is None:
        return fmpq(0)
    if not isinstance(delay, bool):
        M = read_matrix(delay, "delay", floats).exact.simplified()
        if M.shape == (1, 1) and M.field is QQ and M[0, 0] >= 0:
            return M[0, 0]
    raise ControlArgument(
        f"delay must be one rational number that is not negative, not {delay!r}; it acts on all inputs alike"
    )


def total_delay(stated: fmpq, models: Iterable[Model], dt: Dt) -> fmpq:
    """Add up the dead times around a loop with the timebase `dt`, in its units of time."""
    total = _in_whole_samples(stated, dt)
    for model in models:
        # A model with dt=True counts in samples, also where another part states the sample time.
        unit = sample_time(dt) if model.dt is True else 1
        total += _in_whole_samples(model.delay * unit, dt)
    return total


def sample_time(dt: Dt) -> fmpq | None:
    """Return the exact sample time: None in continuous time, and 1 where it is not stated."""
    return shortest_decimal(float(dt)) if dt else None


def _in_whole_samples(delay: fmpq, dt: Dt) -> fmpq:
    """Return the delay, which in discrete time must be a multiple of the sample time."""
    step = sample_time(dt)
    if step is None:
        return delay
    samples = delay / step
    whole = (samples + fmpq(1, 2)).floor()
    if abs(samples - whole) > samples * _ROUNDING:
        below, above = (rational_text(step * k) for k in (samples.floor(), samples.ceil()))
        raise ControlArgument(
            f"the delay {rational_text(delay)} is {float(samples):.15g} samples, but a sampled loop needs a "
            f"whole number; use {below} or {above}, or put the fraction into the plant when you sample it"
        )
    return whole * step
