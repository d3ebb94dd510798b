"""Conditions on parameters, and the mass-spring chain of Djaferis and Mitter."""

import runpy
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ctrlalg as ca

a, b = sympy.symbols("a b", real=True)


@pytest.mark.parametrize("solve", [ca.lyap_solution, ca.dlyap_solution])
@pytest.mark.parametrize("form", ["lyapunov", "sylvester", "generalized"])
@given(seed=st.integers(0, 2**32))
@settings(max_examples=3)
def test_conditions_vanish_exactly_where_the_equation_fails(solve, form, seed):
    rng = np.random.default_rng(seed)
    entries, n = (
        [0, 0, 1, -1, 2, a, -b, a + b, 1 / (a - 1), sympy.I * b],
        int(rng.integers(1, 4 if (solve, form) == (ca.lyap_solution, "lyapunov") else 3)),
    )
    A, other = (sympy.Matrix(n, n, lambda i, j: entries[rng.integers(len(entries))]) for _ in range(2))
    Q = sympy.eye(n) / (b - 2)
    data = {"lyapunov": {"Q": Q}, "sylvester": {"Q": other, "C": Q}, "generalized": {"Q": Q, "E": other}}
    data = {"A": A, **data[form]}
    try:
        X = solve(**data)
    except ca.SingularEquationError:
        assume(False)
    formula = X.to_sympy()
    for point in (dict(zip((a, b), values)) for values in product(sympy.Range(-1, 3), repeat=2)):
        numbers = {name: M.xreplace(point) for name, M in data.items()}
        holds = all(condition.xreplace(point) != 0 for condition in X.conditions)
        if any(M.has(sympy.zoo) for M in numbers.values()):
            assert not holds
        elif holds:
            assert (solve(**numbers).to_sympy() - formula.xreplace(point)).expand().is_zero_matrix
        else:
            with pytest.raises(ca.SingularEquationError):
                solve(**numbers)


def test_a_factor_that_cancels_from_the_solution_is_still_a_condition():
    X = ca.lyap_solution([[a]], [[-2 * a]])
    assert X.to_sympy() == sympy.Matrix([1]) and X.conditions == (a,)
    assert ca.lyap_solution([[1 / a]], [[1]]).conditions == (a,)
    assert ca.lyap_solution([[sympy.pi]], [[1]]).conditions == ()


def test_conditions_of_a_decoupled_equation():
    X = ca.lyap_solution(sympy.diag(a, b, 1, 1, 1), sympy.diag(1, 0, 0, 0, 0))
    assert set(X.conditions) == {a, b, a + 1, b + 1, a + b}


@pytest.fixture(scope="module")
def chain():
    return runpy.run_path(str(Path(__file__).parents[3] / "examples" / "mass_spring_chain.py"))["chain"]


@pytest.mark.parametrize("method", ["exact", "rational", "integer", "modular"])
def test_five_masses_give_the_printed_entries(chain, method):
    A, Q = chain(5, 10000, 1, 1)
    P = ca.lyap_solution(A.T, -Q, method=method).to_sympy()
    assert P * A + A.T * P == Q
    assert list(3 * P[1, 1::2]) == [-12500, -10000, -7500, -5000, -2500]
    assert (3 * P[3, 3], P[5, 5]) == (-20000, -7500)


def test_two_masses_with_parameters(chain):
    M, K, Z = sympy.symbols("M K Z")
    A, Q = chain(2, M, K, Z)
    P = ca.lyap_solution(A.T, -Q)
    expected = sympy.Matrix([[3 * K, 0, 0, 0], [0, 2 * M, 0, M], [0, 0, 3 * K, 0], [0, M, 0, 2 * M]]) / (
        -6 * Z
    )
    assert P.to_sympy() == expected
    # The last factor is zero when a pole of one mode mirrors a pole of the other.
    assert set(P.conditions) == {K, M, Z, K * M + 6 * Z**2}


def test_a_condition_that_never_holds_is_an_error():
    rotation = sympy.Matrix([[sympy.cos(a), sympy.sin(a)], [-sympy.sin(a), sympy.cos(a)]])
    with pytest.raises(ca.SingularEquationError, match="no solution"):
        ca.dlyap_solution(rotation, np.eye(2))
    assert ca.dlyap_solution(rotation / 2, np.eye(2)).to_sympy() == sympy.eye(2) * 4 / 3
