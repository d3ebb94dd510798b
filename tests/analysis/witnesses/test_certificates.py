"""Every verdict comes with a short witness that the verifier accepts."""

import json
from fractions import Fraction as F

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from hypothesis import example, given, settings
from hypothesis import strategies as st

import ctrlalg as ca

s = sympy.Symbol("s")


def proved(result):
    certificate = json.loads(json.dumps(result.certificate))
    checked = ca.verify(certificate)
    assert checked.valid and checked.stable is result.stable
    return certificate


@settings(max_examples=14)
@given(st.integers(0, 10**6), st.sampled_from([None, "lyapunov", "kalman", "krein"]))
@example(26, None)  # These two have Jordan blocks of order 3, 1e-30 from the boundary.
@example(33, None)
def test_planted_eigenvalues(plant, seed, method):
    case = plant(seed)
    proved(ca.stability(case.A, case.region, method))


@pytest.mark.parametrize(
    ("obj", "region", "kind"),
    [
        (s**4 + 3 * s**2 + 1, "lhp", "boundary"),
        (s**3 - 2, "damping(1/2)", "disk"),
        ((s**2 + s + 1) * (s + 1), "damping(1/2)", "boundary"),
        (s**4 + 2, "k(1, 0, 0)", "boundary"),
        (s**2 - 2 * sympy.I - 1, "k(1, 0, -1)", "boundary"),
        (s**2 + 2, "k([1], [1, 0, 2])", "boundary"),
        (s**3 - s, "lhp", "disk"),
        (s + 3, "lmi([[0, 0], [0, 2]], [[1, 2], [0, 0]])", "disk"),
        (([[0, 0], [0, 1]], [[1, 0], [0, 0]]), "lhp", "boundary"),
        ((np.eye(2), np.eye(2, k=1)), "lhp", "lyapunov"),
        (control.tf([2], [1]), "lhp", "lyapunov"),
        (control.ss([], [], [], 2), "lhp", "lyapunov"),
        ([["-1e400", 1], [0, "-1e-400"]], "lhp", "lyapunov"),
        ([["1e400", 1], [1, 1]], "unit-disk", "disk"),
        (np.eye(8, k=1) - F(1, 1000) * np.eye(8, dtype=int), "damping(0.9)", "lyapunov"),
    ],
    ids=range(15),
)
def test_hard_cases(obj, region, kind):
    assert proved(ca.stability(obj, region))["claims"][0]["witness"]["kind"] == kind


@pytest.mark.parametrize(
    ("shift", "region", "ratio"),
    [(-2, "lhp", 0.4), (0, "lhp", 0.4), (-2, "damping(0.4)", 1.5), (-1, "damping(0.9)", 0.7)],
)
def test_witnesses_are_short(shift, region, ratio):
    A = np.random.default_rng(0).standard_normal((32, 32)) / 6 + shift * np.eye(32)
    certificate = proved(ca.stability(A, region))
    assert certificate["floats"] == {"A": "binary"}
    assert F(certificate["system"]["A"][0][1]) == F(A[0, 1])
    assert len(json.dumps(certificate["claims"])) < ratio * len(json.dumps(certificate["system"]))


@pytest.mark.parametrize("method", ["lyapunov", "krein"])
def test_a_sector_with_an_irrational_slope(method):
    proved(ca.stability([[-1, 1], [-1, -2]], "zeta > 0.7e-400", method))


def test_irrational_data_have_margins_but_no_certificate():
    result = ca.stability([[-sympy.sqrt(2), 1], [0, -1]])
    assert 0 < result.margins.perturbation_radius < result.margins.decay_rate == 1
    with pytest.raises(ControlArgument, match="irrational"):
        ca.verify(result)
