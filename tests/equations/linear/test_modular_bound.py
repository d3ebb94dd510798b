"""The bound on the residual, which says when the modular algorithm has enough primes."""

from itertools import islice

import pytest
from flint import fmpq, fmpz, fmpz_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.modular.primes import primes
from ctrlalg.equations.linear.algorithms.modular import _ResidualBound, solve_modular
from ctrlalg.equations.linear.pencil_form import PencilForm


def constant(rows, columns, value):
    return Matrix.from_entries(QQ, rows, columns, [value] * (rows * columns))


def residual(form, X):
    return sum((L @ X @ R for L, R in form.terms), -form.C)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_bound_is_attained_when_no_term_cancels(sign):
    P, B = constant(2, 2, fmpq(-2, 3)), constant(2, 2, 5)
    A, S = constant(3, 3, -7), constant(3, 3, fmpq(1, 2))
    form = PencilForm.general(P, A, B, S, constant(2, 3, 0))
    determinant, Y = fmpz(-11), constant(2, 3, 13 * sign)
    C = fmpz_mat(2, 3, [4 * sign] * 6)
    exact = residual(form, Y) * form.scale - Matrix.from_flint(C) * determinant
    size = abs(exact[0, 0]).p
    bound = _ResidualBound.of(form, form.scale, determinant, C)
    entries = [x.p for x in Y.entries()]
    # This residual is zero modulo its own size, and is not zero.
    assert not bound.proves_zero(entries, size)
    assert bound.proves_zero(entries, size + 1)


def test_a_solution_far_longer_than_the_data_gets_more_primes():
    n = 6
    chain = Matrix.from_rows(QQ, [[10**30 * (j == i + 1) + (i == j) for j in range(n)] for i in range(n)])
    form = PencilForm.general(None, chain.T, chain, None, constant(n, n, 1))
    X = solve_modular(form).exact()
    assert X[0, 0] > 10**290
    assert residual(form, X).is_zero


def test_primes_that_divide_the_determinant_or_a_weight_are_skipped():
    p, q, r = islice(primes(), 3)
    one = constant(1, 1, 1)
    form = PencilForm.general(one * q, one, one * (p - q), one, one * fmpq(1, r))
    assert solve_modular(form).exact() == one * fmpq(1, p * r)
