"""Each theorem of the kernel, where it is nearly tight or must refuse."""

import ctypes
import itertools
import math
from fractions import Fraction

import control
import numpy as np
import pytest
from flint import fmpq, fmpq_mat, fmpz_mat

TWO = Fraction(2)
BOTH = pytest.mark.parametrize("discrete", [False, True])


def solved(M, C):
    M, C = (fmpq_mat([[fmpq(*Fraction(x).as_integer_ratio()) for x in row] for row in T]) for T in (M, C))
    return np.array([[Fraction(int(x.p), int(x.q)) for x in row] for row in M.solve(C).tolist()])


def lyapunov_solution(discrete, A, Q):
    unit = np.eye(len(A), dtype=int)
    L = np.kron(A, A) - np.kron(unit, unit) if discrete else np.kron(A, unit) + np.kron(unit, A)
    return solved(L, -Q.reshape(-1, 1)).reshape(Q.shape)


def test_the_bound_of_an_inverse_covers_every_member(probe):
    assert 4 <= probe.inverse_bound(probe.ball([[1]], 0.75), np.eye(1)) < 4.001
    assert 4 <= probe.inverse_bound(probe.ball([[0.25]]), np.eye(1) * 3) < 4.001
    assert probe.inverse_bound(probe.ball([[1]], 1.0), np.eye(1)) == math.inf
    assert probe.inverse_bound(probe.ball([[1]], 1.5), np.eye(1)) == math.inf
    assert probe.inverse_bound(probe.ball([[1, 1], [1, 1]]), np.eye(2) / 2) == math.inf


@pytest.mark.parametrize("tolerance", [1.0, 1e-30, 1e-90])
def test_a_quotient_holds_the_exact_one(probe, tolerance):
    M, C = np.array([[3.0, 1], [1, 0.375]]), np.array([[1.0], [0.3]])
    for guess in (np.linalg.inv(M) / 3, np.linalg.inv(M) * (1 + 1e-9)):
        quotient = probe.enclose_quotient(probe.ball(M), guess, 28.0, probe.ball(C), tolerance)
        assert probe.holds(quotient, solved(M, C))
    assert quotient.contents.radius <= 4 * tolerance
    wide = probe.enclose_quotient(probe.ball([[0.25]]), np.eye(1) * 4, 4.0, probe.ball([[1]], 0.5), tolerance)
    assert probe.holds(wide, [[6]])


@BOTH
def test_a_lyapunov_function_has_the_margin_that_it_claims(probe, discrete):
    f = discrete - 2.0**-11
    for factor, radius in itertools.product((26.0, 32.0, 36.0), (0, 2.0**-15)):
        function = probe.check_lyapunov_function(discrete, probe.ball([[f]], radius), np.eye(1) * factor)
        worst = Fraction(f) + Fraction(radius)
        assert 0 < function.margin <= (1 - worst**2 if discrete else -2 * worst) * Fraction(factor) ** 2
        assert function.P_norm >= factor**2
        assert function.F_norm >= abs(f) + radius


@BOTH
def test_a_lyapunov_function_bounds_the_inverse_for_all_near_matrices(probe, discrete):
    f = discrete - 0.25
    function = probe.LyapunovFunction(discrete, abs(f), 2, 2 * (1 - f * f if discrete else -2 * f))
    for distance in (0.0, 0.125, 0.24, 0.25, 0.5):
        worst = Fraction(f) + Fraction(distance)
        decay = 1 - worst**2 if discrete else -2 * worst
        bound = probe.lyapunov_bound(function, distance)
        assert 1 <= bound * decay < 1.001 if decay > 0 else bound == math.inf


@BOTH
def test_no_lyapunov_function_passes_for_a_matrix_on_the_boundary(probe, discrete):
    F = np.diag([1.0, 0]) if discrete else np.diag([0, -0.5])
    for C in (np.eye(2), np.diag([1e6, 1]), np.diag([0, 1.0])):
        assert not probe.check_lyapunov_function(discrete, probe.ball(F), C).margin > 0


