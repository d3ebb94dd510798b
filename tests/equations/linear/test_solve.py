"""Every exact method on every form and field, against planted solutions."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from flint import fmpz
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sympy.polys.matrices import DomainMatrix

import ctrlalg as ca
from ctrlalg.algebra.modular.primes import primes
from ctrlalg.equations.linear.algorithms.kronecker import solve_kronecker
from ctrlalg.equations.linear.algorithms.lifting import solve_lifting
from ctrlalg.equations.linear.algorithms.modular import scaled_determinant
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.reading.linear_equation import read_linear

FORMS = ["lyapunov", "sylvester", "generalized"]
RATIONAL_METHODS = [
    "exact",
    "elimination",
    "rational",
    "integer",
    "low-rank",
    "lifting",
    "modular",
    "kronecker",
]
seeds = st.integers(0, 2**32)


def solver(discrete):
    return ca.dlyap_solution if discrete else ca.lyap_solution


def planted(rng, discrete, form, entry, largest):
    """Arguments, the solution, and the operator's Kronecker matrix."""
    m = int(rng.integers(1, largest + 1))
    n = int(rng.integers(1, largest + 1)) if form == "sylvester" else m
    A, other, X = (sympy.Matrix(*shape, lambda i, j: entry()) for shape in ((m, m), (n, n), (m, n)))
    E = other if form == "generalized" else sympy.eye(m)
    if form == "sylvester":
        terms = [(A, other.H), (-E, sympy.eye(n))] if discrete else [(A, sympy.eye(n)), (E, other)]
    else:
        X += X.H
        terms = [(A, A.H), (-E, E.H)] if discrete else [(A, E.H), (E, A.H)]
    C = -sum((L * X * R for L, R in terms), sympy.zeros(m, n)).expand()
    K = sum((sympy.kronecker_product(L, R.T) for L, R in terms), sympy.zeros(m * n)).expand()
    arguments = {"lyapunov": (A, C), "sylvester": (A, other, C), "generalized": (A, C, None, E)}[form]
    return arguments, X, K


def is_invertible(K):
    return DomainMatrix.from_Matrix(K, extension=True).to_field().rank() == K.rows


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", FORMS)
@given(seed=seeds, density=st.sampled_from([0.4, 0.7, 1]))
@settings(max_examples=10)
def test_rational_methods_find_the_planted_solution(discrete, form, seed, density):
    rng = np.random.default_rng(seed)

    def entry():
        return sympy.Rational(int(rng.integers(-4, 5)), int(rng.integers(1, 4))) * int(rng.random() < density)

    arguments, X, K = planted(rng, discrete, form, entry, 4)
    if not is_invertible(K):
        with pytest.raises(ca.SingularEquationError, match="many solutions"):
            solver(discrete)(*arguments)
        return
    for method in RATIONAL_METHODS:
        assert solver(discrete)(*arguments, method=method).to_sympy() == X, method


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("unit", [sympy.I, sympy.sqrt(2), sympy.Symbol("a", real=True)])
@given(seed=seeds)
@settings(max_examples=2)
def test_larger_fields(discrete, form, unit, seed):
    rng = np.random.default_rng(seed)

    def entry():
        return int(rng.integers(-3, 4)) + unit * int(rng.integers(-1, 2))

    arguments, X, K = planted(rng, discrete, form, entry, 3)
    assume(is_invertible(K.subs(unit, 1001) if unit.is_Symbol else K))
    for method in ("exact", "elimination", "kronecker"):
        assert (solver(discrete)(*arguments, method=method).to_sympy() - X).expand().is_zero_matrix, method


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("generalized", [False, True])
def test_long_solutions_agree_with_the_kronecker_system(discrete, generalized):
    A, E, F = np.random.default_rng(1).standard_normal((3, 6, 6))
    arguments = A, F + F.T, None, E if generalized else None
    oracle = solver(discrete)(*arguments, method="kronecker")
    for method in ("exact", "integer", "lifting", "modular", "rational"):
        X = pickle.loads(pickle.dumps(solver(discrete)(*arguments, method=method)))
        assert np.array_equal(np.asarray(X), np.asarray(oracle))
        assert X.enclosure(40).overlaps(oracle.enclosure(60))
        assert X.is_symmetric and X.is_real and X.is_rational
        assert X.to_sympy() == oracle.to_sympy()


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("rank", [0, 1, 2])
def test_gramians_of_low_rank(discrete, rank):
    rng = np.random.default_rng(rank)
    A, B = rng.integers(-9, 10, (12, 12)), rng.integers(-9, 10, (12, rank))
    found = solver(discrete)(A, B @ B.T, method="low-rank").to_sympy()
    assert found == solver(discrete)(A, B @ B.T, method="kronecker").to_sympy()


def test_the_modular_algorithm_skips_unlucky_primes():
    p, q, r = islice(primes(), 3)
    A, E = sympy.Matrix([[p, 1], [0, q - p]]), sympy.Matrix([[r, 0], [1, Fraction(1, q)]])
    X = sympy.Matrix([[1, 2], [2, -5]])
    assert ca.lyap_solution(A, -A * X - X * A.T, method="modular").to_sympy() == X
    assert ca.lyap_solution(A, -A * X * E.T - E * X * A.T, E=E, method="modular").to_sympy() == X


