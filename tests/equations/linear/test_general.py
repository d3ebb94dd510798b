"""The general equation and Krein's formula, against the Kronecker matrix built by SymPy."""

import pickle

import numpy as np
import pytest
import sympy
from control.exception import ControlArgument, ControlDimension
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sympy.polys.matrices import DomainMatrix

import ctrlalg as ca

seeds = st.integers(0, 2**32)
SUM = [[0, 1], [1, 0]]


def act(g, B, A, X):
    terms = (g[i, j] * B**i * X * A**j for i in range(g.rows) for j in range(g.cols))
    return sum(terms, 0 * X).expand()


def random_equation(rng, largest=3, spread=2):
    m, n, s, t = map(int, rng.integers(1, [largest + 1] * 2 + [5, 5]))
    shapes = (s, t), (m, m), (n, n), (m, n)
    return [sympy.Matrix(rng.integers(-spread, spread + 1, k) * (rng.random(k) < 0.7)) for k in shapes]


def rank(M, modulus):
    return DomainMatrix.from_Matrix(M).convert_to(sympy.GF(modulus) if modulus else sympy.QQ).rank()


@pytest.mark.parametrize("modulus", [None, 2, 5, 2**89 - 1])
@given(seed=seeds)
@settings(max_examples=20)
def test_solution_or_verdict_agrees_with_the_ranks(modulus, seed):
    g, B, A, Q = random_equation(np.random.default_rng(seed))
    size = len(Q)
    K = sympy.Matrix([list(act(g, B, A, sympy.eye(size)[k, :].reshape(*Q.shape))) for k in range(size)]).T
    operator = ca.LinearOperator(g, B, A, modulus)
    assert operator.is_invertible == (rank(K, modulus) == size)
    if not operator.is_invertible:
        with pytest.raises(ca.SingularEquationError) as caught:
            ca.linear_solution(g, B, A, Q, modulus)
        assert caught.value.consistent == (rank(K, modulus) == rank(K.row_join(Q.reshape(size, 1)), modulus))
        if modulus is None:
            y, x = caught.value.eigenvalues
            assert abs(np.polynomial.polynomial.polyval2d(y, x, np.array(g, dtype=float))) < 1e-9
            assert all(abs(complex(M.charpoly().eval(z))) < 1e-9 for M, z in ((B, y), (A, x)))
        return
    solutions = [ca.linear_solution(g, B, A, Q, modulus, method=m).to_sympy() for m in ("exact", "kronecker")]
    for X in (*solutions, operator.solve(Q).to_sympy(), act(operator.inverse(), B, A, Q)):
        assert all((entry % modulus if modulus else entry) == 0 for entry in act(g, B, A, X) - Q)
    if modulus is None:
        assert operator.is_unimodular == (abs(K.det()) == 1)


@pytest.mark.parametrize("unit", [sympy.I, sympy.sqrt(3), sympy.Symbol("a")])
@given(seed=seeds)
@settings(max_examples=4)
def test_planted_solutions_over_larger_fields(unit, seed):
    rng = np.random.default_rng(seed)
    g, B, A, X = (M + unit * sympy.Matrix(rng.integers(0, 2, M.shape)) / 2 for M in random_equation(rng, 2))
    operator = ca.LinearOperator(g, B, A)
    assume(operator.is_invertible)
    assert (operator.solve(operator(X)).to_sympy() - X).expand().is_zero_matrix
    assert (ca.linear_solution(g, B, A, act(g, B, A, X)).to_sympy() - X).expand().is_zero_matrix


@pytest.mark.parametrize("g", [[[3, 2], [-1, 0]], [[3, 2], [-1, 5]], [[-1, 0], [0, 1]]])
@pytest.mark.parametrize("method", ["exact", "integer", "lifting", "low-rank", "modular", "certified"])
def test_degree_one_uses_the_sylvester_and_stein_solvers(g, method):
    B, A, X = map(sympy.Matrix, np.random.default_rng(0).integers(-5, 6, (3, 3, 3)))
    assert ca.linear_solution(g, B, A, act(sympy.Matrix(g), B, A, X), method=method).to_sympy() == X


def test_the_inverse_is_reduced_by_the_minimal_polynomials():
    operator = pickle.loads(pickle.dumps(ca.LinearOperator(SUM, 2 * np.eye(4), np.diag([1, 1, 3]))))
    assert operator.inverse() == sympy.Matrix([[6, -1]]) / 15
    assert ca.LinearOperator(SUM, 2 * np.eye(4), np.diag([1, 1, 3]), 7).inverse() == sympy.Matrix([[6, 6]])


def test_integrality():
    a = sympy.Symbol("a")
    X = ca.linear_solution(SUM, [[1, a], [0, 1]], [[1]], [[1], [a]])
    assert X.is_integral and X.operator.is_unimodular and X.conditions == ()
    X = ca.linear_solution(SUM, [[a]], [[1]], [[a**2 - 1]])
    assert X.is_integral and not X.operator.is_unimodular and X.conditions == (a + 1,)
    assert not X.operator.solve([[1]]).is_integral
    assert ca.linear_solution(SUM, [[sympy.sqrt(2)]], [[1]], [[1]]).is_integral
    assert not ca.linear_solution(SUM, [[sympy.sqrt(3)]], [[1]], [[1]]).is_integral


