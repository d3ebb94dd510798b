"""Krylov subspaces against the Kalman matrix, and on data for which the first prime is unlucky."""

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.krylov import (
    dependent_states,
    is_observable,
    krylov,
    unobservable_subspace,
)
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.modular.primes import first_prime
from ctrlalg.algebra.symbolic.function_fields import FunctionField

P = first_prime()
FUNCTIONS = FunctionField(QQ, [sympy.Symbol("a")])


def rational(*rows):
    return Matrix.from_rows(QQ, rows)


@pytest.mark.parametrize("unit", [1, GAUSSIAN.generator, FUNCTIONS.generators[0]], ids=str)
@given(st.lists(st.sampled_from([0, 0, 0, 1, -1]), min_size=20, max_size=20))
def test_against_the_kalman_matrix(unit, entries):
    A = Matrix.from_entries(QQ, 4, 4, entries[:16]) * unit
    B = Matrix.from_entries(QQ, 4, 1, entries[16:])
    kalman = Matrix.block([krylov(A, B, 4)])
    dependent, unreached = dependent_states(A, B)
    assert [i for i in range(A.shape[0]) if i not in dependent] == kalman.T.rref()[1]
    assert unreached == [i for i, row in enumerate(kalman.rows()) if not any(row)]
    assert is_observable(A.T, B.T) == (kalman.rank() == 4)


def test_a_basis_that_is_short_only_modulo_the_prime_is_rejected():
    assert unobservable_subspace(Matrix.identity(QQ, 2), rational([1, P + 1])) == rational([-P - 1], [1])


def test_a_subspace_that_is_invariant_only_modulo_the_prime_is_rejected():
    assert is_observable(rational([1, P], [0, 2]), rational([1, 0]))