def test_the_modular_algorithm_goes_on_when_the_solution_is_huge():
    A = sympy.eye(5) + sympy.diag(sympy.zeros(0, 1), 10**200 * sympy.eye(4), sympy.zeros(1, 0))
    X = ca.lyap_solution(A, sympy.eye(5), method="modular").to_sympy()
    assert -sympy.eye(5) == A * X + X * A.T


@pytest.mark.parametrize("gap", [0, 8, 16, 20, 26, 40, None])
@pytest.mark.parametrize("discrete", [False, True])
def test_lifting_is_right_or_hands_over_however_ill_conditioned(gap, discrete):
    rng = np.random.default_rng(3)
    J = np.diag(rng.integers(2, 9, 6)).astype(float)
    J[:2, :2] = (
        [[-1, 1], [0, -1]] if gap is None else [[1 + 2.0**-gap, 0], [0, 1 - 2 * (not discrete) + 2.0**-45]]
    )
    T = np.eye(6) + np.tril(rng.integers(-1, 2, (6, 6)), -1)
    A, Q = T @ (J / 2 if gap is None else J) @ np.linalg.inv(T).round(), np.diag([1e-20, 1, 1, 1, 1, 1e20])
    found, oracle = (solver(discrete)(A, Q, method=method).to_sympy() for method in ("lifting", "kronecker"))
    assert found == oracle


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_lifting_solves_well_conditioned_equations_itself(discrete, form):
    A, other, C = np.random.default_rng(4).integers(-9, 10, (3, 5, 5))
    arguments = {"lyapunov": (A, C + C.T), "sylvester": (A, other[:3, :3] / 7, C[:, :3])}
    pencils = PencilForm.of(read_linear(discrete, *arguments.get(form, (A, C + C.T, None, other))))
    value = solve_lifting(pencils, lambda: scaled_determinant(pencils))
    assert value.exact() == solve_kronecker(pencils.terms, pencils.C)
    assert solve_lifting(pencils, lambda: fmpz(1)) is None


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("unit", [1, 1j])
def test_decoupled_equations_are_solved_block_by_block(discrete, form, unit):
    rng = np.random.default_rng(5)
    labels = np.array([0, 1, 0, 2, 1, 0])
    A, other, C = rng.integers(2, 20, (3, 6, 6)) + unit * rng.integers(0, 9, (3, 6, 6))
    A, other, Q = A * (labels[:, None] == labels), other * (labels[:, None] == labels), C + C.conj().T
    arguments = {"lyapunov": (A, Q), "sylvester": (A, other, C), "generalized": (A, Q, None, other)}[form]
    found, oracle = (solver(discrete)(*arguments, method=method) for method in ("exact", "rational"))
    assert found.to_sympy() == oracle.to_sympy()


def test_one_of_A_and_E_may_be_singular_in_discrete_time():
    A, E, Q = sympy.Matrix([[2, 1], [0, 3]]), sympy.Matrix([[1, 1], [0, 0]]), sympy.eye(2)
    for method in RATIONAL_METHODS:
        for L, R in ((A, E), (E, A)):
            X = ca.dlyap_solution(L, Q, E=R, method=method).to_sympy()
            assert (L * X * L.T - R * X * R.T + Q).is_zero_matrix


@pytest.mark.parametrize("processes", [False, True])
def test_an_executor_gives_the_serial_result(processes):
    A = np.random.default_rng(2).standard_normal((9, 9))
    with ProcessPoolExecutor(2) if processes else ThreadPoolExecutor(2) as executor:
        submitted, submit = [], executor.submit
        executor.submit = lambda *task: submitted.append(task) or submit(*task)
        found = ca.lyap_solution(A, np.eye(9), executor=executor)
    assert len(submitted) > 1
    assert found.to_sympy() == ca.lyap_solution(A, np.eye(9)).to_sympy()


def test_inputs_are_unchanged_and_readings_are_recorded():
    A, Q = np.array([[-0.1, 1], [0, -2]]), np.eye(2)
    X = ca.lyap_solution(A, Q)
    assert X.readings["A"] == "decimal" and A[0, 0] == -0.1 and np.array_equal(Q, np.eye(2))
    assert X.to_sympy() != ca.lyap_solution(A, Q, floats="binary").to_sympy()


def test_bad_options_and_sizes():
    with pytest.raises(ControlArgument, match="Unknown method"):
        ca.lyap_solution(-1, 1, method="fast")
    with pytest.raises(ControlArgument, match="rational data"):
        ca.lyap_solution(-1 + 1j, 1, method="modular")
    with pytest.raises(ControlArgument, match="executor"):
        ca.lyap_solution(-1, 1, executor=4)
    with pytest.raises(ca.LimitExceededError, match="exact_order"):
        ca.lyap_solution(-np.eye(401), np.eye(401))
    with pytest.raises(ca.LimitExceededError, match="kronecker_unknowns"):
        ca.lyap_solution(-np.eye(60), np.eye(60), method="kronecker")
    A = np.random.default_rng(0).standard_normal((24, 24))
    with ca.limits(solution_megabytes=1), pytest.raises(ca.LimitExceededError, match="megabytes"):
        ca.lyap_solution(A, np.eye(24))


def test_a_solution_beyond_doubles_is_an_error_only_when_rounded():
    A = np.random.default_rng(0).standard_normal((6, 6))
    X = ca.lyap_solution(A, sympy.eye(6) * 10**700)
    assert X.to_sympy() == ca.lyap_solution(A, np.eye(6)).to_sympy() * 10**700
    with pytest.raises(ca.DoubleRangeError):
        np.asarray(X)
