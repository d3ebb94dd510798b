"""A perturbation radius is proved up to the true one, and never at it."""

import pytest
from flint import fmpq

import ctrlalg as ca
from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.regions.region import inequalities_of
from ctrlalg.analysis.witnesses import perturbation_radius
from ctrlalg.analysis.witnesses.perturbation_radius import PerturbedForm, RobustWitness, find_robust_witness


def scalar(x):
    return Matrix.from_rows(QQ, [[x]])


def form_of(a, region):
    [inequality] = inequalities_of(ca.Region.parse(region))
    return PerturbedForm(scalar(a), inequality.blocks), inequality


@pytest.mark.parametrize("gap", [fmpq(1, 10**6), fmpq(1, 10**40)])
@pytest.mark.parametrize(
    ("a", "region", "best_P", "distance"),
    [(-2, "lhp", 2, fmpq(2)), (fmpq(1, 4), "hermitian([[1, 0], [0, -1]])", fmpq(3, 4), fmpq(3, 4))],
)
def test_the_bounded_real_lemma_is_tight(a, region, best_P, distance, gap):
    form, _ = form_of(a, region)
    assert form.holds(scalar(best_P), distance - gap)
    assert not form.holds(scalar(best_P), distance)
    assert not form.holds(scalar(best_P), distance + gap)


def test_a_region_of_degree_two_is_tight():
    form, _ = form_of(0, "hermitian([[1, 0, 0], [0, 0, 0], [0, 0, -1]])")  # |z|^4 < 1
    multiples = [scalar(fmpq(k, 100)) for k in (50, 99, 100, 101, 150)]
    assert any(form.holds(P, fmpq(99, 100)) for P in multiples)
    assert not any(form.holds(P, fmpq(1)) for P in multiples)


def test_a_negative_p_proves_nothing():
    form, _ = form_of(2, "lhp")
    assert not form.holds(scalar(-2), fmpq(1))


def test_guesses_that_are_too_good_are_dropped(monkeypatch):
    form, inequality = form_of(-2, "lhp")
    wrong = RobustWitness(scalar(2), fmpq(2001, 1000))
    monkeypatch.setattr(perturbation_radius, "_by_riccati", lambda *_: [wrong])
    assert 1 < find_robust_witness(form, inequality, scalar(1)).radius < 2
    monkeypatch.setattr(perturbation_radius, "_by_barrier", lambda *_: [])
    monkeypatch.setattr(form, "scaled", lambda _: wrong)
    assert find_robust_witness(form, inequality, scalar(1)) is None
