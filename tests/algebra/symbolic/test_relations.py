"""Relations between atoms, and the printing that undoes them, against SymPy's numerical values."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, cos, cosh, exp, log, pi, sin, sinh, sqrt, tan

import ctrlalg as ca
from ctrlalg.algebra.symbolic.relations import FAR
from ctrlalg.algebra.symbolic.zero_tests import is_zero
from ctrlalg.reading.matrices import read_matrix

a, b = sympy.symbols("a b", positive=True)
POINT = {a: Rational(3, 7), b: Rational(11, 5)}
FAMILIES = [
    [cos(1), sin(1), tan(2), sympy.cot(Rational(1, 2)), sympy.sec(3), sympy.csc(1), sin(40), cos(1 + pi / 3)],
    [cos(pi / 7), sin(pi / 7), cos(2 * pi / 7), tan(3 * pi / 7), sin(pi / 14), cos(pi / 9), sin(1 - pi / 7)],
    [
        exp(-1),
        exp(Rational(1, 3)),
        sympy.E,
        cosh(1),
        sinh(2),
        sympy.tanh(1),
        sympy.coth(2),
        exp(pi - 1),
        exp(pi),
    ],
    [log(6), log(2), log(Rational(3, 4)), log(2 * pi), log(pi), sqrt(pi), pi, 2 ** sqrt(2), 12 ** sqrt(2)],
    [cos(a), sin(a), sin(a - b), cos(2 * b), sin(b), tan(a), cos(a + 2 * pi / 3), sin(a + 1), cos(1)],
    [
        exp(-a * b),
        exp(-2 * a * b),
        exp(a - a * b),
        sympy.sech(a),
        sympy.csch(a),
        sqrt(a),
        a,
        a**b,
        a ** (b + 1),
    ],
]


def value(expr):
    return complex(expr.xreplace(POINT).evalf(40))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from(FAMILIES).flatmap(lambda atoms: st.lists(st.sampled_from(atoms), min_size=4, max_size=4))
)
def test_reading_joining_and_printing_keep_values(atoms):
    w, x, y, z = atoms
    first, second = (w + 2 * x) / (y**2 + 3), z * w - 5
    product = read_matrix(first, "first").exact @ read_matrix(second, "second").exact
    wanted = pytest.approx(value(first * second), rel=1e-13)
    assert value(product.to_sympy()[0]) == wanted
    if product.field.symbols:
        far = product.field.related(product.field.symbols, FAR)
        entry = far(product[0, 0])
        assert (
            complex(
                far.polynomial_ball(entry.numerator, 256, POINT)
                / far.polynomial_ball(entry.denominator, 256, POINT)
            )
            == wanted
        )


@pytest.mark.parametrize(
    "zero",
    [
        cos(pi / 7) - cos(2 * pi / 7) + cos(3 * pi / 7) - Rational(1, 2),
        2 * cos(pi / 16) ** 2 - 1 - cos(pi / 8),
        sin(80) - 2 * sin(40) * cos(40),
        cos(a) + cos(a + 2 * pi / 3) + cos(a - 2 * pi / 3),
        cosh(a + b) - cosh(a) * cosh(b) - sinh(a) * sinh(b),
        log(a * b**2) - log(a) - 2 * log(b),
        6**a - 2**a * 3**a,
        (sqrt(1 + pi) + 1) ** 2 - 2 * sqrt(1 + pi) - pi - 2,
    ],
)
def test_an_identity_is_told_from_a_near_one(zero):
    for gap in (0, Rational(1, 2**40), Rational(1, 2**200), Rational(1, 2**3000)):
        x = read_matrix([zero + gap + 1, pi], "x").exact[0, 0] - 1
        assert is_zero(x) == (gap == 0)


def test_unevaluated_atoms_keep_their_values():
    t = sympy.Symbol("t", real=True)
    doubled = sympy.exp(sympy.Add(t, t, evaluate=False))
    X = ca.lyap(sympy.Matrix([[-doubled]]), sympy.Matrix([[sympy.exp(t)]]))
    assert float(X[0, 0].subs(t, 1)) == pytest.approx(0.5 / 2.718281828459045)
    X = ca.lyap(sympy.Matrix([[-sympy.log(8, 3, evaluate=False)]]), sympy.Matrix([[sympy.log(2)]]))
    assert float(X[0, 0].doit()) == pytest.approx(1.0986122886681098 / 6)


def test_names_that_depend_on_each_other_prove_nothing_nonzero():
    t, f = sympy.Symbol("t", real=True), sympy.Function("f", real=True)
    for zero in (sympy.Derivative(sympy.sin(t), t) - sympy.cos(t), f(t * (t + 1)) - f(t**2 + t)):
        with pytest.raises(ca.UndecidedError):
            is_zero(read_matrix(zero, "x", "auto").exact[0, 0])
    assert not is_zero(read_matrix(f(t) - f(t + 1) + f(t).diff(t), "x", "auto").exact[0, 0])
