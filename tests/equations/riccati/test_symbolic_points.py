"""At every point that meets its conditions, a symbolic solution is what the numeric call gives."""

import sys

import numpy as np
import pytest
import sympy
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from sympy import Matrix, diag

import ctrlalg as ca

pytestmark = pytest.mark.filterwarnings("ignore::ctrlalg.MarginalSolutionWarning")
a = sympy.Symbol("a", real=True)


@st.composite
def equations(draw):
    def matrix(rows, columns, values):
        return Matrix(rows, columns, [draw(st.sampled_from(values)) for _ in range(rows * columns)])

    n, m = draw(st.integers(1, 2)), draw(st.integers(1, 2))
    A, B = matrix(n, n, [a, 0, 0, 1, -1]), matrix(n, m, [1, 0, a])
    return A, B, diag(*matrix(n, 1, [1, 0, a**2, a, -1])), diag(*matrix(m, 1, [1, 1, -1]))


def outcome(solve, data):
    try:
        return solve(*data, method="exact")
    except ca.NoStabilizingSolutionError as error:
        return error.cause


@settings(max_examples=25, derandomize=True, deadline=None)
@given(equations(), st.sampled_from([ca.care_solution, ca.dare_solution]))
@example(([[0]], [[a]], [[0]], [[1]]), ca.care_solution)
@example(([[0]], [[a, a]], [[0]], diag(-1, 1)), ca.care_solution)
@example(([[1]], [[a, a]], [[1]], diag(-1, 1)), ca.care_solution)
@example(([[0, a], [0, 0]], [[1], [1]], diag(0, 1), [[1]]), ca.care_solution)
@example(([[0, a], [0, 0]], [[0, 1], [1, 1]], diag(0, 0), diag(-1, 1)), ca.care_solution)
@example(([[0, 1], [1, 0]], [[0, 1], [a, 0]], diag(a, 1), diag(1, -1)), ca.care_solution)
@example((diag(0, 0), diag([[1, 1]], a), diag(0, 1), diag(-1, 1, 1)), ca.care_solution)
def test_substitution_gives_the_numeric_outcome(data, solve):
    data = [Matrix(M) for M in data]
    try:
        found = outcome(solve, data)
    except ca.UndecidedError:
        assume(False)
    if isinstance(found, str):
        assert outcome(solve, [M.subs(a, sympy.Rational(7, 13)) for M in data]) == found
        return
    for value in (-1, 0, 1, 2):
        if all(sympy.simplify(c.subs(a, value)) != 0 for c in found.conditions):
            wanted = solve(*(M.subs(a, value) for M in data), method="exact")
            assert found.is_stabilizing == wanted.is_stabilizing
            for ours, theirs in ((found, wanted), (found.gain, wanted.gain)):
                assert np.array(ours.to_sympy().subs(a, value), complex) == pytest.approx(np.asarray(theirs))


def test_a_printed_gain_defines_its_unknowns():
    q = sympy.Symbol("q", positive=True)
    K = ca.care_solution([[0, 1, 0], [0, 0, 1], [0, 0, 0]], [[0], [0], [1]], q * sympy.eye(3)).gain
    assert repr(K).startswith("Solution:\n[[a0, a1, a2]]\nwhere a0, a1, a2 make")
    assert "a0**2 = q" in repr(K)
    assert "a_{0}^{2} = q" in K._repr_latex_()


def test_thousands_of_digits_print():
    limit, long, digits = sys.get_int_max_str_digits(), 10**5000 + 1, "1" + "0" * 4999 + "1"
    X = ca.lyap_solution(-1, 2 * long)
    formula = ca.lyap_solution(-1, 2 * long * a)
    solvents = ca.lyap_solvents(diag(-1, 0), diag(2 * long, 0))
    texts = [str(X.to_sympy()), repr(ca.lyap(-1, Matrix([2 * long]))), repr(formula), formula._repr_latex_()]
    texts += [repr(solvents.families), str(solvents.families[0].to_sympy())]
    assert all(digits in text for text in texts)
    assert "beyond the range" in repr(X)
    assert X.to_sympy() == Matrix([long])
    assert sys.get_int_max_str_digits() == limit
