"""Enclosures in digits hold the exact results of their operations."""

from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.enclosures import in_digits
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import binary_exponent


def sample(rng, shape, decades, is_complex):
    parts = rng.standard_normal((2, *shape)) * 10.0 ** rng.integers(-decades, decades + 1, shape)
    return (parts[0] + 1j * parts[1] if is_complex else parts[0]) * (rng.random(shape) < 0.8)


@given(st.integers(0, 2**32), st.sampled_from([0, 10, 300]), st.sampled_from([4, 30, 61, 110, 400]))
def test_expressions_are_enclosed_as_tightly_as_asked(gaussian, seed, decades, bits):
    rng = np.random.default_rng(seed)
    rows, inner = rng.integers(1, 7, 2)
    shapes = (rows, inner), (inner, rows), (rows, rows)
    arrays = [sample(rng, shape, decades, rng.random() < 0.4) for shape in shapes]
    a, b, c = map(gaussian.of, arrays)
    with proof_context():
        A, B, C = (DigitEnclosure.around(array, bits + 30) for array in arrays)
        product = A.times(B, bits)
        result = (product.scaled(-7) - C).H.times(-C + C.H.scaled(40), bits)
        (a @ b).check_norm_ball(product)
        ((a @ b * Fraction(1, 128) - c).H @ (c.H * 2**40 - c)).check_norm_ball(result)
        assert product.radius() * 2**bits <= 200 * A.norm() * B.norm()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("inner", [2047, 2048, 5000])
def test_the_longest_sums_of_the_largest_digits_are_exact(gaussian, inner, is_complex):
    # Odd digits next to 2^21 in every place, and no cancellation.
    digit = 2**21 - 1
    row = np.full((1, inner), float(digit * 2**22 + digit))
    if is_complex:
        row = row + 1j * (row - 2**22 - 1)  # Even digits, so that the products stay odd.
    with proof_context():
        M = DigitEnclosure.around(row, 44)
        product = M.times(M.H, 200)
        assert product.radius().is_zero()
        (gaussian.of(row) @ gaussian.of(row).H).check_norm_ball(product)


def test_a_product_of_thin_factors_is_exact():
    # Their digits are joined into one long product, which must still be cut where a sum could pass 2^53.
    digit, inner, count = 2**21 - 1, 75, 28
    value = sum(digit << (22 * k) for k in range(count))
    with proof_context():
        left = DigitEnclosure(
            [np.full((4 * inner, inner), float(digit))] * count, 22 * (count - 1), (4 * inner, inner), arb(0)
        )
        product = left.times(left.H, 1400)
        assert product.radius().is_zero() and product.entry(0, 1) == arb(inner * value**2)


def test_a_product_of_which_no_bits_are_wanted_is_all_radius(gaussian):
    array = np.array([[3.0]])
    with proof_context():
        M = DigitEnclosure.around(array, 22)
        (gaussian.of(array) @ gaussian.of(array)).check_norm_ball(M.times(M, 0))


def test_a_carry_runs_through_the_digits_that_a_sum_does_not_touch():
    with proof_context():
        M = DigitEnclosure([np.full((1, 1), 2.0**21)] * 4, 66, (1, 1), arb(0))
        value = sum(2**21 << (22 * k) for k in range(4))
        total = M + DigitEnclosure.identity(1)
        assert total.entry(0, 0) == arb(value + 1) and M.entry(0, 0) == arb(value)
        assert max(abs(digit).max() for digit in total.digits) <= 2**21


def test_a_hermitian_product_is_mirrored_soundly(gaussian, backend):
    array = sample(np.random.default_rng(0), (9, 5), 1, True)
    with proof_context():
        M = DigitEnclosure.around(array, 90)
        (gaussian.of(array) @ gaussian.of(array).H).check_norm_ball(M.times(M.H, 70, hermitian=True))


