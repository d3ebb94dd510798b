"""The modular algorithms against plain elimination."""

from math import comb

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.krylov import unobservable_subspace
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.modular.primes import primes
from ctrlalg.equations.riccati.modular import _coefficient_bound, excess_degree, pencil_charpoly
from ctrlalg.equations.riccati.pencil import RiccatiMatrices, RiccatiPencil
from ctrlalg.reading.riccati_equation import read_riccati


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("unit", [0, 1j])
def test_the_modular_characteristic_polynomial_is_the_true_one(discrete, unit):
    rng = np.random.default_rng(1)
    A, B, Q, S, E = (
        (rng.integers(-9, 9, (9, k)) + unit * rng.integers(-2, 2, (9, k))) / 8 for k in (9, 2, 9, 2, 9)
    )
    A[:, 0] = S[0] = 0
    equation = read_riccati(discrete, A, B, Q + Q.conj().T, [[0.3, 1], [1, 7]], S, E)
    pencil = RiccatiPencil(RiccatiMatrices.of(equation))
    assert pencil.charpoly == pencil.matrix.charpoly()


@pytest.mark.parametrize("field", [QQ, GAUSSIAN])
@given(seed=st.integers(0, 10**6), seen=st.integers(0, 4), size=st.sampled_from([2, 10**15]))
def test_the_unobservable_subspace_is_the_null_space_of_the_kalman_matrix(field, seed, seen, size):
    rng, unit = np.random.default_rng(seed), field.generator if field is GAUSSIAN else 0

    def random(rows, columns, keep):
        draws = ((int(rng.integers(-size, size)), int(rng.integers(2))) for _ in range(rows * columns))
        cells = ((i, j) for i in range(rows) for j in range(columns))
        entries = ((fmpq(a, 3) + unit * b) * int(keep(*cell)) for (a, b), cell in zip(draws, cells))
        return Matrix.from_entries(field, rows, columns, entries)

    T = random(4, 4, lambda i, j: True).shifted(5 * size)
    A = T @ random(4, 4, lambda i, j: i >= seen or j < seen) @ T.inverse()
    C = random(1, 4, lambda i, j: j < seen) @ T.inverse()
    kalman = Matrix.block([[C @ A**k] for k in range(4)])
    assert unobservable_subspace(A, C) == kalman.nullspace()


def test_an_unlucky_prime_hides_no_mode():
    A, C = Matrix.diagonal(QQ, [1, 2, 3]), Matrix.from_rows(QQ, [[1, next(primes()), 0]])
    assert unobservable_subspace(A, C) == Matrix.from_rows(QQ, [[0], [0], [1]])


def test_the_coefficient_bound_covers_the_middle_binomial_coefficient():
    M = Matrix.identity(QQ, 10) * fmpq(1000, 7)
    scale, bound = _coefficient_bound(M, M)
    assert scale == 7**10
    assert comb(10, 5) * 1000**10 <= bound <= 2001**10


def test_the_coefficient_bound_rounds_its_square_roots_up():
    M, N = Matrix.from_rows(QQ, [[1, 1], [1, -1]]), Matrix.diagonal(QQ, [-1, 1])
    assert _coefficient_bound(M, N)[1] >= abs((M - N).det()) == 5


def test_a_complex_pencil_needs_the_square_of_the_bound():
    M = Matrix.diagonal(GAUSSIAN, [GAUSSIAN.from_coordinates([3**50, 1])])
    N = Matrix.diagonal(GAUSSIAN, [GAUSSIAN.from_coordinates([5**30, 2])])
    W = N.solve(M)
    assert pencil_charpoly(W, M, N, 0, [N]) == W.charpoly()


def test_the_excess_degree_is_an_upper_bound():
    assert excess_degree(Matrix.diagonal(QQ, [1, 1, 1, 2])) == 2
    assert excess_degree(Matrix.identity(GAUSSIAN, 3)) >= 2
