"""Counts against planted eigenvalues and NumPy, for every method and kind of input."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F

import control
import flint
import numpy as np
import pytest
import scipy.linalg
import sympy
from control.exception import ControlArgument, ControlDimension
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca

METHODS = [None, "lyapunov", "kalman", "krein"]
s, k = sympy.symbols("s k")


def counts(*arguments, **options):
    result = ca.stability(*arguments, **options)
    return result.inside, result.on_boundary, result.outside


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_planted_eigenvalues(plant, seed):
    case = plant(seed)
    for method in METHODS:
        result = ca.stability(case.A, case.region, method)
        assert (result.inside, result.on_boundary, result.outside) == case.counts
        assert result.stable is bool(result) is (case.counts[1:] == (0, 0))
    assert result.marginal is case.marginal
    assert sum(z.multiplicity for z in result.offenders) == sum(case.counts[1:])
    with flint.ctx.workprec(2000):
        points = [flint.acb(*(flint.fmpq(*v.as_integer_ratio()) for v in z)) for z in case.eigenvalues]
        assert all(sum(map(z.enclosure.overlaps, points)) >= z.multiplicity for z in result.eigenvalues)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("p", "region", "wanted"),
    [
        (s**4 - 2, "lhp", (1, 2, 1)),  # One irreducible factor on every side.
        (s**4 - s**3 - s**2 - s + 1, "unit-disk", (1, 2, 1)),  # A Salem polynomial.
        (s**4 + 2, "damping(sqrt(1/2))", (0, 2, 2)),
        (s**4 + 2, "k(1, 0, 0)", (0, 4, 0)),
        (s**3 + 2, "damping(1/2)", (1, 0, 2)),
        (s**3 - 2, "damping(1/2)", (0, 2, 1)),
        (s**2 - 2, "k(1, 0, -2)", (0, 2, 0)),
        (s**2 + 2, "k([1], [1, 0, 2])", (0, 2, 0)),  # Both are poles of k.
        ((s**2 + 3) ** 2 * (s**2 - 3), "lhp", (1, 4, 1)),
        (s**2 - 2, ca.Region.half_plane(sympy.sqrt(2)), (1, 1, 0)),
        (s**2 - 2, ca.Region.half_plane(-sympy.sqrt(2)), (0, 1, 1)),
        (s**4 - 4, ca.Region.disk(0, sympy.sqrt(2)), (0, 4, 0)),
        (s**2 + sympy.sqrt(3) * s + 1, ca.Region.damping(sympy.sqrt(3) / 2), (0, 2, 0)),
        ((s - sympy.sqrt(2)) * (s + sympy.I), "lhp", (0, 1, 1)),
        (s * (s + 1), ca.Region.from_hermitian([[0, 0, 0], [0, 4, 0], [0, 0, -1]]), (1, 1, 0)),
    ],
    ids=str,
)
def test_irrational_roots_on_boundaries(p, region, wanted, method):
    assert counts(p, region, method) == wanted


def test_marginal_needs_semisimple_eigenvalues():
    rotation = np.array([[0, 1], [-2, 0]])
    twice = scipy.linalg.block_diag(rotation, rotation)
    assert ca.stability(twice).marginal
    assert not ca.stability(twice + np.eye(4, k=2)).marginal
    assert ca.stability(scipy.linalg.block_diag(rotation, [[-1, 1], [0, -1]])).marginal
    assert not ca.stability([[0, 1], [0, 0]]).marginal
    assert not ca.stability([[-1]]).marginal
    # The conjugate eigenvalue has a Jordan block, but is inside.
    A = scipy.linalg.block_diag(1j * np.eye(2), [[-1j, 1], [0, -1j]])
    assert ca.stability(A, ca.Region.disk(-1j, 2)).marginal


def test_the_reading_of_floats_decides():
    A = [[-0.4, 0.1, 0.3], [0.1, -0.8, 0.7], [0.3, 0.7, -1.0]]
    typed, binary = ca.stability(A), ca.stability(A, floats="binary")
    assert (typed.marginal, dict(typed.readings)) == (True, {"A": "decimal"})
    assert (binary.stable, dict(binary.readings)) == (True, {"A": "binary"})


@pytest.mark.parametrize(
    "p",
    [
        [1, -1, -2],
        [0, 2, -2, -4],
        np.array([1.0, -1, -2]),
        np.poly1d([1, -1, -2]),
        np.polynomial.Polynomial([-2, -1, 1]),
        flint.fmpz_poly([-2, -1, 1]),
        (s - 2) * (s + 1) / 3,
        sympy.Poly(k**2 - k - 2),
    ],
    ids=repr,
)
def test_polynomials(p):
    assert counts(p, "Re z < 1.5") == (1, 0, 1)
    assert counts(p, "Re z > -1") == (1, 1, 0)


def test_systems_choose_their_region():
    for make in (control.tf, lambda *data: control.ss(control.tf(*data))):
        assert counts(make([1], [1, -0.5])) == (0, 0, 1)
        assert counts(make([1], [1, -0.5], 0.1)) == counts(make([1], [1, -0.5], True)) == (1, 0, 0)
        assert counts(make([2], [1]), None, "krein") == (0, 0, 0)
    assert not ca.stability(control.tf([1, -1], [1, 0, -1])).stable  # Nothing is cancelled.
    assert "z-plane" in ca.stability(control.tf([1], [1, 0.5], 1), "damping(0.5)").notes[-1]


def test_a_transfer_matrix_has_the_poles_of_python_control():
    G = control.tf([[[1], [1]], [[1], [2]]], [[[1, 0], [1, 1]], [[1, 2, 0], [1, 0]]])
    result = ca.stability(G)
    assert sorted(complex(z).real for z in result.eigenvalues for _ in range(z.multiplicity)) == [
        -2,
        -1,
        0,
        0,
    ]
    assert np.allclose(sorted(G.poles().real), [-2, -1, 0, 0])
    assert result.marginal


@pytest.mark.parametrize("method", METHODS)
def test_descriptor_pairs(method):
    left, right = np.triu(np.ones((4, 4), int)), np.tril(np.ones((4, 4), int)).T[::-1]
    for N, remark in (([[0, 0], [0, 0]], "free of impulses"), ([[0, 1], [0, 0]], "impulsive")):
        A, E = (
            left @ scipy.linalg.block_diag(*M) @ right
            for M in (([[-1, 5], [0, 0]], np.eye(2)), (np.eye(2), N))
        )
        result = ca.stability((A, E), method=method)
        assert (result.inside, result.on_boundary, result.outside, result.marginal) == (1, 1, 0, True)
        assert "2 infinite" in result.notes[0] and remark in result.notes[0]
    assert counts([[1, 0], [0, 2]], "|z| < 1", method, E=[[-2, 0], [0, 1]]) == (1, 0, 1)


def test_a_large_pair_agrees_with_scipy():
    A, E = np.random.default_rng(3).standard_normal((2, 60, 60))
    inside = (scipy.linalg.eigvals(A, E).real < 0).sum()
    assert counts((A, E)) == (inside, 0, 60 - inside)


def similar(T, seed=0):
    Q = np.linalg.qr(np.random.default_rng(seed).standard_normal(T.shape))[0]
    return Q @ T @ Q.T


@pytest.mark.parametrize("scale", [1, 1e200, 1e-200])
def test_large_matrices_agree_with_numpy(scale):
    A = np.random.default_rng(1).standard_normal((60, 60))
    z = np.linalg.eigvals(A)
    for region, inside in (
        (ca.Region.half_plane(), z.real < 0),
        (ca.Region.disk(0, 5 * scale), abs(z) < 5),
        (ca.Region.damping(0.5), -z.real > 0.5 * abs(z)),
    ):
        result = ca.stability(A * scale, region)
        assert (result.inside, result.outside) == (inside.sum(), (~inside).sum())
        assert all(abs(z - complex(w) / scale).min() < 1e-9 for w in result.offenders)


@pytest.mark.parametrize("method", METHODS)
def test_a_large_defective_matrix(method):
    A = similar(np.eye(20, k=1) + np.diag([-3.0] * 13 + [3.0] * 7))
    assert counts(A, "lhp", method) == counts(A, "disk(-3, 3)", method) == (13, 0, 7)


def test_a_large_laplacian_has_its_zero():
    W = np.random.default_rng(2).integers(1, 4, (40, 40))
    laplacian = W - np.diag(W.sum(axis=1))
    result = ca.stability(laplacian)
    assert (result.inside, result.marginal, repr(result.offenders)) == (39, True, "(0: on the boundary,)")
    for sign, wanted in ((1, (39, 0, 1)), (-1, (40, 0, 0))):  # Perron's root moves with any entry.
        moved = laplacian.astype(object)
        moved[0, 1] += F(sign, 10**30)
        assert counts(moved) == wanted


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([[1, 2]],), ControlDimension, "square"),
        (([[np.nan]],), ControlArgument, "finite"),
        (([0, 0],), ControlArgument, "polynomial is zero"),
        ((1 / (s + 1),), ControlArgument, "fraction"),
        ((sympy.exp(s) + s,), ControlArgument, "rational function of s"),
        (([[k]],), ControlArgument, "stable_range"),
        ((s + k,), ControlArgument, "stable_range"),
        ((([[1, 0], [0, 0]], [[1, 0], [0, 0]]),), ControlArgument, "zero for every z"),
        ((control.frd([1, 2], [1, 2]),), ControlArgument, "has no poles"),
        (([[1]], 0.5), ControlArgument, "region must be"),
        (([[1]], None, "routh"), ControlArgument, "Unknown method"),
        (([1] * 1000,), ca.LimitExceededError, "degree"),
        ((s**10**9,), ca.LimitExceededError, "degree"),
        ((np.eye(500), None, "kalman"), ca.LimitExceededError, "exact_order"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        ca.stability(*arguments)


def test_results_are_immutable_and_pickle():
    A = np.array([[0.0, 1], [-2, -3]])
    result = ca.stability(A, "damping(0.5) & |z| < 9", "kalman")
    A[1, 1] = 3
    result.certificate["claims"].clear()
    copy = pickle.loads(pickle.dumps(result))
    assert copy.certificate == result.certificate and ca.verify(copy).stable
    assert repr(copy) == repr(result)
    for name in ("stable", "margins", "other"):
        with pytest.raises(AttributeError):
            setattr(result, name, False)


def test_threads_give_the_serial_results(plant):
    cases = [plant(seed) for seed in range(6)]

    def certificate(case):
        return ca.stability(case.A, case.region).certificate

    before = flint.ctx.prec
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(certificate, cases)) == list(map(certificate, cases))
    assert flint.ctx.prec == before


def test_numbers_do_not_load_sympy():
    program = "import sys, ctrlalg; ctrlalg.certify([[0, 1], [-1, -1.]], 'damping(.4)')"
    program += "; print('sympy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"
