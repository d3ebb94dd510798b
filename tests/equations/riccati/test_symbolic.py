"""Solutions with parameters: closed forms, and agreement with the numeric solver at sample values."""

import pickle
import warnings

import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, Matrix, Rational, diag, eye, sqrt

import ctrlalg as ca
from ctrlalg.equations.riccati.symbolic.signs import is_nonzero, sign_of

q, q1, q2, r, k = sympy.symbols("q q1 q2 r k", positive=True)
a, b = sympy.symbols("a b", real=True)
DOUBLE = [[0, 1], [0, 0]], [[0], [1]]
TRIPLE = [[0, 1, 0], [0, 0, 1], [0, 0, 0]], [[0], [0], [1]]
POINT = {q: Rational(3, 7), q1: 2, q2: Rational(5, 3), r: Rational(11, 4), k: 3, a: Rational(-7, 5), b: 5}
care, dare = ca.care_solution, ca.dare_solution
both_methods = pytest.mark.parametrize("method", ["exact", "elimination"])


def check_at(solution, point):
    """The formulas, with the unknowns taken from the numeric poles, give the numeric solution."""
    formulas = [solution.to_sympy(), solution.gain.to_sympy()]
    names = {str(s) for M in solution._equation.operands for s in M.exact.field.symbols}
    numeric = solution.subs({s: value for s, value in point.items() if str(s) in names})
    values = {s: sympy.Float(value, 50) for s, value in point.items()}
    if solution.unknowns:
        (x,) = solution.polynomial.free_symbols - {*point, *solution.unknowns}
        found = sympy.Poly(solution.polynomial.xreplace(values), x).all_coeffs()
        gaps = [sympy.expand(c - complex(p)) for c, p in zip(found, np.poly(numeric.poles))]
        parts = Matrix([part for gap in gaps for part in gap.as_real_imag()])
        J, rest = sympy.linear_eq_to_matrix(parts, solution.unknowns)
        fitted = np.linalg.lstsq(np.array(J, dtype=float), np.array(rest, dtype=float), rcond=None)[0]
        values |= dict(zip(solution.unknowns, map(sympy.Float, fitted.ravel())))
        assert all(abs(complex((e.lhs - e.rhs).xreplace(values))) < 1e-9 for e in solution.equations)
    elif not any(pole.atoms(sympy.core.function.AppliedUndef) for pole in solution.poles):
        poles = [complex(pole.xreplace(values)) for pole in solution.poles]
        assert np.allclose(np.poly(poles), np.poly(numeric.poles))
    for formula, expected in zip(formulas, (numeric, numeric.gain)):
        assert np.allclose(np.array(formula.xreplace(values), dtype=complex), expected, rtol=1e-7)
    assert solution.is_stabilizing == numeric.is_stabilizing
    return numeric


@both_methods
def test_the_double_integrator(method):
    solution = care(*DOUBLE, diag(q1, q2), r, method=method)
    assert solution.gain.to_sympy() == Matrix([[sqrt(q1 / r), sqrt(q2 / r + 2 * sqrt(q1 / r))]])
    assert solution.conditions == solution.unknowns == ()
    assert solution.is_stabilizing and solution.is_positive_definite and solution.is_symmetric


@both_methods
def test_a_real_nonzero_input_gain(method):
    gain = sympy.Symbol("a", real=True, nonzero=True)
    solution = care(eye(2), diag(1, gain), eye(2), eye(2), method=method)
    assert solution.to_sympy() == diag(1 + sqrt(2), (1 + sqrt(1 + gain**2)) / gain**2)
    assert solution.conditions == ()
    assert care(1, b, 1).conditions == (b,)


