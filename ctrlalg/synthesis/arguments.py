"""From the user's systems to an exact generalized plant."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from control.exception import ControlArgument, ControlDimension

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.errors import ControllerWarning
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.scalars import check_floats
from ctrlalg.runtime.limits import SYNTHESIS_ORDER
from ctrlalg.runtime.warn import warn
from ctrlalg.synthesis.plants import Problem, static
from ctrlalg.systems.arguments import crossed_names
from ctrlalg.systems.connections import series
from ctrlalg.systems.libraries import check_linear_system, is_system, own_names, read_model, read_state_space
from ctrlalg.systems.models import Names, TransferModel, block_diagonal
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.timebase import OPEN, Dt, Timebase, settled
from ctrlalg.systems.transfer_matrices import realize_in_loop


class Signals(NamedTuple):
    """The labels of w, u, z and y; None where the user gave none."""

    disturbances: tuple[str, ...] | None = None
    controls: tuple[str, ...] | None = None
    errors: tuple[str, ...] | None = None
    measurements: tuple[str, ...] | None = None


class _Part(NamedTuple):
    system: Realization
    timebase: Timebase
    names: Names


def read_problem(P: object, nmeas: object, ncon: object, floats: str) -> tuple[Problem, Signals]:
    """Read the arguments of ``hinfsyn`` and ``h2syn``."""
    system, timebase, names = _read_system(P, "P", floats)
    outputs, inputs = system.D.shape
    measurements = _read_count(nmeas, "nmeas", outputs, "outputs", "an error z")
    controls = _read_count(ncon, "ncon", inputs, "inputs", "a disturbance w")
    system = replace(system, dt=_dt_of({"P": timebase}))
    signals = Signals()
    if labels := names.get("inputs"):
        signals = signals._replace(disturbances=labels[:-controls], controls=labels[-controls:])
    if labels := names.get("outputs"):
        signals = signals._replace(errors=labels[:-measurements], measurements=labels[-measurements:])
    return Problem.of(system, measurements, controls, names.get("states")), signals


def read_mixed_sensitivity(g: object, weights: Mapping[str, Any], floats: str) -> tuple[Problem, Signals]:
    """Read the arguments of ``mixsyn``, and connect them without rounding.

    With ``e = w - g u``, the errors are ``w1 e``, ``w2 u`` and ``w3 g u``, and the measurement is e.
    """
    if all(weight is None for weight in weights.values()):
        raise ValueError("at least one of the weights w1, w2 and w3 must not be None")
    plant = _read_system(g, "g", floats)
    outputs, inputs = plant.system.D.shape
    SYNTHESIS_ORDER.check(plant.system.order)
    A, B, C, D = plant.system.matrices()
    unit = Matrix.identity(QQ, outputs)

    def zeros(rows: int, columns: int) -> Matrix:
        return Matrix.zeros(QQ, rows, columns)

    # The rows of [C D], in the columns x, w and u, of the signal that each weight takes.
    error = [-C, unit, -D]
    control = [zeros(inputs, plant.system.order), zeros(inputs, outputs), Matrix.identity(QQ, inputs)]
    taps = {"w1": error, "w2": control, "w3": [C, zeros(outputs, outputs), D]}

    rows, filters, timebases = [], [], {"g": plant.timebase}
    states = [f"g.x[{k}]" for k in range(plant.system.order)]
    for name, weight in weights.items():
        if weight is None:
            continue
        labels = plant.names.get("inputs" if name == "w2" else "outputs", ())
        copies, timebases[name] = _read_weight(weight, name, taps[name][0].shape[0], labels, floats)
        rows.append(taps[name])
        filters += copies
        states += [f"{name}.x[{k}]" for k in range(sum(copy.order for copy in copies))]
    SYNTHESIS_ORDER.check(len(states))
    rows.append(error)
    filters.append(static(unit))

    tapped = Realization.of_matrices(
        A,
        Matrix.block([[zeros(plant.system.order, outputs), B]]),
        Matrix.block([row[:1] for row in rows]),
        Matrix.block([row[1:] for row in rows]),
        _dt_of(timebases),
    )
    A, B, C, D = map(block_diagonal, zip(*(part.matrices() for part in filters)))
    weighting = Realization.of_matrices(A, B, C, D)
    problem = Problem.of(series(tapped, weighting), outputs, inputs, tuple(states))
    return problem, Signals(controls=plant.names.get("inputs"))


def _dt_of(timebases: Mapping[str, Timebase]) -> Dt:
    """A timebase that all parts leave open counts as continuous, and stays open."""
    return settled(timebases, fallback=OPEN).dt


def _read_system(system: object, name: str, floats: str) -> _Part:
    check_floats(floats)
    check_linear_system(system)
    model = read_model(system, floats)
    if model.delay:
        raise ControlArgument(f"{name} has a dead time; design with control.pade of it, and then certify")
    if not model.is_proper:
        raise ValueError(f"{name} is not proper; multiply it by fast poles, 1 / (s / a + 1), until it is")
    realization = read_state_space(model, floats)  # This also refuses parameters and complex numbers.
    if isinstance(model, TransferModel):
        realization = realize_in_loop(model)
    return _Part(realization, model.timebase, own_names(model.names))


def _read_weight(
    weight: Any, name: str, size: int, labels: tuple[str, ...], floats: str
) -> tuple[list[Realization], Timebase]:
    """Return the diagonal blocks of a weight on a signal of this size, whose entries may have `labels`.

    A scalar weight acts on each entry.
    """
    if is_system(weight):
        system, timebase, names = _read_system(weight, name, floats)
    else:
        system, timebase, names = Realization.static(read_matrix(weight, name, floats)), OPEN, {}
        if system.D.shape == (1, size) and size > 1 and np.ndim(weight) == 1:
            raise ControlDimension(
                f"{name} is a vector; write np.diag({name}) to weight each signal, "
                f"or [{name}] to weight their sum"
            )
        if system.D.is_complex or system.D.is_symbolic:
            raise ControlArgument(
                f"{name} must hold real numbers, without parameters or constants such as pi; "
                "a weight that depends on s must be a TransferFunction"
            )
    if system.D.shape == (1, 1):
        return [system] * size, timebase
    if system.D.shape[1] != size:
        raise ControlDimension(f"{name} must be scalar or have {size} inputs, not {system.D.shape[1]}")
    for caution in crossed_names(labels, names.get("inputs", ())):
        warn(ControllerWarning(f"{name}: {caution}"))
    return [system], timebase


def _read_count(count: object, name: str, available: int, kind: str, other: str) -> int:
    if isinstance(count, bool) or not isinstance(count, numbers.Integral):
        raise ControlArgument(f"{name} must be an integer, not {count!r}")
    if not 0 < int(count) < available:
        raise ControlDimension(
            f"{name} is {count}, but it must be at least 1 and less than the number of {kind} of P, which is "
            f"{available}: it counts the last {kind}, and at least one before them must be {other}"
        )
    return int(count)
