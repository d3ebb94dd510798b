"""The user's own Q or C for Lyapunov's test of stability."""

from __future__ import annotations

import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.poles.float_proofs import enclose
from ctrlalg.reading.checks import check_shape, hermitian
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.operands import Floats
from ctrlalg.reading.types import MatrixLike, Reading

_REFACTORED = "Q is semidefinite only up to rounding, so the test used an exact C'C next to it."


def read_weight(value: MatrixLike, name: str, n: int, floats: Reading) -> tuple[Matrix, tuple[str, ...]]:
    """Read the weight Q of ``A'P + PA = -Q``, given as Q or as C with Q = C'C; `name` says which.

    Returns an exactly semidefinite n by n matrix, and notes for the user. A Q that was computed in floats
    may be slightly indefinite. It is replaced by a semidefinite one nearby, and a note says so.
    """
    given = read_matrix(value, name, floats)
    if given.is_symbolic:
        raise ControlArgument(f"{name} must be numeric")
    if name == "C":
        given = oriented(given, columns=n)
        check_shape(given, "C", given.shape[0], n)
        return given.exact.H @ given.exact, ()
    weight = hermitian(given, "Q", n).exact
    if not inertia(weight).negative:
        return weight, ()
    factor = _rounded_factor(weight, given.epsilon)
    if factor is None:
        raise ControlArgument("Q must be positive semidefinite; to use C'C, pass C= instead")
    return factor.H @ factor, (_REFACTORED,)


def _rounded_factor(Q: Matrix, epsilon: float) -> Matrix | None:
    """A C with C'C = Q up to the rounding `epsilon` of Q's floats. None if there is none, or Q was exact.

    The tolerance only chooses the weight. The test proves its verdict for whichever C comes out.
    """
    if not epsilon or (enclosed := enclose(Q)) is None:
        return None
    # Scale Q to a unit diagonal, so that the units of the states do not matter.
    scale = np.sqrt(np.abs(enclosed.mid.diagonal()))
    divisor = np.where(scale > 0, scale, 1)
    if (np.abs(enclosed.mid) > 2 * divisor * divisor[:, None]).any():  # Far from semidefinite.
        return None
    values, vectors = np.linalg.eigh(enclosed.mid / divisor / divisor[:, None])
    noise = 8 * len(values) * epsilon
    if not values[0] >= -noise:
        return None
    kept = values >= min(noise, values[-1])
    roots = np.sqrt(np.abs(values[kept, None]))
    factor = roots * vectors[:, kept].conj().T * scale
    return Floats(factor, "binary").exact
