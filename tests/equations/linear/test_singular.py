"""Singular equations: the verdict, the eigenvalues and the affine set, against ranks by SymPy."""

import pickle
from math import inf

import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy.polys.matrices import DomainMatrix

import ctrlalg as ca
from ctrlalg.equations.linear.singular import solution_set

ROTATION = sympy.Matrix([[0, 1], [-1, 0]])
seeds = st.integers(0, 2**32)


def rank(M):
    return DomainMatrix.from_Matrix(M).to_field().rank()


def unimodular(rng, n):
    L, U = (sympy.Matrix(np.tril(rng.integers(-1, 2, (n, n)), -1) + np.eye(n, dtype=int)) for _ in "LU")
    return L * U.T


def degenerate(rng, largest=5):
    """Jordan blocks of mixed sizes, at eigenvalues that pair up in both kinds of time."""
    blocks, size = [], rng.integers(1, largest + 1)
    while sum(block.rows for block in blocks) < size:
        order, value = int(rng.integers(1, 3)), int(rng.choice([0, 0, 1, 1, -1, 3]))
        blocks.append(ROTATION if rng.random() < 0.2 else sympy.Matrix.jordan_block(order, value))
    J = sympy.diag(*blocks)
    T = unimodular(rng, J.rows)
    return T * J * T.inv()


def error_of(solve, *arguments, **options):
    with pytest.raises(ca.SingularEquationError) as caught:
        solve(*arguments, **options)
    return caught.value


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", ["lyapunov", "sylvester", "generalized"])
@pytest.mark.parametrize("cyclic", [False, True])
@given(seed=seeds)
@settings(max_examples=5)
def test_verdict_and_set_agree_with_the_ranks(discrete, form, cyclic, seed):
    rng = np.random.default_rng(seed)
    A = degenerate(rng)
    m, B, E = A.rows, degenerate(rng, 4), sympy.eye(A.rows)
    if form == "generalized":
        E, T = sympy.diag(*map(int, rng.choice([0, 1, 1, 1, 2], m))), unimodular(rng, m)
        A, E = T * A, T * E
    n = B.rows if form == "sylvester" else m
    if form == "sylvester":
        terms = [(A, B.T), (-E, sympy.eye(n))] if discrete else [(A, sympy.eye(n)), (E, B)]
    else:
        terms = [(A, A.T), (-E, E.T)] if discrete else [(A, E.T), (E, A.T)]
    X, noise = (sympy.Matrix(rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < p)) for p in (1, 0.04))
    if form != "sylvester":
        X, noise = X + X.T, noise + noise.T
    K = sum((sympy.kronecker_product(L, R.T) for L, R in terms), sympy.zeros(m * n))
    C = noise - (K * X.reshape(m * n, 1)).reshape(m, n)
    arguments = {"lyapunov": (A, C), "sylvester": (A, B, C), "generalized": (A, C, None, E)}[form]
    dimension, consistent = m * n - rank(K), rank(K) == rank(K.row_join(C.reshape(m * n, 1)))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solution_set, "FEW_UNKNOWNS", 0 if cyclic else 100)
        found = (ca.dlyap_solvents if discrete else ca.lyap_solvents)(*arguments)
    assert (bool(found), found.dimension) == (consistent, dimension * consistent)
    assert not noise.is_zero_matrix or X in found
    for family in found.families:
        assert K * family.sample(rng).to_sympy().reshape(m * n, 1) == -C.reshape(m * n, 1)
        assert rank(family.to_sympy().reshape(m * n, 1).jacobian(family.parameters)) == dimension
    if dimension:
        assert (
            error_of(ca.dlyap_solution if discrete else ca.lyap_solution, *arguments).consistent is consistent
        )


def test_jordan_blocks_of_mixed_sizes():
    A = sympy.diag(sympy.Matrix([[0, 1], [0, 0]]), 0)
    assert error_of(ca.lyap_solution, A, sympy.diag(0, 0, 1)).consistent is False
    assert error_of(ca.lyap_solution, A, sympy.diag(1, 0, 0)).consistent is True


@pytest.mark.parametrize(
    ("solve", "arguments", "pair", "words"),
    [
        (ca.lyap_solution, ([[2, 1], [0, -2]], np.eye(2)), {2, -2}, "sum to 0"),
        (ca.lyap_solution, (ROTATION, np.eye(2)), {1j, -1j}, "no solution"),
        (ca.lyap_solution, ([[2j]], [[0]]), {2j}, "conjugated"),
        (ca.lyap_solution, ([[1 + 1j]], [[-1 - 1j]], [[1]]), {1 + 1j, -1 - 1j}, "of Q"),
        (ca.lyap_solution, (np.eye(2), np.eye(2), None, np.diag([1, 0])), {inf}, "E is singular"),
        (ca.dlyap_solution, ([[2, 0], [0, 0.5]], np.eye(2)), {2, 0.5}, "dlyap_solvents"),
        (ca.lyap_solution, ([["1e999", 0], [1, "-1e999"]], np.eye(2)), {inf, -inf}, "e+999"),
        (ca.dlyap_solution, ([[2j]], [[0.5j]], [[1]]), {2j, 0.5j}, "product 1"),
        (ca.dlyap_solution, (np.diag([0, 2]), np.eye(2), None, np.diag([1, 0])), {0, inf}, "both singular"),
        (ca.lyap_solution, (np.diag([1, 0]), np.eye(2), None, np.diag([1, 0])), set(), "every s"),
    ],
)
def test_the_error_names_the_eigenvalues(solve, arguments, pair, words):
    error = pickle.loads(pickle.dumps(error_of(solve, *arguments)))
    assert set(error.eigenvalues) == pair and words in str(error)


