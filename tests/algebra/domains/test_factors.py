"""Factors given by their roots: each must divide its polynomial and have exactly those roots."""

from itertools import combinations
from math import prod

import pytest
from flint import fmpq, fmpz_poly
from hypothesis import assume, given
from hypothesis import strategies as st

from ctrlalg.algebra.domains.factors import _multipliers, _separating_form, degree_bound, factor_with_roots
from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.extensions import adjoin
from ctrlalg.errors import LimitExceededError
from ctrlalg.runtime.precision import precision

SQRT2 = adjoin(QQ, Algebraic((-2, 0, 1), 1))[0]


def check(polynomial, chosen):
    factor = factor_with_roots(polynomial, chosen)
    assert factor.degree == sum(multiplicity for _, multiplicity in chosen)
    assert factor.coefficients[-1] == 1
    assert not polynomial.over(factor.field) % factor
    assert factor.field.degree <= polynomial.field.degree * degree_bound(polynomial, chosen)
    assert (factor.field == polynomial.field) == (degree_bound(polynomial, chosen) == 1)
    with precision(2000):
        for root, _ in polynomial.roots():
            assert factor.balls(2000)(root.ball(2000)).contains(0) == (root in dict(chosen))
    return factor


@given(st.lists(st.integers(-4, 4), min_size=3, max_size=6), st.integers(1, 6), st.randoms())
def test_random_choices_of_roots(coefficients, leading, random):
    polynomial = Poly(QQ, [*coefficients, leading]) * Poly(QQ, [fmpq(-2, 3), 0, 1]) ** 2
    chosen = [(root, random.randint(0, multiplicity)) for root, multiplicity in polynomial.roots()]
    check(polynomial, [pair for pair in chosen if pair[1]])


@pytest.mark.parametrize("field", [GAUSSIAN, SQRT2])
@given(pairs=st.lists(st.tuples(st.integers(-2, 2), st.integers(-1, 1)), min_size=2, max_size=4))
def test_over_a_number_field(field, pairs):
    polynomial = Poly(field, [*(field.generator * b + a for a, b in pairs), 2])
    assume(len(polynomial.roots()) > 1)
    check(polynomial, polynomial.roots()[::2])


@pytest.mark.parametrize("coefficients", [[5, 0, -3, 0, 1, 0, 2], [2, 1, -3, 9, -3, 1, 2], [1, 0, 0, 0, 1]])
def test_every_choice_from_mirrored_roots(coefficients):
    polynomial = Poly(QQ, coefficients)
    for chosen in combinations(polynomial.roots(), polynomial.degree // 2):
        check(polynomial, chosen)


def test_the_field_is_the_smallest():
    polynomial = Poly(QQ, [1, 0, -1, 0, 1])  # Its stable factor is s^2 + sqrt(3) s + 1.
    factor = check(polynomial, [pair for pair in polynomial.roots() if pair[0].real_sign() < 0])
    assert factor.field.degree == 2
    assert factor[1] ** 2 == 3


def test_too_many_conjugates_are_refused():
    polynomial = Poly(QQ, [-1, -1, *[0] * 28, 1])
    with pytest.raises(LimitExceededError, match="resolvent_degree"):
        factor_with_roots(polynomial, polynomial.roots()[:15])


def test_the_multipliers_clear_the_denominators_of_products_of_roots():
    roots = [fmpq(1, 2), fmpq(3, 2), fmpq(5, 2), fmpq(1, 3)]
    polynomial = prod(fmpz_poly([-root.p, root.q]) for root in roots)
    multipliers = _multipliers(tuple(map(int, polynomial.coeffs())))
    for k in range(1, 5):
        assert all((multipliers[k] * prod(some)).q == 1 for some in combinations(roots, k))


def test_a_form_that_does_not_separate_is_passed_over():
    roots = Algebraic.conjugates(fmpz_poly([-2, 0, 0, 0, 1]))
    real, imaginary = (frozenset(roots[:2]),), (frozenset(roots[2:]),)
    # Both pairs sum to zero; only their products differ.
    (weights,) = _separating_form((), real, [real, imaginary])
    assert weights == (0, 1)


def test_the_degree_bound_is_reached():
    generic, even = Poly(QQ, [-1, -1, 0, 0, 1]), Poly(QQ, [-1, 0, -1, 0, 1])
    for polynomial, indices, degree in ((generic, (0, 1), 6), (even, (0, 2), 4)):
        chosen = [polynomial.roots()[k] for k in indices]
        assert (
            degree_bound(polynomial, chosen) == factor_with_roots(polynomial, chosen).field.degree == degree
        )
