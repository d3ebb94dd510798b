from math import prod

from flint import fmpq, fmpz_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.algebra.roots.positive import isolate_positive


def check(roots, other=(1,)):
    p = prod((fmpz_poly([-x.p, x.q]) for x in roots), start=fmpz_poly(list(other)))
    found = [end_points(root.ball(80)) for root in isolate_positive(p)]
    expected = sorted(x for x in roots if x > 0)
    assert len(found) == len(expected)
    for (low, high), x in zip(found, expected):
        assert low <= x <= high and high - low < x / 2**78


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sets(st.builds(fmpq, st.integers(-40, 40).filter(bool), st.integers(1, 16)), min_size=1, max_size=8)
)
def test_planted_roots_are_found(roots):
    check(roots)
    check(roots, other=(101, -20, 1))


def test_roots_far_apart_and_next_to_each_other():
    third = fmpq(1, 3)
    check([fmpq(1, 10**300), third, third + fmpq(1, 10**120), fmpq(10**300)])


def test_a_complex_pair_next_to_the_axis_is_no_root():
    check([fmpq(2)], other=(10**200 + 1, -6 * 10**200, 9 * 10**200))
