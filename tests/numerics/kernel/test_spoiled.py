"""No proof of the kernel may rest on a good proposal.

Good proposals hide a missing radius, so spoiler.c puts errors of 2^-k into them. Then every enclosure that a
solver hands to the rounding must hold the exact result, and every answer must be right or declined.
"""

import ctypes
import itertools
import math
import runpy
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path

import mpmath
import numpy as np
import pytest
from flint import fmpq, fmpq_mat

from ctrlalg.numerics.kernel import extension

BOTH = pytest.mark.parametrize("discrete", [False, True])
ERRORS = [2.0**-k for k in (7, 10, 14, 20, 28, 40)]
DIGITS = 250


class Settings(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_double) for name in ("solutions", "eigenvalues", "eigenvectors", "factors")),
        ("is_unsymmetric", ctypes.c_bool),
        ("is_uniform", ctypes.c_bool),
        ("watched", ctypes.c_char),
        ("seed", ctypes.c_uint32),
        ("claim_count", ctypes.c_int),
    )


class Spoiler:
    def __init__(self, probe):
        self.probe = probe
        self.settings = Settings.in_dll(probe.library, "spoiler")

    @contextmanager
    def __call__(self, **settings):
        for name, value in settings.items():
            setattr(self.settings, name, value)
        try:
            yield
        finally:
            ctypes.memset(ctypes.byref(self.settings), 0, ctypes.sizeof(Settings))

    def check_claims(self, watched, solve, truth, errors=ERRORS):
        """Each claim about the matrix `watched` holds `truth`, however the proposals are spoiled."""
        ball_data = type(self.probe.ball([[1]]).contents)
        checked = 0
        all_at_random = [{"solutions": error, "eigenvalues": error, "factors": error} for error in errors]
        solutions_alone = [{"solutions": error, "is_uniform": True} for error in errors]
        for seed, settings in enumerate(all_at_random + solutions_alone):
            with self(watched=watched, seed=seed, **settings):
                solve()
                claims = (ball_data * self.settings.claim_count).in_dll(self.probe.library, "claims")
            self.probe.library.open_workspace()
            for claim in claims:
                for found, true in zip(self.probe.mid(ctypes.pointer(claim)).flat, np.ravel(truth)):
                    # The claims are about the balanced equation, whose entries differ by powers of two.
                    scale = Fraction(2) ** round(math.log2(found / true)) if true else 1
                    assert abs(found - true * scale) <= claim.radius
                checked += 1
        assert checked >= len(errors)


@pytest.fixture
def spoiler(probe, monkeypatch):
    """The probe's library is also an extension, which now takes the kernel's place."""
    as_extension = runpy.run_path(str(Path(__file__).with_name("build.py")))["as_extension"]
    monkeypatch.setattr(extension, "native", as_extension(probe.library._name))
    return Spoiler(probe)


def decimals(rng, *shape):
    """Exact numbers from 0.11 to 0.99 in size. As doubles, the kernel reads them as these decimals."""
    return (rng.integers(11, 100, shape) * rng.choice([-1, 1], shape)).astype(object) / Fraction(100)


def doubles(*matrices):
    return [M.astype(float) for M in matrices]


def stable(rng, size, discrete, damping=Fraction(1, 2)):
    """A matrix whose poles are about `damping` from the boundary."""
    pole = 1 - damping if discrete else -damping
    return decimals(rng, size, size) * damping / 4 + pole * np.eye(size, dtype=int)


def lyapunov_solution(discrete, A, Q):
    unit = np.eye(len(A), dtype=int)
    L = np.kron(A, A) - np.kron(unit, unit) if discrete else np.kron(A, unit) + np.kron(unit, A)
    L, C = (fmpq_mat(*M.shape, [fmpq(*x.as_integer_ratio()) for x in M.flat]) for M in (L, Q.reshape(-1, 1)))
    return np.reshape([-Fraction(int(x.p), int(x.q)) for x in L.solve(C).entries()], Q.shape)


