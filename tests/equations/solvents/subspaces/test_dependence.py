"""Proofs of dependence and independence, on input that is nearly the opposite."""

from itertools import permutations

import pytest
from flint import acb, arb, fmpq, fmpq_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN, NumberField
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.solvents.problems.riccati import NonsymmetricRiccatiProblem
from ctrlalg.equations.solvents.subspaces import dependence
from ctrlalg.equations.solvents.subspaces.arithmetic import PolynomialArithmetic, object_array
from ctrlalg.equations.solvents.subspaces.jordan_chains import eigenvalues
from ctrlalg.runtime.precision import precision

TINY = fmpq(1, 10**200)
BITS = 8192


def numbers(*coefficients):
    """The roots of an irreducible polynomial, the smallest first."""
    return sorted(Algebraic.conjugates(fmpq_poly(list(coefficients))), key=lambda x: abs(complex(x)))


def roots_with_top(M, top):
    problem = NonsymmetricRiccatiProblem(M, len(top))
    problem.top = Matrix.from_rows(M.field, top)
    problem.bottom = Matrix.identity(M.field, M.shape[0])
    return eigenvalues(problem)


def companion(field, lower):
    """Multiplication by x, modulo the monic polynomial with these lower coefficients."""
    size = len(lower)
    rows = [[int(i == j + 1) for j in range(size - 1)] + [-lower[i]] for i in range(size)]
    return Matrix.from_rows(field, rows)


def tiny_unit(power):
    """The coefficients of 1 / x^power modulo x^3 - x - 1. They are huge, and its real value is tiny."""
    return (fmpq_poly([-1, 0, 1]) ** power % fmpq_poly([-1, -1, 0, 1])).coeffs()


@pytest.fixture
def claim(monkeypatch):
    """Call a proof, and return the number that it tests, with its bounds on degree and height."""

    def record(values, degree, height):
        with precision(BITS):
            return values(BITS)[0], degree, height

    monkeypatch.setattr(dependence, "_all_vanish", record)
    return lambda proof, *arguments: proof(*arguments)


def assert_liouville(value, degree, height):
    assert end_points(value.abs_lower())[0] >= fmpq(1, 2 ** (degree * height))


def count_distinct(values):
    return len({(round(complex(z).real, 9), round(complex(z).imag, 9)) for z in values})


def test_balls_that_hold_dependent_vectors_are_not_independent():
    with precision(128):
        near = acb(arb(1 + 2.0**-40, 2.0**-39))
        assert not dependence.independent([[acb(1), acb(1)], [acb(1), near]])
        assert not dependence.independent([[acb(1), acb(1), acb(0)], [acb(1), near, acb(0)]])
        assert dependence.independent([[acb(1), acb(1)], [acb(1), near.mid()]])
        assert dependence.independent([[acb(1), acb(0, 1)]])


def test_pivot_rows_are_proved_invertible():
    with precision(128):
        vectors = [[acb(arb(1, 2)), acb(1), acb(2), acb(0)], [acb(0), acb(1), acb(2), acb(1)]]
        assert dependence.pivot_rows(vectors) == (1, 3)
        assert dependence.pivot_rows([vector[:3] for vector in vectors]) is None


def test_the_rank_bound_is_attained_by_a_jordan_chain():
    M = Matrix.from_rows(QQ, [[0, 1, 0], [0, 0, 1], [0, 0, 0]])
    (root,) = roots_with_top(M, [[1, 0, 0], [0, 1, 0], [0, 0, TINY]])
    assert [dependence.rank_bound([(root, level)]) for level in (1, 2, 3)] == [1, 2, 3]
    assert dependence.rank_bound([(root, 3), (root, 1)]) == 3
    (root,) = roots_with_top(M, [[1, 0, 1], [0, 1, 1], [1, 1, 2]])
    assert dependence.rank_bound([(root, 3)]) == 2


def test_a_ball_around_zero_proves_zero_only_below_the_gap():
    def just_at_the_gap(bits):
        return [acb(0), acb(arb(arb(2) ** -600, arb(2) ** (-87 - bits)))]

    assert not dependence._all_vanish(just_at_the_gap, 3, 200)
    assert dependence._all_vanish(lambda bits: [acb(arb(arb(2) ** -bits, arb(2) ** (1 - bits)))], 3, 200)


