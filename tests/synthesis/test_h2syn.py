"""`h2syn`, against the separation principle and against nearby controllers."""

import control
import numpy as np
import pytest
import scipy.linalg

import ctrlalg as ca


def cost(P, K):
    loop = P.lft(K)
    solve = scipy.linalg.solve_discrete_lyapunov if P.dt else scipy.linalg.solve_continuous_lyapunov
    W = solve(loop.A, loop.B @ loop.B.T * (1 if P.dt else -1))
    return np.trace(loop.C @ W @ loop.C.T + loop.D @ loop.D.T) ** 0.5


@pytest.mark.parametrize("dt", [0, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_no_nearby_controller_is_better(dt, seed):
    rng = np.random.default_rng(seed)
    A, B, C, D = (rng.standard_normal(shape) / 2 for shape in ((3, 3), (3, 5), (5, 3), (5, 5)))
    if not dt:
        D[:3, :3] = 0
    P = control.ss(A, B, C, D, dt)
    K = ca.h2syn(P, 2, 2)
    assert K.dt == dt
    assert K.D.any() == bool(dt)
    best = cost(P, K)
    for _ in range(5):
        changes = [1e-4 * M * rng.standard_normal(M.shape) for M in (K.A, K.B, K.C, K.D)]
        for sign in (1, -1):
            nearby = (M + sign * change for M, change in zip((K.A, K.B, K.C, K.D), changes))
            assert cost(P, control.ss(*nearby, dt)) > best


def test_a_singular_problem_is_regularized_with_a_warning():
    # With the state measured exactly, the infimum is that of the regulator: X = 1 + sqrt(2).
    P = control.ss(1, [[1, 1]], [[1], [0], [1]], [[0, 0], [0, 1], [0, 0]])
    with pytest.warns(ca.SynthesisWarning, match="D21 lacks full row rank.*regularized.*fastest pole"):
        K = ca.h2syn(P, 1, 1)
    assert 1 < cost(P, K) / (1 + 2**0.5) ** 0.5 < 1.002


def test_a_feedthrough_is_cancelled_if_float64_can():
    def plant(D12):
        return control.ss(-1, [[1, 1]], [[1], [1]], [[1, D12], [1, 0]])

    assert ca.h2syn(plant(4), 1, 1).D.item() == -0.25
    with pytest.raises(ca.NoStabilizingSolutionError, match="not a float64"):
        ca.h2syn(plant(3), 1, 1)
    with pytest.raises(ca.NoStabilizingSolutionError, match="no feedthrough of the controller") as caught:
        ca.h2syn(plant(0), 1, 1)
    assert caught.value.cause == "infinite cost"


def test_an_infeasible_plant_names_its_modes():
    P = control.ss(np.diag([2, -1]), [[1, 0], [1, 1]], np.ones((2, 2)), [[0, 1], [1, 0]])
    with pytest.raises(ca.NoStabilizingSolutionError) as caught:
        ca.h2syn(P, 1, 1)
    assert (caught.value.cause, caught.value.modes) == ("uncontrollable", (2,))
