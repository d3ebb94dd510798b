"""Lower bounds from one frequency: the part of the error that no control can cancel there.

**Theorem** (the easy half of Parrott's). Let s be imaginary, and let the row ``[p q]`` annihilate ::

    [A - s I   B2 ]
    [C1        D12]

In a stable loop, the response to ``w exp(s t)`` has ``(A - s I) x + B1 w + B2 u = 0``. So whatever the
controller, ``q z = (p B1 + q D11) w``. Let the rows of ``[P Q]`` be such rows, and let ``Q Q'`` be
invertible. Then the loop's norm is at least that of ``(Q Q')^-1/2 (P B1 + Q D11)``. At infinite frequency
x = 0, and the same holds for P = 0 and ``Q D12 = 0``.
"""

from __future__ import annotations

import numpy as np
from flint import acb, acb_mat, arb

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import adjoint, double_below, end_points
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.numerics.enclosures.in_arb import to_array, to_flint
from ctrlalg.runtime.precision import precision
from ctrlalg.synthesis.plants import Plant

_PRECISIONS = (128, 512, 2048)


def bound_at_infinity(plant: Plant) -> float:
    """A lower bound of the norm of every loop."""
    Q = plant.D12.T.nullspace().T
    W = Q @ plant.D11
    if W.is_zero:
        return 0.0
    with precision(_PRECISIONS[0]):
        return _root_of_largest_eigenvalue((W.T @ (Q @ Q.T).solve(W)).balls(_PRECISIONS[0]))


def bound_at(plant: Plant, point: Algebraic | complex, directions: int = 0) -> float:
    """A lower bound of the norm of every stable loop, from an imaginary `point`; 0 if none is proved.

    The kernel of the theorem's matrix must be known to have at least `directions` dimensions there.
    """
    n = plant.order
    system = Matrix.block([[plant.A, plant.B2], [plant.C1, plant.D12]])
    disturbance = Matrix.block([[plant.B1], [plant.D11]])
    rows, columns = system.shape
    rank = columns - directions
    if rank == rows:
        return 0.0
    for bits in _PRECISIONS:
        with precision(bits):
            pencil = system.balls(bits)
            s = acb(point) if isinstance(point, complex) else point.ball(bits)
            for i in range(n):
                pencil[i, i] -= s
            try:
                annihilator = _left_kernel(pencil, rank)
                Q = acb_mat([row[n:] for row in annihilator.tolist()])
                W = annihilator * disturbance.balls(bits)
                square = adjoint(W) * (Q * adjoint(Q)).solve(W)
            except ZeroDivisionError:
                continue
            if square.trace().real.rel_accuracy_bits() > 60 or bits == _PRECISIONS[-1]:
                return _root_of_largest_eigenvalue(square)
    return 0.0


def _left_kernel(M: acb_mat, rank: int) -> acb_mat:
    """Enclose rows N with ``N M = 0``, for a member M whose rank is at most `rank`.

    Border M to a square ``[M U; V 0]``, where V has as many rows as M has columns beyond `rank`. If that is
    invertible, V is invertible on the kernel of M. The last rows ``[N T]`` of the inverse have
    ``N M + T V = 0``. On that kernel this shows T = 0. Raises `ZeroDivisionError` if nothing is proved.
    """
    rows, columns = M.nrows(), M.ncols()
    size = rows + columns - rank
    border = np.random.default_rng(0).uniform(-1, 1, (size, size))
    border[rows:, columns:] = 0
    bordered = acb_mat(to_flint(border))
    for i, row in enumerate(M.tolist()):
        for j, entry in enumerate(row):
            bordered[i, j] = entry
    last = acb_mat(to_flint(np.eye(size)[:, columns:]))
    solved = bordered.transpose().solve(last)
    return acb_mat(solved.tolist()[:rows]).transpose()


def _root_of_largest_eigenvalue(H: acb_mat) -> float:
    """Bound it from below for every semidefinite member, by a Rayleigh quotient."""
    middle = to_array(H)
    if not np.isfinite(middle).all():
        return 0.0
    v = acb_mat(to_flint(np.linalg.eigh(middle)[1][:, -1:]))
    quotient: arb = (adjoint(v) * H * v)[0, 0].real / (adjoint(v) * v)[0, 0].real
    return double_below(end_points(quotient.sqrt())[0]) if quotient > 0 else 0.0