def test_the_separation_bounds_the_inverse_for_any_spectrum(probe):
    def bound(discrete, D, E_norm, condition=1.0):
        form = probe.near_diagonal(D, E_norm, condition)
        return probe.separation_bound(discrete, form, form)

    # Moving both eigenvalues by E brings their sum to 1/4, and their product to 3/2 * 3/4.
    assert 4 <= bound(False, np.diag([2, -1]), 0.375) < 4.001
    assert bound(False, np.diag([2, -1]), 0.5) == math.inf
    assert bound(False, np.diag([2, -1]), 0.75) == math.inf
    assert 1 / (1 - 0.75**2) <= bound(True, [[0.5]], 0.25) < 2.3
    assert bound(False, [[0.125, 5], [-5, 0.125]], 0.0) >= 4
    # V'X V changes the size of X by the square of the condition number, there and back.
    assert bound(False, [[0.5]], 0.0, 6.0) >= 36
    # These products are nearer to 1 than their rounding errors.
    for third in range(1, 60):
        a = 1 + third / 7
        b = math.nextafter(1 / a, 0)
        exact = abs(Fraction(a) * Fraction(b) - 1)
        assert bound(True, np.diag([a, b]), 0.0) >= 1 / exact


def test_the_separation_of_two_sides(probe):
    F, G = probe.near_diagonal(np.diag([9, 0.5]), 0.25, 2.0), probe.near_diagonal([[-1]], 0.125, 3.0)
    for sides in ((F, G), (G, F)):
        assert 6 / 0.125 <= probe.separation_bound(False, *sides) < 48.001
    F, G = probe.near_diagonal([[0.125]], 0.0625), probe.near_diagonal([[4]], 1.0)
    for sides in ((F, G), (G, F)):
        assert 1 / (1 - 0.1875 * 5) <= probe.separation_bound(True, *sides) < 16.001


def test_a_near_diagonal_form_covers_skewed_vectors_and_every_member(probe):
    # The eigenvectors (1, 0) and (1, 1/64) have a condition number above 128.
    assert probe.diagonalize(probe.ball([[1, 64], [0, 2]])).condition > 128
    assert probe.diagonalize(probe.ball([[1]], 0.25)).E_norm >= 0.25


def test_two_lyapunov_functions_bound_a_sylvester_operator(probe):
    # F = -1/8 and G = -2 have the functions P = 4 and P = 1/4.
    slow, fast = probe.LyapunovFunction(False, 0.125, 4, 1), probe.LyapunovFunction(False, 2, 0.25, 1)
    assert probe.sylvester_bound(slow, slow) >= 4
    assert probe.sylvester_bound(fast, fast) >= 0.25
    assert 1 <= probe.sylvester_bound(slow, fast) == probe.sylvester_bound(fast, slow) < 1.001
    unproved = probe.LyapunovFunction(False, 1, 1, 0)
    assert probe.sylvester_bound(slow, unproved) == probe.sylvester_bound(unproved, slow) == math.inf


@BOTH
def test_the_residuals_follow_a_step(probe, discrete):
    A, B, Q, R, S = 0.5, 1.25, 2.0, 0.75, 0.25
    X, _, K = (
        M.item() for M in (control.dare if discrete else control.care)(A, B, Q, R, S, 1, method="scipy")
    )
    data = [probe.ball([[x]]) for x in (A, B, Q, R, S, X * (1 + 2.0**-20), K * (1 - 2.0**-18))]
    found = probe.riccati_findings(discrete, *data)
    A, B, Q, R, S = map(Fraction, (A, B, Q, R, S))
    X, K = probe.mid(found.next_X).item(), probe.mid(found.next_K).item()
    F = A - B * K
    image = F * X * F - X if discrete else 2 * F * X
    assert probe.holds(found.next_F, [[F]])
    assert probe.holds(found.next_N, [[image + Q - 2 * S * K + K * R * K]])
    assert probe.holds(found.next_W, [[B * X * (F if discrete else 1) + S - R * K]])
    assert probe.holds(found.next_H, [[R + B * X * B if discrete else R]])


@BOTH
def test_each_claim_of_kantorovich_holds_exactly(probe, discrete):
    rng, proved = np.random.default_rng(0), 0
    for _ in range(1500):
        N, W, B, M, h, drift, P = (
            10.0 ** rng.uniform([-4, -4, -1, -2, -1, -3, -1], [0, 0, 1, 2, 1, 0, 1])
        ).tolist()
        function, radii = probe.LyapunovFunction(discrete, 1, P, 1), probe.Radii()
        if not probe.kantorovich(probe.Residuals(N, W, B, M, h, drift), function, ctypes.byref(radii)):
            continue
        proved += 1
        k, r = Fraction(probe.lyapunov_bound(function, drift)), Fraction(radii.solution)
        N, W, B, M, h, drift = map(Fraction, (N, W, B, M, h, drift))
        if discrete:
            assert h * B * B * r < 1
            h /= 1 - h * B * B * r
        w = W + B * r * M
        assert k * (N + h * w * w) <= r
        assert radii.gain >= h * w
        assert radii.drift >= drift + B * h * w
        assert probe.lyapunov_bound(function, radii.drift) < math.inf
    assert 100 < proved < 1400


