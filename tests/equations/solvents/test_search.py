"""What balls prove about one candidate: that it exists, that it does not, and how it rounds."""

from fractions import Fraction

import numpy as np
import pytest
from flint import acb, acb_mat, arb, arb_mat, fmpq

import ctrlalg as ca
from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.equations.solvents import families
from ctrlalg.equations.solvents.graph_check import _levels
from ctrlalg.equations.solvents.problems.polynomial import ScalarProblem
from ctrlalg.equations.solvents.problems.riccati import NonsymmetricRiccatiProblem
from ctrlalg.equations.solvents.search import SolventSearch, round_at_once
from ctrlalg.equations.solvents.subspaces.dependence import rank_bound
from ctrlalg.runtime.precision import precision

TINY = fmpq(1, 10**100)
THIRD = fmpq(1, 3)
METHODS = ["exact", "elimination"]


def search_with(basis, jordan, method="exact"):
    """The search for solvents with two columns, when M has this Jordan basis and form."""
    V, J = Matrix.from_rows(QQ, basis), Matrix.from_rows(QQ, jordan)
    return SolventSearch(NonsymmetricRiccatiProblem(V @ J @ V.inverse(), 2), False, False, method)


def assert_encloses(balls, X):
    for ball, entry in zip(balls.entries(), X.entries(), strict=True):
        low, high = end_points(ball.real)
        assert low <= entry <= high


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("offset", [0, TINY])
def test_a_top_that_is_singular_or_nearly_so(method, offset):
    basis = [[THIRD, fmpq(1, 7), 1], [1, fmpq(3, 7) + offset, 0], [1, 2, 5]]
    search = search_with(basis, np.diag([1, 2, 3]).tolist(), method)
    ranks = (1, 1, 0)
    assert search.enclose(ranks, 128) is None
    assert search.graph_check.rules_out(ranks, 256) == (offset == 0)
    assert (search.decide(ranks) is False) == (offset == 0)
    # What is remembered of one choice rules out no other.
    assert not search.graph_check.rules_out((1, 0, 1), 256)
    if offset:
        V = Matrix.from_rows(QQ, basis).take(columns=[0, 1])
        assert_encloses(search.enclose(ranks, 2048), V.take([2]) @ V.take([0, 1]).inverse())


@pytest.mark.parametrize("offset", [0, TINY])
def test_a_moving_part_whose_tops_are_dependent_or_nearly_so(offset):
    basis = [[THIRD, fmpq(1, 7), 1, 1], [1, fmpq(3, 7) + offset, 3, 0], [1, 2, 5, 0], [0, 1, 1, 1]]
    search = search_with(basis, np.diag([1, 1, 2, 3]).tolist())
    (choice,) = (c for c in search.general if search.ranks(c) == (1, 1, 0))
    assert search.graph_check.holds_graph(choice) == (offset != 0)


def test_a_nearly_singular_top_of_a_moving_jordan_chain():
    # The tops of the eigenvectors are parallel, so only the second level makes a graph.
    basis = [[THIRD, 1, fmpq(1, 7)], [1, 3 + TINY, fmpq(3, 7)], [1, 0, 5]]
    search = search_with(basis, [[1, 1, 0], [0, 1, 0], [0, 0, 1]])
    found = {choice[0].stratum.shape: search.graph_check.holds_graph(choice) for choice in search.general}
    assert found == {(2, 0): True, (1, 1): False}
    for (part,) in search.general:
        if part.stratum.shape == (2, 0):
            assert rank_bound(_levels((part, 1))) == 2


@pytest.mark.parametrize("offset", [0, Fraction(1, 10**100)])
def test_a_polynomial_with_a_null_space_that_nearly_has_no_solvent(offset):
    # A0 X + A1 = 0 is solvable iff the columns of A1 lie in the range of A0.
    third = Fraction(1, 3)
    A0 = [[third, 1, 0], [1, 3 + offset, 0]]
    assert bool(ca.polynomial_solvents([A0, [[1, 0, 0], [0, 1, 1]]])) == (offset != 0)


def test_a_polynomial_with_a_null_space_and_nearly_parallel_eigenvectors():
    # The first two rows of X are fixed, and the last is free.
    V = Matrix.from_rows(QQ, [[THIRD, fmpq(1, 7)], [1, fmpq(3, 7) + TINY]])
    fixed = V @ Matrix.diagonal(QQ, [1, 2]) @ V.inverse()
    A1 = [[str(-x) for x in (*row, 0)] for row in fixed.rows()]
    assert ca.polynomial_solvents([np.eye(2, 3), A1]).dimension == 3


@pytest.mark.parametrize("method", METHODS)
def test_square_roots_with_nearly_equal_eigenvalues(method):
    X = Matrix.from_rows(QQ, [[THIRD, 1], [0, -THIRD - TINY]])
    search = SolventSearch(ScalarProblem(Poly(QQ, [0, 0, 1]), X @ X), False, False, method)
    assert search.rigid.size == 4
    ranks = tuple(int(root.value.as_rational() in (X[0, 0], X[1, 1])) for root in search.roots)
    assert search.enclose(ranks, 128) is None
    assert_encloses(search.enclose(ranks, 1024), X)


def test_a_sample_avoids_a_singular_top(monkeypatch):
    draws = iter([[THIRD, THIRD], [fmpq(1), fmpq(2)]])
    monkeypatch.setattr(families, "random_rationals", lambda *_: next(draws))
    (family,) = ca.matrix_roots([[1, 0], [0, 1]]).families
    X = np.asarray(family.sample(0))
    assert next(draws, None) is None
    assert np.array_equal(X @ X, np.eye(2))


def rounded(*entries):
    """Round a row of real balls, each given as a rational midpoint and a radius."""
    with precision(256):
        return round_at_once(arb_mat([[arb(arb(middle).mid(), radius) for middle, radius in entries]]))


@pytest.mark.parametrize("side", [1, -1])
def test_a_ball_that_holds_a_tie_is_not_rounded(side):
    tie = 1 + fmpq(1, 2**53)
    assert rounded((tie + fmpq(side * 7, 2**83), 0.9 * 2.0**-80)) is None
    assert rounded((tie + fmpq(side, 2**78), 2.0**-77)) is None
    assert rounded((tie + fmpq(side, 2**78), 2.0**-81)) == (1 + 2.0**-52 if side > 0 else 1)


def test_the_ends_of_the_range_of_doubles_are_left_to_exact_rounding():
    above = 1 + fmpq(1, 2**60)
    assert rounded((fmpq(2**1024), 0)) is None
    assert rounded((fmpq(1), 0), (above * fmpq(5, 2**1075), 0)) is None
    assert rounded((fmpq(1, 2**990), 0), (fmpq(1, 2**1080), 0)) is None


def test_each_part_of_a_complex_entry_is_rounded_on_its_own():
    with precision(256):
        assert round_at_once(acb_mat([[acb(1, arb(2.0**-100, 2.0**-110))]])) is None
        assert round_at_once(acb_mat([[acb(1, arb(2) ** -2000)]])) is None
        assert round_at_once(acb_mat([[acb(1, 2.0**-100)]])) == complex(1, 2.0**-100)
