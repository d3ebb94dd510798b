"""Systems that are read to be put in a loop, where every state counts."""

from __future__ import annotations

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.polynomials import primary_part
from ctrlalg.reading.polynomials import companion
from ctrlalg.reading.state_space import Realization, read_state_space
from ctrlalg.reading.systems.libraries import read_model
from ctrlalg.reading.systems.models import StateModel, block_diagonal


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