def cholesky_factor(W):
    """The upper triangular R with R'R = W, to `DIGITS` digits."""
    with mpmath.workdps(DIGITS):
        entries = [[mpmath.mpf(x.numerator) / x.denominator for x in row] for row in W]
        R = mpmath.cholesky(mpmath.matrix(entries)).T
        return np.array([[Fraction(str(x)) for x in row] for row in R.tolist()])


def planted_riccati(rng, size, discrete, input_size=1, damping=Fraction(1, 2)):
    """The arguments of `attempt_riccati`, with the solution X, the gain K and the closed loop F."""
    F, B, K = (
        stable(rng, size, discrete, damping),
        decimals(rng, size, 1) * input_size,
        decimals(rng, 1, size),
    )
    X, R = decimals(rng, size, size), abs(decimals(rng, 1, 1))
    X = X + X.T + 4 * np.eye(size, dtype=int)
    S = (R @ K - B.T @ (X @ F if discrete else X)).T
    Q = S @ K + K.T @ S.T - K.T @ R @ K - (F.T @ X @ F - X if discrete else F.T @ X + X @ F)
    A, B, Q, R, S = doubles(F + B @ K, B, Q, R, S)
    return (discrete, A, B, None, Q, R, S, b"dddddd"), X, K, F


@BOTH
@pytest.mark.parametrize("is_stable", [True, False])
def test_each_enclosure_of_a_linear_solution_holds_it(spoiler, discrete, is_stable):
    rng = np.random.default_rng(0)
    for size, damping in itertools.product((1, 2), (Fraction(1, 2), Fraction(1, 100))):
        A, G = stable(rng, size, discrete, damping), decimals(rng, size, 1)
        if not is_stable:
            A = A + 2 * damping * np.eye(size, dtype=int)
        X = lyapunov_solution(discrete, A, G @ G.T)
        errors = ERRORS if is_stable else ERRORS[2:]
        solve = partial(extension.attempt_linear, discrete, *doubles(A, G), None)
        spoiler.check_claims(b"X", solve, X, errors)


@BOTH
@pytest.mark.parametrize("is_stable", [True, False])
def test_each_enclosure_of_a_sylvester_solution_holds_it(spoiler, discrete, is_stable):
    rng = np.random.default_rng(0)
    for size, damping in itertools.product((1, 2), (Fraction(1, 2), Fraction(1, 100))):
        A, B = stable(rng, size, discrete, damping), stable(rng, size, discrete, damping / 4)
        if not is_stable:
            A = A + 2 * damping * np.eye(size, dtype=int)
        C, zeros = decimals(rng, size, size), np.zeros((size, size), dtype=int)
        # X is the corner of the solution of a Lyapunov equation of twice the order.
        both = lyapunov_solution(
            discrete, np.block([[A, zeros], [zeros, B]]), np.block([[zeros, C], [C.T, zeros]])
        )
        solve = partial(extension.attempt_sylvester, discrete, *doubles(A, B, C))
        spoiler.check_claims(b"X", solve, both[:size, size:], ERRORS if is_stable else ERRORS[2:])


@BOTH
@pytest.mark.parametrize("pole", [Fraction(-1, 2), 2])
def test_each_enclosure_holds_a_solution_far_larger_than_the_poles_suggest(spoiler, discrete, pole):
    """The eigenvectors are nearly parallel, in a direction that no balancing undoes."""
    A = np.diag([pole, pole + Fraction(1, 100)]) + np.array([[30, -30], [30, -30]])
    A[1, 0] += Fraction(1, 100)
    X = lyapunov_solution(discrete, A, np.eye(2, dtype=object))
    solve = partial(extension.attempt_linear, discrete, *doubles(A), None, np.eye(2))
    spoiler.check_claims(b"X", solve, X)


@BOTH
@pytest.mark.parametrize("watched", [b"X", b"K"])
def test_each_enclosure_of_a_riccati_solution_holds_it(spoiler, discrete, watched):
    rng = np.random.default_rng(0)
    for size, input_size in itertools.product((1, 2), (Fraction(1, 10), 1, 10)):
        arguments, X, K, _ = planted_riccati(rng, size, discrete, input_size)
        truth = X if watched == b"X" else K
        solve = partial(extension.attempt_riccati, *arguments)
        spoiler.check_claims(watched, solve, truth, ERRORS[2:])


