"""`Region.discrete_damping`: its counts, its witnesses, and the verifier's check of them."""

import cmath
from fractions import Fraction

import control
import mpmath
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.certificates.verifier.reading import read_scalar
from ctrlalg.certificates.verifier.regions import is_inside_spiral, is_outside_spiral

REGION = ca.Region.discrete_damping(0.6)  # |z| < exp(-0.75 |arg z|)
PART = {"kind": "discrete_damping", "zeta": "0.6"}


def counts(A, region=REGION):
    result = ca.stability(A, region)
    checked = ca.verify(result)
    assert checked.valid and checked.stable is result.stable
    return result.inside, result.on_boundary, result.outside


def test_its_text_form():
    assert ca.Region.parse(str(REGION)) == REGION == ca.Region.parse("discrete-damping:3/5")
    assert ca.Region.discrete_damping(0) == ca.Region.disk()
    with pytest.raises(ControlArgument, match="less than 1"):
        ca.Region.discrete_damping(1)


def test_points():
    assert all(z in REGION for z in (0, 0.999, -0.094, 0.3j))
    assert not any(z in REGION for z in (1, 2, -0.095, 0.31j))


def test_a_sampled_oscillator_keeps_its_damping():
    system = control.ss(control.tf(1, [1, 1, 1])).sample(0.5)
    assert counts(system, "discrete_damping(0.4999999)") == (2, 0, 0)
    assert counts(system, "discrete_damping(0.5000001)") == (0, 0, 2)
    assert counts(system, "discrete_damping(0.4) & |z| < 0.9") == (2, 0, 0)
    assert ca.verify(ca.certify(system, ["discrete_damping(0.4)", "discrete_damping(0.6)"]).to_html())


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pole_next_to_the_cusp(sign):
    with mpmath.workdps(60):
        cusp = sympy.Rational(str(-mpmath.exp(-0.75 * mpmath.pi)))
    pole = cusp + sympy.Rational(sign, 10**30)
    assert counts(sympy.Matrix([[pole, 1], [0, sympy.Rational(1, 2)]])) == (1 + (sign > 0), 0, int(sign < 0))


def test_only_1_is_on_the_boundary():
    assert counts([[1, 1], [0, 0.5]]) == (1, 1, 0)
    assert ca.stability([[1, 1], [0, 0.5]], REGION).marginal


def test_defective_and_empty_matrices():
    assert counts(np.eye(12, k=1)) == (12, 0, 0)
    assert counts([[0.99999, 1, 0], [0, 0.99999, 1], [0, 0, 0.99999]]) == (3, 0, 0)
    assert counts([[-0.5, 1], [0, -0.5]]) == (0, 0, 2)
    assert counts([3]) == (0, 0, 0)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([3, 35]), st.sampled_from([0.1, 0.5]))
def test_counts_agree_with_the_logarithms_of_the_poles(seed, n, spread):
    A = 0.4 * np.eye(n) + spread * np.random.default_rng(seed).standard_normal((n, n)) / n**0.5
    inside = sum(-s.real > 0.6 * abs(s) for s in map(cmath.log, np.linalg.eigvals(A)))
    assert counts(A) == (inside, 0, n - inside)


def test_what_needs_an_algebraic_boundary_says_so():
    k = sympy.Symbol("k")
    for call in (
        lambda: ca.stability([[0.5]], REGION, "lyapunov"),
        lambda: ca.stable_range([[k]], k, REGION),
        lambda: ca.stability_conditions([[k]], REGION),
    ):
        with pytest.raises(ControlArgument, match="spiral"):
            call()


@given(st.complex_numbers(max_magnitude=1.2), st.floats(1e-3, 0.3))
def test_the_verifier_places_no_disk_wrongly(center, radius):
    circle = center + radius * np.exp(2j * np.pi * np.arange(720) / 720)
    room = np.exp(-0.75 * np.abs(np.angle(circle))) - np.abs(circle)
    disk = PART, read_scalar(f"{center.real:.15f}{center.imag:+.15f}j"), Fraction(radius)
    assert room.min() > -1e-12 or not is_inside_spiral(*disk)
    assert room.max() < 1e-12 or not is_outside_spiral(*disk)


@pytest.mark.parametrize(
    ("center", "radius"),
    [
        ("0.5", "0.4"),
        ("0", "0.1"),
        ("-0.09", "0.005"),
        ("0+0.31j", "0.003"),
        ("0.9+0.2j", "0.09"),
        ("0.85+0.2j", "0.028"),
        ("0.78+0.2j", "0.02"),
    ],
)
def test_disks_that_meet_the_spiral_are_on_neither_side(center, radius):
    circle = complex(center) + float(radius) * np.exp(2j * np.pi * np.arange(720) / 720)
    room = np.exp(-0.75 * np.abs(np.angle(circle))) - np.abs(circle)
    assert room.min() < 0 < room.max() or center == "0"
    disk = PART, read_scalar(center), Fraction(radius)
    assert not is_inside_spiral(*disk) and not is_outside_spiral(*disk)


@pytest.mark.parametrize(
    ("A", "V", "W"),
    [
        ([["2"]], [["1"]], [["0.25"]]),  # W is not the inverse.
        ([["2"]], [["0"]], [["0"]]),
        ([["0.01"]], [["1"]], [["3"]]),
        ([["0.5", "1"], ["1", "0.5"]], [["1", "0"], ["0", "1"]], [["1", "0"], ["0", "1"]]),
        ([["0.5", "0"], ["0", "2"]], [["1"], ["0"]], [["1", "0"]]),  # They leave out a mode.
    ],
)
def test_false_eigenvectors_are_rejected(A, V, W):
    certificate = ca.stability([[0.5]], REGION).certificate
    certificate["system"]["A"] = A
    certificate["claims"][0]["witness"]["P"] = [{"V": V, "W": W}]
    assert not ca.verify(certificate)


def test_a_witness_for_the_unit_disk_does_not_serve():
    certificate = ca.stability([[-0.5]], "unit-disk").certificate
    certificate["claims"][0]["region"] = [PART]
    with pytest.raises(ControlArgument):
        ca.verify(certificate)
    certificate = ca.stability([[-0.5]], REGION).certificate
    certificate["claims"][0]["region"] = [PART | {"zeta": "0.1"}]
    assert ca.verify(certificate).problem == "a misplaced disk"
