"""The bounds that the proof of a solvent puts into Kantorovich's theorem, against exact rationals."""

import pickle

import numpy as np
import pytest
from flint import arb_mat, fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic, end_points
from ctrlalg.equations.iterations import proof as proving
from ctrlalg.equations.iterations.ball_forms import BallForm
from ctrlalg.equations.iterations.quadratic_forms import QuadraticForm
from ctrlalg.runtime.precision import precision


def scalar_form(C0, C1=0, C2=1, F=0, E=1, N=1):
    """``C0 + C1 y + C2 y (F + E y) / N``."""
    *data, N = (Matrix.from_rows(QQ, [[x]]) for x in (C0, C1, C2, F, E, N))
    return QuadraticForm(*data, 1, N)


def test_the_derivative_and_the_curvature_are_those_of_the_residual():
    with precision(128):
        balls, Y, H = BallForm(scalar_form(2, 3, 5, 7, 11, fmpq(1, 2)), 128), arb_mat([[13]]), arb_mat([[1]])
        P, C, T = balls.derivative(Y)
        rest = balls.residual(Y + H) - balls.residual(Y) - (P * H + C * H * T)
        assert rest[0, 0] == 5 * 11 * 2
        assert 110 <= dyadic(balls.curvature()) < 111


@pytest.mark.parametrize("bits", [64, 256, 1000])
def test_the_enclosure_holds_an_irrational_root(bits):
    proof = proving.prove(scalar_form(-2), np.array([[1.4]]))
    for copy in (proof, pickle.loads(pickle.dumps(proof))):
        low, high = end_points(copy.enclosure(bits, gain=False)[0, 0].real)
        assert low**2 < 2 < high**2


def test_the_radius_covers_a_center_that_was_not_refined(monkeypatch):
    monkeypatch.setattr(proving, "_refine", lambda form, Y, bits: Y)
    proof = proving.prove(scalar_form(-2), np.array([[1.5]]))
    for bits in (64, 1000):
        low, high = end_points(proof.enclosure(bits, gain=False)[0, 0].real)
        assert low**2 < 2 < high**2


def test_a_tiny_residual_without_a_real_root_proves_nothing(monkeypatch):
    monkeypatch.setattr(proving, "_refine", lambda form, Y, bits: Y)
    assert proving.prove(scalar_form(fmpq(1, 2**100)), np.array([[2.0**-40]])) is None


def test_a_nearby_root_is_not_taken_for_this_one():
    gap = fmpq(1, 2**20)
    proof = proving.prove(scalar_form(1 + gap, -2 - gap), np.array([[1.0]]))
    with precision(256):
        for copy in (proof, pickle.loads(pickle.dumps(proof))):
            assert copy.holds(arb_mat([[1]]))
            assert not copy.holds(arb_mat([[1 + gap]]))
