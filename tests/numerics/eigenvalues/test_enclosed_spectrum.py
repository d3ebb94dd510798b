"""Proved eigenvalues, against planted ones."""

import numpy as np
import pytest
import scipy.linalg
from flint import acb, arb, fmpq
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.eigenvalues import eigenbasis
from ctrlalg.numerics.eigenvalues.eigenbasis import Eigenbasis
from ctrlalg.numerics.eigenvalues.enclosed_spectrum import EnclosedSpectrum, of_roots, tidied, with_known
from ctrlalg.numerics.eigenvalues.pencil import Pencil, in_doubles
from ctrlalg.numerics.eigenvalues.traces import remaining_polynomial
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.theorems.gershgorin import Estimates
from ctrlalg.runtime.precision import precision

KINDS = [ArbEnclosure, DigitEnclosure]


@pytest.fixture(autouse=True)
def _context():
    with proof_context():
        yield


def tolerance(values):
    return np.full(len(values), 2.0**-42)


def loose(values):
    return np.full(len(values), np.inf)


def pencil_of(F, E=None, radius=0, kind=ArbEnclosure):
    F = np.array(F) + 0.0
    return Pencil(kind.around(F, 300), None if E is None else kind.around(E + 0.0, 300), arb(radius))


def matched(found, true):
    misses = ~(abs(found.values[:, None] - np.array(true)) <= found.errors[:, None])
    return not misses[linear_sum_assignment(misses)].any()


def disguised(J, rng):
    """A similar matrix, exactly."""
    U = np.eye(len(J)) + np.diag(rng.integers(-1, 2, len(J) - 1), -1)
    U = U @ (np.eye(len(J)) + np.diag(rng.integers(-1, 2, len(J) - 1), 1))
    return U @ J @ np.rint(np.linalg.inv(U))


BLOCKS = st.tuples(
    st.integers(-3, 3), st.sampled_from([0, 0, 1, 2]), st.sampled_from([0, 2.0**-30]), st.integers(1, 3)
)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(BLOCKS, min_size=1, max_size=4), st.sampled_from(KINDS), st.booleans(), st.integers(0, 99))
@example([(0, 0, 0, 1), (0, 1, 0, 2), (0, 0, 0, 2), (0, 0, 0, 1)], ArbEnclosure, False, 0)
def test_planted_jordan_blocks_are_enclosed_at_every_stage(blocks, kind, weighted, seed):
    rng, parts, true = np.random.default_rng(seed), [], []
    for real, imag, offset, order in blocks:
        x = real + offset
        core = np.array([[x, imag], [-imag, x]] if imag else [[x]])
        parts.append(np.kron(np.eye(order), core) + np.eye(order * len(core), k=len(core)))
        true += ([complex(x, imag), complex(x, -imag)] if imag else [x]) * order
    F = disguised(scipy.linalg.block_diag(*parts), rng)
    E = np.eye(len(F)) + np.eye(len(F), k=1) if weighted else None
    pencil = pencil_of(E @ F if weighted else F, E, kind=kind)
    spectrum = EnclosedSpectrum(pencil, tolerance)
    assert matched(spectrum.found, true)
    for bits in (128, 256, 512, 768):
        spectrum.refine(pencil, bits)
        assert matched(spectrum.found, true)
    assert spectrum.is_sharp
    found = tidied(spectrum.found, True)
    assert matched(found, true) and found.errors.max() < 2.0**-40
    assert np.sort_complex(found.values).tolist() == np.sort_complex(found.values.conj()).tolist()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("F", [[[1, 0], [0, 2]], [[1, 0], [0, 1]], [[1, 2], [-2, 1]], [[1, 1j], [0, 2]]])
def test_the_errors_hold_for_a_shifted_member(kind, F):
    radius = 2.0**-20
    pencil = pencil_of(F, radius=radius, kind=kind)
    spectrum = EnclosedSpectrum(pencil, tolerance)
    spectrum.refine(pencil, 128)
    assert matched(spectrum.found, np.linalg.eigvals(F) + 0.999 * radius)
    assert spectrum.found.errors.max() < 100 * radius


def with_basis(monkeypatch, centers, F):
    """The basis of F that takes the unit vectors for eigenvectors."""
    proposal = np.array(centers, dtype=complex), np.eye(len(F)), np.diag(centers), np.array([], dtype=int)
    monkeypatch.setattr(eigenbasis, "_eigenpairs", lambda _: proposal)
    return Eigenbasis(pencil_of(F), loose)


def test_poor_eigenvectors_count_in_the_second_order(monkeypatch):
    F = np.array([[0, 2.0**-8], [2.0**-8, 1]])
    basis, true = with_basis(monkeypatch, [0.0, 1.0], F), np.linalg.eigvalsh(F)
    assert all(matched(found, true) for found in basis.estimates())
    (_, block), *_ = basis.blocks([np.array([0])])
    assert block.radius > abs(true[0])


@pytest.mark.parametrize("F", [[[0, 1], [1, 0]], [[1, 0], [0, -1]], [[1, 4], [4, -1]]])
def test_a_cluster_holds_all_of_its_block(monkeypatch, F):
    basis = with_basis(monkeypatch, [0.0, 0.0], F)
    assert all(matched(found, np.linalg.eigvalsh(F)) for found in basis.estimates())