def test_a_polynomial_vanishes_exactly_or_not_at_all():
    two, three, six = (max(numbers(-square, 0, 1)) for square in (2, 3, 6))
    relation = {(1, 1, 0): fmpq(1), (0, 0, 1): fmpq(-1)}
    assert dependence.vanishes(relation, [two, three, six])
    assert not dependence.vanishes({**relation, (0, 0, 0): TINY}, [two, three, six])


def test_the_gap_of_a_polynomial_holds_where_it_is_nearly_attained(claim):
    small = numbers(1, -(2**90), 0, 1)[0]
    value, degree, height = claim(dependence.vanishes, {(5,): TINY}, [small])
    assert_liouville(value, degree, height)
    assert degree * height < 1.05 * 5 * 90

    terms = {(power,): c for power, c in enumerate(tiny_unit(1000))}
    assert_liouville(*claim(dependence.vanishes, terms, [numbers(-1, -1, 0, 1)[-1]]))


def test_the_degree_of_a_polynomial_counts_its_conjugates(claim):
    terms = {(1, 0): fmpq(1), (0, 1): fmpq(2)}
    claims = [claim(dependence.vanishes, terms, pair) for pair in permutations(numbers(-1, -1, 0, 1), 2)]
    assert claims[0][1] == count_distinct(value for value, _, _ in claims) == 6


def test_the_gap_of_a_minor_holds_under_cancellation(claim):
    c0, c1, c2 = tiny_unit(1000)
    # The eigenvector at x is (x^2 - 1, x, 1), up to its sign.
    top = [c * TINY**4 for c in (c2, c1, c0 + c2)]
    claims = [
        claim(dependence.chains_are_dependent, [(root, 0)], ())
        for root in roots_with_top(companion(QQ, [-1, -1, 0]), [top])
    ]
    for found in claims:
        assert_liouville(*found)
    assert min(abs(complex(value)) for value, _, _ in claims) < 1e-100


def test_the_height_of_a_minor_covers_its_roots_and_its_field(claim):
    # All conjugates of these algebraic integers have one modulus, whose logarithm is the height.
    root = roots_with_top(companion(QQ, [-(2**301), 0, 0]), [[1, 0, 0]])[0]
    field = NumberField(numbers(-(2**401) - 1, 0, 1)[0])
    other = roots_with_top(Matrix.from_rows(field, [[1]]), [[field.generator]])[0]
    for owner in (root, other):
        value, _, height = claim(dependence.chains_are_dependent, [(owner, 0)], ())
        assert 2 ** (height - 8) < end_points(value.abs_upper())[1] <= 2**height


@pytest.mark.parametrize(
    ("field", "lower", "mirrored", "expected"),
    [
        (QQ, [-1, -1, 0, 0], False, 12),
        (QQ, [1, 0, 1, 0, 0, 0], True, 6),
        (GAUSSIAN, [GAUSSIAN.generator + 2, -1, 0], False, 12),
    ],
)
def test_the_degree_of_a_minor_counts_its_conjugates(claim, field, lower, mirrored, expected):
    last_two = Matrix.identity(field, len(lower)).rows()[-2:]
    pairs = permutations(roots_with_top(companion(field, lower), last_two), 2)
    claims = [
        claim(dependence.chains_are_dependent, [(a, 0), (b, 0)], (0,))
        for a, b in pairs
        if not mirrored or a.value == -b.value
    ]
    values = [value for value, _, _ in claims]
    assert claims[0][1] == count_distinct(values + [value.conjugate() for value in values]) == expected


@pytest.mark.parametrize("offset", [0, TINY])
def test_every_bordered_minor_of_two_eigenvectors_counts(offset):
    top = [[1, 1], [2, 2], [3, 3 + offset]]
    roots = roots_with_top(companion(QQ, [-2, 0]), top)
    assert dependence.chains_are_dependent([(root, 0) for root in roots], (0,)) == (offset == 0)


@pytest.mark.parametrize("offset", [0, TINY])
def test_charts_are_dependent_only_for_all_parameters(offset):
    roots = [max(numbers(-square, 0, 1)) for square in (2, 3, 6)]
    arithmetic = PolynomialArithmetic(roots, 1)
    two, three, six = map(arithmetic.number, roots)
    (t,) = arithmetic.parameters
    A = object_array(2, 2, [arithmetic.rational(1), two, three * t, six * t + offset])
    assert dependence.charts_are_dependent(arithmetic, A, (0,)) == (offset == 0)