@BOTH
@pytest.mark.parametrize("stable", [True, False])
def test_the_radius_of_a_linear_equation_holds_its_solution(probe, discrete, stable):
    rng = np.random.default_rng(0)
    for size, steps in itertools.product((1, 1, 1, 2, 4), (0, 1, 3)):
        A = rng.standard_normal((size, size)) / 8 + np.eye(size) * (0.3 if discrete else -0.7)
        A[0, 0] += 0 if stable else 2.1
        Q, balance = np.eye(size) / 3, probe.Balance()
        ball = probe.linear_enclosure(
            discrete, probe.view(A, "b"), probe.view(Q, "b"), steps, ctypes.byref(balance)
        )
        scales = np.array([TWO**k for k in balance.states[:size]])
        X = lyapunov_solution(discrete, probe.exact(A), probe.exact(Q))
        assert (
            abs(probe.mid(ball) - X * np.outer(scales, scales) * TWO**balance.time).max()
            <= ball.contents.radius
        )


@BOTH
def test_the_radii_of_a_riccati_equation_hold_its_solution(probe, discrete):
    rng, proved = np.random.default_rng(0), 0
    for _ in range(150):
        # A scalar equation with a planted X, K and closed loop F.
        X, K, B, R = (Fraction(int(k), 8) * TWO ** int(rng.integers(-3, 4)) for k in rng.integers(1, 16, 4))
        F = Fraction(int(rng.integers(1, 16)), -16)
        S = R * K - B * X * (F if discrete else 1)
        Q = 2 * S * K - R * K * K - (F * F - 1 if discrete else 2 * F) * X
        X_error, K_error = (int(rng.integers(-1, 2)) * TWO ** -int(rng.integers(12, 30)) for _ in range(2))
        data = (F + B * K, B, Q, R, S, X + X_error, K + K_error)
        found = probe.riccati_findings(discrete, *(probe.ball([[x]]) for x in data))
        if found.is_proved:
            proved += 1
            assert abs(X_error) <= found.radii.solution
            assert abs(K_error) <= found.radii.gain
            assert probe.holds(found.loop, [[F]])
            moved = abs(B * (probe.mid(found.next_K).item() - K - K_error))
            # A large step is followed by a fresh Lyapunov function, which has not drifted.
            assert moved <= found.next_drift or (found.next_drift == 0 and moved > 2**-18)
            assert found.next_proved_drift >= found.next_drift
    assert proved > 120


def test_a_rounded_gain_is_not_said_to_stabilize_unless_it_does(probe):
    for X, flags in ((TWO**-40, 3), (TWO**-60, 1)):
        # With A = B = R = S = 1 the gain is 1 + X, and a gain of 1 leaves a pole at 0.
        data = (1, 1, 1 + X * X, 1, 1, X, 1 + X)
        assert probe.riccati_findings(False, *(probe.ball([[x]]) for x in data)).flags == flags


def proved_poles(probe, function, discrete, *arguments, size):
    poles = np.zeros(size, complex)
    return (
        poles if getattr(probe, function)(discrete, *arguments, ctypes.c_void_p(poles.ctypes.data)) else None
    )


def gershgorin(probe, D, E, radius=0.0, discrete=False, at_zero=0):
    D = np.array(D, dtype=float, ndmin=2)
    return proved_poles(probe, "gershgorin", discrete, D, probe.ball(E, radius), at_zero, size=len(D))


def test_poles_include_the_diagonal_of_the_rest(probe):
    small = 2.0**-30
    D = [[-1, 2, 0], [-2, -1, 0], [0, 0, -3]]
    E = small * np.array([[1, 2, 0], [-4, 3, 0], [0, 0, 5]])
    expected = [-1 + 2 * small + (2 + 3 * small) * 1j, -1 + 2 * small - (2 + 3 * small) * 1j, -3 + 5 * small]
    assert gershgorin(probe, D, E).tolist() == expected


