"""The Riccati theorem, at approximations so poor that each of its terms matters."""

import numpy as np
import pytest
import scipy.linalg
from flint import arb, arb_mat, fmpq

from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.approximate.double_precision import DoublePrecision
from ctrlalg.numerics.approximate.operators import EnclosedPencil, Operator, Solver
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.theorems.kantorovich import Centered, Linearization, ProvedLoop, Radii, enclose
from ctrlalg.numerics.theorems.lyapunov import LyapunovFunction, find_lyapunov_function, invert


def radii(discrete, *arrays):
    A, B, Q, R, S, E, X, K = (ArbEnclosure.around(np.atleast_2d(M), 53) for M in arrays)
    center = Centered(discrete, B, E, None, None, A, Q, S.H, R).move_gain(K, 96, 96).move_solution(X, 96)
    approximator = DoublePrecision(ArbEnclosure)
    lyapunov = find_lyapunov_function(
        Solver.factor(approximator, Operator(EnclosedPencil(center.F.H, E.H), None, discrete, False))
    )
    near = Linearization(center.F, lyapunov, center.H, invert(approximator, center.H)[1])
    return lyapunov and lyapunov.stable and enclose(center, center.W.norm(), near)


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


def scalar(x):
    return ArbEnclosure(arb_mat([[x]]))


def scalar_linearization(discrete, F0, E, H0):
    """With P = 1 the margin of a scalar loop is known exactly."""
    margin = E * E - F0 * F0 if discrete else -2 * F0 * E
    operator = Operator(EnclosedPencil(scalar(F0), scalar(E)), None, discrete, False)
    lyapunov = LyapunovFunction(operator, True, arb(1), arb(margin).lower())
    return Linearization(scalar(F0), lyapunov, scalar(H0), arb(1 / H0).upper())


@pytest.mark.parametrize("discrete", [False, True])
def test_each_claim_of_the_theorem_holds_exactly_for_scalars(discrete):
    # For scalars every norm inequality is an equality at one end of the ball, so nothing is slack.
    rng, proved = np.random.default_rng(0), 0

    def draw(least, most):
        return fmpq(int(rng.uniform(least, most) * 1024), 1024)

    for _ in range(1500):
        B, E, H0 = draw(0.5, 2), draw(1, 2), draw(0.5, 2)
        F0 = draw(0.1, 0.9) if discrete else -draw(0.5, 2)
        F = F0 + draw(-0.3, 0.3)
        H = H0 * draw(0.6, 1) if discrete else H0
        N, W = draw(-0.7, 0.7) ** 3, draw(-0.6, 0.6) * draw(0, 1)
        with proof_context():
            center = Centered(discrete, scalar(B), scalar(E), None, None, *map(scalar, (F, N, W, H)))
            found = enclose(center, abs(arb(W)), scalar_linearization(discrete, F0, E, H0))
        if found is None:
            continue
        proved += 1
        radius, gain, drift = map(dyadic, found)
        L, M = (F * F - E * E, F) if discrete else (2 * F * E, E)
        for Y in (-radius, radius):
            weight = H + B * Y * B if discrete else H
            change = (W + B * Y * M) / weight
            assert weight > 0 and abs(change) <= gain
            assert abs(N) + weight * change**2 <= abs(L) * radius
            assert abs(F - B * change - F0) <= drift
        assert abs(F0) + drift < E if discrete else F0 + drift < 0
    assert 100 < proved < 1400


def test_a_ball_that_maps_into_itself_is_refused_if_its_loops_may_be_unstable():
    # With F = -1 and B = H = 1 the radius is 4 W^2, and the loop may move by W + 4 W^2.
    def attempt(W):
        center = Centered(False, scalar(1), None, None, None, *map(scalar, (-1, 0, W, 1)))
        return enclose(center, arb(W), scalar_linearization(False, fmpq(-1), fmpq(1), fmpq(1)))

    with proof_context():
        assert attempt(fmpq(39, 100)) is not None  # by 0.9984
        assert attempt(fmpq(40, 100)) is None  # by 1.04


def test_a_gain_error_is_tolerated_just_until_the_loop_can_reach_the_axis():
    with proof_context():
        lyapunov = scalar_linearization(False, fmpq(-1), fmpq(1), fmpq(1)).lyapunov
        center = Centered(False, scalar(2), None, None, None, *map(scalar, (-1, 0, 0, 1)))
        loop = ProvedLoop(center, Radii(arb(0), arb(0.25), arb(0.5)), lyapunov)
        assert loop.tolerates(arb(0.249))
        assert not loop.tolerates(arb(0.25))


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_moving_the_center_encloses_the_exact_data(maker, seed, discrete):
    make = maker(seed)
    A, B, S, E, K1, K2 = (make.integers(3, 3) for _ in range(6))
    Q, R, X1, X2 = (M + M.H for M in (make.integers(3, 3) for _ in range(4)))

    def ball(M):
        return ArbEnclosure.around(M.floats(), 53)

    X, K = X1 + X2, K1 + K2
    F = A - B @ K
    image = F.H @ X @ F - E.H @ X @ E if discrete else F.H @ X @ E + E.H @ X @ F
    with proof_context():
        center = Centered(discrete, ball(B), ball(E), None, None, ball(A), ball(Q), ball(S.H), ball(R))
        for gain, solution in ((K1, X1), (K2, X2)):
            center = center.move_gain(ball(gain), 96, 96).move_solution(ball(solution), 96)
        F.check_balls(center.F.matrix)
        (image + Q - S @ K - K.H @ S.H + K.H @ R @ K).check_balls(center.N.matrix)
        (B.H @ X @ (F if discrete else E) + S.H - R @ K).check_balls(center.W.matrix)
        (R + B.H @ X @ B if discrete else R).check_balls(center.H.matrix)
