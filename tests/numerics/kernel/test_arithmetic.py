"""The kernel's scalar bounds, balls, reading and rounding, against exact rationals."""

import ctypes
import math
from fractions import Fraction

import numpy as np
import pytest

from ctrlalg.algebra.numbers.floors import GENERAL, exponents_of
from ctrlalg.reading.scalars import looks_typed

TWO = Fraction(2)


def long_matrix(rng, rows, columns, bits=120):
    numerators = [int.from_bytes(rng.bytes(bits // 8), "big", signed=True) for _ in range(rows * columns)]
    return np.array(numerators, dtype=object).reshape(rows, columns) / TWO ** (bits - int(rng.integers(30)))


def test_scalar_bounds_lie_on_their_side(probe):
    rng = np.random.default_rng(0)
    for a, b in (rng.random((300, 2)) * 2.0 ** rng.choice([0, 0, -30, -600, 480], (300, 2))).tolist():
        x, y = Fraction(a), Fraction(b)
        assert probe.add_up(a, b) >= x + y
        assert probe.multiply_up(a, b) >= x * y
        assert probe.divide_up(a, b) >= x / y
        assert probe.subtract_down(a, b) <= max(x - y, 0)


def test_a_ball_around_doubles_holds_them(probe):
    rng = np.random.default_rng(0)
    for scale in (2.0**-900, 2.0**-470, 1e-30, 1, 2.0**21, 1e100):
        for tolerance in (0.0, 1e-40, 1e-7, 100.0):
            M = scale * rng.standard_normal((3, 9)) * 10.0 ** rng.integers(-40, 1, (3, 9))
            assert probe.holds(probe.ball_around(M, tolerance * scale), M)
    assert probe.holds(probe.ball_around(np.array([[1, 1e-250]]), 0.0), [[1, 1e-250]])
    for bad in (math.inf, math.nan, 1e200):
        with pytest.raises(probe.Declined):
            probe.ball_around(np.array([[bad]]), 0.0)


def test_a_norm_is_rounded_up(probe):
    for k in range(1, 40):
        assert probe.holds(probe.ball([[1, k]]), [[1, k]])
        assert Fraction(probe.ball([[1, k]]).contents.norms[0]) ** 2 >= 1 + k * k


def test_a_midpoint_is_right_to_51_bits(probe):
    rng = np.random.default_rng(0)
    M = long_matrix(rng, 9, 9, 200)
    M[0] = [1 - TWO**-k for k in range(20, 200, 20)]
    M[1] = [TWO**-k for k in range(20, 200, 20)]
    assert (abs(probe.exact(probe.array(probe.midpoint(probe.ball(M)))) - M) <= abs(M) / TWO**51).all()


@pytest.mark.parametrize("tolerance", [0.0, 2.0**-120, 2.0**-30, 2.0**70])
def test_a_product_holds_the_exact_one(probe, tolerance):
    rng = np.random.default_rng(0)
    for rows, inner, columns in [(1, 1, 1)] * 30 + [(5, 3, 9), (2, 64, 25)]:
        A, B = long_matrix(rng, rows, inner), long_matrix(rng, inner, columns)
        assert probe.holds(probe.ball_product(probe.ball(A), probe.ball(B), tolerance), A @ B)
        assert probe.holds(probe.ball_transposed_product(probe.ball(A.T), probe.ball(B), tolerance), A @ B)


def test_a_long_product_is_carried_before_it_overflows(probe):
    x = sum((2**21 - 1 - 2 * k * k) * TWO ** (22 * k) for k in range(-14, 0))
    A = np.full((1, 199), x, dtype=object)
    product = probe.ball_product(probe.ball(A), probe.ball(A.T), 0.0)
    assert product.contents.radius == 0
    assert probe.mid(product) == 199 * x * x


def test_a_product_in_floating_point_has_room_for_the_worst_rounding(probe):
    # After the first term, each is a little under half a unit of the sum, and is lost.
    A = np.full((1, 200), TWO**-27, dtype=object)
    A[0, 0] = 1
    B = np.full((200, 1), TWO**-26 - TWO**-40, dtype=object)
    B[0, 0] = 1
    for bits in range(30, 60):
        assert probe.holds(probe.ball_product(probe.ball(A), probe.ball(B), 2.0**-bits), A @ B)


def test_a_product_holds_the_exact_one_at_every_tolerance(probe):
    rng = np.random.default_rng(0)
    A, B = abs(long_matrix(rng, 1, 30)), abs(long_matrix(rng, 30, 1))
    short = probe.exact(rng.integers(1, 2**20, (1, 30)))
    for bits in range(-70, 200, 3):
        for left, right in ((A, B), (short, B), (A, short.T), (short, short.T)):
            product = probe.ball_product(probe.ball(left), probe.ball(right), 2.0**-bits)
            assert probe.holds(product, left @ right)
            assert product.contents.radius <= 2.0 ** (5 - bits)


def test_a_product_skips_only_zeros(probe):
    rng = np.random.default_rng(0)
    for density in (0.02, 0.3):
        A, B = rng.integers(-1, 2, (21, 40)) * (rng.random((21, 40)) < density), rng.integers(-9, 9, (40, 9))
        A[8:12] = 1  # Dense rows between sparse ones.
        assert (probe.mid(probe.ball_product(probe.ball(A), probe.ball(B), 0.0)) == A @ B).all()
        assert (probe.mid(probe.ball_transposed_product(probe.ball(A.T), probe.ball(B), 0.0)) == A @ B).all()


def test_the_largest_digits_multiply_exactly(probe):
    x = sum((2**21 - 1) * TWO ** (22 * k) for k in range(-15, 0))
    A = np.full((1, 64), x, dtype=object)
    product = probe.ball_product(probe.ball(A), probe.ball(A.T), 0.0)
    assert product.contents.radius == 0
    assert probe.mid(product) == 64 * x * x


def test_the_longest_sums_of_digits_lose_nothing(probe):
    x = sum((2**21 - 1 - 2 * k * k) * TWO ** (22 * k) for k in range(-21, 9))
    A = np.full((1, 64), x, dtype=object)
    A[0, 0] = 1
    assert probe.holds(probe.ball_product(probe.ball(A), probe.ball(A.T), 0.0), A @ A.T)


def test_radii_reach_the_farthest_members(probe):
    a, b = probe.ball([[3]], 0.5), probe.ball([[5]], 0.25)
    assert probe.holds(a, [[3.5]])
    assert probe.holds(probe.ball_product(a, b, 0.0), [[3.5 * 5.25]])
    assert probe.holds(probe.ball_sum(a, b), [[8.75]])
    assert probe.holds(probe.ball_difference(a, b), [[-2.75]])
    assert probe.holds(probe.ball_plus_transposed(a), [[7]])
    assert probe.holds(probe.ball_transposed(a), [[3.5]])
    assert probe.holds(probe.ball_halved(a), [[1.75]])
    assert probe.holds(probe.ball_trace(probe.ball(np.eye(4), 1.0)), [[6]])
    assert probe.holds(probe.ball_within(probe.ball(np.eye(64)), 1.0), 2 * np.eye(64))


def test_sums_and_transposes_are_exact(probe):
    rng = np.random.default_rng(0)
    A, B = long_matrix(rng, 9, 9), long_matrix(rng, 9, 9)
    a, b = probe.ball(A), probe.ball(B)
    for ball, M in [
        (probe.ball_sum(a, b), A + B),
        (probe.ball_difference(a, b), A - B),
        (probe.ball_transposed(a), A.T),
        (probe.ball_plus_transposed(a), A + A.T),
        (probe.ball_halved(a), A / 2),
        (probe.ball_trace(a), A.trace()),
    ]:
        assert (probe.mid(ball) == M).all()


def test_a_sum_too_long_for_a_ball_loses_nothing(probe):
    large, small = probe.ball([[2**300]]), probe.ball([[TWO**-600]])
    assert probe.holds(probe.ball_sum(large, small), [[2**300 + TWO**-600]])


@pytest.mark.parametrize("radius", [0.0, 1e-20, 0.5])
def test_a_root_holds_the_roots_of_all_members(probe, radius):
    for x in (2, 3, 1.25, 10**9):
        root = probe.enclose_root(probe.ball([[x]], radius))
        mid, reach = probe.mid(root).item(), Fraction(root.contents.radius)
        assert max(mid - reach, 0) ** 2 <= Fraction(x) - Fraction(radius)
        assert (mid + reach) ** 2 >= Fraction(x) + Fraction(radius)
    assert not probe.enclose_root(probe.ball([[1]], 1.0))


def loaded(probe, M, reading="a", shift=0, bits=300):
    rows, columns = (ctypes.c_int * 64)(*[shift] * 64), (ctypes.c_int * 64)()
    return probe.load_view(probe.view(M, reading), rows, columns, bits)


def test_floats_are_read_as_python_reads_them(probe):
    rng = np.random.default_rng(0)
    values = [0.1, 1e15, 1e15 - 1, 1e15 + 2, 1e22, 1e23, 999999999999999.9, 0.1 + 0.2, 1e-22, 1e-23, 2.0**-20]
    for digits in (1, 3, 14, 15, 16, 17):
        for power in [*range(-25, 25), -300, -100, 100, 280]:
            values.append(
                float(f"{rng.choice([-1, 1]) * rng.integers(10 ** (digits - 1), 10**digits)}e{power}")
            )
    values += [float(f"{x}e{k}") for x in (1, 9.99999999999999, 9.999999999999998) for k in range(-25, 25)]
    for x in values:
        shift = -math.frexp(x)[1]
        meant = Fraction(repr(x)) if looks_typed([x]) else Fraction(x)
        ball = loaded(probe, np.array([[x]]), shift=shift)
        assert probe.holds(ball, [[meant * TWO**shift]]), x
        assert ball.contents.radius < 2.0**-290


def test_one_reading_serves_a_whole_matrix(probe):
    typed, mixed = np.array([[0.1, 0.7, 1e-200]]), np.array([[0.1, 0.7, 1 / 3]])
    assert probe.holds(loaded(probe, typed), [[Fraction("0.1"), Fraction("0.7"), Fraction("1e-200")]])
    assert probe.holds(loaded(probe, typed, "b"), typed)
    assert probe.holds(loaded(probe, mixed), mixed)
    for M, reading in ((mixed, "d"), (np.array([[1, 5e-324]]), "a"), (np.array([[math.nan]]), "b")):
        with pytest.raises(probe.Declined):
            loaded(probe, M, reading)


def test_the_errors_of_all_decimals_add_up(probe):
    for bits in range(60, 300, 22):
        assert probe.holds(loaded(probe, np.full((7, 7), 0.3), bits=bits), np.full((7, 7), Fraction("0.3")))


def test_an_entry_that_underflows_in_balancing_is_still_held(probe):
    assert probe.holds(loaded(probe, np.array([[2.0**-900]]), "b", shift=-300), [[TWO**-1200]])


def rounded(probe, function, M, radius, *more, pattern=None):
    """The rounded matrix, or None."""
    M = probe.exact(M)
    result = probe.zeros(*M.shape)
    pattern = probe.pattern(np.ones(M.shape) if pattern is None else pattern)
    if function == "round_solution" and not more:
        more = (0,)  # The floor is not lowered.
    is_decided = getattr(probe, function)(result, probe.ball(M), float(radius), ctypes.byref(pattern), *more)
    return probe.array(result).tolist() if is_decided else None


@pytest.mark.parametrize("x", [1.0, -1.0, 1 + 2.0**-52, 1.5, 2 - 2.0**-52, -3 * 2.0**-70, 2.0**21, 2.0**22])
def test_an_entry_is_rounded_only_if_its_whole_ball_rounds_alike(probe, x):
    for neighbour in (math.nextafter(x, math.inf), math.nextafter(x, -math.inf)):
        half = (Fraction(neighbour) - Fraction(x)) / 2
        for depth in (1, 3, 30, 47, 50, 54, 60, 90):
            for side in (-1, 1):
                distance = abs(half) / 2**depth
                value = Fraction(x) + half + side * distance
                assert rounded(probe, "round_solution", value, distance / 8) == [[float(value)]]
                assert rounded(probe, "round_solution", value, distance * 1.01) is None
        tie = Fraction(x) + half
        assert rounded(probe, "round_solution", tie + half / 2**130, abs(x) / 2**170) == [[float(tie)]]
        assert rounded(probe, "round_solution", tie, abs(x) / 2**159) is None
    # A power of two has a nearer neighbour below.
    assert rounded(probe, "round_solution", 1 + TWO**-60, 1.5 * 2.0**-54) is None


def test_the_floor_of_a_solution(probe):
    def corner(x, radius, first=4, pattern=None):
        result = rounded(probe, "round_solution", [[first, x], [x, 1]], radius, pattern=pattern)
        return result and result[0][1]

    # The exponents of the diagonal are 3 and 1, so the floor is at the exponent -160.
    assert corner(2.0**-160, 2.0**-250) == 2.0**-160
    assert corner(0.99 * 2.0**-160, 2.0**-250) == 0
    assert corner(0, 0.9 * 2.0**-160) == 0
    assert corner(0, 1.1 * 2.0**-160) is None
    assert corner(0.6 * 2.0**-160, 0.6 * 2.0**-160) is None
    assert corner(0, 2.0**-70, pattern=np.eye(2)) == 0
    assert corner(0, 2.0**-400, first=0) is None
    assert corner(2.0**-300, 2.0**-400, first=0, pattern=[[0, 1], [1, 1]]) == 2.0**-300


def test_the_floor_of_a_gain(probe):
    def corner(x, radius, other=1):
        result = rounded(probe, "round_gain", [[1, x], [1, other]], radius, np.diag([1.0, 16.0]))
        return result and result[0][1]

    assert corner(2.0**-161, 2.0**-250) == 2.0**-161
    assert corner(0.99 * 2.0**-161, 2.0**-250) == 0
    assert corner(0, 0.9 * 2.0**-161) == 0
    assert corner(0, 1.1 * 2.0**-161) is None
    assert corner(0, 2.0**-400, other=0) is None
    # Each input has its own unit.
    small = [[2.0**-200, 2.0**-200], [1, 1]]
    assert rounded(probe, "round_gain", small, 2.0**-400, np.eye(2)) == small
    assert rounded(probe, "round_gain", [[1, 0]], 2.0**-400, np.eye(2)) is None


def test_the_floor_of_a_factor(probe):
    def column(x, pivot, radius):
        result = rounded(probe, "round_factor", [[1, x], [0, pivot]], radius, pattern=np.tri(2).T)
        return result and [result[0][1], result[1][1]]

    assert column(2.0**-161, 1, 2.0**-250) == [2.0**-161, 1]
    assert column(0, 1, 0.9 * 2.0**-161) == [0, 1]
    assert column(0, 1, 1.1 * 2.0**-161) is None
    assert column(1, 2.0**-200, 2.0**-300) == [1, 2.0**-200]
    assert column(1, 0, 2.0**-300) is None


def test_complex_data_lower_the_floor_of_a_solution(probe):
    X = [[1, TWO**-170], [TWO**-170, 1]]
    assert rounded(probe, "round_solution", X, 2.0**-400, 8)[0][1] == 0
    assert rounded(probe, "round_solution", X, 2.0**-400, 9)[0][1] == 2.0**-170


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_floor_of_a_general_solution_is_that_of_python(probe, is_complex):
    rng, width = np.random.default_rng(0), 1 + is_complex
    for _ in range(30):
        parts = 2.0 ** rng.integers(-20, 20, (3, 4 * width)) * (rng.random((3, 4 * width)) < 0.6)
        parts[1, 0] = 0  # The one open entry.
        is_possible = parts != 0
        is_possible[1, 0] = True
        shifts, lowered = rng.integers(-30, 30, 3), int(rng.integers(3))
        exponents = exponents_of(parts).reshape(3, 4, width).max(axis=2) + shifts[:, None]
        limit = GENERAL.limits(exponents)[1, 0] - shifts[1] - lowered
        rows = (ctypes.c_int * 6)(*shifts.repeat(width).tolist())
        X, pattern = parts.repeat(width, axis=0), is_possible.repeat(width, axis=0)
        cases = [(2.0**-500, False)]
        if limit > -np.inf:
            cases = [(0.99 * 2.0**limit, True), (1.01 * 2.0**limit, False)]
        for radius, is_decided in cases:
            result = rounded(probe, "round_unscaled", X, radius, lowered, rows, is_complex, pattern=pattern)
            assert (result is not None) == is_decided