CASES = {
    "scalar": (care, a, b, q, r),
    "discrete scalar": (dare, a, b, q, r),
    "deadbeat": (dare, a, b, q, 0),
    "spring": (care, [[0, 1], [-k, a]], [[0], [b]], diag(q1, q2), r),
    "sampled": (dare, [[1, k], [0, 1]], [[0], [k]], diag(q, 0), r),
    "delay": (dare, [[a, 1], [0, 0]], [[0], [1]], diag(q, 0), r),
    "two inputs": (care, DOUBLE[0], eye(2), diag(q1, q2)),
    "uncontrollable": (care, [[-k, 0], [1, a]], DOUBLE[1], q * eye(2)),
    "cross term": (care, *DOUBLE, diag(q + k**2, 1), 1, [[k], [0]], [[r, 1], [0, 1]]),
    "anti-stabilizing": (care, *DOUBLE, diag(q1, q2), r, None, None, False),
    "discrete anti-stabilizing": (dare, 2, 1, q, r, None, k, False),
    "identical axes": (care, a * eye(2), [[1, 1], [0, 1]], q * Matrix([[1, -1], [-1, 2]])),
    "mirrored modes": (care, [[0, 1], [k, -1]], DOUBLE[1], diag(0, 0)),
    "negative weight": (care, -k - 1, 1, -1),
    "Butterworth": (care, *TRIPLE, diag(q, 0, 0), r),
    "unstable Butterworth": (care, *TRIPLE, diag(q, 0, 0), r, None, None, False),
    "complex": (care, a + I * b, 1, q),
    "algebraic": (care, [[0, 1], [sqrt(2), 0]], DOUBLE[1], diag(q, 1)),
    "implicit": (care, *TRIPLE, diag(q1, q2, q), r),
    "implicit discrete": (dare, Matrix(TRIPLE[0]) + eye(3), TRIPLE[1], q * eye(3), r),
    "implicit with two inputs": (care, TRIPLE[0], [[0, 0], [1, 0], [0, 1]], q * eye(3)),
    "implicit complex": (care, [[I, 1], [0, 0]], DOUBLE[1], q * eye(2)),
    "implicit complex discrete": (dare, [[I, 1], [0, 2]], DOUBLE[1], q * eye(2)),
}


@both_methods
@pytest.mark.parametrize("name", CASES)
def test_formulas_agree_with_numbers(name, method):
    solve, *data = CASES[name]
    solution = pickle.loads(pickle.dumps(solve(*data, method=method)))
    assert bool(solution.unknowns) == name.startswith("implicit")
    check_at(solution, POINT)


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), discrete=st.booleans(), stabilizing=st.booleans())
def test_random_sparse_equations(seed, discrete, stabilizing):
    """Whatever is claimed for all values holds at small ones, where coincidences are likely."""
    rng = np.random.default_rng(seed)

    def pick(rows, columns, *pool):
        return Matrix(rows, columns, lambda *_: pool[rng.integers(len(pool))])

    m = 1 if discrete else int(rng.integers(1, 3))
    A, B = pick(2, 2, 0, 0, 0, 1, 1, -1, k, -k, a), pick(2, m, 0, 0, 1, 1, k)
    data = A, B, diag(*pick(2, 1, 0, 1, q, q, -q)), diag(*pick(m, 1, 1, r)), None, None, stabilizing
    point = {s: Rational(int(rng.integers(1, 5)), 2) for s in (q, r, k)} | {a: int(rng.integers(-2, 3))}
    solve = dare if discrete else care
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ca.MarginalSolutionWarning)
        try:
            solution = solve(*data)
        except ca.UndecidedError:
            return
        except ca.NoStabilizingSolutionError:
            generic = {s: value + Rational(1, 97 + i) for i, (s, value) in enumerate(point.items())}
            with pytest.raises(ca.NoStabilizingSolutionError):
                solve(*(M.subs(generic) for M in data[:4]), *data[4:])
            return
        if hasattr(solution, "subs") and all(abs(complex(c.subs(point))) > 1e-9 for c in solution.conditions):
            numeric = check_at(solution, point)
            assert isinstance(solution._loop.counts, str) or solution.inertia == numeric.inertia


def test_the_poles_are_defined_wherever_the_conditions_hold():
    solution = dare([[1, -k, 1], [0, -1, 0], [0, -1, 0]], [[0], [-1], [0]], diag(q, 1, 0), 0)
    check_at(solution, {q: Rational(1, 2), k: 2})  # Here a pole and its mirror image are 0 and infinity.


