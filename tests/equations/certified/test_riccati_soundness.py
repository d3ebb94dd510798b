"""Certified Riccati solutions against planted ones, whose gain and poles are planted too."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ctrlalg.equations.certified.closed_loop import CertifiedLoop
from ctrlalg.equations.certified.solve import gain_stabilizes, solve_riccati
from ctrlalg.reading.riccati_equation import read_riccati


def plant(make):
    """Choose X, K and the closed loop, and make up the equation that they solve."""
    rng, discrete, stabilizing = make.rng, make.chance(0.5), make.chance(0.75)
    n, m = int(rng.integers(1, 7)), int(rng.integers(1, 4))
    poles = make.eigenvalues(n, discrete, [1 if stabilizing else -1])
    density = float(rng.choice([1, 1, 0.4]))
    E = make.invertible(n) * Fraction(1, 3) if make.chance(0.3) else None
    descriptor = E or make.identity(n)
    F, X = descriptor @ make.similar(poles), make.hermitian(n, density)
    B, K = make.integers(n, m, 3, density), make.integers(m, n, 30, density) * Fraction(1, 7)
    T = make.invertible(m)
    weights = [Fraction(int(rng.choice([1, 3, -1])), 10 ** int(rng.choice([0, 0, 1, 8]))) for _ in range(m)]
    H = T @ make.diagonal(weights) @ T.H
    A = F + B @ K
    if discrete:
        R = H - B.H @ X @ B
        if make.chance(0.3):
            # A singular R, as long as R + B'XB stays invertible.
            try:
                (B.H @ X @ B).solve(H)
                R, H = H * 0, B.H @ X @ B
            except ZeroDivisionError:
                pass
        cross, linear = A.H @ X @ B, A.H @ X @ A - descriptor.H @ X @ descriptor
    else:
        R, cross, linear = H, descriptor.H @ X @ B, A.H @ X @ descriptor + descriptor.H @ X @ A
    S, Q = K.H @ H - cross, K.H @ H @ K - linear
    decades = int(rng.choice([0, 0, 2, 60]))
    D, U = make.grading(n, decades), make.grading(m, decades)
    L = D.solve(make.identity(n))
    cost = Fraction(10) ** int(rng.choice([0, 0, -150, 150]))
    time = 1 if discrete else Fraction(10) ** int(rng.choice([0, 0, -150, 150]))
    data = [
        L @ A @ D * time,
        L @ B @ U * time,
        *(M * (cost * time) for M in (D @ Q @ D, U @ R @ U, D @ S @ U)),
    ]
    arguments = [M.strings() for M in data] + [E and (L @ E @ D).strings()]
    equation = read_riccati(discrete, *arguments, stabilizing=stabilizing)
    return equation, D @ X @ D * cost, U.solve(K @ D), np.array([float(pole * time) for pole in poles])


def run(make):
    equation, X, K, poles = plant(make)
    solution = solve_riccati(equation)
    X.check(solution)
    K.check(solution.gain)
    assert solution.is_stabilizing == equation.stabilizing != solution.is_antistabilizing
    scale = np.maximum(abs(poles), 1) if equation.discrete else abs(poles)
    errors = abs(solution.poles[:, None] - poles) / scale > 2.0**-40
    assert not errors[linear_sum_assignment(errors)].any()
    if isinstance(solution._loop, CertifiedLoop):
        depths = 1 - abs(solution.poles) if equation.discrete else -solution.poles.real
        assert (depths > 0).all() if equation.stabilizing else (depths < 0).all()
    if solution._loop.rounded_gain_stabilizes():
        assert gain_stabilizes(equation, np.asarray(solution.gain))
    return solution


@pytest.mark.parametrize("block", range(4))
def test_enclosures_hold_the_planted_solution(maker, backend, block):
    solutions = [run(maker(seed)) for seed in range(7 * block, 7 * block + 7)]
    assert sum(isinstance(solution._loop, CertifiedLoop) for solution in solutions) >= 5
