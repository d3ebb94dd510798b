import pickle

import numpy as np
import pytest
import sympy as sp
from flint import arb, fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.extensions import adjoin
from ctrlalg.reading.matrices import read_scalar
from ctrlalg.runtime.precision import precision


def roots(coefficients):
    return [root for root, _ in Algebraic.roots_of(fmpq_poly(coefficients))]


def number(expr):
    M = read_scalar(expr, "x")
    return M.field.algebraic(M[0, 0])


@settings(max_examples=8)
@given(st.lists(st.integers(-4, 4), min_size=1, max_size=4))
def test_sympy_form_is_the_same_root(coefficients):
    for root in roots([*coefficients, 1]):
        assert abs(complex(root.to_sympy().evalf(20)) - complex(root)) < 1e-14
        assert pickle.loads(pickle.dumps(root)) == root


def test_roots_without_radicals_are_read_back():
    for root in roots([-1, -1, 0, 0, 0, 1])[:2]:
        assert isinstance(root.to_sympy(), sp.CRootOf)
    real = roots([-1, -1, 0, 0, 0, 1])[0]
    assert number(real.to_sympy()) == real


@pytest.mark.parametrize(
    "expr", [sp.sqrt(3), sp.sqrt(2) + sp.sqrt(3), sp.sqrt(1 + sp.sqrt(2)), sp.cbrt(2), 1 + sp.I / 2]
)
def test_radicals_come_back_as_written(expr):
    assert number(expr).to_sympy() == expr
    assert read_scalar(expr, "x").to_sympy()[0] == expr


@pytest.mark.parametrize("sign", [1, -1])
def test_roots_of_long_quadratics(sign):
    for root in roots([sign * (3**3000 + 2), 1, 3**3000]):
        assert abs(complex(root.to_sympy().evalf(20)) - complex(root)) < 1e-15


@given(st.lists(st.integers(-30, 30), min_size=3, max_size=4))
def test_real_roots_convert_to_float(coefficients):
    for root in roots([*coefficients, 1]):
        if root.is_real:
            assert float(root.to_sympy()) == pytest.approx(complex(root).real)


def test_hidden_zero_is_zero():
    assert read_scalar(sp.sqrt(5 + 2 * sp.sqrt(6)) - sp.sqrt(2) - sp.sqrt(3), "x").is_zero


def test_signs_on_and_near_the_boundary():
    assert [r.real_sign() for r in roots([1, 0, 3, 0, 1])] == [0] * 4
    assert [r.real_sign() for r in roots([1, fmpq(1, 10**60), 1])] == [-1, -1]
    assert [r.modulus_sign() for r in roots([1, -1, -1, -1, 1])] == [-1, 1, 0, 0]
    assert [r.modulus_sign() for r in roots([0, -1, 0, 1])].count(0) == 2


def test_refinement_keeps_close_roots_apart():
    close = roots((fmpq_poly([-2, 0, 1]) ** 2 - fmpq(3, 10**200)).coeffs())
    balls = [root.ball(3000) for root in close]
    assert all(ball.rel_accuracy_bits() >= 2990 for ball in balls)
    assert all(balls[k].real < balls[k + 1].real for k in range(3))


@pytest.mark.parametrize("exponents", [(-2000, 0, 3000), (900, 900, 900), (-1000, -1000, 5)])
def test_roots_that_are_hundreds_of_decades_apart(exponents):
    a, b, c = (fmpq(2) ** e for e in exponents)
    planted = fmpq_poly([-a, 1]) * fmpq_poly([9 * b * b, 0, 1]) * fmpq_poly([5 * c, 1])
    found = roots((planted + planted[0] / 3**400).coeffs())  # The nudge makes it irreducible.
    assert [(root.degree, root.is_real) for root in found] == [(4, True), (4, True), (4, False), (4, False)]
    with precision(300):
        got = sorted(float(abs(root.ball(200)).log()) for root in found)
        assert got == pytest.approx(sorted(float(arb(x).log()) for x in (a, 3 * b, 3 * b, 5 * c)), rel=1e-14)


def test_coprimality_over_a_number_field():
    i = GAUSSIAN.generator
    p, q = Poly(GAUSSIAN, [i, 1, 0, 0, 2, i / 3]), Poly(GAUSSIAN, [1, i, 0, 0, 0, 1])
    assert p.gcd(q).degree == 0
    assert (p * q).gcd(q * q) == q


def test_splitting_field_of_a_cubic():
    field, elements = QQ, []
    for root in roots([-2, 0, 0, 1]):
        field, element = adjoin(field, root)
        elements.append(element)
    assert field.degree == 6
    assert sum(map(field, elements)) == 0
    assert [f.degree for f, _ in Poly(field, [-2, 0, 0, 1]).factor()] == [1, 1, 1]


def test_a_field_of_high_degree():
    field, theta = adjoin(QQ, roots([-2, *[0] * 11, 3])[0])
    x = theta**5 / 7 + theta**2 - 1
    assert x * x.inverse() == 1
    assert [field.least_degree(y) for y in (x, theta**4, field.one)] == [12, 3, 1]


def test_polynomials_over_the_gaussian_rationals():
    i = GAUSSIAN.generator
    p = Poly(GAUSSIAN, [-i, 1]) ** 2 * Poly(GAUSSIAN, [-i, 0, 1])
    assert sorted((f.degree, k) for f, k in p.factor()) == [(1, 2), (2, 1)]
    found = {complex(np.round(complex(root), 9)): k for root, k in p.roots()}
    assert found == {1j: 2, 0.707106781 + 0.707106781j: 1, -0.707106781 - 0.707106781j: 1}
    g, s, t = p.xgcd(p.derivative())
    assert g == Poly(GAUSSIAN, [-i, 1]) == s * p + t * p.derivative()
