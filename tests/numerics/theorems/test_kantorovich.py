"""The Riccati theorem, at approximations so poor that each of its terms matters."""

import numpy as np
import pytest
import scipy.linalg

from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.approximate.double_precision import Doubles
from ctrlalg.numerics.approximate.operators import Operator, Pencil, Solver
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.theorems.kantorovich import Centered, Linearization, enclose
from ctrlalg.numerics.theorems.lyapunov import find_lyapunov_function, invert


def radii(discrete, *arrays):
    A, B, Q, R, S, E, X, K = (ArbEnclosure.around(np.atleast_2d(M), 53) for M in arrays)
    center = Centered(discrete, B, E, None, None, A, Q, S.H, R).move_gain(K, 96, 96).move_solution(X, 96)
    numerics = Doubles(ArbEnclosure)
    witness = find_lyapunov_function(
        Solver.factor(numerics, Operator(Pencil(center.F.H, E.H), None, discrete, False))
    )
    near = Linearization(center.F, witness, center.H, invert(numerics, center.H)[1])
    return witness and witness.stable and enclose(center, center.W.norm(), near)


@pytest.mark.parametrize("discrete", [False, True])
def test_the_radii_hold_the_true_solution_and_gain(discrete):
    rng, proved, refused = np.random.default_rng(0), 0, 0
    solve = scipy.linalg.solve_discrete_are if discrete else scipy.linalg.solve_continuous_are
    for _ in range(150):
        n = int(rng.integers(1, 3))
        A, B, S, E, noise, gain_noise = rng.standard_normal((6, n, n))
        Q, R, S, E = np.eye(n), np.eye(n), 0.2 * S, np.eye(n) + 0.2 * E
        X = solve(A, B, Q, R, e=E, s=S, balanced=False)
        K = np.linalg.solve(R + B.T @ X @ B, B.T @ X @ A + S.T) if discrete else B.T @ X @ E + S.T
        noise, gain_noise = (
            (noise + noise.T) * 10 ** rng.uniform(-5, 0),
            gain_noise * 10 ** rng.uniform(-5, 0),
        )
        with proof_context():
            found = radii(discrete, A, B, Q, R, S, E, X + noise, K + gain_noise)
            if found:
                assert np.linalg.norm(noise, 2) <= found.solution + 1e-10
                assert np.linalg.norm(gain_noise, 2) <= found.gain + 1e-10
        proved, refused = proved + bool(found), refused + (not found)
    assert proved > 30 and refused > 30


@pytest.mark.parametrize("Q", [0.0, -1e-12])
def test_nothing_is_proved_without_a_stabilizing_solution(Q):
    # -x^2 + Q = 0 has a tiny residual and a stable loop at every small positive x.
    for x in 10.0 ** np.arange(-14, 1):
        with proof_context():
            assert not radii(False, 0.0, 1.0, Q, 1.0, 0.0, 1.0, x, x)