def test_poles_are_refused_just_past_their_accuracy(probe):
    past = 1.01 * 2.0**-40
    assert gershgorin(probe, [[-1]], [[0]], past / 32) is not None
    assert gershgorin(probe, [[-1]], [[0]], past) is None
    assert gershgorin(probe, [[0]], [[0]], past, discrete=True) is None
    # Links within a cluster move its poles by their own size.
    assert gershgorin(probe, -np.eye(2), past / 32 * np.eye(2)[::-1]) is not None
    assert gershgorin(probe, -np.eye(2), past * np.eye(2)[::-1]) is None
    # Links between distant poles move them by their product.
    assert gershgorin(probe, np.diag([-1, -2]), 2.0**-24 * np.eye(2)[::-1]) is not None
    for first, second in ((2.0**-19, 2.0**-19), (2.0**-4, 2.0**-34), (2.0**-34, 2.0**-4)):
        assert gershgorin(probe, np.diag([-1, -2]), [[0, first], [second, 0]]) is None
    # This moves a pair that is one block, through entries that are not on the diagonal.
    assert gershgorin(probe, [[-1, 2.0**-20], [-(2.0**-20), -1]], 2.0**-28 * np.eye(2)[::-1]) is None


def test_the_discs_hold_every_member_of_the_rest(probe):
    """A member may have the whole radius in any one entry."""
    rng = np.random.default_rng(0)
    for radius in (2.0**-k for k in range(2, 60, 8)):
        D, E, poles = np.diag([-1.0, -2, -3]), rng.standard_normal((3, 3)) / 64, np.zeros(3, complex)
        bounds = probe.deviations(False, D, probe.ball(E, radius), ctypes.c_void_p(poles.ctypes.data))
        rest = probe.exact(D) + probe.exact(E) - probe.exact(np.diag(poles.real))
        assert (abs(rest) + Fraction(radius) <= probe.exact(probe.array(bounds))).all()


def test_close_poles_share_a_circle_or_get_two_that_are_disjoint(probe):
    """The distances sweep past the size of a circle. Circles that reached each other would fail."""
    for steps in range(1, 40):
        poles = [-1, -1 - steps * 2.0**-46]
        assert gershgorin(probe, np.diag(poles), np.zeros((2, 2))).tolist() == poles


def test_a_pole_is_refused_if_a_wide_disc_may_reach_it(probe):
    D, link = np.diag([-1, -2, -30]), np.diag([0, 1], k=1)
    assert gershgorin(probe, D, 0.9 * link) is not None
    assert gershgorin(probe, D, 1.1 * link) is None


def test_known_poles_at_zero_are_not_counted_twice(probe):
    # The leading block is nilpotent at first, and then has the eigenvalues 0 and 1/4.
    E = np.zeros((3, 3))
    E[0, 1] = E[1, 0] = 0.125
    assert gershgorin(probe, np.diag([0.125, -0.125, 0.75]), E * [[1], [-1], [0]], 0.0, True, 2).tolist() == [
        0,
        0,
        0.75,
    ]
    assert gershgorin(probe, np.diag([0.125, 0.125, 0.75]), E, 0.0, True, 1) is None
    # The circle of the second pole holds 0, so it does not show which pole is the known one.
    D, E = np.diag([-0.7, 0.75]) * 2.0**-42, np.zeros((2, 2))
    assert gershgorin(probe, D, E, 0.0, True, 1) is None


def test_the_count_of_poles_at_zero_is_that_of_generic_data(probe):
    rng, counts = np.random.default_rng(0), set()
    for _ in range(60):
        n, m = 5, 2
        shapes = {(n, n): 0.25, (n, m): 0.25}
        A, B, Q, S = (
            rng.integers(1, 10**6, shape) * (rng.random(shape) < shapes[shape]) for shape in [*shapes] * 2
        )
        Q, R, S = Q + Q.T, np.diag(rng.integers(1, 10**6, m)), S * (rng.random() < 0.3)
        unit, points = np.eye(n, dtype=int), range(2 * n + 1)
        values = []
        for z in points:
            pencil = np.block([[z * unit - A, 0 * A, -B], [z * Q, z * A.T - unit, z * S], [S.T, B.T, R]])
            values.append([int(fmpz_mat(pencil.tolist()).det())])
        coefficients = solved([[z**k for k in points] for z in points], values)
        count = probe.poles_at_zero(
            ctypes.byref(probe.Sparsity(True, n, m, *map(probe.pattern, (A, B, Q, R, S))))
        )
        assert count == np.flatnonzero(coefficients)[0]
        counts.add(count)
    assert len(counts) > 3


