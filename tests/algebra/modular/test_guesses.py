"""Modular guesses over number fields, against Euclid and Gauss, and the joining of mirrored fields."""

from itertools import islice
from math import prod
from random import Random

import pytest
from flint import fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from ctrlalg.algebra.domains import number_fields
from ctrlalg.algebra.domains.number_fields import GAUSSIAN, NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear import matrix_algorithms
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.modular.primes import primes
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic

FIELDS = [GAUSSIAN, NumberField(Algebraic((-2, 0, 0, 1), 0)), NumberField(Algebraic((7, 1, 0, -3, 0, 12), 2))]


def euclid(a, b):
    while b:
        a, b = b, a % b
    return a.monic()


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from(FIELDS))
def test_planted_factors(seed, field):
    random = Random(seed)

    def polynomial(degree, bits):
        def number():
            parts = [fmpq(random.getrandbits(bits) - 3, random.randint(1, 9)) for _ in range(field.degree)]
            return field.from_coordinates(parts)

        return Poly(field, [*(number() for _ in range(degree)), field.generator + 2])

    shared = polynomial(random.randint(0, 3), random.choice([3, 200]))
    a, b = (shared * polynomial(random.randint(0, 3), 3) for _ in range(2))
    assert a.gcd(b) == euclid(a, b)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("unlucky", [slice(0, 1), slice(0, 4), slice(1, 3)])
def test_primes_that_show_too_large_a_factor_are_dropped(field, unlucky):
    x, gap = Poly(field, [0, 1]), prod(list(islice(primes(), 4))[unlucky])
    for shared in (x + 1, x + field.generator * 10**50):
        a, b = shared * (x + field.generator), shared * (x + field.generator + gap)
        assert a.gcd(b) == b.gcd(a) == shared


@pytest.mark.parametrize("coefficients", [(3, 1, 0, -7, 2), (1, -5, 3, -5, 1), (2, 0, -9, 0, 1)])
@pytest.mark.parametrize("index", range(4))
def test_a_field_holds_the_mirror_images_of_its_generator(coefficients, index, monkeypatch):
    theta = Algebraic(coefficients, index)
    for image, expected in ((-theta, lambda t: -t), (theta.inverse(), lambda t: 1 / t)):
        with monkeypatch.context() as slow:
            slow.setattr(NumberField, "mirror_image", lambda self, number: None)
            by_gcd = NumberField(theta).express(image)
        with monkeypatch.context() as quick:
            quick.delattr(number_fields, "_primitive_extension")
            field = NumberField(theta)
            assert field.express(image) == by_gcd == expected(field.generator)


def test_a_conjugate_of_the_mirror_image_is_not_taken_for_it():
    theta = Algebraic((-2, 0, 0, 1), 0)
    for polynomial in ([2, 0, 0, 1], [-1, 0, 0, 2]):
        complex_root = Algebraic.conjugates(fmpq_poly(polynomial))[1]
        assert NumberField(theta).express(complex_root) is None


SEXTIC = NumberField(Algebraic((-2, 0, 0, 0, 0, 0, 1), 1))


def by_elimination(M, monkeypatch):
    with monkeypatch.context() as slow:
        slow.setattr(matrix_algorithms, "_MODULAR_DEGREE", 99)
        return M.rref()


@pytest.mark.parametrize("shape", [(2, 0, 3), (2, 2, 2), (3, 2, 5), (4, 3, 4), (3, 3, 6)])
def test_echelon_forms_of_planted_rank(shape, monkeypatch):
    random, (rows, rank, columns) = Random(0), shape
    field = NumberField(Algebraic((7, 1, 0, -3, 0, 5, 12), 2))

    def matrix(*size):
        def number():
            return field.from_coordinates([fmpq(random.getrandbits(40), 7) for _ in range(6)])

        return Matrix.from_entries(field, *size, (number() for _ in range(prod(size))))

    M = matrix(rows, rank) @ matrix(rank, columns)
    assert M.rref() == by_elimination(M, monkeypatch)
    assert M.rank() == rank


@pytest.mark.parametrize("unlucky", [slice(0, 1), slice(0, 4), slice(1, 3)])
def test_primes_that_lose_a_pivot_or_a_conjugate_are_dropped(unlucky, monkeypatch):
    theta, gap = SEXTIC.generator, prod(list(islice(primes(), 4))[unlucky])
    for last in (1, 10**40):
        M = Matrix.from_rows(SEXTIC, [[1, theta, 1], [1, theta + gap, last]])
        assert M.rref() == by_elimination(M, monkeypatch)
    for x in (theta**3 + theta * gap, theta**2 / gap + 1):
        minimal = SEXTIC.algebraic(x).polynomial
        assert minimal == SEXTIC.multiplication_matrix(x).minpoly()