@BOTH
def test_each_enclosure_of_an_h2_norm_holds_it(spoiler, discrete):
    rng = np.random.default_rng(0)
    for size, outputs in ((1, 1), (1, 40), (2, 1)):
        A, B, C = stable(rng, size, discrete), decimals(rng, size, 1), decimals(rng, outputs, size)
        D = decimals(rng, outputs, 1) * discrete
        square = np.trace(C @ lyapunov_solution(discrete, A, B @ B.T) @ C.T + D @ D.T)
        norm = cholesky_factor([[square]])
        solve = partial(extension.attempt_h2_norm, discrete, *doubles(A, B, C, D))
        spoiler.check_claims(b"X", solve, norm)


@BOTH
def test_each_enclosure_of_a_gramian_factor_holds_it(spoiler, discrete):
    rng = np.random.default_rng(0)
    for size, spread in ((1, 1), (2, 1), (2, Fraction(1, 10**6)), (3, Fraction(1, 1000))):
        # Nearly equal poles and one input make the Gramian nearly singular.
        pole = Fraction(1, 2) if discrete else -1
        A = pole * np.eye(size, dtype=int) + decimals(rng, size, size) * spread / 4
        B = decimals(rng, size, 1)
        R = cholesky_factor(lyapunov_solution(discrete, A, B @ B.T))
        solve = partial(extension.attempt_gramian, discrete, *doubles(A, B), factor=True)
        spoiler.check_claims(b"R", solve, R)


@BOTH
def test_a_singular_equation_is_declined_whatever_eigenvalues_are_proposed(spoiler, discrete):
    """This one has a line of solutions, so a small residual alone does not refuse it."""
    A = np.diag([2, 0.5] if discrete else [1.0, -1.0])
    for seed, error in enumerate(ERRORS):
        with spoiler(seed=seed, eigenvalues=error):
            assert extension.attempt_linear(discrete, A, None, np.eye(2)).X is None
            assert extension.attempt_sylvester(discrete, A, None, np.eye(2)).X is None


@BOTH
@pytest.mark.parametrize("size", [2, 12])
def test_a_pole_just_past_the_boundary_leaves_no_gramian(spoiler, discrete, size):
    """The larger system is solved through its modal form. A spoiled eigenvalue may look stable."""
    boundary = 1.0 if discrete else 0.0
    for seed, (error, excess) in enumerate(itertools.product(ERRORS, ERRORS)):
        A = np.diag([boundary + excess, *(boundary - np.arange(1, size) / size)])
        with spoiler(seed=seed, solutions=error, eigenvalues=error):
            assert extension.attempt_gramian(discrete, A, np.eye(size), b"bb").X is None


@BOTH
def test_poles_are_right_or_declined_whatever_eigenvectors_are_proposed(spoiler, discrete):
    rng, proved = np.random.default_rng(0), 0
    for size, error in itertools.product((1, 2, 3), [0, *ERRORS, 2.0**-38, 2.0**-44]):
        arguments, _, _, F = planted_riccati(rng, size, discrete)
        with spoiler(eigenvalues=error, eigenvectors=error):
            poles = extension.attempt_riccati(*arguments).poles
        if poles is not None:
            proved += 1
            for true in np.linalg.eigvals(F.astype(float)):
                assert np.abs(poles - true).min() <= 2.0**-40 * max(abs(true), discrete)
    assert proved >= 9


def test_a_proposal_that_is_not_symmetric_is_declined(spoiler):
    arguments, _, _, F = planted_riccati(np.random.default_rng(0), 2, discrete=False)
    with spoiler(solutions=2.0**-40, is_unsymmetric=True):
        linear = extension.attempt_linear(False, F.astype(float), None, np.eye(2))
        riccati = extension.attempt_riccati(*arguments)
    assert linear.reason == riccati.reason == "the approximate solution is not symmetric"
