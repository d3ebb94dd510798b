"""The Sylvester solvers in doubles, on planted solutions."""

import numpy as np
import pytest

from ctrlalg.numerics.approximate.sylvester import SylvesterSolver, by_eigenvectors


@pytest.mark.parametrize("singular_weight", [False, True])
@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize(("rows", "columns"), [(3, 2), (40, 5), (5, 40)])
def test_a_planted_solution_is_found(rows, columns, unit, singular_weight):
    rng = np.random.default_rng(0)
    P, C = rng.standard_normal((2, rows, rows))
    F, H = unit * rng.standard_normal((columns, columns)), rng.standard_normal((rows, columns))
    C[0] *= not singular_weight
    np.testing.assert_allclose(SylvesterSolver(P, C, F).solve(P @ H + C @ H @ F), H, atol=1e-8)


@pytest.mark.parametrize("size", [2, 40])
@pytest.mark.parametrize("place", [0, -1])
def test_a_singular_operator_is_reported(size, place):
    P = np.diag(np.arange(1.0, size + 1))
    with pytest.raises(np.linalg.LinAlgError):
        SylvesterSolver(P, np.eye(size), -P[[place]][:, [place]]).solve(np.ones((size, 1)))


@pytest.mark.parametrize("discrete", [False, True])
def test_eigenvectors_find_a_planted_solution(discrete):
    P, F, G, S, X = np.random.default_rng(0).standard_normal((5, 4, 4))
    R = F @ X @ G - P @ X @ S if discrete else P @ X @ G + F @ X @ S
    np.testing.assert_allclose(by_eigenvectors(P, F, G, S, discrete=discrete, scale=8)(8 * R), X, atol=1e-9)
