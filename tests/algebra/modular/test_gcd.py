"""The modular gcd over number fields, against Euclid's algorithm, and the joining of mirrored fields."""

from itertools import islice
from math import prod
from random import Random

import pytest
from flint import fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from ctrlalg.algebra import number_fields
from ctrlalg.algebra.algebraic_numbers import Algebraic
from ctrlalg.algebra.modular.primes import primes
from ctrlalg.algebra.number_fields import GAUSSIAN, NumberField
from ctrlalg.algebra.polynomials import Poly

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
    shared = x + field.generator * 10**50
    a, b = shared * (x + field.generator), shared * (x + field.generator + gap)
    assert a.gcd(b) == b.gcd(a) == shared


@pytest.mark.parametrize("coefficients", [(3, 1, 0, -7, 2), (1, -5, 3, -5, 1), (2, 0, -9, 0, 1)])
@pytest.mark.parametrize("index", range(4))
def test_a_field_holds_the_mirror_images_of_its_generator(coefficients, index, monkeypatch):
    theta = Algebraic(coefficients, index)
    for image, expected in ((-theta, lambda t: -t), (theta.inverse(), lambda t: 1 / t)):
        with monkeypatch.context() as slow:
            slow.setattr(NumberField, "_mirror_image", lambda self, number: None)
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
