"""Solvents with parameters, against the numeric sets at points, and against McDonald's formulas."""

import pickle

import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, Matrix, diag, eye, sqrt, zeros

import ctrlalg as ca

a, b = sympy.symbols("a b", real=True)
q, r = sympy.symbols("q r", positive=True)
A, B = Matrix([[0, 1], [0, 0]]), Matrix([0, 1])


def at(value, point):
    return [at(x, point) for x in value] if isinstance(value, list) else sympy.S(value).subs(point)


def numbers(M, point):
    values = M.subs(point)
    roots = {x: sympy.S(complex(x.eval_approx(15))) for x in values.atoms(sympy.CRootOf)}
    return np.array(values.xreplace(roots).evalf(), complex)


def holds(conditions, point):
    return all(abs(numbers(Matrix([c]), point)[0, 0]) > 1e-9 for c in conditions)


def assert_same_at(found, solve, data, point, **options):
    wanted = solve(*at(data, point), **options)
    assert [f.dimension for f in found.families] == [f.dimension for f in wanted.families]
    assert len(found.isolated) == len(wanted.isolated)
    formulas = [numbers(X.to_sympy(), point) for X in found.isolated]
    for X in wanted.isolated:
        assert sum(np.allclose(np.asarray(X), Y) for Y in formulas) == 1


@pytest.mark.parametrize(
    ("solve", "data", "options"),
    [
        (ca.care_solvents, [A, B, diag(q, r)], {}),
        (ca.care_solvents, [A, B, diag(q, a)], {"symmetric": True}),
        (ca.care_solvents, [A, B, diag(q, 0), r], {"real": True}),
        (ca.care_solvents, [A, B, diag(q, 0), 1, Matrix([0, 1]), diag(1, r)], {}),
        (ca.care_solvents, [diag(0, 0), eye(2), q * eye(2)], {}),
        (ca.care_solvents, [diag(a, -q), Matrix([1, 0]), eye(2)], {}),
        (ca.care_solvents, [a + I, 1, q], {}),
        (ca.dare_solvents, [a, 1, q, r], {}),
        (ca.dare_solvents, [A + eye(2), B, diag(q, 0)], {}),
        (ca.dare_solvents, [A + eye(2), B, diag(q, 0)], {"symmetric": True}),
        (ca.dare_solvents, [A + diag(0, a), B, diag(q, 1)], {"symmetric": True}),
        (ca.riccati_solvents, [Matrix([[1, 0]]), diag(0, a), 0, Matrix([-q, -4])], {}),
        (ca.polynomial_solvents, [[eye(2), Matrix([[a, 1], [0, 2]]), Matrix([[1, 2], [3, 1]])]], {}),
        (ca.polynomial_solvents, [[diag(a, 0), Matrix([[1, 1], [0, 1]]), diag(q, 1)]], {"side": "left"}),
        (ca.scalar_polynomial_solvents, [[1, 1, 0], Matrix([[a, 1], [b, 0]])], {}),
        (ca.matrix_roots, [Matrix([[a, 1], [0, b]])], {"p": 3}),
        (ca.matrix_roots, [Matrix([[a, 1], [0, a]])], {}),
        (ca.matrix_roots, [Matrix([[0, a], [0, 0]])], {}),
        (ca.matrix_roots, [Matrix([[a, 1], [0, 4 * a]])], {}),
        (ca.matrix_roots, [Matrix([[a, sqrt(2)], [0, 2]])], {}),
        (ca.matrix_roots, [diag(q, q, r)], {"real": True}),
    ],
)
def test_the_set_at_a_point_is_the_numeric_one(solve, data, options):
    found = solve(*data, **options)
    point = {a: -3, b: 5, q: 7, r: 2}
    assert holds(found.conditions, point)
    assert_same_at(found, solve, data, point, **options)
    assert "SolventSet with parameters" in repr(found)


ENTRIES = st.lists(st.sampled_from([0, 0, 1, -1, a, a + 1]), min_size=8, max_size=8)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(ENTRIES, st.sampled_from(["roots", "care", "dare"]))
def test_the_conditions_exclude_every_special_point(x, kind):
    M = Matrix(2, 2, x[:4])
    solve, data = {
        "roots": (ca.matrix_roots, [M + diag(a, 0)]),
        "care": (ca.care_solvents, [M, Matrix(x[4:6]), diag(a, x[6])]),
        "dare": (ca.dare_solvents, [M, Matrix(x[4:6]), diag(a, x[6])]),
    }[kind]
    found = solve(*data)
    for value in (-1, 0, 1):
        if holds(found.conditions, {a: value}):
            assert_same_at(found, solve, data, {a: value})


def test_mcdonalds_square_roots():
    M = Matrix(2, 2, sympy.symbols("x1:5"))
    found = ca.matrix_roots(M)
    for d in (sqrt(M.det()), -sqrt(M.det())):
        wanted = (M + d * eye(2)) / sqrt(M.trace() + 2 * d)
        assert sum((X.to_sympy() - wanted).expand().is_zero_matrix is True for X in found) == 1
    assert set(found.conditions) == {M.det(), sympy.expand(M.trace() ** 2 - 4 * M.det())}


@pytest.mark.parametrize(("n", "dimension"), [(2, 2), (3, 4)])
def test_mcdonalds_double_root(n, dimension):
    found = ca.scalar_polynomial_solvents([1, -2 * a, a**2], zeros(n))
    (family,) = found.families
    assert (len(found.isolated), family.dimension, found.conditions) == (0, dimension, ())
    charts = [X for X, _ in family.charts()]
    assert a * eye(n) in charts
    for X in (*charts, family.sample(1).to_sympy()):
        assert ((X - a * eye(n)) ** 2).applyfunc(sympy.cancel).is_zero_matrix
    assert a * eye(n) in family
    assert diag(A, zeros(n - 2)) + a * eye(n) in family
    assert family.sample(2) in found
    assert eye(n) not in found


def test_the_double_integrator():
    found = pickle.loads(pickle.dumps(ca.care_solvents(A, B, diag(q**4, 0))))
    assert [X.is_stabilizing for X in found] == [True] + [False] * 5
    assert sum(X.is_antistabilizing for X in found) == sum(X.is_real for X in found) - 1 == 1
    assert sum(X.is_symmetric for X in found) == 4
    assert found[0].gain.to_sympy() == Matrix([[q**2, sqrt(2) * q]])
    assert all(sympy.expand(z**4 + q**4) == 0 for X in found for z in X.poles)
    assert all(X in found and X.to_sympy() in found for X in found)


def test_a_sign_that_is_not_known():
    with pytest.raises(ca.UndecidedError, match="sign of a"):
        ca.matrix_roots(diag(a, 1), real=True)
    with sympy.assuming(a < 0):
        assert not ca.matrix_roots(diag(a, 1), real=True)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ca.matrix_roots(a * eye(5)), ca.LimitExceededError, "parametric_order"),
        (lambda: ca.matrix_roots(Matrix([[a]]), 7), ca.LimitExceededError, "algebraic_degree"),
        (lambda: ca.polynomial_solvents([[[1, a]], [[0, 1]]]), ControlArgument, "square"),
        (lambda: ca.care_solvents(a, 1, 1, 0), ControlArgument, "nonsingular"),
        (lambda: ca.care_solvents(zeros(2), eye(2), q * eye(2), symmetric=True), ca.UndecidedError, "family"),
        (lambda: np.asarray(ca.matrix_roots(q)[0]), ControlArgument, "to_sympy"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
