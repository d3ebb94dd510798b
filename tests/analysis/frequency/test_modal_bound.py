"""The bound from the modes never passes a level that the gain reaches, whatever basis is proposed."""

from fractions import Fraction

import control
import mpmath
import numpy as np
import pytest
from flint import fmpq

from ctrlalg.analysis.frequency import modal_bound, peak_gain
from ctrlalg.analysis.frequency.modal_bound import ModalBound, stays_below
from ctrlalg.analysis.frequency.modal_form import ModalForm, form_in_basis
from ctrlalg.analysis.frequency.response import BalancedMatrices, Response
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.approximate.digit_eigenvectors import Eigenpairs
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.libraries import read_state_space

BOTH = pytest.mark.parametrize("discrete", [False, True])


def form_of(poles, residues, direct=0.0, corrections=0.0, error=0.0):
    """A form with one input and one output."""
    exact, poles = DoubleEnclosure.exact, np.array(poles, dtype=complex)
    return ModalForm(
        shape=(1, 1),
        direct=exact([[direct]]),
        residues=exact(np.array(residues, dtype=complex)[:, None]),
        poles=poles,
        pole_corrections=exact(np.zeros((1, len(poles)), complex) + corrections),
        error=error,
    )


def digits(M):
    return DigitEnclosure.near(np.array(M, dtype=np.result_type(float, np.array(M))), 200)


@BOTH
@pytest.mark.parametrize("shape", [(1, 1), (3, 1), (2, 3)])
@pytest.mark.parametrize("damping", [0.3, 1e-6])
def test_the_bound_is_sharp_on_both_sides_of_the_exact_peak(discrete, shape, damping):
    rng = np.random.default_rng(0)
    A = np.kron(np.diag([1.0, 1.3, 7]), [[-damping, 1], [-1, -damping]])
    V = rng.standard_normal((6, 6))
    A = V @ A @ np.linalg.inv(V)
    plant = control.ss(A, rng.random((6, shape[1])), rng.random((shape[0], 6)), rng.random(shape))
    system = read_state_space(plant.sample(0.3) if discrete else plant)
    peak = peak_gain.peak_gain(system)  # At this order, an exact polynomial gives every digit.
    with proof_context():
        modes = ModalBound(Response(system))
        assert modes.is_below(peak.upper * (1 + fmpq(1, 2**35)), 2.0**-33)
        for k in (2, 10, 20, 30, 40, 50):
            assert not modes.is_below(peak.lower * (1 - fmpq(1, 2**k)), 2.0**-33)


def test_a_peak_between_the_first_points_is_found():
    for poles, residues, direct in [
        ([-0.01 + 1j], [0.01j], 1.0),  # A resonance in quadrature peaks beside its frequency.
        ([-1, -1.5], [-2, 3], 0.0),  # A band pass.
        ([-0.3 + 1j, -0.3 + 1.5j], [1, 1], 0.0),
    ]:
        t = np.linspace(0, 3, 300001)[:, None]
        peak = np.abs(direct + (np.array(residues) / (1j * t - np.array(poles))).sum(axis=1)).max()
        form = form_of(poles, residues, direct)
        assert stays_below(form, peak * 1.0001)
        assert not any(stays_below(form, peak * (1 - 2.0**-k)) for k in range(2, 30, 3))


def test_the_interpolation_error_is_bounded_near_a_pole_and_far_from_it():
    form, fractions = form_of([-0.01 + 1j], [1]), np.linspace(0, 1, 2001)
    for start, end in [(0.999, 1.001), (0, 2), (0.99, 3), (1.5, 1.501), (0.5, 0.6)]:
        values = 1 / (1j * (start + (end - start) * fractions) - form.poles)
        error = np.abs(values - (values[0] + (values[-1] - values[0]) * fractions)).max()
        assert modal_bound._interpolation_errors(form, np.array([start]), np.array([end])) >= error


