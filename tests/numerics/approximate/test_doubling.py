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


class Counting(DoublePrecision):
    inverses = 0

    def inverse(self, matrix):
        self.inverses += 1
        return super().inverse(matrix)


def rod(n, leak):
    A = np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)
    A[0, 0] = A[-1, -1] = -1 - leak
    return A


def springs(n):
    return np.kron(np.diag(np.logspace(-3, 0, n // 2)), [[-1e-3, 1], [-1, -1e-3]])


@pytest.mark.parametrize(("A", "saved"), [(rod(80, 1), 2), (rod(80, 0), 2), (springs(80), 0)])
def test_the_shift_is_lowered_for_stiff_plants_but_not_for_lightly_damped_ones(monkeypatch, A, saved):
    B, Q, R = np.linspace(0, 1e-3, 80)[:, None], np.eye(80) / 1000, np.eye(1)
    plant = doubling.ApproximateData(A, B, Q, R, None)
    lowered, plain = Counting(DigitEnclosure), Counting(DigitEnclosure)
    X = doubling._by_doubling(lowered, plant, False, True)
    monkeypatch.setattr(doubling, "_stiffness", lambda *_: 0)
    doubling._by_doubling(plain, plant, False, True)
    assert lowered.inverses <= plain.inverses - saved
    assert np.linalg.norm(X - scipy.linalg.solve_continuous_are(A, B, Q, R)) < 1e-7 * np.linalg.norm(X)
