"""What would take long is refused, with a way out that works."""

import control
import numpy as np
import pytest
import sympy

import ctrlalg as ca
from ctrlalg.algebra.domains import factors
from ctrlalg.algebra.roots import radicals
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic


def test_a_huge_exact_form_is_refused_before_its_field_is_built(monkeypatch):
    monkeypatch.delattr(factors, "_orbit")
    rng = np.random.default_rng(0)
    plant = control.c2d(control.ss(rng.normal(size=(6, 6)), rng.normal(size=(6, 1)), np.eye(6), 0), 0.05)
    X = ca.dare_solvents(plant.A, plant.B, np.eye(6), real=True, symmetric=True)[0]
    with pytest.raises(ca.LimitExceededError, match=r"asarray.*exact_form_kilobytes"):
        X.to_sympy()
    assert np.array_equal(X, ca.dare(plant.A, plant.B, np.eye(6))[0])


def test_a_refused_exact_form_comes_with_a_higher_limit():
    X = ca.matrix_roots([[2, 1], [1, 3 + 10**300]]).principal
    with ca.limits(exact_form_kilobytes=1), pytest.raises(ca.LimitExceededError):
        X.minimal_polynomial(0, 1)
    assert X.minimal_polynomial(0, 1).degree() == 4


def test_too_many_families_are_refused_but_known_to_exist():
    solvents = ca.matrix_roots(np.eye(3))
    with ca.limits(family_candidates=3):
        assert not solvents.is_finite
        with pytest.raises(ca.LimitExceededError, match="family_candidates"):
            _ = solvents.families
    assert len(solvents.families) == 2


def test_one_family_shows_a_set_to_be_infinite():
    solvents = ca.matrix_roots(np.eye(52))
    with pytest.raises(ca.InfiniteSetError):
        len(solvents)
    assert "not yet enumerated" in repr(solvents)
    with ca.limits(family_candidates=1000), pytest.raises(ca.LimitExceededError):
        _ = solvents.families


@pytest.mark.parametrize("index", [1, 4])
def test_a_large_complex_root_in_sympy(index):
    scale = 10**40 + 1
    root = Algebraic((scale**5 + 2, -(scale**4), 0, 0, 0, 1), index)
    size, unit = root.to_sympy().as_coeff_Mul()
    assert complex(size * unit.eval_approx(12)) == pytest.approx(complex(root), rel=1e-9)
    assert (
        sympy.Poly(root.coefficients[::-1], unit.poly.gen)
        .compose(sympy.Poly(size * unit.poly.gen))
        .monic()
        .all_coeffs()
        == unit.poly.monic().all_coeffs()
    )


def test_a_complex_root_that_sympy_cannot_isolate_is_refused():
    with pytest.raises(ca.LimitExceededError, match="complex_root_size"):
        Algebraic((3, *[0] * 119, 1), 0).to_sympy()


def test_a_complex_root_with_short_coefficients_is_left_to_sympy(monkeypatch):
    """Release 0.1.0 finished it in seconds, which are spared here."""
    monkeypatch.setattr(radicals, "_which", lambda candidates, *_: candidates[0])
    assert Algebraic((-3, 1, *[0] * 62, 1), 5).to_sympy().poly.degree() == 64


def test_the_families_that_release_0_1_found_are_not_refused():
    assert ca.care_solvents(np.diag([1, 1, 2, 3, 4, 5, 6, 7, 8]), np.eye(9), np.eye(9)).dimension == 2
