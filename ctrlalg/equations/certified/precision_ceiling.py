"""How much precision is worth trying, once doubles have failed, before turning to exact arithmetic.

No precision solves an equation that has no solution, and only exact arithmetic can say why.
These guesses set the order of the attempts. They never decide an answer.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.images import Reduction
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.extensions import common_field, conjugation_closure
from ctrlalg.equations.certified.riccati import BalancedRiccati, RiccatiData
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Array, binary_exponent
from ctrlalg.reading.linear_equation import LinearEquation

# Past this, the exact solvers are usually quicker at the sizes where either is bearable.
_HIGHEST = 1024
_SHIFT = 1000003


def linear_ceiling(equation: LinearEquation) -> int:
    """Return the most bits that are worth trying on a linear equation.

    That is 0 if its operator is singular modulo a large prime, since it is then almost surely singular.
    """
    A = equation.A.exact
    B = A if equation.B is None else equation.B.exact
    E = None if equation.E is None else equation.E.exact
    field = conjugation_closure(common_field(M.field for M in (A, B, E or A)))
    image = Reduction(field)

    def polynomial(A: Matrix, E: Matrix | None, sign: int) -> Poly:
        """The characteristic polynomial of one side. The sides share a root if the operator is singular."""
        A = image.matrix(A)
        E = None if E is None else image.matrix(E)
        if equation.discrete:
            # A Cayley transform, with reciprocal shifts on the two sides.
            A = A * A.field(_SHIFT) ** sign
            E = E or Matrix.identity(A.field, A.shape[0])
            A, E = A - E, A + E
        if E is not None:
            A = E.solve(A)
        return (A * sign).charpoly()

    is_sylvester = equation.B is not None and not equation.discrete
    try:
        left = polynomial(A, E, 1)
        right = polynomial(B if is_sylvester else B.H, None if E is None else E.H, -1)
    except ZeroDivisionError:
        return 0
    return 0 if left.gcd(right).degree else _HIGHEST


def riccati_ceiling(problem: BalancedRiccati) -> int:
    """Return the most bits that are worth trying on a Riccati equation.

    This judges by the eigenvalues of the Hamiltonian or symplectic pencil, which come in mirrored pairs.
    One that is alone on the boundary leaves no hope. A close pair there may be a marginal solution
    or a lightly damped pole. A semidefinite cost with R > 0 nearly always has a solution, since the
    uncontrollable and the unweighted modes have been dealt with before.
    """
    data = problem.load(DigitEnclosure, 128)
    required = data.A, data.B, data.Q, data.R
    spread = max(abs(binary_exponent(M.norm())) for M in required)
    if _looks_semidefinite(data):
        return min(max(_HIGHEST, 32 * spread), 16 * _HIGHEST)
    if spread > 48:
        return _HIGHEST // 2  # The eigenvalues differ too much in size for doubles to judge.
    n, m = problem.equation.B.shape
    discrete = problem.equation.discrete
    A, B, Q, R = (M.floats() for M in required)
    S = np.zeros((n, m)) if data.S is None else data.S.floats()
    E = np.eye(n) if data.E is None else data.E.floats()
    try:
        values = _pencil_eigenvalues(A, B, Q, R, S, E, discrete)
    except (np.linalg.LinAlgError, ValueError):
        return _HIGHEST // 2
    if np.linalg.matrix_rank(np.vstack([B, R])) < m:
        return 128  # R + B'XB looks singular for every X.
    values = values[np.isfinite(values)]
    sizes = np.maximum(np.abs(values), 2.0**-20)
    depths = np.abs(np.abs(values) - 1) if discrete else np.abs(values.real)
    critical = np.flatnonzero(depths <= 2.0**-20 * sizes)
    if not len(critical):
        # With a singular R the pencil may be singular, and then these eigenvalues mean nothing.
        return _HIGHEST if np.linalg.matrix_rank(R) == m else 256
    for k in critical:
        is_near = np.abs(values - values[k]) <= 2.0**-10 * sizes[k]
        if is_near.sum() == 1:
            return 0
    return 256 if n <= 16 else 128


def _looks_semidefinite(data: RiccatiData) -> bool:
    """Whether ``[Q S; S' R]`` is positive semidefinite and R definite, up to rounding."""
    q, r = (binary_exponent(M.norm()) // 2 for M in (data.Q, data.R))
    S = np.zeros(data.B.shape) if data.S is None else data.S.scaled(-q - r).floats()
    cost = np.block([[data.Q.scaled(-2 * q).floats(), S], [S.conj().T, data.R.scaled(-2 * r).floats()]])
    roots = np.sqrt(np.maximum(np.abs(cost.diagonal()), 2.0**-100))
    cost = cost / roots / roots[:, None]
    if not np.isfinite(cost).all():
        return False
    R = cost[len(S) :, len(S) :]
    return bool(np.linalg.eigvalsh(cost)[0] >= -(2.0**-40) and np.linalg.eigvalsh(R)[0] >= 2.0**-50)


def _pencil_eigenvalues(A: Array, B: Array, Q: Array, R: Array, S: Array, E: Array, discrete: bool) -> Array:
    """Return the eigenvalues of the extended pencil, which needs no inverse of R."""
    zero, wide = np.zeros(A.shape), np.zeros(B.shape[::-1])
    AH, BH, EH, SH = (M.conj().T for M in (A, B, E, S))
    if discrete:
        M = np.block([[A, zero, B], [-Q, EH, -S], [SH, wide, R]])
        N = np.block([[E, zero, wide.T], [zero, AH, wide.T], [wide, -BH, 0 * R]])
    else:
        M = np.block([[A, zero, B], [-Q, -AH, -S], [SH, BH, R]])
        N = scipy.linalg.block_diag(E, EH, 0 * R)
    return np.asarray(scipy.linalg.eigvals(M, N))
