"""Systems that are read to be put in a loop, where every state counts."""

from __future__ import annotations

from collections.abc import Mapping

from control.exception import ControlArgument, ControlDimension

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.polynomials import primary_part
from ctrlalg.reading.polynomials import companion
from ctrlalg.reading.state_space import Realization, read_state_space
from ctrlalg.reading.systems.libraries import read_model
from ctrlalg.reading.systems.models import StateModel, Timebase, TransferModel, block_diagonal


def read_loop(system: object, floats: str = "auto") -> Realization:
    """Read as `read_state_space` does, but give a transfer matrix no copies of its poles.

    No feedback could move such a copy. So the realization is minimal, but for a hidden state for each root
    of a denominator that is no pole of the matrix.
    """
    realization = read_state_space(system, floats)
    if realization is system or realization.D.shape[1] == 1 or not realization.order:
        return realization
    model = read_model(system, floats)
    if isinstance(model, StateModel):
        return realization
    A, B, C, D = realization.minimal().matrices()
    poles = A.charpoly()
    if model.modes is None:
        written = realization.matrices()[0].charpoly()
        hidden = written // primary_part(written, poles)
    else:
        hidden = model.modes.monic() // model.modes.gcd(poles)
    if hidden.degree > 0:
        outputs, inputs = D.shape
        A = block_diagonal([A, companion(hidden)])
        B = Matrix.block([[B], [Matrix.zeros(QQ, hidden.degree, inputs)]])
        C = Matrix.block([[C, Matrix.zeros(QQ, outputs, hidden.degree)]])
    return Realization.of_matrices(A, B, C, D, realization.dt)


def check_loop_shapes(plant: StateModel | TransferModel, controller: StateModel | TransferModel) -> None:
    outputs, inputs = plant.shape
    if controller.shape != (inputs, outputs):
        raise ControlDimension(
            f"the plant has {inputs} inputs and {outputs} outputs, so the controller must have {outputs} "
            f"inputs and {inputs} outputs, not {controller.shape[1]} and {controller.shape[0]}"
        )


def common_timebase(timebases: Mapping[str, Timebase]) -> Timebase:
    """As in python-control, None fits every timebase, and True every sample time."""
    known = {name: dt for name, dt in timebases.items() if dt is not None}
    stated = {dt for dt in known.values() if dt is not True}
    if len(stated) > 1 or len(set(map(bool, known.values()))) > 1:
        found = "; ".join(f"{name}: {_timebase_words(dt)}" for name, dt in known.items())
        raise ControlArgument(
            f"the timebases differ ({found}); sample the plant at the controller's rate with control.c2d, "
            "and give a static gain dt=None"
        )
    return next(iter(stated or known.values()), None)


def _timebase_words(dt: float | bool) -> str:
    if dt is True:
        return "sampled"
    return f"sample time {dt}" if dt else "continuous"