@pytest.mark.parametrize("error", [2.0**-k for k in (1, 4, 12, 24, 40)])
def test_each_value_of_a_cluster_reaches_all_of_its_disk(monkeypatch, error):
    """Gershgorin's theorem puts the eigenvalues in the disk about the mean, and no nearer to any one row."""
    F = np.eye(4) + error * np.random.default_rng(0).standard_normal((4, 4))
    values, means = with_basis(monkeypatch, [1.0] * 4, F).estimates()
    assert matched(values, np.linalg.eigvals(F)) and matched(means, np.linalg.eigvals(F))
    assert (values.errors >= means.errors + abs(values.values - means.values)).all()


def test_a_refinement_that_stalls_proves_no_more_than_it_has(monkeypatch):
    F = np.array([[2.0**-18, 2.0**-8], [2.0**-8, 1]])
    basis = with_basis(monkeypatch, [0.0, 1.0], F)
    start = ArbEnclosure.near(np.eye(2, 1), 53), ArbEnclosure.near(np.zeros((1, 1)), 53)
    monkeypatch.setattr(basis, "_invariant_subspaces", lambda *_: start)
    ((_, block),) = basis.refined_blocks([np.array([0])], pencil_of(F), 128)
    assert block.radius > abs(np.linalg.eigvalsh(F)[0])


def test_a_block_that_strays_to_another_cluster_proves_nothing(monkeypatch):
    F = np.diag([0.0, 1.0])
    basis = with_basis(monkeypatch, [0.0, 0.5], np.diag([0.0, 0.5]))
    strayed = ArbEnclosure.near(np.eye(2, 1), 53), ArbEnclosure.near(np.full((1, 1), 0.5), 53)
    monkeypatch.setattr(basis, "_invariant_subspaces", lambda *_: strayed)
    ((_, block),) = basis.refined_blocks([np.array([0])], pencil_of(F + np.diag([0.5, -0.5])), 128)
    assert not block.radius.is_finite()


def test_both_columns_of_a_pair_bring_their_errors():
    paired = eigenbasis._paired(DoubleEnclosure(np.zeros((1, 2), complex), np.ones((1, 2))), np.array([0]))
    assert (paired.rad >= 2).all()


def test_doubles_hold_a_number_that_they_cannot_show():
    with precision(200):
        third = ArbEnclosure.identity(1)
        found = in_doubles(ArbEnclosure(third.matrix / 3))
    assert fmpq(1, 3) - fmpq(*found.mid.item().as_integer_ratio()) <= fmpq(
        *found.rad.item().as_integer_ratio()
    )


def test_tidying_adds_what_it_moves():
    values = np.array([1 + 1e-15j, 2 + 1j, 2 + 1e-13 - 1j, 1e-15])
    found = tidied(Estimates(values, np.array([2e-15, 1e-16, 2e-16, 2e-15])), True)
    assert found.values.tolist() == [1, 2 + 1j, 2 - 1j, 0]
    assert (found.errors >= [3e-15, 1e-16, 0.99e-13, 3e-15]).all()


def test_a_root_shares_the_tolerance_of_its_cluster():
    found = of_roots([acb(1), acb(1.25), acb(9)], lambda z: np.where(z == 1, 1.0, 2.0**-20))
    assert (found.errors[:2] >= 0.5).all() and found.errors[2] < 2.0**-20


@pytest.mark.parametrize("kind", KINDS)
def test_traces_give_the_eigenvalues_beside_a_long_block(kind):
    J = scipy.linalg.block_diag(np.eye(20, k=1) + np.eye(20) / 2, [[0, 1], [-6, 5]])
    pencil = pencil_of(disguised(J, np.random.default_rng(0)), kind=kind)
    polynomial = remaining_polynomial(pencil, [acb(0.5)] * 20, 128)
    assert all(
        c.contains(true) and c.rad() < 1e-25 for c, true in zip(polynomial.coeffs(), [6, -5, 1], strict=True)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_traces_hold_for_a_shifted_member(kind):
    # The member I / 4 has the eigenvalue 1/4, four times.
    pencil = pencil_of(np.zeros((4, 4)), radius=0.25, kind=kind)
    assert remaining_polynomial(pencil, [acb(0.25)] * 3, 128).coeffs()[0].contains(-0.25)


def test_a_known_eigenvalue_is_not_counted_twice():
    found = Estimates(np.array([1 + 2.0**-45, 2, 5.1], dtype=complex), np.array([2.0**-44, 0, 1]))
    assert with_known(found, Estimates(np.array([1.0]), np.zeros(1)), tolerance) is None
    assert with_known(found, Estimates(np.array([5.0]), np.zeros(1)), tolerance).values[2] == 5


@pytest.mark.parametrize("kind", KINDS)
def test_a_change_of_basis_magnifies_the_radius(kind):
    Z, T = (DigitEnclosure.around(np.array([[x]]), 64) for x in (4.0, 8.0))
    pencil = pencil_of([[3]], np.array([[2]]), 2.0**-10, kind).between(Z, T, 128)
    found = EnclosedSpectrum(pencil, loose).found
    assert matched(found, [1.5 + 2.0**-11])
    assert found.errors[0] < 2.0**-10
