"""Pairs with a singular or stiff E, against planted eigenvalues and passive circuits."""

import numpy as np
import pytest
import scipy.linalg
from control.exception import ControlArgument
from flint import acb, arb
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.algebra.linear.pencils import pencil_polynomial
from ctrlalg.analysis.poles.descriptor import deflated
from ctrlalg.analysis.poles.stiff_pairs import sharp_disks
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.runtime.precision import precision


def counts(result):
    return result.inside, result.on_boundary, result.outside


def exact(*arrays):
    return [read_matrix(M, "M", "binary").exact for M in arrays]


def mixed(rng, *pair):
    size = len(pair[0])
    left, right = (np.eye(size) + np.diag(rng.integers(-1, 2, size - 1), k) for k in (-1, 1))
    return [left @ M @ right @ left for M in pair]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 4), max_size=3), st.integers(1, 4), st.integers(0, 999))
def test_deflation_keeps_the_finite_eigenvalues_and_finds_the_index(chains, finite, seed):
    rng = np.random.default_rng(seed)
    J = rng.integers(-2, 3, (finite, finite))
    A = scipy.linalg.block_diag(J, np.eye(sum(chains)))
    E = scipy.linalg.block_diag(np.eye(finite), *(np.eye(k, k=1) for k in chains))
    found = deflated(*exact(*mixed(rng, A, E)))
    assert found.rounds == max(chains, default=0)
    assert pencil_polynomial(found.A, found.E).monic() == exact(J)[0].charpoly()


def test_a_singular_pencil_is_refused():
    # No row or column is zero in both matrices.
    with pytest.raises(ControlArgument, match="zero for every z"):
        ca.stability([[0, 1, 0], [0, 0, 0], [0, 0, 1]], E=[[1, 0, 0], [0, 0, 1], [0, 0, 0]])


def transmission_line(sections, resistance=1.0):
    """Modified nodal analysis of a ladder of coupled coils, with values over twelve decades.

    A section has a resistor, a node without capacitance, a coil, and a node with a capacitor and a leak.
    A voltage source lies across the first capacitor, which makes the index 2.
    """
    rng, nodes = np.random.default_rng(sections), 2 * sections + 1
    unit = np.eye(nodes)
    resistors = unit[:, :-1:2] - unit[:, 1::2]
    branches = np.hstack([unit[:, 1::2] - unit[:, 2::2], unit[:, :1]])
    capacitance = np.diag(np.where(np.arange(nodes) % 2, 0, 10.0 ** rng.uniform(-18, -6, nodes)))
    G = resistors @ np.diag(rng.integers(1, 999, sections) / resistance) @ resistors.T + (capacitance > 0) / 8
    coupling = 0.3 ** abs(np.subtract.outer(*[np.arange(sections)] * 2))
    roots = 10.0 ** rng.uniform(-6, -4, sections)
    coils = np.outer(roots, roots) * np.where(coupling > 1e-3, coupling, 0)
    A = np.block([[-G, -branches], [branches.T, np.zeros((sections + 1,) * 2)]])
    return A, scipy.linalg.block_diag(capacitance, coils, 0)


@pytest.mark.parametrize("sections", [3, 40])
def test_a_passive_circuit_is_stable(sections):
    A, E = transmission_line(sections)
    with ca.limits(exact_order=10):
        result = ca.stability(A, E=E)
        assert counts(result) == (2 * sections, 0, 0)
        assert f"{sections + 2} infinite" in result.notes[0] and "impulsive" in result.notes[0]
        assert result.margins.decay_rate > 0
        assert counts(ca.stability(-A, E=E)) == (0, 0, 2 * sections)


@pytest.mark.parametrize(("zero_block", "marginal"), [(np.zeros((2, 2)), True), (np.eye(2, k=1), False)])
def test_eigenvalues_at_zero_are_split_off_exactly(zero_block, marginal):
    A, E = transmission_line(20)
    A, E = scipy.linalg.block_diag(A, zero_block), scipy.linalg.block_diag(E, np.eye(2))
    with ca.limits(exact_order=10):
        result = ca.stability(A, E=E)
        assert counts(result) == (40, 2, 0) and result.marginal is marginal


def test_an_undamped_mode_beside_a_circuit():
    A, E = transmission_line(16)
    A, E = scipy.linalg.block_diag(A, [[0, 1], [-2, 0]]), scipy.linalg.block_diag(E, np.eye(2))
    assert counts(ca.stability(A, E=E)) == (32, 2, 0)


def test_the_balls_hold_eigenvalues_that_span_sixty_decades():
    weights = [2.0**-k for k in range(0, 200, 25)]
    A, E = exact(np.eye(8) * 3, np.diag(weights))
    left, right = exact(*mixed(np.random.default_rng(0), np.eye(8), np.tri(8)))
    disks = sharp_disks(left @ A @ right, left @ E @ right * 7)
    with precision(300):
        for disk, weight in zip(sorted(disks, key=lambda z: z.real.mid()), weights, strict=True):
            assert disk.contains(acb(3 / arb(weight) / 7)) and disk.rel_accuracy_bits() > 38


def test_a_pair_past_the_limit_is_refused():
    A, E = transmission_line(3)
    with ca.limits(descriptor_order=10), pytest.raises(ca.LimitExceededError, match="descriptor_order=11"):
        ca.stability(A, E=E)
