import numpy as np
import pytest
import scipy.linalg

from ctrlalg.numerics.approximate import doubling
from ctrlalg.numerics.approximate.double_precision import DoublePrecision
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_doubling_with_few_inputs_agrees_with_the_qz_method(discrete, is_complex):
    rng, n = np.random.default_rng(0), 80
    A, B = (rng.standard_normal((n, m, 2)) @ [1, 1j if is_complex else 1] / 16 for m in (n, 3))
    A, Q, R = A if discrete else A - np.eye(n), np.eye(n), np.diag([1.0, 2, 3])
    plant = doubling.ApproximateData(A, B, Q, R, None)
    X = doubling._by_doubling(DoublePrecision(DigitEnclosure), plant, discrete, True)
    qz = scipy.linalg.solve_discrete_are if discrete else scipy.linalg.solve_continuous_are
    assert np.linalg.norm(X - qz(A, B, Q, R)) < 1e-11 * np.linalg.norm(X)
