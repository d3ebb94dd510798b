"""An eigenvalue's ball and its printed error hold the true value."""

from fractions import Fraction as F

from flint import fmpq

import ctrlalg as ca
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue, RootBall, value_and_error_text


def test_the_enclosure_holds_every_corner():
    enclosure = RootBall((fmpq(3), fmpq(-1)), (fmpq(1, 4), fmpq(1, 8))).enclosure
    assert enclosure.real.contains(3.25) and enclosure.real.contains(2.75)
    assert enclosure.imag.contains(-1.125) and enclosure.imag.contains(-0.875)


def test_the_printed_error_covers_the_radius_and_the_rounding():
    center, radius = F(2**40 // 3, 2**40), F(1, 2**35)  # Each alone is about 3e-11.
    ball = RootBall((fmpq(*center.as_integer_ratio()), fmpq(0)), (fmpq(1, 2**35), fmpq(0)))
    value, error = map(F, value_and_error_text(Eigenvalue(1, "outside", ball)))
    worst = abs(value - center) + radius
    assert worst <= error < 1.2 * worst


def test_only_an_exact_value_is_printed_without_an_error():
    [third], [half] = (ca.stability([[x]]).eigenvalues for x in ("1/3", "1/2"))
    assert value_and_error_text(half) == ("0.5", "")
    assert value_and_error_text(third) == ("0.3333333333", "4e-11")


def test_a_tiny_real_part_is_not_taken_for_zero():
    # The roots of z^4 + e z^3 + 3 z^2 + 1 are off the axis, since the coefficient of z is missing.
    eigenvalues = ca.stability([1, F(1, 10**100), 3, 0, 1], "|z| < 9").eigenvalues
    assert len(eigenvalues) == 4
    assert not any(z.enclosure.real.is_zero() for z in eigenvalues)