def test_a_peak_beyond_all_poles_is_found():
    # The response is a circle. Its far side, at the distance |center| + radius, is reached near t = 5.
    residue = -0.1 + 0.04j
    peak = abs(1 + residue / 2) + abs(residue) / 2
    form = form_of([-1], [residue], direct=1.0)
    assert stays_below(form, peak * 1.0001)
    assert not stays_below(form, peak * 0.9999)


def test_the_error_of_the_form_and_the_corrections_of_its_poles_count():
    assert stays_below(form_of([-1], [1]), 1.01)
    assert not stays_below(form_of([-1], [1], error=0.02), 1.01)
    assert not stays_below(form_of([-1], [1], corrections=0.02), 1.01)


def test_a_reciprocal_holds_those_of_all_members():
    found = modal_bound._reciprocals(DoubleEnclosure(np.array([[2 + 0j, 2]]), np.array([[1.0, 2]])))
    assert found.rad[0, 0] >= 0.5
    assert found.rad[0, 1] == np.inf
    z = np.arange(3.0, 40)[None] + 0j
    found = modal_bound._reciprocals(DoubleEnclosure.exact(z))
    for x, mid, rad in zip(z.real.flat, found.mid.real.flat, found.rad.flat):
        assert abs(1 / Fraction(x) - Fraction(mid)) <= rad


@pytest.mark.parametrize("k", [1, 4, 20, 60])
def test_a_norm_is_bounded_whatever_singular_vectors_are_proposed(monkeypatch, k):
    rng, proposer = np.random.default_rng(0), modal_bound._singular_vectors
    M = rng.standard_normal((20, 3, 2)) + 1j * rng.standard_normal((20, 3, 2))
    with mpmath.workdps(40):
        norms = [max(mpmath.svd(mpmath.matrix(X.tolist()), compute_uv=False)) for X in M]
    rows = DoubleEnclosure.exact(M.reshape(20, 6))
    for spoil in (lambda V: V * (1 - 2.0**-k), lambda V: V + 2.0**-k * rng.standard_normal(V.shape)):
        monkeypatch.setattr(modal_bound, "_singular_vectors", lambda M, spoil=spoil: spoil(proposer(M)))
        with np.errstate(all="ignore"):
            assert all(bound >= norm for bound, norm in zip(modal_bound._norms(rows, (3, 2)).tolist(), norms))
    assert modal_bound._norms(DoubleEnclosure(np.ones((1, 1)), np.ones((1, 1))), (1, 1)) >= 2


@BOTH
@pytest.mark.parametrize("k", [1, 2, 3, 8, 20, 40])
@pytest.mark.parametrize("spoiled", ["eigenvalue", "inverse"])
def test_a_form_holds_the_response_for_any_basis(discrete, k, spoiled):
    pole = 0.75 if discrete else -0.25  # The gain at t = 0 is 4.
    value = pole - 2.0**-k * (spoiled == "eigenvalue")
    inverse = 8 * (1 - 2.0**-k * (spoiled == "inverse"))
    with proof_context(), precision(200):
        plant = BalancedMatrices(*(digits([[x]]) for x in (pole, 1, 1, 0)))
        pairs = Eigenpairs(digits([[0.125]]), digits([[value]]), digits([[inverse]]), 0)
        form = form_in_basis(plant, pairs, discrete, 100)
        assert modal_bound._gains(form, np.zeros(1)) + form.error >= 4


def test_light_damping_needs_no_riccati_equation(monkeypatch):
    monkeypatch.setattr(peak_gain, "is_never_reached", lambda *_: pytest.fail("the modes have failed"))
    frequencies = np.arange(1.0, 11) ** 3
    A = np.kron(np.diag(frequencies), [[-1e-7, 1], [-1, -1e-7]])
    peak = peak_gain.peak_gain(read_state_space(control.ss(A, np.ones((20, 1)), np.ones((1, 20)), 0)), 1e-10)
    assert float(peak.lower) == pytest.approx(1e7, rel=1e-6)
    assert peak.upper <= peak.lower * (1 + fmpq(1, 10**10))