def test_an_unknown_sign_is_named():
    with pytest.raises(ca.UndecidedError, match="sign of a, which is not known"):
        care(a, 1, 0)
    with pytest.raises(ca.UndecidedError, match="sign of w,"):
        care(*TRIPLE, diag(sympy.Symbol("w"), 1, 1))
    with pytest.raises(ca.UndecidedError, match=r"sign of \(k - 1\)\*\(k \+ 1\)|sign of k - 1"):
        dare(k, 1, 0)
    assert care(k, 1, 0).to_sympy()[0] == 2 * k
    assert care(-k, 1, 0).to_sympy()[0] == 0


def test_stated_assumptions_are_honoured():
    data = -1, [[1, 1]], 1, diag(1, -(k**2))
    with pytest.raises(ca.UndecidedError, match=r"sign of 2\*k\*\*2 - 1"):
        care(*data)
    for fact in (sympy.Q.positive(2 * k**2 - 1), 2 * k**2 > 1, k**2 > 2):
        with sympy.assuming(fact):
            check_at(care(*data), POINT)
    with sympy.assuming(sympy.Q.negative(a)):
        assert care(a, 1, 0).to_sympy()[0] == 0
    with sympy.assuming(2 * k**2 < 1), pytest.raises(ca.NoStabilizingSolutionError):
        care(*data)


def test_a_weight_that_may_vanish_is_a_condition():
    weight = sympy.Symbol("w", nonnegative=True)
    assert care(0, 1, weight).conditions == (weight,)
    solution = care(-1, 1, weight)
    assert solution.conditions == () and solution.is_positive_semidefinite
    with pytest.raises(ca.UndecidedError, match="where w vanishes"):
        _ = solution.is_positive_definite


@both_methods
def test_diagnosis_and_marginal_solutions(method):
    with pytest.raises(ca.NoStabilizingSolutionError) as caught:
        care([[k, 0], [1, a]], DOUBLE[1], eye(2), method=method)
    assert (caught.value.modes, caught.value.states) == ((k,), (0,))
    with pytest.warns(ca.MarginalSolutionWarning, match="Q does not see the mode at 0"):
        assert care(*DOUBLE, diag(0, q), r, method=method).to_sympy() == diag(0, sqrt(q * r))
    with pytest.warns(ca.MarginalSolutionWarning) as warned:
        assert care([[0, 1], [-k, 0]], eye(2), diag(0, 0), method=method).to_sympy() == diag(0, 0)
    assert set(warned[0].message.modes) == {I * sqrt(k), -I * sqrt(k)}


def test_substitution():
    solution = care(*TRIPLE, q * eye(3), r)
    assert "a0**2 = q/r" in repr(solution) and "a_{0}" in solution._repr_latex_()
    partial = solution.subs("r", 0.1)
    assert partial.equations[0].rhs == 10 * q
    assert np.array_equal(partial.subs([(q, 2)]), care(*TRIPLE, 2 * np.eye(3), 0.1))
    with pytest.raises(ControlArgument, match="k is not a parameter"):
        solution.subs({k: 1})
    with pytest.raises(ca.CtrlAlgError, match="care_solution gives it"):
        solution._loop.exact_poles()
    assert care(-1, b, 2).subs(b, 0).to_sympy()[0] == 1  # Where the formula has a pole.


def test_unknowns_avoid_the_names_of_parameters():
    weight = sympy.Symbol("a1", positive=True)
    assert str(care(*TRIPLE, weight * eye(3)).unknowns) == "(b0, b1, b2)"


@pytest.mark.parametrize(
    ("expr", "sign", "nonzero"),
    [
        (a**2 * r - 2 * a * r + r + q, 1, True),
        (a**2 - 2 * a * b + b**2, 1, False),
        (-(a**2) + a * b - b**2, -1, False),
        (k**2 - k + 1, 1, True),
        (k**2 - 3 * k + 1, None, False),
        (k**3 + 1, 1, True),
        (a**3 + 2, None, False),
        (q * a, None, False),
        (sympy.pi - 3, 1, True),
    ],
)
def test_signs(expr, sign, nonzero):
    assert (sign_of(expr), is_nonzero(expr)) == (sign, nonzero)