def test_a_consensus_matrix_is_singular_as_typed_but_not_in_binary():
    A = [[-0.4, 0.1, 0.3], [0.1, -0.8, 0.7], [0.3, 0.7, -1.0]]
    assert error_of(ca.lyap_solution, A, np.eye(3)).eigenvalues == (0, 0)
    assert np.asarray(ca.lyap_solution(A, np.eye(3), floats="binary")).min() > 1e15


@pytest.mark.parametrize("kind", ["one integrator", "skew", "twins", "descriptor", "unused state"])
def test_large_float_equations_are_decided_without_the_kronecker_system(kind):
    n, rng = 24, np.random.default_rng(0)
    A, E = rng.standard_normal((n, n)), np.eye(n)
    if kind in ("one integrator", "unused state"):
        A[:, 3] = 0
    if kind == "unused state":
        A[3], E[3, 3] = 0, 0
    if kind == "descriptor":
        E[-2:] = 0
    if kind in ("skew", "twins"):
        A = A - A.T if kind == "skew" else np.kron(np.eye(2), (A - A.T)[:12, :12])
    exact, X = sympy.Matrix(A).applyfunc(sympy.Rational), sympy.diag(*range(n))
    Q = exact * X * sympy.Matrix(E.astype(int))
    with ca.limits(kronecker_unknowns=1):
        assert error_of(ca.lyap_solution, A, np.eye(n), E=E).consistent is False
        assert error_of(ca.lyap_solution, A, Q + Q.T, E=E).consistent is True


def test_an_undecided_count_is_not_reported_as_none():
    A, E = sympy.Matrix([[0, 1, 0], [0, 0, 0], [0, 0, 1]]), sympy.Matrix([[1, 0, 0], [0, 0, 1], [0, 0, 0]])
    with ca.limits(kronecker_unknowns=1):
        error = error_of(ca.lyap_solution, A, np.eye(3), E=E)
    assert error.consistent is None and "kronecker_unknowns" in str(error)


def test_a_regular_equation_has_one_solvent():
    (X,) = ca.lyap_solvents([[-1, 1], [0, -2]], np.eye(2))
    assert X.to_sympy() == sympy.Matrix([[7, 1], [1, 3]]) / 12
    assert len(ca.lyap_solvents([[-1]], [[-1]], [[1j]], real=True)) == 0


def test_symmetric_and_real_parts():
    zero = np.zeros((2, 2))
    assert ca.lyap_solvents(ROTATION, zero).dimension == 2
    found = ca.lyap_solvents(ROTATION, zero, symmetric=True, real=True)
    assert found.dimension == 1 and np.eye(2) in found
    assert ROTATION not in found and 1j * np.eye(2) not in found
    found = ca.lyap_solvents(1j * np.eye(2), zero, symmetric=True)
    assert found.dimension == 4 and [[1, 1j], [-1j, 2]] in found and [[1, 1j], [1j, 2]] not in found
    assert ca.lyap_solvents(1j * np.eye(2), zero, symmetric=True, real=True).dimension == 3
    with pytest.raises(ControlArgument, match="C cannot be given"):
        ca.lyap_solvents(zero, zero, zero, symmetric=True)


def test_real_members_of_a_complex_set():
    A = [[1, 1j], [0, 0]]
    (X,) = ca.lyap_solvents(A, [[0]], [[-2 - 3j], [0]], real=True)
    assert X.to_sympy() == sympy.Matrix([2, 3])
    assert not ca.lyap_solvents([[1j, 0], [0, 0]], [[0]], [[1], [0]], real=True)
    assert ca.lyap_solvents([[1j, 0], [0, 0]], [[0]], [[1j], [0]], real=True).dimension == 1


def test_singular_for_all_parameters():
    k = sympy.Symbol("k", positive=True)
    A = sympy.Matrix([[0, 1], [-k, 0]])
    error = error_of(ca.lyap_solution, A, np.eye(2))
    assert set(error.eigenvalues) == {sympy.I * sympy.sqrt(k), -sympy.I * sympy.sqrt(k)}
    assert error.consistent is False
    (family,) = ca.lyap_solvents(sympy.diag(k - 1, 0), np.zeros((2, 2))).families
    assert family.dimension == 1 and family.conditions == (k - 1,)


@pytest.mark.parametrize("unit", [sympy.I, sympy.sqrt(2), sympy.Symbol("a", real=True)])
@pytest.mark.parametrize("few", [0, 100])
def test_singular_equations_over_larger_fields(unit, few, monkeypatch):
    monkeypatch.setattr(solution_set, "FEW_UNKNOWNS", few)
    T = unimodular(np.random.default_rng(1), 4)
    A = (T * sympy.diag(sympy.Matrix.jordan_block(2, unit), unit, 7) * T.inv()).expand()
    B, X = sympy.diag(-unit, sympy.Matrix.jordan_block(2, -unit)), sympy.Matrix(4, 3, range(12))
    C = -(A * X + X * B).expand()
    found = ca.lyap_solvents(A, B, C)
    assert found.dimension == 5 and X in found
    assert error_of(ca.lyap_solution, A, B, C).consistent is True
    outside = C + T[:, 2] * sympy.Matrix([[1, 0, 0]])
    assert error_of(ca.lyap_solution, A, B, outside).consistent is False
    assert not ca.lyap_solvents(A, B, outside)
