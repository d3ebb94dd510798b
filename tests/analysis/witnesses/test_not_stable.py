"""Witnesses of "not stable", checked in exact rationals, also after guesses that are wrong."""

import pytest
from flint import fmpq, fmpq_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.analysis.poles.location import locate
from ctrlalg.analysis.regions.inequality import rational_inequality
from ctrlalg.analysis.witnesses import guesses, not_stable
from ctrlalg.analysis.witnesses.perturbation_radius import PerturbedForm
from ctrlalg.reading.operands import Exact

LEFT = rational_inequality("left_of", 0)
TINY = fmpq(1, 10**30)
WRONG = Matrix.diagonal(QQ, [-1, -1])


def witness_for(A, hints=()):
    return not_stable.prove_not_stable(A, [LEFT], locate(Exact(A), [LEFT]), [hints])


def assert_inertia_theorem_applies(residual, witness):
    assert residual[0, 0] > 0 and residual.det() > 0
    assert (witness.vector.H @ witness.P @ witness.vector)[0, 0] < 0


def assert_disk_is_a_proof(A, witness):
    center, radius = witness.disk.center[0, 0], witness.disk.radius
    assert 0 < radius < center
    shifted, P = A.shifted(-center), witness.P
    assert_inertia_theorem_applies(shifted.T @ P @ shifted - P * radius**2, witness)


def test_an_inertia_witness_does_not_trust_a_hint():
    A = Matrix.from_rows(QQ, [[-1, fmpq(2001, 1000)], [0, 1]])
    barely_right = Matrix.diagonal(QQ, [1, fmpq(-1004, 1000)])  # Rounded to two digits, it is wrong too.
    witness = witness_for(A, [WRONG, barely_right])
    assert_inertia_theorem_applies(-(A.T @ witness.P + witness.P @ A), witness)


@pytest.mark.parametrize("eigenvalue", [fmpq(1, 3), TINY])
def test_a_disk_lies_outside_and_holds_an_eigenvalue(eigenvalue, monkeypatch):
    monkeypatch.setattr(guesses, "by_equation", lambda *_: [WRONG])
    A = Matrix.from_rows(QQ, [[0, 1], [0, eigenvalue]])
    assert_disk_is_a_proof(A, witness_for(A))


def test_a_disk_that_was_guessed_too_large_shrinks(monkeypatch):
    scaled = PerturbedForm.scaled
    monkeypatch.setattr(PerturbedForm, "scaled", lambda form, P: (scaled(form, P).P, fmpq(10)))
    A = Matrix.diagonal(QQ, [0, 1])
    assert_disk_is_a_proof(A, witness_for(A))


def test_the_interval_of_a_boundary_witness_separates_close_roots():
    polynomial = fmpq_poly([-fmpq(1, 3), 1]) ** 2 - 2 * TINY**2
    for root in Algebraic.conjugates(polynomial):
        low, high = not_stable._interval(root)
        assert polynomial(low) * polynomial(high) < 0
