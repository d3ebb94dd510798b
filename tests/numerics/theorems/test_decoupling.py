"""The bound on what clusters do to one another, against eigenvalues that are known exactly."""

import numpy as np
import pytest

from ctrlalg.numerics.theorems.decoupling import coupling_errors, distances_below, find_clusters


def errors(centers, G, labels):
    return coupling_errors(distances_below(np.array(centers)), np.abs(G), np.array(labels))


@pytest.mark.parametrize("f", [2.0**-20, 2.0**-6, 2.0**-4])
def test_the_bound_covers_the_shift_of_two_coupled_eigenvalues(f):
    # [0 f; -f 1] has the eigenvalue (1 - sqrt(1 - 4 f^2)) / 2, which is above f^2.
    shift = 2 * f * f / (1 + np.sqrt(1 - 4 * f * f))
    found = errors([0.0, 1.0], np.array([[0, f], [-f, 0]]), [0, 1])
    assert (shift <= found).all() and (found < 2.01 * shift).all()


def test_the_columns_of_a_cluster_add_up():
    # Eight eigenvalues at 0, all coupled by f to one at 1: their sum moves by about 8 f^2.
    f, G = 2.0**-12, np.zeros((9, 9))
    G[:8, 8] = G[8, :8] = f
    shift = -np.linalg.eigvalsh(np.diag([0.0] * 8 + [1]) + G)[0]
    assert shift <= errors([0.0] * 8 + [1], G, [0] * 8 + [1])[0] < 2.01 * shift


def test_the_rows_add_up():
    f, G = 2.0**-12, np.zeros((9, 9))
    G[:8, 8] = G[8, :8] = f
    shift = np.linalg.eigvalsh(np.diag([0.0] * 8 + [1]) + G)[-1] - 1
    assert shift <= errors([0.0] * 8 + [1], G, [0] * 8 + [1])[8] < 2.01 * shift


def test_clusters_that_are_too_close_prove_nothing():
    assert np.isinf(errors([0.0, 1.0], np.array([[0, 0.126], [0.126, 0]]), [0, 1])).all()
    assert np.isfinite(errors([0.0, 1.0], np.array([[0, 0.124], [0.124, 0]]), [0, 1])).all()


def test_the_widest_row_of_a_cluster_counts_for_all_of_it():
    G = np.zeros((3, 3))
    G[0, 1] = 0.3
    assert np.isinf(errors([-5.0, 0.0, 1.0], G, [0, 0, 1])).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_clusters_that_are_found_meet_the_condition(seed):
    rng = np.random.default_rng(seed)
    centers = rng.standard_normal(12) + 1j * rng.standard_normal(12)
    moduli = rng.random((12, 12)) * 10.0 ** rng.integers(-9, -2, (12, 1))
    labels = find_clusters(distances_below(centers), moduli)
    assert np.isfinite(errors(centers, moduli, labels)).all()
