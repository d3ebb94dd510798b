"""What one prime proves, on data for which that prime is unlucky."""

import pytest
import sympy
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN, NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.images import images
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.modular.primes import first_prime
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.function_fields import FunctionField

P = first_prime()
SYMBOLS = sympy.symbols("a b")
FIELDS = [GAUSSIAN, NumberField(Algebraic((-2, 0, 0, 1), 0)), FunctionField(GAUSSIAN, SYMBOLS)]


def irrational(field):
    return (
        field.generators[0] / field.generators[1] + GAUSSIAN.generator if field.symbols else field.generator
    )


@pytest.mark.parametrize("field", FIELDS, ids=str)
def test_the_image_is_a_homomorphism(field):
    x = irrational(field) + fmpq(2, 3)
    y = x**3 / 5
    assert field.image(x * y + x) == field.image(x) * field.image(y) + field.image(x) != 0


def test_theta_has_no_image_modulo_a_prime_that_divides_its_denominator():
    field = NumberField(Algebraic((-1, 1, P), 0))
    theta = field.generator
    assert field.image(theta) * field.image(theta * P + 1) == 1
    assert field.image_field.characteristic != P


@pytest.mark.parametrize("field", FIELDS, ids=str)
@pytest.mark.parametrize("kind", ["plain", "leading", "denominator"])
def test_a_common_factor_is_found_where_the_prime_hides_it(field, kind):
    p = field.image_field.characteristic
    shared = Poly(field, [1, {"plain": 1, "leading": p, "denominator": fmpq(1, p)}[kind]])
    f, g = (Poly(field, [irrational(field) + k, 0, 0, 0, 0, 1]) for k in (0, 1))
    assert (f * shared).gcd(g * shared) == shared.monic()


def test_the_least_degree_is_a_lower_bound():
    field = NumberField(Algebraic((-2, 0, 0, 0, 1), 1))
    theta = field.generator
    assert [field.least_degree(x) for x in (theta, theta**2, field.one)] == [4, 2, 1]
    assert field.least_degree(theta**2 / P) <= 2


def test_matrices_over_different_fields_share_a_prime():
    i, half = Matrix.diagonal(GAUSSIAN, [GAUSSIAN.generator]), Matrix.diagonal(QQ, [fmpq(1, 2)])
    i, half = images(i, half)
    assert (i * i + half * 2)[0, 0] == 0
    with pytest.raises(ZeroDivisionError):
        images(Matrix.diagonal(QQ, [fmpq(1, P)]))
