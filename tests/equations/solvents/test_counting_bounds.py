"""What the quick count of candidates affirms, against enumeration and planted multiple eigenvalues."""

from itertools import combinations

import numpy as np
import pytest
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.modular.primes import first_prime
from ctrlalg.equations.riccati.all_solutions.counting import _simple_pairs, candidates
from ctrlalg.equations.solvents.counting import independent_rows, polynomial_is_simple, subsets
from ctrlalg.reading.riccati_equation import read_riccati


def self_conjugate_sets(total, pairs, order):
    roots = [complex(k, sign) for k in range(pairs) for sign in (1, -1)] + list(range(total - 2 * pairs))
    return sum({z.conjugate() for z in some} == set(some) for some in combinations(roots, order))


@pytest.mark.parametrize("total", range(2, 9))
@pytest.mark.parametrize("has_real_root", [False, True])
def test_the_number_of_real_choices_is_a_lower_bound(total, has_real_root):
    most_pairs = (total - has_real_root) // 2
    for order in range(1, total):
        least = min(self_conjugate_sets(total, pairs, order) for pairs in range(most_pairs + 1))
        assert least / 2 <= subsets(total, order, True, has_real_root) <= least


def test_a_double_eigenvalue_is_not_simple():
    def quadratic(constant):
        return [Matrix.diagonal(QQ, [c]) for c in (1, -2, constant)]

    assert polynomial_is_simple(quadratic(1 + fmpq(1, 10**50)))
    assert not polynomial_is_simple(quadratic(1))
    assert (
        _simple_pairs(read_riccati(False, -np.eye(2), np.eye(2), np.diag([1, 2]), np.eye(2), None, None)) == 2
    )
    assert _simple_pairs(read_riccati(False, -np.eye(2), np.eye(2), np.eye(2), np.eye(2), None, None)) == 0


def test_rows_without_an_image_are_not_called_independent():
    x = fmpq(1, first_prime())
    assert len(independent_rows(Matrix.from_rows(QQ, [[x, x], [x, x]]))) <= 1


def test_hermitian_solvents_are_counted_only_for_a_semidefinite_cost():
    n = 40
    equation = read_riccati(False, np.diag(np.arange(n)), np.ones((n, 1)), np.eye(n), [[1]], None, None)
    assert candidates(equation, True, True, lambda: True).size == 2 ** (n // 2)
    assert candidates(equation, True, True, lambda: False) is None
