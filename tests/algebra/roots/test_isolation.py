"""Discs around roots, on input where they are tight or must be refused."""

import pytest
import sympy
from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz_poly

import ctrlalg as ca
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.algebra.roots import isolation
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic, nonzero_sign
from ctrlalg.algebra.roots.isolation import _proved, refined_ball, root_disc
from ctrlalg.algebra.roots.radicals import ball_of
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.precision import precision


def changes_sign(coefficients, ball):
    low, high = map(fmpq_poly(list(coefficients)), end_points(ball.real))
    return low * high < 0


def proved(coefficients, points, bits):
    with precision(200):
        p = acb_poly(coefficients)
        return _proved(p, p.derivative(), [acb(z) for z in points], bits)


@pytest.mark.parametrize("degree", [1, 2, 7])
def test_the_disc_just_reaches_a_root_of_full_multiplicity(degree):
    p = acb_poly(fmpz_poly([-1, 1]) ** degree)
    with precision(100):
        disc, _ = root_disc(p, p.derivative(), acb(3))
    assert fmpq(999, 1000) < end_points(disc.real)[0] <= 1


def test_two_points_at_one_root_isolate_nothing():
    assert proved([-2, 0, 1], [1.4142, 1.4143], 5) is None
    balls = proved([-2, 0, 1], [1.4142, -1.4143], 5)
    assert all(changes_sign([-2, 0, 1], ball) for ball in balls)


def test_rough_points_give_no_accurate_balls():
    assert proved([-2, 0, 1], [1.4142, -1.4143], 30) is None


def test_a_disc_that_touches_the_real_axis_does_not_make_its_root_real():
    # The roots are 1000 +- i. The first disc holds the upper one and reaches just below the axis.
    balls = proved([1000001, -2000, 1], [1000 + 0.6j, 1000 - 1j], 2)
    assert balls is None or not any(ball.imag.is_zero() for ball in balls)


def test_refinement_does_not_follow_newton_to_another_root():
    cubic = (1, -3, 0, 1)  # From 0.95 Newton's method goes to -1.88, but the ball holds only 1.53.
    ball = refined_ball(cubic, 2, acb(arb(0.95, 0.59)), 128)
    low, high = end_points(ball.real)
    assert changes_sign(cubic, ball)
    assert 1 < low < high < low + fmpq(1, 2**126)


def test_refinement_gives_the_digits_asked_for():
    low, high = end_points(Algebraic((-2, 0, 1), 1).ball(1000).real)
    assert low**2 < 2 < high**2
    assert high - low < fmpq(1, 2**998)


def test_refinement_refuses_a_ball_with_two_roots():
    with ca.limits(precision=1024), pytest.raises(UndecidedError):
        refined_ball((-2, 0, 1), 1, acb(arb(0, 2)), 128)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sign_waits_for_a_ball_without_zero(sign):
    def enclosure(bits):
        return arb(-sign, 3) if bits < 200 else arb(sign)

    assert nonzero_sign(enclosure) == sign


def test_a_symmetric_polynomial_alone_puts_no_root_on_the_boundary():
    assert [z.real_sign() for z in Algebraic.conjugates(fmpz_poly([-2, 0, 0, 0, 1]))] == [-1, 1, 0, 0]
    salem = fmpz_poly([1, -1, -1, -1, 1])
    assert [z.modulus_sign() for z in Algebraic.conjugates(salem)] == [-1, 1, 0, 0]


def test_the_ball_of_an_indexed_root_holds_it():
    x = sympy.Symbol("x")
    assert changes_sign([-1, -1, 0, 0, 0, 1], ball_of(sympy.CRootOf(x**5 - x - 1, 0), 128))


X = fmpz_poly([0, 1])


@pytest.mark.parametrize(
    ("polynomial", "real"),
    [
        ((X - 10**100) ** 2 - 2, 2),
        ((X - 10**100) ** 2 + 2, 0),
        ((X - 10**1000) ** 5 - 2, 1),
        (((X - 10**100) ** 2 + 10**200) ** 3 - 2, 0),
        (((X - 10**200) ** 2 - 10**100) ** 3 * (X - 1) - 3, 3),
        ((10**400 * (X - 1)) ** 4 - 2, 2),
        ((10**500 * (X**2 - 2)) ** 3 - 2, 2),
        (X**12 - 2 * (10**60 * X - 1) ** 2, 4),
    ],
    ids=range(8),
)
def test_a_tight_cluster_takes_few_sweeps(monkeypatch, polynomial, real):
    sweeps, sweep = iter(range(200)), isolation._sweep
    monkeypatch.setattr(isolation, "_sweep", lambda *arguments: next(sweeps) >= 0 and sweep(*arguments))
    coefficients = tuple(map(int, polynomial.coeffs()))
    balls = isolation.isolating_balls.__wrapped__(coefficients)
    assert len(balls) == polynomial.degree()
    assert [z.imag.is_zero() for z in balls] == [k < real for k in range(len(balls))]
    with precision(40_000):
        assert all(changes_sign(coefficients, z) for z in balls[:real])


def test_solvents_in_a_tight_cluster_of_huge_roots():
    found = ca.polynomial_solvents([[[1]], [[-2 * 10**100]], [[10**200 - 2]]])
    assert {sympy.expand(S.to_sympy()[0] - 10**100) for S in found} == {sympy.sqrt(2), -sympy.sqrt(2)}
