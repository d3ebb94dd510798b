"""Certified linear solutions against exact Kronecker solves, on generated hard cases."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq_mat

from ctrlalg.equations.certified.solve import is_proved_stable, solve_linear
from ctrlalg.equations.certified.values import CertifiedValue
from ctrlalg.errors import DoubleRangeError, SingularEquationError
from ctrlalg.reading.linear_equation import read_linear


def kronecker(Gaussian, operator, C):
    """The X with operator(X) + C = 0, or None if it is not unique."""
    units = np.eye(C.shape[0] * C.shape[1], dtype=int)
    images = [operator(Gaussian.of(unit.reshape(C.shape))) for unit in units]
    system = Gaussian(
        *(fmpq_mat([getattr(M, p).entries() for M in images]).transpose() for p in ("real", "imag"))
    )
    try:
        x = system.solve(Gaussian(*(-fmpq_mat(len(units), 1, part.entries()) for part in (C.real, C.imag))))
    except ZeroDivisionError:
        return None
    return Gaussian(*(fmpq_mat(*C.shape, part.entries()) for part in (x.real, x.imag)))


def generate(make):
    """Return the kind of time and the exact arguments of lyap or dlyap."""
    rng, discrete, form = make.rng, make.chance(0.5), make.rng.choice(["Q", "E", "C"])
    n, m = rng.integers(1, 6, 2).tolist()
    sides = [[1], [1], [-1], [1, -1]][rng.integers(4)]
    values = make.eigenvalues(n, discrete, sides)
    if n > 1 and len(sides) == 2 and make.chance(0.4):
        mirror = 1 / values[0] if discrete else -values[0]
        values[-1] = mirror + Fraction(1, 10 ** int(rng.choice([5, 13, 30])))
    decades, density = int(rng.choice([0, 0, 3, 70])), float(rng.choice([1, 1, 0.3]))
    left = make.grading(n, decades)
    time = 1 if discrete else Fraction(10) ** int(rng.choice([0, 0, -150, 150, 7]))
    weight = Fraction(10) ** int(rng.choice([0, 0, 0, -150, 150, -310]))
    A = left @ make.similar(values) @ left.solve(make.identity(n)) * time
    if form == "C":
        B = make.similar(make.eigenvalues(m, discrete, sides)) * time
        return discrete, {"A": A, "Q": B, "C": left @ make.integers(n, m, 9, density) * weight}
    Q = left @ make.hermitian(n, density) @ left * weight
    if form == "Q":
        return discrete, {"A": A, "Q": Q}
    E = make.grading(n, decades // 3) @ left @ make.invertible(n) @ left.solve(make.identity(n))
    return discrete, {"A": E @ A, "Q": E @ Q @ E.H, "E": E}


def run(make):
    discrete, data = generate(make)
    Gaussian, floats = make.Gaussian, make.rng.choice(["binary", "decimal", "auto"])
    try:
        given = {name: M.strings() if floats == "auto" else M.floats() for name, M in data.items()}
    except OverflowError:
        given, floats = {name: M.strings() for name, M in data.items()}, "auto"
    if floats != "auto":
        data = {name: Gaussian.of(M, floats == "decimal") for name, M in given.items()}
    A, Q, C, E = data["A"], data["Q"], data.get("C"), data.get("E", make.identity(data["A"].shape[0]))
    if C is None and discrete:
        X = kronecker(Gaussian, lambda X: A @ X @ A.H - E @ X @ E.H, Q)
    elif C is None:
        X = kronecker(Gaussian, lambda X: A @ X @ E.H + E @ X @ A.H, Q)
    elif discrete:
        X = kronecker(Gaussian, lambda X: A @ X @ Q.H - X, C)
    else:
        X = kronecker(Gaussian, lambda X: A @ X + X @ Q, C)
    equation = read_linear(discrete, **given, floats=str(floats))
    if X is None:
        with pytest.raises(SingularEquationError):
            solve_linear(equation)
        return None
    solution = solve_linear(equation)
    try:
        X.floats()
    except OverflowError:
        with pytest.raises(DoubleRangeError):
            np.asarray(solution)
        X.check_balls(solution.enclosure(20))
        return solution
    X.check(solution)
    if C is None:
        assert np.array_equal(np.asarray(solution), np.asarray(solution).conj().T)
    return solution


@pytest.mark.parametrize("block", range(6))
def test_enclosures_hold_the_exact_solution(maker, backend, block):
    solutions = [run(maker(seed)) for seed in range(12 * block, 12 * block + 12)]
    # The exact solver is the last resort, so it must not be what passes this test.
    assert all(isinstance(solution._value, CertifiedValue) for solution in solutions if solution)


@pytest.mark.parametrize("seed", range(20))
def test_stability_is_claimed_exactly_for_stable_matrices(maker, seed):
    make = maker(seed)
    discrete = make.chance(0.5)
    values = make.eigenvalues(4, discrete, [1, 1, 1, 1, -1])
    stable = all(abs(value) < 1 if discrete else value < 0 for value in values)
    solution = solve_linear(read_linear(discrete, make.similar(values).strings(), np.eye(4)))
    assert is_proved_stable(solution) == (stable and isinstance(solution._value, CertifiedValue))
