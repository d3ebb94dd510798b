"""The shortcuts that decide a singular equation must decline where they prove nothing."""

from itertools import product

import pytest

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.linear.algorithms.kronecker import all_solutions
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.equations.linear.singular import consistency


def nilpotent(n, links):
    return Matrix.from_entries(QQ, n, n, (int(j == i + 1 and i in links) for i in range(n) for j in range(n)))


@pytest.mark.parametrize("links", [(), (0,), (0, 1)])
def test_each_unit_right_hand_side_agrees_with_the_kronecker_system(links):
    B, A = nilpotent(3, links), nilpotent(3, (0,))
    for cell in product(range(3), repeat=2):
        C = Matrix.from_entries(QQ, 3, 3, (int(other == cell) for other in product(range(3), repeat=2)))
        form = PencilForm.general(None, A, B, None, C)
        assert consistency.is_consistent(form) == (all_solutions(form.terms, C) is not None)


def test_trial_vectors_that_span_too_little_are_replaced():
    (a,), (b,) = consistency.trial_vectors(QQ, 2, 1).rows()
    A = Matrix.from_rows(QQ, [[a * b, -a * a], [b * b, -a * b]])  # It takes the trial vector to zero.
    V = consistency._generators(A, 2)
    assert Matrix.block([[V, A @ V]]).rank() == 2