@pytest.mark.parametrize("kind", [DigitEnclosure, ArbEnclosure])
def test_an_expansion_is_accurate_entry_by_entry(gaussian, kind):
    rng = np.random.default_rng(1)
    A, B = sample(rng, (6, 6), 30, False), np.diag(rng.standard_normal(6))
    with proof_context():
        M = kind.around(A, 400).times(kind.around(B, 400), 400)
        scale = binary_exponent(M.norm())
        high, low = M.expansion(scale)
        for value, first, second in zip(M.entries(), high.ravel().tolist(), low.ravel().tolist()):
            mantissa, exponent = acb(value).real.man_exp()
            exact = int(mantissa) * Fraction(2) ** int(exponent - scale)
            assert abs(exact - Fraction(first) - Fraction(second)) <= abs(Fraction(first)) / 2**90


@pytest.mark.parametrize("unit", [1, 1 + 1j])
def test_half_a_digit_is_cut_from_every_part(gaussian, unit):
    array = np.full((3, 3), 2.0**20 + 0.5) * unit
    with proof_context():
        gaussian.of(array).check_norm_ball(DigitEnclosure.around(array, 22))


def test_an_entry_that_underflows_in_scaling_is_enclosed(gaussian):
    array = np.array([[2.0**1000, 2.0**-200]])
    with proof_context():
        gaussian.of(array).check_norm_ball(DigitEnclosure.around(array, 2000))


def test_the_norm_covers_a_sum_of_squares_past_53_bits(gaussian):
    # The exact sum is 2^54 + 1.
    array = np.array([[2.0**20] * 2**14 + [1.0]])
    with proof_context():
        gaussian.of(array).check_norm_ball(DigitEnclosure.around(array, 22))


def ball(mid, radius):
    return DigitEnclosure.near(np.array(mid, dtype=float, ndmin=2), 53).widened(arb(radius))


def test_the_farthest_members_are_enclosed(gaussian):
    with proof_context():
        A, B, zero = ball(3, 1), ball(5, 2), ball(0, 4)
        results = [(A + B, 11), (A + zero, 8), (zero - A, -8), (A.scaled(3), 32), (-A.H, -4)]
        results += [(A.widened(arb(1)), 5), (A.times(B, 60), 28), (zero.times(zero, 60), 16)]
        for result, farthest in results:
            gaussian.of([[farthest]]).check_norm_ball(result)


def test_aligning_the_digits_keeps_the_radius(gaussian, monkeypatch):
    monkeypatch.setattr(in_digits, "_SMALLEST_TRIANGLE", 1)
    with proof_context():
        gaussian.of([[12]]).check_norm_ball(DigitEnclosure.identity(1).widened(arb(1)).times(ball(6, 0), 60))


@pytest.mark.parametrize("unit", [1, 1 + 1j])
def test_products_of_numbers_at_every_accuracy(gaussian, unit):
    # The norms of 1 by 1 matrices are tight, and each source of error is the largest at some accuracy.
    rng = np.random.default_rng(0)
    with proof_context():
        for bits in range(4, 180):
            factors = []
            for _ in range(2):
                words = rng.uniform(-1, 1, 3) * 2.0 ** (-50 * np.arange(3)) * unit
                first, second, third = (DigitEnclosure.around(np.array([[word]]), 99) for word in words)
                a, b, c = map(gaussian.of, words)
                factors.append((first + second + third, a + b + c))
            (A, a), (B, b) = factors
            (a @ b).check_norm_ball(A.times(B, bits))


def test_a_digit_that_is_left_out_goes_into_the_radius(gaussian):
    with proof_context():
        product = (ball(1, 0) + ball(2.0**-100, 0)).times(ball(3, 0), 80)
        gaussian.of([[3 + Fraction(3, 2**100)]]).check_norm_ball(product)


def test_mirroring_doubles_an_error_above_the_diagonal(gaussian, monkeypatch):
    monkeypatch.setattr(in_digits, "_SMALLEST_TRIANGLE", 2)
    with proof_context():
        product = ball([[0, 1], [0, 1]], 1).times(ball([[0, 0], [0, 1]], 0), 40, hermitian=True)
        gaussian.of([[0, 0], [0, 1]]).check_norm_ball(product)


def test_an_expansion_keeps_entries_down_to_its_floor():
    array = np.array([[0.5, 2.0**-790 + 2.0**-799]])
    with proof_context():
        assert DigitEnclosure.around(array, 900).expansion(0).high.tolist() == array.tolist()
