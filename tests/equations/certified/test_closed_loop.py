"""What is promised about poles, and about gains once they are rounded."""

import numpy as np
import pytest
import scipy.linalg
from flint import acb, acb_mat, arb, arb_mat
from scipy.optimize import linear_sum_assignment

from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.equations.certified.solve import gain_stabilizes, solve_riccati
from ctrlalg.numerics.eigenvalues.enclosed_spectrum import EnclosedSpectrum
from ctrlalg.numerics.eigenvalues.pencil import Pencil
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.theorems.rouche import by_rouche
from ctrlalg.reading.riccati_equation import read_riccati
from ctrlalg.runtime.precision import precision


def matched(values, errors, true):
    misses = abs(values[:, None] - true) > np.broadcast_to(errors, values.shape)[:, None]
    return not misses[linear_sum_assignment(misses)].any()


@pytest.mark.parametrize("seed", range(12))
def test_both_proofs_hold_for_every_member_of_a_wide_ball(seed):
    rng, radius = np.random.default_rng(seed), 10.0 ** -(3 + seed % 4)
    F, E = rng.standard_normal((4, 4)), np.eye(4) + 0.2 * rng.standard_normal((4, 4))
    with proof_context(), precision(128):
        balls = arb_mat(4, 4, [arb(x, radius) for x in F.ravel().tolist()])
        pencil = acb_mat(balls) if seed % 2 else balls, arb_mat(E.tolist())
        values, errors = EnclosedSpectrum(Pencil(*map(ArbEnclosure, pencil), arb(0)), abs).found
        assert by_rouche(*pencil, 128, lambda z: arb(radius / 100)) is None
        roots = by_rouche(*pencil, 128, lambda z: arb(radius * 1e6))
    assert errors.max() < 1e4 * radius
    for _ in range(20):
        true = scipy.linalg.eigvals(F + radius * rng.choice([-1, 1], (4, 4)), E)
        assert matched(values, errors, true)
        assert matched(np.array([complex(z) for z in roots]), radius * 1e6, true)


def true_poles(A, B, solution):
    with precision(1000):
        F = arb_mat(A.tolist()) - arb_mat(B.tolist()) * solution.gain.enclosure(250)
        return np.array([complex(acb(z)) for z in F.eig()])


@pytest.mark.parametrize("proved", [40, 1])
def test_poles_of_a_loop_that_doubles_cannot_hold(proved):
    import ctrlalg as ca

    # Unstable modes that are close together, and one input: the gain is about 1e21.
    A, B = np.diag(1 + np.arange(8) / 1024), np.ones((8, 1))
    equation = read_riccati(False, A, B, np.eye(8), floats="binary")
    solution = solve_riccati(equation)
    K, true = np.asarray(solution.gain), true_poles(A, B, solution)
    assert np.linalg.eigvals(A - B @ K).real.max() > 0
    with ca.limits(proved_poles=proved):
        assert matched(solution.poles, 2.0**-40 * abs(solution.poles), true)
    assert not solution._loop.rounded_gain_stabilizes()
    assert not gain_stabilizes(equation, K)


def test_multiple_poles_are_exact_and_real():
    solution = solve_riccati(read_riccati(False, [[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 2]]))
    assert solution.poles.tolist() == [-1, -1]


def test_a_long_jordan_block_beside_an_irrational_pole():
    # The input reaches only the first state, so the others keep their pole at -2.
    unit = np.eye(10)
    poles = solve_riccati(read_riccati(False, np.eye(10, k=1) - 2 * unit, unit[:, :1], unit)).poles
    assert np.allclose(poles, [-(5**0.5)] + [-2] * 9, rtol=2.0**-40, atol=0)
    assert not poles.imag.any()


def test_a_repeated_complex_pair_stays_conjugate():
    A = np.kron(np.eye(3), [[-0.1, 1], [-1, -0.1]]) + np.eye(6, k=2)
    A = scipy.linalg.block_diag(A, 1)
    poles = solve_riccati(read_riccati(False, A, np.eye(7)[:, -1:], np.eye(7))).poles
    assert matched(poles, 2.0**-40, np.array([-(2**0.5), *[-0.1 + 1j, -0.1 - 1j] * 3]))
    assert poles.tolist() == np.sort_complex(poles.conj()).tolist()


def test_the_poles_of_a_real_loop_are_exactly_conjugate():
    rng = np.random.default_rng(0)
    for n in (5, 20, 45):
        A, B = rng.standard_normal((2, n, n))
        poles = solve_riccati(read_riccati(False, A, B, np.eye(n))).poles
        assert poles.tolist() == np.sort_complex(poles.conj()).tolist()


@pytest.mark.parametrize("stabilizing", [True, False])
def test_a_pole_that_rounds_onto_the_circle_stays_on_its_side(stabilizing):
    (pole,) = solve_riccati(read_riccati(True, 1, 1, 1e-60, stabilizing=stabilizing)).poles
    assert 0 < (1 - abs(pole)) * (1 if stabilizing else -1) < 1e-15


@pytest.mark.parametrize(
    ("discrete", "K", "stable"),
    [
        (False, [1, 1], True),
        (False, [1, 5e-324], True),
        (False, [1, 0], False),
        (False, [1, -1e-300], False),
        (False, [0, 1], False),
        (False, [-1, 1], False),
        (False, [1, np.nan], False),
        (True, [0, 0], True),
        (True, [1 - 2.0**-53, 0], True),
        (True, [1, 0], False),
        (True, [1, 2], False),
        (True, [0.5j, 0], True),
    ],
)
def test_gain_stabilizes_up_to_the_boundary(backend, discrete, K, stable):
    # The closed-loop polynomial is z^2 + K[1] z + K[0].
    equation = read_riccati(discrete, [[0, 1], [0, 0]], [[0], [1]], np.eye(2))
    assert gain_stabilizes(equation, np.array([K])) is stable