def test_poles_on_the_boundary_are_refused(probe):
    assert gershgorin(probe, [[1]], [[0]], discrete=True) is None
    assert gershgorin(probe, [[1]], [[0]]) is None


@pytest.mark.parametrize("order", [1, 2, 3])
def test_poles_hold_for_every_member_of_the_loop(probe, order):
    # A corner entry d moves the poles of a Jordan block by the root of d.
    F, fatal = np.eye(order, k=1) - np.eye(order), 2.0 ** (-39 * order)
    assert proved_poles(probe, "prove_poles", False, probe.ball(F, fatal), 0, size=order) is None
    poles = proved_poles(probe, "prove_poles", False, probe.ball(F, 2.0**-300), 0, size=order)
    assert np.abs(poles + 1).max() <= 2.0**-40


def test_the_least_eigenvalue_is_bounded_below(probe):
    # W = 1/16 has Y'W Y = 1/4 for Y = 2.
    assert 0.0624 < probe.least_eigenvalue(0.75, 2.0) <= 0.0625
    assert not probe.least_eigenvalue(1.0, 2.0) > 0


def test_the_radius_of_a_factor_holds_it(probe):
    def radius(C, R):
        W = R.T @ R
        residual, least = np.linalg.norm(W - C.T @ C, 2), np.linalg.eigvalsh(W)[0]
        return probe.factor_radius(probe.ball(C), float(residual), float(least))

    # The change of the first row reaches the corner through the entry below it.
    C = np.array([[1, 0], [0, 8.0]])
    assert radius(C, C + np.array([[0, 2.0**-10], [0, 0]])) >= 2.0**-10
    assert radius(np.array([[100.0]]), np.array([[101.0]])) >= 1
    assert radius(np.array([[-1.0]]), np.array([[1.0]])) == math.inf
    C = np.triu(np.ones((3, 3)))
    assert probe.factor_radius(probe.ball(C), 0.125, 1.0) >= 0.125 / (1 - 4 * 0.125) * 3
    assert probe.factor_radius(probe.ball(C), 0.25, 1.0) == math.inf


def test_the_energy_of_the_outputs_holds_that_of_every_near_gramian(probe):
    C = 3 * np.eye(4)
    assert probe.holds(
        probe.output_energy(probe.ball(C), probe.ball(np.eye(4)), 2.0**-20), [[36 + 36 * 2.0**-20]]
    )


def test_the_pattern_of_a_factor_holds_its_fill(probe):
    rng = np.random.default_rng(0)
    for _ in range(20):
        M = rng.random((7, 7)) * (rng.random((7, 7)) < 0.15)
        W = M + M.T + 9 * np.eye(7)
        found = probe.mask(probe.factor_pattern(ctypes.byref(probe.pattern(W)), 7), 7, 7)
        assert (found == (np.linalg.cholesky(W).T != 0)).all()


@BOTH
def test_closed_patterns_are_the_least_that_the_iteration_keeps(probe, discrete):
    rng = np.random.default_rng(0)
    for _ in range(150):
        n, m = 6, 3
        A, B, Q, R, S = (rng.random(shape) < 0.08 for shape in ((n, n), (n, m), (n, n), (m, m), (n, m)))
        Q, R = Q & Q.T | np.diag(rng.random(n) < 0.3), R | R.T | np.eye(m, dtype=bool)
        X, K = Q, S.T
        for _ in range(40):
            F = A | B @ K
            H = R | B.T @ X @ B if discrete else R
            K = K | H @ K | (B.T @ X @ F if discrete else B.T @ X)
            X = X | K.T @ K | (F.T @ X @ F if discrete else F.T @ X | X @ F)
        data, found = (
            probe.Sparsity(discrete, n, m, *map(probe.pattern, (A, B, Q, R, S))),
            [probe.pattern(np.zeros((n, n))), probe.pattern(np.zeros((m, n)))],
        )
        probe.closed(ctypes.byref(data), *map(ctypes.byref, found))
        assert (probe.mask(found[0], n, n) == X).all()
        assert (probe.mask(found[1], m, n) == K).all()
