"""Systems with known norms, and slow exact oracles."""

from fractions import Fraction

import control
import numpy as np
import pytest
from flint import fmpq, fmpq_mat


def rational(array):
    return fmpq_mat(*array.shape, [fmpq(*Fraction(x).as_integer_ratio()) for x in array.ravel().tolist()])


class Systems:
    @staticmethod
    def random(seed, states, outputs=2, inputs=2, discrete=False):
        """A stable system, whose entries are the same under every reading of floats."""
        rng = np.random.default_rng(seed)
        A = rng.integers(-4, 5, (states, states)).astype(float)
        radius = np.abs(np.linalg.eigvals(A)).max() + 0.5
        A = A / 2 ** np.ceil(np.log2(radius)) if discrete else A - np.ceil(radius) * np.eye(states)
        B, C, D = (
            rng.integers(-3, 4, shape) for shape in ((states, inputs), (outputs, states), (outputs, inputs))
        )
        return control.ss(A, B, C, D * discrete, discrete)

    @staticmethod
    def resonances(dampings, gains):
        """Decoupled channels ``gain k^2 / (s^2 + 2 damping k s + k^2)``, for k = 1, 2, 4, ..."""
        parts = [
            control.ss([[0, 2**k], [-(2**k), -2 * damping * 2**k]], [[0], [2**k]], [[gain, 0]], 0)
            for k, (damping, gain) in enumerate(zip(dampings, gains))
        ]
        return control.append(*parts)

    @staticmethod
    def rescaled(system, exponents):
        units = np.ldexp(1.0, exponents)
        A, B, C = system.A * units / units[:, None], system.B / units[:, None], system.C * units
        return control.ss(A, B, C, system.D, system.dt)

    @staticmethod
    def gramian(A, B, discrete):
        """By one exact Kronecker system."""
        n, unit = len(A), np.eye(len(A))
        left, right = rational(np.kron(A, unit)), rational(np.kron(unit, A))
        operator = left * right - rational(np.eye(n * n)) if discrete else left + right
        constant = rational(B) * rational(B.T)
        return fmpq_mat(n, n, operator.solve(-fmpq_mat(n * n, 1, constant.entries())).entries())

    rational = staticmethod(rational)


@pytest.fixture(scope="session")
def systems():
    return Systems
