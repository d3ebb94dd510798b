"""Huge sets are refused before their eigenvalues are computed, with the count that the search finds."""

import pickle
from math import comb

import numpy as np
import pytest
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.equations.riccati.all_solutions.counting import _simple_pairs
from ctrlalg.equations.riccati.pencil import RiccatiMatrices, RiccatiPencil, SingularPencil
from ctrlalg.equations.solvents.deferred import DeferredSolvents
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.reading.riccati_equation import read_riccati


def integers(n, columns=None, seed=0):
    return np.random.default_rng(seed).integers(-9, 10, (n, columns or n))


def plant(n):
    return integers(n), integers(n, 2, 1), np.eye(n)


HUGE = [
    lambda: ca.care_solvents(*plant(11)),
    lambda: ca.dare_solvents(*plant(11), R=np.diag([1, 2]), E=integers(11, seed=2)),
    lambda: ca.care_solvents(1j * integers(11) + 1, *plant(11)[1:]),
    lambda: ca.care_solvents(*plant(18)[:2], np.diag([1, 0] * 9), symmetric=True),
    lambda: ca.dare_solvents(*plant(18)[:2], -np.eye(18), symmetric=True),
    lambda: ca.care_solvents(*plant(18)[:1], 1j * integers(18, 2) + 1, np.eye(18), symmetric=True),
    lambda: ca.care_solvents(*plant(23), real=True),
    lambda: ca.riccati_solvents(integers(10, 12, 1), integers(12, seed=2), integers(10), integers(12, 10)),
    lambda: ca.polynomial_solvents([integers(8, seed=k) for k in range(4)], "left"),
    lambda: ca.scalar_polynomial_solvents([1, 0, 2, 1], integers(12)),
    lambda: ca.matrix_roots(integers(18)),
]


@pytest.mark.parametrize("solve", HUGE)
def test_the_refusal_needs_no_eigenvalues(solve, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(SolventSearch, "__init__", None)
        solvents = pickle.loads(pickle.dumps(solve()))
        assert solvents.is_finite
        assert "not yet enumerated" in repr(solvents)
        for everything in (len, iter, lambda s: list(s.isolated), lambda s: s[-1], lambda s: s[10**6]):
            with pytest.raises(ca.LimitExceededError) as refusal:
                everything(solvents)
    source = solvents._source
    counted = source.whole.search.rigid.size
    assert refusal.value.size <= counted if source.candidate_count.is_bound else refusal.value.size == counted
    assert not source.whole.families()


def test_a_deferred_set_still_gives_its_first_solvents():
    solvents = ca.care_solvents(*plant(11))
    assert f"{comb(22, 11):,}" in repr(solvents.isolated)
    first = next(iter(solvents.isolated))
    assert np.array_equal(first, ca.care(*plant(11))[0])
    assert np.array_equal(first, solvents.maximal)
    copy, member = pickle.loads(pickle.dumps((solvents, first)))
    assert member in copy
    assert member in copy.isolated
    assert np.eye(11) not in solvents


def test_what_one_prime_does_not_prove_is_left_to_the_engine():
    # An indefinite cost with simple eigenvalues on the axis.
    A, B, Q = -np.diag(np.arange(1, 19)), np.ones((18, 1)), -np.eye(18)
    assert len(ca.care_solvents(A, B, Q, symmetric=True, real=True)) == 0
    assert len(ca.care_solvents(A + 1j * np.eye(18), B, Q, symmetric=True)) == 0
    assert not isinstance(ca.matrix_roots(np.eye(18))._source, DeferredSolvents)
    A, B, Q = plant(11)
    with pytest.raises(ControlArgument, match="R must be nonsingular"):
        ca.care_solvents(A, B, Q, np.ones((2, 2)))
    with pytest.raises(ControlArgument, match="E must be nonsingular"):
        ca.dare_solvents(A, B, Q, E=np.ones((11, 11)))


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.booleans(), st.sampled_from([0, 1j]))
def test_simple_modulo_a_prime_agrees_with_the_exact_pencil(seed, discrete, unit):
    rng = np.random.default_rng(seed)
    A, B, Q, R, S = (rng.integers(-1, 2, (2, 2)) + unit * (rng.random((2, 2)) < 0.2) for _ in range(5))
    equation = read_riccati(discrete, A, B, Q + Q.conj().T, R @ R.conj().T, S, [[1, unit], [0, 2]])
    try:
        polynomial = RiccatiPencil(RiccatiMatrices.of(equation)).polynomial
        while discrete and not polynomial[0]:
            polynomial = Poly(polynomial.field, polynomial.coefficients[1:])
        simple = polynomial.gcd(polynomial.derivative()).degree == 0
        expected = polynomial.degree // 2 if simple else 0
    except SingularPencil:
        expected = 0
    assert _simple_pairs(equation) == expected


def test_delays_do_not_hold_up_the_refusal(monkeypatch):
    A, B, Q = plant(13)
    A[:2] = 0
    with monkeypatch.context() as patch:
        patch.setattr(SolventSearch, "__init__", None)
        solvents = ca.dare_solvents(A, B, Q)
        with pytest.raises(ca.LimitExceededError, match=f"{comb(22, 11):,}"):
            len(solvents)
    assert solvents.is_finite
    assert solvents._source.whole.search.rigid.size == comb(22, 11)