def test_parameters_only_on_the_right_hand_side():
    a = sympy.Symbol("a")
    X = pickle.loads(pickle.dumps(ca.linear_solution([[1, 0, 1]], [[5]], [[2]], [[1 / a]])))
    assert X.to_sympy() == sympy.Matrix([1 / (5 * a)]) and X.conditions == (a,)
    with pytest.raises(ca.SingularEquationError, match="no solution"):
        ca.linear_solution([[-4, 0, 1]], [[5]], [[2]], [[a]])


def test_singular_for_all_parameters():
    a = sympy.Symbol("a")
    with pytest.raises(ca.SingularEquationError) as caught:
        ca.linear_solution([[0, -1], [0, 0], [1, 0]], [[a]], sympy.diag(a**2, 1), [[0, 1]])
    assert caught.value.eigenvalues == (a, a**2) and caught.value.consistent


def test_g_as_a_polynomial():
    x, y, c, left, right = sympy.symbols("x y c B A")
    data = [[1, 1], [0, 2]], [[3]], [[1], [1]]
    expected = ca.linear_solution([[c, 0], [0, 0], [0, 1]], *data).to_sympy()
    for g in (sympy.Poly(y**2 * x + c, y, x), left**2 * right + c):
        assert ca.linear_solution(g, *data).to_sympy() == expected
    assert ca.linear_solution(x + y, *data).to_sympy() == ca.linear_solution(SUM, *data).to_sympy()
    for g, words in ((x + 2 * y, "cannot tell"), (1 / x + 1 / y, "polynomial"), (sympy.Poly(x), "two gen")):
        with pytest.raises(ControlArgument, match=words):
            ca.linear_solution(g, *data)
    with pytest.raises(ca.LimitExceededError):
        ca.linear_solution((x + y) ** 10**6, *data)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"modulus": 6}, ControlArgument, "prime"),
        ({"modulus": 7.0}, ControlArgument, "prime"),
        ({"modulus": 2**9689 - 1}, ca.LimitExceededError, "modulus_bits"),
        ({"modulus": 3, "Q": [["1/3"]]}, ControlArgument, "no value modulo 3"),
        ({"modulus": 3, "A": [[1j]]}, ControlArgument, "integers or fractions"),
        ({"modulus": 3, "method": "contour"}, ControlArgument, "complex numbers"),
        ({"g": [[1, 0, 1]], "method": "modular"}, ControlArgument, "Sylvester or Stein"),
        ({"Q": [[1, 2]]}, ControlDimension, "Q"),
        ({"g": 0}, ca.SingularEquationError, "no solution"),
    ],
)
def test_bad_input(options, error, words):
    with pytest.raises(error, match=words):
        ca.linear_solution(**{"g": SUM, "B": [[1]], "A": [[1]], "Q": [[1]], **options})


def assert_encloses(found, exact, digits=25):
    assert np.abs(np.subtract(found, exact)).max() <= 2.0**-150 * np.abs(exact).max()
    assert found.enclosure(digits).overlaps(exact.enclosure(4 * digits))


@given(seed=seeds)
@settings(max_examples=15)
def test_the_contour_integral_encloses_the_exact_solution(seed):
    data = random_equation(np.random.default_rng(seed))
    assume(ca.LinearOperator(*data[:3]).is_invertible)
    found, exact = ca.linear_solution(*data, method="contour"), ca.linear_solution(*data)
    assert_encloses(found, exact)
    for bits in (2, 10, 30):  # So few that the quadrature's error is not hidden by rounding.
        assert found._value._integral(bits).overlaps(exact._value.balls(300))


@pytest.mark.parametrize(
    "A",
    [
        [[-2, 1, 0], [0, -2, 1], [0, 0, -2]],
        [["-1e-30", 1], [-1, "-1e-30"]],
        [[-2, 1], ["1e-60", -2]],
        [[-2e40, 1], [0, -3e-40]],
        [[-1 + 2j, 1], [0.5j, -3]],
    ],
)
@pytest.mark.parametrize("solve", [ca.lyap_solution, ca.dlyap_solution])
def test_contours_for_defective_clustered_and_nearly_singular_equations(A, solve):
    found = pickle.loads(pickle.dumps(solve(A, np.eye(len(A)), method="contour")))
    assert_encloses(found, solve(A, np.eye(len(A))))
    assert found.to_sympy() == solve(A, np.eye(len(A))).to_sympy()


def test_the_contour_integral_of_a_generalized_equation():
    data = [[2, 1], [0, 3]], np.eye(2), None, [[1, 1], [0, 0]]
    assert_encloses(ca.dlyap_solution(*data, method="contour"), ca.dlyap_solution(*data))
    with pytest.raises(ca.SingularEquationError):
        ca.lyap_solution(*data, method="contour")
    with pytest.raises(ca.LimitExceededError, match="contour_order"):
        ca.lyap_solution(-np.eye(41), np.eye(41), method="contour")
