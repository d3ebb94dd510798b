"""The stopping bounds of Chinese remaindering, at their edges."""

from itertools import islice
from math import comb, prod

import pytest
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.pencils import _rational_pencil_polynomial
from ctrlalg.algebra.modular.primes import enough_primes, first_prime, primes
from ctrlalg.algebra.modular.remainders import from_residues, short_fractions


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("beyond", [0, 1])
def test_enough_primes_recover_both_ends_of_the_range(count, beyond):
    bound = prod(islice(primes(), count)) // 2 + beyond
    moduli = enough_primes(bound)
    assert from_residues(moduli, [[bound % p, -bound % p] for p in moduli]) == [bound, -bound]
    assert len(moduli) == count + beyond


def test_a_prime_that_divides_a_denominator_is_passed_over():
    assert first_prime() not in enough_primes(10**40, [7, 3 * first_prime()])


def test_short_fractions_come_back():
    p, fractions = first_prime(), [fmpq(-1000, 7), fmpq(0), fmpq(5, 21)]
    residues = [int(x.p) * pow(int(x.q), -1, p) % p for x in fractions]
    assert short_fractions(residues, p) == fractions


@pytest.mark.parametrize(("a", "e", "n"), [(2**61 + 1, 1, 1), (1, 2**61 + 1, 1), (1, 1, 70)])
def test_a_pencil_whose_determinant_just_needs_a_second_prime(a, e, n):
    identity = Matrix.identity(QQ, n)
    expected = Poly(QQ, [comb(n, k) * e**k * a ** (n - k) for k in range(n + 1)])
    assert _rational_pencil_polynomial(identity * -a, identity * e) == expected
