"""An exact change of states, for a cell whose P is too ill-conditioned for doubles.

The companion matrix of a plant that is sampled fast is such a case. Nothing here is trusted: the P that
comes back is tested in the user's states.
"""

from __future__ import annotations

import numpy as np
from flint import fmpq, fmpz_mat

from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.analysis.parameters.boxes.family import MatrixFamily, exact_matrix
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.analysis.witnesses.lyapunov_matrix import find_lyapunov_matrix, working_bits
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.theorems.cholesky import factor_in_balls
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.precision import precision

_MOST_BITS = 512
_SPARE_BITS = 12


def lyapunov_basis(on_cell: MatrixFamily, part: Inequality) -> np.ndarray | None:
    """An integer T for which T'T is nearly a multiple of the real part of a P for the cell's center."""
    parameters = tuple(range(on_cell.denominator.ndim))
    center = exact_matrix(on_cell.numerator.sum(axis=parameters)) / on_cell.denominator.sum()
    n = on_cell.order
    if count(Exact(center), [part]).inside < n:
        return None
    try:
        P, _ = find_lyapunov_matrix(center, [part], most_bits=_MOST_BITS)
    except UndecidedError:
        return None
    bits = working_bits(P)
    with precision(bits):
        R, pivots = factor_in_balls(P.balls(bits).real.tolist(), list(range(n)))
        if pivots < n:
            return None
        scale = dyadic(max(x.abs_upper() for x in R.inv().entries())) * fmpq(2) ** _SPARE_BITS * n
        entries = [int((dyadic(x.mid()) * scale).floor()) for x in R.entries()]
    return np.array(entries, dtype=object).reshape(n, n)


def in_basis(on_cell: MatrixFamily, T: np.ndarray) -> MatrixFamily:
    """The family ``T A T^-1``."""
    numerator, denominator = fmpz_mat(T.tolist()).inv().numer_denom()
    inverse = np.array([int(x) for x in numerator.entries()], dtype=object).reshape(T.shape)
    return MatrixFamily(T @ on_cell.numerator @ inverse, on_cell.denominator * int(denominator))


def from_basis(P: np.ndarray, T: np.ndarray) -> np.ndarray:
    return T.T @ P @ T
